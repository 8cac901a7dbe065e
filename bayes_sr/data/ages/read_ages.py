"""Age schedules from a table, a folder of year-by-age tables, or VPA files."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.ages.sources import AgeOptions, open_ages
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.formats.reshaping import Missing, Where
from bayes_sr.data.kinds import NO_AGES
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.messages import announce
from bayes_sr.words import listing


def read_ages(
    source: Source,
    stock: str | None = None,
    years: Years = None,
    fbar: Span | None = None,
    *,
    selectivity_years: Span | None = None,
    yield_as: str = "landings",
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
    selectivity_years
        The first and last year of selectivity and discarding, if those are not to be `years`.
    yield_as
        What MSY maximises where there are discards: "landings", or the whole "catch".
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
        years=years, fbar=fbar, selectivity_years=selectivity_years, yield_as=yield_as,
        plus_group=plus_group, fill_landings=fill_landings, sex_ratio=sex_ratio, m=m, missing=missing,
        where=where, f_at_age=f_at_age, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    origin, _, names, schedule_of = open_ages(source, options)
    if stock is None and len(names) > 1:
        raise DataError(f"{origin} has several stocks: {listing(names, 30)}. Choose one with <stock=>.")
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
    selectivity_years: Span | None = None,
    yield_as: str = "landings",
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
    selectivity_years
        The first and last year of selectivity and discarding, if those are not to be `years`.
    yield_as
        What MSY maximises where there are discards: "landings", or the whole "catch".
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
        years=years, fbar=fbar, selectivity_years=selectivity_years, yield_as=yield_as,
        plus_group=plus_group, fill_landings=fill_landings, sex_ratio=sex_ratio, m=m, missing=missing,
        where=where, f_at_age=f_at_age, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    _, stem, names, schedule_of = open_ages(source, options)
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
            left_out = NO_AGES.finding(f"No age schedule for {name!r}.", error.marked, stock=name)
            announce([left_out])
        else:
            announce(schedules[name or stem].findings)
    return schedules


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
            "Add a stock column to it, or choose one stock with <stock=>."
        )
    return {stocks[0]: unnamed[0]} if unnamed else schedules
