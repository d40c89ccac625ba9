"""Compute the results that wipt ships: `python -m tools.results`. It resumes if interrupted."""

import shutil
from pathlib import Path

import wipt
from wipt.io.datasets import save_results
from wipt.scenario.presets import PRESETS
from wipt.studies.catalogue import STUDIES, study_of
from wipt.studies.chunks import code_fingerprint

DRAWS, SEED = 100_000, 0
ROOT = Path(__file__).parents[1]
SCRATCH = ROOT / "build/results" / code_fingerprint()

for name in STUDIES:
    for preset in PRESETS:
        study, stem = study_of(name, wipt.Scenario.load(preset), DRAWS, SEED), f"{name}-{preset}"
        results = wipt.sweep(study, SCRATCH / f"{stem}.nc", progress=stem)
        results.attrs["command"] = "make results"
        save_results(results, ROOT / f"wipt/data/results/{stem}.csv", overwrite=True)
shutil.rmtree(SCRATCH)
