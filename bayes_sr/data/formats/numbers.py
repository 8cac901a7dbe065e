"""Numbers as people write them: decimal commas, thousands separators and the spellings of "missing"."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "nan", "null", "none", "nd", "n.d.", "missing"}
    | {".", "..", "...", "…", "-", "--", "---", "–", "—", "−", "?"}
)
FOOTNOTE_MARKS = "*†‡"

_GAPS = " \u00a0\u202f\u2009'’"
_INTEGER = re.compile(r"[+-]?[0-9]+")
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+"
    if group == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # As in India: 12,34,567.
    body = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{body})(?:[eE][+-]?\d+)?", re.ASCII)


_POINT = _pattern(".", ",")
_COMMA = _pattern(",", ".")
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_FROM_POINT = str.maketrans("", "", "," + _GAPS)
_FROM_COMMA = str.maketrans(",", ".", "." + _GAPS)


def readings(cell: object) -> tuple[float | None, float | None]:
    """A cell's value with a decimal point and with a decimal comma: NaN if missing, None if not a number."""
    if not isinstance(cell, str):
        try:
            value = None if isinstance(cell, bool | np.bool_) else float(cell)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            value = None
        return value, value
    text = cell.strip()
    if _INTEGER.fullmatch(text) or _INFINITE.fullmatch(text):
        return float(text), float(text)
    if text.lower() in MISSING:
        return math.nan, math.nan
    text = text.rstrip(FOOTNOTE_MARKS).rstrip()
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    return (
        float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None,
        float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None,
    )


@lru_cache(maxsize=4096)
def kind(cell: str | float) -> str:
    """`number`, `missing` or `text`."""
    point, comma = readings(cell)
    value = comma if point is None else point
    if value is None:
        return "text"
    return "missing" if math.isnan(value) else "number"


def is_year(cell: str | float) -> bool:
    value = readings(cell)[0]
    return value is not None and 1700 <= value <= 2300 and value == int(value)


@dataclass(frozen=True)
class Scan:
    """A column's distinct cells, each read in both ways."""

    codes: NDArray[np.intp]
    cells: NDArray[np.object_]
    values: dict[str, NDArray[np.float64]]
    """By decimal mark. NaN where the cell is missing or not a number."""
    valid: dict[str, NDArray[np.bool_]]

    @classmethod
    def of(cls, column: NDArray[np.object_]) -> "Scan":
        codes, cells = pd.factorize(column)
        both = np.array([readings(cell) for cell in cells], object).reshape(-1, 2)
        valid = np.not_equal(both, np.array(None))
        values = np.where(valid, both, np.nan).astype(float)
        return cls(
            codes, cells, dict(zip(".,", values.T, strict=True)), dict(zip(".,", valid.T, strict=True))
        )

    def votes(self) -> tuple[int, int]:
        """How many cells can be read only with a decimal point, and only with a decimal comma."""
        point = self.valid["."]
        comma = self.valid[","]
        return int((point & ~comma).sum()), int((comma & ~point).sum())

    def two_way(self) -> NDArray[np.bool_]:
        """The cells, such as 1,234, whose value depends on the decimal mark."""
        return (self.values["."] < self.values[","]) | (self.values["."] > self.values[","])

    def mostly_numbers(self) -> bool:
        text = ~(self.valid["."] | self.valid[","])
        return bool(text.sum() < (~np.isnan(self.values["."]) | ~np.isnan(self.values[","])).sum())

    def looks_grouped(self) -> bool:
        """Whether it is like 987, 1.234, 12.345: whole hundreds beside values with three decimals."""
        whole = self.values["."][~self.two_way()]
        whole = whole[whole > 0]
        return bool(len(whole) and whole.max() < 1000 and whole.max() >= 100)


def as_integers(cells: NDArray[np.object_], mark: str) -> bool:
    """Whether none of these numbers is written with decimals or an exponent."""
    return not any(
        re.search(f"[{mark}eE]", cell) if isinstance(cell, str) else isinstance(cell, float) for cell in cells
    )


def has_sections(cells: set[str]) -> bool:
    """Whether they count on after the point, as areas 4.9 and 4.10 do. Numbers are all padded alike."""
    decimals = [found[1] for cell in cells if (found := re.fullmatch(r"\d+\.(\d+)", cell))]
    shortest = min(map(len, decimals), default=0)
    return any(digits.endswith("0") and len(digits) > shortest for digits in decimals)


def has_codes(cells: NDArray[np.object_]) -> bool:
    """Whether any cell is an identifier, such as 007, that would be spoiled as a number."""
    return any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in cells)
