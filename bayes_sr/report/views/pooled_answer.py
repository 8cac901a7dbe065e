"""A meta-analysis's answer in plain sentences, and its groups in one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.data.units import Units
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.quantities import curve_words, symbol, with_unit
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.pooled_tables import steepness_at
from bayes_sr.results.tables import spread, with_interval
from bayes_sr.words import listing, number, together_with

_MOST_NAMED = 4


def stated(draws: Array, digits: int = 3, first: bool = False) -> str:
    """The median, with its 95% interval. The `first` in a passage says what that is."""
    median, lower, upper = quantiles(draws, interval(0.95))
    ends = f"{number(lower, digits)} to {number(upper, digits)}" if spread(lower, upper) else ""
    return with_interval(number(median, digits), f"95% interval {ends}" if first and ends else ends)


def _effect(meta: MetaFit, name: str, parameter: str) -> str:
    typical = meta.typical(parameter)
    if meta.pool.varying[parameter].way in ("all", "shared"):
        typical = meta.draws[meta.pool.varying[parameter].mean_name][:, None]
    if typical.shape[1] == 1:
        return f"One unit more of {name} changes log recruitment by {stated(typical[:, 0], 2, first=True)}."
    _, lower, upper = quantiles(typical, interval(0.95))
    clauses = []
    for verb, which in (("raises", lower > 0), ("lowers", upper < 0)):
        groups = [meta.pool.group_labels[group] for group in np.flatnonzero(which)]
        if groups:
            named = together_with(groups) if len(groups) <= _MOST_NAMED else listing(groups, _MOST_NAMED)
            clauses.append(f"{verb} recruitment in {named}")
    if not clauses:
        return f"No group shows a clear effect of {name}: every 95% interval includes 0."
    rest = "" if ((lower > 0) | (upper < 0)).all() else " In the other groups the 95% interval includes 0."
    return f"Higher {name} {', and '.join(clauses)}.{rest}"


def _slope(meta: MetaFit, units: Units) -> Iterator[str]:
    pool = meta.pool
    if not pool.varying["alpha"].is_pooled:
        return
    name = pool.slope_name
    subject = f"Under {curve_words(meta.curve)}, the typical stock's slope at the origin, {symbol(name)},"
    if pool.drifts:
        subject += " at recent productivity,"
    if pool.ways["alpha"] == "group":
        medians = np.median(meta.typical("alpha"), axis=0)
        yield (
            f"{subject} runs from {number(medians.min())} to "
            f"{with_unit(number(medians.max()), name, units)} among the groups."
        )
    else:
        median, lower, upper = quantiles(meta.slopes["typical"], interval(0.95))
        ends = spread(lower, upper)
        yield (
            f"{subject} is "
            f"{with_interval(with_unit(number(median), name, units), ends and f'95% interval {ends}')}."
        )
    _, lower, upper = quantiles(meta.slopes["new"], interval(0.95))
    yield f"A new stock's is expected between {number(lower)} and {number(upper)}, with 95% probability."


def _steepness(meta: MetaFit) -> Iterator[str]:
    if steepness := meta.steepnesses:
        when = " at recent productivity" if meta.pool.drifts else ""
        yield (
            f"Under {curve_words(meta.curve)}, the typical stock's steepness{when} is "
            f"{stated(steepness['typical'], 2, first=True)}, and a new stock's is "
            f"{stated(steepness['new'], 2)}."
        )


def _shared_years(meta: MetaFit) -> Iterator[str]:
    shared = meta.pool.spec.shared
    if shared is None:
        return
    if shared.drifts:
        recent = meta.year_effects().groupby("group").tail(5).groupby("group")["estimate"].mean()
        low, high = np.exp([recent.min(), recent.max()])
        between = spread(low, high) or number(low)
        yield (
            f"The shared trend puts productivity in the last five years at {between} times its "
            "long-term mean."
        )
        return
    year_sd = np.median(meta.draws["year_sd"].reshape(len(meta.by_stock("sigma")), -1), axis=0)[
        meta.pool.group_of_stock
    ]
    share = np.median(year_sd**2 / (year_sd**2 + np.median(meta.by_stock("sigma"), axis=0) ** 2))
    yield (
        f"Good and bad years that neighbours share make up {share:.0%} of the median stock's "
        "remaining variance."
    )


def sentences(meta: MetaFit, units: Units) -> Iterator[str]:
    """Those about what the stocks have in common."""
    yield from _steepness(meta)
    for effect in meta.pool.spec.effects:
        yield _effect(meta, effect.name, effect.parameter)
    yield from _slope(meta, units)
    for parameter, what in (("alpha", "slope"), ("k", "capacity")):
        for trait in meta.pool.trait_effects(parameter):
            change = stated(meta.draws[trait.name], 2)
            yield f"One unit more of {trait.covariate} changes a stock's log {what} by {change}."
    yield from _shared_years(meta)
    if SIZE_EXPONENT in meta.pool.priors and not meta.pool.priors[SIZE_EXPONENT].fixed:
        yield (
            f"Capacity rises with {meta.pool.size_column} to the power "
            f"{stated(meta.draws[SIZE_EXPONENT], 2)}."
        )


def by_group(meta: MetaFit) -> pd.DataFrame:
    """As text: a row for each group, with its typical stock's effects and slope, and its year effects."""
    pool = meta.pool
    columns = {symbol(effect.parameter): meta.typical(effect.parameter) for effect in pool.spec.effects}
    columns[symbol(pool.slope_name)] = meta.typical("alpha")
    if pool.spr0 is not None:
        each = [steepness_at(pool, meta.draws, slope) for slope in meta.typical("alpha").T]
        columns[symbol("steepness")] = np.column_stack(each)
    for name in pool.shared_parameters[:1]:
        columns[symbol(name)] = meta.draws[name].reshape(len(meta.draws[name]), -1)
    frame = pd.DataFrame({"Group": pool.group_labels, "Stocks": np.bincount(pool.group_of_stock).astype(str)})
    for heading, draws in columns.items():
        frame[heading] = [stated(own, 2) for own in draws.T]
    return frame
