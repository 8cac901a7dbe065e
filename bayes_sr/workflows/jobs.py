"""One stock's share of a batch: what a worker is sent, what it does, and what it sends back."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr._version import __version__
from bayes_sr.curves.curve import Curve
from bayes_sr.equilibrium.life_history import LifeHistory, unfished_spawners
from bayes_sr.equilibrium.points import stock_points
from bayes_sr.errors import InputError
from bayes_sr.inference.averaging import average
from bayes_sr.inference.estimate import Estimate
from bayes_sr.inference.fit import solve
from bayes_sr.inference.records import frame_json
from bayes_sr.inference.result import COLUMNS
from bayes_sr.inference.sampler import Sampling
from bayes_sr.inference.saved import from_bytes, to_bytes
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.specify import specify

AVERAGE = "average"
TABLE_COLUMNS = [*COLUMNS, "r_hat", "ess", "not_finite", "ok", "findings"]


@dataclass(frozen=True, eq=False)
class Settings:
    """What all of a batch's jobs share."""

    curves: Sequence[Curve]
    priors: Mapping[str, PriorsLike]
    """By curve."""
    model: Mapping[str, Any]
    sampling: Sampling
    points: Mapping[str, Any]
    weights: str | None
    """How to average the curves, if at all."""
    as_files: bool

    @property
    def names(self) -> list[str]:
        return [curve.name for curve in self.curves] + [AVERAGE] * (self.weights is not None)

    @cached_property
    def digests(self) -> dict[str, str]:
        """For each name, a digest of the settings that its results depend on."""
        shared = [__version__, self.model, self.sampling, self.points]
        found = {c.name: _digest([_declared(c), dict(self.priors[c.name]), shared]) for c in self.curves}
        return found | {AVERAGE: _digest([self.weights, sorted(found.values())])}


@dataclass(frozen=True, eq=False)
class Record:
    """What became of one stock under one curve."""

    stock: str
    curve: str
    rows: Sequence[Sequence[Any]] = ()
    """quantity, estimate, lower, upper, r_hat, ess, not_finite"""
    findings: Sequence[Sequence[str]] = ()
    """name, status and words of every finding that did not pass"""
    error: str = ""
    fit: Any = field(default=None, compare=False)
    """The fit, or the bytes of its file."""

    @property
    def ok(self) -> bool:
        return not self.error and all(status != "fail" for _, status, _ in self.findings)

    def table_rows(self) -> list[list[Any]]:
        words = self.error or "; ".join(dict.fromkeys(name for name, _, _ in self.findings))
        rows = self.rows or [["failed", *[np.nan] * 6]]
        return [[self.stock, self.curve, *row, self.ok, words] for row in rows]


@dataclass(frozen=True, eq=False)
class Job:
    stock: str
    data: pd.DataFrame
    life: LifeHistory | None
    settings: Settings
    wanted: Sequence[str] = ()
    earlier: Mapping[str, bytes] = field(default_factory=dict)
    """Finished fits that an average still needs."""
    cores: int | None = 1

    @cached_property
    def _own_digest(self) -> str:
        used = ["stock", "year", "spawners", "recruits", *self.settings.model["covariates"]]
        return _digest([frame_json(self.data.filter(used)), self.data.attrs["lags"], self.life])

    def key(self, name: str) -> str:
        """A digest of everything that this curve's result depends on."""
        return _digest([self._own_digest, self.settings.digests[name]])

    def failed(self, reason: str) -> list[Record]:
        return [Record(self.stock, name, error=reason) for name in self.wanted]


def _declared(curve: Curve) -> list[Any]:
    """What tells a curve from an earlier declaration of the same name."""
    kind = [curve.breakpoint, curve.sharp, curve.depensatory]
    return [np.round(curve.fingerprint, 8), dict(curve.shapes), list(curve.paper_names), kind]


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> Any:
    return (
        asdict(value) if is_dataclass(value) and not isinstance(value, type) else np.asarray(value).tolist()
    )


def _record(job: Job, estimate: Estimate) -> Record:
    frames = [estimate.summary()]
    findings: list[tuple[str, str, str]] = [
        (f.name, f.status, str(f)) for f in estimate.check() if f.status != "pass"
    ]
    if estimate.curve == AVERAGE:
        weight = frames[0]["quantity"] == "weight"
        frames[0].loc[weight, "quantity"] = "weight_" + frames[0]["curve"][weight]
    if job.life is not None:
        points = stock_points(estimate, job.life, **job.settings.points, warn=False)
        frames.append(points.summary())
        named = {name for name, _, _ in findings}
        findings += [(f.name, f.status, str(f)) for f in points.findings if f.name not in named]
    rows = [
        row
        for frame in frames
        for row in frame.reindex(columns=TABLE_COLUMNS[2:-2]).to_numpy(object).tolist()
    ]
    return Record(
        job.stock,
        estimate.curve,
        rows,
        findings,
        fit=to_bytes(estimate) if job.settings.as_files else estimate,
    )


def run(job: Job) -> list[Record]:
    """Fit the wanted curves. No error escapes, so that one stock cannot stop the rest."""
    settings, records = job.settings, []
    curves, fits = {curve.name: curve for curve in settings.curves}, {}
    model = dict(settings.model)
    if model["spr0"] is None and job.life is not None:
        model["spr0"] = unfished_spawners(job.life) * settings.points["scale"]
    for name in job.wanted:
        try:
            if name != AVERAGE:
                problem = specify(job.data, curves[name], priors=settings.priors[name], **model)
                fits[name] = solve(problem, settings.sampling, job.cores)
                records.append(_record(job, fits[name]))
                continue
            fits |= {n: from_bytes(content, n, settings.curves) for n, content in job.earlier.items()}
            if missing := [n for n in curves if n not in fits]:
                raise InputError(f"There is no average, because {' and '.join(missing)} could not be fitted.")
            records.append(_record(job, average(fits, str(settings.weights), warn=False, cores=job.cores)))
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            records.append(Record(job.stock, name, error=reason))
    return records
