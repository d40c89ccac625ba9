"""Loading a draw, and what the splitting ratios make of its links."""

from wipt.model import Floats
from wipt.solvers.kernels import vector
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.splitting import decoded_share, mode_at_least, mode_at_most
from wipt.solvers.kernels.workspace import (
    INVERSE_GAIN,
    INVERSE_GAMMA,
    LAMBDA,
    LOG_GAIN,
    LOG_GAMMA,
    NOISE,
    SLOPE,
    Q,
    W,
    Workspace,
)

# Stands in for a zero gain, so that logarithms stay finite.
DEAD_GAIN = 1e-100
DEAD_LOG_GAMMA = -120.0


@loop
def _take_logarithms(log_gain: Floats, inverse_gain: Floats, gain: Floats, noise: float) -> None:
    for i in range(len(gain)):
        inverse_gain[i] = noise / max(gain[i], DEAD_GAIN)
    for i in range(len(gain)):
        log_gain[i] = -vector.log(inverse_gain[i])


@kernel
def load(work: Workspace, gains: Floats) -> bool:
    """Take in one draw. False if some receiver cannot meet C1 even with all power to itself."""
    state = work.state
    subcarriers, receivers = gains.shape
    vector.fill(work.row[SLOPE + LAMBDA], 1.0)
    for k in range(receivers):
        rx, slope = work.receivers[k], work.row[SLOPE + W + k]
        for i in range(subcarriers):
            slope[i] = gains[i, k]
        rx.peak = rx.efficiency * vector.largest(slope)
        rx.least, rx.most = rx.min_ratio, rx.max_ratio
        if rx.min_harvest > 0:
            reach = rx.peak * state.cap + rx.ambient
            if rx.min_harvest > rx.most * reach * (1 + 1e-12):
                return False
            rx.least = min(max(rx.least, rx.min_harvest / reach * (1 - 1e-12)), rx.most)
        if state.discrete:
            rx.least = mode_at_least(work.ratios, rx.least)
            if rx.min_rate > 0 and rx.most == 1:
                rx.most = mode_at_most(work.ratios, 1 - 1e-15)
            if rx.least > rx.most or (rx.min_rate > 0 and rx.most == 1):
                return False
        noise = state.processing_noise
        _take_logarithms(work.link[LOG_GAIN, k], work.link[INVERSE_GAIN, k], slope, noise)
        factor = -rx.efficiency
        for i in range(subcarriers):
            slope[i] *= factor
        rx.noise = vector.total(work.link[NOISE, k]) / subcarriers
    return True


@loop
def apply_ratios(work: Workspace) -> None:
    """Recompute Γ of (2), and each subcarrier's net cost of a watt, from the ratios."""
    state = work.state
    cost = work.row[SLOPE + Q]
    vector.fill(cost, state.priced * state.inefficiency)
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        credit = rx.credit_at if state.exact else 1.0  # (14) counts all of the signal as harvested
        vector.add_scaled(cost, state.priced * credit, work.row[SLOPE + W + k])
        noise, processing = work.link[NOISE, k], 1 / decoded_share(rx.decode_at)
        log_gain, log_gamma = work.link[LOG_GAIN, k], work.link[LOG_GAMMA, k]
        if state.flat_noise:
            loss = vector.log(noise[0] + processing)
            for i in range(len(cost)):
                log_gamma[i] = log_gain[i] - loss
        else:
            for i in range(len(cost)):
                log_gamma[i] = log_gain[i] - vector.log(noise[i] + processing)
        if state.exact:
            inverse_gain, inverse_gamma = work.link[INVERSE_GAIN, k], work.link[INVERSE_GAMMA, k]
            for i in range(len(cost)):
                inverse_gamma[i] = inverse_gain[i] * (noise[i] + processing)
