"""The posterior of a plain lognormal model with alpha integrated out, which it does in closed form.

What is left is k, sigma and the *memories*: one or two numbers for the residuals' own parameters, which
their term defines. The term also supplies the sums of generalised least squares.
"""

from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.problem import Problem


def collapsible(problem: Problem) -> bool:
    spec = problem.spec
    if spec.errors is not LOGNORMAL or spec.effects or spec.corrects_bias or spec.observation.latent:
        return False
    if spec.additions or any(prior.shape for prior in problem.priors.values()):
        return False
    return "k" in problem.free and spec.residuals.collapsible(problem.priors)


class Collapsed:
    """At values of log k, and of each memory over (1, any) for a grid or over (k, 1) for pairs."""

    def __init__(self, problem: Problem, log_k: Array, memory: Array) -> None:
        priors = problem.priors
        term = problem.spec.residuals
        self._alpha = priors["alpha"]
        self._sigma = priors["sigma"]
        self._years = len(problem.years)

        series = problem.residuals({**problem.fixed, "alpha": 1.0, "k": np.exp(log_k)})
        mean = series.mean(axis=1, keepdims=True)
        sums = term.least_squares(series - mean, problem.stock, priors, memory)
        self._weight = sums.weight
        self._squares = np.maximum(sums.squares - sums.product**2 / sums.weight, 1e-30)
        self._from_prior = sums.product / sums.weight + mean - self._alpha.mean
        """The least-squares estimate of log alpha, less its prior mean."""

        memories = term.memories(priors, problem.stock)
        z_memory = np.array(
            [(at - one.mean) / (one.sd or 1) for at, one in zip(memory, memories, strict=True)]
        )
        z_k = (log_k[:, None] - priors["k"].mean) / priors["k"].sd
        self._log_sigma_mean, self._log_sigma_sd = term.log_sigma_prior(priors, z_memory)
        sds = [priors["k"].sd, *(one.sd for one in memories), self._log_sigma_sd]
        prior_sds = np.array([sd for sd in sds if sd])
        self._without_sigma = sums.log_jacobian - (z_memory**2).sum(axis=0) / 2 - z_k**2 / 2
        self._without_sigma -= (self._years + len(prior_sds)) * np.log(2 * np.pi) / 2 + np.log(
            prior_sds
        ).sum()

    @cached_property
    def peak(self) -> tuple[Array, Array]:
        """Roughly the likeliest log sigma, and the curvature there."""
        if self._sigma.fixed:
            return np.full(self._squares.shape, self._sigma.mean), np.ones(self._squares.shape)
        freedom = self._years - 1
        squares = self._squares
        if self._alpha.fixed:
            freedom = self._years
            squares = squares + self._weight * self._from_prior**2
        prior_precision = self._log_sigma_sd**-2
        log_sigma = np.log(squares / max(freedom, 1)) / 2
        for _ in range(30):  # Newton's method.
            scaled = squares * np.exp(-2 * log_sigma)
            slope = scaled - freedom - (log_sigma - self._log_sigma_mean) * prior_precision
            step = slope / (2 * scaled + prior_precision)
            log_sigma += np.clip(step, -0.7, 2)
            if not (np.abs(step) > 1e-2).any():
                break
        return log_sigma, 2 * squares * np.exp(-2 * log_sigma) + prior_precision

    def log_density(self, log_sigma: Array) -> Array:
        """Of the data, and of log k, the memories and log sigma as far as they are free."""
        variance = np.exp(2 * log_sigma)
        estimate_variance = self._alpha.sd**2 + variance / self._weight
        misfit = (
            np.log(self._weight * estimate_variance)
            + self._squares / variance
            + self._from_prior**2 / estimate_variance
        )
        if not self._sigma.fixed:
            misfit = misfit + ((log_sigma - self._log_sigma_mean) / self._log_sigma_sd) ** 2
        return self._without_sigma - (self._years - 1) * log_sigma - misfit / 2

    @cached_property
    def log_marginal(self) -> Array:
        """With sigma integrated out too, by Laplace's method and the next term of Stirling's series."""
        log_sigma, curvature = self.peak
        if self._sigma.fixed:
            return self.log_density(log_sigma)
        return self.log_density(log_sigma) + (np.log(2 * np.pi / curvature) / 2 + 1 / (3 * curvature))

    def log_alpha(self, log_sigma: Array) -> tuple[Array, Array]:
        """Its mean and SD given the rest. It is normal."""
        noise = np.exp(2 * log_sigma) / self._weight
        share = self._alpha.sd**2 / (self._alpha.sd**2 + noise)
        return self._alpha.mean + share * self._from_prior, np.sqrt(share * noise)
