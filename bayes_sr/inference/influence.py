"""Whether one year drives a fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference.peaks import integrated
from bayes_sr.models.draws import Draws
from bayes_sr.models.problem import Problem

INFLUENCE_LIMIT = 1.5
_MOST_REFITS = 4
INFLUENCE = Kind(
    "influence", "An influential year", reach=0.6,
    meaning="One year drives the fit.",
    effect="An error in it would shift the advice.",
    action="Check it, and compare a fit without it.",
)  # fmt: skip


def influence(draws: Draws, refit: Callable[[Problem], Draws], pooled: bool) -> Iterator[Finding]:
    """Leave each year out, and see how far the parameters move.

    Reweighting the draws does that at once, but only for a year that changes little. For any other, no draw
    lies where the posterior would go, and the shift looks small. Those years are refitted: by integration
    if the model allows, or else by `refit`.
    """
    problem = draws.problem
    assert problem is not None
    names = [name for name in ("alpha", "k", "sigma", *problem.effect_values) if name in problem.free]
    if not names or len(problem.years) < 6:
        return

    def linked(some: Draws) -> Array:
        return np.array([problem.priors[name].support.link(some.values[name]) for name in names])

    everything = linked(draws)
    mean = everything.mean(axis=1)
    sd = np.maximum(everything.std(axis=1), 1e-300)
    few = draws.thinned(min(len(draws), 1000))
    log_likelihood = problem.log_likelihood(few.fitted, given="others")
    thinned = linked(few)
    shifts = np.abs(softmax(-log_likelihood, axis=0).T @ (thinned.T - thinned.mean(axis=1)) / sd)
    # A refit of one stock has no year effects, so its sigma is not this one. A user's model has no refit.
    doubtful = [] if problem.spec.shared or problem.spec.additions else _unreliable(log_likelihood)
    # A pooled stock's own priors only stand in for the other stocks, so its fit cannot be integrated.
    exact = integrated(problem) if doubtful and not pooled else None
    for row in doubtful:
        without = problem.without([problem.years[row]])
        if exact and (exact_without := integrated(without)):
            before = exact.means()
            after = exact_without.means()
            shifts[row] = np.abs([after[name] - before[name] for name in names]) / sd
        else:
            shifts[row] = np.abs(linked(refit(without)).mean(axis=1) - mean) / sd
    worst, which = np.unravel_index(shifts.argmax(), shifts.shape)
    year = int(problem.years[worst])
    finding = INFLUENCE.judge(
        shifts.max(),
        shifts.max() > INFLUENCE_LIMIT,
        f"Leaving out {year}, the most influential year, moves {names[which]} by about {shifts.max():.1f} "
        "posterior SDs.",
        fix=f"Check that year's data, and compare a fit with <exclude_years=[{year}]> or "
        "<errors='student_t'>.",
    )
    yield replace(finding, years=(year,))


def _unreliable(terms: Array) -> list[int]:
    """The years whose weights vary most, if they vary much. `terms` are log likelihoods over (draw, year).

    A year that pins down a parameter by itself has terms of variance 1/2, and an ordinary one far less.
    """
    variance = np.nan_to_num(terms.var(axis=0), nan=np.inf)
    return [int(row) for row in np.argsort(-variance)[:_MOST_REFITS] if variance[row] > 0.3]
