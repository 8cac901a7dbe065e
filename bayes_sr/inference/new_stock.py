"""What a meta-analysis's hyperparameters expect of a stock, old or new."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.build_hierarchical_model import group_names
from bayes_sr.models.pool import Pool, group_spread
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import effect_name
from bayes_sr.words import listing

GroupName = str | Sequence[str] | Mapping[str, str] | None


def _find(pool: Pool, group: GroupName) -> tuple[int, int]:
    """How many levels a group fixes, and its position within the last of them."""
    if group is None:
        return 0, 0
    if not pool.groups:
        raise InputError("This meta-analysis has no groups. Leave out `group`, or fit again with group=.")
    if isinstance(group, Mapping):
        for level in group:
            if level not in pool.groups:
                raise unknown("level of grouping", level, pool.groups)
        ways = [{pool.groups.index(level): str(name) for level, name in group.items()}]
    elif isinstance(group, str):
        ways = [{depth: group} for depth in range(len(pool.groups))]
    else:
        ways = [dict(enumerate(map(str, group)))]
    levels = [paths for paths, _ in pool.levels()]
    matches = [
        (max(way) + 1, code, path)
        for way in ways
        if way and max(way) < len(levels)
        for code, path in enumerate(levels[max(way)])
        if all(path[depth] == name for depth, name in way.items())
    ]
    if not matches:
        raise unknown("group", group, dict.fromkeys(path[-1] for paths in levels for path in paths))
    if len(matches) > 1:
        options = listing(list(path) for _, _, path in matches)
        raise InputError(
            f"The group {group!r} could be any of {options}. Give its names from the widest level down."
        )
    return matches[0][:2]


def _expectation(
    pool: Pool, draws: Mapping[str, Array], depth: int, code: int, traits: Mapping[str, float]
) -> tuple[Array, Array]:
    """The mean and SD of the pooled log alpha, for a stock whose groups are known down to `depth`."""
    mean = draws[group_names(depth - 1)[0]][:, code] if depth else draws["mu_log_alpha"]
    for name, centre in (pool.centres or {}).items():
        mean = mean + draws[effect_name(name)] * (traits.get(name, centre) - centre)
    spreads = ["tau_log_alpha", *map(group_spread, pool.groups[depth:])]
    return mean, np.sqrt(sum(draws[name] ** 2 for name in spreads))


def stock_priors(pool: Pool, draws: Mapping[str, Array], position: int) -> dict[str, Prior]:
    """Lognormals with the mean and variance that the population gives one of its own stocks."""

    def matched(mean: Array, sd: Array) -> Prior:
        return Prior.around(mean.mean(), np.sqrt(mean.var() + (sd**2).mean()))

    code = pool.levels()[-1][1][position] if pool.groups else 0
    traits = {name: pool.traits[name].iloc[position] for name in pool.centres or {}}
    mean, sd = _expectation(pool, draws, len(pool.groups), code, traits)
    priors = {
        "alpha": matched(mean - pool.log_spr0[position], sd),
        "sigma": matched(draws["mu_log_sigma"], draws["tau_log_sigma"]),
    }
    if pool.size is not None:
        priors["k"] = matched(draws["mu_log_k"] + np.log(pool.size[position]), draws["tau_log_k"])
    return priors


def new_stock(
    pool: Pool,
    draws: Mapping[str, Array],
    seed: int,
    group: GroupName = None,
    covariates: Mapping[str, float] | None = None,
    size: float | None = None,
) -> dict[str, Array]:
    """Draws of an unseen stock's parameters: ten for each posterior draw, to steady the tails."""
    for name, value in (covariates or {}).items():
        if name not in (pool.centres or {}):
            raise unknown("covariate", name, pool.centres or {})
        if not np.isfinite(value):
            raise InputError(f"The value of covariate {name!r} must be a finite number; got {value!r}.")
    if size is not None and pool.size is None:
        raise InputError("This meta-analysis did not pool k. Leave out `size`, or fit again with size=.")
    mean, sd = _expectation(pool, draws, *_find(pool, group), covariates or {})
    z_alpha, z_sigma, z_k = np.random.default_rng(seed).standard_normal((3, 10, len(mean)))
    logs = {
        "alpha" if pool.spr0 is None else "alpha_spr0": mean + sd * z_alpha,
        "sigma": draws["mu_log_sigma"] + draws["tau_log_sigma"] * z_sigma,
    }
    if size is not None:
        correlation = draws.get("alpha_k_correlation", 0.0) * draws["tau_log_alpha"] / sd
        z_k = correlation * z_alpha + np.sqrt(1 - correlation**2) * z_k
        logs["k"] = draws["mu_log_k"] + np.log(positive("size", size)) + draws["tau_log_k"] * z_k
    shapes = {name: np.tile(draws[name], 10) for name in pool.curve.shapes}
    return {name: np.exp(values).ravel() for name, values in logs.items()} | shapes
