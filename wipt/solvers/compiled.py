"""Driving the kernels: from SI units to theirs and back."""

import numpy as np

from wipt.model import Floats, System
from wipt.solvers import batch
from wipt.solvers.allocation.best import new_best
from wipt.solvers.allocation.local import new_attempt
from wipt.solvers.compiling import jit
from wipt.solvers.curved.course import certify_draws
from wipt.solvers.curved.intervals import new_intervals
from wipt.solvers.harvesters import working_efficiency
from wipt.solvers.problem import rate_unit, scaled_problem
from wipt.solvers.schemes import Scheme
from wipt.solvers.search.tree import Tree, new_tree


def run(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int, iterations: int
) -> batch.Output:
    """Solve a run of draws on this thread. The output is in SI units."""
    out, _ = _solve(system, scheme, gains, gap, max_nodes, iterations)
    to_si_units(system, scheme, out)
    # The solvers price the harvester's input, and (16) prices its output.
    w, efficiency = out.multipliers[:, 2 : gains.shape[2] + 2], working_efficiency(system)
    w /= np.where(efficiency > 0, efficiency, np.inf)
    return out


def search_boxes(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int
) -> Floats:
    """The boxes of ratios that the search of one draw makes: (boxes, lower or upper, receivers)."""
    _, tree = _solve(system, scheme, np.asarray(gains)[None], gap, max_nodes, 0)
    if tree is None:
        return np.empty((0, 2, gains.shape[1]))
    return np.stack([tree.low[: tree.size], tree.high[: tree.size]], axis=1)


def _solve(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int, iterations: int
) -> tuple[batch.Output, Tree | None]:
    flat = np.ascontiguousarray(gains, float).reshape(len(gains), -1)
    task = batch.Task(gains=flat, certified=scheme.certified, gap=gap, max_nodes=max_nodes)
    problem, out = scaled_problem(system, scheme), batch.new_output(gains, iterations)
    attempt, best = new_attempt(problem), new_best(problem)
    done = 0
    if not scheme.certified:
        done = jit.run(batch.solve_without_search, task, problem, attempt, best, out)
    if done == len(gains):
        return out, None
    tree = new_tree(problem, max_nodes)
    if system.curves and scheme.certified:
        jit.run(
            certify_draws, task, problem, attempt, tree, new_intervals(problem, tree), best, out
        )
    else:
        jit.run(batch.solve_with_search, task, done, problem, attempt, tree, best, out)
    return out, tree


def to_si_units(system: System, scheme: Scheme, out: batch.Output) -> None:
    """The ceiling becomes bit/J, or bit/s where the consumption does not count."""
    weight, prices = system.weights.max(), len(system.weights) + 2
    capacity = weight * rate_unit(system)
    efficiency = capacity / system.circuit_power
    out.power[:] *= system.circuit_power
    out.multipliers[:, 0] *= scheme.minds_consumption
    out.multipliers[:, :prices] *= efficiency
    out.multipliers[:, prices:] *= weight
    out.approximate[:] *= efficiency
    out.history[:] *= efficiency
    out.ceiling[:] *= efficiency if scheme.minds_consumption else capacity
