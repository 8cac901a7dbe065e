"""Age schedules from a table, a folder of year-by-age tables, or VPA files."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from bayes_sr.data.ages.ages_from_growth import is_growth_file, read_growth
from bayes_sr.data.ages.averaging import build
from bayes_sr.data.ages.filling import with_whole_catch
from bayes_sr.data.ages.folder import folder_inputs, listed_files
from bayes_sr.data.ages.inputs import QUANTITIES, Inputs, Span, Years, whole_span
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.ages.table import STRUCTURE, AgeTable, recogniser
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding
from bayes_sr.messages import announce
from bayes_sr.words import listing


def read_ages(
    source: Source,
    stock: str | None = None,
    years: Years = None,
    fbar: Span | None = None,
    *,
    plus_group: bool | None = None,
    fill_landings: bool = False,
    sex_ratio: float | None = None,
    m: float | None = None,
    missing: Missing = None,
    where: Where = None,
    f_at_age: Source | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> AgeSchedule:
    """Read a stock's natural mortality, maturity, weights and selectivity by age.

    Parameters
    ----------
    source
        A table or DataFrame by age, or by year and age; a folder of year-by-age tables or VPA (Lowestoft)
        files; a VPA index file; an FLStock in R data; a Stock Synthesis Report.sso; or a TOML file of the
        arguments of `ages_from_growth`.
    stock
        The stock to take from a table that has several.
    years
        The first and last year to average, "all", or "recent" for the last ten. By default all; but given
        such a schedule, `assess` uses the last ten.
    fbar
        The first and last age of mean F. Each year's F at age is divided by its own mean over these ages.
    plus_group
        Whether the oldest age includes all older fish. By default it does, unless the table says not.
    fill_landings
        Treat a zero landings weight as missing even where the same fish have a catch weight.
    sex_ratio
        The share of females, if spawners are female biomass. It replaces a column of that name.
    m
        Natural mortality at every age, in place of a column or file.
    f_at_age
        A year-by-age table of F, for a folder that has none.
    columns
        The column, or a folder's file, for any quantity that has an unusual name: `{"m": "M2"}`.
    sheet, decimal, encoding
        As in `read_stocks`: a workbook's sheet, the decimal mark, and the encoding of text.
    missing, where
        As in `read_stocks`: codes that stand for a missing value, and the values of the rows to keep.

    Returns
    -------
    An `AgeSchedule`, to give to `assess` or `reference_points`. `to_frame()` shows its values by age, and
    `uncertain()` adds doubt about them.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"), years=(2019, 2023))
    >>> ages
    AgeSchedule(ages 1-10+, mean F over ages 3-6, mean of 5 years, 2019-2023)
    >>> by_age = ages.to_frame()
    """
    options = AgeOptions(
        years=years,
        fbar=fbar,
        plus_group=plus_group,
        fill_landings=fill_landings,
        sex_ratio=sex_ratio,
        m=m,
        missing=missing,
        where=where,
        f_at_age=f_at_age,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    origin, _, names, schedule_of = _open(source, options)
    if stock is None and len(names) > 1:
        raise DataError(
            f"{origin} has several stocks: {listing(names, 30)}. Choose one with --stock (stock=)."
        )
    name = names[0]
    if stock is not None and names != [None]:
        name = as_names(str(stock))[0]
    if name not in names:
        raise DataError(f"{origin}: {unknown('stock', stock, names)}")
    schedule = schedule_of(name)
    announce(schedule.findings)
    return schedule


def read_age_schedules(
    source: Source,
    years: Years = None,
    fbar: Span | None = None,
    *,
    stocks: Names = None,
    skip_bad: bool = False,
    plus_group: bool | None = None,
    fill_landings: bool = False,
    sex_ratio: float | None = None,
    m: float | None = None,
    missing: Missing = None,
    where: Where = None,
    f_at_age: Source | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, AgeSchedule]:
    """Read an age schedule for each stock in a table.

    Parameters
    ----------
    source
        A table or DataFrame with a stock column, or anything else that `read_ages` takes.
    years
        The first and last year to average, "all", or "recent" for the last ten.
    fbar
        The first and last age of mean F, for all the stocks.
    stocks
        The stocks to keep, by default all. A name that the table does not have is passed over.
    skip_bad
        Leave out a stock that has faulty values, with a caution, instead of stopping.
    plus_group
        Whether the oldest age includes all older fish. By default it does, unless the table says not.
    fill_landings
        Treat a zero landings weight as missing even where the same fish have a catch weight.
    sex_ratio, m
        The share of females, and natural mortality: one number for every stock and age.
    f_at_age
        A year-by-age table of F, for a folder that has none.
    columns
        The column, or a folder's file, for any quantity that has an unusual name: `{"m": "M2"}`.
    sheet, decimal, encoding
        As in `read_stocks`: a workbook's sheet, the decimal mark, and the encoding of text.
    missing, where
        As in `read_stocks`: codes that stand for a missing value, and the values of the rows to keep.

    Returns
    -------
    A dict of each stock's `AgeSchedule`, by its name. A source with no stock column gives one schedule,
    whose `stock` is None, under the file's stem.

    Examples
    --------
    >>> import pandas as pd
    >>> import bayes_sr as bsr
    >>> north = pd.read_csv(bsr.example_file("groundfish_ages")).assign(stock="north")
    >>> south = north.assign(stock="south", m=0.3)
    >>> schedules = bsr.read_age_schedules(pd.concat([north, south]))
    >>> list(schedules)
    ['north', 'south']
    """
    options = AgeOptions(
        years=years,
        fbar=fbar,
        plus_group=plus_group,
        fill_landings=fill_landings,
        sex_ratio=sex_ratio,
        m=m,
        missing=missing,
        where=where,
        f_at_age=f_at_age,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    _, stem, names, schedule_of = _open(source, options)
    wanted = None if stocks is None else set(as_names(stocks))
    schedules = {}
    for name in names:
        if name is not None and wanted is not None and name not in wanted:
            continue
        try:
            schedules[name or stem] = schedule_of(name)
        except DataError as error:
            if not skip_bad or name is None:
                raise
            left_out = Finding("no_ages", "caution", f"No age schedule for {name!r}.", str(error), stock=name)
            announce([left_out])
        else:
            announce(schedules[name or stem].findings)
    return schedules


class AgeOptions(TypedDict, total=False):
    """What `read_ages` and `read_age_schedules` both take."""

    years: Years
    fbar: Span | None
    plus_group: bool | None
    fill_landings: bool
    sex_ratio: float | None
    m: float | None
    missing: Missing
    where: Where
    f_at_age: Source | None
    columns: Mapping[str, str] | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None


def schedules_for(source: Source, stocks: Sequence[str], options: AgeOptions) -> dict[str, AgeSchedule]:
    """Read `source`, and return the age schedule of each of these stocks that has one, by name."""
    schedules = read_age_schedules(source, stocks=list(stocks), skip_bad=len(stocks) > 1, **options)
    if len(stocks) == 1 and not schedules:
        # A lone schedule may be under another name; reference points then say that the names differ.
        everything = read_age_schedules(source, **options)
        if len(everything) == 1:
            _, schedule = everything.popitem()
        else:
            schedule = read_ages(source, stocks[0], **options)
        return {stocks[0]: schedule}
    unnamed = [schedule for schedule in schedules.values() if schedule.stock is None]
    if unnamed and len(stocks) > 1:
        origin = "The DataFrame" if isinstance(source, pd.DataFrame) else source
        raise InputError(
            f"{origin} has one age schedule and no stock column, but there are {len(stocks)} stocks. "
            "Add a stock column to it, or choose one stock with --stock (stock=)."
        )
    return {stocks[0]: unnamed[0]} if unnamed else schedules


def _constants(options: AgeOptions) -> dict[str, float]:
    """The quantities that the user gives as one number."""
    constants: dict[str, float] = {}
    for name, value, highest in (("sex_ratio", options["sex_ratio"], 1), ("m", options["m"], 10)):
        if value is None:
            continue
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value <= highest:
            raise InputError(f"`{name}` must be one number, above 0 and at most {highest}; got {value!r}.")
        constants[name] = float(value)
    return constants


def _build(
    inputs: Inputs, stock: str | None, options: AgeOptions, start: tuple[int, list[float]] | None = None
) -> AgeSchedule:
    """One stock's schedule from its values as found. `start` is its last year and numbers at age.

    If no years were chosen, the schedule also holds that of the last ten years, as `recent`.
    """
    n_years = 1 if inputs.years is None else len(inputs.years)
    for name, value in _constants(options).items():
        inputs.values[name] = np.full((n_years, len(inputs.ages)), value)
        inputs.sources[name] = f"{value:g}, as given"

    def averaged(values: Inputs) -> AgeSchedule:
        whole = with_whole_catch(values)
        schedule = build(whole, stock, options["fbar"], options["plus_group"], options["fill_landings"])
        return replace(schedule, start=start, years_asked=options["years"])

    recent = inputs.recent() if options["years"] is None else None
    schedule = averaged(inputs)
    if recent:
        # If those years alone make no schedule, the whole one still stands.
        with suppress(DataError):
            object.__setattr__(schedule, "recent", averaged(recent))
    return schedule


def _checked_years(years: Years) -> Years:
    if isinstance(years, str) and years in ("all", "recent"):
        return years
    return whole_span(years, "years")


class _Opened(NamedTuple):
    """A source of any kind: its name in messages, its stem, its stocks, and how to get each schedule."""

    origin: str
    stem: str
    stocks: list[str | None]
    schedule_of: Callable[[str | None], AgeSchedule]


def _open(source: Source, options: AgeOptions) -> _Opened:
    """Check the options, and open the source as a growth file, a folder or a table."""
    options = options | AgeOptions(
        years=_checked_years(options["years"]), fbar=whole_span(options["fbar"], "fbar")
    )
    path = Path(os.path.expanduser(source)) if isinstance(source, str | os.PathLike) else None
    if path is not None and is_growth_file(path):
        return _from_growth(path, options)

    columns = options["columns"] or {}
    m_column = str(columns.get("m"))
    if re.fullmatch(r"\d*\.\d+", m_column):  # As in --age-column m=0.2: a value, and not a column's name.
        columns = {name: label for name, label in columns.items() if name != "m"}
        options |= AgeOptions(m=float(m_column), columns=columns)

    paths = None if path is None else listed_files(path)
    by_hand = {name: str(label) for name, label in columns.items()}
    valid = list(QUANTITIES)
    if paths is None:
        valid += ["stock", *STRUCTURE]
    for name in by_hand:
        if name not in valid:
            raise unknown("quantity for --age-column (columns=)", name, valid)

    if path is not None and paths is not None:
        return _from_folder(path, paths, by_hand, options)
    return _from_table(source, by_hand, options)


def _from_folder(path: Path, paths: list[Path], by_hand: Mapping[str, str], options: AgeOptions) -> _Opened:
    """A folder, or a VPA index, with these files. `by_hand` has the files that the user named."""
    if options["where"]:
        raise InputError("`where` chooses rows of one table, and does not apply to a folder. Leave it out.")
    sources: dict[str, Source] = dict(by_hand)
    f_at_age = options["f_at_age"]
    if f_at_age is not None:
        sources["f"] = f_at_age if isinstance(f_at_age, pd.DataFrame) else os.fspath(f_at_age)
    inputs = folder_inputs(
        path,
        paths,
        sources,
        options["years"],
        options["plus_group"],
        options["decimal"],
        options["encoding"],
        options["missing"],
        _constants(options),
    )
    return _Opened(inputs.origin, path.resolve().stem, [None], lambda _: _build(inputs, None, options))


def _from_table(source: Source, by_hand: Mapping[str, str], options: AgeOptions) -> _Opened:
    """One table, or an assessment's own file. `by_hand` has the columns that the user named."""
    if options["f_at_age"] is not None:
        raise InputError("--f-at-age (f_at_age=) goes with a folder of files. In a table, add a column f.")
    table = open_table(
        source, recogniser(by_hand), options["sheet"], options["decimal"], options["encoding"], "ages"
    )
    ages = AgeTable(filtered(table, options["missing"], options["where"]), by_hand)
    if not ages.stocks:
        raise DataError(f"{table.origin} has no rows of data.")

    def schedule_of(stock: str | None) -> AgeSchedule:
        if stock in table.refused:
            raise DataError(table.refused[stock])
        inputs = ages.inputs(stock, options["years"])
        return _build(inputs, stock, options, table.starts.get(stock or table.stem))

    return _Opened(table.origin, table.stem, [*ages.stocks, *table.refused], schedule_of)


def _from_growth(path: Path, options: AgeOptions) -> _Opened:
    """A TOML file of growth parameters. Options that only suit a table are refused."""
    table_options = {
        "years": isinstance(options["years"], tuple),
        "plus_group": options["plus_group"] is False,
        "f_at_age": options["f_at_age"] is not None,
        "columns": options["columns"],
        "sheet": options["sheet"] is not None,
        "where": options["where"],
    }
    for name, given in table_options.items():
        if given:
            raise InputError(
                f"{path} holds growth parameters, to which `{name}` does not apply. Leave it out."
            )
    schedule = read_growth(path, options["encoding"], {"fbar": options["fbar"], **_constants(options)})
    return _Opened(str(path), path.stem, [schedule.stock], lambda _: schedule)
