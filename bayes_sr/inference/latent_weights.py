"""The probabilities of curves whose spawners, and perhaps recruits, are themselves estimated.

Such fits differ only in the density of recruits given spawners. So their evidences are in the ratio of that
density's integrals over the curves' parameters, bridged over all the fits' draws of the true values.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from bayes_sr.arrays import Array
from bayes_sr.models.assemble import free_variables
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import by_year

_STATES = 80
"""How many draws of the true values each fit gives."""
_PROPOSALS = 1000


def _proposals(draws: Draws) -> tuple[dict[str, Array], Array]:
    """Values of the curve's and residuals' parameters, with the log of their prior over their proposal."""
    from scipy import stats  # It is slow to import, and nothing else needs it.

    problem = draws.problem
    assert problem is not None
    priors = problem.priors
    of_observation = problem.spec.observation.priors(problem.stock)
    names = [name for name in problem.free if name not in of_observation]
    named = {name: np.full(_PROPOSALS, value) for name, value in problem.fixed.items()}
    if not names:
        return named, np.zeros(_PROPOSALS)

    # alpha lies along a ridge, so its place is taken by the level, which is a shear of it.
    level = free_variables(problem, draws.values).get("level")
    drawn = np.array([level if n == "alpha" else priors[n].support.link(draws.values[n]) for n in names])
    proposal = stats.multivariate_t(drawn.mean(axis=1), np.cov(drawn), df=5, seed=0, allow_singular=True)
    points = proposal.rvs(_PROPOSALS).reshape(_PROPOSALS, -1)
    named |= {
        name: priors[name].support.inverse(column) for name, column in zip(names, points.T, strict=True)
    }
    if level is not None:
        with_unit_slope = by_year({**named, "alpha": np.ones(_PROPOSALS)})
        log_curve = problem.curve.log_recruits(problem.stock.spawners, with_unit_slope)
        named["alpha"] = named["alpha"] / np.exp(log_curve.mean(axis=-1))
    log_prior = sum(priors[n].log_density(named[n]) - priors[n].log_constant for n in names)
    return named, log_prior - proposal.logpdf(points)


def _evidence_given(draws: Draws, states: Sequence[dict[str, Array]]) -> Array:
    """The log density of recruits given spawners in each state, by importance sampling."""
    problem = draws.problem
    assert problem is not None
    named, log_weights = _proposals(draws)
    found = []
    for state in states:
        heights = problem.joint_log_density(problem.residuals({**named, **state}), named) + log_weights
        found.append(logsumexp(np.nan_to_num(heights, nan=-1e300, neginf=-1e300)))
    return np.array(found)


def log_bayes_factors(fits: Sequence[Draws]) -> Array:
    """Each fit's log evidence less the best."""
    states = []
    for draws in fits:
        few = draws.thinned(_STATES).states
        states += [{name: values[row] for name, values in few.items()} for row in range(_STATES)]
    with np.errstate(all="ignore"):
        heights = np.array([_evidence_given(draws, states) for draws in fits])
    factors = np.zeros(len(fits))
    for _ in range(500):  # The fixed point of Meng and Wong's bridge, for several densities.
        before = factors
        factors = logsumexp(heights - logsumexp(heights - before[:, None], axis=0), axis=1)
        factors -= factors.max()
        if np.abs(factors - before).max() < 1e-6:
            break
    return factors
