"""A named array in a file, described before it is loaded, and the checks that formats share."""

import errno
import math
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wipt import limits
from wipt.errors import InputError
from wipt.files import check_bytes

MATLAB_NUMBERS = {"double", "single", *(f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64))}
MAX_DEPTH = 8  # of structs within structs


class Damaged(InputError):
    """No option makes this file readable."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One array, with its axes in the order that its author saw."""

    path: Path
    name: str  # a struct's field is "Channel.H"
    shape: tuple[int, ...]
    kind: str  # in the author's words, such as "complex double array" or "string"
    dtype: np.dtype | None = None  # None unless it holds numbers
    fetch: Callable[[], np.ndarray] | None = None
    spell: Callable[[], str] | None = None
    first_index: int = 0
    axes: tuple[str, ...] = ()  # their names, where the file has any
    unit: str = ""  # or a description
    stacked: bool = False  # from the cells of a cell array, which make the first axes
    holding: str = ""  # the shapes of cells that differ
    remark: str = ""  # free text about it
    frequencies: np.ndarray | None = None  # along its one axis, where the format gives them

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def numeric(self) -> bool:
        return self.dtype is not None and self.size > 0

    def load(self) -> np.ndarray:
        if self.dtype is None or self.fetch is None:
            raise InputError(f"{self.path}: {self} is no array of numbers. Save it as one.")
        check_count(self.path, self.shape)
        check_bytes(self.path, self.size * self.dtype.itemsize, limits.MAX_FILE_BYTES)
        with reading(self.path):
            return self.fetch()

    def text(self) -> str | None:
        if self.spell is None:
            return None
        with reading(self.path):
            return self.spell()

    def place(self, index: Sequence[int]) -> str:
        inner = ", ".join(str(i + self.first_index) for i in index)
        return f"{self.name}({inner})" if self.first_index else f"{self.name}[{inner}]"

    @property
    def description(self) -> str:
        return f"{shape_text(self.shape)} {self.kind}" if self.shape else self.kind

    def __str__(self) -> str:
        return f"{self.name} ({self.description})" + f" of {self.holding}" * bool(self.holding)


def gathered(
    path: Path, name: str, shape: tuple[int, ...], kind: str, items: Sequence[Variable]
) -> Variable:
    """MATLAB's cells, or one field of a struct array: one array if all have the same shape."""
    numeric = [item for item in items if item.numeric]
    shapes = list(dict.fromkeys(item.shape for item in numeric))
    if len(shapes) != 1 or len(numeric) < len(items):
        holding = ", ".join(map(shape_text, shapes[:4])) + ", ..." * (len(shapes) > 4)
        return Variable(path, name, shape, kind, holding=holding)
    outer, inner = ([n for n in lengths if n > 1] for lengths in (shape, shapes[0]))

    def fetch() -> np.ndarray:
        stack = np.stack([item.load().reshape(inner) for item in items])
        return stack.reshape((*outer, *inner), order="F")

    dtype = np.result_type(*{item.dtype for item in items if item.dtype is not None})
    kind = f"array from a {kind}"
    return Variable(path, name, (*outer, *inner), kind, dtype, fetch, None, 1, stacked=bool(outer))


def shape_text(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"


def check_count(path: Path, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.MAX_FILE_VALUES:
        raise InputError(
            f"{path} holds {shape_text(shape)} values, and the limit is "
            f"{limits.MAX_FILE_VALUES:,}. Split it into files with fewer draws."
        )


def check_unpacked(path: Path, most_bytes: int) -> None:
    with zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()), most_bytes)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a parser's failure as damage, unless memory or access is at fault."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its access.") from None
    except Exception as error:  # each library fails on a damaged file in its own ways
        said = str(error).lower()
        if getattr(error, "errno", None) == errno.ENOMEM or "memory alloc" in said:
            raise MemoryError(str(error)) from None
        if "unable to lock" in said:
            raise InputError(f"{path} is open in another program. Close it there.") from None
        raise Damaged(
            f"{path} is damaged or no {path.suffix} file ({error!s:.100}). Save it again."
        ) from None
