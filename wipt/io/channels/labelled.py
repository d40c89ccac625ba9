"""A file's numbers with all that the file says about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from wipt.io.channels.labels import Label


@dataclass(frozen=True, eq=False)
class Labelled:
    path: Path
    origin: str  # such as "the columns rx1, rx2"
    values: np.ndarray  # in the file's own layout
    axes: tuple[str | None, ...]  # where the file names them
    labels: Sequence[Label]  # of the values
    place: Callable[[tuple[int, ...]], str]  # names a value as the file's author sees it
    prose: str = ""  # titles and comments: weaker evidence than labels
    titles: tuple[str, ...] = ()  # of the axes, where they come from index columns or cells
    receivers: Sequence[str] = ()  # their names, if the last axis turns out to hold them
    beside_phase: bool = False
    blocks: int = 1  # runs of rows of one length, with gaps between them
    frequencies: np.ndarray | None = None  # or other numbers of the subcarriers, in any unit
    axes_doubt: str = ""  # a warning that --axes settles
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def keeping(self, axis: int, kept: np.ndarray) -> "Labelled":
        place = self.place

        def original(index: tuple[int, ...]) -> str:
            return place((*index[:axis], int(kept[index[axis]]), *index[axis + 1 :]))

        return replace(self, values=self.values.take(kept, axis), place=original)


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = names if len(names) <= most else [*names[: most - 2], "...", names[-1]]
    return ", ".join(shown)


def evenly_spaced(values: np.ndarray) -> bool:
    """Whether values run in equal steps, as an index or a frequency does."""
    if len(values) < 4 or not np.isfinite(values).all() or np.iscomplex(values).any():
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values.real.astype(float))
        return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0))
