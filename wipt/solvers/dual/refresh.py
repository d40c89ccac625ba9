"""Keeping the relaxation's model of moving ratios in step with the ratios.

Ratios and assignment together are not convex. The dual therefore takes Γ at fixed ratios and
corrects each rate to first order, which is convex; a refresh moves the fixed ratios along.
"""

from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Mutable
from wipt.solvers.dual.iterate import Iterate, link_power
from wipt.solvers.dual.relaxation import Relaxation, Terms, apply_ratios, decoded_share
from wipt.solvers.dual.splitting import best_ratio, full_credit, move_ratio
from wipt.solvers.problem import Problem


@inline
def _distance(terms: Terms, ratio: float, other: float) -> float:
    """About the difference in log SINR between two ratios, but at most 2."""
    first, second = decoded_share(ratio), decoded_share(other)
    return 2 * abs(first - second) / (first + second + 2 * terms.noise * first * second)


@inline
def _model_is_exact(problem: Problem, relaxation: Relaxation) -> bool:
    return relaxation.assigned and problem.flat_noise and not relaxation.exact


@kernel
def drift(problem: Problem, relaxation: Relaxation, iterate: Iterate) -> float:
    """Roughly how much the dual would change with a refresh."""
    exact, x = relaxation.exact, iterate.x
    if not relaxation.moving or _model_is_exact(problem, relaxation):
        return 0.0
    # A stale Γ misstates the rates, which the final constraints cannot forgive.
    urgency = 1000.0 if relaxation.assigned else 1.0
    change = 0.0
    for k in range(len(problem.receivers)):
        rx, terms, totals = problem.receivers[k], relaxation.receivers[k], iterate.receivers[k]
        mass, credit = totals.spent / totals.omega, x.q * full_credit(rx, terms, exact)
        next_ratio = best_ratio(rx, terms, totals.spent, credit, x.w[k])
        behind = _distance(terms, terms.decode_at, totals.ratio)
        ahead = _distance(terms, totals.ratio, next_ratio)
        error = max(mass, terms.mass) * (urgency * behind * behind + ahead * ahead) / 2
        change += totals.omega * (error + urgency * abs(mass - terms.mass) * behind)
        if exact:
            unforeseen = terms.credit_slope * (totals.received - rx.ambient - terms.signal)
            change += x.q * abs(unforeseen * (totals.ratio - terms.credit_at))
    return change


@loop
def _effective_noise(problem: Problem, relaxation: Relaxation, iterate: Iterate, k: int) -> float:
    """The one noise level at which the ratio costs as much rate as on the actual subcarriers."""
    share, noise = iterate.share[k], problem.noise[k]
    decoded, sensitivity = decoded_share(iterate.receivers[k].ratio), 0.0
    for i in range(len(share)):
        spent = share[i] * link_power(relaxation, iterate, k, i) * iterate.phi[i]
        sensitivity += spent / (1 + noise[i] * decoded)
    return max(iterate.receivers[k].spent / sensitivity - 1, 0.0) / decoded


@kernel
def refresh(problem: Problem, relaxation: Mutable[Relaxation], iterate: Mutable[Iterate]) -> None:
    """Take the model at the last evaluation's ratios, shares and harvest."""
    if _model_is_exact(problem, relaxation):
        for k in range(len(problem.receivers)):
            relaxation.receivers[k].ratio = iterate.receivers[k].ratio  # only as the next guess
        return
    for k in range(len(problem.receivers)):
        terms, totals = relaxation.receivers[k], iterate.receivers[k]
        mass = totals.spent / totals.omega
        if not problem.flat_noise and mass > 1e-6 and totals.ratio < 1 - 1e-6:
            terms.noise = _effective_noise(problem, relaxation, iterate, k)
        # A ratio chosen for far fewer subcarriers than the receiver wins would silence it.
        if mass <= 2 * terms.mass + 0.01 or totals.ratio < terms.decode_at:
            move_ratio(k, totals.ratio, relaxation, iterate.x)
        terms.mass, terms.signal = mass, totals.received - problem.receivers[k].ambient
    apply_ratios(problem, relaxation)
