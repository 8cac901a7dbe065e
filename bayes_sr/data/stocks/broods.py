"""Salmon brood tables, which give each brood's returns by age."""

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table
from bayes_sr.data.stocks.roles import Roles
from bayes_sr.data.stocks.series import Series
from bayes_sr.errors import RunYearData


def total(returns: Array) -> Array:
    """Each brood's returns over all ages; NaN if none is known."""
    return np.where(np.isnan(returns).all(axis=1), np.nan, np.nansum(returns, axis=1))


def unfinished(series: Series) -> Flags:
    """The broods with an age class still to return. Cautions about other blanks that count as no fish.

    A class is still to come if it is due after the last year in which any fish returned, and is blank, or
    is a zero that stands in for a blank. Classes that a stock has never had do not count.
    """
    rows, year, returns, ages = series.rows, series.year, series.returns, series.ages
    waiting, gaps = np.zeros(len(year), bool), np.zeros(len(year), bool)
    if returns is None:
        return waiting
    for own in rows.each(rows.live):
        fish = returns[own]
        seen = fish > 0
        if not seen.any():
            continue
        due = year[own, None] + np.array(ages)
        expected = seen.any(axis=0)
        blank = np.isnan(fish) & expected
        last_return = due[seen].max()
        # Zeros may be real counts, so they mean "not yet" only in a class that nearly always has fish.
        past = due <= last_return
        regular = (seen & past).sum(axis=0) >= 0.8 * np.maximum(past.sum(axis=0), 1)
        uses_blanks = (blank & ~past).any()
        empty = blank if uses_blanks else (fish == 0) & regular
        # Blanks that run to the foot of the table are unfinished too, whatever the ages are counted from.
        last_known = np.where(np.isnan(fish), -np.inf, year[own, None]).max(axis=0)
        steady = ~(blank & (year[own, None] < last_known)).any(axis=0) & (np.array(ages) >= np.median(ages))
        trailing = blank & (year[own, None] > last_known) & steady
        waiting[own] = ((empty & ~past) | trailing).any(axis=1)
        gaps[own] = blank.any(axis=1) & ~np.isnan(fish).all(axis=1)
    if series.summed:
        rows.caution("blank_age_class", gaps & ~waiting, year, "a blank age class counts as no fish")
        return waiting
    # A total above the sum of its parts already allows for the fish still to come.
    return waiting & np.isclose(series.recruits, total(returns), rtol=1e-5, atol=1)


def refuse_run_years(table: Table, roles: Roles, series: Series) -> None:
    """Stop if the age columns are not a brood's returns, but describe the fish that came back that year."""
    if not series.summed or not (known := series.rows.live & (series.recruits > 0)).any():
        return
    sums = series.recruits[known]
    if any((np.abs(sums / whole - 1) < 0.02).mean() > 0.8 for whole in (1, 100)):
        raise RunYearData(table.origin, "the age columns are proportions, and not numbers of fish")
    harvest = table.having(headers.HARVEST)
    if harvest and roles.year is not None and table.keys[roles.year] not in headers.BROOD_YEAR:
        share = sums / (series.spawners + table.numbers(harvest[0])[0])[known].clip(1e-300)
        if (np.abs(share - 1) < 0.02).mean() > 0.5 or (share < 0.2).mean() > 0.5:
            raise RunYearData(table.origin, "the age columns add up to that year's run, or to a sample of it")
