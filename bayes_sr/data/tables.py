"""Any table, from a file or a DataFrame, with enough memory of its source to point at a faulty cell."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.data import delimited, files, headers
from bayes_sr.data.headers import plain
from bayes_sr.data.layout import Layout, Recogniser, arrange, find_header
from bayes_sr.data.numbers import FOOTNOTE_MARKS, MISSING, Scan, as_integers, has_codes, is_year, kind
from bayes_sr.data.output import unguarded
from bayes_sr.errors import DataError, InputError, caution, listing, say, unknown

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.1|row\.?names", re.IGNORECASE)


@dataclass
class Table:
    """Columns as they were found. Numbers are read on request, so that a name like 007 stays as it is."""

    origin: str
    stem: str
    labels: list[str]
    columns: list[pd.Series]
    lines: Sequence[object]
    unit: str = "row"
    separator: str | None = None
    decimal: str | None = None
    broken: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    from_frame: bool = False
    names: list[str] = field(init=False)
    """The labels, made distinct as pandas does it."""
    keys: list[str] = field(init=False)
    _scans: dict[int, Scan] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.keys = [headers.parse(label).key for label in self.labels]
        self.names, taken, repeats = [], set(self.labels), dict.fromkeys(self.labels, -1)
        for label in self.labels:
            repeats[label] += 1
            while repeats[label] and f"{label}.{repeats[label]}" in taken:
                repeats[label] += 1
            self.names.append(f"{label}.{repeats[label]}" if repeats[label] else label)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def having(self, keys: frozenset[str] | set[str]) -> list[int]:
        """The columns whose header means one of these."""
        return [j for j, key in enumerate(self.keys) if key in keys]

    def called(self, names: frozenset[str]) -> list[int]:
        """The columns with one of these names and no units: `Stock`, but not `Stock (t)` or `stock.n`."""
        return [j for j, label in enumerate(self.labels) if headers.folded(label) in names]

    def named(self, name: str, flag: str) -> int:
        """The column that the user asked for, by its exact name or else loosely."""
        name = str(name)
        if name in self.names:
            return self.names.index(name)
        found = [j for j, other in enumerate(self.names) if headers.folded(other) == headers.folded(name)]
        found = found or self.having({headers.folded(name)})
        if len(found) != 1:
            raise DataError(f"{self.origin}, {flag}: {unknown('column', name, self.names)}")
        return found[0]

    def broken_rows(self) -> NDArray[np.bool_]:
        flags = np.zeros(len(self), bool)
        flags[list(self.broken)] = True
        return flags

    def text(self, j: int) -> NDArray[np.object_]:
        """A column as strings, empty where there is no value."""
        codes, cells = pd.factorize(self._cells(j))
        words = [str(int(c)) if isinstance(c, float) and c.is_integer() else plain(str(c)) for c in cells]
        return np.array(words if self.separator is None else list(map(unguarded, words)), object)[codes]

    def blank(self, j: int, rows: list[int]) -> None:
        self.columns[j] = self.columns[j].mask(self.columns[j].index.isin(rows), "")
        self._scans.pop(j, None)

    def is_missing(self, j: int) -> NDArray[np.bool_]:
        if self.columns[j].dtype.kind in "iuf":
            return self.columns[j].isna().to_numpy()
        scan = self._scan(j)
        return (scan.valid["."] & np.isnan(scan.values["."]))[scan.codes]

    def is_numeric(self, j: int) -> bool:
        return self.columns[j].dtype.kind in "iuf" or self._scan(j).mostly_numbers()

    def numbers(self, j: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """A column's values, NaN where missing, and flags for the cells that are not numbers."""
        if self.columns[j].dtype.kind in "iuf":
            return self.columns[j].to_numpy(float, na_value=np.nan, copy=True), np.zeros(len(self), bool)
        scan, mark = self._scan(j), self._mark(j)
        two_way = scan.two_way()
        if mark is None:
            row = int(np.argmax(two_way[scan.codes]))
            point, comma = (scan.values[mark][scan.codes[row]] for mark in ".,")
            raise DataError(
                f"{self.origin}, {self.place(row)}: {scan.cells[scan.codes[row]]!r} in column "
                f"{self.names[j]!r} is ambiguous, and nothing in the table tells a decimal mark from a "
                f"thousands separator. Give --decimal . (decimal='.') to read it as {point:.10g}, or "
                "--decimal , (decimal=',') to read it as " + f"{comma:.10g}."
            )
        if mark == "," and (two_way.any() or scan.votes()[1]):
            self.note("decimal commas")
        elif any("," in cell for cell in scan.cells[two_way]):
            self.note("commas taken as thousands separators")
        if any(isinstance(cell, str) and cell.endswith(tuple(FOOTNOTE_MARKS)) for cell in scan.cells):
            self.note(f"footnote marks ignored in {self.names[j]!r}")
        return scan.values[mark][scan.codes], ~scan.valid[mark][scan.codes]

    def not_a_number(self, j: int, row: int) -> str:
        """The cause and remedy for a cell that `numbers` flagged."""
        cell = str(self.columns[j].iloc[row])
        where = f"{cell[:60]!r} in column {self.names[j]!r}"
        if kind(cell) == "number":
            return (
                f"{where} does not use the decimal mark {self._mark(j)!r} (--decimal, decimal=). Correct it."
            )
        return f"{where} is not a number. Correct it, or leave it blank if it is missing."

    def typed(self, j: int, rows: NDArray[np.intp]) -> Any:
        """These rows of a column: numbers if all of them are, and otherwise text."""
        column = self.columns[j]
        if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
            return column.array[rows]
        if self.from_frame and pd.api.types.infer_dtype(column) != "string":
            return column.array[rows]
        scan, mark = self._scan(j), self._mark(j)
        codes = scan.codes[rows]
        used = np.unique(codes)
        if mark and scan.valid[mark][used].all() and not has_codes(scan.cells[used]):
            values = scan.values[mark][codes]
            whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
            return values.astype(np.int64) if whole and as_integers(scan.cells[used], mark) else values
        if mark is None and scan.mostly_numbers():
            self.note(f"{self.names[j]!r} kept as text, its decimal mark being unclear (--decimal, decimal=)")
        text = self.text(j)[rows]
        text[np.array([str(cell).strip().lower() in MISSING for cell in scan.cells])[codes]] = np.nan
        return text

    def _cells(self, j: int) -> NDArray[np.object_]:
        column = self.columns[j].astype(object)
        return (column.where(column.notna(), "") if self.from_frame else column).to_numpy()

    def _scan(self, j: int) -> Scan:
        if j not in self._scans:
            self._scans[j] = Scan.of(self._cells(j))
        return self._scans[j]

    def _mark(self, j: int) -> str | None:
        """The column's decimal mark, from its own cells or else the other columns'. None if in doubt."""
        if self.decimal:
            return self.decimal
        scan = self._scan(j)
        points, commas = scan.votes()
        doubtful = scan.cells[scan.two_way()]
        if points or commas or not len(doubtful):
            return "," if commas > points else "."
        scans = [self._scan(i) for i, column in enumerate(self.columns) if column.dtype.kind == "O"]
        votes = [other.votes() for other in scans if other.mostly_numbers()]
        points, commas = (sum(vote[side] for vote in votes) for side in (0, 1))
        dotted = all("." in cell for cell in doubtful)
        if points and commas:
            return "." if dotted and self.separator == "," else None
        if points or commas:
            return "." if points else ","
        if self.separator == ",":
            # Headers such as 1.2 mark a North American brood table, whose cells count fish.
            brood = sum(bool(re.fullmatch(r"\d\.\d", label)) for label in self.labels) > 1
            return "." if dotted or brood else None
        return "." if dotted and self.separator != ";" and not scan.looks_grouped() else None


def load(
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
    if files.is_workbook(data):
        name, rows, lines = _best_sheet(files.worksheets(data, origin, sheet), origin, recognise)
        origin, unit, separator, notes = f"{origin}, sheet {name!r}", "row", None, list[str]()
    elif sheet is not None:
        raise DataError(f"{origin} is not a workbook, so it has no sheet {sheet!r}. Drop --sheet (sheet=).")
    else:
        text, notes = files.decode(data, origin, encoding)
        del data
        (rows, lines, separator), unit = delimited.split(text, origin, recognise), "line"
    found = arrange(rows, lines, origin, unit, recognise, separator in (delimited.SPACE, delimited.ALIGNED))
    if found.short:
        caution(
            f"{origin}: fewer cells than the header has on line {listing(found.short, 8)}. The last columns "
            "are taken as blank there; check that no earlier cell is the missing one."
        )
    labels, columns = _columns(found)
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    notes += found.notes
    return Table(origin, stem, labels, columns, found.lines, unit, separator, decimal, found.broken, notes)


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
    table = load(source, sheet=sheet, decimal=decimal, encoding=encoding)
    for row, cause in table.broken.items():
        raise DataError(f"{table.origin}, {table.place(row)}: {cause}")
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
    if table.notes:
        say(f"{table.origin}: {'; '.join(table.notes)}.")
    return pd.DataFrame(columns)
