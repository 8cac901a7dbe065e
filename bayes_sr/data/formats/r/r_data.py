"""R's .RData and .rds files as plain values. Functions are passed over, and nothing is run.

The layout is that of ReadItem and ReadBC in R's own src/main/serialize.c.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from bayes_sr.data.formats import files
from bayes_sr.data.formats.r.r_streams import BinaryStream, TextStream, Unexpected
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError

__all__ = ["Budget", "Value", "is_r_data", "r_objects"]

MAX_OBJECTS = 2_000_000
"""Each string or list entry is one, and takes up to about 500 bytes."""
MAX_DEPTH = 30
"""Lists within lists. No stock or table lies deeper than this."""
_START = re.compile(rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")

# R's codes for the kinds of object.
_SYMBOL = 1
_PAIR = 2
_ENVIRONMENT = 4
_CALL = 6
_CHARACTERS = 9
_LOGICAL = 10
_INTEGER = 13
_REAL = 14
_COMPLEX = 15
_STRINGS = 16
_LIST = 19
_EXPRESSION = 20
_BYTE_CODE = 21
_POINTER = 22
_WEAK_REFERENCE = 23
_RAW = 24
_S4 = 25
_COMPACT = 238
_CODE_WITH_ATTRIBUTES = (239, 240)
_CODE_REFERENCE = 243
_CODE_DEFINITION = 244
_REFERENCE = 255
_CHAINED = (_PAIR, 3, 5, _CALL, 17)  # Also functions, promises and the argument "...".
_BUILT_IN = (7, 8)
_NAMED_ENVIRONMENTS = (247, 248, 249)
_WITHOUT_CONTENT = (241, 242, 250, 251, 252, 253, 254)  # NULL, the global environment and the like.
_HAS_ATTRIBUTES = 0x200
_HAS_TAG = 0x400
_IN_LATIN_1 = 0x4000
_IN_UTF_8 = 0x8000

_Step: TypeAlias = Callable[[], list["_Step"]]
"""Reads past one thing, and returns the steps that read past its parts."""


def is_r_data(data: bytes) -> bool:
    return bool(_START.match(data))


class Budget:
    """A small file can stand for far more than it holds, through sequences."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.objects = 0
        self.cells = 0

    def spend(self, objects: int = 0, cells: float = 0) -> None:
        self.objects += objects
        self.cells += abs(int(cells))
        if self.objects > MAX_OBJECTS:
            raise files.too_large(self.origin, f"more than {MAX_OBJECTS:,} strings and other R objects")
        if self.cells > files.MAX_CELLS:
            raise files.too_large(self.origin, f"sequences of {self.cells:,} numbers")


def r_objects(data: bytes, origin: str, encoding: str | None = None) -> dict[str, Value]:
    """A workspace's objects by name, or the one object of an .rds file under a blank.

    `encoding` is for text that is not marked with its own, in place of the one that the file states.
    """
    start = _START.match(data)
    assert start is not None
    at = len(start[1] or b"")
    stream = TextStream(data, at) if data[at:].startswith(b"A") else BinaryStream(data, at)
    reader = _Reader(stream, Budget(origin), encoding)
    remedy = 'In R, save just the stock or the table again, as in saveRDS(x, "stock.rds").'
    try:
        reader.header()
        found = reader.pairs(stream.integer(), 0) if start[1] else {"": reader.value(0)}
        if not stream.finished():
            raise Unexpected("more data after its last object")
    except EOFError:
        raise DataError(
            f"{origin} is R data that ends in the middle of an object, so it is cut off or damaged. "
            f"Copy it again. Or: {remedy}"
        ) from None
    except Unexpected as error:
        raise DataError(
            f"{origin} is R data that cannot be read: near byte {stream.at:,} (unpacked) it has {error}. "
            f"{remedy}"
        ) from None
    return found


class _Reader:
    def __init__(self, stream: BinaryStream | TextStream, budget: Budget, encoding: str | None) -> None:
        self.stream = stream
        self.encoding = encoding
        self.budget = budget
        # Names and environments are written once and then cited by number, so even unused ones count.
        self.seen: list[str] = []

    def header(self) -> None:
        version = self.stream.integer()
        self.stream.integers(2)
        if version == 3:
            native = self.stream.text(self._length()).decode("latin-1")
            self.encoding = self.encoding or native

    def value(self, depth: int) -> Value:
        """The next object. Whatever is not data comes as an empty value."""
        flags = self.stream.integer()
        kind = flags & 0xFF
        if depth > MAX_DEPTH or kind not in (_LOGICAL, _INTEGER, _REAL, _STRINGS, _LIST, _S4, _COMPACT):
            self._pass_over(flags)
            return Value(None)
        self.budget.spend(objects=1)
        if kind == _COMPACT:
            return self._compact(depth)
        content: object = None
        if kind in (_LOGICAL, _INTEGER):
            content = self.stream.integers(self._length())
        elif kind == _REAL:
            content = self.stream.reals(self._length())
        elif kind == _STRINGS:
            content = np.array([self._string() for _ in range(self._length())], object)
        elif kind == _LIST:
            content = [self.value(depth + 1) for _ in range(self._length())]
        if flags & _HAS_ATTRIBUTES:
            return Value(content, self.pairs(self.stream.integer(), depth))
        return Value(content)

    def pairs(self, flags: int, depth: int) -> dict[str, Value]:
        """A chain of names with their values: a workspace, or an object's attributes."""
        found = {}
        while flags & 0xFF == _PAIR:
            if flags & _HAS_ATTRIBUTES:
                self._pass_over(self.stream.integer())
            name = self._name() if flags & _HAS_TAG else ""
            found[name] = self.value(depth + 1)
            flags = self.stream.integer()
        self._pass_over(flags)
        return found

    def _length(self) -> int:
        length = self.stream.integer()
        if length < 0:
            raise Unexpected(f"a length of {length}")
        if length > self.stream.left():
            raise EOFError
        return length

    def _string(self) -> str | None:
        self.budget.spend(objects=1)
        flags = self.stream.integer()
        if flags & 0xFF != _CHARACTERS:
            raise Unexpected("something else where text should be")
        return self._characters(flags)

    def _characters(self, flags: int) -> str | None:
        length = self.stream.integer()
        if length < 0:
            return None
        found = self.stream.text(length)
        stated = self.encoding or "utf-8"
        if flags & _IN_UTF_8:
            stated = "utf-8"
        elif flags & _IN_LATIN_1:
            stated = "cp1252"  # As R itself takes it.
        # R keeps whatever bytes it was given, so they need not be in the encoding that it states.
        for encoding in (stated, "utf-8"):
            with suppress(ValueError, LookupError):
                return found.decode(encoding)
        return found.decode("cp1252", "replace")

    def _name(self) -> str:
        flags = self.stream.integer()
        if flags & 0xFF == _REFERENCE:
            return self._cited(flags)
        self._pass_over(flags)
        return self.seen[-1] if flags & 0xFF == _SYMBOL else ""

    def _cited(self, flags: int) -> str:
        number = flags >> 8 or self.stream.integer()
        if not 1 <= number <= len(self.seen):
            raise Unexpected("a reference to an object that it does not hold")
        return self.seen[number - 1]

    def _compact(self, depth: int) -> Value:
        """A vector that R stores as a recipe (ALTREP), such as 1:50."""
        if self.stream.integer() & 0xFF != _PAIR:
            raise Unexpected("a compact vector that does not name its kind")
        recipe = self._name()
        self._pass_over(self.stream.integer())
        if recipe == "deferred_string" or recipe.startswith("wrap_"):
            state = self._first_part(depth + 1).content
        else:
            state = self.value(depth + 1).content
        attributes = self.pairs(self.stream.integer(), depth)
        if recipe.startswith("wrap_"):
            return Value(state, attributes)
        if not isinstance(state, np.ndarray) or state.dtype == object:
            return Value(None, attributes)
        if recipe == "deferred_string":
            self.budget.spend(objects=len(state))
            return Value(np.array([None if np.isnan(x) else f"{x:.15g}" for x in state], object), attributes)
        if recipe in ("compact_intseq", "compact_realseq") and len(state) == 3 and np.isfinite(state).all():
            length, first, step = state
            self.budget.spend(cells=length)
            return Value(first + np.sign(step) * np.arange(int(length)), attributes)
        return Value(None, attributes)

    def _first_part(self, depth: int) -> Value:
        """The first of two things, which R stores as a pair or as a list."""
        flags = self.stream.integer()
        if flags & 0xFF not in (_PAIR, _LIST) or flags & (_HAS_ATTRIBUTES | _HAS_TAG):
            self._pass_over(flags)
            return Value(None)
        if flags & 0xFF == _LIST and self._length() != 2:
            raise Unexpected("a compact vector of an unknown form")
        first = self.value(depth)
        self._pass_over(self.stream.integer())
        return first

    def _pass_over(self, flags: int) -> None:
        """Read past one object. Code nests more deeply than Python may recurse, so a list keeps the place."""
        steps = self._parts(flags)[::-1]
        while steps:
            parts = steps.pop()()
            # The budget is for objects that are met, and these are yet to come.
            if len(steps) + len(parts) > MAX_OBJECTS:
                self.budget.spend(objects=len(steps) + len(parts))
            steps.extend(reversed(parts))

    def _object(self) -> list[_Step]:
        return self._parts(self.stream.integer())

    def _several(self, step: _Step) -> list[_Step]:
        count = self._length()
        if count > MAX_OBJECTS:
            self.budget.spend(objects=count)
        return [step] * count

    def _parts(self, flags: int) -> list[_Step]:
        """Read past an object's own bytes, and return the steps for the objects that are inside it."""
        self.budget.spend(objects=1)
        kind = flags & 0xFF
        attributes: list[_Step] = [self._object] if flags & _HAS_ATTRIBUTES else []
        if kind in _WITHOUT_CONTENT:
            return []
        if kind == _REFERENCE:
            self._cited(flags)
            return []
        if kind == _SYMBOL:
            self.seen.append(self._string() or "")
            return []
        if kind in _CHAINED:
            tag: list[_Step] = [self._object] if flags & _HAS_TAG else []
            return [*attributes, *tag, self._object, self._object]
        if kind == _COMPACT:
            return [self._object] * 3
        if kind in _NAMED_ENVIRONMENTS:
            self.seen.append("")
            self.stream.integer()
            return self._several(self._object)
        if kind == _ENVIRONMENT:
            self.seen.append("")
            self.stream.integer()
            return [self._object] * 4
        if kind == _POINTER:
            self.seen.append("")
            return [self._object, self._object, *attributes]
        if kind in (_STRINGS, _LIST, _EXPRESSION):
            return [*self._several(self._object), *attributes]
        if kind == _BYTE_CODE:
            self.stream.integer()
            return [self._object, self._constants, *attributes]
        if kind == _WEAK_REFERENCE:
            self.seen.append("")
        elif kind == _CHARACTERS:
            self._characters(flags)
        elif kind in _BUILT_IN:
            self.stream.text(self._length())
        elif kind in (_LOGICAL, _INTEGER):
            self.stream.integers(self._length())
        elif kind == _REAL:
            self.stream.reals(self._length())
        elif kind == _COMPLEX:
            self.stream.reals(2 * self._length())
        elif kind == _RAW:
            self.stream.raw(self._length())
        elif kind != _S4:
            raise Unexpected(f"a kind of object that is not known here (type {kind})")
        return attributes

    def _constants(self) -> list[_Step]:
        return self._several(self._constant)

    def _constant(self) -> list[_Step]:
        """One constant of byte code, or one part of a call within it. These have a layout of their own."""
        self.budget.spend(objects=1)
        kind = self.stream.integer()
        if kind == _BYTE_CODE:
            return [self._object, self._constants]
        if kind == _CODE_REFERENCE:
            self.stream.integer()
            return []
        if kind == _CODE_DEFINITION:
            self.stream.integer()
            kind = self.stream.integer()
        if kind in _CODE_WITH_ATTRIBUTES:
            return [self._object, self._object, self._constant, self._constant]
        if kind in (_PAIR, _CALL):
            return [self._object, self._constant, self._constant]
        return [self._object]
