"""The harvester models of the literature, as points for ``harvester_curve``."""

import math

import numpy as np

from wipt.errors import InputError
from wipt.scenario.curves import Points, checked_points
from wipt.scenario.keys import Key
from wipt.units import dbm_to_watts, watts_to_dbm

_POWER = Key("", "dBm", least=-250, most=150)
_POWER_OR_NONE = Key("", "dBm", least=-250, most=150, infinity=-math.inf)
_ERROR = 1e-3  # the largest share by which the straight lines may miss the logistic model


def logistic_curve(
    max_output_dbm: float | str, steepness_per_w: float, midpoint_dbm: float | str
) -> Points:
    """The logistic model of Boshkovska, Ng, Zlatanov and Schober (2015), to 0.1%.

    The output is ``M (1 - exp(-a x)) / (1 + exp(-a (x - b)))`` at the input ``x``. Parameters
    that give out more than goes in are refused.

    Parameters
    ----------
    max_output_dbm, steepness_per_w, midpoint_dbm
        M, a and b. A power may carry its unit.

    Examples
    --------
    >>> round(logistic_curve("24 mW", 150, "14 mW")[-1][1], 1)
    13.8
    """
    most = dbm_to_watts(_POWER.checked("max_output_dbm", max_output_dbm))
    a = Key("", least=1e-6, most=1e15).checked("steepness_per_w", steepness_per_w)
    b = dbm_to_watts(_POWER_OR_NONE.checked("midpoint_dbm", midpoint_dbm))

    def output(x: np.ndarray) -> np.ndarray:
        return -most * np.expm1(-a * x) * np.exp(-np.logaddexp(0, a * (b - x)))

    inputs = np.unique([0, max(b - 16 / a, 0), b, b + 8 / a])
    shares = np.array([[0.25], [0.5], [0.75]])
    while True:
        probes = inputs[:-1] + shares * np.diff(inputs)
        exact = output(probes)
        miss = np.abs(np.interp(probes, inputs, output(inputs)) - exact)
        coarse = (miss > 0.9 * _ERROR * np.maximum(exact, 1e-3 * most)).any(axis=0)
        coarse &= np.diff(inputs) > 1e-8 * inputs[1:]
        if not coarse.any():
            break
        inputs = np.union1d(inputs, probes[1, coarse])
    outputs = watts_to_dbm(output(inputs))
    outputs[outputs < _POWER.least] = -math.inf
    pairs = zip(watts_to_dbm(inputs).round(9).tolist(), outputs.round(9).tolist(), strict=True)
    try:
        return checked_points("The logistic curve", pairs)
    except InputError as error:
        cause = str(error).partition(" A harvester is passive")[0]
        raise InputError(f"{cause} Lower max_output_dbm, or raise midpoint_dbm.") from None


def saturating_curve(
    efficiency: float, sensitivity_dbm: float | str, saturation_dbm: float | str
) -> Points:
    """The sensitivity-and-saturation model of Alevizos and Bletsas (2018).

    The output is ``efficiency * (input - sensitivity)``: nothing below the sensitivity, and
    constant once the input passes the saturation.

    Parameters
    ----------
    efficiency
        The slope, from 0 to 1.
    sensitivity_dbm, saturation_dbm
        Both are inputs, and may carry their unit. A sensitivity of ``-inf`` is none.

    Examples
    --------
    >>> saturating_curve(0.5, "1 mW", "3 mW")[0]
    (0.0, -inf)
    """
    slope = Key("", least=1e-9, most=1).checked("efficiency", efficiency)
    start = _POWER_OR_NONE.checked("sensitivity_dbm", sensitivity_dbm)
    stop = _POWER.checked("saturation_dbm", saturation_dbm)
    if stop <= start:
        raise InputError(
            f"saturation_dbm ({stop:g}) must be above sensitivity_dbm ({start:g}). Both are inputs."
        )
    top = float(watts_to_dbm(slope * (dbm_to_watts(stop) - dbm_to_watts(start))))
    return checked_points("The saturating curve", [(start, -math.inf), (stop, top)])


MODELS = {"logistic": logistic_curve, "saturating": saturating_curve}
