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
_AGE_LIKE = re.compile(r"\d|age|jack|adult|grilse|sw\b|one|two|three|four|five|six|seven", re.IGNORECASE)
_MOST_AGE_CLASSES = 40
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


def total_runs(table: Table, spawners: int, names: frozenset[str] = headers.RUN) -> list[int]:
    """The columns that may hold each year's whole run: they have such a name, and include its spawners."""
    escaped = table.known(spawners)
    found = []
    for j in table.having(names):
        run = table.known(j)
        both = (run > 0) & (escaped > 0)
        if j != spawners and both.any() and (run >= 0.995 * escaped)[both].mean() > 0.9:
            found.append(j)
    return found


def ages_that_add_up(table: Table, total: int, taken: Collection[int]) -> dict[int, int]:
    """Age classes under headers of any spelling: neighbouring columns whose sum is the `total`.

    The ages serve only to tell which broods are complete, so their order is what matters.
    """
    columns = [
        j
        for j, label in enumerate(table.labels)
        if j != total and j not in taken and _AGE_LIKE.search(label) and table.is_numeric(j)
    ][:_MOST_AGE_CLASSES]
    values = np.nan_to_num([table.known(j) for j in columns])
    totals = table.known(total)
    for length in range(len(columns), 1, -1):
        for first in range(len(columns) - length + 1):
            if _mostly_equal(totals, values[first : first + length].sum(axis=0), 0.001):
                return _ages_in_order({j: table.labels[j] for j in columns[first : first + length]})
    return {}


def _ages_in_order(labels: dict[int, str]) -> dict[int, int]:
    """By the number in each header, or else a year apart from left to right."""
    numbers = {j: re.sub(r"^\D*|\D*$", "", label) for j, label in labels.items()}
    ages = headers.return_ages(numbers)
    if len(ages) == len(labels):
        return ages
    return {j: age for age, j in enumerate(labels, 1)}


def settle_decimal(table: Table, total: int | None, parts: Collection[int]) -> None:
    """If only one decimal mark makes the parts add up to their total, take that one."""
    if total is None or not parts or not any(map(table.in_doubt, (total, *parts))):
        return
    sums = {mark: np.nansum([table.readings(j, mark) for j in parts], axis=0) for mark in ".,"}
    adding = [mark for mark in ".," if _mostly_equal(table.readings(total, mark), sums[mark], 1e-4)]
    if len(adding) == 1:
        table.decimal = adding[0]
        table.note(f"the decimal mark taken as {adding[0]!r}, with which the ages add up to the total")
