"""Age schedules from a table, a folder of year-by-age tables, or VPA files."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from bayes_sr.data.ages.ages_from_growth import is_growth_file, read_growth
from bayes_sr.data.ages.averaging import build
from bayes_sr.data.ages.folder import folder_inputs, listed_files
from bayes_sr.data.ages.inputs import QUANTITIES, Inputs, Span, Years, whole_span
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.ages.table import STRUCTURE, AgeTable, recogniser
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.data.stocks.series import Names, as_names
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
    sheet, decimal, encoding, missing, where
        As in `read_stocks`.
    """
    how = AgeOptions(
        years=years, fbar=fbar, plus_group=plus_group, fill_landings=fill_landings, sex_ratio=sex_ratio,
        f_at_age=f_at_age, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding, m=m,
        missing=missing, where=where,
    )  # fmt: skip
    origin, _, names, schedule_of = _open(source, how)
    if stock is None and len(names) > 1:
        raise DataError(
            f"{origin} has several stocks: {listing(names, 30)}. Choose one with --stock (stock=)."
        )
    name = names[0] if stock is None or names == [None] else as_names(str(stock))[0]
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
    """Read a schedule for each stock in a table, or for those of `stocks` that it has.

    A source with no stock column gives one schedule, whose `stock` is None, under the file's stem. With
    `skip_bad`, a stock with faulty values is left out with a caution. The rest is as in `read_ages`.
    """
    how = AgeOptions(
        years=years, fbar=fbar, plus_group=plus_group, fill_landings=fill_landings, sex_ratio=sex_ratio,
        f_at_age=f_at_age, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding, m=m,
        missing=missing, where=where,
    )  # fmt: skip
    _, stem, names, schedule_of = _open(source, how)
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
            announce(
                [Finding("no_ages", "caution", f"No age schedule for {name!r}.", str(error), stock=name)]
            )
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


def schedules_for(source: Source, stocks: Sequence[str], how: AgeOptions) -> dict[str, AgeSchedule]:
    """The schedule of each of these stocks that has one."""
    schedules = read_age_schedules(source, stocks=list(stocks), skip_bad=len(stocks) > 1, **how)
    if len(stocks) == 1 and not schedules:
        # A lone schedule may be under another name; reference points then say that the names differ.
        everything = read_age_schedules(source, **how)
        return {
            stocks[0]: everything.popitem()[1]
            if len(everything) == 1
            else read_ages(source, stocks[0], **how)
        }
    unnamed = [schedule for schedule in schedules.values() if schedule.stock is None]
    if unnamed and len(stocks) > 1:
        raise InputError(
            f"{'The DataFrame' if isinstance(source, pd.DataFrame) else source} has one age schedule and no "
            f"stock column, but there are {len(stocks)} stocks. Add a stock column to it, or choose one "
            "stock with --stock (stock=)."
        )
    return {stocks[0]: unnamed[0]} if unnamed else schedules


def _constants(how: AgeOptions) -> dict[str, float]:
    """The quantities that the user gives as one number."""
    found: dict[str, float] = {}
    for name, value, most in (("sex_ratio", how["sex_ratio"], 1), ("m", how["m"], 10)):
        if value is not None:
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value <= most:
                raise InputError(f"`{name}` must be one number, above 0 and at most {most}; got {value!r}.")
            found[name] = float(value)
    return found


def _build(
    inputs: Inputs, stock: str | None, how: AgeOptions, start: tuple[int, list[float]] | None = None
) -> AgeSchedule:
    shape = 1 if inputs.years is None else len(inputs.years), len(inputs.ages)
    for name, value in _constants(how).items():
        inputs.values[name] = np.full(shape, value)
        inputs.sources[name] = f"{value:g}, as given"
    recent = inputs.recent() if how["years"] is None else None
    settings = stock, how["fbar"], how["plus_group"], how["fill_landings"]
    schedule = replace(build(inputs, *settings), start=start)
    if recent:
        # If those years alone make no schedule, the whole one still stands.
        with suppress(DataError):
            object.__setattr__(schedule, "recent", replace(build(recent, *settings), start=start))
    return schedule


def _years(years: Years) -> Years:
    return years if isinstance(years, str) and years in ("all", "recent") else whole_span(years, "years")


class _Opened(NamedTuple):
    origin: str
    stem: str
    stocks: list[str | None]
    schedule_of: Callable[[str | None], AgeSchedule]


def _open(source: Source, how: AgeOptions) -> _Opened:
    how = how | AgeOptions(years=_years(how["years"]), fbar=whole_span(how["fbar"], "fbar"))
    years = how["years"]
    f_at_age = how["f_at_age"]
    decimal = how["decimal"]
    encoding = how["encoding"]
    path = Path(os.path.expanduser(source)) if isinstance(source, str | os.PathLike) else None
    if path is not None and is_growth_file(path):
        return _from_growth(path, how)
    if re.fullmatch(r"\d*\.\d+", typed := str((how["columns"] or {}).get("m"))):
        how |= AgeOptions(
            m=float(typed), columns={n: c for n, c in (how["columns"] or {}).items() if n != "m"}
        )
    paths = None if path is None else listed_files(path)
    by_hand: dict[str, Any] = {name: str(label) for name, label in (how["columns"] or {}).items()}
    valid = [*QUANTITIES, *(["stock", *STRUCTURE] if paths is None else [])]
    for name in by_hand:
        if name not in valid:
            raise unknown("quantity for --age-column (columns=)", name, valid)
    if path is not None and paths is not None:
        if how["where"]:
            raise InputError(
                "`where` chooses rows of one table, and does not apply to a folder. Leave it out."
            )
        if f_at_age is not None:
            by_hand["f"] = f_at_age if isinstance(f_at_age, pd.DataFrame) else os.fspath(f_at_age)
        found = folder_inputs(
            path, paths, by_hand, years, how["plus_group"], decimal, encoding, how["missing"], _constants(how)
        )
        return _Opened(found.origin, path.resolve().stem, [None], lambda _: _build(found, None, how))
    if f_at_age is not None:
        raise InputError("--f-at-age (f_at_age=) goes with a folder of files. In a table, add a column f.")
    table = open_table(source, recogniser(by_hand), how["sheet"], decimal, encoding, "ages")
    ages = AgeTable(filtered(table, how["missing"], how["where"]), by_hand)
    if not ages.stocks:
        raise DataError(f"{table.origin} has no rows of data.")

    def schedule_of(stock: str | None) -> AgeSchedule:
        if stock in table.refused:
            raise DataError(table.refused[stock])
        return _build(ages.inputs(stock, years), stock, how, table.starts.get(stock or table.stem))

    return _Opened(table.origin, table.stem, [*ages.stocks, *table.refused], schedule_of)


def _from_growth(path: Path, how: AgeOptions) -> _Opened:
    unused = {
        "years": isinstance(how["years"], tuple), "plus_group": how["plus_group"] is False,
        "f_at_age": how["f_at_age"] is not None, "columns": how["columns"], "sheet": how["sheet"] is not None,
        "where": how["where"],
    }  # fmt: skip
    if given := [name for name, value in unused.items() if value]:
        raise InputError(
            f"{path} holds growth parameters, to which `{given[0]}` does not apply. Leave it out."
        )
    schedule = read_growth(path, how["encoding"], {"fbar": how["fbar"], **_constants(how)})
    return _Opened(str(path), path.stem, [schedule.stock], lambda _: schedule)
