"""A page's figures and tables as files."""

import re
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path

from bayes_sr.data.output import csv_lines
from bayes_sr.report.blocks import Cell, Picture, Table

_OURS = re.compile(r"figure-\d+-[\w-]*\.png|table-\d+-[\w-]*\.csv")


def _cell_text(cell: Cell) -> str:
    parts = [cell.text]
    if cell.below:
        parts.append(f"({cell.below})")
    parts.append(cell.alarm)
    return " ".join(filter(None, parts))


def write_files(
    folder: str | PathLike[str],
    numbered: Mapping[int, tuple[int, Picture | Table]],
    words: Callable[[str], str],
) -> None:
    """Under the numbers that the page gives them. Those of an earlier page are removed."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for old in Path(folder).iterdir():
        if _OURS.fullmatch(old.name):
            old.unlink()
    for place, block in numbered.values():
        first_words = re.findall(r"[a-z0-9]+", block.caption.lower())[:6]
        name = f"{place:02}-{'-'.join(first_words)[:60]}"
        if isinstance(block, Picture):
            Path(folder, f"figure-{name}.png").write_bytes(block.png)
        else:
            rows = [[words(_cell_text(cell)) for cell in row] for row in (block.head, *block.rows)]
            Path(folder, f"table-{name}.csv").write_text(
                csv_lines(rows), encoding="utf-8-sig", errors="replace"
            )
