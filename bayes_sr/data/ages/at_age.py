"""The values of a life history at each age."""

from collections.abc import Callable
from dataclasses import dataclass, fields

from bayes_sr.arrays import Array

WEIGHTS = ("stock_weight", "catch_weight", "landings_weight")


@dataclass(frozen=True, eq=False)
class AtAge:
    """Complete, finite values with age on the last axis: (age,), (year, age) or (draw, age)."""

    m: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array
    """Mean weight of all fish caught, landed or not."""
    selectivity: Array
    """F at age for F = 1."""
    landed_fraction: Array
    """Share of the fish caught that is landed, by number."""
    landings_weight: Array
    m_before_spawning: Array
    f_before_spawning: Array
    sex_ratio: Array
    """The share of mature fish that count as spawners: 1 for both sexes, or that of females."""

    @property
    def spawning_weight(self) -> Array:
        """What one fish alive at spawning adds to spawners."""
        return self.maturity * self.stock_weight * self.sex_ratio

    def each(self, change: Callable[[Array], Array]) -> "AtAge":
        return AtAge(*[change(getattr(self, item.name)) for item in fields(self)])
