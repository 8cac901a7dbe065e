"""Check at-age values as they were found, and undo the conventions that hide what they mean."""

import numpy as np

from bayes_sr.arrays import Flags
from bayes_sr.data.ages.inputs import Inputs
from bayes_sr.errors import DataError
from bayes_sr.words import spans

SHARES = (
    "maturity",
    "landed_fraction",
    "discarded_fraction",
    "m_before_spawning",
    "f_before_spawning",
    "sex_ratio",
)


def refuse(inputs: Inputs, name: str, bad: Flags, problem: str, remedy: str) -> None:
    if bad.any():
        y, a = (int(i) for i in np.argwhere(bad)[0])
        when = "" if inputs.years is None else f" in {inputs.years[y]}"
        value = inputs.values[name][y, a]
        shown = f" ({value:.10g})" if np.isfinite(value) else ""
        label = "" if inputs.sources[name] == name else f" ({inputs.sources[name]!r})"
        raise DataError(
            f"{inputs.place(name, y, a)}: {name}{label} at age {inputs.ages[a]}{when} "
            f"{problem}{shown}. {remedy}"
        )


def check_values(inputs: Inputs) -> None:
    for name, array in inputs.values.items():
        refuse(inputs, name, np.isinf(array), "is infinite", "Correct it.")
        refuse(inputs, name, array < 0, "is negative", "Correct it, or give --missing (missing=).")
        if name in SHARES:
            refuse(inputs, name, array > 1 + 1e-9, "is above 1", "Give a proportion, not a percentage.")
        # Weights of landings or discards are often blank at ages that have none.
        if inputs.years is None and name not in ("landings_weight", "discards_weight"):
            refuse(inputs, name, np.isnan(array), "is missing", "Fill it in.")


def from_rates(inputs: Inputs) -> None:
    """Harvest rates as F."""
    if "harvest_rate" not in inputs.values:
        return
    if not {"f", "selectivity"} & inputs.values.keys():
        refuse(
            inputs,
            "harvest_rate",
            inputs.values["harvest_rate"] >= 1,
            "is not below 1",
            "Give the share caught.",
        )
        inputs.values["f"] = -np.log1p(-inputs.values["harvest_rate"])
        inputs.notes.append(f"{inputs.sources['harvest_rate']!r} is a harvest rate, so F = -ln(1 - rate)")
    del inputs.values["harvest_rate"]


def fill_padding(inputs: Inputs) -> None:
    """Old ages with no weight and no fishing only pad the table, and the age before them is the plus group.

    Giving them that age's values is the same as ending the table there.
    """
    given = inputs.values
    weights = [given[name] for name in ("stock_weight", "catch_weight", "weight") if name in given]
    if not weights or (fishing := given.get("selectivity", given.get("f"))) is None:
        return
    empty: Flags = ~np.any(np.array([fishing, *weights]) > 0, axis=0)
    padding = np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1] & (fishing > 0).any(
        axis=1, keepdims=True
    )
    if not padding.any():
        return
    last = (~padding).sum(axis=1) - 1
    source = np.minimum(np.arange(len(inputs.ages)), last[:, None])
    inputs.values = {name: np.take_along_axis(array, source, axis=1) for name, array in given.items()}
    rows = np.flatnonzero(padding.any(axis=1))
    when = "" if inputs.years is None else f" in {spans(inputs.years[rows])}"
    inputs.caution(
        "padded_ages",
        f": age {spans(inputs.ages[padding.any(axis=0)])} has no weight and no fishing{when}, so it is taken "
        f"as padding, and age {spans(inputs.ages[last[rows]])} as the plus group.",
    )
