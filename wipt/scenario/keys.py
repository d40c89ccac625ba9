"""What one scenario key accepts, and the check that turns a user's value into a stored one."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from wipt.errors import InputError, whole_number
from wipt.files import key_name
from wipt.scenario.advice import remedy
from wipt.scenario.lists import split_list
from wipt.scenario.quantities import parse_quantity

_ROWS = (list, tuple, np.ndarray)
Shape = Literal["count", "number", "per-receiver", "per-link", "list", "choice", "curve"]


@dataclass(frozen=True)
class Key:
    """A key's meaning, unit, symbol in the paper (TeX) and allowed values."""

    meaning: str
    unit: str = ""
    symbol: str = ""
    least: float = -math.inf
    most: float = math.inf
    shape: Shape = "number"
    infinity: float | None = None  # the infinite value that switches the key off, if any
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.shape == "choice":
            return "one of " + ", ".join(self.choices)
        span = f"from {self.least:g} to {self.most:g} {self.unit}".rstrip()
        if self.infinity is not None:
            span += f" (or {self.infinity})"
        return {
            "count": f"a whole number {span}",
            "number": f"a number {span}",
            "per-receiver": f"a number {span}, or a list with one for each receiver",
            "per-link": f"a number {span}, a list with one for each receiver, "
            "or a table with a row for each subcarrier",
            "list": f"a list of numbers {span}",
        }[self.shape]

    def checked(self, name: str, value: Any, width_hz: float | None = None) -> Any:
        """Return `value` as an int, float, str or tuple, or raise an error that names the key.

        With `width_hz`, a power may be given for each hertz.
        """
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if self.shape == "count":
            return whole_number(name, value, int(self.least), int(self.most))
        if self.shape == "choice":
            for choice in self.choices:
                if isinstance(value, str) and key_name(value) == key_name(choice):
                    return choice
            raise self._refusal(name, value)
        if isinstance(value, str) and self.shape != "number":
            # One weight for all means nothing, so "1,2" can only be two weights.
            cells = split_list(name, value, decimals=name != "weights")
            value = value if cells is None else cells

        def number(cell: Any) -> float:
            return self._number(name, cell, width_hz)

        if not isinstance(value, list | tuple):
            return (number(value),) if self.shape == "list" else number(value)
        if self.shape == "number":
            raise self._refusal(name, value)
        if self.shape == "per-link" and value and all(isinstance(row, _ROWS) for row in value):
            if len({len(row) for row in value}) > 1:
                raise InputError(f"The rows of {name} differ in length; it must be {self.allowed}.")
            return tuple(tuple(map(number, row)) for row in value)
        return tuple(map(number, value))

    def _number(self, name: str, value: Any, width_hz: float | None) -> float:
        number: Any = value
        if isinstance(value, str):
            number = parse_quantity(name, value, self.unit, width_hz)
            if "%" in value and self.most > 1 and number is not None and number >= self.least:
                raise self._refusal(name, value)  # only a share is a percentage
        real = isinstance(number, Real) and not isinstance(number, bool)
        if not (real and (self.least <= number <= self.most or number == self.infinity)):
            raise self._refusal(name, value, number)
        return float(number)

    def _refusal(self, name: str, value: Any, number: Any = None) -> InputError:
        advice = remedy(name, value, number, self.most)
        if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+[^,]*", value):
            advice = "Write numbers with a decimal point, and no commas."
        return InputError(f"{name} must be {self.allowed}, not {value!r:.80}. {advice}".rstrip())
