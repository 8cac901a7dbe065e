"""Spawners and fishing by year, as an assessment's summary lists them: what stock status needs."""

import json
import re
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.formats import headers
from bayes_sr.data.stocks.intervals import Columns, cv_from, doubt_columns
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Finding

_AGES = r"(\d{1,2})[ _.]*(?:[-–_. ]|to)[ _.]*(\d{1,2})"
_F = re.compile(
    rf"(?:mean|avg|average)?[ _.]*(?:f|f[ _.]?(?:bar|mean)|fishing[ _.]*(?:mortality|pressure))"
    rf"[ _.,(\[]*(?:ages?[ _.]*)?(?:{_AGES})?[ _.)\]]*(?:\(?(?:per year|1?/ ?y(?:ea)?r|y(?:ea)?r-1)\)?)?"
)
_HARVEST_RATES = {"u", "er", "hr", "harvestrate", "exploitationrate"}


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


def histories(columns: Columns, rows: Rows, year: Array, spawners: Array, j: int) -> dict[str, str]:
    """Each stock's `History` as JSON, if the table has a column of fishing. `j` is that of the spawners."""
    as_f = [
        i for i, name in enumerate(columns.names) if _F.fullmatch(name.lower().strip()) and name != "FAge"
    ]
    as_u = [i for i, name in enumerate(columns.names) if headers.parse(name).key in _HARVEST_RATES]
    candidates = [i for i in (*as_f, *as_u) if i != j]
    if not candidates:
        return {}
    column, f = candidates[0], columns.numbers(candidates[0])
    doubts = [cv_from(columns, doubt_columns(columns, i, v), len(f)) for i, v in ((j, spawners), (column, f))]
    described, ages = (columns.words(key, len(f)) for key in ("fishingpressuredescription", "fage"))

    def of(own: Positions) -> History:
        own = own[np.argsort(year[own])]
        last, word = own[-1], headers.folded(str(described[own[-1]]))
        kind = "f" if column in as_f else "u"
        if word and not _F.fullmatch(str(described[last]).lower().strip()):
            kind = str(described[last])
        span = re.search(_AGES, f"{columns.names[column]} {ages[last]}")
        s_cv, f_cv = (cv[own] for cv in doubts)
        series = spawners[own], s_cv, f[own], f_cv
        usable = spawners[own] > 0, s_cv >= 0, f[own] >= 0, f_cv >= 0
        s, s_cv, rate, f_cv = (
            np.where(ok & np.isfinite(v), v, np.nan) for v, ok in zip(series, usable, strict=True)
        )
        fbar = (int(span[1]), int(span[2])) if span else None
        return History(year[own], s, s_cv, rate, f_cv, columns.names[column], kind, fbar)

    fished = [own for own in rows.each(rows.live) if (f[own] >= 0).any()]
    return {rows.name(own[0]): json.dumps(of(own).to_json()) for own in fished}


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
