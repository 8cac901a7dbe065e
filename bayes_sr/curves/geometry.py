"""Where a curve peaks and where it meets a replacement line, for many draws at once.

Everything is in the curve's own units: x = S / k, and a = alpha * (spawners per recruit).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags, Positions, along_first_axis
from bayes_sr.curves.curve import Curve, Parameters
from bayes_sr.search import maximum, root

REACH = 60.0
"""Searches cover log x from -60 to 60."""


def _same_for_all(value: ArrayLike) -> Array:
    """One number if all the draws have the same value, and otherwise the values as they are."""
    values = np.asarray(value, dtype=float)
    if values.size and (values == values.flat[0]).all():
        return np.asarray(values.flat[0])
    return values


def _highest(function: Callable[[Array], Array], ndim: int) -> tuple[Array, Array]:
    """The log x at which a one-peaked function is highest, and that height: inf if it never levels off."""
    grid = np.linspace(-REACH, REACH, 61)
    values = np.nan_to_num(function(along_first_axis(grid, ndim)), nan=-np.inf)
    best = grid[values.argmax(axis=0)]
    where = maximum(function, np.maximum(best - 2, -REACH), np.minimum(best + 2, REACH))
    top = values.max(axis=0)
    with np.errstate(invalid="ignore"):
        rising = np.where(best < 0, values[0] - values[1], values[-1] - values[-2]) > 1e-9
    endless = rising & (np.abs(best) == REACH)
    return where, np.where(endless, np.inf, np.fmax(function(where), top))


@lru_cache(maxsize=64)
def _shared_g_max(curve: Curve, /, **shapes: float) -> float:
    """The highest g, for shapes that all draws share, and so usually all stocks."""
    _, log_g_max = _highest(lambda log_x: curve.numeric_log_g(np.exp(log_x), **shapes), 0)
    return float(np.exp(log_g_max))


@dataclass(frozen=True, eq=False)
class Geometry:
    """A curve with values for its shapes, which broadcast against every argument."""

    curve: Curve
    shapes: Mapping[str, Array]

    @classmethod
    def of(cls, curve: Curve, parameters: Parameters) -> "Geometry":
        shapes = curve.formula_shapes(parameters)
        return cls(curve, {name: _same_for_all(value) for name, value in shapes.items()})

    def take(self, draws: Positions) -> "Geometry":
        """The geometry of some of the draws."""
        return Geometry(self.curve, {n: v[draws] if v.ndim else v for n, v in self.shapes.items()})

    @property
    def _ndim(self) -> int:
        return max((value.ndim for value in self.shapes.values()), default=0)

    def log_g(self, log_x: ArrayLike) -> Array:
        return self._log_g(np.asarray(log_x), self.shapes)

    def _log_g(self, log_x: Array, shapes: Mapping[str, Array]) -> Array:
        return self.curve.numeric_log_g(np.exp(log_x), **shapes)

    @cached_property
    def g_max(self) -> Array:
        """The plateau or the top of the dome; inf if recruitment grows without limit."""
        if self._ndim:
            return np.exp(_highest(self.log_g, self._ndim)[1])
        return np.asarray(_shared_g_max(self.curve, **{n: float(v) for n, v in self.shapes.items()}))

    @cached_property
    def _tangent(self) -> tuple[Array, Array]:
        """log x and log(g/x) where recruits per spawner are highest."""
        if not self.curve.depensatory:
            return np.asarray(-REACH), np.asarray(0.0)
        return _highest(lambda log_x: self.log_g(log_x) - log_x, self._ndim)

    @property
    def log_a_crash(self) -> Array:
        """The stock persists only while log a is above this."""
        return -self._tangent[1]

    def stable(self, log_a: ArrayLike) -> Array:
        """The stable equilibrium x; 0 where the stock cannot persist."""
        log_a = np.asarray(log_a, dtype=float)
        alive = log_a > self.log_a_crash
        if self.curve.equilibrium is not None and not self.curve.depensatory:
            with np.errstate(all="ignore"):
                x = self.curve.equilibrium(np.maximum(np.exp(log_a), 1 + 1e-15), **self.shapes)
            return np.where(alive, x, 0.0)
        if self._ndim:
            log_x = self._crossing(log_a, alive, self._tangent[0], REACH)
        else:
            log_x = self._crossing_by_table(log_a, alive)
        # No crossing although alive: it lies beyond one end of the search.
        endless = self.log_g(REACH) - REACH + log_a > 0
        beyond_search = np.where(alive & endless, np.inf, 0.0)
        return np.where(np.isnan(log_x), beyond_search, np.exp(log_x))

    def log_a_holding(self, x: Array) -> Array:
        """The lowest log a whose stable equilibrium is at least x."""
        log_x = np.maximum(np.log(x), self._tangent[0])
        return np.maximum(log_x - self.log_g(log_x), self.log_a_crash)

    def unstable(self, log_a: ArrayLike) -> Array:
        """The x below which a depensatory stock dies out; 0 if there is none, NaN if it dies anyway."""
        log_a = np.asarray(log_a, dtype=float)
        alive = log_a > self.log_a_crash
        if not self.curve.depensatory:
            return np.where(alive, 0.0, np.nan)
        log_x = self._crossing(log_a, alive, -REACH, self._tangent[0])
        return np.where(alive, np.nan_to_num(np.exp(log_x)), np.nan)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """A fine grid of log x, and the log a at which each is the stable equilibrium."""
        start = float(self._tangent[0])
        log_x = np.unique(np.r_[np.linspace(start, REACH, 500), np.linspace(max(start, -6), 12, 30000)])
        needed = np.nan_to_num(log_x - self.log_g(log_x), nan=-np.inf)
        return log_x, np.maximum.accumulate(needed)

    def _crossing_by_table(self, log_a: Array, wanted: Flags) -> Array:
        """When all draws share their shapes, one table starts every root so near that two steps finish it."""
        nodes, needed = self._table
        above = np.searchsorted(needed, log_a).clip(1, len(nodes) - 1)
        low = nodes[above - 1]
        high = nodes[above]
        with np.errstate(all="ignore"):
            slope = (high - low) / (needed[above] - needed[above - 1])
            log_x = low + slope * (log_a - needed[above - 1])
            for _ in range(2):
                step = slope * (self.log_g(log_x) - log_x + log_a)
                log_x = log_x + step
            settled = wanted & (np.abs(step) < 1e-8) & (log_x >= low) & (log_x <= high)
        return np.where(settled, log_x, self._crossing(log_a, wanted & ~settled, low, high))

    def _crossing(self, log_a: Array, wanted: Flags, low: ArrayLike, high: ArrayLike) -> Array:
        """The log x between `low` and `high` where the curve meets its replacement line, if `wanted`."""

        def surplus(log_x: Array, log_a: Array, *shapes: Array) -> Array:
            return self._log_g(log_x, dict(zip(self.shapes, shapes, strict=True))) - log_x + log_a

        wanted, *arrays = np.broadcast_arrays(wanted, low, high, log_a, *self.shapes.values())
        found = np.full(wanted.shape, np.nan)
        if wanted.any():
            found[wanted] = root(surplus, *[values[wanted] for values in arrays])
        return found

    def steepness(self, log_a: Array) -> Array:
        """Recruitment at a fifth of unfished spawners over unfished recruitment; NaN with no equilibrium."""
        x = self.stable(log_a)
        exists = (x > 0) & np.isfinite(x)
        x = np.where(exists, x, 1.0)
        with np.errstate(over="ignore"):
            return np.where(exists, np.exp(self.log_g(np.log(x / 5)) + log_a) / x, np.nan)
