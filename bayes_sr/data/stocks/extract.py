"""Take the numbers out of a table's cells, given each column's role."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.table import Table, stock_names
from bayes_sr.data.stocks import broods, ices
from bayes_sr.data.stocks.flags import drop_other_versions
from bayes_sr.data.stocks.lags import LONGEST_LAG, Lag
from bayes_sr.data.stocks.roles import Roles, is_tidy
from bayes_sr.data.stocks.series import Rows, Series
from bayes_sr.data.stocks.shapes import how_to_part
from bayes_sr.errors import DataError
from bayes_sr.words import listing


def extract(
    table: Table, roles: Roles, lag: Lag, stock: Names, skip_bad: bool, unwanted: Mapping[str, Flags]
) -> Series:
    """Each row's year, spawners, recruits and lag as numbers, with the rows of other stocks set aside."""
    from_ices = ices.is_export(table) and not is_tidy(table)
    rows = data_rows(table, roles, stock, skip_bad or from_ices)
    if from_ices:
        used = [roles.stock, roles.year, roles.spawners, roles.recruits, *table.having(headers.RECRUIT_AGE)]
        ices.rescue_broken_rows(table, rows, [j for j in used if j is not None])
        ices.keep_advice(table, rows)
        ices.remark(table, rows)
    rows.refuse(table.broken_rows(), table.broken.__getitem__)
    amounts: dict[str, Array] = {}

    def numbers(j: int, what: str) -> Array:
        values, bad = table.numbers(j)
        rows.refuse(bad, lambda i: table.not_a_number(j, i))
        amounts[what if table.names[j] == what else f"{what} ({table.names[j]!r})"] = values
        return values

    if roles.year is None:
        year = pd.Series(rows.codes).groupby(rows.codes).cumcount().to_numpy(float) + 1
    else:
        year = years_in(table, roles.year, rows)
        drop_other_versions(rows, year, unwanted)
    spawners = numbers(roles.spawners, "spawners")
    returns = None
    if roles.recruits is None:
        returns = np.column_stack([numbers(j, "returns") for j in roles.parts])
        recruits = broods.total(returns)
    else:
        recruits = numbers(roles.recruits, "recruits")
        if roles.parts and not is_tidy(table):
            returns = np.column_stack([table.numbers(j)[0] for j in roles.parts])
            returns[returns < 0] = np.nan
    none = rows.first_of_each(~np.isin(rows.codes, rows.codes[rows.live & ~np.isnan(recruits)]))
    rows.skip(dict.fromkeys(none, f"{table.origin}: the stock has no recruits in any year."))
    lags = _lags(table, rows, lag)
    for code, name in enumerate(rows.names):
        assessment = table.assessment_of(name)
        if assessment and assessment.lag is not None and not lag.given:
            lags = np.where(rows.codes == code, assessment.lag, lags)
    if roles.year is None and lags[rows.live].any():
        raise DataError(f"{table.origin}: a lag needs a column of years. Name it with <year=>.")
    ages = list(roles.parts.values())
    return Series(
        rows,
        year,
        spawners,
        recruits,
        lags,
        amounts,
        returns,
        ages,
        roles.recruits is None,
        unwanted,
        table.assessed,
    )


def years_in(table: Table, j: int, rows: Rows) -> Array:
    years, bad = table.years(j)
    rows.refuse(bad, lambda i: table.not_a_number(j, i))
    return years


def data_rows(table: Table, roles: Roles, stock: Names, skip_bad: bool) -> Rows:
    """The rows that hold data for the chosen stocks."""
    if roles.stock is None or not table.text(roles.stock).any():
        wanted = [table.stem] if stock is None else as_names(stock)
        if len(wanted) > 1:
            raise DataError(
                f"{table.origin} has no stock column to find {listing(wanted)} in. Name it with "
                "<stock_column=>."
            )
        if not table.assessed:  # An assessment is of one stock.
            table.note(
                f"no stock {'column' if roles.stock is None else 'names'}, so all rows are {wanted[0]!r}"
            )
        names = np.full(len(table), wanted[0], object)
    else:
        names = stock_names(table, roles.stock)
    rows = Rows.of(names, table.origin, table.place, skip_bad)
    used = [j for j in (roles.year, roles.spawners, roles.recruits, *roles.parts) if j is not None]
    rows.skipped = dict(table.refused)
    if roles.year is not None:
        rows.how_to_part = cache(partial(how_to_part, table, roles.stock, roles.year, used))
    rows.live = table.broken_rows() | ~np.all([table.is_missing(j) for j in used], axis=0)
    if roles.year is None:
        rows.live[:] = True
    elif totals := _unlabelled_totals(table, roles, rows):
        rows.live[totals] = False
        table.note(f"ignored {listing(map(table.place, totals))} (the total of the rows above)")
    # A nameless row may belong to any stock, so it is a fault whichever were chosen.
    rows.refuse(names == "", lambda i: "the stock's name is blank. Fill it in, or remove the row.")
    nameless = rows.skipped.pop("", None)
    rows.choose(stock)
    if nameless:
        rows.skipped["(no name)"] = nameless
    return rows


def _unlabelled_totals(table: Table, roles: Roles, rows: Rows) -> list[int]:
    """The rows with no year, whose spawners are the sum of all those since the last such row."""
    assert roles.year is not None
    no_year = np.flatnonzero(rows.live & table.is_missing(roles.year) & ~table.broken_rows()).tolist()
    if not no_year:
        return []
    spawners = table.known(roles.spawners)
    totals: list[int] = []
    for row in no_year[:1000]:
        above = spawners[totals[-1] + 1 if totals else 0 : row]
        if len(above) > 2 and np.isclose(spawners[row], np.nansum(above), rtol=1e-3):
            totals.append(row)
    return totals


def _lags(table: Table, rows: Rows, lag: Lag) -> Array:
    """Each row's lag."""
    j = lag.column
    if j is None:
        return np.full(len(table), lag.years, float)
    age, bad = table.numbers(j)
    name = table.names[j]
    remedy = "Give the lag with <lag=>."
    bad |= ~np.isnan(age) & ~np.isin(age, np.arange(LONGEST_LAG + 1))
    rows.refuse(bad, lambda i: f"{name!r} is {str(table.columns[j].iloc[i])!r}, not a whole age. {remedy}")
    oldest = np.full(len(rows.names), np.nan if lag.years is None else lag.years, float)
    np.fmax.at(oldest, rows.codes[rows.live], age[rows.live])
    lags = oldest[rows.codes]
    rows.refuse(np.isnan(lags), lambda i: f"{name!r} is blank for stock {rows.name(i)!r}. {remedy}")
    differs = (age < lags) if lag.years is None else (age < lags) | (lags != lag.years)
    rows.refuse(differs, lambda i: f"the recruits of {rows.name(i)!r} are given two ages. {remedy}")
    return np.where(rows.live, lags, 0)
