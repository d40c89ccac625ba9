import numpy as np
import pytest
from scipy import stats

from wipt import InputError, Scenario, draw_channels, path_loss_db
from wipt.channel import delay_profile

AT_FIVE_METRES = Scenario(min_distance_m=5, max_distance_m=5, receivers=1)
MEAN_GAIN = 10 ** ((12 - 39.869) / 10)
DELAY_SPREAD_NS = {"A": 0, "B": 15.6, "C": 33.4, "D": 50.2, "E": 99.0, "F": 148.8}


@pytest.mark.parametrize(
    ("distance", "model", "loss"),
    [(1, "E", 25.884), (2, "A", 31.904), (5, "B", 39.863), (10, "B", 50.399), (10, "D", 45.884)],
)
def test_path_loss_matches_quadriga(distance, model, loss):
    # quadriga-lib takes c = 3e8, which is 0.006 dB less.
    assert path_loss_db(distance, 470e6, model) == pytest.approx(loss + 0.006, abs=1e-3)


@pytest.mark.parametrize("fading", ["independent", "frequency-selective"])
@pytest.mark.parametrize("factor_db", [6, -np.inf])
def test_fading_is_rician_with_unit_mean_power(fading, factor_db):
    scenario = AT_FIVE_METRES.replace(fading=fading, rician_factor_db=factor_db, subcarriers=8)
    power = draw_channels(scenario, 20_000, seed=1)[:, :, 0] / MEAN_GAIN
    factor = 10 ** (factor_db / 10)
    assert power.mean() == pytest.approx(1, abs=0.015)
    law = stats.ncx2(2, 2 * factor, scale=1 / (2 * factor + 2))
    assert stats.kstest(power[:, 3], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("model", "spread_ns"), DELAY_SPREAD_NS.items())
def test_drawn_channels_have_the_models_delay_spread(model, spread_ns):
    delays, powers = delay_profile(model)
    assert 1e9 * np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(
        spread_ns, abs=0.06
    )
    # Under Rayleigh fading, neighbouring gains correlate as 1 - (2π·spacing·spread)².
    scenario = AT_FIVE_METRES.replace(
        fading="frequency-selective", tgn_model=model, rician_factor_db=-np.inf, bandwidth_hz=10e6
    )
    power = draw_channels(scenario, 8000, seed=2)[:, :, 0]
    decorrelation = np.mean(np.diff(power) ** 2) / (2 * power.var())
    measured = 1e9 * np.sqrt(decorrelation) / (2 * np.pi * 10e6 / 128)
    assert measured == pytest.approx(spread_ns, rel=0.04, abs=1e-3)


def test_distances_are_uniform_and_shadowing_is_log_normal():
    steady = Scenario(receivers=1, subcarriers=1, rician_factor_db=200)
    distance = 10 ** ((12 - 25.890 - 10 * np.log10(draw_channels(steady, 5000, 3).ravel())) / 20)
    assert stats.kstest(distance, stats.uniform(1, 9).cdf).pvalue > 1e-3
    shadowed = steady.replace(min_distance_m=5, max_distance_m=5, shadowing_db=4)
    decibels = 10 * np.log10(draw_channels(shadowed, 5000, 3).ravel() / MEAN_GAIN)
    assert stats.kstest(decibels, stats.norm(0, 4).cdf).pvalue > 1e-3


def test_channels_are_passive():
    totals = draw_channels(Scenario(antenna_gain_db=35), 200, 1).sum(axis=2)
    assert totals.max() == pytest.approx(1, abs=1e-12)
    assert totals.min() < 0.5


@pytest.mark.parametrize("fading", ["independent", "frequency-selective"])
def test_a_seed_is_one_sequence(fading):
    scenario = Scenario(subcarriers=8, fading=fading)
    whole = draw_channels(scenario, 600, 5)
    assert np.array_equal(whole[:7], draw_channels(scenario, 7, 5))
    assert np.array_equal(whole[240:510], draw_channels(scenario, 270, 5, first=240))
    assert np.array_equal(whole[:, :, :2], draw_channels(scenario.replace(receivers=2), 600, 5))
    assert not np.any(whole == draw_channels(scenario, 600, 6))


@pytest.mark.parametrize("options", [{"draws": 0}, {"draws": 10**12}, {"seed": -1}])
def test_bad_sizes_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        draw_channels(Scenario(), **options)
