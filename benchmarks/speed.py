"""wipt against CVXPY, and against itself at other sizes. Rivals take turns, to share the noise."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import wipt
from benchmarks.options import Options
from tests.oracles.convex import Approximated, UndecidedError

ALGORITHMS = ("algorithm-1", "algorithm-2")
OPTIMAL = ("optimal", "optimal-discrete")
PRESETS = ("printed", "fitted")
ROUNDS = 10
PEERS = [(s, m) for s in ("clarabel", "moreau") for m in ("charnes-cooper", "dinkelbach")]
# Loose enough that the peer's values are no more accurate than the algorithms'.
PEER_ACCURACY = 1e-5


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def median_ratio(first: Callable[[], object], second: Callable[[], object]) -> float:
    return float(np.median([seconds(first) / seconds(second) for _ in range(9)]))


def _timed_peer(peer: Approximated, gains: np.ndarray) -> tuple[float, float]:
    """Seconds and value. The value is 0 for an infeasible draw; both are NaN without a verdict."""
    start = time.perf_counter()
    try:
        value = peer.solve(gains) or 0.0
    except UndecidedError:
        return np.nan, np.nan
    return time.perf_counter() - start, value


def against_peers(options: Options) -> list[dict]:
    """One core each, on the same draws. wipt's time includes its checks and the exact model.

    A peer's median is over the draws that it decides, so failures do not count against its speed.
    """
    rows = []
    for preset in PRESETS:
        scenario = wipt.Scenario.load(preset)
        batch = wipt.draw_channels(scenario, 1000, seed=1)
        gains = batch[: options.scaled(40, least=ROUNDS)]
        peers = {
            (solver, method): Approximated(scenario, "free", method, PEER_ACCURACY, solver)
            for solver, method in PEERS
        }
        for peer in peers.values():
            _timed_peer(peer, gains[0])  # its compilation is not timed
        for scheme in (*ALGORITHMS, *OPTIMAL):
            wipt.solve(scenario, batch[:200], scheme)  # nor is ours
        runs: dict = {name: [] for name in (*peers, *ALGORITHMS, *OPTIMAL)}
        for part in np.array_split(gains, ROUNDS):
            for channel in part:
                for name, peer in peers.items():
                    runs[name].append(_timed_peer(peer, channel))
                for scheme in OPTIMAL:
                    runs[scheme].append(seconds(partial(wipt.solve, scenario, channel, scheme)))
            for scheme in ALGORITHMS * 2:
                task = partial(wipt.solve, scenario, batch, scheme, threads=1)
                runs[scheme].append(seconds(task) / len(batch))
        rivals = [_peer_row(*name, np.array(runs[name])[:, 0]) for name in peers]
        fastest = min(rival["seconds"] for rival in rivals if rival["decided"])
        values = np.array(runs[PEERS[0]])[:, 1]
        ours = []
        for scheme in (*ALGORITHMS, *OPTIMAL):
            median = float(np.median(runs[scheme]))
            ours.append({"scheme": scheme, "seconds": median, "ratio": fastest / median})
            if scheme in ALGORITHMS:
                result = wipt.solve(scenario, gains, scheme)
                both = result.feasible & (values > 0)
                reached = result.approximate_efficiency[both] / values[both]
                ours[-1]["share_of_peer_value"] = float(np.median(reached))
        rows += [{"preset": preset, "draws": len(gains)} | row for row in rivals + ours]
    return rows


def _peer_row(solver: str, method: str, times: np.ndarray) -> dict:
    decided = times[~np.isnan(times)]
    median = float(np.median(decided)) if decided.size else None
    return {"solver": solver, "method": method, "decided": decided.size, "seconds": median}


def _task(preset: str, scheme: str, draws: int, threads: int = 1, **changes: float) -> Callable:
    scenario = wipt.Scenario.load(preset).replace(**changes)
    return partial(
        wipt.solve, scenario, wipt.draw_channels(scenario, draws, 1), scheme, threads=threads
    )


def scaling(options: Options) -> list[dict]:
    rows, few = [], options.scaled(500)
    for preset in PRESETS:
        for scheme in ALGORITHMS:
            task = partial(_task, preset, scheme)
            one, two = task(20 * few), task(20 * few, threads=2)
            # At 30 dBm, Table II makes most draws with 32 receivers infeasible, and so quick.
            crowd = partial(task, few, max_power_dbm=39)
            rows.append(
                {
                    "preset": preset,
                    "scheme": scheme,
                    "two_cores": median_ratio(one, two),
                    "identical": bool(np.array_equal(one().power, two().power)),
                    "ten_times_subcarriers": median_ratio(task(few, subcarriers=1280), task(few)),
                    "ten_times_draws": median_ratio(one, task(2 * few)),
                    "receivers_32_to_4": median_ratio(crowd(receivers=32), crowd(receivers=4)),
                }
            )
    return rows
