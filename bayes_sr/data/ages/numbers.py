"""Numbers at age, from which a projection starts."""

from collections.abc import Mapping
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.inputs import parse_age
from bayes_sr.data.ages.year_by_age import read_wide, recognise_wide
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import DataError
from bayes_sr.words import listing, spans

NumbersAtAge: TypeAlias = ArrayLike | Mapping[int, float] | Source
_NUMBERS = {"n", "number", "numbers", "abundance", "stockn", "stock", "natage", "numbersatage", "nat", "at"}


def _recognise(row: Row) -> int:
    keys = {headers.parse(str(cell)).key for cell in row}
    return max(("age" in keys) + bool(keys & _NUMBERS) + bool(keys & headers.YEAR), recognise_wide(row))


def _by_year(source: Source) -> tuple[str, pd.DataFrame, tuple[int, ...]]:
    """A table's origin, its numbers over (year, age), and the years whose recruits were not estimated.

    The year is NaN if the table has none.
    """
    table = open_table(source, _recognise, view="numbers")
    ages = table.having({"age"})
    years = table.having(headers.YEAR)
    counts = [j for j in table.having(_NUMBERS) if table.is_numeric(j)]
    if not (ages and counts):
        wide = read_wide(source, None, None)
        return wide.origin, pd.DataFrame(wide.values, wide.years, wide.ages), ()
    table.refuse_broken()
    if len(counts) > 1:
        raise DataError(
            f"{table.origin}: {listing(table.names[j] for j in counts)} could each be the numbers. Keep one."
        )
    columns = []
    for j in (counts[0], *years[:1]):
        values, bad = table.numbers(j)
        if bad.any():
            row = int(bad.argmax())
            raise DataError(f"{table.origin}, {table.place(row)}: {table.not_a_number(j, row)}")
        columns.append(values)
    year = columns[1] if years else np.full(len(table), np.nan)
    age = _ages(table.origin, table.text(ages[0]).tolist())
    index = pd.MultiIndex.from_arrays([year, age])
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        raise DataError(f"{table.origin}, {table.place(row)}: the age is repeated. Keep one row.")
    not_estimated = tuple(year for own in table.assessments.values() for year in own.not_estimated)
    return table.origin, pd.Series(columns[0], index).unstack(), not_estimated


def _ages(origin: str, labels: list[object]) -> list[int]:
    parsed = [parse_age(str(label).removesuffix(".0")) for label in labels]
    if None in parsed:
        raise DataError(
            f"{origin}: {labels[parsed.index(None)]!r} is not an age. Give one number for each age."
        )
    return [age for age, _ in filter(None, parsed)]


class GivenNumbers(NamedTuple):
    values: Array
    """One for each age. The youngest is 0 if it is missing."""
    year: int | None
    by_year: StockNumbers | None
    """Those of every year, if they were given in a table by year."""


def numbers_at_age(given: NumbersAtAge, ages: Integers, year: int | None) -> GivenNumbers:
    """The numbers at these ages. From a table by year: those of `year`, or else of its last."""
    origin = "`numbers`"
    by_year = None
    if isinstance(given, str | PathLike | pd.DataFrame):
        origin, frame, not_estimated = _by_year(given)
        frame = frame.dropna(how="all")
        if len(frame) and frame.index.notna().all():
            if year is not None and year not in frame.index:
                raise DataError(
                    f"{origin} has no numbers for {year}, only for {spans(frame.index)}. "
                    "Start in one of those."
                )
            year = int(frame.index.max()) if year is None else year
            by_year = StockNumbers.of(frame.sort_index().sort_index(axis=1), not_estimated)
            frame = frame.loc[[year]]
            origin = f"{origin}, year {year}"
        given = frame.iloc[-1] if len(frame) else []
    labelled = isinstance(given, Mapping) or (isinstance(given, pd.Series) and not _by_position(given, ages))
    if labelled:
        series = pd.Series(given)
        series.index = _ages(origin, series.index.tolist())
        if sorted(series.index) != ages.tolist():
            raise DataError(
                f"{origin} has ages {spans(series.index)}, but the life history has ages {spans(ages)}. "
                "Give one number for each of those, adding any older fish to the last."
            )
        given = series.sort_index()
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{origin} must be numbers, one for each age; got {given!r:.80}.") from None
    if values.shape != ages.shape:
        raise DataError(
            f"{origin} has {values.size} values, but the life history has {len(ages)} ages ({spans(ages)}). "
            "Give one number for each age."
        )
    if np.isnan(values[0]):  # The last year class is often not yet estimated.
        values[0] = 0.0
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        raise DataError(
            f"{origin}: the number at age {listing(ages[bad])} is missing, negative or infinite. Correct it."
        )
    if not values.any():
        raise DataError(f"{origin}: the number is 0 at every age, so there is no stock to project.")
    return GivenNumbers(values, year, by_year)


def _by_position(series: pd.Series, ages: Integers) -> bool:
    """Whether its index is only pandas' own count of the rows."""
    return (
        series.index.name is None
        and series.index.equals(pd.RangeIndex(len(ages)))
        and isinstance(series.index, pd.RangeIndex)
    )
