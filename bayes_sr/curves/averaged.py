"""A curve averaged over spawners that vary from year to year, lognormally about their median."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.geometry import REACH, Geometry
from bayes_sr.search import maximum

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_SD = "SD of log spawners"
"""It is kept among the shapes, under a name that none of a curve's can have."""
_LOG_LOG_A = np.linspace(-10, 4, 513)
_SD_SHARE = np.linspace(0, 0.84, 49)
"""The table's axes. The second is SD / (1 + SD)."""


@dataclass(frozen=True, eq=False)
class Averaged(Geometry):
    """Its `log_g` at some median x is the mean of the curve's own, over the years."""

    steady: Geometry
    """The same curve at spawners that never vary."""

    @classmethod
    def over(cls, steady: Geometry, sd: Array) -> "Averaged":
        return cls(steady.curve, {**steady.shapes, _SD: sd}, steady)

    def _log_g(self, log_x: Array, shapes: Mapping[str, Array]) -> Array:
        own = {name: value for name, value in shapes.items() if name != _SD}
        each = [self.steady._log_g(log_x + z * shapes[_SD], own) for z in _NODES]
        return np.average(each, axis=0, weights=_WEIGHTS)

    @property
    def _farthest(self) -> Array:
        """How far any year's log x is from the median. No crossing or peak moves further than that."""
        return _NODES[-1] * self.shapes[_SD] + 1e-9

    @cached_property
    def _tangent(self) -> tuple[Array, Array]:
        place, height = self.steady._tangent
        if not self.curve.depensatory:
            return place, height
        place = maximum(
            lambda log_x: self.log_g(log_x) - log_x, place - self._farthest, place + self._farthest, steps=24
        )
        return place, np.where(np.isinf(height), height, self.log_g(place) - place)

    def stable(self, log_a: ArrayLike) -> Array:
        log_a = np.asarray(log_a, dtype=float)
        if self.curve.depensatory:
            return np.nan_to_num(
                np.exp(self._crossing(log_a, log_a > self.log_a_crash, self._tangent[0], REACH))
            )
        x = self.steady.stable(log_a)
        if self.steady._ndim:
            return x * np.exp(self._shift(log_a, x))
        table = _shifts(self.curve, **{name: float(value) for name, value in self.steady.shapes.items()})
        sd = self.shapes[_SD]
        return x * np.exp(_looked_up(table, np.log(np.maximum(log_a, 1e-300)), sd / (1 + sd)))

    def _shift(self, log_a: Array, x: Array) -> Array:
        """log(equilibrium / x), where x is the equilibrium of steady spawners; 0 if there is none."""
        exists = (x > 0) & np.isfinite(x)
        log_x = np.log(np.where(exists, x, 1.0))
        low = log_x - self._farthest
        high = log_x + self._farthest

        # The steady equilibrium is so near that a few secant steps settle most. The rest are searched for.
        with np.errstate(all="ignore"):
            found = log_x
            surplus = self.log_g(found) - found + log_a
            slope = (self.steady.log_g(log_x + 1e-6) - self.steady.log_g(log_x)) / 1e-6 - 1
            for _ in range(3):
                step = -surplus / slope
                found = found + step
                before = surplus
                surplus = self.log_g(found) - found + log_a
                slope = np.where(surplus != before, (surplus - before) / step, slope)
            step = -surplus / slope
            found = found + step
            settled = exists & (np.abs(step) < 1e-7) & (found >= low) & (found <= high)
        found = np.where(settled, found, self._crossing(log_a, exists & ~settled, low, high))
        return np.nan_to_num(found - log_x)


@lru_cache(maxsize=64)
def _shifts(curve: Curve, /, **shapes: float) -> Array:
    """`_shift` over the table's axes, for shapes that all draws share. One table saves a search each step."""
    steady = Geometry.of(curve, shapes)
    log_a = np.exp(_LOG_LOG_A)[:, None]
    return Averaged.over(steady, _SD_SHARE / (1 - _SD_SHARE))._shift(log_a, steady.stable(log_a))


def _looked_up(table: Array, log_log_a: Array, sd_share: Array) -> Array:
    """Linearly between the table's values. Beyond its edges the shift no longer changes."""
    row, down = _between(_LOG_LOG_A, log_log_a)
    column, across = _between(_SD_SHARE, sd_share)
    corner = row * len(_SD_SHARE) + column

    def along_row(start: np.ndarray) -> Array:
        left = table.take(start)
        return left + across * (table.take(start + 1) - left)

    above = along_row(corner)
    return above + down * (along_row(corner + len(_SD_SHARE)) - above)


def _between(axis: Array, values: Array) -> tuple[np.ndarray, Array]:
    """The step of an even axis in which each value lies, and how far along that step it is."""
    place = np.clip((values - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1 - 1e-9)
    step = place.astype(np.intp)
    return step, place - step
