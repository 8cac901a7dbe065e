"""The one pipeline: fit each curve, average the fits, and find the reference points of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TypeAlias

import pandas as pd

from bayes_sr.curves.curve import Curve
from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.ages.read_ages import AgeOptions, schedules_for
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.runs.read_runs import is_runs
from bayes_sr.equilibrium.life_history import LifeHistory, need_life_history, unfished_spawners
from bayes_sr.equilibrium.many_points import LifeHistories, life_for
from bayes_sr.equilibrium.points import PointOptions, ReferencePoints, stock_points
from bayes_sr.errors import InputError, unknown
from bayes_sr.messages import announce, hushed, say
from bayes_sr.models.conditions import NEEDS_DRIFT, PRODUCTIVITY
from bayes_sr.models.error_models import get_errors
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.runs import specify_runs
from bayes_sr.models.specify import ModelOptions, priors_by_curve, specify
from bayes_sr.results.average import Weights, average
from bayes_sr.results.comparison import METHODS
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit, solve
from bayes_sr.results.run_fit import solve_runs
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import spans

AVERAGE = "average"
Ages: TypeAlias = LifeHistories | Source | None


@dataclass(frozen=True, eq=False)
class Plan:
    """Every choice of an analysis, for any stock. Making one checks them, before anything is fitted."""

    curves: Sequence[Curve]
    given: PriorsLike | None
    model: ModelOptions
    sampling: Sampling
    points: PointOptions
    weights: Weights | None
    """How to average the curves, if at all."""
    priors: Mapping[str, PriorsLike] = field(init=False)
    """`given`, shared among the curves."""

    def __post_init__(self) -> None:
        errors = get_errors(self.model.get("errors", "lognormal"), self.model.get("ar1", False))
        errors.log_factor(self.points.get("recruitment", "median"), 1.0)
        if PRODUCTIVITY in (self.points.get("covariates") or ()) and not self.model.get("drift"):
            raise InputError(NEEDS_DRIFT)
        if isinstance(self.weights, str) and self.weights not in METHODS:
            raise unknown("weighting method", self.weights, METHODS)
        object.__setattr__(self, "priors", priors_by_curve(self.given, self.curves, self.model))

    @property
    def names(self) -> list[str]:
        return [curve.name for curve in self.curves] + [AVERAGE] * (self.weights is not None)

    def model_for(self, life: LifeHistory | None) -> ModelOptions:
        """Unless it was given, SPR0 is the life history's."""
        if life is None or self.model.get("spr0") is not None:
            return self.model
        return {**self.model, "spr0": unfished_spawners(life) * self.points.get("scale", 1.0)}


@dataclass(frozen=True, eq=False)
class Pipeline:
    """A plan carried out on one stock. Each step runs when it is first asked for, and shows nothing."""

    plan: Plan
    rows: pd.DataFrame
    life: LifeHistory | None
    cores: int | None
    fits: dict[str, Fit] = field(default_factory=dict)
    """Those that are done, by curve."""

    def fit(self, curve: Curve) -> Fit:
        if curve.name not in self.fits:
            model, priors, by_run = (
                self.plan.model_for(self.life),
                self.plan.priors[curve.name],
                is_runs(self.rows),
            )
            with hushed():
                if by_run:
                    problem = specify_runs(
                        self.rows, curve, priors, model.get("ar1", True), model.get("spr0")
                    )
                else:
                    problem = specify(self.rows, curve, priors=priors, **model)
            self.fits[curve.name] = (solve_runs if by_run else solve)(problem, self.plan.sampling, self.cores)
        return self.fits[curve.name]

    def step(self, name: str) -> tuple[Estimate, ReferencePoints | None]:
        """The estimate under one of the plan's names, and its reference points."""
        fits = [self.fit(curve) for curve in self.plan.curves if name in (curve.name, AVERAGE)]
        estimate: Estimate = fits[0]
        if name == AVERAGE and self.plan.weights is not None:
            estimate = average(fits, self.plan.weights, cores=self.cores, warn=False)
        if self.life is None:
            return estimate, None
        return estimate, stock_points(estimate, self.life, seed=self.plan.sampling.seed, **self.plan.points)


def life_histories(ages: Ages, stocks: Sequence[str], how: AgeOptions) -> dict[str, LifeHistory]:
    """The life history of each of these stocks that has one, read from `ages` if need be."""
    if isinstance(ages, str | PathLike | pd.DataFrame):
        return dict(schedules_for(ages, stocks, how))
    if given := [name for name, value in how.items() if value is not None]:
        raise InputError(f"`{given[0]}` applies only when `ages` is a file or table. Give it to read_ages.")
    if isinstance(ages, Mapping):
        return {name: need_life_history(ages[name]) for name in stocks if name in ages}
    return {} if ages is None else dict.fromkeys(stocks, need_life_history(ages))


def recent_life(ages: Ages, stock: str, years: Years, fbar: Span | None) -> LifeHistory | None:
    """One stock's life history, from the last ten years unless the user chose others."""
    if isinstance(ages, str | PathLike | pd.DataFrame):
        return schedules_for(ages, [stock], AgeOptions(years=years or "recent", fbar=fbar))[stock]
    given = life_for(stock, ages) if isinstance(ages, Mapping) else ages
    life = life_histories(
        given, [stock], AgeOptions(years=None if years in ("all", "recent") else years, fbar=fbar)
    ).get(stock)
    if years == "all" or not isinstance(life, AgeSchedule) or life.recent is None:
        return life
    say(
        f"Of the life history, the last ten years are used ({spans(life.recent.years)}). For all, give "
        "years='all'."
    )
    announce(
        finding
        for finding in life.recent.findings
        if finding.status != "pass" and finding not in life.findings
    )
    return life.recent
