"""A model, apart from any stock: its curve, errors, terms and priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.curves.curve import Curve
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel
from bayes_sr.models.given_priors import STEEPNESSES, priors_for
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import Prior, PriorLike, PriorsLike, scale_priors, shape_priors
from bayes_sr.models.terms import (
    Covariate,
    Exact,
    Independent,
    RunYears,
)
from bayes_sr.models.terms.additions import EXTRA_TERM, Additions
from bayes_sr.models.terms.effect import Effect
from bayes_sr.models.terms.observation import Observation
from bayes_sr.models.terms.residuals import Residuals
from bayes_sr.models.terms.shared_years import Shared
from bayes_sr.models.terms.term import Term
from bayes_sr.words import listing, number, spans


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """log R = log curve(S) + effects + residual, with the counts seen through an observation model."""

    curve: Curve
    errors: ErrorModel = LOGNORMAL
    residuals: Residuals = field(default_factory=Independent)
    effects: tuple[Effect, ...] = ()
    observation: Observation = field(default_factory=Exact)
    priors: PriorsLike = field(default_factory=dict)
    """As the user gave them, so that a steepness is still known to be one."""
    spr0: float | None = None
    """Unfished spawners per recruit, which turns a steepness into a slope."""
    findings: tuple[Finding, ...] = ()
    """Cautions about the options themselves."""
    shared: Shared | None = None
    """In a meta-analysis, what the stocks of a group have in common each year."""
    additions: Additions | None = None
    """What the user added to the PyMC model, if the draws are theirs."""

    def by_run_year(self) -> "ModelSpec":
        """The same model for salmon that are counted by run year."""
        if self.errors is not LOGNORMAL:
            raise InputError("`errors` does not apply to a table by run year. Leave it out.")
        return replace(self, observation=RunYears())

    def check_combination(self) -> None:
        """Refuse terms that do not go together."""
        if isinstance(self.priors, PooledPrior):
            self.priors.check_model(self.curve.name, self.errors.name)
        if "mean_steepness" in self.own_priors and self.errors.log_mean is None:
            raise InputError(
                f"Mean recruitment does not exist under {self.errors.name} errors, so it has no steepness. "
                "Give the prior as steepness, or use lognormal errors."
            )
        if len({effect.parameter for effect in self.effects}) < len(self.effects):
            named = listing(effect.name for effect in self.effects)
            raise DataError(f"The covariates {named} differ only in punctuation. Rename one.")
        if self.residuals.changes_productivity:
            if any(effect.changes_productivity for effect in self.effects):
                raise InputError(
                    "<drift=True> and <regime=> explain the same lasting changes, so a fit takes "
                    "one of them. Fit each, and pass both to compare or average."
                )
            if taken := {"drift", "walk"} & set(self.curve.shapes):
                raise InputError(
                    f"A drifting fit needs the name {taken.pop()!r}. Rename that shape of {self.curve.name}."
                )

    @property
    def terms(self) -> tuple[Term, ...]:
        own = self.residuals, *self.effects, self.observation
        return (*own, *filter(None, [self.shared, self.additions]))

    @property
    def follows_time(self) -> bool:
        """Whether it matters which year each pair is from."""
        changes = any(term.changes_productivity for term in self.terms)
        return changes or self.residuals.has_memory or self.shared is not None

    @property
    def has_extra_term(self) -> bool:
        return self.additions is not None and self.additions.has_term

    @property
    def path_names(self) -> tuple[str, ...]:
        """Those of the yearly series that each draw has."""
        names = self.residuals.path_names
        if self.shared:
            names += (self.shared.path_name,)
        if self.has_extra_term:
            names += (EXTRA_TERM,)
        return names

    @property
    def own_priors(self) -> dict[str, PriorLike]:
        """The user's priors that fall on this curve, by parameter."""
        return priors_for(self.curve, self.priors)

    @property
    def has_steepness_prior(self) -> bool:
        return bool(self.own_priors.keys() & STEEPNESSES)

    @cached_property
    def corrects_bias(self) -> bool:
        """Whether log recruitment is lowered by sigma² / 2, to make alpha the slope of mean recruitment."""
        return "mean_steepness" in self.own_priors and self.errors is LOGNORMAL

    @property
    def fitted_recruitment(self) -> str:
        """Whether the curve with its parameters as fitted is "median" or "mean" recruitment."""
        return "mean" if self.corrects_bias else self.errors.fitted_recruitment

    def for_stock(self, stock: StockData) -> "ModelSpec":
        """With every term set up for this stock's data."""
        spec = self.with_terms([term.for_stock(stock) for term in self.terms])
        if 1 < len(spec.effects) < len(stock.years):
            correlations = np.corrcoef([effect.values(stock) for effect in spec.effects])
            if np.linalg.matrix_rank(correlations, tol=1e-10) < len(spec.effects):
                named = listing(effect.name for effect in spec.effects)
                raise DataError(
                    f"Stock {stock.name!r}: the covariates {named} repeat one another in "
                    f"{spans(stock.years)}. They are collinear, so their effects cannot be told apart. "
                    "Leave one out."
                )
        return spec.with_alpha_today(stock) if self.has_steepness_prior else spec

    def with_alpha_today(self, stock: StockData) -> "ModelSpec":
        """Reference points are taken at today's productivity, so that is what a steepness must hold for."""
        return self.with_terms([term.with_alpha_today(stock) for term in self.terms])

    def centred_on(self, means: Mapping[str, float]) -> "ModelSpec":
        """With alpha at these means of its covariates, which are those of a meta-analysis."""
        effects = list(self.effects)
        for position, effect in enumerate(effects):
            if isinstance(effect, Covariate) and effect.name in means:
                effects[position] = effect.centred_on(means[effect.name])
        return replace(self, effects=tuple(effects))

    def with_terms(self, terms: Sequence[Any]) -> "ModelSpec":
        """The reverse of `terms`."""
        shared = next((term for term in terms if isinstance(term, Shared)), None)
        additions = next((term for term in terms if isinstance(term, Additions)), None)
        residuals, *effects, observation = (term for term in terms if term not in (shared, additions))
        return replace(
            self, residuals=residuals, effects=tuple(effects), observation=observation, shared=shared,
            additions=additions,
        )  # fmt: skip

    def default_priors(self, stock: StockData) -> dict[str, Prior]:
        """Every parameter, in the order in which the sampler holds them."""
        priors = scale_priors(stock) | shape_priors(self.curve) | dict(self.errors.extra)
        for term in self.terms:
            priors |= term.priors(stock)
        return priors

    @property
    def labels(self) -> list[str]:
        """The model but for its curve and priors, in a few words, such as lognormal, AR(1), regime 1989."""
        return [self.errors.name, *(term.label for term in self.terms if term.label)]

    @property
    def prior_labels(self) -> list[str]:
        """The user's own priors, such as "k = 30000" and "prior on alpha of 1 to 5"."""
        labels = []
        for name, prior in self.own_priors.items():
            if isinstance(prior, Prior):
                labels.append(f"prior on {name}: {prior}")
            elif np.ndim(prior):
                low, high = np.ravel(prior)
                labels.append(f"prior on {name} of {number(low)} to {number(high)}")
            else:
                labels.append(f"{name} = {prior:g}")
        return labels

    @property
    def description(self) -> str:
        """The same in full, to follow "fitted to the data, "."""
        errors = f"with {self.errors.words} errors"
        if self.residuals.method:
            errors += f" and {self.residuals.method}"
        further = [term.method for term in self.terms if term.method and term is not self.residuals]
        return " ".join([f"{errors}.", *further])
