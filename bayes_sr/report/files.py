"""A page's figures and tables as files."""

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from bayes_sr.computer.in_use import report_in_use
from bayes_sr.computer.portable import own_words_in_ascii
from bayes_sr.data.output import csv_lines, write_bytes
from bayes_sr.quantities import worded
from bayes_sr.report.document import Cell, Table
from bayes_sr.report.pictures import Painted

_OURS = re.compile(r"figure-\d+-[\w-]*\.png|table-\d+-[\w-]*\.csv")


def _cell_text(cell: Cell) -> str:
    parts = [cell.text]
    if cell.below:
        parts.append(f"({cell.below})")
    parts.append(cell.alarm)
    return " ".join(filter(None, parts))


def write_files(
    folder: str | PathLike[str], numbered: Iterable[tuple[int, Painted | Table]], users_text: Sequence[str]
) -> None:
    """Under the numbers that the page gives them. Those of an earlier page are removed."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    names = [text for text in users_text if not text.isascii()]
    words = worded(users_text)
    contents = {}
    for place, block in numbered:
        first_words = re.findall(r"[a-z0-9]+", block.caption.lower())[:6]
        name = f"{place:02}-{'-'.join(first_words)[:60]}"
        if isinstance(block, Painted):
            contents[f"figure-{name}.png"] = block.png
        else:
            text = csv_lines(
                [own_words_in_ascii(words(_cell_text(cell)), names) for cell in row]
                for row in (block.head, *block.rows)
            )
            contents[f"table-{name}.csv"] = text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")

    for old in Path(folder).iterdir():
        if _OURS.fullmatch(old.name):
            try:
                old.unlink()
            except PermissionError:
                if old.name not in contents:
                    report_in_use(f"{old} is from an earlier run, and is in use. Close it, and delete it.")
    for name, content in contents.items():
        path = Path(folder, name)
        if path.exists():
            write_bytes(content, path)
        else:
            path.write_bytes(content)
