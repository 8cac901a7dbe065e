"""`read_runs`: escapement, harvest and ages by run year."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.data.formats.table import Table
from bayes_sr.data.runs.cvs import count_cvs
from bayes_sr.data.runs.sheet import COLUMNS, Sheet, recognise
from bayes_sr.data.stocks.pairing import UNUSABLE_YEARS
from bayes_sr.data.stocks.roles import option
from bayes_sr.data.stocks.shapes import one_stock_column
from bayes_sr.data.units import Units, checked, in_header, units_in, with_units
from bayes_sr.errors import DataError, RunYearData, whole_number
from bayes_sr.findings import Kind, about
from bayes_sr.messages import announce
from bayes_sr.words import counted, listing, spans

RETURN_AGE = Kind("return_age", severity="note")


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
        is unknown, and a harvest of 0 is none. The total run may stand in place of the harvest. Ages may be
        counts, percentages or proportions.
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
    `age_ess` and any other columns of numbers, sorted by stock and year, to give to `fit_runs` or `assess`.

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
    table = open_table(source, recognise, sheet, decimal, encoding)
    table = filtered(table, missing, where)
    table, joined_column = one_stock_column(table, stock_columns)
    by_hand = {"year": year, "spawners": spawners, "harvest": harvest, "stock_column": joined_column}
    main = Sheet.of(table, by_hand, stock, where)
    used = [f"{role.removesuffix('_column')} = {table.names[j]!r}" for role, j in main.chosen.items()]
    table.note(", ".join(used))
    frame = _counts(main, spawners_cv, harvest_cv)

    sheets = [main]
    if age_samples is not None:
        age_table = open_table(age_samples, recognise, None, decimal, encoding)
        sheets.append(_age_sheet(age_table, by_hand, stock_columns, missing, where))
    frame = _with_ages(frame, sheets[-1], age_ess, return_age, second_table=age_samples is not None)
    frame = frame.merge(
        main.frame(main.further_columns() | main.labels(but=frame.columns)), "left", ["stock", "year"]
    )
    frame = frame.sort_values(["stock", "year"], ignore_index=True)
    n_stocks = frame["stock"].nunique()
    size = f"{counted(len(frame), 'run year')} in {counted(n_stocks, 'stock')}"
    if frame["spawners"].isna().any():
        size += f", {frame['spawners'].count():,} with a counted escapement"
    table.note(size)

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


def _counts(sheet: Sheet, spawners_cv: float | str | None, harvest_cv: float | str | None) -> pd.DataFrame:
    """The table's escapement and harvest with their CVs, as the `COLUMNS`."""
    spawners = sheet.amounts(sheet.chosen["spawners"])
    sheet.rows.caution(
        UNUSABLE_YEARS, spawners == 0, sheet.year, "an escapement of 0 is taken as not counted"
    )
    spawners = np.where(spawners > 0, spawners, np.nan)
    counts = {"spawners": spawners, "harvest": sheet.harvest(spawners)}
    cvs = count_cvs(sheet, counts, {"spawners": spawners_cv, "harvest": harvest_cv})
    columns = counts | {f"{role}_cv": cv for role, cv in cvs.items()}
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
) -> Sheet:
    """The second table, of ages. The user's choices of columns and rows apply if it has those columns."""
    where = {name: value for name, value in (where or {}).items() if name in table.names}
    table = filtered(table, missing, where)
    if not set(stock_columns) <= set(table.names):
        stock_columns = []
    table, _ = one_stock_column(table, stock_columns)
    named = {}
    for role in ("year", "stock_column"):
        named[role] = by_hand[role] if by_hand[role] in table.names else None
    return Sheet.of(table, named, None, where)


def _with_ages(
    frame: pd.DataFrame,
    sheet: Sheet,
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
        table.findings.append(RETURN_AGE.finding(meaning, fix=fix))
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
                f"{error.marked} It was taken for a table by run year: {sign.why}. "
                "If it has a column of recruits, name that with <recruits=>."
            ) from None


def is_runs(source: object) -> bool:
    """Whether it is a DataFrame such as `read_runs` makes."""
    return (
        isinstance(source, pd.DataFrame)
        and {"spawners", "harvest", "harvest_cv"} <= set(source)
        and "recruits" not in source
    )
