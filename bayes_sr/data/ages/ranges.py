"""A number that may be in doubt."""

from typing import NamedTuple, TypeAlias

import numpy as np

from bayes_sr.arrays import Z95, Array
from bayes_sr.errors import InputError

RangeLike: TypeAlias = float | tuple[float, float] | list[float]


class Range(NamedTuple):
    """The central 95% of a lognormal, or with `signed` of a normal. The ends are equal for a known value."""

    low: float
    high: float
    signed: bool = False

    @classmethod
    def of(cls, name: str, value: object, signed: bool = False) -> "Range":
        try:
            ends = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            ends = np.empty(0)
        if ends.shape not in ((), (2,)) or isinstance(value, bool | str) or not np.isfinite(ends).all():
            raise InputError(
                f"`{name}` must be one number, or (low, high) for its central 95%; got {value!r}."
            )
        if not signed and (ends <= 0).any():
            raise InputError(f"`{name}` must be above 0; got {value!r}.")
        if ends.ndim and ends[0] > ends[1]:
            raise InputError(f"`{name}` is {value!r}. Give the low end first.")
        return cls(float(ends.min()), float(ends.max()), signed)

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def at(self, z: Array | float) -> Array:
        """The value this many SDs from the median."""
        share = 0.5 + np.asarray(z) / (2 * Z95)
        if self.signed:
            return self.low + (self.high - self.low) * share
        return self.low * (self.high / self.low) ** share

    @property
    def median(self) -> float:
        return float(self.at(0.0))

    def __str__(self) -> str:
        return f"{self.low:g}" if self.fixed else f"{self.low:g} to {self.high:g}"
