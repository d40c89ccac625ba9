"""Finding the block of numbers in rows of cells, under any title and beside any index."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wipt.errors import InputError
from wipt.io.cells import ERROR_VALUE, Rows
from wipt.io.source import Source

_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
_REAL_NUMBER = re.compile(rf"[-+]?{_REAL}", re.ASCII)
_COMPLEX_NUMBER = re.compile(rf"(?:[-+]?{_REAL}(?=[-+]))?[-+]?{_REAL}[ij]", re.ASCII)
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_INDEX_TITLE = re.compile(
    r"(sub-?_?carriers?|carrier|sc|tones?|bin|index|idx|id|n[or]\.?|#|row|snapshot|draw|freq.*"
    r"|time.*|unnamed: 0)([ _](index|idx|id|no\.?|number))?"
)
_LABEL = re.compile(r"[^\W\d]|\d+[-/:]\d+[-/:]")  # a word, a date or a time
_PART_TITLE = re.compile(r"(.*[ _(])?(im|imag|imaginary|phase|angle)([ _)].*)?")


def _number(cell: str) -> float | complex | None:
    """The cell's value; NaN if it is empty, and None if it is text."""
    text = cell.lower().replace("\u2212", "-").replace(",", ".").lstrip("'")
    if _REAL_NUMBER.fullmatch(text):
        return float(text)
    if text in _MISSING or re.fullmatch(ERROR_VALUE, cell):
        return np.nan
    text = re.sub(r"\s*([-+])\s*", r"\1", text.strip("() ")).replace("+-", "-")
    text = re.sub(r"\s*\*?\s*([ij])$", r"\1", text)
    return complex(text[:-1] + "j") if _COMPLEX_NUMBER.fullmatch(text) else None


def _is_heading(cells: list[str]) -> bool:
    """Words, with at most whole numbers among them. A data row with a typo is not one."""
    values = [_number(cell) for cell in cells if cell.lower() not in _MISSING]
    numbers = [value for value in values if value is not None]
    if len(numbers) == len(values):
        return False
    if not numbers:
        return not all(re.fullmatch(r"[-+]?\d*[.,]\d\S*", cell) for cell in cells if cell)
    whole = all(isinstance(n, float) and n.is_integer() and n > 0 for n in numbers)
    return whole and len(values) - len(numbers) > (values[0] is None)


def _counts_columns(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2... or 1, 2, 3..., perhaps after a corner cell."""
    labels = cells if cells[0].isdecimal() else cells[1:]
    counting = [[str(start + n) for n in range(len(labels))] for start in (0, 1)]
    return len(cells) > 1 and labels in counting


def _split_heading(rows: Rows) -> tuple[Rows, Rows]:
    width = Counter(len([c for c in cells if c]) for _, cells in rows[-50:]).most_common(1)[0][0]
    for start, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        title = _number(filled[0]) is None and len(filled) < width and len(filled) <= 2 < width
        if not (_is_heading(cells) or title or (_counts_columns(cells) and len(rows) > start + 1)):
            return rows[:start], rows[start:]
    return rows, []


def _is_aside(column: list[str], title: str | None, leading: bool) -> bool:
    """Whether a column holds an index or labels, and no gains."""
    if title is not None and (_INDEX_TITLE.fullmatch(title.lower()) or (leading and not title)):
        return True
    filled = [cell for cell in column if cell]
    if filled and all(_number(cell) is None and _LABEL.match(cell) for cell in filled):
        return True
    if (
        not leading
        or len(column) < 2
        or not all(
            re.fullmatch(r"-?\d+([.,]0*)?(e\+\d+)?|-?\d\.\d+e\+\d+", c, re.I) for c in column
        )
    ):
        return False
    values = np.array([_number(cell) for cell in column])
    steps = np.diff(values)
    counts = np.all(steps == 1) and values[0] in (0, 1)
    return bool(counts or (len(values) >= 8 and steps.min() > 0 and not np.any(values % 1)))


def _gain_columns(path: Path, heading: Rows, body: Rows, width: int) -> tuple[list[int], list[str]]:
    """The columns to read, and notes on the others."""
    first = min(min(j for j, cell in enumerate(cells) if cell) for _, cells in body)
    # The header is the last line of the heading that reaches the table's last column.
    headers = [cells for _, cells in heading if len(cells) >= width and cells[width - 1]]
    titles = headers[-1] if headers else []
    if len(body[0][1]) > width and any(titles[width : len(body[0][1])]):
        raise InputError(
            f"{path}: column {width + 1} has a title but no values. Fill it or remove it."
        )
    columns: list[int] = []
    notes = []
    for j in range(first, width):
        title = titles[j] if titles else None
        last_chance = j == width - 1 and not columns
        if not last_chance and _is_aside([cells[j] for _, cells in body], title, not columns):
            notes.append(f"skipped column {j + 1}, an index or labels")
        elif title and _PART_TITLE.fullmatch(title.lower()):
            raise InputError(
                f"{path}: the column {title!r} looks like part of a complex number. Give each "
                "link one column: its power gain, or its amplitude written as 0.1+0.2i."
            )
        else:
            columns.append(j)
    return columns, notes


def _check_widths(path: Path, rows: Rows, name_row: Callable[[int], str]) -> int:
    """The table's width, less delimiters that trail on every row."""
    width = max(max(j for j, cell in enumerate(cells) if cell) + 1 for _, cells in rows)
    usual = Counter(min(len(cells), width) for _, cells in rows).most_common(1)[0][0]
    for number, cells in rows:
        if min(len(cells), width) != usual:
            raise InputError(
                f"{path}, {name_row(number)}: {len(cells)} cells, but most rows have {usual}. "
                "Give every row the same length, and remove notes from below the table."
            )
    return width


def read_table(path: Path, rows: Rows, in_workbook: bool, decimal: str | None) -> Source:
    def name_row(number: int) -> str:
        return f"{'row' if in_workbook else 'line'} {number}"

    rows = [(number, cells) for number, cells in rows if any(cells)]
    heading, body = _split_heading(rows) if rows else ([], [])
    if not body:
        raise InputError(f"{path} has no rows of numbers. Save a row for each subcarrier.")
    width = _check_widths(path, body, name_row)
    columns, notes = _gain_columns(path, heading, body, width)
    if heading:
        notes.insert(0, f"skipped the heading, up to {name_row(heading[-1][0])}")

    def place(index: tuple[int, ...]) -> str:
        return f"{name_row(body[index[0]][0])}, column {columns[index[1]] + 1}"

    texts = [[cells[j] for j in columns] for _, cells in body]
    values = [[_number(cell) for cell in row] for row in texts]
    commas = decimal == "," or any("," in cell for row in texts for cell in row)
    for r, row in enumerate(texts):
        for c, cell in enumerate(row):
            grouped = commas and not in_workbook and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell)
            if values[r][c] is None or grouped or (decimal == "." and "," in cell):
                raise InputError(
                    f"{path}, {place((r, c))}: cannot read {cell!r:.40} as a number. Write it "
                    "with one kind of decimal mark, and no unit or thousands separator."
                )
    return Source(path, np.array(values), place, notes)
