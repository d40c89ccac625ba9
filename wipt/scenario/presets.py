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
    # Our inference too, which also matches the harvested power: see studies/fit_harvest.py.
    "fitted-harvest": {
        "noise_offset_db": -6.3,
        "amplifier_inefficiency": 2.23,
        "antenna_gain_db": 29.7,
        "min_harvest_dbm": -20,
    },
}
