"""Draws of one curve's parameters, with the model that they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array, Integers, Positions, evenly
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.geometry import Geometry
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, by_year
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.term import Term

FLAT_TOP = "the curve is flat above a fifth of unfished spawners"
"""Why a steepness can be 1 in every draw."""


@dataclass(frozen=True, eq=False)
class Draws:
    curve: Curve
    values: Mapping[str, Array]
    """By parameter, flat arrays of one length."""
    errors: ErrorModel = LOGNORMAL
    problem: Problem | None = None
    """What was fitted; None for given parameters."""
    states: Mapping[str, Array] = field(default_factory=dict)
    """Over (draw, fitted year): any `true_spawners`, `true_log_recruits` and `walk`."""
    life: Mapping[str, Array] = field(default_factory=dict)
    """If the life history is in doubt: by name, the standard normal numbers that give each draw its own."""
    conditions: Conditions | None = None
    """Those to which alpha has been moved; None if it is as fitted."""

    def __len__(self) -> int:
        return len(self.values["alpha"])

    def take(self, index: Positions | slice) -> "Draws":
        def some(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[index] for name, values in arrays.items()}

        return replace(self, values=some(self.values), states=some(self.states), life=some(self.life))

    def thinned(self, count: int) -> "Draws":
        """`count` evenly spaced draws; they repeat if there are fewer."""
        return self.take(evenly(count, len(self)))

    @property
    def fitted(self) -> dict[str, Array]:
        """The values with the states, as the likelihood and the terms take them."""
        return {**self.values, **self.states}

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.problem.spec.terms if self.problem else ()

    @property
    def drifts(self) -> bool:
        """Whether every year has a productivity of its own."""
        return any(term.drifts for term in self.terms)

    @property
    def shared_sd(self) -> Array | None:
        """The SD of the year effects that the stock shares with its neighbours, if it does."""
        shared = self.problem.spec.shared if self.problem else None
        return shared.noise_sd(self.values) if shared else None

    @property
    def labels(self) -> list[str]:
        """The model but for its curve and priors, in a few words."""
        if self.problem:
            return self.problem.spec.labels
        return [self.errors.name, "AR(1)"] if "rho" in self.values else [self.errors.name]

    @property
    def curve_priors(self) -> dict[str, Prior]:
        """Those of the curve's parameters that were estimated."""
        assert self.problem is not None
        names = [name for name in ("alpha", "k", *self.curve.shapes) if name in self.problem.free]
        return {name: self.problem.priors[name] for name in names}

    def log_ratio_at_power(self, power: float) -> Array:
        """For each draw, the density of those priors raised to this power, over their own."""
        each = (
            prior.log_ratio_at_power(self.values[name], power) for name, prior in self.curve_priors.items()
        )
        return sum(each, np.zeros(len(self)))

    def residuals(self) -> Array:
        """Over (draw, year), about each year's own curve, and without any year effect that is shared.

        Skewed errors give quantile residuals: normal ones with SD sigma, which centre on 0 if the model
        is right.
        """
        assert self.problem is not None
        residuals = self.problem.residuals(self.fitted) - self.problem.shared_effect(self.fitted)
        if self.errors.to_normal is not None:
            sigma = by_year(self.values)["sigma"]
            residuals = sigma * self.errors.to_normal(residuals, sigma)
        term = self.problem.spec.residuals
        return residuals - term.log_effect_by_year(self.fitted, self.problem.stock, self.problem.years)

    def at(self, conditions: Conditions) -> "Draws":
        """With alpha moved to these conditions. `Estimate.parts_at` checks them first."""
        assert self.conditions is None, "Only draws as they were fitted can be moved."
        shift: Array | float = 0.0
        if conditions.recruitment:
            shift = self.errors.log_factor(conditions.recruitment, self.values.get("sigma"))
        if self.problem:
            if self.problem.spec.corrects_bias:
                shift = shift - self.values["sigma"] ** 2 / 2
            for term in self.terms:
                shift = shift + term.log_effect(self.fitted, self.problem.stock, conditions)
        alpha = self.values["alpha"] * np.exp(shift)
        return replace(self, values={**self.values, "alpha": alpha}, conditions=conditions)

    def alpha_by_year(self, years: Integers) -> Array:
        """Over (draw, year), at the productivity of those spawning years; NaN if a walk did not cover one."""
        shift = np.zeros((len(self), len(years)))
        for term in self.terms:
            if self.problem and term.changes_productivity:
                shift += term.log_effect_by_year(self.fitted, self.problem.stock, years)
                if self.conditions is not None:  # alpha already holds the productivity of some period.
                    shift -= np.c_[term.log_effect(self.fitted, self.problem.stock, self.conditions)]
        return self.values["alpha"][:, None] * np.exp(shift)

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.curve, self.values)

    @property
    def r_max(self) -> Array:
        return self.values["alpha"] * self.values["k"] * self.geometry.g_max

    def quantities(self) -> dict[str, Array]:
        """The parameters, the highest recruitment, and the same under their paper's names."""
        scale = {"alpha": self.values["alpha"], "k": self.values["k"]}
        found = {**scale, **self.values, "r_max": self.r_max}
        arguments = scale | self.curve.formula_shapes(self.values)
        for name, function in self.curve.paper_names.items():
            found.setdefault(name, function(**arguments))
        return found
