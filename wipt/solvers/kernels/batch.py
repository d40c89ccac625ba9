"""The entry from Python: each scheme's course on one draw, over a run of draws."""

from typing import Any, NamedTuple

from wipt.model import Floats
from wipt.solvers.kernels import vector
from wipt.solvers.kernels.heuristic import FOLLOW_Q, solve_locally
from wipt.solvers.kernels.jit import entry, kernel, source_fingerprint
from wipt.solvers.kernels.links import load
from wipt.solvers.kernels.search import refutes, search
from wipt.solvers.kernels.start import start
from wipt.solvers.kernels.tree import Tree, plant, remember
from wipt.solvers.kernels.workspace import BEST, BEST_OWNER, BEST_POWER, Workspace

SOLVED, INFEASIBLE, NOT_FOUND, LIMIT = range(4)
DINKELBACH_TOLERANCE = 1e-6
RESCUE_GAP = 0.02


class Task(NamedTuple):
    exact: bool
    certify: bool
    gap: float
    max_nodes: int


class Output(NamedTuple):
    """One row for each draw, in the kernels' units; zeros where nothing was found."""

    status: Any
    found: Any
    power: Floats
    receiver: Any
    ratio: Floats
    multipliers: Floats
    approximate: Floats
    ceiling: Floats
    nodes: Any
    evaluations: Any
    history: Floats  # no columns unless Table I is followed to the letter


@kernel
def _rescue(work: Workspace, tree: Tree, task: Task) -> int:
    """After a failed local search: prove that nothing is feasible, or look by the exact rates."""
    state = work.state
    state.tolerance = 1e-4
    plant(work, tree)
    state.exact = task.exact
    if refutes(work, tree, 0, 0.0):
        # Even the loosest reading of the scheme's own problem admits nothing.
        remember(work, tree, 0)
        state.exact = True
        return INFEASIBLE if task.exact or refutes(work, tree, 0, 0.0) else NOT_FOUND
    state.exact = state.rescuing = True
    max_nodes = task.max_nodes
    if not state.discrete:
        if not task.exact and solve_locally(work, FOLLOW_Q):
            return SOLVED
        if not state.assigned:
            # Not even shared subcarriers sufficed. Proving that for all ratios is slow.
            max_nodes = min(max_nodes, 3 * work.link.shape[1])
    start(work, FOLLOW_Q)
    plant(work, tree)
    complete = search(work, tree, RESCUE_GAP, max_nodes)
    return SOLVED if state.found else INFEASIBLE if complete else NOT_FOUND


@kernel
def _iterate(work: Workspace, tree: Tree, task: Task, history: Floats) -> int:
    """Table I: from q = 0, solve the inner problem in full and update q."""
    state, q = work.state, 0.0
    for j in range(len(history)):
        found, state.found = state.found, False
        if not solve_locally(work, q):
            state.found = found
            if not found and not solve_locally(work, FOLLOW_Q):
                status = _rescue(work, tree, task)
                if status != SOLVED:
                    return status
                state.exact = state.rescuing = False
        vector.fill(history[j:], state.best)
        if state.approximate - q <= DINKELBACH_TOLERANCE * q:
            break
        q = state.approximate
    return SOLVED


@kernel
def _solve_draw(work: Workspace, tree: Tree, task: Task, gains: Floats, history: Floats) -> int:
    state = work.state
    state.exact, state.found, state.rescuing = task.exact, False, False
    state.evaluations = state.nodes = 0
    state.best = state.ceiling = 0.0
    if not load(work, gains):
        return INFEASIBLE
    if len(history) > 0:
        return _iterate(work, tree, task, history)
    feasible = solve_locally(work, FOLLOW_Q)
    if not task.certify:
        return SOLVED if feasible else _rescue(work, tree, task)
    if not feasible:
        start(work, FOLLOW_Q)
    plant(work, tree)
    if search(work, tree, task.gap, task.max_nodes):
        return SOLVED if state.found else INFEASIBLE
    return LIMIT


def _compile_entry(fingerprint: int) -> Any:
    def solve_draws(work: Workspace, tree: Tree, task: Task, gains: Floats, out: Output) -> int:
        state = work.state
        for d in range(len(gains)):
            out.status[d] = _solve_draw(work, tree, task, gains[d], out.history[d])
            out.found[d], out.ceiling[d] = state.found, state.ceiling
            out.nodes[d], out.evaluations[d] = state.nodes, state.evaluations
            if state.found:
                out.approximate[d] = state.approximate
                vector.copy(out.power[d], work.row[BEST_POWER])
                vector.copy(out.receiver[d], work.index[BEST_OWNER, : gains.shape[1]])
                vector.copy(out.multipliers[d], work.duals[BEST, : out.multipliers.shape[1]])
                for k in range(gains.shape[2]):
                    out.ratio[d, k] = work.receivers[k].best_ratio
        return fingerprint  # Numba keys its cache on closure variables

    return entry(solve_draws)


solve_draws = _compile_entry(source_fingerprint())
