"""Harvest rates and escapement goals for stocks that spawn once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, quantiles
from bayes_sr.curves.steepness import positive
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.points import ReferencePoints, stock_points
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.models.problem import by_year
from bayes_sr.results.estimate import Estimate, OfEstimate
from bayes_sr.results.result import table

SHARES, PROBABILITY = (0.7, 0.8, 0.9), 0.8
NEAR = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class ExtinctionHarvest(OfEstimate):
    """Made by `extinction_harvest`."""

    estimate: Estimate
    points: Mapping[float, ReferencePoints]
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return (
            f"The lowest harvest rate that drives {self.estimate.stock} extinct, under {self.estimate.curve}"
        )

    @property
    def draws(self) -> xr.Dataset:
        """`u_crash` over (survival, chain, draw)."""
        each = [points.draws[["u_crash"]] for points in self.points.values()]
        return xr.concat(each, xr.DataArray(list(self.points), dims="survival"), combine_attrs="drop")

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """`p_doomed` is the chance that the stock cannot replace itself even without harvest."""
        frames = []
        for survival, points in self.points.items():
            rows = points.summary(prob).query("quantity == 'u_crash'").drop(columns="not_finite")
            frames.append(rows.assign(survival=survival, p_doomed=(points.values["u_crash"] == 0).mean()))
        return pd.concat(frames, ignore_index=True)


def extinction_harvest(
    fit: Estimate,
    survival: ArrayLike,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
) -> ExtinctionHarvest:
    """Barrowman and Myers' extinction harvest rate, 1 - 1/(alpha * survival), for each ocean survival."""
    values = np.ravel(positive("survival", survival)).tolist()
    points = {
        s: stock_points(
            fit, Semelparous(s), recruitment=recruitment, covariates=conditions(covariates, productivity)
        )
        for s in values
    }
    findings = Check.of(
        replace(finding, seen=f"At survival {s:g}: {finding.seen}") if finding.seen else finding
        for s in values
        for finding in points[s].findings
    )
    return ExtinctionHarvest(fit, points, findings.findings).warned()


class Goal(NamedTuple):
    share: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class YieldProfile(OfEstimate):
    """Made by `yield_profile`."""

    estimate: Estimate
    points: ReferencePoints
    shares: tuple[float, ...]
    probability: float
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return f"Escapements of {self.estimate.stock}: a share of MSY, with probability {self.probability:g}"

    def _chances(self, escapement: Array) -> tuple[Array, Array]:
        """P(yield >= share of MSY) and P(less, with too few spawners), each over (share, escapement)."""
        life = self.points.life_history
        assert isinstance(life, Semelparous)
        msy, s_msy = self.points.values["msy"][:, None], self.points.values["s_msy"][:, None]
        goals, chances = np.multiply.outer(self.shares, msy), []
        for block in np.array_split(escapement, -(-len(escapement) * len(msy) // 500_000)):
            recruits = np.concatenate(
                [part.curve.recruits(block, by_year(part.values)) for part in self.points.parts]
            )
            enough = (life.survival * recruits - block >= goals) & (msy > 0)
            chances.append([enough.mean(axis=1), (~enough & ((block < s_msy) | (msy == 0))).mean(axis=1)])
        optimal, overfishing = np.concatenate(chances, axis=-1)
        return optimal, overfishing

    @cached_property
    def _grid(self) -> Array:
        s_msy = self.points.values["s_msy"]
        typical = quantiles(s_msy[s_msy > 0], [0.5, 0.8]) if s_msy.any() else np.ones(2)
        return np.linspace(0, max(3 * typical[0], 2 * typical[1]), 301)

    def profile(self, escapement: ArrayLike | None = None) -> pd.DataFrame:
        """For each escapement and share of MSY, the chance of at least that yield (`p_optimal`).

        `p_overfishing` is the chance of less, with the escapement below S_MSY.
        """
        grid = self._grid if escapement is None else np.atleast_1d(np.asarray(escapement, dtype=float))
        if not (len(grid) and (np.isfinite(grid) & (grid >= 0)).all()):
            raise InputError("`escapement` must be finite numbers, none of them negative.")
        optimal, overfishing = self._chances(grid)
        columns = {"escapement": np.tile(grid, len(self.shares)), "share": np.repeat(self.shares, len(grid))}
        return pd.DataFrame(columns | {"p_optimal": optimal.ravel(), "p_overfishing": overfishing.ravel()})

    @cached_property
    def _ranges(self) -> list[tuple[str, float, float, float, float, str]]:
        # The scan runs on past the plotted range, for a curve whose yield falls very slowly.
        grid, rows = np.r_[self._grid, self._grid[-1] * np.geomspace(1.1, 100, 40)], []
        for row, (share, chance) in enumerate(zip(self.shares, self._chances(grid)[0], strict=True)):
            name, inside = f"escapement_{share * 100:g}", np.flatnonzero(chance >= self.probability)
            if not len(inside):
                note = f"no escapement reaches a chance of {self.probability:.0%}"
                rows.append((name, np.nan, np.nan, np.nan, chance.max(), note))
                continue
            ends = []
            for last, beyond in (
                (inside[0], inside[0] - 1),
                (inside[-1], min(inside[-1] + 1, len(grid) - 1)),
            ):
                fine = np.linspace(grid[last], grid[beyond], 50)
                ends.append(fine[self._chances(fine)[0][row] >= self.probability][-1])
            rows.append((name, np.median(grid[chance == chance.max()]), ends[0], ends[1], chance.max(), ""))
        return rows

    @property
    def goal(self) -> Goal | None:
        """The range for the highest share of MSY that has one."""
        met = [
            Goal(share, *row[2:4])
            for share, row in zip(self.shares, self._ranges, strict=True)
            if not row[-1]
        ]
        return max(met, default=None)

    @cached_property
    def nearest(self) -> Goal:
        """For the lowest share, the escapements whose chance is at least nine tenths of the best."""
        share = min(self.shares)
        best = self._ranges[self.shares.index(share)][4]
        return Goal(share, *replace(self, shares=(share,), probability=NEAR * best)._ranges[0][2:4])

    def summary(self) -> pd.DataFrame:
        """For each share of MSY, the best escapement, and the range that meets `probability`."""
        return table(self.estimate.stock, self.estimate.curve, self._ranges, ["best_probability", "note"])


def yield_profile(
    fit: Estimate,
    life_history: Semelparous,
    *,
    shares: Sequence[float] = SHARES,
    probability: float = PROBABILITY,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
) -> YieldProfile:
    """The chance that each escapement gives a share of MSY, and the range that meets `probability`."""
    if not isinstance(life_history, Semelparous):
        raise InputError("A yield profile is for stocks that spawn once. Pass Semelparous(survival=...).")
    points = stock_points(
        fit, life_history, recruitment=recruitment, covariates=conditions(covariates, productivity)
    )
    return profile_of(points, shares, probability).warned()


def profile_of(
    points: ReferencePoints, shares: Sequence[float] = SHARES, probability: float = PROBABILITY
) -> YieldProfile:
    if not all(0 < value < 1 for value in (*np.ravel(shares), probability)):
        raise InputError(
            f"`shares` and `probability` must be between 0 and 1; got {shares} and {probability}."
        )
    return YieldProfile(
        points.estimate, points, tuple(np.ravel(shares).tolist()), probability, points.findings
    )
