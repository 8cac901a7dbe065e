"""The parts of results as plain JSON and arrays, and back. docs/reference/saved-fits.md gives the format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import CURVES
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.data.stock_data import StockData
from bayes_sr.data.stocks.history import History
from bayes_sr.data.stocks.unfitted import Unfitted
from bayes_sr.data.units import Units
from bayes_sr.errors import InputError
from bayes_sr.findings import findings_json, json_findings
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import get_errors
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.priors import Prior, PriorLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.spec import ModelSpec
from bayes_sr.models.terms import term_from_json
from bayes_sr.results.labelled import labelled, labelled_by_year
from bayes_sr.storage.group import Datasets, Groups
from bayes_sr.storage.migrations import Json


def frame_json(frame: pd.DataFrame) -> list[list[object]]:
    """Columns as [name, values]. Numbers keep every digit; dates and the like become text."""

    def plain(value: object) -> object:
        if isinstance(value, bool | int | float | str):
            return value
        return None if pd.isna(value) else str(value)

    return [[str(name), [plain(value) for value in column.tolist()]] for name, column in frame.items()]


def json_frame(columns: Iterable[tuple[str, list]]) -> pd.DataFrame:
    return pd.DataFrame(dict(columns))


def priors_json(priors: Mapping[str, Prior]) -> Json:
    return {name: prior.to_json() for name, prior in priors.items()}


def json_priors(saved: Json) -> dict[str, Prior]:
    return {name: Prior.from_json(prior) for name, prior in saved.items()}


def _given_json(prior: PriorLike) -> object:
    return prior.to_json() if isinstance(prior, Prior) else np.asarray(prior).tolist()


def _json_given(saved: object) -> PriorLike:
    return Prior.from_json(saved) if isinstance(saved, dict) else saved


def _curve_json(curve: Curve) -> Json:
    is_built_in = CURVES.get(curve.name) is curve
    return {"name": curve.name, "fingerprint": None if is_built_in else curve.fingerprint}


def stock_json(stock: StockData) -> Json:
    return {
        "name": stock.name,
        "rows": frame_json(stock.rows),
        "lag": stock.lag,
        "units": stock.units,
        "history": stock.history and stock.history.to_json(),
        "unfitted": stock.unfitted.to_json(),
        "interval_columns": stock.interval_columns,
        "runs": stock.runs and frame_json(stock.runs.table),
        "own_points": stock.own_points and stock.own_points.to_json(),
        "findings": findings_json(stock.findings),
    }


def _json_stock(saved: Json) -> StockData:
    return StockData(
        saved["name"],
        json_frame(saved["rows"]),
        lag=saved["lag"],
        units=Units(*saved["units"]),
        history=saved["history"] and History.from_json(saved["history"]),
        unfitted=Unfitted.from_json(saved["unfitted"]),
        interval_columns=tuple(saved["interval_columns"]),
        runs=saved["runs"] and RunGrid(json_frame(saved["runs"])),
        own_points=OwnPoints.from_json(saved["own_points"]) if saved.get("own_points") else None,
        findings=json_findings(saved["findings"]),
    )


def spec_json(spec: ModelSpec) -> Json:
    return {
        "curve": _curve_json(spec.curve),
        "errors": spec.errors.name,
        "terms": [term.to_json() for term in spec.terms],
        "priors": {name: _given_json(prior) for name, prior in spec.priors.items()},
        "spr0": spec.spr0,
        "findings": findings_json(spec.findings),
    }


def pool_json(pool: Pool) -> Json:
    return {
        "model": spec_json(pool.spec),
        "problems": [problem_json(problem) for problem in pool.problems],
        "priors": priors_json(pool.priors),
        "traits": frame_json(pool.traits),
        "ways": dict(pool.ways),
        "groups": list(pool.groups),
        "centres": dict(pool.centres),
        "capacity_centres": dict(pool.capacity_centres),
        "spr0": None if pool.spr0 is None else pool.spr0.tolist(),
        "size": None if pool.size is None else pool.size.tolist(),
        "size_column": pool.size_column,
        "pool_findings": findings_json(pool.findings),
    }


def problem_json(problem: Problem) -> Json:
    return {
        "stock": stock_json(problem.stock),
        "model": spec_json(problem.spec),
        "priors": priors_json(problem.priors),
    }


def parts_json(stock: str, parts: Sequence[Draws]) -> tuple[Json, Groups]:
    described = []
    groups = {}
    for position, part in enumerate(parts):
        described.append(
            {
                "curve": _curve_json(part.curve),
                "errors": part.errors.name,
                "parameters": list(part.values),
                "states": list(part.states),
                "problem": part.problem and problem_json(part.problem),
            }
        )
        group = labelled(part.values, (1, len(part)))
        if part.problem:
            group |= labelled_by_year(part.states, (1, len(part)), part.problem.years)
        groups[f"part_{position}"] = group
    return {"stock": stock, "parts": described}, groups


class Decoder:
    """Rebuilds a result from one file's settings and groups."""

    def __init__(self, groups: Datasets, own_curves: Sequence[Curve], source: str) -> None:
        self.groups = groups
        self.own_curves = own_curves
        self.source = source

    def within(self, prefix: str) -> "Decoder":
        """For one of several results in a file."""
        groups = {name.removeprefix(prefix): g for name, g in self.groups.items() if name.startswith(prefix)}
        return Decoder(groups, self.own_curves, self.source)

    def curve(self, saved: Json) -> Curve:
        name = saved["name"]
        fingerprint = saved["fingerprint"]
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

    def spec(self, saved: Json) -> ModelSpec:
        spec = ModelSpec(
            self.curve(saved["curve"]),
            get_errors(saved["errors"]),
            priors={name: _json_given(prior) for name, prior in saved["priors"].items()},
            spr0=saved["spr0"],
            findings=json_findings(saved["findings"]),
        )
        return spec.with_terms([term_from_json(term) for term in saved["terms"]])

    def pool(self, saved: Json) -> Pool:
        problems = [self.problem(problem) for problem in saved["problems"]]
        return Pool(
            self.spec(saved["model"]),
            problems,
            json_priors(saved["priors"]),
            pd.DataFrame(dict(saved["traits"]), index=[problem.stock.name for problem in problems]),
            saved["ways"],
            saved["groups"],
            saved["centres"],
            spr0=None if saved["spr0"] is None else np.array(saved["spr0"]),
            size=None if saved["size"] is None else np.array(saved["size"]),
            size_column=saved["size_column"],
            findings=json_findings(saved["pool_findings"]),
            capacity_centres=saved.get("capacity_centres", {}),
        )

    def problem(self, saved: Json) -> Problem:
        return Problem(_json_stock(saved["stock"]), self.spec(saved["model"]), json_priors(saved["priors"]))

    def parts(self, saved: Json) -> Iterator[Draws]:
        for position, part in enumerate(saved["parts"]):
            group = self.groups[f"part_{position}"]
            yield Draws(
                self.curve(part["curve"]),
                {name: group[name].to_numpy().ravel() for name in part["parameters"]},
                get_errors(part["errors"]),
                part["problem"] and self.problem(part["problem"]),
                {name: group[name].to_numpy()[0] for name in part["states"]},
            )
