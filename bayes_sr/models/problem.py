"""One stock's data under one model, with every prior made explicit, and its likelihood in NumPy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.curves.curve import Curve, Parameters
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.messages import announce
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, by_year
from bayes_sr.models.given_priors import SLOPES, STEEPNESSES, resolve, truncations
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import FEWEST_PAIRS, FEWEST_WITH_PRIORS, Prior, geometric_mean
from bayes_sr.models.spec import ModelSpec
from bayes_sr.models.terms import RandomWalk, WalkWithAR1
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.words import listing

MEAN_STEEPNESS = Kind("mean_steepness", severity="note")
ROW_ORDER = Kind(
    "row_order", "The order of the rows is taken for time", reach=0.8,
    meaning="The table has no years, so this model takes the order of its rows for one year after another.",
    remedy="Unless that is so, add a column of years, or fit without autocorrelation, drift or shared years.",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Problem:
    """What is fitted. Methods take parameters of any one shape, and add a last axis for the years."""

    stock: StockData
    spec: ModelSpec
    """With its terms set up for this stock."""
    priors: Mapping[str, Prior]
    """Every parameter's, fixed ones included."""

    @classmethod
    def of(cls, stock: StockData, spec: ModelSpec) -> "Problem":
        """Check that the data suit the model, fill in the default priors, and say what must be said."""
        if stock.rows.empty and stock.runs is None:
            raise DataError("No year is left to fit. Exclude fewer years.")
        spec = spec.for_stock(stock)
        findings = list(spec.findings)
        for term in spec.terms:
            findings += term.findings(stock)
        if not stock.dated and spec.follows_time:
            findings.append(ROW_ORDER.finding())
        given = spec.priors
        if isinstance(given, PooledPrior):
            spec = spec.centred_on(given.yearly_centres)
            given, from_table = given.for_stock(stock)
            given, left_out = given.for_model(spec.default_priors(stock))
            findings += [*from_table, *left_out]
        if spec.has_steepness_prior and spec.errors.fitted_recruitment == "mean":
            text = f"With {spec.errors.name} errors the prior on steepness is that of mean recruitment."
            findings.append(MEAN_STEEPNESS.finding(text))
        if spec.corrects_bias:
            text = "With a prior on mean_steepness, alpha and r_max are those of mean recruitment."
            findings.append(MEAN_STEEPNESS.finding(text))
        spec = replace(spec, priors=dict(given))
        priors = resolve(spec.curve, spec.default_priors(stock), spec.own_priors, spec.spr0)
        findings += truncations(priors)
        announce(findings)

        problem = cls(stock, replace(spec, findings=about(stock.name, None, findings)), priors)
        problem._check_enough()
        return problem

    def _check_enough(self) -> None:
        informed = self.priors["alpha"].given and self.priors["sigma"].given
        fewest = (FEWEST_WITH_PRIORS if informed else FEWEST_PAIRS) + len(self.spec.effects)
        if len(self.years) < fewest:
            raise DataError(
                f"Stock {self.stock.name!r} has too few pairs of spawners and recruits: {len(self.years)} "
                f"({listing(self.years)}), where a fit needs {fewest}. Add years, or pool it with other "
                "stocks (fit_hierarchical)."
            )
        spawners = self.stock.spawners
        if np.ptp(spawners) <= 1e-9 * spawners.max():
            raise DataError(
                f"Stock {self.stock.name!r} has constant spawners ({spawners[0]:g} in every year), which "
                "say nothing about a curve. Check that the right column was read (<spawners=>)."
            )
        if not self.free:
            raise InputError(
                "Every parameter is fixed, so nothing is left to fit. Use from_parameters instead."
            )

    @property
    def curve(self) -> Curve:
        return self.spec.curve

    @property
    def errors(self) -> ErrorModel:
        return self.spec.errors

    @property
    def years(self) -> Integers:
        return self.stock.years

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was seen in the data and the options, and done to them, on the way here."""
        return (*self.stock.findings, *self.spec.findings)

    @property
    def free(self) -> list[str]:
        return [name for name, prior in self.priors.items() if not prior.fixed]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.low for name, prior in self.priors.items() if prior.fixed}

    @cached_property
    def effect_values(self) -> dict[str, Array]:
        """By the name of its coefficient, each effect's value in each year, less its centre."""
        return {effect.parameter: effect.centred_values(self.stock) for effect in self.spec.effects}

    @property
    def term_columns(self) -> dict[str, Array]:
        """What the terms add to the fitted rows, such as a regime's 0 and 1."""
        return {name: v for term in self.spec.terms for name, v in term.columns(self.stock).items()}

    def to_frame(self) -> pd.DataFrame:
        """The fitted rows, for a user."""
        return self.stock.to_frame().assign(**self.term_columns)

    @property
    def confounded(self) -> bool:
        """Whether these years cannot tell some effect from alpha, or from the other effects."""
        columns = [np.ones(len(self.years))]
        for name, values in self.effect_values.items():
            if name in self.free:
                columns.append(values / (np.abs(values).max() or 1))
        return bool(np.linalg.matrix_rank(np.column_stack(columns), tol=1e-9) < len(columns))

    def units(self) -> dict[str, float]:
        """The natural size of spawners, of recruits, and of each variable that has units."""
        spawners = geometric_mean(self.stock.spawners)
        recruits = geometric_mean(self.stock.recruits)
        units = {"spawners": spawners, "recruits": recruits, "alpha": recruits / spawners, "k": spawners}
        for name, shape in self.curve.shapes.items():
            if shape.spawner_units:
                units[name] = spawners
        for term in self.spec.terms:
            units |= term.units(self.stock)
        return units

    # The same model with something changed

    def select(self, keep: Flags) -> "Problem":
        """The same model and priors on some of the years."""
        return replace(self, stock=self.stock.select(keep))

    def without(self, years: Iterable[int]) -> "Problem":
        return self.select(~np.isin(self.years, list(years)))

    def until(self, last_year: int) -> "Problem":
        """Without the later years, but with the same priors. A steepness is then that of its last years."""
        earlier = replace(self, stock=self.stock.until(last_year))
        if not self.spec.has_steepness_prior:
            return earlier
        return replace(earlier, spec=self.spec.with_alpha_today(earlier.stock))

    def with_drift(self) -> "Problem":
        """With productivity drifting beside the AR(1) residuals. Every prior holds, as the long-term one."""
        spec = replace(self.spec, residuals=WalkWithAR1().for_stock(self.stock))
        priors = {
            name: self.priors.get(name, usual) for name, usual in spec.default_priors(self.stock).items()
        }
        return Problem(self.stock, spec, priors)

    def alone(self) -> "Problem":
        """Without what only its neighbours can tell. Shared noise joins sigma, and a trend is its own."""
        shared = self.spec.shared
        if shared is None:
            return self
        spec = replace(self.spec, shared=None)
        priors = dict(self.priors)
        if shared.drifts:
            walk = WalkWithAR1() if spec.residuals.autocorrelated else RandomWalk()
            spec = replace(spec, residuals=walk.for_stock(self.stock), errors=LOGNORMAL)
        else:
            sigma, year_sd = (priors[name] for name in ("sigma", "year_sd"))
            priors["sigma"] = Prior(
                float(np.hypot(sigma.low, year_sd.low)), float(np.hypot(sigma.high, year_sd.high))
            )
        return Problem(self.stock, spec, {name: priors[name] for name in spec.default_priors(self.stock)})

    def fixing(self, name: str, value: float, spr0: float | None = None) -> "Problem":
        """With one parameter, or the steepness, fixed. A prior on steepness holds unless it is replaced.

        `spr0` serves a steepness if the model has none of its own.
        """
        given = self.spec.own_priors
        if name in SLOPES:
            given = {other: prior for other, prior in given.items() if other not in SLOPES}
        given[name] = value
        spec = replace(self.spec, priors=given, spr0=self.spec.spr0 or spr0)
        if name in STEEPNESSES:
            spec = spec.with_alpha_today(self.stock)
        priors = dict(self.priors)
        if shape := self.curve.shapes.get(name):  # A saved prior does not say that it may sit at a bound.
            priors[name] = replace(priors[name], support=shape.support)
        changed = {other: prior for other, prior in given.items() if other in (name, *STEEPNESSES)}
        return Problem(self.stock, spec, resolve(self.curve, priors, changed, spec.spr0))

    # The likelihood

    def predicted(self, parameters: Parameters) -> Array:
        """The log curve with its effects, at the true spawners if they are given, or else those seen."""
        named = by_year(parameters)
        predicted = self.curve.log_recruits(parameters.get("true_spawners", self.stock.spawners), named)
        for name, values in self.effect_values.items():
            predicted = predicted + named[name] * values
        if self.spec.has_extra_term:
            predicted = predicted + parameters[EXTRA_TERM]
        if self.spec.corrects_bias:
            predicted = predicted - named.get("sigma", 0.0) ** 2 / 2
        return predicted

    def residuals(self, parameters: Parameters) -> Array:
        return parameters.get("true_log_recruits", self.stock.log_recruits) - self.predicted(parameters)

    def shared_effect(self, parameters: Parameters) -> Array | float:
        """The part of each year's residual that the stock shares with its neighbours."""
        return np.asarray(parameters[self.spec.shared.path_name]) if self.spec.shared else 0.0

    def whitened(self, residuals: Array, parameters: Parameters) -> tuple[Array, Array]:
        """The residuals made independent with SD sigma, and the log Jacobian of doing so."""
        return self.spec.residuals.whitened(residuals, self.stock, parameters)

    def joint_log_density(self, residuals: Array, parameters: Parameters) -> Array:
        """Of all the years' residuals together."""
        return self.spec.residuals.joint_log_density(residuals, self.stock, parameters, self.errors)

    def log_likelihood(self, parameters: Parameters, given: str = "past") -> Array:
        """Each year's log density of log R, given the "past" years or all "others".

        The two differ if the residuals have a memory. The first sums to the joint density, and the second
        is what leaving a year out needs.
        """
        term = self.spec.residuals
        conditional = term.given_past if given == "past" else term.given_others
        own = self.residuals(parameters) - self.shared_effect(parameters)
        surprises, sd = conditional(own, self.stock, parameters)
        return self.errors.density(surprises, {**by_year(parameters), "sigma": sd})

    def simulate(self, parameters: Parameters, rng: np.random.Generator) -> Array:
        """Whole new series of log R at the observed spawners."""
        predicted = self.predicted(parameters) + self.shared_effect(parameters)
        return predicted + self.spec.residuals.simulate(
            predicted.shape, self.stock, parameters, self.errors, rng
        )
