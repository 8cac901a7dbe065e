"""R's data frames as pandas's, with each column meaning what its class says that it means."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from bayes_sr.data.formats.r.r_values import Value

_DAY = 86_400


def as_frame(value: Value) -> pd.DataFrame:
    """A data frame's columns, after any row names of its own. Empty if their lengths differ."""
    columns = [*_row_names(value)]
    for name, column in value.members():
        columns += _columns(name, column)
    if len({len(cells) for _, cells in columns}) != 1:
        return pd.DataFrame()
    return pd.concat([pd.Series(_whole_if_so(cells), name=name) for name, cells in columns], axis=1)


def _row_names(frame: Value) -> Iterator[tuple[str, np.ndarray]]:
    """Rows that are merely counted are stored as NA and their number."""
    names = frame.attributes.get("row.names", Value(None)).content
    if isinstance(names, np.ndarray) and len(names) and not pd.isna(names[0]):
        yield "", names


def _columns(name: str, column: Value) -> Iterator[tuple[str, np.ndarray]]:
    """One column of R's may hold several: a matrix, or a data frame."""
    classes = column.words("class")
    if "data.frame" in classes:
        for inner_name, inner in column.members():
            yield from _columns(f"{name}.{inner_name}", inner)
    elif "POSIXlt" in classes:
        years = column.member("year").content
        if _is_numbers(years):
            yield name, years + 1900
    elif isinstance(column.content, list):
        cells = [entry.content for entry in column.content]
        if cells and all(isinstance(cell, np.ndarray) and len(cell) == 1 for cell in cells):
            yield name, np.concatenate(cells)
    elif isinstance(column.content, np.ndarray):
        yield from _split(name, column, _cells(column))


def _split(name: str, column: Value, cells: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    shape = column.attributes.get("dim", Value(None)).content
    if not _is_numbers(shape) or len(shape) < 2 or shape[0] == len(cells):
        yield name, cells
        return
    dimnames = column.attributes.get("dimnames", Value(None)).content
    labels = dimnames[-1].content if isinstance(dimnames, list) and dimnames else None
    if isinstance(labels, np.ndarray) and len(labels) and shape[0] * len(labels) == len(cells):
        for label, part in zip(labels, np.split(cells, len(labels)), strict=True):
            yield f"{name}.{label}", part


def _cells(column: Value) -> np.ndarray:
    cells = column.content
    classes = column.words("class")
    if not _is_numbers(cells):
        return cells
    if "factor" in classes:
        return pd.Series(cells).map(dict(enumerate(column.words("levels"), 1))).to_numpy(object)
    if "integer64" in classes:  # Package bit64 keeps their bits in doubles, and the lowest of them is NA.
        whole = cells.astype(float).view(np.int64).astype(float)
        return np.where(np.abs(whole) < 2**62, whole, np.nan)
    if "Date" in classes:
        return _dates(_DAY * cells, "UTC")
    if "POSIXct" in classes:
        return _dates(cells, "".join(column.words("tzone")[:1]))
    declared_missing = column.attributes.get("na_values", Value(None)).content  # From SPSS, through haven.
    if _is_numbers(declared_missing):
        return np.where(np.isin(cells, declared_missing), np.nan, cells)
    return cells


def _dates(seconds: np.ndarray, zone: str) -> np.ndarray:
    """From the seconds since 1970 began, the dates in that time zone."""
    times = pd.to_datetime(np.where(np.abs(seconds) < 9e9, seconds, np.nan).round(), unit="s", utc=True)
    # Without a zone they were the writer's local times. No midnight anywhere is over 13 hours before UTC's.
    local = times + pd.Timedelta(hours=13)
    if zone:
        with suppress(KeyError, ValueError, OSError):
            local = times.tz_convert(zone)
    return local.tz_localize(None).normalize().to_numpy()


def _is_numbers(content: object) -> bool:
    return isinstance(content, np.ndarray) and content.dtype != object


def _whole_if_so(cells: np.ndarray) -> np.ndarray:
    whole = cells.dtype.kind == "f" and (np.abs(cells) < 2**53).all() and not (cells % 1).any()
    return cells.astype(np.int64) if whole else cells
