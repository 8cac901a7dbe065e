"""Writing files safely: CSV that a spreadsheet will not execute, portable names, atomic replacement."""

import codecs
import csv
import errno
import hashlib
import io
import math
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path

import pandas as pd

from bayes_sr.computer.in_use import report_in_use
from bayes_sr.computer.ledger import note_written
from bayes_sr.computer.portable import own_words_in_ascii

# A leading apostrophe makes a spreadsheet treat the cell as text. Text that already looks guarded gets
# one more, so that removing one always gives the original back.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_PLAIN_NAME = re.compile(r"[a-z0-9]+(?:[._-][a-z0-9]+)*")
_LONGEST_NAME = 60
_SENTENCES = {"message", "rule", "note", "caution", "findings", "assumptions", "verdict"}
"""The columns of our tables that hold our own words."""


def guarded(text: str) -> str:
    """The text in a form that a spreadsheet does not take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame) -> str:
    """The table as CSV, without its index, with floats in full and text that cannot run as a formula."""
    columns = [[name, *column.tolist()] for name, column in frame.items()]
    return csv_lines(zip(*columns, strict=True))


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    """Rows as `csv_text` writes them."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, int):
        return str(value)
    # Before Python 3.13 the csv module does not quote a lone carriage return.
    return guarded(str(value).replace("\r\n", "\n").replace("\r", "\n"))


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """As `write_rows` does, without the index."""
    rows = zip(*(column.tolist() for _, column in frame.items()), strict=True)
    write_rows(list(frame.columns), rows, path)


def write_rows(
    header: Sequence[object], rows: Iterable[Sequence[object]], path: str | os.PathLike[str]
) -> None:
    """A CSV file that Excel opens as it is, written a row at a time.

    Our own words are in ASCII. If the user's are not, it is UTF-8 with a byte-order mark.
    """
    sentences = [position for position, name in enumerate(header) if name in _SENTENCES]
    is_ascii = True
    with atomic(path) as temporary:
        with temporary.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for row in chain([header], rows):
                cells = [_cell(value) for value in row]
                if not "".join(cells).isascii():
                    cells = _with_sentences_in_ascii(cells, sentences)
                    is_ascii = is_ascii and "".join(cells).isascii()
                writer.writerow(cells)
        if not is_ascii:
            _mark_as_utf8(temporary)


def _with_sentences_in_ascii(cells: list[str], sentences: Sequence[int]) -> list[str]:
    names = [unguarded(cell) for position, cell in enumerate(cells) if position not in sentences]
    return [
        guarded(own_words_in_ascii(unguarded(cell), names)) if position in sentences else cell
        for position, cell in enumerate(cells)
    ]


def _mark_as_utf8(path: Path) -> None:
    with atomic(path) as marked, marked.open("wb") as new, path.open("rb") as old:
        new.write(codecs.BOM_UTF8)
        shutil.copyfileobj(old, new)


def safe_name(text: str) -> str:
    """A part of a file name that is valid everywhere and differs for different texts.

    Plain lower-case names are unchanged. Any other gets `--` and a digest, which no plain name contains.
    """
    plain = _PLAIN_NAME.fullmatch(text) and len(text) <= _LONGEST_NAME
    if plain and not _DEVICES.fullmatch(text.split(".")[0]):
        return text
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    readable = re.sub(r"[^A-Za-z0-9]+", "_", letters)[:40].strip("_") or "name"
    return f"{readable}--{hashlib.sha256(text.encode('utf-8', 'surrogatepass')).hexdigest()[:12]}"


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp{target.suffix[:16]}")
    with _naming(path, temporary):
        temporary.touch(exist_ok=False)
    try:
        with _naming(path, temporary):
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        try:
            temporary.replace(target)
            note_written(path)
        except PermissionError:  # On Windows, a file that is open in Excel cannot be replaced.
            _keep_beside(target, temporary)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _naming(path: str | os.PathLike[str], temporary: Path) -> Iterator[None]:
    """An error from a full disk names no file, and any other names the temporary one."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, temporary, os.fspath(temporary)):
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None


def spare_name(path: Path) -> Path:
    """A free name beside a file that must not be replaced."""
    names = (path.with_stem(f"{path.stem}-new{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not name.exists())


def _keep_beside(target: Path, temporary: Path) -> None:
    spare = spare_name(target)
    temporary.replace(spare)
    report_in_use(
        f"{target} could not be replaced, so it still holds earlier results. The new ones are in "
        f"{spare.name}. If it is open in Excel or another program, close it."
    )


def write_bytes(content: bytes, path: str | os.PathLike[str]) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)
