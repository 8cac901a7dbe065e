"""The stock as a year begins, and what any F would take from it. Arrays run over (scenario, replicate)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.equilibrium.life_history import baranov
from bayes_sr.simulation.traits import Traits

HARDEST = 5.0
"""A catch is sought up to this F on the most selected age, which kills over 99% of it."""


def spawners_at(f: Array, numbers: Array, traits: Traits) -> Array:
    if traits.early.any():
        numbers = numbers * np.exp(-traits.early[:, None] * f)
    return np.einsum("afr,ar->fr", numbers, traits.spawning)


def hardest_f(traits: Traits) -> Array:
    return HARDEST / traits.selectivity.max(axis=0)


class Opening(NamedTuple):
    """What a rule sees."""

    year: int
    ssb: Array
    """This year's. If fishing precedes spawning, it is as it would be under last year's F."""
    numbers: Array
    """Over (age, scenario, replicate)."""
    traits: Traits
    last_f: Array
    last_catch: Array
    """NaN if it is not known."""
    unborn: Callable[[Array], Array] | None
    """If this year's F bears on this year's recruits: their number, given the SSB."""

    def of(self, scenarios: Flags) -> "Opening":
        """For just these scenarios."""
        return self._replace(
            ssb=self.ssb[scenarios],
            numbers=self.numbers[:, scenarios],
            last_f=self.last_f[scenarios],
            last_catch=self.last_catch[scenarios],
        )

    def _biomass(self, f: Array) -> Array:
        """By age, at the weights of the catch."""
        biomass = self.numbers * self.traits.catch_weight[:, None]
        if self.unborn:
            recruits = self.unborn(spawners_at(f, self.numbers, self.traits))
            biomass[0] = recruits * self.traits.catch_weight[0]
        return biomass

    def catch_at(self, f: Array) -> Array:
        fishing = f * self.traits.selectivity[:, None]
        return (self._biomass(f) * baranov(fishing, self.traits.m[:, None] + fishing)).sum(axis=0)

    def f_taking(self, catch: Array) -> Array:
        """The F that takes each catch, or else the hardest."""
        selectivity = self.traits.selectivity[:, None]
        m = self.traits.m[:, None] + 1e-9
        most = hardest_f(self.traits)
        f = np.zeros_like(self.ssb)
        biomass = self._biomass(f)
        # Catch rises ever more slowly with F, so Newton's method climbs to it from 0 without passing it.
        for _ in range(40):
            fishing = f * selectivity
            z = m + fishing
            slope = selectivity * (-np.expm1(-z) * m / z + fishing * np.exp(-z)) / z
            lacking = catch - (biomass * baranov(fishing, z)).sum(axis=0)
            before = f
            f = np.minimum(f + lacking / ((biomass * slope).sum(axis=0) + 1e-200), most)
            if np.abs(f - before).max() < 1e-6:
                break
            if self.unborn:
                biomass = self._biomass(f)
        return f
