"""Salmon brood tables, which give each brood's returns by age."""

from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.reshaping import with_column
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import FEWER_YEARS, LAG
from bayes_sr.data.stocks.agreement import same_years_run, total_runs
from bayes_sr.data.stocks.roles import Roles
from bayes_sr.data.stocks.series import Series
from bayes_sr.errors import DataError, RunYearData
from bayes_sr.findings import Kind
from bayes_sr.words import spans

MAIN_SHARE = 0.05
"""An age class that usually has this share of the fish is a main one."""
TOTAL_BELOW_PARTS = Kind(
    "total_below_parts", "Totals below their ages", reach=0.6,
    effect="Recruits and harvest rates may be too low.",
    action="Check those years.",
)  # fmt: skip
BLANK_AGE_CLASS = Kind(
    "blank_age_class", "Blank ages", reach=0.05,
    effect="If fish were missed, those recruits are too low.",
    action="Check those years.",
)  # fmt: skip
UNKNOWN_AGE = Kind(
    "unknown_age", "A main age is unknown", reach=0.05, effect=FEWER_YEARS,
    remedy="If no fish of that age came back, write 0. Otherwise give a total that allows for them.",
)  # fmt: skip
SAME_YEAR_RUN = Kind(
    "same_year_run", "Recruits may be that year's run", reach=2, effect="The curve would then mean nothing."
)


def total(returns: Array) -> Array:
    """Each brood's returns over all ages; NaN if none is known."""
    return np.where(np.isnan(returns).all(axis=1), np.nan, np.nansum(returns, axis=1))


class Incomplete(NamedTuple):
    """The broods whose returns were not all counted."""

    unfinished: Flags
    """The last ones, with an age class still to return."""
    cut_short: Flags
    """The first ones, with a main age that came back before sampling began."""
    unknown: Flags
    """Any others with a main age that was not counted."""


def incomplete(series: Series) -> Incomplete:
    """It also cautions about the blanks in rare age classes, which count as no fish."""
    rows = series.rows
    year = series.year
    returns = series.returns
    waiting, early, unknown, gaps = np.zeros((4, len(year)), bool)
    if returns is None:
        return Incomplete(waiting, early, unknown)
    for own in rows.each(rows.live & ~np.isnan(returns).all(axis=1)):
        fish = returns[own]
        if (fish > 0).any():
            lacking = _lacking(fish, year[own, None], np.array(series.ages))
            waiting[own], early[own], unknown[own], gaps[own] = lacking
    early &= ~waiting
    unknown &= ~waiting & ~early
    if series.summed:
        rare_gaps = gaps & ~waiting & ~early & ~unknown
        rows.caution(BLANK_AGE_CLASS, rare_gaps, year, "a blank in a rare age class counts as no fish")
        return Incomplete(waiting, early, unknown)
    # A total above the sum of its parts already allows for the fish that were not seen.
    plain = np.isclose(series.recruits, total(returns), rtol=1e-5, atol=1 + len(series.ages) / 2)
    return Incomplete(waiting & plain, early & plain, unknown & plain)


def _lacking(fish: Array, year: Array, ages: Integers) -> tuple[Flags, Flags, Flags, Flags]:
    """For one stock's broods: unfinished, cut short at the start, lacking a main age, and having any blank.

    The main age classes show in which years returns were counted; rare ones are often filled in or dropped.
    """
    seen = fish > 0
    due = year + ages
    usual = np.where(seen, fish, 0).sum(axis=0) / np.maximum((~np.isnan(fish)).sum(axis=0), 1)
    main = usual >= min(MAIN_SHARE * usual.sum(), usual.max())
    first = due[seen & main].min()
    last = due[seen & main].max()
    counted = (due >= first) & (due <= last)
    last_known = np.where(np.isnan(fish), -np.inf, year).max(axis=0)
    dropped = ~main & (((year > last_known) & counted).sum(axis=0) >= 3)
    blank = np.isnan(fish) & seen.any(axis=0) & ~dropped
    # Zeros may be real counts, so they mean "not counted" only in a class that nearly always has fish.
    zero = (fish == 0) & ((seen & counted).sum(axis=0) >= 0.8 * np.maximum(counted.sum(axis=0), 1))
    not_yet_due = due > last
    marks_future_blank = (blank & not_yet_due).any()
    uncounted = blank | (zero & main) if marks_future_blank else zero
    to_come = uncounted & not_yet_due
    # Blanks that run to the foot of the table are unfinished too, whatever the ages are counted from.
    first_known = np.where(np.isnan(fish), np.inf, year).min(axis=0)
    has_inner_gap = (blank & (year < last_known) & (year > first_known)).any(axis=0)
    steady = ~has_inner_gap & (main | (ages >= np.median(ages)))
    trailing = blank & (year > last_known) & steady
    missed = ((blank | zero) & (due < first)) | (blank & (year < first_known) & steady & main)
    unfinished = (to_come | trailing).any(axis=1)
    cut_short = missed @ usual > MAIN_SHARE * usual.sum()
    # A year of return with no fish at any age, though several were due, is one in which nobody counted.
    empty_years, n_due = np.unique(due[(blank | zero) & ~np.isin(due, due[seen])], return_counts=True)
    not_counted = blank | (zero & np.isin(due, empty_years[n_due > 1]))
    unknown = not_counted @ usual > MAIN_SHARE * usual.sum()
    return unfinished, cut_short, unknown, blank.any(axis=1)


def check_total(table: Table, roles: Roles, series: Series, by_hand: bool) -> None:
    """A total cannot be below the sum of its parts."""
    if series.returns is None or roles.recruits is None:
        return
    rows = series.rows
    sums = total(series.returns)
    name = table.names[roles.recruits]
    known = rows.live & (sums > 0) & (series.recruits >= 0)
    low = known & (series.recruits < 0.95 * sums - len(series.ages))
    if not low.any() or _are_shares(sums[known]):
        return
    row = int(low.argmax())
    fix = "To use the sum of the age classes, give <recruits='sum'>."
    example = (
        f"in {series.year[row]:.0f} it is {series.recruits[row]:,.10g}, and they add up to {sums[row]:,.10g}"
    )
    if low.sum() > known.sum() / 2 and not by_hand:
        raise DataError(
            f"{table.origin}: {name!r} is below the sum of the age classes "
            f"in {spans(series.year[low])}: {example}. "
            f"Give <recruits='sum'> for their sum or, if {name!r} is right, name it there."
        )
    meaning = f"{name!r} is used, but is below the sum of the age classes ({example})"
    rows.caution(TOTAL_BELOW_PARTS, low, series.year, meaning, fix)


def _are_shares(sums: Array) -> bool:
    return any((np.abs(sums / whole - 1) < 0.02).mean() > 0.8 for whole in (1, 100))


def refuse_same_year(table: Table, roles: Roles, series: Series, lag_given: bool) -> None:
    """Stop if the recruits are the run that the spawners of the same row were part of."""
    if roles.recruits is None or roles.year is None or series.lag[series.rows.live].any():
        return
    name = table.names[roles.recruits]
    if how := same_years_run(table, roles.spawners, roles.recruits, roles.parts):
        if roles.parts:
            raise RunYearData(table.origin, f"{name!r} is {how}, which is that year's run")
        raise DataError(
            f"{table.origin}: {name!r} is {how}, so it is that year's run, by return year, "
            "and not the offspring of those spawners. "
            "Name a column of recruits by brood year with <recruits=>. "
            "Or, if all fish return at one age, give that as <lag=>. "
            "With age samples, use read_runs, and give <age_samples=>."
        )
    both = series.rows.live & (series.recruits > 0) & (series.spawners > 0)
    may_be_run = "return" in name.lower() or bool(roles.parts)
    by_year = table.keys[roles.year] not in headers.BROOD_YEAR and may_be_run and not lag_given
    if by_year and both.sum() >= 8 and (series.recruits >= series.spawners)[both].all():
        meaning = (
            f"{table.origin}: {name!r} is never below the spawners of its row, so it may be that year's run "
            "and not their offspring."
        )
        fix = "If it is by return year, give the age at return as <lag=>; if by brood year, a lag of 0."
        if roles.parts:
            fix = "If it is by return year, call the column 'Run'; if by brood year, give <lag=0>."
        table.findings.append(LAG.finding(meaning, fix=fix))


def caution_same_year_pattern(series: Series) -> None:
    """Caution where the recruits behave as that year's run does, with no column of catch to prove it.

    A run is its spawners and a modest catch, so it follows them closely and is never below them. Real
    recruits scatter far more, and often fail to replace their parents.
    """
    rows = series.rows
    for own in rows.each((series.spawners > 0) & (series.recruits > 0) & (series.lag == 0)):
        log_spawners = np.log(series.spawners[own])
        log_ratio = np.log(series.recruits[own]) - log_spawners
        hardly_ever_below = (log_ratio < -0.02).mean() <= 0.1
        steady = np.median(log_ratio) < np.log(2.2) and log_ratio.std() < 0.4
        if len(own) < 8 or not hardly_ever_below or not steady or not log_spawners.std():
            continue
        with np.errstate(all="ignore"):
            correlation = np.corrcoef(log_spawners, log_spawners + log_ratio)[0, 1]
        if correlation > 0.88:
            stock = rows.name(own[0])
            meaning = (
                f"{rows.origin}: recruits follow the spawners of their own row closely, and are hardly ever "
                "below them. So they may be that year's run, and not those spawners' offspring:"
            )
            seen = f"{stock}, where their logs correlate {correlation:.2f}."
            fix = "Check the source. A table by year of return needs ages, to assign its fish to broods."
            rows.findings.append(SAME_YEAR_RUN.finding(meaning, seen, fix, value=correlation, stock=stock))


def refuse_run_years(table: Table, roles: Roles, series: Series) -> None:
    """Stop if the age columns are not a brood's returns, but describe the fish that came back that year."""
    known = series.rows.live & (series.recruits > 0)
    if not series.summed or not known.any():
        return
    sums = series.recruits[known]
    if _are_shares(sums):
        raise RunYearData(table.origin, "the age columns are proportions, and not numbers of fish")
    if known.sum() > 2 and np.isclose(sums, series.spawners[known], rtol=0.005).mean() > 0.8:
        raise RunYearData(table.origin, "the age columns add up to that year's spawners")
    summed = with_column(table, "the sum of the ages", series.recruits)
    if not series.lag[known].any():
        how = same_years_run(summed, roles.spawners, len(table.labels), roles.parts)
        if how:
            raise RunYearData(table.origin, f"the age columns add up to that year's run, {how}")
    if roles.year is None or table.keys[roles.year] in headers.BROOD_YEAR:
        return
    runs = [series.spawners + table.numbers(j)[0] for j in table.having(headers.HARVEST)[:1]]
    runs += [table.known(j) for j in total_runs(table, roles.spawners)]
    for run in runs:
        share = sums / run[known].clip(1e-300)
        if (np.abs(share - 1) < 0.02).mean() > 0.5 or (share < 0.2).mean() > 0.5:
            raise RunYearData(table.origin, "the age columns add up to that year's run, or to a sample of it")
