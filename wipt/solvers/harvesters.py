"""Harvester curves in the solvers' units, and the straight lines that stand in for them."""

import numpy as np

from wipt.model import TOLERANCE, Floats, System
from wipt.solvers.compiling.jit import inline, kernel
from wipt.solvers.compiling.records import Indices, Matrix, Record, Row

# A solve may end a little short of a threshold. Where that would cost the output more than the
# model forgives, as at a cliff, it aims this much higher.
MARGIN = 3e-7


class Harvesters(Record):
    """Each receiver's curve, as the consumption credits it. Linear harvesters leave it empty."""

    curved: bool = False
    count: Indices  # of points; what follows them in a row means nothing
    inputs: Matrix
    outputs: Matrix
    accepted: Row  # the least input at which the exact model lets C1 pass
    margin: Row  # MARGIN or 0, for C1


def new_harvesters(system: System, credited: bool) -> Harvesters:
    if not system.curves:
        return Harvesters()  # type: ignore[call-arg]
    count = np.array([len(curve.inputs) for curve in system.curves], np.int64)
    inputs, outputs = np.zeros((2, len(count), count.max()))
    accepted, watt = np.zeros(len(count)), system.circuit_power
    for k, curve in enumerate(system.curves):
        inputs[k, : count[k]] = curve.inputs / watt
        outputs[k, : count[k]] = credited * curve.outputs / watt
        accepted[k] = curve.least_input(system.min_harvest[k] * (1 - 0.9 * TOLERANCE))
    return Harvesters(
        curved=True,
        count=count,
        inputs=inputs,
        outputs=outputs,
        accepted=accepted / watt * (1 + 1e-12),
        margin=np.where(accepted > system.min_input * (1 - MARGIN), MARGIN, 0.0),
    )


def working_efficiency(system: System) -> Floats:
    """The η of each harvester: for a curve, that at the input which C1 asks, or else its peak."""
    if not system.curves:
        return system.harvest_efficiency
    needed = system.min_input
    asked = (needed > 0) & np.isfinite(needed)
    needed = np.where(asked, needed, 1)
    return np.where(asked, system.harvested(needed) / needed, system.harvest_efficiency)


@inline
def safe_input(harvesters: Harvesters, k: int, min_input: float) -> float:
    """C1's threshold, with its margin."""
    return min_input * (1 + harvesters.margin[k]) if harvesters.curved else min_input


@kernel
def points_up_to(harvesters: Harvesters, k: int, fed: float) -> int:
    """How many of the curve's points have an input of at most `fed`."""
    low, high = 0, harvesters.count[k]
    while low < high:
        middle = (low + high) >> 1
        if harvesters.inputs[k, middle] <= fed:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def slope_after(harvesters: Harvesters, k: int, points: int) -> float:
    """The curve's slope once it has passed so many points."""
    if points == 0 or points == harvesters.count[k]:
        return 0.0
    inputs, outputs = harvesters.inputs[k], harvesters.outputs[k]
    return (outputs[points] - outputs[points - 1]) / (inputs[points] - inputs[points - 1])


@kernel
def output(harvesters: Harvesters, k: int, fed: float) -> float:
    """The curve at the input `fed`."""
    points = points_up_to(harvesters, k, fed)
    if points == 0:
        return 0.0
    beyond = fed - harvesters.inputs[k, points - 1]
    return harvesters.outputs[k, points - 1] + slope_after(harvesters, k, points) * beyond
