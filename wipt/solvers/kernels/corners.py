"""A bound over a box of ratios whose error falls with the square of its width.

At fixed multipliers the dual is convex in Φ and in 1/(1 - ρ), and falls with both that and 1/ρ.
Replace these two by their tangents at the box's centre, which lie below them: the result is no
smaller, and convex in the ratios, so it is largest at a corner. To keep the corners few, only the
receivers that matter most are treated so; the others keep the plain relaxation.
"""

from typing import Any

from wipt.solvers.kernels.branching import loss_at
from wipt.solvers.kernels.dual import evaluate
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.links import apply_ratios
from wipt.solvers.kernels.workspace import W, Workspace, X

MOST_SIDES = 4


@kernel
def _promise(work: Workspace, k: int) -> float:
    """About how much treating receiver k by its corners lowers the bound."""
    rx, price = work.receivers[k], work.duals[X, W + k]
    width = rx.high - rx.low
    if rx.cornered or width == 0 or width > 1 - rx.high or (price > 0 and width > rx.low):
        return 0.0
    return min(loss_at(work, rx, price, rx.low), loss_at(work, rx, price, rx.high))


@kernel
def _place(rx: Any, ratio: float, priced: bool) -> None:
    """Set the ratios at which 1/(1 - ρ) and 1/ρ take their tangents' values at `ratio`."""
    centre = (rx.low + rx.high) / 2
    rx.decode_at = 1 - (1 - centre) ** 2 / (1 - 2 * centre + ratio)
    rx.ratio = centre**2 / (2 * centre - ratio) if priced else ratio
    rx.credit_at = ratio


@kernel
def refuted_at_corners(work: Workspace) -> bool:
    """Whether this bound closes the node just solved. If not, that solution is restored."""
    receivers = work.link.shape[1]
    for k in range(receivers):
        work.receivers[k].cornered = False
    sides, expected = 0, work.state.bound
    while sides < MOST_SIDES and expected > -0.3 * work.state.bound:
        chosen, most = 0, 0.0
        for k in range(receivers):
            promise = _promise(work, k)
            if promise > most:
                chosen, most = k, promise
        if most == 0:
            break
        work.receivers[chosen].cornered = True
        sides, expected = sides + 1, expected - most
    if not expected < 0 < sides:
        return False
    refuted = True
    for corner in range(1 << sides):
        side = 0
        for k in range(receivers):
            rx = work.receivers[k]
            if rx.cornered:
                _place(rx, rx.high if corner >> side & 1 else rx.low, work.duals[X, W + k] > 0)
                side += 1
        apply_ratios(work)
        if not (evaluate(work) and work.state.bound < 0):
            refuted = False
            break
    if not refuted:
        for k in range(receivers):
            rx = work.receivers[k]
            rx.decode_at, rx.ratio, rx.credit_at = rx.low, rx.high, rx.high
        apply_ratios(work)
        evaluate(work)
    return refuted
