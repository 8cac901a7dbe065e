"""Salmon by run year: who returns when, and a first estimate of the broods."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import counted, spans

_OWN_COLUMN = re.compile(r"stock|year|(spawners|harvest)(_cv)?|age_(\d+|ess)")
_FEW_COUNTS = 2 / 3
"""With a smaller share of the years counted, there is a caution."""
FEW_COUNTS = Kind("few_counts", "Few years have a count", reach=0.8)
UNKNOWN_YEARS = Kind("unknown_years", severity="note")


def log_sd(cv: Array) -> Array:
    """The SD on the log scale that goes with a CV. It is kept above 0, at a size that changes nothing."""
    return np.sqrt(np.log1p(np.maximum(cv, 1e-5) ** 2))


@dataclass(frozen=True, eq=False)
class RunGrid:
    """One stock's table from `read_runs`, on an even grid of years."""

    table: pd.DataFrame

    @cached_property
    def ages(self) -> Integers:
        """Those that were ever seen."""
        seen = self.table.filter(regex=r"^age_\d+$").sum() > 0
        return np.sort([int(name[4:]) for name in seen.index[seen]])

    @cached_property
    def step(self) -> int:
        """2 for pink salmon of one line, and otherwise 1."""
        return int(np.gcd.reduce([*np.diff(self.table["year"]), *self.ages]))

    @cached_property
    def years(self) -> Integers:
        return np.arange(self.table["year"].min(), self.table["year"].max() + 1, self.step)

    @cached_property
    def broods(self) -> Integers:
        """Every brood of which some fish return in these years."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1, self.step)

    @property
    def early(self) -> int:
        """How many broods come before the first year."""
        return int(self.ages[-1] // self.step)

    @cached_property
    def brood_of(self) -> Integers:
        """Over (year, age), the position of the brood."""
        return (self.years[:, None] - self.ages - self.broods[0]) // self.step

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.table.set_index("year").reindex(self.years)

    def column(self, name: str) -> Array:
        return self._rows[name].to_numpy(float)

    @cached_property
    def sampled(self) -> Array:
        """Over (year, age), the effective number of fish aged."""
        shares = self._rows[[f"age_{age}" for age in self.ages]].to_numpy(float)
        return np.nan_to_num(shares * self.column("age_ess")[:, None])

    def weight(self, name: str) -> Array:
        """The precision of each log count of "spawners" or "harvest"; 0 where there is none."""
        return np.where(self.column(name) > 0, log_sd(self.column(f"{name}_cv")) ** -2, 0.0)

    def error_sd(self, name: str) -> Array:
        """The SD of each of those log counts; 0 where there is none."""
        return np.where(self.column(name) > 0, log_sd(self.column(f"{name}_cv")), 0.0)

    def filled(self, name: str) -> Array:
        """The counts, with unknown ones interpolated. With no harvest to go by, it is the spawners."""
        counts = self.column(name)
        known = counts > 0
        if known.any():
            guesses = np.exp(np.interp(self.years, self.years[known], np.log(counts[known])))
        else:
            guesses = self.filled("spawners")
        return np.where(counts == 0, 0.0, guesses)

    @cached_property
    def usual_shares(self) -> Array:
        total = self.sampled.sum(axis=0) + 0.5
        return total / total.sum()

    @cached_property
    def rough_returns(self) -> Array:
        """Over (year, age), from the counts as they stand."""
        smoothed = self.sampled + 2 * self.usual_shares
        run = self.filled("spawners") + self.filled("harvest")
        return run[:, None] * smoothed / smoothed.sum(axis=1)[:, None]

    @cached_property
    def rough_recruits(self) -> Array:
        """By brood, allowing for the ages that return outside these years."""
        typical = np.exp(np.log(self.rough_returns.sum(axis=1)).mean())
        brood = self.brood_of.ravel()
        seen = np.bincount(brood, self.rough_returns.ravel(), len(self.broods))
        share = np.bincount(brood, np.tile(self.usual_shares, len(self.years)), len(self.broods))
        return (seen + 0.1 * (1 - share) * typical) / (share + 0.1 * (1 - share))

    def returns(self, recruits: Array, shares: Array) -> Array:
        """Over (..., year, age), from recruits over (..., brood) and shares over (..., brood, age)."""
        return (recruits[..., None] * shares)[..., self.brood_of, np.arange(len(self.ages))]

    def rough_broods(self) -> pd.DataFrame:
        """A brood table from the counts as they stand. The default priors follow it.

        Any further column, such as a covariate, goes with the brood that was spawned in its row's year.
        """
        years = self.broods[self.early :]
        columns = {
            "stock": self.table["stock"].iloc[0],
            "year": years,
            "spawners": self.filled("spawners")[: len(years)],
            "recruits": self.rough_recruits[self.early :],
        }
        for name in self.table.columns:
            if _OWN_COLUMN.fullmatch(name):
                continue
            if pd.api.types.is_numeric_dtype(self.table[name]):
                columns[name] = self.column(name)[: len(years)]
            else:
                columns[name] = self._rows[name].to_numpy()[: len(years)]
        return pd.DataFrame(columns)

    def until_brood(self, last: int) -> "RunGrid":
        """The counts as they stood when the first fish of that brood had just returned."""
        return RunGrid(self.table[self.table["year"] <= last + self.ages[0]])

    @property
    def counted_years(self) -> Integers:
        """Those with a counted escapement."""
        return self.years[self.column("spawners") > 0]

    @property
    def size_words(self) -> str:
        """Such as "45 run years, 14 with a counted escapement"."""
        words = counted(len(self.years), "run year")
        if len(self.counted_years) < len(self.years):
            words += f", {len(self.counted_years)} with a counted escapement"
        return words

    def unknown_years(self) -> list[Finding]:
        """A note for each kind of count that some years lack, and a caution if many lack an escapement."""
        lacking = {
            "escapements": np.isnan(self.column("spawners")),
            "harvests": np.isnan(self.column("harvest")),
        }
        if len(self.ages) > 1:
            lacking["ages"] = np.asarray(~self.sampled.any(axis=1))
        findings = []
        for what, unknown in lacking.items():
            if years := tuple(self.years[unknown].tolist()):
                text = f"The {what} of {spans(years)} are not known, and are estimated."
                findings.append(UNKNOWN_YEARS.finding(text, years=years))
        share = len(self.counted_years) / len(self.years)
        if share < _FEW_COUNTS:
            meaning = (
                "The other years' escapements are inferred from the harvests, the ages and the curve itself, "
                "so the data say less than their length suggests."
            )
            seen = f"Only {len(self.counted_years)} of the {len(self.years)} years have a counted escapement."
            fix = "Compare a fit to the stretch of years that were counted."
            findings.append(FEW_COUNTS.finding(f"{seen} {meaning}", fix=fix, value=share))
        return findings

    def same_counts(self, other: "RunGrid") -> bool:
        """Whether both hold the same numbers, but for rounding."""
        if not (np.array_equal(self.years, other.years) and np.array_equal(self.ages, other.ages)):
            return False
        pairs = [(self.sampled, other.sampled)]
        for name in ("spawners", "harvest"):
            pairs.append((self.column(name), other.column(name)))
            pairs.append((self.error_sd(name), other.error_sd(name)))
        return all(np.allclose(one, two, rtol=1e-9, atol=0, equal_nan=True) for one, two in pairs)
