"""Priors, stated as ranges. docs/priors.md gives the defaults and the reasons for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Z95, Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.support import POSITIVE, Support
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError, unknown

PriorLike: TypeAlias = float | Sequence[float]
PriorsLike: TypeAlias = Mapping[str, PriorLike]
LOG_K_SD = 2.0
FEWEST_PAIRS = 4
FEWEST_WITH_PRIORS = 2
"""The pairs that a fit needs if the user gave priors on both alpha and sigma."""


@dataclass(frozen=True)
class Prior:
    """Normal on its support's link scale, with central 95% from `low` to `high`; fixed if they are equal."""

    low: float
    high: float
    support: Support = POSITIVE
    given: bool = False
    """Whether it is the user's own."""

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

    def log_density(self, values: Array) -> Array:
        """On the link scale, up to a constant."""
        return -0.5 * ((self.support.link(values) - self.mean) / self.sd) ** 2

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if self.fixed:
            return np.full(size, self.low)
        return self.support.inverse(rng.normal(self.mean, self.sd, size))

    def times(self, factor: float) -> "Prior":
        return replace(self, low=self.low * factor, high=self.high * factor)

    def to_json(self) -> dict[str, object]:
        bounds = [end if np.isfinite(end) else str(end) for end in (self.support.low, self.support.high)]
        return {"low": self.low, "high": self.high, "bounds": bounds, "given": self.given}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Prior":
        low, high = map(float, saved["bounds"])
        return cls(saved["low"], saved["high"], Support(low, high), saved["given"])


def parse_prior(name: str, value: PriorLike, support: Support) -> Prior:
    """A user's number or (low, high)."""
    try:
        ends = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((), (2,)) or isinstance(value, bool | str):
        raise InputError(
            f"The prior for {name!r} must be (low, high), its central 95%, or one number to fix it; "
            f"got {value!r}."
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
    family = {"raw": "normal", "log": "lognormal", "logit": "logit-normal"}
    rows = []
    for name, prior in priors.items():
        distribution = "fixed" if prior.fixed else family[prior.support.link_name]
        source = "given" if prior.given else "default"
        rows.append((name, prior.low, prior.high, distribution, source))
    return pd.DataFrame(rows, columns=["parameter", "lower", "upper", "distribution", "source"])
