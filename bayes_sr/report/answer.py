"""The answer in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayes_sr.arrays import interval, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.mixed_points import RunMixture
from bayes_sr.equilibrium.salmon import NEAR, ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.plots.contents import Contents, Group, main_quantity, summary_of
from bayes_sr.plots.naming import Named, estimate_of
from bayes_sr.plots.quantities import symbol, units_of, with_unit
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import drifting, regime_names
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Result, spread
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import capital, number, percent, together_with
from bayes_sr.workflows.advice import DISCLAIMER, Advice
from bayes_sr.workflows.refits import Refits

_NO_LIFE_HISTORY = (
    "There is no F_MSY here, because that needs a life history: values by age or, for salmon, a survival."
)


def row_of(result: Result, quantity: str) -> Any:
    """A summary's row, or None."""
    frame = summary_of(result)
    return next(frame[frame["quantity"] == quantity].itertuples(), None)


def _stated(result: Named, quantity: str, first: bool = False) -> str:
    """A value with its unit and interval. The `first` in a passage says what the interval is."""
    row, units = row_of(result, quantity), units_of(result)
    if np.isinf(row.estimate):
        return "infinite"
    kind = ("profile" if isinstance(result, MaximumLikelihood) else "95%") + " interval "
    ends, why = spread(row.lower, row.upper), row.note * first
    aside = f" ({kind * first}{ends})" if ends else f" (with no interval: {why})" * bool(why)
    return with_unit(number(row.estimate), quantity, units) + aside


def _under(group: Group, result: Named) -> str:
    estimate, label = estimate_of(result), group.label(result)
    if isinstance(estimate, RunMixture):
        return f"Over {len(estimate.weights)} runs of the assessment"
    if isinstance(estimate, Average):
        return f"Averaged over the curves{label.removeprefix('average')}"
    return f"Under {label}"


def _conditions(result: Named) -> str:
    """Which of its states the stock is taken to be in, if it has several."""
    estimate = estimate_of(result)
    if not (drifting(estimate) or regime_names(estimate)):
        return ""
    said = [f.message for f in getattr(result, "findings", ()) if f.name == "covariates"]
    return "".join(f" {text}" for text in said if not text.startswith("The curve is taken at"))


def f_basis(life: LifeHistory) -> str:
    if not isinstance(life, AgeSchedule) or not life.fbar:
        return ""
    first, last = life.fbar
    return f"F at age {first}" if first == last else f"mean F over ages {first}–{last}"


def _simulated(group: Group, result: Advice | StochasticMSY) -> Iterator[str]:
    found, advised, units = result.values, isinstance(result, Advice), units_of(result)
    how = f"{_under(group, result)}, the {'ICES-style' if advised else 'simulated'} F_MSY"
    if np.isnan(found["f_msy"]):
        yield f"{how} has no value: the table says why."
    else:
        low, high = (
            "not reached" if np.isnan(v := found[f"f_msy_{e}"]) else number(v) for e in ("lower", "upper")
        )
        basis = f_basis((result.without_trigger if isinstance(result, Advice) else result).schedule)
        capped = result.capped if isinstance(result, Advice) else {}
        which = "it is" if capped.get("f_msy") else "the top is" * any(capped.values())
        yield (
            f"{how} is {number(found['f_msy'])} per year{f' ({basis})' * bool(basis)}, with a range of {low} "
            f"to {high}"
            + f"; {which} capped to keep the risk of SSB below B_lim to 5%" * bool(which)
            + f".{_conditions(result)}"
        )
    limits = [
        f"{symbol(name)} is {with_unit(number(found[name]), name, units)}"
        for name in ("b_lim", "b_trigger", "f_pa" if advised else "f_p05")
        if np.isfinite(found.get(name, np.nan))
    ]
    yield from [f"{together_with(limits)}."] * bool(limits)


def disagreement(group: Group, results: Sequence[Named], quantity: str) -> Iterator[str]:
    single = [result for result in results if not isinstance(estimate_of(result), Average)]
    values = sorted((row_of(result, quantity).estimate, group.label(result)) for result in single)
    if len(values) < 2:
        return
    (low, lowest), (high, highest) = values[0], values[-1]
    what = "curves" if len({estimate_of(result).curve for result in single}) == len(single) else "fits"
    averaged = {part.curve.name for average in group.of(Average) for part in average.parts}
    if averaged - {estimate_of(result).curve for result in single}:
        what += " shown, which are not all of those averaged"
    if number(low) == number(high):
        yield f"Between the {what}, {symbol(quantity)} is the same."
    else:
        yield (
            f"Between the {what}, {symbol(quantity)} runs from {number(low)} ({lowest}) to {number(high)} "
            f"({highest})."
        )


def _equilibrium(group: Group) -> Iterator[str]:
    lead, best = group.leads[0], f"{group.leads[0].pressure}_msy"
    name = "the harvest rate for MSY, u_MSY," if lead.pressure == "u" else "F_MSY"
    basis = f_basis(lead.life_history)
    if len(group.leads) > 1:
        each = "; ".join(
            f"{_stated(points, best, points is lead)} under {group.label(points)}" for points in group.leads
        )
        yield f"{capital(name)} is {each}."
    else:
        edge = ", which may be at the edge of collapse" * lead.at_the_edge
        yield (
            f"{_under(group, lead)}, {name} is "
            f"{_stated(lead, best, True)}{f', as {basis}' * bool(basis)}{edge}.{_conditions(lead)}"
        )
        yield (
            f"Fishing at that rate yields {_stated(lead, 'msy')} a year in the long run, from spawners of "
            f"{_stated(lead, 's_msy')}."
        )
    if not all(points.has_intervals for points in group.leads):
        yield "Reference points by maximum likelihood are point estimates, with no interval."
    elif len(group.leads) == 1:
        yield from disagreement(group, group.by_pressure()[0], best)


def _goal(group: Group, profile: YieldProfile) -> Iterator[str]:
    points, chance = profile.points, f"{profile.probability:.0%}"
    if goal := profile.goal:
        between = with_unit(
            spread(goal.lower, goal.upper) or number(goal.lower), "spawners", units_of(profile)
        )
        stricter = f"; none has it for {100 * max(profile.shares):g}%" * (goal.share < max(profile.shares))
        yield (
            f"The escapement goal is {between}: each escapement in that range has a chance of {chance} or "
            f"more of yielding at least {100 * goal.share:g}% of MSY{stricter}."
        )
    else:
        near, best = profile.nearest, summary_of(profile)["best_probability"].max()
        yield (
            f"No escapement meets the criterion for a goal, a chance of {chance} of yielding "
            f"{100 * near.share:g}% of MSY."
        ) + (
            f" Escapements of {with_unit(spread(near.lower, near.upper), 'spawners', units_of(profile))} "
            "come "
            f"closest, with chances of {percent(NEAR * best)} to {percent(best)}."
        ) * bool(best > 0)
    yield (
        f"{_under(group, points)}, the escapement for MSY (S_MSY) is {_stated(points, 's_msy', True)} and "
        f"MSY is {_stated(points, 'msy')}.{_conditions(points)}"
    )
    edge = ", which may be at the edge of collapse" * points.at_the_edge
    yield f"The harvest rate for MSY, u_MSY, is {_stated(points, 'u_msy')}{edge}."


def _slope(group: Group, alone: bool) -> Iterator[str]:
    sloped = [e for e in group.estimates if not any(part.curve.depensatory for part in e.parts)]
    for estimate in [e for e in sloped if isinstance(e, Average)] or sloped:
        yield (
            f"{_under(group, estimate)}, the slope at the origin, alpha, is "
            f"{_stated(estimate, 'alpha', True)}."
        )
    yield from disagreement(group, sloped, "alpha")
    if alone and group.estimates and not group.of(ExtinctionHarvest | Refits):
        yield _NO_LIFE_HISTORY


def stock_sentences(group: Group, alone: bool) -> Iterator[str]:
    """Two or three, as a rule. `alone` says that no overview might hold this stock's reference points."""
    if simulated := group.of(Advice) or group.of(StochasticMSY):
        for result in simulated:
            yield from _simulated(group, result)
        yield from [DISCLAIMER] * bool(group.of(Advice))
    elif profiles := group.of(YieldProfile):
        yield from _goal(group, profiles[-1])
    elif group.leads:
        yield from _equilibrium(group)
    else:
        yield from _slope(group, alone)
    for fit in group.of(MaximumLikelihood):
        if fit.verdict.startswith("arbitrarily"):
            yield f"{_under(group, fit)}, k is {fit.verdict}, so some of its values are only bounds."
    if not group.estimates:
        yield from (f"{result.title}." for result in group.results)


def _when(year: int | None) -> str:
    return "Now" if year is None else f"In {year}"


def _value(now: Status, name: str) -> str:
    """The current `spawners` or `f`, or their range if mixed runs differ."""
    values = [getattr(one, name).value for one in now.by_run or [now.now]]
    return " to ".join(dict.fromkeys(map(number, (min(values), max(values)))))


def status_sentences(group: Group) -> Iterator[str]:
    """Beside a simulated F_MSY, they say that status is judged by the equilibrium values."""
    kind = "the equilibrium " * bool(group.of(Advice | StochasticMSY))
    for now in group.of(Status)[-1:]:
        spawners, f, chances = now.now.spawners, now.now.f, now.chances
        if spawners:
            size, share = (
                with_unit(_value(now, "spawners"), "spawners", group.units),
                f" (below {now.threshold:g} × S_MSY)",
            )
            yield (
                f"{_when(spawners.year)}, spawners of {size} are {_stated(now, 's_ratio')} times "
                f"{kind}S_MSY. The chance that the stock is overfished{share * (now.threshold != 1)} is "
                f"{percent(chances['p_overfished'])}."
            )
            for advice in group.of(Advice)[:1]:
                below = [
                    symbol(name) for name in ("b_lim", "b_trigger") if spawners.value < advice.values[name]
                ]
                yield (
                    f"Spawners are below {below[0]}." if below else "Spawners are above B_lim and B_trigger."
                )
        if f:
            what, best = ("F", "F_MSY") if now.points.pressure == "f" else ("a harvest rate", "u_MSY")
            yield (
                f"{_when(f.year)}, {what} of {_value(now, 'f')} is {_stated(now, 'f_ratio')} times "
                f"{kind}{best}. The chance of overfishing is {percent(chances['p_overfishing'])}."
            )


def outlook_sentences(path: Projection) -> Iterator[str]:
    rows = path.summary().query("quantity == 'year_above_s_msy'")
    each = "; ".join(f"{r.note or f'from {r.estimate:.0f}'} with {r.scenario}" for r in rows.itertuples())
    yield f"SSB has a {path.probability:.0%} chance of being above S_MSY: {each}."
    yield from (
        finding.message
        for finding in path.findings
        if finding.name == "f_rebuild" and finding.severity == "note"
    )


def overview_sentences(contents: Contents) -> Iterator[str]:
    for meta in contents.shared.of(MetaFit):
        middle, lower, upper = np.exp(quantiles(meta.draws["mu_log_alpha"], interval(0.95)))
        name = "alpha" if meta.pool.spr0 is None else "alpha_spr0"
        new = quantiles(meta.predictive_draws()[name], interval(0.95))
        ends = f" (95% interval {spread(lower, upper)})" if lower < upper else ""
        yield (
            f"Under {meta.curve}, the typical stock's slope at the origin, {symbol(name)}, is "
            f"{with_unit(number(middle), name, contents.common_units)}{ends}."
        )
        yield (
            f"A new stock's is expected between {number(new[1])} and {number(new[2])}, with 95% probability."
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
    leading = own[own["curve"] == "average"]
    for curve, part in (leading if len(leading) else own).groupby("curve", sort=False):
        middle, low, high = quantiles(part["estimate"], [0.5, 0, 1])
        doubtful = int((part["warning"] != "").sum())
        yield (
            f"{'Averaged over the curves' if curve == 'average' else f'Under {curve}'}, the stocks' "
            f"{symbol(quantity)} runs from {number(low)} to {number(high)}, with a median of "
            f"{with_unit(number(middle), quantity, Units())}"
            f"{f'; that includes {doubtful:,} in doubt' if doubtful else ''}."
        )
    by_stock = own[own["curve"] != "average"].groupby("stock")["estimate"].agg(["min", "max", "size"])
    if len(several := by_stock[by_stock["size"] > 1]):
        ratios = (several["max"] / several["min"]).where(several["max"] != several["min"], 1.0)
        yield (
            f"For the median stock, the highest of the curves' {symbol(quantity)} is "
            f"{number(quantiles(ratios, [0.5])[0])} times the lowest."
        )
