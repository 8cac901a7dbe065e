"""What the stocks of a group have in common each year: good and bad years, or a trend in productivity.

Only a meta-analysis can estimate these. `models/pooled/year_effects.py` has their part of its PyMC model.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.support import CORRELATION
from bayes_sr.data.stock_data import StockData
from bayes_sr.models.conditions import Conditions, spawning_years
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.drifting import Drifting
from bayes_sr.models.terms.term import Term


@dataclass(frozen=True)
class Shared(Term):
    path_name: ClassVar[str]
    """Under which a stock's draws hold the group's effect in each of its years."""

    def noise_sd(self, draws: Parameters) -> Array | None:
        """The SD that it adds to a single year's log recruitment, beyond sigma; None if it is no noise."""
        return None


@dataclass(frozen=True)
class YearEffects(Shared, kind="year_effects"):
    """Normal with SD `year_sd`. They are noise, so they add to the variance of each stock's recruitment."""

    autocorrelated: bool = False
    path_name = "year_effect"

    def priors(self, stock: StockData) -> dict[str, Prior]:
        priors = {"year_sd": Prior(0.05, 1.5)}
        if self.autocorrelated:
            priors["year_rho"] = Prior(-0.75, 0.94, CORRELATION)
        return priors

    def noise_sd(self, draws: Parameters) -> Array:
        return np.asarray(draws["year_sd"])

    def log_effect(self, draws: Parameters, stock: StockData, conditions: Conditions) -> Array | float:
        return self.noise_sd(draws) ** 2 / 2 if conditions.recruitment == "mean" else 0.0

    @property
    def label(self) -> str:
        return "shared years"

    @property
    def method(self) -> str:
        kind = "an autocorrelated" if self.autocorrelated else "a"
        return f"The stocks of a group shared {kind} random effect of each year."

    def alpha_note(self, stock: StockData) -> str:
        return (
            "sigma is the SD of the stock's own errors, and year_sd that of the year effects which it shares."
        )


@dataclass(frozen=True)
class SharedTrend(Drifting, Shared, kind="shared_trend"):
    """A random walk whose steps have SD `drift`. It averages 0 over the group's years."""

    path_name = "walk"

    @property
    def label(self) -> str:
        return "shared trend"

    @property
    def method(self) -> str:
        return "The stocks of a group shared a random walk in productivity."

    def alpha_note(self, stock: StockData) -> str:
        recent = spawning_years(Conditions().years_among(stock.years))
        return f"alpha and r_max are means over the group's years. alpha_recent is that of {recent}."
