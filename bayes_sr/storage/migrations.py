"""Bring the settings of an older file to today's format."""

import re
from collections.abc import Iterable
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]


def migrated(settings: Json, version: int) -> Json:
    for step in _STEPS[version - 1 :]:
        step(settings)
    return settings


def _to_format_2(saved: Json) -> None:
    """Notes and cautions, which were text, become findings; the checks of the data are made again."""
    problems = [saved.get("problem"), *saved.get("problems", ())]
    for problem in filter(None, problems + [part["problem"] for part in saved.get("parts", ())]):
        columns = dict(problem["data"])
        problem["findings"] = _notes(problem.pop("notes"), str(columns["stock"][0]))
        problem["regimes"] = {}
        problem |= {"drift_years": [], "history": None, "inexact": False, "runs": None}
        # A regime was known only by its column's name.
        if (
            "regime" in problem["centres"]
            and set(step := columns["regime"]) == {0, 1}
            and step == sorted(step)
        ):
            problem["regimes"] = {"regime": columns["year"][step.index(1)]}
        # The lowest spawners could be those of an excluded year.
        asked = " ".join(
            note["meaning"] for note in problem["findings"] if note["meaning"].startswith("Excluded")
        )
        if problem["lowest"] and str(problem["lowest"][0]) in re.findall(r"\d+", asked):
            problem["lowest"] = None
    saved["findings"] = [_finding(old, saved) for old in saved.get("findings", ())]
    saved["checks"] = None
    saved["said"] = _notes(saved.pop("notes", ()), None)
    if compared := saved.get("comparison"):
        caution = {"name": "weights", "severity": "caution", "stock": saved["stock"]}
        compared[2] = [caution | {"meaning": text} for text in compared[2]]


def _notes(texts: Iterable[str], stock: str | None) -> list[Json]:
    return [{"name": "reading", "severity": "note", "meaning": text, "stock": stock} for text in texts]


def _finding(old: Json, saved: Json) -> Json:
    # An average put the name of the member in front of the message.
    member = next((name for name in saved.get("members", ()) if old["message"].startswith(f"{name}: ")), None)
    return {
        "name": old["name"],
        "severity": old["status"],
        "meaning": old["message"].removeprefix(f"{member}: "),
        "fix": old["remedy"],
        "value": old["value"],
        "stock": saved.get("stock"),
        "curve": member,
    }


def _to_format_3(saved: Json) -> None:
    """A problem's flags become a stock's data and a model's terms, and options become conditions."""
    for estimate in saved.get("estimates", ()):
        _to_format_3(estimate)
    if saved.get("problem"):
        saved["problem"] = _problem_3(saved["problem"])
    for part in saved.get("parts", ()):
        part.setdefault("states", [])
        if part["problem"]:
            if part["problem"]["drift_years"]:
                part["states"].append("walk")
            part["problem"] = _problem_3(part["problem"])
    if saved["kind"] == "meta":
        saved["problems"] = [_problem_3(problem) for problem in saved["problems"]]
        saved["model"] = saved["problems"][0]["model"]  # Every stock had the same.
        saved["pool_findings"] = saved.pop("said")
        saved.setdefault("size_column", None)
        saved["ways"] = {
            "alpha": "nested" if saved["groups"] else "all",
            "k": "own" if saved["size"] is None else "all",
            "sigma": "all",
        }
        if "rho" in saved["problems"][0]["priors"]:
            saved["ways"]["rho"] = "own"
    if saved["kind"] in ("fit", "runs"):
        saved["borrowed"] = ["alpha", "sigma"] if saved["pooled"] else []
    if saved["kind"] == "given":
        saved |= {"source": "", "findings": []}
    if saved["kind"] == "assessment":
        _assessment_3(saved)


_ABOUT_THE_MODEL = {
    "unused_intervals",
    "spawners_cv",
    "no_contrast",
    "even_years",
    "mean_steepness",
    "no_size",
    "size",
}


def _problem_3(old: Json) -> Json:
    columns = dict(old["data"])
    # A steepness was kept only as the slope that it gave.
    given = {
        name: prior["low"] if prior["low"] == prior["high"] else [prior["low"], prior["high"]]
        for name, prior in old["priors"].items()
        if prior["given"]
    }
    stock = {
        "name": str(columns["stock"][0]),
        "rows": [[name, values] for name, values in old["data"] if name not in old["regimes"]],
        "lag": old["recruit_age"],
        "units": old.get("units", []),
        "history": old["history"],
        "unfitted": _unfitted_3(old, columns["year"]),
        "interval_columns": [],
        "runs": old["runs"],
        "findings": [finding for finding in old["findings"] if finding["name"] not in _ABOUT_THE_MODEL],
    }
    model = {
        "curve": old["curve"],
        "errors": old["errors"],
        "terms": _terms_3(old, columns),
        "priors": given,
        "spr0": None,
        "findings": [finding for finding in old["findings"] if finding["name"] in _ABOUT_THE_MODEL],
    }
    return {"stock": stock, "model": model, "priors": old["priors"]}


def _terms_3(old: Json, columns: Json) -> list[Json]:
    residuals: Json = {"kind": "ar1" if "rho" in old["priors"] else "independent"}
    if old["drift_years"]:
        residuals = {"kind": "random_walk", "centred_on": old["drift_years"]}
    effects = []
    for name, centre in old["centres"].items():
        effect = {"kind": "covariate", "name": name, "centre": centre}
        if name in old["regimes"]:
            effect |= {"kind": "regime", "year": old["regimes"][name]}
        effects.append(effect)
    observation: Json = {"kind": "run_years" if old["runs"] else "exact"}
    if old["inexact"]:
        cvs = {"years": columns["year"], "cvs": columns["spawners_cv"]}
        observation = {"kind": "noisy_spawners", "given": "spawners_cv", **cvs}
    return [residuals, *effects, observation]


def _unfitted_3(old: Json, fitted_years: list[int]) -> Json:
    """The lowest spawners were kept apart from the unpaired ones. Now they follow from those."""
    unpaired = dict(old.get("unpaired", ()))
    excluded = dict(old.get("excluded", ()))
    exclude_years = list(excluded)
    if old["lowest"] and not old["runs"]:
        year, lowest = old["lowest"]
        if year not in fitted_years:
            unpaired[year] = lowest
        exclude_years += [other for other, spawners in unpaired.items() if spawners < lowest]
    return {
        "unpaired": list(unpaired.items()),
        "excluded": list(excluded.items()),
        "exclude_years": exclude_years,
    }


def _assessment_3(saved: Json) -> None:
    options = saved.pop("options")
    covariates = options["covariates"] or {}
    productivity = covariates.pop("(productivity)", None)
    saved["conditions"] = {
        "covariates": covariates,
        "productivity": productivity,
        "recruitment": options["recruitment"],
        "scale": options["scale"],
    }
    saved["shares"] = {name: options.get(name, []) for name in ("spr", "biomass")}
    if saved["life"]:  # Its values were already scaled.
        saved["life"]["scale"] = options["scale"]


def _to_format_4(saved: Json) -> None:
    """An age schedule gets a record, from the years that it averages and any last numbers at age."""
    life = saved.get("life")
    if not life or "survival" in life:
        return
    values = life["yearly"] or {name: [by_age] for name, by_age in life["mean"].items()}
    unknown = [[None] * len(by_age) for by_age in values["m"]]
    numbers = None
    if start := life.pop("start", None):
        numbers = {"years": [start[0]], "values": [start[1]], "not_estimated": []}
    life["record"] = {
        "years": life["years"] if life["yearly"] else [],
        "values": values,
        "fished": [True] * len(unknown),
        "f": unknown,
        "z": unknown,
        "numbers": numbers,
    }


_STEPS = [_to_format_2, _to_format_3, _to_format_4]
