"""NumPy and MATLAB files. Shapes are read before the data, and nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
import scipy.io

from wipt import limits
from wipt.errors import InputError
from wipt.io.source import Source, check_count, check_unpacked, choose, shape_text

_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64))}


def _numpy_source(path: Path, name: str, values: np.ndarray) -> Source:
    return Source(path, values, lambda index: f"{name}[{', '.join(map(str, index))}]")


def _matlab_source(path: Path, name: str, values: np.ndarray) -> Source:
    return Source(path, values, lambda index: f"{name}({', '.join(str(i + 1) for i in index)})")


def _numpy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _describe(shape: tuple[int, ...], dtype: np.dtype) -> str:
    kind = "pickled objects, which wipt never loads" if dtype.hasobject else str(dtype)
    return f"{shape_text(shape)}, {kind}"


def _candidates(sizes: dict[str, int], wanted: str | None) -> list[str]:
    """Numeric variables, less the scalars that people save beside their data."""
    arrays = [name for name, size in sizes.items() if size > 1 or (size and wanted is not None)]
    return arrays or [name for name, size in sizes.items() if size]


def read_npy(path: Path, variable: str | None) -> Source:
    with path.open("rb") as file:
        shape, dtype = _numpy_header(file)
    usable = ["array"] if dtype.kind in "fiuc" and 0 not in shape else []
    choose(path, {"array": _describe(shape, dtype)}, usable, None)
    check_count(path, shape)
    return _numpy_source(path, "array", np.load(path, allow_pickle=False))


def read_npz(path: Path, variable: str | None) -> Source:
    check_unpacked(path, limits.MAX_FILE_BYTES)
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                headers[member.removesuffix(".npy")] = _numpy_header(file)
    sizes = {name: math.prod(s) for name, (s, dtype) in headers.items() if dtype.kind in "fiuc"}
    found = {name: _describe(*header) for name, header in headers.items()}
    name = choose(path, found, _candidates(sizes, variable), variable)
    check_count(path, headers[name][0])
    with np.load(path, allow_pickle=False) as arrays:
        return _numpy_source(path, name, arrays[name])


def _choose_matlab(path: Path, contents: dict[str, tuple], variable: str | None) -> str:
    sizes = {
        n: math.prod(shape) for n, (shape, kind) in contents.items() if kind in _MATLAB_NUMBERS
    }
    found = {n: f"{shape_text(shape)} {kind} array" for n, (shape, kind) in contents.items()}
    name = choose(path, found, _candidates(sizes, variable), variable)
    check_count(path, contents[name][0])
    return name


def read_mat(path: Path, variable: str | None) -> Source:
    if h5py.is_hdf5(path):
        return _read_mat_73(path, variable)
    contents = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(path)}
    name = _choose_matlab(path, contents, variable)
    return _matlab_source(path, name, scipy.io.loadmat(path, variable_names=[name])[name])


def _matlab_class(item: Any) -> str:
    if not isinstance(item, h5py.Dataset):
        return "struct"
    if item.attrs.get("MATLAB_empty", 0):
        return "empty"
    numeric = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
    kind = item.attrs.get("MATLAB_class", "double" if numeric else "cell")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _read_mat_73(path: Path, variable: str | None) -> Source:
    """Version 7.3 is HDF5, with the axes in reverse order."""
    with h5py.File(path, "r") as file:
        items = {
            name: file[name]
            for name in file
            if not name.startswith("#") and isinstance(file.get(name, getlink=True), h5py.HardLink)
        }
        contents = {
            name: (getattr(item, "shape", (1, 1))[::-1], _matlab_class(item))
            for name, item in items.items()
        }
        name = _choose_matlab(path, contents, variable)
        if items[name].external or items[name].is_virtual:
            raise InputError(f"{path}: {name} points into other files. Save it as a plain array.")
        values = items[name][...]
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    return _matlab_source(path, name, values.T)
