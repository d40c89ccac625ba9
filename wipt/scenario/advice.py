"""What a user probably meant by a setting that is refused, or allowed but unlikely."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

NOISE_KEYS = ("antenna_noise_dbm", "processing_noise_dbm", "interference_dbm")
_FADING = {
    "rayleigh": "For Rayleigh fading, leave fading out and set `rician_factor_db=-inf`.",
    "ric": "Fading is Rician already. Leave fading out, and set its factor: `rician_factor_db=6`.",
    "flat": "For flat fading, set `fading=frequency-selective` and `tgn_model=A`.",
    "no": "For no fading, leave fading out and set `rician_factor_db=200`.",
    "iid": "Set `fading=independent`.",
    "freq": "Set `fading=frequency-selective`.",
    "selective": "Set `fading=frequency-selective`.",
}
# The endings that a key might be given, and the unit that each stands for.
_ENDINGS = {
    "dbm": {"w": "W", "watts": "W", "mw": "mW", "uw": "uW", "dbw": "dBW"},
    "hz": {"khz": "kHz", "mhz": "MHz", "ghz": "GHz"},
    "bps": {"kbps": "kbit/s", "mbps": "Mbit/s", "gbps": "Gbit/s"},
    "m": {"cm": "cm", "km": "km"},
}


def remedy(name: str, value: Any, number: Any, most: float) -> str:
    """What to write in place of a refused `value`, which was read as `number`; or nothing."""
    if name == "fading" and isinstance(value, str):
        return next((v for k, v in _FADING.items() if value.strip().lower().startswith(k)), "")
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 < number < 1e30:  # type: ignore[operator]
        return ""
    size = float(number)
    if name == "amplifier_inefficiency" and 1e-4 <= size < 1:
        return f"It is 1 over the efficiency: for {100 * size:.3g}%, set `{name}={1 / size:.3g}`."
    if most == 1 and 1 < size <= 100:
        return f"It is a share: for {size:g}%, write `{size / 100:g}`."
    if name == "carrier_hz" and size < 1e3:
        unit = "GHz" if size < 100 else "MHz"
        return f'A bare number is in Hz: for {unit}, set `{name}="{size:g} {unit}"`.'
    if name.endswith("_dbm") and size > most and not isinstance(value, str):
        return f'A bare number is in dBm: for milliwatts, write `"{size:g} mW"`.'
    return ""


def in_other_unit(name: str, value: Any, keys: Mapping[str, Any]) -> str:
    """The remedy for a key such as ``max_power_w``, whose nearest name would change its unit."""
    stem, _, ending = name.rpartition("_")
    if name in ("amplifier_efficiency", "pa_efficiency"):
        return remedy("amplifier_inefficiency", value, value, math.inf)
    for proper, units in _ENDINGS.items():
        if ending in units and f"{stem}_{proper}" in keys:
            return f'Put the unit in the value: `{stem}_{proper}="{value!s:.60} {units[ending]}"`.'
    return ""


def doubts(given: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
    """Bare numbers among `given` that look as if they were in another unit.

    `settings` holds every key, checked. A value that carries its unit is never doubted.
    """
    bandwidth = settings["bandwidth_hz"]
    for name, value in given.items():
        bare = _bare_numbers(value) if name.endswith(("_dbm", "_hz", "_bps")) else []
        if name.endswith("_dbm"):
            watts = [x for x in bare if _looks_like_watts(name, x)]
            if watts:
                yield (
                    f"{name} is {watts[0]:g}, which is taken as dBm: about 1 mW. For watts, write "
                    f'`"{watts[0]:g} W"`. If dBm is meant, write `"{watts[0]:g} dBm"`.'
                )
        density = [x for x in bare if -175 <= x <= -173] if name in NOISE_KEYS else []
        if density and bandwidth / settings["subcarriers"] > 100:
            yield (
                f"{name} is {density[0]:g} dBm on a whole subcarrier. For the thermal density, "
                f'write `"{density[0]:g} dBm/Hz"`. If dBm is meant, write `"{density[0]:g} dBm"`.'
            )
        # Normalised systems, of a few Hz and bit/s, are common and must pass in silence.
        if name == "bandwidth_hz" and bare and bandwidth < 1e3 < _rate(settings) / bandwidth:
            yield _too_small(name, bandwidth, "Hz", "MHz")
        if name == "carrier_hz" and bare and bare[0] < min(1e5, bandwidth):
            yield _too_small(name, bare[0], "Hz", "MHz")
        if name.endswith("_bps") and bare and 0 < max(bare) < min(1e3, 1e-4 * bandwidth):
            yield _too_small(name, max(bare), "bit/s", "Mbit/s")


def _rate(settings: Mapping[str, Any]) -> float:
    return max(settings["min_sum_rate_bps"], np.max(settings["min_rate_bps"], initial=0))


def _looks_like_watts(name: str, number: float) -> bool:
    if name in NOISE_KEYS:
        return 0 < number < 0.1
    # Computed values near 0 dBm have many digits; typed watts have few.
    return 0 < number <= 0.1 and float(f"{number:.3g}") == number


def _too_small(name: str, number: float, unit: str, likely: str) -> str:
    return (
        f"{name} is {number:g}, which is taken as {unit}. For {likely}, write "
        f'`"{number:g} {likely}"`. If {unit} is meant, write `"{number:g} {unit}"`.'
    )


def _bare_numbers(value: Any) -> list[float]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [number for item in value for number in _bare_numbers(item)]
    words = value.strip("[]() ").replace(",", " ").split() if isinstance(value, str) else [value]
    try:
        return [float(word) for word in words]
    except ValueError:
        return []


def surprises(given: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
    """Keys among `given` that another key, which was not given, changes or overrides."""
    offset = settings["noise_offset_db"]
    moved = [k for k in NOISE_KEYS if k in given and np.isfinite(settings[k]).any()]
    if offset and moved and "noise_offset_db" not in given:
        values = ", ".join(
            f"{k} is {settings[k] + offset:g} dBm in effect" if np.ndim(settings[k]) == 0 else k
            for k in moved
        )
        yield (
            f"The scenario's noise_offset_db {'lowers' if offset < 0 else 'raises'} all noise and "
            f"interference by {abs(offset):g} dB, also what you set: {values}. To take every "
            "noise as written, set `noise_offset_db=0`."
        )
    curve = settings["harvester_curve"]
    if "harvest_efficiency" in given and "harvester_curve" not in given and curve and all(curve):
        yield (
            "harvest_efficiency has no effect, as the scenario's harvester_curve takes its place. "
            "For the linear harvester, set `harvester_curve=linear`."
        )
