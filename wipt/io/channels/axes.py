"""Which axis of a file is which: by the option, else by the labels, else by the shape."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from wipt.errors import InputError, unknown_name
from wipt.io.channels.labelled import Labelled
from wipt.io.channels.labels import AXES, DRAWS, RECEIVERS, SUBCARRIERS, read_label
from wipt.io.formats.variables import shape_text
from wipt.model import Floats

_FEW = 8  # fewer subcarriers than this, or more receivers, suggest a mix-up


@dataclass(frozen=True)
class Layout:
    names: list[str]  # of the file's axes; "" for one of length 1
    files: str | None = None  # the axis along which several files follow, if the option says
    guessed: bool = False  # from the shape alone


def axis_names(axes: str | Sequence[str]) -> list[str]:
    words = re.split(r"[,\s]+", axes.strip()) if isinstance(axes, str) else list(axes)
    names = [str(read_label(str(word)).index) for word in words]
    for word, name in zip(words, names, strict=True):
        if name not in AXES:
            raise unknown_name("axis", word, AXES)
    if SUBCARRIERS not in names or len(set(names)) < len(names):
        raise InputError(f"axes must name subcarriers, and no axis twice, not {axes!r}.")
    return names


def _size(found: Labelled) -> str:
    if not found.titles:
        return shape_text(found.values.shape)
    sizes = zip(found.values.shape, found.titles, strict=True)
    return " x ".join(f"{n} ({title})" if title else str(n) for n, title in sizes if n > 1)


def _spread(shape: tuple[int, ...], names: Sequence[str]) -> list[str]:
    remaining = iter(names)
    return [next(remaining) if length > 1 else "" for length in shape]


def _as_named(found: Labelled, names: list[str], several: bool) -> Layout:
    shape, files = found.values.shape, None
    long = sum(length > 1 for length in shape)
    if several and len(names) == 3 > len(shape):
        files, *names = names
        names = [SUBCARRIERS] if len(shape) == 1 and SUBCARRIERS in names else names
    if len(shape) != len(names) or (found.titles and long == len(names)):
        if long != len(names):
            raise InputError(
                f"{found.path} is {_size(found)}, but axes names {len(names)} of them. "
                "Name each axis that is longer than 1."
            )
        names = _spread(shape, names)
    for length, name, label in zip(shape, names, found.axes, strict=True):
        if length > 1 and label not in (None, name):
            found.warnings.append(f"its labels say {label} where --axes says {name}; --axes wins.")
            break
    return Layout(names, files)


def _ask(found: Labelled, known: Sequence[str | None]) -> InputError:
    """`known` has an entry for each axis longer than 1."""
    fitting = [
        f"--axes {','.join(order)}"
        for order in permutations(AXES, len(known))
        if SUBCARRIERS in order and all(k in (None, o) for k, o in zip(known, order, strict=True))
    ]
    if not fitting:
        return _needs(found)
    return InputError(
        f"{found.path} is {_size(found)}, and its labels leave the axes open. "
        f"Name them (axes=) with {' or '.join(fitting)}."
    )


def _needs(found: Labelled) -> InputError:
    return InputError(
        f"{found.path} is {_size(found)}, but wipt needs subcarriers x receivers, with or without "
        "draws. Pick one antenna pair, or name the axes longer than 1 with --axes (axes=)."
    )


def _snapshots(found: Labelled) -> list[str]:
    found.warnings.append(
        "the rows count as snapshots of one receiver. If they are receivers, "
        "add --axes receivers,subcarriers (axes=)."
    )
    return [DRAWS, SUBCARRIERS]


def _by_labels(
    found: Labelled, known: list[str | None], several: bool, one_mean: bool
) -> list[str]:
    """Name the axes longer than 1, of which the labels name some."""
    lengths = [length for length in found.values.shape if length > 1]
    free = [axis for axis in (SUBCARRIERS, DRAWS, RECEIVERS) if axis not in known]
    gaps = known.count(None)
    titles = [t for t, n in zip(found.titles, found.values.shape, strict=False) if n > 1]
    in_columns = known[-1] is None and (not titles or titles[-1] == "the columns")
    if gaps > len(free):
        raise _needs(found)
    if gaps == 0 or (gaps == 1 and (free[0] == SUBCARRIERS or len(free) == 1)):
        filling = free[:gaps]
    elif known == [SUBCARRIERS, None] and in_columns and not several:
        filling = [RECEIVERS]
    elif known == [None, SUBCARRIERS] and not titles and (several or one_mean):
        return [DRAWS, SUBCARRIERS] if several else _snapshots(found)
    elif gaps == 2 and in_columns and SUBCARRIERS in known and titles:
        filling = [DRAWS, RECEIVERS]
    elif known == [None, None, RECEIVERS] and not titles and lengths[1] >= min(lengths[0], _FEW):
        filling = [DRAWS, SUBCARRIERS]
    else:
        raise _ask(found, known)
    remaining = iter(filling)
    names = [axis or next(remaining) for axis in known]
    if DRAWS in filling and titles:
        found.warnings.append(
            f"{titles[names.index(DRAWS)]} is taken for the draws. To confirm or change that, "
            f"name the axes of {_size(found)} (axes=), as in --axes {','.join(names)}."
        )
    if DRAWS in known and (
        SUBCARRIERS not in names
        or (SUBCARRIERS in filling and lengths[names.index(SUBCARRIERS)] < 4)
    ):
        other = ",".join([SUBCARRIERS, RECEIVERS][: len(names)])
        found.warnings.append(
            f"its labels name draws, which leaves few subcarriers. If the rows are subcarriers, "
            f"add --axes {other} (axes=)."
        )
    return names


def _by_shape(found: Labelled, several: bool, one_mean: bool) -> list[str]:
    """Refuses a layout that looks mixed up."""
    shape = found.values.shape
    if len(shape) == 1:
        return [SUBCARRIERS]
    if len(shape) == 2:
        rows, columns = shape
        if columns == 1:
            return [SUBCARRIERS, ""]
        if rows == 1 and (several or columns >= 2 * _FEW):
            return ["", SUBCARRIERS]
        # One mean gain for a wide table says that it is one link.
        if several or (one_mean and columns > rows and columns >= 2 * _FEW):
            if columns >= min(rows, _FEW):
                return [DRAWS, SUBCARRIERS] if several else _snapshots(found)
            options = (
                "subcarriers,receivers if each file is a draw or, if each is a receiver, with "
                "--axes subcarriers,draws or --axes draws,subcarriers"
            )
        elif rows >= columns:
            return [SUBCARRIERS, RECEIVERS]
        else:
            options = (
                "receivers,subcarriers, with --axes draws,subcarriers for snapshots of one link, "
                "or, if it is right as it is, --axes subcarriers,receivers"
            )
    elif len(shape) == 3 and not several:
        if shape[1] >= shape[2] and not (shape[1] < _FEW and shape[0] >= 8 * shape[1]):
            return list(AXES)
        options = (
            "subcarriers,receivers,draws or in whichever order the file has "
            "(draws,subcarriers,receivers is the default)"
        )
    else:
        raise _ask(found, [None] * sum(length > 1 for length in shape))
    raise InputError(
        f"{found.path} is {shape_text(shape)} and looks transposed. "
        f"Name its axes (axes=) with --axes {options}."
    )


def choose_layout(
    found: Labelled, names: list[str] | None, several: bool, one_mean: bool
) -> Layout:
    shape = found.values.shape
    known = [axis for axis, length in zip(found.axes, shape, strict=True) if length > 1]
    named = [axis for axis in known if axis]
    clear = len(set(named)) == len(named)
    if names is not None:
        # Titled index columns keep their meaning, and the option names the rest.
        rest = [name for name in names if name not in named]
        if not (found.titles and named and clear and len(rest) >= known.count(None)):
            return _as_named(found, names, several)
        if None not in known and SUBCARRIERS not in named:
            return _as_named(found, names, several)
        filling = iter(rest[len(rest) - known.count(None) :])
        return Layout(_spread(shape, [axis or next(filling) for axis in known]))
    if set(found.axes) == set(AXES) and len(shape) == 3 and not found.titles:
        return Layout([str(axis) for axis in found.axes])
    if not clear:
        raise _ask(found, [None] * len(known))
    if found.axes == (None, SUBCARRIERS, None) and not found.titles:
        named = []
    if named or (found.titles and known):
        return Layout(_spread(shape, _by_labels(found, known, several, one_mean)))
    return Layout(_by_shape(found, several, one_mean), guessed=True)


def _levels_differ(gains: Floats, axis: int) -> bool:
    """Whether the mean level along an axis varies as it does between near and far receivers."""
    others = tuple(n for n in range(gains.ndim) if n != axis)
    with np.errstate(all="ignore"):
        levels = gains.mean(axis=others)
        return bool(gains.size >= 8 * len(levels) and levels.max() > 4 * levels.min())


def doubt_layout(found: Labelled, gains: Floats, layout: Layout, means: int, several: bool) -> None:
    """Warn where the shape decided, and another reading is as likely. `means` counts mean gains."""
    shape, names = gains.shape, layout.names
    if names == [SUBCARRIERS, RECEIVERS] and found.axes[1] is None and not 1 < means == shape[1]:
        rows, columns = shape
        if (
            columns > _FEW
            or (columns == _FEW and means == 1)
            or (layout.guessed and rows == columns > 2)
        ):
            other = "draws,subcarriers" if layout.guessed else "subcarriers,draws"
            turned = ", --axes receivers,subcarriers if the rows are receivers" * (rows == columns)
            found.warnings.append(
                f"the {columns} columns are read as receivers. Add --axes {other} (axes=) if these "
                f"are snapshots of one link{turned}, or --axes subcarriers,receivers if it is "
                "right."
            )
    elif layout.guessed and names == list(AXES) and not 1 < means == shape[2]:
        draws, subcarriers, receivers = shape
        by_level = draws <= _FEW and _levels_differ(gains, 0) and not _levels_differ(gains, 2)
        if receivers > max(draws, 4) or receivers > _FEW or (by_level and receivers >= draws):
            found.warnings.append(
                f"it is read as {draws} draws of {receivers} receivers. If it is {receivers} draws "
                f"of {draws} receivers, add --axes receivers,subcarriers,draws (axes=); if it is "
                "right, --axes draws,subcarriers,receivers. Any other order can be named too."
            )
        elif subcarriers <= _FEW and draws >= 4 * subcarriers:
            found.warnings.append(
                f"it is read as {draws} draws of {subcarriers} subcarriers. If the subcarriers "
                "come first, add --axes subcarriers,receivers,draws or --axes "
                "subcarriers,draws,receivers (axes=); if it is right, --axes "
                "draws,subcarriers,receivers."
            )
    elif several and layout.guessed and found.path.stem:
        named = dict(read_label(found.path.stem).numbered)
        by_name = DRAWS in named and RECEIVERS not in named
        tables = names == [DRAWS, SUBCARRIERS]
        by_level = tables and shape[0] <= _FEW and _levels_differ(gains, 0)
        if by_name or (by_level and RECEIVERS not in named):
            order = (
                "receivers,subcarriers"
                if names[-1:] == [SUBCARRIERS] and len(names) > 1
                else "subcarriers,receivers"
            )
            found.warnings.append(
                "each file is read as one receiver. If each is a draw, add "
                f"--axes {order if tables else f'draws,{order}'} (axes=)."
            )


def in_order(gains: Floats, names: list[str]) -> Floats:
    """As (draws, subcarriers, receivers). An axis with no name has length 1."""
    named = [name for name in names if name]
    missing = [name for name in AXES if name not in named]
    kept = gains[tuple(slice(None) if name else 0 for name in names)]
    kept = np.asarray(kept)[(..., *[None] * len(missing))]
    return kept.transpose([(named + missing).index(name) for name in AXES])
