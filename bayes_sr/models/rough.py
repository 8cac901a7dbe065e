"""Each stock's own rough estimates, in its natural units. They only guide the sampler of a meta-analysis."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import softmax

from bayes_sr.arrays import Array
from bayes_sr.models.problem import Problem

_LOG_K = np.linspace(-9, 9, 121)


class Rough:
    """From a grid of log k, with arrays over (stock, k)."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        units = [problem.units() for problem in problems]
        means = []
        variances = []
        for problem, unit in zip(problems, units, strict=True):
            parameters = (
                dict.fromkeys(problem.effect_values, 0.0) | problem.curve.typical_shapes | problem.fixed
            )
            residuals = problem.residuals(
                {**parameters, "alpha": unit["alpha"], "k": unit["k"] * np.exp(_LOG_K)}
            )
            means.append(residuals.mean(axis=1))
            variances.append(residuals.var(axis=1))
        self.log_spawners = np.log([unit["spawners"] for unit in units])
        self.log_recruits = np.log([unit["recruits"] for unit in units])
        """The logs of each stock's units."""
        self._count = np.array([[len(problem.years)] for problem in problems])
        self._log_alpha = np.array(means)
        self._variance = (self._count * np.array(variances) + 0.1) / np.maximum(self._count - 1, 1)
        self._height = -self._count / 2 * np.log(self._variance) - (_LOG_K / 2) ** 2 / 2

    @cached_property
    def _weights(self) -> Array:
        return softmax(self._height - ((self._log_alpha - np.log(2)) / 1.5) ** 2 / 2, axis=1)

    def _mean(self, values: Array) -> Array:
        return (self._weights * values).sum(axis=1)

    def _estimate(self, values: Array, floor: Array | float) -> tuple[Array, Array]:
        middle = self._mean(values)
        return middle.round(3), (self._mean((values - middle[:, None]) ** 2) + floor + 1e-3).round(3)

    @property
    def log_sigma(self) -> Array:
        return (self._mean(np.log(self._variance)) / 2).round(3)

    @property
    def log_alpha(self) -> tuple[Array, Array]:
        """With its variance."""
        return self._estimate(self._log_alpha, self._mean(self._variance / self._count))

    @property
    def log_k(self) -> tuple[Array, Array]:
        """With its variance."""
        return self._estimate(_LOG_K, 0.003)

    def pooled_log_k(self, common: Array) -> tuple[Array, Array]:
        """A grid, and each stock's probability below each value once log alpha plus `common` is pooled."""
        slopes = self._log_alpha + common[:, None]
        weights = self._weights
        noise = self._variance / self._count
        for _ in range(8):
            mean = (weights * slopes).sum() / len(slopes)
            # A map that is too wide costs less than one that is too narrow.
            spread = (weights * (slopes - mean) ** 2).sum() / len(slopes) + noise + 0.05
            weights = softmax(self._height - (slopes - mean) ** 2 / spread / 2, axis=1)
        return _LOG_K + (_LOG_K[1] - _LOG_K[0]) / 2, weights.cumsum(axis=1)
