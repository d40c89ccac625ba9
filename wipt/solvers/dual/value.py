"""The dual function and its gradient at the current multipliers.

On subcarrier i a watt costs Φ (21). Receiver k, with ω = α + γ + υ, would send P = ω/Φ (20), less
1/Γ in the exact problem, for the benefit M = ω·rate - Φ·P (27). The dual sums each subcarrier's
best benefit, so it has a kink wherever two receivers tie. A softmax at a small temperature
rounds the kinks for Newton's method; its shares are the time-sharing factors s. A faint barrier
on Φ > 0 stands for power that carries energy but no data.

`Iterate.bound` is the dual without either aid. With fixed ratios, no allocation's U - q·U_TP
exceeds it.
"""

from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Mutable
from wipt.solvers.dual.iterate import Iterate, Multipliers, shares
from wipt.solvers.dual.relaxation import Relaxation, demand
from wipt.solvers.dual.splitting import best_ratio, full_credit, log_sinr_change
from wipt.solvers.problem import Problem

BARRIER_PER_DEGREE = 1e-3
NEGLIGIBLE_SHARE_LOG = -30.0
# The bound is raised by this share of its terms, far more than rounding can have lowered it.
ROUNDING = 1e-12
_LEAST_PHI = 1e-290
_FORBIDDEN = 1e100


@inline
def subsidy(x: Multipliers, k: int) -> float:
    """What the limits on its number of subcarriers add to each of a receiver's benefits."""
    return x.fewest[k] - x.most[k]


@loop
def _set_phi(problem: Problem, relaxation: Relaxation, iterate: Mutable[Iterate]) -> float:
    """Compute Φ, and return its least value: the dual is finite only where that is positive."""
    phi, x, cost, used = iterate.phi, iterate.x, relaxation.cost, relaxation.used
    q, lam = x.q, x.lam
    for i in range(len(phi)):
        phi[i] = lam + q * cost[i]
    for k in range(len(x.w)):
        if x.w[k] > 0:
            vector.add_scaled(phi, -x.w[k], problem.gain[k])
    if relaxation.assigned:
        for i in range(len(phi)):
            phi[i] = phi[i] if used[i] > 0 else 1.0
    return vector.smallest(phi)


@loop
def _prepare_rows(iterate: Mutable[Iterate]) -> None:
    phi, log_phi, inverse_phi = iterate.phi, iterate.log_phi, iterate.inverse_phi
    for i in range(len(phi)):
        log_phi[i], inverse_phi[i] = vector.log(phi[i]), 1 / phi[i]
    vector.multiply(iterate.power, iterate.barrier, inverse_phi)
    vector.fill(iterate.power_squared, 0.0)
    vector.fill(iterate.level, 0.0)


@loop
def _fill_links(relaxation: Relaxation, k: int, iterate: Mutable[Iterate]) -> None:
    """Receiver k's best power on each subcarrier, with its rate and benefit."""
    rate, power, benefit = iterate.rate[k], iterate.link_power[k], iterate.benefit[k]
    log_gamma, log_phi, inverse_phi = relaxation.log_gamma[k], iterate.log_phi, iterate.inverse_phi
    omega, bonus = iterate.receivers[k].omega, subsidy(iterate.x, k)
    log_omega = vector.log(omega)
    if relaxation.exact:
        inverse_gamma, phi = relaxation.inverse_gamma[k], iterate.phi
        for i in range(len(rate)):
            nats = vector.larger(log_omega + log_gamma[i] - log_phi[i], 0.0)
            watts = vector.larger(omega * inverse_phi[i] - inverse_gamma[i], 0.0)
            rate[i], power[i], benefit[i] = nats, watts, omega * nats - phi[i] * watts + bonus
    else:
        for i in range(len(rate)):
            nats = log_omega + log_gamma[i] - log_phi[i]
            rate[i], power[i], benefit[i] = nats, omega * inverse_phi[i], omega * (nats - 1) + bonus
    if relaxation.barred:
        allowed = relaxation.allowed[k]
        for i in range(len(rate)):
            benefit[i] = benefit[i] if allowed[i] > 0 else -_FORBIDDEN


@loop
def _share_subcarriers(exact: bool, iterate: Mutable[Iterate]) -> tuple[float, float]:
    """Fill the shares by softmax. Returns the sum of best benefits, and what smoothing adds."""
    top, norm, coldness = iterate.spare, iterate.other_spare, 1 / iterate.temperature
    receivers, subcarriers = len(iterate.receivers), len(top)
    # Only the approximated benefit can be negative, so only there is "unused" a choice apart.
    vector.fill(top, -vector.HUGE if exact else 0.0)
    for k in range(receivers):
        benefit = iterate.benefit[k]
        for i in range(subcarriers):
            top[i] = vector.larger(benefit[i], top[i])
    if exact or vector.smallest(top) * coldness > -NEGLIGIBLE_SHARE_LOG:
        vector.fill(norm, 0.0)
    else:
        for i in range(subcarriers):
            norm[i] = vector.exp_of_negative(-top[i] * coldness)
    for k in range(receivers):
        benefit, share, totals = iterate.benefit[k], iterate.softmax[k], iterate.receivers[k]
        totals.active = vector.largest_gap(benefit, top) * coldness > NEGLIGIBLE_SHARE_LOG
        if totals.active:
            for i in range(subcarriers):
                weight = vector.exp_of_negative((benefit[i] - top[i]) * coldness)
                share[i] = weight
                norm[i] += weight
    smoothing = vector.total_log(norm)
    for i in range(subcarriers):
        norm[i] = 1 / norm[i]
    for k in range(receivers):
        if iterate.receivers[k].active:
            share = iterate.softmax[k]
            for i in range(subcarriers):
                share[i] *= norm[i]
    return vector.total(top), iterate.temperature * smoothing


@loop
def _sum_links(relaxation: Relaxation, k: int, iterate: Mutable[Iterate]) -> None:
    """Add receiver k's shares to its own sums and to each subcarrier's."""
    totals, phi, share = iterate.receivers[k], iterate.phi, shares(relaxation, iterate, k)
    rate, power = iterate.rate[k], iterate.link_power[k]
    count = nats = squares = lit = spent = 0.0
    for i in range(len(phi)):
        count += share[i]
        nats += share[i] * rate[i]
        squares += share[i] * rate[i] * rate[i]
        lit += share[i] if power[i] > 0 else 0.0
        spent += share[i] * power[i] * phi[i]
    totals.count, totals.rate, totals.rate_squared = count, nats, squares
    totals.lit, totals.spent = lit, spent
    mean, mean_square, level = iterate.power, iterate.power_squared, iterate.level
    omega = totals.omega
    for i in range(len(phi)):
        sent = share[i] * power[i]
        mean[i] += sent
        mean_square[i] += sent * power[i]
        level[i] += share[i] * omega if power[i] > 0 else 0.0


@kernel
def _add_constraints(
    problem: Problem, relaxation: Relaxation, iterate: Mutable[Iterate]
) -> tuple[float, float]:
    """Fill in each constraint's slack. Returns the Lagrangian's other terms, and their size."""
    x, slack, power = iterate.x, iterate.slack, iterate.power
    iterate.radiated = vector.total(power)
    slack.lam, slack.gamma = problem.cap - iterate.radiated, -problem.min_sum_rate
    rest = x.lam * problem.cap - x.gamma * problem.min_sum_rate
    fixed_cost, size = 1.0, 0.0
    for k in range(len(problem.receivers)):
        rx, terms, totals = problem.receivers[k], relaxation.receivers[k], iterate.receivers[k]
        ratio, correction = terms.ratio, 0.0
        if relaxation.moving:
            credit = x.q * full_credit(rx, terms, relaxation.exact)
            ratio = best_ratio(rx, terms, totals.omega * terms.mass, credit, x.w[k])
            correction = terms.mass * log_sinr_change(terms, terms.decode_at, ratio)
            if relaxation.exact:
                fixed_cost -= terms.credit_slope * terms.signal * (ratio - terms.credit_at)
        fixed_cost -= terms.credit_slope * rx.ambient * ratio + terms.credit_offset
        totals.ratio, totals.correction = ratio, correction
        totals.received = rx.ambient + vector.dot(power, problem.gain[k])
        slack.w[k] = totals.received - demand(terms, ratio)
        slack.gamma += totals.rate + correction
        slack.upsilon[k] = totals.rate + correction - rx.min_rate
        slack.fewest[k] = totals.count - terms.min_count
        slack.most[k] = terms.max_count - totals.count
        rest += x.w[k] * (rx.ambient - demand(terms, ratio)) + totals.omega * correction
        rest += x.most[k] * terms.max_count - x.fewest[k] * terms.min_count
        rest -= x.upsilon[k] * rx.min_rate
        size += x.w[k] * totals.received + (x.most[k] + x.fewest[k]) * len(power)
        size += x.q * abs(terms.credit_offset)
    consumed = fixed_cost + vector.dot(power, relaxation.cost)
    iterate.consumed = max(consumed, problem.least_consumed)  # a generous credit may claim less
    return rest - x.q * fixed_cost, size + abs(rest) + x.q * abs(consumed)


@kernel
def evaluate(problem: Problem, relaxation: Relaxation, iterate: Mutable[Iterate]) -> bool:
    """Compute the dual, its gradient and the allocation it implies. False outside its domain."""
    if not _set_phi(problem, relaxation, iterate) > _LEAST_PHI:
        return False
    x, barrier = iterate.x, iterate.barrier
    if not relaxation.assigned:
        vector.fill(barrier, BARRIER_PER_DEGREE * iterate.temperature)
    _prepare_rows(iterate)
    for k in range(len(problem.receivers)):
        totals = iterate.receivers[k]
        totals.omega = problem.receivers[k].weight + x.gamma + x.upsilon[k]
        totals.active = relaxation.receivers[k].max_count > 0 or not relaxation.assigned
        if totals.active:
            _fill_links(relaxation, k, iterate)
    best = smoothing = 0.0
    if not relaxation.assigned:
        best, smoothing = _share_subcarriers(relaxation.exact, iterate)
    shared = scale = top_weight = 0.0
    for k in range(len(problem.receivers)):
        totals = iterate.receivers[k]
        totals.count = totals.rate = totals.rate_squared = totals.lit = totals.spent = 0.0
        if totals.active:
            _sum_links(relaxation, k, iterate)
            shared += totals.omega * totals.rate - totals.spent + subsidy(x, k) * totals.count
            scale += totals.omega * abs(totals.rate)
        top_weight = max(top_weight, totals.omega)
    rest, size = _add_constraints(problem, relaxation, iterate)
    dual = rest + (shared if relaxation.assigned else best)
    iterate.bound = dual + ROUNDING * (size + abs(shared))
    iterate.smooth = dual + smoothing - vector.dot(barrier, iterate.log_phi)
    iterate.primal = rest + shared - vector.total(barrier)
    iterate.scale = max(max(scale, x.q * iterate.consumed), max(x.lam * problem.cap, 1e-12))
    iterate.top_weight = top_weight
    return iterate.smooth < vector.HUGE


@kernel
def evaluate_inside(problem: Problem, relaxation: Relaxation, iterate: Mutable[Iterate]) -> bool:
    """Evaluate, first raising λ if the multipliers have left the domain."""
    if evaluate(problem, relaxation, iterate):
        return True
    lowest = _set_phi(problem, relaxation, iterate)
    iterate.x.lam += 0.01 * max(vector.largest(iterate.phi), -lowest) - lowest
    if not _set_phi(problem, relaxation, iterate) > _LEAST_PHI:
        iterate.x.lam += problem.subcarriers / problem.cap
    return evaluate(problem, relaxation, iterate)
