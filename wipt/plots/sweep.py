"""A sweep's result: one measure along the longest key, with a panel for each other setting."""

import itertools
import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from wipt.errors import unknown_name
from wipt.plots.style import LABELS, STYLES, band, styled

_MOST_PANELS = 12
_SCALES = {"bit/J": (1e6, "Mbit/J"), "bit/s": (1e6, "Mbit/s"), "W": (1e-3, "mW"), "1": (0.01, "%")}


@styled
def plot_sweep(results: xr.Dataset, measure: str = "energy_efficiency") -> Any:
    """Plot one measure of a sweep with 95% bands, and return the Matplotlib figure."""
    measures = [str(name) for name in results.data_vars if f"{name}_se" in results]
    if measure not in measures:
        raise unknown_name("measure", measure, measures)
    keys = [str(dim) for dim in results[measure].dims if dim != "scheme"]
    along = max(keys, key=lambda key: results.sizes[key], default=None)
    others = [key for key in keys if key != along]
    total = math.prod(results.sizes[key] for key in others)
    panels = list(
        itertools.islice(itertools.product(*(results[k].values for k in others)), _MOST_PANELS)
    )
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure, axes = plt.subplots(
        rows, columns, figsize=(7.6, 1.2 + 2.6 * rows), sharey=True, squeeze=False
    )
    scale, unit = _SCALES[results[measure].units]
    x = results[along].values if along else np.array(["the scenario"])
    if x.dtype.kind == "f" and not np.isfinite(x).all():
        x = x.astype(str)
    order = np.arange(len(x)) if x.dtype.kind in "UO" else np.argsort(x)
    for axis, values in zip(axes.flat, panels, strict=False):
        part = results.sel(dict(zip(others, values, strict=True)))
        for scheme in results.scheme.values:
            mean, error = (
                np.atleast_1d(part[name].sel(scheme=scheme))[order] / scale
                for name in (measure, f"{measure}_se")
            )
            axis.plot(x[order], mean, label=LABELS[scheme], **STYLES[scheme])
            band(axis, x[order], mean, error, STYLES[scheme]["color"])
        axis.set_title("\n".join(f"{k} = {v!s:.30}" for k, v in zip(others, values, strict=True)))
        units = results[along].attrs.get("units") if along else None
        axis.set_xlabel(f"{along} ({units})" if units else along)
        if x.dtype.kind == "i":
            axis.xaxis.get_major_locator().set_params(integer=True)
    for axis in axes.flat[len(panels) :]:
        axis.set_visible(False)
    for axis in axes[:, 0]:
        axis.set_ylabel(f"{measure.replace('_', ' ').capitalize()} ({unit})")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    note = f"{results.attrs['draws']:,} draws, 95% bands"
    if total > len(panels):
        note += f"; the first {len(panels)} of {total:,} panels"
    title = "\n".join(filter(None, [results.attrs.get("title"), note]))
    figure.suptitle(title, fontsize=10.5, parse_math=False)  # a user's $ is no formula
    return figure
