"""Find the stocks and tables among R's objects, and name what else is there."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count

import pandas as pd

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.flr import is_stock
from bayes_sr.data.formats.r_values import Value, as_frame
from bayes_sr.errors import DataError
from bayes_sr.words import listing

_SAM = (
    "a SAM fit",
    'write.csv(summary(fit), "summary.csv") with the package stockassessment; for the life history too, '
    'saveRDS(FLfse::SAM2FLStock(fit), "stock.rds")',
)
_ASAP = (
    "an ASAP fit",
    "write.csv(data.frame(year = x$parms$styr:x$parms$endyr, SSB = x$SSB, recruits_age_1 = x$N.age[, 1]), "
    '"summary.csv")',
)
_BY_CLASS = {
    "sam": _SAM,
    "FLSAM": ("a SAM fit of FLSAM", 'saveRDS(stock + x, "stock.rds")'),
    "a4aFit": ("an a4a fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLXSA": ("an XSA fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLSR": (
        "an FLSR",
        "write.csv(data.frame(brood_year = dimnames(ssb(x))$year, spawners = c(ssb(x)), recruits = "
        'c(rec(x))), "pairs.csv")',
    ),
}
_BY_MEMBERS = {
    ("SSB", "N.age"): _ASAP,
    ("sdrep", "pl", "conf"): _SAM,
    ("SS_version",): (
        "Stock Synthesis output as r4ss holds it (its Report.sso can be read as it is)",
        'write.csv(x$recruit, "pairs.csv")',
    ),
}
_ANY = 'write.csv(data.frame(year = ..., SSB = ..., recruits = ...), "pairs.csv")'


def _within(objects: Iterable[tuple[str, Value]], depth: int = 0) -> Iterator[tuple[str, Value]]:
    """The objects, and the entries of any plain lists among them."""
    for name, value in objects:
        yield name, value
        if (
            depth < 3
            and not is_stock(value)
            and "data.frame" not in value.words("class")
            and not _known(value)
        ):
            entries = (
                (label or "".join(entry.words("name")).strip() or f"{name} {n}".strip(), entry)
                for n, (label, entry) in enumerate(value.members(), 1)
            )
            yield from _within(entries, depth + 1)


def _distinct(found: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    named: dict[str, Value] = {}
    for name, value in found:
        name = headers.plain(name)
        candidates = chain([name], (f"{name} ({i})" for i in count(2)))
        unused = next(candidate for candidate in candidates if candidate not in named)
        named[unused] = value
    return named


def stocks_in(objects: Mapping[str, Value], stem: str) -> dict[str, Value]:
    return _distinct((name or stem, value) for name, value in _within(objects.items()) if is_stock(value))


def frames_in(objects: Mapping[str, Value], stem: str) -> dict[str, pd.DataFrame]:
    found = _distinct(
        (n or stem, value) for n, value in _within(objects.items()) if "data.frame" in value.words("class")
    )
    frames = {name: as_frame(value) for name, value in found.items()}
    return {name: frame for name, frame in frames.items() if not frame.empty}


def _known(value: Value) -> tuple[str, str] | None:
    """If it is a kind of fit that we recognise but cannot read: its name, and the R code to export it."""
    by_class = (
        found
        for start, found in _BY_CLASS.items()
        if any(c == start or c.startswith(f"{start}S") for c in value.words("class"))
    )
    by_members = (found for names, found in _BY_MEMBERS.items() if set(names) <= set(value.words("names")))
    return next(chain(by_class, by_members), None)


def unreadable(objects: Mapping[str, Value], origin: str) -> DataError:
    """Say what the file holds, and how to get a table from it."""
    load = (
        f"x <- readRDS({json.dumps(origin)})" if "" in objects else f"x <- get(load({json.dumps(origin)})[1])"
    )
    for _, value in _within(objects.items()):
        if found := _known(value):
            return DataError(
                f"{origin} holds {found[0]}, which is not read as it is. In R, run {load}; "
                f"{found[1].replace('(fit)', '(x)')}."
            )
    kinds = [
        f"{name or 'one object'} ({', '.join(value.words('class')) or 'no class'})"
        for name, value in objects.items()
    ]
    return DataError(
        f"{origin} is R data with no FLStock or data frame in it, only {listing(kinds) or 'nothing'}. In R, "
        f"export a table with {_ANY}."
    )


def refuse_dumps(text: str, origin: str) -> None:
    """R can also write an object as code, which is never run here."""
    if re.search(r"\A(?:\s*#.*\n)*\s*(?:[\w.]+\s*<-\s*)?(?:structure\(\s*)?list\(", text[:20_000]):
        what, line = _ASAP if re.search(r"ASAP|N\.age", text) else ("an object", _ANY)
        raise DataError(
            f"{origin} is {what} written as R code, which is not read as it is. "
            f"In R, run x <- dget({json.dumps(origin)}); {line}."
        )
