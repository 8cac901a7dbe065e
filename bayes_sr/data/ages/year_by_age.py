"""One quantity by year and age, from a TAF table or a VPA (Lowestoft) file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.arrays import Array
from bayes_sr.data.ages.inputs import check_ages, parse_age
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row, check_shape
from bayes_sr.data.formats.numbers import is_year, readings
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, filtered
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE, READING
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

_SEASONS = frozenset({"season", "seas", "step", "quarter", "half", "halfyear", "semester"})
EXTRA_COLUMNS = Kind(
    "extra_columns", "More columns than ages", reach=0.5, effect=ASSUMED, action=CHECK_THE_FILE
)


@dataclass(frozen=True)
class Matrix:
    """Values of (year, age), both in rising order."""

    origin: str
    years: NDArray[np.int64]
    ages: NDArray[np.int64]
    values: Array
    plus: bool = False
    """Whether the oldest age is marked as a plus group."""
    any_age: bool = False
    """Whether the file gives one value for all ages."""
    findings: Sequence[Finding] = ()
    seasons: Array | None = None
    """Over (year, season, age), if the table has seasons. `values` are then those of the first."""


def recognise_wide(row: Row) -> int:
    """A header has a run of consecutive ages or years."""
    labels = [str(cell).lstrip("X") for cell in row if cell != ""]
    keyed = any(headers.parse(label).key in headers.YEAR | {"age"} for label in labels)
    numbers = [
        int(label) if label.isdigit() and is_year(label) else (parse_age(label) or [-9])[0]
        for label in labels
    ]
    run = sorted(number for number in numbers if number >= 0)
    consecutive = len(run) >= max(2, len(labels) - 1) and run == list(range(run[0], run[0] + len(run)))
    return 2 * (consecutive or (keyed and len(run) > 1)) + keyed


def read_wide(source: Source, decimal: str | None, encoding: str | None, missing: Missing = None) -> Matrix:
    """A table with a row for each year and a column for each age, or the other way round."""
    table = filtered(open_table(source, recognise_wide, None, decimal, encoding), missing, None)
    origin = table.origin
    table.refuse_broken()
    side = next(iter(table.having(headers.YEAR | {"age"})), 0)
    season = next(iter(table.called(_SEASONS)), None)
    others = [j for j in range(len(table.labels)) if j not in (side, season)]
    columns = []
    for j in others:
        values, bad = table.numbers(j)
        if bad.any():
            row = int(np.argmax(bad))
            raise DataError(f"{origin}, {table.place(row)}: {table.not_a_number(j, row)}")
        columns.append(values)
    year_labels = table.text(side).tolist()
    age_labels = [table.labels[j] for j in others]
    grid = np.array(columns).T
    if age_labels and all(is_year(label.lstrip("X")) for label in age_labels):
        # The years run across the top, and the ages down the side.
        year_labels = [label.lstrip("X") for label in age_labels]
        age_labels = table.text(side).tolist()
        grid = grid.T
    remedy = "The table needs a column of years and a column for each age, headed 1, 2, ... or 6+."
    years = [readings(text)[0] for text in year_labels]
    for text, year in zip(year_labels, years, strict=True):
        if year is None or not year.is_integer() or abs(year) > 1e6:
            raise DataError(f"{origin}: {text!r} is not a year. {remedy}")
    parsed = [parse_age(text) for text in age_labels]
    if None in parsed or not parsed:
        label = age_labels[parsed.index(None)] if parsed else ""
        raise DataError(f"{origin}: {label!r} is not an age. {remedy}")
    ages, marked = (np.array(part) for part in zip(*filter(None, parsed), strict=True))
    whole = np.array(years).astype(np.int64)
    seasons = None
    if season is not None and len(whole) == len(table):
        index = pd.MultiIndex.from_arrays([whole, pd.factorize(table.text(season))[0]])
        if index.has_duplicates or len(index) != np.prod(index.levshape):
            raise DataError(
                f"{origin}: each year must have each of the seasons in {table.names[season]!r} once. "
                "Correct the rows."
            )
        by_year_and_season = grid[np.lexsort((index.codes[1], whole))]
        seasons = by_year_and_season.reshape(*index.levshape, -1)[..., np.argsort(ages)]
        whole, first_rows = np.unique(whole, return_index=True)
        grid = grid[first_rows]
    for what, labels in (("year", whole), ("age", ages)):
        distinct, counts = np.unique(labels, return_counts=True)
        if counts.max() > 1:
            raise DataError(f"{origin}: {what} {distinct[counts.argmax()]} is repeated. Keep one of them.")
    check_ages(np.sort(ages), origin)
    if marked[ages < ages.max()].any():
        raise DataError(f"{origin}: only the oldest age can be a plus group. Correct the header.")
    grid = grid[np.argsort(whole)][:, np.argsort(ages)]
    return Matrix(
        origin,
        np.sort(whole),
        np.sort(ages),
        grid,
        bool(marked.any()),
        findings=table.all_findings(),
        seasons=seasons,
    )


def _leading_numbers(line: str, decimal: str | None = None) -> list[float]:
    """The numbers on a line, up to any comment."""
    numbers = []
    for word in re.findall(r"[^\s;]+" if decimal == "," else r"[^\s,;]+", line):
        with_point, with_comma = readings(word)
        value = with_comma if decimal == "," else with_point
        if value is None:
            break
        numbers.append(value)
    return numbers


def _vpa_lines(text: str) -> tuple[int, list[tuple[int, str]]]:
    """A file's contents code (0 if free text stands there), and its numbered lines from the years on.

    The title is always the first line, even if it is blank.
    """
    lines = [(n, line) for n, line in list(enumerate(text.split("\n"), 1))[1:] if line.strip(" \t,;")]
    head = [_leading_numbers(line) for _, line in lines[:9]]
    dated = (i for i, numbers in enumerate(head[:6]) if len(numbers) > 1 and all(map(is_year, numbers[:2])))
    coded = next((i for i, numbers in enumerate(head[:5]) if numbers), 0)
    start = next(dated, coded + 1)
    before = head[start - 1][:2] if 0 < start <= len(head) else []
    code = int(before[-1]) if before and before[-1].is_integer() else 0
    return code, lines[start:]


def vpa_header(text: str) -> list[int] | None:
    """A VPA file's contents code, first and last year, first and last age, and format code."""
    code, lines = _vpa_lines(text[:20_000])
    head = [_leading_numbers(line) for _, line in lines[:3]]
    # A spreadsheet may have padded the header's lines with zeros.
    if len(head) < 3 or any(len(line) < n or any(line[n:]) for line, n in zip(head, (2, 2, 1), strict=True)):
        return None
    numbers = [code, *head[0][:2], *head[1][:2], head[2][0]]
    if not all(float(n).is_integer() for n in numbers):
        return None
    last_year = numbers[2]
    last_age = numbers[4]
    if last_age >= 1000 or (last_year == 0 and len(head[0]) != 2):
        return None
    return [int(n) for n in numbers]


def read_vpa(text: str, origin: str, header: list[int], decimal: str | None, missing: Missing) -> Matrix:
    """The values in the text of a VPA file, whose `header` is from `vpa_header`. -1 is a missing value."""
    _, first_year, last_year, first_age, last_age, form = header
    n_years = last_year - first_year + 1
    n_ages = last_age - first_age + 1
    if n_years < 1 or n_ages < 1 or first_age < 0:
        raise DataError(f"{origin}: lines 3 and 4 must give the first and last year, and age, in that order.")
    check_shape(origin, n_years, n_ages)
    shapes = {1: (n_years, n_ages), 2: (1, n_ages), 3: (1, 1), 5: (n_years, 1)}
    if form not in shapes:
        raise DataError(
            f"{origin}: the format code is {form}. It must be 1 (by year and age), 2 (by age), 3 (one value) "
            "or 5 (by year)."
        )
    height, width = shapes[form]
    lines = [(number, _leading_numbers(line, decimal)) for number, line in _vpa_lines(text)[1][3:]]
    lines = [(number, values) for number, values in lines if values]
    findings = []
    if (
        len(lines) == height
        and all(len(line) >= width for _, line in lines)
        and any(len(line) > width for _, line in lines)
    ):
        dated = [line[0] for _, line in lines] == list(range(first_year, last_year + 1))
        if (
            not dated
            and decimal is None
            and re.search(r"\d,\d\S*[ \t;]+\d", "\n".join(t for _, t in _vpa_lines(text)[1][3:]))
        ):
            raise DataError(f"{origin} seems to have decimal commas. Give <decimal=','>.")
        first = 1 if dated else 0
        lines = [(number, line[first : first + width]) for number, line in lines]
        problem = (
            f"{origin}: the rows have more columns than the header's ages {first_age}-{last_age} call for."
        )
        fix = "Check the ages in line 4."
        if dated:
            meaning = f"{problem} The first is the year, and is passed over."
            findings.append(EXTRA_COLUMNS.finding(meaning, fix=fix, minor=True))
        else:
            meaning = f"{problem} Those on the right are passed over."
            findings.append(EXTRA_COLUMNS.finding(meaning, fix=fix))
    values = [value for _, line in lines for value in line]
    # Long rows may be wrapped, but a year never ends in the middle of a line.
    ends = set(np.cumsum([len(line) for _, line in lines]).tolist())
    if len(values) != height * width or (width > 1 and not ends >= set(range(width, len(values), width))):
        odd = next((f", line {number}" for number, line in lines if len(line) != width), "")
        raise DataError(
            f"{origin}{odd}: years {first_year}-{last_year}, ages {first_age}-{last_age} and format "
            f"code {form} call for {height} row(s) of {width}, but there are {len(values)} numbers on "
            f"{len(lines)} line(s). Correct the header or the rows; "
            "for decimal commas, give <decimal=','>."
        )
    grid = np.broadcast_to(np.reshape(values, (height, width)), (n_years, n_ages))
    codes = [readings(code)[0] for code in np.ravel(missing or [])]
    absent = np.isin(grid, [-1, *(code for code in codes if code is not None)])
    if absent.any():
        codes_met = listing(f"{code:g}" for code in np.unique(grid[absent]))
        findings.append(READING.finding(f"{origin}: {codes_met} taken as missing."))
        grid = np.where(absent, np.nan, grid)
    years = np.arange(first_year, last_year + 1)
    ages = np.arange(first_age, last_age + 1)
    return Matrix(origin, years, ages, grid, any_age=form in (3, 5), findings=findings)
