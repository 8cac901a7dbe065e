"""Each draw's equilibrium at any F, if recruitment is the same every year.

F is given as v = log(1 + F / scale), as in `splines`. Spawners, recruits and landings are in units of k.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from bayes_sr.arrays import Array, Flags, Positions
from bayes_sr.curves.geometry import Geometry
from bayes_sr.curves.steepness import is_constant
from bayes_sr.equilibrium.splines import PerRecruitCurves


@dataclass(frozen=True, eq=False)
class Steady:
    """Draws are on the last axis. Called with v, it gives the landings."""

    search_steps: ClassVar[int] = 34
    """How many it is worth taking in the search for a peak."""

    curves: PerRecruitCurves
    log_alpha: Array
    geometry: Geometry
    log_spr0: Array
    """Of each draw."""

    def take(self, draws: Positions) -> Self:
        return replace(
            self,
            curves=self.curves.take(draws),
            log_alpha=self.log_alpha[draws],
            geometry=self.geometry.take(draws),
            log_spr0=self.log_spr0[draws],
        )

    @cached_property
    def _constant(self) -> Flags:
        """Whether recruitment is constant, and so outlasts any F."""
        return is_constant(self.log_alpha + self.log_spr0)

    def replacement(self, v: Array, log_spawners: Array) -> tuple[Geometry, Array]:
        """The curve, and the log a at which it is met, given the log spawners per recruit at v."""
        return self.geometry, self.log_alpha + log_spawners

    def state_given(self, v: Array, log_spawners: Array, landings: Array) -> tuple[Array, Array, Array]:
        """Spawners, recruits and landings, from the values per recruit at v."""
        geometry, log_a = self.replacement(v, log_spawners)
        x = geometry.stable(log_a)
        recruits = x * np.exp(np.minimum(-log_spawners, 700))
        with np.errstate(invalid="ignore"):
            return x, recruits, np.where(landings > 0, recruits * landings, 0.0)

    def state(self, v: Array) -> tuple[Array, Array, Array]:
        log_spawners, landings = self.curves(v)
        if self._constant.any():
            log_spawners = np.maximum(log_spawners, np.where(self._constant, self.log_spr0 - 25, -np.inf))
        return self.state_given(v, log_spawners, landings)

    def __call__(self, v: Array) -> Array:
        return self.state(v)[2]

    def unfished(self) -> Array:
        geometry, log_a = self.replacement(np.zeros(len(self.log_alpha)), self.log_spr0)
        return geometry.stable(log_a)

    def crash(self) -> Array:
        """The v above which the stock cannot persist."""
        return np.where(self._constant, np.inf, self.where_spawners_fall_to(None))

    def where_spawners_fall_to(self, x: Array | None) -> Array:
        """The v at which the equilibrium is x or, given None, is lost. It is inf if no F brings it so low."""
        needed = self.geometry.log_a_crash if x is None else self.geometry.log_a_holding(x)
        return self.curves.where_spawners_fall_to(needed - self.log_alpha)
