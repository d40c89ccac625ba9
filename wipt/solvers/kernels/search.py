"""Branch and bound on the exact problem.

A node is closed only by a point at which its dual, taken without smoothing, is negative at some
q: then nothing in the node reaches the efficiency q. Convergence is never assumed.
"""

from wipt.solvers.kernels import vector
from wipt.solvers.kernels.branching import branch, ratio_slack
from wipt.solvers.kernels.corners import refuted_at_corners
from wipt.solvers.kernels.exchange import fit_counts
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.links import apply_ratios
from wipt.solvers.kernels.newton import BELOW_FLOOR, STALLED, minimise, most_consumed
from wipt.solvers.kernels.recovery import mark_beams, polish
from wipt.solvers.kernels.refresh import move_credit
from wipt.solvers.kernels.rounding import assign_best, split_ties
from wipt.solvers.kernels.splitting import set_ratio
from wipt.solvers.kernels.start import start_plainly
from wipt.solvers.kernels.tree import Tree, enter, pop, push, remember
from wipt.solvers.kernels.workspace import OTHER_OWNER, OWNER, SAVED, Workspace, X

# An efficiency this small (nats per subcarrier and circuit power) counts as zero.
NEGLIGIBLE = 1e-12


@kernel
def least_consumed(work: Workspace) -> float:
    """No allocation consumes less."""
    consumed = 1.0
    for k in range(work.link.shape[1]):
        consumed -= work.state.priced * work.receivers[k].ambient
    return consumed


@kernel
def refutes(work: Workspace, tree: Tree, node: int, q: float) -> bool:
    """Whether the dual proves that the node cannot reach q. Tightens the node's bound anyway."""
    state, record = work.state, tree.nodes[node]
    enter(work, tree, node, q)
    state.bound = vector.HUGE
    outcome = minimise(work)
    if outcome == STALLED:
        start_plainly(work)
        outcome = minimise(work)
    closed = outcome == BELOW_FLOOR
    # U - q·U_TP is at most the dual, so U/U_TP is at most q + dual/U_TP.
    bound = q + state.bound / (most_consumed(work) if closed else least_consumed(work))
    if bound < record.bound:
        record.bound = bound
    record.estimate = min(record.bound, q + state.bound / state.consumed)
    return closed


@kernel
def _polish_guess(work: Workspace, row: int) -> None:
    state = work.state
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        move_credit(work, k, rx.credit_at, rx.guess)
        set_ratio(rx, rx.guess)
        rx.mass, rx.signal = 0.0, rx.collected - rx.ambient
    apply_ratios(work)
    state.splitting, state.follow = not state.discrete, True
    state.floor, state.floor_q = 0.0, min(state.best, state.floor_q) if state.found else 0.0
    polish(work, work.index[row])


@kernel
def _round_node(work: Workspace) -> None:
    """Try the node's shares as an assignment: as they stand, and with counts refitted."""
    owner, other = work.index[OWNER], work.index[OTHER_OWNER]
    assign_best(work, owner)
    split_ties(work, owner, True)
    vector.copy(other, owner)
    vector.copy(work.duals[SAVED], work.duals[X])
    fit_counts(work, owner)
    differs = False
    for i in range(work.link.shape[2]):
        differs |= owner[i] != other[i]
    mark_beams(work)
    _polish_guess(work, OWNER)
    if differs:
        vector.copy(work.duals[X], work.duals[SAVED])
        _polish_guess(work, OTHER_OWNER)


@kernel
def _tighten_open_nodes(work: Workspace, tree: Tree, gap: float) -> None:
    """Raise the ceiling until it covers every open node, by Dinkelbach steps on their duals."""
    state = work.state
    while tree.heap[0] > 0:
        node = pop(tree)
        record, q = tree.nodes[node], state.ceiling
        for _ in range(12):
            if record.bound <= q or refutes(work, tree, node, q):
                break
            remember(work, tree, node)
            q = max(q, record.estimate) * (1 + 0.1 * gap)
        state.ceiling = max(state.ceiling, record.bound)


@kernel
def search(work: Workspace, tree: Tree, gap: float, max_nodes: int) -> bool:
    """Search from the planted root. True if it ends within `gap` or proves infeasibility.

    Leaves a proven bound in `state.ceiling`, unless it only stands in for an algorithm.
    """
    state = work.state
    state.tolerance, state.ceiling, state.nodes = min(0.1 * gap, 1e-3), 0.0, 0
    push(tree, 0)
    created, complete = 1, True
    while tree.heap[0] > 0 and state.nodes < max_nodes:
        node = pop(tree)
        record = tree.nodes[node]
        goal = state.best * (1 + 0.999 * gap) + NEGLIGIBLE if state.found else 0.0
        if record.bound <= goal and state.found:
            state.ceiling = max(state.ceiling, record.bound)
            continue
        state.nodes += 1
        if refutes(work, tree, node, goal):
            state.ceiling = max(state.ceiling, record.bound)
            continue
        if refuted_at_corners(work):
            state.ceiling = max(state.ceiling, min(record.bound, goal))
            continue
        slack, widest = ratio_slack(work)
        allowance = (goal - state.best) * state.consumed if state.found else 0.0
        splittable = branch(work, tree, node, created, widest, slack, allowance)
        if splittable:
            push(tree, created)
            push(tree, created + 1)
            created += 2
        else:
            state.ceiling, complete = max(state.ceiling, record.bound), False
        if state.primal + 0.7 * allowance > slack or not splittable:
            _round_node(work)
    complete &= tree.heap[0] == 0
    if state.found:
        state.ceiling = max(state.ceiling, state.best)
    if not state.rescuing:
        _tighten_open_nodes(work, tree, gap)
    return state.ceiling <= state.best * (1 + gap) + NEGLIGIBLE if state.found else complete
