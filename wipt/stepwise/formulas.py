"""The paper's closed forms, corrected where they are misprinted. Units are SI.

Arguments broadcast. Shared names:

================  ==================================================================
``bandwidth``     W, of one subcarrier
``weight``        α + γ + υ, the receiver's priority raised by the rate multipliers
``noise``         σ²_za + σ²_I, which passes through the splitter
``processing``    σ²_zs, which is added after it
``gains``         ``l·g·|H|²``, with the receivers on the last axis
================  ==================================================================
"""

from typing import Any

import numpy as np

from wipt.model import sinr_per_watt

__all__ = [
    "approximate_rate",
    "decode_price",
    "decode_ratio",
    "harvest_ratio",
    "marginal_benefit",
    "mode_benefit",
    "power",
    "power_price",
    "select",
    "shared_marginal_benefit",
    "sinr_per_watt",
    "update",
]
LN2 = np.log(2)


def approximate_rate(bandwidth: Any, power: Any, sinr_per_watt: Any) -> Any:
    """(13) and (43): the rate without the 1 in log2(1 + SINR)."""
    return bandwidth * np.log2(power * sinr_per_watt)


def power_price(
    q: Any, inefficiency: Any, beta: Any, lam: Any, w: Any, gains: Any, efficiency: Any
) -> Any:
    """Φ of (21): what a watt on the subcarrier costs, less what its harvest gives back."""
    return (q + beta) * inefficiency + lam - np.sum((q + w) * efficiency * gains, axis=-1)


def power(bandwidth: Any, weight: Any, price: Any) -> Any:
    """(20) and (50). Where Φ is not positive the best power is infinite, not zero."""
    with np.errstate(divide="ignore"):
        return bandwidth * weight / (LN2 * np.maximum(price, 0))


def harvest_ratio(w: Any, min_harvest: Any, ratio_price: Any) -> Any:
    """(22), before clipping. `ratio_price` is its denominator, δ - q(σ²_za + σ²_I)η + Σμ.

    Where that is not positive the best ratio is as large as allowed, not zero.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        root = np.sqrt(np.divide(w * min_harvest, ratio_price))
    return np.where(np.greater(ratio_price, 0), root, np.inf)[()]


def decode_ratio(bandwidth: Any, weight: Any, delta: Any, noise: Any, processing: Any) -> Any:
    """(24) with Ψ of (25), before clipping."""
    psi = np.sqrt(processing * (4 * bandwidth * weight * noise + delta * LN2 * processing))
    return psi / (2 * np.sqrt(LN2 * delta) * noise) - processing / (2 * noise)


def decode_price(bandwidth: Any, weight: Any, ratio: Any, noise: Any, processing: Any) -> Any:
    """(24) solved for δ: the multiplier of C11 at which `ratio` is the best decoding ratio."""
    return bandwidth * weight * processing / (LN2 * ratio * (ratio * noise + processing))


def marginal_benefit(bandwidth: Any, weight: Any, power: Any, sinr_per_watt: Any) -> Any:
    """M of (54), corrected and without δ, κ and ζ: a subcarrier's worth at a given ratio."""
    return weight * (approximate_rate(bandwidth, power, sinr_per_watt) - bandwidth / LN2)


def shared_marginal_benefit(
    bandwidth: Any, weight: Any, power: Any, gain: Any, ratio: Any, noise: Any, processing: Any
) -> Any:
    """M of (27), without ζ: the worth less the price δ of the subcarrier's own decoding ratio."""
    worth = marginal_benefit(
        bandwidth, weight, power, sinr_per_watt(gain, ratio, noise, processing)
    )
    return worth - ratio * decode_price(bandwidth, weight, ratio, noise, processing)


def mode_benefit(q: Any, ambient: Any, w: Any, min_harvest: Any, ratio: Any) -> Any:
    """T of (52), without δ, κ and φ. `ambient` is η·Σ(σ²_za + σ²_I)."""
    price = np.asarray(w * min_harvest, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return q * ambient * ratio - np.where(price > 0, price / ratio, 0)


def select(benefit: Any) -> Any:
    """(26) and (53): each subcarrier's best receiver, or -1 where none has a benefit."""
    return np.where(np.max(benefit, axis=-1) > 0, np.argmax(benefit, axis=-1), -1)


def update(multiplier: Any, step: Any, slack: Any) -> Any:
    """(28)-(34) and (55)-(61): a multiplier falls while its constraint has room."""
    return np.maximum(multiplier - step * slack, 0)
