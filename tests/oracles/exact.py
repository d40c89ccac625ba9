"""The integer problems on tiny systems: by SCIP, and by enumeration."""

import itertools

import numpy as np
from pyscipopt import Model, log, quicksum
from scipy.optimize import minimize

from wipt.model import System


def _pieces(system, k, reach):
    """The straight pieces of a harvester up to the input `reach`: (from, to, output, slope)."""
    if not system.curves:
        return [(0, reach, 0, system.harvest_efficiency[k])]
    x, y = system.curves[k].inputs, system.curves[k].outputs
    pieces = [(0, x[0], 0, 0), *zip(x, x[1:], y, np.diff(y) / np.diff(x), strict=False)]
    pieces.append((x[-1], np.inf, y[-1], 0))
    return [(a, min(b, reach), out, slope) for a, b, out, slope in pieces if a < min(b, reach)]


def _scip_harvest(model, system, k, share, reach):
    """The output for the input share·reach, with a binary for each piece of a curve."""
    if not system.curves:
        return system.harvest_efficiency[k] * reach * share
    pieces = _pieces(system, k, reach)
    chosen, along = ([model.addVar(vtype=kind, ub=1) for _ in pieces] for kind in "BC")
    fed = harvest = 0
    for (start, stop, output, slope), on, way in zip(pieces, chosen, along, strict=True):
        model.addCons(way <= on)
        fed += (start * on + (stop - start) * way) / reach
        harvest += output * on + slope * (stop - start) * way
    model.addCons(quicksum(chosen) == 1)
    model.addCons(1e3 * fed <= 1e3 * share)  # scaled, lest the tolerance carry it over a cliff
    return harvest


def scip_optimum(scenario, gains, discrete, goal="efficiency"):
    """The global optimum of (8) or (36) in bit/J, or the most capacity. None if infeasible."""
    n, receivers = gains.shape
    system = System.of(scenario, n, receivers)
    cap, nat = system.power_cap, system.subcarrier_bandwidth / np.log(2)
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 2e-5, "limits/time": 120, "numerics/feastol": 1e-7})
    power = [model.addVar(ub=1) for _ in range(n)]
    chosen = [[model.addVar(vtype="B") for _ in range(receivers)] for _ in range(n)]
    model.addCons(quicksum(power) <= 1)
    for row in chosen:
        model.addCons(quicksum(row) == 1)
    rates, harvests = [], []
    for k in range(receivers):
        ratio = model.addVar(lb=system.min_ratio[k], ub=system.max_ratio[k])
        if discrete:
            modes = [model.addVar(vtype="B") for _ in system.discrete_ratios]
            model.addCons(quicksum(modes) == 1)
            model.addCons(
                ratio == quicksum(r * m for r, m in zip(system.discrete_ratios, modes, strict=True))
            )
        nats = []
        for i in range(n):
            a, snr = (
                system.noise[i, k] / system.processing_noise,
                cap * gains[i, k] / system.processing_noise,
            )
            most = np.log1p(snr / (a + 1))
            passed, rate = model.addVar(ub=1), model.addVar(ub=most)
            model.addCons(passed * (a * (1 - ratio) + 1) <= (a + 1) * (1 - ratio))
            model.addCons(rate <= log(1 + snr / (a + 1) * passed * power[i]))
            model.addCons(rate <= most * chosen[i][k])
            nats.append(rate)
        arriving = (
            quicksum(cap * gains[i, k] * power[i] for i in range(n)) + system.noise[:, k].sum()
        )
        reach = cap * gains[:, k].max() + system.noise[:, k].sum()
        harvests.append(_scip_harvest(model, system, k, ratio * arriving / reach, reach))
        rates.append(quicksum(nats))
        if system.min_harvest[k]:
            model.addCons(harvests[k] / system.min_harvest[k] >= 1)
        model.addCons(rates[k] >= system.min_rate[k] / nat)
    model.addCons(quicksum(rates) >= system.min_sum_rate / nat)
    value, unit = quicksum(w * r for w, r in zip(system.weights, rates, strict=True)), nat
    if goal == "efficiency":
        efficiency, consumed = model.addVar(ub=1e4), model.addVar(lb=0.5)
        amplifier = system.amplifier_inefficiency * cap * quicksum(power)
        model.addCons(consumed >= 1 + (amplifier - quicksum(harvests)) / system.circuit_power)
        model.addCons(efficiency * consumed <= value)
        value, unit = efficiency, nat / system.circuit_power
    model.setObjective(value, "maximize")
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit", "infeasible"), model.getStatus()
    return None if model.getStatus() == "infeasible" else model.getObjVal() * unit


def _best_powers(system, gains, owner, ratio, pieces, goal):
    """With each harvester on one straight piece, the problem is quasi-concave in the powers."""
    start, stop, output, slope = np.array(pieces, float).T
    asked = system.min_harvest > 0
    n = len(gains)
    index, cap = np.arange(n), system.power_cap
    decoded = (1 - ratio)[owner]
    gamma = (
        decoded
        * gains[index, owner]
        / (decoded * system.noise[index, owner] + system.processing_noise)
    )

    def rates(x):
        bits = system.subcarrier_bandwidth * np.log2(1 + np.abs(x) * cap * gamma)
        return np.bincount(owner, bits, gains.shape[1])

    def fed(x):
        return ratio * (cap * x @ gains + system.noise.sum(axis=0))

    def harvest(x):
        return output + slope * (fed(x) - start)

    def value(x):
        consumed = (
            system.circuit_power + system.amplifier_inefficiency * cap * x.sum() - harvest(x).sum()
        )
        cost = consumed / system.circuit_power if goal == "efficiency" else 1
        return system.weights @ rates(x) / cost / 1e8

    def slack(x):
        rate = np.r_[rates(x) - system.min_rate, rates(x).sum() - system.min_sum_rate] / 1e7
        c1 = harvest(x)[asked] / system.min_harvest[asked] - 1
        return np.r_[1 - x.sum(), 1 - fed(x) / stop, (fed(x) - start) / stop, c1, rate]

    if slack(np.ones(n))[1 + len(ratio) :].min() < 0:
        return None
    found = minimize(
        lambda x: -value(x),
        np.full(n, 0.9 / n),
        method="SLSQP",
        bounds=[(0, 1)] * n,
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 200},
    )
    unit = 1e8 / system.circuit_power if goal == "efficiency" else 1e8
    return value(found.x) * unit if slack(found.x).min() > -1e-7 else None


def enumerated_optimum(scenario, gains, goal="efficiency"):
    """The best efficiency or capacity over all assignments, ratios and pieces, or None."""
    n, receivers = gains.shape
    system = System.of(scenario, n, receivers)
    reach = system.power_cap * gains.max(axis=0) + system.noise.sum(axis=0)
    values = (
        _best_powers(system, gains, np.array(owner), np.array(ratio), pieces, goal)
        for owner in itertools.product(range(receivers), repeat=n)
        for ratio in itertools.product(*system.modes())
        for pieces in itertools.product(*(_pieces(system, k, reach[k]) for k in range(receivers)))
    )
    return max((value for value in values if value is not None), default=None)
