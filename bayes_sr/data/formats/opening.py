"""From a file or a DataFrame to a `Table`: bytes, then rows of cells, then the table among them."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.data.attached import with_findings
from bayes_sr.data.formats import delimited, files, headers
from bayes_sr.data.formats.assessments.assessed import Assessed, View
from bayes_sr.data.formats.assessments.r_objects import frames_in, stocks_in, unreadable
from bayes_sr.data.formats.foreign import refuse_foreign
from bayes_sr.data.formats.ices_xml import ices_xml_frame, is_ices_xml
from bayes_sr.data.formats.layout import Layout, Recogniser, arrange, find_header
from bayes_sr.data.formats.numbers import is_year, kind
from bayes_sr.data.formats.r.dput import dput_objects, is_dput
from bayes_sr.data.formats.r.r_data import is_r_data, r_objects
from bayes_sr.data.formats.r.r_streams import MISSING_INTEGER
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.data.formats.stacking import stacked
from bayes_sr.data.formats.synthesis.sso import is_report
from bayes_sr.data.formats.synthesis.stock import synthesis_stock
from bayes_sr.data.formats.table import Table
from bayes_sr.data.formats.workbook import EVERY_SHEET, is_workbook, sheet_name, worksheets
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
    view: View = "stocks",
) -> Table:
    """Find the table in a source.

    `recognise` helps to pick out its header and its sheet. `view` says which table of an assessment's file.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark (<decimal=>) must be '.' or ',', not {decimal!r}.")
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, decimal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a file or a pandas DataFrame, not {type(source).__name__}.")
    path = Path(os.path.expanduser(source))
    origin = os.fspath(source)
    data = files.read_bytes(path)
    stem = Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zst") else path.stem
    if is_r_data(data):
        return _from_r(r_objects(data, origin, encoding), origin, stem, recognise, sheet, decimal, view)
    if is_workbook(data):
        return _from_workbook(data, origin, stem, recognise, sheet, decimal)
    if path.suffix.lower() in (".rds", ".rda", ".rdata") and not re.search(rb",|list\(|^#", data[:200]):
        raise DataError(
            f"{origin} is not R data that can be read: it is cut off, or packed in another way. In R, save "
            'it again with compress = "gzip".'
        )
    text, notes = files.decode(data, origin, encoding)
    del data
    if is_dput(text):
        return _from_r(
            dput_objects(text, origin), origin, stem, recognise, sheet, decimal, view, as_text=True
        )
    if path.suffix.lower() == ".rdat" and re.search(r"\b(?:structure|list)\(", text):
        raise DataError(
            f"{origin} has R text, but does not start as such a file does, with structure(list( after any "
            "lines of comment. Remove what comes before that, or copy the file again."
        )
    if sheet is not None:
        raise DataError(f"{origin} is not a workbook, so it has no sheet {sheet!r}. Drop <sheet=>.")
    if is_report(text):
        return from_assessments({stem: partial(synthesis_stock, text)}, origin, view)
    refuse_foreign(text, origin)
    if is_ices_xml(text):
        return _from_frame(ices_xml_frame(text, origin), decimal, origin, stem)
    rows, lines, separator = delimited.split(text, origin, recognise)
    found = arrange(rows, lines, origin, "line", recognise, separator in (delimited.SPACE, delimited.ALIGNED))
    table = _table(found, origin, stem, "line", separator, decimal)
    table.notes = notes + table.notes
    return table


def _table(
    found: Layout, origin: str, stem: str, unit: str, separator: str | None, decimal: str | None
) -> Table:
    labels, columns = _columns(found)
    return Table(
        origin,
        stem,
        labels,
        columns,
        found.lines,
        unit,
        separator,
        decimal,
        found.broken,
        found.notes,
        found.findings,
    )


def _from_workbook(
    data: bytes, origin: str, stem: str, recognise: Recogniser, sheet: str | int | None, decimal: str | None
) -> Table:
    sheets = worksheets(data, origin, sheet)
    ranks = {}
    filled = {}
    for name, cells in sheets.items():
        lines = [line for line, row in enumerate(cells, 1) if any(cell != "" for cell in row)]
        rows = [cells[line - 1] for line in lines]
        at = find_header(rows, recognise)
        numbers = at is not None and any(
            kind(cell) == "number" for row in rows[at + 1 :][:50] for cell in row
        )
        ranks[name] = (bool(rows), numbers, at is not None and recognise(rows[at]) >= 2)
        filled[name] = (rows, lines)
    if not any(rows for rows, _ in filled.values()):
        raise DataError(f"{origin} is empty. It needs a row of column names and rows of data.")
    tables = {}
    for name in _likeliest(ranks, origin, "sheets", sheet):
        where = f"{origin}, sheet {name!r}"
        tables[name] = _table(
            arrange(*filled[name], where, "row", recognise), where, stem, "row", None, decimal
        )
    return _one_table(tables, origin, sheets, sheet)


def _likeliest(
    ranks: Mapping[str, tuple[bool, ...]], origin: str, what: str, sheet: str | int | None
) -> list[str]:
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1 and sheet is None:
        raise DataError(
            f"{origin} has several {what} that could hold the table: {listing(map(repr, best))}. Choose one "
            "with <sheet=>, or read each as a stock with <sheet='all'>."
        )
    return best


def _one_table(
    tables: Mapping[str, Table], origin: str, names: Collection[str], sheet: str | int | None
) -> Table:
    if sheet != EVERY_SHEET or any(name.strip().casefold() == EVERY_SHEET for name in names):
        return next(iter(tables.values()))
    table = stacked(tables, origin)
    if others := [name for name in names if name not in tables]:
        table.note(f"no such table in {listing(map(repr, others))}")
    return table


def _from_r(
    objects: Mapping[str, Value],
    origin: str,
    stem: str,
    recognise: Recogniser,
    sheet: str | int | None,
    decimal: str | None,
    view: View,
    as_text: bool = False,
) -> Table:
    stocks = stocks_in(objects, stem)
    if sheet is None and stocks:
        return from_assessments(stocks, origin, view)
    frames = frames_in(objects, stem)
    if not frames:
        if stocks:
            raise DataError(f"{origin} has no data frame for <sheet=>. Choose a stock with <stock=>.")
        raise unreadable(objects, origin, as_text)
    if sheet is not None and (sheet != EVERY_SHEET or sheet in frames):
        name = sheet_name(list(frames), sheet, origin)
        frames = {name: frames[name]}
    ranks = {name: (recognise(tuple(frame.columns)) >= 2,) for name, frame in frames.items()}
    tables = {
        name: _from_frame(frames[name], decimal, f"{origin}, {name!r}" if name != stem else origin, name)
        for name in _likeliest(ranks, origin, "data frames", sheet)
    }
    return _one_table(tables, origin, frames, sheet)


def from_assessments(makers: Mapping[str, Callable[[], Assessed]], origin: str, view: View) -> Table:
    """With several stocks, one that cannot be used does not stop the others."""
    tables = {}
    refused = {}
    assessments = {}
    several = len(makers) > 1
    for name, make in makers.items():
        where = f"{origin}, stock {name!r}" if several else origin
        try:
            stock = make()
            frame = stock.ages if view != "stocks" and isinstance(stock.ages, str) else getattr(stock, view)
            if isinstance(frame, str):
                raise DataError(frame)
        except DataError as error:
            refused[name] = f"{where}: {error.marked}"
            continue
        table = _from_frame(frame, None, where, name)
        tables[name] = table
        assessments[name] = stock
        labels = frame.filter(["brood year", "year", "age"])
        table.lines = [", ".join(f"{n} {v}" for n, v in row.items()) for row in labels.to_dict("records")]
        table.unit = ""
        table.findings = [
            replace(f, meaning=where + f.meaning, stock=name if several else None)
            for f in stock.findings.get(view, ())
        ]
        table.numbers_at_age = {name: stock.numbers_by_year} if not isinstance(stock.ages, str) else {}
    if not tables:
        raise DataError(" ".join(list(refused.values())[:3]))
    table = stacked(tables, origin, assessed=True) if several else next(iter(tables.values()))
    table.refused = refused
    table.assessed = True
    table.assessments = assessments
    return table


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
            if not names and len(labels) > 2 and all(is_year(other.lstrip("X")) for other in labels[1:]):
                label = "age"
            elif not names and column.is_unique and all(str(cell).isdigit() for cell in column):
                if any(map(headers.is_year_name, labels)) or not all(map(is_year, column)):
                    if label != "X" or column.astype(int).tolist() == list(range(1, len(column) + 1)):
                        continue
                else:
                    label = "year"
            label = label or f"column {j + 1}"
        names.append(label)
        kept.append(column)
    return names, kept


def with_rs_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Among integers, R's NA arrives as the lowest that R has."""
    gaps = frame.select_dtypes("integer") == MISSING_INTEGER
    if not gaps.any(axis=None):
        return frame
    return frame.replace(dict.fromkeys(gaps.columns[gaps.any()], MISSING_INTEGER), np.nan)


def _from_frame(
    frame: pd.DataFrame, decimal: str | None, origin: str = "DataFrame", stem: str = "stock"
) -> Table:
    if frame.empty:
        raise DataError(f"{origin.replace('DataFrame', 'The DataFrame')} is empty. It needs rows of data.")
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    labels = [label.replace("\ufeff", "").strip() for label in labels]
    columns = [column.reset_index(drop=True) for _, column in with_rs_gaps(frame).items()]
    notes = []
    for level, name in enumerate(frame.index.names):
        values = pd.Series(frame.index.get_level_values(level))
        may_be_row_names = name is None and values.dtype.kind not in "iu"  # R's are text.
        if may_be_row_names and values.astype(str).str.fullmatch(r"\d{4}").all():
            values = values.astype(int)
        years = name is None and values.dtype.kind in "iu" and values.between(1700, 2300).all()
        if years and not any(map(headers.is_year_name, labels)):
            name = "year"
            notes = ["years taken from the index"]
        if name is not None and str(name) not in labels:
            labels.append(str(name))
            columns.append(values)
    labels, columns = _without_filler(labels, columns)
    return Table(
        origin,
        stem,
        labels,
        columns,
        frame.index if origin == "DataFrame" else range(1, len(frame) + 1),
        decimal=decimal,
        notes=notes,
        from_frame=True,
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
        if stocks:
            columns[name] = table.typed_by_stock(j, rows, table.text(stocks[0]))
        else:
            columns[name] = table.typed(j, rows)
    return with_findings(pd.DataFrame(columns), table.all_findings())
