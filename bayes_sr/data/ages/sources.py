"""From a source of any kind to each stock's age schedule: a table, a folder or growth parameters."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from bayes_sr.data.ages.ages_from_growth import is_growth_file, read_growth
from bayes_sr.data.ages.averaging import build
from bayes_sr.data.ages.choices import YIELDS, with_catch_as_yield, with_fishery_of
from bayes_sr.data.ages.folder import folder_inputs, listed_files
from bayes_sr.data.ages.inputs import QUANTITIES, Inputs, Span, Years, whole_span
from bayes_sr.data.ages.recording import record_of
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.ages.table import STRUCTURE, AgeTable, recogniser
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.errors import DataError, InputError, unknown


class AgeOptions(TypedDict, total=False):
    """What `read_ages` and `read_age_schedules` both take."""

    years: Years
    fbar: Span | None
    selectivity_years: Span | None
    yield_as: str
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


def _build(read: Callable[[Years], Inputs], stock: str | None, options: AgeOptions) -> AgeSchedule:
    """One stock's schedule. `read` gives its values as found, for some years.

    If no years were chosen, the schedule also holds that of the last ten years, as `recent`.
    """

    def with_constants(inputs: Inputs) -> Inputs:
        n_years = 1 if inputs.years is None else len(inputs.years)
        for name, value in _constants(options).items():
            inputs.values[name] = np.full((n_years, len(inputs.ages)), value)
            inputs.sources[name] = f"{value:g}, as given"
        return inputs

    def averaged(inputs: Inputs) -> AgeSchedule:
        schedule = build(inputs, stock, options["fbar"], options["plus_group"], options["fill_landings"])
        return replace(schedule, years_asked=options["years"])

    chosen = with_constants(read(options["years"]))
    schedule = averaged(chosen)
    record = None
    if options["years"] not in (None, "all"):
        # The years may have been chosen to avoid faulty ones, and then only those chosen are kept.
        with suppress(DataError):
            record = record_of(with_constants(read("all")), schedule, options["fill_landings"])
    record = record or record_of(chosen, schedule, options["fill_landings"])
    schedule = replace(schedule, record=record)

    recent = chosen.recent() if options["years"] is None else None
    if recent:
        # If those years alone make no schedule, the whole one still stands.
        with suppress(DataError):
            object.__setattr__(schedule, "recent", replace(averaged(recent), record=record))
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


def open_ages(source: Source, options: AgeOptions) -> _Opened:
    """Open a source of any kind, with the user's choices applied to each schedule."""
    if options["yield_as"] not in YIELDS:
        raise unknown("kind of yield", options["yield_as"], YIELDS)
    selectivity_years = whole_span(options["selectivity_years"], "selectivity_years")
    opened = _open(source, options)
    of_fishery = None
    if selectivity_years and isinstance(source, str | os.PathLike) and is_growth_file(Path(source)):
        of_fishery = opened
    elif selectivity_years:
        of_fishery = _open(source, options | AgeOptions(years=selectivity_years))

    def schedule_of(stock: str | None) -> AgeSchedule:
        schedule = opened.schedule_of(stock)
        if of_fishery:
            schedule = with_fishery_of(schedule, of_fishery.schedule_of(stock))
        return with_catch_as_yield(schedule) if options["yield_as"] == "catch" else schedule

    return opened._replace(schedule_of=schedule_of)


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
    if re.fullmatch(r"\d*\.\d+", m_column):  # Such as m=0.2: a value, and not a column's name.
        columns = {name: label for name, label in columns.items() if name != "m"}
        options |= AgeOptions(m=float(m_column), columns=columns)

    paths = None if path is None else listed_files(path)
    by_hand = {name: str(label) for name, label in columns.items()}
    valid = list(QUANTITIES)
    if paths is None:
        valid += ["stock", *STRUCTURE]
    for name in by_hand:
        if name not in valid:
            raise unknown("quantity for <read_ages.columns=>", name, valid)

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

    def read(years: Years) -> Inputs:
        return folder_inputs(
            path,
            paths,
            sources,
            years,
            options["plus_group"],
            options["decimal"],
            options["encoding"],
            options["missing"],
            _constants(options),
        )

    schedule = _build(read, None, options)
    return _Opened(str(path), path.resolve().stem, [None], lambda _: schedule)


def _from_table(source: Source, by_hand: Mapping[str, str], options: AgeOptions) -> _Opened:
    """One table, or an assessment's own file. `by_hand` has the columns that the user named."""
    if options["f_at_age"] is not None:
        raise InputError("<f_at_age=> goes with a folder of files. In a table, add a column f.")
    table = open_table(
        source, recogniser(by_hand), options["sheet"], options["decimal"], options["encoding"], "ages"
    )
    ages = AgeTable(filtered(table, options["missing"], options["where"]), by_hand)
    if not ages.stocks:
        raise DataError(f"{table.origin} has no rows of data.")

    def schedule_of(stock: str | None) -> AgeSchedule:
        if stock in table.refused:
            raise DataError(table.refused[stock])
        return _build(partial(ages.inputs, stock), stock, options)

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
