"""Each stock's own rough estimates, in its natural units. They only guide the sampler of a meta-analysis."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_sr.arrays import Array
from bayes_sr.models.autocorrelation import lag_correlation
from bayes_sr.models.problem import Problem

_LOG_K = np.linspace(-9, 9, 121)


class _OverK(NamedTuple):
    """One stock's fit at each k of the grid, which is on the last axis but for `residuals`."""

    residuals: Array
    coefficients: Array
    """log alpha, and then the effects."""
    unit_variances: Array
    """Of those, if sigma were 1."""
    squares: Array
    correlation: float = 0.0
    step: int = 1


class Rough:
    """From a grid of log k, with arrays over (stock, k)."""

    def __init__(self, problems: Sequence[Problem], closely: bool = False) -> None:
        """closely: allow for the effects and any autocorrelation too, as the sampler's own guides do."""
        units = [problem.units() for problem in problems]
        self._fits: list[_OverK] = []
        for problem, unit in zip(problems, units, strict=True):
            parameters = (
                dict.fromkeys(problem.effect_values, 0.0) | problem.curve.typical_shapes | problem.fixed
            )
            residuals = problem.residuals(
                {**parameters, "alpha": unit["alpha"], "k": unit["k"] * np.exp(_LOG_K)}
            )
            self._fits.append(_least_squares(problem, residuals) if closely else _plain(residuals))
        self.log_spawners = np.log([unit["spawners"] for unit in units])
        self.log_recruits = np.log([unit["recruits"] for unit in units])
        """The logs of each stock's units."""
        self._count = np.array([[len(problem.years)] for problem in problems])
        self._log_alpha = np.array([fit.coefficients[0] for fit in self._fits])
        squares = np.array([fit.squares for fit in self._fits])
        fitted = np.array([[len(fit.coefficients)] for fit in self._fits])
        self._variance = (squares + 0.1) / np.maximum(self._count - fitted, 1)
        self._of_log_alpha = self._variance * np.array([[fit.unit_variances[0]] for fit in self._fits])
        likelihood = -self._count / 2 * np.log(self._variance)
        if closely and any(problem.spec.observation.latent for problem in problems):
            # Errors in spawners look like density dependence, so the counts make k seem surer than it is.
            likelihood = likelihood / 3
        self._height = likelihood - (_LOG_K / 2) ** 2 / 2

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
        return self._estimate(self._log_alpha, self._mean(self._of_log_alpha))

    @property
    def log_k(self) -> tuple[Array, Array]:
        """With its variance."""
        return self._estimate(_LOG_K, 0.003)

    def effect(self, position: int) -> tuple[Array, Array]:
        """The coefficient of one of the effects, with its variance."""
        values = np.array([fit.coefficients[position + 1] for fit in self._fits])
        variance = self._variance * np.array([[fit.unit_variances[position + 1]] for fit in self._fits])
        middle = self._mean(values)
        return _rounded(middle), _rounded(self._mean((values - middle[:, None]) ** 2 + variance))

    @property
    def correlation(self) -> tuple[Array, Array]:
        """Of each stock's residuals at their usual spacing, and that spacing."""
        correlation, step = np.array([(fit.correlation, fit.step) for fit in self._fits]).T
        return correlation.round(3), step

    @property
    def residuals(self) -> Array:
        """Of all the rows, about each stock's mean and without taking off any effect."""
        each = [weights @ fit.residuals for weights, fit in zip(self._weights, self._fits, strict=True)]
        return np.concatenate([residuals - residuals.mean() for residuals in each]).round(3)

    def log_k_distribution(self, common: Array | None) -> tuple[Array, Array]:
        """A grid, and each stock's probability below each value; if given, log alpha + `common` is pooled."""
        grid = _LOG_K + (_LOG_K[1] - _LOG_K[0]) / 2
        weights = self._weights
        if common is None:
            return grid, weights.cumsum(axis=1)
        slopes = self._log_alpha + common[:, None]
        noise = self._of_log_alpha
        for _ in range(8):
            mean = (weights * slopes).sum() / len(slopes)
            # A map that is too wide costs less than one that is too narrow.
            spread = (weights * (slopes - mean) ** 2).sum() / len(slopes) + noise + 0.05
            weights = softmax(self._height - (slopes - mean) ** 2 / spread / 2, axis=1)
        return grid, weights.cumsum(axis=1)


def _plain(residuals: Array) -> _OverK:
    years = residuals.shape[1]
    return _OverK(
        residuals, residuals.mean(axis=1)[None], np.array([1 / years]), years * residuals.var(axis=1)
    )


def _least_squares(problem: Problem, residuals: Array) -> _OverK:
    """Generalised least squares, with the correlation that the best k leaves."""
    design = np.column_stack([np.ones(len(problem.years)), *problem.effect_values.values()])
    # The effects' priors steady a short series.
    ridge = np.diag([0.0, *(0.3 * values.var() + 1e-12 for values in problem.effect_values.values())])
    correlation = 0.0
    step = 1
    phi = np.zeros(len(design))
    if problem.spec.residuals.has_memory:
        left = residuals - (design @ np.linalg.solve(design.T @ design + ridge, design.T @ residuals.T)).T
        correlation, step, _ = lag_correlation(left[left.var(axis=1).argmin()], problem.years)
        correlation = float(np.clip(correlation, -0.7, 0.9))
        phi = np.where(problem.stock.gaps == step, correlation, 0.0)

    def whitened(series: Array) -> Array:
        return (series - phi * np.roll(series, 1, axis=-1)) / np.sqrt(1 - phi**2)

    columns = whitened(design.T)
    inverse = np.linalg.inv(columns @ columns.T + ridge)
    coefficients = inverse @ columns @ whitened(residuals).T
    squares = ((whitened(residuals) - coefficients.T @ columns) ** 2).sum(axis=1)
    return _OverK(residuals, coefficients, np.diag(inverse), squares, correlation, step)


def _rounded(values: Array) -> Array:
    """To four significant digits, whatever the covariate's units."""
    return np.array([float(f"{value:.4g}") for value in values])
