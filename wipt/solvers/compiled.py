"""Driving the kernels: from SI units to theirs and back."""

import sys
import threading
from typing import Any

import numpy as np
from numba.core import event

from wipt.model import Floats, System
from wipt.solvers.kernels import batch, tree, workspace
from wipt.solvers.schemes import Scheme

# A weight of exactly 0 would put log 0 in the water level.
_LEAST_WEIGHT = 1e-9
_first_call = threading.Lock()


class _CompileNotice(event.Listener):
    """Says once that a long wait begins. Numba sends no event when it loads from its cache."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            print(
                "wipt: compiling the solvers; later runs load them from a cache.", file=sys.stderr
            )

    def on_end(self, _: Any) -> None:
        pass


def _rate_unit(system: System) -> float:
    return system.subcarrier_bandwidth / np.log(2)


def _workspace(system: System, scheme: Scheme) -> workspace.Workspace:
    subcarriers, receivers = system.noise.shape
    work = workspace.allocate(subcarriers, receivers, system.discrete_ratios)
    watt, rate = system.circuit_power, _rate_unit(system)
    state, rx = work.state, work.receivers[:receivers]
    state["discrete"] = scheme.discrete
    state["flat_noise"] = np.all(system.noise == system.noise[0])
    state["cap"] = system.power_cap / watt
    state["inefficiency"] = system.amplifier_inefficiency
    state["priced"] = scheme.minds_consumption
    state["min_sum_rate"] = system.min_sum_rate / rate
    state["processing_noise"] = system.processing_noise / watt
    rx["weight"] = np.maximum(system.weights / system.weights.max(), _LEAST_WEIGHT)
    rx["efficiency"] = system.harvest_efficiency
    rx["min_harvest"] = system.min_harvest / watt
    rx["min_rate"] = system.min_rate / rate
    rx["min_ratio"], rx["max_ratio"] = system.min_ratio, system.max_ratio
    rx["ambient"] = system.harvest_efficiency * system.noise.sum(axis=0) / watt
    work.link[workspace.NOISE] = system.noise.T / system.processing_noise
    return work


def search_boxes(
    system: System, scheme: Scheme, gains: Floats, gap: float, max_nodes: int
) -> Floats:
    """The boxes of ratios that the search of one draw makes: (boxes, lower or upper, receivers)."""
    nodes = tree.allocate_tree(max_nodes, gains.shape[1])
    nodes.boxes[:] = np.nan
    run(system, scheme, gains[None], gap, max_nodes, 0, nodes)
    return nodes.boxes[~np.isnan(nodes.boxes[:, 0, 0]), : tree.HIGH + 1]


def run(
    system: System,
    scheme: Scheme,
    gains: Floats,
    gap: float,
    max_nodes: int,
    iterations: int,
    nodes: tree.Tree | None = None,
) -> batch.Output:
    """Solve a run of draws on this thread. The output is in SI units."""
    draws, subcarriers, receivers = gains.shape
    out = batch.Output(
        status=np.zeros(draws, np.int64),
        found=np.zeros(draws, bool),
        power=np.zeros((draws, subcarriers)),
        receiver=np.full((draws, subcarriers), -1, np.int64),
        ratio=np.zeros((draws, receivers)),
        multipliers=np.zeros((draws, 2 * receivers + 3)),
        approximate=np.zeros(draws),
        ceiling=np.zeros(draws),
        nodes=np.zeros(draws, np.int64),
        evaluations=np.zeros(draws, np.int64),
        history=np.zeros((draws, iterations)),
    )
    work, nodes = _workspace(system, scheme), nodes or tree.allocate_tree(max_nodes, receivers)
    task = batch.Task(scheme.exact, scheme.certified, float(gap), max_nodes)
    # One array type for every caller, so that there is one compiled version.
    gains = gains.view()
    gains.flags.writeable = False
    with _first_call:
        if not batch.solve_draws.signatures:
            with event.install_listener("numba:compile", _CompileNotice()):
                batch.solve_draws(work, nodes, task, gains[:0], out)
    batch.solve_draws(work, nodes, task, gains, out)

    weight = system.weights.max()
    efficiency = weight * _rate_unit(system) / system.circuit_power
    out.power[:] *= system.circuit_power
    out.multipliers[:, 0] *= scheme.minds_consumption
    out.multipliers[:, : receivers + 2] *= efficiency
    out.multipliers[:, receivers + 2 :] *= weight
    for values in (out.approximate, out.ceiling, out.history):
        values *= efficiency
    return out
