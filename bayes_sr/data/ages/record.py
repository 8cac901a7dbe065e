"""Every year that the source of a life history has, whichever of them the reference points average."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.stock_numbers import StockNumbers


@dataclass(frozen=True, eq=False)
class Record:
    """Forecasts are made from this. Its arrays run over (year, age), with one row if there are no years."""

    years: Integers
    values: AtAge
    """As the source has them, so landings are landings whatever counts as yield."""
    fished: Flags
    """The years that have a selectivity of their own."""
    f: Array
    """F at age; NaN where the source has none."""
    z: Array
    """Total mortality as the source has it, even if M has been changed since."""
    numbers: StockNumbers | None = None

    def until(self, last_year: int) -> "Record":
        """Without later years, unless that would leave none with fishing."""
        kept = self.years <= last_year
        if kept.all() or not self.fished[kept].any():
            return self
        return replace(
            self,
            years=self.years[kept],
            values=self.values.each(lambda by_year: by_year[kept]),
            fished=self.fished[kept],
            f=self.f[kept],
            z=self.z[kept],
        )

    def row_of(self, year: int) -> int | None:
        rows = np.flatnonzero(self.years == year)
        return int(rows[0]) if len(rows) else None

    def survival(self, plus_group: bool) -> Array:
        """The numbers in each year, over those that total mortality left of the year before's.

        That is not 1 in a state-space assessment. It is NaN where it is not known, as at the youngest age.
        """
        ratios = np.full(self.z.shape, np.nan)
        if self.numbers is None or len(self.years) < 2:
            return ratios
        numbers = self.numbers.in_years(self.years)
        survivors = numbers[:-1] * np.exp(-self.z[:-1])
        expected = survivors[:, :-1].copy()
        if plus_group and expected.size:
            expected[:, -1] += survivors[:, -1]
        known = (expected > 0) & (numbers[1:, 1:] > 0) & (np.diff(self.years) == 1)[:, None]
        np.divide(numbers[1:, 1:], expected, out=ratios[1:, 1:], where=known)
        return ratios
