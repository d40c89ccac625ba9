"""Why a channel is infeasible, and what would do. Every remedy offered has been solved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wipt.model import System
from wipt.result import Result, Status
from wipt.solvers.driver import checked_options, solve
from wipt.solvers.schemes import SCHEMES
from wipt.units import dbm_to_watts, watts_to_dbm

_HIGHEST_CAP_DBM = 90
_MOST_LISTED = 8


@dataclass(frozen=True)
class _Requirement:
    key: str
    receiver: int | None
    value: float

    @property
    def in_dbm(self) -> bool:
        return self.key == "min_harvest_dbm"

    def amount(self, value: float) -> str:
        return f"{value:.2f} dBm" if self.in_dbm else f"{value / 1e6:.4g} Mbit/s"

    def __str__(self) -> str:
        if self.receiver is None:
            return f"C4 (a sum rate of {self.amount(self.value)})"
        name, verb = ("C1", "harvests") if self.in_dbm else ("C5", "gets")
        return f"{name} (receiver {self.receiver} {verb} {self.amount(self.value)})"


class _Trials:
    """Solves one channel again with some requirements changed."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.system = System.of(result.scenario, *result.gains.shape)
        harvest = self.system.min_harvest * SCHEMES[result.scheme].harvests
        asked = np.broadcast_to(result.scenario.min_harvest_dbm, len(harvest))
        self.requirements = [
            *(
                _Requirement("min_harvest_dbm", k, asked[k])
                for k in range(len(harvest))
                if harvest[k]
            ),
            *(_Requirement("min_rate_bps", k, r) for k, r in enumerate(self.system.min_rate) if r),
        ]
        if self.system.min_sum_rate:
            self.requirements.append(
                _Requirement("min_sum_rate_bps", None, self.system.min_sum_rate)
            )

    def works(self, values: dict[_Requirement, float], **changes: Any) -> bool:
        """Whether the channel is feasible with only these requirements, at these values."""
        receivers = self.result.gains.shape[1]
        settings: dict[str, Any] = {
            "min_harvest_dbm": [-math.inf] * receivers,
            "min_rate_bps": [0.0] * receivers,
            "min_sum_rate_bps": 0.0,
        }
        for requirement, value in values.items():
            if requirement.receiver is None:
                settings[requirement.key] = value
            else:
                settings[requirement.key][requirement.receiver] = value
        scenario = self.result.scenario.replace(**settings, **changes)
        scheme, gains = self.result.scheme, self.result.gains
        options: dict[str, Any] = {}
        if SCHEMES[scheme].certified:
            # Any gap will do, and bisection ends at the edge, where proofs take long.
            options = {
                "gap": 1,
                "max_nodes": max(checked_options(scheme, gains.shape)[1] // 50, 10),
            }
        return solve(scenario, gains, scheme, **options).feasible

    def all_but(self, left_out: _Requirement | None = None) -> dict[_Requirement, float]:
        return {r: r.value for r in self.requirements if r is not left_out}


def _last_that_works(works: Callable[[int], bool], good: int, bad: int) -> int | None:
    """Bisect whole numbers between one that should work and one that does not."""
    if not works(good):
        return None
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good


def _most_possible(trials: _Trials, wanted: _Requirement, others: dict) -> float | None:
    """The highest value of a requirement that works: to 0.01 dB, or to four digits."""
    if wanted.in_dbm:
        step, lowest = 0.01, -25_000
    else:
        step, lowest = 10.0 ** (math.floor(math.log10(wanted.value)) - 3), 1
    steps = _last_that_works(
        lambda n: trials.works(others | {wanted: n * step}), lowest, math.ceil(wanted.value / step)
    )
    return None if steps is None else steps * step


def _curve_reason(trials: _Trials, k: int) -> str:
    """Why a harvester's curve keeps its receiver from C1."""
    system = trials.system
    needed = system.min_input[k]
    if math.isinf(needed):
        most = watts_to_dbm(system.curves[k].saturation)
        return f"The requirement is above the harvester's saturation, {most:.2f} dBm."
    ratio = SCHEMES[trials.result.scheme].system(system).max_ratio[k]
    received = system.power_cap * trials.result.gains[:, k].max() + system.noise[:, k].sum()
    return (
        f"Its harvester needs an input of {watts_to_dbm(needed):.2f} dBm, and can get at most "
        f"{watts_to_dbm(ratio * received):.2f} dBm."
    )


def _power_remedy(trials: _Trials) -> str:
    scenario, system = trials.result.scenario, trials.system
    if (
        system.curves
        and SCHEMES[trials.result.scheme].harvests
        and np.isinf(system.min_input).any()
    ):
        return "No power cap is enough. Lower min_harvest_dbm, or choose another harvester_curve."
    hundredths = _last_that_works(
        lambda n: trials.works(trials.all_but(), max_power_dbm=n / 100, grid_power_dbm=math.inf),
        _HIGHEST_CAP_DBM * 100,
        math.floor(100 * max(watts_to_dbm(system.power_cap), -250)),
    )
    if hundredths is None:
        return f"No power cap up to {_HIGHEST_CAP_DBM} dBm is enough."
    cap = hundredths / 100
    drawn = watts_to_dbm(system.tx_circuit + system.amplifier_inefficiency * dbm_to_watts(cap))
    changes = [f"max_power_dbm = {cap:.2f}"] if cap > scenario.max_power_dbm else []
    if drawn > scenario.grid_power_dbm:
        changes.append(f"grid_power_dbm = {math.ceil(100 * drawn) / 100:.2f}")
    return f"The least power cap that is feasible is {cap:.2f} dBm: set {' and '.join(changes)}."


def explain(result: Result) -> str:
    """The text of `Result.explain`."""
    if result.feasible:
        return "The allocation is feasible."
    trials, lines = _Trials(result), []
    if result.status != Status.INFEASIBLE:
        lines.append(_second_opinion(result))
    hopeless = [r for r in trials.requirements if not trials.works({r: r.value})]
    for requirement in hopeless[:_MOST_LISTED]:
        most = _most_possible(trials, requirement, {})
        limit = "nothing" if most is None else f"at most {requirement.amount(most)}"
        lines.append(f"{requirement} fails even on its own: {limit} is in reach.")
        if requirement.in_dbm and trials.system.curves:
            lines[-1] += " " + _curve_reason(trials, requirement.receiver or 0)
    if len(hopeless) > _MOST_LISTED:
        lines.append(f"So do {len(hopeless) - _MOST_LISTED} more requirements.")
    if not hopeless:
        lines.append("Each requirement can be met on its own, but not all of them together.")
    lines.append(_power_remedy(trials))
    culprits = [] if len(hopeless) > 1 else hopeless or trials.requirements
    culprits = [r for r in culprits if trials.works(trials.all_but(r))]
    for requirement in culprits[:_MOST_LISTED]:
        most = _most_possible(trials, requirement, trials.all_but(requirement))
        change = "drop it" if most is None else f"lower it to {requirement.amount(most)}"
        lines.append(f"Or ease {requirement}: {change} in {requirement.key}.")
    return "\n".join(lines)


def _second_opinion(result: Result) -> str:
    """What the exact solver says of a channel that another scheme gave up."""
    method = SCHEMES[result.scheme]
    if method.certified:
        return "The search stopped before it found a point or a proof. Raise max_nodes."
    scheme = "optimal-discrete" if method.discrete else "optimal"
    exact = solve(result.scenario, result.gains, scheme, gap=1) if method.harvests else None
    if exact is not None and exact.feasible:
        return f"{method.label} finds no feasible point, but the scheme {scheme} does."
    if exact is not None and exact.status == Status.INFEASIBLE:
        return f"The scheme {scheme} proves that no feasible point exists."
    return f"{method.label} finds no feasible point, though one may exist."
