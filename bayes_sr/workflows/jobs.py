"""One stock's share of a batch: what a worker is sent, what it does, and what it sends back."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass

import numpy as np
import pandas as pd

from bayes_sr._version import __version__
from bayes_sr.data.attached import findings_of
from bayes_sr.data.units import units_in
from bayes_sr.equilibrium.life_history import LifeHistory, life_findings, life_json
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.status import latest_status
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.specify import names
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.records import frame_json
from bayes_sr.results.result import COLUMNS, all_findings
from bayes_sr.storage.archive import pack
from bayes_sr.workflows.load import from_bytes
from bayes_sr.workflows.pipeline import AVERAGE, Pipeline, Plan

TABLE_COLUMNS = [*COLUMNS, "r_hat", "ess", "not_finite", "ok", "findings", "note"]


@dataclass(frozen=True, eq=False)
class Record:
    """What became of one stock under one curve."""

    stock: str
    curve: str
    rows: Sequence[Sequence[object]] = ()
    """quantity, estimate, lower, upper, r_hat, ess, not_finite, note"""
    findings: tuple[Finding, ...] = ()
    """All but those that passed."""
    fit: Estimate | bytes | None = None
    """The fit, or the bytes of its file."""

    @classmethod
    def failed(cls, stock: str, curve: str, reason: str) -> "Record":
        return cls(stock, curve, findings=(Finding("failed", "fail", "", reason, stock=stock, curve=curve),))

    @property
    def error(self) -> str:
        """Why the fit could not be made; empty if it was."""
        return "" if self.rows else self.findings[0].message

    @property
    def ok(self) -> bool:
        return Check(self.findings).ok

    def table_rows(self) -> list[list[object]]:
        words = self.error or "; ".join(dict.fromkeys(f.name for f in self.findings if f.status != "pass"))
        rows = self.rows or [["failed", *[np.nan] * 6, ""]]
        return [[self.stock, self.curve, *row[:-1], self.ok, words, row[-1]] for row in rows]


@dataclass(frozen=True, eq=False)
class Job:
    stock: str
    data: pd.DataFrame
    life: LifeHistory | None
    plan: Plan
    keys: Mapping[str, str]
    """For each of the plan's names, a digest of all that its result depends on; empty if none is saved."""
    wanted: Sequence[str] = ()
    earlier: Mapping[str, bytes] = field(default_factory=dict)
    """Finished fits that an average still needs."""
    cores: int | None = 1

    def failed(self, reason: str) -> list[Record]:
        return [Record.failed(self.stock, name, reason) for name in self.wanted]


def plan_digests(plan: Plan) -> dict[str, str]:
    """For each name, a digest of the settings that its results depend on."""
    shared, found = [__version__, plan.model, plan.sampling, plan.points], {}
    for c in plan.curves:
        declared = [
            np.round(c.fingerprint, 8),
            dict(c.shapes),
            list(c.paper_names),
            c.breakpoint,
            c.sharp,
            c.depensatory,
        ]
        found[c.name] = digest(
            [declared, dict(plan.priors[c.name]), getattr(plan.given, "per_size", None), shared]
        )
    return found | {AVERAGE: digest([plan.weights, list(found.values())])}


def stock_digest(plan: Plan, data: pd.DataFrame, life: LifeHistory | None) -> str:
    """Of the numbers and of the doubts about them, but not of words such as a file's name."""
    used = ["stock", "year", "spawners", "recruits", *names(plan.model.get("covariates"))]
    if plan.model.get("spawners_cv") or isinstance(plan.given, PooledPrior):  # Any column may be used.
        used = list(data.columns)
    said = [*findings_of(data), *(life_findings(life, "") if life else ())]
    doubts = [(finding.name, finding.years) for finding in said if finding.status != "pass"]
    return digest(
        [
            frame_json(data.filter(used)),
            data.attrs["lags"],
            data.attrs["history"],
            units_in(data),
            life and life_json(life) | {"findings": []},
            doubts,
        ]
    )


def digest(content: object) -> str:
    def plain(value: object) -> object:
        return (
            asdict(value)
            if is_dataclass(value) and not isinstance(value, type)
            else np.asarray(value).tolist()
        )

    return hashlib.sha256(json.dumps(content, sort_keys=True, default=plain).encode()).hexdigest()


def _record(job: Job, estimate: Estimate, points: ReferencePoints | None) -> Record:
    results = [result for result in (estimate, points, latest_status(points)) if result]
    frames = [result.summary() for result in results]
    weight = frames[0]["quantity"] == "weight"
    frames[0].loc[weight, "quantity"] = "weight_" + frames[0]["curve"][weight]
    rows = [
        row
        for f in frames
        for row in f.reindex(columns=[*TABLE_COLUMNS[2:-3], "note"]).to_numpy(object).tolist()
    ]
    findings = tuple(finding for finding in all_findings(results[-1:]) if finding.severity != "pass")
    return Record(
        job.stock, estimate.curve, rows, findings, pack(*estimate.encode()) if job.keys else estimate
    )


def run(job: Job) -> list[Record]:
    """Do the wanted steps. No error escapes, so that one stock cannot stop the rest."""
    pipeline, records = Pipeline(job.plan, job.data, job.life, job.cores), list[Record]()
    for name in job.wanted:
        try:
            if name == AVERAGE:
                pipeline.fits.update(
                    {n: from_bytes(content, n, job.plan.curves) for n, content in job.earlier.items()}
                )
                if missing := [curve.name for curve in job.plan.curves if curve.name not in pipeline.fits]:
                    raise InputError(
                        f"There is no average, because {' and '.join(missing)} could not be fitted."
                    )
            records.append(_record(job, *pipeline.step(name)))
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            records.append(Record.failed(job.stock, name, reason))
    return records
