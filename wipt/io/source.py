"""What every reader of channel files returns, and the checks they share."""

import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wipt import limits
from wipt.errors import InputError, unknown_name
from wipt.files import check_bytes


@dataclass(frozen=True, eq=False)
class Source:
    """A file's numbers in the file's own layout."""

    path: Path
    values: np.ndarray
    place: Callable[[tuple[int, ...]], str]  # names a value's place as the file's author sees it
    notes: list[str] = field(default_factory=list)  # what was skipped


def shape_text(shape: tuple[int, ...]) -> str:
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


def choose(path: Path, found: Mapping[str, str], usable: list[str], wanted: str | None) -> str:
    """The variable or sheet to read. `found` describes each one in the file."""
    if wanted is not None:
        matches = [name for name in found if name.lower() == wanted.lower()]
        if wanted not in found and len(matches) != 1:
            raise InputError(f"{path}: {unknown_name('variable', wanted, found)}")
        wanted = wanted if wanted in found else matches[0]
        found, usable = {wanted: found[wanted]}, [name for name in usable if name == wanted]
    if len(usable) == 1:
        return usable[0]
    listing = "; ".join(f"{name} ({found[name]})" for name in (usable or found)) or "nothing"
    if usable:
        raise InputError(
            f"{path} has several candidates: {listing}. Choose one with --variable (variable=)."
        )
    raise InputError(
        f"{path} has no array of numbers; it holds {listing}. wipt needs one numeric array of "
        "subcarriers x receivers, or draws x subcarriers x receivers, with one antenna at each "
        "end of a link. Pick one antenna pair, stack the snapshots and save that."
    )
