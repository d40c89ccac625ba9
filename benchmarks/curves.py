"""The schemes with a harvester's curve, beside the same draws with the linear harvester."""

import time

import numpy as np

import wipt
from benchmarks.options import Options
from benchmarks.speed import ALGORITHMS, OPTIMAL
from wipt.scenario.curve_models import logistic_curve
from wipt.scenario.presets import PRESETS

ROUNDS = 5
NEAR = {
    "max_distance_m": 2,
    "antenna_gain_db": 26,
    "tx_circuit_dbm": 15,
    "rx_circuit_dbm": 5,
    "amplifier_inefficiency": 1.2,
    "max_power_dbm": 27,
    "min_harvest_dbm": -10,
}
CURVES = {
    "logistic": logistic_curve("24 mW", 150, "14 mW"),
    "cliff": [[5, 4], [12, 9]],
    "two humps": [[-10, -30], [-3, -4], [3, -3.5], [6, 5], [12, 5.5], [14, 13]],
}
SETTINGS = [
    ("printed", "p2110b", {"min_harvest_dbm": -5}),
    ("fitted-harvest", "sms7630", {}),
    ("indoor-915", "p2110b", {"subcarriers": 128}),
    *(("near", curve, NEAR) for curve in ("p1110b", *CURVES)),
]


def _timed(scenario: wipt.Scenario, gains: np.ndarray, scheme: str) -> tuple[float, wipt.Result]:
    start = time.process_time()
    result = wipt.solve(scenario, gains, scheme, threads=1)
    return time.process_time() - start, result


def against_linear(options: Options) -> list[dict]:
    rows = []
    for setting, curve, changes in SETTINGS:
        changes = PRESETS.get(setting, {}) | changes | {"harvester_curve": CURVES.get(curve, curve)}
        curved = wipt.Scenario(**changes)
        linear = curved.replace(harvester_curve=None)
        for scheme in filter(options.wants, (*ALGORITHMS, *OPTIMAL, "optimal-capacity")):
            draws = options.scaled(3000 if scheme in ALGORITHMS else 200, least=ROUNDS)
            parts = np.array_split(wipt.draw_channels(curved, draws, seed=3), ROUNDS)
            for scenario in (curved, linear):
                _timed(scenario, parts[0], scheme)  # compiling is not timed
            times, results = np.zeros(2), []
            for part in parts:
                seconds, result = _timed(curved, part, scheme)
                times += seconds, _timed(linear, part, scheme)[0]
                results.append(result)
            shares = np.concatenate(
                [(r.harvested_power.sum(axis=1) / r.consumed_power)[r.feasible] for r in results]
            )
            row = {"setting": setting, "curve": curve, "scheme": scheme, "draws": draws}
            row |= {"feasible": len(shares), "harvest_share": float(shares.mean())}
            row["time_ratio"] = float(times[0] / times[1])
            if scheme not in ALGORITHMS:
                row["within_gap"] = sum(int(np.sum(r.gap <= 1e-3)) for r in results)
            rows.append(row)
    return rows
