"""`wipt sweep`: a study file's grid."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from wipt.cli.options import add_run_options, draw_to_files_only
from wipt.files import check_writable

SUMMARY = "Run a grid over scenario keys and schemes, and plot it."


def add_options(command: ArgumentParser) -> None:
    command.add_argument("study", metavar="STUDY.toml", help="the study to run")
    command.add_argument(
        "--out",
        metavar="FILE",
        help="a .nc or .csv file; the plot goes beside it (default: STUDY.nc)",
    )
    add_run_options(command)


def run(options: Namespace) -> int:
    from wipt.plots import style
    from wipt.plots.sweep import plot_sweep
    from wipt.studies import sweep as sweeping
    from wipt.studies.study import Study

    draw_to_files_only()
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
