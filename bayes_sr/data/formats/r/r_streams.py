"""The numbers and strings of R data, in each of the three ways that R writes them."""

import codecs
import re
import warnings

import numpy as np

from bayes_sr.arrays import Array

MISSING_INTEGER = -(2**31)
_QUIET_NAN = 1 << 51
_LINE = re.compile(rb"([^\r\n]*)\r?\n")


class Unexpected(Exception):
    """Its text says what was found."""


class BinaryStream:
    """R's usual form (XDR), or the little-endian one of serialize(xdr = FALSE)."""

    def __init__(self, data: bytes, at: int) -> None:
        self.data = data
        self.at = at + 2
        self.big_endian = data[at : at + 1] == b"X"

    def left(self) -> int:
        return len(self.data) - self.at

    def finished(self) -> bool:
        return not self.left()

    def raw(self, length: int) -> bytes:
        found = self.data[self.at : self.at + length]
        if len(found) < length:
            raise EOFError
        self.at += length
        return found

    def text(self, length: int) -> bytes:
        return self.raw(length)

    def integer(self) -> int:
        return int.from_bytes(self.raw(4), "big" if self.big_endian else "little", signed=True)

    def integers(self, count: int) -> Array:
        found = np.frombuffer(self.raw(4 * count), ">i4" if self.big_endian else "<i4")
        return np.where(found == MISSING_INTEGER, np.nan, found)

    def reals(self, count: int) -> Array:
        found = np.frombuffer(self.raw(8 * count), ">f8" if self.big_endian else "<f8").astype(float)
        # R's NA is a signalling NaN, on which NumPy would warn in every sum. The other bits stay as they are,
        # since they may be those of a 64-bit integer.
        found.view(np.int64)[np.isnan(found)] |= _QUIET_NAN
        return found


class TextStream:
    """The form of save(ascii = TRUE), with one number or string on each line."""

    def __init__(self, data: bytes, at: int) -> None:
        self.data = data
        self.at = at
        self._line()

    def left(self) -> int:
        return len(self.data) - self.at

    def finished(self) -> bool:
        return not self.data[self.at :].strip()

    def _line(self) -> bytes:
        found = _LINE.match(self.data, self.at)
        if found is None:
            raise EOFError
        self.at = found.end()
        return found[1]

    def raw(self, length: int) -> None:
        for _ in range(length):
            self._line()

    def text(self, length: int) -> bytes:
        try:
            with warnings.catch_warnings(action="ignore"):
                found = codecs.decode(self._line().replace(b"\\?", b"?"), "unicode_escape").encode("latin-1")
        except UnicodeError:
            raise Unexpected("a string that cannot be decoded") from None
        return found

    def integer(self) -> int:
        try:
            return int(self._line())
        except ValueError:
            raise Unexpected("something else where a whole number should be") from None

    def integers(self, count: int) -> Array:
        return self.reals(count)

    def reals(self, count: int) -> Array:
        return np.fromiter((self._real() for _ in range(count)), float, count)

    def _real(self) -> float:
        word = self._line().decode("latin-1")
        if word == "NA":
            return np.nan
        try:
            return float.fromhex(word) if "x" in word else float(word)
        except (ValueError, OverflowError):
            raise Unexpected("something else where a number should be") from None
