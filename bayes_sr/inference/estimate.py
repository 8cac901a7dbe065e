"""Labelled draws of a curve's parameters: what every later step takes, whatever made them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.geometry import Geometry
from bayes_sr.errors import InputError, unknown
from bayes_sr.inference.findings import Check
from bayes_sr.inference.idata import to_idata
from bayes_sr.inference.result import Result, interval, number, quantiles, summarise
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel
from bayes_sr.models.problem import Problem, by_year, effect_name
from bayes_sr.search import Array


@dataclass(frozen=True, eq=False)
class Draws:
    """One curve's parameters, each a flat array of the same length."""

    curve: Curve
    values: Mapping[str, Array]
    errors: ErrorModel = LOGNORMAL
    problem: Problem | None = field(default=None)
    """What was fitted, if anything was."""

    def __len__(self) -> int:
        return len(self.values["alpha"])

    def take(self, index: Any) -> "Draws":
        return replace(self, values={name: values[index] for name, values in self.values.items()})

    def thinned(self, count: int) -> "Draws":
        """`count` evenly spaced draws; they repeat if there are fewer."""
        return self.take(((np.arange(count) + 0.5) * len(self) / max(count, 1)).astype(int))

    @property
    def centres(self) -> Mapping[str, float]:
        return self.problem.centres if self.problem else {}

    def at(self, covariates: Mapping[str, float] | None = None, recruitment: str | None = None) -> "Draws":
        """With alpha moved to these covariate values, and to "median" or "mean" recruitment."""
        shift = self.errors.log_factor(recruitment, self.values.get("sigma")) if recruitment else 0.0
        for name, centre in self.centres.items():
            shift = shift + self.values[effect_name(name)] * ((covariates or {}).get(name, centre) - centre)
        return replace(self, values={**self.values, "alpha": self.values["alpha"] * np.exp(shift)})

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.curve, self.values)

    @property
    def r_max(self) -> Array:
        return self.values["alpha"] * self.values["k"] * self.geometry.g_max

    def quantities(self) -> dict[str, Array]:
        """The parameters, the highest recruitment, and the same under their paper's names."""
        scale = {"alpha": self.values["alpha"], "k": self.values["k"]}
        named = scale | self.curve.formula_shapes(self.values)
        published = {name: function(**named) for name, function in self.curve.paper_names.items()}
        found = {**scale, **self.values, "r_max": self.r_max}
        return found | {name: values for name, values in published.items() if name not in found}


def labelled(values: Mapping[str, Any], shape: tuple[int, int]) -> xr.Dataset:
    """Flat draws as a Dataset over (chain, draw)."""
    variables = {name: (("chain", "draw"), np.reshape(v, shape)) for name, v in values.items()}
    return xr.Dataset(variables, coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


class Estimate(Result):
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
    def idata(self) -> Any:
        """The draws as ArviZ takes them."""
        return to_idata({"posterior": self._posterior()})

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter."""
        return summarise(self.stock, self.curve, self.parts[0].quantities(), prob)

    def check(self) -> Check:
        """Findings about the draws and the data. `.ok` says whether the draws can be trusted."""
        return Check()

    @property
    def notes(self) -> Sequence[str]:
        check = self.check()
        return [
            *covariate_notes(self, None),
            *(f"Not to be trusted: {finding}" for finding in check.failures),
            *(f"Caution: {finding}" for finding in check.cautions),
        ]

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

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` opens."""
        from bayes_sr.inference.saved import save

        save(self, path)


def need_estimate(value: Any) -> Estimate:
    if not isinstance(value, Estimate):
        raise InputError(
            "Expected a fit, an average, or the result of fit_mle or from_parameters; got "
            f"{type(value).__name__}. "
            "For one stock of a meta-analysis, pass meta.stock(name)."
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
