"""How well one fit predicts years that it did not see."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayes_sr.arrays import Array
from bayes_sr.estimates.fit import Fit
from bayes_sr.progress import track
from bayes_sr.sampling.bridge import log_ratio

PARETO_LIMIT = 0.7


def _held_out(without: Fit, seen: Fit, row: int) -> tuple[float, bool]:
    """The log predictive density of one of `seen`'s rows from the fit without it, and whether to trust it.

    The mean density over `without`'s draws rests on very few of them when the year is an outlier. But it
    is also the ratio of the two posteriors' normalising constants, which bridge sampling
    finds from the draws of both.
    """
    before, after = (
        seen.problem.log_likelihood(f.parts[0].values, "others")[:, row] for f in (without, seen)
    )
    score = log_ratio(before, after)
    return score, bool(np.isfinite(score)) and without.attempt.ok and seen.attempt.ok


def _like_its_refits(fit: Fit, cores: int | None) -> Fit:
    """A pooled stock's refits have priors in place of the other stocks, so its fit to all rows must too."""
    return fit.refit(fit.problem, cores) if fit.pooled else fit


def leave_one_out(fit: Fit, refit: bool = True, cores: int | None = None) -> pd.DataFrame:
    """PSIS-LOO by year, with exact refits where the importance weights cannot be relied on."""
    from arviz_stats.base import array_stats

    terms = fit.problem.log_likelihood(fit.parts[0].values, given="others").T
    with np.errstate(all="ignore"):
        # ArviZ takes the log likelihood here, and negates it to get the weights.
        log_weights, pareto_k = array_stats.psislw(terms.copy(), r_eff=1.0, axis=-1)
    scores = logsumexp(log_weights + terms, axis=1) - logsumexp(log_weights, axis=1)
    doubtful, years = ~(pareto_k <= PARETO_LIMIT), np.arange(len(terms))
    refitted = doubtful & (refit and len(years) > 1)
    whole = _like_its_refits(fit, cores) if refitted.any() else fit
    for year in years[refitted]:
        without = fit.refit(fit.problem.rows(years != year), cores)
        scores[year], trusted = _held_out(without, whole, year)
        doubtful[year] = not trusted
    columns = {"elpd": scores, "pareto_k": pareto_k, "refitted": refitted, "doubtful": doubtful}
    return pd.DataFrame({"year": fit.problem.years, **columns})


def leave_future_out(fit: Fit, first: int, cores: int | None) -> tuple[Array, bool]:
    rows = np.arange(len(fit.problem.years))
    seen, found = _like_its_refits(fit, cores), []
    for year in track(rows[first:][::-1], "Predicting ahead"):
        without = fit.refit(fit.problem.rows(rows < year), cores)
        found.append(_held_out(without, seen, year))
        seen = without
    return np.array([score for score, _ in found[::-1]]), all(trusted for _, trusted in found)
