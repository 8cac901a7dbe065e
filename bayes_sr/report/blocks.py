"""The pieces of a page. All their text is plain; the template escapes it."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bayes_sr.estimates.result import readable, spread, stated
from bayes_sr.plots import style
from bayes_sr.plots.naming import meaning, symbol

MOST_ROWS = 4000
_DPI = 130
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
    kind = "table"

    @property
    def wordy(self) -> list[bool]:
        """Which columns hold sentences, and so may wrap."""
        return [any(len(row[i].text) > 32 for row in self.rows) for i in range(len(self.head))]


@dataclass(frozen=True)
class Picture:
    caption: str
    png: str
    width: int
    height: int
    wide: bool
    kind = "picture"


@dataclass(frozen=True)
class Lines:
    caption: str
    lines: Sequence[str]
    code: bool = False
    kind = "lines"


Block = Table | Picture | Lines


@dataclass
class Section:
    heading: str
    blocks: list[Block] = field(default_factory=list)


def picture(
    caption: str, plot: Callable[..., object], size: tuple[float, float] = style.PANEL, whole: bool = False
) -> Picture:
    """Draw `plot(ax=...)`, or with `whole` `plot(fig=...)`, without pyplot."""
    fig, out = style.blank(*size), io.BytesIO()
    fig.set_dpi(_DPI)
    if whole:
        plot(fig=fig)
    else:
        plot(ax=fig.add_subplot())
    # savefig would draw it twice.
    FigureCanvasAgg(fig).print_png(out, metadata={"Software": None})
    width, height = (round(96 * inches) for inches in size)
    return Picture(caption, base64.b64encode(out.getvalue()).decode(), width, height, size[0] > 7)


def value_cell(row: Any) -> Cell:
    """A summary's row as its estimate over its interval."""
    return Cell(stated(row.quantity, row.estimate), spread(row.lower, row.upper))


def quantity_cell(quantity: str, otherwise: str = "") -> Cell:
    return Cell(symbol(quantity), meaning(quantity) or otherwise)


def capped(rows: Sequence[T], most: int = MOST_ROWS) -> tuple[Sequence[T], list[str]]:
    """The rows that a page has room for, and a note if there were more."""
    note = f"Only the first {most:,} of {len(rows):,} rows are shown. The results themselves hold them all."
    return rows[:most], [note] * (len(rows) > most)


def frame_table(
    caption: str, frame: pd.DataFrame, notes: Iterable[str] = (), folded: bool = False, exact: bool = False
) -> Table:
    """A table for reading, or with `exact` one that keeps ten digits."""
    shown, cut = capped(frame)
    frame = pd.DataFrame(shown)
    if exact:
        text = frame.map(lambda v: "" if pd.isna(v) else f"{v:.10g}" if isinstance(v, float) else str(v))
    else:
        text = readable(frame)
    rows = [
        [
            quantity_cell(cell) if name == "quantity" and not folded else Cell(cell)
            for name, cell in row.items()
        ]
        for row in text.to_dict("records")
    ]
    return Table(caption, [Cell(str(name)) for name in text], rows, [*notes, *cut], folded)
