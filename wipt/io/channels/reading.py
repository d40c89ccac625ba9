"""Put files together as gains, and say how each was understood."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wipt import limits
from wipt.errors import InputError
from wipt.files import FilePath
from wipt.io.channels import tones
from wipt.io.channels.axes import axis_names, choose_layout, doubt_layout, in_order
from wipt.io.channels.labelled import Labelled, listed
from wipt.io.channels.labels import AXES, DRAWS, RECEIVERS, SUBCARRIERS, read_label
from wipt.io.channels.tables import labelled_table
from wipt.io.channels.values import MEANINGS, checked_meaning, meaning_of, power_gains
from wipt.io.channels.workspaces import labelled_variable, side_by_side
from wipt.io.formats import Contents, choose_sheet, open_file, spelt_as
from wipt.io.formats.variables import shape_text
from wipt.io.patterns import matching_files
from wipt.model import Floats
from wipt.scenario.keys import Key
from wipt.units import linear_to_db

_MEAN_GAIN = Key("mean gain", "dB", least=-300, most=0, shape="list")
_FILES_TOLD = 4


@dataclass(frozen=True)
class Options:
    """Those of `read_channels`, checked."""

    variable: str | None = None
    axes: list[str] | None = None
    values: str | None = None
    decibels: bool = False
    subcarriers: tones.Choice | None = None
    mean_gain_db: tuple[float, ...] | None = None
    decimal: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        raw = cls(**given)
        if raw.decimal not in (None, ",", "."):
            raise InputError(f'decimal must be "," or ".", not {raw.decimal!r}.')
        if not isinstance(raw.variable, str | None):
            raise InputError(f'variable must be a name, such as "H", not {raw.variable!r:.60}.')
        if not isinstance(raw.decibels, int | np.bool_):
            raise InputError(f"decibels must be true or false, not {raw.decibels!r:.60}.")
        means = raw.mean_gain_db
        return replace(
            raw,
            axes=None if raw.axes is None else axis_names(raw.axes),
            values=checked_meaning(raw.values, raw.decibels),
            mean_gain_db=None if means is None else _MEAN_GAIN.checked("mean_gain_db", means),
        )


@dataclass(frozen=True, eq=False)
class Reading:
    gains: Floats
    subcarriers: np.ndarray  # their places in the file
    receivers: Sequence[str]  # their names there, or none
    account: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Part:
    path: Path
    reading: Reading  # its gains have all three axes
    has_draws: bool
    files: str | None  # the axis along which the option says that files follow
    frequencies: np.ndarray | None


def _from_sheets(contents: Contents, wanted: str | None) -> Labelled:
    """`wanted` is a sheet, columns, both as "sheet.columns", or a sheet for each receiver."""
    name = columns = None
    if wanted is not None:
        each = wanted.split(",")
        if len(each) > 1 and all(spelt_as(item, contents.sheets) for item in each):
            return _sheets_as_receivers([_from_sheets(contents, item) for item in each])
        before, _, after = wanted.partition(".")
        if spelt_as(wanted, contents.sheets):
            name = wanted
        elif after and spelt_as(before, contents.sheets):
            name, columns = before, after
        elif sum(sheet.numeric for sheet in contents.sheets.values()) > 1:
            name = wanted
        else:
            columns = wanted
    sheet = choose_sheet(contents, name)
    found = labelled_table(sheet.load(), columns)
    if not sheet.name:
        return found
    return replace(
        found, origin=f"{found.origin} of {sheet.name}", prose=f"{found.prose}\n{sheet.name}"
    )


def _sheets_as_receivers(sheets: list[Labelled]) -> Labelled:
    for sheet in sheets:
        if len(sheet.labels) > 1:
            raise InputError(
                f"{sheet.path}: {sheet.origin} are several, but each sheet must hold one receiver. "
                "Name one sheet, or save each as a file of its own."
            )
    return side_by_side(sheets)


def _in_blocks(found: Labelled, axes: list[str] | None, several: bool) -> Labelled:
    """Give a table's blocks an axis, if the option names one for them."""
    blocks, (rows, *rest) = found.blocks, found.values.shape
    if blocks == 1 or rows % blocks or several:
        return found
    length, place = rows // blocks, found.place
    if axes is None:
        wide = max(rest) > 1
        first = "draws" if wide else "receivers"
        order = "subcarriers,receivers" if wide else "subcarriers"
        found.warnings.append(
            f"its {blocks} blocks of {length} rows are read as one. If the blocks are {first}, add "
            f"--axes {first},{order} (axes=); if it is right, --axes {order}."
        )
    if axes is None or axes[0] == SUBCARRIERS or len(axes) != 2 + sum(n > 1 for n in rest):
        return found
    return replace(
        found,
        values=found.values.reshape(blocks, length, *rest),
        axes=(None, *found.axes),
        place=lambda at: place((at[0] * length + at[1], *at[2:])),
        frequencies=None,
    )


def _read_file(path: Path, options: Options, several: bool, any_level: bool) -> _Part:
    contents = open_file(path, options.decimal)
    found = (_from_sheets if contents.sheets else labelled_variable)(contents, options.variable)
    del contents
    found = _in_blocks(found, options.axes, several)
    means = len(options.mean_gain_db or ())
    one_mean = means == 1 or any_level
    layout = kept = None
    shape = found.values.shape
    if options.subcarriers is not None:  # first, since those left out may hold anything
        layout = choose_layout(found, options.axes, several, one_mean)
        if SUBCARRIERS not in layout.names:
            raise InputError(f"{path} holds a single subcarrier. Leave out --subcarriers.")
        axis = layout.names.index(SUBCARRIERS)
        kept = tones.kept_subcarriers(options.subcarriers, shape[axis])
        found = found.keeping(axis, kept)
        found.notes.append(f"kept {len(kept)} of the subcarriers")
    meaning = meaning_of(found, options.values, options.decibels, means > 0)
    gains = power_gains(found, meaning, means > 0 or any_level)
    layout = layout or choose_layout(found, options.axes, several, one_mean)
    if options.axes is None:
        doubt_layout(found, gains, layout, means, several)
        found.warnings.extend(filter(None, [found.axes_doubt]))

    sizes = " x ".join(
        f"{n} {name[: None if n > 1 else -1]}"
        for n, name in zip(shape, layout.names, strict=True)
        if name
    )
    kind = "complex " * (found.values.dtype.kind == "c") + MEANINGS[meaning]
    told = "; ".join(
        [f"{path}: read {found.origin} as {kind}, {sizes or 'one value'}", *found.notes]
    )
    gains = in_order(gains, layout.names)
    named = RECEIVERS in (layout.names[-1], *found.axes) and len(found.receivers) == gains.shape[2]
    reading = Reading(
        gains,
        np.arange(gains.shape[1]) if kept is None else kept,
        found.receivers if named else (),
        [told],
        found.warnings,
    )
    return _Part(path, reading, DRAWS in layout.names, layout.files, found.frequencies)


def _files_axis(parts: list[_Part]) -> str:
    """Each file is a receiver, unless it holds several."""
    first, second = parts[0].reading, parts[-1].reading
    if parts[0].files:
        return parts[0].files
    names = [{read_label(name).numbered for name in r.receivers} - {()} for r in (first, second)]
    others = all(names) and not names[0] & names[1]
    return RECEIVERS if first.gains.shape[2] == 1 or (others and len(parts) > 1) else DRAWS


def _in_order_of(first: _Part, part: _Part) -> _Part:
    """The part with its receivers where the first file has those of the same names."""
    wanted, names = list(first.reading.receivers), list(part.reading.receivers)
    if names == wanted:
        return part
    if len(set(names)) == len(names) and sorted(names) == sorted(wanted):
        gains = part.reading.gains[:, :, [names.index(name) for name in wanted]]
        return replace(part, reading=replace(part.reading, gains=gains))
    if all(names) and all(wanted) and set(names) & set(wanted):
        part.reading.warnings.append(
            f"its receivers {listed(names)} are taken for {listed(wanted)} of {first.path}. "
            "Give each file the same receivers."
        )
    return part


def _doubt_frequencies(parts: list[_Part]) -> None:
    """Warn of files whose subcarriers lie elsewhere than the first one's, in whichever unit."""
    known = [(part, part.frequencies) for part in parts if part.frequencies is not None]
    for part, own in known[1:]:
        first, wanted = known[0]
        factors = 1000.0 ** np.arange(-3, 4)
        if len(own) == len(wanted) and not any(np.allclose(own * f, wanted, 1e-4) for f in factors):
            part.reading.warnings.append(
                f"its subcarriers run from {own[0]:g} to {own[-1]:g}, but those of {first.path} "
                f"from {wanted[0]:g} to {wanted[-1]:g}. They are paired row by row: save the same "
                "ones, in the same order."
            )


def _joined(parts: list[_Part], axis: str) -> Floats:
    along = AXES.index(axis)
    others = " x ".join(name for name in AXES if name != axis)
    sizes = [np.delete(part.reading.gains.shape, along).tolist() for part in parts]
    for part, size in zip(parts, sizes, strict=True):
        if size != sizes[0]:
            raise InputError(
                f"{part.path} has {shape_text(size)} {others}, but {parts[0].path} has "
                f"{shape_text(sizes[0])}. Cut the files to the same size."
            )
    stack = [part.reading.gains for part in parts]
    return np.ascontiguousarray(np.concatenate(stack, along) if len(stack) > 1 else stack[0])


def _levels(gains: Floats, names: Sequence[str]) -> list[str]:
    lines = []
    for k in range(min(gains.shape[2], limits.MAX_RECEIVERS)):
        own = gains[:, :, k]
        used, level = int(np.count_nonzero(own)), "empty"
        if used:
            with np.errstate(over="ignore"):
                ends = own.min(where=own > 0, initial=np.inf), own.max(), own.sum() / used
            level = "{:.1f} to {:.1f} dB, mean {:.1f} dB".format(*linear_to_db(ends))
            level += f", {own.size - used} empty" * (used < own.size)
        lines.append(f"  receiver {k}{f' ({names[k]})' if names and names[k] else ''}: {level}")
    return lines


def read_files(
    paths: FilePath | Sequence[FilePath], options: Options, any_level: bool = False
) -> Reading:
    """With `any_level`, gains above 1 pass, so that uncalibrated data can be looked at."""
    files = matching_files([paths] if isinstance(paths, str | os.PathLike) else paths)
    if not 1 <= len(files) <= limits.MAX_FILES:
        raise InputError(f"Give from 1 to {limits.MAX_FILES:,} channel files, not {len(files)}.")
    parts, count = [], 0
    for path in files:
        parts.append(_read_file(path, options, len(files) > 1, any_level))
        count += parts[-1].reading.gains.size
        if count > limits.MAX_GAINS:
            raise InputError(f"The files hold over {limits.MAX_GAINS:,} gains. Use fewer draws.")
    axis = _files_axis(parts)
    if axis != RECEIVERS:
        parts = [_in_order_of(parts[0], part) for part in parts]
    if axis != SUBCARRIERS:
        _doubt_frequencies(parts)
    gains, first = _joined(parts, axis), parts[0].reading
    kept = np.arange(gains.shape[1]) if axis == SUBCARRIERS else first.subcarriers
    account = [part.reading.account[0] for part in parts[:_FILES_TOLD]]
    names = first.receivers
    if len(parts) > 1:
        more = f"and {len(parts) - _FILES_TOLD} more files; " * (len(parts) > _FILES_TOLD)
        account.append(f"{more}the files follow each other as {axis}")
        if axis == RECEIVERS:
            names = [part.path.name for part in parts for _ in range(part.reading.gains.shape[2])]
    sources: dict[str, Path] = {}
    for part in parts:
        sources |= {text: part.path for text in part.reading.warnings if text not in sources}
    warnings = [f"{path}: {text}" for text, path in sources.items()][: 2 * _FILES_TOLD]
    if towers := tones.towering(gains, kept):
        warnings.append(f"{files[0]}: {towers}" if len(files) == 1 else towers)
    if options.mean_gain_db is None and not (used := gains.any(axis=(0, 1))).all():
        warnings.append(
            f"receiver {used.argmin()} has only zeros, so it gets nothing. If it was not measured, "
            "choose the others with --variable (variable=)."
        )
    if options.mean_gain_db is not None:
        tones.calibrate(gains, options.mean_gain_db, kept)
        account.append("scaled to the mean gain that was given")
    account += _levels(gains, names)
    has_draws = any(part.has_draws for part in parts) or len(gains) > 1
    return Reading(gains if has_draws else gains[0], kept, names, account, warnings)
