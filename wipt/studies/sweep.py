"""Running a study: chunks in any order, merged in one order, so that only the seed matters."""

import json
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from wipt._version import __version__
from wipt.errors import InputError, whole_number
from wipt.files import FORMAT_VERSION, FilePath, check_writable
from wipt.io.datasets import ENDINGS, load_results, save_results
from wipt.model import Floats
from wipt.scenario.settings import KEYS
from wipt.scenario.storage import json_safe
from wipt.solvers.driver import all_cores
from wipt.studies.checkpoints import Checkpoints, differences
from wipt.studies.chunks import MEASURES, Chunk, Plan, code_fingerprint, columns
from wipt.studies.study import Study
from wipt.studies.workers import Workers, dask_workers, local_workers


def sweep(
    study: Study,
    out: FilePath | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool | str = True,
) -> xr.Dataset:
    """Solve every point of a study's grid by each of its schemes.

    Parameters
    ----------
    study
        What to compute.
    out
        A ``.nc`` or ``.csv`` file for the result. With it, an interrupted run resumes from its
        finished chunks, and a finished one is read back.
    jobs
        Local threads; by default one for each core.
    scheduler
        The address of a Dask scheduler, to use its workers instead.
    overwrite
        Whether to replace another result, finished or not, at `out`.
    progress
        Whether to show a progress bar, or its label.

    Returns
    -------
    xarray.Dataset
        Means over the draws, with standard errors in the variables ending in ``_se``, by grid key
        and scheme. A draw that is not feasible counts as zero.
    """
    if not isinstance(study, Study):
        raise InputError("study must be a Study. Use Study(...) or Study.load(file).")
    if jobs is not None and scheduler is not None:
        raise InputError("jobs counts local threads, which a scheduler replaces. Give only one.")
    jobs = all_cores() if jobs is None else whole_number("jobs", jobs, 1, 1024)
    saved = None
    if out is not None:
        if (finished := check_output(study, Path(out), overwrite)) is not None:
            return finished
        saved = Checkpoints(Path(out), study)
    plan = Plan(study)
    mean, squares = np.zeros((2, plan.points, len(study.schemes), columns(study)))
    batch_sums = np.zeros((study.batches, *mean.shape))
    pool = local_workers(study, jobs) if scheduler is None else dask_workers(study, scheduler)
    with pool as workers:
        if saved:
            saved.open(overwrite)
        with tqdm(
            desc=progress if isinstance(progress, str) else "sweep",
            total=plan.points * len(study.schemes) * study.draws,
            unit=" draws",
            unit_scale=True,
            disable=not progress,
        ) as bar:
            for chunk, moments in _in_order(study, plan, workers, saved):
                # Chan's update, which avoids the cancellation in sums of squares.
                rows, total = (
                    slice(chunk.points.start, chunk.points.stop),
                    chunk.first + chunk.draws,
                )
                shift = moments[0] - mean[rows]
                mean[rows] += shift * (chunk.draws / total)
                squares[rows] += moments[1] + shift**2 * (chunk.first * chunk.draws / total)
                batch_sums[:, rows] += moments[2:]
                bar.update(len(chunk.points) * len(study.schemes) * chunk.draws)
    with np.errstate(invalid="ignore"):
        error = np.sqrt(squares / (study.draws - 1) / study.draws)
    results = _dataset(study, mean, error, batch_sums * (study.batches / study.draws))
    if out is not None and saved:
        save_results(results, out, overwrite=overwrite)
        saved.remove()
    return results


def check_output(study: Study, out: Path, overwrite: bool) -> xr.Dataset | None:
    """Refuse to touch other work at `out`. Returns this study's result if it is already there."""
    check_writable(out, ENDINGS, overwrite=True)
    if out.exists() and not overwrite:
        try:
            stored = load_results(out)
            changed = differences(stored.attrs["study"], study._settings())
        except (InputError, KeyError, ValueError):
            changed = "it is no result that wipt can read"
        if not changed and stored.attrs.get("code") == code_fingerprint():
            return stored.assign_attrs(title=study.title)
        raise InputError(
            f"{out} already exists and differs from this run ({changed or 'the version of wipt'}). "
            "Choose another output, or replace it with --force (overwrite=True)."
        )
    Checkpoints(out, study).check(overwrite)
    return None


def _in_order(
    study: Study, plan: Plan, workers: Workers, saved: Checkpoints | None
) -> Iterator[tuple[Chunk, Floats]]:
    """Each chunk's moments, from disk or a worker, with a bounded number in flight."""
    submit, window = workers
    pending: deque[tuple[int, Any]] = deque()
    for index in range(len(plan) + window):
        if index < len(plan):
            shape = (2 + study.batches, len(plan[index].points), len(study.schemes), columns(study))
            stored = saved.get(index, shape) if saved else None
            pending.append((index, submit(plan[index]) if stored is None else stored))
        if index >= window:
            oldest, moments = pending.popleft()
            if not isinstance(moments, np.ndarray):
                moments = moments.result()
                if saved:
                    saved.put(oldest, moments)
            yield plan[oldest], moments


def _coordinate(key: str, values: tuple[Any, ...]) -> tuple[str, Any, dict[str, str]]:
    if any(isinstance(value, tuple) for value in values):
        values = tuple(json.dumps(json_safe(value)) for value in values)
    return key, np.array(values), {"units": KEYS[key].unit, "long_name": KEYS[key].meaning}


def _dataset(study: Study, mean: Floats, error: Floats, batch_means: Floats) -> xr.Dataset:
    dims, shape = [*study.grid, "scheme"], (*study.shape, len(study.schemes), -1)
    results = xr.Dataset(
        coords={key: _coordinate(key, values) for key, values in study.grid.items()}
        | {"scheme": np.array(study.schemes)},
        attrs={
            "format_version": FORMAT_VERSION,
            "wipt_version": __version__,
            "code": code_fingerprint(),
            "title": study.title,
            "seed": study.seed,
            "draws": study.draws,
            "scenario": json.dumps(json_safe(study.scenario.to_dict())),
            "study": study._settings(),
        },
    )

    def add(name: str, unit: str, meaning: str, part: Any, own_dims: list[str]) -> None:
        for suffix, values, words in (("", mean, meaning), ("_se", error, "standard error")):
            attributes = {"units": unit, "long_name": words}
            results[name + suffix] = (own_dims, values.reshape(shape)[..., part], attributes)
        if study.batches:
            values = np.moveaxis(batch_means.reshape(study.batches, *shape)[..., part], 0, -1)
            attributes = {"units": unit, "long_name": "mean of each batch of draws"}
            results[name + "_batches"] = ([*own_dims, "batch"], values, attributes)

    if study.batches:
        results.coords["batch"] = np.arange(study.batches)
    for column, (name, (unit, meaning)) in enumerate(MEASURES.items()):
        if not np.isnan(mean[..., column]).all():
            add(name, unit, meaning, column, dims)
    if mean.shape[-1] > len(MEASURES):
        results.coords["iteration"] = np.arange(mean.shape[-1] - len(MEASURES))
        after = slice(len(MEASURES), None)
        add("history", "bit/J", "efficiency after each iteration", after, [*dims, "iteration"])
    return results
