"""First multipliers and ratios, from a system with one typical subcarrier."""

import math
from typing import NamedTuple

from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Mutable, Row
from wipt.solvers.dual.iterate import Iterate
from wipt.solvers.dual.newton import FIRST_SOFTNESS
from wipt.solvers.dual.relaxation import (
    Relaxation,
    apply_ratios,
    demand,
    needed_ratio,
    set_ratio,
    share_freely,
)
from wipt.solvers.dual.splitting import best_ratio, full_credit, log_sinr_change, price_of_ratio
from wipt.solvers.problem import DEAD_LOG_GAMMA, Problem, Receiver, mode_at_least, mode_at_most

FOLLOW_Q = -1.0  # in place of a q: start near q*


class _Sketch(NamedTuple):
    """A rough allocation: even power, and a beam on the neediest receiver's best subcarrier."""

    q: float
    lam: float
    price: float  # Φ
    power: float
    neediest: int
    beam: int
    extra: float  # the beam's power


@inline
def _handicap(rx: Receiver) -> float:
    """The log SINR that a lower weight costs a link of about six nats."""
    return 6 * (1 - rx.weight)


@loop
def _typical_link(
    problem: Problem, top: Mutable[Row], relaxation: Mutable[Relaxation]
) -> tuple[float, int]:
    """The best link's mean log Γ, and who has it most often. Each mass becomes a count of wins."""
    vector.fill(top, DEAD_LOG_GAMMA)
    for k in range(len(problem.receivers)):
        log_gamma, handicap = relaxation.log_gamma[k], _handicap(problem.receivers[k])
        for i in range(len(top)):
            top[i] = vector.larger(top[i], log_gamma[i] - handicap)
    leader, live, logs = 0, 0.0, 0.0
    for k in range(len(problem.receivers)):
        log_gamma, handicap = relaxation.log_gamma[k], _handicap(problem.receivers[k]) - 1e-9
        wins = 0.0
        for i in range(len(top)):
            wins += 1.0 if log_gamma[i] - handicap >= top[i] else 0.0
        relaxation.receivers[k].mass = wins
        leader = k if wins > relaxation.receivers[leader].mass else leader
    for i in range(len(top)):
        live += 1.0 if top[i] > DEAD_LOG_GAMMA else 0.0
        logs += top[i] if top[i] > DEAD_LOG_GAMMA else 0.0
    return logs / max(live, 1.0), leader


@kernel
def _widest_ratio(problem: Problem, k: int, leader: int) -> float:
    """The highest ratio to start from: a receiver that must decode keeps a good part for it."""
    rx = problem.receivers[k]
    if (rx.min_rate == 0 and k != leader) or rx.least >= 1:
        return rx.most
    ratio = min(rx.most, 0.75 + 0.25 * rx.least)
    return mode_at_most(problem.modes, ratio) if problem.discrete else ratio


@kernel
def _neediest(
    problem: Problem, relaxation: Relaxation, power: float, leader: int
) -> tuple[int, float]:
    """The receiver that even power serves worst in C1, and what its best subcarrier must add."""
    neediest, extra = 0, 0.0
    for k in range(len(problem.receivers)):
        rx = problem.receivers[k]
        received = rx.ambient + power * vector.total(problem.gain[k])
        short = demand(relaxation.receivers[k], _widest_ratio(problem, k, leader)) - received
        if short > extra * rx.peak and rx.peak > 0:
            neediest, extra = k, short / rx.peak
    return neediest, extra


@kernel
def _sketch(
    problem: Problem, relaxation: Relaxation, fixed_q: float, log_gamma: float, leader: int
) -> _Sketch:
    """Dinkelbach's method on the typical subcarrier, with room for the power that C1 adds."""
    subcarriers, cap, exact = problem.subcarriers, problem.cap, relaxation.exact
    gamma, cost = math.exp(log_gamma), max(vector.total(relaxation.cost) / subcarriers, 0.0)
    floor = 1 / gamma if exact else 0.0
    power, neediest, extra, q = min(cap, 0.05) / subcarriers, 0, 0.0, fixed_q
    for turn in range(4):
        if fixed_q < 0:
            nats = math.log1p(power * gamma) if exact else max(vector.log(power * gamma), 1.0)
            q = subcarriers * nats / (1 + cost * (subcarriers * power + extra))
        if turn < 3:
            wanted = max(1 / max(q * cost, 1e-200) - floor, 0.3 * power)
            power = min(wanted, (cap - extra) / subcarriers)
        if turn == 1:
            neediest, extra = _neediest(problem, relaxation, power, leader)
            extra = min(extra, 0.9 * cap)
            power = min(power, (cap - extra) / subcarriers)
    lam = 0.0
    if subcarriers * power + extra >= 0.999 * cap:
        price = 1 / (power + floor) if exact else min(1 / power, gamma / math.e)
        lam = max(price - q * cost, 0.0)
    beam = vector.argmax(problem.gain[neediest]) if extra > 0 else 0
    return _Sketch(q, lam, max(q * cost + lam, 1e-200), power, neediest, beam, extra)


@inline
def _weight_to_compete(weight: float, log_sinr: float, benefit: float) -> float:
    """The ω at which a link of this log SINR (at ω = 1) has the given benefit."""
    omega = max(weight, math.exp(min(2 - log_sinr, 5.0)))
    for _ in range(3):
        rate = max(vector.log(omega) + log_sinr, 1.0)
        omega = max(omega - (omega * (rate - 1) - benefit) / rate, weight)
    return omega


@kernel
def _start_receiver(
    problem: Problem,
    sketch: _Sketch,
    typical_log_gamma: float,
    leader: int,
    k: int,
    relaxation: Mutable[Relaxation],
    iterate: Mutable[Iterate],
) -> None:
    """Choose k's ratio, w and υ to suit the sketch."""
    rx, terms, x = problem.receivers[k], relaxation.receivers[k], iterate.x
    terms.signal = sketch.power * vector.total(problem.gain[k])
    terms.signal += sketch.extra * problem.gain[k, sketch.beam]
    needed = needed_ratio(terms, rx.ambient + terms.signal)
    ratio, omega = min(max(needed, rx.least), _widest_ratio(problem, k, leader)), rx.weight
    if rx.min_rate > 0:
        log_price = vector.log(sketch.price)
        log_sinr = vector.total(relaxation.log_gamma[k]) / problem.subcarriers - log_price + 0.7
        log_sinr += log_sinr_change(terms, rx.least, ratio)
        if terms.mass * (log_sinr + vector.log(rx.weight)) < rx.min_rate and log_sinr > -10:
            benefit = max(typical_log_gamma - log_price - 1, 0.0)
            omega = _weight_to_compete(rx.weight, log_sinr, benefit)
            rate = max(vector.log(omega) + log_sinr, 1.0)
            terms.mass = min(rx.min_rate / rate, float(problem.subcarriers))
        terms.mass = max(terms.mass, 1.0)
        x.upsilon[k] = omega - rx.weight
        iterate.top_weight = max(iterate.top_weight, omega)
    elif ratio > 0.9 and k != leader:
        terms.mass = 0.0
    pull, credit = omega * terms.mass, x.q * full_credit(rx, terms, relaxation.exact)
    preferred = best_ratio(rx, terms, pull, credit, 0.0)
    if problem.discrete:
        preferred = mode_at_most(problem.modes, preferred + 0.1)
        ratio = min(max(mode_at_least(problem.modes, ratio), preferred), rx.most)
    elif preferred < ratio < rx.most and terms.min_input > 0:
        w = max(price_of_ratio(terms, ratio, pull, credit), 0.0)
        x.w[k] = min(w, 0.3 * sketch.price / rx.peak)
    else:
        ratio = max(ratio, preferred)
    set_ratio(ratio, terms)


@inline
def _price_the_beam(
    problem: Problem, relaxation: Relaxation, sketch: _Sketch, iterate: Mutable[Iterate]
) -> None:
    """Set the neediest receiver's w so that water-filling sends the beam's power."""
    x, k, beam = iterate.x, sketch.neediest, sketch.beam
    x.w[k] = 0.0
    phi = x.lam + x.q * relaxation.cost[beam]
    for j in range(len(x.w)):
        phi -= x.w[j] * problem.gain[j, beam]
    omega = problem.receivers[k].weight + x.upsilon[k]
    x.w[k] = max(phi - omega / sketch.extra, 0.0) / problem.gain[k, beam]


@kernel
def start(
    problem: Problem,
    exact: bool,
    q: float,
    relaxation: Mutable[Relaxation],
    iterate: Mutable[Iterate],
) -> None:
    """Build the relaxation with shared subcarriers, and guess its ratios and multipliers."""
    share_freely(problem, exact, relaxation)
    relaxation.moving = not problem.discrete
    for k in range(len(problem.receivers)):
        set_ratio(problem.receivers[k].least, relaxation.receivers[k])
    apply_ratios(problem, relaxation)
    log_gamma, leader = _typical_link(problem, iterate.spare, relaxation)
    sketch = _sketch(problem, relaxation, q, log_gamma, leader)
    vector.fill(iterate.x.all, 0.0)
    iterate.x.q, iterate.x.lam, iterate.top_weight = sketch.q, sketch.lam, 1.0
    for k in range(len(problem.receivers)):
        _start_receiver(problem, sketch, log_gamma, leader, k, relaxation, iterate)
    apply_ratios(problem, relaxation)
    if sketch.extra > sketch.power:
        _price_the_beam(problem, relaxation, sketch, iterate)
    iterate.softness = FIRST_SOFTNESS
    iterate.temperature = FIRST_SOFTNESS * iterate.top_weight


@kernel
def start_plainly(problem: Problem, iterate: Mutable[Iterate]) -> None:
    """Multipliers that assume nothing about the draw, for when a warm start has led nowhere."""
    x, q = iterate.x, iterate.x.q
    vector.fill(x.all, 0.0)
    x.q, x.lam = q, problem.subcarriers / problem.cap
    for k in range(len(problem.receivers)):
        if problem.receivers[k].min_rate > 0:
            x.upsilon[k] = 1 - problem.receivers[k].weight
    iterate.softness = iterate.temperature = FIRST_SOFTNESS
