"""A document as text: one screen, the full listing, and what Python prints."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bayes_sr.report.document import Caution, Grid, OnScreen, Priority, Screen
from bayes_sr.words import HEIGHT, WIDTH, counted, wrapped

_AROUND = 7
"""Lines of the screen that are left for what the command itself says."""
_AROUND_A_TABLE = 8
"""Lines for its heading and its footnote."""


def _padded(cell: str, width: int) -> str:
    if len(cell) >= width - 1:
        cell = f"{cell[: width - 3]}…"
    return cell.ljust(width)


def _lines(frame: pd.DataFrame) -> list[str]:
    """A table as left-aligned lines, without the columns for which there is no room."""
    rows = [list(map(str, frame.columns)), *frame.to_numpy().tolist()]
    widths = np.minimum([max(map(len, column)) + 2 for column in zip(*rows, strict=True)], WIDTH // 2)
    kept = widths[np.cumsum(widths) <= WIDTH + 2]
    return ["".join(map(_padded, row, kept)).rstrip() for row in rows]


def _in_full(caution: Caution) -> str:
    title = f"{caution.title}. " if caution.title else ""
    return f"Caution: {title}{caution.text} {caution.action}"


def _room_for(cautions: Sequence[Caution]) -> int:
    """The lines that the two gravest take in full, with a few to name the rest."""
    return 6 + sum(len(wrapped(_in_full(caution))) for caution in cautions[:2])


class OneScreen:
    """As much of a `Screen` as there is room for."""

    def __init__(self, screen: Screen) -> None:
        self.out: list[str] = []
        self.messages: list[str] = []
        """About the input, for stderr."""
        self.shown: list[str | pd.DataFrame] = []
        self._room = HEIGHT - _AROUND
        self._left_out = 0

        for part in screen.answer:
            self._add_part(part, _room_for(screen.cautions))
        # How the pairs were read takes its room before all but the gravest cautions do.
        for_grave = _room_for([caution for caution in screen.cautions if caution.grave])
        for note in screen.reading:
            self._add_or_count(note, max(Priority.FOOTNOTE, for_grave), message=True)
        for position, alarm in enumerate(screen.alarms):
            self._add_or_count(alarm, Priority.GRAVE, gap=position == 0)
        self._add_cautions(screen.cautions, after_alarms=bool(screen.alarms))
        if not screen.alarms and not screen.cautions:
            self._add("All checks passed.", gap=True)
        for note in screen.notes:
            self._add_or_count(note, Priority.NOTE, message=True)
        if self._left_out:
            more = counted(self._left_out, "more message")
            self._add(f"{more}, and the full tables: {screen.rest}, or the report.", message=True)

    def _add(
        self, content: str | pd.DataFrame, free: int = 0, message: bool = False, gap: bool = False
    ) -> bool:
        """Only if it leaves so many lines `free`."""
        lines = wrapped(content) if isinstance(content, str) else _lines(content)
        if gap:
            lines = ["", *lines]
        if len(lines) + free > self._room:
            return False
        self._room -= len(lines)
        self.shown.append(content)
        if message:
            self.messages += lines
        else:
            self.out += lines
        return True

    def _add_or_count(self, text: str, free: int, message: bool = False, gap: bool = False) -> None:
        if not self._add(text, free, message, gap):
            self._left_out += 1

    def _add_part(self, part: OnScreen, for_cautions: int) -> None:
        if part.shorter and len(part.content) + _AROUND_A_TABLE + for_cautions > self._room:
            part = part.shorter
        self._add(part.content, part.priority, gap=not isinstance(part.content, str))
        if part.footnote:
            self._add(part.footnote, min(part.priority, Priority.FOOTNOTE))

    def _add_cautions(self, cautions: Sequence[Caution], after_alarms: bool) -> None:
        """The gravest in full, and the rest by their subjects."""
        subjects = []
        for position, caution in enumerate(cautions):
            priority = Priority.GRAVE if position < 3 else Priority.CAUTION
            gap = position == 0 and not after_alarms
            if not self._add(_in_full(caution), priority, caution.of_input, gap):
                subjects.append(caution.subject)
        further = f"Further cautions: {'; '.join(dict.fromkeys(subjects))}."
        if subjects and not self._add(further, Priority.NOTE):
            self._left_out += len(subjects)


def listing_text(parts: Iterable[Grid | str]) -> str:
    lines = []
    for part in parts:
        notes = [part] if isinstance(part, str) else part.notes
        if isinstance(part, Grid):
            lines += ["", part.title, part.frame.to_string(index=part.index)]
        for note in dict.fromkeys(notes):
            lines.append(
                textwrap.fill(
                    note, 110, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
                )
            )
    return "\n".join(lines)


def grid_text(grid: Grid) -> str:
    """With as many of its notes as one screen holds."""
    table = grid.frame.to_string(index=False, max_rows=30, line_width=WIDTH, max_colwidth=WIDTH // 2)
    lines = [*wrapped(grid.title), *table.splitlines()]
    for done, note in enumerate(grid.notes):
        if len(lines) + len(wrapped(note)) >= HEIGHT:
            lines.append(f"... and {len(grid.notes) - done} more, which `notes` and `check()` have.")
            break
        lines += wrapped(note)
    return "\n".join(lines)
