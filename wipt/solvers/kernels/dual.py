"""The dual function at the current multipliers.

On subcarrier i a watt costs Φ (21). Receiver k, with ω = α + γ + υ, would send P = ω/Φ (20), less
1/Γ in the exact problem, for the benefit M = ω·rate - Φ·P (27). The dual sums each subcarrier's
best benefit, so it has a kink wherever two receivers tie. A softmax at a small temperature
rounds the kinks for Newton's method; its shares are the time-sharing factors s. A faint barrier
on Φ > 0 stands for power that carries energy but no data.

`state.bound` is the dual without either aid. With fixed ratios, no allocation's U - q·U_TP
exceeds it.
"""

from typing import Any

from wipt.model import Floats
from wipt.solvers.kernels import vector
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.splitting import best_ratio, demand, log_sinr_change
from wipt.solvers.kernels.workspace import (
    BARRIER,
    BENEFIT,
    GRADIENT,
    INVERSE_GAMMA,
    INVERSE_PHI,
    LAMBDA,
    LEVEL,
    LINK_POWER,
    LOG_GAMMA,
    LOG_PHI,
    PENALTY,
    PHI,
    POWER,
    POWER_SQUARED,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    TOP,
    USED,
    Q,
    W,
    Workspace,
    X,
)

BARRIER_PER_DEGREE = 1e-3
NEGLIGIBLE_SHARE_LOG = -30.0
# The bound is raised by this share of its terms, far more than rounding can have lowered it.
ROUNDING = 1e-12


@kernel
def gamma_index(work: Workspace) -> int:
    """Where γ stands among the multipliers; the υ follow it."""
    return W + work.link.shape[1]


@kernel
def subsidy(work: Workspace, k: int) -> float:
    """What the limits on its number of subcarriers add to each of a receiver's benefits."""
    receivers = work.link.shape[1]
    return work.duals[X, 3 + 2 * receivers + k] - work.duals[X, 3 + 3 * receivers + k]


@kernel
def harvestable(state: Any, rx: Any) -> float:
    """The power whose harvest the consumption credits in proportion to the ratio."""
    return state.priced * (rx.ambient + (rx.signal if state.exact else 0.0))


@loop
def set_prices(work: Workspace) -> float:
    """Compute Φ, and return its least value: the dual is finite only where that is positive."""
    phi, x = work.row[PHI], work.duals[X]
    vector.fill(phi, x[LAMBDA])
    for j in range(gamma_index(work)):
        if j != LAMBDA and x[j] > 0:
            vector.add_scaled(phi, x[j], work.row[SLOPE + j])
    if work.state.assigned:
        used = work.row[USED]
        for i in range(len(phi)):
            phi[i] = phi[i] if used[i] > 0 else 1.0
    return vector.smallest(phi)


@loop
def _fill_links(work: Workspace, k: int, omega: float, bonus: float) -> None:
    """Receiver k's best power on each subcarrier, with its rate and benefit."""
    rate, power, benefit = work.link[RATE, k], work.link[LINK_POWER, k], work.link[BENEFIT, k]
    log_gamma, log_phi = work.link[LOG_GAMMA, k], work.row[LOG_PHI]
    inverse_phi, log_omega = work.row[INVERSE_PHI], vector.log(omega)
    if work.state.exact:
        inverse_gamma, phi = work.link[INVERSE_GAMMA, k], work.row[PHI]
        for i in range(len(rate)):
            nats = max(log_omega + log_gamma[i] - log_phi[i], 0.0)
            watts = max(omega * inverse_phi[i] - inverse_gamma[i], 0.0)
            rate[i], power[i], benefit[i] = nats, watts, omega * nats - phi[i] * watts + bonus
    else:
        for i in range(len(rate)):
            nats = log_omega + log_gamma[i] - log_phi[i]
            rate[i], power[i], benefit[i] = nats, omega * inverse_phi[i], omega * (nats - 1) + bonus
    if work.state.barred and not work.state.assigned:
        vector.add_scaled(benefit, -1.0, work.link[PENALTY, k])


@loop
def _share_subcarriers(work: Workspace) -> tuple[float, float]:
    """Fill the shares by softmax. Returns the sum of best benefits, and what smoothing adds."""
    state, top, norm = work.state, work.row[TOP], work.row[SCRATCH]
    receivers, subcarriers = work.link.shape[1:]
    coldness = 1 / state.temperature
    # Only the approximated benefit can be negative, so only there is "unused" a choice apart.
    vector.fill(top, -vector.HUGE if state.exact else 0.0)
    for k in range(receivers):
        benefit = work.link[BENEFIT, k]
        for i in range(subcarriers):
            top[i] = benefit[i] if benefit[i] > top[i] else top[i]
    if state.exact or vector.smallest(top) * coldness > -NEGLIGIBLE_SHARE_LOG:
        vector.fill(norm, 0.0)
    else:
        for i in range(subcarriers):
            norm[i] = vector.exp_of_negative(-top[i] * coldness)
    for k in range(receivers):
        benefit, share = work.link[BENEFIT, k], work.link[SHARE, k]
        work.receivers[k].active = (
            vector.largest_gap(benefit, top) * coldness > NEGLIGIBLE_SHARE_LOG
        )
        if work.receivers[k].active:
            for i in range(subcarriers):
                weight = vector.exp_of_negative((benefit[i] - top[i]) * coldness)
                share[i] = weight
                norm[i] += weight
    smoothing = vector.total_log(norm)
    for i in range(subcarriers):
        norm[i] = 1 / norm[i]
    for k in range(receivers):
        if work.receivers[k].active:
            share = work.link[SHARE, k]
            for i in range(subcarriers):
                share[i] *= norm[i]
    return vector.total(top), state.temperature * smoothing


@loop
def _sum_links(work: Workspace, k: int) -> None:
    """Add receiver k's shares to its own sums and to each subcarrier's."""
    rx, phi = work.receivers[k], work.row[PHI]
    share, rate, power = work.link[SHARE, k], work.link[RATE, k], work.link[LINK_POWER, k]
    count = nats = squares = lit = spent = 0.0
    for i in range(len(phi)):
        count += share[i]
        nats += share[i] * rate[i]
        squares += share[i] * rate[i] * rate[i]
        lit += share[i] if power[i] > 0 else 0.0
        spent += share[i] * power[i] * phi[i]
    rx.count, rx.rate, rx.rate_squared, rx.lit, rx.spent = count, nats, squares, lit, spent
    mean, mean_square, level = work.row[POWER], work.row[POWER_SQUARED], work.row[LEVEL]
    omega = rx.omega
    for i in range(len(phi)):
        sent = share[i] * power[i]
        mean[i] += sent
        mean_square[i] += sent * power[i]
        level[i] += share[i] * omega if power[i] > 0 else 0.0


@kernel
def _add_constraints(work: Workspace) -> float:
    """Fill the gradient, which is each constraint's slack. Returns the Lagrangian's other terms."""
    state, x, gradient = work.state, work.duals[X], work.duals[GRADIENT]
    receivers, gamma, power = work.link.shape[1], gamma_index(work), work.row[POWER]
    state.radiated = vector.total(power)
    fixed_cost, magnitude = 1.0, 0.0
    terms = x[LAMBDA] * state.cap - x[gamma] * state.min_sum_rate
    gradient[LAMBDA] = state.cap - state.radiated
    gradient[gamma] = -state.min_sum_rate
    for k in range(receivers):
        rx = work.receivers[k]
        rx.collected = rx.ambient - vector.dot(power, work.row[SLOPE + W + k])
        rx.correction = 0.0
        if state.splitting:
            credit = x[Q] * harvestable(state, rx)
            rx.ratio = best_ratio(rx, rx.omega * rx.mass, credit, x[W + k])
            rx.correction = rx.mass * log_sinr_change(rx, rx.decode_at, rx.ratio)
            if state.exact:
                fixed_cost -= state.priced * rx.signal * (rx.ratio - rx.credit_at)
        fixed_cost -= state.priced * rx.ambient * rx.ratio
        fewest, most = gamma + 1 + receivers + k, gamma + 1 + 2 * receivers + k
        gradient[W + k] = rx.collected - demand(rx, rx.ratio)
        gradient[gamma] += rx.rate + rx.correction
        gradient[gamma + 1 + k] = rx.rate + rx.correction - rx.min_rate
        gradient[fewest] = rx.count - rx.min_count
        gradient[most] = rx.max_count - rx.count
        terms += x[W + k] * (rx.ambient - demand(rx, rx.ratio)) + rx.omega * rx.correction
        terms += x[most] * rx.max_count - x[fewest] * rx.min_count - x[gamma + 1 + k] * rx.min_rate
        magnitude += x[W + k] * rx.collected + (x[most] + x[fewest]) * len(power)
    state.rounding = ROUNDING * (magnitude + abs(terms))
    state.consumed = fixed_cost + vector.dot(power, work.row[SLOPE + Q])
    return terms - x[Q] * fixed_cost


@loop
def _prepare_rows(work: Workspace, barrier: Floats) -> None:
    phi, log_phi, inverse_phi = work.row[PHI], work.row[LOG_PHI], work.row[INVERSE_PHI]
    for i in range(len(phi)):
        log_phi[i], inverse_phi[i] = vector.log(phi[i]), 1 / phi[i]
    vector.multiply(work.row[POWER], barrier, inverse_phi)
    vector.fill(work.row[POWER_SQUARED], 0.0)
    vector.fill(work.row[LEVEL], 0.0)


@kernel
def evaluate(work: Workspace) -> bool:
    """Compute the dual, its gradient and the allocation it implies. False outside its domain."""
    if not set_prices(work) > 1e-290:
        return False
    state, x, barrier = work.state, work.duals[X], work.row[BARRIER]
    receivers, gamma = work.link.shape[1], gamma_index(work)
    state.evaluations += 1
    if not state.assigned:
        vector.fill(barrier, BARRIER_PER_DEGREE * state.temperature)
    _prepare_rows(work, barrier)
    for k in range(receivers):
        rx = work.receivers[k]
        rx.omega = rx.weight + x[gamma] + x[gamma + 1 + k]
        if rx.active or not state.assigned:
            _fill_links(work, k, rx.omega, subsidy(work, k))
    best = smoothing = 0.0
    if not state.assigned:
        best, smoothing = _share_subcarriers(work)
    shared = state.scale = state.top_weight = 0.0
    for k in range(receivers):
        rx = work.receivers[k]
        rx.count = rx.rate = rx.rate_squared = rx.lit = rx.spent = 0.0
        if rx.active:
            _sum_links(work, k)
            shared += rx.omega * rx.rate - rx.spent + subsidy(work, k) * rx.count
            state.scale += rx.omega * abs(rx.rate)
        state.top_weight = max(state.top_weight, rx.omega)
    terms = _add_constraints(work)
    state.scale = max(state.scale, x[Q] * state.consumed, x[LAMBDA] * state.cap, 1e-12)
    state.bound = terms + (shared if state.assigned else best)
    state.smooth = state.bound + smoothing - vector.dot(barrier, work.row[LOG_PHI])
    state.bound += state.rounding + ROUNDING * (abs(shared) + x[Q] * state.consumed)
    state.primal = terms + shared - vector.total(barrier)
    return state.smooth < vector.HUGE


@kernel
def evaluate_inside(work: Workspace) -> bool:
    """Evaluate, first raising λ if the multipliers have left the domain."""
    if evaluate(work):
        return True
    lowest = set_prices(work)
    work.duals[X, LAMBDA] += 0.01 * max(vector.largest(work.row[PHI]), -lowest) - lowest
    if not set_prices(work) > 1e-290:
        work.duals[X, LAMBDA] += work.link.shape[2] / work.state.cap
    return evaluate(work)
