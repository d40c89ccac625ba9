"""Where a node's relaxation claims too much, and how to split it there."""

from typing import Any

import numpy as np

from wipt.solvers.kernels.dual import gamma_index
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.splitting import (
    demand,
    log_sinr_change,
    mode_at_least,
    mode_at_most,
    needed_ratio,
)
from wipt.solvers.kernels.tree import FEWEST, HIGH, LOW, MOST, NONE, Tree, spawn
from wipt.solvers.kernels.workspace import LINK_POWER, PHI, POWER, RATE, SHARE, Q, W, Workspace, X


@kernel
def loss_at(work: Workspace, rx: Any, price: float, ratio: float) -> float:
    """What the Lagrangian loses if one ratio serves for both decoding and harvesting."""
    rate = min(-rx.spent * log_sinr_change(rx, rx.decode_at, ratio), rx.omega * rx.rate)
    credit = work.duals[X, Q] * rx.collected * (rx.ratio - ratio)
    return rate + work.state.priced * credit + price * (demand(rx, ratio) - demand(rx, rx.ratio))


@kernel
def ratio_slack(work: Workspace) -> tuple[float, int]:
    """How much of the bound is due to the box's width, and whose side adds most. Sets guesses."""
    total, widest, most = 0.0, NONE, -1.0
    for k in range(work.link.shape[1]):
        rx, price = work.receivers[k], work.duals[X, W + k]
        needed = min(max(needed_ratio(rx) * (1 - 1e-4), rx.decode_at), rx.ratio)
        if work.state.discrete:
            needed = mode_at_least(work.ratios, needed)
        low, high = loss_at(work, rx, price, needed), loss_at(work, rx, price, rx.ratio)
        rx.guess = needed if low < high else rx.ratio
        if rx.guess > 0.99 and rx.lit > 0.5 and not work.state.discrete:
            rx.guess = (rx.decode_at + rx.ratio) / 2
        total += min(low, high)
        if min(low, high) > most and rx.ratio - rx.decode_at > 1e-13:
            widest, most = k, min(low, high)
    return total, widest


@kernel
def _fractional_count(work: Workspace) -> int:
    """The delay-constrained receiver whose number of subcarriers is furthest from whole."""
    chosen, most = NONE, 0.0
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        distance = abs(rx.count - np.round(rx.count))
        pressure = distance * work.duals[X, gamma_index(work) + 1 + k]
        # Shares of idle subcarriers would fill up any count at no cost.
        meaningful = rx.count - rx.lit < 0.02 and rx.min_count < rx.count < rx.max_count
        if meaningful and distance > 0.02 and pressure > most:
            chosen, most = k, pressure
    return chosen


@kernel
def _most_shared_link(work: Workspace) -> tuple[int, int]:
    """The link whose share matters most to the constraints."""
    receivers, subcarriers = work.link.shape[1:]
    subcarrier, receiver, most = NONE, NONE, 0.0
    for k in range(receivers):
        rx = work.receivers[k]
        if rx.active:
            pressure = work.duals[X, gamma_index(work) + 1 + k] + 0.01 * rx.omega
            for i in range(subcarriers):
                share = work.link[SHARE, k, i]
                if 1e-9 < share < 1 - 1e-9:
                    spread = (
                        abs(work.link[LINK_POWER, k, i] - work.row[POWER, i]) * work.row[PHI, i]
                    )
                    score = share * (1 - share) * (pressure * work.link[RATE, k, i] + spread)
                    if score > most:
                        subcarrier, receiver, most = i, k, score
    return subcarrier, receiver


@kernel
def branch(
    work: Workspace, tree: Tree, node: int, left: int, widest: int, slack: float, allowance: float
) -> bool:
    """Split the solved node into `left` and the node after it. False if nothing can be split.

    Ratios come first, then counts. Single links come last, as another link soon takes their place.
    """
    right, excess = left + 1, work.state.bound
    if not work.state.found:
        allowance = excess = 1e-5 * work.state.scale
    spawn(work, tree, node, left)
    spawn(work, tree, node, right)
    if slack <= min(excess, 0.3 * (allowance + excess)) or widest == NONE:
        k = _fractional_count(work)
        if k != NONE:
            tree.boxes[left, MOST, k] = np.floor(work.receivers[k].count)
            tree.boxes[right, FEWEST, k] = tree.boxes[left, MOST, k] + 1
            return True
    if slack <= 0.3 * min(allowance, excess) or widest == NONE:
        i, k = _most_shared_link(work)
        if i != NONE:
            for child in (left, right):
                link = tree.nodes[child]
                link.subcarrier, link.receiver, link.granted = i, k, child == right
            return True
    if widest == NONE:
        return False
    low, high = tree.boxes[node, LOW, widest], tree.boxes[node, HIGH, widest]
    below = above = (low + high) / 2
    if work.state.discrete:
        below = mode_at_most(work.ratios, below)
        above = mode_at_least(work.ratios, np.nextafter(below, 2.0))
    tree.boxes[left, HIGH, widest], tree.boxes[right, LOW, widest] = below, above
    # Keep Φ where it was, since the lower box credits less of the harvest.
    if tree.starts[left, W + widest] > 0:
        tree.starts[left, W + widest] += work.state.priced * work.duals[X, Q] * (high - below)
    return True
