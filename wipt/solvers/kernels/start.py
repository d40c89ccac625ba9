"""First multipliers and ratios, from a system with one typical subcarrier."""

from typing import Any

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index, harvestable
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.links import DEAD_LOG_GAMMA, apply_ratios
from wipt.solvers.kernels.newton import FIRST_SOFTNESS
from wipt.solvers.kernels.splitting import (
    best_ratio,
    demand,
    log_sinr_change,
    mode_at_least,
    mode_at_most,
    needed_ratio,
    price_of_ratio,
    set_ratio,
)
from wipt.solvers.kernels.workspace import LAMBDA, LOG_GAMMA, SLOPE, TOP, USED, Q, W, Workspace, X


@kernel
def share_again(work: Workspace) -> None:
    """Drop any fixed assignment and any limits on the numbers of subcarriers."""
    work.state.assigned = work.state.barred = False
    vector.fill(work.row[USED], 1.0)
    lift_count_limits(work)


@kernel
def lift_count_limits(work: Workspace) -> None:
    receivers, subcarriers = work.link.shape[1:]
    for k in range(receivers):
        work.receivers[k].min_count, work.receivers[k].max_count = 0, subcarriers
    vector.fill(work.duals[X, gamma_index(work) + 1 + receivers :], 0.0)


@kernel
def _handicap(rx: Any) -> float:
    """The log SINR that a lower weight costs a link of about six nats."""
    return 6 * (1 - rx.weight)


@loop
def _typical_link(work: Workspace) -> tuple[float, int]:
    """The best link's mean log Γ, and the receiver that is best most often. Counts the wins."""
    receivers, subcarriers = work.link.shape[1:]
    top = work.row[TOP]
    vector.fill(top, DEAD_LOG_GAMMA)
    for k in range(receivers):
        log_gamma, handicap = work.link[LOG_GAMMA, k], _handicap(work.receivers[k])
        for i in range(subcarriers):
            top[i] = max(top[i], log_gamma[i] - handicap)
    leader, live, logs = 0, 0.0, 0.0
    for k in range(receivers):
        log_gamma, wins = work.link[LOG_GAMMA, k], 0.0
        handicap = _handicap(work.receivers[k]) - 1e-9
        for i in range(subcarriers):
            wins += 1.0 if log_gamma[i] - handicap >= top[i] else 0.0
        work.receivers[k].mass = wins
        leader = k if wins > work.receivers[leader].mass else leader
    for i in range(subcarriers):
        live += 1.0 if top[i] > DEAD_LOG_GAMMA else 0.0
        logs += top[i] if top[i] > DEAD_LOG_GAMMA else 0.0
    return logs / max(live, 1.0), leader


@kernel
def _widest_ratio(work: Workspace, rx: Any, decodes: bool) -> float:
    """The highest ratio to start from: a receiver that must decode keeps a good part for it."""
    if not decodes or rx.least >= 1:
        return rx.most
    ratio = min(rx.most, 0.75 + 0.25 * rx.least)
    return mode_at_most(work.ratios, ratio) if work.state.discrete else ratio


@kernel
def _neediest(work: Workspace, power: float, leader: int) -> tuple[int, float]:
    """The receiver that even power serves worst in C1, and what its best subcarrier must add."""
    neediest, extra = 0, 0.0
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        rx.collected = rx.ambient - power * vector.total(work.row[SLOPE + W + k])
        short = demand(rx, _widest_ratio(work, rx, rx.min_rate > 0 or k == leader)) - rx.collected
        if short > extra * rx.peak and rx.peak > 0:
            neediest, extra = k, short / rx.peak
    return neediest, extra


@kernel
def _weight_to_compete(weight: float, log_sinr: float, benefit: float) -> float:
    """The ω at which a link of this log SINR (at ω = 1) has the given benefit."""
    omega = max(weight, np.exp(min(2 - log_sinr, 5.0)))
    for _ in range(3):
        rate = max(vector.log(omega) + log_sinr, 1.0)
        omega = max(omega - (omega * (rate - 1) - benefit) / rate, weight)
    return omega


@kernel
def start_plainly(work: Workspace) -> None:
    """Multipliers that assume nothing about the draw, for when a warm start has led nowhere."""
    state, x, q = work.state, work.duals[X], work.duals[X, Q]
    vector.fill(x, 0.0)
    x[Q], x[LAMBDA] = q, work.link.shape[2] / state.cap
    for k in range(work.link.shape[1]):
        if work.receivers[k].min_rate > 0:
            x[gamma_index(work) + 1 + k] = 1 - work.receivers[k].weight
    state.softness = state.temperature = FIRST_SOFTNESS


@kernel
def start(work: Workspace, fixed_q: float) -> None:
    """Set the multipliers and ratios; q too, unless `fixed_q` is at least 0."""
    state, x = work.state, work.duals[X]
    receivers, subcarriers = work.link.shape[1:]
    vector.fill(x, 0.0)
    share_again(work)
    for k in range(receivers):
        set_ratio(work.receivers[k], work.receivers[k].least)
    apply_ratios(work)
    log_gamma, leader = _typical_link(work)
    gamma, cost = np.exp(log_gamma), vector.total(work.row[SLOPE + Q]) / subcarriers
    floor = 1 / gamma if state.exact else 0.0

    # Dinkelbach's method on the typical subcarrier, with room for the power that C1 adds.
    power, neediest, extra, q = min(state.cap, 0.05) / subcarriers, 0, 0.0, fixed_q
    for turn in range(4):
        if fixed_q < 0:
            nats = np.log1p(power * gamma) if state.exact else max(vector.log(power * gamma), 1.0)
            q = subcarriers * nats / (1 + cost * (subcarriers * power + extra))
        if turn < 3:
            wanted = max(1 / max(q * cost, 1e-200) - floor, 0.3 * power)
            power = min(wanted, (state.cap - extra) / subcarriers)
        if turn == 1:
            neediest, extra = _neediest(work, power, leader)
            extra = min(extra, 0.9 * state.cap)
            power = min(power, (state.cap - extra) / subcarriers)
    price = 1 / (power + floor) if state.exact else min(1 / power, gamma / np.e)
    capped = subcarriers * power + extra >= 0.999 * state.cap
    x[Q], x[LAMBDA] = q, max(price - q * cost, 0.0 if q * cost > 0 else price) if capped else 0.0
    price = max(q * cost + x[LAMBDA], 1e-200)

    beam, slope = 0, work.row[SLOPE + W + neediest]
    if extra > 0:
        for i in range(subcarriers):
            beam = i if slope[i] < slope[beam] else beam
    log_price = vector.log(price)
    benefit, state.top_weight = max(log_gamma - log_price - 1, 0.0), 1.0
    for k in range(receivers):
        rx = work.receivers[k]
        rx.tried, rx.omega = 0, rx.weight
        rx.collected = rx.ambient - power * vector.total(work.row[SLOPE + W + k])
        rx.collected -= extra * work.row[SLOPE + W + k, beam]
        rx.signal = rx.collected - rx.ambient
        decodes = rx.min_rate > 0 or k == leader
        ratio = min(max(needed_ratio(rx), rx.least), _widest_ratio(work, rx, decodes))
        if rx.min_rate > 0:
            log_sinr = vector.total(work.link[LOG_GAMMA, k]) / subcarriers - log_price + 0.7
            log_sinr += log_sinr_change(rx, rx.least, ratio)
            if rx.mass * (log_sinr + vector.log(rx.weight)) < rx.min_rate and log_sinr > -10:
                rx.omega = _weight_to_compete(rx.weight, log_sinr, benefit)
                rx.mass = min(rx.min_rate / max(vector.log(rx.omega) + log_sinr, 1.0), subcarriers)
            rx.mass = max(rx.mass, 1.0)
            x[gamma_index(work) + 1 + k] = rx.omega - rx.weight
            state.top_weight = max(state.top_weight, rx.omega)
        elif ratio > 0.9 and not decodes:
            rx.mass = 0.0
        pull, credit = rx.omega * rx.mass, q * harvestable(state, rx)
        preferred = best_ratio(rx, pull, credit, 0.0)
        if state.discrete:
            ratio = max(
                mode_at_least(work.ratios, ratio), mode_at_most(work.ratios, preferred + 0.1)
            )
            ratio = min(ratio, rx.most)
        elif preferred < ratio < rx.most and rx.min_harvest > 0:
            x[W + k] = min(max(price_of_ratio(rx, ratio, pull, credit), 0.0), 0.3 * price / rx.peak)
        else:
            ratio = max(ratio, preferred)
        set_ratio(rx, ratio)
    apply_ratios(work)
    if extra > power:
        x[W + neediest] = 0.0
        phi = x[LAMBDA] + q * work.row[SLOPE + Q, beam]
        for k in range(receivers):
            phi += x[W + k] * work.row[SLOPE + W + k, beam]
        x[W + neediest] = max(phi - work.receivers[neediest].omega / extra, 0.0) / -slope[beam]
    state.splitting = not state.discrete
    state.softness = FIRST_SOFTNESS
    state.temperature = state.softness * state.top_weight
