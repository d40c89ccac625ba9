"""From the dual's shares to one receiver for each subcarrier."""

from typing import Any

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index, subsidy
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.workspace import (
    BENEFIT,
    INVERSE_GAMMA,
    KEY,
    LOG_GAMMA,
    LOG_PHI,
    PHI,
    SECOND,
    TOP,
    Workspace,
    X,
)

UNUSED = -1
TIE_DEGREES = 6.0


@loop
def assign_best(work: Workspace, owner: Any) -> None:
    """Rule (26), except that a subcarrier without benefit stays unused."""
    receivers, subcarriers = work.link.shape[1:]
    top, exact = work.row[TOP], work.state.exact
    vector.fill(top, -vector.HUGE if exact else 0.0)
    for i in range(subcarriers):
        owner[i] = UNUSED
    nudge = 1e-12 * work.state.top_weight if exact else 0.0
    for k in range(receivers):
        benefit, log_gamma = work.link[BENEFIT, k], work.link[LOG_GAMMA, k]
        log_omega = vector.log(work.receivers[k].omega)
        for i in range(subcarriers):
            # Among receivers that would send nothing, prefer the one closest to sending.
            value = benefit[i] + nudge * (log_omega + log_gamma[i])
            owner[i] = k if value > top[i] else owner[i]
            top[i] = max(top[i], value)
    for k in range(receivers):
        wins = 0
        for i in range(subcarriers):
            wins += owner[i] == k
        work.receivers[k].wins = wins


@kernel
def _benefit(work: Workspace, k: int, i: int) -> float:
    return 0.0 if k == UNUSED else work.link[BENEFIT, k, i]


@kernel
def _hand_over(work: Workspace, owner: Any, i: int, k: int) -> None:
    if owner[i] != UNUSED:
        work.receivers[owner[i]].wins -= 1
    if k != UNUSED:
        work.receivers[k].wins += 1
    owner[i] = k


@kernel
def _shortage(work: Workspace, k: int) -> float:
    """How many subcarriers fewer than its shares this choice now holds."""
    if k != UNUSED:
        return work.receivers[k].count - work.receivers[k].wins
    surplus = 0.0
    for j in range(work.link.shape[1]):
        surplus += work.receivers[j].wins - work.receivers[j].count
    return surplus


@kernel
def split_ties(work: Workspace, owner: Any, strictly: bool) -> None:
    """Share out near-ties as the dual does: on a flat channel, (26) gives one receiver everything."""
    receivers, subcarriers = work.link.shape[1:]
    key = work.row[KEY]
    for k in range(0 if work.state.exact else UNUSED, receivers):
        short = _shortage(work, k)
        held = work.receivers[k].count if k != UNUSED else short
        if short <= (0.5 if strictly else max(1.5, 0.3 * held, 0.1 * subcarriers * (k == UNUSED))):
            continue
        for i in range(subcarriers):
            loss = _benefit(work, owner[i], i) - _benefit(work, k, i)
            key[i] = -vector.HUGE if owner[i] == k else -loss
        while short > 0.5:
            i = vector.argmax(key)
            if key[i] < -TIE_DEGREES * work.state.temperature:
                break
            key[i] = -vector.HUGE
            if _shortage(work, owner[i]) < 0:
                _hand_over(work, owner, i, k)
                short -= 1


@kernel
def _worth(count: int, logs: float, forgone: float, weight: float, rate: float) -> tuple:
    """The Lagrangian, and ω, if `count` subcarriers with this sum of log(Γ/Φ) must carry `rate`."""
    if count == 0:
        return -vector.HUGE, weight
    log_omega = min(max(vector.log(weight), (rate - logs) / count), 200.0)
    omega = np.exp(log_omega)
    return omega * (count * (log_omega - 1) + logs) - (omega - weight) * rate - forgone, omega


@kernel
def _runner_up(work: Workspace, k: int, i: int) -> int:
    best = UNUSED
    for j in range(work.link.shape[1]):
        if j != k and _benefit(work, j, i) > _benefit(work, best, i):
            best = j
    return best


@kernel
def _fit_count(work: Workspace, owner: Any, k: int) -> None:
    """Give a delay-constrained receiver the whole number of subcarriers that costs least."""
    rx, x, subcarriers = work.receivers[k], work.duals[X], work.link.shape[2]
    log_gamma, log_phi = work.link[LOG_GAMMA, k], work.row[LOG_PHI]
    key, other = work.row[KEY], work.row[SECOND]
    weight, log_omega = rx.weight + x[gamma_index(work)], vector.log(rx.omega)
    exact = work.state.exact
    vector.fill(other, 0.0)
    for j in range(work.link.shape[1]):
        if j != k:
            benefit, bonus = work.link[BENEFIT, j], subsidy(work, j)
            for i in range(subcarriers):
                other[i] = max(other[i], benefit[i] - bonus)
    if exact:
        phi, inverse_gamma = work.row[PHI], work.link[INVERSE_GAMMA, k]
        for i in range(subcarriers):
            other[i] -= min(phi[i] * inverse_gamma[i], rx.omega)
    # Under water-filling, a subcarrier below the water level carries nothing.
    lowest = -log_omega if exact else -100.0
    count, logs, forgone = 0, 0.0, 0.0
    for i in range(subcarriers):
        held = (owner[i] == k) & (log_gamma[i] - log_phi[i] > lowest)
        count += held
        logs += log_gamma[i] - log_phi[i] if held else 0.0
        forgone += other[i] if held else 0.0
    worth, omega = _worth(count, logs, forgone, weight, rx.min_rate)
    for change in (1, -1):
        first_count = count
        for i in range(subcarriers):
            log_sinr = log_gamma[i] - log_phi[i]
            usable = log_sinr > (lowest if count > 0 else -100.0)
            eligible = usable & ((owner[i] == k) == (change < 0))
            key[i] = change * (rx.omega * log_sinr - other[i]) if eligible else -vector.HUGE
        while True:
            i = vector.argmax(key)
            if key[i] == -vector.HUGE:
                break
            key[i] = -vector.HUGE
            if change > 0 and owner[i] != UNUSED:
                holder = work.receivers[owner[i]]
                if holder.min_rate > 0 and holder.wins == 1:
                    continue
            new_logs = logs + change * (log_gamma[i] - log_phi[i])
            new_forgone = forgone + change * other[i]
            new_worth, new_omega = _worth(
                count + change, new_logs, new_forgone, weight, rx.min_rate
            )
            if new_worth <= worth + 1e-9 * rx.omega:
                break
            _hand_over(work, owner, i, k if change > 0 else _runner_up(work, k, i))
            count, logs, forgone = count + change, new_logs, new_forgone
            worth, omega = new_worth, new_omega
        if count != first_count:
            break
    x[gamma_index(work) + 1 + k] = max(min(omega, 2 * rx.omega) - weight, 0.0)


@kernel
def fit_counts(work: Workspace, owner: Any) -> None:
    for k in range(work.link.shape[1]):
        if work.receivers[k].min_rate > 0:
            _fit_count(work, owner, k)
