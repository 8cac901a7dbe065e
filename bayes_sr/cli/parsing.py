"""The values of flags that are more than one word or number."""

import re
import runpy
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from bayes_sr.computer.ledger import note_read
from bayes_sr.errors import InputError, unknown

if TYPE_CHECKING:
    from bayes_sr.curves.curve import Curve
    from bayes_sr.models.priors import PriorsLike
    from bayes_sr.simulation.harvest_rule import HarvestRule


def span(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,6})(?:\s*(?:[-–:,]|\.\.)\s*(\d{1,6}))?\s*", text)
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise typer.BadParameter(f"write the first and the last, as in 2004-2013 or 3-6, not {text!r}.")
    return int(found[1]), int(found[2] or found[1])


def count_or_span(text: str) -> int | tuple[int, int]:
    """So many of the last years, or a first and a last. Four digits are one year."""
    return int(text) if re.fullmatch(r"\s*\d{1,3}\s*", text) else span(text)


def biology_years(text: str) -> tuple[int, int] | str:
    return text if text in ("all", "recent") else span(text)


def productivity(text: str) -> tuple[int, int] | str:
    return text if text in ("recent", "mean") else span(text)


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def years(texts: list[str]) -> list[int]:
    """Years and spans of years, with commas between them."""
    try:
        spans = [span(piece) for text in texts for piece in text.split(",")]
    except typer.BadParameter as error:
        raise InputError(
            f"--exclude-years takes years such as 1987,1990-1993; got {' '.join(texts)!r}."
        ) from error
    return [year for first, last in spans for year in range(first, last + 1)]


def pairs(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """NAME=VALUE, repeated."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes NAME=VALUE, as in {example}; got {text!r}.")
        if name in found:
            raise InputError(f"{flag} names {name!r} twice. Keep one.")
        found[name] = value
    return found


def row_filter(texts: list[str] | None, flag: str) -> dict[str, list[str]] | None:
    """COLUMN=VALUE, repeated. Values for the same column are alternatives."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        for name, value in pairs([text], flag, "Label=Main").items():
            found.setdefault(name, []).append(value)
    return found or None


def numbers(texts: list[str] | None, flag: str, example: str) -> dict[str, Any]:
    """NAME=NUMBER, or NAME=NUMBER,NUMBER,... as a tuple."""
    found = {}
    for name, text in pairs(texts, flag, example).items():
        try:
            values = tuple(float(piece) for piece in re.split(r"[,:]", text.strip("()[]")))
        except ValueError as error:
            raise InputError(f"{flag} {name}= takes numbers, as in {example}; got {text!r}.") from error
        found[name] = values[0] if len(values) == 1 else values
    return found


def weights(text: str) -> str | tuple[float, ...]:
    """A method's name, or numbers."""
    own = any(character.isdigit() for character in text)
    return numbers([f"weights={text}"], "--weights", "0.5,0.5")["weights"] if own else text


def is_saved_prior(text: str) -> bool:
    return text.lower().endswith(".json")


def priors(texts: list[str] | None) -> "PriorsLike":
    """Ranges, fixed values and uniform priors, on top of a prior saved by a meta-analysis if one is named."""
    from bayes_sr.models.pooled_prior import PooledPrior

    files = [text for text in texts or () if is_saved_prior(text)]
    example = "alpha=20,200 or k=5000 or k=uniform:1000,50000"
    typed: dict[str, Any] = {}
    for name, text in pairs([text for text in texts or () if text not in files], "--prior", example).items():
        ends = re.fullmatch(r"(?i)uniform *[:(](.*)", text)
        typed |= numbers([f"{name}={ends[1] if ends else text}"], "--prior", example)
        if ends:
            typed[name] = _uniform(name, typed[name])
    if len(files) > 1:
        raise InputError("--prior takes only one saved prior.")
    if not files:
        return typed
    return PooledPrior.read(files[0]).replacing(typed)


def _uniform(name: str, ends: float | tuple[float, ...]) -> object:
    from scipy.stats import uniform

    from bayes_sr.models.distributions import as_data

    if not isinstance(ends, tuple) or len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"--prior {name}= needs the lowest and highest values, as in uniform:1000,50000.")
    return as_data(name, uniform(ends[0], ends[1] - ends[0]))


def is_own_curve(text: str) -> bool:
    return text.rpartition(":")[0].endswith(".py")


def curve(text: str) -> "str | Curve":
    """A curve's name, or FILE.py:NAME for a `Curve` declared in a file of the user's."""
    if not is_own_curve(text):
        return text
    path, _, name = text.rpartition(":")
    from bayes_sr.curves.curve import Curve

    if not Path(path).is_file():
        raise InputError(f"--curve {text}: there is no file {path}.")
    note_read(path)
    declared = {key: value for key, value in runpy.run_path(path).items() if isinstance(value, Curve)}
    if name not in declared:
        raise unknown(f"curve in {path}", name, declared)
    return declared[name]


def b_lim(text: str) -> str | float:
    return rule_or_ssb(
        text, "--b-lim", ["auto", "empirical", "breakpoint", "lowest", "stock_type", "adopted"]
    )


def rule_or_ssb(text: str, flag: str, rules: list[str]) -> str | float:
    if text in rules:
        return text
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{flag} takes {', '.join(rules)} or a positive number; got {text!r}.")


def scenarios(texts: list[str], flag: str) -> list[float | dict[int, float]]:
    """Each is one number, or YEAR=NUMBER,YEAR=NUMBER,..."""
    found: list[float | dict[int, float]] = []
    for text in texts:
        try:
            if "=" in text:
                by_year = pairs(text.split(","), flag, "2025=0.3,2026=0.2")
                found.append({int(year): float(value) for year, value in by_year.items()})
            else:
                found.append(float(text))
        except ValueError:
            raise InputError(
                f"{flag} takes a number, or one for each year, as in 2025=0.3,2026=0.2; got {text!r}."
            ) from None
    return found


def rules(texts: list[str]) -> "dict[str, HarvestRule]":
    """Each is NAME:SETTING=VALUE,SETTING=VALUE,... The name may be left out."""
    from bayes_sr.simulation.harvest_rule import HarvestRule

    example = "ices:f=0.3,trigger=60000,cutoff=20000,max_change=0.2,0.25"
    found = {}
    for position, text in enumerate(texts, 1):
        name, _, listed = text.rpartition(":")
        name = name.strip() or f"rule {position}"
        if name in found:
            raise InputError(f"--rule names {name!r} twice. Give each rule a name of its own.")
        # A comma before a number belongs to max_change.
        typed = pairs(re.split(r",(?=\s*[A-Za-z])", listed), "--rule", example)
        settings: dict[str, Any] = {}
        valid = [setting.name for setting in fields(HarvestRule)]
        for setting, value in typed.items():
            setting = setting.replace("-", "_")
            if setting not in valid:
                raise unknown("setting for --rule", setting, valid)
            if setting == "ramp":
                settings[setting] = value
            else:
                settings |= numbers([f"{setting}={value}"], "--rule", example)
        if "f" not in settings:
            raise InputError(f"--rule {text!r} needs a target F, as in {example}.")
        found[name] = HarvestRule(**settings)
    return found
