"""Salmon by run year (Fleischman et al. 2013): who returns when, and a first estimate of the broods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Curve
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.runs.read_runs import read_runs
from bayes_sr.data.units import units_in
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce, hushed
from bayes_sr.models.inexact import log_sd
from bayes_sr.models.priors import PriorsLike, run_priors
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import FEWEST_PAIRS, specify
from bayes_sr.words import listing, spans

_LONGEST = 300


@dataclass(frozen=True, eq=False)
class Runs:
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
        if not (known := counts > 0).any():
            return np.where(counts == 0, 0.0, self.filled("spawners"))
        return np.where(
            counts == 0, 0.0, np.exp(np.interp(self.years, self.years[known], np.log(counts[known])))
        )

    @cached_property
    def usual_shares(self) -> Array:
        total = self.sampled.sum(axis=0) + 0.5
        return total / total.sum()

    @cached_property
    def rough_returns(self) -> Array:
        """Over (year, age), from the counts as they stand."""
        smoothed = self.sampled + 2 * self.usual_shares
        return (
            (self.filled("spawners") + self.filled("harvest"))[:, None]
            * smoothed
            / smoothed.sum(axis=1)[:, None]
        )

    @cached_property
    def rough_recruits(self) -> Array:
        """By brood, allowing for the ages that return outside these years."""
        typical, brood = np.exp(np.log(self.rough_returns.sum(axis=1)).mean()), self.brood_of.ravel()
        seen = np.bincount(brood, self.rough_returns.ravel(), len(self.broods))
        share = np.bincount(brood, np.tile(self.usual_shares, len(self.years)), len(self.broods))
        return (seen + 0.1 * (1 - share) * typical) / (share + 0.1 * (1 - share))

    def returns(self, recruits: Array, shares: Array) -> Array:
        """Over (..., year, age), from recruits over (..., brood) and shares over (..., brood, age)."""
        return (recruits[..., None] * shares)[..., self.brood_of, np.arange(len(self.ages))]

    def log_likelihood(self, spawners: Array, returns: Array) -> Array:
        """Of each year's log counts and ages."""
        run, size = returns.sum(axis=-1), self.sampled.sum(axis=1)
        total = (
            xlogy(self.sampled, returns / run[..., None]).sum(axis=-1)
            + gammaln(size + 1)
            - gammaln(self.sampled + 1).sum(axis=1)
        )
        for name, true in (("spawners", spawners), ("harvest", run - spawners)):
            weight = self.weight(name)[known := self.column(name) > 0]
            errors = np.log(true[..., known] / self.column(name)[known])
            total[..., known] += (np.log(weight / (2 * np.pi)) - weight * errors**2) / 2
        return total


def one_run_table(data: Source, stock: str | None) -> pd.DataFrame:
    table = read_runs(data, stock)
    if len(stocks := table["stock"].unique()) > 1:
        raise DataError(
            f"The data hold {len(stocks)} stocks ({listing(stocks, 5)}). Choose one with stock= (--stock)."
        )
    return table


def specify_runs(
    table: pd.DataFrame, curve: str | Curve, priors: PriorsLike | None, ar1: bool, spr0: float | None
) -> Problem:
    """The default priors follow a brood table made from the counts as they stand."""
    runs, name = Runs(table), table["stock"].iloc[0]
    if np.ptp(table["year"].to_numpy()) > _LONGEST:
        raise DataError(
            f"Stock {name!r}: the years run from {table['year'].min()} to {table['year'].max()}. Correct the "
            "one that is wrong."
        )
    fitted, counted = runs.broods[runs.early :], runs.years[runs.column("spawners") > 0]
    if (pairs := np.isin(fitted, counted).sum()) < FEWEST_PAIRS:
        raise DataError(
            f"Stock {name!r} has too few years: only {pairs} counted escapements have had time to give "
            f"returns at age {runs.ages[0]}, where a fit needs {FEWEST_PAIRS}. Add years."
        )
    if len(runs.ages) > 1 and not runs.sampled.any():
        raise DataError(
            f"Stock {name!r}: every age sample has a size of 0. Correct the column, or give age_ess "
            "(--age-ess)."
        )
    if np.isnan(runs.column("harvest")).all():
        raise DataError(
            f"Stock {name!r} has no harvest in any year, so its runs are unknown. Write 0 for a year without "
            "fishing."
        )
    rough = {
        "spawners": runs.filled("spawners")[: len(fitted)],
        "recruits": runs.rough_recruits[runs.early :],
    }
    further = run_priors(float(np.exp(np.log(runs.rough_recruits).mean())), len(runs.ages))
    with hushed():
        broods = pd.DataFrame({"stock": name, "year": fitted, **rough})
        problem = specify(broods, curve, priors=priors, ar1=ar1, spr0=spr0, further=further)
    lacks = {"escapements": np.isnan(runs.column("spawners")), "harvests": np.isnan(runs.column("harvest"))}
    lacks["ages"] = np.asarray(~runs.sampled.any(axis=1) & (len(runs.ages) > 1))
    said = [
        Finding(
            "unknown_years",
            "note",
            f"The {what} of {spans(runs.years[years])} are not known, and are estimated.",
            years=tuple(runs.years[years].tolist()),
        )
        for what, years in lacks.items()
        if years.any()
    ]
    announce(said)
    return replace(
        problem,
        runs=table,
        stated=units_in(table),
        findings=about(name, None, [*findings_of(table, [name]), *problem.findings, *said]),
    )
