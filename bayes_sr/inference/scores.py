"""How well one fit predicts years that it did not see."""

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.inference.peaks import integrated
from bayes_sr.progress import track
from bayes_sr.results.fit import Fit
from bayes_sr.sampling.bridge import log_ratio
from bayes_sr.sampling.importance import left_out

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
    """PSIS-LOO by year. Where its weights cannot be relied on, the year is integrated or refitted without."""
    terms = fit.problem.log_likelihood(fit.parts[0].values, given="others").T
    scores, pareto_k = left_out(np.ascontiguousarray(terms))
    doubtful, years = ~(pareto_k <= PARETO_LIMIT), np.arange(len(terms))
    refitted = doubtful & (refit and len(years) > 1 and fit.attempt.ok)
    whole = _like_its_refits(fit, cores) if refitted.any() else fit
    exact = integrated(fit.problem) if refitted.any() else None
    for year in years[refitted]:
        others = fit.problem.rows(years != year)
        if exact and (known := integrated(others)):
            scores[year], doubtful[year] = exact.log_evidence - known.log_evidence, False
            continue
        without = fit.refit(others, cores)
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
