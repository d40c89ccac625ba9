"""One receiver's choice of harvesting ratio ρ, given the multipliers.

It maximises  ω·m·h(ρ) + q·C·ρ - w·P/ρ,  where h is the ratio's effect on log SINR, m is how much
the receiver's rate moves with that, C is the credit at ρ = 1 and P is the input that C1 asks.
These are (22) and (24) with δ and μ eliminated. Below, `pull` is ω·m and `credit` is q·C.
"""

import math

from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel
from wipt.solvers.compiling.records import Mutable
from wipt.solvers.dual.iterate import Multipliers
from wipt.solvers.dual.relaxation import Relaxation, Terms, decoded_share, set_ratio
from wipt.solvers.problem import Receiver


@inline
def full_credit(rx: Receiver, terms: Terms, exact: bool) -> float:
    """C. Under (14) the signal's credit does not depend on the ratio."""
    return terms.credit_slope * (rx.ambient + terms.signal if exact else rx.ambient)


@inline
def log_sinr_change(terms: Terms, before: float, after: float) -> float:
    """h(after) - h(before)."""
    if before == after:
        return 0.0
    old, new = decoded_share(before), decoded_share(after)
    return vector.log((terms.noise * old + 1) * new / ((terms.noise * new + 1) * old))


@inline
def log_sinr_slope(terms: Terms, ratio: float) -> float:
    """-h'(ρ), which is positive."""
    share = decoded_share(ratio)
    return 1 / (share * (1 + terms.noise * share))


@inline
def curvature(terms: Terms, ratio: float, pull: float, w: float) -> float:
    """Minus the objective's second derivative."""
    slope = log_sinr_slope(terms, ratio)
    bend = pull * (1 + 2 * terms.noise * decoded_share(ratio)) * slope * slope
    if terms.min_input > 0:
        bend += 2 * w * terms.min_input / (ratio * ratio * ratio)
    return bend


@inline
def price_of_ratio(terms: Terms, ratio: float, pull: float, credit: float) -> float:
    """The w that makes `ratio` the best choice."""
    return (pull * log_sinr_slope(terms, ratio) - credit) * ratio * ratio / terms.min_input


@kernel
def best_ratio(rx: Receiver, terms: Terms, pull: float, credit: float, w: float) -> float:
    """The maximiser within the receiver's bounds."""
    if pull <= 0 or rx.least == rx.most:
        return rx.most
    a, need = terms.noise, w * terms.min_input
    # Zero of the slope times ρ²(1 - ρ)(1 + a(1 - ρ)): a polynomial that is positive to its left.
    low, high = rx.least, rx.most
    if (credit * high * high + need) * (1 - high) * (1 + a * (1 - high)) >= pull * high * high:
        return high
    if need <= 0:
        if credit <= 0:
            return low
        level = pull / credit
        return max(low, 1 - 2 * level / (1 + math.sqrt(1 + 4 * a * level)))
    if (credit * low * low + need) * (1 - low) * (1 + a * (1 - low)) <= pull * low * low:
        return low
    ratio = terms.ratio if terms.ratio >= 0.05 else math.sqrt(need * (1 + a) / pull)
    ratio = min(max(ratio, low), high)
    for _ in range(80):
        share = 1 - ratio
        reward, loss = credit * ratio * ratio + need, share * (1 + a * share)
        value = reward * loss - pull * ratio * ratio
        if value > 0:
            low = ratio
        else:
            high = ratio
        step = -value / (2 * ratio * (credit * loss - pull) - reward * (1 + 2 * a * share))
        if abs(step) <= 3e-5 * min(ratio, share) + 1e-16:
            return min(max(ratio + step, low), high)
        ratio = ratio + step if low < ratio + step < high else (low + high) / 2
    return ratio


@inline
def w_keeping_phi(relaxation: Relaxation, x: Multipliers, k: int, credit_at: float) -> float:
    """The w at which Φ would keep its value if k's harvest were credited at another ratio."""
    terms = relaxation.receivers[k]
    shift = x.q * terms.credit_slope * (terms.credit_at - credit_at)
    return x.w[k] + shift if relaxation.exact and x.w[k] > 2 * abs(shift) else x.w[k]


@kernel
def move_ratio(
    k: int, ratio: float, relaxation: Mutable[Relaxation], x: Mutable[Multipliers]
) -> None:
    """Give receiver k another ratio, and keep the multipliers a good start."""
    x.w[k] = w_keeping_phi(relaxation, x, k, ratio)
    set_ratio(ratio, relaxation.receivers[k])
