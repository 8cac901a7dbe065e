"""Harvest rates and escapement goals for stocks that spawn once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, quantiles
from bayes_sr.computer.late import xr
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.models.error_models import by_year
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.tables import table
from bayes_sr.words import number

SHARES = (0.7, 0.8, 0.9)
PROBABILITY = 0.8
NEAR = 0.9
_MOST_VALUES_AT_ONCE = 500_000
GOAL_BELOW_DATA = Kind("goal_below_data", "The goal reaches below the data", reach=8)


@dataclass(frozen=True, eq=False, repr=False)
class ExtinctionHarvest(OfEstimate):
    """Made by `extinction_harvest`."""

    main_plot = "extinction"

    estimate: Estimate
    points: Mapping[float, ReferencePoints]
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return (
            f"The lowest harvest rate that drives {self.estimate.stock} extinct, under {self.estimate.curve}"
        )

    @property
    def draws(self) -> "xr.Dataset":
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

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        return {"extinction_harvest": self.summary()}


class Goal(NamedTuple):
    share: float
    lower: float
    upper: float


class _Range(NamedTuple):
    """The escapements that meet the criterion for one share of MSY; NaN if none does."""

    best: float
    lower: float
    upper: float
    best_probability: float


@dataclass(frozen=True, eq=False, repr=False)
class YieldProfile(OfEstimate):
    """Made by `yield_profile`."""

    main_plot = "yield_profile"

    estimate: Estimate
    points: ReferencePoints
    shares: tuple[float, ...]
    probability: float
    ricker: "YieldProfile | None" = None
    """Beside an average, the same under Ricker alone, which is how agencies set their goals."""

    @property
    def title(self) -> str:
        return f"Escapements of {self.estimate.stock}: a share of MSY, with probability {self.probability:g}"

    @property
    def units(self) -> Units:
        return self.points.units

    def _chances(self, escapement: Array) -> tuple[Array, Array]:
        """P(yield >= share of MSY) and P(less, with too few spawners), each over (share, escapement)."""
        life = self.points.life_history
        assert isinstance(life, Semelparous)
        msy = self.points.values["msy"][:, None]
        s_msy = self.points.values["s_msy"][:, None]
        wanted_yield = np.multiply.outer(self.shares, msy)
        optimal = []
        overfishing = []
        for spawners in np.array_split(escapement, ceil(len(escapement) * len(msy) / _MOST_VALUES_AT_ONCE)):
            recruits = [part.curve.recruits(spawners, by_year(part.values)) for part in self.points.parts]
            surplus = life.survival * np.concatenate(recruits) - spawners
            enough = (surplus >= wanted_yield) & (msy > 0)
            too_few_spawners = (spawners < s_msy) | (msy == 0)
            optimal.append(enough.mean(axis=1))
            overfishing.append((~enough & too_few_spawners).mean(axis=1))
        return np.hstack(optimal), np.hstack(overfishing)

    @cached_property
    def _grid(self) -> Array:
        s_msy = self.points.values["s_msy"]
        median, high = quantiles(s_msy[s_msy > 0], [0.5, 0.8]) if s_msy.any() else np.ones(2)
        return np.linspace(0, max(3 * median, 2 * high), 301)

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
    def _ranges(self) -> dict[float, _Range]:
        # The scan runs on past the plotted range, for a curve whose yield falls very slowly.
        grid = np.r_[self._grid, self._grid[-1] * np.geomspace(1.1, 100, 40)]
        chances, _ = self._chances(grid)
        ranges = {}
        for row, (share, chance) in enumerate(zip(self.shares, chances, strict=True)):
            inside = np.flatnonzero(chance >= self.probability)
            if len(inside):
                lower = self._edge(row, grid[inside[0]], grid[inside[0] - 1])
                upper = self._edge(row, grid[inside[-1]], grid[min(inside[-1] + 1, len(grid) - 1)])
                ranges[share] = _Range(np.median(grid[chance == chance.max()]), lower, upper, chance.max())
            else:
                ranges[share] = _Range(np.nan, np.nan, np.nan, chance.max())
        return ranges

    def _edge(self, row: int, inside: float, outside: float) -> float:
        """The last escapement between these two that meets the criterion, for the share in that row."""
        fine = np.linspace(inside, outside, 50)
        chances, _ = self._chances(fine)
        return fine[chances[row] >= self.probability][-1]

    @property
    def goal(self) -> Goal | None:
        """The range for the highest share of MSY that has one."""
        met = [Goal(share, r.lower, r.upper) for share, r in self._ranges.items() if not np.isnan(r.lower)]
        return max(met, default=None)

    @cached_property
    def nearest(self) -> Goal:
        """For the lowest share, the escapements whose chance is at least nine tenths of the best."""
        share = min(self.shares)
        milder = replace(self, shares=(share,), probability=NEAR * self._ranges[share].best_probability)
        return Goal(share, milder._ranges[share].lower, milder._ranges[share].upper)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:  # type: ignore[override]
        own = about(self.estimate.stock, self.estimate.curve, self._against_the_data())
        return *own, *self.points.findings

    def _against_the_data(self) -> list[Finding]:
        """A caution if a goal would take the stock to escapements that it has never been seen at."""
        stock = self.estimate.stock_data
        counted = stock.counted_spawners if stock else {}
        if not counted:
            return []
        year = min(counted, key=counted.__getitem__)
        lowest = counted[year]
        reaching = []
        for profile, whose in ((self, "The"), (self.ricker, "Ricker's")):
            if profile and (lower := (profile.goal or profile.nearest).lower) < lowest:
                what = "goal" if profile.goal else "best range"
                reaching.append(f"{whose} {what} starts at {number(lower)}.")
        if not reaching:
            return []
        meaning = "No escapement that low has been seen, so its yield comes from the curve's shape alone."
        seen = " ".join([*reaching, f"The lowest observed is {number(lowest)}, in {year}."])
        fix = "Do not set a goal below the lowest observed escapement without other evidence."
        return [GOAL_BELOW_DATA.finding(f"{seen} {meaning}", fix=fix, value=lowest, years=(year,))]

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        """With Ricker's rows too, under that curve's name."""
        return pd.concat([one.summary() for one in (self, self.ricker) if one], ignore_index=True)

    def shown(self) -> pd.DataFrame:
        return self.joint_rows().drop(columns="stock") if self.ricker else super().shown()

    def summary(self) -> pd.DataFrame:
        """For each share of MSY, the best escapement, and the range that meets `probability`."""
        rows = []
        for share in self.shares:
            found = self._ranges[share]
            note = (
                f"no escapement reaches a chance of {self.probability:.0%}" if np.isnan(found.lower) else ""
            )
            rows.append((f"escapement_{share * 100:g}", *found, note))
        return table(self.estimate.stock, self.estimate.curve, rows, ["best_probability", "note"])


def profile_of(
    points: ReferencePoints,
    shares: Sequence[float] = SHARES,
    probability: float = PROBABILITY,
    ricker: ReferencePoints | None = None,
) -> YieldProfile:
    if not all(0 < value < 1 for value in (*np.ravel(shares), probability)):
        raise InputError(
            f"`shares` and `probability` must be between 0 and 1; got {shares} and {probability}."
        )
    beside = profile_of(ricker, shares, probability) if ricker else None
    return YieldProfile(points.estimate, points, tuple(np.ravel(shares).tolist()), probability, beside)
