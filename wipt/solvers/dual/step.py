"""One Newton step: its direction under the bounds x >= 0, and how far Φ > 0 lets it go."""

import math

from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, kernel, loop
from wipt.solvers.compiling.records import Mutable, Row
from wipt.solvers.dual.iterate import LAMBDA, Iterate, Newton, Q, W, price_slope
from wipt.solvers.dual.relaxation import Relaxation
from wipt.solvers.problem import Problem

MOST_RELEASES = 2


@kernel
def damp(problem: Problem, iterate: Iterate, newton: Mutable[Newton]) -> None:
    """Add slack / radius to the diagonal: it caps steps along flat directions, and fades out."""
    x, hessian = iterate.x, newton.hessian
    counts = len(x.all) - 2 * len(x.w)
    price = x.q * problem.inefficiency + x.lam + iterate.top_weight / problem.cap
    for a in range(1, newton.count):
        j = newton.free[a]
        slack = abs(iterate.slack.all[j])
        if j == LAMBDA:
            radius = 30 * price
        elif a < newton.prices:
            radius = 30 * max(price / max(problem.receivers[j - W].peak, 1e-100), x.all[j])
        else:
            # Once shares are 0 or 1, a count's slack and curvature are mere rounding errors.
            radius, slack = 3 * iterate.top_weight, slack + (1e-3 if j >= counts else 0.0)
        newton.radius[j] = radius
        hessian[a, a] = abs(hessian[a, a]) * (1 + 1e-13) + slack / radius


@kernel
def _solve_moving(newton: Newton, size: int) -> None:
    """Solve for the first `size` multipliers that still move, by an LDLᵀ factorisation."""
    hessian, factor, moving, solution = (
        newton.hessian,
        newton.factor,
        newton.moving,
        newton.solution,
    )
    for a in range(size):
        # The upper triangle keeps L·D, so that the inner loop is one product.
        for b in range(a + 1):
            value = hessian[moving[a], moving[b]]
            for c in range(b):
                value -= factor[c, a] * factor[b, c]
            if b < a:
                factor[b, a], factor[a, b] = value, value * factor[b, b]
            else:
                factor[a, a] = 1 / max(value, max(1e-13 * hessian[moving[a], moving[a]], 1e-200))
        solution[a] = newton.right_side[a]
        for c in range(a):
            solution[a] -= factor[a, c] * solution[c]
    for a in range(size - 1, -1, -1):
        solution[a] *= factor[a, a]
        for c in range(a + 1, size):
            solution[a] -= factor[c, a] * solution[c]


@inline
def _model_pull(gradient: Row, newton: Newton, a: int) -> float:
    """Minus the model's slope in free multiplier a, at the step so far."""
    pull = -gradient[newton.free[a]]
    for b in range(newton.count):
        pull -= newton.hessian[max(a, b), min(a, b)] * newton.step[newton.free[b]]
    return pull


@kernel
def _advance(x: Row, gradient: Row, size: int, newton: Mutable[Newton]) -> int:
    """Go to the model's minimum in the moving multipliers, or until one reaches 0 and stays.

    Returns how many still move.
    """
    step, free, moving, solution = newton.step, newton.free, newton.moving, newton.solution
    for m in range(size):
        newton.right_side[m] = _model_pull(gradient, newton, moving[m])
    _solve_moving(newton, size)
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
    return kept


@kernel
def find_direction(x: Row, gradient: Row, q_step: float, newton: Mutable[Newton]) -> float:
    """Minimise the quadratic model, given q's step, and return the slope's fall along the step."""
    step, free, moving = newton.step, newton.free, newton.moving
    for j in range(len(step)):
        step[j] = 0.0
    step[Q] = q_step
    size = newton.count - 1
    for a in range(size):
        moving[a] = a + 1
    for _ in range(MOST_RELEASES + 1):
        before = size + 1
        while 0 < size < before:
            before, size = size, _advance(x, gradient, size, newton)
        if size == newton.count - 1:
            break
        # A multiplier that stopped at 0 may want to rise again, now that others have stopped too.
        before, size = size, 0
        for a in range(1, newton.count):
            if x[free[a]] + step[free[a]] > 0 or _model_pull(gradient, newton, a) > 0:
                moving[size] = a
                size += 1
        if size <= before:
            break
    decrement = 0.0
    for a in range(1, newton.count):
        decrement -= gradient[free[a]] * step[free[a]]
    return decrement


@kernel
def trusted_length(newton: Newton) -> float:
    """How much of the step keeps every multiplier within a few radii."""
    length = 1.0
    for a in range(1, newton.count):
        j = newton.free[a]
        if newton.step[j] * length > 3 * newton.radius[j]:
            length = 3 * newton.radius[j] / newton.step[j]
    return length


@loop
def steepest_price_fall(
    problem: Problem, relaxation: Relaxation, iterate: Iterate
) -> tuple[float, float]:
    """The largest share by which the full step lowers a Φ, and that subcarrier's water level."""
    newton, fall, inverse_phi = iterate.newton, iterate.spare, iterate.inverse_phi
    vector.fill(fall, 0.0)
    for a in range(newton.prices):
        j = newton.free[a]
        if newton.step[j] != 0:
            sign, slope = price_slope(problem, relaxation, j)
            vector.add_scaled(fall, -sign * newton.step[j], slope)
    for i in range(len(fall)):
        fall[i] *= inverse_phi[i] * relaxation.used[i]
    steepest = vector.largest(fall)
    if steepest < 0.1:
        return steepest, 0.0
    i = vector.argmax(fall)
    return steepest, iterate.level[i] + iterate.barrier[i]


@inline
def first_length(decrement: float, fall: float, level: float) -> float:
    """Minimise a model of the dual along the step: a parabola plus that one -level·log Φ."""
    if fall < 0.1:
        return 1.0
    rest = max(decrement - level * fall * fall, 0.0)
    middle = decrement * fall + rest + level * fall * fall
    root = math.sqrt(max(middle * middle - 4 * rest * fall * decrement, 0.0))
    return min(2 * decrement / (middle + root), min(0.99 / fall, 1.0))
