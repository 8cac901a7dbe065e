"""FLR keeps a model's results in an object of their own, which `stock + fit` puts into the FLStock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_sr.data.formats.assessments.assessed import Assessed
from bayes_sr.data.formats.assessments.flr import flr_stock
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.data.kinds import READING
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

_RESULTS = ("stock.n", "harvest")
UNUSED_FIT = Kind("unused_fit", "A fit in the file is not used", reach=1)


def _has_values(value: Value, slot: str) -> bool:
    content = value.attributes.get(slot, Value(None)).content
    return isinstance(content, np.ndarray) and content.dtype != object and bool(np.isfinite(content).any())


def is_flr_fit(value: Value) -> bool:
    """It has results but no biology. A fit of FLSAM has the slots of a stock, but leaves those empty."""
    if "FLStock" in value.words("class") or _has_values(value, "stock.wt"):
        return False
    return all(_has_values(value, slot) for slot in _RESULTS)


def stock_with_fit(stock: Value, fits: Mapping[str, Value]) -> Assessed:
    """An FLStock. If it has no results, it takes those of the one fit that was saved with it."""
    if not fits:
        return flr_stock(stock)
    names = listing(map(repr, fits))
    remedy = 'In R, join the right fit to its stock, with saveRDS(stock + fit, "stock.rds").'
    if any(_has_values(stock, slot) for slot in _RESULTS):
        own = flr_stock(stock)
        if any(_same_numbers(stock, fit) for fit in fits.values()):
            return own
        meaning = f": the stock's own numbers and F are used, and not the different ones of the fit {names}."
        return _with_finding(own, UNUSED_FIT.finding(meaning, fix=remedy))
    if len(fits) > 1:
        raise DataError(f"the stock has no results, and there are several fits: {names}. {remedy}")
    [fit] = fits.values()
    if any(_labels(fit, slot) != _labels(stock, "stock.wt") for slot in _RESULTS):
        raise DataError(f"the stock has no results, and the fit {names} has other ages or years. {remedy}")
    joined = Value(None, stock.attributes | {slot: fit.attributes[slot] for slot in _RESULTS})
    meaning = f": the stock has no results, so its numbers and F are taken from the fit {names}."
    return _with_finding(flr_stock(joined), READING.finding(meaning))


def _labels(value: Value, slot: str) -> list[list[str]]:
    """A slot's ages and years."""
    labels = value.attributes[slot].attributes.get("dimnames", Value(None))
    axes = [axis.content for _, axis in labels.members()][:2]
    return [list(map(str, axis)) for axis in axes if isinstance(axis, np.ndarray)]


def _same_numbers(stock: Value, fit: Value) -> bool:
    """In the first years, as the stock may end before the fit does."""
    if not _has_values(stock, "stock.n"):
        return False
    ours = stock.attributes["stock.n"].content
    theirs = fit.attributes["stock.n"].content
    shared = min(len(ours), len(theirs))
    return bool(np.allclose(ours[:shared], theirs[:shared], equal_nan=True))


def _with_finding(stock: Assessed, finding: Finding) -> Assessed:
    return replace(stock, findings=stock.findings | {"stocks": [finding, *stock.findings["stocks"]]})
