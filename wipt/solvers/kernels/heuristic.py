"""Algorithms I and II and the baselines: dual, local search over ratios, rounding, second solve."""

from wipt.solvers.kernels.exchange import fit_counts
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.moves import improve_ratios
from wipt.solvers.kernels.newton import BELOW_FLOOR, minimise
from wipt.solvers.kernels.recovery import mark_beams, polish
from wipt.solvers.kernels.rounding import assign_best, split_ties
from wipt.solvers.kernels.start import start
from wipt.solvers.kernels.workspace import OWNER, Workspace

# Enough to settle the assignment; the second solve supplies the digits.
SHARED_TOLERANCE = 3e-3
FOLLOW_Q = -1.0


@kernel
def solve_locally(work: Workspace, q: float) -> bool:
    """Maximise U - q·U_TP, or the efficiency if q is FOLLOW_Q. True if the result is feasible."""
    state, owner = work.state, work.index[OWNER]
    start(work, q)
    state.follow, state.deciding, state.tolerance = q < 0, False, SHARED_TOLERANCE
    # A capacity is never negative, so a dual below 0 at q = 0 means that nothing is feasible.
    state.floor = state.floor_q = 0.0
    if minimise(work) == BELOW_FLOOR:
        return False
    improve_ratios(work)
    assign_best(work, owner)
    split_ties(work, owner, False)
    fit_counts(work, owner)
    mark_beams(work)
    return polish(work, owner)
