"""Channels that the transmitter only estimates, and gains cautious enough to plan on."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wipt.channel import scattered_part
from wipt.errors import InputError, whole_number
from wipt.inputs import checked_system
from wipt.model import Floats
from wipt.scenario.settings import KEYS, Scenario
from wipt.units import db_to_linear

STUDY_KEYS = ("pilot_snr_db", "max_outage")  # `solve` takes its gains as known
_STREAM = 2**31  # keeps the pilots' noise apart from the streams of `draw_channels`
_TABLE_END = 64.0  # of |ĥ|/σ; past it, the amplitude is as good as Gaussian


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is known of a channel: each true amplitude is ĥ plus complex Gaussian error.

    Attributes
    ----------
    gains
        The estimated power gains, abs(ĥ)², with the receivers on the last axis.
    error_variance
        The error's variance σ², as a power gain. It broadcasts against `gains`.
    """

    gains: Floats
    error_variance: Any

    def __post_init__(self) -> None:
        for name in ("gains", "error_variance"):
            values = np.asarray(getattr(self, name))
            if values.dtype.kind not in "fiu" or not np.all(np.isfinite(values) & (values >= 0)):
                raise InputError(f"{name} must be linear power gains: real, finite and at least 0.")
            object.__setattr__(self, name, values.astype(float, copy=False))
        try:
            np.broadcast_to(self.error_variance, self.gains.shape)
        except ValueError:
            raise InputError(
                f"error_variance of shape {self.error_variance.shape} does not suit gains of shape "
                f"{self.gains.shape}. Give one value, one for each receiver, or one for each gain."
            ) from None

    def quantile(self, share: float) -> Floats:
        """The gains that the true ones fall below with the probability `share`, link by link."""
        if not 0 < share < 1:
            raise InputError(f"share must be above 0 and below 1, not {share!r}.")
        amplitude, sigma = np.sqrt(self.gains), np.sqrt(self.error_variance)
        clarity = amplitude / np.where(sigma > 0, sigma, 1)
        return _amplitude_quantile(float(share), amplitude, sigma, clarity) ** 2

    def cautious(self, max_outage: float) -> Floats:
        """Gains to allocate on, so that about `max_outage` of the draws fail at worst.

        The risk is shared equally among the receivers. It is reached if each depends on one
        subcarrier; errors on several partly cancel. No gain is raised, and 1 changes none.
        """
        outage = KEYS["max_outage"].checked("max_outage", max_outage)
        if outage == 1:
            return self.gains
        receivers = self.gains.shape[-1] if self.gains.ndim else 1
        return np.minimum(self.quantile(-math.expm1(math.log1p(-outage) / receivers)), self.gains)


def _amplitude_quantile(share: float, amplitude: Floats, sigma: Floats, clarity: Floats) -> Floats:
    spline, gaussian = _rice_quantiles(share)
    near = sigma * np.exp(spline(np.minimum(clarity, _TABLE_END)))
    far = np.hypot(amplitude + gaussian * sigma, sigma / math.sqrt(2))
    return np.where((clarity < _TABLE_END) & (sigma > 0), near, far)


@lru_cache(maxsize=64)
def _rice_quantiles(share: float) -> tuple[Any, float]:
    """The log of a quantile of |h|/σ against |ĥ|/σ, and that quantile of the error's real part.

    Inverting the distribution for every link would take far longer than the allocation.
    """
    from scipy import interpolate, stats

    clarity = _TABLE_END * np.linspace(0, 1, 600) ** 2
    logs = np.log(stats.ncx2.ppf(share, 2, 2 * clarity**2) / 2) / 2
    return interpolate.CubicSpline(clarity, logs), stats.norm.ppf(share) / math.sqrt(2)


def estimate_channels(
    scenario: Scenario, gains: ArrayLike, seed: int = 0, *, first: int = 0
) -> Estimate:
    """Estimate true `gains` from one noisy pilot a link, at the scenario's ``pilot_snr_db``.

    The estimate has the least mean square error for Rician fading. The estimator knows
    ``rician_factor_db``, and each receiver's mean gain over the subcarriers of the draw. The
    noise is as alike on neighbouring subcarriers as the scenario's ``fading`` is.

    Parameters
    ----------
    scenario, gains
        As for `solve`.
    seed, first
        The pilots' noise is a sequence of its own, as in `draw_channels`; `first` is the place
        in it of the first draw. Every ``pilot_snr_db`` scales the same noise.

    Examples
    --------
    >>> from wipt import Scenario, draw_channels
    >>> scenario = Scenario.load("fitted").replace(pilot_snr_db=20)
    >>> estimate = estimate_channels(scenario, draw_channels(scenario, draws=5))
    >>> estimate.cautious(0.05).shape
    (5, 128, 3)
    """
    truth = checked_system(scenario, gains)[1]
    seed, first = whole_number("seed", seed, 0), whole_number("first", first, 0)
    mean = truth.mean(axis=-2, keepdims=True)
    if scenario.pilot_snr_db == math.inf:
        return Estimate(truth, np.zeros_like(mean))

    # All in units of the receiver's mean gain, with the line of sight on the real axis.
    factor, noise = db_to_linear(scenario.rician_factor_db), db_to_linear(-scenario.pilot_snr_db)
    sight, scattered = math.sqrt(factor / (1 + factor)), 1 / (1 + factor)
    trust = scattered / (scattered + noise)
    amplitudes = np.sqrt(truth / np.where(mean > 0, mean, 1)).reshape(-1, *truth.shape[-2:])
    estimates = np.empty_like(amplitudes)
    for draw, amplitude in enumerate(amplitudes):
        stream = np.random.SeedSequence(seed, spawn_key=(first + draw, _STREAM))
        random = np.random.default_rng(stream)
        # Noise that is rougher than the channel would be filtered out. Left in, it would let an
        # allocation pick the luckiest of many like subcarriers.
        error = scattered_part(scenario, random, *amplitude.T.shape).T
        # A gain has lost its phase. Given the gain, a Rician phase follows von Mises's law.
        phase = random.vonmises(0, 2 * amplitude.T * sight / scattered).T
        pilot = (amplitude + math.sqrt(noise) * error) * np.exp(1j * phase)
        estimates[draw] = np.abs(sight + trust * (pilot - sight)) ** 2
    estimated = estimates.reshape(truth.shape) * mean
    # Noise must not make a passive channel active, or the solvers would refuse it.
    most = np.maximum(truth.sum(axis=-1, keepdims=True), 1)
    estimated /= np.maximum(estimated.sum(axis=-1, keepdims=True) / most, 1)
    return Estimate(np.minimum(estimated, 1), trust * noise * mean)


def known_gains(scenario: Scenario, gains: Floats, seed: int, *, first: int = 0) -> Floats:
    """The gains that a study allocates on: `gains` itself where the channel is known."""
    if scenario.pilot_snr_db == math.inf:
        return gains
    return estimate_channels(scenario, gains, seed, first=first).cautious(scenario.max_outage)
