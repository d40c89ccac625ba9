"""What a sweep computes: a scenario, a grid over its keys, schemes, draws and a seed."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from wipt import limits
from wipt.errors import InputError, unknown_name, whole_number
from wipt.files import FilePath, key_name, naming, read_toml
from wipt.model import System
from wipt.scenario import Scenario
from wipt.scenario.settings import KEYS
from wipt.scenario.storage import is_preset, json_safe, preset_settings
from wipt.solvers.driver import checked_options
from wipt.solvers.schemes import SCHEMES, scheme_named

_FILE_KEYS = (
    "preset",
    "scenario",
    "grid",
    "schemes",
    "draws",
    "seed",
    "gap",
    "max_nodes",
    "iterations",
    "batches",
    "title",
)


@dataclass(frozen=True, init=False)
class Study:
    """A grid of scenarios to solve by several schemes, all on the same draws.

    Parameters
    ----------
    scenario
        The settings that the grid does not vary.
    grid
        Scenario keys, each with a list of values or with ``start``, ``stop`` and ``step``.
    schemes, draws, seed
        What to run at each point of the grid, on how many channels, from which sequence.
    gap, max_nodes, iterations
        As for `solve`; each goes to the schemes that take it.
    batches
        Also keep the means of this many equal batches of the draws, in variables ending in
        ``_batches``. All points share their batches, so the scatter of any difference or ratio
        over the batches gives its paired standard error.
    title
        Free text for the plot and the saved result.

    Examples
    --------
    >>> Study(Scenario(), {"max_power_dbm": {"start": 20, "stop": 30, "step": 5}}).shape
    (3,)
    """

    scenario: Scenario
    schemes: tuple[str, ...]
    draws: int
    seed: int
    batches: int
    title: str
    _grid: dict[str, tuple[Any, ...]]
    _options: dict[str, Any]

    def __init__(
        self,
        scenario: Scenario,
        grid: Mapping[str, Any] | None = None,
        schemes: str | Sequence[str] = "algorithm-1",
        draws: int = 1000,
        seed: int = 0,
        *,
        gap: float | None = None,
        max_nodes: int | None = None,
        iterations: int | None = None,
        batches: int | None = None,
        title: str = "",
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError("scenario must be a Scenario. Use Scenario.load(name or file).")
        if not isinstance(grid, Mapping | None):
            raise InputError("grid must be a table of scenario keys, each with its values.")
        names = tuple(schemes) if isinstance(schemes, list | tuple) else (schemes,)
        for name in names:
            scheme_named(name)  # type: ignore[arg-type]
        if not 0 < len(set(names)) == len(names):
            raise InputError("schemes must list at least one scheme, and none twice.")
        options = {"gap": gap, "max_nodes": max_nodes, "iterations": iterations}
        fields = {
            "scenario": scenario,
            "schemes": names,
            "draws": whole_number("draws", draws, 1, limits.MAX_DRAWS),
            "seed": whole_number("seed", seed, 0, 2**63 - 1),
            "batches": 0 if batches is None else whole_number("batches", batches, 2, 100),
            "title": str(title),
            "_grid": _checked_grid(grid or {}),
            "_options": {name: value for name, value in options.items() if value is not None},
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        if self.batches and self.draws % self.batches:
            raise InputError(f"draws ({self.draws}) must be a multiple of batches ({batches}).")
        self._check_points()

    @classmethod
    def load(cls, path: FilePath) -> "Study":
        """Read a study from a TOML file."""
        source = Path(path)
        settings = read_toml(source)
        with naming(source):
            for key in settings:
                if key in KEYS:
                    raise InputError(f"{key} is a scenario key. Put it under [scenario] or [grid].")
                if key not in _FILE_KEYS:
                    raise unknown_name("study key", key, _FILE_KEYS)
            base = settings.pop("scenario", {})
            if isinstance(base, dict):
                preset = base.pop("preset", None) or settings.pop("preset", "printed")
                scenario = Scenario(**(preset_settings(preset) | base))
            else:
                scenario = Scenario.load(base if is_preset(base) else source.parent / str(base))
            if "preset" in settings:
                raise InputError("preset and scenario both say where to start. Remove one.")
            schemes = settings.pop("schemes", "algorithm-1")
            listed = schemes if isinstance(schemes, list) else [schemes]
            return cls(scenario, schemes=[str(s).strip().lower() for s in listed], **settings)

    @property
    def grid(self) -> Mapping[str, tuple[Any, ...]]:
        """Each varied key with its values."""
        return MappingProxyType(self._grid)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each varied key."""
        return tuple(len(values) for values in self._grid.values())

    def _point(self, index: int) -> Scenario:
        places = np.unravel_index(index, self.shape)
        changes = {k: v[place] for (k, v), place in zip(self._grid.items(), places, strict=True)}
        try:
            scenario = self.scenario.replace(**changes)
            system = System.of(scenario, scenario.subcarriers, scenario.receivers)
            for name in self.schemes:
                SCHEMES[name].system(system)
        except InputError as error:
            raise InputError(
                f"At the grid point {changes}: {error}" if changes else error
            ) from None
        return scenario

    def _options_for(self, scheme: str) -> dict[str, Any]:
        method = SCHEMES[scheme]
        takes = {
            "gap": method.certified,
            "max_nodes": method.certified,
            "iterations": not method.exact,
        }
        return {name: value for name, value in self._options.items() if takes[name]}

    def _check_points(self) -> None:
        unused = set(self._options)
        for scheme in self.schemes:
            options = self._options_for(scheme)
            unused -= set(options)
            checked_options(scheme, (1, 1), **options)
        if unused:
            raise InputError(f"None of the schemes takes {' or '.join(sorted(unused))}. Remove it.")
        for index in range(math.prod(self.shape)):
            self._point(index)

    def _settings(self) -> str:
        """Everything that decides the numbers, as JSON."""
        settings = {
            "scenario": self.scenario.to_dict(),
            "grid": self._grid,
            "schemes": self.schemes,
            "draws": self.draws,
            "seed": self.seed,
        }
        batches = {"batches": self.batches} if self.batches else {}
        return json.dumps(json_safe(settings | self._options | batches))


def _span(name: str, span: Mapping[str, Any]) -> Iterable[Any]:
    if set(span) != {"start", "stop", "step"}:
        raise InputError(f"A range for {name} needs exactly start, stop and step.")
    start, stop, step = (
        KEYS[name].checked(name, span[end]) if end != "step" else span[end]
        for end in ("start", "stop", "step")
    )
    if not all(isinstance(x, int | float) and math.isfinite(x) for x in (start, stop, step)):
        raise InputError(f"The range for {name} needs finite numbers, and a step without a unit.")
    if step == 0 or (stop - start) / step < 0:
        raise InputError(f"The step for {name} must lead from {start:g} to {stop:g}.")
    count = math.floor(min((stop - start) / step, 1e18) + 1e-9) + 1
    _check_count(count)
    return (float(f"{start + n * step:.12g}") for n in range(count))


def _check_count(points: int) -> None:
    if points > limits.MAX_GRID_POINTS:
        raise InputError(
            f"The grid has {points:,} points, and the limit is {limits.MAX_GRID_POINTS:,}. "
            "Use fewer values, or split the study."
        )


def _checked_grid(grid: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    checked = {}
    for key, values in grid.items():
        name = key_name(str(key))
        if name not in KEYS:
            raise unknown_name("scenario key", key, KEYS)
        if isinstance(values, Mapping):
            values = _span(name, values)
        elif isinstance(values, list | tuple | range | np.ndarray):
            _check_count(len(values))
        else:
            raise InputError(f"In the grid, {name} needs a list of values, not {values!r:.60}.")
        checked[name] = tuple(KEYS[name].checked(name, value) for value in values)
        if not 0 < len(set(checked[name])) == len(checked[name]):
            raise InputError(f"In the grid, {name} needs at least one value, and none twice.")
    _check_count(math.prod(map(len, checked.values())))
    return checked
