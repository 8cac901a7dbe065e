"""Results as plain JSON and arrays, and back. docs/saved-fits.md describes the format.

What is written here is a promise to users: a change needs a new format version and a migration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import CURVES
from bayes_sr.errors import InputError
from bayes_sr.inference.averaging import Average
from bayes_sr.inference.comparison import Comparison
from bayes_sr.inference.convergence import Attempt
from bayes_sr.inference.estimate import Draws, labelled
from bayes_sr.inference.findings import Finding
from bayes_sr.inference.fit import Fit
from bayes_sr.inference.given import GivenParameters
from bayes_sr.inference.meta import MetaFit
from bayes_sr.inference.mle import MaximumLikelihood
from bayes_sr.inference.profile import Optimum
from bayes_sr.inference.sampler import Sampling, Trace
from bayes_sr.models.error_models import get_errors
from bayes_sr.models.pool import Pool
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import Problem

Json = dict[str, Any]
Groups = dict[str, xr.Dataset]


def frame_json(frame: pd.DataFrame) -> list[list[Any]]:
    """Columns as [name, values]. Numbers keep every digit; dates and the like become text."""

    def plain(value: Any) -> Any:
        return (
            value if isinstance(value, bool | int | float | str) else None if pd.isna(value) else str(value)
        )

    return [[str(name), [plain(value) for value in column.tolist()]] for name, column in frame.items()]


def json_frame(columns: Any) -> pd.DataFrame:
    return pd.DataFrame(dict(columns))


def _priors(priors: Mapping[str, Prior]) -> Json:
    return {name: prior.to_json() for name, prior in priors.items()}


def _curve(curve: Curve) -> Json:
    own = CURVES.get(curve.name) is not curve
    return {"name": curve.name, "fingerprint": curve.fingerprint if own else None}


def _problem(problem: Problem) -> Json:
    return {
        "data": frame_json(problem.data),
        "curve": _curve(problem.curve),
        "errors": problem.errors.name,
        "priors": _priors(problem.priors),
        "centres": dict(problem.centres),
        "notes": list(problem.notes),
        "recruit_age": problem.recruit_age,
        "lowest": problem.lowest,
    }


def _sampled(result: Fit | MetaFit) -> Json:
    attempt = result.attempt
    return {
        "sampling": asdict(result.sampling),
        "sampling_used": asdict(attempt.sampling),
        "findings": [asdict(finding) for finding in attempt.findings],
        "mixing": {
            name: [np.asarray(values).tolist() for values in pair] for name, pair in attempt.mixing.items()
        },
        "versions": dict(result.versions),
    }


def _part(draws: Draws) -> Json:
    problem = _problem(draws.problem) if draws.problem else None
    return {
        "curve": _curve(draws.curve),
        "errors": draws.errors.name,
        "parameters": list(draws.values),
        "problem": problem,
    }


def encode(result: Any) -> tuple[Json, Groups]:
    if isinstance(result, Fit):
        return {
            "kind": "fit",
            "problem": _problem(result.problem),
            "pooled": result.pooled,
            **_sampled(result),
        }, result.groups()
    if isinstance(result, MetaFit):
        pool = result.pool
        settings = {
            "kind": "meta",
            "problems": [_problem(problem) for problem in pool.problems],
            "priors": _priors(pool.priors),
            "traits": frame_json(pool.traits),
            "groups": list(pool.groups),
            "centres": dict(pool.centres or {}),
            "spr0": None if pool.spr0 is None else pool.spr0.tolist(),
            "size": None if pool.size is None else pool.size.tolist(),
            "notes": list(pool.notes),
        }
        return settings | _sampled(result), result.groups()
    if isinstance(result, MaximumLikelihood):
        return {
            "kind": "mle",
            "problem": _problem(result.problem),
            "optimum": asdict(result.optimum),
            "versions": result.versions,
        }, {}
    groups = {f"part_{n}": labelled(part.values, (1, len(part))) for n, part in enumerate(result.parts)}
    settings = {"stock": result.stock, "parts": [_part(part) for part in result.parts]}
    if isinstance(result, GivenParameters):
        return settings | {"kind": "given", "chains": result.chains}, groups
    compared = result.comparison
    return settings | {
        "kind": "average",
        "members": list(result.members),
        "weights": dict(result.weights),
        "method": result.method,
        "from_draws": result.from_draws,
        "findings": [asdict(finding) for finding in result.findings],
        "comparison": compared
        and [frame_json(compared.table), frame_json(compared.pointwise), list(compared.cautions)],
    }, groups


class Decoder:
    """Rebuilds a result from one file's settings and groups."""

    def __init__(self, groups: Groups, own_curves: Sequence[Curve], source: str) -> None:
        self.groups, self.own_curves, self.source = groups, own_curves, source

    def curve(self, saved: Json) -> Curve:
        name, fingerprint = saved["name"], saved["fingerprint"]
        if fingerprint is None:
            return CURVES[name]
        candidates = [curve for curve in self.own_curves if curve.name == name]
        for curve in candidates:
            if len(curve.fingerprint) == len(fingerprint) and np.allclose(
                curve.fingerprint, fingerprint, 1e-9, 1e-9
            ):
                return curve
        cause = "but the formula passed now gives other values" if candidates else "and a file holds no code"
        raise InputError(
            f"{self.source} was fitted with a user's own curve, {name!r}, {cause}. "
            "Declare the curve as it was, and pass it: load(path, curves=[curve])."
        )

    def priors(self, saved: Json) -> dict[str, Prior]:
        return {name: Prior.from_json(prior) for name, prior in saved.items()}

    def problem(self, saved: Json) -> Problem:
        return Problem(
            json_frame(saved["data"]), self.curve(saved["curve"]), get_errors(saved["errors"]),
            self.priors(saved["priors"]), saved["centres"], tuple(saved["notes"]),
            saved["recruit_age"], saved["lowest"] and tuple(saved["lowest"]),
        )  # fmt: skip

    def sampled(self, saved: Json) -> Json:
        mixing = {
            name: (np.asarray(r_hat), np.asarray(ess)) for name, (r_hat, ess) in saved["mixing"].items()
        }
        values = {name: self.groups["posterior"][name].to_numpy().copy() for name in mixing}
        statistics = {str(name): v.to_numpy().copy() for name, v in self.groups["sample_stats"].items()}
        findings = tuple(Finding(**finding) for finding in saved["findings"])
        attempt = Attempt(Trace(values, statistics), Sampling(**saved["sampling_used"]), findings, mixing)
        return {
            "sampling": Sampling(**saved["sampling"]),
            "attempt": attempt,
            "versions": saved["versions"],
            "stored": self.groups,
        }

    def part(self, position: int, saved: Json) -> Draws:
        values = {
            name: self.groups[f"part_{position}"][name].to_numpy().ravel() for name in saved["parameters"]
        }
        problem = saved["problem"] and self.problem(saved["problem"])
        return Draws(self.curve(saved["curve"]), values, get_errors(saved["errors"]), problem)

    def result(self, saved: Json) -> Any:
        kind = saved["kind"]
        if kind == "fit":
            return Fit(self.problem(saved["problem"]), pooled=saved["pooled"], **self.sampled(saved))
        if kind == "meta":
            problems = [self.problem(problem) for problem in saved["problems"]]
            traits = pd.DataFrame(dict(saved["traits"]), index=[problem.stock for problem in problems])
            spr0, size = (None if saved[name] is None else np.array(saved[name]) for name in ("spr0", "size"))
            pool = Pool(
                problems,
                self.priors(saved["priors"]),
                traits,
                saved["groups"],
                saved["centres"],
                spr0,
                size,
                saved["notes"],
            )
            return MetaFit(pool, **self.sampled(saved))
        if kind == "mle":
            return MaximumLikelihood(
                self.problem(saved["problem"]), Optimum(**saved["optimum"]), saved["versions"]
            )
        parts = [self.part(position, part) for position, part in enumerate(saved["parts"])]
        if kind == "given":
            return GivenParameters(parts[0], saved["stock"], saved["chains"])
        compared = saved["comparison"]
        comparison = compared and Comparison(
            saved["stock"], json_frame(compared[0]), json_frame(compared[1]), saved["method"], compared[2]
        )
        findings = tuple(Finding(**finding) for finding in saved["findings"])
        members = dict(zip(saved["members"], parts, strict=True))
        return Average(
            saved["stock"],
            members,
            saved["weights"],
            saved["method"],
            findings,
            comparison,
            saved["from_draws"],
        )
