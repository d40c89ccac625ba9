"""Driving the kernels: from SI units to theirs and back."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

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
from wipt.solvers.search.tree import new_tree


class _Workspace:
    """One thread's memory. Making it takes longer than solving a small draw, so it is reused."""

    def __init__(self, system: System, scheme: Scheme, max_nodes: int) -> None:
        self.size, self.source = (*system.noise.shape, max_nodes), (system, scheme)
        self.problem = problem = scaled_problem(system, scheme)
        self.attempt, self.best = new_attempt(problem), new_best(problem)
        self.tree = new_tree(problem, max_nodes)


_idle: deque[_Workspace] = deque(maxlen=8)
_idle_lock = threading.Lock()
_MOST_KEPT_LINKS = 10_000
_MOST_KEPT_NODES = 50_000


@contextmanager
def _workspace(system: System, scheme: Scheme, max_nodes: int) -> Iterator[_Workspace]:
    with _idle_lock:
        work = next((w for w in _idle if w.size == (*system.noise.shape, max_nodes)), None)
        if work is not None:
            _idle.remove(work)
    work = work or _Workspace(system, scheme, max_nodes)
    if work.source != (system, scheme):  # a system equals only itself
        work.problem, work.source = scaled_problem(system, scheme), (system, scheme)
    yield work
    if system.noise.size <= _MOST_KEPT_LINKS and max_nodes <= _MOST_KEPT_NODES:
        with _idle_lock:
            _idle.append(work)


def run(
    system: System,
    scheme: Scheme,
    gains: Floats,
    gap: float,
    max_nodes: int,
    iterations: int,
    power: Floats,
    receiver: NDArray[np.int64],
) -> batch.Output:
    """Solve a run of draws on this thread. The output is in SI units, and fills the last two."""
    out = batch.new_output(power, receiver, gains.shape[2], iterations)
    with _workspace(system, scheme, max_nodes) as work:
        _solve(batch.new_task(gains, scheme.certified, gap, max_nodes), work, out)
    to_si_units(system, scheme, out)
    # The solvers price the harvester's input, and (16) prices its output.
    w, efficiency = out.multipliers[:, 2 : gains.shape[2] + 2], working_efficiency(system)
    w /= np.where(efficiency > 0, efficiency, np.inf)
    return out


def search_boxes(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int
) -> Floats:
    """The boxes of ratios that the search of one draw makes: (boxes, lower or upper, receivers)."""
    task = batch.new_task(np.asarray(gains)[None], scheme.certified, gap, max_nodes)
    subcarriers, receivers = system.noise.shape
    power = np.empty((1, subcarriers))
    work = _Workspace(system, scheme, max_nodes)
    _solve(task, work, batch.new_output(power, np.empty_like(power, np.int64), receivers, 0))
    return np.stack([work.tree.low[: work.tree.size], work.tree.high[: work.tree.size]], axis=1)


def _solve(task: batch.Task, work: _Workspace, out: batch.Output) -> None:
    problem, attempt, tree, best = work.problem, work.attempt, work.tree, work.best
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
