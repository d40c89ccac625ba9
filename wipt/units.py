"""Decibels exist only at the edge of the package; these functions cross it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def db_to_linear(decibels: ArrayLike) -> Any:
    """A power ratio from decibels."""
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10)


def linear_to_db(ratio: ArrayLike) -> Any:
    """A power ratio in decibels; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(ratio, dtype=float))


def dbm_to_watts(dbm: ArrayLike) -> Any:
    """Watts from dBm."""
    return db_to_linear(dbm) / 1000


def watts_to_dbm(watts: ArrayLike) -> Any:
    """dBm from watts; zero gives minus infinity."""
    return linear_to_db(watts) + 30
