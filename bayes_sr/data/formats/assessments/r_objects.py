"""Find the stocks and tables among R's objects, and name what else is there."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, count

import numpy as np
import pandas as pd

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.assessments.asap import asap_stock, is_asap
from bayes_sr.data.formats.assessments.assessed import Assessed
from bayes_sr.data.formats.assessments.bam import bam_stock, is_bam
from bayes_sr.data.formats.assessments.flr import is_stock
from bayes_sr.data.formats.assessments.flr_fits import is_flr_fit, stock_with_fit
from bayes_sr.data.formats.assessments.frasyr import frasyr_stock, is_frasyr
from bayes_sr.data.formats.assessments.sam import is_sam, sam_stock
from bayes_sr.data.formats.r.r_frames import as_frame
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError
from bayes_sr.words import listing

_FIT_READERS = ((is_sam, sam_stock), (is_asap, asap_stock), (is_bam, bam_stock), (is_frasyr, frasyr_stock))
_ANY = 'write.csv(data.frame(year = ..., SSB = ..., recruits = ...), "pairs.csv")'
_BY_CLASS = {
    # Its entries are the stocks' separate fits, from which the joint estimates differ.
    "msam": ("a joint SAM fit of several stocks", 'write.csv(summary(x), "summary.csv")'),
    "FLSAM": ("a SAM fit of FLSAM without its FLStock", 'saveRDS(stock + x, "stock.rds")'),
    "a4aFit": ("an a4a fit without its FLStock", 'saveRDS(stock + x, "stock.rds")'),
    "FLXSA": ("an XSA fit without its FLStock", 'saveRDS(stock + x, "stock.rds")'),
    "FLSR": (
        "an FLSR",
        "write.csv(data.frame(brood_year = dimnames(ssb(x))$year, spawners = c(ssb(x)), recruits = "
        'c(rec(x))), "pairs.csv")',
    ),
}
_BY_MEMBERS = {
    ("metadata", "genparms", "runopt"): ("the output of NOAA's VPA/ADAPT program", _ANY),
    # With one stock in one region, both versions of WHAM list the numbers at age 1 first.
    ("years", "years_full", "ages.lab", "rep"): (
        "a WHAM fit",
        "stopifnot(length(x$rep$NAA) == length(x$years_full) * length(x$ages.lab)); n <- seq_along(x$years); "
        "write.csv(data.frame(year = x$years, SSB = x$rep$SSB[n], recruits.age.1 = x$rep$NAA[n]), "
        '"pairs.csv")',
    ),
    ("SS_version",): (
        "Stock Synthesis output as r4ss holds it (its Report.sso can be read as it is)",
        'write.csv(x$recruit, "pairs.csv")',
    ),
}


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


def stocks_in(objects: Mapping[str, Value], stem: str) -> dict[str, Callable[[], Assessed]]:
    """For each FLStock and each fit of SAM, ASAP, BAM or frasyr, by name: the function that reads it."""
    found = [(name or stem, value) for name, value in _within(objects.items())]
    flr_fits = _distinct((name, value) for name, value in found if is_flr_fit(value))
    stocks = _distinct((name, value) for name, value in found if _is_assessment(value))
    if list(stocks) == ["fit"] and not is_stock(stocks["fit"]):  # SAM's scripts call every fit that.
        stocks = {stem: stocks["fit"]}
    return {name: partial(_read, stock, flr_fits) for name, stock in stocks.items()}


def _is_assessment(value: Value) -> bool:
    if is_stock(value):
        return not is_flr_fit(value)
    return "data.frame" not in value.words("class") and any(is_one(value) for is_one, _ in _FIT_READERS)


def _read(value: Value, flr_fits: Mapping[str, Value]) -> Assessed:
    if is_stock(value):
        return stock_with_fit(value, flr_fits)
    read = next(read for is_one, read in _FIT_READERS if is_one(value))
    with np.errstate(all="ignore"):
        return read(value)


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


def unreadable(objects: Mapping[str, Value], origin: str, as_text: bool) -> DataError:
    """Say what the file holds, and how to get a table from it."""
    for name, value in _within(objects.items()):
        if found := _known(value):
            what, export = found
            if name in objects and name:
                load = f"{'source' if as_text else 'load'}({json.dumps(origin)}); x <- `{name}`"
            else:
                load = _loading(objects, origin, as_text) + (
                    f"; x <- x[[{json.dumps(name)}]]" if name else ""
                )
            return DataError(
                f"{origin} holds {what}, which is not read as it is. In R, run {load}; {export}."
            )
    kinds = [_described(name, value) for name, value in objects.items()]
    return DataError(
        f"{origin} is R data with no FLStock, data frame, or fit of SAM, ASAP, BAM or frasyr in it, only "
        f"{listing(kinds) or 'nothing'}. In R, export a table with {_ANY}."
    )


def _loading(objects: Mapping[str, Value], origin: str, as_text: bool) -> str:
    """R code that puts the file's first object in x."""
    if as_text:
        return f"x <- dget({json.dumps(origin)})"
    if "" in objects:
        return f"x <- readRDS({json.dumps(origin)})"
    return f"x <- get(load({json.dumps(origin)})[1])"


def _described(name: str, value: Value) -> str:
    kind = ", ".join(value.words("class")) or "no class"
    if kind == "no class" and value.words("names"):
        kind = f"a list of {listing(value.words('names'), 4)}"
    return f"{name or 'one object'} ({kind})"
