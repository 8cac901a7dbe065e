"""From a file to its bytes and its text, within the size limits."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

import pyarrow
from charset_normalizer import CharsetMatch, from_bytes

from bayes_sr.computer.ledger import note_read
from bayes_sr.errors import DataError, InputError

# Every cell is held as a Python string, so these keep the largest table well within 4 GB.
MAX_BYTES = 100_000_000
MAX_WORKBOOK_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 10_000_000

Cell = str | float
Row = tuple[Cell, ...]

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gb18030", "cp949"]
_PACKED: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda raw: pyarrow.CompressedInputStream(raw, "zstd"),
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HEAD = 65_536


def too_large(origin: str, what: str) -> DataError:
    return DataError(
        f"{origin} is too large: it has {what}. The limits are {MAX_BYTES // 10**6} MB unpacked "
        f"({MAX_WORKBOOK_BYTES // 10**6} MB for a workbook), "
        f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Save only what you need."
    )


def check_shape(origin: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS + 1:
        raise too_large(origin, f"{rows:,} rows")
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise too_large(origin, f"{rows:,} rows of {columns:,} columns")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if gzip, bzip2, xz or zstd has packed it."""
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name the file in it that holds the table.")
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise too_large(str(path), f"{size:,} bytes")
        note_read(path)
        with path.open("rb") as raw:
            start = raw.peek(10)
            stream = next((unpack(raw) for mark, unpack in _PACKED.items() if re.match(mark, start)), raw)
            data = bytearray()
            while chunk := stream.read(1 << 20):
                data += chunk
                if len(data) > MAX_BYTES:
                    raise too_large(str(path), f"more than {MAX_BYTES:,} bytes")
    except FileNotFoundError:
        raise DataError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError) as error:
        cause = (
            getattr(error, "strerror", None) or f"it is cut off or damaged ({error}). Copy or save it again"
        )
        raise DataError(f"{path} cannot be read: {cause}.") from None
    return bytes(data)


def decode(data: bytes, origin: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    readings = from_bytes(data, cp_isolation=_UNICODE + _CODE_PAGES, threshold=1)
    likeliest = min(readings, key=_unlikeliness, default=None)
    notes = []
    if encoding and not (likeliest and likeliest.bom):
        text = _as_stated(data, origin, encoding)
    else:
        text = str(likeliest or "")
        if likeliest and likeliest.encoding not in _UNICODE:
            guess = next(page for page in _CODE_PAGES if page in likeliest.could_be_from_charset)
            notes.append(f"text taken as {guess} (if names look wrong, use <encoding=>)")
    if not (encoding or likeliest) or text.startswith("%PDF") or _is_binary(text[:_HEAD]):
        raise DataError(f"{origin} is not a text table or an Excel workbook. Save it as CSV or .xlsx.")
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\x1a", "")):
        text = text.replace(old, new)
    check_shape(origin, text.count("\n"), 1)
    text = text.rstrip("\x00")
    at = text.find("\x00")
    if at >= 0:
        line = text.count("\n", 0, at) + 1
        raise DataError(f"{origin}, line {line}: a zero byte shows that the file is damaged. Save it again.")
    return text, notes


def _unlikeliness(reading: CharsetMatch) -> tuple[bool, float, bool]:
    """UTF-8 comes first, and Windows-1252 wins a tie.

    The library's own order goes by language, and a table of numbers has too few words for that.
    """
    encodings = reading.could_be_from_charset
    return "utf_8" not in encodings, reading.chaos, "cp1252" not in encodings


def _as_stated(data: bytes, origin: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r} (<encoding=>). Try cp1252.") from None
    except UnicodeError as error:
        raise DataError(
            f"{origin} is not valid {encoding} ({error}). Save it again as UTF-8, or give its encoding "
            "with <encoding=>."
        ) from None


def _is_binary(head: str) -> bool:
    head = head.rstrip("\x00") or head
    return len(_CONTROLS.findall(head)) > len(head) / 50
