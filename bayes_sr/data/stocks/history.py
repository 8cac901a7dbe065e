"""Spawners and fishing by year, as an assessment's summary lists them: what stock status needs."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.stocks.intervals import Columns, cv_from, doubt_columns
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import spans

_AGES = r"(\d{1,2})[ _.]*(?:[-–_. ]|to)[ _.]*(\d{1,2})"
_F = re.compile(
    rf"(?:mean|avg|average)?[ _.]*(?:f|f[ _.]?(?:bar|mean)|fishing[ _.]*(?:mortality|pressure))"
    rf"[ _.,(\[]*(?:ages?[ _.]*)?(?:{_AGES})?[ _.)\]]*(?:\(?(?:per year|1?/ ?y(?:ea)?r|y(?:ea)?r-1)\)?)?"
)
_HARVEST_RATES = {"u", "er", "hr", "harvestrate", "exploitationrate"}
_RELATIVE = re.compile(r"ratio|relative|msy|%")
ASSUMED_F = Kind("assumed_f", severity="note")
HISTORY = Kind("history", severity="note")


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
    f_at_age: Mapping[int, Sequence[float]] | None = None
    """For each age, its F in `years`, if the source has that."""

    def with_f_at_age(self, by_year: pd.DataFrame) -> "History":
        """`by_year` has a row for each year and a column for each age."""
        aligned = by_year.reindex(self.years)
        return replace(self, f_at_age={int(age): f.astype(float).tolist() for age, f in aligned.items()})

    def over_ages(self, fbar: tuple[int, int] | None) -> "History":
        """With mean F taken over these ages, if the source has F at each of them."""
        if fbar is None or self.f_at_age is None or (fbar == self.fbar and self.kind == "f"):
            return self
        ages = range(fbar[0], fbar[1] + 1)
        if not set(ages) <= self.f_at_age.keys():
            return self
        f = np.where(np.isfinite(self.f), np.mean([self.f_at_age[age] for age in ages], axis=0), np.nan)
        return replace(self, f=f, column=f"Fbar {fbar[0]}-{fbar[1]}", kind="f", fbar=fbar)

    def to_json(self) -> dict:
        return {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in asdict(self).items()}

    @classmethod
    def from_json(cls, saved: dict) -> "History":
        arrays = (
            np.array(saved[name], dtype=float) for name in ("years", "spawners", "spawners_cv", "f", "f_cv")
        )
        years, spawners, spawners_cv, f, f_cv = arrays
        fbar = saved["fbar"] and tuple(saved["fbar"])
        f_at_age = {int(age): by_year for age, by_year in (saved.get("f_at_age") or {}).items()}
        return cls(
            years, spawners, spawners_cv, f, f_cv, saved["column"], saved["kind"], fbar, f_at_age or None
        )


def histories(columns: Columns, rows: Rows, year: Array, spawners: Array, j: int) -> dict[str, History]:
    """By stock, if the table has a column of fishing. `j` is the position of the spawners' column."""
    names = columns.names
    as_f = [i for i, name in enumerate(names) if _F.fullmatch(name.lower().strip()) and name != "FAge"]
    # In a brood table, the rate at one age is met years after that row's spawning.
    parsed = [headers.parse(name) for name in names]
    as_rate = [i for i, header in enumerate(parsed) if header.key in _HARVEST_RATES and header.age is None]
    candidates = [i for i in (*as_f, *as_rate) if i != j]
    if not candidates:
        return {}
    column = candidates[0]
    f = columns.numbers(column)
    spawners_cv = cv_from(columns, doubt_columns(columns, j, spawners), spawners)
    f_cv = cv_from(columns, doubt_columns(columns, column, f), f)
    descriptions = columns.words("fishingpressuredescription", len(f))
    units = columns.words("fishingpressureunits", len(f))
    ages = columns.words("fage", len(f))
    catches = [columns.numbers(i) for i, header in enumerate(parsed) if header.key in headers.HARVEST]
    has_catch = np.asarray(np.isfinite([np.full(len(f), np.nan), *catches]).any(axis=0))

    found = {}
    for stock_rows in rows.each(rows.live):
        own = stock_rows[np.argsort(year[stock_rows])]
        if not (f[own] >= 0).any():
            continue
        kind = "f" if column in as_f else "u"
        description = str(descriptions[own[-1]])
        if headers.folded(description) and not _F.fullmatch(description.lower().strip()):
            kind = description
        elif _RELATIVE.search(str(units[own[-1]]).lower()):
            kind = f"relative, in units of {units[own[-1]]}"
        assumed = _assumed(f[own], spawners[own], has_catch[own])
        if assumed.any():
            text = (
                f"{rows.origin}: {names[column]!r} of {spans(year[own][assumed])} comes after the last catch "
                "or spawners, so it is taken to be an assumption, and is not used."
            )
            rows.findings.append(ASSUMED_F.finding(text, stock=rows.name(own[0])))
        span = re.search(_AGES, f"{names[column]} {ages[own[-1]]}")
        found[rows.name(own[0])] = History(
            years=year[own],
            spawners=_where(spawners[own] > 0, spawners[own]),
            spawners_cv=_where(spawners_cv[own] >= 0, spawners_cv[own]),
            f=_where((f[own] >= 0) & ~assumed, f[own]),
            f_cv=_where(f_cv[own] >= 0, f_cv[own]),
            column=names[column],
            kind=kind,
            fbar=(int(span[1]), int(span[2])) if span else None,
        )
    return found


def _assumed(f: Array, spawners: Array, has_catch: Flags) -> Flags:
    """One stock's last years that have an F, but no spawners, or no catch where earlier years have one."""
    unfounded = ~(spawners > 0)
    if has_catch[np.isfinite(f)].mean() > 0.8:
        unfounded |= ~has_catch
    to_the_end = np.logical_and.accumulate(unfounded[::-1])[::-1]
    assumed = to_the_end & np.isfinite(f)
    return assumed if np.isfinite(f[~assumed]).any() else np.zeros(len(f), bool)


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
            return None, [HISTORY.finding(meaning, fix="Pass them to `status` yourself.")]
    return history, []
