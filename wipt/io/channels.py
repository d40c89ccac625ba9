"""From channel files to the gains that `solve` takes."""

import logging
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wipt import limits
from wipt.errors import InputError
from wipt.files import FilePath, check_readable
from wipt.io import arrays
from wipt.io.axes import AXES, choose_axes
from wipt.io.cells import text_rows, workbook_rows
from wipt.io.source import Source, shape_text
from wipt.io.tables import read_table
from wipt.model import Floats
from wipt.scenario.keys import Key
from wipt.units import db_to_linear

_log = logging.getLogger("wipt")
_BINARY: dict[str, Callable[[Path, str | None], Source]] = {
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".mat": arrays.read_mat,
}
_TEXT = (".csv", ".tsv", ".txt")
_MEAN_GAIN = Key("mean gain", "dB", least=-300, most=0, shape="list")


def read_channels(
    paths: FilePath | Sequence[FilePath],
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    decibels: bool = False,
    subcarriers: str | slice | Sequence[int] | None = None,
    mean_gain_db: float | Sequence[float] | None = None,
    decimal: str | None = None,
) -> Floats:
    """Read gains from ``.csv``, ``.tsv``, ``.txt``, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat``.

    Real values are power gains, and complex ones are amplitudes. What was skipped, and how the
    axes were taken, goes to the logger ``wipt`` at the level INFO.

    Parameters
    ----------
    paths
        One file with all receivers, or a list with one file for each.
    variable
        The variable or sheet to read, where a file has several.
    axes
        The file's axes in order, out of ``draws``, ``subcarriers`` and ``receivers``. The default
        is ``"subcarriers,receivers"`` or ``"draws,subcarriers,receivers"`` for one file, and
        ``"draws,subcarriers"`` for several.
    decibels
        Whether the values are power gains in dB.
    subcarriers
        Those to keep, counted from 0: indices, a slice, or text such as ``"2-122,134-254"``, whose
        ranges include both ends.
    mean_gain_db
        For uncalibrated data: each receiver's true mean gain, over all draws and the kept
        subcarriers that are not empty.
    decimal
        ``","`` or ``"."``, for a text file that leaves it open.

    Returns
    -------
    gains
        Shape ``(subcarriers, receivers)``, or ``(draws, subcarriers, receivers)`` with snapshots.
    """
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not 1 <= len(files) <= limits.MAX_RECEIVERS:
        raise InputError(f"Give from 1 to {limits.MAX_RECEIVERS} channel files, not {len(files)}.")
    if decimal not in (None, ",", "."):
        raise InputError(f'decimal must be "," or ".", not {decimal!r}.')
    means = None if mean_gain_db is None else _MEAN_GAIN.checked("mean_gain_db", mean_gain_db)
    parts: list[Floats] = []
    with_draws = False
    for path in files:
        source = _read(path, variable, decimal)
        gains = _power_gains(source, decibels)
        if means is None and subcarriers is None:
            _check_values(source, gains, True, decibels, calibrated=True)
        names = choose_axes(source, axes, len(files) > 1, means is not None and len(means) == 1)
        kept = _kept(subcarriers, gains.shape[names.index("subcarriers")])
        selection = tuple(kept if name == "subcarriers" else slice(None) for name in names)
        mask = np.zeros(gains.shape, bool)
        mask[selection] = True
        _check_values(source, gains, mask, decibels, calibrated=means is None)
        parts.append(_in_order(gains[selection], names))
        with_draws |= "draws" in names
        layout = " x ".join(
            f"{n} {name}" for n, name in zip(gains.shape, names, strict=True) if name
        )
        _log.info("%s: %s", path, "; ".join([f"read {layout}", *source.notes]))
        if len(files) == 1 and axes is None and names == ["draws", "subcarriers"]:
            _log.warning(
                "%s: with one mean gain, the rows count as snapshots of one receiver. If they "
                "are receivers, add --axes receivers,subcarriers (axes=).",
                path,
            )
        if parts[-1].shape[:2] != parts[0].shape[:2]:
            raise InputError(
                f"{path} has {shape_text(parts[-1].shape[:2])} draws x subcarriers, but {files[0]} "
                f"has {shape_text(parts[0].shape[:2])}. Cut the files to the same size."
            )
        if sum(part.size for part in parts) > limits.MAX_GAINS:
            raise InputError(f"The files hold over {limits.MAX_GAINS:,} gains. Use fewer draws.")
    stack = np.concatenate(parts, axis=2)
    if means is not None:
        stack = _calibrate(stack, means)
    return np.ascontiguousarray(stack if with_draws else stack[0])


def _read(path: Path, variable: str | None, decimal: str | None) -> Source:
    ending = path.suffix.lower()
    if ending not in (*_TEXT, ".xlsx", *_BINARY):
        known = ", ".join([*_TEXT, ".xlsx", *_BINARY])
        raise InputError(f"{path} is of no format that wipt reads. Save it as one of {known}.")
    if variable is not None and ending in (*_TEXT, ".npy"):
        raise InputError(f"{path} holds one table and no named variables. Leave out --variable.")
    check_readable(path, limits.MAX_FILE_BYTES if ending in _BINARY else limits.MAX_TEXT_BYTES)
    try:
        if ending in _BINARY:
            return _BINARY[ending](path, variable)
        rows = text_rows(path, decimal) if ending in _TEXT else workbook_rows(path, variable)
    except InputError:
        raise
    except Exception as error:  # each library fails on a damaged file in its own ways
        raise InputError(
            f"{path} is damaged or no {ending} file ({error!s:.100}). Save it again."
        ) from None
    return read_table(path, rows, ending == ".xlsx", decimal)


def _power_gains(source: Source, decibels: bool) -> Floats:
    values = source.values
    with np.errstate(over="ignore"):
        if values.dtype.kind != "c":
            return db_to_linear(values) if decibels else values.astype(float)
        if decibels:
            raise InputError(
                f"{source.path} holds complex amplitudes, not decibels. Leave out --decibels."
            )
        return values.real.astype(float) ** 2 + values.imag.astype(float) ** 2


def _check_values(
    source: Source, gains: Floats, mask: Any, decibels: bool, calibrated: bool
) -> None:
    if decibels:
        too_high = "A gain is at most 0 dB: negate path losses. For uncalibrated data, give"
    else:
        too_high = "A gain is at most 1, so the data is probably uncalibrated. Give"
    problems = [
        (
            np.isnan(gains),
            "is empty or NaN",
            "Fill it in, write 0 for an empty subcarrier, "
            "or leave that one out with --subcarriers (subcarriers=).",
        ),
        (np.isinf(gains), "is infinite", "Correct it; write 0 for an empty subcarrier."),
        (
            gains < 0,
            "is {}",
            "A power gain is not negative, so the values are probably decibels. "
            "If so, add --decibels (decibels=True).",
        ),
        (
            (gains > 1 + 1e-9) & calibrated,
            "is {}",
            f"{too_high} each receiver's true mean gain "
            "with --mean-gain-db (mean_gain_db=), such as -40.",
        ),
    ]
    for wrong, finding, remedy in problems:
        if np.any(wrong & mask):
            index = tuple(int(i) for i in np.unravel_index(np.argmax(wrong & mask), gains.shape))
            found = finding.format(f"{source.values[index]:.6g}")
            raise InputError(f"{source.path}: {source.place(index)} {found}. {remedy}")


def _kept(choice: str | slice | Sequence[int] | None, count: int) -> Any:
    if choice is None:
        return slice(None)
    refusal = InputError(
        f"subcarriers must list distinct indices from 0 to {count - 1}, such as "
        f'"0-{count // 2}", not {choice!r:.60}.'
    )
    if isinstance(choice, str):
        spans = [
            re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", s) for s in choice.split(",")
        ]
        ends = [(int(span[1]), int(span[2] or span[1])) for span in spans if span]
        if len(ends) < len(spans) or not all(start <= stop < count for start, stop in ends):
            raise refusal
        choice = [i for start, stop in ends for i in range(start, stop + 1)]
    kept = np.arange(count)[choice] if isinstance(choice, slice) else np.asarray(choice)
    if kept.ndim != 1 or kept.dtype.kind not in "iu" or not 0 < len(set(kept)) == len(kept):
        raise refusal
    if kept.min() < 0 or kept.max() >= count:
        raise refusal
    return kept


def _in_order(gains: Floats, names: list[str]) -> Floats:
    """As (draws, subcarriers, receivers). An axis with no name has length 1."""
    named = [name for name in names if name]
    missing = [name for name in AXES if name not in named]
    shape = [n for n, name in zip(gains.shape, names, strict=True) if name] + [1] * len(missing)
    return gains.reshape(shape).transpose([(named + missing).index(name) for name in AXES])


def _calibrate(gains: Floats, means_db: tuple[float, ...]) -> Floats:
    receivers = gains.shape[2]
    if len(means_db) not in (1, receivers):
        raise InputError(
            f"mean_gain_db lists {len(means_db)} values for {receivers} receivers. "
            "Give one for all, or one for each."
        )
    totals, used = gains.sum(axis=(0, 1)), np.count_nonzero(gains, axis=(0, 1))
    if not used.all():
        raise InputError(f"Receiver {used.argmin()} has only zeros, so no mean gain. Remove it.")
    scaled = gains * (db_to_linear(means_db) * used / totals)
    if scaled.max() > 1 + 1e-9:
        _, i, k = np.unravel_index(scaled.argmax(), scaled.shape)
        raise InputError(
            f"With this mean gain, receiver {k} has the gain {scaled.max():.3g} on subcarrier {i}, "
            "above 1. Lower --mean-gain-db, or leave that subcarrier out with --subcarriers."
        )
    return scaled
