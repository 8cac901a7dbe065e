"""From the options that a user gives to a model for each curve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVE, DEFAULT_CURVES, get_curves
from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError
from bayes_sr.findings import no_effect
from bayes_sr.models.distributions import as_data
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, get_errors
from bayes_sr.models.given_priors import STEEPNESSES, priors_for, sharing_findings
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.spec import ModelSpec
from bayes_sr.models.terms import (
    AR1,
    Covariate,
    Independent,
    NoisySpawners,
    RandomWalk,
    Regime,
    WalkWithAR1,
)
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.models.terms.residuals import Residuals

Curves = str | Curve | Sequence[str | Curve]


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """As `fit` documents them. A function passes those that it offers, by name."""

    priors: PriorsLike | None = None
    errors: str | None = None
    ar1: bool | None = False
    """None asks for AR(1) if the errors allow it."""
    drift: bool = False
    covariates: str | Sequence[str] | None = None
    regime: int | Sequence[int] | None = None
    spawners_cv: SpawnersCV = False
    spr0: float | None = None
    recruitment: str | None = None
    """That of any reference points, since not all errors have a mean."""

    def specs(self, curves: Curves) -> list[ModelSpec]:
        """A model for each curve."""
        priors = _checked_priors(self.priors)
        if isinstance(priors, PooledPrior) and (curves is DEFAULT_CURVES or curves is DEFAULT_CURVE):
            curves = priors.curve
        chosen = get_curves(curves)
        errors = self._errors(priors)
        residuals = self._residuals(errors)
        effects = (*map(Covariate, names(self.covariates)), *Regime.each_of(self.regime))
        observation = NoisySpawners.or_exact(self.spawners_cv)

        spr0 = self.spr0
        findings = sharing_findings(priors, chosen)
        needs_spr0 = any(
            priors_for(curve, priors, chosen).keys() & {*STEEPNESSES, "alpha_spr0"} for curve in chosen
        )
        if spr0 is not None and needs_spr0:
            spr0 = float(positive("spr0", spr0))
        elif spr0 is not None:
            findings.append(no_effect("spr0", "it serves only a prior on steepness, and none was given"))
            # A sweep over steepness may still use it.
            spr0 = float(spr0) if isinstance(spr0, Real) and 0 < float(spr0) < np.inf else None

        specs = []
        for curve in chosen:
            own_priors = _without_others_shapes(priors, curve, chosen)
            spec = ModelSpec(
                curve, errors, residuals, effects, observation, own_priors, spr0, tuple(findings)
            )
            spec.check_combination()
            specs.append(spec)
        return specs

    def spec(self, curve: str | Curve) -> ModelSpec:
        """The model of a function that fits one curve."""
        if not isinstance(curve, str | Curve):
            raise InputError(
                f"`curve` must be one name or one Curve; got {curve!r}. For several, use fit_each."
            )
        return self.specs(curve)[0]

    def _errors(self, priors: PriorsLike) -> ErrorModel:
        """Those asked for. A pooled prior brings its own, unless another option needs lognormal ones."""
        if self.errors is not None:
            return get_errors(self.errors)
        if not isinstance(priors, PooledPrior):
            return LOGNORMAL
        pooled = get_errors(priors.errors)
        needs_mean = self.recruitment == "mean" and pooled.log_mean is None
        if self.ar1 or self.drift or needs_mean:
            return LOGNORMAL
        return pooled

    def _residuals(self, errors: ErrorModel) -> Residuals:
        ar1 = errors is LOGNORMAL if self.ar1 is None else self.ar1
        if ar1:
            get_errors(errors.name, ar1=True)  # Refuses all but lognormal errors.
        if not self.drift:
            return AR1() if ar1 else Independent()
        if errors is not LOGNORMAL:
            raise InputError("Drift needs lognormal errors. Leave out <drift=True>, or <errors=>.")
        return WalkWithAR1() if ar1 else RandomWalk()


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
    if isinstance(priors, PooledPrior):
        return priors
    return {name: as_data(name, prior) for name, prior in priors.items()}


def _without_others_shapes(priors: PriorsLike, curve: Curve, curves: Sequence[Curve]) -> PriorsLike:
    """A prior on a shape goes only to the curves that have it."""
    others = {shape for other in curves for shape in other.shapes} - set(curve.shapes)
    if not others & set(priors):
        return priors
    return {name: value for name, value in priors.items() if name not in others}
