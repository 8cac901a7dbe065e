"""A model, apart from any stock: its curve, errors, terms and priors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVE, DEFAULT_CURVES, get_curves
from bayes_sr.curves.steepness import positive
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, no_effect
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, get_errors
from bayes_sr.models.given_priors import priors_for, sharing_findings
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import Prior, PriorLike, PriorsLike, scale_priors, shape_priors
from bayes_sr.models.terms import (
    AR1,
    Covariate,
    Exact,
    Independent,
    NoisySpawners,
    RandomWalk,
    Regime,
    RunYears,
    WalkWithAR1,
)
from bayes_sr.models.terms.effect import Effect
from bayes_sr.models.terms.observation import Observation
from bayes_sr.models.terms.residuals import Residuals
from bayes_sr.models.terms.shared_years import Shared
from bayes_sr.models.terms.term import Term
from bayes_sr.words import listing, number, spans

Curves = str | Curve | Sequence[str | Curve]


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

    @classmethod
    def for_curves(
        cls, curves: Curves, arguments: Mapping[str, Any], ar1_if_possible: bool = False
    ) -> list["ModelSpec"]:
        """A spec for each curve, from a public function's `locals()`.

        It reads `priors`, `errors`, `spr0` and the terms' options, as far as the function has them. So
        a function offers an option just by having it among its arguments. `ar1_if_possible` is for when
        `ar1` is None.
        """
        priors = _checked_priors(arguments.get("priors"))
        if isinstance(priors, PooledPrior) and (curves is DEFAULT_CURVES or curves is DEFAULT_CURVE):
            curves = priors.curve
        chosen = get_curves(curves)
        errors = _errors(arguments, priors)
        residuals = _residuals(arguments, errors, ar1_if_possible)
        effects: list[Effect] = [Covariate(name) for name in names(arguments.get("covariates"))]
        effects += Regime.each_of(arguments.get("regime"))
        observation = NoisySpawners.or_exact(arguments.get("spawners_cv", False))

        spr0 = arguments.get("spr0")
        findings = sharing_findings(priors, chosen)
        needs_spr0 = any(
            priors_for(curve, priors, chosen).keys() & {"steepness", "alpha_spr0"} for curve in chosen
        )
        if spr0 is not None and needs_spr0:
            spr0 = float(positive("spr0", spr0))
        elif spr0 is not None:
            findings.append(no_effect("spr0", "it serves only a prior on steepness, and none was given"))
            spr0 = (
                float(spr0) if isinstance(spr0, Real) and 0 < float(spr0) < np.inf else None
            )  # For a sweep.

        specs = []
        for curve in chosen:
            own_priors = _without_others_shapes(priors, curve, chosen)
            spec = cls(
                curve, errors, residuals, tuple(effects), observation, own_priors, spr0, tuple(findings)
            )
            spec.check_combination()
            specs.append(spec)
        return specs

    @classmethod
    def for_curve(cls, curve: str | Curve, arguments: Mapping[str, Any]) -> "ModelSpec":
        """The same for a function that fits one curve."""
        if not isinstance(curve, str | Curve):
            raise InputError(
                f"`curve` must be one name or one Curve; got {curve!r}. For several, use fit_each."
            )
        return cls.for_curves(curve, arguments)[0]

    def by_run_year(self) -> "ModelSpec":
        """The same model for salmon that are counted by run year."""
        if self.errors is not LOGNORMAL:
            raise InputError("`errors` does not apply to a table by run year. Leave it out.")
        return replace(self, observation=RunYears())

    def check_combination(self) -> None:
        """Refuse terms that do not go together."""
        if isinstance(self.priors, PooledPrior):
            self.priors.check_model(self.curve.name, self.errors.name)
        if len({effect.parameter for effect in self.effects}) < len(self.effects):
            named = listing(effect.name for effect in self.effects)
            raise DataError(f"The covariates {named} differ only in punctuation. Rename one.")
        if self.residuals.changes_productivity:
            if any(effect.changes_productivity for effect in self.effects):
                raise InputError(
                    "drift (--drift) and regime (--regime) explain the same lasting changes, so a fit takes "
                    "one of them. Fit each, and pass both to compare or average."
                )
            if taken := {"drift", "walk"} & set(self.curve.shapes):
                raise InputError(
                    f"A drifting fit needs the name {taken.pop()!r}. Rename that shape of {self.curve.name}."
                )

    @property
    def terms(self) -> tuple[Term, ...]:
        own = self.residuals, *self.effects, self.observation
        return (*own, self.shared) if self.shared else own

    @property
    def path_names(self) -> tuple[str, ...]:
        """Those of the yearly series that each draw has."""
        return (
            (*self.residuals.path_names, self.shared.path_name) if self.shared else self.residuals.path_names
        )

    @property
    def own_priors(self) -> dict[str, PriorLike]:
        """The user's priors that fall on this curve, by parameter."""
        return priors_for(self.curve, self.priors)

    @property
    def has_steepness_prior(self) -> bool:
        return "steepness" in self.own_priors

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
        residuals, *effects, observation = (term for term in terms if term is not shared)
        return replace(
            self, residuals=residuals, effects=tuple(effects), observation=observation, shared=shared
        )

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
            if np.ndim(prior):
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


def names(value: str | Iterable[str] | None) -> list[str]:
    """One name or several, as a list without repeats."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    return list(dict.fromkeys(value))


def _checked_priors(priors: object) -> PriorsLike:
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise InputError(f"`priors` must be a dict such as {{'alpha': (20, 200)}}; got {priors!r}.")
    return priors if isinstance(priors, PooledPrior) else dict(priors)


def _without_others_shapes(priors: PriorsLike, curve: Curve, curves: Sequence[Curve]) -> PriorsLike:
    """A prior on a shape goes only to the curves that have it."""
    others = {shape for other in curves for shape in other.shapes} - set(curve.shapes)
    if not others & set(priors):
        return priors
    return {name: value for name, value in priors.items() if name not in others}


def _errors(arguments: Mapping[str, Any], priors: PriorsLike) -> ErrorModel:
    """Those asked for. A pooled prior brings its own, unless another option needs lognormal ones."""
    if arguments.get("errors") is not None:
        return get_errors(arguments["errors"])
    if not isinstance(priors, PooledPrior) or "errors" not in arguments:
        return LOGNORMAL
    pooled = get_errors(priors.errors)
    needs_mean = arguments.get("recruitment") == "mean" and pooled.log_mean is None
    if arguments.get("ar1") or arguments.get("drift") or needs_mean:
        return LOGNORMAL
    return pooled


def _residuals(arguments: Mapping[str, Any], errors: ErrorModel, ar1_if_possible: bool) -> Residuals:
    ar1 = arguments.get("ar1")
    if ar1 is None:
        ar1 = ar1_if_possible and errors is LOGNORMAL
    if ar1:
        get_errors(errors.name, ar1=True)  # Refuses all but lognormal errors.
    if not arguments.get("drift"):
        return AR1() if ar1 else Independent()
    if errors is not LOGNORMAL:
        raise InputError("Drift needs lognormal errors. Leave out drift (--drift), or errors (--errors).")
    return WalkWithAR1() if ar1 else RandomWalk()
