"""`reference_points`, for one stock or for all the stocks of a meta-analysis."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import PointOptions, ReferencePoints, stock_points
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.progress import track
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Result, all_findings
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.words import listing

LifeHistories = LifeHistory | Mapping[str, LifeHistory]
At = Mapping[str, float] | None


@dataclass(frozen=True, eq=False, repr=False)
class ManyPoints(Result):
    """Reference points by stock."""

    by_stock: Mapping[str, ReferencePoints]

    def stock(self, name: str) -> ReferencePoints:
        if name not in self.by_stock:
            raise unknown("stock", name, self.by_stock)
        return self.by_stock[name]

    def __iter__(self) -> Iterator[ReferencePoints]:
        return iter(self.by_stock.values())

    @property
    def title(self) -> str:
        return f"Reference points for {len(self.by_stock)} stocks"

    def check(self) -> Check:
        return all_findings(self)

    @property
    def notes(self) -> Sequence[str]:
        remarks = dict.fromkeys(remark for points in self for remark in points.remarks)
        flagged = [name for name, points in self.by_stock.items() if points.cautions]
        return [*remarks, *([f"Caution: see stock(name).notes for {listing(flagged)}."] if flagged else [])]

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every quantity over (stock, chain, draw)."""
        stocks = xr.DataArray(list(self.by_stock), dims="stock")
        return xr.concat(
            [points.draws for points in self], stocks, data_vars="all", combine_attrs="drop_conflicts"
        )

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        return pd.concat([points.summary(prob) for points in self], ignore_index=True)


def life_for(stock: str, lives: LifeHistories) -> LifeHistory:
    """One life history serves every stock; from a dict each stock takes its own."""
    if not isinstance(lives, Mapping):
        return lives
    if stock not in lives:
        raise InputError(
            f"There is no life history for {stock!r}, only for {listing(lives)}. Add one under that name."
        )
    return lives[stock]


@overload
def reference_points(
    fit: Estimate,
    life_history: LifeHistories,
    *,
    recruitment: str = ...,
    covariates: At = ...,
    productivity: Productivity = ...,
    scale: float = ...,
    spr: ArrayLike | None = ...,
    biomass: ArrayLike | None = ...,
    seed: int | None = ...,
) -> ReferencePoints: ...
@overload
def reference_points(
    fit: MetaFit,
    life_history: LifeHistories,
    *,
    recruitment: str = ...,
    covariates: At = ...,
    productivity: Productivity = ...,
    scale: float = ...,
    spr: ArrayLike | None = ...,
    biomass: ArrayLike | None = ...,
    seed: int | None = ...,
) -> ManyPoints: ...
def reference_points(
    fit: Estimate | MetaFit,
    life_history: LifeHistories,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float = 1.0,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    seed: int | None = None,
) -> ReferencePoints | ManyPoints:
    """F_MSY and the other deterministic reference points, for every draw.

    life_history: from `read_ages`, `ages_from_growth` or `Semelparous`, or a dict of them by stock.
    recruitment: whether equilibria use "median" or "mean" recruitment.
    covariates: values at which to take the curve; by default their means over the fitted years.
    productivity: for a drifting fit, "recent" (the default: the last five fitted years), "mean", a year,
        (first, last) or a list of years.
    scale: multiplies everything per recruit, when the life history's units differ from the data's.
    spr: percentages of unfished spawners per recruit. [35, 45] adds `f_spr35` and `f_spr45`.
    biomass: percentages of unfished spawners. [40] adds `f_b40`, the highest F that keeps so many.
    seed: for drawing a life history that is in doubt.
    """
    options: PointOptions = {
        "recruitment": recruitment,
        "covariates": conditions(covariates, productivity),
        "scale": scale,
        "spr": spr,
        "biomass": biomass,
    }
    seed = choose_seed(seed)
    if not isinstance(fit, MetaFit):
        return stock_points(
            fit, life_for(getattr(fit, "stock", ""), life_history), seed=seed, **options
        ).warned()
    lives = {name: life_for(name, life_history) for name in fit.stocks}
    stocks = track(fit.stocks, "Reference points")
    return ManyPoints(
        {name: stock_points(fit.stock(name), lives[name], seed=seed, **options).warned() for name in stocks}
    )
