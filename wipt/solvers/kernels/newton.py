"""Minimising the dual, with Dinkelbach's update of q and the cooling woven into Newton's method.

An outer step (new q, temperature or ratios) is taken as soon as the multipliers are accurate
enough for it, and the Hessian predicts how they must follow.
"""

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import evaluate, evaluate_inside, gamma_index
from wipt.solvers.kernels.hessian import choose_free, fill_hessian
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.refresh import drift, refresh
from wipt.solvers.kernels.splitting import demand
from wipt.solvers.kernels.step import (
    damp,
    find_direction,
    first_length,
    steepest_price_fall,
    trusted_length,
)
from wipt.solvers.kernels.workspace import GRADIENT, LAMBDA, ORIGIN, STEP, Q, W, Workspace, X

CONVERGED, BELOW_FLOOR, STALLED = range(3)
MAX_STEPS = 200
MAX_REFRESHES = 25
MAX_WARMINGS = 10
FIRST_SOFTNESS = 0.25  # the temperature, as a share of the largest ω
VIOLATION = 1e-8


@kernel
def most_consumed(work: Workspace) -> float:
    """No allocation consumes more."""
    return 1 + work.state.priced * work.state.inefficiency * work.state.cap


@kernel
def _constraints_hold(work: Workspace) -> bool:
    state, slack, gamma = work.state, work.duals[GRADIENT], gamma_index(work)
    holds = slack[LAMBDA] >= -VIOLATION * state.cap
    holds &= state.min_sum_rate == 0 or slack[gamma] >= -VIOLATION * state.min_sum_rate
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        size = demand(rx, rx.ratio)
        if state.splitting and 0 < rx.ratio < 0.5 * rx.most:
            size *= min((1 - rx.ratio) / rx.ratio, 1e6)  # the final ratio absorbs this at no cost
        holds &= slack[W + k] >= -VIOLATION * size
        holds &= rx.min_rate == 0 or slack[gamma + 1 + k] >= -VIOLATION * rx.min_rate
    return holds


@kernel
def _harvest_residual(work: Workspace) -> float:
    """The priced slack of C1. While it is large, a step may yet break another receiver's C1."""
    residual = 0.0
    for j in range(W, gamma_index(work)):
        residual += abs(work.duals[X, j] * work.duals[GRADIENT, j])
    return residual


@kernel
def _move(work: Workspace, length: float) -> None:
    x = work.duals[X]
    for j in range(len(x)):
        x[j] = max(work.duals[ORIGIN, j] + length * work.duals[STEP, j], 0.0)


@kernel
def _line_search(work: Workspace, count: int, decrement: float) -> float:
    """Backtrack until the dual falls. Returns the share of the first length taken; 0 if none."""
    state = work.state
    fall, level = steepest_price_fall(work, count)
    first = length = min(first_length(decrement, fall, level), trusted_length(work, count))
    before, rounding = state.smooth, 1e-10 * state.scale + 1e-13 * state.top_weight
    vector.copy(work.duals[ORIGIN], work.duals[X])
    for _ in range(40):
        _move(work, length)
        shrink = 0.3
        if evaluate(work):
            rise = state.smooth - before
            if rise <= rounding - 1e-3 * length * decrement:
                return length / first
            shrink = min(max(0.5 * length * decrement / (rise + length * decrement), 0.1), 0.5)
        length *= shrink
    _move(work, 0.0)
    evaluate(work)
    return 0.0


@kernel
def _outer_step(work: Workspace, count: int, q_step: float) -> bool:
    state = work.state
    find_direction(work, count, q_step)
    fall, _ = steepest_price_fall(work, count)
    vector.copy(work.duals[ORIGIN], work.duals[X])
    _move(work, min(trusted_length(work, count), 0.7 / max(fall, 0.1)))
    if state.splitting:
        refresh(work)
    state.temperature = state.softness * state.top_weight
    return evaluate_inside(work)


@kernel
def minimise(work: Workspace) -> int:
    """Iterate from the current multipliers, and say how it ended."""
    state, x = work.state, work.duals[X]
    if not evaluate_inside(work):
        return STALLED
    outer_steps, warmings, patience = 0, 0, 0.5
    for _ in range(MAX_STEPS):
        if state.bound < state.floor - (x[Q] - state.floor_q) * most_consumed(work):
            return BELOW_FLOOR
        count = choose_free(work)
        fill_hessian(work, count)
        damp(work, count)
        decrement = find_direction(work, count, 0.0)
        if not decrement < vector.HUGE:
            return STALLED

        value = state.primal - decrement / 2
        accuracy = state.tolerance * state.scale
        if state.deciding:
            accuracy = max(state.tolerance * x[Q] * state.consumed, 1e-9 * state.scale)
            accuracy = max(accuracy, min(0.3 * abs(value), 2e-3 * state.scale))
        q_step = max(value / state.consumed, state.floor_q - x[Q]) if state.follow else 0.0
        blur = 0.0 if state.assigned else state.bound - state.primal
        stale = drift(work) if outer_steps < MAX_REFRESHES else 0.0
        error = max(abs(q_step) * state.consumed, blur, stale)
        drifted = not 0.3 < state.softness * state.top_weight / state.temperature < 2

        if error <= accuracy:
            # Near Φ = 0 the decrement stays about ω however far the minimum is.
            close = decrement <= min(0.2 * accuracy, 0.2 * state.top_weight)
            if close and (
                _constraints_hold(work)
                if state.assigned
                else _harvest_residual(work) <= 3 * accuracy
            ):
                return CONVERGED
        ready = error > accuracy and decrement <= min(patience * error, 0.02 * state.scale)
        if ready or (drifted and not state.assigned):
            if blur > accuracy:
                state.softness *= min(max(0.8 * np.sqrt(accuracy / blur), 0.25), 0.7)
            outer_steps += 1
            if outer_steps > 5:
                patience *= 0.7
            if not _outer_step(work, count, q_step if decrement <= error else 0.0):
                return STALLED
            continue
        taken = _line_search(work, count, decrement) if decrement > 0 else 0.0
        if taken < 0.03 and not state.assigned and warmings < MAX_WARMINGS:
            # The step ran into kinks that are too sharp this far from the minimum.
            warmings += 1
            state.softness = min(5 * state.softness, FIRST_SOFTNESS)
            state.temperature = state.softness * state.top_weight
            evaluate(work)
        elif taken == 0:
            return STALLED
    return STALLED
