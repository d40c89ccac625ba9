"""Solving again with the assignment fixed, and keeping the best allocation that is feasible."""

from typing import Any

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.links import DEAD_LOG_GAMMA, apply_ratios
from wipt.solvers.kernels.newton import minimise
from wipt.solvers.kernels.refresh import move_credit
from wipt.solvers.kernels.rounding import UNUSED
from wipt.solvers.kernels.splitting import decoded_share, mode_at_least, needed_ratio, set_ratio
from wipt.solvers.kernels.start import lift_count_limits
from wipt.solvers.kernels.workspace import (
    BARRIER,
    BEST,
    BEST_OWNER,
    BEST_POWER,
    INVERSE_GAIN,
    INVERSE_PHI,
    LOG_GAMMA,
    NOISE,
    POWER,
    SCRATCH,
    SHARE,
    SLOPE,
    USED,
    W,
    Workspace,
    X,
)

FINAL_TOLERANCE = 1e-7
# Tighter than the model's 1e-6, so that rounding errors cannot turn its verdict.
ACCEPTED_VIOLATION = 2e-7


@kernel
def mark_beams(work: Workspace) -> None:
    """Keep a barrier only where the shared solution sends power for its energy alone."""
    state, barrier, inverse_phi = work.state, work.row[BARRIER], work.row[INVERSE_PHI]
    charging = False
    for k in range(work.link.shape[1]):
        charging |= (
            work.receivers[k].min_harvest > work.receivers[k].ambient * work.receivers[k].ratio
        )
    least, power = 0.1 * state.radiated / len(barrier), work.row[POWER]
    weight = 0.1 * state.tolerance * min(state.scale / len(barrier), state.top_weight)
    for i in range(len(barrier)):
        beam = barrier[i] * inverse_phi[i] > max(least, 0.1 * power[i])
        barrier[i] = min(barrier[i], max(weight, 0.01 * barrier[i])) if charging & beam else 0.0


@kernel
def _fix_assignment(work: Workspace, owner: Any) -> None:
    state, x = work.state, work.duals[X]
    receivers, subcarriers = work.link.shape[1:]
    state.assigned, state.deciding = True, False
    lift_count_limits(work)
    used, barrier = work.row[USED], work.row[BARRIER]
    for i in range(subcarriers):
        used[i] = 1.0 if barrier[i] > 0 else 0.0
    for k in range(receivers):
        rx, share, log_gamma = work.receivers[k], work.link[SHARE, k], work.link[LOG_GAMMA, k]
        for i in range(subcarriers):
            share[i] = 1.0 if (owner[i] == k) & (log_gamma[i] > DEAD_LOG_GAMMA) else 0.0
        vector.add_scaled(used, 1.0, share)
        count = vector.total(share)
        rx.active = count > 0
        if state.exact and rx.count > 0.5:
            count *= rx.spent / rx.omega / rx.count
        if rx.mass > 0 and x[W + k] * rx.peak < 0.01 / max(
            vector.largest(work.row[INVERSE_PHI]), 1e-300
        ):
            x[W + k] *= count / rx.mass  # such a small w is all about the ratio, and scales with it
        rx.mass = count
        if not rx.active:
            # With nothing to decode, harvesting more is free.
            move_credit(work, k, rx.credit_at, rx.most)
            set_ratio(rx, rx.most)
    for i in range(subcarriers):
        used[i] = min(used[i], 1.0)
    apply_ratios(work)


@loop
def _rates(work: Workspace, k: int) -> tuple[float, float]:
    """Receiver k's rate by (2) and by (13), at its final ratio."""
    power, share = work.row[POWER], work.link[SHARE, k]
    noise, inverse_gain, sinr = work.link[NOISE, k], work.link[INVERSE_GAIN, k], work.row[SCRATCH]
    processing = 1 / decoded_share(work.receivers[k].ratio)
    for i in range(len(power)):
        sinr[i] = share[i] * power[i] / (inverse_gain[i] * (noise[i] + processing))
    exact = approximate = 0.0
    for i in range(len(power)):
        exact += vector.log(1 + sinr[i]) if sinr[i] > 1e-6 else sinr[i] * (1 - sinr[i] / 2)
    if not work.state.exact or work.state.rescuing:
        for i in range(len(power)):
            approximate += vector.log(max(sinr[i], 1.0))
    return exact, approximate


@kernel
def _keep_if_better(work: Workspace, owner: Any) -> bool:
    """Judge the last evaluation's allocation by the exact model; True if it is feasible."""
    state, power = work.state, work.row[POWER]
    receivers, subcarriers = work.link.shape[1:]
    shrink = min(1.0, state.cap / max(state.radiated, 1e-300))
    for i in range(subcarriers):
        power[i] *= shrink
    consumed = approximate_consumed = (
        1 + state.priced * state.inefficiency * shrink * state.radiated
    )
    capacity = approximate_capacity = sum_rate = 0.0
    for k in range(receivers):
        rx = work.receivers[k]
        signal = -vector.dot(power, work.row[SLOPE + W + k])
        rx.collected = rx.ambient + signal
        if rx.active and rx.spent == 0:
            rx.ratio = rx.most
        elif state.splitting:
            rx.ratio = min(max(rx.ratio, needed_ratio(rx)), rx.most)
        elif state.discrete and rx.ratio * (1 + ACCEPTED_VIOLATION) < needed_ratio(rx):
            rx.ratio = min(mode_at_least(work.ratios, needed_ratio(rx)), rx.most)
        rate, approximate_rate = _rates(work, k) if rx.active else (0.0, 0.0)
        if not (
            rate >= rx.min_rate * (1 - ACCEPTED_VIOLATION)
            and rx.ratio * rx.collected >= rx.min_harvest * (1 - ACCEPTED_VIOLATION)
        ):
            return False
        sum_rate += rate
        capacity += rx.weight * rate
        approximate_capacity += rx.weight * approximate_rate
        consumed -= state.priced * rx.ratio * rx.collected
        approximate_consumed -= state.priced * (signal + rx.ratio * rx.ambient)
    if not sum_rate >= state.min_sum_rate * (1 - ACCEPTED_VIOLATION):
        return False
    if not state.found or capacity / consumed > state.best:
        state.found, state.best = True, capacity / consumed
        state.approximate = approximate_capacity / approximate_consumed
        vector.copy(work.row[BEST_POWER], power)
        vector.copy(work.duals[BEST], work.duals[X, : gamma_index(work) + 1 + receivers])
        for i in range(subcarriers):
            # Power sent for its energy alone still needs a receiver to be assigned to.
            work.index[BEST_OWNER, i] = max(owner[i], 0) if power[i] > 0 else UNUSED
        for k in range(receivers):
            work.receivers[k].best_ratio = work.receivers[k].ratio
    return True


@kernel
def polish(work: Workspace, owner: Any) -> bool:
    """Optimise powers, and ratios if they are continuous, for this assignment. True if feasible."""
    _fix_assignment(work, owner)
    tolerance, work.state.tolerance = work.state.tolerance, FINAL_TOLERANCE
    minimise(work)
    work.state.tolerance = tolerance
    return _keep_if_better(work, owner)
