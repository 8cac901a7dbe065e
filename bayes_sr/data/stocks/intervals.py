"""Find the columns that say how well another is known, and turn them into a CV."""

import re
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import headers

_ENDS = ("low", "lo", "lower", "lwr", "lcl", "high", "hi", "upper", "upr", "ucl")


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


def _bare(name: str) -> str:
    """Without units, or the number that tells repeated names apart."""
    return headers.folded(re.sub(r"\.\d+$|\(.*\)|95 ?%|ci\b", "", name.lower()))


def _log_width(columns: Columns, pair: Sequence[int]) -> tuple[Array, Array, Array]:
    """Each row's log(high / low), low and high, from the two columns of an interval's ends."""
    low, high = np.sort([columns.numbers(i) for i in pair], axis=0)
    known = (low > 0) & np.isfinite(high)
    return np.log(np.divide(high, low, out=np.full(len(low), np.nan), where=known)), low, high


def doubt_columns(columns: Columns, j: int, values: Array) -> list[int]:
    """The two ends of column j's interval, or else its CV; empty if it has neither."""
    bare = [_bare(name) for name in columns.names]
    key = headers.parse(columns.names[j]).key
    stems = {bare[j], re.sub(r"\d", "", bare[j]), key, *(headers.SPAWNERS if key == "spawners" else ())}

    def marked(*marks: str) -> list[int]:
        wanted = {word for stem in stems for mark in marks for word in (stem + mark, mark + stem)}
        return [i for i, name in enumerate(bare) if name in wanted]

    around = ([j + 1, j + 2], [j - 1, j + 1], [j - 2, j - 1])
    beside = [pair for pair in around if all(0 <= i < len(bare) and bare[i] in _ENDS for i in pair)]
    found = []
    for pair in (pair for pair in (marked(*_ENDS), *beside) if len(pair) == 2):
        width, low, high = _log_width(columns, pair)
        known = np.isfinite(width + values)
        if known.any() and ((low <= values) & (values <= high))[known].mean() > 0.9:
            found.append((np.nanmedian(width), pair))
    # An interval that does not hold the values is another column's; a wider one has borrowed an end.
    if found:
        _, narrowest = min(found)
        return narrowest
    cvs = marked("cv")
    return cvs if len(cvs) == 1 else []


def cv_from(columns: Columns, chosen: Sequence[int], rows: int) -> Array:
    """Each row's CV. An interval is taken to be lognormal, and 95% unless an ICES export says otherwise."""
    if not chosen:
        return np.full(rows, np.nan)
    if len(chosen) == 1:
        is_percent = "%" in columns.names[chosen[0]]
        return columns.numbers(chosen[0]) / (100 if is_percent else 1)
    codes, words = pd.factorize(columns.words("confidenceintervaldefinition", rows))
    levels = []
    for word in words:
        stated = re.fullmatch(r"([5-9]\d) ?%", str(word))
        levels.append(float(stated[1]) if stated else 95)
    z = np.array([NormalDist().inv_cdf(0.5 + level / 200) for level in levels])[codes]
    with np.errstate(over="ignore"):
        return np.sqrt(np.expm1((_log_width(columns, chosen)[0] / 2 / z) ** 2))
