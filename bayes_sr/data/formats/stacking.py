"""Several sheets, or several assessments' tables, as one table with a stock for each."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table

_RECRUIT_AGE = "RecruitmentAge"


class _Column(NamedTuple):
    match: str
    """Columns of different tables are joined if this is equal."""
    label: str
    cells: pd.Series


def _constant(table: Table, label: str, cell: object) -> _Column:
    return _Column(label, label, pd.Series(cell, index=range(len(table)), dtype=object))


def _of_assessment(table: Table) -> Iterator[_Column]:
    """The recruits' age and those of mean F may differ by stock, so they move from headers to columns."""
    for label, cells in zip(table.labels, table.columns, strict=True):
        if aged := re.match(r"(Recruits|Fbar)( age | )(\S+)", label):
            quantity, _, ages = aged.groups()
            yield _constant(table, "FAge" if quantity == "Fbar" else _RECRUIT_AGE, ages)
            label = label.replace(aged[0], quantity)
        yield _Column(label.split(" (")[0], label, cells)


def _roles(table: Table) -> dict[int, str]:
    """By position, what a sheet's columns hold, where their headers say."""
    ages = headers.return_ages(dict(enumerate(table.labels)))
    if len(ages) < 2:
        ages = {}
    roles = {j: "age " + re.sub(r"\D", "", table.labels[j]) for j in ages}
    recruits = [headers.RECRUITS, headers.TOTAL] if ages else [headers.RECRUITS]
    for role, kinds in {"year": [headers.YEAR], "spawners": [headers.SPAWNERS], "recruits": recruits}.items():
        found = [j for kind in kinds for j in table.having(kind) if j not in ages]
        found = [j for j in found if table.keys[j] not in headers.RARE] or found
        if len(found) == 1:
            roles[found[0]] = role
    if len(set(roles.values())) < len(roles):  # An age class is there twice, as counts and as shares.
        return {j: role for j, role in roles.items() if j not in ages}
    return roles


def _lag_of(table: Table) -> int | None:
    """As far as a sheet's headers state it."""
    columns = {role: j for j, role in _roles(table).items()}
    if "year" in columns and table.keys[columns["year"]] in headers.BROOD_YEAR:
        return 0
    return headers.parse(table.labels[columns["recruits"]]).age if "recruits" in columns else None


def _of_sheet(table: Table, lags: set[int | None]) -> Iterator[_Column]:
    """Where the sheets' `lags` differ, no header can speak for them all."""
    roles = _roles(table)
    for j, (label, cells) in enumerate(zip(table.labels, table.columns, strict=True)):
        if len(lags) > 1 and roles.get(j) == "year":
            label = "Year"
        if len(lags) > 1 and roles.get(j) == "recruits" and headers.parse(label).age is not None:
            label = "Recruits"
        yield _Column(roles.get(j, f"column {table.names[j].casefold()}"), label, cells)
    if len(lags) > 1 and any(lags) and not table.having(headers.RECRUIT_AGE):
        yield _constant(table, _RECRUIT_AGE, _lag_of(table))


def stacked(tables: Mapping[str, Table], origin: str, assessed: bool = False) -> Table:
    """One table under another, each as a stock. Columns that mean the same are joined."""
    lags = set(map(_lag_of, tables.values()))
    labels: dict[str, str] = {}
    frames = []
    for name, table in tables.items():
        naming = table.called(frozenset().union(*headers.STOCK))[:1]
        stocks = np.full(len(table), "", object)
        if naming and len(set(table.text(naming[0]))) > 1:
            stocks = table.text(naming[0])
        columns: dict[str, object] = {"stock": [f"{name} {stock}".strip() for stock in stocks]}
        for match, label, cells in _of_assessment(table) if assessed else _of_sheet(table, lags):
            if naming and cells is table.columns[naming[0]]:
                continue
            while match in columns:
                match += "*"
            columns[match] = cells.astype(object)
            first_label = labels.setdefault(match, label)
            units_differ = first_label.partition(" (")[2] != label.partition(" (")[2]
            if units_differ and not headers.parse(label).age:
                labels[match] = label.split(" (")[0]
        frames.append(pd.DataFrame(columns))
    whole = pd.concat(frames, ignore_index=True)
    first = next(iter(tables.values()))
    starts = np.cumsum([0, *map(len, tables.values())]).tolist()
    word = "stock" if assessed else "sheet"
    return Table(
        origin,
        first.stem,
        [labels.get(match, match) for match in whole.columns],
        [
            column.infer_objects() if first.from_frame else column.astype(object).where(column.notna(), "")
            for _, column in whole.items()
        ],
        [
            f"{word} {name!r}, {table.place(row)}"
            for name, table in tables.items()
            for row in range(len(table))
        ],
        "",
        decimal=first.decimal,
        broken={
            start + row: why
            for start, t in zip(starts, tables.values(), strict=False)
            for row, why in t.broken.items()
        },
        notes=[f"{name}: {note}" for name, table in tables.items() for note in table.notes][:20],
        findings=[finding for table in tables.values() for finding in table.findings],
        from_frame=first.from_frame,
        numbers_at_age={name: own for table in tables.values() for name, own in table.numbers_at_age.items()},
    )
