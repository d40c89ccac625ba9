"""Keeping the dual's model of moving ratios in step with the ratios.

Ratios and assignment together are not convex. The dual therefore takes Γ at fixed ratios and
corrects each rate to first order, which is convex; a refresh moves the fixed ratios along.
"""

from wipt.solvers.kernels.dual import harvestable
from wipt.solvers.kernels.jit import kernel
from wipt.solvers.kernels.links import apply_ratios
from wipt.solvers.kernels.splitting import (
    best_ratio,
    decoded_share,
    log_sinr_change,
    set_ratio,
)
from wipt.solvers.kernels.workspace import LINK_POWER, NOISE, PHI, SHARE, Q, W, Workspace, X


@kernel
def drift(work: Workspace) -> float:
    """Roughly how much the dual would change with a refresh."""
    state, x = work.state, work.duals[X]
    if not state.splitting or (state.assigned and state.flat_noise and not state.exact):
        return 0.0
    change = 0.0
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        mass = rx.spent / rx.omega
        next_ratio = best_ratio(rx, rx.spent, x[Q] * harvestable(state, rx), x[W + k])
        behind = min(abs(log_sinr_change(rx, rx.decode_at, rx.ratio)), 3.0)
        ahead = min(abs(log_sinr_change(rx, rx.ratio, next_ratio)), 3.0)
        # A stale Γ misstates the rates, which the final constraints cannot forgive.
        urgency = 1000.0 if state.assigned else 1.0
        error = max(mass, rx.mass) * (urgency * behind**2 + ahead**2) / 2
        change += rx.omega * (error + urgency * abs(mass - rx.mass) * behind)
        if state.exact:
            change += x[Q] * abs(
                (rx.collected - rx.ambient - rx.signal) * (rx.ratio - rx.credit_at)
            )
    return change


@kernel
def move_credit(work: Workspace, k: int, before: float, after: float) -> None:
    """Shift w so that Φ keeps its value when the harvest is credited at another ratio."""
    x = work.duals[X]
    shift = work.state.priced * x[Q] * (before - after)
    if work.state.exact and x[W + k] > 2 * abs(shift):
        x[W + k] += shift


@kernel
def _effective_noise(work: Workspace, k: int) -> float:
    """The one noise level at which the ratio costs as much rate as on the actual subcarriers."""
    rx = work.receivers[k]
    share, sensitivity = decoded_share(rx.ratio), 0.0
    for i in range(work.link.shape[2]):
        spent = work.link[SHARE, k, i] * work.link[LINK_POWER, k, i] * work.row[PHI, i]
        sensitivity += spent / (1 + work.link[NOISE, k, i] * share)
    return max(rx.spent / sensitivity - 1, 0.0) / share


@kernel
def refresh(work: Workspace) -> None:
    """Take the model at the last evaluation's ratios, shares and harvest."""
    for k in range(work.link.shape[1]):
        rx = work.receivers[k]
        mass = rx.spent / rx.omega
        if not work.state.flat_noise and mass > 1e-6 and rx.ratio < 1 - 1e-6:
            rx.noise = _effective_noise(work, k)
        # A ratio chosen for far fewer subcarriers than the receiver wins would silence it.
        if mass <= 2 * rx.mass + 0.01 or rx.ratio < rx.decode_at:
            move_credit(work, k, rx.credit_at, rx.ratio)
            set_ratio(rx, rx.ratio)
        rx.mass, rx.signal = mass, rx.collected - rx.ambient
    apply_ratios(work)
