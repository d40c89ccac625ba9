"""From the dual's shares to one receiver for each subcarrier."""

from typing import Any

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.workspace import (
    BENEFIT,
    KEY,
    LOG_GAMMA,
    SECOND,
    TOP,
    Workspace,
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
def benefit_of(work: Workspace, k: int, i: int) -> float:
    return 0.0 if k == UNUSED else work.link[BENEFIT, k, i]


@kernel
def hand_over(work: Workspace, owner: Any, i: int, k: int) -> None:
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
    """Share out near-ties as the dual does: on a flat channel, (26) gives one receiver all."""
    receivers, subcarriers = work.link.shape[1:]
    key = work.row[KEY]
    for k in range(0 if work.state.exact else UNUSED, receivers):
        short = _shortage(work, k)
        held = work.receivers[k].count if k != UNUSED else short
        if short <= (0.5 if strictly else max(1.5, 0.3 * held, 0.1 * subcarriers * (k == UNUSED))):
            continue
        for i in range(subcarriers):
            loss = benefit_of(work, owner[i], i) - benefit_of(work, k, i)
            key[i] = -vector.HUGE if owner[i] == k else -loss
        while short > 0.5:
            i = vector.argmax(key)
            if key[i] < -TIE_DEGREES * work.state.temperature:
                break
            key[i] = -vector.HUGE
            if _shortage(work, owner[i]) < 0:
                hand_over(work, owner, i, k)
                short -= 1


@loop
def rank_benefits(work: Workspace) -> None:
    """Each subcarrier's best and second-best benefit; leaving it unused is worth 0."""
    top, second = work.row[TOP], work.row[SECOND]
    vector.fill(top, 0.0)
    vector.fill(second, 0.0)
    for k in range(work.link.shape[1]):
        benefit = work.link[BENEFIT, k]
        for i in range(len(top)):
            second[i] = max(second[i], min(top[i], benefit[i]))
            top[i] = max(top[i], benefit[i])
