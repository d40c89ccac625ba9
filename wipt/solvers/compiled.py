"""Driving the kernels: from SI units to theirs and back."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from wipt.model import Floats, System
from wipt.solvers import batch
from wipt.solvers.allocation.best import Best, new_best
from wipt.solvers.allocation.local import Attempt, new_attempt
from wipt.solvers.compiling import jit
from wipt.solvers.curved.course import certify_draws
from wipt.solvers.curved.intervals import new_intervals
from wipt.solvers.harvesters import working_efficiency
from wipt.solvers.problem import Problem, rate_unit, scaled_problem
from wipt.solvers.schemes import Scheme
from wipt.solvers.search.tree import Tree, new_tree


class _Workspace(NamedTuple):
    attempt: Attempt
    tree: Tree
    best: Best


# Setting up a workspace takes longer than solving a small draw, so the last few are used again.
_idle: deque[tuple[tuple[int, ...], _Workspace]] = deque(maxlen=8)
_idle_lock = threading.Lock()
_MOST_KEPT_LINKS = 10_000
_MOST_KEPT_NODES = 50_000


@contextmanager
def _workspace(problem: Problem, max_nodes: int) -> Iterator[_Workspace]:
    size, work = (*problem.gain.shape, max_nodes), None
    with _idle_lock:
        for place, (its_size, idle) in enumerate(_idle):
            if its_size == size:
                work = idle
                del _idle[place]
                break
    work = work or _Workspace(new_attempt(problem), new_tree(problem, max_nodes), new_best(problem))
    yield work
    if problem.gain.size <= _MOST_KEPT_LINKS and max_nodes <= _MOST_KEPT_NODES:
        with _idle_lock:
            _idle.append((size, work))


def run(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int, iterations: int
) -> batch.Output:
    """Solve a run of draws on this thread. The output is in SI units."""
    problem, out = scaled_problem(system, scheme), batch.new_output(gains, iterations)
    with _workspace(problem, max_nodes) as work:
        _solve(batch.new_task(gains, scheme.certified, gap, max_nodes), problem, work, out)
    to_si_units(system, scheme, out)
    # The solvers price the harvester's input, and (16) prices its output.
    w, efficiency = out.multipliers[:, 2 : gains.shape[2] + 2], working_efficiency(system)
    w /= np.where(efficiency > 0, efficiency, np.inf)
    return out


def search_boxes(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int
) -> Floats:
    """The boxes of ratios that the search of one draw makes: (boxes, lower or upper, receivers)."""
    problem, draws = scaled_problem(system, scheme), np.asarray(gains)[None]
    with _workspace(problem, max_nodes) as work:
        tree = work.tree
        tree.size = 0  # a draw may need no search
        task = batch.new_task(draws, scheme.certified, gap, max_nodes)
        _solve(task, problem, work, batch.new_output(draws, 0))
        return np.stack([tree.low[: tree.size], tree.high[: tree.size]], axis=1)


def _solve(task: batch.Task, problem: Problem, work: _Workspace, out: batch.Output) -> None:
    attempt, tree, best = work
    if task.certified and problem.harvesters.curved:
        intervals = new_intervals(problem, tree)
        jit.run(certify_draws, task, problem, attempt, tree, intervals, best, out)
        return
    done = 0
    if not task.certified:
        done = jit.run(batch.solve_without_search, task, problem, attempt, best, out)
    if done < len(task.gains):
        jit.run(batch.solve_with_search, task, done, problem, attempt, tree, best, out)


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
