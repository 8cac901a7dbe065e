"""Effects: a coefficient times a known value for each year, added to log recruitment."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.support import REAL
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.term import Term
from bayes_sr.words import spans


def effect_name(covariate: str) -> str:
    """The name of a covariate's coefficient."""
    return "beta_" + re.sub(r"\W+", "_", str(covariate)).strip("_")


@dataclass(frozen=True)
class Effect(Term):
    """An effect needs only `values` and `value_at`. Every builder and likelihood does the rest."""

    name: str
    centre: float = field(default=0.0, kw_only=True)
    """The value at which alpha and k apply."""

    def values(self, stock: StockData) -> Array:
        """Its value in each fitted year."""
        raise NotImplementedError

    def value_at(self, stock: StockData, conditions: Conditions) -> float:
        """Its value under these conditions."""
        return conditions.covariates.get(self.name, self.centre)

    @property
    def parameter(self) -> str:
        return effect_name(self.name)

    def centred_values(self, stock: StockData) -> Array:
        return self.values(stock) - self.centre

    def for_stock(self, stock: StockData) -> Self:
        values = self.values(stock)
        if np.ptp(values) == 0:
            raise DataError(
                f"Stock {stock.name!r}: covariate {self.name!r} is the same in every year "
                f"({spans(stock.years)}), so it has no effect to estimate. Leave it out."
            )
        return replace(self, centre=float(values.mean()))

    def priors(self, stock: StockData) -> dict[str, Prior]:
        """One SD of it changes log recruitment by up to about 2."""
        return {self.parameter: Prior.around(0.0, 1 / self.values(stock).std(), REAL)}

    def units(self, stock: StockData) -> dict[str, float]:
        spread = float(np.sqrt((self.centred_values(stock) ** 2).mean()))
        return {self.parameter: 1 / (spread or 1.0)}

    def columns(self, stock: StockData) -> dict[str, Array]:
        return {self.name: self.values(stock)}

    def log_effect(self, draws: Parameters, stock: StockData, conditions: Conditions) -> Array:
        return np.asarray(draws[self.parameter]) * (self.value_at(stock, conditions) - self.centre)

    def moves_alpha(self, stock: StockData, conditions: Conditions) -> bool:
        return self.value_at(stock, conditions) != self.centre

    @property
    def where_alpha_holds(self) -> str:
        return f"the mean of {self.name}"

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def label(self) -> str:
        return self.name
