"""An assessment's numbers at age, by year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class StockNumbers:
    years: Integers
    values: Array
    """Over (year, age); NaN where there is none."""
    not_estimated: tuple[int, ...] = ()
    """The years in which the number at the youngest age is only what the assessment assumed."""

    @classmethod
    def of(cls, by_year: pd.DataFrame, not_estimated: tuple[int, ...] = ()) -> "StockNumbers":
        """From a table with a row for each year and a column for each age."""
        return cls(by_year.index.to_numpy(np.int64), by_year.to_numpy(float), not_estimated)

    def in_years(self, years: Integers) -> Array:
        """Over (year, age), with NaN for any year that it lacks."""
        return pd.DataFrame(self.values, self.years).reindex(years).to_numpy()

    @property
    def last(self) -> tuple[int, list[float]] | None:
        """The last year that has numbers at every age but perhaps the first, and those numbers."""
        older = self.values[:, 1:]
        whole = np.isfinite(older).all(axis=1) & (older >= 0).all(axis=1)
        whole &= np.nansum(self.values, axis=1) > 0
        if not whole.any():
            return None
        return int(self.years[whole][-1]), self.values[whole][-1].tolist()
