"""What a meta-analysis's hyperparameters expect of a stock, old or new."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Numbers
from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.pool import Pool, group_names, group_spread
from bayes_sr.models.pooled_prior import PooledPrior, SlopeByCovariates
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.effect import effect_name
from bayes_sr.words import listing

GroupName = str | Sequence[str] | Mapping[str, str] | None
_REPEATS = 10
"""New stocks for each posterior draw, to steady the tails."""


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
    pool: Pool, draws: Mapping[str, Array], depth: int, code: int, covariates: Mapping[str, Numbers]
) -> tuple[Array, Array]:
    """The mean and SD of the pooled log alpha, for a stock whose groups are known down to `depth`."""
    mean = draws[group_names(depth - 1)[0]][:, code] if depth else draws["mu_log_alpha"]
    for name, centre in pool.centres.items():
        mean = mean + draws[effect_name(name)] * (covariates[name] - centre)
    spreads = ["tau_log_alpha", *map(group_spread, pool.groups[depth:])]
    return mean, np.sqrt(sum(draws[name] ** 2 for name in spreads))


def stock_priors(pool: Pool, draws: Mapping[str, Array], position: int) -> dict[str, Prior]:
    """Lognormals with the mean and variance that the population gives one of its own stocks."""

    def matched(mean: Array, sd: Array) -> Prior:
        return Prior.around(mean.mean(), np.sqrt(mean.var() + (sd**2).mean()))

    code = pool.levels()[-1][1][position] if pool.groups else 0
    covariates = {name: pool.traits[name].iloc[position] for name in pool.centres}
    mean, sd = _expectation(pool, draws, len(pool.groups), code, covariates)
    priors = {
        "alpha": matched(mean - pool.log_spr0[position], sd),
        "sigma": matched(draws["mu_log_sigma"], draws["tau_log_sigma"]),
    }
    if pool.size is not None:
        priors["k"] = matched(draws["mu_log_k"] + np.log(pool.size[position]), draws["tau_log_k"])
    return priors


def _possible_covariates(pool: Pool, depth: int, code: int) -> Array:
    """Over (stock, covariate), the values that a new stock is as likely to have as any other.

    They are the pooled stocks' own. For a known group they scatter about that group's mean as all the
    stocks do about their groups', since a small group shows too little of the spread by itself.
    """
    values = pool.traits[list(pool.centres)].astype(float)
    if not depth:
        return values.to_numpy()
    _, codes = pool.levels()[depth - 1]
    group_means = values.groupby(codes).transform("mean").to_numpy()
    return values.to_numpy() - group_means + group_means[codes == code][0]


def new_stock(
    pool: Pool,
    draws: Mapping[str, Array],
    seed: int,
    group: GroupName = None,
    covariates: Mapping[str, float] | None = None,
    size: float | None = None,
) -> dict[str, Array]:
    """Draws of an unseen stock's parameters. A covariate that is not given varies as among the stocks."""
    for name, value in (covariates or {}).items():
        if name not in pool.centres:
            raise unknown("covariate", name, pool.centres)
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise InputError(f"The value of covariate {name!r} must be a finite number; got {value!r}.")
    if size is not None and pool.size is None:
        raise InputError("This meta-analysis did not pool k. Leave out `size`, or fit again with size=.")

    depth, code = _find(pool, group)
    rng = np.random.default_rng(seed)
    shape = _REPEATS, len(draws["mu_log_alpha"])
    z_alpha, z_sigma, z_k = rng.standard_normal((3, *shape))
    values: dict[str, Numbers] = {}
    if pool.centres:
        possible = _possible_covariates(pool, depth, code)
        like_stock = rng.integers(len(possible), size=shape)
        values = {name: possible[like_stock, column] for column, name in enumerate(pool.centres)}
    mean, sd = _expectation(pool, draws, depth, code, values | dict(covariates or {}))

    logs = {
        pool.slope_name: mean + sd * z_alpha,
        "sigma": draws["mu_log_sigma"] + draws["tau_log_sigma"] * z_sigma,
    }
    if size is not None:
        if pool.correlated:
            correlation = draws["alpha_k_correlation"] * draws["tau_log_alpha"] / sd
            z_k = correlation * z_alpha + np.sqrt(1 - correlation**2) * z_k
        logs["k"] = draws["mu_log_k"] + np.log(positive("size", size)) + draws["tau_log_k"] * z_k
    shapes = {name: np.tile(draws[name], _REPEATS) for name in pool.spec.curve.shapes}
    return {name: np.exp(drawn).ravel() for name, drawn in logs.items()} | shapes


def pooled_prior(
    pool: Pool,
    draws: Mapping[str, Array],
    seed: int,
    group: GroupName,
    covariates: Mapping[str, float] | None,
    size: float | None,
) -> PooledPrior:
    """The ranges that hold 95% of new stocks. `MetaFit.predictive` documents the arguments."""
    per_unit_of_size = size is None and pool.size is not None
    drawn = new_stock(pool, draws, seed, group, covariates, 1.0 if per_unit_of_size else size)
    ranges = {}
    for name, values in drawn.items():
        low, high = np.quantile(values, [0.025, 0.975]).tolist()
        ranges[name] = (low, high) if low < high else low
    per_size = (pool.size_column or "", ranges.pop("k")) if per_unit_of_size else None

    source = f"Pooled from {len(pool.stocks)} stocks"
    if group is not None:
        source += f", for a new stock of {group}"
    prior = PooledPrior(pool.spec.curve.name, pool.spec.errors.name, ranges, f"{source}.", per_size)
    known = dict(covariates or {})
    if pool.centres.keys() <= known.keys():
        return prior
    return replace(prior, by_covariates=_slope_by_covariates(pool, draws, seed, group, known))


def _slope_by_covariates(
    pool: Pool, draws: Mapping[str, Array], seed: int, group: GroupName, known: Mapping[str, float]
) -> SlopeByCovariates:
    """For the covariates that are not yet known."""
    centres = {name: centre for name, centre in pool.centres.items() if name not in known}
    log_slope = np.log(new_stock(pool, draws, seed, group, {**centres, **known})[pool.slope_name])
    effects = np.array([np.tile(draws[effect_name(name)], _REPEATS) for name in centres])
    return SlopeByCovariates(
        pool.slope_name,
        centres,
        ends=np.quantile(log_slope, [0.025, 0.975]).tolist(),
        effects=effects.mean(axis=1).tolist(),
        covariance=np.cov([log_slope, *effects]).tolist(),
    )
