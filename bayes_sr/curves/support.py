"""The values a parameter can take, and the map from them to the whole real line."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Numbers
from bayes_sr.errors import InputError


@dataclass(frozen=True)
class Support:
    """An interval. Its link is the identity, a logarithm or a logit, for none, one or two finite ends."""

    low: float = 0.0
    high: float = math.inf
    closed: bool = False
    """Whether a parameter may be fixed at an end."""

    @property
    def link_name(self) -> str:
        if math.isinf(self.low):
            return "raw"
        return "log" if math.isinf(self.high) else "logit"

    def link(self, value: Numbers) -> Array:
        if math.isinf(self.low):
            return np.asarray(value)
        with np.errstate(divide="ignore"):
            above = np.log(value - self.low)
            return above if math.isinf(self.high) else above - np.log(self.high - value)

    def inverse(self, linked: Numbers, library: ModuleType = np) -> Array:
        """Undo `link`, with NumPy or with `pytensor.tensor`."""
        if math.isinf(self.low):
            return cast(Array, linked)
        if math.isinf(self.high):
            return self.low + library.exp(linked)
        return self.low + (self.high - self.low) * (1 + library.tanh(linked / 2)) / 2

    def log_slope(self, linked: Array) -> Array:
        """That of `inverse`."""
        if math.isinf(self.low):
            return np.zeros(np.shape(linked))
        if math.isinf(self.high):
            return linked
        return np.log(self.high - self.low) - np.logaddexp(0, linked) - np.logaddexp(0, -linked)

    def holds(self, value: ArrayLike, ends: bool = True) -> bool:
        """Whether all the values lie in the interval. With `ends`, those of a closed one count as inside."""
        values = np.asarray(value, dtype=float)
        inside = (values > self.low) & (values < self.high)
        if ends and self.closed:
            inside |= np.isfinite(values) & ((values == self.low) | (values == self.high))
        return bool(inside.all())

    def __str__(self) -> str:
        if math.isinf(self.low):
            return "a finite number"
        if math.isinf(self.high):
            return f"a finite number above {self.low:g}"
        return f"between {self.low:g} and {self.high:g}"


POSITIVE = Support()
REAL = Support(-math.inf, math.inf)
CORRELATION = Support(-1.0, 1.0)


NOT_NEGATIVE = Support(closed=True)


def one_number(name: str, value: float, support: Support = NOT_NEGATIVE) -> float:
    """The user's argument `name` as a float, if it is a single number within `support`."""
    if not isinstance(value, int | float | np.number) or not support.holds(value):
        wanted = "0 or more" if support is NOT_NEGATIVE else support
        raise InputError(f"`{name}` must be one number, {wanted}; got {value!r}.")
    return float(value)
