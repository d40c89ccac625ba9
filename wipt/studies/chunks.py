"""A study cut into chunks, which depend on the study alone: never on who computes them."""

import functools
import hashlib
import math
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wipt.channel import draw_channels
from wipt.errors import InputError
from wipt.model import Floats
from wipt.result import Result, Status
from wipt.scenario import Scenario
from wipt.solvers.driver import solve
from wipt.solvers.schemes import SCHEMES
from wipt.studies.study import Study

# Name, unit and meaning of what is averaged over the draws.
MEASURES = {
    "energy_efficiency": ("bit/J", "energy efficiency"),
    "capacity": ("bit/s", "weighted capacity"),
    "harvested_power": ("W", "power harvested by all receivers"),
    "radiated_power": ("W", "radiated power"),
    "feasible_share": ("1", "share of feasible draws"),
    "limit_share": ("1", "share of draws stopped at the work limit"),
    "approximate_efficiency": ("bit/J", "the algorithms' approximated objective"),
    "upper_bound": ("bit/J", "proven upper bound"),
}
_POINTS = 8
_GAINS = 400_000
_CHANNEL_KEYS = (
    "subcarriers",
    "receivers",
    "bandwidth_hz",
    "antenna_gain_db",
    "carrier_hz",
    "min_distance_m",
    "max_distance_m",
    "tgn_model",
    "rician_factor_db",
    "fading",
    "shadowing_db",
)


@dataclass(frozen=True)
class Chunk:
    """Some points of the grid on a run of draws."""

    points: range
    first: int
    draws: int


class Plan:
    """The chunks in their fixed order; they are made on demand, as there may be very many."""

    def __init__(self, study: Study) -> None:
        links = math.prod(
            max(study.grid.get(key, (getattr(study.scenario, key),)))
            for key in ("subcarriers", "receivers")
        )
        slow = any(SCHEMES[name].certified for name in study.schemes)
        self.draws, self.points = study.draws, math.prod(study.shape)
        self.run = max(1, min(250 if slow else 1000, _GAINS // links))
        self.run -= self.run % 250 if self.run > 250 else 0
        self.groups = math.ceil(self.points / _POINTS)

    def __len__(self) -> int:
        return self.groups * math.ceil(self.draws / self.run)

    def __getitem__(self, index: int) -> Chunk:
        run, group = divmod(index, self.groups)
        points = range(group * _POINTS, min((group + 1) * _POINTS, self.points))
        return Chunk(points, run * self.run, min(self.run, self.draws - run * self.run))


@functools.cache
def code_fingerprint() -> str:
    """A hash of the code that decides the numbers, so that two versions are never mixed."""
    package = Path(__file__).parents[1]
    paths = [package / name for name in ("channel.py", "model.py", "studies/chunks.py")]
    digest = hashlib.sha256()
    for path in paths + sorted(package.glob("solvers/**/*.py")):
        digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()[:16]


def columns(study: Study) -> int:
    """The measures, then the efficiency after each iteration."""
    return len(MEASURES) + int(study._options.get("iterations", 0))


def _samples(result: Result, width: int) -> Floats:
    values = {
        "energy_efficiency": result.energy_efficiency,
        "capacity": result.capacity,
        "harvested_power": result.harvested_power.sum(axis=1),
        "radiated_power": result.power.sum(axis=1),
        "feasible_share": result.feasible,
        "limit_share": result.status == Status.LIMIT,
        "approximate_efficiency": result.approximate_efficiency,
        "upper_bound": result.upper_bound,
    }
    samples = np.full((width, len(result.gains)), np.nan)
    for row, name in enumerate(MEASURES):
        if values[name] is not None:
            samples[row] = values[name]
    if result.history is not None:
        samples[len(MEASURES) :] = result.history.T
    return samples


def _channel_of(scenario: Scenario) -> list[object]:
    return [getattr(scenario, key) for key in _CHANNEL_KEYS]


def compute(study: Study, chunk: Chunk, code: str, stop: threading.Event | None = None) -> Floats:
    """Means, summed squared deviations and each batch's sums: (rows, points, schemes, columns)."""
    if code != code_fingerprint():
        raise InputError("A worker runs another version of wipt. Install the same one everywhere.")
    moments = np.empty((2 + study.batches, len(chunk.points), len(study.schemes), columns(study)))
    channel: list[object] = []
    for p, point in enumerate(chunk.points):
        scenario = study._point(point)
        if _channel_of(scenario) != channel:
            channel = _channel_of(scenario)
            gains = draw_channels(scenario, chunk.draws, study.seed, first=chunk.first)
        for s, scheme in enumerate(study.schemes):
            if stop is not None and stop.is_set():
                raise InterruptedError
            result = solve(scenario, gains, scheme, threads=1, **study._options_for(scheme))
            samples = _samples(result, moments.shape[-1])
            moments[0, p, s] = samples.mean(axis=1)
            moments[1, p, s] = ((samples - moments[0, p, s, :, None]) ** 2).sum(axis=1)
            for batch in range(study.batches):  # draw d belongs to batch d mod batches
                own = samples[:, (batch - chunk.first) % study.batches :: study.batches]
                moments[2 + batch, p, s] = own.sum(axis=1)
    return moments
