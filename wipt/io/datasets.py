"""Results of sweeps as NetCDF and CSV files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wipt import limits
from wipt.files import FilePath, atomic, check_readable, check_version, check_writable, parsing

ENDINGS = (".nc", ".csv")
_TYPES = {"f": "float64", "i": "int64"}
_SUFFIXES = {"bit/J": "_bit_per_j", "bit/s": "_bps", "W": "_w"}


def write_table(table: pd.DataFrame, metadata: dict[str, Any], path: Path) -> None:
    """A plain table for any CSV reader; a last column holds the metadata, once, as JSON.

    Free text stands only inside that JSON, so no cell can be taken for a formula.
    """
    cells = [json.dumps(metadata)] + [""] * (len(table) - 1)
    with atomic(path) as draft:
        table.assign(metadata=cells).to_csv(draft, index=False, lineterminator="\n")


def _column(name: str, entry: dict[str, Any]) -> str:
    """A measure's column ends in its unit; a grid key's name already does."""
    unit = "" if entry["dims"] == [name] else entry["attrs"].get("units", "")
    return name + _SUFFIXES.get(unit, "")


def save_results(results: xr.Dataset, path: FilePath, *, overwrite: bool = False) -> None:
    """Write what `sweep` returned to a ``.nc`` (NetCDF) or ``.csv`` file."""
    target = Path(path)
    check_writable(target, ENDINGS, overwrite)
    if target.suffix.lower() == ".nc":
        with atomic(target) as draft:
            results.to_netcdf(draft, engine="h5netcdf")
        return
    layout = {
        str(name): {
            "dims": list(variable.dims),
            "type": _TYPES.get(variable.dtype.kind, "str"),
            "attrs": variable.attrs,
        }
        for name, variable in results.variables.items()
    }
    columns = {name: _column(name, entry) for name, entry in layout.items()}
    order = max((results[name].dims for name in results.data_vars), key=len)
    table = results.to_dataframe(list(order)).rename(columns=columns).reset_index()
    attributes = {name: np.asarray(value).item() for name, value in results.attrs.items()}
    write_table(table, attributes | {"layout": layout}, target)


def _read_csv(path: Path) -> xr.Dataset:
    table = pd.read_csv(path, dtype=str)  # as text, so that NumPy restores each digit
    attributes = json.loads(table.pop("metadata").dropna().iloc[0])
    check_version(path, attributes["format_version"])
    layout = attributes.pop("layout")
    table = table.astype({_column(name, entry): entry["type"] for name, entry in layout.items()})
    dims = max((entry["dims"] for entry in layout.values()), key=len)
    coords = {dim: np.array(table[dim].unique().tolist()) for dim in dims}
    grid = pd.MultiIndex.from_product(list(coords.values()), names=dims)
    if len(table) != len(grid):
        raise ValueError(f"{len(table)} rows for {len(grid)} points")
    table = table.set_index(dims).reindex(grid if len(dims) > 1 else coords[dims[0]])
    results = xr.Dataset(
        coords={dim: (dim, values, layout[dim]["attrs"]) for dim, values in coords.items()},
        attrs=attributes,
    )
    for name, entry in layout.items():
        if name not in dims:
            values = table[_column(name, entry)].to_numpy().reshape(grid.levshape)
            own = tuple(slice(None) if dim in entry["dims"] else 0 for dim in dims)
            results[name] = (entry["dims"], values[own], entry["attrs"])
    return results


def load_results(path: FilePath) -> xr.Dataset:
    """Read a file that `sweep` or `save_results` wrote."""
    source = Path(path)
    check_readable(source, limits.MAX_FILE_BYTES)
    with parsing(source, "result of a sweep", "Run the sweep again."):
        if source.suffix.lower() == ".csv":
            return _read_csv(source)
        results = xr.load_dataset(source, engine="h5netcdf")
        check_version(source, int(results.attrs["format_version"]))
    return results
