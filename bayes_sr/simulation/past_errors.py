"""The errors that forecasts from recent means would have made on this stock, in its own past.

A forecast is made from each past year, its origin. Its error at some age is the value that came, over the
mean that was assumed. Each replicate repeats the errors of one origin at every age, in every quantity and
in the years that followed it, which keeps all their correlations.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.record import Record

SURVIVAL = "survival"
QUANTITIES = ("m", "maturity", "stock_weight", "catch_weight", "landings_weight", "selectivity")
_ORIGINS = 20
_LONGEST_LEAD = 3
"""Errors grow for this many years, and then vary about that size."""
_FEWEST_YEARS = 6
_LARGEST = np.log(5.0)
"""A larger ratio comes from a value near zero, as at an age that was hardly fished, and would be absurd
for today's value."""


@dataclass(frozen=True, eq=False)
class PastErrors:
    origins: Integers
    logs: Mapping[str, Array]
    """Log ratios over (years ahead, origin, age), for each quantity that has any."""

    @classmethod
    def of(cls, record: Record, averaged: int, plus_group: bool) -> "PastErrors | None":
        """For forecasts from the mean of this many years. None if the record is too short to show any."""
        rows = _last_run_of_years(record)
        if len(rows) < _FEWEST_YEARS:
            return None
        leads = min((len(rows) - 3) // 2, _LONGEST_LEAD)
        origins = rows[2:-leads][-_ORIGINS:]
        following = origins + np.arange(1, leads + 1)[:, None]

        logs = {}
        for name in QUANTITIES:
            values = getattr(record.values, name)
            assumed = np.array(
                [values[max(row + 1 - averaged, rows[0]) : row + 1].mean(axis=0) for row in origins]
            )
            logs[name] = _log_ratio(values[following], assumed)
        logs[SURVIVAL] = _log_ratio(record.survival(plus_group)[following], 1.0)
        # Rounding in a table is no error.
        return cls(
            record.years[origins], {name: log for name, log in logs.items() if np.abs(log).max() > 1e-4}
        )

    def ratios(self, ahead: int, replicates: Integers) -> dict[str, Array]:
        """Over (replicate, age). The replicates are numbered in any order.

        Every other one gets its origin's ratios inverted, so that the median stays the usual forecast.
        """
        signs = np.where(replicates % 2, -1.0, 1.0)[:, None]
        found = {}
        for name, logs in self.logs.items():
            lead = min(ahead, len(logs))
            by_origin = logs[lead - 1]
            if name == SURVIVAL and ahead > lead:
                # A steady gain, year after year, would let a plus group grow without limit.
                by_origin = by_origin - by_origin.mean(axis=0)
            origin = (replicates // 2 + ahead - lead) % len(self.origins)
            found[name] = np.exp(signs * by_origin[origin])
        return found


def _last_run_of_years(record: Record) -> Integers:
    """The rows of the latest years that follow one another, up to the last with fishing."""
    if not len(record.years):
        return np.zeros(0, np.int64)
    last = np.flatnonzero(record.fished)[-1]
    rows = np.arange(last + 1)
    return rows[record.years[last] - record.years[rows] == last - rows]


def _log_ratio(came: Array, assumed: Array | float) -> Array:
    """0 where either is zero or unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(came / assumed)
    return np.clip(np.where(np.isfinite(logs), logs, 0.0), -_LARGEST, _LARGEST)
