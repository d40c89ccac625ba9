"""Options that several commands share: each group, and what turns it into a value."""

from argparse import ArgumentParser, Namespace
from typing import Any

from wipt.errors import InputError
from wipt.model import Floats
from wipt.scenario import Scenario
from wipt.scenario.storage import parse_assignment

SCENARIO_HELP = (
    "printed (Table II), fitted (our inference, not the authors' setting) or a TOML file"
)
_FILE_OPTIONS = ("variable", "axes", "decibels", "subcarriers", "mean_gain_db", "decimal")


def add_scenario_options(command: ArgumentParser) -> None:
    command.add_argument(
        "--scenario",
        default="printed",
        metavar="NAME|FILE",
        help=f"{SCENARIO_HELP} (default: printed)",
    )
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key; repeatable",
    )


def scenario_of(options: Namespace) -> Scenario:
    return Scenario.load(options.scenario).replace(**dict(map(parse_assignment, options.set)))


def add_draw_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--draws", type=int, metavar="N", help="without a channel file: how many channels to draw")
    add("--seed", type=int, metavar="N", help="without a channel file: the seed (default: 0)")


def add_file_options(command: ArgumentParser) -> None:
    """How to read channel files. The command itself adds the files, as `gains`."""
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


def file_options_of(options: Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_channels` that were given."""
    given = {name: getattr(options, name) for name in _FILE_OPTIONS if getattr(options, name)}
    if "mean_gain_db" in given:
        given["mean_gain_db"] = given["mean_gain_db"].split(",")
    return given


def channels_of(options: Namespace, scenario: Scenario) -> tuple[Floats, int | None]:
    """The gains in the files `options.gains`, or drawn ones and their seed."""
    given = file_options_of(options)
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
    return read_channels(options.gains, **given), None


def add_run_options(command: ArgumentParser) -> None:
    command.add_argument("--jobs", type=int, metavar="N", help="local threads (default: all cores)")
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler"
    )
    command.add_argument("--force", action="store_true", help="replace other results")


def draw_to_files_only() -> None:
    import matplotlib

    matplotlib.use("agg")
