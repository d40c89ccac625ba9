"""Each preset's changes to Table II."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "printed": {},
    # Our inference from the published curves, not the authors' setting: see studies/fit.py.
    "fitted": {
        "noise_offset_db": -23.6,
        "amplifier_inefficiency": 2.11,
        "min_harvest_dbm": -35,
    },
}
