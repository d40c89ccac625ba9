"""The memory of one solver thread, and the names of its parts."""

import math
from typing import Any, NamedTuple

import numpy as np

from wipt.model import Floats


def _record(flags: str, counts: str, numbers: str) -> np.dtype:
    kinds = ((numbers, "f8"), (counts, "i8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


STATE = _record(
    # exact: log(1 + SINR) and true harvest, in place of (13) and (14). discrete: C14 holds.
    # flat_noise: noise is the same on all subcarriers. barred: the search has forbidden links.
    "exact discrete flat_noise barred "
    # follow: q follows Dinkelbach's update. splitting: ratios move with the multipliers.
    # assigned: subcarriers are no longer shared. deciding: only the dual's sign matters.
    # found: there is a best allocation. rescuing: the exact search stands in for an algorithm.
    "follow splitting assigned deciding found rescuing",
    "evaluations nodes",
    # The problem. `priced` is 0 where consumption does not count (baseline I), else 1.
    "cap inefficiency priced min_sum_rate processing_noise "
    # Smoothing, and when to stop: at `tolerance`, or once the dual at `floor_q` is below `floor`.
    "softness temperature tolerance floor floor_q "
    # The last evaluation of the dual.
    "smooth bound rounding primal scale consumed radiated top_weight "
    # The best allocation's exact and approximated efficiency, and the proven bound.
    "best approximate ceiling",
)

RECEIVER = _record(
    "active cornered pressed",
    "tried wins",
    # The problem. `ambient` is the harvestable noise; `noise` is relative to processing noise.
    "weight efficiency min_harvest min_rate min_ratio max_ratio ambient noise "
    # This draw: the best harvestable gain, and the ratios that C1 and C5 leave.
    "peak least most "
    # The harvesting ratio in C1, in the SINR and in the consumption. They differ in a bound.
    "ratio decode_at credit_at "
    # While ratios move: the rate's sensitivity to log SINR, and the harvestable signal.
    "mass signal "
    # The search's limits on the number of subcarriers, and its guess at a ratio, and its box.
    "min_count max_count guess low high "
    # The last evaluation: ω = α + γ + υ and sums over the subcarriers.
    "omega rate rate_squared count lit spent collected correction "
    # While rounding: its subcarriers above the water level, and their sum of log(Γ/Φ).
    "held logs best_ratio",
)

# Multipliers: q, λ, then w for each receiver; γ, then υ for each receiver; then for each receiver
# those of the least and of the largest number of subcarriers. The first K + 2 make up Φ.
Q, LAMBDA, W = range(3)
# Rows of `Workspace.duals`.
X, GRADIENT, STEP, ORIGIN, SAVED, BEST, RIGHT_SIDE, SOLUTION, RADIUS = range(DUAL_ROWS := 9)
# Planes of `Workspace.link`, each (receivers, subcarriers).
(
    NOISE,
    LOG_GAIN,
    INVERSE_GAIN,
    LOG_GAMMA,
    INVERSE_GAMMA,
    RATE,
    LINK_POWER,
    BENEFIT,
    SHARE,
    PENALTY,
) = range(PLANES := 10)
# Rows of `Workspace.row`, each over the subcarriers. From SLOPE on: dΦ/dx for the K + 2 prices.
(
    PHI,
    LOG_PHI,
    INVERSE_PHI,
    TOP,
    SECOND,
    POWER,
    POWER_SQUARED,
    LEVEL,
    BARRIER,
    USED,
    BEST_POWER,
    SCRATCH,
    KEY,
    HELD,
    SLOPE,
) = range(15)
# Rows of `Workspace.index`.
OWNER, OTHER_OWNER, BEST_OWNER, FREE, MOVING = range(INDEX_ROWS := 5)


class Workspace(NamedTuple):
    """Few large arrays, since each one adds to the cost of every call."""

    state: Any
    receivers: Any  # the K receivers, then a saved copy of each
    duals: Floats
    link: Floats
    row: Floats
    index: Any
    matrix: Floats  # the Hessian and its Cholesky factor
    ratios: Floats  # the discrete ones


def _aligned_zeros(*shape: int) -> Floats:
    """Starting on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def allocate(subcarriers: int, receivers: int, ratios: Floats) -> Workspace:
    """An empty workspace for systems of this size."""
    duals = 4 * receivers + 3
    return Workspace(
        np.zeros(1, STATE)[0],
        np.zeros(2 * receivers, RECEIVER),
        np.zeros((DUAL_ROWS, duals)),
        _aligned_zeros(PLANES, receivers, subcarriers),
        # After the slopes: one row for each rate or count multiplier, used by the Hessian.
        _aligned_zeros(SLOPE + duals, subcarriers),
        np.zeros((INDEX_ROWS, max(subcarriers, duals)), np.int64),
        np.zeros((2, duals, duals)),
        ratios,
    )
