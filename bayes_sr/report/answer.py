"""The answer in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayes_sr.arrays import interval, quantiles
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.projection import Projection
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.equilibrium.stochastic import StochasticMSY
from bayes_sr.estimates.averaging import Average
from bayes_sr.estimates.estimate import drifting, regime_names
from bayes_sr.estimates.meta import MetaFit
from bayes_sr.estimates.mle import MaximumLikelihood
from bayes_sr.estimates.result import Result, spread
from bayes_sr.plots.contents import Contents, Group
from bayes_sr.plots.naming import Named, estimate_of, symbol
from bayes_sr.plots.stocks import main_quantity
from bayes_sr.words import listing, number, percent
from bayes_sr.workflows.advice import DISCLAIMER, Advice
from bayes_sr.workflows.refits import Refits

_NO_LIFE_HISTORY = "There is no F_MSY here, because that needs a life history: an age schedule or a survival."


def _row(result: Result, quantity: str) -> Any:
    frame = result.summary()
    return next(frame[frame["quantity"] == quantity].itertuples(), None)


def _stated(result: Result, quantity: str) -> str:
    row = _row(result, quantity)
    kind = "profile" if isinstance(result, MaximumLikelihood) else "95%"
    ends = spread(row.lower, row.upper)
    value, why = (
        "infinite" if np.isinf(row.estimate) else number(row.estimate),
        row.note if np.isfinite(row.estimate) else "",
    )
    return value + (f" ({kind} interval {ends})" if ends else f" (with no interval: {why})" if why else "")


def _under(group: Group, result: Named) -> str:
    estimate, label = estimate_of(result), group.label(result)
    if isinstance(estimate, Average):
        return f"Averaged over the curves{label.removeprefix('average')}"
    return f"Under {label}"


def _simulated(group: Group) -> Iterator[str]:
    for result in group.of(Advice | StochasticMSY):
        found, advised = result.values, isinstance(result, Advice)
        how = "the ICES-style F_MSY" if advised else "the simulated F_MSY"
        if np.isnan(found["f_msy"]):
            yield f"{_under(group, result)}, {how} has no value: the table says why."
        else:
            low, high = (
                "not reached" if np.isnan(v := found[f"f_msy_{e}"]) else number(v) for e in ("lower", "upper")
            )
            yield (
                f"{_under(group, result)}, {how} is {number(found['f_msy'])}, "
                f"with a range of {low} to {high}."
            )
        if advised and any(result.capped.values()):
            which = "F_MSY" if result.capped["f_msy"] else "The top of the range"
            yield f"{which} is capped, to keep the risk of SSB below B_lim to 5%."
        limits = [
            f"{symbol(name)} is {number(found[name])}"
            for name in ("f_p05", "f_lim", "b_lim", "b_pa", "b_trigger")
            if np.isfinite(found.get(name, np.nan))
        ]
        if limits:
            yield f"{'; '.join(limits)}.{f' {DISCLAIMER}' if advised else ''}"


def _disagreement(group: Group, results: Sequence[Named], quantity: str) -> Iterator[str]:
    single = [result for result in results if not isinstance(estimate_of(result), Average)]
    values = sorted((_row(result, quantity).estimate, group.label(result)) for result in single)
    if len(values) < 2:
        return
    (low, lowest), (high, highest) = values[0], values[-1]
    what = "curves" if len({estimate_of(result).curve for result in single}) == len(single) else "fits"
    averaged = {part.curve.name for average in group.of(Average) for part in average.parts}
    if averaged - {estimate_of(result).curve for result in single}:
        what += " shown, which are not all of those averaged"
    if number(low) == number(high):
        yield f"Between the {what}, {symbol(quantity)} is the same."
        return
    ratio = high / low if low > 0 else np.inf
    size = f", {ratio - 1:.0%} higher" if ratio < 2 else f", {number(ratio, 2)} times as high"
    yield (
        f"Between the {what}, {symbol(quantity)} runs from {number(low)} under {lowest} to {number(high)} "
        f"under {highest}{size if np.isfinite(ratio) else ''}."
    )


def _reference_points(group: Group, found: Sequence[ReferencePoints]) -> Iterator[str]:
    best, crash = (f"{found[0].pressure}_{name}" for name in ("msy", "crash"))
    # Beside a simulated F_MSY, this one must not pass for the advised value.
    kind = "the equilibrium " if group.of(Advice | StochasticMSY) else ""
    aside = ", which leaves out yearly variation and advice error," if kind else ""
    leads = [points for points in found if isinstance(points.estimate, Average)] or found
    if len(leads) == 1:
        yield f"{_under(group, leads[0])}, {kind}{symbol(best)}{aside} is {_stated(leads[0], best)}."
    else:
        each = "; ".join(f"{_stated(points, best)} under {group.label(points)}" for points in leads)
        yield f"{kind.capitalize()}{symbol(best)}{aside} is {each}."
    yield from (
        f.message for f in leads[0].findings if f.name == "covariates" and drifting(leads[0].estimate)
    )
    if len(leads) == 1 and not kind:
        msy, s_msy = (_stated(leads[0], name) for name in ("msy", "s_msy"))
        yield f"MSY is {msy}, from spawners of {s_msy}. {symbol(crash)} is {_stated(leads[0], crash)}."
        for regime in regime_names(leads[0].estimate):
            if f"msy_{regime}" in leads[0].values:
                rate, msy = (_stated(leads[0], f"{name}_{regime}") for name in (best, "msy"))
                yield f"In the regime {regime.replace('_', ' ')}, {symbol(best)} is {rate} and MSY is {msy}."
    yield from (text.replace(symbol(best), kind + symbol(best)) for text in _disagreement(group, found, best))
    edgy = [points for points in leads if points.at_the_edge]
    if edgy:
        whose = "" if len(leads) == 1 else f" under {listing([group.label(points) for points in edgy])}"
        yield (f"{kind.capitalize()}{symbol(best)} may be at the edge of collapse{whose}: see the cautions.")
    if not all(points.has_intervals for points in leads):
        yield "Reference points by maximum likelihood are point estimates, with no interval."


def _outlook(group: Group) -> Iterator[str]:
    for now in group.of(Status):
        spawners, f, chances = now.now.spawners, now.now.f, now.chances
        if spawners:
            when, share = _when(spawners.year), f" (below {now.threshold:g} × S_MSY)" * (now.threshold != 1)
            yield (
                f"{when}, S / S_MSY is {_stated(now, 's_ratio')}, and the chance that the stock is "
                f"overfished{share} is {percent(chances['p_overfished'])}."
            )
        if f:
            letter = "F" if now.points.pressure == "f" else "u"
            yield (
                f"{_when(f.year)}, {letter} / {letter}_MSY is {_stated(now, 'f_ratio')}, and the chance of "
                f"overfishing is {percent(chances['p_overfishing'])}."
            )
    for path in group.of(Projection):
        rows = path.summary().query("quantity == 'year_above_s_msy'")
        each = "; ".join(f"{r.note or f'from {r.estimate:.0f}'} with {r.scenario}" for r in rows.itertuples())
        yield f"In the projection, SSB has a {path.probability:.0%} chance of being above S_MSY: {each}."
        yield from (finding.message for finding in path.findings if finding.name == "f_rebuild")


def _when(year: int | None) -> str:
    return "Now" if year is None else f"In {year}"


def stock_sentences(group: Group, alone: bool) -> Iterator[str]:
    """`alone` says that the page has no overview, which might hold this stock's reference points."""
    yield from _simulated(group)
    for found in group.by_pressure():
        yield from _reference_points(group, found)
    yield from _outlook(group)
    for profile in group.of(YieldProfile):
        share, goal = max(
            zip(profile.shares, profile.summary().itertuples(), strict=True), key=lambda p: p[0]
        )
        between = spread(goal.lower, goal.upper) or number(goal.lower)
        which = "no escapement has" if goal.note else f"escapements of {between} have"
        yield (
            f"{_under(group, profile.points)}, {which} a chance of {profile.probability:.0%} or more of "
            f"yielding at least {100 * share:g}% of MSY."
        )
    if not group.points and not group.of(Advice | StochasticMSY):
        sloped = [e for e in group.estimates if not any(part.curve.depensatory for part in e.parts)]
        for estimate in [e for e in sloped if isinstance(e, Average)] or sloped:
            slope = _stated(estimate, "alpha")
            yield f"{_under(group, estimate)}, the slope at the origin, alpha, is {slope}."
        yield from _disagreement(group, sloped, "alpha")
        if alone and group.estimates and not group.of(ExtinctionHarvest | Refits):
            yield _NO_LIFE_HISTORY
    for fit in group.of(MaximumLikelihood):
        if fit.verdict.startswith("arbitrarily"):
            yield f"{_under(group, fit)}, k is {fit.verdict}, so some of its values are only bounds."
    for average in group.of(Average):
        shares = ", ".join(f"{n} {w:.0%}" for n, w in sorted(average.weights.items(), key=lambda p: -p[1]))
        yield f"The average has {average.method} weights: {shares}."
    if not group.estimates:
        yield from (f"{result.title}." for result in group.results)


def overview_sentences(contents: Contents) -> Iterator[str]:
    for meta in contents.shared.of(MetaFit):
        middle, lower, upper = np.exp(quantiles(meta.draws["mu_log_alpha"], interval(0.95)))
        name = "alpha" if meta.pool.spr0 is None else "alpha_spr0"
        new = quantiles(meta.predictive_draws()[name], interval(0.95))
        ends = f" (95% interval {spread(lower, upper)})" if lower < upper else ""
        yield (
            f"Under {meta.curve}, the typical stock's slope at the origin, {symbol(name)}, is "
            f"{number(middle)}{ends}. A new stock's is expected between {number(new[1])} and "
            f"{number(new[2])}, with 95% probability."
        )
    rows = contents.rows
    fitted, total = rows.loc[rows["quantity"] != "failed", "stock"].nunique(), rows["stock"].nunique()
    if not contents.shared.of(MetaFit):
        among = f" of {total:,}" if fitted < total else ""
        yield f"There are results for {fitted:,}{among} stock{'s' * (total > 1)}."
    quantity = main_quantity(rows)
    if not quantity.endswith("_msy"):
        yield from [_NO_LIFE_HISTORY] * bool(fitted)
        return
    own = rows[rows["quantity"] == quantity]
    for curve, part in own.groupby("curve", sort=False):
        middle, low, high = quantiles(part["estimate"], [0.5, 0, 1])
        doubtful = int((part["warning"] != "").sum())
        yield (
            f"{'Averaged over the curves' if curve == 'average' else f'Under {curve}'}, the stocks' "
            f"{symbol(quantity)} runs from {number(low)} to {number(high)}, with a median of {number(middle)}"
            f"{f'; that includes {doubtful:,} in doubt' if doubtful else ''}."
        )
    by_stock = own[own["curve"] != "average"].groupby("stock")["estimate"].agg(["min", "max", "size"])
    if len(several := by_stock[by_stock["size"] > 1]):
        ratios = (several["max"] / several["min"]).where(several["max"] != several["min"], 1.0)
        yield (
            f"For the median stock, the highest of the curves' {symbol(quantity)} is "
            f"{number(quantiles(ratios, [0.5])[0])} times the lowest."
        )
