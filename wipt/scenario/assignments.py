"""A scenario from the command line: a preset or a file, and ``KEY=VALUE`` changes."""

from collections.abc import Iterable

from wipt.files import FilePath
from wipt.scenario import storage
from wipt.scenario.settings import Scenario, scenario_with


def scenario_from(
    source: FilePath, assignments: Iterable[str], subcarriers: int | None = None
) -> tuple[Scenario, list[str]]:
    """The scenario, and the keys that the user chose, in the file or by assignment.

    `subcarriers` is that of a channel file, which sets the width for a noise in dBm/Hz.
    """
    preset, written = storage.read_layers(source)
    changes = dict(map(storage.parse_assignment, assignments))
    scenario = scenario_with(preset, written, changes, source=source, subcarriers=subcarriers)
    return scenario, list(written | changes)
