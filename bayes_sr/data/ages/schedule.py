"""A stock's biology and selectivity by age."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.arrays import Array
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding


@dataclass(frozen=True, eq=False)
class AtAge:
    """Complete, finite values with age on the last axis: (age,), or (year, age) for yearly values."""

    m: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array
    """Mean weight of all fish caught, landed or not."""
    selectivity: Array
    """F at age for F = 1."""
    landed_fraction: Array
    """Share of the fish caught that is landed, by number."""
    landings_weight: Array
    m_before_spawning: Array
    f_before_spawning: Array


@dataclass(frozen=True, eq=False)
class AgeSchedule:
    """A life history by age, made by `read_ages`. Recruits enter at the youngest age."""

    ages: NDArray[np.int64]
    mean: AtAge
    plus_group: bool = True
    fbar: tuple[int, int] | None = None
    """The ages over which selectivity averages 1; None if it is used as given."""
    years: tuple[int, ...] = ()
    yearly: AtAge | None = None
    """One row for each of `years`, for simulation."""
    stock: str | None = None
    findings: tuple[Finding, ...] = ()
    """What was said as it was read."""
    recent: "AgeSchedule | None" = field(default=None, init=False)
    """The last ten years' schedule, if this one is of more only because no years were chosen."""

    def __repr__(self) -> str:
        parts = [] if self.stock is None else [repr(self.stock)]
        parts.append(f"ages {self.ages[0]}-{self.ages[-1]}{'+' if self.plus_group else ''}")
        parts.append(
            f"mean F over ages {self.fbar[0]}-{self.fbar[1]}" if self.fbar else "selectivity as given"
        )
        if self.years:
            parts.append(f"mean of {len(self.years)} years, {self.years[0]}-{self.years[-1]}")
        return f"AgeSchedule({', '.join(parts)})"

    def to_frame(self, yearly: bool = False) -> pd.DataFrame:
        """The means by age, or the values by year and age, as a table that `read_ages` reads back."""
        values = self.yearly if yearly else self.mean
        if values is None:
            raise InputError("This schedule has no yearly values, because its source has no years.")
        columns: dict[str, object] = {} if self.stock is None else {"stock": self.stock}
        if yearly:
            columns["year"] = np.repeat(self.years, len(self.ages))
        columns["age"] = ages = np.tile(self.ages, len(self.years) if yearly else 1)
        columns |= {field.name: getattr(values, field.name).ravel() for field in fields(values)}
        columns["plus_group"] = ((ages == self.ages[-1]) & self.plus_group).astype(int)
        if self.fbar:
            columns["fbar_min"], columns["fbar_max"] = self.fbar
        return pd.DataFrame(columns)
