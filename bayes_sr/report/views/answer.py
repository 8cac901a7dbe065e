"""The answer in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.mixed_stock import MixedStock
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.salmon import NEAR, ExtinctionHarvest, YieldProfile
from bayes_sr.gathering.contents import Contents, Group, main_quantity, summary_of
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.report.views import pooled_answer
from bayes_sr.results.average import Average
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.refits import Refits
from bayes_sr.results.result import Result
from bayes_sr.results.tables import spread, with_interval
from bayes_sr.simulation.advised import DISCLAIMER, Advice
from bayes_sr.simulation.catch_table import MSY_RULE
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import capital, number, percent, together_with

_NO_LIFE_HISTORY = (
    "There is no F_MSY here, because that needs a life history: values by age or, for salmon, a survival."
)


def row_of(result: Result, quantity: str) -> Any:
    """A summary's row, or None."""
    frame = summary_of(result)
    return next(frame[frame["quantity"] == quantity].itertuples(), None)


def stated(result: Named | Recent, quantity: str, first: bool = False) -> str:
    """A value with its unit and interval. The `first` in a passage says what the interval is."""
    row = row_of(result, quantity)
    if np.isinf(row.estimate):
        return "infinite"
    value = with_unit(number(row.estimate), quantity, result.units)
    ends = spread(row.lower, row.upper)
    if ends and first:
        kind = "profile" if isinstance(result, MaximumLikelihood) else "95%"
        return f"{value} ({kind} interval {ends})"
    if ends:
        return f"{value} ({ends})"
    if first and row.note:
        return f"{value} (with no interval: {row.note})"
    return value


def _conditions(result: OfEstimate) -> str:
    """For which years' productivity, and which values of any covariates, it holds."""
    return "".join(f" {finding.message}" for finding in result.findings if finding.name == "covariates")


def f_basis(life: LifeHistory) -> str:
    if not isinstance(life, AgeSchedule) or not life.fbar:
        return ""
    first, last = life.fbar
    return f"F at age {first}" if first == last else f"mean F over ages {first}–{last}"


def _range_end(f: float) -> str:
    return "not reached" if np.isnan(f) else number(f)


def _simulated_f_msy(group: Group, result: Advice | StochasticMSY) -> str:
    values = result.values
    if isinstance(result, Advice):
        kind = "ICES-style"
        schedule = result.without_trigger.schedule
        capped = result.capped
    else:
        kind = "simulated"
        schedule = result.schedule
        capped = {}
    subject = f"{group.basis(result)}, the {kind} F_MSY"
    if np.isnan(values["f_msy"]):
        return f"{subject} has no value: the table says why."
    text = f"{subject} is {number(values['f_msy'])} per year"
    if f_basis(schedule):
        text += f" ({f_basis(schedule)})"
    text += f", with a range of {_range_end(values['f_msy_lower'])} to {_range_end(values['f_msy_upper'])}"
    if any(capped.values()):
        which = "it is" if capped.get("f_msy") else "the top is"
        text += f"; {which} capped to keep the risk of SSB below B_lim to 5%"
    return f"{text}.{_conditions(result)}"


def _simulated(group: Group, result: Advice | StochasticMSY) -> Iterator[str]:
    yield _simulated_f_msy(group, result)
    precautionary_f = "f_pa" if isinstance(result, Advice) else "f_p05"
    limits = [
        f"{symbol(name)} is {with_unit(number(result.values[name]), name, result.units)}"
        for name in ("b_lim", "b_trigger", precautionary_f)
        if np.isfinite(result.values.get(name, np.nan))
    ]
    if limits:
        yield f"{together_with(limits)}."
    for options in group.of(CatchOptions):
        if options.advice is result:
            yield from _next_years_catch(options)


def _next_years_catch(options: CatchOptions) -> Iterator[str]:
    for row in options.table[options.table["basis"] == MSY_RULE].itertuples():
        catch = with_unit(number(row.catch), "catch", options.units)
        yield (
            f"The MSY rule gives a catch of {with_interval(catch, spread(row.catch_lower, row.catch_upper))} "
            f"in {row.year}, and a chance of {percent(row.p_below_b_lim)} that SSB is then below B_lim."
        )


def disagreement(group: Group, results: Sequence[Named], quantity: str) -> Iterator[str]:
    single = [result for result in results if not result.estimate.is_mixture]
    values = sorted((row_of(result, quantity).estimate, group.label(result)) for result in single)
    if len(values) < 2:
        return
    low, lowest = values[0]
    high, highest = values[-1]
    what = "curves" if len({result.estimate.curve for result in single}) == len(single) else "fits"
    averaged = {part.curve.name for average in group.of(Average) for part in average.parts}
    if averaged - {result.estimate.curve for result in single}:
        what += " shown, which are not all of those averaged"
    if number(low) == number(high):
        yield f"Between the {what}, {symbol(quantity)} is the same."
    else:
        yield (
            f"Between the {what}, {symbol(quantity)} runs from {number(low)} ({lowest}) to {number(high)} "
            f"({highest})."
        )


def _edge_warning(points: ReferencePoints) -> str:
    return ", which may be at the edge of collapse" if points.at_the_edge else ""


def _equilibrium(group: Group) -> Iterator[str]:
    lead = group.leads[0]
    best = f"{lead.pressure}_msy"
    name = "the harvest rate for MSY, u_MSY," if lead.pressure == "u" else "F_MSY"
    basis = f_basis(lead.life_history)
    if len(group.leads) > 1:
        listed = "; ".join(
            f"{stated(points, best, points is lead)} under {group.label(points)}" for points in group.leads
        )
        yield f"{capital(name)} is {listed}."
    else:
        value = stated(lead, best, first=True)
        if basis:
            value += f", as {basis}"
        yield f"{group.basis(lead)}, {name} is {value}{_edge_warning(lead)}.{_conditions(lead)}"
        yield (
            f"With {lead.recruitment} recruitment, fishing at that rate yields {stated(lead, 'msy')} a year "
            f"in the long run, from spawners of {stated(lead, 's_msy')}."
        )
    if not all(points.has_intervals for points in group.leads):
        yield "Reference points by maximum likelihood are point estimates, with no interval."
    elif len(group.leads) == 1:
        yield from disagreement(group, group.by_pressure()[0], best)


def _escapement_goal(profile: YieldProfile) -> str:
    chance = f"{profile.probability:.0%}"
    units = profile.units
    goal = profile.goal
    if goal:
        between = with_unit(spread(goal.lower, goal.upper) or number(goal.lower), "spawners", units)
        text = (
            f"The escapement goal is {between}: each escapement in that range has a chance of {chance} or "
            f"more of yielding at least {100 * goal.share:g}% of MSY"
        )
        if goal.share < max(profile.shares):
            text += f"; none has it for {100 * max(profile.shares):g}%"
        return f"{text}."
    nearest = profile.nearest
    best = summary_of(profile)["best_probability"].max()
    text = (
        f"No escapement meets the criterion for a goal, a chance of {chance} of yielding "
        f"{100 * nearest.share:g}% of MSY."
    )
    if best > 0:
        between = with_unit(spread(nearest.lower, nearest.upper), "spawners", units)
        chances = f"{percent(NEAR * best)} to {percent(best)}"
        text += f" Escapements of {between} come closest, with chances of {chances}."
    return text


def _rickers_goal(profile: YieldProfile, ricker: YieldProfile) -> str:
    goal = ricker.goal or ricker.nearest
    between = with_unit(spread(goal.lower, goal.upper) or number(goal.lower), "spawners", ricker.units)
    opening = "Under Ricker alone, the curve that agencies use,"
    if ricker.goal is None:
        return f"{opening} there is no goal, and {between} comes closest."
    if profile.goal and profile.goal.share == goal.share:
        return f"{opening} the goal is {between}."
    return f"{opening} the goal is {between}, for {100 * goal.share:g}% of MSY."


def _goal(group: Group, profile: YieldProfile) -> Iterator[str]:
    points = profile.points
    yield _escapement_goal(profile)
    if profile.ricker:
        yield _rickers_goal(profile, profile.ricker)
    yield (
        f"{group.basis(points)}, the escapement for MSY (S_MSY) is {stated(points, 's_msy', True)} and "
        f"MSY is {stated(points, 'msy')}, with {points.recruitment} recruitment.{_conditions(points)}"
    )
    yield f"The harvest rate for MSY, u_MSY, is {stated(points, 'u_msy')}{_edge_warning(points)}."


def _slope(group: Group, alone: bool) -> Iterator[str]:
    sloped = [e for e in group.estimates if not any(part.curve.depensatory for part in e.parts)]
    for estimate in [e for e in sloped if e.is_mixture] or sloped:
        yield (
            f"{group.basis(estimate)}, the slope at the origin, alpha, is {stated(estimate, 'alpha', True)}."
        )
    yield from disagreement(group, sloped, "alpha")
    if alone and group.estimates and not group.of(ExtinctionHarvest | Refits):
        yield _NO_LIFE_HISTORY


def _at_recent_productivity(recent: Recent, beside_simulation: bool) -> str:
    if not recent.trusted:
        return "There is no answer at recent productivity: that fit did not converge."
    values = together_with(f"{symbol(name)} is {stated(recent, f'{name}_recent')}" for name in recent.values)
    if beside_simulation:  # Its own F_MSY is of another kind, so only the change can be carried over.
        values = together_with(f"{symbol(name)} is {words}" for name, words in recent.changes.items())
    years = f"{recent.years[0]}–{recent.years[-1]}"
    return (
        f"At recent productivity ({years}), {values}; the chance that productivity drifts is "
        f"{percent(recent.p_drift)}."
    )


def stock_sentences(group: Group, alone: bool) -> Iterator[str]:
    """Two or three, as a rule. `alone` says that no overview might hold this stock's reference points."""
    simulated = group.of(Advice) or group.of(StochasticMSY)
    if simulated:
        for result in simulated:
            yield from _simulated(group, result)
        if group.of(Advice):
            yield DISCLAIMER
    elif group.of(YieldProfile):
        yield from _goal(group, group.of(YieldProfile)[-1])
    elif group.leads and any(estimate.kind == "predicted" for estimate in group.estimates):
        yield from new_stock_sentences(group)
    elif group.leads:
        yield from _equilibrium(group)
    else:
        yield from _slope(group, alone)
    for recent in group.of(Recent):
        yield _at_recent_productivity(recent, beside_simulation=bool(simulated))
    for fit in group.of(MaximumLikelihood):
        if fit.is_bound:
            yield f"{group.basis(fit)}, k is {fit.verdict}, so some of its values are only bounds."
    if not group.estimates:
        yield from (f"{result.title}." for result in group.results)


def new_stock_sentences(group: Group) -> Iterator[str]:
    """For a stock that has no data, whose S_MSY is what is wanted."""
    for points in group.leads[:1]:
        rate = f"{points.pressure}_msy"
        yield f"{group.basis(points)}, S_MSY is {stated(points, 's_msy', first=True)}."
        yield f"MSY is {stated(points, 'msy')}, and {symbol(rate)} is {stated(points, rate)}."


def outlook_sentences(path: Projection) -> Iterator[str]:
    rows = path.summary().query("quantity == 'year_above_s_msy'")
    listed = "; ".join(f"{r.note or f'from {r.estimate:.0f}'} with {r.scenario}" for r in rows.itertuples())
    yield f"SSB has a {path.probability:.0%} chance of being above S_MSY: {listed}."
    yield from (
        finding.message
        for finding in path.findings
        if finding.name == "f_rebuild" and finding.severity == "note"
    )


def _range_over_stocks(rows: pd.DataFrame, quantity: str) -> Iterator[str]:
    """A sentence for the average, or else one for each curve. `rows` are those of the quantity."""
    averaged = rows[rows["curve"] == "average"]
    if len(averaged):
        rows = averaged
    for curve, of_curve in rows.groupby("curve", sort=False):
        median, low, high = quantiles(of_curve["estimate"], [0.5, 0, 1])
        under = "Averaged over the curves" if curve == "average" else f"Under {curve}"
        text = (
            f"{under}, the stocks' {symbol(quantity)} runs from {number(low)} to {number(high)}, with a "
            f"median of {with_unit(number(median), quantity, Units())}"
        )
        doubtful = int((of_curve["warning"] != "").sum())
        if doubtful:
            text += f"; that includes {doubtful:,} in doubt"
        yield f"{text}."


def _range_over_curves(rows: pd.DataFrame, quantity: str) -> Iterator[str]:
    by_stock = rows[rows["curve"] != "average"].groupby("stock")["estimate"].agg(["min", "max", "size"])
    several = by_stock[by_stock["size"] > 1]
    if len(several):
        ratios = (several["max"] / several["min"]).where(several["max"] != several["min"], 1.0)
        yield (
            f"For the median stock, the highest of the curves' {symbol(quantity)} is "
            f"{number(quantiles(ratios, [0.5])[0])} times the lowest."
        )


def overview_sentences(contents: Contents) -> Iterator[str]:
    """The sentences that open a page about many stocks."""
    if contents.shared.of(MetaFit):
        yield from pooled_answer.sentences(contents)
    else:
        yield from map(pooled_answer.mixed_stock_words, contents.shared.of(MixedStock))
    rows = contents.rows
    fitted = rows.loc[rows["quantity"] != "failed", "stock"].nunique()
    total = rows["stock"].nunique()
    if not contents.shared.of(MetaFit):
        among = f" of {total:,}" if fitted < total else ""
        noun = "stocks" if total > 1 else "stock"
        yield f"There are results for {fitted:,}{among} {noun}."
    quantity = main_quantity(rows)
    if quantity in ("f_msy", "u_msy"):
        rates = rows[rows["quantity"] == quantity]
        yield from _range_over_stocks(rates, quantity)
        yield from _range_over_curves(rates, quantity)
    elif fitted:
        yield _NO_LIFE_HISTORY
