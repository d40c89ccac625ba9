"""One receiver's choice of harvesting ratio ρ, given the multipliers.

It maximises  ω·m·h(ρ) + q·C·ρ - w·P/ρ,  where h is the ratio's effect on log SINR, m is how much
the receiver's rate moves with that, C is the power it could harvest and P what it must.
These are (22) and (24) with δ and μ eliminated.
"""

from typing import Any

import numpy as np

from wipt.model import Floats
from wipt.solvers.kernels import vector
from wipt.solvers.kernels.jit import kernel


@kernel
def decoded_share(ratio: float) -> float:
    return max(1 - ratio, 1e-100)


@kernel
def log_sinr_change(rx: Any, before: float, after: float) -> float:
    """h(after) - h(before)."""
    if before == after:
        return 0.0
    return vector.log(
        (rx.noise + 1 / decoded_share(before)) / (rx.noise + 1 / decoded_share(after))
    )


@kernel
def log_sinr_slope(rx: Any, ratio: float) -> float:
    """-h'(ρ), which is positive."""
    share = decoded_share(ratio)
    return 1 / (share * (1 + rx.noise * share))


@kernel
def demand(rx: Any, ratio: float) -> float:
    """P/ρ: what must arrive at the receiver, the right side of (16)."""
    return rx.min_harvest / ratio if rx.min_harvest > 0 else 0.0


@kernel
def needed_ratio(rx: Any) -> float:
    """The least ratio that meets C1 with the power that now arrives; it may exceed 1."""
    return rx.min_harvest / max(rx.collected, 1e-300)


@kernel
def curvature(rx: Any, ratio: float, pull: float, price: float) -> float:
    """Minus the objective's second derivative; `pull` is ω·m and `price` is w."""
    bend = pull * (1 + 2 * rx.noise * decoded_share(ratio)) * log_sinr_slope(rx, ratio) ** 2
    return bend + 2 * price * rx.min_harvest / ratio**3 if rx.min_harvest > 0 else bend


@kernel
def price_of_ratio(rx: Any, ratio: float, pull: float, credit: float) -> float:
    """The w that makes `ratio` the best choice; `credit` is q·C."""
    return (pull * log_sinr_slope(rx, ratio) - credit) * ratio**2 / rx.min_harvest


@kernel
def best_ratio(rx: Any, pull: float, credit: float, price: float) -> float:
    """The maximiser within the receiver's bounds."""
    if pull <= 0 or rx.least == rx.most:
        return rx.most
    a, need = rx.noise, price * rx.min_harvest
    # Zero of the slope times ρ²(1 - ρ)(1 + a(1 - ρ)): a polynomial that is positive to its left.
    low, high = rx.least, rx.most
    if (credit * high**2 + need) * (1 - high) * (1 + a * (1 - high)) >= pull * high**2:
        return high
    if need <= 0:
        if credit <= 0:
            return low
        level = pull / credit
        return max(low, 1 - 2 * level / (1 + np.sqrt(1 + 4 * a * level)))
    if (credit * low**2 + need) * (1 - low) * (1 + a * (1 - low)) <= pull * low**2:
        return low
    ratio = min(max(rx.ratio, low), high)
    if ratio < 0.05:
        ratio = min(max(np.sqrt(need * (1 + a) / pull), low), high)
    for _ in range(80):
        share = 1 - ratio
        reward, loss = credit * ratio**2 + need, share * (1 + a * share)
        value = reward * loss - pull * ratio**2
        if value > 0:
            low = ratio
        else:
            high = ratio
        step = -value / (2 * ratio * (credit * loss - pull) - reward * (1 + 2 * a * share))
        if abs(step) <= 1e-6 * min(ratio, share) + 1e-16:
            return min(max(ratio + step, low), high)
        ratio = ratio + step if low < ratio + step < high else (low + high) / 2
    return ratio


@kernel
def mode_at_least(ratios: Floats, ratio: float) -> float:
    """The lowest discrete ratio from `ratio` up, or the highest there is."""
    for mode in ratios:
        if mode >= ratio:
            return mode
    return ratios[-1]


@kernel
def mode_at_most(ratios: Floats, ratio: float) -> float:
    """The highest discrete ratio from `ratio` down, or the lowest there is."""
    result = ratios[0]
    for mode in ratios:
        if mode <= ratio:
            result = mode
    return result


@kernel
def set_ratio(rx: Any, ratio: float) -> None:
    rx.ratio = rx.decode_at = rx.credit_at = ratio
