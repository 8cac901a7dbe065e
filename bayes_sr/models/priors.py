"""Priors, stated as ranges or distributions. docs/methods/priors.md gives the defaults."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_sr.arrays import Z95, Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.support import POSITIVE, Support
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.prior_shape import NO_LIMIT, PriorShape
from bayes_sr.models.tabulating import Density, tabulated
from bayes_sr.words import number

PriorLike: TypeAlias = Any
"""A number, (low, high), or a distribution of SciPy or PyMC. Once it has been taken in, that is a `Prior`."""
PriorsLike: TypeAlias = Mapping[str, PriorLike]
LOG_K_SD = 2.0
FEWEST_PAIRS = 4
FEWEST_WITH_PRIORS = 2
"""The pairs that a fit needs if the user gave priors on both alpha and sigma."""


@dataclass(frozen=True)
class Prior:
    """With central 95% from `low` to `high`; fixed if they are equal.

    It is normal on its support's link scale, unless it has a `shape`. Then `mean` and `sd` are those of the
    normal with the same 95%, and they give the shape its place and size.
    """

    low: float
    high: float
    support: Support = POSITIVE
    given: bool = False
    """Whether it is the user's own."""
    shape: PriorShape | None = None

    def __str__(self) -> str:
        return f"{self.family} (95%: {number(self.low)} to {number(self.high)})"

    @property
    def family(self) -> str:
        if self.fixed:
            return "fixed"
        if self.shape is None:
            return {"raw": "normal", "log": "lognormal", "logit": "logit-normal"}[self.support.link_name]
        return self.shape.family + (", truncated" if self.shape.cut_off else "")

    @classmethod
    def around(cls, mean: float, sd: float, support: Support = POSITIVE) -> "Prior":
        """From a mean and an SD on the link scale."""
        low, high = support.inverse(mean + Z95 * sd * np.array([-1, 1]))
        return cls(float(low), float(high), support)

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    @cached_property
    def mean(self) -> float:
        return float(self.support.link(self.low) + self.support.link(self.high)) / 2

    @cached_property
    def sd(self) -> float:
        return float(self.support.link(self.high) - self.support.link(self.low)) / (2 * Z95)

    @property
    def limits(self) -> tuple[float, float]:
        """Beyond which it is zero."""
        low, high = self.support.low, self.support.high
        if self.shape and self.shape.limits.low > -NO_LIMIT:
            low = float(self._from_standard(self.shape.limits.low))
        if self.shape and self.shape.limits.high < NO_LIMIT:
            high = float(self._from_standard(self.shape.limits.high))
        return low, high

    def _from_standard(self, standard: Array | float) -> Array:
        return self.support.inverse(self.mean + self.sd * standard)

    def linked_log_density(self, linked: Array) -> Array:
        """On the link scale. Taking `log_constant` from it makes it integrate to 1."""
        standard = (linked - self.mean) / self.sd
        return -0.5 * standard**2 if self.shape is None else self.shape.log_density(standard)

    def log_density(self, values: Array) -> Array:
        """The same, at values on the parameter's own scale."""
        return self.linked_log_density(self.support.link(values))

    @property
    def log_constant(self) -> float:
        return float(np.log(self.sd * np.sqrt(2 * np.pi)))

    def log_ratio_at_power(self, values: Array, power: float) -> Array:
        """The density of the prior raised to this power, over its own. Both integrate to 1."""
        constant = np.log(power) / 2 if self.shape is None else self.shape.log_power_constant(power)
        return (power - 1) * self.log_density(values) + constant

    def free(self, values: Array) -> Array:
        """What a PyMC model samples to get these values."""
        linked = self.support.link(values)
        if self.shape is None:
            return linked
        return self.mean + self.sd * self.shape.limits.freed((linked - self.mean) / self.sd)

    def quantiles(self, shares: Array) -> Array:
        if self.shape is None:
            return self._from_standard(ndtri(shares))
        return self._from_standard(self.shape.limits.squeezed(self.shape.free_quantiles(shares)))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if self.fixed:
            return np.full(size, self.low)
        if self.shape:
            return self.quantiles(rng.uniform(size=size))
        return self.support.inverse(rng.normal(self.mean, self.sd, size))

    @property
    def density(self) -> Density:
        """On the parameter's own scale."""

        def log_density(values: Array) -> Array:
            linked = self.support.link(values)
            return self.linked_log_density(linked) - self.log_constant - self.support.log_slope(linked)

        return Density(self.family, log_density, *self.limits, self.quantiles((np.arange(1000) + 0.5) / 1000))

    @classmethod
    def following(cls, name: str, density: Density, support: Support) -> "Prior":
        """The user's distribution, for a parameter with this support."""
        low, high, shape = tabulated(name, density, support)
        return cls(low, high, support, True, shape)

    def times(self, factor: float) -> "Prior":
        return replace(self, low=self.low * factor, high=self.high * factor)

    def to_json(self) -> dict[str, object]:
        bounds = [end if np.isfinite(end) else str(end) for end in (self.support.low, self.support.high)]
        saved: dict[str, object] = {"low": self.low, "high": self.high, "bounds": bounds, "given": self.given}
        if self.shape:
            saved["shape"] = asdict(self.shape)
        return saved

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Prior":
        low, high = map(float, saved["bounds"])
        shape = PriorShape.from_json(saved["shape"]) if "shape" in saved else None
        return cls(saved["low"], saved["high"], Support(low, high), saved["given"], shape)


def is_one_number(given: PriorLike) -> bool:
    """Whether a user's prior fixes its parameter."""
    return not isinstance(given, Prior) and np.ndim(given) == 0


def parse_prior(name: str, value: PriorLike, support: Support) -> Prior:
    """A user's number, (low, high) or distribution."""
    if isinstance(value, Prior):
        if (value.support.low, value.support.high) == (support.low, support.high):
            return replace(value, support=support)
        return Prior.following(name, value.density, support)
    try:
        ends = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((), (2,)) or isinstance(value, bool | str):
        raise InputError(
            f"The prior for {name!r} must be (low, high), its central 95%; one number, to fix it; or a "
            f"distribution of SciPy or PyMC. Got {value!r}."
        )
    if not support.holds(ends, ends=ends.ndim == 0):
        raise InputError(f"The prior for {name!r} is {value!r}, but {name} must be {support}.")
    if ends.ndim and not ends[0] < ends[1]:
        raise InputError(f"The prior for {name!r} is {value!r}. Give the low end first, or one number.")
    return Prior(float(ends.min()), float(ends.max()), support, given=True)


def override(defaults: Mapping[str, Prior], given: PriorsLike) -> dict[str, Prior]:
    """The defaults, with the user's priors in their place."""
    priors = dict(defaults)
    for name, value in given.items():
        if name not in defaults:
            raise unknown("parameter", name, defaults)
        priors[name] = parse_prior(name, value, defaults[name].support)
    return priors


def geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def scale_priors(stock: StockData) -> dict[str, Prior]:
    """Defaults for alpha, k and sigma. They follow the data's geometric means, so units drop out."""
    log_spawners = np.log(stock.spawners).mean()
    log_recruits = stock.log_recruits.mean()
    return {
        "alpha": Prior.around(log_recruits - log_spawners + np.log(2), 1.5),
        "k": Prior.around(log_spawners, LOG_K_SD),
        "sigma": Prior.around(np.log(0.6), 1.0),
    }


def shape_priors(curve: Curve) -> dict[str, Prior]:
    """A shape that has a default is fixed there."""
    priors = {}
    for name, shape in curve.shapes.items():
        if shape.default is None:
            priors[name] = Prior(*shape.prior, shape.support)
        else:
            priors[name] = Prior(shape.default, shape.default, shape.support)
    return priors


def prior_table(priors: Mapping[str, Prior]) -> pd.DataFrame:
    """One row for each parameter: its prior's central 95% and family, and who chose it."""
    rows = []
    for name, prior in priors.items():
        source = "given" if prior.given else "default"
        rows.append((name, prior.low, prior.high, prior.family, source))
    return pd.DataFrame(rows, columns=["parameter", "lower", "upper", "distribution", "source"])
