"""The commands and their options."""

import argparse
import re
from typing import Any

from wipt._version import __version__
from wipt.solvers.schemes import SCHEMES

_SCENARIO = "printed (Table II), fitted (our inference, not the authors' setting) or a TOML file"


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    # Let "--mean-gain-db -40,-45" through: argparse takes it for an option.
    command._negative_number_matcher = re.compile(r"^-[\d.]")
    return command


def _add_run_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--jobs", type=int, metavar="N", help="local threads (default: all cores)")
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler"
    )
    command.add_argument("--force", action="store_true", help="replace other results")


def _add_solve(commands: Any) -> None:
    command = _command(
        commands, "solve", "Allocate resources for your channels, or for a drawn one."
    )
    add = command.add_argument
    add("gains", nargs="*", metavar="GAINS", help="one channel file, or one for each receiver")
    add(
        "--scenario", default="printed", metavar="NAME|FILE", help=f"{_SCENARIO} (default: printed)"
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key; repeatable",
    )
    add(
        "--scheme",
        default="algorithm-1",
        metavar="NAME",
        help=f"{', '.join(SCHEMES)} (default: algorithm-1)",
    )
    add("--gap", type=float, help="for the optimal schemes: the gap to stop at (default: 0.001)")
    add("--max-nodes", type=int, metavar="N", help="for the optimal schemes: the work limit")
    add("--draws", type=int, metavar="N", help="without GAINS: how many channels to draw")
    add("--seed", type=int, metavar="N", help="without GAINS: the seed (default: 0)")

    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="save as .json, .csv or .mat; repeatable",
    )
    add("--plot", metavar="FILE", help="plot the first draw to .png, .pdf or .svg")
    add("--force", action="store_true", help="replace existing files")

    add = command.add_argument_group("channel files").add_argument
    add("--variable", metavar="NAME", help="the variable or sheet to read")
    add("--axes", metavar="ORDER", help="the file's axes, such as receivers,subcarriers")
    add("--decibels", action="store_true", help="the values are power gains in dB")
    add("--subcarriers", metavar="LIST", help="those to keep, from 0, such as 2-122,134-254")
    add(
        "--mean-gain-db",
        metavar="DB,...",
        help="each receiver's true mean gain, for uncalibrated data",
    )
    add("--decimal", metavar="MARK", help='"," or ".", where a text file leaves it open')


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wipt",
        description="Energy-efficient wireless information and power transfer in OFDMA.",
        epilog="Exit status: 0 done, 1 infeasible (no draw is feasible), 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"wipt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    command = _command(
        commands, "reproduce", "Write the paper's figures (PDF, PNG) and their numbers (CSV)."
    )
    add = command.add_argument
    add("figures", nargs="*", metavar="FIGURE", help="1, 2, 3, 4, 5, 6, 7a or 7b (default: all)")
    add("--scenario", metavar="NAME|FILE", help=f"{_SCENARIO} (default: both presets)")
    add("--draws", type=int, default=2000, metavar="N", help="at each point (default: 2000)")
    add("--seed", type=int, default=0, metavar="N", help="the seed (default: 0)")
    add("--out", default="figures", metavar="DIR", help="the folder to write to (default: figures)")
    _add_run_options(command)

    _add_solve(commands)

    command = _command(commands, "sweep", "Run a grid over scenario keys and schemes, and plot it.")
    command.add_argument("study", metavar="STUDY.toml", help="the study to run")
    command.add_argument(
        "--out",
        metavar="FILE",
        help="a .nc or .csv file; the plot goes beside it (default: STUDY.nc)",
    )
    _add_run_options(command)
    return parser
