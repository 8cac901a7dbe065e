"""The export of the ICES Stock Assessment Graphs database."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_sr.data.formats.headers import folded
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.data.stocks.history import History
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Kind
from bayes_sr.words import listing

_POINTS = {
    "fmsy": "f_msy",
    "blim": "b_lim",
    "bpa": "b_pa",
    "msybtrigger": "b_trigger",
    "fpa": "f_pa",
    "flim": "f_lim",
}
UNQUOTED_COMMA = Kind("unquoted_comma", "An unquoted comma", reach=0.1, effect=ASSUMED, action=CHECK_THE_FILE)
NOT_SSB = Kind("not_ssb", "Stock size may not be SSB", reach=0.8, effect=ASSUMED, action=CHECK_THE_FILE)


def is_export(table: Table) -> bool:
    keys = set(table.keys)
    named = keys & {"fishstock", "stockkeylabel"} and keys & {"purpose", "assessmentkey", "recruitmentage"}
    return bool(named) and "recruitment" in keys and bool(keys & {"stocksize", "ssb"})


def _text(table: Table, key: str) -> np.ndarray | None:
    found = table.having({key})
    return table.text(found[0]) if found else None


def rescue_broken_rows(table: Table, rows: Rows, needed: list[int]) -> None:
    """Rescue rows whose unquoted comma comes after every column that is needed.

    The export does not quote its free text. If `Published` still holds True or False, nothing before it
    has moved.
    """
    found = table.having({"published"})
    if not table.broken or not found or max(needed) > found[0]:
        return
    published = table.text(found[0])
    sound = [row for row in table.broken if published[row].lower() in ("true", "false")]
    for j in range(found[0] + 1, len(table.columns)):
        table.blank(j, sound)
    for row in sound:
        del table.broken[row]
    meaning = (
        "some rows have too many cells, from an unquoted comma. Their spawners and recruits come before it "
        "and are used; columns after 'Published' are blank:"
    )
    for row in rows.first_of_each(np.isin(np.arange(len(table)), sound)):
        _caution(rows, row, UNQUOTED_COMMA, meaning)


def _caution(rows: Rows, row: int, kind: Kind, meaning: str, detail: str = "") -> None:
    stock = rows.name(row)
    finding = kind.finding(f"{rows.origin}: {meaning}", f"{stock}{detail}.", stock=stock)
    rows.findings.append(finding)


def keep_advice(table: Table, rows: Rows) -> None:
    """Keep the rows of each stock's latest assessment for advice."""
    # A broken row's purpose cannot be trusted, so it stays, to be reported.
    broken = table.broken_rows()
    purpose = _text(table, "purpose")
    if purpose is not None:
        advice = np.array([folded(word) == "advice" for word in purpose]) | broken
        none = ~np.isin(rows.codes, rows.codes[advice])
        rows.refuse(none, lambda i: f"the stock has no rows whose Purpose is Advice, only {purpose[i]!r}.")
        if (rows.live & ~advice).any():
            table.note(f"Advice rows only ({(rows.live & ~advice).sum():,} others left out)")
        rows.live &= advice
    if found := table.having({"assessmentyear"}):
        year = np.where(rows.live & ~broken, table.numbers(found[0])[0], np.nan)
        latest = np.full(len(rows.names), np.nan)
        np.fmax.at(latest, rows.codes, year)
        older = year < latest[rows.codes]
        if stocks := [rows.name(row) for row in rows.first_of_each(older)]:
            table.note(f"only the latest assessment of {listing(stocks)}")
        rows.live &= ~older


def remark(table: Table, rows: Rows) -> None:
    """Caution about a stock size that is not SSB."""
    size = _text(table, "stocksizedescription")
    for row in rows.first_of_each(rows.live):
        if size is not None and size[row] and not re.search(r"\bssb\b|spawn|mature", size[row].lower()):
            _caution(rows, row, NOT_SSB, "StockSize is not described as SSB for", f" ({size[row]})")


def adopted_points(table: Table, rows: Rows, histories: Mapping[str, History]) -> dict[str, OwnPoints]:
    """By stock, the reference points that an export or an XML file states."""
    labels = [folded(label) for label in table.labels]
    if "stocksize" not in labels:
        return {}
    columns = {name: table.known(labels.index(key)) for key, name in _POINTS.items() if key in labels}
    found = {}
    for row in rows.first_of_each(rows.live):
        values = {name: float(column[row]) for name, column in columns.items() if column[row] > 0}
        if not values:
            continue
        own = OwnPoints("the ICES file", values)
        if history := histories.get(rows.name(row)):
            other_kind = {"f": "", "u": "a harvest rate"}.get(history.kind, history.kind)
            own = replace(own, fbar=None if other_kind else history.fbar, f_basis=other_kind)
            fished = np.flatnonzero(history.f > 0)
            if len(fished) and "f_msy" in values:
                ratio = float(history.f[fished[-1]] / values["f_msy"])
                own = replace(own, f_ratio=(int(history.years[fished[-1]]), ratio))
        found[rows.name(row)] = own
    return found
