"""Priors, stated as ranges. docs/priors.md gives the defaults and the reasons for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Z95, Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.support import CORRELATION, POSITIVE, Support
from bayes_sr.errors import InputError, unknown

PriorLike: TypeAlias = float | Sequence[float]
PriorsLike: TypeAlias = Mapping[str, PriorLike]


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


DRIFT_PRIOR = Prior(0.02, 0.5)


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


def override(defaults: Mapping[str, Prior], given: PriorsLike | None) -> dict[str, Prior]:
    """The defaults, with the user's priors in their place."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`priors` must be a dict such as {{'alpha': (20, 200)}}; got {given!r}.")
    priors = dict(defaults)
    for name, value in (given or {}).items():
        if name not in defaults:
            raise unknown("parameter", name, defaults)
        priors[name] = parse_prior(name, value, defaults[name].support)
    return priors


def scale_priors(spawners: Array, recruits: Array) -> dict[str, Prior]:
    """Defaults for alpha, k and sigma. They follow the data's geometric means, so units drop out."""
    log_s, log_r = np.log(spawners).mean(), np.log(recruits).mean()
    return {
        "alpha": Prior.around(log_r - log_s + np.log(2), 1.5),
        "k": Prior.around(log_s, 2.0),
        "sigma": Prior.around(np.log(0.6), 1.0),
    }


def shape_priors(curve: Curve) -> dict[str, Prior]:
    return {
        name: Prior(*(shape.prior if shape.default is None else (shape.default,) * 2), shape.support)
        for name, shape in curve.shapes.items()
    }


def rho_prior(years: np.ndarray) -> Prior:
    """If every gap is an even number of years, the data see only rho squared, so rho is kept positive."""
    if len(years) > 1 and (np.diff(years) % 2 == 0).all():
        return Prior(0.05, 0.95, Support(0.0, 1.0, closed=True))
    return Prior(-0.75, 0.94, CORRELATION)


def run_priors(recruits: float, ages: int) -> dict[str, Prior]:
    """For the broods before the first count, given typical recruits, and for how their age shares vary."""
    early = {"early_recruits": Prior.around(np.log(recruits), 1.0), "early_sigma": Prior(0.25, 1.5)}
    return early | ({"share_sd": Prior(0.1, 1.5)} if ages > 1 else {})


def prior_table(priors: Mapping[str, Prior]) -> pd.DataFrame:
    """One row for each parameter: its prior's central 95% and family, and who chose it."""
    family = {"raw": "normal", "log": "lognormal", "logit": "logit-normal"}
    rows = [
        (
            name,
            p.low,
            p.high,
            "fixed" if p.fixed else family[p.support.link_name],
            "given" if p.given else "default",
        )
        for name, p in priors.items()
    ]
    return pd.DataFrame(rows, columns=["parameter", "lower", "upper", "distribution", "source"])
