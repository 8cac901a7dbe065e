"""The evidence for a fit: the density of its log recruitments, averaged over its priors."""

from collections.abc import Mapping

import numpy as np
from scipy.special import logsumexp

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.inference.collapsed import Collapsed, collapsible, memory_of, memory_prior
from bayes_sr.models.draws import Draws
from bayes_sr.models.problem import Problem, by_year
from bayes_sr.sampling.bridge import log_constant

LEAST_DRAWS = 100
PRIOR_POWERS = (0.5, 2.0)


def _without_alpha(
    problem: Problem, values: Mapping[str, Array], chains: int, seed: int
) -> tuple[float, float]:
    """Several times quicker, where alpha integrates out exactly."""
    drawn = np.clip([np.log(values["k"]), memory_of(problem, values), np.log(values["sigma"])], -700, 700)
    free = np.array([True, memory_prior(problem)[1] > 0, "sigma" in problem.free])

    def log_density(points: Array) -> Array:
        whole = np.tile(drawn[:, :1], len(points))
        whole[free] = points.T
        return Collapsed(problem, whole[0], whole[1][:, None]).log_density(whole[2][:, None])[:, 0]

    return log_constant(
        log_density, drawn[free].T.reshape(chains, -1, free.sum()), np.random.default_rng(seed)
    )


def log_evidence(
    problem: Problem, values: Mapping[str, Array], chains: int, seed: int
) -> tuple[float, float]:
    """With its standard error.

    The parameters are integrated on their link scales, with k first. alpha lies along a ridge, so it is
    measured from its best value given the others, in standard errors.
    """
    if collapsible(problem):
        return _without_alpha(problem, values, chains, seed)
    priors, sloped = problem.priors, "alpha" in problem.free
    others = sorted((name for name in problem.free if name != "alpha"), key=lambda name: name != "k")

    def conditional(parameters: Parameters, size: int) -> tuple[Array, Array, Array]:
        """Residuals without alpha, and the mean and SD that log alpha has given the rest."""
        rest = np.broadcast_to(problem.residuals({**parameters, "alpha": 1.0}), (size, len(problem.years)))
        white, ones = (problem.whitened(series, parameters)[0] for series in (rest, np.ones(rest.shape[1])))
        pull, variance = priors["alpha"].sd ** -2, parameters["sigma"] ** 2
        precision = pull + (ones**2).sum(axis=-1) / variance
        return (
            rest,
            (pull * priors["alpha"].mean + (white * ones).sum(axis=-1) / variance) / precision,
            precision**-0.5,
        )

    def log_density(points: Array) -> Array:
        named: dict[str, Numbers] = {**problem.fixed}
        named |= {name: priors[name].support.inverse(points[:, n]) for n, name in enumerate(others)}
        linked, total = dict(zip(others, points.T, strict=False)), np.zeros(len(points))
        if sloped:
            rest, mean, sd = conditional(named, len(points))
            linked["alpha"], total = mean + sd * points[:, -1], total + np.log(sd)
            residuals = rest - linked["alpha"][:, None]
        else:
            residuals = problem.residuals(named)
        for name, value in linked.items():
            prior = priors[name]
            total -= ((value - prior.mean) / prior.sd) ** 2 / 2 + np.log(prior.sd * np.sqrt(2 * np.pi))
        white, stretch = problem.whitened(residuals, named)
        return total + stretch + problem.errors.density(white, by_year(named)).sum(axis=-1)

    columns = [np.clip(priors[name].support.link(values[name]), -1e300, 1e300) for name in others]
    if sloped:
        _, mean, sd = conditional(values, len(values["alpha"]))
        columns.append((np.log(values["alpha"]) - mean) / sd)
    draws = np.stack(columns, axis=-1).reshape(chains, -1, len(columns))
    return log_constant(log_density, draws, np.random.default_rng(seed))


def under_other_priors(draws: Draws) -> Array:
    """The change in log evidence when the variances of the curve's priors are doubled, and halved."""
    assert draws.problem is not None
    free = [name for name in ("alpha", "k", *draws.curve.shapes) if name in draws.problem.free]
    log_prior = sum(
        (draws.problem.priors[name].log_density(draws.values[name]) for name in free), np.zeros(len(draws))
    )
    means = [logsumexp((power - 1) * log_prior) - np.log(len(draws)) for power in PRIOR_POWERS]
    return np.array(means) + len(free) * np.log(PRIOR_POWERS) / 2
