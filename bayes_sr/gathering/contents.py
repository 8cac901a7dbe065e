"""Sort any mix of results by stock and by kind."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from types import UnionType
from typing import Any

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.equilibrium.mixed_points import MixedPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.gathering.naming import Named, Results, labels, need, qualifiers
from bayes_sr.quantities import curve_words
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Result
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import counted

MOST_IN_FULL = 3
"""With more stocks than this, a page is an overview."""


@dataclass
class Group:
    """Results that are shown together."""

    name: str
    results: list[Result] = field(default_factory=list)

    def of(self, kind: type | UnionType) -> list[Any]:
        return [result for result in self.results if isinstance(result, kind)]

    @property
    def estimates(self) -> list[Estimate]:
        """Averages come last."""
        return sorted(self.of(Estimate), key=lambda estimate: estimate.is_mixture)

    @property
    def points(self) -> list[ReferencePoints]:
        """In the order of their estimates."""
        return sorted(self.of(ReferencePoints), key=lambda points: self.estimates.index(points.estimate))

    # What one result must know of the others beside it

    @property
    def fits(self) -> list[Fit]:
        return self.of(Fit)

    @property
    def averages(self) -> list[Average]:
        return self.of(Average)

    @property
    def mixed_runs(self) -> list[MixedPoints]:
        return self.of(MixedPoints)

    @property
    def statuses(self) -> list[Status]:
        return self.of(Status)

    @property
    def profiles(self) -> list[YieldProfile]:
        return self.of(YieldProfile)

    @property
    def advice(self) -> list[Advice]:
        return self.of(Advice)

    @property
    def simulations(self) -> list[Advice | StochasticMSY]:
        return self.of(Advice | StochasticMSY)

    @property
    def projections(self) -> list[Projection]:
        return self.of(Projection)

    @property
    def metas(self) -> list[MetaFit]:
        return self.of(MetaFit)

    @cached_property
    def leads(self) -> list[ReferencePoints]:
        """Those that stand for the rest: a mixture of runs, or else the average, or else all of one kind."""
        found = next(iter(self.by_pressure()), [])
        mixed: list[ReferencePoints] = [points for points in found if points in self.mixed_runs]
        return mixed or [points for points in found if points.estimate.is_mixture] or found

    @property
    def units(self) -> Units:
        return (self.leads or self.estimates)[0].units if self.estimates else Units()

    def _among_its_kind(self, result: Named) -> tuple[Sequence[Named], int]:
        if result in self.points:
            return self.points, self.points.index(result)
        return self.estimates, self.estimates.index(result.estimate)

    def label(self, result: Named) -> str:
        others, position = self._among_its_kind(result)
        return labels(others)[position]

    def basis(self, result: Named) -> str:
        """The words that open a sentence about it, such as "Under Ricker (drift)"."""
        others, position = self._among_its_kind(result)
        aside = qualifiers(others, [other.estimate.curve for other in others])[position]
        return result.estimate.basis(curve_words(result.estimate.curve), aside)

    def weight_of(self, result: Named) -> float | None:
        """Its weight in the first average that it belongs to."""
        weights = (average.weight_of(result.estimate) for average in self.averages)
        return next((weight for weight in weights if weight is not None), None)

    @property
    def has_data(self) -> bool:
        """Whether anything in it was fitted, and not just given."""
        return any(estimate.stock_data for estimate in self.estimates)

    def by_pressure(self) -> list[list[ReferencePoints]]:
        split = ([points for points in self.points if points.pressure == letter] for letter in "fu")
        return [found for found in split if found]


@dataclass
class Contents:
    stocks: list[Group]
    """The results for single stocks."""
    shared: Group
    """Those that cover many stocks."""

    @property
    def in_full(self) -> list[Group]:
        return self.stocks if len(self.stocks) <= MOST_IN_FULL else []

    @property
    def in_brief(self) -> list[Group]:
        return [] if self.in_full else self.stocks

    @cached_property
    def many(self) -> list[Result]:
        """The results of the overview."""
        brief = [result for group in self.in_brief for result in (*group.estimates, *group.points)]
        return [*(result for result in self.shared.results if result.lists_stocks), *brief]

    @cached_property
    def rows(self) -> pd.DataFrame:
        return stock_rows(self.many)

    @cached_property
    def units(self) -> dict[str, Units]:
        """Those of each stock in the overview."""
        found = {group.name: group.units for group in self.in_brief}
        for result in self.shared.results:
            found |= result.units_by_stock
        harvested = set(self.rows.loc[self.rows["quantity"] == "u_msy", "stock"])
        return {name: own.with_catch(name in harvested) for name, own in found.items()}

    @property
    def common_units(self) -> Units:
        """Blank unless all those stocks state the same."""
        found = set(self.units.values())
        return found.pop() if len(found) == 1 else Units()

    @property
    def title(self) -> str:
        if not self.many:
            return ", ".join(group.name for group in self.stocks) or self.shared.results[0].title
        if pooled := {stock for meta in self.shared.metas for stock in meta.stocks}:
            return f"Meta-analysis of {counted(len(pooled), 'stock')}"
        return counted(len({*self.rows["stock"], *(group.name for group in self.stocks)}), "stock")


def stock_rows(results: Sequence[Result]) -> pd.DataFrame:
    """The summaries' rows that describe a stock, each with the `warning` that must go with it."""
    rows = pd.concat([result.overview_rows() for result in results], ignore_index=True)
    # A meta-analysis and its reference points both have each stock's steepness.
    repeated = (rows["quantity"] == "steepness") & rows.duplicated(
        ["stock", "curve", "quantity"], keep="last"
    )
    return rows[~repeated].reset_index(drop=True)


def main_quantity(rows: pd.DataFrame) -> str:
    present = set(rows["quantity"])
    return next(
        (name for name in ("f_msy", "u_msy", "alpha_spr0", "alpha", "s_ratio") if name in present), "alpha"
    )


def _with_sources(result: Result) -> Iterator[Result]:
    """A result, after those that it rests on."""
    for source in result.sources:
        yield from _with_sources(source)
    yield result


def gather(results: Iterable[Results]) -> Contents:
    given = need(results, Result, "a bayes_sr function, such as fit or reference_points")
    everything = Group(
        "", list(dict.fromkeys(source for result in given for source in _with_sources(result)))
    )
    for profile in everything.profiles:
        if not any(points.estimate is profile.points.estimate for points in everything.of(ReferencePoints)):
            everything.results.append(profile.points)
    # Beside advice, a status is against the advised values, so that one page has one F_MSY.
    advised: dict[Result, Result] = {}
    for advice, status in product(everything.advice, everything.statuses):
        if status.estimate is advice.estimate and not status.advised and status not in advised:
            advised[status] = advice.status_at(status.now, status.threshold, status.proxies) or status
    found = list(dict.fromkeys(advised.get(result, result) for result in everything.results))
    groups: dict[str, Group] = {}
    shared = Group("")
    for result in found:
        name = result.one_stock
        if name is None:
            shared.results.append(result)
        else:
            groups.setdefault(name, Group(name)).results.append(result)
    # Given parameters that name no stock belong with the only stock that there is.
    if len(groups) == 2 and "stock" in groups and not groups["stock"].has_data:
        unnamed = groups.pop("stock")
        next(iter(groups.values())).results += unnamed.results
    return Contents(list(groups.values()), shared)
