"""The ages, matrices and units of a BAM fit."""

import re

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.formats.assessments import fit_parts as parts
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError

_TONNES_IN = {"t": 1.0, "thousand t": 1000.0, "thousand lb": 0.45359237}
_MASS_UNITS = {
    r"mt|t|tonnes|metric tons?": "t",
    r"1000s? (?:mt|t|tonnes|metric tons?)": "thousand t",
    r"1000s? lbs?|klb": "thousand lb",
}


def ages_of(fit: Value) -> Integers:
    return parts.consecutive(fit, "a.series$age", parts.MOST_AGES)


def unit_of(fit: Value, quantity: str) -> str:
    """As a header states it; blank if it is not a plain weight or count."""
    stated = parts.text(fit, f"info$units.{quantity}").lower()
    for pattern, unit in _MASS_UNITS.items():
        if re.fullmatch(pattern, stated):
            return unit
    count = re.fullmatch(r"(?:numbers? |(thousand|million|billion)s? )?(?:of )?(fish|eggs)", stated)
    if count is None:
        return ""
    return f"{count[1]} {count[2]}" if count[1] else count[2]


def by_year_and_age(fit: Value, path: str, n_years: int) -> Array:
    """Over (year, age). It may have one more row, for the start of the year after the last."""
    found = parts.matrix(fit, path, None, len(ages_of(fit)))
    if len(found) not in (n_years, n_years + 1):
        raise DataError(f"{path} has {len(found)} rows for {n_years} years.")
    return found


def yield_unit(fit: Value) -> str:
    """That of the spawners, if they are a weight."""
    unit = unit_of(fit, "ssb")
    return unit if unit in _TONNES_IN else "t"


def to_yield_unit(fit: Value, ending: str) -> float:
    """The factor for a quantity whose name ends in klb or mt."""
    unit = "thousand lb"
    if ending == "mt":
        unit = "thousand t" if unit_of(fit, "landings") == "thousand t" else "t"
    return _TONNES_IN[unit] / _TONNES_IN[yield_unit(fit)]
