"""Fit an assessment's curves again with drifting productivity, for the recent answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp, softmax

from bayes_sr.data.stock_data import StockData
from bayes_sr.inference.drift_evidence import log_factor_of_drift
from bayes_sr.models.spec import ModelSpec
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.members import members_of, mixture

FEWEST_YEARS = 20
"""With fewer, the recent answer is given only if it is asked for."""


def why_no_recent(specs: Sequence[ModelSpec]) -> str:
    """Why these models cannot have a recent answer beside them; empty if they can."""
    if any(term.changes_productivity for term in specs[0].terms):
        return "with drift or regimes, the main answer is already for a chosen period"
    if not specs[0].residuals.autocorrelated:
        return "it needs lognormal errors with AR(1)"
    if any({"drift", "walk"} & set(spec.curve.shapes) for spec in specs):
        return "a curve has a shape named drift or walk"
    return ""


def is_long_enough(stock: StockData) -> bool:
    if not stock.dated:
        return False
    return len(stock.runs.counted_years if stock.runs else stock.years) >= FEWEST_YEARS


def is_default_model(spec: ModelSpec) -> bool:
    """Any other takes many times as long to fit with drift, so there the recent answer must be asked for."""
    return not spec.effects and not spec.observation.latent


def twin_of(fit: Fit, cores: int | None) -> Fit:
    """The same model with drift. It has only the sampler's checks: those of the data are the fit's."""
    return replace(fit.refit(fit.problem.with_drift(), cores), saved_checks=())


def with_drift(fits: Sequence[Fit], twins: Sequence[Fit], long_term: Estimate) -> tuple[Average, float]:
    """The fits' drifting twins, averaged, and the chance of drift. `long_term` is the fits' own average."""
    log_factors = [
        log_factor_of_drift(fit.posterior, twin.posterior) for fit, twin in zip(fits, twins, strict=True)
    ]

    weights = np.ones(1)
    method = "given"
    draws = len(fits[0].draws)
    if isinstance(long_term, Average):
        weights = np.array([long_term.weights[fit.curve] for fit in fits])
        method = long_term.method
        draws = long_term.shape[1]
    with np.errstate(divide="ignore"):
        log_odds = np.log(weights) + log_factors
    if method == "evidence":
        weights = softmax(log_odds)

    members = members_of(twins)
    mixed = mixture(members, weights[[member.position for member in members]], draws, None)
    return replace(mixed, method=method), float(expit(logsumexp(log_odds)))
