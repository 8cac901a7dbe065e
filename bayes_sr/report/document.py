"""What is shown, as plain values that know no result. `html` and `text` render them.

All their text is plain: a renderer escapes it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Literal

import pandas as pd

FIGURE_HEIGHT = 3.4
"""In inches."""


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
    """It is drawn only when a page is written."""

    captions: Sequence[str]
    plot: Callable[..., object]
    height: float
    drawn_on: Literal["ax", "fig", "panels"]
    """What `plot` takes. With "panels" it takes `fig`, and each panel is a figure with its own caption."""
    reworded: Callable[[str], str] = str
    """Is applied to its labels."""


def picture(
    caption: str, plot: Callable[..., object], height: float = FIGURE_HEIGHT, whole: bool = False
) -> Picture:
    """Of `plot(ax=...)`, or with `whole` of `plot(fig=...)`."""
    return Picture([caption], plot, height, "fig" if whole else "ax")


def pictures(captions: Sequence[str], plot: Callable[..., object], height: float = 2.9) -> Picture:
    """A figure for each panel of `plot(fig=...)`."""
    return Picture(captions, plot, height, "panels")


def grid_height(panels: int) -> float:
    """In inches, for panels set two to a row."""
    return 0.5 + 1.6 * math.ceil(panels / 2)


@dataclass(frozen=True)
class Lines:
    caption: str
    lines: Sequence[str]
    code: bool = False
    prose: bool = False
    """Whether they are paragraphs, and not a list."""
    kind = "lines"


Block = Table | Picture | Lines


@dataclass(frozen=True)
class Section:
    """Those with the same heading are joined, in their `order`."""

    heading: str
    blocks: Sequence[Block] = ()
    order: int = 50
    folded: bool = False
    verbatim: bool = False
    """Whether code names stay as they are, since they are there to be typed."""


@dataclass(frozen=True)
class Caution:
    title: str
    text: str
    action: str
    subject: str = ""
    """What it goes by on a screen that has no room for it."""
    grave: bool = False
    of_input: bool = False


@dataclass(frozen=True)
class Opening:
    """The top of a page, for one stock or for all those of an overview."""

    name: str
    sentences: Sequence[str]
    status: Sequence[str]
    cautions: Sequence[Caution]
    picture: Picture | None


@dataclass(frozen=True)
class Page:
    title: str
    alarms: Sequence[str]
    openings: Sequence[Opening]
    sections: Sequence[Section]
    """With the openings, enough for a meeting."""
    appendix: Sequence[Section]
    users_text: Sequence[str]
    """Names that must stay as they are."""
    most_cautions: ClassVar[int] = 3
    """In an opening. A section has the rest."""


class Priority(IntEnum):
    """On the one screen, how many lines something must leave free for what matters more."""

    ANSWER = 0
    NOTE = 1
    GRAVE = 3
    CAUTION = 8
    FOOTNOTE = 9
    GROUPS = 10
    TABLE = 12
    STATUS = 20
    ASIDE = 30


@dataclass(frozen=True)
class OnScreen:
    """A paragraph, or a table of text."""

    content: str | pd.DataFrame
    priority: Priority
    order: int = 50
    footnote: str = ""
    shorter: "OnScreen | None" = None
    """Takes its place if the gravest cautions would otherwise find no room."""


@dataclass(frozen=True)
class Screen:
    """All that would be shown on one screen, if there were room."""

    answer: Sequence[OnScreen]
    alarms: Sequence[str]
    cautions: Sequence[Caution]
    """The gravest first."""
    reading: Sequence[str]
    """How the files were read."""
    notes: Sequence[str]
    rest: str
    """Where to find what is left out."""


@dataclass(frozen=True)
class Grid:
    """A table in the full listing, or in Python's display of one result."""

    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    index: bool = False
    """Whether the frame's index labels its rows."""
