"""The result of `fit_each`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check, Finding, raised
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.result import UNITS_IN_DOUBT, UNTRUSTED, Result, settings_words
from bayes_sr.results.sampled import sampling_words
from bayes_sr.results.tables import COLUMNS
from bayes_sr.workflows.batch.jobs import TABLE_COLUMNS, Record
from bayes_sr.workflows.batch.stores import InFolder, InMemory, finding_rows
from bayes_sr.workflows.load import from_bytes
from bayes_sr.workflows.results_folder import FINDING_COLUMNS
from bayes_sr.workflows.steps.pipeline import Plan


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """Made by `fit_each`. With `out`, it reads its results from that folder when asked."""

    main_plot = "forest"
    lists_stocks = True

    stocks: Sequence[str]
    plan: Plan
    store: InMemory | InFolder
    reading: str
    """How the data were read."""
    fitted: int
    """How many results this run computed; the others were already in the folder."""
    run_findings: tuple[Finding, ...] = ()
    """Findings about the run as a whole."""
    units: Mapping[str, Units] = field(default_factory=dict)
    """Those that each stock's data state."""

    @property
    def curves(self) -> list[str]:
        return self.plan.names

    @property
    def seed(self) -> int:
        return self.plan.sampling.seed

    @property
    def title(self) -> str:
        return f"{len(self.stocks):,} stocks under {', '.join(self.curves)}"

    def records(self) -> Iterator[Record]:
        return (self.store.get(stock, curve) for stock in self.stocks for curve in self.curves)

    @property
    def ok(self) -> bool:
        """Whether every stock was fitted, and every fit can be trusted."""
        return all(record.ok for record in self.records())

    @property
    def failures(self) -> pd.DataFrame:
        """The stock, curve and reason of each fit that could not be made."""
        rows = [(r.stock, r.curve, r.error) for r in self.records() if r.error]
        return pd.DataFrame(rows, columns=["stock", "curve", "reason"])

    def summary(self) -> pd.DataFrame:
        """Medians and 95% intervals, with `ok` and the names of each fit's `findings`.

        A fit that could not be made has one row, of quantity "failed", with the reason in `findings`.
        """
        return pd.DataFrame(
            [row for record in self.records() for row in record.table_rows()], columns=TABLE_COLUMNS
        )

    def checks_by_stock(self) -> Iterator[Check]:
        yield Check(self.run_findings)
        for stock in self.stocks:
            yield Check.of(*(self.store.get(stock, curve).findings for curve in self.curves))

    def check(self) -> Check:
        """Every stock's findings but for those that passed. A fit that could not be made is a failure."""
        return Check.of(*self.checks_by_stock())

    @property
    def notes(self) -> Sequence[str]:
        return raised(self.run_findings)

    def findings(self) -> pd.DataFrame:
        """Every caution and failure, in words. One about a stock's input has no curve."""
        return pd.DataFrame(finding_rows(self.check()), columns=FINDING_COLUMNS)

    def fit(self, stock: str, curve: str | None = None) -> Estimate:
        """One stock's fit. `curve` may be left out if there is only one."""
        if curve is None and len(self.curves) == 1:
            (curve,) = self.curves
        if stock not in self.stocks:
            raise unknown("stock", stock, self.stocks)
        if curve is None or curve not in self.curves:
            raise unknown("curve", curve, self.curves)
        if error := self.store.get(stock, curve).error:
            raise InputError(f"{stock!r} has no {curve} fit. {error}")
        if isinstance(self.store, InFolder):
            return from_bytes(self.store.fit(stock, curve), f"The {curve} fit of {stock!r}", self.plan.curves)
        return need_estimate(self.store.get(stock, curve).fit)

    def tally(self) -> pd.DataFrame:
        """For each curve, how many fits are trusted, untrusted and failed, and how many have cautions."""
        counts = {
            curve: dict.fromkeys(["trusted", "untrusted", "failed", "with_cautions"], 0)
            for curve in self.curves
        }
        for record in self.records():
            if record.error:
                counts[record.curve]["failed"] += 1
            else:
                counts[record.curve]["trusted" if record.ok else "untrusted"] += 1
            counts[record.curve]["with_cautions"] += bool(Check(record.findings).cautions)
        return pd.DataFrame([{"curve": curve, **found} for curve, found in counts.items()])

    def shown(self) -> pd.DataFrame:
        return self.tally()

    @property
    def fitted_stocks(self) -> Sequence[str]:
        return self.stocks

    def fits_of(self, stock: str) -> Sequence[Estimate]:
        made = [curve.name for curve in self.plan.curves if not self.store.get(stock, curve.name).error]
        return [self.fit(stock, curve) for curve in made]

    @property
    def name(self) -> str:
        return self.title

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return self.units

    @property
    def how_made(self) -> str:
        plan = self.plan
        options = {
            "spr0": plan.model.spr0,
            **plan.conditions.to_json(),
            **plan.shares._asdict(),
            "average": plan.weights,
            "recent": plan.recent or None,
        }
        words = [f"Fitted {plan.model.description}", sampling_words(plan.sampling)]
        if chosen := settings_words(options):
            words.append(f"Settings: {chosen}.")
        if priors := settings_words({spec.curve.name: "; ".join(spec.prior_labels) for spec in plan.specs}):
            words.append(f"Given priors: {priors}; otherwise the defaults, which follow each stock's data.")
        else:
            words.append("Priors are the defaults, which follow each stock's data.")
        return " ".join(words)

    def overview_rows(self) -> pd.DataFrame:
        rows = []
        for record in self.records():
            warning = ""
            if record.error:
                warning = "FAILED"
            elif not record.ok:
                warning = UNTRUSTED
            elif any(finding.name == "units" for finding in record.findings):
                warning = UNITS_IN_DOUBT
            rows += [[*row, warning] for row in record.table_rows()]
        return pd.DataFrame(rows, columns=[*TABLE_COLUMNS, "warning"])[[*COLUMNS, "note", "warning"]]
