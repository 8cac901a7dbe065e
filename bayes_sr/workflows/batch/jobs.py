"""One stock's share of a batch: what a worker is sent, what it does, and what it sends back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.status import latest_status
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding
from bayes_sr.markup import for_the_caller
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.result import FAILED, Result, all_findings
from bayes_sr.results.tables import COLUMNS
from bayes_sr.storage.archive import pack
from bayes_sr.workflows.load import from_bytes
from bayes_sr.workflows.steps.pipeline import AVERAGE, Pipeline, Plan

_RECORD_COLUMNS = ["quantity", "estimate", "lower", "upper", "r_hat", "ess", "not_finite", "note"]
TABLE_COLUMNS = [*COLUMNS, "r_hat", "ess", "not_finite", "ok", "findings", "note"]


@dataclass(frozen=True, eq=False)
class Record:
    """What became of one stock under one curve."""

    stock: str
    curve: str
    rows: Sequence[Sequence[object]] = ()
    """Under `_RECORD_COLUMNS`."""
    findings: tuple[Finding, ...] = ()
    """All but those that passed."""
    fit: Estimate | bytes | None = None
    """The fit, or the bytes of its file."""

    @classmethod
    def failed(cls, stock: str, curve: str, reason: str) -> "Record":
        return cls(stock, curve, findings=(FAILED.finding(seen=reason, stock=stock, curve=curve),))

    @property
    def error(self) -> str:
        """Why the fit could not be made; empty if it was."""
        return "" if self.rows else for_the_caller(self.findings[0].seen)

    @property
    def ok(self) -> bool:
        return Check(self.findings).ok

    def table_rows(self) -> list[list[object]]:
        words = self.error or "; ".join(dict.fromkeys(f.name for f in self.findings if f.status != "pass"))
        rows = self.rows or [["failed", *[np.nan] * 6, ""]]
        return [[self.stock, self.curve, *row[:-1], self.ok, words, row[-1]] for row in rows]


@dataclass(frozen=True, eq=False)
class Job:
    stock: StockData
    life: LifeHistory | None
    plan: Plan
    keys: Mapping[str, str]
    """For each of the plan's names, a digest of all that its result depends on; empty if none is saved."""
    wanted: Sequence[str] = ()
    earlier: Mapping[str, bytes] = field(default_factory=dict)
    """Finished fits that an average still needs."""
    cores: int | None = 1

    def failed(self, reason: str) -> list[Record]:
        return [Record.failed(self.stock.name, name, reason) for name in self.wanted]


def _record(job: Job, estimate: Estimate, points: ReferencePoints | None, recent: Recent | None) -> Record:
    further: list[Result] = [result for result in (points, latest_status(points)) if result]
    beside: list[Result] = [recent] if recent else []
    rows = []
    for frame in (estimate.rows_under_own_curve(), *(result.summary() for result in further + beside)):
        rows += frame.reindex(columns=_RECORD_COLUMNS).to_numpy(object).tolist()
    last = further[-1] if further else estimate  # It has the findings of all that it rests on.
    findings = tuple(finding for finding in all_findings([last, *beside]) if finding.severity != "pass")
    return Record(
        job.stock.name, estimate.curve, rows, findings, pack(*estimate.encode()) if job.keys else estimate
    )


def run(job: Job) -> list[Record]:
    """Do the wanted steps. No error escapes, so that one stock cannot stop the rest."""
    pipeline = Pipeline(job.plan, job.stock, job.life, job.cores)
    records = []
    for name in job.wanted:
        try:
            if name == AVERAGE:
                for curve, content in job.earlier.items():
                    pipeline.fits[curve] = from_bytes(content, curve, job.plan.curves)
                if missing := [curve.name for curve in job.plan.curves if curve.name not in pipeline.fits]:
                    raise InputError(
                        f"There is no average, because {' and '.join(missing)} could not be fitted."
                    )
            estimate, points = pipeline.step(name)
            recent = pipeline.recent(estimate, points) if name in job.plan.final_names else None
            records.append(_record(job, estimate, points, recent))
        except Exception as error:
            reason = error.marked if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            records.append(Record.failed(job.stock.name, name, reason))
    return records
