"""Doubt about a life history, and the values by age that each draw of it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_sr.arrays import Array, Integers, along_first_axis
from bayes_sr.data.ages.at_age import WEIGHTS, AtAge
from bayes_sr.data.ages.growth import Growth
from bayes_sr.data.ages.inputs import Span
from bayes_sr.data.ages.ranges import Range
from bayes_sr.errors import InputError

MULTIPLIERS = ("m", "weight")
SHIFTS = ("maturity", "selectivity")


def deviate_name(quantity: str) -> str:
    return f"{quantity}_{'shift' if quantity in SHIFTS else 'multiplier'}"


@dataclass(frozen=True, eq=False)
class Doubt:
    ranges: Mapping[str, Range] = field(default_factory=dict)
    """Multipliers and shifts that vary between draws."""
    growth: Growth | None = None
    """What the schedule was built from, if any of that is in doubt."""
    settled: tuple[tuple[str, float], ...] = ()
    """Known multipliers and shifts. The schedule's values include them, but those from `growth` do not."""

    @property
    def names(self) -> list[str]:
        """Each needs a standard normal number for every draw."""
        return [*(self.growth.doubted if self.growth else ()), *map(deviate_name, self.ranges)]

    def values(self, deviates: Mapping[str, Array]) -> dict[str, Array]:
        """Each draw's multipliers, shifts and growth parameters."""
        ranges = {deviate_name(name): value for name, value in self.ranges.items()}
        if self.growth:
            ranges |= self.growth.parameters
        return {name: ranges[name].at(z) for name, z in deviates.items()}

    def __str__(self) -> str:
        parts = []
        if self.growth:
            parts = [f"{name} {value}" for name, value in self.growth.parameters.items() if not value.fixed]
        for name, value in self.ranges.items():
            if name in SHIFTS:
                parts.append(f"{name} shifted by {value} years")
            elif name == "m":
                parts.append(f"M × {value}")
            else:
                parts.append(f"weights × {value}")
        return "; ".join(parts)

    def drawn(self, given: AtAge, ages: Integers, fbar: Span | None, deviates: Mapping[str, Array]) -> AtAge:
        """`given` with a first axis of draws."""
        changes: list[tuple[str, Array | float]] = []
        if self.growth:
            given = over_fbar(self.growth.at_age(ages, deviates), ages, fbar)
            changes = list(self.settled)
        changes += [(name, value.at(deviates[deviate_name(name)])) for name, value in self.ranges.items()]
        # A table by year has its draws in front of the years.
        one_draw = (ages.size,) if self.growth else given.m.shape
        n_draws = len(next(iter(deviates.values())))
        given = given.each(lambda values: np.broadcast_to(values, (n_draws, *one_draw)))
        for name, amount in changes:
            given = changed(given, ages, fbar, name, along_first_axis(amount, len(one_draw)))
        return given


def changed(values: AtAge, ages: Integers, fbar: Span | None, name: str, amount: Array | float) -> AtAge:
    """With one multiplier or shift applied."""
    if name in MULTIPLIERS:
        quantities = WEIGHTS if name == "weight" else [name]
        return replace(values, **{quantity: getattr(values, quantity) * amount for quantity in quantities})
    before = getattr(values, name)
    moved = replace(values, **{name: _shifted(before, amount)})
    if not getattr(moved, name).any(axis=-1).all():
        raise InputError(
            f"The shift of {name} can move it beyond all the ages. Give a narrower range, in years."
        )
    return over_fbar(moved, ages, fbar) if name == "selectivity" else moved


def _shifted(values: Array, years: Array | float) -> Array:
    """The values that many years younger, interpolated; beyond the ends, those of the end."""
    ages = np.arange(values.shape[-1])
    found = np.zeros(values.shape)
    # Values that all draws share are looked up only once.
    distinct = values[:1] if values.strides[0] == 0 else values
    for whole in range(int(np.floor(np.min(years))), int(np.ceil(np.max(years))) + 1):
        found += np.maximum(1 - np.abs(years - whole), 0) * distinct[..., np.clip(ages - whole, 0, ages[-1])]
    return found


def over_fbar(values: AtAge, ages: Integers, fbar: Span | None) -> AtAge:
    """With selectivity averaging 1 over the ages of mean F, so that F keeps its meaning."""
    if fbar is None:
        return values
    mean = values.selectivity[..., (ages >= fbar[0]) & (ages <= fbar[1])].mean(axis=-1, keepdims=True)
    if not (mean > 1e-9).all():
        raise InputError(
            f"Selectivity can be zero over the mean-F ages {fbar[0]}-{fbar[1]}. Choose other ages with "
            "`fbar`, or a narrower range."
        )
    return replace(values, selectivity=values.selectivity / mean)
