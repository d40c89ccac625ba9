"""Checks on the arrays that callers hand to `solve` and `evaluate`."""

import numpy as np
from numpy.typing import ArrayLike

from wipt import limits
from wipt.errors import InputError
from wipt.model import Evaluation, Floats, System, judge
from wipt.scenario import Scenario


def _real_array(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length; give a full array.") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real. For complex amplitudes h, pass abs(h)**2.")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype}.")
    if array.size > limits.MAX_GAINS:
        raise InputError(f"{name} may hold {limits.MAX_GAINS:,} values. Pass fewer draws at once.")
    return np.asarray(array, dtype=float, order="C")


def _first(name: str, array: Floats, wrong: np.ndarray) -> str:
    index = np.unravel_index(np.argmax(wrong), wrong.shape)
    return f"{name}[{', '.join(map(str, index))}] is {array[index]:g}"


def checked_system(scenario: Scenario, gains: ArrayLike) -> tuple[System, Floats]:
    """The system at the size of `gains`, and the gains as a contiguous array of floats."""
    array = checked_shape(scenario, gains)
    system = System.of(scenario, *array.shape[-2:])
    check_gains(system, array)
    return system, array


def checked_shape(scenario: Scenario, gains: ArrayLike) -> Floats:
    """Check the types and the shape. The gains' values are left to `check_gains`."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, not {scenario!r:.60}. Use Scenario.load(name or file)."
        )
    array = _real_array("gains", gains)
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(
            "gains must have the shape (subcarriers, receivers) or (draws, subcarriers, "
            f"receivers), with no empty axis, not {array.shape}. For one receiver, pass "
            "gains[:, None]."
        )
    return array


def check_gains(system: System, array: Floats) -> None:
    least, most = array.min(), array.max()
    if not np.isfinite([least, most]).all():
        place = _first("gains", array, ~np.isfinite(array))
        raise InputError(f"{place}. Gains must be finite; write 0 for an empty subcarrier.")
    if least < 0:
        place = _first("gains", array, array < 0)
        raise InputError(f"{place}. Gains are linear; for decibels, pass 10**(gains/10).")
    if most > 1 + 1e-9:
        place = _first("gains", array, array > 1 + 1e-9)
        raise InputError(
            f"{place}, but a passive channel's gain is at most 1. "
            "Scale uncalibrated gains to the link's true mean gain."
        )
    if most * system.harvest_efficiency.sum() > system.amplifier_inefficiency:
        returned = array @ system.harvest_efficiency
        too_much = returned > system.amplifier_inefficiency * (1 + 1e-12)
        if too_much.any():
            raise InputError(
                f"The receivers would harvest more than the amplifier draws: "
                f"{_first('(gains @ harvest_efficiency)', returned, too_much)}, above "
                "amplifier_inefficiency. Scale each subcarrier's gains to sum to at most 1."
            )


def evaluate(
    scenario: Scenario,
    gains: ArrayLike,
    power: ArrayLike,
    receiver: ArrayLike,
    harvest_ratio: ArrayLike,
    *,
    discrete: bool = False,
) -> Evaluation:
    """Judge any allocation, such as one from your own algorithm, by the exact model (2)-(7).

    Parameters
    ----------
    scenario, gains
        As for `solve`. With a leading axis of draws in `gains`, the other arrays have one too.
    power, receiver
        Per subcarrier: watts, and the receiver's index from 0 (-1 if unused).
    harvest_ratio
        Per receiver: the share of the received power that is harvested. The rest is decoded.
    discrete
        Whether the ratios must also be among the scenario's ``discrete_ratios``.
    """
    system, array = checked_system(scenario, gains)
    receivers = array.shape[-1]

    def checked(name: str, values: ArrayLike, shape: tuple, least: float, most: float) -> Floats:
        given = _real_array(name, values)
        if given.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, not {given.shape}.")
        outside = ~(np.isfinite(given) & (given >= least) & (given <= most))
        if outside.any():
            place = _first(name, given, outside)
            raise InputError(f"{place}; it must be finite and from {least:g} to {most:g}.")
        return given

    watts = checked("power", power, array.shape[:-1], 0, np.inf)
    index = checked("receiver", receiver, array.shape[:-1], -1, receivers - 1)
    ratio = checked("harvest_ratio", harvest_ratio, (*array.shape[:-2], receivers), 0, 1)
    if np.any(index % 1):
        raise InputError(f"{_first('receiver', index, index % 1 != 0)}; it must be an index.")
    stray = (index < 0) & (watts > 0)
    if stray.any():
        raise InputError(
            f"{_first('power', watts, stray)} on an unused subcarrier. "
            "Give it a receiver, or set its power to 0."
        )
    return judge(system, array, watts, index.astype(np.intp), ratio, discrete)
