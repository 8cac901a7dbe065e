"""What terms share that give every year a productivity of its own. Each draw's path is its `walk`."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Parameters
from bayes_sr.data.stock_data import StockData
from bayes_sr.findings import Finding
from bayes_sr.models.conditions import Conditions, spawning_years
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.term import COVARIATES, Term


@dataclass(frozen=True)
class Drifting(Term):
    changes_productivity = True
    drifts = True

    def priors(self, stock: StockData) -> dict[str, Prior]:
        return {"drift": Prior(0.02, 0.5)}

    def log_effect(self, draws: Parameters, stock: StockData, conditions: Conditions) -> Array:
        walk = np.asarray(draws["walk"])
        total = np.zeros(len(walk))
        for share, years in periods(stock, conditions):
            total += share * walk[:, np.isin(stock.years, years)].mean(axis=1, dtype=float)
        return total

    def log_effect_by_year(self, draws: Parameters, stock: StockData, years: Integers) -> Array:
        walk = np.asarray(draws["walk"])
        found = np.full((len(walk), len(years)), np.nan)
        _, wanted, fitted = np.intersect1d(years, stock.years, return_indices=True)
        found[:, wanted] = walk[:, fitted]
        return found

    def conditions_note(self, stock: StockData, conditions: Conditions) -> Finding:
        years = np.concatenate([years for _, years in periods(stock, conditions)]).tolist()
        if conditions.productivity == "mean":
            level = "its long-term mean"
        elif conditions.names_years or _follows_regime(conditions):
            level = "the level chosen"
        else:
            level = "its recent level"
        text = f"Productivity drifts, and is taken at {level}: that of {spawning_years(years)}."
        return COVARIATES.finding(text, years=tuple(years))


def _follows_regime(conditions: Conditions) -> bool:
    """In an average with fits that have regimes, asking for a regime asks for its years."""
    return conditions.productivity is None and conditions.regime_by_any_name is not None


def periods(stock: StockData, conditions: Conditions) -> list[tuple[float, Integers]]:
    """The years whose productivity is wanted, with their share: all of it, unless two regimes are blended."""
    wanted = conditions.regime_by_any_name
    if wanted is None or not _follows_regime(conditions):
        return [(1.0, conditions.years_among(stock.years))]
    regime, of_next = divmod(wanted, 1)
    periods = [(1 - of_next, conditions.years_of_regime(int(regime), stock.years))]
    if of_next:
        periods.append((of_next, conditions.years_of_regime(int(regime) + 1, stock.years)))
    return periods


def walk_covariance(years: Integers, centred_on: tuple[int, ...]) -> Array:
    """Of a walk with steps of SD 1 a year, less its mean over `centred_on`."""
    fitted = years.astype(float)
    centre = np.array(centred_on, dtype=float)
    from_centre = np.abs(fitted[:, None] - centre).mean(axis=1)
    within_centre = np.abs(centre[:, None] - centre).mean()
    return (from_centre[:, None] + from_centre - np.abs(fitted[:, None] - fitted) - within_centre) / 2


@lru_cache(maxsize=32)
def walk_spectrum(years: tuple[int, ...], centred_on: tuple[int, ...]) -> tuple[Array, Array]:
    """That covariance's eigenvalues, and its eigenvectors as columns."""
    eigenvalues, eigenvectors = np.linalg.eigh(walk_covariance(np.array(years), centred_on))
    return np.where(eigenvalues > 1e-9, eigenvalues, 0.0), eigenvectors
