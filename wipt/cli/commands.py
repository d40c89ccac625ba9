"""What each command does. Each imports only what it needs, to start quickly."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from wipt.errors import InputError
from wipt.files import check_writable
from wipt.model import Floats
from wipt.scenario import Scenario
from wipt.scenario.storage import parse_assignment

_FILE_OPTIONS = ("variable", "axes", "decibels", "subcarriers", "mean_gain_db", "decimal")


def _draw_to_files_only() -> None:
    import matplotlib

    matplotlib.use("agg")


def _channels(options: Namespace, scenario: Scenario) -> tuple[Floats, int | None]:
    """The gains, and their seed if they were drawn."""
    given = {name: getattr(options, name) for name in _FILE_OPTIONS if getattr(options, name)}
    if not options.gains:
        from wipt.channel import draw_channels

        if given:
            flag = "--" + next(iter(given)).replace("_", "-")
            raise InputError(
                f"{flag} is for channel files. Give one, or change the scenario with --set."
            )
        seed = options.seed or 0
        if options.draws is None:
            return draw_channels(scenario, 1, seed)[0], seed
        return draw_channels(scenario, options.draws, seed), seed
    from wipt.io.channels import read_channels

    if options.draws is not None or options.seed is not None:
        raise InputError("--draws and --seed are for drawn channels. Leave them out with a file.")
    if "mean_gain_db" in given:
        given["mean_gain_db"] = given["mean_gain_db"].split(",")
    return read_channels(options.gains, **given), None


def solve(options: Namespace) -> int:
    from wipt.solvers import driver

    scenario = Scenario.load(options.scenario).replace(**dict(map(parse_assignment, options.set)))
    if options.out or options.json:
        from wipt.io import allocations
    if options.plot:
        from wipt.plots import style

        _draw_to_files_only()
        check_writable(Path(options.plot), style.IMAGE_ENDINGS, options.force)
    for path in map(Path, options.out):
        check_writable(path, allocations.ENDINGS, options.force)
        if any(path.resolve() == Path(source).resolve() for source in options.gains):
            raise InputError(f"{path} is also the input. Choose another name for --out.")
    gains, seed = _channels(options, scenario)
    scheme = options.scheme.strip().lower()
    result = driver.solve(scenario, gains, scheme, gap=options.gap, max_nodes=options.max_nodes)

    draws = [result] if gains.ndim == 2 else result
    first = draws[0]
    any_feasible = bool(result.feasible if gains.ndim == 2 else result.feasible.any())
    explanation = None
    if gains.ndim == 2 and not result.feasible:
        explanation = result.explain()
    elif gains.ndim == 3 and not result.feasible.all():
        draw = int(result.feasible.argmin())
        explanation = f"Draw {draw} is the first that is not feasible.\n{result[draw].explain()}"
    for path in dict.fromkeys(options.out):
        result.save(path, seed=seed, overwrite=options.force)
    if options.plot:
        style.save(first.plot(), [Path(options.plot)])
    if options.json:
        print(json.dumps(allocations.as_json(result, seed) | {"explanation": explanation}))
    else:
        print(result, *filter(None, [explanation]), sep="\n")
    sys.stdout.flush()
    return 0 if any_feasible else 1


def reproduce(options: Namespace) -> int:
    from wipt import figures

    _draw_to_files_only()
    written = figures.reproduce(
        options.figures,
        options.scenario,
        options.draws,
        options.seed,
        options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        overwrite=options.force,
    )
    print(*written, sep="\n")
    return 0


def sweep(options: Namespace) -> int:
    from wipt.plots import style
    from wipt.plots.sweep import plot_sweep
    from wipt.studies import sweep as sweeping
    from wipt.studies.study import Study

    _draw_to_files_only()
    study = Study.load(options.study)
    out = Path(options.out or Path(options.study).with_suffix(".nc"))
    finished = sweeping.check_output(study, out, options.force) is not None
    # The plot carries the result's full name, so that a .nc and a .csv do not share one.
    image = out.with_name(out.name + ".png")
    check_writable(image, style.IMAGE_ENDINGS, options.force or finished)
    if finished:
        print(f"{out} already holds this study's result.", file=sys.stderr)
    results = sweeping.sweep(
        study, out, jobs=options.jobs, scheduler=options.scheduler, overwrite=options.force
    )
    style.save(plot_sweep(results), [image])
    print(out, image, sep="\n")
    return 0
