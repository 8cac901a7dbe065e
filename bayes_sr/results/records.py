"""The parts of results as plain JSON and arrays, and back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import CURVES
from bayes_sr.data.stocks.history import History
from bayes_sr.data.units import Units
from bayes_sr.errors import InputError
from bayes_sr.findings import findings_json, json_findings
from bayes_sr.models.draws import Draws, flat_walk, labelled, labelled_states, labelled_walk
from bayes_sr.models.error_models import get_errors
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import Problem
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.migrations import Json


def frame_json(frame: pd.DataFrame) -> list[list[object]]:
    """Columns as [name, values]. Numbers keep every digit; dates and the like become text."""

    def plain(value: object) -> object:
        return (
            value if isinstance(value, bool | int | float | str) else None if pd.isna(value) else str(value)
        )

    return [[str(name), [plain(value) for value in column.tolist()]] for name, column in frame.items()]


def json_frame(columns: Iterable[tuple[str, list]]) -> pd.DataFrame:
    return pd.DataFrame(dict(columns))


def priors_json(priors: Mapping[str, Prior]) -> Json:
    return {name: prior.to_json() for name, prior in priors.items()}


def _curve(curve: Curve) -> Json:
    own = CURVES.get(curve.name) is not curve
    return {"name": curve.name, "fingerprint": curve.fingerprint if own else None}


def problem_json(problem: Problem) -> Json:
    return {
        "data": frame_json(problem.data),
        "curve": _curve(problem.curve),
        "errors": problem.errors.name,
        "priors": priors_json(problem.priors),
        "centres": dict(problem.centres),
        "findings": findings_json(problem.findings),
        "recruit_age": problem.recruit_age,
        "lowest": problem.lowest,
        "excluded": list(problem.excluded.items()),
        "unpaired": list(problem.unpaired.items()),
        "regimes": dict(problem.regimes),
        "drift_years": problem.drift_years,
        "inexact": problem.inexact,
        "units": problem.stated,
        "runs": None if problem.runs is None else frame_json(problem.runs),
        "history": problem.history and problem.history.to_json(),
    }


def parts_json(stock: str, parts: Sequence[Draws]) -> tuple[Json, Groups]:
    described = [
        {"curve": _curve(p.curve), "errors": p.errors.name, "parameters": list(p.values)}
        | {"states": list(p.states), "problem": p.problem and problem_json(p.problem)}
        for p in parts
    ]
    groups = {
        f"part_{n}": labelled(part.values, (1, len(part)))
        .merge(labelled_walk(part, (1, len(part))))
        .merge(labelled_states(part))
        for n, part in enumerate(parts)
    }
    return {"stock": stock, "parts": described}, groups


class Decoder:
    """Rebuilds a result from one file's settings and groups."""

    def __init__(self, groups: Groups, own_curves: Sequence[Curve], source: str) -> None:
        self.groups, self.own_curves, self.source = groups, own_curves, source

    def within(self, prefix: str) -> "Decoder":
        """For one of several results in a file."""
        groups = {name.removeprefix(prefix): g for name, g in self.groups.items() if name.startswith(prefix)}
        return Decoder(groups, self.own_curves, self.source)

    def curve(self, saved: Json) -> Curve:
        name, fingerprint = saved["name"], saved["fingerprint"]
        if fingerprint is None:
            return CURVES[name]
        candidates = [curve for curve in self.own_curves if curve.name == name]
        for curve in candidates:
            # A file of format 1 holds only the start of the fingerprint.
            start = curve.fingerprint[: len(fingerprint)]
            if len(start) == len(fingerprint) and np.allclose(start, fingerprint, 1e-9, 1e-9):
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
            self.priors(saved["priors"]), saved["centres"], json_findings(saved["findings"]),
            saved["recruit_age"], saved["lowest"] and tuple(saved["lowest"]), saved["regimes"],
            tuple(saved["drift_years"]), saved["history"] and History.from_json(saved["history"]),
            saved["inexact"], saved["runs"] and json_frame(saved["runs"]), Units(*saved.get("units", ())),
            dict(saved.get("excluded", ())), dict(saved.get("unpaired", ())),
        )  # fmt: skip

    def parts(self, saved: Json) -> Iterator[Draws]:
        for position, part in enumerate(saved["parts"]):
            group = self.groups[f"part_{position}"]
            values = {name: group[name].to_numpy().ravel() for name in part["parameters"]}
            problem = part["problem"] and self.problem(part["problem"])
            yield Draws(
                self.curve(part["curve"]),
                values,
                get_errors(part["errors"]),
                problem,
                flat_walk(group, problem),
                {name: group[name].to_numpy()[0] for name in part.get("states", ())},
            )
