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
        problem["findings"], problem["regimes"] = _notes(problem.pop("notes"), str(columns["stock"][0])), {}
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
    saved["checks"], saved["said"] = None, _notes(saved.pop("notes", ()), None)
    if compared := saved.get("comparison"):
        caution = {"name": "weights", "severity": "caution", "stock": saved["stock"]}
        compared[2] = [caution | {"meaning": text} for text in compared[2]]


def _notes(texts: Iterable[str], stock: str | None) -> list[Json]:
    return [{"name": "reading", "severity": "note", "meaning": text, "stock": stock} for text in texts]


def _finding(old: Json, saved: Json) -> Json:
    # An average put the name of the member in front of the message.
    member = next((name for name in saved.get("members", ()) if old["message"].startswith(f"{name}: ")), None)
    said = {
        "meaning": old["message"].removeprefix(f"{member}: "),
        "fix": old["remedy"],
        "value": old["value"],
    }
    return {
        "name": old["name"],
        "severity": old["status"],
        "stock": saved.get("stock"),
        "curve": member,
    } | said


_STEPS = [_to_format_2]
