"""Data that R, or ADMB for R, has written as text for `dget`. It is parsed as data, and never run."""

import math
import re

import numpy as np

from bayes_sr.data.formats.r import r_data
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError

_GAP = r"(?:\s++|\#[^\n]*+)*+"
_START = re.compile(
    rf"""{_GAP}(?:["`]?([\w.]++)["`]?\s*+(?:<-|=)\s*+)?(?=(?:structure\s*+\(\s*+)?list\s*+\()"""
)
_DIGITS = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_TOKEN = re.compile(
    rf"""{_GAP}(?:
        (?P<undefined>[-+]?(?:1\.\#(?:IN[DF]|[QS]NAN)\d*+(?:e[-+]\d++)?|(?:nan(?:\(\w*+\))?|inf)(?![\w.])))
        |(?P<number>[-+]?(?:0x[\da-fA-F.]++(?:p[-+]?\d++)?|{_DIGITS}|Inf(?![\w.])))L?
        |(?P<name>(?:[^\W\d]|\.)[\w.]*+)
        |(?P<string>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)
        |(?P<mark><-|\S)
        |(?P<end>\Z)
    )""",
    re.VERBOSE | re.DOTALL,
)
# Nearly all of a file is runs of plain numbers, which are far quicker to take whole.
_NUMBERS = re.compile(rf"(?:\s*+(?:-?{_DIGITS}L?|NA)\s*+,){{1,10000}}+")
_CONSTANTS = {
    "TRUE": 1.0,
    "T": 1.0,
    "FALSE": 0.0,
    "F": 0.0,
    "NA": math.nan,
    "NA_real_": math.nan,
    "NA_integer_": math.nan,
    "NaN": math.nan,
}
_EMPTY = ("numeric", "double", "integer", "logical", "character")
_OLD_ATTRIBUTES = {
    ".Names": "names",
    ".Dim": "dim",
    ".Dimnames": "dimnames",
    ".Label": "levels",
    ".Tsp": "tsp",
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def is_dput(text: str) -> bool:
    return bool(_START.match(text))


def dput_objects(text: str, origin: str) -> dict[str, Value]:
    """The objects of `dump` by name, or the one object of `dput` under a blank."""
    parser = _Parser(text, origin)
    found: dict[str, Value] = {}
    while parser.kind != "end":
        name = parser.label("<-", "=")
        if found and not name:
            raise parser.unexpected("the end of the file")
        found[name] = parser.value(0)
        if parser.word == ";":
            parser.advance()
    return found


class _Parser:
    """`kind` and `word` are those of the token that is next to be used."""

    def __init__(self, text: str, origin: str) -> None:
        self.text = text
        self.origin = origin
        self.budget = r_data.Budget(origin)
        self.kind = ""
        self.word = ""
        self.start = 0
        self.end = 0
        self.advance()

    def advance(self) -> None:
        token = _TOKEN.match(self.text, self.end)
        assert token is not None and token.lastgroup is not None
        self.kind = token.lastgroup
        self.word = token[self.kind]
        self.start = token.start(self.kind)
        self.end = token.end()
        if self.kind != "mark" or self.word in _CLOSING:
            self.budget.spend(objects=1)
        if self.kind == "mark" and self.word in "\"'`":
            raise self.error("a quotation mark is never closed, so the file is cut off or has been altered")

    def error(self, cause: str) -> DataError:
        line = self.text.count("\n", 0, self.start) + 1
        return DataError(
            f"{self.origin}, line {line}: {cause}. Copy the file again or, if R can read it, save it there "
            'with saveRDS(dget(file), "fit.rds").'
        )

    def unexpected(self, wanted: str) -> DataError:
        if self.kind == "end":
            return self.error("the R text ends before its brackets are closed, so it is cut off")
        return self.error(f"the R text has {self.word[:30]!r} where {wanted} should be")

    def take(self, mark: str) -> None:
        if self.word != mark:
            raise self.unexpected(repr(mark))
        self.advance()

    def label(self, *signs: str) -> str:
        """The name before an equals sign, if one comes next."""
        if self.kind not in ("name", "string"):
            return ""
        following = _TOKEN.match(self.text, self.end)
        if following is None or following["mark"] not in signs:
            return ""
        name = _unquoted(self.word) if self.kind == "string" else self.word
        self.advance()
        self.advance()
        return name

    def value(self, depth: int) -> Value:
        # Each list takes two levels here: structure(list(...)).
        if depth > 2 * r_data.MAX_DEPTH:
            raise self.error(f"its lists are nested more than {r_data.MAX_DEPTH} deep")
        kind = self.kind
        word = self.word
        if kind == "number":
            return self._number_or_sequence()
        if word == "<":
            return self._code()
        if kind not in ("undefined", "string", "name"):
            raise self.unexpected("a value")
        self.advance()
        if kind == "undefined":  # As C++ prints the results of 0/0 and 1/0.
            return Value(np.array([math.nan]))
        if kind == "string":
            return Value(np.array([_unquoted(word)], object))
        if self.word == "(" and word in ("c", "list", "structure", *_EMPTY):
            return self._call(word, depth)
        if word in _CONSTANTS:
            return Value(np.array([_CONSTANTS[word]]))
        if word == "NA_character_":
            return Value(np.array([None], object))
        if word == "NULL":
            return Value([])
        return self._code() if depth else Value(None)

    def _number(self) -> float:
        if self.kind != "number":
            raise self.unexpected("a number")
        try:
            number = float.fromhex(self.word) if "x" in self.word else float(self.word)
        except (ValueError, OverflowError):
            raise self.unexpected("a number") from None
        self.advance()
        return number

    def _number_or_sequence(self) -> Value:
        first = self._number()
        if self.word != ":":
            return Value(np.array([first]))
        self.advance()
        span = self._number() - first
        if not math.isfinite(span):
            raise self.error("a sequence has no end")
        self.budget.spend(cells=span)
        return Value(first + np.sign(span) * np.arange(int(abs(span)) + 1))

    def _code(self) -> Value:
        """Pass over anything that only R could work out, such as a function, to the end of its entry."""
        closing: list[str] = []
        while closing or self.word not in (",", ")"):
            if self.kind == "end":
                raise self.unexpected("')'")
            if self.word in _CLOSING:
                closing.append(_CLOSING[self.word])
            elif self.word in _CLOSING.values() and (not closing or self.word != closing.pop()):
                raise self.unexpected("a matching bracket")
            elif self.kind == "mark":
                self.budget.spend(objects=1)
            self.advance()
        return Value(None)

    def _call(self, function: str, depth: int) -> Value:
        self.take("(")
        names = []
        values = []
        while self.word != ")":
            if function == "c" and (run := _NUMBERS.match(self.text, self.start)):
                words = run[0].replace("NA", "nan").replace("L", "").split(",")[:-1]
                self.budget.spend(cells=len(words))
                names += [""] * len(words)
                values.append(Value(np.array([float(word.strip()) for word in words])))
                self.end = run.end()
                self.advance()
                continue
            name = self.label("=")
            value = self.value(depth + 1)
            length = _length(value) if function == "c" else 1
            self.budget.spend(cells=length)
            names += [name] * length
            values.append(value)
            if self.word != ")":
                self.take(",")
        if function == "structure" and not values:
            raise self.unexpected("a value")
        self.advance()
        if function in _EMPTY:
            return Value(np.array([], object if function == "character" else float))
        if function == "structure":
            attributes = {_OLD_ATTRIBUTES.get(n, n): v for n, v in zip(names[1:], values[1:], strict=True)}
            return Value(values[0].content, values[0].attributes | attributes)
        named = {"names": Value(np.array(names, object))} if any(names) else {}
        return Value(values if function == "list" else self._joined(values), named)

    def _joined(self, values: list[Value]) -> np.ndarray | None:
        """What R's c() makes of vectors; None if any is not one, as the rest would be out of place."""
        parts = [value.content for value in values if value.content is None or len(value.content)]
        if not all(isinstance(part, np.ndarray) for part in parts):
            return None
        if any(part.dtype == object for part in parts):
            self.budget.spend(objects=sum(len(part) for part in parts if part.dtype != object))
            parts = [part if part.dtype == object else _as_text(part) for part in parts]
        return np.concatenate(parts) if parts else np.array([])


def _unquoted(word: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", word[1:-1])


def _length(value: Value) -> int:
    return 0 if value.content is None else len(value.content)


def _as_text(numbers: np.ndarray) -> np.ndarray:
    return np.array([None if np.isnan(number) else f"{number:.15g}" for number in numbers], object)
