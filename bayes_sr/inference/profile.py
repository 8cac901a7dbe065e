"""The profile likelihood of k, and the global maximum that it leads to.

As in Barrowman and Myers (2000), whatever enters log recruitment linearly is solved for exactly, and k is
searched over its whole range, so no starting value is needed and no flat ridge can trap the search.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma, gammaln, logsumexp, polygamma

from bayes_sr.arrays import Z95, Array, Positions
from bayes_sr.models.error_models import LOGNORMAL, by_year, gamma_shape
from bayes_sr.models.problem import Problem

_TAIL = np.array([3.3, 3.6, 4, 4.5, 5, 5.5, 6, 6.5, 7, 8, 9, 10, 12, 14, 16, 18, 20, 22, 25])
"""Distances in log k beyond the data, out to where every curve has reached its limit."""
_TIE = 1e-9


@dataclass(frozen=True)
class Optimum:
    values: dict[str, float]
    log_likelihood: float
    verdict: str
    maxima: int


@dataclass(frozen=True, eq=False)
class Profile:
    """A problem's likelihood. Its fixed parameters stay fixed, and its priors only bound the shapes."""

    problem: Problem

    def fixing(self, name: str, value: float) -> "Profile":
        return Profile(self.problem.fixing(name, float(value)))

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The search range of each shape, and of the residuals' own parameters, on its link scale."""
        searched = {*self.problem.curve.shapes, *self.problem.spec.residuals.priors(self.problem.stock)}
        bounds = {}
        for name in self.problem.free:
            prior = self.problem.priors[name]
            if name in searched:
                reach = prior.sd * (Z95 if prior.given else 5.0)
                bounds[name] = prior.mean - reach, prior.mean + reach
        return bounds

    def _solve(self, log_k: Array, linked: Array) -> tuple[Array, dict[str, Array]]:
        """The best log likelihood and parameters, given k and (on the last axis) the searched parameters."""
        problem = self.problem
        fixed = problem.fixed
        values: dict = {"k": np.exp(log_k)}
        values |= {n: problem.priors[n].support.inverse(linked[..., i]) for i, n in enumerate(self.bounds)}
        columns = {"alpha": np.ones(len(problem.years)), **problem.effect_values}
        values = {name: float(name == "alpha") for name in columns} | fixed | values
        design = {name: column for name, column in columns.items() if name not in fixed}
        with np.errstate(all="ignore"):
            solve = _least_squares if problem.errors is LOGNORMAL else _gamma
            height, solved = solve(problem, problem.residuals(values), design, values)
            if "alpha" in solved:
                height = np.where(np.abs(solved["alpha"]) < 300, height, -np.inf)
                solved["alpha"] = np.exp(solved["alpha"])
        return np.where(np.isnan(height), -np.inf, height), values | solved

    def at(self, log_k: Array) -> tuple[Array, dict[str, Array]]:
        """The profile log likelihood at each log k (a flat array), and the parameters that attain it."""
        if not self.bounds:
            return self._solve(log_k, np.empty((len(log_k), 0)))
        low, high = np.array(list(self.bounds.values())).T
        points = {1: 41, 2: 13}.get(len(low), 7)
        rows = np.arange(len(log_k))

        def best_of(trials: Array) -> tuple[Array, Positions]:
            blocks = np.array_split(rows, -(-trials[..., 0].size * len(self.problem.years) // 1_000_000))
            heights = np.concatenate([self._solve(log_k[b, None], trials[b])[0] for b in blocks if len(b)])
            choice = heights.argmax(axis=1)
            return trials[rows, choice], choice

        start = np.array(list(itertools.product(*np.linspace(low, high, points).T)))
        best, _ = best_of(np.broadcast_to(start, (len(log_k), *start.shape)))
        # A pattern search at every k at once: move to the best neighbour, or look closer if there is none.
        stencil = np.array(list(itertools.product([0, -1, 1], repeat=len(low))))
        step = np.broadcast_to((high - low) / (points - 1) / 2, best.shape)
        for _ in range(100):
            best, choice = best_of(np.clip(best[:, None] + step[:, None] * stencil, low, high))
            step = step * np.where(choice == 0, 0.3, 1.0)[:, None]
            if step.max() < 1e-7:
                break
        return self._solve(log_k, best)

    @cached_property
    def grid(self) -> Array:
        """The values of log k that are scanned."""
        if "k" in self.problem.fixed:
            return np.log([self.problem.fixed["k"]])
        seen = np.log(self.problem.stock.spawners)
        low = float(seen.min())
        high = float(seen.max())
        points = 60 if self.bounds else 200
        pieces = [
            low - _TAIL,
            high + _TAIL,
            np.linspace(low - 3, high + 3, points),
            np.linspace(low, high, points),
        ]
        if self.problem.curve.breakpoint:
            # A hockey stick's sum of squares is a parabola in log k between neighbouring spawner values.
            # Its slope on both sides of each therefore shows every local maximum.
            pieces += [seen - 1e-6, seen, seen + 1e-6]
        grid = np.unique(np.concatenate(pieces))
        if self.bounds or not self.problem.curve.breakpoint:
            return grid
        # A rounded stick can have very narrow peaks, so look closer near the top and at a flat ridge's edge.
        heights = self.at(grid)[0]
        moving = np.flatnonzero(np.abs(np.diff(heights)) > _TIE)
        highest = moving[np.argsort(-np.maximum(heights[moving], heights[moving + 1]))[:12]]
        closer = [np.linspace(grid[i], grid[i + 1], 25) for i in {*moving[:2], *moving[-2:], *highest}]
        return np.unique(np.concatenate([grid, *closer]))

    @cached_property
    def scan(self) -> tuple[Array, dict[str, Array]]:
        return self.at(self.grid)

    @cached_property
    def _peaks(self) -> Array:
        """Brackets in log k, one around each local maximum. A flat stretch counts as one point."""
        with np.errstate(invalid="ignore"):
            rise = np.r_[1.0, np.diff(self.scan[0]), -1.0]
        moving = np.flatnonzero(np.abs(rise) > (1e-7 if self.bounds else _TIE))
        tops = (rise[moving[:-1]] > 0) & (rise[moving[1:]] < 0)
        ends = np.column_stack([moving[:-1][tops] - 1, moving[1:][tops]])
        return self.grid[ends.clip(0, len(self.grid) - 1)]

    @cached_property
    def optimum(self) -> Optimum:
        grid = self.grid
        heights, _ = self.scan
        low, high = self._peaks.T
        peak = np.arange(len(low))
        for _ in range(7 if self.bounds else 10):  # Each pass closes in on every peak.
            trials = np.linspace(low, high, 17).T
            found = self.at(trials.ravel())[0].reshape(trials.shape)
            top = found.argmax(axis=1)
            low = trials[peak, np.maximum(top - 1, 0)]
            high = trials[peak, np.minimum(top + 1, 16)]
        candidates = np.r_[grid, trials[peak, top]]
        scores = np.r_[heights, found[peak, top]]
        log_k = candidates[scores.argmax()]
        as_high = heights >= scores.max() - _TIE

        # Where the likelihood is flat out to a limit, report the least extreme k that attains it.
        seen = np.log(self.problem.stock.spawners)
        verdict = "well determined"
        if len(grid) == 1:
            verdict = "fixed"
        elif as_high[0] or log_k < seen.min() - np.log(1000):
            verdict = "arbitrarily low"
            if as_high[0]:
                log_k = grid[max(as_high.argmin() - 1, 0)]
        elif as_high[-1] or log_k > seen.max() + np.log(1000):
            verdict = "arbitrarily high"
            if as_high[-1]:
                log_k = grid[-as_high[::-1].argmin()]
        highest, values = self.at(np.array([log_k]))
        estimates = {name: float(np.ravel(values[name])[0]) for name in self.problem.priors}
        return Optimum(estimates | self.problem.fixed, float(highest[0]), verdict, len(self._peaks))


def _least_squares(problem: Problem, residuals: Array, design: dict, values: dict) -> tuple[Array, dict]:
    """The highest lognormal log likelihood, and the sigma and coefficients of `design` that attain it."""
    count = residuals.shape[-1]
    solved = {}
    residuals, log_jacobian = problem.whitened(residuals, values)
    if design:
        columns, _ = problem.whitened(np.array(list(design.values())), by_year(values))
        normal = columns @ np.swapaxes(columns, -1, -2)
        projected = columns @ residuals[..., None]
        coefficients = projected / normal if len(design) == 1 else np.linalg.solve(normal, projected)
        residuals = residuals - (coefficients * columns).sum(axis=-2)
        solved = {name: coefficients[..., i, 0] for i, name in enumerate(design)}
    variance = np.maximum((residuals**2).mean(axis=-1), 1e-28)
    sigma = solved["sigma"] = values.get("sigma", np.sqrt(variance))
    per_year = np.log(sigma) + 0.5 * np.log(2 * np.pi) + variance / (2 * sigma**2)
    return -count * per_year + log_jacobian, solved


def _gamma(problem: Problem, residuals: Array, design: dict, values: dict) -> tuple[Array, dict]:
    """The same for gamma errors, whose design can hold only alpha."""
    count = residuals.shape[-1]
    solved = {}
    if design:
        solved["alpha"] = logsumexp(residuals, axis=-1) - np.log(count)
        residuals = residuals - solved["alpha"][..., None]
    deviance = np.maximum((np.expm1(residuals) - residuals).mean(axis=-1), 1e-10)
    if "sigma" in values:
        shape = gamma_shape(values["sigma"])
    else:
        # The shape solves log(shape) - digamma(shape) = deviance. Newton's method on 1/shape is quick.
        shape = (3 + np.sqrt(9 + 12 * deviance)) / (12 * deviance)
        for _ in range(5):
            excess = np.log(shape) - digamma(shape) - deviance
            shape = 1 / (1 / shape + excess / (shape - shape**2 * polygamma(1, shape)))
        solved["sigma"] = np.sqrt(polygamma(1, shape))
    return count * (shape * (np.log(shape) - 1 - deviance) - gammaln(shape)), solved
