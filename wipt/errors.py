"""The one error that bad input raises, and the checks that several modules share."""

import difflib
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """A setting, array or file cannot be used. The message names the cause and the remedy."""


class OutOfMemoryError(InputError, MemoryError):
    """A file may be sound, but this machine has no room to read it."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or say which whole numbers `name` allows."""
    spelt = isinstance(value, str) and value.strip().isdecimal() and len(value) < 100
    number = value
    if isinstance(value, str | float) and (
        spelt or (isinstance(value, float) and value.is_integer())
    ):
        number = int(value)
    if isinstance(number, Integral) and not isinstance(number, bool):
        whole = int(number)
        if whole >= least and (most is None or whole <= most):
            return whole
    allowed = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")
