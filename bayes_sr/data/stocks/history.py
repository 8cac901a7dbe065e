"""Spawners and fishing by year, as an assessment's summary lists them: what stock status needs."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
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


def histories(columns: Columns, rows: Rows, year: Array, spawners: Array, j: int) -> dict[str, History]:
    """By stock, if the table has a column of fishing. `j` is the position of the spawners' column."""
    names = columns.names
    as_f = [i for i, name in enumerate(names) if _F.fullmatch(name.lower().strip()) and name != "FAge"]
    as_rate = [i for i, name in enumerate(names) if headers.parse(name).key in _HARVEST_RATES]
    candidates = [i for i in (*as_f, *as_rate) if i != j]
    if not candidates:
        return {}
    column = candidates[0]
    f = columns.numbers(column)
    spawners_cv = cv_from(columns, doubt_columns(columns, j, spawners), len(f))
    f_cv = cv_from(columns, doubt_columns(columns, column, f), len(f))
    descriptions = columns.words("fishingpressuredescription", len(f))
    ages = columns.words("fage", len(f))

    found = {}
    for stock_rows in rows.each(rows.live):
        own = stock_rows[np.argsort(year[stock_rows])]
        if not (f[own] >= 0).any():
            continue
        kind = "f" if column in as_f else "u"
        description = str(descriptions[own[-1]])
        if headers.folded(description) and not _F.fullmatch(description.lower().strip()):
            kind = description
        span = re.search(_AGES, f"{names[column]} {ages[own[-1]]}")
        found[rows.name(own[0])] = History(
            years=year[own],
            spawners=_where(spawners[own] > 0, spawners[own]),
            spawners_cv=_where(spawners_cv[own] >= 0, spawners_cv[own]),
            f=_where(f[own] >= 0, f[own]),
            f_cv=_where(f_cv[own] >= 0, f_cv[own]),
            column=names[column],
            kind=kind,
            fbar=(int(span[1]), int(span[2])) if span else None,
        )
    return found


def _where(usable: Flags, values: Array) -> Array:
    """The values, with NaN for those that cannot be used."""
    return np.where(usable & np.isfinite(values), values, np.nan)


def attach_history(frame: pd.DataFrame, by_stock: Mapping[str, History]) -> None:
    """Keep them with a table of pairs."""
    if by_stock:
        frame.attrs["history"] = {name: json.dumps(own.to_json()) for name, own in by_stock.items()}


def history_for(rows: pd.DataFrame, record: str | None) -> tuple[History | None, list[Finding]]:
    """What `attach_history` kept for one stock, unless its rows have been changed since."""
    if not record:
        return None, []
    history = History.from_json(json.loads(record))
    then = pd.DataFrame({"spawners": history.spawners, history.column: history.f}, history.years)
    then = then.reindex(rows["year"])
    has_new_years = then["spawners"].isna().any()
    for name in then.columns.intersection(rows.columns):
        now = pd.to_numeric(rows[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if has_new_years or (np.abs(now - then[name].to_numpy()) > 1e-9 * np.abs(now)).any():
            meaning = (
                f"The table's {name!r} has changed since it was read, so its latest values give no stock "
                "status."
            )
            return None, [Finding("history", "note", meaning, fix="Pass them to `status` yourself.")]
    return history, []
