"""Numbers written with their unit, such as "100 mW"."""

import math
import re

from wipt.errors import InputError

_NUMBER = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf))\s*(.*)", re.IGNORECASE)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_MILLIWATTS = {"kw": 1e6, "w": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9, "fw": 1e-12}
_FACTORS = {
    "Hz": {prefix + "hz": factor for prefix, factor in _PREFIXES.items()},
    "bit/s": {p + name: f for p, f in _PREFIXES.items() for name in ("bit/s", "bps")},
    "m": {"cm": 0.01, "m": 1.0, "km": 1e3},
    "dB": {"db": 1.0, "dbi": 1.0},
    "dBm": {"dbm": 1.0},
    "": {},
}
_ACCEPTED = {
    "dBm": "dBm, dBW, kW, W, mW, uW, nW, pW or fW",
    "Hz": "Hz, kHz, MHz or GHz",
    "bit/s": "bit/s, kbit/s, Mbit/s or Gbit/s",
    "m": "cm, m or km",
    "dB": "dB",
    "": "no unit",
}


def parse_quantity(name: str, text: str, unit: str) -> float | None:
    """The value of `text` in the key's `unit`, or None if it does not start with a number."""
    match = _NUMBER.fullmatch(text.strip().replace("\u2212", "-"))
    if not match or match[2].startswith(","):
        return None
    number, written = float(match[1]), match[2]
    given = re.sub("[\u00b5\u03bc]", "u", written.lower())
    if not given:
        return number
    if given in _FACTORS[unit]:
        return number * _FACTORS[unit][given]
    if unit == "dBm" and given == "dbw":
        return number + 30
    if unit == "dBm" and written == "MW":
        raise InputError(f"{name} is {text!r}, and MW means megawatts. For milliwatts, write mW.")
    if unit == "dBm" and given in _MILLIWATTS:
        if number < 0:
            raise InputError(f"{name} is {text!r}, but only a power in dBm can be negative.")
        return 10 * math.log10(number * _MILLIWATTS[given]) if number else -math.inf
    raise InputError(f"{name} takes {_ACCEPTED[unit]}, not the unit {written!r} in {text!r}.")
