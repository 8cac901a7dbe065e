"""Age schedules from tables."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.data.schedule import AgeSchedule, AtAge
from bayes_sr.data.tables import read_table
from bayes_sr.errors import DataError

Span = tuple[int, int] | None


def read_age_schedules(
    source: Any, years: Span = None, fbar: Span = None, *, stocks: Any = None, plus_group: bool | None = None
) -> dict[str, AgeSchedule]:
    """Read one schedule for each stock."""
    frame = read_table(source)
    if "stock" not in frame:
        return {"stock": _schedule(frame, None, years, fbar, plus_group)}
    groups = [(str(n), rows) for n, rows in frame.groupby("stock") if stocks is None or n in stocks]
    return {n: _schedule(rows, n, years, fbar, plus_group) for n, rows in groups}


def read_ages(
    source: Any, stock: str | None = None, years: Span = None, fbar: Span = None, *, plus_group: Any = None
) -> AgeSchedule:
    """Read one stock's schedule."""
    found = read_age_schedules(source, years, fbar, stocks=stock and [stock], plus_group=plus_group)
    if len(found) != 1:
        raise DataError("Choose one of the table's stocks with --stock (stock=).")
    return next(iter(found.values()))


def _schedule(t: pd.DataFrame, stock: str | None, years: Span, fbar: Span, plus: bool | None) -> AgeSchedule:
    t = t.rename(columns={"f": "selectivity"})
    if "year" in t and years:
        t = t[t.year.between(*years)]
    t = t.sort_values([c for c in ("year", "age") if c in t])
    ages = np.unique(t.age)
    if fbar is None and "fbar_min" in t:
        fbar = (int(t.fbar_min.iloc[0]), int(t.fbar_max.iloc[0]))
    if "landings_selectivity" in t:
        p = t["landed_fraction"] = t.landings_selectivity / (t.landings_selectivity + t.discards_selectivity)
        t["catch_weight"] = p * t.landings_weight + (1 - p) * t.discards_weight
    usual = {"landed_fraction": 1, "landings_weight": t.catch_weight}
    usual |= {"m_before_spawning": 0, "f_before_spawning": 0}
    t = t.assign(**{name: value for name, value in usual.items() if name not in t})
    v = {name: t[name].to_numpy(float).reshape(-1, len(ages)) for name in AtAge.__dataclass_fields__}
    if fbar:
        inside = (ages >= fbar[0]) & (ages <= fbar[1])
        v["selectivity"] = v["selectivity"] / v["selectivity"][:, inside].mean(1, keepdims=True)
    if plus is None:
        plus = bool(t.plus_group.iloc[-1]) if "plus_group" in t else True
    used = tuple(np.unique(t.year).tolist()) if "year" in t else ()
    mean = AtAge(**{name: values.mean(0) for name, values in v.items()})
    return AgeSchedule(ages, mean, plus, fbar, used, AtAge(**v) if used else None, stock)
