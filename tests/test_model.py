from math import log2

import numpy as np
import pytest

import wipt

# Round numbers in watts, so that (2)-(7) can be worked by hand.
SCENARIO = wipt.Scenario(
    bandwidth_hz=2e6,
    max_power_dbm="1 W",
    tx_circuit_dbm="1 W",
    rx_circuit_dbm="0.1 W",
    amplifier_inefficiency=2,
    antenna_noise_dbm="1 mW",
    interference_dbm=[["1 mW", "3 mW"], ["1 mW", "3 mW"]],
    processing_noise_dbm="1 mW",
    harvest_efficiency=[0.5, 0.8],
    weights=[1, 2],
    min_harvest_dbm="1 mW",
    min_sum_rate_bps=1e6,
    min_rate_bps=[1e6],
)
GAINS = [[0.1, 0.2], [0.3, 0.4]]
ALLOCATION = {"power": [0.2, 0.5], "receiver": [0, 1], "harvest_ratio": [0.5, 0.25]}


def test_equations_two_to_seven_by_hand():
    verdict = wipt.evaluate(SCENARIO, GAINS, **ALLOCATION)
    rates = [1e6 * log2(1 + 0.2 * 0.05 / 0.002), 1e6 * log2(1 + 0.5 * 0.3 / 0.004)]
    harvested = [0.25 * (0.02 + 0.15 + 0.004), 0.2 * (0.04 + 0.2 + 0.008)]
    assert verdict.rate == pytest.approx(rates)
    assert verdict.harvested_power == pytest.approx(harvested)
    expected = (rates[0] + 2 * rates[1]) / (1.2 + 1.4 - sum(harvested))
    assert verdict.energy_efficiency == pytest.approx(expected)
    assert verdict.feasible


@pytest.mark.parametrize(
    ("broken", "change"),
    [
        ("C1", {"min_harvest_dbm": "45 mW"}),
        ("C2", {"max_power_dbm": "0.699998 W"}),
        ("C3", {"grid_power_dbm": "2.39 W"}),
        ("C4", {"min_sum_rate_bps": 8e6}),
        ("C5", {"min_rate_bps": [0, 5.3e6]}),
        ("C9", {"min_harvest_ratio": 0.3}),
        ("C9", {"min_decode_ratio": 0.6}),
        ("C14", {"discrete_ratios": [0, 0.5, 1]}),
    ],
)
def test_each_constraint_bites_alone(broken, change):
    verdict = wipt.evaluate(SCENARIO.replace(**change), GAINS, **ALLOCATION, discrete=True)
    assert not verdict.feasible
    assert [name for name, slack in verdict.slack.items() if np.min(slack) < -1e-6] == [broken]


def test_the_noise_offset_moves_all_three_noises():
    moved = wipt.Scenario(antenna_noise_dbm=-45, interference_dbm=-43, processing_noise_dbm=-50)
    offset = wipt.Scenario(antenna_noise_dbm=-42, noise_offset_db=-3)
    first, second = (wipt.evaluate(s, GAINS, **ALLOCATION) for s in (moved, offset))
    assert first.rate == pytest.approx(second.rate)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": [-1, 0]}, r"power\[0\] is -1"),
        ({"power": [1]}, "shape"),
        ({"receiver": [0, 2]}, r"receiver\[1\] is 2"),
        ({"receiver": [0, -1]}, "unused subcarrier"),
        ({"harvest_ratio": [0, 1.5]}, "from 0 to 1"),
    ],
)
def test_a_malformed_allocation_is_refused(change, message):
    with pytest.raises(wipt.InputError, match=message):
        wipt.evaluate(SCENARIO, GAINS, **ALLOCATION | change)


@pytest.mark.parametrize(
    ("gains", "options", "message"),
    [
        ([0.1, 0.2], {}, "shape"),
        ([[0.1, -30]], {}, "decibels"),
        ([[0.1, 3]], {}, "uncalibrated"),
        ([[0.1, np.nan]], {}, r"gains\[0, 1\] is nan"),
        ([[0.1j]], {}, "abs"),
        ([[0.1], [0.1, 0.2]], {}, "differ in length"),
        ([[1.0] * 8], {}, "more than the amplifier draws"),
        (GAINS, {"scheme": "algoritm-1"}, "Did you mean"),
        (GAINS, {"gap": 0.1}, "optimal schemes only"),
        (GAINS, {"scheme": "optimal", "gap": 0}, "gap must be"),
        (GAINS, {"scheme": "baseline-1", "iterations": 3}, "iterations applies"),
    ],
)
def test_solve_refuses_bad_input(gains, options, message):
    with pytest.raises(wipt.InputError, match=message):
        wipt.solve(wipt.Scenario(), gains, **options)


@pytest.mark.parametrize("flat", [True, False])
def test_rates_of_many_draws_follow_equation_two(flat):
    random = np.random.default_rng(0)
    noise_dbm = np.full((128, 3), [-70, -60, -50]) if flat else random.uniform(-70, -50, (128, 3))
    scenario = wipt.Scenario(interference_dbm=noise_dbm, antenna_noise_dbm=-np.inf)
    gains, power = random.uniform(0, 1e-3, (300, 128, 3)), random.uniform(0, 0.01, (300, 128))
    receiver, ratio = random.integers(0, 3, (300, 128)), random.uniform(0, 1, (300, 3))
    noise, processing = (10 ** (dbm / 10 - 3) for dbm in (noise_dbm, scenario.processing_noise_dbm))
    decoded = 1 - ratio[:, None]
    bits = np.log2(1 + power[..., None] * decoded * gains / (decoded * noise + processing))
    expected = scenario.bandwidth_hz / 128 * (bits * (receiver[..., None] == range(3))).sum(axis=1)
    verdict = wipt.evaluate(scenario, gains, power, receiver, ratio)
    assert verdict.rate == pytest.approx(expected, rel=1e-9)
