"""`read_stocks`: from cells, through their roles and numbers, to a checked table of pairs."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import CHECK_THE_FILE, READING, UNDATED
from bayes_sr.data.own_points import OwnPoints, attach_own_points
from bayes_sr.data.stocks.broods import (
    caution_same_year_pattern,
    check_total,
    refuse_run_years,
    refuse_same_year,
)
from bayes_sr.data.stocks.extract import extract
from bayes_sr.data.stocks.flags import not_for_use
from bayes_sr.data.stocks.from_folder import folder_table
from bayes_sr.data.stocks.history import History, attach_history, histories
from bayes_sr.data.stocks.ices import adopted_points
from bayes_sr.data.stocks.intervals import Columns, doubt_columns
from bayes_sr.data.stocks.lags import check_lag, choose_lag
from bayes_sr.data.stocks.lost import remember
from bayes_sr.data.stocks.meanings import female_spawners, winter_rings
from bayes_sr.data.stocks.pairing import Pairs, left_out, pair
from bayes_sr.data.stocks.roles import Roles, assign, is_tidy, recogniser
from bayes_sr.data.stocks.series import Rows, Series
from bayes_sr.data.stocks.shapes import one_stock_column, shaped
from bayes_sr.data.stocks.unfitted import attach_unfitted, other_numbers, unpaired_in
from bayes_sr.data.units import Units, checked, in_cell, in_header, with_units
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind, about
from bayes_sr.markup import for_the_caller
from bayes_sr.messages import announce
from bayes_sr.words import counted, listing

NOT_A_NUMBER = Kind("not_a_number", "A cell that is not a number", reach=0.1, action=CHECK_THE_FILE)


def read_stocks(
    source: Source,
    stock: Names = None,
    lag: int | None = None,
    *,
    spawners: str | None = None,
    recruits: str | None = None,
    year: str | None = None,
    stock_column: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep_unfinished: bool = False,
    skip_bad: bool = False,
    missing: Missing = None,
    where: Where = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read spawners and recruits, and pair them by brood year.

    Parameters
    ----------
    source
        A text table, an Excel workbook, R data, a Stock Synthesis Report.sso, or a DataFrame.
    stock
        The stock or stocks to keep. If the table has no stock column, the name to give its one stock.
    lag
        Spawners in year t are paired with the recruits listed in year t + lag. By default it is the
        recruits' age if the table states it, and otherwise 0.
    spawners, recruits, year, stock_column
        Columns' names, where the usual ones are absent or ambiguous. Several columns may name the stock
        together, and `recruits="sum"` adds up a brood table's ages.
    sheet
        A workbook's sheet, or a data frame in R data: its name, its position counted from 0, or "all" to
        read each as a stock.
    decimal
        "." or ",", where the table does not show which it uses.
    encoding
        The encoding of text that is not Unicode or Windows-1252.
    keep_unfinished
        Keep broods whose older fish have yet to return, marked in a column `unfinished`.
    skip_bad
        Leave out a stock that has a faulty row, instead of stopping. ICES exports are always read so.
    missing
        Codes that stand for a missing value, such as [-9, -989898].
    where
        Keep only the rows with these values, as in {"Label": "Main"}. A list allows several.
    units
        Labels for the report, where the headers state none: {"spawners": "t", "recruits": "thousands"}.

    Returns
    -------
    A DataFrame of `stock`, `year`, `spawners`, `recruits` and the table's other columns, sorted by stock
    and year. Those stay with the spawning year, but for the recruits' own interval.
    `attrs["reading"]` says how it was read, and `attrs["skipped"]` maps each stock left out to the reason.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("streams"), stock="simulated_a")
    >>> list(data.columns[:4])
    ['stock', 'year', 'spawners', 'recruits']
    """
    check_lag(lag)
    by_hand = {"spawners": spawners, "recruits": recruits, "year": year}
    naming: Sequence[str] = [] if stock_column is None else as_names(stock_column)
    if isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir():
        table = folder_table(Path(source).expanduser(), decimal, encoding)
    else:
        table = open_table(source, recogniser([*by_hand.values(), *naming]), sheet, decimal, encoding)
    table, naming = shaped(filtered(table, missing, where), by_hand, naming, where)
    table, by_hand["stock_column"] = one_stock_column(table, naming)
    roles = assign(table, by_hand)
    rule = choose_lag(table, roles, lag)
    unwanted = {} if findings_of(source) and is_tidy(table) else not_for_use(table, where or ())
    series = extract(table, roles, rule, stock, skip_bad, unwanted)
    refuse_run_years(table, roles, series)
    refuse_same_year(table, roles, series, rule.given)
    check_total(table, roles, series, recruits is not None)
    pairs = pair(series, keep_unfinished)
    if table.keys[roles.spawners] not in headers.BIOMASS and not table.assessed and not findings_of(source):
        caution_same_year_pattern(series)
    series.rows.findings += female_spawners(table, roles, series)
    if not rule.given:
        series.rows.findings += winter_rings(table, roles, series)
    if roles.year is None:
        table.findings.append(UNDATED.finding())
    frame = _frame(table, roles, pairs, keep_unfinished)
    rows = series.rows
    stocks = set(frame["stock"].unique())

    reading = _reading(table, roles, f"{_lag_words(series)} ({rule.reason})", pairs, rows.skipped)
    frame.attrs = {"reading": for_the_caller(reading), "skipped": rows.reasons}
    if len(stocks) == 1:
        frame.attrs["only_stock"] = min(stocks)
    if lags := _lags(series):
        frame.attrs["lags"] = lags
    others = {name: table.names.index(name) for name in other_numbers(frame) if name in table.names}
    unfitted = unpaired_in(series, pairs.kept, {name: table.numbers_if_any(j) for name, j in others.items()})
    attach_unfitted(frame, unfitted)
    columns = Columns(table.names, partial(_numbers_or_gaps, table), table.text)
    history = {}
    if roles.year is not None:
        history = histories(columns, rows, series.year, series.spawners, roles.spawners)
    for name in history:
        assessment = table.assessment_of(name)
        if assessment and assessment.f_at_age is not None:
            history[name] = history[name].with_f_at_age(assessment.f_at_age)
    attach_history(frame, history)
    attach_own_points(frame, _own_points(table, rows, history))
    remember(frame, unfitted, history)
    if doubts := doubt_columns(columns, roles.spawners, series.spawners):
        frame.attrs["spawners_doubt"] = [table.names[j] for j in doubts]
    _keep_units(frame, table, roles, pairs.kept, checked(units), source)
    if table.numbers_at_age:
        frame.attrs["has_ages"] = True
    own = [finding for finding in rows.findings if finding.stock in stocks]
    # Without a name on them, a lone stock's findings stay with it if it is renamed.
    findings = [
        *dict.fromkeys(finding for finding in table.findings if finding.stock in (None, *stocks)),
        *(own if len(stocks) > 1 else about(None, None, own)),
        *left_out(rows.skipped),
    ]
    findings.append(READING.finding(reading))
    announce(findings)
    return with_findings(frame, [*findings_of(source), *findings])


def _own_points(table: Table, rows: Rows, history: Mapping[str, History]) -> dict[str, OwnPoints]:
    if not table.assessed:
        return adopted_points(table, rows, history)
    assessments = {name: table.assessment_of(name) for name in rows.names}
    return {name: one.own_points for name, one in assessments.items() if one and one.own_points}


def _keep_units(
    frame: pd.DataFrame, table: Table, roles: Roles, kept: Positions, given: Mapping[str, str], source: Source
) -> None:
    stated = Units(
        *(
            in_header(table.labels[j])
            for j in (roles.spawners, next(iter(roles.parts)) if roles.recruits is None else roles.recruits)
        )
    )
    columns = {
        name: table.text(j)
        for name, key in (("spawners", "stocksizeunits"), ("recruits", "unitofrecruitment"))
        for j in table.called(frozenset({key}))
    }
    firsts = zip(*np.unique(frame["stock"], return_index=True), strict=True) if columns else ()
    by_stock = {
        stock: stated._replace(**{n: in_cell(text[kept[row]]) for n, text in columns.items()} | dict(given))
        for stock, row in firsts
    }
    if isinstance(source, pd.DataFrame) and "units" in source.attrs:
        frame.attrs["units"] = source.attrs["units"]
    with_units(frame, stated._replace(**given), by_stock)


def _numbers_or_gaps(table: Table, j: int) -> Array:
    """A column that the pairs do not need must not stop the reading."""
    try:
        values, bad = table.numbers(j)
    except DataError:
        return np.full(len(table), np.nan)
    if bad.any() and table.is_numeric(j):
        row = int(bad.argmax())
        meaning = f"{table.origin}, {table.place(row)}: {table.not_a_number(j, row)}"
        table.findings.append(NOT_A_NUMBER.finding(meaning, "It is taken as missing."))
    return np.where(bad, np.nan, values)


def _frame(table: Table, roles: Roles, pairs: Pairs, mark_unfinished: bool) -> pd.DataFrame:
    """The pairs, and after them the table's other columns."""
    columns = dict(pairs.columns)
    if mark_unfinished and roles.parts and "unfinished" not in table.names:
        columns["unfinished"] = pairs.unfinished
    lagged = _about_recruits(table, roles) if (pairs.source != pairs.kept).any() else []
    if lagged:
        table.note(f"{listing(repr(table.names[j]) for j in lagged)} lagged with the recruits")
    for j, name in enumerate(table.names):
        if j not in (roles.stock, roles.year, roles.spawners, roles.recruits):
            while name in columns:
                name += "_original"
            columns[name] = table.typed_by_stock(
                j, pairs.source if j in lagged else pairs.kept, columns["stock"]
            )
    return pd.DataFrame(columns)


def _about_recruits(table: Table, roles: Roles) -> list[int]:
    """The columns that say how well the recruits are known."""
    if (j := roles.recruits) is None:
        return []
    marks = r"low(?:er)?|lo|lwr|lcl|high|hi|upper|upr|ucl|sd|se|std|stddev|cv|var|ci|q\d+"
    names = "|".join(headers.RECRUITS - {"return", "returns"} | {table.keys[j]})
    pattern = re.compile(
        rf"(?:log)?(?:{names})(?:age)?\d*(?:{marks})\d*|(?:{marks})\d*(?:log)?(?:{names})(?:age)?\d*"
    )
    named = [
        i
        for i, name in enumerate(table.names)
        if pattern.fullmatch(headers.folded(re.sub(r"\(.*\)", "", name)))
    ]
    return sorted({*named, *doubt_columns(Columns(table.names, table.known, table.text), j, table.known(j))})


def _lag_words(series: Series) -> str:
    """`lag 1`, or the lag of each stock."""
    by_stock = {series.rows.name(i): int(series.lag[i]) for i in series.rows.first_of_each(series.rows.live)}
    if len(set(by_stock.values())) == 1:
        return f"lag {next(iter(by_stock.values()))}"
    return "lag " + listing(f"{years} for {name}" for name, years in sorted(by_stock.items()))


def _lags(series: Series) -> dict[str, int]:
    """The lag of each stock whose recruits were lagged."""
    rows = series.rows
    return {rows.name(row): int(series.lag[row]) for row in rows.first_of_each(rows.live & (series.lag > 0))}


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
