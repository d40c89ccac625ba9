"""The paper's claims about its results, each judged on the stored runs.

A claim is a range that some ratio of means should lie in, in each of several cases.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from wipt.studies.catalogue import stored_results
from wipt.studies.estimates import Estimate

HOLDS, IN_PART, FAILS = "holds", "holds in part", "fails"
# A claim holds if it does in all of its cases, and in part if it does in this share of them.
PART = 0.25
I, II, CAPACITY_FIRST, NO_HARVEST = "algorithm-1", "algorithm-2", "baseline-1", "baseline-2"  # noqa: E741
ALGORITHMS, LOW_CAPS, HIGH_CAPS = [I, II], [3, 6, 9], [21, 24, 27, 30, 33, 36, 39]


@dataclass(frozen=True)
class Claim:
    source: str
    words: str
    measure: str
    least: float
    most: float
    cases: Estimate
    unit: str = "%"


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    verdict: str
    holding: int
    cases: int
    worst: float  # the least favourable case
    margin: float  # its 95% confidence half-width


Reader = Callable[..., Estimate]


def _convergence(read: Reader) -> Iterator[Claim]:
    history = read("convergence", "history")
    bound = read("convergence", "approximate_efficiency").at(scheme=I)
    yield Claim(
        "V-A",
        "Five iterations reach over 95% of the upper bound",
        "efficiency after iteration 5, over that bound",
        -5,
        np.inf,
        history.at(iteration=5).over(bound),
    )
    optimum = read("optimum", "upper_bound")
    optimum = Estimate(
        *(x.assign_coords(scheme=ALGORITHMS) for x in (optimum.value, optimum.error))
    )
    yield Claim(
        "Abstract",
        "The algorithms approach the optimum in a few iterations",
        "efficiency after iteration 5, over the proven bound",
        -5,
        np.inf,
        history.at(iteration=5).over(optimum),
    )
    progress = history.at(iteration=[1, 2, 3]).over(history.at(iteration=10))
    yield Claim(
        "V-A",
        "Convergence is as fast at any interference",
        "share of the final value after iterations 1 to 3, at −40 less at −50 dBm",
        -5,
        5,
        progress.at(interference_dbm=-40).minus(progress.at(interference_dbm=-50)),
        " points",
    )


def _efficiency(read: Reader) -> Iterator[Claim]:
    everyone = read("power", "energy_efficiency")
    proposed = everyone.at(scheme=ALGORITHMS)
    yield Claim(
        "V-B",
        "Efficiency never falls as the power cap rises",
        "each cap over the one before",
        -0.1,
        np.inf,
        proposed.steps("max_power_dbm"),
    )
    yield Claim(
        "V-B",
        "Efficiency saturates past 18 dBm",
        "18 dBm over 39 dBm",
        -2,
        np.inf,
        proposed.at(max_power_dbm=18).over(proposed.at(max_power_dbm=39)),
    )
    yield Claim(
        "V-B",
        "Algorithm I is always above Algorithm II",
        "II over I",
        -np.inf,
        0,
        everyone.at(scheme=II).over(everyone.at(scheme=I)),
    )
    yield Claim(
        "V-B",
        "Strong interference lowers the efficiency",
        "each level over the one before",
        -np.inf,
        0,
        proposed.steps("interference_dbm"),
    )
    gain = proposed.over(everyone.at(scheme=NO_HARVEST))
    yield Claim(
        "V-B",
        "Harvesting gains a little at low power",
        "the algorithms over baseline II, up to 9 dBm",
        0,
        np.inf,
        gain.at(max_power_dbm=LOW_CAPS),
    )
    yield Claim(
        "V-B",
        "Harvesting gains about 5% at high power",
        "the algorithms over baseline II, at 39 dBm",
        2.5,
        7.5,
        gain.at(max_power_dbm=39),
    )
    high = everyone.at(max_power_dbm=[30, 33, 36, 39])
    yield Claim(
        "V-C",
        "Baseline I pays for its capacity in efficiency",
        "baseline I over Algorithm II, from 30 dBm",
        -np.inf,
        0,
        high.at(scheme=CAPACITY_FIRST).over(high.at(scheme=II)),
    )


def _harvesting_gain(read: Reader) -> Iterator[Claim]:
    both = read("receivers", "energy_efficiency")
    gain = both.at(scheme=II).over(both.at(scheme=NO_HARVEST))
    yield Claim(
        "Abstract",
        "Power transfer raises the efficiency",
        "Algorithm II over baseline II in Figure 4",
        0,
        np.inf,
        gain,
    )
    yield Claim(
        "V-B",
        "The gain over baseline II grows with the receivers",
        "that gain with 8 receivers, less with 1",
        0,
        np.inf,
        gain.at(receivers=8).minus(gain.at(receivers=1)),
        " points",
    )
    yield Claim(
        "Abstract, V-B",
        "The gain over baseline II grows with interference",
        "that gain at −10 dBm, less at −30 dBm",
        0,
        np.inf,
        gain.at(interference_dbm=-10).minus(gain.at(interference_dbm=-30)),
        " points",
    )


def _capacity(read: Reader) -> Iterator[Claim]:
    everyone = read("power", "capacity")
    saturating = everyone.at(scheme=[I, II, NO_HARVEST])
    yield Claim(
        "V-C",
        "Capacity grows with the cap up to 18 dBm",
        "each cap over the one before",
        0,
        np.inf,
        saturating.at(max_power_dbm=[3, 6, 9, 12, 15, 18]).steps("max_power_dbm"),
    )
    yield Claim(
        "V-C",
        "Capacity begins to saturate at 18 dBm",
        "21 dBm over 39 dBm",
        -2,
        np.inf,
        saturating.at(max_power_dbm=21).over(saturating.at(max_power_dbm=39)),
    )
    low, high = everyone.at(max_power_dbm=LOW_CAPS), everyone.at(max_power_dbm=HIGH_CAPS)
    yield Claim(
        "V-C",
        "Baseline II has the most capacity at low power",
        "the others over baseline II, up to 9 dBm",
        -np.inf,
        0,
        low.at(scheme=[I, II, CAPACITY_FIRST]).over(low.at(scheme=NO_HARVEST)),
    )
    yield Claim(
        "V-C",
        "Baseline I has the most capacity at high power",
        "the others over baseline I, from 21 dBm",
        -np.inf,
        0,
        high.at(scheme=[I, II, NO_HARVEST]).over(high.at(scheme=CAPACITY_FIRST)),
    )
    required = Estimate(xr.DataArray(50e6), xr.DataArray(0.0))
    yield Claim(
        "V-C",
        "All schemes meet the sum rate on average",
        "mean capacity over 50 Mbit/s",
        0,
        np.inf,
        everyone.over(required),
    )


def _harvest(read: Reader) -> Iterator[Claim]:
    harvest = read("power", "harvested_power").at(scheme=II)
    yield Claim(
        "V-D",
        "Harvested power saturates at high power",
        "36 dBm over 39 dBm",
        -2,
        2,
        harvest.at(max_power_dbm=36).over(harvest.at(max_power_dbm=39)),
    )
    yield Claim(
        "V-D",
        "Harvested power grows with interference",
        "each level over the one before, from 21 dBm",
        0,
        np.inf,
        harvest.at(max_power_dbm=HIGH_CAPS).steps("interference_dbm"),
    )


def _receivers(read: Reader) -> Iterator[Claim]:
    capacity, efficiency = (
        read("circuits", name).at(scheme=II) for name in ("capacity", "energy_efficiency")
    )
    yield Claim(
        "Abstract, V-E",
        "Capacity rises with the number of receivers",
        "each number over the one before",
        0,
        np.inf,
        capacity.steps("receivers"),
    )
    rise = capacity.at(receivers=8).minus(capacity.at(receivers=1))
    yield Claim(
        "V-E",
        "Interference does not lessen that rise",
        "the rise from 1 to 8 receivers, at −30 over −50 dBm",
        -10,
        np.inf,
        rise.at(interference_dbm=-30).over(rise.at(interference_dbm=-50)),
    )
    yield Claim(
        "V-E",
        "Receivers' circuit power hardly affects capacity",
        "20 dBm over 10 dBm",
        -5,
        5,
        capacity.at(rx_circuit_dbm=20).over(capacity.at(rx_circuit_dbm=10)),
    )
    costly = efficiency.at(rx_circuit_dbm=[15, 20])
    ends = costly.at(receivers=[1, 8]).peak("receivers")
    yield Claim(
        "Abstract, V-E",
        "Efficiency first rises, then falls with the receivers",
        "the peak over the better end, from 15 dBm of circuit power",
        0.1,
        np.inf,
        costly.peak("receivers").over(ends),
    )
    free = read("no-circuits", "energy_efficiency")
    yield Claim(
        "V-E",
        "Without receiver circuit power, efficiency only rises",
        "each number over the one before",
        0,
        np.inf,
        free.steps("receivers"),
    )


def judge(claim: Claim) -> Judgement:
    value, error = (x.values.ravel() for x in xr.broadcast(claim.cases.value, claim.cases.error))
    value, error = value[np.isfinite(value)], error[np.isfinite(value)]
    if not value.size:
        return Judgement(claim, FAILS, 0, 0, np.nan, np.nan)
    room = np.minimum(value - claim.least, claim.most - value)
    holding, worst = int(np.sum(room >= 0)), room.argmin()
    verdict = HOLDS if holding == value.size else IN_PART if holding >= PART * value.size else FAILS
    return Judgement(claim, verdict, holding, value.size, value[worst], 1.96 * error[worst])


def judge_all(preset: str) -> list[Judgement]:
    """Every claim of the abstract and of Section V, under one preset."""

    def read(study: str, measure: str) -> Estimate:
        results = stored_results(study, preset)
        return Estimate(results[measure], results[f"{measure}_se"])

    groups = (_convergence, _efficiency, _harvesting_gain, _capacity, _harvest, _receivers)
    return [judge(claim) for group in groups for claim in group(read)]
