"""Text files and workbooks as rows of cells."""

import csv
import re
from pathlib import Path

from wipt import limits
from wipt.errors import InputError
from wipt.files import read_text
from wipt.io.source import check_count, check_unpacked, choose

Rows = list[tuple[int, list[str]]]  # each row's number in the file, and its cells
# A spreadsheet's error value, such as #DIV/0! or #N/A, in any language.
ERROR_VALUE = r"#(?:[^\W\d][\w/]*[!?]|N/?[AVD]\b)"
_COMMENT = re.compile(rf"\s*(?!{ERROR_VALUE})(#|%|//)")
_COMMA_NUMBER = r"[-+]?\d+,\d+(?:e[-+]?\d+)?"
_SPACED_IMAGINARY = re.compile(
    r"(?<=[\d.]) +([-+]) +([\d.,]+(?:e[-+]?\d+)?\*?[ij])\b", re.IGNORECASE
)


def text_rows(path: Path, decimal: str | None) -> Rows:
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip() and not _COMMENT.match(line)
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"? *', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter(path, [line for _, line in lines], decimal)
    if delimiter == " ":
        lines = [(n, " ".join(_SPACED_IMAGINARY.sub(r"\1\2", line).split())) for n, line in lines]
    return [(n, [cell.strip() for cell in _split(line, delimiter)]) for n, line in lines]


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _delimiter(path: Path, lines: list[str], decimal: str | None) -> str:
    """Judge by the lines of numbers: a title may hold any mark."""
    data = [line for line in lines[-200:] if re.search(r"\d", line)]
    numeric = [line for line in data if not re.search(r"[a-df-hk-z]{2}", line, re.IGNORECASE)]
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for line in numeric or data]

    def mostly(mark: str) -> bool:
        return 2 * sum(mark in line for line in sample) >= max(len(sample), 1)

    padded = all(re.search(r",\s*\t|\t\s*,", line) for line in sample)
    for mark in ";|\t":
        if mostly(mark) and not (mark == "\t" and padded):
            return mark
    if not mostly(",") or decimal == ",":
        return " "
    if decimal == ".":
        return ","
    fields = [field for line in sample for field in _SPACED_IMAGINARY.sub(r"\1\2", line).split()]
    pattern = rf"[-+]?\d+|{_COMMA_NUMBER}|(?:{_COMMA_NUMBER})?{_COMMA_NUMBER}[ij]"
    if not all(re.fullmatch(pattern, field, re.IGNORECASE) for field in fields):
        return ","
    # Only digits around each comma: as separate columns, these would be no gains at all.
    telling = r"[-+]?0,(0\d+|[1-9]\d+|[2-9])|-\d+,\d*[1-9]\d*|.*e-.*"
    if len(fields) > len(sample) or all(re.fullmatch(telling + "|0(,0)?", f, re.I) for f in fields):
        return " "
    raise InputError(
        f"{path}: {sample[0]!r} may be one number with a decimal comma, or two numbers. "
        'Say which with --decimal "," or --decimal "." (decimal=).'
    )


def workbook_rows(path: Path, sheet: str | None) -> Rows:
    import openpyxl

    check_unpacked(path, 4 * limits.MAX_TEXT_BYTES)
    workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
    try:
        sheets: dict[str, Rows] = {}
        for page in workbook.worksheets:
            page.reset_dimensions()  # the size that a workbook states is often wrong
            sheets[page.title], cells = [], 0
            for number, row in enumerate(page.iter_rows(values_only=True), start=1):
                cells += len(row)
                check_count(path, (cells,))
                if any(cell is not None for cell in row):
                    texts = ["" if cell is None else str(cell).strip() for cell in row]
                    sheets[page.title].append((number, texts))
    finally:
        workbook.close()
    found = {name: f"a sheet of {len(rows)} rows" for name, rows in sheets.items()}
    usable = [
        name
        for name, rows in sheets.items()
        if any(re.match(r"[-+(]?[.,]?\d", cell) for _, row in rows for cell in row)
    ]
    rows = sheets[choose(path, found, usable, sheet)]
    width = max(len(row) for _, row in rows)
    check_count(path, (len(rows), width))
    return [(number, row + [""] * (width - len(row))) for number, row in rows]
