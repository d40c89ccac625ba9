"""wipt against CVXPY, and against itself at other sizes. Rivals take turns, to share the noise."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import wipt
from tests.oracles.convex import Approximated, UndecidedError

ALGORITHMS = ("algorithm-1", "algorithm-2")
OPTIMAL = ("optimal", "optimal-discrete")
PRESETS = ("printed", "fitted")
ROUNDS = 10
# Loose enough that the peer's values are no more accurate than the algorithms'.
PEER_ACCURACY = 1e-5


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def median_ratio(first: Callable[[], object], second: Callable[[], object]) -> float:
    return float(np.median([seconds(first) / seconds(second) for _ in range(15)]))


def _peer_value(peer: Approximated, gains: np.ndarray) -> float | None:
    try:
        return peer.solve(gains)
    except UndecidedError:  # Clarabel fails on a few draws at the edge of feasibility
        return None


def against_peer() -> list[dict]:
    """One core each, on the same 200 draws. wipt's time includes its checks and the exact model."""
    rows = []
    for preset in PRESETS:
        scenario = wipt.Scenario.load(preset)
        gains = wipt.draw_channels(scenario, 200, seed=1)
        methods = ("charnes-cooper", "dinkelbach")
        peers = {m: Approximated(scenario, method=m, accuracy=PEER_ACCURACY) for m in methods}
        for peer in peers.values():
            peer.solve(gains[0])  # its compilation is not timed
        wipt.solve(scenario, gains[0])  # nor is ours
        times: dict[str, list[float]] = {name: [] for name in (*peers, *ALGORITHMS, *OPTIMAL)}
        values = []
        for part in np.array_split(gains, ROUNDS):
            for channel in part:
                for name, peer in peers.items():
                    start = time.perf_counter()
                    value = _peer_value(peer, channel)
                    times[name].append(time.perf_counter() - start)
                values.append(value or np.nan)
                for scheme in OPTIMAL:
                    times[scheme].append(seconds(partial(wipt.solve, scenario, channel, scheme)))
            for scheme in ALGORITHMS * 5:
                task = partial(wipt.solve, scenario, gains, scheme, threads=1)
                times[scheme].append(seconds(task) / len(gains))
        for scheme in (*ALGORITHMS, *OPTIMAL):
            typical = np.mean if scheme in ALGORITHMS else np.median
            row = {"preset": preset, "scheme": scheme, "seconds": float(typical(times[scheme]))}
            row |= {name: float(typical(times[name])) for name in peers}
            if scheme in ALGORITHMS:
                result = wipt.solve(scenario, gains, scheme)
                reached = (result.approximate_efficiency / values)[result.feasible]
                row["share_of_peer_value"] = float(np.nanmedian(reached))
            rows.append(row)
    return rows


def _task(preset: str, scheme: str, draws: int, threads: int = 1, **changes: float) -> Callable:
    scenario = wipt.Scenario.load(preset).replace(**changes)
    return partial(
        wipt.solve, scenario, wipt.draw_channels(scenario, draws, 1), scheme, threads=threads
    )


def scaling() -> list[dict]:
    rows = []
    for preset in PRESETS:
        for scheme in ALGORITHMS:
            task = partial(_task, preset, scheme)
            one, two = task(20_000), task(20_000, threads=2)
            # At 30 dBm, Table II makes most draws with 32 receivers infeasible, and so quick.
            crowd = partial(task, 500, max_power_dbm=39)
            rows.append(
                {
                    "preset": preset,
                    "scheme": scheme,
                    "two_cores": median_ratio(one, two),
                    "identical": bool(np.array_equal(one().power, two().power)),
                    "ten_times_subcarriers": median_ratio(task(1000, subcarriers=1280), task(1000)),
                    "ten_times_draws": median_ratio(one, task(2000)),
                    "receivers_32_to_4": median_ratio(crowd(receivers=32), crowd(receivers=4)),
                }
            )
    return rows
