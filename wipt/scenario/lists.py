"""Lists and tables written as text: with commas, or as MATLAB writes them."""

import math
import re
from typing import Any

from wipt import limits
from wipt.errors import InputError

_NUMBER = re.compile(r"[-+]?(\.?[0-9]|inf)", re.IGNORECASE)
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RANGE = re.compile(rf"({_PLAIN}) *: *(?:({_PLAIN}) *: *)?({_PLAIN})")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?: [0-9]{3})*(?: 0[0-9]{2})+)")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]{1,3}(?:[eE][-+]?[0-9]+)?")


def split_list(name: str, text: str, *, decimals: bool = True) -> list[Any] | None:
    """The cells of `text`, or its rows of cells; None if it is one value.

    A unit after the list belongs to every cell. With `decimals`, ``0,5`` may be one number.
    """
    text = text.strip().replace("\u2212", "-")
    bracketed = re.fullmatch(r"[\[(](.*)[\])]'?\s*([^\[\](),;]*)", text, re.DOTALL)
    if not bracketed:
        _refuse_ambiguous(name, text, decimals)
    body, unit = (bracketed[1].strip(), bracketed[2]) if bracketed else (text, "")
    nested = body.startswith("[") and body.endswith("]")
    lines = re.split(r"\]\s*[,;]?\s*\[", body[1:-1]) if nested else body.rstrip("; ").split(";")
    rows = [_cells(name, line) for line in lines]
    cells = [cell for row in rows for cell in row]
    if unit and not cells:
        return None
    if not bracketed:
        if len(cells) < 2 and not _RANGE.match(text):
            return None
        if cells and not any(" " in cell for cell in cells[:-1]):
            rows[-1][-1], _, unit = rows[-1][-1].partition(" ")
    rows = [[f"{cell} {unit}".strip() for cell in row] for row in rows]
    if nested or (len(rows) > 1 and max(map(len, rows)) > 1):
        return rows
    return [cell for row in rows for cell in row]


def _refuse_ambiguous(name: str, text: str, decimals: bool) -> None:
    digits = re.sub(r"\s*[^0-9\s]*$", "", text)
    if _THOUSANDS.fullmatch(digits.partition(".")[0]):
        single = re.sub("(?<=[0-9])[, ](?=[0-9])", "", text)
    elif decimals and _DECIMAL_COMMA.fullmatch(digits):
        single = text.replace(",", ".")
    else:
        return
    raise InputError(
        f"{name} is {text!r}, which may be one number or a list. For one number, write "
        f"`{single}`. For a list, write `[{digits}]{text.removeprefix(digits)}`."
    )


def _cells(name: str, line: str) -> list[str]:
    """One row's cells, each with one space before its unit."""
    cells: list[str] = []
    for part in line.strip().removesuffix(",").split(",") if line.strip() else []:
        words = re.sub(r" *: *", ":", part.strip().strip("\"'")).split() or [""]
        for n, word in enumerate(words):
            if n and not _NUMBER.match(word) and _NUMBER.match(cells[-1]):
                cells[-1] += f" {word}"
            elif span := _RANGE.fullmatch(word):
                cells += _range(name, word, *map(float, (span[1], span[2] or 1, span[3])))
            else:
                cells.append(re.sub(rf"^((?>{_PLAIN}))(?=[^\W\d]|%)", r"\1 ", word))
    return cells


def _range(name: str, text: str, start: float, step: float, stop: float) -> list[str]:
    steps = (stop - start) / step if step and math.isfinite(step) else math.nan
    if not 0 <= steps < limits.MAX_RATIOS:
        raise InputError(
            f"In {name}, the range {text} must be start:step:stop, and give from 1 to "
            f"{limits.MAX_RATIOS:,} values."
        )
    return [f"{start + n * step:.12g}" for n in range(math.floor(steps + 1e-9) + 1)]
