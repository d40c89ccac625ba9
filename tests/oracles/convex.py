"""The paper's approximated, time-shared problem in CVXPY, solved by Clarabel or Moreau.

Each problem is built once with parameters. Powers are scaled to about 1 on a subcarrier, rates to
nats, and each C1 to its requirement.
"""

import itertools
import warnings

import cvxpy as cp
import numpy as np

from wipt.model import System

# With its defaults Clarabel stalls on half the draws of Table II. Shorter steps get it through.
ATTEMPTS = (
    {"max_step_fraction": 0.9, "equilibrate_enable": False},
    {"max_step_fraction": 0.7, "equilibrate_enable": False},
    {"max_step_fraction": 0.5, "equilibrate_enable": True},
)


class UndecidedError(RuntimeError):
    """The solver neither solved the problem nor showed it infeasible."""


class Approximated:
    """Maximise Û/Û_TP subject to C1-C12 with time sharing.

    `ratios` is "free" for the convex problem of Section III as the paper states it, or "given" for
    one ratio per receiver, passed to `solve`. `method` is "dinkelbach", or "charnes-cooper" for
    the change of variables that needs only one solve. `solver` is "clarabel" or "moreau".
    """

    def __init__(
        self, scenario, ratios="free", method="charnes-cooper", accuracy=1e-8, solver="clarabel"
    ):
        n, k = scenario.subcarriers, scenario.receivers
        self.system = system = System.of(scenario, n, k)
        self.method, self.free, self.solver = method, ratios == "free", solver
        self.accuracy = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        self.unit = min(system.power_cap, system.circuit_power / system.amplifier_inefficiency) / n
        self.rate_unit = system.subcarrier_bandwidth / np.log(2)
        self.noise = system.noise / system.processing_noise
        self.ambient = system.harvest_efficiency * system.noise.sum(axis=0)

        power, share = cp.Variable((n, k), nonneg=True), cp.Variable((n, k), nonneg=True)
        one = cp.Variable(nonneg=True) if method == "charnes-cooper" else cp.Constant(1.0)
        sent = cp.sum(power, axis=1)
        self.log_gamma, self.collect = cp.Parameter((n, k)), cp.Parameter((n, k))
        self.cost, self.credit, self.demand = cp.Parameter(n), cp.Parameter(k), cp.Parameter(k)
        rate = cp.multiply(self.log_gamma, share) - cp.rel_entr(share, power)
        collected = sent @ self.collect + one * self.ambient / system.min_harvest
        constraints = [
            cp.sum(share, axis=1) <= one,
            cp.sum(sent) <= one * system.power_cap / self.unit,
        ]
        if self.free:
            ratio, decoded = cp.Variable(k), cp.Variable((n, k), nonneg=True)
            # useful = (1 + a) / (a/s + 1/ρ̃), a harmonic mean, as a rotated cone.
            useful, a = cp.Variable((n, k)), self.noise
            left = decoded - cp.multiply(1 / (1 + a), useful)
            right = share - cp.multiply(a / (1 + a), useful)
            side = cp.multiply(2 * np.sqrt(a) / (1 + a), useful)
            left, right, side = (cp.vec(x, order="C") for x in (left, right, side))
            rate -= cp.rel_entr(share, useful)
            constraints += [
                cp.SOC(left + right, cp.vstack([side, left - right]), axis=0),
                decoded <= cp.multiply(np.tile(1 - system.min_ratio, (n, 1)), share),
                decoded + ratio[None, :] <= one,
                ratio >= one * system.min_ratio,
                ratio <= one * system.max_ratio,
                *(cp.quad_over_lin(one, ratio[j]) <= collected[j] for j in range(k)),
            ]
            rebate = self.credit @ ratio
        else:
            constraints.append(collected >= self.demand * one)
            rebate = cp.sum(self.credit) * one
        rates = cp.sum(rate, axis=0) / n
        needy = np.flatnonzero(system.min_rate)
        constraints.append(cp.sum(rates) >= one * system.min_sum_rate / self.rate_unit / n)
        constraints += [rates[j] >= one * system.min_rate[j] / self.rate_unit / n for j in needy]
        self.capacity, self.variable_cost = system.weights @ rates, self.cost @ sent - rebate
        if method == "charnes-cooper":
            goal = self.capacity
            constraints.append(one + self.variable_cost == 1)
        else:
            goal = self.capacity - self.variable_cost
        self.problem = cp.Problem(cp.Maximize(goal), constraints)
        self.sent, self.ratio = sent, ratio if self.free else None

    def _run(self):
        for attempt in ATTEMPTS:
            options = attempt | self.accuracy
            if self.solver == "moreau":
                options = {
                    "ipm_settings": options | {"direct_solve_method": "qdldl"},
                    "device": "cpu",
                }
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self.problem.solve(self.solver.upper(), warm_start=False, **options)
            except cp.SolverError:
                continue
            if self.problem.status.startswith(("optimal", "infeasible")):
                return self.problem.status.startswith("optimal")
        raise UndecidedError

    def solve(self, gains, decode_at=None, harvest_at=None):
        """The best Û/Û_TP in bit/J, or None if the problem is infeasible."""
        system, circuit = self.system, self.system.circuit_power
        gamma = gains * self.unit / system.processing_noise
        credit = self.ambient / circuit
        if self.free:
            gamma = gamma / (1 + self.noise)
        else:
            decoded = np.maximum(1 - np.asarray(decode_at), 1e-12)
            harvest_at = np.asarray(decode_at if harvest_at is None else harvest_at)
            gamma = gamma / (self.noise + 1 / decoded)
            credit, self.demand.value = credit * harvest_at, 1 / np.maximum(harvest_at, 1e-9)
        self.log_gamma.value = np.log(gamma)
        self.collect.value = system.harvest_efficiency * gains * self.unit / system.min_harvest
        cost = (
            (system.amplifier_inefficiency - gains @ system.harvest_efficiency)
            * self.unit
            / circuit
        )
        to_si = len(gains) * self.rate_unit / circuit
        if self.method == "charnes-cooper":
            self.cost.value, self.credit.value = cost, credit
            return self.problem.value * to_si if self._run() else None
        q = 0.0
        for _ in range(30):
            self.cost.value, self.credit.value = q * cost, q * credit
            if not self._run():
                return None
            rebate = credit @ self.ratio.value if self.free else credit.sum()
            q, before = self.capacity.value / (1 + cost @ self.sent.value - rebate), q
            if q - before <= 1e-3 * q:  # the error is then about the square of this
                break
        return q * to_si

    def best_over_modes(self, gains):
        """The best value over all N^K combinations of discrete ratios, or None."""
        values = (self.solve(gains, modes) for modes in itertools.product(*self._modes(gains)))
        return max((value for value in values if value is not None), default=None)

    def admits_some_modes(self, gains):
        """Whether any combination of discrete ratios is feasible; boxes of them fall together."""
        boxes = [self._modes(gains)]
        while boxes:
            box = boxes.pop()
            sizes = [len(modes) for modes in box]
            if (
                min(sizes)
                and self.solve(gains, [m[0] for m in box], [m[-1] for m in box]) is not None
            ):
                if max(sizes) == 1:
                    return True
                k = int(np.argmax(sizes))
                boxes += [[*box[:k], half, *box[k + 1 :]] for half in np.array_split(box[k], 2)]
        return False

    def _modes(self, gains):
        system = self.system
        reach = system.harvest_efficiency * gains.max(axis=0) * system.power_cap + self.ambient
        return [
            modes[
                (modes * reach[k] >= system.min_harvest[k])
                & ((modes < 1) | (system.min_rate[k] == 0))
            ]
            for k, modes in enumerate(system.modes())
        ]
