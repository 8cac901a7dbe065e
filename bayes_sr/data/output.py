"""Writing files safely: CSV that a spreadsheet will not execute, portable names, atomic replacement."""

import csv
import errno
import hashlib
import io
import math
import os
import re
import secrets
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

# A leading apostrophe makes a spreadsheet treat the cell as text. Text that already looks guarded gets
# one more, so that removing one always gives the original back.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_PLAIN_NAME = re.compile(r"[a-z0-9]+(?:[._-][a-z0-9]+)*")
_LONGEST_NAME = 60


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
    """Write `csv_text(frame)` as UTF-8, atomically."""
    write_bytes(csv_text(frame).encode(), path)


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
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(content: bytes, path: str | os.PathLike[str]) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)
