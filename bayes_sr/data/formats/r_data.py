"""R's .RData and .rds files as plain values. Functions are passed over, and nothing is run."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from bayes_sr.arrays import Array
from bayes_sr.data.formats import files
from bayes_sr.errors import DataError

MAX_OBJECTS = 2_000_000
"""Each string or list entry is one, and takes about 500 bytes while it is parsed."""
_START = re.compile(rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_DEPTH = 12
_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)


@dataclass(frozen=True, eq=False)
class Value:
    content: Any
    """An array of numbers or of strings, a list of `Value`, or None for anything else."""
    attributes: dict[str, "Value"] = field(default_factory=dict)

    def words(self, attribute: str) -> list[str]:
        """The values of an attribute, such as "names" or "class", as text; none if it is absent."""
        found = self.attributes.get(attribute)
        if found is None or not isinstance(found.content, np.ndarray):
            return []
        return list(map(str, found.content))

    def members(self) -> Iterator[tuple[str, "Value"]]:
        """A list's entries, with their names or else blanks."""
        names = self.words("names")
        for n, member in enumerate(self.content if isinstance(self.content, list) else ()):
            yield (names[n] if n < len(names) else ""), member


def is_r_data(data: bytes) -> bool:
    return bool(_START.match(data))


class _Budget:
    """A small file can stand for far more than it holds, through sequences and shared objects."""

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

    def expanders(self) -> dict[bytes, Any]:
        def charged(name: bytes, state: RObject) -> Any:
            if name.startswith(b"compact"):
                self.spend(cells=state.value[0])
            elif name == b"deferred_string":
                self.spend(objects=len(state.value[0].value))
            return DEFAULT_ALTREP_MAP[name](state)

        return {name: partial(charged, name) for name in DEFAULT_ALTREP_MAP}


class _Parser(ParserXDR):
    def __init__(self, data: bytes, budget: _Budget) -> None:
        super().__init__(memoryview(data), expand_altrep=True, altrep_constructor_dict=budget.expanders())
        self.budget = budget

    def parse_int(self) -> int:
        return int.from_bytes(self.parse_string(4), "big", signed=True)

    def parse_string(self, length: int) -> bytes:
        found = super().parse_string(length)
        if len(found) != length:
            raise EOFError
        return found

    def parse_double_array(self) -> Array:
        return np.frombuffer(self.parse_string(8 * self.parse_int()), ">f8").astype(float)

    def parse_R_object(self, *args: Any, **options: Any) -> RObject:
        self.budget.spend(objects=1)
        return super().parse_R_object(*args, **options)


def r_objects(data: bytes, origin: str) -> dict[str, Value]:
    """A workspace's objects by name, or the one object of an .rds file under a blank."""
    start = _START.match(data)
    budget = _Budget(origin)
    assert start is not None
    body = data[len(start[1] or b"") :]
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if body.startswith(b"X"):
                parser = _Parser(body[2:], budget)
                parsed = parser.parse_all()
                parser.check_complete()
            else:
                budget.spend(objects=len(body) // 4)
                parsed = parse_data(body, altrep_constructor_dict=budget.expanders())
            budget = _Budget(origin)
            return _pairs(parsed.object, budget, 0) if start[1] else {"": _value(parsed.object, budget, 0)}
    except DataError:
        raise
    except Exception:  # The parser meets bad bytes with errors of every kind.
        raise DataError(
            f"{origin} is R data that cannot be read: it is cut off or damaged, "
            "or holds a kind of object that only R knows. "
            'In R, save just the stock or the table again, as in saveRDS(x, "stock.rds").'
        ) from None


def _itself(item: RObject) -> RObject:
    return item.referenced_object or item


def _text(item: RObject) -> str | None:
    if item.value is None:
        return None
    try:
        return item.value.decode()
    except UnicodeError:
        return item.value.decode("cp1252", "replace")


def _pairs(item: RObject | None, budget: _Budget, depth: int) -> dict[str, Value]:
    found = {}
    while item is not None and item.info.type == RObjectType.LIST:
        if item.tag:
            found[_text(_itself(item.tag).value) or ""] = _value(item.value[0], budget, depth + 1)
        item = item.value[1]
    return found


def _value(item: RObject, budget: _Budget, depth: int) -> Value:
    budget.spend(objects=1)
    item = _itself(item)
    kind = item.info.type
    if depth > _DEPTH or kind == RObjectType.ENV:
        return Value(None)
    content: Any = None
    if kind in _NUMBERS:
        content = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan)
    elif kind == RObjectType.STR:
        content = np.array([_text(word) for word in item.value], object)
    elif kind == RObjectType.VEC:
        content = [_value(member, budget, depth + 1) for member in item.value]
    return Value(content, _pairs(item.attributes, budget, depth))


def as_frame(value: Value) -> pd.DataFrame:
    """A data frame's plain columns, with factors as their labels, after any row names of its own."""
    named = value.attributes.get("row.names", Value(None)).content
    columns = [("", named)] if isinstance(named, np.ndarray) and named.dtype == object else []
    for name, column in value.members():
        cells = column.content
        if "factor" in column.words("class") and isinstance(cells, np.ndarray) and cells.dtype != object:
            cells = pd.Series(cells).map(dict(enumerate(column.words("levels"), 1))).to_numpy(object)
        if isinstance(cells, np.ndarray) and len(column.words("dim")) < 2:
            whole = cells.dtype != object and (np.abs(cells) < 2**53).all() and not (cells % 1).any()
            columns.append((name, cells.astype(np.int64) if whole else cells))
    if len({len(cells) for _, cells in columns}) != 1:
        return pd.DataFrame()
    return pd.concat([pd.Series(cells, name=name) for name, cells in columns], axis=1)
