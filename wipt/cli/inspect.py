"""`wipt inspect`: what channel files hold, and how wipt reads them."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from wipt.cli.options import add_file_options, draw_to_files_only, file_options_of
from wipt.errors import InputError
from wipt.files import check_writable

SUMMARY = "List what a channel file holds and how it is read, without solving."
_FILES_LISTED = 8


def add_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("gains", nargs="+", metavar="FILE", help="a channel file, or one for each receiver or draw")
    add("--plot", metavar="FILE", help="plot the gains to .png, .pdf or .svg")
    add("--force", action="store_true", help="replace an existing plot")
    add_file_options(command)


def run(options: Namespace) -> int:
    from wipt.io.channels.reading import Options, read_files
    from wipt.io.channels.values import Uncalibrated
    from wipt.io.formats import open_file
    from wipt.io.formats.listing import listing
    from wipt.io.formats.variables import Damaged
    from wipt.io.patterns import matching_files

    if options.plot:
        from wipt.plots import style
        from wipt.plots.channels import plot_channels

        draw_to_files_only()
        check_writable(Path(options.plot), style.IMAGE_ENDINGS, options.force)
    given = file_options_of(options)
    chosen = Options.checked(**given)
    for path in matching_files(options.gains)[:_FILES_LISTED]:
        print(*listing(open_file(path, options.decimal)), sep="\n", flush=True)
    warnings = []
    try:
        try:
            reading = read_files(options.gains, chosen)
        except Uncalibrated as refusal:  # still worth looking at
            warnings.append(f"wipt solve would refuse it. {refusal}")
            reading = read_files(options.gains, chosen, any_level=True)
    except InputError as refusal:
        if given or options.plot or isinstance(refusal, Damaged):
            raise
        print("", *warnings or [f"wipt solve would refuse it. {refusal}"], sep="\n")
        return 0
    print(
        "",
        *reading.account,
        *(f"warning: {text}" for text in warnings + reading.warnings),
        sep="\n",
    )
    if options.plot:
        title = Path(options.gains[0]).name + " and others" * (len(options.gains) > 1)
        figure = plot_channels(reading.gains, reading.subcarriers, reading.receivers, title)
        style.save(figure, [Path(options.plot)])
        print(options.plot)
    return 0
