"""The smoothed dual's second derivatives in the multipliers that are free to move."""

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index, harvestable
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.splitting import (
    curvature,
    log_sinr_slope,
    needed_ratio,
    price_of_ratio,
)
from wipt.solvers.kernels.workspace import (
    BARRIER,
    FREE,
    GRADIENT,
    INVERSE_PHI,
    KEY,
    LEVEL,
    LINK_POWER,
    POWER,
    POWER_SQUARED,
    RATE,
    RIGHT_SIDE,
    SCRATCH,
    SHARE,
    SLOPE,
    Q,
    W,
    Workspace,
    X,
)


@kernel
def choose_free(work: Workspace) -> int:
    """List q and each multiplier that is positive or whose constraint is broken; count them."""
    x, gradient, free = work.duals[X], work.duals[GRADIENT], work.index[FREE]
    receivers, subcarriers = work.link.shape[1:]
    gamma = gamma_index(work)
    free[0] = Q
    count = 1
    for j in range(1, len(x)):
        wanted = x[j] > 0 or gradient[j] < 0
        if wanted and j == gamma:
            wanted = work.state.min_sum_rate > 0
        elif wanted and j > gamma:
            kind, k = divmod(j - gamma - 1, receivers)
            rx = work.receivers[k]
            wanted = (rx.min_rate > 0, rx.min_count > 0, rx.max_count < subcarriers)[kind]
        if wanted:
            free[count] = j
            count += 1
    return count


@kernel
def _effect(work: Workspace, j: int, k: int) -> tuple[float, float]:
    """How rate or count multiplier j moves receiver k's ω, and its subsidy."""
    gamma, receivers = gamma_index(work), work.link.shape[1]
    if j == gamma or j == gamma + 1 + k:
        return 1.0, 0.0
    if j == gamma + 1 + receivers + k:
        return 0.0, 1.0
    return 0.0, (-1.0 if j == gamma + 1 + 2 * receivers + k else 0.0)


@loop
def _add_prices(work: Workspace, prices: int, coldness: float) -> None:
    """The block of the multipliers that act through Φ."""
    free, bend, weighted = work.index[FREE], work.row[KEY], work.row[SCRATCH]
    inverse_phi, barrier, level = work.row[INVERSE_PHI], work.row[BARRIER], work.row[LEVEL]
    power, square = work.row[POWER], work.row[POWER_SQUARED]
    for i in range(len(bend)):
        mean = power[i] - barrier[i] * inverse_phi[i]
        variance = max(square[i] - mean * mean, 0.0)
        bend[i] = (level[i] + barrier[i]) * inverse_phi[i] * inverse_phi[i] + variance * coldness
    for a in range(prices):
        vector.multiply(weighted, bend, work.row[SLOPE + free[a]])
        for b in range(a + 1):
            work.matrix[0, a, b] = vector.dot(weighted, work.row[SLOPE + free[b]])


@loop
def _add_rate_row(work: Workspace, prices: int, a: int, coldness: float) -> None:
    """Row a, of a multiplier that acts on the benefits directly."""
    free, hessian, cross = work.index[FREE], work.matrix[0], work.row[SCRATCH]
    inverse_phi, barrier, mean = work.row[INVERSE_PHI], work.row[BARRIER], work.row[POWER]
    moved = work.row[SLOPE + free[a]]
    vector.fill(cross, 0.0)
    vector.fill(moved, 0.0)
    for b in range(prices, a + 1):
        hessian[a, b] = 0.0
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        on_rate, on_count = _effect(work, free[a], k)
        if not rx.active or on_rate == on_count == 0:
            continue
        share, rate, power = work.link[SHARE, k], work.link[RATE, k], work.link[LINK_POWER, k]
        for i in range(len(cross)):
            change = share[i] * (on_rate * rate[i] + on_count)
            excess = power[i] - mean[i] + barrier[i] * inverse_phi[i]
            lit = on_rate * share[i] * inverse_phi[i] if power[i] > 0 else 0.0
            moved[i] += change
            cross[i] -= lit + change * excess * coldness
        for b in range(prices, a + 1):
            other_rate, other_count = _effect(work, free[b], k)
            hessian[a, b] += on_rate * other_rate * (rx.lit / rx.omega + rx.rate_squared * coldness)
            mixed = on_rate * other_count + on_count * other_rate
            hessian[a, b] += (mixed * rx.rate + on_count * other_count * rx.count) * coldness
    for b in range(prices):
        hessian[a, b] = vector.dot(cross, work.row[SLOPE + free[b]])
    if coldness > 0:
        for b in range(prices, a + 1):
            hessian[a, b] -= coldness * vector.dot(moved, work.row[SLOPE + free[b]])


@kernel
def _add_ratio(work: Workspace, count: int, k: int) -> None:
    """The rank-one term by which receiver k's ratio follows the multipliers."""
    rx, x, free = work.receivers[k], work.duals[X], work.index[FREE]
    pull, credit, slack = rx.omega * rx.mass, harvestable(work.state, rx), work.duals[GRADIENT]
    if pull <= 0 or rx.least == rx.most:
        return
    inside = 1.0 if rx.least < rx.ratio < rx.most else 0.0
    bend = curvature(rx, rx.ratio, pull, x[W + k])
    by_price = 0.0
    if rx.min_harvest > 0:
        if inside > 0 or (rx.ratio == rx.least and slack[W + k] < 0):
            by_price = rx.min_harvest / rx.ratio**2
        # The dual goes as -sqrt(w), where a tangent is poor: aim by a secant at the w that fits.
        needed = needed_ratio(rx)
        if rx.least < needed < rx.most and abs(needed - rx.ratio) > 1e-3 * rx.ratio:
            target = price_of_ratio(rx, needed, pull, x[Q] * credit)
            if target > 0 and slack[W + k] * (x[W + k] - target) > 0:
                by_price = np.sqrt(bend * slack[W + k] / (x[W + k] - target))
    by_weight = -inside * rx.mass * log_sinr_slope(rx, rx.ratio)
    pushes = work.duals[RIGHT_SIDE]
    for a in range(count):
        j = free[a]
        pushes[a] = by_price if j == W + k else by_weight * _effect(work, j, k)[0]
    pushes[0] = inside * credit
    for a in range(count):
        if pushes[a] != 0:
            for b in range(a + 1):
                work.matrix[0, a, b] += pushes[a] * pushes[b] / bend


@kernel
def fill_hessian(work: Workspace, count: int) -> None:
    """Fill the lower triangle for the first `count` free multipliers."""
    state = work.state
    coldness = 0.0 if state.assigned else 1 / state.temperature
    prices = 0
    while prices < count and work.index[FREE, prices] < gamma_index(work):
        prices += 1
    _add_prices(work, prices, coldness)
    for a in range(prices, count):
        _add_rate_row(work, prices, a, coldness)
    if state.splitting:
        for k in range(work.link.shape[1]):
            _add_ratio(work, count, k)
