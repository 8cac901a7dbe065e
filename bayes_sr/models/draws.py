"""Draws of one curve's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from bayes_sr.arrays import Array, Positions, evenly
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.geometry import Geometry
from bayes_sr.models.conditions import productivity_years
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel
from bayes_sr.models.problem import Problem, effect_name

FLAT_TOP = "the curve is flat above a fifth of unfished spawners"
"""Why a steepness can be 1 in every draw."""


@dataclass(frozen=True, eq=False)
class Draws:
    """One curve's parameters, each a flat array of the same length."""

    curve: Curve
    values: Mapping[str, Array]
    errors: ErrorModel = LOGNORMAL
    problem: Problem | None = field(default=None)
    """What was fitted, if anything was."""
    walk: Array | None = None
    """If productivity drifts: over (draw, fitted year), that year's log alpha less the draw's."""
    states: Mapping[str, Array] = field(default_factory=dict)
    """Over (draw, fitted year), any `true_spawners` and `true_log_recruits`."""
    life: Mapping[str, Array] = field(default_factory=dict)
    """If the life history is in doubt: by name, the standard normal numbers that give each draw its own."""

    def __len__(self) -> int:
        return len(self.values["alpha"])

    def take(self, index: Positions | slice) -> "Draws":
        walk = None if self.walk is None else self.walk[index]
        values, states, life = (
            {n: v[index] for n, v in own.items()} for own in (self.values, self.states, self.life)
        )
        return replace(self, values=values, walk=walk, states=states, life=life)

    @property
    def fitted(self) -> dict[str, Array]:
        """The values with the states, as the problem's likelihood takes them."""
        return {**self.values, **self.states}

    def thinned(self, count: int) -> "Draws":
        """`count` evenly spaced draws; they repeat if there are fewer."""
        return self.take(evenly(count, len(self)))

    @property
    def centres(self) -> Mapping[str, float]:
        return self.problem.centres if self.problem else {}

    @property
    def regimes(self) -> Mapping[str, int]:
        return self.problem.regimes if self.problem else {}

    def residuals(self) -> Array:
        """Over (draw, year), about each year's own curve, and centred on 0 when the model is right."""
        assert self.problem is not None
        return self.problem.centred_residuals(self.fitted) - (0.0 if self.walk is None else self.walk)

    def at(self, covariates: Mapping[str, float] | None = None, recruitment: str | None = None) -> "Draws":
        """With alpha moved to these covariate values, and to "median" or "mean" recruitment.

        By default a covariate is at its mean, and the regime is the last; "regime" counts from 0.
        Drifting productivity is that of the years that `conditions` names, and by default recent.
        """
        regime = (covariates or {}).get("regime", len(self.regimes))
        steps = {name: min(max(regime - n, 0), 1) for n, name in enumerate(self.regimes)}
        given = steps | {name: v for name, v in (covariates or {}).items() if name != "regime" or not steps}
        shift = self.errors.log_factor(recruitment, self.values.get("sigma")) if recruitment else 0.0
        for name, centre in self.centres.items():
            shift = shift + self.values[effect_name(name)] * (given.get(name, centre) - centre)
        walk = self.walk
        if walk is not None and self.problem:
            chosen = np.isin(self.problem.years, productivity_years(self.problem, covariates))
            level = walk[:, chosen].mean(axis=1, dtype=float)
            shift, walk = shift + level, (walk - level[:, None]).astype(walk.dtype)
        return replace(self, values={**self.values, "alpha": self.values["alpha"] * np.exp(shift)}, walk=walk)

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.curve, self.values)

    @property
    def r_max(self) -> Array:
        return self.values["alpha"] * self.values["k"] * self.geometry.g_max

    def quantities(self) -> dict[str, Array]:
        """The parameters, the highest recruitment, and the same under their paper's names."""
        scale = {"alpha": self.values["alpha"], "k": self.values["k"]}
        named = scale | self.curve.formula_shapes(self.values)
        published = {name: function(**named) for name, function in self.curve.paper_names.items()}
        found = {**scale, **self.values, "r_max": self.r_max}
        return found | {name: values for name, values in published.items() if name not in found}


def labelled_walk(draws: Draws, shape: tuple[int, int]) -> xr.Dataset:
    """Its walk, if it has one, over (chain, draw, year)."""
    if draws.walk is None or draws.problem is None:
        return xr.Dataset()
    walk = ("chain", "draw", "year"), draws.walk.reshape(*shape, -1).copy()
    return xr.Dataset({"walk": walk}, {"year": draws.problem.years})


def labelled_states(draws: Draws) -> xr.Dataset:
    """Its states, if it has any, over (chain, draw, year)."""
    if not draws.states or draws.problem is None:
        return xr.Dataset()
    states = {name: (("chain", "draw", "year"), values[None]) for name, values in draws.states.items()}
    return xr.Dataset(states, {"year": draws.problem.years})


def flat_walk(group: xr.Dataset, problem: Problem | None) -> Array | None:
    """The reverse of `labelled_walk`."""
    return group["walk"].to_numpy().reshape(-1, len(problem.years)) if problem and problem.walk else None


def labelled(values: Mapping[str, np.ndarray], shape: tuple[int, int]) -> xr.Dataset:
    """Flat draws as a Dataset over (chain, draw)."""
    variables = {name: (("chain", "draw"), np.reshape(v, shape)) for name, v in values.items()}
    return xr.Dataset(variables, coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})
