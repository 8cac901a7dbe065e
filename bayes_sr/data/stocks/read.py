"""`read_stocks`: from cells, through their roles and numbers, to a checked table of pairs."""

from functools import partial

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.table import Table
from bayes_sr.data.stocks.broods import refuse_run_years
from bayes_sr.data.stocks.extract import extract
from bayes_sr.data.stocks.history import histories
from bayes_sr.data.stocks.intervals import Columns, doubt_columns
from bayes_sr.data.stocks.lags import check_lag, choose_lag
from bayes_sr.data.stocks.pairing import Pairs, left_out, pair
from bayes_sr.data.stocks.roles import Roles, assign, recogniser
from bayes_sr.data.stocks.series import Names, Series
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.words import counted, listing


def read_stocks(
    source: Source,
    stock: Names = None,
    lag: int | None = None,
    *,
    spawners: str | None = None,
    recruits: str | None = None,
    year: str | None = None,
    stock_column: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep_unfinished: bool = False,
    skip_bad: bool = False,
) -> pd.DataFrame:
    """Read spawners and recruits, and pair them by brood year.

    Parameters
    ----------
    source
        A text table, an Excel workbook or a DataFrame, which is not changed.
    stock
        The stock or stocks to keep. If the table has no stock column, the name to give its one stock.
    lag
        Spawners in year t are paired with the recruits listed in year t + lag. By default it is the
        recruits' age if the table states it, and otherwise 0.
    spawners, recruits, year, stock_column
        Columns' names, where the usual ones are absent or ambiguous.
    sheet
        A workbook's sheet: its name, or its position counted from 0.
    decimal
        "." or ",", where the table does not show which it uses.
    encoding
        The encoding of text that is not Unicode or Windows-1252.
    keep_unfinished
        Keep broods whose older fish have yet to return, marked in a column `unfinished`.
    skip_bad
        Leave out a stock that has a faulty row, instead of stopping. ICES exports are always read so.

    Returns
    -------
    A DataFrame of `stock`, `year`, `spawners`, `recruits` and the table's other columns, which stay with
    the spawning year, sorted by stock and year. `attrs["reading"]` says how it was read, and
    `attrs["skipped"]` maps each stock left out to the reason.
    """
    check_lag(lag)
    by_hand = {"spawners": spawners, "recruits": recruits, "year": year, "stock_column": stock_column}
    table = open_table(source, recogniser(by_hand.values()), sheet, decimal, encoding)
    roles = assign(table, by_hand)
    rule = choose_lag(table, roles, lag)
    series = extract(table, roles, rule, stock, skip_bad)
    refuse_run_years(table, roles, series)
    pairs = pair(series, keep_unfinished)
    frame, rows = _frame(table, roles, pairs, keep_unfinished), series.rows

    reading = _reading(table, roles, f"{_lag_words(series)} ({rule.reason})", pairs, rows.skipped)
    frame.attrs = {"reading": reading, "skipped": rows.skipped, **_beyond_pairs(series, pairs.kept)}
    columns = Columns(table.names, partial(_numbers_or_gaps, table), table.text)
    if roles.year is not None and (
        found := histories(columns, rows, series.year, series.spawners, roles.spawners)
    ):
        frame.attrs["history"] = found
    if doubts := doubt_columns(columns, roles.spawners, series.spawners):
        frame.attrs["spawners_doubt"] = [table.names[j] for j in doubts]
    stocks = set(frame["stock"].unique())
    own = [finding for finding in rows.findings if finding.stock in stocks]
    # Without a name on them, a lone stock's findings stay with it if it is renamed.
    said = [
        *dict.fromkeys(table.findings),
        *(own if len(stocks) > 1 else about(None, None, own)),
        *left_out(rows.skipped),
    ]
    said.append(Finding("reading", "note", reading))
    announce(said)
    return with_findings(frame, [*findings_of(source), *said])


def _numbers_or_gaps(table: Table, j: int) -> Array:
    """A column that the pairs do not need must not stop the reading."""
    try:
        values, bad = table.numbers(j)
    except DataError:
        return np.full(len(table), np.nan)
    if bad.any() and table.is_numeric(j):
        row = int(bad.argmax())
        meaning = f"{table.origin}, {table.place(row)}: {table.not_a_number(j, row)}"
        table.findings.append(Finding("not_a_number", "caution", meaning, "It is taken as missing."))
    return np.where(bad, np.nan, values)


def _frame(table: Table, roles: Roles, pairs: Pairs, mark_unfinished: bool) -> pd.DataFrame:
    """The pairs, and after them the table's other columns."""
    columns = dict(pairs.columns)
    if mark_unfinished and roles.parts and "unfinished" not in table.names:
        columns["unfinished"] = pairs.unfinished
    for j, name in enumerate(table.names):
        if j not in (roles.stock, roles.year, roles.spawners, roles.recruits):
            while name in columns:
                name += "_original"
            columns[name] = table.typed(j, pairs.kept)
    return pd.DataFrame(columns)


def _lag_words(series: Series) -> str:
    """`lag 1`, or the lag of each stock."""
    by_stock = {series.rows.name(i): int(series.lag[i]) for i in series.rows.first_of_each(series.rows.live)}
    if len(set(by_stock.values())) == 1:
        return f"lag {next(iter(by_stock.values()))}"
    return "lag " + listing(f"{years} for {name}" for name, years in sorted(by_stock.items()))


def _beyond_pairs(series: Series, kept: Positions) -> dict[str, dict]:
    """What the pairs no longer show, for the stocks where it matters.

    "lags" has each lag that was applied. "unpaired" has the lowest spawners among the pairs, by which to
    recognise them later, and then the years and values of spawners that have no recruits to pair with.
    """
    rows, years, spawners, lag = series.rows, series.year, series.spawners, series.lag
    lags = {rows.name(row): int(lag[row]) for row in rows.first_of_each(rows.live & (lag > 0))}
    least, alone = np.full(len(rows.names), np.inf), spawners > 0
    np.minimum.at(least, rows.codes[kept], spawners[kept])
    alone[kept] = False
    unpaired = {
        rows.name(own[0]): (
            float(least[rows.codes[own[0]]]),
            [(int(years[i]), float(spawners[i])) for i in own],
        )
        for own in rows.each(alone)
    }
    return {name: found for name, found in (("lags", lags), ("unpaired", unpaired)) if found}


def _reading(table: Table, roles: Roles, lag: str, pairs: Pairs, skipped: dict[str, str]) -> str:
    """The one line that says how the table was read."""
    if roles.recruits is None:
        recruits = f"the sum of the age classes {listing((table.names[j] for j in roles.parts), 20)}"
    else:
        recruits = repr(table.names[roles.recruits])
    year = "rows numbered from 1 (no year column)" if roles.year is None else repr(table.names[roles.year])
    used = f"spawners = {table.names[roles.spawners]!r}, recruits = {recruits}, year = {year}"
    if roles.stock is not None:
        used += f", stock = {table.names[roles.stock]!r}"
    stocks = len(pd.unique(pairs.columns["stock"]))
    parts = [used, lag, f"{counted(len(pairs.kept), 'pair')} in {counted(stocks, 'stock')}", *table.notes]
    if pairs.late:
        late = counted(pairs.late, "final year")
        parts.append(f"{late} of spawners left out, their recruits being after the table ends")
    parts += [f"left out {listing(skipped)}"] if skipped else []
    return " ".join(f"{table.origin}: {'; '.join(parts)}.".split("\n"))
