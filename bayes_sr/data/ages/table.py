"""At-age values from one table, with a row for each age, or for each year and age."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.ages.inputs import Inputs, Span, Years, check_ages, chosen_years, meaning, parse_age
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.layout import Recogniser, names_a_summary
from bayes_sr.data.formats.numbers import MISSING
from bayes_sr.data.formats.reshaping import by_name, telling_apart
from bayes_sr.data.formats.table import Table, stock_names
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind
from bayes_sr.words import listing

STRUCTURE = {
    "age": frozenset({"age", "ages", "ageclass", "agegroup", "ageyears", "ageyr", "agewr"}),
    "year": headers.YEAR - headers.BROOD_YEAR,
    "plus_group": frozenset({"plusgroup", "plus", "plusgp"}),
    "fbar_min": frozenset({"fbarmin", "minfbar"}),
    "fbar_max": frozenset({"fbarmax", "maxfbar"}),
}
_STOCK_NUMBERS = {"numbers", "abundance", "stockn", "stocknumbers", "natage", "naa", "numbersatage"}
"""Not a plain n, which beside weights and maturity is as often the size of a sample."""
_FLAG = "<read_ages.columns=>"
_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "+"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n"}
NO_YEARS = Kind("no_years", "The life history has no years", reach=0.1, remedy="Leave out <years=>.")


def recogniser(by_hand: Mapping[str, str]) -> Recogniser:
    chosen = {headers.folded(name) for name in by_hand.values()}

    def recognise(row: Row) -> int:
        labels = [cell for cell in row if isinstance(cell, str) and cell[:1] and not cell[0].isdigit()]
        aged = any(headers.parse(label).key in STRUCTURE["age"] for label in labels)
        named = sum(headers.folded(label) in chosen for label in labels)
        named += any(headers.folded(label) in ("slot", "qname") for label in labels)
        return aged + named + len({meaning(label) for label in labels} - {None})

    return recognise


class AgeTable:
    """A table whose columns have been identified, from which each stock's inputs can be taken."""

    def __init__(self, table: Table, by_hand: Mapping[str, str]) -> None:
        if not by_hand:
            table = _wide(table)
        self.table = table
        self.columns = _identify(table, by_hand)
        self._numbers: dict[str, tuple[Array, np.ndarray]] = {}
        self._ages = table.text(self.columns["age"])
        self._plus = table.text(self.columns["plus_group"]) if "plus_group" in self.columns else None
        used = [j for name, j in self.columns.items() if name != "stock"]
        rows = np.flatnonzero(table.broken_rows() | ~np.all([table.is_missing(j) for j in used], axis=0))
        totals = [row for row in rows.tolist() if self._is_total(row)]
        if totals:
            table.note(f"ignored {listing(map(table.place, totals))} (over all ages)")
            rows = np.setdiff1d(rows, totals)
        self.stocks: dict[str | None, Positions] = {None: rows}
        if "stock" in self.columns:
            names = stock_names(table, self.columns["stock"])
            self._refuse(rows, names[rows] == "", lambda i: "the stock's name is blank. Fill it in.")
            groups: dict[str, list[int]] = {}
            for row in rows.tolist():
                groups.setdefault(names[row], []).append(row)
            self.stocks = {name: np.array(groups[name]) for name in sorted(groups)}

    def _is_total(self, row: int) -> bool:
        """Whether it is labelled so, or is the last row, with no age, and holds the sum of some column."""
        age = self._ages[row]
        if age[:1].isdigit():
            return False
        if names_a_summary(age) or age.lower() in ("all", "all ages"):
            return True
        if row != len(self.table) - 1 or parse_age(age):
            return False
        columns = [self.table.known(j) for j in range(len(self.table.labels))]
        return any(own[row] > 0 and np.isclose(own[row], np.nansum(own[:row]), rtol=0.005) for own in columns)

    def _refuse(self, rows: Positions, bad: np.ndarray, cause: Callable[[int], str]) -> None:
        if bad.any():
            row = int(rows[np.argmax(bad)])
            raise DataError(f"{self.table.origin}, {self.table.place(row)}: {cause(row)}")

    def _read(self, name: str, rows: Positions) -> Array:
        j = self.columns[name]
        if name not in self._numbers:
            self._numbers[name] = self.table.numbers(j)
        values, bad = self._numbers[name]
        self._refuse(rows, bad[rows], lambda i: self.table.not_a_number(j, i))
        return values[rows]

    def _whole(self, name: str, rows: Positions) -> np.ndarray:
        values = self._read(name, rows)
        bad = (values != np.round(values)) | (np.abs(values) > 1e6)
        self._refuse(rows, bad, lambda i: f"{name} is missing or not a whole number. Correct it.")
        return values.astype(np.int64)

    def inputs(self, stock: str | None, years: Years) -> Inputs:
        table = self.table
        rows = self.stocks[stock]
        origin = table.origin if stock is None else f"{table.origin}, stock {stock!r}"
        if not len(rows):
            raise DataError(f"{origin} has no rows of data.")
        self._refuse(rows, np.array([row in table.broken for row in rows.tolist()]), table.broken.__getitem__)
        findings = [finding for finding in table.findings if finding.stock in (None, stock)]
        used = None
        year = np.zeros(len(rows), np.int64)
        if "year" in self.columns:
            year = self._whole("year", rows)
            used = chosen_years(np.unique(year), years, origin, findings)
            rows = rows[np.isin(year, used)]
            year = np.searchsorted(used, year[np.isin(year, used)])
        elif isinstance(years, tuple):
            text = f"{origin} has no year column, so the choice of years has no effect."
            findings.append(NO_YEARS.finding(text))

        parsed = [parse_age(text) for text in self._ages[rows]]
        self._refuse(
            rows,
            np.array([found is None for found in parsed]),
            lambda i: f"{self._ages[i]!r} is not an age. Write a whole number, or 6+ for a plus group.",
        )
        age, marked = (np.array(part) for part in zip(*filter(None, parsed), strict=True))
        ages = np.unique(age).astype(np.int64)
        check_ages(ages, origin)
        grid = np.full((year.max() + 1, len(ages)), -1)
        cells, first = np.unique(year * len(ages) + age - ages[0], return_index=True)
        grid.flat[cells] = rows[first]
        self._refuse(
            rows,
            grid[year, age - ages[0]] != rows,
            lambda i: (
                f"age {self._ages[i]} is repeated. Keep one row for each age, or name the column that tells "
                f"the rows apart, as year=NAME or stock=NAME, with {_FLAG}.{self._other_keys()}"
            ),
        )
        if used is not None and (grid < 0).any():
            y, a = np.argwhere(grid < 0)[0]
            raise DataError(
                f"{origin}: there is no row for age {ages[a]} in {used[y]}. Add it, or choose years that "
                "have the same ages with <years=>."
            )

        names = [name for name in self.columns if name not in STRUCTURE and name != "stock"]
        values = {name: self._read(name, grid.ravel()).reshape(grid.shape) for name in names}
        if table.assessed:  # Among several stocks, one may lack a quantity that another has.
            names = [name for name in names if not np.isnan(values[name]).all()]
            values = {name: values[name] for name in names}
        unused = [name for j, name in enumerate(table.names) if j not in self.columns.values()]
        numbers = table.numbers_at_age.get(stock or table.stem)
        counted = [j for j in table.having(_STOCK_NUMBERS) if table.names[j] in unused]
        if used is not None and len(counted) == 1:
            numbers = StockNumbers(used, table.numbers_if_any(counted[0])[grid])
            unused.remove(table.names[counted[0]])
        notes = list(table.notes)
        if unused:
            notes.append(f"columns not used: {listing(map(repr, unused))}")
        return Inputs(
            origin,
            ages,
            used,
            values,
            {name: table.names[self.columns[name]] for name in names},
            lambda _, y, a: f"{table.origin}, {table.place(grid[y, a])}",
            self._plus_group(rows, age, marked),
            self._fbar(rows, origin),
            notes,
            findings,
            numbers,
        )

    def _other_keys(self) -> str:
        """A sentence about other columns that tell repeated ages apart; empty if there are none."""
        keys = [j for name, j in self.columns.items() if name in ("stock", "year", "age")]
        others = (j for j in range(len(self.table.labels)) if j not in self.columns.values())
        found = [
            f"{self.table.names[j]!r} ({listing(pd.unique(self.table.text(j)), 5)})"
            for j in telling_apart(self.table, keys, others)
        ]
        if not found:
            return ""
        return f" The rows differ in {listing(found)}: join those, or choose with <read_ages.where=>."

    def _plus_group(self, rows: Positions, age: np.ndarray, marked: np.ndarray) -> bool | None:
        """Whether the oldest age is a plus group; None if the table does not say. `marked` ages have a +."""
        oldest = age == age.max()
        early = "only the oldest age can be a plus group. Remove the mark, or the older ages."
        self._refuse(rows, marked & ~oldest, lambda i: early)
        flags = self._plus
        if flags is None:
            return True if marked.any() else None
        words = np.array([word.lower() for word in flags[rows]])
        yes = np.isin(words, [*_YES, str(age.max())])
        no = np.isin(words, list(_NO))
        unclear = ~(yes | no | np.isin(words, list(MISSING)))
        self._refuse(rows, unclear, lambda i: f"plus_group is {flags[i]!r}. Write 1 or 0.")
        if not yes[oldest].any():
            self._refuse(rows, yes, lambda i: early)
        if yes[oldest].any() or marked.any():
            self._refuse(rows, no & oldest, lambda i: "this age is a plus group elsewhere. Make them agree.")
            return True
        return False if no.any() else None

    def _fbar(self, rows: Positions, origin: str) -> Span | None:
        ends = [self._read(name, rows) for name in ("fbar_min", "fbar_max") if name in self.columns]
        ends = [np.unique(end[~np.isnan(end)]) for end in ends]
        if not any(len(end) for end in ends):
            return None
        if [len(end) for end in ends] != [1, 1] or any(end[0] not in range(1000) for end in ends):
            raise DataError(f"{origin}: fbar_min and fbar_max must each hold one whole age. Correct them.")
        return int(ends[0][0]), int(ends[1][0])


def _wide(table: Table) -> Table:
    """FLR's long table, with a row for each slot, age and year, as a column for each slot."""
    ages = table.having(STRUCTURE["age"])
    years = table.having(STRUCTURE["year"])
    if len(ages) != 1 or any(map(meaning, table.labels)):
        return table
    aged = table.only(table.text(ages[0]) != "all")
    # One year says nothing about how F varies, so its F is used as given.
    years = [j for j in years if len(set(table.text(j))) > 1]
    keys = [*table.called(frozenset().union(*headers.STOCK))[:1], *years[:1], *ages]
    if not len(aged):
        return table
    wide = by_name(aged, keys, lambda names: len(set(map(meaning, names)) - {None}) > 2)
    return table if wide is aged else wide


def _identify(table: Table, by_hand: Mapping[str, str]) -> dict[str, int]:
    """The column of each quantity that the table has, and of age, year and stock."""
    columns = {name: table.named(label, _FLAG) for name, label in by_hand.items()}
    found: dict[str, list[int]] = {}
    for j, label in enumerate(table.labels):
        structural = next((name for name, keys in STRUCTURE.items() if table.keys[j] in keys), None)
        name = structural or meaning(label)
        if name and name not in columns and j not in columns.values():
            found.setdefault(name, []).append(j)
    tiers = map(table.called, headers.STOCK)
    stock = next(filter(None, tiers), None)
    if stock and "stock" not in columns:
        found["stock"] = [j for j in stock if j not in columns.values()]
    for name, candidates in found.items():
        if len(candidates) > 1:
            raise DataError(
                f"{table.origin}: more than one column could be {name}: "
                f"{listing(repr(table.names[j]) for j in candidates)}. "
                f"Choose one, as {name}=NAME, with {_FLAG}."
            )
        if candidates:
            columns[name] = candidates[0]
    if "age" not in columns:
        raise DataError(
            f"{table.origin}: found no column of ages among {listing(map(repr, table.names))}. Name it, as "
            f"age=NAME, with {_FLAG}. For year-by-age tables or VPA files, give the folder that holds them."
        )
    return columns
