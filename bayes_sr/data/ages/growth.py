"""Values by age from von Bertalanffy growth and logistic maturity and selectivity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.at_age import WEIGHTS, AtAge
from bayes_sr.data.ages.ranges import Range

OGIVES = ("mature", "caught", "dome")


@dataclass(frozen=True, eq=False)
class Growth:
    parameters: Mapping[str, Range]
    """Under the names of `ages_from_growth`."""
    by_age: Mapping[str, list[float]]
    """sex_ratio, the shares before spawning, and `m` unless it is among the parameters."""

    @property
    def doubted(self) -> list[str]:
        """An ogive's two points move together, so that they never cross; the first names both."""
        free = [name for name, value in self.parameters.items() if not value.fixed]
        return [name for name in free if not name.endswith("_95") or f"{name[:-2]}50" not in free]

    def _values(self, deviates: Mapping[str, Array]) -> dict[str, Array]:
        values = {}
        for name, value in self.parameters.items():
            z = deviates.get(name, deviates.get(name.replace("_95", "_50"), 0.0))
            values[name] = value.at(z)[..., None]
        for name in values:
            # Where only the midpoint is in doubt, the ogive keeps its width.
            if name.endswith("_95") and self.parameters[name].fixed:
                middle = f"{name[:-2]}50"
                values[name] = values[name] + values[middle] - self.parameters[middle].median
        return values

    def lengths(self, ages: Integers) -> Array:
        return _lengths(self._values({}), ages)

    def at_age(self, ages: Integers, deviates: Mapping[str, Array]) -> AtAge:
        """Over (draw, age), given standard normal numbers by name; without any, at the medians."""
        values = self._values(deviates)
        length = _lengths(values, ages)
        shares = {}
        for ogive in OGIVES:
            for stem, x in ((ogive, length), (f"{ogive}_age", ages)):
                if f"{stem}_50" in values:
                    shares[ogive] = _logistic(x, values[f"{stem}_50"], values[f"{stem}_95"])
        selectivity = shares["caught"]
        if "dome" in shares:
            selectivity = selectivity * (1 - shares["dome"])
            selectivity /= np.maximum(selectivity.max(axis=-1, keepdims=True), 1e-300)
        weight = values["weight_a"] * length ** values["weight_b"]
        found: dict[str, object] = {
            "m": values.get("m"),
            **self.by_age,
            "maturity": shares["mature"],
            "selectivity": selectivity,
        }
        found |= {"landed_fraction": 1.0} | dict.fromkeys(WEIGHTS, weight)
        arrays = np.broadcast_arrays(*[np.asarray(value, dtype=float) for value in found.values()])
        return AtAge(**dict(zip(found, map(np.array, arrays), strict=True)))


def _lengths(values: Mapping[str, Array], ages: Integers) -> Array:
    return values["l_inf"] * -np.expm1(-values["growth_rate"] * np.maximum(ages - values["t0"], 0))


def _logistic(x: Array | Integers, half: Array, most: Array) -> Array:
    """With both points at one place it is a knife edge, which includes that place."""
    width = most - half
    logit = np.where(
        width > 0, np.log(19) * (x - half) / np.maximum(width, 1e-12), np.where(x >= half, np.inf, -np.inf)
    )
    return np.exp(-np.logaddexp(0, -logit))
