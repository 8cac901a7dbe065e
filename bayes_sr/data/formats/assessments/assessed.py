"""What an assessment's own file holds, as the plain tables that the readers know."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.findings import Finding

View = Literal["stocks", "ages", "numbers"]


@dataclass(frozen=True, eq=False)
class Assessed:
    """One stock."""

    stocks: pd.DataFrame
    """A row for each year. Spawners without recruits are no fault."""
    ages: pd.DataFrame | str
    """The life history, or why there is none."""
    numbers: pd.DataFrame
    """`year`, `age` and `numbers`."""
    findings: dict[View, list[Finding]]
    """Each `meaning` goes on from the name of the source."""
    f_at_age: pd.DataFrame | None = None
    """A row for each year and a column for each age, so that mean F can be taken over other ages."""
    own_points: OwnPoints | None = None
    lag: int | None = None
    """The years from spawning to recruitment, if that is not the recruits' age."""
    not_estimated: tuple[int, ...] = ()
    """The years in which the number at the youngest age is only what the assessment assumed."""

    @property
    def numbers_by_year(self) -> StockNumbers:
        wide = self.numbers.pivot(index="year", columns="age", values="numbers")
        return StockNumbers.of(wide, self.not_estimated)

    @property
    def start(self) -> tuple[int, list[float]] | None:
        return self.numbers_by_year.last


def long_table(years: ArrayLike, ages: ArrayLike, columns: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """From values over (year, age)."""
    year, age = np.meshgrid(np.asarray(years), np.asarray(ages), indexing="ij")
    values = {name: np.broadcast_to(v, year.shape).ravel() for name, v in columns.items()}
    return pd.DataFrame({"year": year.ravel(), "age": age.ravel(), **values})


def weighted(values: Array, weights: Array | Flags) -> Array:
    """The mean over the first axis; the plain one where nothing has any weight."""
    if len(values) == 1:
        return values[0]
    weights = np.where(np.isfinite(values) & (weights > 0), weights, 0.0)
    weights = np.where(weights.sum(axis=0) > 0, weights, np.isfinite(values))
    return (np.nan_to_num(values) * weights).sum(axis=0) / weights.sum(axis=0)
