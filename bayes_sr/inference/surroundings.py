"""The conditions under which a pooled stock's results are taken, and so a typical or a new stock's too.

They are its own climate, its group's recent productivity, and its mean of any extra term.
"""

from collections.abc import Mapping

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.pooled.year_effects import YEAR_EFFECT
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.words import together_with


def anomalies(pool: Pool, covariates: Mapping[str, float]) -> dict[str, Array]:
    """By yearly covariate and stock, how far its value lies from that at which the stock's alpha holds.

    The value is the one given, or else the stock's own mean.
    """
    conditions = Conditions.of(covariates)
    found: dict[str, list[float]] = {name: [] for name in pool.yearly}
    for problem in pool.problems:
        for effect in problem.spec.effects:
            found[effect.name].append(effect.value_at(problem.stock, conditions) - effect.centre)
    return {name: np.array(values) for name, values in found.items()}


def recent_trend(pool: Pool, draws: Mapping[str, Array]) -> Array:
    """Over (draw, group): a shared trend's mean over the group's last years, in log recruitment."""
    recent = np.zeros((len(next(iter(draws.values()))), len(pool.group_labels)))
    if not pool.drifts:
        return recent
    years = pool.group_years
    for group in range(len(pool.group_labels)):
        own = years.group == group
        last = own & np.isin(years.year, Conditions().years_among(years.year[own]))
        recent[:, group] = draws[YEAR_EFFECT][:, last].mean(axis=1)
    return recent


def extra_by_stock(pool: Pool, draws: Mapping[str, Array]) -> Array:
    """Over (draw, stock), the mean of the user's own term."""
    return np.column_stack([draws[EXTRA_TERM][:, rows].mean(axis=1) for rows in pool.rows_of_stock])


def log_effect_by_stock(pool: Pool, draws: Mapping[str, Array]) -> Array:
    """Over (draw, stock), what all these conditions add to log alpha."""
    total = recent_trend(pool, draws)[:, pool.group_of_stock]
    usual = anomalies(pool, {})
    for effect in pool.spec.effects:
        total = total + pool.by_stock(draws, effect.parameter) * usual[effect.name]
    if pool.spec.has_extra_term:
        total = total + extra_by_stock(pool, draws)
    return total


def in_words(pool: Pool, given: Mapping[str, float]) -> str:
    """Sentences to add to the source of a new stock."""
    text = ""
    if chosen := [f"{name} = {value:g}" for name, value in given.items()]:
        text += f" It is taken at {together_with(chosen)}."
    unknown = [name for name in (*pool.yearly, *pool.of_stocks) if name not in given]
    if pool.spec.has_extra_term:
        unknown.append("the extra term")
    if unknown:
        text += f" In {together_with(unknown)} it is like the pooled stocks"
        text += ", or those of its group." if pool.groups else "."
    if pool.drifts:
        text += " Productivity is that of the last five fitted years."
    return text
