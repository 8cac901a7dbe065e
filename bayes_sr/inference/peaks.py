"""The posterior of k by integration: to steer the sampler by, to jump between peaks, and to check against.

Chains that all sit on one of a breakpoint's peaks pass R-hat. But alpha and sigma integrate out (see
`collapsed`), and rho or drift does so on a grid, which leaves a curve in k.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaln, ndtr

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding
from bayes_sr.inference.collapsed import Collapsed, collapsible, from_memory, memory_of, memory_prior
from bayes_sr.inference.remedies import SMOOTHER
from bayes_sr.models.problem import Problem

CDF_LIMIT = 0.06
_JUMPS = 2


class _Grid(NamedTuple):
    log_k: Array
    memories: Array
    step: float
    """Between the memories; 0 if there is only one."""
    density: Array
    """Over (k, memory), as a share of the highest."""
    log_highest: float
    log_sigma: Array
    log_alpha: Array
    """The likeliest at each point."""

    def masses(self) -> Array:
        """Between each k and the next. The log density is taken as straight, which suits a tail."""
        heights = np.maximum(self.density.sum(axis=1), 1e-300)
        return np.diff(self.log_k) * heights[:-1] * exprel(np.diff(np.log(heights)))

    @property
    def coarse(self) -> bool:
        """Whether one memory takes most of the mass at a typical k."""
        widths = np.gradient(self.log_k)
        return bool(
            self.step and widths @ self.density.max(axis=1) > 0.62 * widths @ self.density.sum(axis=1)
        )

    def cdf(self) -> Array:
        below = np.r_[0, self.masses().cumsum()]
        return below / below[-1]


@dataclass(frozen=True, eq=False)
class Marginal:
    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> "Marginal | None":
        """None unless the curve has a breakpoint, and the model can be integrated so."""
        return cls(problem) if problem.curve.breakpoint and collapsible(problem) else None

    @cached_property
    def _grid(self) -> _Grid:
        mean, sd = memory_prior(self.problem)
        if not sd:
            return self._scan(np.zeros(1), 0.0)
        step = min(sd / 2, 0.2) if self.problem.walk else min(sd, 2.5 / np.sqrt(len(self.problem.years)))
        reach = (-5, 7) if sd > 0.5 or self.problem.walk else (-12, 12)
        low, high = np.clip(mean + sd * np.array(reach), -14, 14)
        for finer in step / 4.0 ** np.arange(4):  # A tight prior on sigma can pin the memory down.
            if not (grid := self._scan(np.arange(low, high, finer), finer)).coarse:
                break
        return grid

    def _scan(self, memories: Array, step: float) -> _Grid:
        prior, seen, close = (
            self.problem.priors["k"],
            np.log(self.problem.spawners),
            1 + self.problem.curve.breakpoint,
        )
        new = prior.mean + prior.sd * np.linspace(-5, 5, 40 * close)
        new = np.r_[new, np.linspace(seen.min(), seen.max(), 25 * close**2), seen if close > 1 else []]
        grid, table = np.empty(0), np.empty((3, 0, len(memories)))
        for turn in range(9):  # Each pass looks closer where the last found the mass.
            found = Collapsed(self.problem, new, memories[None])
            grid, first = np.unique(np.r_[grid, new], return_index=True)
            more = (
                np.nan_to_num(found.log_marginal, nan=-np.inf),
                found.peak[0],
                found.log_alpha(found.peak[0])[0],
            )
            table = np.concatenate([table, more], axis=1)[:, first]
            top = table[0].max()
            whole = _Grid(grid, memories, step, np.exp(table[0] - top), top, table[1], table[2])
            below = whole.cdf()
            if turn and np.diff(below).max() < 0.1 / close:
                break
            new = np.interp(ndtr(np.linspace(-3.3, 3.3, 20 * close)), below, grid)
            new = np.r_[new, np.interp(np.linspace(0.03, 0.97, 16 * close), below, grid)]
        return whole

    @cached_property
    def cdf(self) -> tuple[Array, Array]:
        """Values of log k, and the posterior probability below each."""
        return self._grid.log_k, self._grid.cdf()

    @property
    def resolved(self) -> bool:
        """Whether the grid holds the whole posterior, finely. Priors at odds with the data can foil it."""
        density = self._grid.density
        edges = [density[[0, -1]], *[density[:, [0, -1]]] * bool(self._grid.step)]
        fine = np.diff(self.cdf[1]).max() < 0.1 and not self._grid.coarse
        return bool(fine and max(edge.max() for edge in edges) < 1e-3)

    @property
    def log_evidence(self) -> float:
        return self._grid.log_highest + np.log(self._grid.masses().sum() * (self._grid.step or 1))

    def means(self) -> dict[str, float]:
        """Of the logs of alpha and k; and of log sigma's peak, which is a little below its mean."""
        grid = self._grid
        heights = grid.density.sum(axis=1)
        widths = np.diff(self.cdf[1]) / np.maximum(heights[1:] + heights[:-1], 1e-300)
        weights = grid.density * (np.r_[widths, 0] + np.r_[0, widths])[:, None]
        found = {"alpha": grid.log_alpha, "k": grid.log_k[:, None], "sigma": grid.log_sigma}
        return {name: float((weights * values).sum()) for name, values in found.items()}

    def likeliest(self, level: float) -> dict[str, float]:
        """sigma, and rho or drift, where k is near this quantile."""
        row = np.searchsorted(self.cdf[1], level)
        density, found = (
            self._grid.density[row],
            from_memory(self.problem, self._grid.memories, self._grid.log_sigma[row]),
        )
        return {name: values[density.argmax()] for name, values in found.items()}

    def jumped(self, values: Mapping[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """The draws after each is offered jumps to anywhere on the grid.

        These are Metropolis steps with independent proposals. They are accepted by the exact density, so they
        leave the posterior as it is however rough the grid, and they move draws to a peak that has too few.
        """
        problem, (grid, memories, step, *_) = self.problem, self._grid
        shape, free = values["k"].shape, "sigma" in problem.free
        now = {name: own.ravel() for name, own in values.items()}
        cells = self._grid.density[1:] + self._grid.density[:-1]
        below = (cells * np.diff(grid)[:, None]).cumsum()

        def excess(found: Collapsed, log_sigma: Array, height: Array) -> Array:
            """The log of the posterior's density over the proposal's, in which 1 / sigma² is gamma."""
            size, off = found.peak[1] / 4, log_sigma - found.peak[0]
            own = size * (np.log(size) - 2 * off - np.exp(-2 * off)) - gammaln(size) if free else 0.0
            return (found.log_density(log_sigma) - own)[:, 0] - np.log(height)

        with np.errstate(all="ignore"):
            log_k, memory = np.log(now["k"]), memory_of(problem, now)
            row, column = (
                np.searchsorted(grid, log_k) - 1,
                np.round((memory - memories[0]) / (step or 1)).astype(int),
            )
            inside = (row >= 0) & (row < len(cells)) & (column >= 0) & (column < len(memories))
            found = Collapsed(problem, log_k, memory[:, None])
            log_sigma = np.log(now["sigma"])[:, None] if free else found.peak[0]
            standing = excess(found, log_sigma, cells[row * inside, column * inside] * inside)
            for _ in range(_JUMPS):
                which, across, along, chance = rng.random((4, len(log_k)))
                row, column = np.divmod(np.searchsorted(below, which * below[-1]), len(memories))
                log_k, memory = (
                    grid[row] + across * np.diff(grid)[row],
                    memories[column] + step * (along - 0.5),
                )
                found = Collapsed(problem, log_k, memory[:, None])
                log_sigma, size = found.peak[0], found.peak[1] / 4
                log_sigma = log_sigma - np.log(rng.gamma(size) / size) / 2 * free
                offered, log_alpha = (
                    excess(found, log_sigma, cells[row, column]),
                    rng.normal(*found.log_alpha(log_sigma)),
                )
                new = {"alpha": np.exp(log_alpha[:, 0]), "k": np.exp(log_k)} | from_memory(
                    problem, memory, log_sigma[:, 0]
                )
                taken = np.log(chance) < offered - standing
                now = {name: np.where(taken, new[name], own) for name, own in now.items()}
                standing = np.where(taken, offered, standing)
        return {name: own.reshape(shape) for name, own in now.items()}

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


def integrated(problem: Problem) -> Marginal | None:
    """Under any curve, if the model can be integrated, and that went well."""
    return found if collapsible(problem) and (found := Marginal(problem)).resolved else None
