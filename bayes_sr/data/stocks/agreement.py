"""Check a table against itself. Where it says a thing twice, the two show what its columns mean."""

import re
from collections.abc import Collection

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table

_CATCH = re.compile(
    r"catch|harv|fishery|landing|removal|broodstock|net|seine|troll|sport|comm|subsist", re.IGNORECASE
)
_SURPLUS = re.compile(r"yield|surplus|production|diff|\bnet\b", re.IGNORECASE)
_RATES = frozenset({"er", "u", "hr", "exploitation", "exploitationrate", "harvestrate", "totaler"})


def _mostly_equal(one: Array, other: Array, within: float = 0.005) -> bool:
    known = (one > 0) & (other > 0)
    return bool(known.sum() >= 3 and (np.abs(one - other) <= within * one)[known].mean() >= 0.8)


def same_years_run(table: Table, spawners: int, j: int, parts: Collection[int] = ()) -> str:
    """How column j follows from the spawners of its own row, if it does: it is then by year of return."""
    if table.keys[spawners] in headers.BIOMASS:
        return ""
    escaped = table.known(spawners)
    run = table.known(j)
    others = {
        i: table.known(i)
        for i, label in enumerate(table.labels)
        if i not in (spawners, j, *parts)
        and table.is_numeric(i)
        and table.keys[i] not in headers.YEAR
        and not _SURPLUS.search(label)
    }
    rates = [i for i in others if table.keys[i] in _RATES]
    with np.errstate(all="ignore"):
        for i in rates:
            rate = others[i] / (100 if np.nanmax(others[i], initial=0) > 1 else 1)
            if _mostly_equal(np.where(rate > 0.05, run, np.nan), escaped / (1 - rate), 0.02):
                return f"{table.names[spawners]!r} / (1 - {table.names[i]!r})"
        catches = [i for i in others if _CATCH.search(table.labels[i]) and i not in rates]
        between = [i for i in others if min(spawners, j) < i < max(spawners, j)]
        for columns in filter(None, (*([i] for i in others), catches, between)):
            taken = np.nansum([others[i] for i in columns], axis=0)
            if not (taken < 0).any() and _mostly_equal(
                np.where(taken > 0.02 * run, run, np.nan), escaped + taken
            ):
                return " + ".join(repr(table.names[i]) for i in (spawners, *columns))
    return ""


def settle_decimal(table: Table, total: int | None, parts: Collection[int]) -> None:
    """If only one decimal mark makes the parts add up to their total, take that one."""
    if total is None or not parts or not any(map(table.in_doubt, (total, *parts))):
        return
    sums = {mark: np.nansum([table.readings(j, mark) for j in parts], axis=0) for mark in ".,"}
    adding = [mark for mark in ".," if _mostly_equal(table.readings(total, mark), sums[mark], 1e-4)]
    if len(adding) == 1:
        table.decimal = adding[0]
        table.note(f"the decimal mark taken as {adding[0]!r}, with which the ages add up to the total")
