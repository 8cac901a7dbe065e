"""A page's figures and tables as files."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from pathlib import Path

from bayes_sr.computer.in_use import report_in_use
from bayes_sr.computer.ledger import checksum
from bayes_sr.computer.portable import own_words_in_ascii
from bayes_sr.data.output import csv_lines, write_bytes
from bayes_sr.quantities import worded
from bayes_sr.report.document import Cell, Table
from bayes_sr.report.pictures import Painted

_LIST = ".written_by_bayes_sr.json"
"""The checksum of each file that we wrote, so that no other is ever removed."""


def _cell_text(cell: Cell) -> str:
    parts = [cell.text]
    if cell.below:
        parts.append(f"({cell.below})")
    parts.append(cell.alarm)
    return " ".join(filter(None, parts))


def write_files(
    folder: str | PathLike[str], numbered: Iterable[tuple[int, Painted | Table]], users_text: Sequence[str]
) -> None:
    """Under the numbers that the page gives them. Those of an earlier page go, unless they were changed."""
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

    _remove_earlier(Path(folder), contents)
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    write_bytes(json.dumps(checksums).encode(), Path(folder, _LIST))
    for name, content in contents.items():
        write_bytes(content, Path(folder, name))


def _remove_earlier(folder: Path, wanted: Collection[str]) -> None:
    try:
        checksums = dict(json.loads((folder / _LIST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return
    for old in folder.iterdir():
        if old.name in checksums and old.name not in wanted and checksum(old) == checksums[old.name]:
            try:
                old.unlink()
            except PermissionError:
                report_in_use(f"{old} is from an earlier run, and is in use. Close it, and delete it.")
