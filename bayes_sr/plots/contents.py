"""Sort any mix of results by stock and by kind."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import UnionType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.data.units import Units
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.mixed_points import MixedPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import YieldProfile
from bayes_sr.plots.naming import Named, Results, estimate_of, labels, need, warning
from bayes_sr.plots.quantities import units_of
from bayes_sr.results.average import Average
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate, OfEstimate
from bayes_sr.results.meta_fit import ALL_STOCKS, MetaFit
from bayes_sr.results.result import COLUMNS, Result
from bayes_sr.workflows.fit_each import Batch
from bayes_sr.workflows.refits import Refits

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
        return sorted(self.of(Estimate), key=lambda estimate: isinstance(estimate, Average))

    @property
    def points(self) -> list[ReferencePoints]:
        """In the order of their estimates."""
        return sorted(self.of(ReferencePoints), key=lambda points: self.estimates.index(points.estimate))

    @cached_property
    def leads(self) -> list[ReferencePoints]:
        """Those that stand for the rest: a mixture of runs, or else the average, or else all of one kind."""
        found = next(iter(self.by_pressure()), [])
        mixed: list[ReferencePoints] = [points for points in found if isinstance(points, MixedPoints)]
        return mixed or [points for points in found if isinstance(points.estimate, Average)] or found

    @property
    def units(self) -> Units:
        return units_of((self.leads or self.estimates)[0]) if self.estimates else Units()

    def label(self, result: Named) -> str:
        among: Sequence[Named] = self.points if result in self.points else self.estimates
        return labels(among)[among.index(result if result in among else estimate_of(result))]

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
        return [*self.shared.of(MetaFit | ManyPoints | Batch), *brief]

    @cached_property
    def rows(self) -> pd.DataFrame:
        return stock_rows(self.many)

    @cached_property
    def units(self) -> dict[str, Units]:
        """Those of each stock in the overview."""
        found = {group.name: group.units for group in self.in_brief}
        for result in self.shared.results:
            if isinstance(result, Batch):
                found |= result.units
            elif isinstance(result, MetaFit):
                found |= {problem.stock: problem.stated for problem in result.pool.problems}
            elif isinstance(result, ManyPoints):
                found |= {points.estimate.stock: units_of(points) for points in result}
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
        count = len({*self.rows["stock"], *(group.name for group in self.stocks)})
        return f"{'Meta-analysis of ' if self.shared.of(MetaFit) else ''}{count:,} stock{'s' * (count != 1)}"


_SUMMARIES: "WeakKeyDictionary[Result, pd.DataFrame]" = WeakKeyDictionary()


def summary_of(result: Result) -> pd.DataFrame:
    """Its summary, made once however many sentences and tables draw on it."""
    if result not in _SUMMARIES:
        _SUMMARIES[result] = result.summary()
    return _SUMMARIES[result]


def stock_rows(results: Sequence[Result]) -> pd.DataFrame:
    """The summaries' rows that describe a stock, each with the `warning` that must go with it."""
    frames = []
    for result in results:
        if isinstance(result, ManyPoints):
            frames.append(stock_rows(list(result)))
            continue
        frame = summary_of(result)
        if isinstance(result, Batch):
            doubted = {(f.stock, f.curve) for f in result.check() if f.name == "units"}
            fits = zip(frame["stock"], frame["curve"], strict=True)
            units = ["UNITS IN DOUBT" if fit in doubted else "" for fit in fits]
            words: ArrayLike = np.where(frame["ok"], units, "NOT TO BE TRUSTED")
            words = np.where(frame["quantity"] == "failed", "FAILED", words)
        elif isinstance(result, MetaFit):
            frame = frame[(frame["stock"] != ALL_STOCKS) & (frame["quantity"] != "group_log_alpha")]
            if any(isinstance(other, ManyPoints) for other in results):
                frame = frame[frame["quantity"] != "steepness"]  # The reference points have it too.
            words = "" if result.check().ok else "NOT TO BE TRUSTED"
        else:
            frame = frame[frame["quantity"] != "weight"]
            assert isinstance(result, Named)
            words = warning(result)
            if not words and "arbitrarily" in getattr(getattr(result, "estimate", result), "verdict", ""):
                words = "k not determined"
        frames.append(frame[[*COLUMNS, "note"]].assign(warning=words))
    return pd.concat(frames, ignore_index=True)


def main_quantity(rows: pd.DataFrame) -> str:
    present = set(rows["quantity"])
    return next((name for name in ("f_msy", "u_msy", "alpha_spr0") if name in present), "alpha")


def _with_sources(result: Result) -> Iterator[Result]:
    """A result, after those that it rests on."""
    for source in result.sources:
        yield from _with_sources(source)
    yield result


def _stock(result: Result) -> str | None:
    if isinstance(result, Refits):
        return str(result.rows["stock"].iloc[0])
    if isinstance(result, OfEstimate):
        return result.estimate.stock
    return result.stock if isinstance(result, Estimate | Comparison) else None


def gather(results: Iterable[Results]) -> Contents:
    given = need(results, Result, "a bayes_sr function, such as fit or reference_points")
    found = list(dict.fromkeys(source for result in given for source in _with_sources(result)))
    for profile in [result for result in found if isinstance(result, YieldProfile)]:
        if not any(isinstance(r, ReferencePoints) and r.estimate is profile.points.estimate for r in found):
            found.append(profile.points)
    groups: dict[str, Group] = {}
    shared = Group("")
    for result in found:
        name = _stock(result)
        (shared if name is None else groups.setdefault(name, Group(name))).results.append(result)
    # Given parameters that name no stock belong with the only stock that there is.
    if (
        len(groups) == 2
        and "stock" in groups
        and not any(e.parts[0].problem for e in groups["stock"].estimates)
    ):
        unnamed = groups.pop("stock")
        next(iter(groups.values())).results += unnamed.results
    return Contents(list(groups.values()), shared)
