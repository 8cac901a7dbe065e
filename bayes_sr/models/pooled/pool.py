"""What a meta-analysis fits: many stocks' problems, and what they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers, Positions
from bayes_sr.findings import Finding
from bayes_sr.models.pooled.pooling import NESTED, Varying
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import Problem
from bayes_sr.models.spec import ModelSpec
from bayes_sr.models.terms.ar1 import rho_prior
from bayes_sr.models.terms.covariate import Covariate
from bayes_sr.models.terms.effect import effect_name

ALL_STOCKS = "(all stocks)"


class TraitEffect(NamedTuple):
    """The effect of a covariate that has one value for each stock."""

    name: str
    covariate: str
    centre: float


@dataclass(frozen=True, eq=False)
class GroupYears:
    """Every year in which some stock of a group has a pair, group by group. Each has one year effect."""

    group: Positions
    year: Integers
    of_row: Positions
    """For each row of all the stocks, its place among these."""

    @property
    def gaps(self) -> Array:
        """The years since the group's last one; 0 for its first."""
        return np.diff(self.year, prepend=0) * (np.diff(self.group, prepend=-1) == 0) * 1.0


@dataclass(frozen=True, eq=False)
class Pool:
    spec: ModelSpec
    """The model of every stock."""
    problems: Sequence[Problem]
    """The stocks in order of name, each with its own data and the priors that it would have alone."""
    priors: Mapping[str, Prior]
    """Of the parameters that all stocks share, or that each group has."""
    traits: pd.DataFrame
    """One row for each stock: its groups, and the covariates that have one value for each stock."""
    ways: Mapping[str, str]
    """How alpha, k, sigma, rho and each yearly effect vary among the stocks."""
    groups: Sequence[str] = ()
    centres: Mapping[str, float] = field(default_factory=dict)
    """Of each covariate in `traits` that acts on alpha, its mean over the stocks."""
    spr0: Array | None = None
    size: Array | None = None
    size_column: str | None = None
    findings: tuple[Finding, ...] = ()
    """About the table as a whole, and about each stock as it was read."""
    capacity_centres: Mapping[str, float] = field(default_factory=dict)
    """As `centres`, for the covariates that act on k."""

    @property
    def stocks(self) -> list[str]:
        return [problem.stock.name for problem in self.problems]

    @property
    def rows(self) -> pd.DataFrame:
        """All that are fitted, one stock after another."""
        return pd.concat([problem.stock.rows for problem in self.problems], ignore_index=True)

    @cached_property
    def varying(self) -> dict[str, Varying]:
        # A parameter that is pooled has one support in all the stocks.
        some_stock, *_ = self.problems
        return {name: Varying(name, way, some_stock.priors[name].support) for name, way in self.ways.items()}

    @property
    def fixed(self) -> set[str]:
        """The stocks' parameters that are not estimated."""
        return {name for problem in self.problems for name in problem.fixed}

    @property
    def log_spr0(self) -> Array:
        """What makes log alpha comparable between stocks; 0 if it already is."""
        return np.zeros(len(self.problems)) if self.spr0 is None else np.log(self.spr0)

    @property
    def log_size(self) -> Array:
        """What makes log k comparable between stocks; 0 if no size was given."""
        return np.zeros(len(self.problems)) if self.size is None else np.log(self.size)

    @property
    def slope_name(self) -> str:
        """The slope that is pooled."""
        return "alpha" if self.spr0 is None else "alpha_spr0"

    @property
    def correlated(self) -> bool:
        return "alpha_k_correlation" in self.priors

    def by_stock(self, draws: Mapping[str, Array], parameter: str) -> Array:
        """Its draws over (draw, stock), even if it is fixed."""
        if parameter not in self.fixed:
            return draws[parameter]
        values = [problem.fixed[parameter] for problem in self.problems]
        return np.broadcast_to(values, (len(next(iter(draws.values()))), len(values)))

    @property
    def drifts(self) -> bool:
        return self.spec.shared is not None and self.spec.shared.drifts

    # Covariates

    @property
    def of_stocks(self) -> list[str]:
        """The covariates that have one value for each stock."""
        return list({**self.centres, **self.capacity_centres})

    def trait_effects(self, parameter: str) -> list[TraitEffect]:
        """Those that act on this parameter."""
        if parameter == "alpha":
            return [TraitEffect(effect_name(name), name, centre) for name, centre in self.centres.items()]
        if parameter == "k":
            return [
                TraitEffect("capacity" + effect_name(name).removeprefix("beta"), name, centre)
                for name, centre in self.capacity_centres.items()
            ]
        return []

    def centred_traits(self, parameter: str) -> dict[str, Array]:
        """Each stock's values of those covariates less their centres, under their effects' names."""
        return {
            effect.name: self.traits[effect.covariate].to_numpy(float) - effect.centre
            for effect in self.trait_effects(parameter)
        }

    def log_effect_of_traits(self, draws: Mapping[str, Array], parameter: str) -> Array | float:
        """Over (draw, stock)."""
        return sum(np.outer(draws[name], own) for name, own in self.centred_traits(parameter).items())

    @property
    def yearly(self) -> list[str]:
        """The covariates that change from year to year."""
        return [effect.name for effect in self.spec.effects]

    @property
    def yearly_centres(self) -> dict[str, float]:
        """Empty, unless it was saved by version 0.3, which measured them from one mean for all stocks."""
        some_stock, *_ = self.problems
        covariates = [effect for effect in some_stock.spec.effects if isinstance(effect, Covariate)]
        return {effect.name: effect.centre for effect in covariates if effect.own_mean is not None}

    # Groups

    @cached_property
    def _levels(self) -> list[tuple[list[tuple[str, ...]], Positions]]:
        levels = []
        for depth in range(1, len(self.groups) + 1):
            paths = [tuple(row) for row in self.traits[list(self.groups[:depth])].to_numpy().tolist()]
            codes = {path: code for code, path in enumerate(sorted(set(paths)))}
            levels.append((list(codes), np.array([codes[path] for path in paths])))
        return levels

    def levels(self) -> list[tuple[list[tuple[str, ...]], Positions]]:
        """For each level of grouping, from the widest: its groups as paths, and each stock's group."""
        return self._levels

    @property
    def nested_levels(self) -> Sequence[str]:
        """The columns whose groups have a mean of log alpha that varies about the level above."""
        return self.groups if self.ways["alpha"] == NESTED else ()

    @property
    def group_of_stock(self) -> Positions:
        """At the narrowest level, which is the one meant by "group". With no groups, all are in one."""
        return self._levels[-1][1] if self.groups else np.zeros(len(self.problems), np.intp)

    @property
    def group_labels(self) -> list[str]:
        return group_labels(self._levels[-1][0]) if self.groups else [ALL_STOCKS]

    @property
    def group_dimension(self) -> str | None:
        return group_names(len(self.groups) - 1)[1] if self.groups else None

    @cached_property
    def by_group(self) -> list[str]:
        """Those of `priors` of which each group has its own."""
        if not self.groups:
            return []
        of_varying = [
            n for v in self.varying.values() if v.way == "group" for n in (v.mean_name, v.spread_name)
        ]
        return [*of_varying, *self.shared_parameters]

    @property
    def shared_parameters(self) -> list[str]:
        """Those of the year effects."""
        some_stock, *_ = self.problems
        return list(self.spec.shared.priors(some_stock.stock)) if self.spec.shared else []

    def priors_by_group(self, name: str) -> list[Prior]:
        """They are all the same, but for the autocorrelation of a group that has only every other year."""
        prior = self.priors[name]
        if name != "year_rho" or prior.given:
            return [prior] * len(self.group_labels)
        years = self.group_years
        return [rho_prior(years.gaps[years.group == group]) for group in range(len(self.group_labels))]

    @cached_property
    def group_years(self) -> GroupYears:
        years = np.concatenate([problem.years for problem in self.problems])
        groups = np.repeat(self.group_of_stock, [len(problem.years) for problem in self.problems])
        pairs, of_row = np.unique(groups + 1j * years, return_inverse=True)
        return GroupYears(pairs.real.astype(np.intp), pairs.imag.astype(np.int64), of_row)

    @cached_property
    def rows_of_stock(self) -> list[slice]:
        return _end_to_end([len(problem.years) for problem in self.problems])

    # Spawners and recruits that are estimated

    @property
    def of_observation(self) -> list[str]:
        """Its parameters, which are each stock's own."""
        some_stock, *_ = self.problems
        return list(self.spec.observation.priors(some_stock.stock))

    @property
    def states(self) -> dict[str, str]:
        """The true values that are estimated, with their dimensions."""
        some_stock, *_ = self.problems
        return self.spec.observation.pooled_dims(some_stock.stock)

    @cached_property
    def parts(self) -> dict[str, list[slice]]:
        """Each stock's part of each such dimension."""
        each = [self.spec.observation.pooled_lengths(problem.stock) for problem in self.problems]
        return {dim: _end_to_end([own[dim] for own in each]) for dim in each[0]}

    def states_of(self, position: int, drawn: Mapping[str, Array]) -> dict[str, Array]:
        """One stock's, from the sampler's draws of them all."""
        own = {name: drawn[name][..., self.parts[dim][position]] for name, dim in self.states.items()}
        return self.spec.observation.shaped(own)

    def estimated(self, drawn: Mapping[str, Array]) -> "Pool":
        """With anything of the stocks' data that only the fit can tell."""
        problems = []
        for position, problem in enumerate(self.problems):
            stock = self.spec.observation.estimated(problem.stock, self.states_of(position, drawn))
            problems.append(replace(problem, stock=stock))
        return replace(self, problems=problems)


def _end_to_end(lengths: Sequence[int]) -> list[slice]:
    return [slice(end - length, end) for length, end in zip(lengths, np.cumsum(lengths), strict=True)]


def group_spread(group: str) -> str:
    """The name of the SD of log alpha among the groups of one level."""
    return "tau" + effect_name(group).removeprefix("beta")


def group_names(depth: int) -> tuple[str, str]:
    """The variable that holds the mean log alpha of the nested groups at one level, and its dimension."""
    return f"group_log_alpha_{depth + 1}", f"group_{depth + 1}"


def group_labels(paths: list[tuple[str, ...]]) -> list[str]:
    return [" / ".join(path) for path in paths]
