"""Who returns when, as positions in flat arrays. The rivers of a meta-analysis lie one after another."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bayes_sr.arrays import Positions
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.data.stock_data import StockData


def runs_of(stock: StockData) -> RunGrid:
    assert stock.runs is not None, "Only a table by run year is given this term."
    return stock.runs


def fitted_positions(stock: StockData) -> Positions:
    """Among the run years, those whose broods the curve is fitted to."""
    return np.searchsorted(runs_of(stock).years, stock.years)


def excluded_broods(runs: RunGrid, pairs: Positions) -> Positions:
    return np.setdiff1d(np.arange(runs.early, len(runs.broods)), runs.early + pairs)


def cells_by_year(runs: RunGrid) -> Positions:
    """Over (year, age), the cell of the fish that return."""
    return runs.brood_of * len(runs.ages) + np.arange(len(runs.ages))


@dataclass(frozen=True)
class RunLayout:
    """A cell is one brood at one age, and a return is one run year at one age."""

    river_of_brood: Positions
    brood_of_cell: Positions
    age_of_cell: Positions
    year_of_return: Positions
    brood_of_return: Positions
    cell_of_return: Positions
    year_of_pair: Positions
    brood_of_pair: Positions
    early_broods: Positions
    excluded_broods: Positions

    @classmethod
    def of(cls, stocks: Sequence[StockData]) -> "RunLayout":
        each = []
        years = broods = ages = cells = 0  # How many the earlier rivers have.
        for river, stock in enumerate(stocks):
            runs = runs_of(stock)
            pairs = fitted_positions(stock)
            brood, age = np.indices((len(runs.broods), len(runs.ages))).reshape(2, -1)
            each.append(
                cls(
                    river_of_brood=np.full(len(runs.broods), river),
                    brood_of_cell=broods + brood,
                    age_of_cell=ages + age,
                    year_of_return=years + np.repeat(np.arange(len(runs.years)), len(runs.ages)),
                    brood_of_return=broods + runs.brood_of.ravel(),
                    cell_of_return=cells + cells_by_year(runs).ravel(),
                    year_of_pair=years + pairs,
                    brood_of_pair=broods + runs.early + pairs,
                    early_broods=broods + np.arange(runs.early),
                    excluded_broods=broods + excluded_broods(runs, pairs),
                )
            )
            years += len(runs.years)
            broods += len(runs.broods)
            ages += len(runs.ages)
            cells += len(brood)
        return cls(*(np.concatenate([getattr(one, field.name) for one in each]) for field in fields(cls)))

    @property
    def has_ages(self) -> bool:
        """False if all fish return at one age."""
        return len(self.brood_of_cell) > len(self.river_of_brood)
