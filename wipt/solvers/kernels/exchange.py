"""Whole numbers of subcarriers for the delay-constrained receivers.

The dual may give such a receiver 6.4 subcarriers. With Φ held, the worth of six at more power and
of seven at less has a closed form, so subcarriers change hands while that raises the total.
"""

from typing import Any

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index, subsidy
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.rounding import UNUSED, benefit_of, hand_over, rank_benefits
from wipt.solvers.kernels.workspace import (
    BENEFIT,
    HELD,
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

_MOST_LOG_OMEGA = 20.0


@kernel
def _worth(work: Workspace, rx: Any, count: float, logs: float) -> tuple[float, float]:
    """The Lagrangian, and υ, if `count` subcarriers with this sum of log(Γ/Φ) must meet C5."""
    weight = rx.weight + work.duals[X, gamma_index(work)]
    log_omega, omega = vector.log(weight), weight
    if count * log_omega + logs < rx.min_rate:
        log_omega = min((rx.min_rate - logs) / max(count, 1e-9), max(_MOST_LOG_OMEGA, log_omega))
        omega = np.exp(log_omega)
    return omega * (count * (log_omega - 1) + logs) - (omega - weight) * rx.min_rate, omega - weight


@kernel
def _water_level(work: Workspace, rx: Any) -> float:
    """Below this log(Γ/Φ), a subcarrier carries nothing."""
    return -vector.log(rx.omega) if work.state.exact else -100.0


@loop
def _tally(work: Workspace, owner: Any, k: int) -> None:
    rx, log_gamma, log_phi = work.receivers[k], work.link[LOG_GAMMA, k], work.row[LOG_PHI]
    lowest, count, logs = _water_level(work, rx), 0.0, 0.0
    for i in range(len(log_phi)):
        held = (owner[i] == k) & (log_gamma[i] - log_phi[i] > lowest)
        count += 1.0 if held else 0.0
        logs += log_gamma[i] - log_phi[i] if held else 0.0
    rx.held, rx.logs = count, logs


@kernel
def _change(work: Workspace, k: int, i: int, sign: float) -> float:
    """What the Lagrangian gains if k takes (+1) or gives up (-1) subcarrier i."""
    if k == UNUSED:
        return 0.0
    rx = work.receivers[k]
    if rx.min_rate == 0:
        return sign * (work.link[BENEFIT, k, i] - subsidy(work, k))
    log_sinr = work.link[LOG_GAMMA, k, i] - work.row[LOG_PHI, i]
    if log_sinr <= _water_level(work, rx):
        # Still, a receiver that holds nothing at all must get something.
        return rx.omega * 1e3 if sign > 0 and rx.wins == 0 and log_sinr > -100 else 0.0
    gain = _worth(work, rx, rx.held + sign, rx.logs + sign * log_sinr)[0]
    gain -= _worth(work, rx, rx.held, rx.logs)[0]
    if work.state.exact:
        gain += sign * work.row[PHI, i] * work.link[INVERSE_GAMMA, k, i]
    return gain


@kernel
def _best_to_take(work: Workspace, owner: Any, k: int) -> tuple[float, int]:
    """The gain and subcarrier of k's best taking: the cheapest of each holder is a candidate."""
    key, held = work.row[KEY], work.row[HELD]
    benefit, log_gamma = work.link[BENEFIT, k], work.link[LOG_GAMMA, k]
    nudge = 1e-9 * work.receivers[k].omega
    for i in range(len(key)):
        key[i] = -vector.HUGE if owner[i] == k else benefit[i] + nudge * log_gamma[i] - held[i]
    best_gain, best = 0.0, 0
    while True:
        i = vector.argmax(key)
        if key[i] == -vector.HUGE:
            break
        holder = owner[i]
        gain = _change(work, k, i, 1.0) + _change(work, holder, i, -1.0)
        if gain > best_gain:
            best_gain, best = gain, i
        if holder == UNUSED or work.receivers[holder].min_rate == 0:
            break
        for j in range(len(key)):
            key[j] = -vector.HUGE if owner[j] == holder else key[j]
    return best_gain, best


@kernel
def _best_to_give(work: Workspace, owner: Any, k: int) -> tuple[float, int, int]:
    """The gain, subcarrier and taker of k's best release."""
    key, top, second, benefit = (
        work.row[KEY],
        work.row[TOP],
        work.row[SECOND],
        work.link[BENEFIT, k],
    )
    for i in range(len(key)):
        other = second[i] if benefit[i] >= top[i] else top[i]
        key[i] = other - benefit[i] if (owner[i] == k) & (benefit[i] != 0) else -vector.HUGE
    i, taker = vector.argmax(key), UNUSED
    if key[i] == -vector.HUGE:
        return 0.0, i, taker
    for j in range(work.link.shape[1]):
        if j != k and benefit_of(work, j, i) > benefit_of(work, taker, i):
            taker = j
    return _change(work, k, i, -1.0) + _change(work, taker, i, 1.0), i, taker


@kernel
def fit_counts(work: Workspace, owner: Any) -> None:
    """Make the best exchange until none gains, and set each υ to match."""
    x, gamma = work.duals[X], gamma_index(work)
    receivers, subcarriers = work.link.shape[1:]
    for exchanges in range(2 * subcarriers):
        pressed = False
        for k in range(receivers):
            rx = work.receivers[k]
            if rx.min_rate > 0:
                _tally(work, owner, k)
                rx.pressed = x[gamma + 1 + k] > 0 or _worth(work, rx, rx.held, rx.logs)[1] > 0
                pressed |= rx.pressed
        if not pressed:
            break
        if exchanges == 0:
            rank_benefits(work)
            for i in range(subcarriers):
                work.row[HELD, i] = benefit_of(work, owner[i], i)
        best_gain, subcarrier, taker = 1e-7 * work.state.top_weight, UNUSED, UNUSED
        for k in range(receivers):
            if work.receivers[k].min_rate > 0 and work.receivers[k].pressed:
                gain, i = _best_to_take(work, owner, k)
                if gain > best_gain:
                    best_gain, subcarrier, taker = gain, i, k
                gain, i, other = _best_to_give(work, owner, k)
                if gain > best_gain:
                    best_gain, subcarrier, taker = gain, i, other
        if subcarrier == UNUSED:
            break
        hand_over(work, owner, subcarrier, taker)
        work.row[HELD, subcarrier] = benefit_of(work, taker, subcarrier)
    for k in range(receivers):
        rx = work.receivers[k]
        if rx.min_rate > 0 and rx.held > 0:
            x[gamma + 1 + k] = min(_worth(work, rx, rx.held, rx.logs)[1], 2 * rx.omega)
