"""From a file or a DataFrame to a `Table`: bytes, then rows of cells, then the table among them."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.data.attached import with_findings
from bayes_sr.data.formats import delimited, files, headers
from bayes_sr.data.formats.layout import Layout, Recogniser, arrange, find_header
from bayes_sr.data.formats.numbers import is_year, kind
from bayes_sr.data.formats.table import Table
from bayes_sr.data.formats.workbook import is_workbook, worksheets
from bayes_sr.data.output import unguarded
from bayes_sr.errors import DataError, InputError
from bayes_sr.words import listing

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.1|row\.?names", re.IGNORECASE)


def open_table(
    source: Source,
    recognise: Recogniser = lambda row: 0,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Find the table in a source. `recognise` helps to pick out its header and its sheet."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark (--decimal, decimal=) must be '.' or ',', not {decimal!r}.")
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, decimal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a file or a pandas DataFrame, not {type(source).__name__}.")
    path, origin = Path(os.path.expanduser(source)), os.fspath(source)
    data = files.read_bytes(path)
    if is_workbook(data):
        name, rows, lines = _best_sheet(worksheets(data, origin, sheet), origin, recognise)
        origin, unit, separator, notes = f"{origin}, sheet {name!r}", "row", None, list[str]()
    elif sheet is not None:
        raise DataError(f"{origin} is not a workbook, so it has no sheet {sheet!r}. Drop --sheet (sheet=).")
    else:
        text, notes = files.decode(data, origin, encoding)
        del data
        (rows, lines, separator), unit = delimited.split(text, origin, recognise), "line"
    found = arrange(rows, lines, origin, unit, recognise, separator in (delimited.SPACE, delimited.ALIGNED))
    labels, columns = _columns(found)
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    table = Table(origin, stem, labels, columns, found.lines, unit, separator, decimal, found.broken)
    table.notes, table.findings = notes + found.notes, found.findings
    return table


def _best_sheet(
    sheets: dict[str, list[files.Row]], origin: str, recognise: Recogniser
) -> tuple[str, list[files.Row], list[int]]:
    """The only sheet that can hold the table, with its rows that are not empty and their numbers."""
    ranked = []
    for name, cells in sheets.items():
        lines = [line for line, row in enumerate(cells, 1) if any(cell != "" for cell in row)]
        rows = [cells[line - 1] for line in lines]
        at = find_header(rows, recognise)
        numbers = at is not None and any(
            kind(cell) == "number" for row in rows[at + 1 :][:50] for cell in row
        )
        rank = (bool(rows), numbers, at is not None and recognise(rows[at]) >= 2)
        ranked.append((rank, name, rows, lines))
    if not any(rows for _, _, rows, _ in ranked):
        raise DataError(f"{origin} is empty. It needs a row of column names and rows of data.")
    best = [entry[1:] for entry in ranked if entry[0] == max(rank for rank, *_ in ranked)]
    if len(best) > 1:
        raise DataError(
            f"{origin} has several sheets that could hold the table: {listing(repr(s[0]) for s in best)}. "
            "Choose one with --sheet (sheet=)."
        )
    return best[0]


def _columns(found: Layout) -> tuple[list[str], list[pd.Series]]:
    grid = np.array(found.rows, object)
    columns = [pd.Series(grid[:, j], dtype=object) for j in range(grid.shape[1])]
    return _without_filler([unguarded(label) for label in found.header], columns)


def _without_filler(labels: list[str], columns: list[pd.Series]) -> tuple[list[str], list[pd.Series]]:
    """Drop empty unnamed columns and row numbers, and name the other unnamed columns."""
    names: list[str] = []
    kept = []
    for j, (label, column) in enumerate(zip(labels, columns, strict=True)):
        if _UNNAMED.fullmatch(label) or (j == 0 and label == "X"):
            if (column.isna() | (column.astype(object) == "")).all():
                continue
            if not names and column.is_unique and all(str(cell).isdigit() for cell in column):
                if any(map(headers.is_year_name, labels)) or not all(map(is_year, column)):
                    if label != "X" or column.astype(int).tolist() == list(range(1, len(column) + 1)):
                        continue
                else:
                    label = "year"
            label = label or f"column {j + 1}"
        names.append(label)
        kept.append(column)
    return names, kept


def _from_frame(frame: pd.DataFrame, decimal: str | None) -> Table:
    if frame.empty:
        raise DataError("The DataFrame is empty. It needs rows of data.")
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    labels = [label.replace("\ufeff", "").strip() for label in labels]
    columns = [column.reset_index(drop=True) for _, column in frame.items()]
    notes = []
    for level, name in enumerate(frame.index.names):
        values = pd.Series(frame.index.get_level_values(level))
        years = name is None and values.dtype.kind in "iu" and values.between(1700, 2300).all()
        if years and not any(map(headers.is_year_name, labels)):
            name, notes = "year", ["years taken from the index"]
        if name is not None and str(name) not in labels:
            labels.append(str(name))
            columns.append(values)
    labels, columns = _without_filler(labels, columns)
    return Table(
        "DataFrame", "stock", labels, columns, frame.index, decimal=decimal, notes=notes, from_frame=True
    )


def read_table(
    source: Source, sheet: str | int | None = None, decimal: str | None = None, *, encoding: str | None = None
) -> pd.DataFrame:
    """Read any table as a plain DataFrame. Columns of numbers become numeric; a stock's name stays text."""
    table = open_table(source, sheet=sheet, decimal=decimal, encoding=encoding)
    table.refuse_broken()
    rows = np.arange(len(table))
    stocks = table.called(frozenset().union(*headers.STOCK))
    columns = {}
    for j, name in enumerate(table.names):
        if j in stocks:
            text = table.text(j)
            columns[name] = np.where(text == "", np.nan, text)
            continue
        if table.is_numeric(j):
            table.numbers(j)  # Stops if the decimal mark is in doubt.
        columns[name] = table.typed(j, rows)
    return with_findings(pd.DataFrame(columns), table.said())
