"""Spawners and fishing by year, as an assessment's summary lists them: what stock status needs."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.formats import headers
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Finding

_AGES = r"(\d{1,2})[ _.]*(?:[-–_.]|to)[ _.]*(\d{1,2})"
_F = re.compile(
    rf"(?:mean|avg|average)?[ _.]*(?:f|f[ _.]?(?:bar|mean)|fishing[ _.]*(?:mortality|pressure))"
    rf"[ _.,(\[]*(?:ages?[ _.]*)?(?:{_AGES})?[ _.)\]]*(?:\(?(?:per year|1?/ ?y(?:ea)?r|y(?:ea)?r-1)\)?)?"
)
_HARVEST_RATES = {"u", "er", "hr", "harvestrate", "exploitationrate"}
_ENDS = ("low", "lo", "lower", "lwr", "lcl", "high", "hi", "upper", "upr", "ucl")


@dataclass(frozen=True, eq=False)
class History:
    """One stock's series, in order of year. NaN marks a missing value, or a missing CV."""

    years: Array
    spawners: Array
    spawners_cv: Array
    f: Array
    f_cv: Array
    column: str
    """Where the fishing came from."""
    kind: str
    """"f" for mean F, "u" for a harvest rate, and otherwise the file's own word for it."""
    fbar: tuple[int, int] | None

    def to_json(self) -> dict:
        return {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in asdict(self).items()}

    @classmethod
    def from_json(cls, saved: dict) -> "History":
        arrays = (
            np.array(saved[name], dtype=float) for name in ("years", "spawners", "spawners_cv", "f", "f_cv")
        )
        years, spawners, spawners_cv, f, f_cv = arrays
        fbar = saved["fbar"] and tuple(saved["fbar"])
        return cls(years, spawners, spawners_cv, f, f_cv, saved["column"], saved["kind"], fbar)


class Columns(NamedTuple):
    """A table's columns, by position."""

    names: Sequence[str]
    numbers: Callable[[int], Array]
    text: Callable[[int], np.ndarray]


def _bare(name: str) -> str:
    """Without the number that tells repeated names apart."""
    return headers.folded(re.sub(r"\.\d+$|\(.*\)|95 ?%|ci\b", "", name.lower()))


def _doubt(columns: Columns, j: int, values: Array) -> tuple[Array, bool]:
    """Column j's CV, or else the log of the ratio of its interval's ends; and whether it is the latter."""
    bare = [_bare(name) for name in columns.names]
    stems = {bare[j], re.sub(r"\d", "", bare[j]), headers.parse(columns.names[j]).key}

    def marked(*marks: str) -> list[int]:
        wanted = {word for stem in stems for mark in marks for word in (stem + mark, mark + stem)}
        return [i for i, name in enumerate(bare) if name in wanted]

    beside = [
        pair
        for pair in ([j + 1, j + 2], [j - 1, j + 1], [j - 2, j - 1])
        if all(0 <= i < len(bare) and bare[i] in _ENDS for i in pair)
    ]
    widths = []
    for pair in (pair for pair in (marked(*_ENDS), *beside) if len(pair) == 2):
        low, high = np.sort([columns.numbers(i) for i in pair], axis=0)
        known = (low > 0) & np.isfinite(high) & np.isfinite(values)
        # An interval that does not hold the values is some other column's.
        if known.any() and ((low <= values) & (values <= high))[known].mean() > 0.9:
            widths.append(np.log(np.divide(high, low, out=np.full(len(low), np.nan), where=known)))
    if widths:  # A wider one has borrowed an end from a neighbour.
        return min(widths, key=lambda width: float(np.nanmedian(width))), True
    cvs = marked("cv")
    return columns.numbers(cvs[0]) if len(cvs) == 1 else np.full(len(values), np.nan), False


def histories(columns: Columns, rows: Rows, year: Array, spawners: Array, j: int) -> dict[str, str]:
    """Each stock's `History` as JSON, if the table has a column of fishing. `j` is that of the spawners."""
    as_f = {i: found for i, name in enumerate(columns.names) if (found := _F.fullmatch(name.lower().strip()))}
    as_u = [i for i, name in enumerate(columns.names) if headers.parse(name).key in _HARVEST_RATES]
    candidates = [i for i in (*as_f, *as_u) if i != j]
    if not candidates:
        return {}
    column, f = candidates[0], columns.numbers(candidates[0])
    doubts = [_doubt(columns, j, spawners), _doubt(columns, column, f)]
    keys = [headers.folded(name) for name in columns.names]
    described, ages, coverage = (
        columns.text(keys.index(key)) if key in keys else np.full(len(year), "")
        for key in ("fishingpressuredescription", "fage", "confidenceintervaldefinition")
    )

    def of(own: Positions) -> History:
        own = own[np.argsort(year[own])]
        last, word = own[-1], headers.folded(str(described[own[-1]]))
        kind = "f" if column in as_f else "u"
        if word and not _F.fullmatch(str(described[last]).lower().strip()):
            kind = str(described[last])
        span = re.search(_AGES, f"{columns.names[column]} {ages[last]}")
        level = re.fullmatch(r"([5-9]\d) ?%", str(coverage[last]))
        z = NormalDist().inv_cdf(0.5 + (float(level[1]) if level else 95) / 200)
        with np.errstate(over="ignore"):
            s_cv, f_cv = (np.sqrt(np.expm1((v[own] / 2 / z) ** 2)) if ends else v[own] for v, ends in doubts)
        series = spawners[own], s_cv, f[own], f_cv
        usable = spawners[own] > 0, s_cv >= 0, f[own] >= 0, f_cv >= 0
        s, s_cv, rate, f_cv = (
            np.where(ok & np.isfinite(v), v, np.nan) for v, ok in zip(series, usable, strict=True)
        )
        fbar = (int(span[1]), int(span[2])) if span else None
        return History(year[own], s, s_cv, rate, f_cv, columns.names[column], kind, fbar)

    fished = [own for own in rows.each(rows.live) if (f[own] >= 0).any()]
    return {rows.name(own[0]): json.dumps(of(own).to_json()) for own in fished}


def frame_columns(frame: pd.DataFrame) -> Columns:
    return Columns(
        [str(name) for name in frame.columns],
        lambda j: pd.to_numeric(frame.iloc[:, j], errors="coerce").to_numpy(float, na_value=np.nan),
        lambda j: frame.iloc[:, j].astype(object).fillna("").to_numpy(),
    )


def history_of(rows: pd.DataFrame) -> tuple[History | None, list[Finding]]:
    """What the reader kept for the one stock in these rows, unless they have been changed since."""
    if not (text := rows.attrs.get("history", {}).get(rows["stock"].iloc[0])):
        return None, []
    history = History.from_json(json.loads(text))
    read = pd.DataFrame({"spawners": history.spawners, history.column: history.f}, history.years).reindex(
        rows["year"]
    )
    for name in read.columns.intersection(rows.columns):
        now = pd.to_numeric(rows[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (np.abs(now - read[name].to_numpy()) > 1e-9 * np.abs(now)).any() or read["spawners"].isna().any():
            meaning = (
                f"The table's {name!r} has changed since it was read, so its latest values give no stock "
                "status."
            )
            return None, [Finding("history", "note", meaning, fix="Pass them to `status` yourself.")]
    return history, []
