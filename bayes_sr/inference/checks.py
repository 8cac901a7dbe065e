"""Checks that know fisheries. They raise cautions, and never make a fit untrusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.library import get_curve
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.autocorrelation import lag_correlation
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import by_year
from bayes_sr.models.problem import Problem
from bayes_sr.sampling.importance import sensitivity
from bayes_sr.words import number

SENSITIVITY_LIMIT = 0.1
SCATTER_LIMIT = 0.02
BREAKPOINT = Kind(
    "breakpoint", "The breakpoint is outside the data", reach=0.25,
    remedy="Do not use it as a limit reference point as it is. Fix k at a value you can defend, or "
    "give it a prior.",
)  # fmt: skip
ASSESSMENT_CURVE = Kind(
    "assessment_curve", "Recruitment is not data", reach=2,
    meaning="Recruitment lies almost exactly on a curve, so it is probably an assessment model's own "
    "stock-recruitment curve and not data.",
    remedy="A fit only recovers that assumption, with falsely narrow intervals. Use years with "
    "estimated recruitment.",
)  # fmt: skip
TREND = Kind(
    "trend", "Productivity has changed", reach=0.6,
    meaning="The residuals have a trend, so the average curve may not describe today's productivity.",
    action="Compare a fit in which it drifts, or has regimes.",
)  # fmt: skip
AUTOCORRELATION = Kind(
    "autocorrelation", "Runs of good and bad years", reach=0.3,
    remedy="Fit with <ar1=True>.",
    action="Allow for autocorrelation.",
)  # fmt: skip
REGIME_CAPACITY = Kind(
    "regime_capacity", "A regime changed the capacity", reach=1,
    meaning="A regime seems to have changed the stock's capacity. The model can only scale the whole curve, "
    "so it takes that for a change in slope, and F_MSY is then wrong.",
    remedy="Fit the present regime's years alone, with <exclude_years=>.",
)  # fmt: skip
PRIOR_SLOPE = Kind("prior_slope", "Few years at low spawners", reach=0.5)
PRIOR_LIMIT = Kind(
    "prior_limit", "A prior's limit cuts the fit short", reach=0.5,
    meaning="The data would allow values beyond a limit of the prior, so that limit shapes the answer.",
    remedy="Unless the limit is known, move it and see what changes.",
)  # fmt: skip
PRIOR_PLATEAU = Kind("prior_plateau", "Few years at high spawners", reach=0.4)


def fisheries_findings(draws: Draws, pooled: bool, borrowed: Sequence[str]) -> Iterator[Finding]:
    """`borrowed` are the parameters whose priors stand for the other stocks of a meta-analysis."""
    problem = draws.problem
    assert problem is not None
    few = draws.thinned(min(len(draws), 500))
    yield from _prior_sensitivity(draws, borrowed)
    yield from _against_limits(draws)
    if draws.curve.breakpoint and "k" in problem.free:
        yield _breakpoint(draws.values["k"], problem.stock.spawners)
    if pooled:
        if_trend = "Compare a fit of this stock by itself, in which productivity drifts."
    else:
        if_trend = "Let it drift with <drift=True>, or add <covariates=> or a <regime=>."
    residuals = problem.residuals(few.fitted).mean(axis=0)
    yield from residual_findings(problem, residuals, if_trend)
    yield from _capacity_by_regime(few, problem, residuals)


def _capacity_by_regime(draws: Draws, problem: Problem, residuals: Array) -> Iterator[Finding]:
    """A regime scales the whole curve. If k changed too, the residuals slope against spawners within it."""
    starts = [year for term in problem.spec.terms for year in term.regime_starts]
    if not starts:
        return
    named = by_year(draws.values)
    more, less = (
        draws.curve.log_recruits(problem.stock.spawners, {**named, "k": named["k"] * np.exp(step)})
        for step in (0.05, -0.05)
    )
    by_log_k = (more - less).mean(axis=0) / 0.1
    fitted = np.column_stack([np.ones(len(residuals)), by_log_k, *problem.effect_values.values()])
    scores = []
    for year in starts:
        change = by_log_k * (problem.years >= year)
        change -= fitted @ np.linalg.lstsq(fitted, change)[0]  # What the fit's own parameters cannot do.
        if change @ change > 1e-6 and len(residuals) > fitted.shape[1] + 3:
            slope, error = _slope_with_error(change, residuals, problem.years, fitted.shape[1] + 1)
            scores.append((abs(slope) / error, slope, year))
    if scores:
        score, slope, year = max(scores)
        seen = f"The residuals suggest that k changed about {number(np.exp(slope), 2)} times in {year}."
        yield REGIME_CAPACITY.judge(np.exp(slope), score > 2.5 and abs(slope) > np.log(1.5), seen)


def _slope_with_error(centred: Array, residuals: Array, years: Integers, used: int) -> tuple[float, float]:
    """Of the residuals against a column, after `used` parameters in all have been fitted."""
    slope = float(centred @ residuals / (centred @ centred))
    rest = residuals - residuals.mean() - slope * centred
    # Autocorrelation makes a chance slope likelier, so it widens the slope's standard error.
    memory = max(lag_correlation(rest, years)[0], 0.0)
    variance = rest @ rest / (len(rest) - used) / (centred @ centred)
    return slope, float(np.sqrt(variance * (1 + memory) / (1 - memory)))


def _against_limits(draws: Draws) -> Iterator[Finding]:
    """No power of a prior moves its limits, so the prior sensitivity is blind to them."""
    for name, prior in draws.curve_priors.items():
        values = draws.values[name]
        # As far inside as a tenth of the draws' own spread.
        near = np.ptp(np.quantile(values, [0.16, 0.84])) / 20
        for limit, natural in zip(prior.limits, (prior.support.low, prior.support.high), strict=True):
            if limit != natural:
                share = float((np.abs(values - limit) < near).mean())
                seen = f"{share:.1%} of the draws of {name} are at its prior's limit of {number(limit)}."
                yield PRIOR_LIMIT.judge(share, share > 0.01, seen)


def _prior_sensitivity(draws: Draws, borrowed: Sequence[str]) -> Iterator[Finding]:
    """Power-scaling: how far the posterior moves when the priors are raised to a power near 1."""
    free = draws.curve_priors
    if not free:
        return
    log_prior = sum(prior.log_density(draws.values[name]) for name, prior in free.items())
    plateau = draws.r_max if np.isfinite(draws.r_max).all() else draws.values["alpha"] * draws.values["k"]
    # Shared year effects blur the height of every curve alike, which no range of spawners would cure.
    assert draws.problem is not None
    height = np.exp(np.atleast_2d(draws.problem.shared_effect(draws.fitted)).mean(axis=1))
    rates = "the rates of fishing that give MSY and that crash the stock"
    subjects = [
        (PRIOR_SLOPE, "slope at the origin", "", draws.values["alpha"], "alpha", "low", rates),
        (PRIOR_PLATEAU, "plateau", " (the highest recruitment)", plateau, "k", "high", "MSY and S_MSY"),
    ]
    for kind, subject, gloss, values, parameter, side, affected in subjects:
        if parameter not in free:
            continue
        moved = sensitivity(np.log(height * values), np.asarray(log_prior))
        source = "the other stocks"
        remedy = ""
        if parameter not in borrowed:
            source = "the prior"
            remedy = f"Choose the prior on {parameter} with care, or pool it with similar stocks. "
        yield kind.judge(
            moved, moved > SENSITIVITY_LIMIT,
            f"The prior sensitivity of the {subject} is {moved:.2f}; above "
            f"{SENSITIVITY_LIMIT} is notable.",
            f"The {subject}{gloss} comes in good part from {source}, not from these data, and so do "
            f"{affected}.",
            f"{remedy}Only years with {side} spawners can settle it.",
        )  # fmt: skip


def _breakpoint(k: Array, spawners: Array) -> Finding:
    below = (k < spawners.min()).mean()
    above = (k > spawners.max()).mean()
    if below > 0.5:
        side = "below the lowest"
    elif above > 0.5:
        side = "above the highest"
    else:
        side = "below the lowest or above the highest"
    return BREAKPOINT.judge(
        below + above,
        below + above > 0.5,
        f"The chance that the breakpoint is outside the observed spawners ({number(spawners.min())} to "
        f"{number(spawners.max())}) is {below + above:.0%}.",
        f"The breakpoint is probably {side} spawners seen, where the data cannot place it.",
    )


def residual_findings(problem: Problem, residuals: Array, if_trend: str) -> Iterator[Finding]:
    """Too little scatter, autocorrelation and trend. The remedy `if_trend` depends on the kind of fit."""
    count = len(residuals)
    if count < 6:
        return
    scatter = min(residuals.std(), _scatter_about_usual_curves(problem))
    yield ASSESSMENT_CURVE.judge(
        scatter,
        scatter < SCATTER_LIMIT,
        f"Log recruitment scatters around the best-fitting curve with SD {number(scatter, 2)}.",
    )
    if not problem.stock.dated or any(term.drifts for term in problem.spec.terms):
        return
    correlation, step, pairs = lag_correlation(residuals, problem.years)
    if not problem.spec.residuals.has_memory:
        yield AUTOCORRELATION.judge(
            correlation,
            abs(correlation) * np.sqrt(pairs) > 1.96,
            f"Residuals {'one year' if step == 1 else f'{step} years'} apart have correlation "
            f"{correlation:.2f}.",
            "The residuals are autocorrelated, so the intervals are too "
            f"{'narrow' if correlation > 0 else 'wide'}.",
        )
    slope, error = _slope_with_error(problem.years - problem.years.mean(), residuals, problem.years, 2)
    yield TREND.judge(
        slope,
        abs(slope) > 2.5 * error,
        f"Residual recruitment changes by {np.expm1(slope):+.1%} a year.",
        fix=if_trend,
    )


def _scatter_about_usual_curves(problem: Problem) -> float:
    """The least residual SD about a Beverton-Holt or Ricker curve, which are what assessments assume."""
    k = np.median(problem.stock.spawners) * np.geomspace(1e-4, 1e3, 500)[:, None]
    curves = [
        get_curve(name).numeric_log_g(problem.stock.spawners / k) for name in ("beverton_holt", "ricker")
    ]
    return float((problem.stock.log_recruits - np.concatenate(curves)).std(axis=1).min())
