"""How well one fit predicts years that it did not see."""

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.computer.progress import track
from bayes_sr.findings import Kind
from bayes_sr.inference.peaks import integrated
from bayes_sr.inference.posterior import Posterior
from bayes_sr.sampling.bridge import log_ratio
from bayes_sr.sampling.importance import left_out

PARETO_LIMIT = 0.7
DOUBTFUL_SCORE = Kind("doubtful_score", "The score is doubtful", reach=0.1)
UNTRUSTED_SCORE = Kind("untrusted_score", "A score that cannot be trusted", reach=9, alarm="fail")


def _held_out(without: Posterior, seen: Posterior, row: int) -> tuple[float, bool]:
    """The log predictive density of one of `seen`'s rows from the fit without it, and whether to trust it.

    The mean density over `without`'s draws rests on very few of them when the year is an outlier. But it
    is also the ratio of the two posteriors' normalising constants, which bridge sampling finds from the
    draws of both.
    """
    before = seen.problem.log_likelihood(without.draws.values, "others")[:, row]
    after = seen.problem.log_likelihood(seen.draws.values, "others")[:, row]
    score = log_ratio(before, after)
    return score, bool(np.isfinite(score)) and without.attempt.ok and seen.attempt.ok


def _like_its_refits(fit: Posterior, cores: int | None) -> Posterior:
    """A pooled stock's refits have priors in place of the other stocks, so its fit to all rows must too."""
    return fit.refit(fit.problem, cores) if fit.pooled else fit


def leave_one_out(fit: Posterior, refit: bool = True, cores: int | None = None) -> pd.DataFrame:
    """PSIS-LOO by year. Where its weights cannot be relied on, the year is integrated or refitted without."""
    log_likelihood = fit.problem.log_likelihood(fit.draws.fitted, given="others").T
    scores, pareto_k = left_out(np.ascontiguousarray(log_likelihood))
    rows = np.arange(len(scores))
    doubtful = ~(pareto_k <= PARETO_LIMIT)
    can_be_refitted = fit.attempt.ok and not fit.problem.spec.shared and not fit.problem.spec.additions
    refitted = doubtful & (refit and len(rows) > 1 and can_be_refitted)
    if refitted.any():
        whole = _like_its_refits(fit, cores)
        exact = integrated(fit.problem)
        for row in rows[refitted]:
            others = fit.problem.select(rows != row)
            if exact and (exact_without := integrated(others)):
                scores[row] = exact.log_evidence - exact_without.log_evidence
                doubtful[row] = False
            else:
                scores[row], trusted = _held_out(fit.refit(others, cores), whole, row)
                doubtful[row] = not trusted
    columns = {"elpd": scores, "pareto_k": pareto_k, "refitted": refitted, "doubtful": doubtful}
    return pd.DataFrame({"year": fit.problem.years, **columns})


def leave_future_out(fit: Posterior, first: int, cores: int | None) -> tuple[Array, bool]:
    """The score of each row from `first` on, given only the rows before it, and whether to trust them all."""
    rows = np.arange(len(fit.problem.years))
    scores = np.empty(len(rows))
    all_trusted = True
    seen = _like_its_refits(fit, cores)
    for row in track(rows[first:][::-1], "Predicting ahead"):
        without = fit.refit(fit.problem.select(rows < row), cores)
        scores[row], trusted = _held_out(without, seen, row)
        all_trusted &= trusted
        seen = without
    return scores[first:], all_trusted
