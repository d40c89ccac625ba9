"""A bound over a box of ratios whose error falls with the square of its width.

At fixed multipliers the dual is convex in Φ and in 1/(1 - ρ), and falls with both that and 1/ρ.
Replace these two by their tangents at the box's centre, which lie below them: the result is no
smaller, and convex in the ratios, so it is largest at a corner. To keep the corners few, only the
receivers that matter most are treated so; the others keep the plain relaxation.
"""

from wipt.solvers.compiling.jit import inline, kernel
from wipt.solvers.compiling.records import Indices, Mutable
from wipt.solvers.dual.iterate import Iterate
from wipt.solvers.dual.relaxation import Relaxation, Terms, apply_ratios
from wipt.solvers.dual.value import evaluate
from wipt.solvers.problem import Problem
from wipt.solvers.search.box import relax_ratios
from wipt.solvers.search.branching import loss_at
from wipt.solvers.search.tree import Tree

MOST_SIDES = 4


@inline
def _promise(terms: Terms, iterate: Iterate, k: int) -> float:
    """About how much treating receiver k by its corners lowers the bound."""
    low, high = terms.decode_at, terms.ratio
    width = high - low
    if width == 0 or width > 1 - high or (iterate.x.w[k] > 0 and width > low):
        return 0.0
    return min(loss_at(terms, iterate, k, low), loss_at(terms, iterate, k, high))


@kernel
def _choose_sides(relaxation: Relaxation, iterate: Iterate, cornered: Mutable[Indices]) -> int:
    """Mark the receivers to treat by corners, and count them; 0 if that would not be enough."""
    for k in range(len(cornered)):
        cornered[k] = 0
    sides, expected = 0, iterate.bound
    while sides < MOST_SIDES and expected > -0.3 * iterate.bound:
        chosen, most = 0, 0.0
        for k in range(len(cornered)):
            promise = 0.0 if cornered[k] else _promise(relaxation.receivers[k], iterate, k)
            if promise > most:
                chosen, most = k, promise
        if most == 0:
            break
        cornered[chosen] = 1
        sides, expected = sides + 1, expected - most
    return sides if expected < 0 else 0


@inline
def place_on_tangents(centre: float, ratio: float, priced: bool, terms: Mutable[Terms]) -> None:
    """Set the ratios at which 1/(1 - ρ) and 1/ρ take their tangents' values at `ratio`."""
    terms.decode_at = 1 - (1 - centre) * (1 - centre) / (1 - 2 * centre + ratio)
    terms.ratio = centre * centre / (2 * centre - ratio) if priced else ratio
    terms.credit_at = ratio


@kernel
def refuted_at_corners(
    problem: Problem,
    tree: Tree,
    node: int,
    relaxation: Mutable[Relaxation],
    iterate: Mutable[Iterate],
) -> bool:
    """Whether this bound closes the node just solved. If not, that solution is restored."""
    sides = _choose_sides(relaxation, iterate, tree.cornered)
    if sides == 0:
        return False
    for corner in range(1 << sides):
        side = 0
        for k in range(len(problem.receivers)):
            if tree.cornered[k]:
                low, high = tree.low[node, k], tree.high[node, k]
                ratio, priced = high if corner >> side & 1 else low, iterate.x.w[k] > 0
                place_on_tangents((low + high) / 2, ratio, priced, relaxation.receivers[k])
                side += 1
        apply_ratios(problem, relaxation)
        if not (evaluate(problem, relaxation, iterate) and iterate.bound < 0):
            relax_ratios(problem, tree, node, relaxation)
            evaluate(problem, relaxation, iterate)
            return False
    return True
