"""A stock's biology and selectivity by age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class AtAge:
    """Complete, finite values with age on the last axis: (age,), or (year, age) for yearly values."""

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


@dataclass(frozen=True, eq=False)
class AgeSchedule:
    """A life history by age, made by `read_ages`. Recruits enter at the youngest age."""

    ages: NDArray[np.int64]
    mean: AtAge
    plus_group: bool = True
    fbar: tuple[int, int] | None = None
    """The ages over which selectivity averages 1; None if it is used as given."""
    years: tuple[int, ...] = ()
    yearly: AtAge | None = None
    """One row for each of `years`, for simulation."""
    stock: str | None = None
