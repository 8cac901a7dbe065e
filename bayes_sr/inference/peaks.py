"""The posterior of k by integration: to guide the sampler by, to jump between peaks, and to check against.

Chains that all sit on one of a breakpoint's peaks pass R-hat. But alpha and sigma integrate out (see
`collapsed`), and rho and drift do so on a grid, which leaves a curve in k.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaln, ndtr, ndtri

from bayes_sr.arrays import Array, Flags
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference.collapsed import Collapsed, collapsible
from bayes_sr.inference.remedies import SMOOTHER
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms import Exact

CDF_LIMIT = 0.06
_JUMPS = 2
_BLUR = 0.3
"""In log k, about the error of a poor count."""
_MOST_CELLS = 12_000
PEAKS = Kind(
    "peaks", "A peak was missed", severity="fail",
    meaning="The chains missed or misweighed a peak of the posterior.",
)  # fmt: skip


class _Grid(NamedTuple):
    log_k: Array
    axes: list[Array]
    """The evenly spaced values of each memory. A *cell* is one combination of them."""
    steps: Array
    """Along each axis; 0 if it has only one value."""
    density: Array
    """Over (k, cell), as a share of the highest."""
    log_highest: float
    log_sigma: Array
    log_alpha: Array
    """The likeliest at each point."""

    @property
    def memories(self) -> Array:
        """Over (memory, cell)."""
        return _cells_of(self.axes)

    def along(self, axis: int) -> Array:
        """The density over k and one memory, summed over any other."""
        density = self.density.reshape(len(self.log_k), *map(len, self.axes))
        others = tuple(1 + other for other in range(len(self.axes)) if other != axis)
        return density.sum(axis=others)

    def masses(self) -> Array:
        """Between each k and the next. The log density is taken as straight, which suits a tail."""
        heights = np.maximum(self.density.sum(axis=1), 1e-300)
        return np.diff(self.log_k) * heights[:-1] * exprel(np.diff(np.log(heights)))

    @property
    def coarse(self) -> Flags:
        """For each memory, whether one of its values takes most of the mass at a typical k."""
        widths = np.gradient(self.log_k)
        total = widths @ self.density.sum(axis=1)
        likeliest = np.array([widths @ self.along(axis).max(axis=1) for axis in range(len(self.axes))])
        return (self.steps > 0) & (likeliest > 0.62 * total)

    def cdf(self) -> Array:
        below = np.r_[0, self.masses().cumsum()]
        return below / below[-1]


def _cells_of(axes: list[Array]) -> Array:
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))


@dataclass(frozen=True, eq=False)
class Marginal:
    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> "Marginal | None":
        """None unless the curve has a breakpoint, and the model can be integrated so."""
        return cls(problem) if problem.curve.breakpoint and collapsible(problem) else None

    @cached_property
    def _grid(self) -> _Grid:
        memories = self.problem.spec.residuals.memories(self.problem.priors, self.problem.stock)
        ends = [np.clip(one.mean + one.sd * np.array(one.reach), -14, 14) for one in memories]
        steps = np.array([one.step for one in memories])
        for _ in range(4):  # A tight prior on sigma can pin a memory down, so that it needs finer steps.
            axes = [
                np.arange(low, high, step) if step else np.zeros(1)
                for (low, high), step in zip(ends, steps, strict=True)
            ]
            grid = self._scan(axes, steps)
            finer = np.where(grid.coarse, 4, 1)
            if not grid.coarse.any() or grid.density.shape[1] * finer.prod() > _MOST_CELLS:
                break
            steps = steps / finer
        return grid

    def _scan(self, axes: list[Array], steps: Array) -> _Grid:
        memories = _cells_of(axes)
        prior = self.problem.priors["k"]
        seen = np.log(self.problem.stock.spawners)
        # A breakpoint's posterior has a corner at every observed value, so it needs a finer grid.
        fineness = 2 if self.problem.curve.breakpoint else 1
        new = np.r_[
            prior.mean + prior.sd * np.linspace(-5, 5, 40 * fineness),
            np.linspace(seen.min(), seen.max(), 25 * fineness**2),
            seen if self.problem.curve.breakpoint else [],
        ]
        log_k = np.empty(0)
        table = [np.empty((0, memories.shape[1]))] * 3
        for number in range(9):  # Each pass looks closer where the last found the mass.
            found = Collapsed(self.problem, new, memories[:, None])
            log_sigma, _ = found.peak
            log_alpha, _ = found.log_alpha(log_sigma)
            log_marginal = np.fmax(found.log_marginal, -1e300)  # That also stands for NaN.
            new_rows = log_marginal, log_sigma, log_alpha
            log_k, order = np.unique(np.r_[log_k, new], return_index=True)
            table = [np.concatenate(parts)[order] for parts in zip(table, new_rows, strict=True)]
            highest = table[0].max()
            # Numbers that underflow are slow to work with, and add nothing.
            density = np.exp(np.maximum(table[0] - highest, -690))
            grid = _Grid(log_k, axes, steps, density, highest, table[1], table[2])
            below = grid.cdf()
            if number and np.diff(below).max() < 0.1 / fineness:
                break
            in_the_tails = ndtr(np.linspace(-3.3, 3.3, 20 * fineness))
            in_the_bulk = np.linspace(0.03, 0.97, 16 * fineness)
            new = np.interp(np.r_[in_the_tails, in_the_bulk], below, log_k)
        return grid

    @cached_property
    def cdf(self) -> tuple[Array, Array]:
        """Values of log k, and the posterior probability below each."""
        return self._grid.log_k, self._grid.cdf()

    @property
    def resolved(self) -> bool:
        """Whether the grid holds the whole posterior, finely. Priors at odds with the data can foil it."""
        grid = self._grid
        edges = [grid.density[[0, -1]]]
        for axis in np.flatnonzero(grid.steps).tolist():
            density = grid.along(axis)
            edges.append(density[:, [0, -1]] / density.max())
        fine = np.diff(self.cdf[1]).max() < 0.1 and not grid.coarse.any()
        return bool(fine and max(edge.max() for edge in edges) < 1e-3)

    @property
    def log_evidence(self) -> float:
        grid = self._grid
        return grid.log_highest + np.log(grid.masses().sum() * grid.steps[grid.steps > 0].prod())

    def means(self) -> dict[str, float]:
        """Of the logs of alpha and k; and of log sigma's peak, which is a little below its mean."""
        grid = self._grid
        heights = grid.density.sum(axis=1)
        widths = np.diff(self.cdf[1]) / np.maximum(heights[1:] + heights[:-1], 1e-300)
        weights = grid.density * (np.r_[widths, 0] + np.r_[0, widths])[:, None]
        found = {"alpha": grid.log_alpha, "k": grid.log_k[:, None], "sigma": grid.log_sigma}
        return {name: float((weights * values).sum()) for name, values in found.items()}

    def likeliest(self, quantile: float) -> dict[str, float]:
        """sigma, and any rho and drift, where k is near this quantile."""
        grid = self._grid
        row = np.searchsorted(self.cdf[1], quantile)
        found = self.problem.spec.residuals.from_memory(
            self.problem.priors, grid.memories, grid.log_sigma[row]
        )
        return {name: values[grid.density[row].argmax()] for name, values in found.items()}

    def jumped(self, values: Mapping[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """The draws after each is offered jumps to anywhere on the grid.

        These are Metropolis steps with independent proposals. They are accepted by the exact density, so they
        leave the posterior as it is however rough the grid, and they move draws to a peak that has too few.
        """
        now = {name: drawn.ravel() for name, drawn in values.items()}
        with np.errstate(all="ignore"):
            weight_now = self._log_weight_of(now)
            for _ in range(_JUMPS):
                uniform = rng.random((3 + len(self._grid.axes), len(weight_now)))
                proposed, weight = self._propose(uniform[:-1], rng)
                accepted = np.log(uniform[-1]) < weight - weight_now
                now = {name: np.where(accepted, proposed[name], drawn) for name, drawn in now.items()}
                weight_now = np.where(accepted, weight, weight_now)
        return {name: drawn.reshape(values["k"].shape) for name, drawn in now.items()}

    @cached_property
    def _cells(self) -> Array:
        """The proposal's height between each k and the next, over (k, cell)."""
        return self._grid.density[1:] + self._grid.density[:-1]

    def _log_weight(self, found: Collapsed, log_sigma: Array, height: Array) -> Array:
        """The log of the posterior's density over the proposal's, in which 1 / sigma² is gamma."""
        log_density = found.log_density(log_sigma)
        if "sigma" in self.problem.free:
            likeliest, curvature = found.peak
            shape = curvature / 4
            offset = log_sigma - likeliest
            log_density -= shape * (np.log(shape) - 2 * offset - np.exp(-2 * offset)) - gammaln(shape)
        return log_density[:, 0] - np.log(height)

    def _log_weight_of(self, draws: Mapping[str, Array]) -> Array:
        """It is infinite off the grid, where no proposal could bring a draw back."""
        grid = self._grid
        log_k = np.log(draws["k"])
        memory = self.problem.spec.residuals.memory_of(self.problem.priors, draws)
        row = np.searchsorted(grid.log_k, log_k) - 1
        inside = (row >= 0) & (row < len(self._cells))
        column = np.zeros(len(row), int)
        for values, axis, step in zip(memory, grid.axes, grid.steps, strict=True):
            position = np.round((values - axis[0]) / (step or 1)).astype(int)
            inside &= (position >= 0) & (position < len(axis))
            column = column * len(axis) + position
        found = Collapsed(self.problem, log_k, memory[..., None])
        log_sigma = np.log(draws["sigma"])[:, None] if "sigma" in self.problem.free else found.peak[0]
        return self._log_weight(found, log_sigma, self._cells[row * inside, column * inside] * inside)

    def _propose(self, uniform: Array, rng: np.random.Generator) -> tuple[dict[str, Array], Array]:
        """New draws and their log weights. `uniform` chooses a cell, and then a point in it."""
        grid = self._grid
        cell, along_k = uniform[:2]
        widths = np.diff(grid.log_k)
        below = (self._cells * widths[:, None]).cumsum()
        row, column = np.divmod(np.searchsorted(below, cell * below[-1]), self._cells.shape[1])
        log_k = grid.log_k[row] + along_k * widths[row]
        memory = grid.memories[:, column] + grid.steps[:, None] * (uniform[2:] - 0.5)

        found = Collapsed(self.problem, log_k, memory[..., None])
        log_sigma, curvature = found.peak
        relative_precision = rng.gamma(curvature / 4) / (curvature / 4)
        if "sigma" in self.problem.free:
            log_sigma = log_sigma - np.log(relative_precision) / 2
        log_alpha = rng.normal(*found.log_alpha(log_sigma))
        proposed = {"alpha": np.exp(log_alpha[:, 0]), "k": np.exp(log_k)}
        proposed |= self.problem.spec.residuals.from_memory(self.problem.priors, memory, log_sigma[:, 0])
        return proposed, self._log_weight(found, log_sigma, self._cells[row, column])

    def judge(self, k: Array) -> Finding:
        log_k, exact = self.cdf
        drawn = np.sort(np.log(k).ravel())
        gap = np.abs(exact - np.searchsorted(drawn, log_k) / len(drawn)).max()
        return PEAKS.judge(
            gap,
            not gap < CDF_LIMIT,
            f"The draws of k are within {gap:.3f} of its exact distribution; that should be below "
            f"{CDF_LIMIT}.",
            fix=f"Ask for more <draws=>. {SMOOTHER}",
        )


def integrated(problem: Problem) -> Marginal | None:
    """Under any curve, if the model can be integrated, and that went well."""
    if not collapsible(problem):
        return None
    marginal = Marginal(problem)
    return marginal if marginal.resolved else None


def rough_cdf(problem: Problem) -> tuple[Array, Array] | None:
    """For a breakpoint whose spawners are estimated: values of log k, and roughly the chance below each.

    It is the posterior if the counts were exact and there were no effects, blurred.
    """
    observation = problem.spec.observation
    if not observation.latent or not problem.curve.breakpoint:
        return None
    spec = replace(problem.spec, observation=Exact(), effects=())
    plain = Problem(problem.stock, spec, {n: problem.priors[n] for n in spec.default_priors(problem.stock)})
    if not collapsible(plain):
        return None
    log_k, below = Marginal(plain).cdf
    shifts = _BLUR * ndtri(np.linspace(0.02, 0.98, 25))
    return log_k, np.mean([np.interp(log_k + shift, log_k, below) for shift in shifts], axis=0)
