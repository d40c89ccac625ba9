"""Schemes side by side: means, paired differences, gaps to the proven bound, feasible shares."""

from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from wipt.errors import InputError, unknown_name
from wipt.solvers.schemes import SCHEMES
from wipt.studies.measures import BROKEN, PAIRED, paired_name

_BOUNDS = {"energy_efficiency": "upper_bound", "capacity": "capacity_bound"}


def checked_reference(reference: str | None, schemes: list[str]) -> str:
    """The scheme that the others are compared with."""
    if reference is None:
        return "algorithm-1" if "algorithm-1" in schemes else schemes[0]
    if reference not in schemes:
        raise unknown_name("reference scheme", reference, schemes)
    return reference


def compare(
    results: xr.Dataset,
    reference: str | None = None,
    measure: str = "energy_efficiency",
    *,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Compare the schemes of a sweep at each point of its grid.

    Parameters
    ----------
    results
        From `sweep` or `load_results`, or a part of it chosen with ``sel``.
    reference
        The scheme to take differences from: by default ``"algorithm-1"``, or else the first.
    measure
        ``"energy_efficiency"``, ``"capacity"`` or ``"harvested_power"``.
    confidence
        The level of the intervals, which are Student's t and take the draws as independent.

    Returns
    -------
    pandas.DataFrame
        A row for each point and ``scheme``, in SI units. ``mean`` and ``difference`` (from the
        reference, taken draw by draw) have the ends of their intervals in ``_low`` and ``_high``.
        ``gap_to_bound`` is the share of the mean proven bound that the mean falls short by; it is
        NaN where no scheme of the study bounds this one. Then come ``feasible_share``, and for
        allocations that may break constraints, ``c1_broken_share`` and its like.
    """
    if not isinstance(results, xr.Dataset) or "scheme" not in results.coords:
        raise InputError("results must be what sweep or load_results returns.")
    if measure not in PAIRED:
        raise unknown_name("measure", measure, PAIRED)
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must be a share such as 0.95, not {confidence!r}.")
    if "scheme" not in results.dims:
        results = results.expand_dims("scheme")
    reference = checked_reference(reference, results.scheme.values.tolist())
    mean = results[measure].transpose(..., "scheme")
    difference = mean - mean.sel(scheme=reference, drop=True)
    if results.sizes["scheme"] == 1:
        paired = difference
    elif paired_name(measure, reference) in results:
        paired = results[paired_name(measure, reference)]
    else:
        raise InputError(
            "This result holds no differences taken draw by draw, which a comparison needs. "
            "Run its sweep again."
        )
    draws = int(results.attrs["draws"])
    spread = stdtrit(draws - 1, (1 + confidence) / 2)  # NaN for a single draw
    columns = {}
    for name, value, error in (
        ("mean", mean, results[f"{measure}_se"]),
        ("difference", difference, paired),
    ):
        columns[name] = value
        columns[f"{name}_low"] = value - spread * error
        columns[f"{name}_high"] = value + spread * error
    bound = _bound(results, measure)
    columns["gap_to_bound"] = 1 - mean / bound.where(bound > 0)
    for name in ("feasible_share", "outage_share", *BROKEN.values()):
        if name in results:
            columns[name] = results[name]
    dims = list(map(str, mean.dims))
    table = xr.Dataset(columns).reset_coords(drop=True).to_dataframe(dims).reset_index()
    table.attrs = {
        "measure": measure,
        "unit": results[measure].units,
        "reference": reference,
        "confidence": float(confidence),
        "draws": draws,
    } | {key: results.attrs[key] for key in ("citation", "command") if key in results.attrs}
    return table


def _bound(results: xr.Dataset, measure: str) -> xr.DataArray:
    """For each scheme, the least bound that holds for the problem that it solves."""
    bound = xr.full_like(results[measure], np.nan)
    if _BOUNDS.get(measure) not in results:
        return bound
    names = results.scheme.values.tolist()
    for prover in filter(SCHEMES.__contains__, names):
        # A bound for discrete ratios holds only for those, and none holds without C1.
        covered = [
            SCHEMES[name].harvests and SCHEMES[name].discrete >= SCHEMES[prover].discrete
            if name in SCHEMES
            else not SCHEMES[prover].discrete
            for name in names
        ]
        proven = results[_BOUNDS[measure]].sel(scheme=prover, drop=True)
        bound = xr.apply_ufunc(np.fmin, bound, proven.where(results.scheme.copy(data=covered)))
    return bound
