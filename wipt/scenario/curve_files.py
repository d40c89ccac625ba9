"""A harvester's curve from a CSV file of input against output or efficiency."""

import csv
import math
import re
from pathlib import Path

from wipt.errors import InputError
from wipt.files import check_readable, naming, read_text
from wipt.scenario.quantities import parse_quantity

ENDINGS = (".csv", ".tsv", ".txt", ".dat")
_MOST_BYTES = 2**22
# Tried in this order: "RF-DC efficiency" is no output, and "output in mW" no input.
_ROLES = {
    "efficiency": {"efficiency", "eff", "pce", "eta", "η", "%", "percent", "pct"},
    "output": {"output", "out", "pout", "dc", "pdc", "harvested", "harvest"},
    "input": {"input", "in", "pin", "rf", "prf", "incident", "received", "level"},
}
_POWER_UNITS = {"dbm", "dbw", "w", "mw", "uw", "nw", "pw"}
_OTHER_UNITS = {"v", "mv", "voltage", "ma", "ua", "current", "ohm", "hz", "mhz", "ghz", "frequency"}
_HEADER = (
    "Start the file with a line that names both columns and their units, such as "
    "input_dbm,output_dbm or input_mw,output_uw or input_dbm,efficiency_percent."
)

Row = tuple[int, list[str]]  # a line's number and its cells


def read_curve(path: Path) -> list[tuple[float, float]]:
    """The file's points as (input, output) in dBm."""
    check_readable(path, _MOST_BYTES)
    text = read_text(path)
    with naming(path):
        labels, rows = _table(text)
        source, target, role = _columns(labels)
        inputs = _powers(labels[source], _numbers(rows, source))
        values = _numbers(rows, target)
        if role == "output":
            return list(zip(inputs, _powers(labels[target], values), strict=True))
        losses = _losses_db(labels[target], values)
        return [(dbm, dbm + loss) for dbm, loss in zip(inputs, losses, strict=True)]


def _words(label: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|%", re.sub("[\u00b5\u03bc]", "u", label.lower())))


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _table(text: str) -> tuple[list[str], list[Row]]:
    """Each column's label, from the lines above the numbers, and the rows of numbers."""
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(",; \t")]
    last = next((line for _, line in reversed(lines) if not line.startswith("#")), "")
    delimiter = next((mark for mark in ";\t," if mark in last), None)

    def cells(line: str) -> list[str]:
        if delimiter is None:
            return re.split(r"\s+(?![\s(\[])", line)
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error as error:
            raise InputError(f"A line cannot be read ({error}). Save it as CSV.") from None

    width = len(cells(last))
    above: list[list[str]] = []
    rows: list[Row] = []
    for number, line in lines:
        row = cells(line.lstrip("# "))
        if line.startswith("#"):
            above = [row] if not rows and len(row) == width else above
        elif rows or any(re.match(r"[-+]?(\.?\d|inf$)", cell) for cell in row):
            rows.append((number, row))
        elif len(row) == width:
            above.append(row)
    if not rows or width < 2:
        raise InputError(f"It holds no two columns of numbers. {_HEADER}")
    labels = [" ".join(row[n] for row in above) for n in range(width)]
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"Line {number} has {len(row)} cells, and the last has {width}.")
    # A column whose cells carry their unit, as in "45%", is labelled by it.
    for n, cell in enumerate(rows[0][1]):
        if (unit := re.search(r"(?<=\d) ?(%|[^\W\d]+)$", cell)) and all(
            row[n].endswith(unit[1]) and row[n][: -len(unit[1])].strip()[-1:].isdigit()
            for _, row in rows
        ):
            labels[n] += f" {unit[1]}"
            for _, row in rows:
                row[n] = row[n].removesuffix(unit[1])
    return labels, rows


def _columns(labels: list[str]) -> tuple[int, int, str]:
    """The column of inputs, the column of outputs or efficiencies, and which of the two it is."""
    found: dict[str | None, list[int]] = {role: [] for role in (*_ROLES, None)}
    for n, label in enumerate(labels):
        words = _words(label)
        if not words & _OTHER_UNITS:
            found[next((role for role, names in _ROLES.items() if words & names), None)].append(n)
    unnamed = found[None]
    if not found["input"] and (len(unnamed) == 1 or len(labels) == 2) and unnamed:
        found["input"] = [unnamed.pop(0)]
    if len(labels) == 2 and not found["output"] + found["efficiency"]:
        found["output"] = unnamed
    role = "efficiency" if len(found["efficiency"]) == 1 or not found["output"] else "output"
    if len(found["input"]) != 1 or len(found[role]) != 1:
        listed = ", ".join(repr(label) for label in labels[:8])
        raise InputError(
            f"Its columns ({listed}) do not name one input, and one output power or efficiency. "
            f"Keep those two. {_HEADER}"
        )
    return found["input"][0], found[role][0], role


def _numbers(rows: list[Row], column: int) -> list[float]:
    values = []
    for line, row in rows:
        value = _number(row[column])
        if value is None or math.isnan(value) or value == math.inf:
            raise InputError(
                f"Line {line} has {row[column]!r:.40} for a number. Mend or remove it."
            )
        values.append(value)
    return values


def _powers(label: str, values: list[float]) -> list[float]:
    units = _words(label) & _POWER_UNITS
    if not units and min(values) < 0:  # only decibels can be negative
        units = {"dbm"}
    if len(units) != 1:
        column = f"the column {label!r}" if label else "a column"
        raise InputError(f"The unit of {column} is unclear. {_HEADER}")
    (unit,) = units
    powers = (parse_quantity(f"A value of {label!r}", f"{v!r} {unit}", "dBm") for v in values)
    return [power for power in powers if power is not None]


def _losses_db(label: str, values: list[float]) -> list[float]:
    if "db" in _words(label):
        return values
    if min(values) < 0:
        raise InputError(f"The efficiency {min(values):g} is negative. Write 0 for no output.")
    # Without a unit, shares that pass 1 by a little are wrong shares, not a device of 1%.
    percent = _words(label) & {"%", "percent", "pct"} or max(values) > 2
    return [10 * math.log10(v / (100 if percent else 1)) if v else -math.inf for v in values]
