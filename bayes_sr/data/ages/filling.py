"""Check at-age values as they were found, and undo the conventions that hide what they mean."""

from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Flags
from bayes_sr.data.ages.inputs import Inputs
from bayes_sr.data.kinds import IN_THE_SCHEDULE
from bayes_sr.data.plausible import missing_codes
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind
from bayes_sr.words import spans

SHARES = (
    "maturity",
    "landed_fraction",
    "discarded_fraction",
    "m_before_spawning",
    "f_before_spawning",
    "sex_ratio",
)
_ROUNDING = 0.01
"""How far above 1 a share may be, as a smoother or rounding leaves it."""
_CATCH_PARTS = ("catch_numbers", "landings_numbers", "discards_numbers")
CATCH_PARTS = Kind("catch_parts", "Landings and discards", reach=0.4, effect=IN_THE_SCHEDULE)
PADDED_AGES = Kind(
    "padded_ages", "A younger plus group", reach=0.1, effect=IN_THE_SCHEDULE, action="Check that."
)


def refuse(inputs: Inputs, name: str, bad: Flags, problem: str, remedy: str) -> None:
    """Raise a DataError about the first value of quantity `name` that is flagged in `bad`, if any is."""
    if not bad.any():
        return
    row, column = np.argwhere(bad)[0].tolist()
    value = inputs.values[name][row, column]
    when = "" if inputs.years is None else f" in {inputs.years[row]}"
    shown = f" ({value:.10g})" if np.isfinite(value) else ""
    label = "" if inputs.sources[name] == name else f" ({inputs.sources[name]!r})"
    raise DataError(
        f"{inputs.place(name, row, column)}: {name}{label} at age {inputs.ages[column]}{when} "
        f"{problem}{shown}. {remedy}"
    )


def check_values(inputs: Inputs) -> None:
    """Refuse infinite and negative values, codes, shares above 1, and gaps in a table that has no years."""
    for name, array in inputs.values.items():
        refuse(inputs, name, np.isinf(array), "is infinite", "Correct it.")
        refuse(inputs, name, array < 0, "is negative", "Correct it, or give <missing=>.")
        coded = missing_codes(array, of_fish=name.endswith("numbers"))
        refuse(inputs, name, coded, "looks like a missing-value code", "Correct it, or give <missing=>.")
        if name in SHARES:
            refuse(inputs, name, array > 1 + _ROUNDING, "is above 1", "Give a proportion, not a percentage.")
            if (array > 1 + 1e-9).any():
                ages = spans(inputs.ages[(array > 1).any(axis=0)])
                inputs.notes.append(f"{name} is just above 1 at age {ages}, and is taken as 1")
        # Weights of landings or discards are often blank at ages that have none.
        if inputs.years is None and name not in ("landings_weight", "discards_weight"):
            refuse(inputs, name, np.isnan(array), "is missing", "Fill it in.")


def from_rates(inputs: Inputs) -> None:
    """Replace harvest rates in `inputs` by F = -ln(1 - rate), or drop them if it has F or selectivity."""
    if "harvest_rate" not in inputs.values:
        return
    if "f" not in inputs.values and "selectivity" not in inputs.values:
        rate = inputs.values["harvest_rate"]
        refuse(inputs, "harvest_rate", rate >= 1, "is not below 1", "Give the share caught.")
        inputs.values["f"] = -np.log1p(-rate)
        inputs.notes.append(f"{inputs.sources['harvest_rate']!r} is a harvest rate, so F = -ln(1 - rate)")
    del inputs.values["harvest_rate"]


def with_whole_catch(inputs: Inputs) -> Inputs:
    """Where landings and discards do not add up to the catch, all that was not landed counts as discards.

    The discards are then often a placeholder, and the share landed would otherwise be nearly 1.
    """
    if not inputs.values.keys() >= set(_CATCH_PARTS):
        return inputs
    catch, landed, discarded = (inputs.values[name] for name in _CATCH_PARTS)
    off = (
        (catch > 0)
        & (landed <= 1.02 * catch)
        & (np.abs(landed + np.nan_to_num(discarded) - catch) > 0.05 * catch)
    )
    # A year with next to no landings has a placeholder for those instead.
    off &= np.nansum(landed, axis=1, keepdims=True) > 0.01 * np.nansum(catch, axis=1, keepdims=True)
    if not off.any():
        return inputs
    values = inputs.values | {"discards_numbers": np.where(off, np.maximum(catch - landed, 0), discarded)}
    mended = replace(inputs, values=values, findings=list(inputs.findings))
    when = "" if inputs.years is None else f" in {spans(inputs.years[off.any(axis=1)])}"
    mended.caution(
        CATCH_PARTS,
        ": landings and discards do not add up to the catch at age "
        f"{spans(inputs.ages[off.any(axis=0)])}{when}. The share landed is taken as landings over catch.",
        "Check that the rest was discarded.",
    )
    return mended


def fill_padding(inputs: Inputs) -> None:
    """Old ages with no weight and no fishing only pad the table, and the age before them is the plus group.

    Giving them that age's values is the same as ending the table there.
    """
    given = inputs.values
    weights = [given[name] for name in ("stock_weight", "catch_weight", "weight") if name in given]
    fishing = given.get("selectivity", given.get("f"))
    if not weights or fishing is None:
        return
    empty: Flags = ~np.any(np.array([fishing, *weights]) > 0, axis=0)
    empty_to_the_oldest = np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1]
    fished_years = (fishing > 0).any(axis=1, keepdims=True)
    padding = empty_to_the_oldest & fished_years
    if not padding.any():
        return
    last = (~padding).sum(axis=1) - 1  # The column of each year's oldest real age.
    columns = np.minimum(np.arange(len(inputs.ages)), last[:, None])
    inputs.values = {name: np.take_along_axis(array, columns, axis=1) for name, array in given.items()}
    rows = np.flatnonzero(padding.any(axis=1))
    when = "" if inputs.years is None else f" in {spans(inputs.years[rows])}"
    inputs.caution(
        PADDED_AGES,
        f": age {spans(inputs.ages[padding.any(axis=0)])} has no weight and no fishing{when}, so it is taken "
        f"as padding, and age {spans(inputs.ages[last[rows]])} as the plus group.",
    )
