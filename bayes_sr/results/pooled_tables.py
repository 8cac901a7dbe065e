"""The tables of a meta-analysis, and the remarks that say what their rows mean."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.curves.geometry import Geometry
from bayes_sr.inference.surroundings import log_effect_by_stock
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.draws import FLAT_TOP, Draws
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.models.pooled.pool import Pool, group_labels, group_names
from bayes_sr.models.pooled.pooling import NESTED
from bayes_sr.results.tables import explained, summarise, table
from bayes_sr.words import mean_value, together_with


def remarks(pool: Pool) -> list[str]:
    notes = [f"{pool.spec.curve.name}: {pool.spec.curve.equation}."]
    scales = {
        "alpha": "log alpha" if pool.spr0 is None else "log(alpha × SPR0), lifetime spawners per spawner",
        "k": "log k" if pool.size is None else "log(k / size)",
    }
    if SIZE_EXPONENT in pool.priors:
        scales["k"] = "log(k / size^size_exponent)"
    for name, scale in scales.items():
        varying = pool.varying[name]
        if varying.has_spread:
            notes.append(f"{varying.mean_name} and {varying.spread_name} are the mean and SD of {scale}.")
        elif varying.is_pooled:
            notes.append(f"{varying.mean_name} is every stock's {scale}.")
    for name, centre in {**pool.centres, **pool.capacity_centres}.items():
        mean = mean_value(centre, pool.traits[name].std())
        notes.append(f"Means are at {name} = {mean}, its mean over the stocks.")
    for name, centre in pool.yearly_centres.items():
        mean = mean_value(centre, pool.problems[0].stock.rows[name].std())
        notes.append(f"Every alpha is that at {name} = {mean}, its mean over all the fitted rows.")
    if pool.yearly and not pool.yearly_centres:
        notes.append(f"Each stock's alpha is that at its own mean {together_with(pool.yearly)}.")
    if pool.spec.has_extra_term:
        notes.append("Every alpha is that at an extra term of 0.")
    return notes


def typical_draws(pool: Pool, draws: Mapping[str, Array], parameter: str) -> Array:
    """Over (draw, group), under the mean of the conditions of that group's stocks."""
    varying = pool.varying[parameter]
    by_stock = varying.support.link(pool.by_stock(draws, parameter))
    if varying.way == NESTED:
        means = draws[group_names(len(pool.groups) - 1)[0]]
    elif varying.way == "group" or (varying.is_pooled and not pool.groups):
        means = draws[varying.mean_name].reshape(len(by_stock), -1)
    else:
        means = None
    if means is not None:
        by_stock = means[:, pool.group_of_stock] + pool.log_effect_of_traits(draws, parameter)
    elif parameter == "alpha":
        by_stock = by_stock + pool.log_spr0
    if parameter == "alpha":
        by_stock = by_stock + log_effect_by_stock(pool, draws)
    groups = range(len(pool.group_labels))
    linked = np.column_stack([by_stock[:, pool.group_of_stock == group].mean(axis=1) for group in groups])
    return varying.support.inverse(linked)


def typical_slope(pool: Pool, draws: Mapping[str, Array]) -> Array:
    """Of all the groups together, if it was pooled."""
    if pool.ways["alpha"] == "group":
        return np.exp(np.log(typical_draws(pool, draws, "alpha")).mean(axis=1))
    return np.exp(draws["mu_log_alpha"] + log_effect_by_stock(pool, draws).mean(axis=1))


def steepness_at(pool: Pool, draws: Mapping[str, Array], alpha_spr0: Array) -> Array:
    """`alpha_spr0` has a value for each draw, or that several times over."""
    values = {name: draws[name] for name in pool.spec.curve.shapes}
    values["k"] = np.median(pool.by_stock(draws, "k"), axis=1)  # A shape may be in spawners.
    repeated = {name: np.resize(own, len(alpha_spr0)) for name, own in values.items()}
    return Geometry.of(pool.spec.curve, repeated).steepness(np.log(alpha_spr0))


def group_rows(pool: Pool, draws: Mapping[str, Array], prob: float) -> pd.DataFrame:
    frames = [table("", "", []).assign(level="")]
    for depth, (paths, _) in enumerate(pool.levels()):
        by_group = {"group_log_alpha": draws[group_names(depth)[0]]} if pool.nested_levels else {}
        if depth == len(pool.groups) - 1:
            by_group |= {name: draws[name] for name in pool.by_group}
        for code, label in enumerate(group_labels(paths) if by_group else ()):
            rows = summarise(
                label, pool.spec.curve.name, {name: v[:, code] for name, v in by_group.items()}, prob
            )
            frames.append(rows.assign(level=pool.groups[depth]))
    return pd.concat(frames[1:] or frames, ignore_index=True)


def stock_rows(pool: Pool, each: Iterable[Draws], prob: float) -> pd.DataFrame:
    """Each stock's own parameters; with SPR0, also its steepness."""
    frames = []
    for position, (name, draws) in enumerate(zip(pool.stocks, each, strict=True)):
        found = {n: values for n, values in draws.values.items() if n not in pool.priors}
        found["r_max"] = draws.r_max
        if pool.spr0 is not None:
            found["alpha_spr0"] = draws.values["alpha"] * pool.spr0[position]
            slope_now = draws.at(Conditions()).values["alpha"] * pool.spr0[position]
            found["steepness"] = draws.geometry.steepness(np.log(slope_now))
        frame = summarise(name, pool.spec.curve.name, found, prob)
        frames.append(frame.assign(not_finite=[int((~np.isfinite(v)).sum()) for v in found.values()]))
    return explained(pd.concat(frames, ignore_index=True), "fixed", {"steepness": FLAT_TOP})


def shrinkage_rows(
    pool: Pool, own_fits: Sequence[tuple[Array, bool]], alpha: Array, prob: float
) -> pd.DataFrame:
    """`own_fits` has each stock's draws of alpha when fitted alone, and whether they can be trusted."""
    rows = []
    for position, (alone, trusted) in enumerate(own_fits):
        stock = pool.problems[position].stock
        spr0 = np.exp(pool.log_spr0[position])
        own = alone * spr0
        pooled = alpha[:, position] * spr0
        shift = np.log(pooled).mean() - np.log(own).mean()
        narrowing = 1 - np.log(pooled).std() / np.log(own).std()
        intervals = *quantiles(own, interval(prob)), *quantiles(pooled, interval(prob))
        rows.append((stock.name, len(stock.years), *intervals, shift, narrowing, trusted))
    ends = [f"{kind}{end}" for kind in ("own", "pooled") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=["stock", "pairs", *ends, "shift", "narrowing", "own_ok"])
