"""Labelled draws of a curve's parameters: what every later step takes, whatever made them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.errors import InputError, unknown
from bayes_sr.estimates.draws import Draws, labelled
from bayes_sr.estimates.result import Derived, Result, Saveable, summarise
from bayes_sr.models.problem import by_year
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

    def _posterior(self) -> xr.Dataset:
        names = dict.fromkeys(name for part in self.parts for name in part.values)
        pooled = {
            n: np.concatenate([p.values.get(n, np.full(len(p), np.nan)) for p in self.parts]) for n in names
        }
        return labelled(pooled, self.shape)

    @cached_property
    def idata(self) -> InferenceData:
        """The draws as ArviZ takes them."""
        return to_idata({"posterior": self._posterior()})

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter."""
        return summarise(self.stock, self.curve, self.parts[0].quantities(), prob)

    @property
    def notes(self) -> Sequence[str]:
        return [*covariate_notes(self, None), *super().notes]

    def recruits(
        self, spawners: ArrayLike, recruitment: str = "median", covariates: Mapping[str, float] | None = None
    ) -> Array:
        """Median or mean recruitment for every draw (rows) at these spawners (columns)."""
        values = np.atleast_1d(np.asarray(spawners, dtype=float))
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("`spawners` must be a list of finite numbers, none of them negative.")
        parts = parts_at(self, covariates, recruitment)
        return np.concatenate([part.curve.recruits(values, by_year(part.values)) for part in parts])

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
            recruits = (np.exp(np.hstack(scatter))[..., None] * recruits).reshape(-1, recruits.shape[1])
        middle, lower, upper = quantiles(recruits, interval(prob))
        return pd.DataFrame(
            {"spawners": np.ravel(spawners), "estimate": middle, "lower": lower, "upper": upper}
        )


def need_estimate(value: object) -> Estimate:
    if not isinstance(value, Estimate):
        raise InputError(
            "Expected a fit, an average, or the result of fit_mle or from_parameters; got "
            f"{type(value).__name__}. "
            "From an assessment, pass its `average`; from a meta-analysis, `stock(name)`."
        )
    return value


def parts_at(
    estimate: Estimate, covariates: Mapping[str, float] | None, recruitment: str | None
) -> list[Draws]:
    """The estimate's draws at checked covariate values."""
    known = dict.fromkeys(name for part in estimate.parts for name in part.centres)
    for name, value in (covariates or {}).items():
        if name not in known:
            raise unknown("covariate", name, known)
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise InputError(f"The value of covariate {name!r} must be a finite number; got {value!r}.")
    return [part.at(covariates, recruitment) for part in estimate.parts]


def covariate_notes(estimate: Estimate, covariates: Mapping[str, float] | None) -> list[str]:
    """Say at which covariate values the numbers hold."""
    centres = {name: centre for part in estimate.parts for name, centre in part.centres.items()}
    words = [
        f"{name} = {number(covariates[name])}"
        if covariates and name in covariates
        else f"{name} = {number(centre)} (its mean over the fitted years)"
        for name, centre in centres.items()
    ]
    return [f"The curve is taken at {', '.join(words)}."] if words else []


class OfEstimate(Derived):
    """Numbers that follow from one estimate."""

    estimate: Estimate

    @property
    def sources(self) -> Sequence[Result]:
        return [self.estimate]
