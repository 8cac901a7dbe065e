"""The posterior of a breakpoint by integration, to steer the sampler by and to check its draws against.

Chains that all sit on one of several peaks pass R-hat. But with lognormal errors alpha integrates out in
closed form, sigma by Laplace's method and rho (or drift over sigma) on a grid, which leaves a curve in k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.problem import Problem
from bayes_sr.sampling.convergence import SMOOTHER

CDF_LIMIT = 0.06


@dataclass(frozen=True, eq=False)
class Marginal:
    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> "Marginal | None":
        """None for a model that cannot be integrated so."""
        free = set(problem.free)
        if problem.latent or (problem.walk and not free >= {"drift", "sigma"}):
            return None
        known = {"alpha", "k", "sigma", "drift" if problem.walk else "rho"}
        plain = problem.errors is LOGNORMAL and not problem.centres and free <= known
        return cls(problem) if plain and problem.curve.breakpoint and "k" in free else None

    @cached_property
    def _rho(self) -> tuple[Array, Array]:
        """A grid of rho, and its log prior."""
        problem, prior = self.problem, self.problem.priors.get("rho")
        if prior is None or prior.fixed:
            return np.array([prior.low if prior else 0.0]), np.zeros(1)
        step = min(prior.sd, 2.5 / np.sqrt(len(problem.years)))
        reach = (-5, 7) if prior.sd > 0.5 else (-12, 12)
        low, high = np.clip(prior.mean + prior.sd * np.array(reach), -14, 14)
        rho = prior.support.inverse(np.arange(low, high, step))
        return rho, prior.log_density(rho)

    @cached_property
    def _ratio(self) -> tuple[Array, Array, Array, float]:
        """A grid of log(drift / sigma), its log prior, and the mean and SD of log sigma's prior given it."""
        drift, sigma = (self.problem.priors[name] for name in ("drift", "sigma"))
        sd = np.hypot(drift.sd, sigma.sd)
        z = np.arange(-5, 7, min(0.5, 0.2 / sd))
        return (
            drift.mean - sigma.mean + sd * z,
            -(z**2) / 2,
            sigma.mean - z * sigma.sd**2 / sd,
            drift.sd * sigma.sd / sd,
        )

    def _sums(self, now: Array) -> tuple[Array, Array, Array, Array]:
        """For generalised least squares at each point of the grid, with sigma 1.

        They are the weight and best value of a constant, the sum of squares, and the point's log height.
        """
        if walk := self.problem.walk:
            (sizes, directions), (ratio, log_prior, *_) = walk.spectrum, self._ratio
            share = 1 / (1 + sizes[:, None] * np.exp(2 * ratio))
            turned, ones = now @ directions, directions.sum(axis=0)
            weight, cross, squares = ones**2 @ share, (turned * ones) @ share, turned**2 @ share
        else:
            rho, log_prior = self._rho
            phi = carry_over(rho, self.problem.gaps[:, None])
            before, share = np.roll(now, 1, axis=1), 1 / (1 - phi**2)
            weight = ((1 - phi) / (1 + phi)).sum(axis=0)
            cross = now @ (1 / (1 + phi)) - before @ (phi / (1 + phi))
            squares = now**2 @ share - 2 * (now * before) @ (phi * share) + before**2 @ (phi**2 * share)
        return weight, cross / weight, squares, log_prior + np.log(share).sum(axis=0) / 2

    def _joint(self, log_k: Array) -> tuple[Array, Array]:
        """Over (k, the grid): the log density, and the log sigma that is likeliest there."""
        problem, priors = self.problem, self.problem.priors
        rest = problem.residuals({**problem.fixed, "alpha": 1.0, "k": np.exp(log_k)})
        middle, count = rest.mean(axis=1, keepdims=True), rest.shape[1]
        weight, best, squares, height = self._sums(rest - middle)
        squares, miss = np.maximum(squares - weight * best**2, 1e-30), best + middle - priors["alpha"].mean

        sigma, spare = priors["sigma"], count - 1 + priors["alpha"].fixed
        centre, sd = self._ratio[2:] if problem.walk else (sigma.mean, sigma.sd)
        scatter = squares + weight * miss**2 * priors["alpha"].fixed
        log_sigma = np.full(squares.shape, sigma.mean)
        if not sigma.fixed:
            log_sigma = np.log(scatter / spare) / 2
            for _ in range(8):  # Newton's method.
                pull = scatter * np.exp(-2 * log_sigma)
                bend = 2 * pull + sd**-2
                log_sigma += np.clip((pull - spare - (log_sigma - centre) / sd**2) / bend, -0.7, 2)
            height = height - ((log_sigma - centre) / sd) ** 2 / 2 - np.log(bend) / 2
        variance = np.exp(2 * log_sigma)
        doubt = priors["alpha"].sd ** 2 + variance / weight
        height = (
            height
            - (count - 1) * log_sigma
            - (np.log(weight * doubt) + squares / variance + miss**2 / doubt) / 2
        )
        return height + priors["k"].log_density(np.exp(log_k))[:, None], log_sigma

    @cached_property
    def cdf(self) -> tuple[Array, Array]:
        """Values of log k, and the posterior probability below each."""
        prior, seen = self.problem.priors["k"], np.log(self.problem.spawners)
        new = np.r_[
            prior.mean + prior.sd * np.linspace(-5, 5, 100), np.linspace(seen.min(), seen.max(), 150), seen
        ]
        grid, heights = np.empty(0), np.empty(0)
        for _ in range(3):  # Each pass looks closer where the last found the mass.
            grid, first = np.unique(np.r_[grid, new], return_index=True)
            heights = np.r_[heights, np.logaddexp.reduce(self._joint(new)[0], axis=1)][first]
            density = np.exp(heights - heights.max())
            below = np.r_[0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]))]
            new = np.interp(np.linspace(0.002, 0.998, 60), below / below[-1], grid)
        return grid, below / below[-1]

    def likeliest(self, level: float) -> dict[str, float]:
        """sigma, and rho or drift, where k is at this quantile."""
        (heights,), (log_sigma,) = self._joint(np.interp([level], *self.cdf[::-1]))
        top = heights.argmax()
        sigma = np.exp(log_sigma[top])
        if self.problem.walk:
            return {"drift": sigma * np.exp(self._ratio[0][top]), "sigma": sigma}
        return {"rho": self._rho[0][top], "sigma": sigma}

    def judge(self, k: Array) -> Finding:
        (grid, exact), drawn = self.cdf, np.sort(np.log(k).ravel())
        gap = np.abs(exact - np.searchsorted(drawn, grid) / len(drawn)).max()
        return Finding.judge(
            "peaks", gap, not gap < CDF_LIMIT, "fail",
            f"The draws of k are within {gap:.3f} of its exact distribution; that should be below "
            f"{CDF_LIMIT}.",
            "The chains missed or misweighed a peak of the posterior.",
            f"Ask for more <draws=>. {SMOOTHER}",
        )  # fmt: skip
