"""Arithmetic on means that carries their standard errors along."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

# A case is left out if its reference is this uncertain: then almost no draw is feasible.
MOST_RELATIVE_ERROR = 0.1


@dataclass(frozen=True)
class Estimate:
    """Values with standard errors. Errors add as if independent, which overstates them here."""

    value: xr.DataArray
    error: xr.DataArray

    def at(self, **places: Any) -> "Estimate":
        return Estimate(self.value.sel(places, drop=True), self.error.sel(places, drop=True))

    def over(self, reference: "Estimate") -> "Estimate":
        """The excess over a reference, in percent."""
        base = reference.value.where(reference.error < MOST_RELATIVE_ERROR * reference.value)
        error = (self.error**2 + (reference.error * self.value / base) ** 2) ** 0.5 / base
        return Estimate(100 * (self.value / base - 1), 100 * error)

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, (self.error**2 + other.error**2) ** 0.5)

    def steps(self, key: str) -> "Estimate":
        """Each value's excess over the one before it."""
        return self.over(Estimate(self.value.shift({key: 1}), self.error.shift({key: 1})))

    def peak(self, key: str) -> "Estimate":
        place = self.value.argmax(key)
        return Estimate(*(x.isel({key: place}).drop_vars(key) for x in (self.value, self.error)))  # type: ignore[arg-type]
