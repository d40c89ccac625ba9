import math

import numpy as np
import pytest
from scipy import stats

import wipt
from wipt.estimation import Estimate, estimate_channels, known_gains

SCENARIO = wipt.Scenario.load("fitted").replace(pilot_snr_db=15)
TRUTH = wipt.draw_channels(SCENARIO, 200, seed=3)


@pytest.mark.parametrize("share", [1e-9, 1e-4, 0.05, 0.7])
def test_quantiles_are_those_of_the_noncentral_chi_square(share):
    gains = np.append(0, np.geomspace(1e-6, 1e2, 200))
    exact = 1e-3 / 2 * stats.ncx2.ppf(share, 2, 2 * gains / 1e-3)
    assert Estimate(gains, 1e-3).quantile(share) == pytest.approx(exact, rel=1e-4)
    assert Estimate(gains, 0).quantile(share) == pytest.approx(gains)


@pytest.mark.parametrize("rician_db", [-math.inf, 6])
@pytest.mark.parametrize("snr_db", [5, 20])
def test_the_truth_falls_below_a_quantile_as_often_as_it_says(rician_db, snr_db):
    scenario = SCENARIO.replace(rician_factor_db=rician_db, pilot_snr_db=snr_db)
    truth = wipt.draw_channels(scenario, 400, seed=1)
    estimate = estimate_channels(scenario, truth, seed=1)
    below = truth < estimate.quantile(0.1)
    assert below.mean() == pytest.approx(0.1, abs=0.004)
    # Also on the subcarrier that looks best, where a plain pilot would flatter the channel.
    best = np.take_along_axis(below, estimate.gains.argmax(axis=1)[:, None], axis=1)
    assert best.mean() == pytest.approx(0.1, abs=0.03)


def test_estimates_depend_on_the_seed_and_not_on_the_pieces():
    whole = known_gains(SCENARIO, TRUTH, 5)
    assert np.array_equal(whole[70:90], known_gains(SCENARIO, TRUTH[70:90], 5, first=70))
    assert np.array_equal(whole[0], estimate_channels(SCENARIO, TRUTH[0], 5).gains)
    assert not np.any(whole == known_gains(SCENARIO, TRUTH, 6))


def test_a_known_channel_needs_no_caution():
    perfect = SCENARIO.replace(pilot_snr_db=math.inf, max_outage=0.01)
    assert known_gains(perfect, TRUTH, 0) is TRUTH
    assert estimate_channels(perfect, TRUTH).cautious(0.01) == pytest.approx(TRUTH)


def test_estimates_of_strong_and_dead_links_can_be_solved():
    truth = np.tile([0.6, 0.4, 0.0], (8, 1))
    known = known_gains(SCENARIO.replace(pilot_snr_db=0), truth, 0)
    assert known.sum(axis=1).max() <= 1 + 1e-12
    assert not known[:, 2].any()


def outage(max_outage):
    known = known_gains(SCENARIO.replace(max_outage=max_outage), TRUTH, 0)
    plan = wipt.solve(SCENARIO, known)
    verdict = wipt.evaluate(SCENARIO, TRUTH, plan.power, plan.receiver, plan.harvest_ratio)
    assert plan.feasible.all()
    return np.mean(~verdict.feasible)


def test_cautious_gains_keep_the_outage():
    assert outage(0.05) <= 0.05 < outage(1) / 2


def test_many_like_subcarriers_offer_no_lucky_one():
    flat = SCENARIO.replace(fading="frequency-selective", tgn_model="A", pilot_snr_db=25)
    truth = wipt.draw_channels(flat, 400, seed=2)
    promised = estimate_channels(flat, truth).quantile(0.1).max(axis=1)
    assert 0.06 < np.mean(truth[:, 0] < promised) < 0.13


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Estimate(TRUTH, -1), "error_variance must be"),
        (lambda: Estimate(TRUTH * 1j, 1), "gains must be"),
        (lambda: Estimate(TRUTH, [1, 2]), "does not suit"),
        (lambda: Estimate(TRUTH, 1).cautious(5), "max_outage must be"),
        (lambda: Estimate(TRUTH, 1).quantile(0), "share must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(wipt.InputError, match=message):
        call()
