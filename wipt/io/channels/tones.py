"""Choosing subcarriers, setting their mean, and finding those that tower over the rest."""

import re
from collections.abc import Sequence

import numpy as np

from wipt.errors import InputError
from wipt.model import Floats
from wipt.units import db_to_linear, linear_to_db

Choice = str | slice | Sequence[int]


def kept_subcarriers(choice: Choice, count: int) -> np.ndarray:
    refusal = InputError(
        f"subcarriers must list distinct indices from 0 to {count - 1}, such as "
        f'"0-{count // 2}", not {choice!r:.60}.'
    )
    if isinstance(choice, str):
        spans = [
            re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", s) for s in choice.split(",")
        ]
        ends = [(int(span[1]), int(span[2] or span[1])) for span in spans if span]
        if len(ends) < len(spans) or not all(start <= stop < count for start, stop in ends):
            raise refusal
        choice = [i for start, stop in ends for i in range(start, stop + 1)]
    try:
        kept = np.arange(count)[choice] if isinstance(choice, slice) else np.asarray(choice)
    except (TypeError, ValueError):
        raise refusal from None
    if kept.ndim != 1 or kept.dtype.kind not in "iu" or not 0 < len(set(kept)) == len(kept):
        raise refusal
    if kept.min() < 0 or kept.max() >= count:
        raise refusal
    return kept


def _spans(indices: np.ndarray) -> str:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def towering(gains: Floats, kept: np.ndarray) -> str | None:
    """A warning of tones far above a receiver's upper quartile, such as a radio's own DC leak.

    Rayleigh fading reaches the factor on fewer than one subcarrier in 10,000.
    """
    excess = np.zeros(gains.shape[1])
    with np.errstate(all="ignore"):
        for levels in gains.mean(axis=0).T:
            if len(used := levels[levels > 0]) >= 6:
                excess = np.maximum(excess, levels / np.quantile(used, 0.75))
    towers = excess > (12 if len(excess) >= 16 else 20)
    if not towers.any() or towers.all():
        return None
    several = bool(towers.sum() > 1)
    return (
        f"subcarrier{'s' * several} {_spans(kept[towers])} tower{'s' * (not several)} up to "
        f"{linear_to_db(excess.max()):.0f} dB over the rest, and would take most of the power. "
        f"If that is an artefact, such as a DC tone, keep the others with "
        f"--subcarriers {_spans(kept[~towers])} (subcarriers=)."
    )


def calibrate(gains: Floats, means_db: tuple[float, ...], kept: np.ndarray) -> None:
    """Scale each receiver, in place, to its mean over the subcarriers that are not empty."""
    receivers = gains.shape[2]
    if len(means_db) not in (1, receivers):
        raise InputError(
            f"mean_gain_db lists {len(means_db)} values for {receivers} receivers. "
            "Give one for all, or one for each."
        )
    used = np.count_nonzero(gains, axis=(0, 1))
    if not used.all():
        raise InputError(f"Receiver {used.argmin()} has only zeros, so no mean gain. Remove it.")
    gains /= gains.max(axis=(0, 1))  # so that no sum overflows
    gains *= db_to_linear(means_db) * used / gains.sum(axis=(0, 1))
    if gains.max() > 1 + 1e-9:
        _, i, k = np.unravel_index(gains.argmax(), gains.shape)
        raise InputError(
            f"With this mean gain, receiver {k} has the gain {gains.max():.3g} on subcarrier "
            f"{kept[i]}, above 1. Lower --mean-gain-db, or leave that subcarrier out with "
            "--subcarriers."
        )
