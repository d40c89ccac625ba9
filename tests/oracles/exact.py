"""The integer problems on tiny systems: by SCIP, and by enumeration."""

import itertools

import numpy as np
from pyscipopt import Model, log, quicksum
from scipy.optimize import minimize

from wipt.model import System


def scip_optimum(scenario, gains, discrete):
    """The global optimum of (8) or (36) in bit/J, or None if it is infeasible."""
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
        harvests.append(system.harvest_efficiency[k] * ratio * arriving)
        rates.append(quicksum(nats))
        model.addCons(harvests[k] / system.min_harvest[k] >= 1)
        model.addCons(rates[k] >= system.min_rate[k] / nat)
    model.addCons(quicksum(rates) >= system.min_sum_rate / nat)
    efficiency, consumed = model.addVar(ub=1e4), model.addVar(lb=0.5 * system.circuit_power)
    amplifier = system.amplifier_inefficiency * cap * quicksum(power)
    model.addCons(consumed >= system.circuit_power + amplifier - quicksum(harvests))
    model.addCons(
        efficiency * consumed <= quicksum(w * r for w, r in zip(system.weights, rates, strict=True))
    )
    model.setObjective(efficiency, "maximize")
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit", "infeasible"), model.getStatus()
    return None if model.getStatus() == "infeasible" else model.getObjVal() * nat


def _best_powers(system, gains, owner, ratio, goal):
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

    def harvest(x):
        return system.harvest_efficiency * ratio * (cap * x @ gains + system.noise.sum(axis=0))

    def value(x):
        consumed = (
            system.circuit_power + system.amplifier_inefficiency * cap * x.sum() - harvest(x).sum()
        )
        return system.weights @ rates(x) / (consumed if goal == "efficiency" else 1) / 1e8

    def slack(x):
        rate = np.r_[rates(x) - system.min_rate, rates(x).sum() - system.min_sum_rate] / 1e7
        return np.r_[1 - x.sum(), harvest(x) / system.min_harvest - 1, rate]

    if slack(np.ones(n))[1:].min() < 0:
        return None
    found = minimize(
        lambda x: -value(x),
        np.full(n, 0.9 / n),
        method="SLSQP",
        bounds=[(0, 1)] * n,
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 200},
    )
    return value(found.x) * 1e8 if slack(found.x).min() > -1e-7 else None


def enumerated_optimum(scenario, gains, goal="efficiency"):
    """The best efficiency or capacity over all assignments and discrete ratios, or None."""
    n, receivers = gains.shape
    system = System.of(scenario, n, receivers)
    values = (
        _best_powers(system, gains, np.array(owner), np.array(ratio), goal)
        for owner in itertools.product(range(receivers), repeat=n)
        for ratio in itertools.product(*system.modes())
    )
    return max((value for value in values if value is not None), default=None)
