"""From any density to the `PriorShape` that follows it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Z95, Array
from bayes_sr.curves.support import Support
from bayes_sr.errors import InputError
from bayes_sr.models.prior_shape import NO_LIMIT, Limits, PriorShape

_KNOTS = 200
_DEEPEST = 100.0
"""The table reaches until the log density has fallen this far."""
_MOST_MISPLACED = 0.002
"""The share of the prior that the table may put in the wrong place."""


class Density(NamedTuple):
    """A distribution on a parameter's own scale."""

    family: str
    log_density: Callable[[Array], Array]
    low: float
    high: float
    typical: Array
    """Values that are spread as draws from it are."""


class Tabulated(NamedTuple):
    low: float
    high: float
    """Its central 95%."""
    shape: PriorShape | None
    """None if it is normal on the link scale."""


def tabulated(name: str, density: Density, support: Support) -> Tabulated:
    """The distribution, cut off where the parameter `name` cannot be."""
    inside = density.typical[(density.typical > support.low) & (density.typical < support.high)]
    if len(inside) < 0.4 * len(density.typical):
        raise InputError(
            f"The prior for {name!r} ({density.family}) lies mostly where {name} cannot: it must be "
            f"{support}. Give a distribution on {name} itself, and not on its logarithm."
        )
    lower, middle, upper = np.quantile(support.link(inside), [0.16, 0.5, 0.84])
    scale = (upper - lower) / 2
    limits = Limits(
        float(support.link(density.low)) if density.low > support.low else -NO_LIMIT,
        float(support.link(density.high)) if density.high < support.high else NO_LIMIT,
        scale / 4,
    )

    def free_at(steps: Array) -> Array:
        """Close together in the middle, and ever further apart in the tails."""
        return limits.freed(middle) + scale * np.sinh(steps)

    def log_density(free: Array) -> Array:
        linked = limits.squeezed(free)
        with np.errstate(all="ignore"):
            found = density.log_density(support.inverse(linked)) + support.log_slope(linked)
        return np.nan_to_num(found + limits.log_slope(linked), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    steps = np.linspace(-14, 14, 5601)
    steps = steps[_can_be_told_apart(free_at(steps), limits, support)]
    heights = log_density(free_at(steps))
    floor = heights.max() - _DEEPEST
    first, last = steps[heights > floor][[0, -1]]
    knots = free_at(np.linspace(first, last, _KNOTS))
    rough = PriorShape(density.family, limits, tuple(knots), tuple(np.maximum(log_density(knots), floor)))

    grid, below = rough.mass_below
    exact = np.exp(log_density(grid))
    misplaced = np.abs(np.diff(below) - np.diff(grid) * (exact[1:] + exact[:-1]) / 2).sum()
    if not misplaced < _MOST_MISPLACED * below[-1]:
        raise InputError(
            f"The prior for {name!r} ({density.family}) has steps or gaps, which a sampler cannot follow. "
            "Give a smoother distribution."
        )
    ends = limits.squeezed(rough.free_quantiles([0.025, 0.975]))
    shape = _standardised(rough, ends.mean(), np.ptp(ends) / (2 * Z95), below[-1])
    low, high = support.inverse(ends).tolist()
    return Tabulated(low, high, None if _is_normal(shape) else shape)


def _can_be_told_apart(free: Array, limits: Limits, support: Support) -> np.ndarray:
    """Near a limit that is not 0, a value is rounded to that limit."""
    margin = 18 * limits.softness
    kept = (free > limits.low - margin) & (free < limits.high + margin)
    if support.link_name == "logit":
        return kept & (np.abs(free) < 22)
    if support.link_name == "log":
        nearest = -300 if support.low == 0 else np.log(abs(support.low)) - 22
        return kept & (free > nearest) & (free < 300)
    return kept


def _standardised(shape: PriorShape, mean: float, sd: float, mass: float) -> PriorShape:
    """With its central 95% at that of a standard normal, and with an integral of 1."""

    def kept(values: Array) -> tuple[float, ...]:
        return tuple(np.round(values, 9).tolist())

    low, high = (end if abs(end) == NO_LIMIT else (end - mean) / sd for end in shape.limits[:2])
    return replace(
        shape,
        limits=Limits(*kept(np.array([low, high, shape.limits.softness / sd]))),
        knots=kept((np.array(shape.knots) - mean) / sd),
        log_densities=kept(np.array(shape.log_densities) + np.log(sd / mass)),
        cut_off=max(round(float(1 - mass), 3), 0.0),
    )


def _is_normal(shape: PriorShape) -> bool:
    values = np.linspace(-8, 8, 65)
    return bool(np.abs(shape.log_density(values) + values**2 / 2).max() < 1e-3)
