"""Each preset's changes to Table II."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "printed": {},
    # Our inference from the published curves, not the authors' setting.
    "fitted": {
        "antenna_gain_db": 24,
        "noise_offset_db": -12,
        "amplifier_inefficiency": 2.3,
        "min_harvest_dbm": -30,
    },
}
