"""The sections of a Stock Synthesis Report.sso, under one set of names for versions 3.24 and 3.30."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import files
from bayes_sr.errors import DataError

_SAME = {
    "year": "yr", "spawn_bio": "spawnbio", "gender": "sex", "age": "int_age", "mat_numbers": "mat_f_natage",
    "season": "seas",
}  # fmt: skip
_TITLE = re.compile(r" report:\d")
_GAP = re.compile(r"^[ \t]*(?:#.*)?\n", re.M)
_FILLED = re.compile(r"^[ \t]*[^#\s].*", re.M)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PREAMBLE = 20_000
"""The most characters between a section's title and its header."""

FULL_OUTPUT = "Run the model again with detailed output (1) in starter.ss"


def is_report(text: str) -> bool:
    """Whether the text starts as a Report.sso does."""
    if re.search(r"^[ \t]*(?:#V3\.|SS-V3\.)", text[:300], re.M):
        return True
    return bool(re.search(r"Stock_Synthesis.*\n(?:.*\n){0,12}StartTime", text[:3000]))


class Report:
    def __init__(self, text: str) -> None:
        # Line ends that were converted twice leave a blank line after every line.
        if text.count("\n\n") > 0.45 * text.count("\n"):
            text = text.replace("\n\n", "\n")
        self.text = text

    def lines_starting(self, start: str) -> Iterator[re.Match[str]]:
        """Each line that starts with this pattern, indented or not. The group `rest` is what follows."""
        for found in re.finditer(rf"{start}(?P<rest>.*)", self.text):
            before = self.text[max(found.start() - 40, 0) : found.start()]
            if not before.rpartition("\n")[2].strip():
                yield found

    def words_after(self, start: str) -> str:
        """The rest of the first line that starts so; "" if none does."""
        found = next(self.lines_starting(start), None)
        return found["rest"].strip() if found else ""

    def value(self, start: str) -> float:
        """The number that follows at the start of a line; NaN if there is none."""
        found = re.match(rf"[: \t]*({_NUMBER})", self.words_after(start))
        return float(found[1]) if found else np.nan

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Those of the stock-recruitment curve and of the sex ratio, by label."""
        pattern = rf"\n[ \t]*\d+[ \t]+((?:SR_|FracFemale)\S*)[ \t]+({_NUMBER})\s"
        values: dict[str, float] = {}
        for label, value in re.findall(pattern, self.text):
            values.setdefault(label, float(value))
        return values

    def parameter(self, label: str) -> float:
        """The first parameter whose whole label matches; NaN if there is none."""
        values = (value for name, value in self.parameters.items() if re.fullmatch(label, name, re.I))
        return next(values, np.nan)

    @cached_property
    def _derived(self) -> dict[str, tuple[float, float]]:
        rows = self.table_if_any("DERIVED_QUANTITIES", r"label\s+value", ("stddev",))
        if rows.empty:
            return {}
        labels = rows["label"].str.lower().str.replace("spb_", "ssb_")
        return dict(zip(labels, map(tuple, numeric(rows[["value", "stddev"]]).tolist()), strict=True))

    def derived(self, *labels: str) -> float:
        """The value of the first of these derived quantities that the report has; NaN if it has none."""
        values = (self._derived[label.lower()][0] for label in labels if label.lower() in self._derived)
        return next(values, np.nan)

    def derived_sd(self, label: str) -> float:
        """NaN if there is none, as in a run without a Hessian."""
        _, sd = self._derived.get(label.lower(), (np.nan, np.nan))
        return sd if 0 < sd < np.inf else np.nan

    def has(self, section: str) -> bool:
        return next(self._titles(section), None) is not None

    def table(self, section: str, header: str, needs: Sequence[str] = ()) -> pd.DataFrame:
        """A section's rows, as text, by line number and under lower-case column names.

        `header` is a pattern for the start of the row of names, and `needs` are columns that it must have.
        """
        names, start = self._header(section, header)
        line = self.text.count("\n", 0, start) + 1
        for name in needs:
            if name not in names:
                raise DataError(
                    f"line {line - 1}: its {section} section has no column {name!r}, which versions 3.24 "
                    "and 3.30 write. Give the Report.sso as one of those wrote it."
                )
        cells = [row.split() for row in self.text[start : self._end(section, start)].split("\n")]
        rows = {line + n: row for n, row in enumerate(cells) if row and not row[0].startswith("#")}
        files.check_shape("the report", len(rows), len(names))
        padded = [(row + [""] * len(names))[: len(names)] for row in rows.values()]
        frame = pd.DataFrame(padded, index=list(rows), columns=names, dtype=object)
        return frame.loc[:, ~frame.columns.duplicated()]

    def table_if_any(self, section: str, header: str, needs: Sequence[str] = ()) -> pd.DataFrame:
        """As `table`, for a section that can be done without. Empty if it cannot be read."""
        try:
            return self.table(section, header, needs)
        except DataError:
            return pd.DataFrame()

    def _titles(self, section: str) -> Iterator[re.Match[str]]:
        return self.lines_starting(rf"{section}(?:_with\S*)?(?!\S)")

    def _header(self, section: str, header: str) -> tuple[list[str], int]:
        """The column names, and the place in the text at which the rows start."""
        header_line = re.compile(rf"^[ \t]*(?:{header})\b.*\n", re.M | re.I)
        last = None
        for title in self._titles(section):
            last = title
            found = header_line.search(self.text, title.end(), title.end() + _PREAMBLE)
            if found and not _TITLE.search(self.text, title.end(), found.start()):
                return [_SAME.get(name, name) for name in found[0].lower().split()], found.end()
        if last is None:
            raise DataError(
                f"it has no {section} section. {FULL_OUTPUT}, and give the whole Report.sso that it writes."
            )
        line = self.text.count("\n", 0, last.start()) + 1
        raise DataError(
            f"line {line}: its {section} section has no row of column names as versions 3.24 and 3.30 write "
            f"it. {FULL_OUTPUT}, and give the whole Report.sso that it writes."
        )

    def _end(self, section: str, start: int) -> int:
        """The first blank line or comment after which the rows do not go on."""
        at = start
        while gap := _GAP.search(self.text, at):
            before = self.text[self.text.rfind("\n", 0, gap.start() - 1) + 1 : gap.start()]
            after = _FILLED.search(self.text, gap.end())
            if not after or _TITLE.search(after[0]) or not _alike(before, after[0]):
                return gap.start()
            at = after.end()
        raise DataError(
            f"it is cut off in its {section} section. Let the run finish, or copy the file again."
        )


def _alike(row: str, other: str) -> bool:
    """Whether `other` could be the next row of the table: as many cells, and mostly numbers."""
    cells = other.split()
    n_numbers = sum(1 for cell in cells if re.fullmatch(_NUMBER, cell))
    return len(cells) == len(row.split()) and n_numbers > len(cells) / 2


def numeric(cells: pd.Series | pd.DataFrame) -> Array:
    """NaN where a cell is not a finite number."""
    text = np.asarray(cells, dtype=object)
    try:
        values = text.astype(float)
    except ValueError:
        values = np.asarray(pd.to_numeric(text.ravel(), errors="coerce"), dtype=float).reshape(text.shape)
    return np.where(np.isfinite(values), values, np.nan)


def numbers_in(rows: pd.DataFrame, section: str) -> Array:
    """The cells, all of which must be numbers."""
    values = numeric(rows)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise DataError(
            f"line {rows.index[row]}: in its {section} section, column {rows.columns[column]!r} has "
            f"{rows.iloc[row, column]!r} where a number belongs. Check that the run converged, and that the "
            "file is as it wrote it."
        )
    return values


def age_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[[name for name in rows.columns if name.isdecimal()]]
