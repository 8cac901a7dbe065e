"""The posterior of a plain lognormal model with alpha integrated out, which it does in closed form.

What is left is k, sigma and a `memory`: the link of rho, the log of drift over sigma, or nothing.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.problem import Problem


def collapsible(problem: Problem) -> bool:
    free = set(problem.free)
    if problem.latent or (problem.walk and not free >= {"drift", "sigma"}):
        return False
    known = {"alpha", "k", "sigma", "drift" if problem.walk else "rho"}
    return problem.errors is LOGNORMAL and not problem.centres and "k" in free and free <= known


def memory_prior(problem: Problem) -> tuple[float, float]:
    """Its mean and SD. The SD is 0 if there is nothing to estimate."""
    priors = problem.priors
    if problem.walk:
        return priors["drift"].mean - priors["sigma"].mean, np.hypot(priors["drift"].sd, priors["sigma"].sd)
    return (priors["rho"].mean, priors["rho"].sd) if "rho" in problem.free else (0.0, 0.0)


def memory_of(problem: Problem, values: Mapping[str, Array]) -> Array:
    if problem.walk:
        return np.log(values["drift"] / values["sigma"])
    return problem.priors["rho"].support.link(values["rho"]) if "rho" in problem.free else 0 * values["k"]


def from_memory(problem: Problem, memory: Array, log_sigma: Array) -> dict[str, Array]:
    """sigma, and any rho or drift."""
    found = {"sigma": np.exp(log_sigma)}
    if problem.walk:
        return found | {"drift": np.exp(memory + log_sigma)}
    if prior := problem.priors.get("rho"):
        found["rho"] = 0 * memory + prior.low if prior.fixed else prior.support.inverse(memory)
    return found


def _summed(moments: Array, factors: Array) -> Array:
    """Over the last axis of (k, part) and (1, memory, part), or of (k, part) and (k, 1, part)."""
    return moments @ factors[0].T if len(factors) == 1 else np.einsum("kp,kmp->km", moments, factors)


def _sums(problem: Problem, now: Array, memory: Array) -> tuple[Array, Array, Array, Array]:
    """For generalised least squares with sigma 1.

    They are a constant's weight, its product with the series, the series' sum of squares, and the log of how
    much whitening stretches it.
    """
    if problem.walk:
        sizes, directions = problem.walk.spectrum
        share, turned, ones = (
            1 / (1 + sizes * np.exp(2 * memory)[..., None]),
            now @ directions,
            directions.sum(axis=0),
        )
        return (
            share @ ones**2,
            _summed(turned * ones, share),
            _summed(turned**2, share),
            np.log(share).sum(axis=-1) / 2,
        )
    if not problem.ar1:
        return (
            0 * memory + now.shape[1],
            np.zeros((1, 1)),
            np.einsum("ky,ky->k", now, now)[:, None],
            0 * memory,
        )
    # Years with the same gap are summed first.
    gaps, counts = np.unique(problem.gaps, return_counts=True)
    phi = carry_over(from_memory(problem, memory, memory)["rho"][..., None], gaps)
    own, share = 1.0 * (problem.gaps[:, None] == gaps), 1 / (1 - phi**2)
    following, squares = np.roll(own, -1, axis=0), now**2
    return (
        ((1 - phi) / (1 + phi)) @ counts,
        _summed(now @ own, 1 / (1 + phi)) - _summed(now @ following, phi / (1 + phi)),
        _summed(squares @ own, share)
        - 2 * _summed((now[:, 1:] * now[:, :-1]) @ own[1:], phi * share)
        + _summed(squares @ following, phi**2 * share),
        np.log(share) @ counts / 2,
    )


class Collapsed:
    """At values of log k, and of the memory over (1, any) for a grid or over (k, 1) for pairs."""

    def __init__(self, problem: Problem, log_k: Array, memory: Array) -> None:
        priors, (mean, sd) = problem.priors, memory_prior(problem)
        rest = problem.residuals({**problem.fixed, "alpha": 1.0, "k": np.exp(log_k)})
        middle = rest.mean(axis=1, keepdims=True)
        self._weight, cross, squares, stretch = _sums(problem, rest - middle, memory)
        self._squares = np.maximum(squares - cross**2 / self._weight, 1e-30)
        self._miss = cross / self._weight + middle - priors["alpha"].mean
        self._alpha, self._sigma, self._count = priors["alpha"], priors["sigma"], rest.shape[1]
        z = (memory - mean) / (sd or 1)
        self._height = stretch - z**2 / 2 - ((log_k[:, None] - priors["k"].mean) / priors["k"].sd) ** 2 / 2
        # The prior of log sigma, given the memory.
        self._centre, self._sd = self._sigma.mean + 0 * z, self._sigma.sd
        if problem.walk:
            self._centre, self._sd = self._centre - z * self._sd**2 / sd, priors["drift"].sd * self._sd / sd
        spreads = np.array([own for own in (priors["k"].sd, sd, self._sd) if own])
        self._height -= (self._count + len(spreads)) * np.log(2 * np.pi) / 2 + np.log(spreads).sum()

    @cached_property
    def peak(self) -> tuple[Array, Array]:
        """Roughly the likeliest log sigma, and the curvature there."""
        if self._sigma.fixed:
            return np.full(self._squares.shape, self._sigma.mean), np.ones(self._squares.shape)
        spare, tight = self._count - 1 + self._alpha.fixed, self._sd**-2
        scatter = self._squares + self._weight * self._miss**2 * self._alpha.fixed
        log_sigma = np.log(scatter / max(spare, 1)) / 2
        for _ in range(30):  # Newton's method.
            pull = scatter * np.exp(-2 * log_sigma)
            step = (pull - spare - (log_sigma - self._centre) * tight) / (2 * pull + tight)
            log_sigma += np.clip(step, -0.7, 2)
            if not (np.abs(step) > 1e-2).any():
                break
        return log_sigma, 2 * scatter * np.exp(-2 * log_sigma) + tight

    def log_density(self, log_sigma: Array) -> Array:
        """Of the data, and of log k, the memory and log sigma as far as they are free."""
        variance = np.exp(2 * log_sigma)
        doubt = self._alpha.sd**2 + variance / self._weight
        prior = 0.0 if self._sigma.fixed else ((log_sigma - self._centre) / self._sd) ** 2
        misfit = np.log(self._weight * doubt) + self._squares / variance + self._miss**2 / doubt
        return self._height - (self._count - 1) * log_sigma - (misfit + prior) / 2

    @cached_property
    def log_marginal(self) -> Array:
        """With sigma integrated out too, by Laplace's method and the next term of Stirling's series."""
        top, bend = self.peak
        return self.log_density(top) + (np.log(2 * np.pi / bend) / 2 + 1 / (3 * bend)) * (
            not self._sigma.fixed
        )

    def log_alpha(self, log_sigma: Array) -> tuple[Array, Array]:
        """Its mean and SD given the rest. It is normal."""
        noise = np.exp(2 * log_sigma) / self._weight
        share = self._alpha.sd**2 / (self._alpha.sd**2 + noise)
        return self._alpha.mean + share * self._miss, np.sqrt(share * noise)
