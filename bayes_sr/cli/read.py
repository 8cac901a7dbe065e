"""`bayes-sr read`: show a file as the other commands will see it."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from bayes_sr.cli.flags import given, refuse, switch
from bayes_sr.cli.life_options import AtAge
from bayes_sr.cli.options import Counts, Reading
from bayes_sr.errors import InputError


def read(
    *,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A table of spawners and recruits.", show_default=False),
    ] = None,
    reading: Reading,
    counts: Counts,
    at_age: AtAge,
    yearly: bool = switch("With --ages, print each year's values."),
) -> None:
    """Print spawners and recruits, paired by brood year, as CSV; or a table by run year.

    With --ages in place of FILE, print the age schedule.
    """
    if (file is None) == (at_age.ages is None):
        raise InputError("Give either a FILE of spawners and recruits or --ages PATH: one table is printed.")

    import pandas as pd

    from bayes_sr.data.ages.read_ages import read_age_schedules, read_ages
    from bayes_sr.data.output import csv_text

    if at_age.ages is None:
        assert file is not None
        refuse(dict.fromkeys(given(at_age), True) | {"yearly": yearly}, "applies only to --ages")
        frame, unused = counts.read(reading, file)
        refuse(unused, "applies only to fitting, unless the table is by run year")
    else:
        shared = {"stock", "sheet", "decimal", "encoding", "skip_bad", "missing", "where"}
        refuse(
            dict.fromkeys((given(reading).keys() - shared) | given(counts).keys(), True),
            "applies only to a FILE of stocks",
        )
        how = at_age.arguments(reading)
        how["sheet"] = at_age.ages_sheet or reading.sheet
        how["where"] = how["where"] or reading.arguments().get("where")
        if reading.stock:
            schedules = [read_ages(at_age.ages, name, **how) for name in dict.fromkeys(reading.stock)]
        else:
            schedules = list(read_age_schedules(at_age.ages, skip_bad=reading.skip_bad, **how).values())
        if not schedules:
            raise InputError(f"{at_age.ages}: no stock has a usable age schedule.")
        frame = pd.concat([schedule.to_frame(yearly) for schedule in schedules])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output would otherwise take the system's code page, which may lack a name's letters.
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(csv_text(frame))
    sys.stdout.flush()
