"""The probabilities of curves whose spawners, and perhaps recruits, are themselves estimated.

Such fits differ only in the density of recruits given spawners. So their evidences are in the ratio of that
density's integrals over the curves' parameters, bridged over all the fits' draws of the true values.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from bayes_sr.arrays import Array
from bayes_sr.models.build_model import free_variables
from bayes_sr.models.draws import Draws
from bayes_sr.models.problem import by_year

_STATES, _PROPOSALS = 80, 1000
SHARED = ("mean_spawners", "sd_log_spawners", "early_recruits", "early_sigma", "share_sd")
"""Parameters that have nothing to do with the curve."""


def _evidence_given(draws: Draws, states: Sequence[dict[str, Array]]) -> Array:
    """The log density of recruits given spawners in each state, by importance sampling."""
    from scipy import stats  # It is slow to import, and nothing else needs it.

    problem = draws.problem
    assert problem is not None
    priors, names = problem.priors, [name for name in problem.free if name not in SHARED]
    named: dict[str, Array] = {name: np.full(_PROPOSALS, value) for name, value in problem.fixed.items()}
    log_weights = np.zeros(_PROPOSALS)
    if names:
        # alpha lies along a ridge, so its place is taken by the level, which is a shear of it.
        level = free_variables(problem, draws.values).get("level")
        drawn = np.array(
            [level if name == "alpha" else priors[name].support.link(draws.values[name]) for name in names]
        )
        proposal = stats.multivariate_t(drawn.mean(axis=1), np.cov(drawn), df=5, seed=0, allow_singular=True)
        points = proposal.rvs(_PROPOSALS).reshape(_PROPOSALS, -1)
        named |= {name: priors[name].support.inverse(points[:, n]) for n, name in enumerate(names)}
        if level is not None:
            named["alpha"] = named["alpha"] / np.exp(
                problem.curve.log_recruits(
                    problem.spawners, by_year({**named, "alpha": np.ones(_PROPOSALS)})
                ).mean(axis=-1)
            )
        log_weights = sum(
            priors[n].log_density(named[n]) - np.log(priors[n].sd * np.sqrt(2 * np.pi)) for n in names
        ) - proposal.logpdf(points)
    found = []
    for state in states:
        white, stretch = problem.whitened(problem.residuals({**named, **state}), named)
        heights = problem.errors.density(white, by_year(named)).sum(axis=-1) + stretch + log_weights
        found.append(logsumexp(np.nan_to_num(heights, nan=-1e300, neginf=-1e300)))
    return np.array(found)


def log_bayes_factors(fits: Sequence[Draws]) -> Array:
    """Each fit's log evidence less the best."""
    few = [draws.thinned(_STATES).states for draws in fits]
    states = [{name: v[row] for name, v in own.items()} for own in few for row in range(_STATES)]
    with np.errstate(all="ignore"):
        heights = np.array([_evidence_given(draws, states) for draws in fits])
    found = np.zeros(len(fits))
    for _ in range(500):  # The fixed point of Meng and Wong's bridge, for several densities.
        before, found = found, logsumexp(heights - logsumexp(heights - found[:, None], axis=0), axis=1)
        found -= found.max()
        if np.abs(found - before).max() < 1e-6:
            break
    return found
