"""What a meta-analysis's hyperparameters expect of a stock, old or new."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.formula import Numbers
from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference import surroundings
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.draws import Draws
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.models.pooled.pool import Pool, group_names, group_spread
from bayes_sr.models.pooled.pool_inputs import group_label
from bayes_sr.models.pooled.pooling import NESTED, Varying
from bayes_sr.models.pooled_prior import MovingRange, PooledPrior
from bayes_sr.models.priors import Prior, PriorLike
from bayes_sr.models.terms.effect import effect_name
from bayes_sr.words import listing, number

GroupName = str | float | Sequence[str | float] | Mapping[str, str | float] | None
_REPEATS = 10
"""New stocks for each posterior draw, to steady the tails."""
SIZE_EXTRAPOLATION = Kind(
    "size_extrapolation", "A size beyond the pooled stocks'", reach=0.6,
    remedy="Check that it is in the same units.",
)  # fmt: skip


class _Place(NamedTuple):
    """What is known of a stock's groups."""

    depth: int
    """How many levels are known."""
    code: int
    """Its group at the last of those."""
    narrowest: Positions | int
    """Its group at the narrowest level. If that is not known, one for each draw."""


class _Traits(NamedTuple):
    covariates: Mapping[str, Numbers]
    log_size: float


def _find(pool: Pool, group: GroupName) -> tuple[int, int]:
    """How many levels a group fixes, and its position within the last of them."""
    if group is None:
        return 0, 0
    if not pool.groups:
        raise InputError("This meta-analysis has no groups. Leave out `group`, or fit again with group=.")
    known = set(pool.traits[list(pool.groups)].to_numpy().ravel())

    def label(name: object) -> str:
        """A column of floats has the group 1, which may be asked for as "1.0"."""
        text = group_label(name)
        return text if text in known else text.removesuffix(".0")

    if isinstance(group, Mapping):
        for level in group:
            if level not in pool.groups:
                raise unknown("level of grouping", level, pool.groups)
        ways = [{pool.groups.index(level): label(name) for level, name in group.items()}]
    elif isinstance(group, str) or not isinstance(group, Iterable):
        ways = [{depth: label(group)} for depth in range(len(pool.groups))]
    else:
        ways = [dict(enumerate(map(label, group)))]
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


def _of_groups(pool: Pool, draws: Mapping[str, Array], name: str, groups: Positions | int) -> Array:
    """A hyperparameter's draws. If each group has its own, `groups` says whose each draw is."""
    if name not in pool.by_group:
        return draws[name]
    return draws[name][np.arange(len(draws[name])), groups]


def _expectation(
    pool: Pool, draws: Mapping[str, Array], varying: Varying, place: _Place, traits: _Traits
) -> tuple[Array, Array]:
    """The mean and SD of a pooled parameter on its link scale, for such a stock."""
    mean = _of_groups(pool, draws, varying.mean_name, place.narrowest)
    variance = (
        _of_groups(pool, draws, varying.spread_name, place.narrowest) ** 2 if varying.has_spread else 0 * mean
    )
    if varying.way == NESTED:
        if place.depth:
            mean = draws[group_names(place.depth - 1)[0]][:, place.code]
        variance = variance + sum(draws[group_spread(name)] ** 2 for name in pool.groups[place.depth :])
    for effect in pool.trait_effects(varying.name):
        mean = mean + draws[effect.name] * (traits.covariates[effect.covariate] - effect.centre)
    if varying.name == "k":
        mean = mean + draws.get(SIZE_EXPONENT, 1.0) * traits.log_size
    return mean, np.sqrt(variance)


def stock_priors(pool: Pool, draws: Mapping[str, Array], position: int) -> dict[str, Prior]:
    """Priors with the mean and variance that the population gives one of its own stocks."""
    group = int(pool.group_of_stock[position])
    place = _Place(len(pool.groups), group, group)
    traits = _Traits(
        {name: pool.traits[name].iloc[position] for name in pool.of_stocks}, pool.log_size[position]
    )
    priors = {}
    for name, varying in pool.varying.items():
        if varying.is_pooled:
            mean, sd = _expectation(pool, draws, varying, place, traits)
            if name == "alpha":
                mean = mean - pool.log_spr0[position]
            priors[name] = Prior.around(mean.mean(), np.sqrt(mean.var() + (sd**2).mean()), varying.support)
    for name in pool.shared_parameters:
        prior = pool.priors_by_group(name)[group]
        if not prior.fixed:
            linked = prior.support.link(_of_groups(pool, draws, name, group))
            priors[name] = Prior.around(linked.mean(), linked.std(), prior.support)
    return priors


def _possible_covariates(pool: Pool, depth: int, code: int) -> Array:
    """Over (stock, covariate), the values that a new stock is as likely to have as any other.

    They are the pooled stocks' own. For a known group they scatter about that group's mean as all the
    stocks do about their groups', since a small group shows too little of the spread by itself.
    """
    values = pool.traits[pool.of_stocks].astype(float)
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
    today: bool = False,
) -> dict[str, Array]:
    """Draws of an unseen stock's pooled parameters, as a fit of that stock by itself would have them.

    A covariate that is not given varies as among the stocks; a yearly one stands at its mean. Where each
    group has its own mean and the stock's group is not known, it is as likely to be in any.

    today: move alpha to the conditions under which the results of its group's stocks are taken.
    """
    covariates = dict(Conditions.of(covariates).covariates)
    for name in covariates:
        if name not in (*pool.of_stocks, *pool.yearly):
            raise unknown("covariate", name, [*pool.of_stocks, *pool.yearly])
    if size is not None and (pool.size is None or not pool.varying["k"].is_pooled):
        raise InputError(
            "This meta-analysis did not pool k by size. Leave out `size`, or fit again with size=."
        )

    depth, code = _find(pool, group)
    rng = np.random.default_rng(seed)
    shape = _REPEATS, len(next(iter(draws.values())))
    normal = dict(zip(("alpha", "sigma", "k"), rng.standard_normal((3, *shape)), strict=True))
    values: dict[str, Numbers] = {}
    if pool.of_stocks:
        possible = _possible_covariates(pool, depth, code)
        like_stock = rng.integers(len(possible), size=shape)
        values = {name: possible[like_stock, column] for column, name in enumerate(pool.of_stocks)}
    within = pool.group_of_stock[pool.levels()[depth - 1][1] == code] if depth else pool.group_of_stock
    place = _Place(depth, code, rng.choice(np.unique(within), shape))
    traits = _Traits(values | covariates, 0.0 if size is None else float(np.log(positive("size", size))))

    drawn = {}
    for name in dict.fromkeys(["alpha", "sigma", *pool.ways]):
        varying = pool.varying[name]
        if not varying.is_pooled or (name == "k" and size is None and pool.size is not None):
            continue
        mean, sd = _expectation(pool, draws, varying, place, traits)
        z = normal[name] if name in normal else rng.standard_normal(shape)
        if name == "k" and pool.correlated:
            slope = pool.varying["alpha"]
            own_spread = _of_groups(pool, draws, slope.spread_name, place.narrowest)
            correlation = (
                draws["alpha_k_correlation"] * own_spread / _expectation(pool, draws, slope, place, traits)[1]
            )
            z = correlation * normal["alpha"] + np.sqrt(1 - correlation**2) * z
        drawn[name] = varying.support.inverse(mean + sd * z)

    drawn |= _with_shared_years(
        pool, drawn, {n: _of_groups(pool, draws, n, place.narrowest) for n in pool.shared_parameters}
    )
    for name in covariates.keys() & pool.yearly:
        if "alpha" not in drawn or effect_name(name) not in drawn:
            raise InputError(
                f"alpha and the effect of {name} were not both pooled, so a new stock's are not known."
            )
    if "alpha" in drawn:
        neighbour = _neighbours(pool, np.asarray(place.narrowest), rng)
        drawn["alpha"] = drawn["alpha"] * np.exp(
            _log_effect(pool, draws, drawn, neighbour, covariates, today)
        )
    drawn |= {name: draws[name] for name in pool.spec.curve.shapes}
    return {
        pool.slope_name if n == "alpha" else n: np.broadcast_to(v, shape).ravel() for n, v in drawn.items()
    }


def _neighbours(pool: Pool, groups: Positions, rng: np.random.Generator) -> Positions:
    """For each of these groups, one of its stocks at random."""
    in_order = np.argsort(pool.group_of_stock, kind="stable")
    counts = np.bincount(pool.group_of_stock)
    starts = np.cumsum(counts) - counts
    return in_order[starts[groups] + rng.integers(counts[groups])]


def _log_effect(
    pool: Pool,
    draws: Mapping[str, Array],
    drawn: Mapping[str, Array],
    neighbour: Positions,
    covariates: Mapping[str, float],
    today: bool,
) -> Array:
    """What a new stock's conditions add to its log alpha. Each draw has those of a `neighbour`."""
    draw = np.arange(neighbour.shape[-1])
    total = np.zeros(neighbour.shape)
    for name, anomaly in surroundings.anomalies(pool, covariates).items():
        if (today or name in covariates) and effect_name(name) in drawn:
            total += drawn[effect_name(name)] * anomaly[neighbour]
    if today:
        total += surroundings.recent_trend(pool, draws)[draw, pool.group_of_stock[neighbour]]
    if pool.spec.has_extra_term:
        total += surroundings.extra_by_stock(pool, draws)[draw, neighbour]
    return total


def _with_shared_years(pool: Pool, own: Mapping[str, Array], shared: Mapping[str, Array]) -> dict[str, Array]:
    """A stock by itself cannot tell its own errors from the year effects, so its sigma and rho cover both."""
    if pool.spec.shared is None:
        return {}
    year_sd = pool.spec.shared.noise_sd(shared)
    if year_sd is None:
        return dict(shared)
    if "sigma" not in own:
        return {}
    variance = own["sigma"] ** 2 + year_sd**2
    together = {"sigma": np.sqrt(variance)}
    if "rho" in own:
        together["rho"] = (own["rho"] * own["sigma"] ** 2 + shared["year_rho"] * year_sd**2) / variance
    return together


def pooled_prior(
    pool: Pool,
    draws: Mapping[str, Array],
    seed: int,
    group: GroupName,
    covariates: Mapping[str, float] | None,
    size: float | None,
) -> PooledPrior:
    """The ranges that hold 95% of new stocks. `MetaFit.predictive` documents the arguments."""
    known = dict(Conditions.of(covariates).covariates)
    if yearly := known.keys() & pool.yearly:
        raise InputError(
            f"{listing(sorted(yearly))} changes by year, so the prior is on its effect. Give it to the new "
            "stock's fit, as covariates=."
        )
    per_unit_of_size = size is None and pool.size is not None and pool.varying["k"].is_pooled
    drawn = new_stock(pool, draws, seed, group, known, 1.0 if per_unit_of_size else size)
    ranges: dict[str, PriorLike] = {}
    for name, values in drawn.items():
        low, high = np.quantile(values, [0.025, 0.975]).tolist()
        ranges[name] = (low, high) if low < high else low

    source = f"Pooled from {len(pool.stocks)} stocks"
    if group is not None:
        source += f", for a new stock of {group_words(group)}"
    source += "."
    if pool.spec.has_extra_term:
        source += " The extra term is at the pooled stocks' own means."
    always = (pool.slope_name, "k", "sigma", *pool.spec.curve.shapes)
    prior = PooledPrior(
        pool.spec.curve.name,
        pool.spec.errors.name,
        {name: ends for name, ends in ranges.items() if not (name == "k" and per_unit_of_size)},
        source,
        per_size=(pool.size_column or "", ranges["k"]) if per_unit_of_size else None,
        yearly_centres=pool.yearly_centres,
        optional=tuple(name for name in ranges if name not in always),
    )
    if per_unit_of_size and SIZE_EXPONENT in pool.priors:
        middle = float(pool.log_size.mean())
        k = new_stock(pool, draws, seed, group, known, np.exp(middle))["k"]
        prior = replace(
            prior, size_exponent=_moving_range("k", k, {"log_size": middle}, [draws[SIZE_EXPONENT]])
        )
    if centres := {name: centre for name, centre in pool.centres.items() if name not in known}:
        slope = new_stock(pool, draws, seed, group, {**centres, **known})[pool.slope_name]
        effects = [draws[effect_name(name)] for name in centres]
        prior = replace(prior, by_covariates=_moving_range(pool.slope_name, slope, centres, effects))
    return prior


def group_words(group: GroupName) -> str:
    if isinstance(group, str) or not isinstance(group, Iterable):
        return group_label(group)
    return " / ".join(map(group_label, group.values() if isinstance(group, Mapping) else group))


def _moving_range(
    name: str, at_centres: Array, centres: Mapping[str, float], effects: Sequence[Array]
) -> MovingRange:
    logs = np.log(at_centres)
    repeated = np.array([np.tile(effect, _REPEATS) for effect in effects])
    return MovingRange(
        name,
        centres,
        ends=np.quantile(logs, [0.025, 0.975]).tolist(),
        effects=repeated.mean(axis=1).tolist(),
        covariance=np.cov([logs, *repeated]).tolist(),
    )


def as_curve(
    pool: Pool, hyperparameters: Mapping[str, Array], drawn: Mapping[str, Array], spr0: float | None
) -> Draws:
    """The draws of `new_stock` as a whole curve, if all that it needs was pooled."""
    if pool.size is not None and pool.varying["k"].is_pooled and "k" not in drawn:
        raise InputError(
            f"k was pooled by {pool.size_column or 'size'}, so give the new stock's as <new_stock.size=>."
        )
    if pool.slope_name not in drawn or "k" not in drawn:
        raise InputError(
            "A stock with no data has a curve only if both alpha and k were pooled. Fit the "
            "meta-analysis with "
            "a habitat size, as <size=>."
        )
    if (pool.spr0 is None) != (spr0 is None):
        raise InputError("Give the new stock's `spr0` if, and only if, alpha * SPR0 was pooled.")
    values = {"alpha": drawn[pool.slope_name] / (1.0 if spr0 is None else float(positive("spr0", spr0)))}
    values |= {name: drawn[name] for name in ("k", "sigma", "rho", *pool.spec.curve.shapes) if name in drawn}
    values |= {name: np.tile(hyperparameters[name], _REPEATS) for name in pool.spec.errors.extra}
    return Draws(pool.spec.curve, values, pool.spec.errors)


def about_new_size(pool: Pool, size: float | None) -> list[Finding]:
    if size is None or pool.size is None or pool.size.min() / 2 <= size <= 2 * pool.size.max():
        return []
    seen = (
        f"Its size is {number(size)}, and theirs run from {number(pool.size.min())} to "
        f"{number(pool.size.max())}."
    )
    meaning = (
        "The new stock's size is far outside those of the pooled stocks, so its capacity is an extrapolation."
    )
    return [SIZE_EXTRAPOLATION.finding(meaning, seen)]
