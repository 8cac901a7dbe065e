"""Find the columns that say how well another is known, and turn them into a CV."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import headers

_SDS = ("sd", "se", "std", "stdev", "stddev", "stderr", "stderror", "standarderror", "standarddeviation")
_KINDS = {
    "end": ("low", "lo", "lower", "lwr", "lcl", "lci", "high", "hi", "upper", "upr", "ucl", "uci"),
    "quantile": ("q", "p", "x", "quantile", "pct", "perc", "percentile", ""),
    "cv": ("cv",),
    "sd": _SDS,
}
"""The words that mark a column, before or after the name of what it describes."""
_FILLERS = re.compile(r"(?<![a-z])(?:ci|cl|conf|confidence|limit|bound|interval|of|th)(?![a-z])")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


class Columns(NamedTuple):
    """A table's columns, by position."""

    names: Sequence[str]
    numbers: Callable[[int], Array]
    text: Callable[[int], np.ndarray]

    def words(self, key: str, rows: int) -> np.ndarray:
        """The column of this name; blank if there is none."""
        keys = [headers.folded(name) for name in self.names]
        return self.text(keys.index(key)) if key in keys else np.full(rows, "")


def frame_columns(frame: pd.DataFrame) -> Columns:
    return Columns(
        [str(name) for name in frame.columns],
        lambda j: pd.to_numeric(frame.iloc[:, j], errors="coerce").to_numpy(float, na_value=np.nan),
        lambda j: frame.iloc[:, j].astype(object).fillna("").to_numpy(),
    )


def _plain(name: str) -> str:
    """In lower case, without units, spans of ages, or the number that tells repeated names apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()
    if re.search(r"(?:%|\)|low|lower|high|upper|lo|hi|sd|se|cv)\.\d$", text):
        text = text[:-2]
    marks = "|".join((*_KINDS["end"], *_SDS, "cv", "log"))
    text = re.sub(rf"\((?![^()]*(?:%|\b(?:{marks})\b))[^()]*\)", " ", text)
    return re.sub(r"age[ _.]*\d+|\d+ ?[-–] ?\d+", " ", text)


def _letters(name: str) -> str:
    return re.sub(r"\d", "", headers.folded(_FILLERS.sub(" ", _plain(name))))


def _percentage(name: str) -> float | None:
    """The last number in a header, as a percentage: 2.5 for "2.5%", "q0.025" and "q025"."""
    found = _NUMBER.findall(_plain(name))
    if not found:
        return None
    if len(found[-1]) == 3 and found[-1].isdigit():
        return int(found[-1]) / 10
    value = float(found[-1])
    return 100 * value if value < 1 and "%" not in name else value


def _are_quantiles(names: Sequence[str]) -> bool:
    """Whether the two headers state percentages that leave equal tails, such as 5 and 95."""
    one, other = map(_percentage, names)
    return (
        one is not None and other is not None and 0 < min(one, other) < 50 and abs(one + other - 100) < 1e-6
    )


def _pairs(columns: Columns, j: int, marked: dict[str, list[int]]) -> Iterator[Sequence[int]]:
    """Pairs of columns that may be the ends of column j's interval."""
    names = columns.names
    for pair in combinations(marked["end"], 2):
        if len({_percentage(names[i]) for i in pair}) == 1 or _are_quantiles([names[i] for i in pair]):
            yield pair
    for pair in combinations(marked["quantile"], 2):
        if _are_quantiles([names[i] for i in pair]):
            yield pair
    # Columns that are called just Low and High, or 5% and 95%, belong to their neighbour.
    for pair in ((j + 1, j + 2), (j - 1, j + 1), (j - 2, j - 1)):
        if all(0 <= i < len(names) for i in pair):
            words = {_letters(names[i]) for i in pair}
            as_quantiles = words <= set(_KINDS["quantile"]) and _are_quantiles([names[i] for i in pair])
            if as_quantiles or words <= set(_KINDS["end"]):
                yield pair


def doubt_columns(columns: Columns, j: int, values: Array) -> list[int]:
    """The two ends of column j's interval, or else its CV or its SD; empty if it has none of them."""
    letters = [_letters(name) for name in columns.names]
    key = headers.parse(columns.names[j]).key
    stems = {letters[j], re.sub(r"\d", "", key), *(headers.SPAWNERS if key == "spawners" else ())}
    marked = {}
    for kind, marks in _KINDS.items():
        wanted = {word for stem in stems for mark in marks for word in (stem + mark, mark + stem)}
        without_log = [name.replace("log", "") if kind == "sd" else name for name in letters]
        marked[kind] = [i for i, name in enumerate(without_log) if name in wanted and i != j]

    found = []
    for pair in _pairs(columns, j, marked):
        low, high = np.sort([columns.numbers(i) for i in pair], axis=0)
        known = np.isfinite(low + high + values) & (values > 0)
        if known.any() and ((low <= values) & (values <= high))[known].mean() > 0.9:
            found.append((np.median((high - low)[known] / values[known]), list(pair)))
    # An interval that does not hold the values is another column's; a wider one has borrowed an end.
    if found:
        _, narrowest = min(found)
        return narrowest
    for kind in ("cv", "sd"):
        if len(marked[kind]) == 1:
            return marked[kind]
    next_is_plain = j + 1 < len(letters) and letters[j + 1] in ("cv", *_SDS)
    return [j + 1] if next_is_plain else []


def cv_from(columns: Columns, chosen: Sequence[int], values: Array) -> Array:
    """Each row's CV of `values`, from the columns that `doubt_columns` chose."""
    if not chosen:
        return np.full(len(values), np.nan)
    with np.errstate(all="ignore"):
        if len(chosen) == 2:
            return _from_interval(columns, chosen, values)
        name = columns.names[chosen[0]]
        given = columns.numbers(chosen[0])
        letters = _letters(name)
        if "cv" in letters or not (letters.startswith(_SDS) or letters.endswith((*_SDS, "sdlog", "selog"))):
            return given / (100 if "%" in name else 1)
        return _from_sd(given, values, says_log="log" in letters)


def _from_sd(sd: Array, values: Array, says_log: bool) -> Array:
    """An SD of 0.2 beside thousands of tonnes is that of the log, whatever its header says."""
    known = (sd > 0) & (values > 0)
    too_small = known.any() and np.median((sd / values)[known]) < 0.005 and sd[known].max() <= 3
    return np.sqrt(np.expm1(sd**2)) if says_log or too_small else sd / values


def _from_interval(columns: Columns, pair: Sequence[int], values: Array) -> Array:
    """An interval is normal if the value lies in its middle, and lognormal if in its geometric middle."""
    low, high = np.sort([columns.numbers(i) for i in pair], axis=0)
    z = _half_width(columns, pair, len(values))
    lognormal = np.sqrt(np.expm1((np.log(high / low) / 2 / z) ** 2))
    reach = np.where(low == 0, high - values, (high - low) / 2)  # A lower end of 0 has been cut off there.
    is_normal = (low <= 0) | (np.abs((low + high) / 2 - values) < np.abs(np.sqrt(low * high) - values))
    return np.where(is_normal, reach / z / values, lognormal)


def _half_width(columns: Columns, pair: Sequence[int], rows: int) -> Array:
    """In SDs, by row. The interval is 95% unless its headers or an ICES export say otherwise."""
    names = [columns.names[i] for i in pair]
    level = _percentage(names[0]) or 95
    if _are_quantiles(names):
        level = abs(100 - 2 * level)
    elif not 50 <= level < 100:
        level = 95
    codes, words = pd.factorize(columns.words("confidenceintervaldefinition", rows))
    levels = []
    for word in words:
        stated = re.fullmatch(r"([5-9]\d) ?%", str(word))
        levels.append(float(stated[1]) if stated else level)
    return np.array([NormalDist().inv_cdf(0.5 + level / 200) for level in levels])[codes]
