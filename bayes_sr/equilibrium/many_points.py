"""Reference points for all the stocks of a meta-analysis."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from bayes_sr.computer.late import xr
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.status import Status, latest_status
from bayes_sr.errors import unknown
from bayes_sr.findings import Check
from bayes_sr.results.result import Result, all_findings
from bayes_sr.results.tables import COLUMNS
from bayes_sr.words import listing


@dataclass(frozen=True, eq=False, repr=False)
class ManyPoints(Result):
    """Reference points by stock."""

    main_plot = "forest"
    lists_stocks = True

    by_stock: Mapping[str, ReferencePoints]

    def stock(self, name: str) -> ReferencePoints:
        if name not in self.by_stock:
            raise unknown("stock", name, self.by_stock)
        return self.by_stock[name]

    def __iter__(self) -> Iterator[ReferencePoints]:
        return iter(self.by_stock.values())

    @cached_property
    def draws(self) -> "xr.Dataset":
        """Every quantity over (stock, chain, draw)."""
        stocks = xr.DataArray(list(self.by_stock), dims="stock")
        each = [points.draws for points in self]
        return xr.concat(each, stocks, data_vars="all", combine_attrs="drop_conflicts")

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        return pd.concat([points.summary(prob) for points in self], ignore_index=True)

    def check(self) -> Check:
        """What was found in the input of every stock alike is listed once."""
        findings = all_findings(self)
        stocks_with = Counter(replace(finding, stock=None) for finding in findings if finding.curve is None)
        listed = []
        for finding in findings:
            of_all = replace(finding, stock=None)
            listed.append(of_all if stocks_with[of_all] == len(self.by_stock) else finding)
        return Check.of(listed)

    @property
    def title(self) -> str:
        return f"Reference points for {len(self.by_stock)} stocks"

    @property
    def notes(self) -> Sequence[str]:
        notes = list(dict.fromkeys(remark for points in self for remark in points.remarks))
        if flagged := [name for name, points in self.by_stock.items() if points.cautions]:
            notes.append(f"Caution: see stock(name).notes for {listing(flagged)}.")
        return notes

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return {name: points.units for name, points in self.by_stock.items()}

    def overview_rows(self) -> pd.DataFrame:
        return pd.concat([points.overview_rows() for points in self], ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class ManyStatus(Result):
    """Made by `status` from a meta-analysis's reference points: for each stock with fishing by year."""

    main_plot = "forest"
    lists_stocks = True

    points: ManyPoints
    by_stock: Mapping[str, Status]

    def stock(self, name: str) -> Status:
        if name not in self.by_stock:
            raise unknown("stock with a status", name, self.by_stock)
        return self.by_stock[name]

    @property
    def sources(self) -> Sequence[Result]:
        return [self.points]

    @property
    def title(self) -> str:
        return f"Status of {len(self.by_stock)} of {len(self.points.by_stock)} stocks"

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        return pd.concat([status.summary(prob) for status in self.by_stock.values()], ignore_index=True)

    def check(self) -> Check:
        own = [f for status in self.by_stock.values() for f in status.findings if f.name != "untrusted"]
        return Check.of(self.points.check(), own)

    def overview_rows(self) -> pd.DataFrame:
        each = [
            one.summary()[[*COLUMNS, "note"]].assign(warning=one.warning) for one in self.by_stock.values()
        ]
        return pd.concat(each, ignore_index=True)


def latest_of_each(points: ManyPoints) -> ManyStatus | None:
    """None if no stock lists its fishing by year."""
    found = {name: status for name, own in points.by_stock.items() if (status := latest_status(own))}
    return ManyStatus(points, found) if found else None
