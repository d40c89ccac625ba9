"""A result in words, in dBm, Mbit/s and Mbit/J."""

from collections import Counter

import numpy as np

from wipt.model import System, judge
from wipt.result import Result, Status
from wipt.solvers.schemes import SCHEMES
from wipt.units import watts_to_dbm

_BINDS = 1e-4
_CONSTRAINTS = {
    "C1": "harvested power",
    "C2": "power cap",
    "C3": "grid limit",
    "C4": "sum rate",
    "C5": "rate",
    "C9": "bound on the split",
}
_VERDICTS = {
    Status.SOLVED: "solved",
    Status.INFEASIBLE: "infeasible (proven)",
    Status.NOT_FOUND: "no feasible point found",
    Status.LIMIT: "stopped at the work limit",
}


def binding(result: Result) -> list[str]:
    if not result.feasible:
        return []
    method = SCHEMES[result.scheme]
    system = method.system(System.of(result.scenario, *result.gains.shape))
    slack = judge(system, result.gains, result.power, result.receiver, result.harvest_ratio).slack
    # The algorithms meet the rate constraints in their approximate form, which leaves exact slack.
    priced = {"C4": result.multipliers.sum_rate > 0, "C5": result.multipliers.rate > 0}
    real_bound = (result.harvest_ratio > 0) & (result.harvest_ratio < 1) & (not method.discrete)
    found = []
    for name, meaning in _CONSTRAINTS.items():
        binds = np.abs(slack[name]) <= _BINDS
        if name in priced and not method.exact:
            binds = binds | priced[name]
        if name == "C9":
            binds = (np.abs(slack[name]) < 1e-12) & real_bound
        if np.any(binds):
            whose = ", ".join(map(str, np.flatnonzero(binds)))
            plural = "s" * int(np.sum(binds) > 1)
            found.append(f"{name} {meaning}" + (f" (receiver{plural} {whose})" * np.ndim(binds)))
    return found


def _dbm(watts: float) -> str:
    return f"{round(float(watts_to_dbm(watts)), 2) + 0.0:.2f}" if watts > 0 else "none"


def _one_draw(result: Result) -> list[str]:
    lines = []
    if result.feasible:
        lines = [
            f"  energy efficiency  {result.energy_efficiency / 1e6:.2f} Mbit/J",
            f"  capacity           {result.capacity / 1e6:.2f} Mbit/s",
            f"  radiated power     {_dbm(result.power.sum())} dBm",
            f"  consumed power     {_dbm(result.consumed_power)} dBm",
        ]
    if result.upper_bound is not None and result.status != Status.INFEASIBLE:
        gap = f" (gap {result.gap:.3%})" if result.feasible else ""
        lines.append(f"  upper bound        {result.upper_bound / 1e6:.2f} Mbit/J{gap}")
    if result.feasible:
        for n, constraint in enumerate(binding(result) or ["nothing"]):
            lines.append(f"  {'' if n else 'binding':19}{constraint}")
        lines.append("  receiver  subcarriers  rate (Mbit/s)  harvest ratio  harvested (dBm)")
        for k, rate in enumerate(result.rate):
            lines.append(
                f"  {k:8}  {np.sum(result.receiver == k):11}  {rate / 1e6:13.2f}  "
                f"{result.harvest_ratio[k]:13.3g}  {_dbm(result.harvested_power[k]):>15}"
            )
    return lines


def _many_draws(result: Result) -> list[str]:
    def mean(values: np.ndarray, unit: str) -> str:
        error = values.std(ddof=1) / np.sqrt(len(values))
        return f"{values.mean() / 1e6:.2f} +/- {error / 1e6:.2f} {unit}"

    lines = [
        "  means with standard errors; a draw that is not feasible counts as zero",
        f"  energy efficiency  {mean(result.energy_efficiency, 'Mbit/J')}",
        f"  capacity           {mean(result.capacity, 'Mbit/s')}",
    ]
    if result.feasible.any():
        lines.append(f"  radiated power     {_dbm(result.power.sum(axis=1).mean())} dBm")
    if result.upper_bound is not None:
        lines.append(f"  largest gap        {result.gap.max():.3%}")
    return lines


def summary(result: Result) -> str:
    if result.gains.ndim == 3 and len(result.gains) == 1:
        result = result[0]
    subcarriers, receivers = result.gains.shape[-2:]
    size = f"{subcarriers} subcarrier{'s' * (subcarriers > 1)}"
    size += f", {receivers} receiver{'s' * (receivers > 1)}"
    head = f"{SCHEMES[result.scheme].label}, {size}"
    if result.gains.ndim == 2:
        return "\n".join([f"{head}: {_VERDICTS[result.status]}", *_one_draw(result)])
    counts = Counter(result.status.tolist())
    verdicts = ", ".join(f"{counts[s]} {text}" for s, text in _VERDICTS.items() if counts[s])
    return "\n".join([f"{head}, {len(result.gains)} draws: {verdicts}", *_many_draws(result)])
