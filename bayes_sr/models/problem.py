"""One stock's data with every choice of model made explicit, and its likelihood in NumPy."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.curves.curve import Curve, Parameters
from bayes_sr.data.stocks.history import History
from bayes_sr.data.units import Units
from bayes_sr.findings import Finding
from bayes_sr.models import autocorrelation
from bayes_sr.models.drift import Walk
from bayes_sr.models.error_models import ErrorModel
from bayes_sr.models.priors import Prior


def effect_name(covariate: str) -> str:
    return "beta_" + re.sub(r"\W+", "_", str(covariate)).strip("_")


def by_year(parameters: Parameters) -> dict[str, Array]:
    """Give every parameter a last axis, to broadcast against years or spawners."""
    return {name: np.asarray(value)[..., None] for name, value in parameters.items()}


def settled(values: Array | float) -> Array:
    """Round away the last digits, which a change of units disturbs and a sampler would amplify."""
    return np.round(values, 9) + 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """What is fitted. Methods take parameters of any one shape and add a last axis for the years."""

    data: pd.DataFrame
    """The tidy rows in use, for one stock, in order of year."""
    curve: Curve
    errors: ErrorModel
    priors: Mapping[str, Prior]
    """Every parameter, fixed ones included."""
    centres: Mapping[str, float] = field(default_factory=dict)
    """Each covariate's mean, at which alpha and k apply."""
    findings: tuple[Finding, ...] = ()
    """What was seen in the data, and done to them, on the way here."""
    recruit_age: int | None = None
    """The lag that paired the data, if one did."""
    lowest: tuple[int, float] | None = None
    """The year and value of the lowest spawners in any year not excluded, even one without recruits."""
    regimes: Mapping[str, int] = field(default_factory=dict)
    """The covariates that step from 0 to 1 as a new regime begins, each with its year, in order."""
    drift_years: tuple[int, ...] = ()
    """If productivity drifts, the years over which alpha is its geometric mean."""
    history: History | None = None
    """Spawners and fishing by year, if the input gave both."""
    inexact: bool = False
    """Whether the spawners are seen with error, whose CV is in the column `spawners_cv`."""
    runs: pd.DataFrame | None = None
    """The table by run year, if that is what is fitted. `data` is then only an estimate of the broods."""
    stated: Units = field(default_factory=Units)
    """The units of the data, as far as they are known."""
    excluded: Mapping[int, float] = field(default_factory=dict)
    """By year, the spawners of the pairs that the user left out."""
    unpaired: Mapping[int, float] = field(default_factory=dict)
    """By year, the spawners that have no recruits, such as the latest."""

    @property
    def notes(self) -> list[str]:
        return [str(finding) for finding in self.findings if finding.severity == "note"]

    @cached_property
    def stock(self) -> str:
        return str(self.data["stock"].iloc[0])

    @cached_property
    def years(self) -> Integers:
        return self.data["year"].to_numpy(dtype=np.int64)

    @cached_property
    def spawners(self) -> Array:
        return self.data["spawners"].to_numpy(dtype=float)

    @cached_property
    def log_recruits(self) -> Array:
        return np.log(self.data["recruits"].to_numpy(dtype=float))

    @cached_property
    def gaps(self) -> Array:
        return autocorrelation.gaps(self.years)

    @cached_property
    def covariates(self) -> Array:
        """(year, covariate), less their centres."""
        columns = [self.data[name].to_numpy(dtype=float) - centre for name, centre in self.centres.items()]
        return np.column_stack(columns) if columns else np.empty((len(self.years), 0))

    @property
    def ar1(self) -> bool:
        return "rho" in self.priors

    @property
    def latent(self) -> bool:
        """Whether each draw has its own `true_spawners`, and perhaps `true_log_recruits`, by year."""
        return self.inexact or self.runs is not None

    @cached_property
    def walk(self) -> Walk | None:
        return Walk(self.years, self.drift_years) if self.drift_years else None

    @property
    def free(self) -> list[str]:
        return [name for name, prior in self.priors.items() if not prior.fixed]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.low for name, prior in self.priors.items() if prior.fixed}

    @property
    def confounded(self) -> bool:
        """Whether these rows cannot tell some covariate's effect from alpha or from the others."""
        columns = [
            self.covariates[:, i] for i, name in enumerate(self.centres) if effect_name(name) in self.free
        ]
        design = np.column_stack([np.ones(len(self.years)), *(c / (np.abs(c).max() or 1) for c in columns)])
        return bool(np.linalg.matrix_rank(design, tol=1e-9) < design.shape[1])

    def rows(self, keep: Flags) -> "Problem":
        """The same model and priors on some of the rows."""
        return replace(self, data=self.data[np.asarray(keep)].reset_index(drop=True))

    def without(self, years: Iterable[int]) -> "Problem":
        return self.rows(~np.isin(self.years, list(years)))

    def predicted(self, parameters: Parameters) -> Array:
        """The log curve at the covariates and the spawners: the true ones if given, else those seen."""
        named = by_year(parameters)
        predicted = self.curve.log_recruits(parameters.get("true_spawners", self.spawners), named)
        for column, name in enumerate(self.centres):
            predicted = predicted + named[effect_name(name)] * self.covariates[:, column]
        return predicted

    def residuals(self, parameters: Parameters) -> Array:
        return parameters.get("true_log_recruits", self.log_recruits) - self.predicted(parameters)

    def whitened(self, residuals: Array, parameters: Parameters) -> tuple[Array, Array]:
        """Residuals made independent with SD sigma, and the log of how much that stretches their space."""
        if self.walk:
            return self.walk.whitened(residuals, parameters)
        if not self.ar1:
            return residuals, np.zeros(())
        new, narrowing = autocorrelation.given_past(residuals, self.gaps, by_year(parameters)["rho"])
        return new / narrowing, -np.log(narrowing).sum(axis=-1)

    def centred_residuals(self, parameters: Parameters) -> Array:
        """Residuals that centre on 0 when the model is right: normal, with SD sigma, at the same quantile."""
        residuals = self.residuals(parameters)
        to_normal, sigma = self.errors.to_normal, by_year(parameters).get("sigma")
        return residuals if to_normal is None or sigma is None else sigma * to_normal(residuals, sigma)

    def log_likelihood(self, parameters: Parameters, given: str = "past") -> Array:
        """Each year's log density of log R, given the "past" years or all "others".

        The two differ under AR(1) and drift. The first sums to the joint density; the second is for LOO.
        """
        residuals, named = self.residuals(parameters), by_year(parameters)
        if self.walk:
            assert given == "others", "For a drifting fit's joint density, use `whitened`."
            residuals, named["sigma"] = self.walk.given_others(residuals, parameters)
        elif self.ar1:
            split = autocorrelation.given_past if given == "past" else autocorrelation.given_neighbours
            residuals, narrowing = split(residuals, self.gaps, named["rho"])
            named["sigma"] = named["sigma"] * narrowing
        return self.errors.density(residuals, named)

    def simulate(self, parameters: Parameters, rng: np.random.Generator) -> Array:
        """Whole new series of log R at the observed spawners."""
        predicted, named = self.predicted(parameters), by_year(parameters)
        if self.walk:
            return predicted + self.walk.scatter(rng.standard_normal(predicted.shape), parameters)
        z = autocorrelation.correlate(rng.standard_normal(predicted.shape), self.gaps, named.get("rho", 0.0))
        return predicted + self.errors.from_normal(z, **self.errors.arguments(named))

    def units(self) -> dict[str, float]:
        """The natural size of each parameter that has units, and of spawners and recruits."""
        s, r = float(np.exp(np.log(self.spawners).mean())), float(np.exp(self.log_recruits.mean()))
        units = {"spawners": s, "recruits": r, "alpha": r / s, "k": s}
        units |= {name: s for name, shape in self.curve.shapes.items() if shape.spawner_units}
        units |= {name: size for name, size in (("mean_spawners", s), ("early_recruits", r)) if self.latent}
        spreads = np.sqrt((self.covariates**2).mean(axis=0))
        return units | {effect_name(n): 1 / (sd or 1.0) for n, sd in zip(self.centres, spreads, strict=True)}
