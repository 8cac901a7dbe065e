"""`bayes-sr read`: show a file as the other commands will see it."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.cli import options
from bayes_sr.errors import InputError


def read(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A table of spawners and recruits.", show_default=False),
    ] = None,
    stock: options.Stock = None,
    lag: options.Lag = None,
    spawners: options.Spawners = None,
    recruits: options.Recruits = None,
    year: options.Year = None,
    stock_column: options.StockColumn = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    keep_unfinished: options.KeepUnfinished = False,
    skip_bad: options.SkipBad = False,
    ages: options.Ages = None,
    ages_sheet: options.AgesSheet = None,
    years: options.Years = None,
    fbar: options.Fbar = None,
    plus_group: options.PlusGroup = None,
    f_at_age: options.FAtAge = None,
    age_column: options.AgeColumn = None,
    yearly: Annotated[bool, typer.Option("--yearly", help="With --ages, print each year's values.")] = False,
) -> None:
    """Print spawners and recruits, paired by brood year, as CSV.

    With --ages in place of FILE, print the age schedule.
    """
    if (file is None) == (ages is None):
        raise InputError("Give either a FILE of spawners and recruits or --ages PATH: one table is printed.")
    for_stocks = {"lag": lag, "spawners": spawners, "recruits": recruits, "year": year}
    for_stocks |= {"stock-column": stock_column, "keep-unfinished": keep_unfinished or None}
    for_ages = {"years": years, "fbar": fbar, "plus-group": plus_group, "f-at-age": f_at_age}
    for_ages |= {"ages-sheet": ages_sheet, "age-column": age_column or None, "yearly": yearly or None}
    for flag, value in (for_ages if ages is None else for_stocks).items():
        if value is not None:
            raise InputError(f"--{flag} applies only to {'--ages' if ages is None else 'a FILE of stocks'}.")

    import pandas as pd

    from bayes_sr.data.ages import read_age_schedules, read_ages
    from bayes_sr.data.output import csv_text
    from bayes_sr.data.stocks import read_stocks

    if file is not None:
        frame = read_stocks(
            file,
            stock or None,
            lag,
            spawners=spawners,
            recruits=recruits,
            year=year,
            stock_column=stock_column,
            sheet=sheet,
            decimal=decimal,
            encoding=encoding,
            keep_unfinished=keep_unfinished,
            skip_bad=skip_bad,
        )
    else:
        assert ages is not None
        how: dict[str, Any] = {"years": years, "fbar": fbar, "plus_group": plus_group, "f_at_age": f_at_age}
        how |= {"columns": options.age_columns(age_column), "sheet": ages_sheet or sheet}
        how |= {"decimal": decimal, "encoding": encoding}
        if stock:
            schedules = [read_ages(ages, name, **how) for name in dict.fromkeys(stock)]
        else:
            schedules = list(read_age_schedules(ages, skip_bad=skip_bad, **how).values())
        if not schedules:
            raise InputError(f"{ages}: no stock has a usable age schedule.")
        frame = pd.concat([schedule.to_frame(yearly) for schedule in schedules])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output would otherwise take the system's code page, which may lack a name's letters.
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(csv_text(frame))
    sys.stdout.flush()
