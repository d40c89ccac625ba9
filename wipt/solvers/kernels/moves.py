"""Local search over the ratios, one receiver at a time, in place of all N^K combinations.

At fixed multipliers, the change in the Lagrangian is the most that a move can gain. Only a move
that promises a gain is solved, and that solve ends as soon as the dual refutes it.
"""

from typing import Any

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import evaluate_inside, harvestable
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.links import apply_ratios
from wipt.solvers.kernels.newton import CONVERGED, minimise
from wipt.solvers.kernels.refresh import move_credit
from wipt.solvers.kernels.rounding import rank_benefits
from wipt.solvers.kernels.splitting import (
    demand,
    log_sinr_change,
    mode_at_least,
    mode_at_most,
    needed_ratio,
    set_ratio,
)
from wipt.solvers.kernels.workspace import (
    BENEFIT,
    INVERSE_GAMMA,
    INVERSE_PHI,
    LEVEL,
    LOG_GAMMA,
    LOG_PHI,
    PHI,
    SAVED,
    SCRATCH,
    SECOND,
    SLOPE,
    TOP,
    Q,
    W,
    Workspace,
    X,
)

LEAST_GAIN = 2e-4
NO_MOVE = -1.0
# Kinds of move: to the highest ratio, one step up, one step down, and down to what C1 needs.
HARVEST_ONLY, UP, DOWN, NEEDED = range(MOVES := 4)


@kernel
def _target(work: Workspace, rx: Any, move: int) -> float:
    """The ratio that this kind of move leads to."""
    needed = min(max(needed_ratio(rx) * (1 - 1e-6), rx.least), rx.most)
    silent = rx.count < 0.5 and rx.ratio > rx.most - 0.05
    ratio = NO_MOVE
    if move == HARVEST_ONLY:
        ratio = rx.most if rx.min_rate == 0 and not silent else NO_MOVE
    elif not work.state.discrete:
        if silent:
            ratio = needed if move == NEEDED else ((needed, rx.least)[move - UP] + rx.most) / 2
    elif move == UP:
        ratio = mode_at_least(work.ratios, rx.ratio + 1e-12)
        ratio = NO_MOVE if ratio == rx.most and rx.min_rate == 0 else ratio
    else:
        ratio = mode_at_most(work.ratios, rx.ratio - 1e-12)
        if move == NEEDED:
            lowest = mode_at_least(work.ratios, needed)
            ratio = lowest if lowest < ratio else NO_MOVE
    return ratio if rx.least <= ratio <= rx.most and ratio != rx.ratio else NO_MOVE


@loop
def _benefit_change(work: Workspace, k: int, shift: float) -> float:
    """The change in the best benefits if k's log SINR moved by `shift`. Counts what k would win."""
    rx, top, second = work.receivers[k], work.row[TOP], work.row[SECOND]
    benefit, log_gamma, log_phi = work.link[BENEFIT, k], work.link[LOG_GAMMA, k], work.row[LOG_PHI]
    inverse_gamma, phi = work.link[INVERSE_GAMMA, k], work.row[PHI]
    omega, offset = rx.omega, vector.log(rx.omega) + shift
    exact = work.state.exact
    shrink = (
        vector.exp_of_negative(-shift)
        if shift > 0
        else 1 / vector.exp_of_negative(max(shift, -39.0))
    )
    if exact and shift > 30:
        exact = False  # a silent receiver's 1/Γ carries no information; high SINR is close enough
    change = wins = 0.0
    for i in range(len(top)):
        rate = offset + log_gamma[i] - log_phi[i]
        moved = omega * (rate - 1)
        if exact:
            moved = moved + phi[i] * inverse_gamma[i] * shrink if rate > 0 else 0.0
        other = second[i] if benefit[i] >= top[i] else top[i]
        change += max(moved, other) - top[i]
        wins += 1.0 if moved > other else 0.0
    rx.wins = int(wins)
    return change


@loop
def _cost_of_shortfall(work: Workspace, k: int, shortfall: float) -> float:
    """What delivering this much more power to k costs at least, beyond its present price."""
    slope, inverse_phi, level = work.row[SLOPE + W + k], work.row[INVERSE_PHI], work.row[LEVEL]
    fall = work.row[SCRATCH]
    bend = 1e-300
    for i in range(len(fall)):
        fall[i] = -slope[i] * inverse_phi[i]
        bend += level[i] * fall[i] * fall[i]
    rise = min(0.6 * shortfall / bend, 0.85 / max(vector.largest(fall), 1e-300))
    regained = 0.0
    for i in range(len(fall)):
        share = rise * fall[i]
        regained += level[i] * share * share / (2 - 4 / 3 * share - 0.4 * share * share)
    return max(rise * shortfall - regained, 0.0)


@kernel
def _promise(work: Workspace, k: int, ratio: float, enough: float) -> float:
    """About the most that moving k to `ratio` can gain."""
    state, rx, x = work.state, work.receivers[k], work.duals[X]
    gain = x[Q] * harvestable(state, rx) * (ratio - rx.ratio)
    gain += x[W + k] * (demand(rx, rx.ratio) - demand(rx, ratio))
    if ratio > rx.ratio and gain <= enough:
        return gain
    gain += _benefit_change(work, k, log_sinr_change(rx, rx.decode_at, ratio))
    gain -= rx.omega * rx.correction
    if gain > enough and demand(rx, ratio) > rx.collected and ratio < rx.ratio:
        gain -= _cost_of_shortfall(work, k, demand(rx, ratio) - rx.collected)
    return gain


@kernel
def _try_move(work: Workspace, k: int, ratio: float) -> bool:
    """Solve with k at `ratio`; keep the result if it is better, else go back."""
    state, x, receivers = work.state, work.duals[X], work.link.shape[1]
    softness, temperature = state.softness, state.temperature
    floor, floor_q, value = state.floor, state.floor_q, state.primal
    vector.copy(work.duals[SAVED], x)
    for j in range(receivers):
        work.receivers[receivers + j] = work.receivers[j]
    rx = work.receivers[k]
    _benefit_change(work, k, log_sinr_change(rx, rx.decode_at, ratio))
    rx.mass = 0.0 if ratio == rx.most else max(rx.wins, 1.0)
    move_credit(work, k, rx.credit_at, ratio)
    set_ratio(rx, ratio)
    apply_ratios(work)
    state.floor, state.floor_q = value + (state.bound - value) / 2, x[Q]
    converged = minimise(work) == CONVERGED
    gain = state.primal - value + (x[Q] - state.floor_q) * state.consumed
    state.floor, state.floor_q = floor, floor_q
    if converged and gain > 0:
        return True
    state.softness, state.temperature = softness, temperature
    vector.copy(x, work.duals[SAVED])
    for j in range(receivers):
        work.receivers[j] = work.receivers[receivers + j]
    apply_ratios(work)
    evaluate_inside(work)
    return False


@kernel
def improve_ratios(work: Workspace) -> None:
    """Make the most promising move until none is left, in at most 4K + 4 solves."""
    receivers = work.link.shape[1]
    for _ in range(4 * receivers + 4):
        rank_benefits(work)
        best_gain, best_k, best_move, best_ratio = LEAST_GAIN * work.state.scale, -1, 0, 0.0
        for k in range(receivers):
            rx = work.receivers[k]
            rx.signal = rx.signal if work.state.splitting else rx.collected - rx.ambient
            for move in range(MOVES):
                ratio = NO_MOVE if rx.tried >> move & 1 else _target(work, rx, move)
                if ratio != NO_MOVE:
                    gain = _promise(work, k, ratio, best_gain)
                    if gain > best_gain:
                        best_gain, best_k, best_move, best_ratio = gain, k, move, ratio
        if best_k < 0:
            return
        rx = work.receivers[best_k]
        if not _try_move(work, best_k, best_ratio):
            rx.tried |= 1 << best_move
        elif work.state.discrete:
            rx.tried = _way_back(best_move)
        else:
            rx.tried = (1 << MOVES) - 1


@kernel
def _way_back(move: int) -> int:
    """The move that would undo this one, as a bit."""
    return 1 << DOWN if move == UP else 1 << UP if move == DOWN else 0
