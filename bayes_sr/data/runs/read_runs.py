"""`read_runs`: escapement, harvest and ages by run year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.data.formats.table import Table
from bayes_sr.data.runs.ages import COUNTED, EFFECTIVE, USUAL_SIZE, age_columns, shares
from bayes_sr.data.stocks.extract import data_rows
from bayes_sr.data.stocks.pairing import check_amounts, check_years
from bayes_sr.data.stocks.roles import Roles, absent, only, option, stock_tiers
from bayes_sr.data.stocks.series import Names, Rows, as_names
from bayes_sr.data.stocks.shapes import one_stock_column
from bayes_sr.data.units import Units, checked, in_header, units_in, with_units
from bayes_sr.errors import DataError, InputError, RunYearData, whole_number
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.words import counted, listing, spans

COLUMNS = ["stock", "year", "spawners", "spawners_cv", "harvest", "harvest_cv"]
LEAST_CV = 0.01
_KEYS = {
    "year": headers.YEAR | {"runyear", "returnyear", "calendaryear"},
    "spawners": headers.SPAWNERS,
    "harvest": headers.HARVEST,
}


def _recognise(row: Row) -> int:
    """How much a row looks like the header: the number of kinds of column that it names."""
    cells = [cell for cell in row if isinstance(cell, str)]
    keys = {headers.parse(cell).key for cell in cells}
    score = sum(not keys.isdisjoint(kind) for kind in (*_KEYS.values(), *headers.STOCK[:2]))
    if any("age" in cell.lower() for cell in cells):
        score += 1
    return score


def _choose_columns(table: Table, by_hand: Mapping[str, str | None]) -> dict[str, int]:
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
        elif role != "stock_column":
            raise absent(table, role)
    return chosen


@dataclass(frozen=True, eq=False)
class _Sheet:
    """One table, with its rows checked."""

    table: Table
    rows: Rows
    chosen: Mapping[str, int]
    """The column of each role: year, spawners, harvest and perhaps stock_column."""
    year: Array

    @classmethod
    def of(cls, table: Table, by_hand: Mapping[str, str | None], stock: Names) -> "_Sheet":
        """Find the columns and check the years. `by_hand` maps each role to the user's column, or None."""
        chosen = _choose_columns(table, by_hand)
        if by_hand["year"] is None and table.keys[chosen["year"]] in headers.BROOD_YEAR:
            raise DataError(
                f"{table.origin}: the years are brood years, so this is a brood table. "
                "Read it with read_stocks."
            )
        # A second table, of ages, has no counts.
        spawners = chosen.get("spawners", chosen["year"])
        harvest = chosen.get("harvest", chosen["year"])
        roles = Roles(chosen.get("stock_column"), chosen["year"], spawners, harvest, age_columns(table))
        rows = data_rows(table, roles, stock, skip_bad=False)
        rows.refuse(table.broken_rows(), table.broken.__getitem__)
        year, bad = table.numbers(chosen["year"])
        rows.refuse(bad, lambda i: table.not_a_number(chosen["year"], i))
        check_years(rows, year)
        return cls(table, rows, chosen, year)

    def amounts(self, j: int) -> Array:
        """The numbers in column `j`, NaN where blank. Text and negative numbers are refused."""
        values, bad = self.table.numbers(j)
        self.rows.refuse(bad, lambda i: self.table.not_a_number(j, i))
        check_amounts(self.rows, self.year, values, repr(self.table.names[j]))
        return values

    def frame(self, columns: Mapping[str, object] | pd.DataFrame) -> pd.DataFrame:
        """`stock`, `year` and these columns, for the rows that are in use."""
        names = np.array(self.rows.names, object)[self.rows.codes]
        every_row = pd.DataFrame({"stock": names, "year": self.year, **columns})
        return every_row[self.rows.live].astype({"year": np.int64})

    def _cv_column(self, role: str, named: str | None) -> int | None:
        """The column of CVs for "spawners" or "harvest".

        It is the one `named`, or one called after the counts, or a plain `CV` just to the right of them.
        """
        table = self.table
        if named is not None:
            return table.named(named, option(f"{role}_cv"))
        j = self.chosen[role]
        labels = [headers.folded(label) for label in table.labels]
        stems = {*_KEYS[role], table.keys[j], labels[j]}
        wanted = {word for stem in stems for word in (f"{stem}cv", f"cv{stem}", f"cvof{stem}")}
        candidates = [i for i, label in enumerate(labels) if label in wanted]
        if not candidates and j + 1 < len(labels) and labels[j + 1] == "cv":
            candidates = [j + 1]
        return only(table, candidates, f"{role}_cv")

    def cv(self, role: str, given: float | str | None, counts: Array) -> Array:
        """Each row's CV of the `counts` of "spawners" or "harvest". `given` is a CV or a column's name."""
        table = self.table
        name = f"{role}_cv"
        count_name = table.names[self.chosen[role]]
        positive = counts > 0
        ask = f"Give one value for all years, such as 0.2, or a column's name, with {option(name)}."

        if given is None or isinstance(given, str):
            column = self._cv_column(role, given)
            if column is None:
                if positive[self.rows.live].any():
                    raise DataError(
                        f"{table.origin} does not say how well {count_name!r} is known: it has no CV. {ask}"
                    )
                return np.full(len(table), np.nan)
            values = self.amounts(column)
            if "%" in table.labels[column]:
                values = values / 100
                table.note(f"{name} = {table.names[column]!r} / 100")
            else:
                table.note(f"{name} = {table.names[column]!r}")
        else:
            is_number = isinstance(given, int | float | np.number) and not isinstance(given, bool)
            if not is_number or not 0 <= given <= 3:
                raise InputError(
                    f"`{name}` must be a share, such as 0.2 for 20%, or a column's name; got {given!r}."
                )
            values = np.full(len(table), float(given))
            table.note(f"{name} = {given:g}")

        self.rows.refuse(
            positive & np.isnan(values), lambda i: f"{count_name!r} has no CV. Fill it in. {ask}"
        )
        self.rows.refuse(
            positive & (values > 3), lambda i: f"the CV is {values[i]:g}. Give it as a share: 0.2 for 20%."
        )
        self.rows.caution(
            "exact_count",
            positive & (values < LEAST_CV),
            self.year,
            f"no count is exact, so {name} was raised to {LEAST_CV}",
        )
        return np.maximum(values, LEAST_CV)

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
        column = only(table, candidates, "age_ess")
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


def read_runs(
    source: Source,
    stock: Names = None,
    *,
    spawners_cv: float | str | None = None,
    harvest_cv: float | str | None = None,
    age_samples: Source | None = None,
    age_ess: float | str | None = None,
    return_age: int | None = None,
    spawners: str | None = None,
    harvest: str | None = None,
    year: str | None = None,
    stock_column: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Missing = None,
    where: Where = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read escapement, harvest and ages by the year in which the fish return.

    Parameters
    ----------
    source
        A text table, an Excel workbook, R data or a DataFrame, with a row for each run year. A blank count
        is unknown, and a harvest of 0 is none. Ages may be counts, percentages or proportions.
    stock
        The stock or stocks to keep. If the table has no stock column, the name to give its one stock.
    spawners_cv, harvest_cv
        One CV for all years, such as 0.2, or a column's name. Needed unless the table has them.
    age_samples
        A second table, with the ages by year.
    age_ess
        What each year's age sample is worth, in independent fish: a number or a column's name. By default
        it is 100, or the count if that is less.
    return_age
        The one age at which all fish return, for a table without ages.
    spawners, harvest, year, stock_column
        Columns' names, where the usual ones are absent or ambiguous. Several columns may name the stock
        together.
    sheet, decimal, encoding
        As in `read_stocks`: a workbook's sheet, the decimal mark, and the encoding of text.
    missing, where
        As in `read_stocks`: codes that stand for a missing value, and the values of the rows to keep.
    units
        A label for the report, where the headers state none: {"spawners": "fish"}.

    Returns
    -------
    A DataFrame of `stock`, `year`, `spawners`, `spawners_cv`, `harvest`, `harvest_cv`, the shares `age_N`,
    and `age_ess`, sorted by stock and year, to give to `fit_runs` or `assess`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> runs = bsr.read_runs(bsr.example_file("runs"))
    >>> runs[["year", "spawners", "harvest", "age_4", "age_5", "age_6"]].head(2)
       year  spawners  harvest  age_4  age_5  age_6
    0  1990   45370.0  17559.0   0.33   0.51   0.16
    1  1991   21484.0  26338.0   0.37   0.46   0.17
    """
    stock_columns = [] if stock_column is None else as_names(stock_column)
    table = open_table(source, _recognise, sheet, decimal, encoding)
    table = filtered(table, missing, where)
    table, joined_column = one_stock_column(table, stock_columns)
    by_hand = {"year": year, "spawners": spawners, "harvest": harvest, "stock_column": joined_column}
    main = _Sheet.of(table, by_hand, stock)
    used = [f"{role.removesuffix('_column')} = {table.names[j]!r}" for role, j in main.chosen.items()]
    table.note(", ".join(used))
    frame = _counts(main, spawners_cv, harvest_cv)

    sheets = [main]
    if age_samples is not None:
        age_table = open_table(age_samples, _recognise, None, decimal, encoding)
        sheets.append(_age_sheet(age_table, by_hand, stock_columns, missing, where))
    frame = _with_ages(frame, sheets[-1], age_ess, return_age, second_table=age_samples is not None)
    frame = frame.sort_values(["stock", "year"], ignore_index=True)
    n_stocks = frame["stock"].nunique()
    table.note(f"{counted(len(frame), 'run year')} in {counted(n_stocks, 'stock')}")

    findings = []
    for one in sheets:
        findings += [*one.rows.findings, *one.table.all_findings()]
    if n_stocks == 1:
        findings = list(about(None, None, findings))
    if findings_of(source) and is_runs(source):
        # A table that this function made has nothing new to say of how it was read.
        findings = [finding for finding in findings if finding.status != "pass"]

    given_units = checked(units)
    earlier_units = units_in(source) if isinstance(source, pd.DataFrame) else Units()
    header_unit = in_header(table.labels[main.chosen["spawners"]])
    unit = given_units.get("spawners") or header_unit or earlier_units.spawners
    with_units(frame, Units(unit, unit)._replace(**given_units))
    announce(findings)
    return with_findings(frame, [*findings_of(source), *findings])


def _counts(sheet: _Sheet, spawners_cv: float | str | None, harvest_cv: float | str | None) -> pd.DataFrame:
    """The table's escapement and harvest with their CVs, as the `COLUMNS`."""
    spawners = sheet.amounts(sheet.chosen["spawners"])
    harvest = sheet.amounts(sheet.chosen["harvest"])
    sheet.rows.caution(
        "unusable_years", spawners == 0, sheet.year, "an escapement of 0 is taken as not counted"
    )
    spawners = np.where(spawners > 0, spawners, np.nan)
    columns = {
        "spawners": spawners,
        "spawners_cv": sheet.cv("spawners", spawners_cv, spawners),
        "harvest": harvest,
        "harvest_cv": sheet.cv("harvest", harvest_cv, harvest),
    }
    frame = sheet.frame(columns)[COLUMNS]
    if frame.empty:
        raise DataError(f"{sheet.table.origin} has no rows of data.")
    return frame


def _age_sheet(
    table: Table,
    by_hand: Mapping[str, str | None],
    stock_columns: Sequence[str],
    missing: Missing,
    where: Where,
) -> _Sheet:
    """The second table, of ages. The user's choices of columns and rows apply if it has those columns."""
    where = {name: value for name, value in (where or {}).items() if name in table.names}
    table = filtered(table, missing, where)
    if not set(stock_columns) <= set(table.names):
        stock_columns = []
    table, _ = one_stock_column(table, stock_columns)
    named = {}
    for role in ("year", "stock_column"):
        named[role] = by_hand[role] if by_hand[role] in table.names else None
    return _Sheet.of(table, named, None)


def _with_ages(
    frame: pd.DataFrame,
    sheet: _Sheet,
    age_ess: float | str | None,
    return_age: int | None,
    second_table: bool,
) -> pd.DataFrame:
    """The counts in `frame`, joined by stock and year to the age shares in `sheet`."""
    table = sheet.table
    ages = sheet.ages(age_ess)
    if ages is None:
        return _with_one_age(frame, table, return_age, second_table)
    if return_age is not None:
        raise DataError(f"{table.origin} has ages of its own, so leave out {option('return_age')}.")

    # One stock's counts go with one stock's ages, whatever each table calls it.
    names_stocks = "stock_column" in sheet.chosen
    ages_of_one_stock = not names_stocks or ages["stock"].nunique() == 1
    if second_table and frame["stock"].nunique() == 1 and ages_of_one_stock:
        stock = frame["stock"].iloc[0]
        if names_stocks and ages["stock"].iloc[0] != stock:
            table.note(f"the ages of {ages['stock'].iloc[0]!r} are used for {stock!r}")
        ages = ages.assign(stock=stock)

    ages = ages[ages["stock"].isin(frame["stock"])]
    sampled = ages.filter(regex=r"^age_\d").notna().any(axis=1)
    never_sampled = sorted(set(frame["stock"]) - set(ages["stock"][sampled]))
    if never_sampled:
        raise DataError(
            f"{table.origin} has no age sample for {listing(never_sampled)} in any year. "
            "Add one, under that name."
        )
    merged = frame.merge(ages, "outer", ["stock", "year"], indicator=True)
    only_ages = merged.pop("_merge") == "right_only"
    if only_ages.any():
        table.note(f"{spans(merged['year'][only_ages])} have ages but no counts")
    return merged.fillna({"age_ess": 0.0})


def _with_one_age(
    frame: pd.DataFrame, table: Table, return_age: int | None, second_table: bool
) -> pd.DataFrame:
    """The counts of a table without ages, with all fish at `return_age`, or at 2 as for pink salmon."""
    since_first = frame.groupby("stock")["year"].transform(lambda years: years - years.min())
    every_other_year = (since_first % 2 == 0).all()
    if second_table or (return_age is None and not every_other_year):
        raise DataError(
            f"{table.origin} has no columns of ages, such as 'age_4' or '1.2'. "
            f"Give a table of them with {option('age_samples')}, "
            f"or the one age at which all fish return with {option('return_age')}."
        )
    if return_age is None:
        return_age = 2
        meaning = (
            f"{table.origin}: there are no ages, and the runs are two years apart, "
            "so all fish are taken to return at age 2."
        )
        fix = "Unless they are pink salmon, give <return_age=>."
        table.findings.append(Finding("return_age", "note", meaning, fix=fix))
    age = whole_number("return_age", return_age, 1)
    return frame.assign(**{f"age_{age}": 1.0, "age_ess": 0.0})


def either_table(by_brood: Callable[[], pd.DataFrame], by_run: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Read by brood year, unless the table shows itself to be by run year."""
    try:
        return by_brood()
    except RunYearData as sign:
        try:
            return by_run()
        except DataError as error:
            raise DataError(
                f"{error} It was taken for a table by run year: {sign.why}. "
                "If it has a column of recruits, name that with --recruits (recruits=)."
            ) from None


def is_runs(source: object) -> bool:
    """Whether it is a DataFrame such as `read_runs` makes."""
    return (
        isinstance(source, pd.DataFrame)
        and {"spawners", "harvest", "harvest_cv"} <= set(source)
        and "recruits" not in source
    )
