"""The years between spawning and recruitment: finding the lag, and pairing by year."""

from numbers import Real

import numpy as np

from bayes_sr.data import headers
from bayes_sr.data.checks import Flags, Floats, Rows
from bayes_sr.data.roles import Roles, is_tidy
from bayes_sr.data.tables import Table
from bayes_sr.errors import DataError, InputError, caution, listing

_LONGEST = 100
_GIVE = "--lag (lag=)"


def check(lag: object) -> None:
    if lag is None:
        return
    if isinstance(lag, bool) or not isinstance(lag, Real) or float(lag) not in range(_LONGEST + 1):
        raise InputError(
            f"The lag (--lag, lag=) is the recruits' age: a whole number of years from 0 to {_LONGEST}, "
            f"not {lag!r}."
        )


def choose(table: Table, roles: Roles, rows: Rows, lag: int | None) -> tuple[Floats, str]:
    """Each row's lag, and the reason for it."""
    none = np.zeros(len(table))
    stated = None if roles.recruits is None else headers.parse(table.labels[roles.recruits]).age
    columns = table.having(headers.RECRUIT_AGE)
    by_brood = roles.year is not None and table.keys[roles.year] in headers.BROOD_YEAR
    if lag is not None:
        if lag and (by_brood or roles.recruits is None):
            caution(f"{table.origin} seems to list recruits by brood year already, yet lag {lag} is applied.")
        return none + lag, "as given" + (
            f"; the header says age {stated}" if stated not in (None, lag) else ""
        )
    if is_tidy(table) and roles.recruits == 3:
        if columns and not table.having({"assessmentkey", "purpose"}):
            caution(
                f"{table.origin} has the columns of a table that is already paired, so "
                f"{table.names[columns[0]]!r} is not applied. If recruits are listed by the year they "
                f"recruit, give {_GIVE}."
            )
        return none, "already by brood year"
    if by_brood:
        unused = stated or columns
        return none, "the rows are brood years" + (", so the recruits' age is not applied" if unused else "")
    if columns:
        return _from_column(table, columns[0], rows, stated), f"from {table.names[columns[0]]!r}"
    if stated is not None:
        return none + stated, "the age in the recruits' header"
    if {"stockid", "ssb", "r"} <= set(table.keys):
        return none, "RAM Legacy lists recruits by spawning year"
    if roles.recruits is None:
        caution(
            f"{table.origin}: each row is taken as a brood, with the returns that it produced. A table by "
            "year of return must first be rearranged by brood year."
        )
    elif table.keys[roles.spawners] in headers.BIOMASS or table.having({"fbar", "tsb", "f"}):
        caution(
            f"{table.origin} looks like assessment output, which lists recruits by the year they recruit, "
            f"but it does not state their age, and no lag is applied. Give their age with {_GIVE}, or a lag "
            "of 0 if they are already listed by spawning year."
        )
    return none, f"none stated, so recruits are taken as listed by spawning year; change with {_GIVE}"


def _from_column(table: Table, j: int, rows: Rows, stated: int | None) -> Floats:
    age, bad = table.numbers(j)
    name, remedy = table.names[j], f"Give the lag with {_GIVE}."
    bad |= ~np.isnan(age) & ~np.isin(age, np.arange(_LONGEST + 1))
    rows.refuse(bad, lambda i: f"{name!r} is {str(table.columns[j].iloc[i])!r}, not a whole age. {remedy}")
    oldest = np.full(len(rows.names), np.nan if stated is None else stated, float)
    np.fmax.at(oldest, rows.codes[rows.live], age[rows.live])
    lag = oldest[rows.codes]
    rows.refuse(np.isnan(lag), lambda i: f"{name!r} is blank for stock {rows.name(i)!r}. {remedy}")
    differs = (age < lag) if stated is None else (age < lag) | (lag != stated)
    rows.refuse(differs, lambda i: f"the recruits of {rows.name(i)!r} are given two ages. {remedy}")
    return np.where(rows.live, lag, 0)


def pair(
    table: Table, rows: Rows, year: Floats, recruits: Floats, lag: Floats, dated: bool
) -> tuple[Floats, Flags]:
    """The recruits of each row's spawners, and flags for the last years, whose recruits are yet to come."""
    live = np.flatnonzero(rows.live)
    if not lag[live].any():
        return recruits, np.zeros(len(year), bool)
    if not dated:
        raise DataError(f"{table.origin}: a lag needs a column of years. Name it with --year (year=).")
    key = rows.key(year)
    live = live[np.argsort(key[live], kind="stable")]
    wanted = key + lag.astype(np.int64)
    match = live[np.minimum(np.searchsorted(key[live], wanted), len(live) - 1)]
    last = np.full(len(rows.names), -np.inf)
    np.maximum.at(last, rows.codes[live], year[live])
    return np.where(key[match] == wanted, recruits[match], np.nan), year + lag > last[rows.codes]


def words(rows: Rows, lag: Floats) -> str:
    """`lag 1`, or the lag of each stock."""
    by_stock = {rows.name(row): int(lag[row]) for row in rows.first_of_each(rows.live)}
    if len(set(by_stock.values())) == 1:
        return f"lag {next(iter(by_stock.values()))}"
    return "lag " + listing(f"{years} for {name}" for name, years in sorted(by_stock.items()))
