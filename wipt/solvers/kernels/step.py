"""One Newton step: its direction under the bounds x >= 0, and how far Φ > 0 lets it go."""

import numpy as np

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index
from wipt.solvers.kernels.jit import kernel, loop
from wipt.solvers.kernels.workspace import (
    BARRIER,
    FREE,
    GRADIENT,
    INVERSE_PHI,
    LAMBDA,
    LEVEL,
    MOVING,
    RADIUS,
    RIGHT_SIDE,
    SCRATCH,
    SLOPE,
    SOLUTION,
    STEP,
    USED,
    Q,
    W,
    Workspace,
    X,
)


@kernel
def damp(work: Workspace, count: int) -> None:
    """Add slack / radius to the diagonal: it caps steps along flat directions, and fades out."""
    state, x, hessian = work.state, work.duals[X], work.matrix[0]
    price = x[Q] * state.priced * state.inefficiency + x[LAMBDA] + state.top_weight / state.cap
    for a in range(1, count):
        j = work.index[FREE, a]
        if j == LAMBDA:
            radius = 30 * price
        elif j < gamma_index(work):
            radius = 30 * max(price / max(work.receivers[j - W].peak, 1e-100), x[j])
        else:
            radius = 3 * state.top_weight
        work.duals[RADIUS, j] = radius
        hessian[a, a] = abs(hessian[a, a]) * (1 + 1e-13) + abs(work.duals[GRADIENT, j]) / radius


@kernel
def _solve_moving(work: Workspace, size: int) -> None:
    """Solve for the multipliers that still move, by an LDLᵀ factorisation."""
    hessian, factor, moving = work.matrix[0], work.matrix[1], work.index[MOVING]
    solution = work.duals[SOLUTION]
    for a in range(size):
        # The upper triangle keeps L·D, so that the inner loop is one product.
        for b in range(a + 1):
            value = hessian[moving[a], moving[b]]
            for c in range(b):
                value -= factor[c, a] * factor[b, c]
            if b < a:
                factor[b, a], factor[a, b] = value, value * factor[b, b]
            else:
                factor[a, a] = 1 / max(value, 1e-13 * hessian[moving[a], moving[a]], 1e-200)
        solution[a] = work.duals[RIGHT_SIDE, moving[a]]
        for c in range(a):
            solution[a] -= factor[a, c] * solution[c]
    for a in range(size - 1, -1, -1):
        solution[a] *= factor[a, a]
        for c in range(a + 1, size):
            solution[a] -= factor[c, a] * solution[c]


@kernel
def find_direction(work: Workspace, count: int, q_step: float) -> float:
    """Minimise the quadratic model, given q's step, and return the slope's fall along the step."""
    x, step, gradient = work.duals[X], work.duals[STEP], work.duals[GRADIENT]
    free, moving, solution = work.index[FREE], work.index[MOVING], work.duals[SOLUTION]
    vector.fill(step, 0.0)
    step[Q] = q_step
    size = count - 1
    for a in range(size):
        moving[a] = a + 1
    while size > 0:
        for m in range(size):
            a = moving[m]
            residual = -gradient[free[a]]
            for b in range(count):
                residual -= work.matrix[0, max(a, b), min(a, b)] * step[free[b]]
            work.duals[RIGHT_SIDE, a] = residual
        _solve_moving(work, size)
        reach = 1.0
        for m in range(size):
            j = free[moving[m]]
            if x[j] + step[j] + reach * solution[m] < 0:
                reach = (x[j] + step[j]) / -solution[m]
        kept = 0
        for m in range(size):
            j = free[moving[m]]
            if x[j] + step[j] + reach * solution[m] * (1 + 1e-12) <= 0 and solution[m] < 0:
                step[j] = -x[j]
            else:
                step[j] += reach * solution[m]
                moving[kept] = moving[m]
                kept += 1
        size = kept if kept < size and reach < 1 else 0
    decrement = 0.0
    for a in range(1, count):
        decrement -= gradient[free[a]] * step[free[a]]
    return decrement


@kernel
def trusted_length(work: Workspace, count: int) -> float:
    """How much of the step keeps every multiplier within a few radii."""
    length = 1.0
    for a in range(1, count):
        j = work.index[FREE, a]
        if work.duals[STEP, j] * length > 3 * work.duals[RADIUS, j]:
            length = 3 * work.duals[RADIUS, j] / work.duals[STEP, j]
    return length


@loop
def steepest_price_fall(work: Workspace, count: int) -> tuple[float, float]:
    """The largest share by which the full step lowers a Φ, and that subcarrier's water level."""
    fall, inverse_phi, used = work.row[SCRATCH], work.row[INVERSE_PHI], work.row[USED]
    vector.fill(fall, 0.0)
    for a in range(count):
        j = work.index[FREE, a]
        if j < gamma_index(work) and work.duals[STEP, j] != 0:
            vector.add_scaled(fall, -work.duals[STEP, j], work.row[SLOPE + j])
    for i in range(len(fall)):
        fall[i] *= inverse_phi[i] * used[i]
    steepest = vector.largest(fall)
    if steepest < 0.1:
        return steepest, 0.0
    i = vector.argmax(fall)
    return steepest, work.row[LEVEL, i] + work.row[BARRIER, i]


@kernel
def first_length(decrement: float, fall: float, level: float) -> float:
    """Minimise a model of the dual along the step: a parabola plus that one -level·log Φ."""
    if fall < 0.1:
        return 1.0
    rest = max(decrement - level * fall**2, 0.0)
    middle = decrement * fall + rest + level * fall**2
    root = np.sqrt(max(middle**2 - 4 * rest * fall * decrement, 0.0))
    return min(2 * decrement / (middle + root), 0.99 / fall, 1.0)
