"""HDF5: plain, NetCDF-4, MATLAB's version 7.3 and Octave's ``-hdf5``."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from wipt.errors import InputError
from wipt.io.formats.variables import MATLAB_NUMBERS, Variable, gathered

_MOST_CELLS = 10_000
_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


def _text(value: Any) -> str:
    items = np.ravel(value).tolist()
    return ",".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in items)


def _attribute(item: Any, *names: str) -> str:
    return " ".join(_text(item.attrs[key]) for key in item.attrs if key.lower() in names)


def _number_type(dtype: np.dtype) -> np.dtype | None:
    parts = " ".join(dtype.names or ()).lower()
    if re.fullmatch(r"(r|re|real) (i|im|imag|imaginary)|i q", parts):
        return np.result_type(dtype[0], np.complex64)
    return dtype if dtype.kind in "fiuc" else None


def _unpacked(values: np.ndarray, attributes: Any) -> np.ndarray:
    """Undo NetCDF's packing into integers, and make its missing values NaN."""
    said = {key: np.ravel(attributes[key])[0] for key in _PACKING if key in attributes}
    if values.dtype.kind not in "fiu" or not said:
        return values
    missing = np.isin(values, [said[key] for key in _PACKING[2:] if key in said])
    if missing.any() or said.keys() & set(_PACKING[:2]):
        values = values * float(said.get("scale_factor", 1)) + float(said.get("add_offset", 0))
        values = np.where(missing, np.nan, values)
    return values


def _fetch(path: Path, key: str, reverse: bool) -> np.ndarray:
    with h5py.File(path, "r") as file:
        item = file[key]
        if item.external or item.is_virtual:
            raise InputError(f"{path}: {key} points into other files. Save it as a plain array.")
        filters = item.id.get_create_plist()
        codes = [filters.get_filter(n)[0] for n in range(filters.get_nfilters())]
        if not all(map(h5py.h5z.filter_avail, codes)):
            raise InputError(f"{path}: {key} is packed by a plug-in. Save it plain or with gzip.")
        values = _unpacked(item[...], item.attrs)
    if values.dtype.names:
        stored, (real, imaginary) = values, values.dtype.names
        values = stored[real].astype(_number_type(stored.dtype))
        values.imag = stored[imaginary]
    return values.T if reverse else values


def _axis_names(item: h5py.Dataset) -> tuple[str, ...]:
    names = re.findall(r"\w+", _attribute(item, "axes", "dims", "dimensions"))
    if len(names) == item.ndim:
        return tuple(names)
    return tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in item.dims
    )


def _dataset(path: Path, name: str, item: h5py.Dataset, matlab: bool) -> Variable:
    kind = _attribute(item, "matlab_class")
    matlab = matlab or bool(kind)
    if item.shape is None or item.attrs.get("MATLAB_empty", 0):
        return Variable(path, name, (0, 0), "array")
    shape = item.shape[::-1] if matlab else item.shape
    fetch, dtype = partial(_fetch, path, item.name, matlab), _number_type(item.dtype)
    if item.size <= 2**24 and kind == "char":
        return Variable(path, name, shape, "text", spell=lambda: "".join(map(chr, fetch().flat)))
    if item.size <= 2**10 and h5py.check_string_dtype(item.dtype):
        return Variable(path, name, shape, "text", spell=lambda: _text(fetch()))
    if kind and kind not in MATLAB_NUMBERS:
        return Variable(path, name, (), f"MATLAB {kind}")
    if dtype is None:
        return Variable(path, name, shape, f"array of {item.dtype}")
    kind = f"{'complex ' * (dtype.kind == 'c')}{kind}" if kind else dtype.name
    unit = _attribute(item, "unit", "units", "long_name", "quantity")
    axes = () if matlab else _axis_names(item)
    remark = _attribute(item, "description", "comment", "title", "note")
    kind = f"{kind} array"
    return Variable(
        path, name, shape, kind, dtype, fetch, None, int(matlab), axes, unit, remark=remark
    )


def _cells(path: Path, name: str, item: h5py.Dataset) -> Variable:
    items = [
        _dataset(path, name, cell, True)
        if isinstance(cell := item.file[reference], h5py.Dataset)
        else Variable(path, name, (), "struct")
        for reference in item[...].flat
    ]
    return gathered(path, name, item.shape[::-1], "cell array", items)


def read_hdf5(path: Path) -> list[Variable]:
    found: list[Variable] = []
    from_matlab = path.suffix.lower() == ".mat"

    def visit(key: str, item: Any) -> None:
        name = key.replace("/", ".")
        if re.search("^#|/value/dims$", key) or "MATLAB_sparse" in item.parent.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            found.append(Variable(path, name, (), "sparse array"))
        elif not isinstance(item, h5py.Dataset) or "not a netCDF var" in _attribute(item, "name"):
            return
        elif "OCTAVE_NEW_FORMAT" in item.parent.attrs:
            if key.endswith("/value"):
                name, kind = name.replace(".value", ""), _text(item.parent["type"][()])
                numeric = re.search("matrix|scalar", kind)
                found.append(
                    _dataset(path, name, item, True) if numeric else Variable(path, name, (), kind)
                )
        elif h5py.check_ref_dtype(item.dtype) and from_matlab and item.size <= _MOST_CELLS:
            found.append(_cells(path, name, item))
        else:
            found.append(_dataset(path, name, item, from_matlab))

    with h5py.File(path, "r") as file:
        file.visititems(visit)  # follows no link into another file
    return found
