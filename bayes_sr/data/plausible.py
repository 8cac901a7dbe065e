"""Numbers that are not what they seem: codes for "missing", slips of typing, and stray years.

Every column that enters a model is put to these tests, whichever route it came by.
"""

import re
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE
from bayes_sr.findings import Kind

_CODE = re.compile(r"-9|-?99+|-?9{2,4}\.9+|-9\.9+|-888+|-777+|-?9898+98|-32768|-?1e\+(?:20|3\d)")
_FEWEST = 4
"""With fewer other values, nothing shows what is usual."""
FAR_VALUE = Kind(
    "far_value", "A value far from the rest", reach=0.7,
    effect="That one value may decide the covariate's effect.",
    remedy="Correct it if it is mistyped. If it marks a missing value, name it in <missing=>.",
    action=CHECK_THE_FILE,
)  # fmt: skip
STRAY_YEAR = Kind(
    "stray_year", "A year far from the rest", reach=0.5, effect=ASSUMED,
    remedy="Correct it if it is mistyped.",
    action=CHECK_THE_FILE,
)  # fmt: skip


def _beyond(values: Array, rest: Array) -> Array:
    """How far each value lies outside the rest, in units of their range."""
    with np.errstate(all="ignore"):
        return np.maximum(rest.min() - values, values - rest.max()) / np.ptp(rest)


def missing_codes(values: Array, of_fish: bool = False) -> Flags:
    """The values such as -99 or 9999 that lie far outside the others, or are the only negative ones.

    Counts `of_fish` vary so widely that a 99 among them may well be real.
    """
    suspects = np.unique(values[np.abs(values) >= (999 if of_fish else 9)])
    suspects = suspects[suspects == suspects.round(4)]
    like_code = np.isin(values, [value for value in suspects if _CODE.fullmatch(f"{value:.12g}")])
    rest = values[~like_code & np.isfinite(values)]
    if not like_code.any() or len(rest) < _FEWEST:
        return np.zeros(values.shape, bool)
    only_negative = (values < -50) & (rest.min() >= 0)
    return like_code & ((_beyond(values, rest) > 1.5) | only_negative)


def code_remedy(code: float) -> str:
    return (
        f"It looks like a code for a missing value. If so, give <missing=[{code:.12g}]> as the table is "
        "read; if it is real, change its last digit."
    )


def far_values(values: Array) -> Flags:
    """The lowest or highest value, if it is further from the others than three times their range."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 2 * _FEWEST:
        return np.zeros(len(values), bool)
    return (_beyond(values, distinct[1:]) > 3) | (_beyond(values, distinct[:-1]) > 3)


class Stray(NamedTuple):
    """The year on the emptier side of a long gap."""

    year: int
    neighbour: int
    impossible: bool
    """Whether it can only be a slip."""

    def __str__(self) -> str:
        return f"the year {self.year} is {abs(self.year - self.neighbour):,} years from {self.neighbour}"


def stray_year(years: Array) -> Stray | None:
    """Among one stock's years."""
    years = np.unique(years).astype(int)
    if len(years) < _FEWEST:
        return None
    before = int(np.diff(years).argmax()) + 1
    after = len(years) - before
    early, late = years[before - 1 : before + 1].tolist()
    lone_last = after == 1 and late - early > 10 * np.median(np.diff(years))
    if late - early <= 40 and not lone_last:
        return None
    two_digits = years[0] == 0 and years[-1] == 99
    impossible = two_digits or (late - early > 100 and min(before, after) <= 3)
    if before < after:
        return Stray(early, late, impossible)
    return Stray(late, early, impossible)
