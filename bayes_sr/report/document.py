"""The pieces of a page. All their text is plain; the template escapes it."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.quantities import meaning, symbol, titled
from bayes_sr.results.tables import readable, spread, stated
from bayes_sr.words import capital

MOST_ROWS = 4000
_HEADINGS = {
    "mc_error": "simulation error",
    "p_doomed": "chance that it cannot replace itself",
    "se": "standard error",
    "best_probability": "best chance",
    "p_above_s_msy": "chance above S_MSY",
    "p_above_b_lim": "chance above B_lim",
    "realised_f": "realised F",
    "log_evidence_se": "its error",
    "log_bayes_factor": "log Bayes factor",
    "elpd_loo": "score",
    "elpd_loo_se": "its error",
    "elpd_diff": "score less the best",
    "elpd_diff_se": "its error",
    "elpd_lfo": "forecast score",
    "elpd_lfo_se": "its error",
    "max_pareto_k": "highest Pareto k",
}
T = TypeVar("T")


@dataclass(frozen=True)
class Cell:
    text: str
    below: str = ""
    """Smaller, under the text."""
    alarm: str = ""


@dataclass(frozen=True)
class Table:
    caption: str
    head: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    folded: bool = False
    half: bool = False
    """Whether it stands beside a figure."""
    kind = "table"

    @property
    def wordy(self) -> list[bool]:
        """Which columns hold sentences, and so may wrap."""
        return [any(len(row[i].text) > 32 for row in self.rows) for i in range(len(self.head))]


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes
    width: int
    height: int
    kind = "picture"

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Lines:
    caption: str
    lines: Sequence[str]
    code: bool = False
    prose: bool = False
    """Whether they are paragraphs, and not a list."""
    kind = "lines"


Block = Table | Picture | Lines


@dataclass
class Section:
    heading: str
    blocks: list[Block] = field(default_factory=list)
    folded: bool = False
    verbatim: bool = False
    """Whether code names stay as they are, since they are there to be typed."""
    printed: bool = False
    """Whether it is printed even though it is folded."""


def value_cell(row: Any) -> Cell:
    """A summary's row as its estimate over its interval."""
    return Cell(stated(row.quantity, row.estimate), spread(row.lower, row.upper))


def quantity_cell(quantity: str, otherwise: str = "", units: Units | None = None) -> Cell:
    return Cell(titled(symbol(quantity), quantity, units or Units()), meaning(quantity) or otherwise)


def capped(rows: Sequence[T], most: int = MOST_ROWS) -> tuple[Sequence[T], list[str]]:
    """The rows that a page has room for, and a note if there were more."""
    if len(rows) <= most:
        return rows, []
    note = f"Only the first {most:,} of {len(rows):,} rows are shown. The results themselves hold them all."
    return rows[:most], [note]


def _heading(column: str, units: Units) -> str:
    if column in _HEADINGS:
        words = capital(_HEADINGS[column])
    elif column.islower() and not meaning(column):
        words = capital(column.replace("_", " "))
    else:
        words = symbol(column)
    return titled(words, column, units)


def _ten_digits(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def frame_table(
    caption: str,
    frame: pd.DataFrame,
    notes: Iterable[str] = (),
    folded: bool = False,
    exact: bool = False,
    units: Units | None = None,
    half: bool = False,
) -> Table:
    """A table for reading, or with `exact` one that keeps ten digits."""
    shown, cut = capped(frame)
    frame = pd.DataFrame(shown)
    text = frame.map(_ten_digits) if exact else readable(frame)
    rows = [
        [
            quantity_cell(cell, units=units) if name == "quantity" and not folded else Cell(cell)
            for name, cell in row.items()
        ]
        for row in text.to_dict("records")
    ]
    return Table(
        caption,
        [Cell(str(name) if exact else _heading(str(name), units or Units())) for name in text],
        rows,
        [*notes, *cut],
        folded,
        half,
    )
