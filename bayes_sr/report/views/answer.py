"""The sentences and phrases that several views share."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.gathering.contents import Group
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result
from bayes_sr.results.tables import spread
from bayes_sr.words import number

NO_LIFE_HISTORY = (
    "There is no F_MSY here, because that needs a life history: values by age or, for salmon, a survival."
)


def row_of(result: Result, quantity: str) -> Any:
    """A summary's row, or None."""
    frame = result.usual_summary
    return next(frame[frame["quantity"] == quantity].itertuples(), None)


def stated(result: Named | Recent, quantity: str, first: bool = False) -> str:
    """A value with its unit and interval. The `first` in a passage says what the interval is."""
    row = row_of(result, quantity)
    if np.isinf(row.estimate):
        return "infinite"
    value = with_unit(number(row.estimate), quantity, result.units)
    ends = spread(row.lower, row.upper)
    if ends and first:
        return f"{value} ({result.interval_kind} interval {ends})"
    if ends:
        return f"{value} ({ends})"
    if first and row.note:
        return f"{value} (with no interval: {row.note})"
    return value


def conditions_of(result: OfEstimate) -> str:
    """For which years' productivity, and which values of any covariates, it holds."""
    return "".join(f" {finding.message}" for finding in result.findings if finding.name == "covariates")


def f_basis(life: LifeHistory) -> str:
    if not isinstance(life, AgeSchedule) or not life.fbar:
        return ""
    first, last = life.fbar
    return f"F at age {first}" if first == last else f"mean F over ages {first}–{last}"


def disagreement(group: Group, results: Sequence[Named], quantity: str) -> Iterator[str]:
    single = [result for result in results if not result.estimate.is_mixture]
    values = sorted((row_of(result, quantity).estimate, group.label(result)) for result in single)
    if len(values) < 2:
        return
    low, lowest = values[0]
    high, highest = values[-1]
    what = "curves" if len({result.estimate.curve for result in single}) == len(single) else "fits"
    averaged = {part.curve.name for average in group.averages for part in average.parts}
    if averaged - {result.estimate.curve for result in single}:
        what += " shown, which are not all of those averaged"
    if number(low) == number(high):
        yield f"Between the {what}, {symbol(quantity)} is the same."
    else:
        yield (
            f"Between the {what}, {symbol(quantity)} runs from {number(low)} ({lowest}) to {number(high)} "
            f"({highest})."
        )


def edge_warning(points: ReferencePoints) -> str:
    return ", which may be at the edge of collapse" if points.at_the_edge else ""


def new_stock_sentences(group: Group) -> Iterator[str]:
    """For a stock that has no data, whose S_MSY is what is wanted."""
    for points in group.leads[:1]:
        rate = f"{points.pressure}_msy"
        yield f"{group.basis(points)}, S_MSY is {stated(points, 's_msy', first=True)}."
        yield f"MSY is {stated(points, 'msy')}, and {symbol(rate)} is {stated(points, rate)}."
