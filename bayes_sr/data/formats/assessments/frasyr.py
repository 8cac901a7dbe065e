"""The result of `vpa` in frasyr, the R package of Japan's Fisheries Research and Education Agency.

The pairs are those that its own `get.SRdata` makes, but under the year of spawning.
"""

from typing import NoReturn

import numpy as np
import pandas as pd

from bayes_sr.data.formats.assessments import fit_parts as parts
from bayes_sr.data.formats.assessments.assessed import Assessed
from bayes_sr.data.formats.assessments.fitted import Yearly, assessed
from bayes_sr.data.formats.r.r_frames import as_frame
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError


def is_frasyr(value: Value) -> bool:
    return {"naa", "ssb", "faa"} <= set(value.words("names"))


def frasyr_stock(fit: Value) -> Assessed:
    try:
        yearly = _yearly(fit)
    except DataError as error:
        raise DataError(
            f"it is a VPA of frasyr whose pairs cannot be read: {error.marked} In R, export them with "
            'write.csv(frasyr::get.SRdata(x), "pairs.csv"), and read that with <lag=0>.'
        ) from None
    return assessed(yearly, _no_life_history, _no_life_history)


def _no_life_history(*_: object) -> NoReturn:
    raise DataError("only the pairs of frasyr's VPA are read.")


def _yearly(fit: Value) -> Yearly:
    numbers = _by_age_and_year(fit, "naa")
    years = numbers.columns.to_numpy()
    first_age = int(numbers.index[0])
    recruits = numbers.iloc[0]
    spawners = _by_age_and_year(fit, "ssb").sum(min_count=1).reindex(years)
    notes = []
    lag = first_age
    if parts.number(fit, "input$ssb.lag") == 1:
        spawners = spawners.reindex(years + 1)
        lag += 1
        notes.append("ssb.lag is 1, so SSB is moved back to its own year, and the lag is a year more")
    for path in ("input$dat$release.dat", "input$dat$release.alive"):
        if parts.part(fit, path).content is not None:
            released = _by_age_and_year(fit, path).reindex([first_age], columns=years).iloc[0]
            recruits = (recruits - released).clip(lower=0)
            notes.append("fish released from hatcheries are taken off the recruits")
            break
    assumed = np.zeros(len(years), bool)
    if parts.has(fit, "input$rec"):
        assumed |= np.isin(years, parts.vector(fit, "input$rec.year"))
    if parts.has(fit, "input$rec.new"):
        assumed[-1] = True
    return Yearly(
        "a VPA of frasyr", years, spawners.to_numpy(), recruits.to_numpy(), ~assumed, first_age, lag,
        notes=notes,
    )  # fmt: skip


def _by_age_and_year(fit: Value, path: str) -> pd.DataFrame:
    """From a data frame or a matrix, with ages for its row names and years for its column names."""
    part = parts.part(fit, path)
    dimnames = part.attributes.get("dimnames", Value(None)).content
    try:
        if isinstance(dimnames, list):
            table = pd.DataFrame(parts.array(fit, path), *(names.content for names in dimnames))
        else:
            table = as_frame(part).set_index("")
        ages = [int(str(age).rstrip("+")) for age in table.index]
        years = [int(str(year).lstrip("X")) for year in table.columns]
        table = pd.DataFrame(table.to_numpy(float), ages, years)
    except (KeyError, TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty or table.columns.has_duplicates or table.index.has_duplicates:
        raise DataError(f"{path} is not a table with a row for each age and a column for each year.")
    return table
