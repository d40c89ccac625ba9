"""What one scenario key accepts, and the check that turns a user's value into a stored one."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from wipt.errors import InputError, whole_number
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

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` as an int, float, str or tuple, or raise an error that names the key."""
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if self.shape == "count":
            return whole_number(name, value, int(self.least), int(self.most))
        if self.shape == "choice":
            for choice in self.choices:
                if isinstance(value, str) and value.strip().lower() == choice.lower():
                    return choice
            raise self._refusal(name, value)
        if not isinstance(value, list | tuple):
            number = self._number(name, value)
            return (number,) if self.shape == "list" else number
        if self.shape == "number":
            raise self._refusal(name, value)
        if self.shape == "per-link" and value and all(isinstance(row, _ROWS) for row in value):
            if len({len(row) for row in value}) > 1:
                raise InputError(f"The rows of {name} differ in length; it must be {self.allowed}.")
            return tuple(tuple(self._number(name, cell) for cell in row) for row in value)
        return tuple(self._number(name, cell) for cell in value)

    def _number(self, name: str, value: Any) -> float:
        number: Any = parse_quantity(name, value, self.unit) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, Real):
            raise self._refusal(name, value)
        return self._in_range(name, value, number)

    def _in_range(self, name: str, value: Any, number: Any) -> float:
        if not (self.least <= number <= self.most or number == self.infinity):
            raise self._refusal(name, value)
        return float(number)

    def _refusal(self, name: str, value: Any) -> InputError:
        return InputError(f"{name} must be {self.allowed}, not {value!r:.80}.")
