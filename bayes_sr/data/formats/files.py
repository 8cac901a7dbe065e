"""From a file to its bytes and its text, within the size limits."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from bayes_sr.errors import DataError, InputError

# Every cell is held as a Python string, so these keep the largest table well within 4 GB.
MAX_BYTES = 100_000_000
MAX_WORKBOOK_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 10_000_000

Cell = str | float
Row = tuple[Cell, ...]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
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
    """The file's content, unpacked if gzip, bzip2 or xz has packed it."""
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name the file in it that holds the table.")
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise too_large(str(path), f"{size:,} bytes")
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
    """The text with plain line ends, and a note if its encoding had to be assumed."""
    junk = DataError(f"{origin} is not a text table or an Excel workbook. Save it as CSV or .xlsx.")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _wide(data)
    if data.startswith(b"%PDF") or (not known and _is_binary(data[:_HEAD].decode("latin-1"))):
        raise junk
    notes = []
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r} (--encoding, encoding=). Try cp1252.") from None
    except UnicodeError as error:
        if known:
            raise DataError(
                f"{origin} is not valid {known} ({error}). Save it again as UTF-8, or give its encoding "
                "with --encoding (encoding=)."
            ) from None
        text, assumed = _legacy(data)
        notes = [f"text taken as {assumed} (if names look wrong, use --encoding, encoding=)"]
    if _is_binary(text[:_HEAD]):
        raise junk
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\x1a", "")):
        text = text.replace(old, new)
    check_shape(origin, text.count("\n"), 1)
    text = text.rstrip("\x00")
    at = text.find("\x00")
    if at >= 0:
        line = text.count("\n", 0, at) + 1
        raise DataError(f"{origin}, line {line}: a zero byte shows that the file is damaged. Save it again.")
    return text, notes


def _is_binary(head: str) -> bool:
    head = head.rstrip("\x00") or head
    return len(_CONTROLS.findall(head)) > len(head) / 50


def _wide(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark has a zero in every other byte of its digits."""
    head = data[:4096]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(data: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and the name of the encoding assumed."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(text) - len(text.encode("utf-8", "ignore").decode())
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return text.translate(western), "UTF-8 mixed with cp1252"
    # Detection is unreliable on a few accents, so it is tried only where whole words are outside ASCII.
    if found := re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        start = data.rfind(b"\n", 0, found.start()) + 1
        lines = data[start : start + _HEAD].splitlines()[:200]
        pages = ["cp1252", "cp1251", "cp932", "gb18030", "cp949"]
        if best := from_bytes(b"\n".join(lines), cp_isolation=pages).best():
            return data.decode(best.encoding, "replace"), best.encoding
    return data.decode("cp1252", "replace"), "cp1252"
