"""The nodes of the search: boxes of ratios and counts, with links fixed along their ancestry."""

from typing import Any, NamedTuple

import numpy as np

from wipt.model import Floats
from wipt.solvers.kernels import vector
from wipt.solvers.kernels.dual import gamma_index
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.links import apply_ratios
from wipt.solvers.kernels.refresh import move_credit
from wipt.solvers.kernels.start import share_again
from wipt.solvers.kernels.workspace import PENALTY, Q, Workspace, X

LOW, HIGH, FEWEST, MOST = range(4)
NONE = -1
_FORBIDDEN = 1e100
NODE = np.dtype(
    [
        ("bound", "f8"),  # proven
        ("estimate", "f8"),  # of the tightest bound; orders the search
        ("softness", "f8"),
        ("top_weight", "f8"),
        ("fixed_by", "i8"),  # the nearest ancestor that fixes a link
        ("subcarrier", "i8"),  # the link that this node fixes, if any
        ("receiver", "i8"),
        ("granted", "i8"),  # whether that link must be used, or must not
    ]
)


class Tree(NamedTuple):
    nodes: Any
    boxes: Floats  # (nodes, 4, receivers)
    starts: Floats  # the parent's multipliers
    heap: Any  # the number of open nodes, then those nodes as a binary heap


def allocate_tree(max_nodes: int, receivers: int) -> Tree:
    """Room for the children of `max_nodes` nodes. Pages that stay untouched cost no memory."""
    size = 2 * max_nodes + 2
    return Tree(
        np.empty(size, NODE),
        np.empty((size, 4, receivers)),
        np.empty((size, 4 * receivers + 3)),
        np.empty(size, np.int64),
    )


@kernel
def push(tree: Tree, node: int) -> None:
    heap = tree.heap
    heap[0] += 1
    place = heap[0]
    while place > 1 and tree.nodes[heap[place // 2]].estimate <= tree.nodes[node].estimate:
        heap[place] = heap[place // 2]
        place //= 2
    heap[place] = node


@kernel
def pop(tree: Tree) -> int:
    """Remove and return the open node with the highest estimate."""
    heap = tree.heap
    first, last = heap[1], heap[heap[0]]
    heap[0] -= 1
    place = 1
    while 2 * place <= heap[0]:
        child = 2 * place
        if child < heap[0]:
            child += tree.nodes[heap[child + 1]].estimate > tree.nodes[heap[child]].estimate
        if tree.nodes[heap[child]].estimate <= tree.nodes[last].estimate:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return first


@kernel
def remember(work: Workspace, tree: Tree, node: int) -> None:
    """Store the solver's state as the node's warm start."""
    vector.copy(tree.starts[node], work.duals[X])
    tree.nodes[node].softness = work.state.softness
    tree.nodes[node].top_weight = work.state.top_weight


@kernel
def plant(work: Workspace, tree: Tree) -> None:
    """Make node 0: everything that the draw allows, from the current multipliers."""
    share_again(work)
    root = tree.nodes[0]
    root.bound = root.estimate = vector.HUGE
    root.fixed_by = root.subcarrier = NONE
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        tree.boxes[0, LOW, k], tree.boxes[0, HIGH, k] = rx.least, rx.most
        tree.boxes[0, FEWEST, k], tree.boxes[0, MOST, k] = rx.min_rate > 0, work.link.shape[2]
        move_credit(work, k, rx.credit_at, rx.most)
    remember(work, tree, 0)
    tree.heap[0] = 0


@kernel
def spawn(work: Workspace, tree: Tree, parent: int, child: int) -> None:
    """Make `child` a copy of the node that has just been solved."""
    tree.nodes[child] = tree.nodes[parent]
    if tree.nodes[parent].subcarrier != NONE:
        tree.nodes[child].fixed_by, tree.nodes[child].subcarrier = parent, NONE
    for side in range(4):
        vector.copy(tree.boxes[child, side], tree.boxes[parent, side])
    remember(work, tree, child)


@kernel
def enter(work: Workspace, tree: Tree, node: int, q: float) -> None:
    """Set up the node's relaxation: SINR at the box's lower corner, harvest at its upper one."""
    state, x, box = work.state, work.duals[X], tree.boxes[node]
    share_again(work)
    vector.copy(x, tree.starts[node])
    if q > 0 and x[Q] > 0 and state.priced > 0:
        for j in range(1, gamma_index(work)):
            x[j] *= q / x[Q]
    elif q == 0:
        x[1] += x[Q] * state.priced * state.inefficiency
    x[Q] = state.floor_q = q
    state.floor = 0.0
    state.follow = state.splitting = False
    state.deciding = True
    state.softness = tree.nodes[node].softness
    state.temperature = state.softness * tree.nodes[node].top_weight
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        rx.low, rx.high = box[LOW, k], box[HIGH, k]
        rx.decode_at, rx.ratio, rx.credit_at = rx.low, rx.high, rx.high
        rx.min_count, rx.max_count = box[FEWEST, k], box[MOST, k]
    apply_ratios(work)
    fixer = node if tree.nodes[node].subcarrier != NONE else tree.nodes[node].fixed_by
    state.barred = fixer != NONE
    if state.barred:
        for k in range(work.link.shape[1]):
            vector.fill(work.link[PENALTY, k], 0.0)
    while fixer != NONE:
        link = tree.nodes[fixer]
        for k in range(work.link.shape[1]):
            if (k == link.receiver) != link.granted:
                work.link[PENALTY, k, link.subcarrier] = _FORBIDDEN
        fixer = link.fixed_by
