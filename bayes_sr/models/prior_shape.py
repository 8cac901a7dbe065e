"""The shape of a prior that is not normal on its link scale, kept as a table of its log density.

A table serves every distribution alike: it can be saved, and compiled for the fast sampler. Everything
here is in the prior's own standard units, so a change of the data's units leaves it as it is.

A distribution may have limits, and a sampler may not. So the table is of a `free` number, which `squeezed`
maps to the value. That map changes nothing away from the limits, and so the tricks that guide the sampler
still work there.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.curves.formula import Numbers
from bayes_sr.models.tensors import guided, sum_by

NO_LIMIT = 1e9
_LOG_NORMAL_PEAK = -np.log(2 * np.pi) / 2


class Limits(NamedTuple):
    low: float
    high: float
    softness: float
    """Over about this distance from a limit, the free number and the value part company."""

    def squeezed(self, free: Numbers, library: ModuleType = np) -> Any:
        def softplus(x: Numbers) -> Any:
            return np.logaddexp(0, x) if library is np else library.softplus(x)

        low, high, softness = map(np.float64, self)  # PyTensor may make a Python float single precision.
        value = free
        if self.low > -NO_LIMIT:
            value = value + softness * softplus((low - free) / softness)
        if self.high < NO_LIMIT:
            value = value - softness * softplus((free - high) / softness)
        return value

    def _room(self, value: Array) -> tuple[Array, Array]:
        """On each side: 0 at the limit, and 1 far from it."""
        below = -np.expm1(-np.maximum(value - self.low, 0) / self.softness)
        above = -np.expm1(-np.maximum(self.high - value, 0) / self.softness)
        return np.maximum(below, 1e-300), np.maximum(above, 1e-300)

    def freed(self, value: Array) -> Array:
        """The reverse of `squeezed`."""
        below, above = self._room(value)
        return value + self.softness * (np.log(below) - np.log(above))

    def log_slope(self, value: Array) -> Array:
        """That of `squeezed`, where it gives this value."""
        below, above = self._room(value)
        return np.log(below) + np.log(above) - np.log(-np.expm1((self.low - self.high) / self.softness))


@dataclass(frozen=True, repr=False)
class PriorShape:
    family: str
    """In words, such as "uniform from 1 to 10"."""
    limits: Limits
    knots: tuple[float, ...]
    log_densities: tuple[float, ...]
    """Of the free number. It is a cubic spline between the knots, and falls in a straight line beyond."""
    cut_off: float = 0.0
    """The share of the user's distribution that lay where the parameter cannot."""

    def __repr__(self) -> str:
        """It names a compiled model, so it differs for any two shapes."""
        numbers = np.array([*self.limits, *self.knots, *self.log_densities])
        return f"PriorShape({hashlib.sha256(numbers.tobytes()).hexdigest()[:24]})"

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.knots, self.log_densities)

    @cached_property
    def _end_slopes(self) -> tuple[float, float]:
        first, last = self._spline([self.knots[0], self.knots[-1]], 1)
        return max(float(first), 1e-6), min(float(last), -1e-6)

    def _of_free(self, free: Array) -> Array:
        inside = np.clip(free, self.knots[0], self.knots[-1])
        slope = np.where(free < inside, *self._end_slopes)
        return self._spline(inside) + slope * (free - inside)

    def log_density(self, value: Array) -> Array:
        """Less that of the standard normal's peak, as is usual for a normal prior."""
        limits = self.limits
        found = self._of_free(limits.freed(value)) - limits.log_slope(value) - _LOG_NORMAL_PEAK
        return np.where((value > limits.low) & (value < limits.high), found, -np.inf)

    @cached_property
    def _grid(self) -> Array:
        """Free numbers that are close enough together to integrate over."""
        return np.interp(np.linspace(0, len(self.knots) - 1, 20_001), np.arange(len(self.knots)), self.knots)

    @cached_property
    def mass_below(self) -> tuple[Array, Array]:
        """A grid of free numbers, and the integral of the density up to each."""
        from scipy.integrate import cumulative_trapezoid

        return self._grid, cumulative_trapezoid(np.exp(self._of_free(self._grid)), self._grid, initial=0)

    def free_quantiles(self, shares: Numbers) -> Array:
        grid, below = self.mass_below
        return np.asarray(np.interp(shares, below / below[-1], grid))

    def log_power_constant(self, power: float) -> float:
        """What brings the integral of exp(power * `log_density`) back to that for a power of 1."""
        values = self.limits.squeezed(self._grid)
        heights = self.log_density(values)
        return float(
            np.log(np.trapezoid(np.exp(heights), values) / np.trapezoid(np.exp(power * heights), values))
        )

    def _tensor_log_density(self, free: Tensor, count: int | None) -> Tensor:
        """`_of_free` for one number or for so many, as a sum over the spline's pieces."""
        knots = np.array(self.knots)
        pieces = [knots[:-1], np.diff(knots), *self._spline.c[:3]]
        each = free
        if count is not None:
            owner = np.repeat(np.arange(count), len(knots) - 1)
            pieces = [np.tile(values, count) for values in pieces]
            each = free[owner]
        start, width, cubic, square, linear = pieces
        along = pt.minimum(pt.maximum(each - start, 0.0), width)
        rises = along * (linear + along * (square + along * cubic))
        total = rises.sum() if count is None else sum_by(owner, rises)
        first, last = map(np.float64, self._end_slopes)
        beyond = first * pt.minimum(free - knots[0], 0.0) + last * pt.maximum(free - knots[-1], 0.0)
        return np.float64(self.log_densities[0]) + total + beyond

    def add_free(self, name: str, mean: Numbers, sd: Numbers, dims: str | None) -> Tensor:
        """Add the free number to the open model, with this mean and SD in place of 0 and 1."""
        count = None if dims is None else len(pm.modelcontext(None).coords[dims])

        def log_density(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
            return self._tensor_log_density((value - mean) / sd, count) - pt.log(sd)

        def draw(mean: Array, sd: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
            return mean + sd * self.free_quantiles(rng.uniform(size=size or np.shape(mean)))

        def middle(variable: Tensor, size: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
            return mean if count is None else pt.full((count,), mean)

        return pm.CustomDist(name, mean, sd, logp=log_density, random=draw, support_point=middle, dims=dims)

    @classmethod
    def from_json(cls, saved: dict) -> "PriorShape":
        tables = tuple(saved["knots"]), tuple(saved["log_densities"])
        return cls(saved["family"], Limits(*saved["limits"]), *tables, saved["cut_off"])


def add_free(
    name: str, mean: Numbers, sd: Numbers, shape: PriorShape | None, dims: str | None = None
) -> Tensor:
    """Add a parameter on its link scale, before any limits. Without a shape it is normal."""
    if shape is None:
        return pm.Normal(name, mean, sd, dims=dims)
    return shape.add_free(name, mean, sd, dims)


def within_limits(free: Tensor, mean: Numbers, sd: Numbers, shape: PriorShape | None) -> Tensor:
    """The value on its link scale, from what `add_free` gives."""
    if shape is None:
        return free
    return mean + sd * shape.limits.squeezed((free - mean) / sd, pt)


def guided_free(
    name: str,
    mean: Tensor,
    sd: Tensor,
    estimate: Tensor,
    precision: Tensor,
    shape: PriorShape | None,
    dims: str | None = None,
) -> Tensor:
    """The same as `add_free`, sampled as `guided_normal` is."""
    centre, spread = guided(mean, sd, estimate, precision)
    return centre + spread * add_free(name, (mean - centre) / spread, sd / spread, shape, dims)
