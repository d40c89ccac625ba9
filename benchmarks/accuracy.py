"""How often the optimum is certified, and how often the algorithms give up a draw too soon."""

import numpy as np

import wipt
from benchmarks.options import Options
from benchmarks.speed import ALGORITHMS, OPTIMAL
from tests.oracles.convex import Approximated, UndecidedError

SETTINGS = [
    ("printed", {"max_power_dbm": 27}),
    ("printed", {}),
    ("printed", {"max_power_dbm": 36}),
    ("printed", {"max_power_dbm": 36, "interference_dbm": -15}),
    ("fitted", {}),
    ("fitted", {"max_power_dbm": 3, "interference_dbm": -30}),
    ("fitted", {"max_power_dbm": 25, "interference_dbm": -10}),
]


def gaps(options: Options) -> list[dict]:
    rows, draws = [], options.scaled(2000)
    for preset, changes in SETTINGS:
        scenario = wipt.Scenario.load(preset).replace(**changes)
        gains = wipt.draw_channels(scenario, draws, seed=7)
        for scheme in OPTIMAL:
            result = wipt.solve(scenario, gains, scheme)
            counts = {"feasible": result.feasible, "within_gap": result.gap <= 1e-3}
            row = {"preset": preset, "changes": changes, "scheme": scheme, "draws": draws}
            rows.append(row | {name: int(flags.sum()) for name, flags in counts.items()})
    return rows


def _admitted(oracle: Approximated, gains: np.ndarray) -> bool:
    try:
        return oracle.solve(gains) is not None if oracle.free else oracle.admits_some_modes(gains)
    except UndecidedError:
        return True  # counts against wipt


def missed_draws(options: Options) -> list[dict]:
    """CVXPY tries every draw that an algorithm gave up, whatever its status."""
    rows, draws = [], options.scaled(250)
    for preset, changes in SETTINGS:
        scenario = wipt.Scenario.load(preset).replace(**changes)
        gains = wipt.draw_channels(scenario, draws, seed=8)
        for scheme, ratios, exact in zip(ALGORITHMS, ("free", "given"), OPTIMAL, strict=True):
            oracle, solved = (
                Approximated(scenario, ratios),
                wipt.solve(scenario, gains, scheme).feasible,
            )
            missed = [channel for channel in gains[~solved] if _admitted(oracle, channel)]
            impossible = sum(wipt.solve(scenario, g, exact).status == "infeasible" for g in missed)
            row = {"preset": preset, "changes": changes, "scheme": scheme, "draws": draws}
            counts = {
                "solved": int(solved.sum()),
                "missed": len(missed),
                "of_which_impossible": impossible,
            }
            rows.append(row | counts)
    return rows
