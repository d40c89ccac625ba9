"""Compute the results that wipt ships: `python -m tools.results [PATTERN...]`.

Patterns such as `power-*` or `paired/*-printed` pick some. An interrupted run resumes.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import wipt
from tests.oracles.convex import Approximated, UndecidedError
from wipt.files import FORMAT_VERSION
from wipt.studies import paired
from wipt.studies.catalogue import FIGURE_PRESETS, STUDIES, study_of
from wipt.studies.chunks import code_fingerprint

DRAWS, SEED = 100_000, 0
ROOT = Path(__file__).parents[1]
SCRATCH = ROOT / "build/results" / code_fingerprint()
JUDGED = ("energy_efficiency", "capacity", "harvested_power", "history", "upper_bound", "feasible")


def swept(study: wipt.Study, stem: str) -> xr.Dataset:
    results = wipt.sweep(study, SCRATCH / f"{stem}.nc", progress=stem)
    if not study.batches:
        return results
    return results[[name for name in results.data_vars if name.startswith(JUDGED)]]


def bound_samples(scenario: wipt.Scenario) -> dict[str, np.ndarray]:
    """Each draw's efficiency after five iterations, the paper's bound and the proven one."""
    gains = wipt.draw_channels(scenario, paired.BOUND_DRAWS, paired.SEED)
    samples = {
        scheme: wipt.solve(scenario, gains, scheme, iterations=6).history[:, 5]
        for scheme in ("algorithm-1", "algorithm-2")
    }
    samples["proven-bound"] = wipt.solve(scenario, gains, "optimal", gap=1e-4).upper_bound
    relaxed = Approximated(scenario)
    try:
        samples["paper-bound"] = np.array([relaxed.solve(draw) or 0.0 for draw in gains])
    except UndecidedError:
        sys.exit("Clarabel left a draw undecided. Add an attempt in tests/oracles/convex.py.")
    return samples


def bounds(preset: str) -> xr.Dataset:
    """Figure 2's setting. The paper's bound is the optimum of its relaxed problem."""
    study = study_of("convergence", wipt.Scenario.load(preset), paired.BOUND_DRAWS, paired.SEED)
    levels = list(study.grid["interference_dbm"])
    runs = [bound_samples(study.scenario.replace(interference_dbm=level)) for level in levels]
    values = xr.DataArray(
        np.reshape([list(run.values()) for run in runs], (len(levels), 4, -1, paired.BATCHES)),
        {"interference_dbm": levels, "scheme": list(runs[0])},
        ("interference_dbm", "scheme", "draw", "batch"),
    )
    every = ("draw", "batch")
    return xr.Dataset(
        {
            "energy_efficiency": values.mean(every),
            "energy_efficiency_se": values.std(every, ddof=1) / np.sqrt(study.draws),
            "energy_efficiency_batches": values.mean("draw"),
            "feasible_share": (values > 0).mean(every),
        },
        attrs={"format_version": FORMAT_VERSION, "seed": study.seed, "draws": study.draws},
    )


def jobs() -> Iterator[tuple[str, str, Callable[[], xr.Dataset]]]:
    """Each stored file's stem and ending, and what computes it."""
    for preset in FIGURE_PRESETS:
        for name in paired.PAIRED_STUDIES:
            stem = f"paired/{name}-{preset}"
            yield stem, ".nc", partial(swept, paired.paired_study(name, preset), stem)
        yield f"paired/{paired.BOUNDS}-{preset}", ".nc", partial(bounds, preset)
        for name in STUDIES:
            stem = f"{name}-{preset}"
            study = study_of(name, wipt.Scenario.load(preset), DRAWS, SEED)
            yield stem, ".csv", partial(swept, study, stem)


if __name__ == "__main__":
    for stem, ending, compute in jobs():
        if any(fnmatch(stem, pattern) for pattern in sys.argv[1:] or ["*"]):
            results = compute().assign_attrs(command="make results")
            wipt.save_results(results, ROOT / f"wipt/data/results/{stem}{ending}", overwrite=True)
    shutil.rmtree(SCRATCH, ignore_errors=True)
