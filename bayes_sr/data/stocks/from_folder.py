"""Spawners, recruits and fishing by year, from a folder of tables by year and age that has the numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_sr.data.ages.filling import check_values, from_rates
from bayes_sr.data.ages.folder import folder_inputs, listed_files, numbers_in
from bayes_sr.data.formats.assessments.assessed import Assessed, long_table
from bayes_sr.data.formats.opening import from_assessments
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import READING
from bayes_sr.data.spawning_time import recruit_lag
from bayes_sr.errors import DataError
from bayes_sr.words import listing, spans


def folder_table(path: Path, decimal: str | None, encoding: str | None) -> Table:
    stock = _stock(path, decimal, encoding)
    return from_assessments({path.resolve().stem: lambda: stock}, str(path), "stocks")


def _stock(path: Path, decimal: str | None, encoding: str | None) -> Assessed:
    paths = listed_files(path) or []
    numbers = numbers_in(paths, decimal, encoding)
    if numbers is None:
        raise DataError(
            f"{path} is a folder with no table of numbers at age, such as natage.csv or N.txt, so it gives "
            "no spawners and recruits. Give a file that lists them, and this folder as <ages=>."
        )
    inputs = folder_inputs(path, paths, {}, None, None, decimal, encoding, None, ())
    check_values(inputs)
    from_rates(inputs)
    given = {"stock_weight": inputs.values["weight"]} if "weight" in inputs.values else {}
    given |= inputs.values
    if absent := [name for name in ("m", "maturity", "stock_weight", "f") if name not in given]:
        raise DataError(f"{path} has numbers at age, but no {listing(absent)}. Add that table to it.")
    if not np.array_equal(numbers.ages, inputs.ages):
        raise DataError(
            f"{numbers.origin} has ages {spans(numbers.ages)}, and the other files have "
            f"{spans(inputs.ages)}. Give them the same ages."
        )

    years = inputs.years
    assert years is not None
    alive = pd.DataFrame(numbers.values, numbers.years).reindex(years).to_numpy()
    before_spawning = given["m"] * given.get("m_before_spawning", 0)
    before_spawning += np.nan_to_num(given["f"]) * given.get("f_before_spawning", 0)
    mature = np.where(given["maturity"] > 0, given["maturity"] * given["stock_weight"] * alive, 0)
    ssb = (mature * given.get("sex_ratio", 1) * np.exp(-before_spawning)).sum(axis=1)

    ages = inputs.ages
    first, last = inputs.fbar or (ages[0], ages[-1])
    mean_f = given["f"][:, (ages >= first) & (ages <= last)].mean(axis=1)
    yearly = pd.DataFrame({"SSB": ssb, f"Fbar {first}-{last}": mean_f}, years)
    recruits = pd.Series(numbers.values[:, 0], numbers.years, name=f"Recruits age {ages[0]}")
    yearly = yearly.join(recruits, how="outer").rename_axis("year").reset_index()
    note = f": SSB is worked out from {Path(numbers.origin).name} and the biology in the other files."
    lag = recruit_lag(ages[0], given.get("m_before_spawning", 0))
    return Assessed(
        yearly,
        long_table(years, ages, given),
        long_table(numbers.years, ages, {"numbers": numbers.values}),
        {"stocks": [READING.finding(note)]},
        f_at_age=pd.DataFrame(given["f"], years, ages),
        lag=lag if lag != ages[0] else None,
    )
