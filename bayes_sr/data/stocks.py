"""Spawner and recruit series from any table, paired by brood year."""

import numpy as np
import pandas as pd

from bayes_sr.data import broods, headers, ices, lags
from bayes_sr.data.checks import (
    Flags,
    Floats,
    Names,
    Rows,
    as_names,
    check_amounts,
    check_years,
    count,
    describe,
    usable,
)
from bayes_sr.data.roles import Roles, assign, is_tidy, recogniser, stock_names
from bayes_sr.data.tables import Source, Table, load
from bayes_sr.errors import DataError, caution, listing, say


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
    lags.check(lag)
    by_hand = {"spawners": spawners, "recruits": recruits, "year": year, "stock_column": stock_column}
    table = load(source, recogniser(by_hand.values()), sheet, decimal, encoding)
    roles = assign(table, by_hand)
    from_ices = ices.is_export(table) and not is_tidy(table)
    rows = _rows(table, roles, stock, skip_bad or from_ices)
    if from_ices:
        used = [roles.stock, roles.year, roles.spawners, roles.recruits, *table.having(headers.RECRUIT_AGE)]
        ices.mend(table, rows, [j for j in used if j is not None])
        ices.keep_advice(table, rows)
    rows.refuse(table.broken_rows(), table.broken.__getitem__)

    years, parents, offspring, unfinished = _series(table, roles, rows)
    shift, reason = lags.choose(table, roles, rows, None if lag is None else int(lag))
    offspring, too_recent = lags.pair(table, rows, years, offspring, shift, roles.year is not None)
    if (unfinished := unfinished & rows.live).any():
        which = f"{count(int(unfinished.sum()), 'unfinished brood')}, with older fish still to return"
        which += f" ({rows.years_by_stock(unfinished, years)})"
        if keep_unfinished:
            caution(f"{table.origin}: kept {which}. Their recruits are too low.")
        else:
            caution(
                f"{table.origin}: left out {which}. Use --keep-unfinished (keep_unfinished=True) to keep."
            )
            offspring = np.where(unfinished, np.nan, offspring)
    kept = usable(rows, years, parents, offspring, too_recent | (unfinished & (not keep_unfinished)))
    if rows.skipped:
        caution(f"Left out {count(len(rows.skipped), 'stock')}. {describe(rows.skipped)}")
    if from_ices:
        ices.remark(table, rows, lag is not None)
    if late := int((too_recent & rows.live).sum()):
        table.note(
            f"{count(late, 'final year')} of spawners left out, their recruits being after the table ends"
        )

    columns = {
        "stock": np.array(rows.names, object)[rows.codes[kept]],
        "year": years[kept].astype(np.int64),
        "spawners": parents[kept],
        "recruits": offspring[kept],
    }
    if keep_unfinished and roles.parts and "unfinished" not in table.names:
        columns["unfinished"] = unfinished[kept]
    for j, name in enumerate(table.names):
        if j not in (roles.stock, roles.year, roles.spawners, roles.recruits):
            while name in columns:
                name += "_original"
            columns[name] = table.typed(j, kept)
    frame = pd.DataFrame(columns)
    reading = _reading(table, roles, f"{lags.words(rows, shift)} ({reason})", frame, rows.skipped)
    frame.attrs = {"reading": reading, "skipped": rows.skipped}
    frame.attrs |= _beyond_pairs(rows, kept, years, parents, shift)
    say(reading)
    return frame


def _beyond_pairs(
    rows: Rows, kept: np.ndarray, years: Floats, spawners: Floats, lag: Floats
) -> dict[str, dict]:
    """What the pairs no longer show, for the stocks where it matters.

    "lags" has each lag that was applied. "lowest" has the year and value of the lowest spawners, if they
    have no recruits to pair with, and then the lowest that do.
    """
    lags = {rows.name(row): int(lag[row]) for row in rows.first_of_each(rows.live & (lag > 0))}
    paired = np.full(len(rows.names), np.inf)
    np.minimum.at(paired, rows.codes[kept], spawners[kept])
    lower = np.flatnonzero(rows.live & (spawners > 0) & (spawners < paired[rows.codes]))
    lowest = {
        rows.name(row): (int(years[row]), float(spawners[row]), float(paired[rows.codes[row]]))
        for row in lower[np.argsort(-spawners[lower])]
    }
    return {name: found for name, found in (("lags", lags), ("lowest", lowest)) if found}


def _rows(table: Table, roles: Roles, stock: Names, skip_bad: bool) -> Rows:
    """The rows that hold data for the chosen stocks."""
    if roles.stock is None:
        wanted = [table.stem] if stock is None else as_names(stock)
        if len(wanted) > 1:
            raise DataError(
                f"{table.origin} has no stock column to find {listing(wanted)} in. Name it with "
                "--stock-column (stock_column=)."
            )
        table.note(f"no stock column, so all rows are {wanted[0]!r}")
        names = np.full(len(table), wanted[0], object)
    else:
        names = stock_names(table, roles.stock)
    rows = Rows.of(names, table.origin, table.place, skip_bad)
    used = [j for j in (roles.year, roles.spawners, roles.recruits, *roles.parts) if j is not None]
    rows.live = table.broken_rows() | ~np.all([table.is_missing(j) for j in used], axis=0)
    if roles.year is None:
        rows.live[:] = True
    # A nameless row may belong to any stock, so it is a fault whichever were chosen.
    rows.refuse(names == "", lambda i: "the stock's name is blank. Fill it in, or remove the row.")
    nameless = rows.skipped.pop("", None)
    rows.choose(stock)
    if nameless:
        rows.skipped["(no name)"] = nameless
    return rows


def _series(table: Table, roles: Roles, rows: Rows) -> tuple[Floats, Floats, Floats, Flags]:
    """The checked years, spawners and recruits of every row, and flags for unfinished broods."""

    def numbers(j: int) -> Floats:
        values, bad = table.numbers(j)
        rows.refuse(bad, lambda i: table.not_a_number(j, i))
        return values

    def amounts(j: int, what: str) -> Floats:
        values = numbers(j)
        check_amounts(rows, year, values, what if table.names[j] == what else f"{what} ({table.names[j]!r})")
        return values

    if roles.year is None:
        year = pd.Series(rows.codes).groupby(rows.codes).cumcount().to_numpy(float) + 1
    else:
        year = numbers(roles.year)
    check_years(rows, year)
    spawners = amounts(roles.spawners, "spawners")
    unfinished = np.zeros(len(table), bool)
    ages = list(roles.parts.values())
    if roles.recruits is None:
        returns = np.column_stack([amounts(j, "returns") for j in roles.parts])
        recruits = broods.total(returns)
        unfinished, gaps = broods.unfinished(rows, year, returns, ages)
        if gaps.any():
            caution(
                f"{table.origin}: a blank age class counts as no fish in {rows.years_by_stock(gaps, year)}."
            )
    else:
        recruits = amounts(roles.recruits, "recruits")
        if roles.parts and not is_tidy(table):
            returns = np.column_stack([table.numbers(j)[0] for j in roles.parts])
            # A total above the sum of its parts already allows for the fish still to come.
            only_so_far = np.isclose(recruits, broods.total(returns), rtol=1e-5, atol=1)
            unfinished = broods.unfinished(rows, year, returns, ages)[0] & only_so_far
    none = ~np.isin(rows.codes, rows.codes[rows.live & ~np.isnan(recruits)])
    rows.skip(
        dict.fromkeys(rows.first_of_each(none), f"{table.origin}: the stock has no recruits in any year.")
    )
    return year, spawners, recruits, unfinished


def _reading(table: Table, roles: Roles, lag: str, frame: pd.DataFrame, skipped: dict[str, str]) -> str:
    """The one line that says how the table was read."""
    if roles.recruits is None:
        recruits = f"the sum of the age classes {listing((table.names[j] for j in roles.parts), 20)}"
    else:
        recruits = repr(table.names[roles.recruits])
    year = "rows numbered from 1 (no year column)" if roles.year is None else repr(table.names[roles.year])
    used = f"spawners = {table.names[roles.spawners]!r}, recruits = {recruits}, year = {year}"
    if roles.stock is not None:
        used += f", stock = {table.names[roles.stock]!r}"
    pairs = f"{count(len(frame), 'pair')} in {count(frame['stock'].nunique(), 'stock')}"
    left_out = [f"left out {listing(skipped)}"] if skipped else []
    return " ".join(f"{table.origin}: {'; '.join([used, lag, pairs, *table.notes, *left_out])}.".split("\n"))
