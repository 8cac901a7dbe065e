"""Labelled draws of a curve's parameters: what every later step takes, whatever made them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Integers, Positions, interval, quantiles
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.conditions import (
    NEEDS_DRIFT,
    PRODUCTIVITY,
    productivity_note,
    productivity_years,
    spawning_years,
)
from bayes_sr.models.draws import Draws, labelled
from bayes_sr.models.problem import Problem, by_year
from bayes_sr.results.result import Derived, Result, Saveable, explained, summarise
from bayes_sr.storage.idata import InferenceData, to_idata
from bayes_sr.words import number


class Estimate(Saveable):
    """A fit, an average over curves, a maximum-likelihood estimate, or given parameters."""

    @property
    @abstractmethod
    def parts(self) -> Sequence[Draws]:
        """The draws, curve by curve."""

    @property
    def stock(self) -> str:
        problem = self.parts[0].problem
        return problem.stock if problem else "stock"

    @property
    def curve(self) -> str:
        """The curve's name."""
        return self.parts[0].curve.name

    @property
    def data(self) -> pd.DataFrame | None:
        """The rows that were fitted."""
        problem = self.parts[0].problem
        return problem.data.copy() if problem else None

    @property
    def shape(self) -> tuple[int, int]:
        """Chains and draws."""
        return 1, sum(map(len, self.parts))

    @property
    def has_intervals(self) -> bool:
        """Whether the spread of the draws is the uncertainty."""
        return True

    @cached_property
    def order(self) -> Positions:
        """How the draws of `parts`, end to end, are presented: the curves shuffled, each in its own order.

        In blocks, they would look to ArviZ like one chain that hardly mixes.
        """
        curves = np.repeat(np.arange(len(self.parts)), [len(part) for part in self.parts])
        return np.argsort(np.argsort(np.random.default_rng(0).permutation(curves), kind="stable"))

    def as_draws(self, values: Mapping[str, np.ndarray]) -> xr.Dataset:
        """Values for the draws of `parts`, end to end, over (chain, draw)."""
        return labelled({name: v[self.order] for name, v in values.items()}, self.shape)

    def _posterior(self) -> xr.Dataset:
        names = dict.fromkeys(name for part in self.parts for name in part.values)
        pooled = {
            n: np.concatenate([p.values.get(n, np.full(len(p), np.nan)) for p in self.parts]) for n in names
        }
        return self.as_draws(pooled)

    @cached_property
    def idata(self) -> InferenceData:
        """The draws as ArviZ takes them."""
        return to_idata({"posterior": self._posterior()})

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter."""
        return summarise(self.stock, self.curve, self.parts[0].quantities() | self._by_period(), prob).pipe(
            explained, self._why_flat
        )

    def productivity(self, prob: float = 0.95) -> pd.DataFrame:
        """alpha in each fitted year, if it drifts: `year`, and the median and interval."""
        years = drifting_years(self)
        alpha = np.concatenate([alpha_by_year(part, len(years)) for part in self.parts])
        middle, lower, upper = quantiles(alpha, interval(prob))
        return pd.DataFrame({"year": years, "estimate": middle, "lower": lower, "upper": upper})

    def _by_period(self) -> dict[str, Array]:
        """alpha in each regime, or in recent years."""
        recent = (
            {"alpha_recent": np.concatenate([p.at().values["alpha"] for p in self.parts])}
            if drifting(self)
            else {}
        )
        return recent | {
            f"alpha_{name}": np.concatenate([p.values["alpha"] for p in parts_at(self, {"regime": n}, None)])
            for n, name in enumerate(regime_names(self))
        }

    @property
    def _why_flat(self) -> str:
        """Why a parameter has one value."""
        return "fixed" if self.parts[0].problem else "given"

    @property
    def notes(self) -> Sequence[str]:
        return [*parameter_notes(self), *super().notes]

    def recruits(
        self, spawners: ArrayLike, recruitment: str = "median", covariates: Mapping[str, float] | None = None
    ) -> Array:
        """Median or mean recruitment for every draw (rows) at these spawners (columns)."""
        values = np.atleast_1d(np.asarray(spawners, dtype=float))
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("`spawners` must be a list of finite numbers, none of them negative.")
        parts = parts_at(self, covariates, recruitment)
        return np.concatenate([part.curve.recruits(values, by_year(part.values)) for part in parts])[
            self.order
        ]

    def predict(
        self,
        spawners: ArrayLike,
        prob: float = 0.95,
        *,
        recruitment: str = "median",
        covariates: Mapping[str, float] | None = None,
        noise: bool = False,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The curve and its credible band; with `noise`, the band of single years' recruitment."""
        if not noise:
            recruits = self.recruits(spawners, recruitment, covariates)
        else:
            if any("sigma" not in part.values for part in self.parts):
                raise InputError("Yearly noise needs `sigma`. Give it to from_parameters.")
            rng, recruits = np.random.default_rng(seed), self.recruits(spawners, "median", covariates)
            repeats = -(-4000 // len(recruits))
            scatter = [
                part.errors.from_normal(
                    rng.standard_normal((repeats, len(part))), **part.errors.arguments(part.values)
                )
                - part.errors.log_factor("median", part.values["sigma"])
                for part in self.parts
            ]
            recruits = (np.exp(np.hstack(scatter))[:, self.order, None] * recruits).reshape(
                -1, recruits.shape[1]
            )
        middle, lower, upper = quantiles(recruits, interval(prob))
        return pd.DataFrame(
            {"spawners": np.ravel(spawners), "estimate": middle, "lower": lower, "upper": upper}
        )


def need_estimate(value: object) -> Estimate:
    if not isinstance(value, Estimate):
        raise InputError(
            "Expected a fit, an average, or the result of fit_mle or from_parameters; got "
            f"{type(value).__name__}. From an assessment, pass its `average`; from a meta-analysis, "
            "`stock(name)`."
        )
    return value


def parts_at(
    estimate: Estimate, covariates: Mapping[str, float] | None, recruitment: str | None
) -> list[Draws]:
    """The estimate's draws at checked covariate values."""
    known = dict.fromkeys(
        name for part in estimate.parts for name in (*part.centres, *["regime"] * bool(part.regimes))
    )
    for name, value in (covariates or {}).items():
        if name == PRODUCTIVITY:
            if not drifting(estimate):
                raise InputError(NEEDS_DRIFT)
            continue
        if name not in known:
            raise unknown("covariate", name, known)
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise InputError(f"The value of covariate {name!r} must be a finite number; got {value!r}.")
    if (breaks := len(regime_years(estimate))) and not 0 <= (covariates or {}).get("regime", 0) <= breaks:
        raise InputError(f"The regimes are numbered from 0, the earliest, to {breaks}; got {covariates}.")
    return [part.at(_own_regime(part, estimate, covariates), recruitment) for part in estimate.parts]


def _own_regime(
    part: Draws, estimate: Estimate, covariates: Mapping[str, float] | None
) -> Mapping[str, float] | None:
    """With the estimate's regime as this part numbers it, since other parts may break in other years."""
    if not part.regimes or not covariates or "regime" not in covariates:
        return covariates
    years = regime_years(estimate)
    passed = (min(max(covariates["regime"] - years.index(year), 0), 1) for year in part.regimes.values())
    return {**covariates, "regime": sum(passed)}


def drifting(estimate: Estimate) -> Problem | None:
    """What was fitted, if productivity drifts in any of the draws."""
    return next((part.problem for part in estimate.parts if part.walk is not None), None)


def drifting_years(estimate: Estimate) -> Integers:
    if not (problem := drifting(estimate)):
        raise InputError("Productivity does not drift in this fit. Fit with drift=True (--drift).")
    return problem.years


def alpha_by_year(draws: Draws, years: int) -> Array:
    """Over (draw, year). In an average, some curves' may be constant."""
    walk = np.zeros((len(draws), years)) if draws.walk is None else draws.walk.astype(float)
    return draws.values["alpha"][:, None] * np.exp(walk)


def regime_years(estimate: Estimate) -> list[int]:
    """The years in which new regimes begin, in any of the fits."""
    return sorted({year for part in estimate.parts for year in part.regimes.values()})


def regime_names(estimate: Estimate) -> list[str]:
    """Such as before_1990, 1990_to_2004 and since_2005; empty if there is only one regime."""
    if not (years := regime_years(estimate)):
        return []
    between = (f"{first}_to_{after - 1}" for first, after in pairwise(years))
    return [f"before_{years[0]}", *between, f"since_{years[-1]}"]


def chosen_regime(estimate: Estimate, covariates: Mapping[str, float] | None) -> float:
    return (covariates or {}).get("regime", len(regime_years(estimate)))


def covariate_notes(estimate: Estimate, covariates: Mapping[str, float] | None) -> list[str]:
    """Say at which covariate values the numbers hold."""
    centres = {n: c for part in estimate.parts for n, c in part.centres.items() if n not in part.regimes}
    words = [
        f"{name} = {number(covariates[name])}"
        if covariates and name in covariates
        else f"{name} = {number(centre)} (its mean over the fitted years)"
        for name, centre in centres.items()
    ]
    notes = [f"The curve is taken at {', '.join(words)}."] if words else []
    if problem := drifting(estimate):
        notes.append(productivity_note(problem, covariates))
    if regimes := regime_names(estimate):
        chosen, steps = (
            chosen_regime(estimate, covariates),
            {n for part in estimate.parts for n in part.regimes},
        )
        own = {name: value for name, value in (covariates or {}).items() if name in steps - {"regime"}}
        if own or chosen % 1:
            notes.append(f"The curve is a blend of regimes, as asked: {own or f'regime = {chosen:g}'}.")
        else:
            current = "current " * (chosen == len(regimes) - 1)
            notes.append(
                f"The curve is that of the {current}regime, {regimes[int(chosen)].replace('_', ' ')}."
            )
    return notes


def parameter_notes(estimate: Estimate) -> list[str]:
    """The formulas, and where `alpha` itself holds."""
    centres = {name: centre for part in estimate.parts for name, centre in part.centres.items()}
    words = ", ".join(f"{name} = {number(centre)}" for name, centre in centres.items())
    blend = " That blends the regimes; the rows named for them give each one's own." * bool(
        regime_years(estimate)
    )
    notes = [f"alpha and r_max are those at {words}, the mean over the fitted years.{blend}"] if words else []
    if problem := drifting(estimate):
        recent = spawning_years(productivity_years(problem, None))
        notes.append(f"alpha and r_max are long-term means. alpha_recent is that of {recent}.")
    return [*dict.fromkeys(f"{part.curve.name}: {part.curve.equation}." for part in estimate.parts), *notes]


class OfEstimate(Derived):
    """Numbers that follow from one estimate."""

    estimate: Estimate

    @property
    def sources(self) -> Sequence[Result]:
        return [self.estimate]
