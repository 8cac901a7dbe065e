"""A lasting step in productivity: an effect that is 0 before a spawning year, and 1 from then on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Parameters
from bayes_sr.data.stock_data import StockData, whole_years
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding
from bayes_sr.models.conditions import Conditions, regime_names, spawning_years
from bayes_sr.models.terms.effect import Effect
from bayes_sr.models.terms.term import COVARIATES

Regimes: TypeAlias = int | Sequence[int] | None


@dataclass(frozen=True)
class Regime(Effect, kind="regime"):
    year: int
    changes_productivity = True

    @classmethod
    def each_of(cls, regime: Regimes) -> list["Regime"]:
        """A term for each year that the user gave."""
        years = sorted(set(whole_years(regime, "regime")))
        if len(years) == 1:
            return [cls("regime", years[0])]
        return [cls(f"regime_{year}", year) for year in years]

    def values(self, stock: StockData) -> Array:
        if self.name in stock.rows:
            raise DataError(
                f"The data already have a column {self.name!r}. Rename it, or pass it as a covariate."
            )
        return (stock.years >= self.year).astype(float)

    def with_alpha_today(self, stock: StockData) -> "Regime":
        return replace(self, centre=1.0)

    def value_at(self, stock: StockData, conditions: Conditions) -> float:
        """The share of this step that has been taken. By default all of it: the regime is the current one."""
        if f"regime_{self.year}" in conditions.covariates:
            return conditions.covariates[f"regime_{self.year}"]
        if conditions.regime is not None:
            steps_before = conditions.regime_starts.index(self.year)
            return float(np.clip(conditions.regime - steps_before, 0, 1))
        if conditions.names_years:
            return float((conditions.years_among(stock.years) >= self.year).mean())
        return 1.0

    def log_effect_by_year(self, draws: Parameters, stock: StockData, years: Integers) -> Array:
        return np.outer(draws[self.parameter], (years >= self.year) - self.centre)

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return "regime", f"regime_{self.year}"

    @property
    def regime_starts(self) -> tuple[int, ...]:
        return (self.year,)

    @property
    def label(self) -> str:
        return f"regime {self.year}"

    @property
    def method(self) -> str:
        return f"Productivity changed in {self.year}."

    @property
    def where_alpha_holds(self) -> str:
        return "the current regime"

    def alpha_note(self, stock: StockData) -> str:
        which = "are those of the current regime" if self.centre == 1 else "blend the regimes"
        return f"alpha and r_max {which}. The rows named for the regimes give each one's own."

    def conditions_note(self, stock: StockData, conditions: Conditions) -> Finding:
        names = regime_names(conditions.regime_starts)
        by_step = {
            f"regime_{year}": conditions.covariates[f"regime_{year}"]
            for year in conditions.regime_starts
            if f"regime_{year}" in conditions.covariates
        }
        regime = len(names) - 1.0 if conditions.regime is None else conditions.regime
        if by_step or regime % 1:
            years = stock.years
            text = f"The curve is a blend of regimes, as asked: {by_step or f'regime = {regime:g}'}."
        elif conditions.regime is None and conditions.names_years:
            years = conditions.years_among(stock.years)
            text = f"The regimes are taken as they were in {spawning_years(years)}."
        else:
            years = conditions.years_of_regime(int(regime), stock.years)
            which = "current regime" if regime == len(names) - 1 else "regime"
            text = f"The curve is that of the {which}, {names[int(regime)].replace('_', ' ')}."
        return COVARIATES.finding(text, years=tuple(years.tolist()))
