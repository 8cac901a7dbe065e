"""The evidence for a fit: the density of its log recruitments, averaged over its priors."""

from collections.abc import Mapping

import numpy as np
from scipy.special import logsumexp

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.inference.collapsed import Collapsed, collapsible
from bayes_sr.models.draws import Draws
from bayes_sr.models.problem import Problem
from bayes_sr.sampling.bridge import log_constant

LEAST_DRAWS = 100
PRIOR_POWERS = (0.5, 2.0)


def _without_alpha(
    problem: Problem, values: Mapping[str, Array], chains: int, seed: int
) -> tuple[float, float]:
    """Several times quicker, where alpha integrates out exactly."""
    term = problem.spec.residuals
    memory = term.memory_of(problem.priors, values)
    free_memories = [one.sd > 0 for one in term.memories(problem.priors, problem.stock)]
    drawn = np.clip([np.log(values["k"]), *memory, np.log(values["sigma"])], -700, 700)
    free = np.array([True, *free_memories, "sigma" in problem.free])

    def log_density(points: Array) -> Array:
        with_fixed = np.tile(drawn[:, :1], len(points))
        with_fixed[free] = points.T
        found = Collapsed(problem, with_fixed[0], with_fixed[1:-1, :, None])
        return found.log_density(with_fixed[-1, :, None])[:, 0]

    by_chain = drawn[free].T.reshape(chains, -1, free.sum())
    return log_constant(log_density, by_chain, np.random.default_rng(seed))


def log_evidence(
    problem: Problem, values: Mapping[str, Array], chains: int, seed: int
) -> tuple[float, float]:
    """With its standard error.

    The parameters are integrated on their link scales, with k first. alpha lies along a ridge, so it is
    measured from its best value given the others, in standard errors.
    """
    if collapsible(problem):
        return _without_alpha(problem, values, chains, seed)
    priors = problem.priors
    alpha_is_free = "alpha" in problem.free
    others = sorted((name for name in problem.free if name != "alpha"), key=lambda name: name != "k")

    def log_alpha_given(parameters: Parameters, size: int) -> tuple[Array, Array, Array]:
        """Residuals without alpha, and the mean and SD that log alpha has given the rest."""
        series = np.broadcast_to(problem.residuals({**parameters, "alpha": 1.0}), (size, len(problem.years)))
        sums = problem.spec.residuals.least_squares_at(series, problem.stock, parameters)
        prior_precision = priors["alpha"].sd ** -2
        variance = parameters["sigma"] ** 2
        precision = prior_precision + sums.weight / variance
        mean = (prior_precision * priors["alpha"].mean + sums.product / variance) / precision
        return series, mean, precision**-0.5

    def log_density(points: Array) -> Array:
        linked = dict(zip(others, points.T, strict=False))
        named: dict[str, Numbers] = {**problem.fixed}
        named |= {name: priors[name].support.inverse(value) for name, value in linked.items()}
        total = np.zeros(len(points))
        if alpha_is_free:
            series, mean, sd = log_alpha_given(named, len(points))
            linked["alpha"] = mean + sd * points[:, -1]
            total += np.log(sd)
            residuals = series - linked["alpha"][:, None]
        else:
            residuals = problem.residuals(named)
        for name, value in linked.items():
            total += priors[name].linked_log_density(value) - priors[name].log_constant
        return total + problem.joint_log_density(residuals, named)

    columns = [np.clip(priors[name].support.link(values[name]), -1e300, 1e300) for name in others]
    if alpha_is_free:
        _, mean, sd = log_alpha_given(values, len(values["alpha"]))
        columns.append((np.log(values["alpha"]) - mean) / sd)
    draws = np.stack(columns, axis=-1).reshape(chains, -1, len(columns))
    return log_constant(log_density, draws, np.random.default_rng(seed))


def under_other_priors(draws: Draws) -> Array:
    """The change in log evidence when the variances of the curve's priors are doubled, and halved."""
    return np.array(
        [logsumexp(draws.log_ratio_at_power(power)) - np.log(len(draws)) for power in PRIOR_POWERS]
    )
