"""From the dual's shares to one receiver for each subcarrier."""

from collections.abc import Sequence

import numpy as np

from wipt.solvers.allocation.ranking import Ranking, new_ranking
from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Indices, Mutable, Record, Row, zeros
from wipt.solvers.dual.iterate import Iterate
from wipt.solvers.dual.relaxation import Relaxation
from wipt.solvers.problem import Problem

UNUSED = -1
TIE_DEGREES = 6.0


class Holding(Record):
    """What one receiver holds."""

    count: float = 0.0
    # Kept by the exchanges, for a delay-constrained receiver:
    lit: float = 0.0  # its subcarriers above the water level
    logs: float = 0.0  # their sum of log(Γ/Φ)
    pressed: bool = False  # whether C5 binds


class Assignment(Record):
    owner: Indices  # of each subcarrier, or UNUSED
    receivers: Sequence[Holding]
    # Kept by the exchanges:
    benefit: Row  # of each subcarrier to its owner
    ranking: Ranking


def new_assignment(problem: Problem) -> Assignment:
    return Assignment(
        owner=np.zeros(problem.subcarriers, np.int64),
        receivers=Holding.table(len(problem.receivers)),
        benefit=zeros(problem.subcarriers),
        ranking=new_ranking(problem.subcarriers),
    )


@loop
def assign_best(relaxation: Relaxation, iterate: Iterate, assignment: Mutable[Assignment]) -> None:
    """Rule (26), except that a subcarrier without benefit stays unused."""
    owner, top = assignment.owner, iterate.spare
    vector.fill(top, -vector.HUGE if relaxation.exact else 0.0)
    for i in range(len(owner)):
        owner[i] = UNUSED
    nudge = 1e-12 * iterate.top_weight if relaxation.exact else 0.0
    for k in range(len(iterate.receivers)):
        benefit, log_gamma = iterate.benefit[k], relaxation.log_gamma[k]
        log_omega = iterate.receivers[k].log_omega
        for i in range(len(owner)):
            # Among receivers that would send nothing, prefer the one closest to sending.
            value = benefit[i] + nudge * (log_omega + log_gamma[i])
            owner[i] = k if value > top[i] else owner[i]
            top[i] = vector.larger(top[i], value)
    for k in range(len(iterate.receivers)):
        count = 0
        for i in range(len(owner)):
            count += owner[i] == k
        assignment.receivers[k].count = count


@inline
def benefit_of(iterate: Iterate, k: int, i: int) -> float:
    return 0.0 if k == UNUSED else iterate.benefit[k, i]


@inline
def hand_over(i: int, k: int, assignment: Mutable[Assignment]) -> None:
    if assignment.owner[i] != UNUSED:
        assignment.receivers[assignment.owner[i]].count -= 1
    if k != UNUSED:
        assignment.receivers[k].count += 1
    assignment.owner[i] = k


@kernel
def _shortage(iterate: Iterate, assignment: Assignment, k: int) -> float:
    """How many subcarriers fewer than its shares this choice now holds."""
    if k != UNUSED:
        return iterate.receivers[k].count - assignment.receivers[k].count
    surplus = 0.0
    for j in range(len(iterate.receivers)):
        surplus += assignment.receivers[j].count - iterate.receivers[j].count
    return surplus


@loop
def split_ties(
    relaxation: Relaxation, iterate: Iterate, strictly: bool, assignment: Mutable[Assignment]
) -> None:
    """Share out near-ties as the dual does: on a flat channel, (26) gives one receiver all."""
    owner, key = assignment.owner, iterate.spare
    for k in range(0 if relaxation.exact else UNUSED, len(iterate.receivers)):
        short = _shortage(iterate, assignment, k)
        tolerated = 0.1 * len(owner) if k == UNUSED else 0.3 * iterate.receivers[k].count
        if short <= (0.5 if strictly else max(1.5, tolerated)):
            continue
        for i in range(len(owner)):
            loss = benefit_of(iterate, owner[i], i) - benefit_of(iterate, k, i)
            key[i] = -vector.HUGE if owner[i] == k else -loss
        while short > 0.5:
            i = vector.argmax(key)
            if key[i] < -TIE_DEGREES * iterate.temperature:
                break
            key[i] = -vector.HUGE
            if _shortage(iterate, assignment, owner[i]) < 0:
                hand_over(i, k, assignment)
                short -= 1
