"""Excel workbooks as rows of cells."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from wipt import limits
from wipt.io.formats.table import SAMPLE, Row, Sheet
from wipt.io.formats.variables import check_count, check_unpacked

_JOIN = "\0"  # no cell can hold it, and one text for a row takes far less memory than a list


def _survey(lines: dict[int, str], width: int) -> tuple[Iterator[Row], list[list[str]]]:
    def cells(line: str) -> list[str]:
        return line.split(_JOIN) + [""] * (width - 1 - line.count(_JOIN))

    rows = (Row(number, cells(line), line.replace(_JOIN, " ")) for number, line in lines.items())
    return rows, [cells(line) for line in list(lines.values())[-SAMPLE:]]


def read_workbook(path: Path, decimal: str | None) -> list[Sheet]:
    import openpyxl

    check_unpacked(path, 4 * limits.MAX_TEXT_BYTES)
    sheets = []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        for page in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # the size that a workbook states is often wrong
            lines, width = {}, 0
            for number, row in enumerate(page.iter_rows(values_only=True), start=1):
                texts = ["" if cell is None else str(cell).strip() for cell in row]
                if line := _JOIN.join(texts).rstrip(_JOIN):
                    lines[number], width = line, max(width, line.count(_JOIN) + 1)
                    check_count(path, (len(lines), width))
            numeric = any(re.search(r"(^|\x00)[-+(]?[.,]?\d", line) for line in lines.values())
            survey = partial(_survey, lines, width)
            sheets.append(Sheet(path, page.title, len(lines), decimal, survey, True, numeric))
    return sheets
