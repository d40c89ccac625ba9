"""Whole numbers of subcarriers for the delay-constrained receivers.

The dual may give such a receiver 6.4 subcarriers. With Φ held, the worth of six at more power and
of seven at less has a closed form, so subcarriers change hands while that raises the total.
"""

import math

from wipt.solvers.allocation.ranking import best_rival, rank
from wipt.solvers.allocation.rounding import UNUSED, Assignment, benefit_of, hand_over
from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Mutable
from wipt.solvers.dual.iterate import Iterate
from wipt.solvers.dual.relaxation import Relaxation
from wipt.solvers.dual.value import subsidy
from wipt.solvers.problem import Problem, Receiver

_MOST_LOG_OMEGA = 20.0


@kernel
def _worth(rx: Receiver, gamma: float, count: float, logs: float) -> tuple[float, float]:
    """The Lagrangian, and υ, if `count` subcarriers with this sum of log(Γ/Φ) must meet C5."""
    omega = weight = rx.weight + gamma
    log_omega = vector.log(weight)
    if count * log_omega + logs < rx.min_rate:
        log_omega = min((rx.min_rate - logs) / max(count, 1e-9), max(_MOST_LOG_OMEGA, log_omega))
        omega = math.exp(log_omega)
    return omega * (count * (log_omega - 1) + logs) - (omega - weight) * rx.min_rate, omega - weight


@inline
def _water_level(relaxation: Relaxation, iterate: Iterate, k: int) -> float:
    """Below this log(Γ/Φ), a subcarrier carries nothing."""
    return -iterate.receivers[k].log_omega if relaxation.exact else -100.0


@loop
def _tally(
    relaxation: Relaxation, iterate: Iterate, k: int, assignment: Mutable[Assignment]
) -> None:
    owner, log_gamma, log_phi = assignment.owner, relaxation.log_gamma[k], iterate.log_phi
    lowest, count, logs = _water_level(relaxation, iterate, k), 0.0, 0.0
    for i in range(len(owner)):
        log_sinr = log_gamma[i] - log_phi[i]
        lit = 1.0 if (owner[i] == k) & (log_sinr > lowest) else 0.0
        count += lit
        logs += lit * log_sinr
    assignment.receivers[k].lit, assignment.receivers[k].logs = count, logs


@kernel
def _change(
    problem: Problem,
    relaxation: Relaxation,
    iterate: Iterate,
    assignment: Assignment,
    k: int,
    i: int,
    sign: float,
) -> float:
    """What the Lagrangian gains if k takes (+1) or gives up (-1) subcarrier i."""
    if k == UNUSED:
        return 0.0
    rx, holding, gamma = problem.receivers[k], assignment.receivers[k], iterate.x.gamma
    if rx.min_rate == 0:
        return sign * (iterate.benefit[k, i] - subsidy(iterate.x, k))
    log_sinr = relaxation.log_gamma[k, i] - iterate.log_phi[i]
    if log_sinr <= _water_level(relaxation, iterate, k):
        # Still, a receiver that holds nothing at all must get something.
        destitute = sign > 0 and holding.count == 0 and log_sinr > -100
        return iterate.receivers[k].omega * 1e3 if destitute else 0.0
    after, _ = _worth(rx, gamma, holding.lit + sign, holding.logs + sign * log_sinr)
    before, _ = _worth(rx, gamma, holding.lit, holding.logs)
    if relaxation.exact:
        after += sign * iterate.phi[i] * relaxation.inverse_gamma[k, i]
    return after - before


@loop
def _best_to_take(
    problem: Problem, relaxation: Relaxation, iterate: Iterate, assignment: Assignment, k: int
) -> tuple[float, int]:
    """The gain and subcarrier of k's best taking: the cheapest of each holder is a candidate."""
    owner, key, held = assignment.owner, iterate.spare, assignment.benefit
    benefit, log_gamma = iterate.benefit[k], relaxation.log_gamma[k]
    nudge = 1e-9 * iterate.receivers[k].omega
    for i in range(len(key)):
        advantage = benefit[i] + nudge * log_gamma[i] - held[i]
        key[i] = -vector.HUGE if owner[i] == k else advantage
    best_gain, best = 0.0, 0
    while True:
        i = vector.argmax(key)
        if key[i] == -vector.HUGE:
            break
        holder = owner[i]
        gain = _change(problem, relaxation, iterate, assignment, k, i, 1.0)
        gain += _change(problem, relaxation, iterate, assignment, holder, i, -1.0)
        if gain > best_gain:
            best_gain, best = gain, i
        if holder == UNUSED or problem.receivers[holder].min_rate == 0:
            break
        for j in range(len(key)):
            key[j] = -vector.HUGE if owner[j] == holder else key[j]
    return best_gain, best


@loop
def _best_to_give(
    problem: Problem, relaxation: Relaxation, iterate: Iterate, assignment: Assignment, k: int
) -> tuple[float, int, int]:
    """The gain, subcarrier and taker of k's best release."""
    owner, key, benefit = assignment.owner, iterate.spare, iterate.benefit[k]
    for i in range(len(key)):
        advantage = best_rival(assignment.ranking, i, benefit[i]) - benefit[i]
        key[i] = advantage if (owner[i] == k) & (benefit[i] != 0) else -vector.HUGE
    i, taker = vector.argmax(key), UNUSED
    if key[i] == -vector.HUGE:
        return 0.0, i, taker
    for j in range(len(problem.receivers)):
        if j != k and benefit_of(iterate, j, i) > benefit_of(iterate, taker, i):
            taker = j
    gain = _change(problem, relaxation, iterate, assignment, k, i, -1.0)
    return gain + _change(problem, relaxation, iterate, assignment, taker, i, 1.0), i, taker


@kernel
def _find_pressed(
    problem: Problem, relaxation: Relaxation, iterate: Iterate, assignment: Mutable[Assignment]
) -> bool:
    """Mark the receivers whose C5 binds, in the dual or in this assignment. True if any does."""
    any_pressed = False
    for k in range(len(problem.receivers)):
        rx, holding = problem.receivers[k], assignment.receivers[k]
        holding.pressed = False
        if rx.min_rate > 0:
            _tally(relaxation, iterate, k, assignment)
            _, upsilon = _worth(rx, iterate.x.gamma, holding.lit, holding.logs)
            holding.pressed = iterate.x.upsilon[k] > 0 or upsilon > 0
            any_pressed |= holding.pressed
    return any_pressed


@loop
def _note_benefits(iterate: Iterate, assignment: Mutable[Assignment]) -> None:
    rank(iterate.benefit, assignment.ranking)
    for i in range(len(assignment.owner)):
        assignment.benefit[i] = benefit_of(iterate, assignment.owner[i], i)


@kernel
def fit_counts(
    problem: Problem,
    relaxation: Relaxation,
    iterate: Mutable[Iterate],
    assignment: Mutable[Assignment],
) -> None:
    """Make the best exchange until none gains, and set each υ to match."""
    for exchanges in range(2 * problem.subcarriers):
        if not _find_pressed(problem, relaxation, iterate, assignment):
            break
        if exchanges == 0:
            _note_benefits(iterate, assignment)
        best_gain, subcarrier, taker = 1e-7 * iterate.top_weight, UNUSED, UNUSED
        for k in range(len(problem.receivers)):
            if assignment.receivers[k].pressed:
                gain, i = _best_to_take(problem, relaxation, iterate, assignment, k)
                if gain > best_gain:
                    best_gain, subcarrier, taker = gain, i, k
                gain, i, other = _best_to_give(problem, relaxation, iterate, assignment, k)
                if gain > best_gain:
                    best_gain, subcarrier, taker = gain, i, other
        if subcarrier == UNUSED:
            break
        hand_over(subcarrier, taker, assignment)
        assignment.benefit[subcarrier] = benefit_of(iterate, taker, subcarrier)
    for k in range(len(problem.receivers)):
        rx, holding = problem.receivers[k], assignment.receivers[k]
        if rx.min_rate > 0 and holding.lit > 0:
            _, upsilon = _worth(rx, iterate.x.gamma, holding.lit, holding.logs)
            iterate.x.upsilon[k] = min(upsilon, 2 * iterate.receivers[k].omega)
