"""Which axis of a file is which."""

import re
from collections.abc import Sequence

from wipt.errors import InputError, unknown_name
from wipt.io.source import Source, shape_text

AXES = ("draws", "subcarriers", "receivers")
_SYNONYMS = {"snapshots": "draws", "tones": "subcarriers", "users": "receivers"}
_FEW = 8  # fewer subcarriers than this, beside a longer axis, suggest a mix-up


def _named(source: Source, axes: str | Sequence[str], one_link: bool) -> list[str]:
    words = re.split(r"[,\s]+", axes.strip()) if isinstance(axes, str) else list(axes)
    plurals = [str(word).lower().removesuffix("s") + "s" for word in words]
    names = [_SYNONYMS.get(word, word) for word in plurals]
    for word, name in zip(words, names, strict=True):
        if name not in AXES:
            raise unknown_name("axis", word, AXES)
    if "subcarriers" not in names or len(set(names)) < len(names):
        raise InputError(f"axes must name subcarriers, and no axis twice, not {axes!r}.")
    shape = source.values.shape
    if len(shape) != len(names):
        if sum(length > 1 for length in shape) != len(names):
            raise InputError(
                f"{source.path} is {shape_text(shape)}, but axes names {len(names)} of them. "
                "Name each axis that is longer than 1."
            )
        remaining = iter(names)
        names = [next(remaining) if length > 1 else "" for length in shape]
    if one_link and "receivers" in names and shape[names.index("receivers")] > 1:
        raise InputError(
            f"{source.path} would hold several receivers. With several files, each holds one: "
            "use --axes draws,subcarriers or subcarriers,draws."
        )
    return names


def choose_axes(
    source: Source, axes: str | Sequence[str] | None, one_link: bool, one_mean_gain: bool
) -> list[str]:
    """Each axis's name, or "" for one of length 1. Refuses a layout that looks mixed up."""
    shape = source.values.shape
    if axes is not None:
        return _named(source, axes, one_link)
    if len(shape) == 1:
        return ["subcarriers"]
    if len(shape) == 2:
        rows, columns = shape
        if columns == 1:
            return ["subcarriers", ""]
        if rows == 1 and (one_link or columns >= 2 * _FEW):
            return ["", "subcarriers"]
        # One mean gain for a wide table says that it is one link.
        if one_link or (one_mean_gain and columns > rows and columns >= 2 * _FEW):
            if columns >= min(rows, _FEW):
                return ["draws", "subcarriers"]
            options = "subcarriers,draws or, if it is right as it is, --axes draws,subcarriers"
        elif rows >= columns:
            return ["subcarriers", "receivers"]
        else:
            options = (
                "receivers,subcarriers, with --axes draws,subcarriers for snapshots of one link, "
                "or, if it is right as it is, --axes subcarriers,receivers"
            )
    elif len(shape) == 3 and not one_link:
        if shape[1] >= shape[2] and not (shape[1] < _FEW and shape[0] >= 8 * shape[1]):
            return list(AXES)
        options = (
            "subcarriers,receivers,draws or in whichever order the file has "
            "(draws,subcarriers,receivers is the default)"
        )
    else:
        needed = (
            "draws x subcarriers" if one_link else "subcarriers x receivers, with or without draws"
        )
        raise InputError(
            f"{source.path} is {shape_text(shape)}, but wipt needs {needed}. Pick one antenna "
            "pair, or name the axes longer than 1 with --axes (axes=)."
        )
    raise InputError(
        f"{source.path} is {shape_text(shape)} and looks transposed. "
        f"Name its axes (axes=) with --axes {options}."
    )
