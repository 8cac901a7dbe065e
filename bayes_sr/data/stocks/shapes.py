"""Bring a table to one row for each stock and year, without the rows that it says are not data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.reshaping import (
    Where,
    by_name,
    has_one_value,
    in_any_row,
    repeats,
    telling_apart,
    widened,
    with_column,
)
from bayes_sr.data.formats.table import Table, stock_names
from bayes_sr.data.kinds import FEWER_YEARS
from bayes_sr.data.stocks.broods import total
from bayes_sr.data.stocks.flags import not_for_use
from bayes_sr.data.stocks.roles import is_tidy, option, stock_tiers, usual
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind
from bayes_sr.words import counted, listing

_ERAS = {"time", "main"}
_NOT_SEEN = {
    "virg",
    "init",
    "fore",
    "forecast",
    "projection",
    "projected",
    "proj",
    "prediction",
    "equilibrium",
}
_KINDS = frozenset({"era", "type", "period", "datatype", "status", "source", "phase"})
_AGE = frozenset({"age", "ageclass", "returnage", "totalage", "ageatreturn"})
ERA = Kind(
    "era", "Rows that are not data", reach=0.02, effect=FEWER_YEARS,
    remedy="To choose the rows yourself, use <where=>.",
    action="No action is needed.",
)  # fmt: skip


def shaped(
    table: Table, by_hand: Mapping[str, str | None], stocks: Sequence[str], asked: Where
) -> tuple[Table, Sequence[str]]:
    """The table with a row for each stock and year, and the columns that name the stock, if they are known.

    `stocks` are those columns if the user has named them, and `asked` is the user's `where`.
    """
    chosen = {
        j for j, label in enumerate(table.labels) if headers.folded(label) in map(headers.folded, asked or ())
    }
    table = _observed(table, chosen)
    if by_hand["year"]:
        years = [table.named(by_hand["year"], option("year"))]
    else:
        years = usual(table, table.having(headers.YEAR))
    if len(years) == 1 and not is_tidy(table) and not table.assessed:
        named = [table.named(name, option("stock_column")) for name in stocks]
        keys = [*(named or next(filter(None, stock_tiers(table, [])), [])[:1]), *years]
        placed = [table.names[j] for j in keys[:-1] if table.keys[j] in headers.OTHER_PLACE]
        if not table.having(headers.SPAWNERS) and by_hand["spawners"] not in table.names:
            table = by_name(table, keys, partial(_names_both, by_hand))
        elif table.called(_AGE) and repeats(table, keys):
            table = _by_age(table, keys, by_hand)
        stocks = stocks or [name for name in placed if name in table.names]
    return table, stocks


def _names_both(by_hand: Mapping[str, str | None], names: list[str]) -> bool:
    keys = {headers.parse(name).key for name in names}
    return (by_hand["spawners"] in names or bool(keys & headers.SPAWNERS)) and (
        by_hand["recruits"] in names or bool(keys & headers.RECRUITS)
    )


def _observed(table: Table, chosen: Collection[int]) -> Table:
    """Without equilibrium and forecast rows, unless the user has chosen rows by that column."""
    for j in table.called(_KINDS):
        words = pd.Series(table.text(j)).map(cache(headers.folded))
        era = headers.folded(table.labels[j]) == "era" and words.isin(_ERAS).any()
        kept = words.isin(_ERAS) if era else ~words.isin(_NOT_SEEN)
        if j not in chosen and kept.any() and not kept.all():
            others = listing(pd.unique(table.text(j)[~kept]))
            used = ""
            if era:
                eras = listing(pd.unique(table.text(j)[kept]))
                used = f"only the {kept.sum()} rows of era {eras} are used, and "
            meaning = (
                f"{table.origin}: {used}{counted(int((~kept).sum()), 'row')} whose {table.names[j]!r} is "
                f"{others} are left out, since they are not estimates from data."
            )
            table.findings.append(ERA.finding(meaning))
            table = table.only(kept.to_numpy() | table.broken_rows())
    return table


def _by_age(table: Table, keys: list[int], by_hand: Mapping[str, str | None]) -> Table:
    """Returns with a row for each brood and age, as a column for each age."""

    def candidates(role: str, usual_names: frozenset[str]) -> list[int]:
        name = by_hand[role]
        return [table.named(name, option(role))] if name else table.having(usual_names)

    spawners = candidates("spawners", headers.SPAWNERS)
    returns = candidates("recruits", headers.RECRUITS)
    age = table.called(_AGE)[0]
    if len(spawners) != 1 or len(returns) != 1 or repeats(table, [*keys, age]):
        return table
    names = np.array([f"age {word}" for word in table.text(age)], object)
    no_returns_yet = table.is_missing(age) & table.is_missing(returns[0])
    names[no_returns_yet] = names[no_returns_yet.argmin()]
    labels = dict(enumerate(pd.unique(names)))
    if (
        len(headers.return_ages(labels)) < len(labels)
        or not has_one_value(table, keys, spawners[0])
        or has_one_value(table, keys, returns[0])
    ):
        raise DataError(
            f"{table.origin} has a row for each year and {table.names[age]!r}. "
            "It can be read if each row has a brood's spawners and its returns at one age. "
            "Otherwise add up the ages, or choose rows with <where=>."
        )
    for name, unwanted in not_for_use(table, ()).items():
        j = table.names.index(name)
        if not has_one_value(table, keys, j):  # A brood is of no use without one of its ages.
            marks = pd.Series(np.where(in_any_row(table, keys, unwanted), "skip", "use"), dtype=object)
            table = replace(table, columns=[*table.columns[:j], marks, *table.columns[j + 1 :]])
    carried = [
        j
        for j in range(len(table.labels))
        if j not in (*keys, age, *returns) and has_one_value(table, keys, j)
    ]
    table.note(f"a row for each age, so {table.names[returns[0]]!r} is added up over {table.names[age]!r}")
    wide = widened(table, keys, names, returns[0], carried)
    # The user's name for the returns must still find them.
    totals = total(
        np.column_stack([wide.known(j) for j in range(len(keys) + len(carried), len(wide.labels))])
    )
    return with_column(wide, table.labels[returns[0]], totals) if by_hand["recruits"] else wide


def one_stock_column(table: Table, names: Sequence[str]) -> tuple[Table, str | None]:
    """With several columns that name the stock together, one that holds their words."""
    if len(names) < 2:
        return table, next(iter(names), None)
    columns = [table.named(name, option("stock_column")) for name in names]
    parts = pd.DataFrame({j: stock_names(table, j) for j in columns})
    joined = parts.iloc[:, 0].str.cat(parts.iloc[:, 1:], sep=" ").str.strip()
    if joined.nunique() < len(parts.drop_duplicates()):
        joined = parts.iloc[:, 0].str.cat(parts.iloc[:, 1:], sep=" / ")
    label = " + ".join(table.names[j] for j in columns)
    return with_column(table, label, joined.to_numpy(object)), label


def how_to_part(table: Table, stock: int | None, year: int, amounts: Collection[int | None]) -> str:
    """What would tell apart the rows that share a stock and a year."""
    keys = [j for j in (stock, year) if j is not None]
    ages = table.called(_AGE)  # The ages of one brood are not different stocks.
    found = telling_apart(table, [*keys, *ages], (j for j in range(len(table.labels)) if j not in amounts))
    if not found or repeats(table, [*keys, *ages, *found]):
        return ""
    names = [table.names[j] for j in sorted([*found, *keys[:-1]])]
    label = table.names[found[0]]
    values = pd.unique(table.text(found[0]))
    return (
        f"The rows differ in {listing(repr(table.names[j]) for j in found)} ({listing(values, 5)}). "
        f"If they are different stocks, give <stock_column={names}>. "
        f"If they are versions of one, choose with <where={{{label!r}: {values[0]!r}}}>."
    )
