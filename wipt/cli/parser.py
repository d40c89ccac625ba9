"""The list of commands.

Each is a module with `SUMMARY`, `add_options(command)` and `run(options)`. A module imports what
it needs inside `run`, so that the program starts quickly.
"""

import argparse
import re

from wipt._version import __version__
from wipt.cli import draw, evaluate, inspect, reproduce, solve, sweep

COMMANDS = {
    "reproduce": reproduce,
    "solve": solve,
    "inspect": inspect,
    "sweep": sweep,
    "draw": draw,
    "evaluate": evaluate,
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wipt",
        description="Energy-efficient wireless information and power transfer in OFDMA.",
        epilog="Exit status: 0 done, 1 infeasible (no draw is feasible), 2 bad input, "
        "3 unexpected error, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"wipt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        # Let "--mean-gain-db -40,-45" through: argparse takes it for an option.
        command._negative_number_matcher = re.compile(r"^-[\d.]")
        module.add_options(command)
    return parser
