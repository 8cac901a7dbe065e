"""One table by run year: which column is which, and the values in them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.names import Names
from bayes_sr.data.formats.reshaping import Where
from bayes_sr.data.formats.table import Table
from bayes_sr.data.runs.ages import COUNTED, EFFECTIVE, USUAL_SIZE, age_columns, shares
from bayes_sr.data.stocks.agreement import total_runs
from bayes_sr.data.stocks.extract import data_rows, years_in
from bayes_sr.data.stocks.flags import COMPLETE, caution_flagged, not_for_use
from bayes_sr.data.stocks.pairing import check_amounts, check_years
from bayes_sr.data.stocks.roles import Roles, absent, only, option, stock_tiers
from bayes_sr.data.stocks.series import Rows
from bayes_sr.errors import DataError, InputError
from bayes_sr.words import listing

COLUMNS = ["stock", "year", "spawners", "spawners_cv", "harvest", "harvest_cv"]
_KEYS = {
    "year": headers.YEAR | headers.RUN_YEAR | {"calendaryear"},
    "spawners": headers.SPAWNERS,
    "harvest": headers.HARVEST,
}
_RUN_KEYS = headers.RUN | headers.TOTAL | {"return", "returns", "totalreturn", "totalreturns"}


def recognise(row: Row) -> int:
    """How much a row looks like the header: the number of kinds of column that it names."""
    cells = [cell for cell in row if isinstance(cell, str)]
    keys = {headers.parse(cell).key for cell in cells}
    score = sum(not keys.isdisjoint(kind) for kind in (*_KEYS.values(), *headers.STOCK[:2]))
    if any("age" in cell.lower() for cell in cells):
        score += 1
    return score


def choose_columns(table: Table, by_hand: Mapping[str, str | None]) -> dict[str, int]:
    """The column of each role in `by_hand`: the one that the user named, or else one with a usual name."""
    chosen = {role: table.named(name, option(role)) for role, name in by_hand.items() if name is not None}
    for role in by_hand:
        if role in chosen:
            continue
        tiers = stock_tiers(table, []) if role == "stock_column" else [table.having(_KEYS[role])]
        candidates: list[int] = []
        for tier in tiers:
            candidates = [j for j in tier if j not in chosen.values() and "cv" not in table.labels[j].lower()]
            if candidates:
                break
        column = only(table, candidates, role)
        if column is not None:
            chosen[role] = column
        elif role == "harvest":
            chosen["run"] = _total_run(table, chosen["spawners"])
        elif role != "stock_column":
            raise absent(table, role)
    return chosen


def _total_run(table: Table, spawners: int) -> int:
    """For a table without a column of harvest."""
    found = total_runs(table, spawners) or total_runs(table, spawners, _RUN_KEYS)
    # One with a plain name but too few fish is still taken, so that the faulty row is pointed out.
    found = found or [j for j in table.having(headers.RUN - {"n"}) if table.is_numeric(j)]
    if len(found) != 1:
        raise DataError(
            f"{table.origin}: found no column of harvest. Name it with {option('harvest')}, or head one "
            f"column 'Run' if it holds escapement and harvest together. The columns are "
            f"{listing(map(repr, table.names), 30)}."
        )
    return found[0]


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table, with its rows checked."""

    table: Table
    rows: Rows
    chosen: Mapping[str, int]
    """The column of each role: year, spawners, harvest or else run, and perhaps stock_column."""
    year: Array

    @classmethod
    def of(cls, table: Table, by_hand: Mapping[str, str | None], stock: Names, where: Where) -> "Sheet":
        """Find the columns and check the years. `by_hand` maps each role to the user's column, or None."""
        chosen = choose_columns(table, by_hand)
        if by_hand["year"] is None and table.keys[chosen["year"]] in headers.BROOD_YEAR:
            raise DataError(
                f"{table.origin}: the years are brood years, so this is a brood table. "
                "Read it with read_stocks."
            )
        # A second table, of ages, has no counts.
        spawners = chosen.get("spawners", chosen["year"])
        harvest = chosen.get("harvest", chosen.get("run", chosen["year"]))
        roles = Roles(chosen.get("stock_column"), chosen["year"], spawners, harvest, age_columns(table))
        rows = data_rows(table, roles, stock, skip_bad=False)
        rows.refuse(table.broken_rows(), table.broken.__getitem__)
        year = years_in(table, chosen["year"], rows)
        for column, unwanted in not_for_use(table, [*(where or ()), *COMPLETE]).items():
            caution_flagged(rows, column, unwanted & ~np.isnan(year), year)
            rows.live &= ~unwanted
        check_years(rows, year)
        return cls(table, rows, chosen, year)

    def amounts(self, j: int) -> Array:
        """The numbers in column `j`, NaN where blank. Text and negative numbers are refused."""
        values, bad = self.table.numbers(j)
        self.rows.refuse(bad, lambda i: self.table.not_a_number(j, i))
        check_amounts(self.rows, self.year, values, repr(self.table.names[j]))
        return values

    def harvest(self, spawners: Array) -> Array:
        """As the table gives it, or else the run less the escapement."""
        if "harvest" in self.chosen:
            return self.amounts(self.chosen["harvest"])
        name = self.table.names[self.chosen["run"]]
        run = self.amounts(self.chosen["run"])
        self.rows.refuse(
            (run > 0) & (run < 0.995 * spawners),
            lambda i: (
                f"{name!r} is {run[i]:,.10g}, which is less than that year's escapement of "
                f"{spawners[i]:,.10g}. Correct one of them, or leave the run blank if it is unknown."
            ),
        )
        self.table.note(f"harvest = {name!r} less the escapement, and unknown if either is")
        return np.where(run > 0, np.maximum(run - spawners, 0), np.nan)

    def frame(self, columns: Mapping[str, object] | pd.DataFrame) -> pd.DataFrame:
        """`stock`, `year` and these columns, for the rows that are in use."""
        names = np.array(self.rows.names, object)[self.rows.codes]
        every_row = pd.DataFrame({"stock": names, "year": self.year, **columns})
        return every_row[self.rows.live].astype({"year": np.int64})

    def further_columns(self) -> dict[str, Array]:
        """Its other columns of numbers, such as covariates. A cell that is not a number is NaN.

        Any that could be taken for a count, a CV, an age or a sample size is left behind, so that the
        table which is made from this one reads back in only one way.
        """
        table = self.table
        used = {*self.chosen.values(), *age_columns(table)}
        used.update(table.having(frozenset().union(*_KEYS.values(), *headers.STOCK, headers.RECRUITS)))
        used.update(table.called(frozenset(EFFECTIVE | COUNTED)))
        found = {}
        for j, name in enumerate(table.names):
            label = headers.folded(table.labels[j])
            is_cv = label.startswith("cv") or label.endswith("cv")
            if j not in used and label and not is_cv and table.is_numeric(j):
                values, bad = table.numbers(j)
                found[name] = np.where(bad, np.nan, values)
        return found

    def labels(self, but: Collection[str]) -> dict[str, np.ndarray]:
        """With several stocks, the columns of text, such as a region."""
        table = self.table
        live = np.flatnonzero(self.rows.live)
        stocks = self.rows.codes[live].astype(object)
        found = {}
        for j, name in enumerate(table.names):
            if len(set(stocks)) < 2 or j in self.chosen.values() or name in (*but, "recruits"):
                continue
            values = pd.Series(table.typed_by_stock(j, live, stocks))
            is_text = not pd.api.types.is_numeric_dtype(values) and values.notna().any()
            # A covariate with a stray word in it is still numbers, but areas 4.1 and 4.10 are not.
            if is_text and (not table.is_numeric(j) or values.groupby(stocks).nunique().max() == 1):
                found[name] = values.set_axis(live).reindex(range(len(table))).to_numpy(object)
        return found

    def _sample_sizes(self, age_ess: float | str | None) -> tuple[Array, str]:
        """Each row's effective size of its age sample, NaN where not given, and the words for its source."""
        table = self.table
        if isinstance(age_ess, str):
            named = table.named(age_ess, option("age_ess"))
            return self.amounts(named), repr(table.names[named])
        if age_ess is not None:
            if not isinstance(age_ess, int | float | np.number) or not 0 < age_ess < np.inf:
                raise InputError(f"`age_ess` must be a positive number or a column's name; got {age_ess!r}.")
            return np.full(len(table), float(age_ess)), f"{age_ess:g}"

        candidates = table.called(frozenset(EFFECTIVE)) or table.called(frozenset(COUNTED))
        column = only(table, [j for j in candidates if j != self.chosen.get("run")], "age_ess")
        if column is None:
            return np.full(len(table), np.nan), f"at most {USUAL_SIZE:g}"
        sizes = self.amounts(column)
        label = repr(table.names[column])
        if headers.folded(table.labels[column]) in COUNTED:
            # Fish are not sampled independently.
            return np.minimum(sizes, USUAL_SIZE), f"{label}, or {USUAL_SIZE:g} if that is less"
        return sizes, label

    def ages(self, age_ess: float | str | None) -> pd.DataFrame | None:
        """`stock`, `year`, the shares `age_N` and `age_ess`; None if the table has no columns of ages."""
        table = self.table
        columns = age_columns(table)
        if not columns:
            return None
        sizes, size_words = self._sample_sizes(age_ess)
        names = listing((table.names[j] for j in columns), 20)
        table.note(f"ages from {names}, with an effective sample size of {size_words}")
        by_class = np.column_stack([self.amounts(j) for j in columns])
        ages = list(columns.values())
        # It goes by the columns, because `attrs` do not survive a CSV file.
        read_before = {*COLUMNS, *(f"age_{age}" for age in ages), "age_ess"} <= set(table.names)
        return self.frame(shares(by_class, ages, sizes, self.rows, self.year, read_before))
