"""A table of cells, with enough memory of its source to point at a faulty cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.assessments.assessed import Assessed
from bayes_sr.data.formats.headers import plain
from bayes_sr.data.formats.numbers import (
    FOOTNOTE_MARKS,
    MISSING,
    Scan,
    as_integers,
    has_codes,
    has_sections,
    kind,
)
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE, READING
from bayes_sr.data.output import unguarded
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import DataError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:$|[ T])")
ALIKE_NAMES = Kind(
    "alike_names", "Stocks with nearly the same name", reach=0.6, effect=ASSUMED, action=CHECK_THE_FILE
)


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
    findings: list[Finding] = field(default_factory=list)
    from_frame: bool = False
    assessed: bool = False
    """Whether it was made from an assessment's own file."""
    refused: dict[str, str] = field(default_factory=dict)
    """Stocks of that file that could not be used, and why."""
    numbers_at_age: dict[str, StockNumbers] = field(default_factory=dict)
    """For each of its stocks that has a life history, the numbers at age."""
    assessments: dict[str, Assessed] = field(default_factory=dict)
    """All that such a file says of each stock."""
    names: list[str] = field(init=False)
    """The labels, made distinct as pandas does it."""
    keys: list[str] = field(init=False)
    _scans: dict[int, Scan] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.keys = [headers.parse(label).key for label in self.labels]
        self.names = []
        taken = set(self.labels)
        repeats = dict.fromkeys(self.labels, -1)
        for label in self.labels:
            repeats[label] += 1
            while repeats[label] and f"{label}.{repeats[label]}" in taken:
                repeats[label] += 1
            self.names.append(f"{label}.{repeats[label]}" if repeats[label] else label)

    def __len__(self) -> int:
        return len(self.lines)

    def assessment_of(self, stock: str) -> Assessed | None:
        """A file's only stock may have been given another name."""
        if len(self.assessments) == 1 and not self.refused:
            return next(iter(self.assessments.values()))
        return self.assessments.get(stock)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}".strip()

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

    def only(self, kept: NDArray[np.bool_]) -> "Table":
        """With just these rows."""
        rows = np.flatnonzero(kept)
        places = np.cumsum(kept) - 1
        return replace(
            self,
            columns=[column.iloc[rows].reset_index(drop=True) for column in self.columns],
            lines=[self.lines[row] for row in rows.tolist()],
            broken={int(places[row]): why for row, why in self.broken.items() if kept[row]},
        )

    def broken_rows(self) -> NDArray[np.bool_]:
        flags = np.zeros(len(self), bool)
        flags[list(self.broken)] = True
        return flags

    def text(self, j: int) -> NDArray[np.object_]:
        """A column as strings, empty where there is no value."""
        codes, cells = pd.factorize(self._cells(j))
        words = [str(int(c)) if isinstance(c, float) and c.is_integer() else plain(str(c)) for c in cells]
        return np.array(words if self.separator is None else list(map(unguarded, words)), object)[codes]

    def refuse_broken(self) -> None:
        for row, cause in self.broken.items():
            raise DataError(f"{self.origin}, {self.place(row)}: {cause}")

    def all_findings(self) -> list[Finding]:
        """Its cautions, and its notes as one finding."""
        notes = [READING.finding(f"{self.origin}: {'; '.join(self.notes)}.")] if self.notes else []
        return [*self.findings, *notes]

    def blank(self, j: int, rows: list[int]) -> None:
        column = self.columns[j] if self.columns[j].dtype.kind in "iuf" else self.columns[j].astype(object)
        self.columns[j] = column.mask(column.index.isin(rows), np.nan if self.from_frame else "")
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
        scan = self._scan(j)
        mark = self._mark(j)
        two_way = scan.two_way()
        if mark is None:
            row = int(np.argmax(two_way[scan.codes]))
            point, comma = (scan.values[mark][scan.codes[row]] for mark in ".,")
            raise DataError(
                f"{self.origin}, {self.place(row)}: {scan.cells[scan.codes[row]]!r} in column "
                f"{self.names[j]!r} is ambiguous, and nothing in the table tells a decimal mark from a "
                f"thousands separator. Give <decimal='.'> to read it as {point:.10g}, or "
                f"<decimal=','> to read it as {comma:.10g}."
            )
        if mark == "," and (two_way.any() or scan.votes()[1]):
            self.note("decimal commas")
        elif any("," in cell for cell in scan.cells[two_way]):
            self.note("commas taken as thousands separators")
        if any(isinstance(cell, str) and cell.endswith(tuple(FOOTNOTE_MARKS)) for cell in scan.cells):
            self.note(f"footnote marks ignored in {self.names[j]!r}")
        return scan.values[mark][scan.codes], ~scan.valid[mark][scan.codes]

    def has_dates(self, j: int) -> bool:
        given = self.text(j)[~self.is_missing(j)]
        return bool(len(given)) and all(map(_DATE.match, given))

    def years(self, j: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """As `numbers`, but dates are taken as their calendar years."""
        if self.is_numeric(j) or not self.has_dates(j):
            return self.numbers(j)
        self.note(f"the dates in {self.names[j]!r} taken as their calendar years")
        years = pd.to_numeric(pd.Series(self.text(j)).str[:4], errors="coerce")
        return years.to_numpy(float, na_value=np.nan), np.zeros(len(self), bool)

    def numbers_if_any(self, j: int) -> NDArray[np.float64]:
        """With NaN for whatever is not a number, and no error: for a column that may never be used."""
        try:
            values, bad = self.numbers(j)
        except DataError:
            return np.full(len(self), np.nan)
        return np.where(bad, np.nan, values)

    def not_a_number(self, j: int, row: int) -> str:
        """The cause and remedy for a cell that `numbers` flagged."""
        cell = str(self.columns[j].iloc[row])
        where = f"{cell[:60]!r} in column {self.names[j]!r}"
        if kind(cell) == "number":
            return f"{where} does not use the decimal mark {self._mark(j)!r} (<decimal=>). Correct it."
        return f"{where} is not a number. Correct it, or if it marks a missing value say so with <missing=>."

    def typed(self, j: int, rows: NDArray[np.intp]) -> "np.ndarray | pd.api.extensions.ExtensionArray":
        """These rows of a column: numbers if all of them are, and otherwise text."""
        column = self.columns[j]
        if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
            return column.array[rows]
        if self.from_frame and pd.api.types.infer_dtype(column) != "string":
            return column.array[rows]
        scan = self._scan(j)
        mark = self._mark(j)
        codes = scan.codes[rows]
        used = np.unique(codes)
        if mark and scan.valid[mark][used].all() and not has_codes(scan.cells[used]):
            values = scan.values[mark][codes]
            whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
            return values.astype(np.int64) if whole and as_integers(scan.cells[used], mark) else values
        if mark is None and scan.mostly_numbers():
            self.note(f"{self.names[j]!r} kept as text, its decimal mark being unclear (<decimal=>)")
        text = self.text(j)[rows]
        text[np.array([str(cell).strip().lower() in MISSING for cell in scan.cells])[codes]] = np.nan
        return text

    def typed_by_stock(
        self, j: int, rows: NDArray[np.intp], stocks: NDArray[np.object_]
    ) -> "np.ndarray | pd.api.extensions.ExtensionArray":
        """The same, but a label for each stock stays as it is spelt: area 4.10, or region NA."""
        values = self.typed(j, rows)
        if values.dtype.kind not in "fO" or self.columns[j].dtype.kind != "O":
            return values
        text = self.text(j)[rows]
        if len(set(zip(stocks, text, strict=True))) > len(set(stocks)):
            return values
        if values.dtype.kind == "f":
            return np.where(pd.isna(values), np.nan, text) if has_sections(set(text)) else values
        if (text == "NA").any() and not self.is_numeric(j):
            self.note(f"NA in {self.names[j]!r} taken as a name (if it means unknown, give <missing='NA'>)")
            return np.where(text == "NA", text, values)
        return values

    def readings(self, j: int, mark: str) -> NDArray[np.float64]:
        """A column's values under this decimal mark, with NaN for whatever is not a number."""
        if self.columns[j].dtype.kind in "iuf":
            return self.numbers(j)[0]
        return self._scan(j).values[mark][self._scan(j).codes]

    def in_doubt(self, j: int) -> bool:
        """Whether the table does not show the column's decimal mark."""
        return self.columns[j].dtype.kind not in "iuf" and self._mark(j) is None

    def known(self, j: int) -> NDArray[np.float64]:
        """The values of a column that is only consulted, and so must not stop the reading."""
        return self.readings(j, "." if self.columns[j].dtype.kind in "iuf" else self._mark(j) or ".")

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


def stock_names(table: Table, j: int) -> NDArray[np.object_]:
    """Each row's stock. A name written only at the top of its block of rows is carried down."""
    names = table.text(j)
    given = names != ""
    heads = names[given].tolist()
    if not given.all() and given[0] and len(set(heads)) == len(heads):
        names = names[np.maximum.accumulate(np.where(given, np.arange(len(names)), 0))]
        table.note("stock names carried down into blank cells")
    alike: dict[str, list[str]] = {}
    for name in sorted(set(heads)):
        alike.setdefault(" ".join(name.casefold().split()), []).append(name)
    if twins := [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]:
        meaning = f"{table.origin}: {listing(twins)} differ only in case or spacing, but are separate stocks."
        table.findings.append(ALIKE_NAMES.finding(meaning))
    return names
