"""The biology and selectivity of each simulated year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_draws import deviates_of
from bayes_sr.models.draws import Draws


class Traits(NamedTuple):
    """One year's, over (age, replicate)."""

    m: Array
    spawning: Array
    """What a fish that is alive as the year begins adds to SSB, if there is no fishing."""
    catch_weight: Array
    landings_weight: Array
    selectivity: Array
    early: Array
    """The part of the selectivity that comes before spawning."""
    landed_fraction: Array
    arrivals: Array | None = None
    """The fish of each age that begin the year, over those that last year's mortality left."""


class YearlyTraits(Protocol):
    def in_year(self, year: int) -> Traits:
        """Years are counted from 0."""


def of_fish(values: AtAge) -> list[Array]:
    """The first four `Traits`."""
    spawning = values.spawning_weight * np.exp(-values.m * values.m_before_spawning)
    return [values.m, spawning, values.catch_weight, values.landings_weight]


def of_fishery(values: AtAge) -> list[Array]:
    """The next three."""
    return [values.selectivity, values.selectivity * values.f_before_spawning, values.landed_fraction]


@dataclass(frozen=True, eq=False)
class Resampled:
    """As in EqSim: one past year supplies each year's biology, and another its fishery."""

    parts: Sequence[Draws]
    schedule: AgeSchedule
    biology_year: Integers
    """Over (year, replicate)."""
    fishery_year: Integers

    @classmethod
    def drawn(
        cls, parts: Sequence[Draws], schedule: AgeSchedule, years: int, rng: np.random.Generator
    ) -> "Resampled":
        size = sum(map(len, parts))
        past_years = len(schedule.yearly.m) if schedule.yearly else 1
        past = rng.integers(past_years, size=(2, years, size))
        fishery_years = past_years
        if schedule.fishery_yearly:
            fishery_years = len(schedule.selectivity_years)
            past[1] = rng.integers(fishery_years, size=(years, size))
        if schedule.doubt:
            past += np.multiply.outer([past_years, fishery_years], np.arange(size))[:, None]
        return cls(parts, schedule, *past)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """What a biology year and a fishery year supply, each over (quantity, age, past year).

        If the life history is in doubt, each replicate's past years follow those of the one before.
        """
        schedule = self.schedule

        def by_past_year(given: AtAge) -> AtAge:
            if schedule.doubt:
                given = schedule.doubt.drawn(given, schedule.ages, schedule.fbar, deviates_of(self.parts))
            return given.each(lambda values: values.reshape(-1, len(schedule.ages)).T)

        fish = by_past_year(schedule.yearly or schedule.mean)
        fishery = by_past_year(schedule.fishery_yearly) if schedule.fishery_yearly else fish
        return np.stack(of_fish(fish)), np.stack(of_fishery(fishery))

    def in_year(self, year: int) -> Traits:
        fish, fishery = self._tables
        return Traits(
            *fish.take(self.biology_year[year], axis=2), *fishery.take(self.fishery_year[year], axis=2)
        )
