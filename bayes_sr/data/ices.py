"""The export of the ICES Stock Assessment Graphs database."""

import numpy as np

from bayes_sr.data.checks import Rows
from bayes_sr.data.headers import folded
from bayes_sr.data.tables import Table
from bayes_sr.errors import caution, listing


def is_export(table: Table) -> bool:
    keys = set(table.keys)
    named = keys & {"fishstock", "stockkeylabel"} and keys & {"purpose", "assessmentkey", "recruitmentage"}
    return bool(named) and "recruitment" in keys and bool(keys & {"stocksize", "ssb"})


def _text(table: Table, key: str) -> np.ndarray | None:
    found = table.having({key})
    return table.text(found[0]) if found else None


def mend(table: Table, rows: Rows, needed: list[int]) -> None:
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
    if stocks := sorted({rows.name(row) for row in sound if rows.live[row]}):
        caution(
            f"{table.origin}: the rows of {listing(stocks)} have too many cells, from an unquoted comma. "
            "Their spawners and recruits come before it and are used; columns after 'Published' are blank."
        )


def keep_advice(table: Table, rows: Rows) -> None:
    """Keep the rows of each stock's latest assessment for advice."""
    # A broken row's purpose cannot be trusted, so it stays, to be reported.
    broken = table.broken_rows()
    if (purpose := _text(table, "purpose")) is not None:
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


def remark(table: Table, rows: Rows, lag_given: bool) -> None:
    """Caution about series that are not quite what their columns' names say."""
    everything = np.ones(len(table), bool)
    if (size := _text(table, "stocksizedescription")) is not None:
        odd = [
            f"{rows.name(row)} ({size[row]})"
            for row in rows.first_of_each(everything)
            if size[row] and size[row].lower() != "ssb" and "spawning" not in size[row].lower()
        ]
        if odd:
            caution(f"{table.origin}: StockSize is not described as SSB for {listing(odd)}.")
    if (unit := _text(table, "recruitmentdescription")) is not None and not lag_given:
        rings = [
            rows.name(row)
            for row in rows.first_of_each(everything)
            if {"wr", "ring", "rings"} & set(unit[row].lower().replace("-", " ").split())
        ]
        if rings:
            caution(
                f"{table.origin}: recruits of {listing(rings)} are aged in winter rings. For autumn spawners "
                "the lag is one more than RecruitmentAge; if so, read the stock alone with --lag (lag=)."
            )
