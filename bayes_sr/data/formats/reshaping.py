"""Tables made from tables: some of the rows, and long ones made wide."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Flags, Positions
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import check_shape
from bayes_sr.data.formats.numbers import MISSING, readings
from bayes_sr.data.formats.table import Table
from bayes_sr.errors import DataError, InputError
from bayes_sr.words import counted, listing

Missing: TypeAlias = float | str | Sequence[float | str] | None
Where: TypeAlias = Mapping[str, object] | None
VALUES = frozenset(
    {"value", "values", "data", "datavalue", "tsvalue", "estimate", "val", "count", "number", "amount"}
)


def _several(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _equal(table: Table, j: int, wanted: object) -> Flags:
    """Flags for the rows whose column j has a wanted value: as text, whatever its case, or as a number."""
    words = pd.Series(table.text(j)).str.casefold()
    found = np.zeros(len(table), bool)
    for value in _several(wanted):
        number = readings(value)[0]
        found |= (words == headers.plain(str(value)).casefold()).to_numpy()
        if number is not None and table.is_numeric(j):
            found |= table.known(j) == number
    return found


def filtered(table: Table, missing: Missing, where: Where) -> Table:
    """With the user's codes for missing values blanked, and only the rows that they asked for."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"`where` must map columns to values, as in {{'Label': 'Main'}}; got {where!r}.")
    for name, wanted in (where or {}).items():
        j = table.named(name, "<where=>")
        kept = _equal(table, j, wanted)
        if not kept.any():
            raise DataError(
                f"{table.origin}: no row has {wanted!r} in {table.names[j]!r} (<where=>). It holds "
                f"{listing(map(repr, pd.unique(table.text(j))))}."
            )
        table.note(
            f"only the {counted(int(kept.sum()), 'row')} where {table.names[j]!r} is "
            f"{listing(_several(wanted))}"
        )
        # A broken row's cells may have moved, so it stays, to be reported.
        table = table.only(kept | table.broken_rows())
    if missing is not None:
        stocks = table.called(frozenset().union(*headers.STOCK))
        count = 0
        for j in range(len(table.labels)):
            if j in stocks:
                continue
            rows = np.flatnonzero(_equal(table, j, missing))
            if len(rows):
                table.blank(j, rows.tolist())
                count += len(rows)
        table.note(f"{counted(count, 'cell')} of {listing(_several(missing))} taken as missing")
    return table


def with_column(table: Table, label: str, cells: ArrayLike) -> Table:
    return replace(
        table, labels=[*table.labels, label], columns=[*table.columns, pd.Series(cells, dtype=object)]
    )


def _groups(table: Table, columns: Iterable[int]) -> Positions:
    """Rows that agree in these columns get one number, counted from 0 in their order."""
    codes = np.zeros(len(table), np.intp)
    for j in columns:
        column_codes, kinds = pd.factorize(table.text(j))
        codes = pd.factorize(codes * len(kinds) + column_codes)[0]
    return codes


def telling_apart(table: Table, keys: Sequence[int], others: Iterable[int]) -> list[int]:
    """As few of the other columns as make every row's keys distinct, or as nearly so as they can."""
    found: list[int] = []
    rows = _groups(table, keys).max() + 1
    kinds = {j: len(set(table.text(j))) for j in others if j not in keys}
    labels = [
        j
        for j in sorted(kinds, key=table.is_numeric)
        if kinds[j] <= max(4, len(table) // (10 if table.is_numeric(j) else 2))
    ]
    while rows < len(table) and labels:
        counts = [_groups(table, [*keys, *found, j]).max() + 1 for j in labels]
        if max(counts) == rows:
            break
        found = [*found, labels.pop(int(np.argmax(counts)))]
        rows = max(counts)
    return found


def widened(
    table: Table, keys: Sequence[int], names: np.ndarray, value: int, carried: Sequence[int] = ()
) -> Table:
    """A row for each of the keys' values, and a column of `value` for each of the names.

    A column is `carried` if it has one value for those keys.
    """
    table.refuse_broken()
    group = _groups(table, keys)
    column, labels = pd.factorize(names)
    repeated = pd.Series(group * len(labels) + column).duplicated().to_numpy()
    if repeated.any():
        row = int(repeated.argmax())
        same = ", ".join(f"{table.names[j]} {table.text(j)[row]}" for j in keys)
        raise DataError(
            f"{table.origin}, {table.place(row)}: {names[row]!r} is given twice for {same}. Keep one, or "
            "choose rows with <where=>."
        )
    check_shape(table.origin, int(group.max()) + 1, len(labels))
    first = np.unique(group, return_index=True)[1]
    grid = np.full((len(first), len(labels)), np.nan if table.from_frame else "", object)
    grid[group, column] = table.columns[value].to_numpy(object)
    kept = [table.columns[j].iloc[first].reset_index(drop=True) for j in keys]
    for j in carried:
        given = np.flatnonzero(~table.is_missing(j))
        cells = table.columns[j].iloc[given].groupby(group[given]).first().reindex(range(len(first)))
        kept.append(cells if table.from_frame else cells.where(cells.notna(), ""))
    return replace(
        table,
        labels=[*(table.labels[j] for j in (*keys, *carried)), *map(str, labels)],
        columns=[
            *kept,
            *(
                pd.Series(cells).infer_objects() if table.from_frame else pd.Series(cells, dtype=object)
                for cells in grid.T
            ),
        ],
        lines=[f"{table.place(row)} or one that goes with it" for row in first.tolist()],
        unit="",
    )


def spelt_alike(words: np.ndarray) -> np.ndarray:
    """With words that differ only in case, spacing or punctuation all in their commonest spelling."""
    usual = {headers.folded(word): word for word in pd.Series(words).value_counts().index[::-1]}
    codes, kinds = pd.factorize(words)
    return np.array([usual[headers.folded(word)] for word in kinds], object)[codes]


def by_name(table: Table, keys: Sequence[int], is_table: Callable[[list[str]], bool]) -> Table:
    """A long table, in which one column names a quantity and another holds its value, made wide.

    is_table: whether these names would make the headers of the table that is wanted.
    """
    words = [j for j in range(len(table.labels)) if j not in keys and not table.is_numeric(j)]
    distinct = {j: list(pd.unique(table.text(j))) for j in words}
    named = [j for j in words if len(distinct[j]) < 500 and is_table(distinct[j])]
    numeric = [j for j in range(len(table.labels)) if j not in keys and table.is_numeric(j)]
    values = [j for j in numeric if headers.folded(table.labels[j]) in VALUES]
    values = values or [j for j in numeric if table.keys[j] not in headers.YEAR]
    if not named or len(values) != 1:
        return table
    names = spelt_alike(table.text(named[0]))
    units = table.called(frozenset({"units"}))
    if units:
        names = np.array(
            [
                f"{n} ({u})" if u.lower() not in MISSING else n
                for n, u in zip(names, table.text(units[0]), strict=True)
            ],
            object,
        )
    others = [j for j in range(len(table.labels)) if j not in (named[0], values[0], *units)]
    keys = [*keys, *telling_apart(table, [*keys, named[0]], others)]
    table.note(
        f"a long table, with each {table.names[named[0]]!r} made a column of {table.names[values[0]]!r}"
    )
    if lost := [table.names[j] for j in others if j not in keys]:
        table.note(f"columns not used: {listing(map(repr, lost))}")
    return widened(table, keys, names, values[0])


def in_any_row(table: Table, keys: Sequence[int], flags: Flags) -> Flags:
    """For each row, whether any row with the same keys is flagged."""
    groups = _groups(table, keys)
    return np.isin(groups, groups[flags])


def has_one_value(table: Table, keys: Sequence[int], j: int) -> bool:
    """Whether column j is the same wherever it is given for the same keys."""
    given = ~table.is_missing(j)
    return len(set(_groups(table, keys)[given])) == len(set(_groups(table, [*keys, j])[given]))


def repeats(table: Table, keys: Sequence[int]) -> bool:
    """Whether any two rows agree in all these columns."""
    return bool(_groups(table, keys).max() + 1 < len(table))
