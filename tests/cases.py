"""Problems that several test modules share."""

import json
from pathlib import Path

import numpy as np

import wipt

ROOT = Path(__file__).parents[1]
_REFERENCE = ROOT / "tests/data/reference"
SCHEMES = ["algorithm-1", "algorithm-2", "baseline-1", "baseline-2", "optimal", "optimal-discrete"]
REFERENCE = {
    case["gains"].removesuffix("-0.csv"): case
    for case in json.loads((_REFERENCE / "cases.json").read_text())
}


def reference_problem(name):
    case = REFERENCE[name]
    gains = np.loadtxt(_REFERENCE / case["gains"], delimiter=",", ndmin=2)
    return wipt.Scenario(**case["scenario"]), gains


def random_problem(seed, subcarriers=(1, 2, 6, 16, 64), receivers=(1, 2, 3, 4)):
    """A problem that uses every feature of the model, and is infeasible about one time in four."""
    random = np.random.default_rng(seed)
    n, k = int(random.choice(subcarriers)), int(random.choice(receivers))
    bounded = random.random() < 0.2
    scenario = wipt.Scenario(
        subcarriers=n,
        receivers=k,
        max_power_dbm=random.uniform(10, 36),
        grid_power_dbm=random.choice([50, 31]),
        antenna_gain_db=random.uniform(12, 26),
        amplifier_inefficiency=random.uniform(1, 7),
        min_harvest_dbm=random.uniform(-35, -5, k),
        harvest_efficiency=random.uniform(0.2, 1, k),
        min_sum_rate_bps=random.choice([0, random.uniform(0, 120e6)]),
        min_rate_bps=random.uniform(0, 30e6, k) * (random.random(k) < 0.4),
        weights=random.uniform(0.3, 3, k) if random.random() < 0.5 else 1,
        interference_dbm=random.uniform(-60, -25)
        + random.choice([0, 1]) * random.uniform(-10, 5, (n, k)),
        processing_noise_dbm=random.uniform(-65, -35),
        min_harvest_ratio=0.1 * bounded,
        min_decode_ratio=0.2 * bounded,
    )
    return scenario, wipt.draw_channels(scenario, 1, seed)[0]


def small_gains(shape=(12, 3), seed=0):
    return np.random.default_rng(seed).uniform(0.001, 0.05, shape).round(6)
