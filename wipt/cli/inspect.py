"""`wipt inspect`: what channel files hold, and how wipt reads them."""

from argparse import ArgumentParser, Namespace

from wipt.cli.options import add_file_options, file_options_of

SUMMARY = "List what a channel file holds and how it is read, without solving."


def add_options(command: ArgumentParser) -> None:
    command.add_argument("gains", nargs="+", metavar="FILE", help="one or more channel files")
    add_file_options(command)


def run(options: Namespace) -> int:
    from wipt.io.channels import read_channels

    read_channels(options.gains, **file_options_of(options))
    return 0
