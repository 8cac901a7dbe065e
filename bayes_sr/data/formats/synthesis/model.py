"""The equilibrium of a Stock Synthesis model, with all its sexes, growth groups and fleets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.formats.synthesis.biology import Biology
from bayes_sr.data.formats.synthesis.curve import OwnCurve
from bayes_sr.data.formats.synthesis.fleets import Catch


class Point(NamedTuple):
    """An equilibrium. Catches are weights, and `dead` and `landings` leave out the fixed fleets."""

    spawners: Array
    dead: Array
    landings: Array
    fixed_dead: Array
    fixed_landings: Array


@dataclass(frozen=True, eq=False)
class Model:
    """Effort is a multiple of the directed fleets' rates. The fixed fleets' stay as they are."""

    biology: Biology
    directed: Catch
    fixed: Catch

    def rate(self, effort: Array | float) -> Array:
        return self.fixed.dead + np.asarray(effort)[..., None, None] * self.directed.dead

    def per_recruit(self, effort: Array | float) -> Point:
        rate = self.rate(effort)
        exposed = self.biology.exposed(rate)

        def caught(weight: Array) -> Array:
            return (exposed * weight).sum(axis=(-2, -1))

        return Point(
            self.biology.spawners(rate),
            effort * caught(self.directed.dead_weight),
            effort * caught(self.directed.landed_weight),
            caught(self.fixed.dead_weight),
            caught(self.fixed.landed_weight),
        )

    def equilibrium(self, effort: Array | float, curve: OwnCurve) -> Point:
        each = self.per_recruit(effort)
        recruits = curve.spawners(each.spawners) / each.spawners
        return Point(*[value * recruits for value in each])

    def effort_at(self, spawners_per_recruit: float) -> float:
        """The effort that leaves this much, or that comes nearest."""
        return self._best(
            lambda effort: -abs(self.biology.spawners(self.rate(effort)) - spawners_per_recruit)
        )

    def peak(self, curve: OwnCurve, catch: Callable[[Point], Array]) -> Point:
        """The equilibrium at which this catch is greatest."""
        return self.equilibrium(self._best(lambda effort: catch(self.equilibrium(effort, curve))), curve)

    def _best(self, score: Callable[[Array], Array]) -> float:
        """The effort with the highest score, on ever finer grids."""
        highest = (1 if self.biology.pope else 20) / self.directed.dead.max()
        efforts = np.geomspace(highest * 1e-5, highest, 100)
        for _ in range(5):
            at = int(np.nan_to_num(score(efforts), nan=-np.inf).argmax())
            best = efforts[at]
            efforts = np.geomspace(efforts[max(at - 1, 0)], efforts[min(at + 1, len(efforts) - 1)], 21)
        return float(best)

    def landing(self, wanted: float, effort: float) -> "Model":
        """With the directed fleets' discards changed so that they land this share of their dead catch."""
        now = self.per_recruit(effort)
        share = now.landings / now.dead
        catch = self.directed
        if wanted < share:
            landed = catch.landed * wanted / share
            landed_weight = catch.landed_weight * wanted / share
        else:
            discards = (1 - wanted) / (1 - share)
            landed = catch.dead - discards * (catch.dead - catch.landed)
            landed_weight = catch.dead_weight - discards * (catch.dead_weight - catch.landed_weight)
        return replace(self, directed=replace(catch, landed=landed, landed_weight=landed_weight))
