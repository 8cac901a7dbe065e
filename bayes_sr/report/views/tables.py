"""The main tables as text, for the page and the terminal alike."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bayes_sr.gathering.contents import Group, summary_of
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import symbol, titled, unit
from bayes_sr.results.average import Average
from bayes_sr.results.tables import spread, stated, with_interval
from bayes_sr.words import capital, percent

_FIRST = ("f_msy", "u_msy", "f_msy_lower", "f_msy_upper", "u_msy_lower", "u_msy_upper", "msy", "s_msy")


def in_order(quantities: Iterable[str]) -> list[str]:
    return sorted(quantities, key=lambda name: name not in _FIRST)


def _estimate(row: Any) -> str:
    return percent(row.estimate) if row.quantity.startswith("p_") else stated(row.quantity, row.estimate)


def values_table(result: Named) -> pd.DataFrame:
    """By quantity: its `value`, its `interval`, its `unit`, and any `remark` on how it was set."""
    frame = summary_of(result)
    units = result.units
    rows = {
        row.quantity: (
            _estimate(row),
            spread(row.lower, row.upper),
            unit(row.quantity, units),
            getattr(row, "rule", "") or getattr(row, "note", ""),
        )
        for row in frame.itertuples()
        if row.quantity != "weight"
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "interval", "unit", "remark"])


class CurveTable(NamedTuple):
    """Two tables of text with the same rows and columns. A value without an interval has "" for it."""

    values: pd.DataFrame
    intervals: pd.DataFrame

    def joined(self) -> pd.DataFrame:
        """One table, with each interval in brackets after its value."""
        columns = {
            name: list(map(with_interval, self.values[name], self.intervals[name])) for name in self.values
        }
        return pd.DataFrame(columns)


def by_curve(group: Group) -> CurveTable:
    """A row for each curve, with its weight and its chief values."""
    results: Sequence[Named] = group.by_pressure()[0] if group.points else group.estimates
    wanted = (
        [f"{group.leads[0].pressure}_msy", "msy", "s_msy"] if group.leads else ["alpha", "r_max", "sigma"]
    )
    value_rows = []
    interval_rows = []
    for result in results:
        weight = group.weight_of(result)
        values = {"Curve": " ".join([capital(group.label(result)), result.warning]).strip()}
        if group.of(Average):
            values["Weight"] = "" if weight is None else f"{weight:.0%}"
        intervals = dict.fromkeys(values, "")
        for name, row in values_table(result).reindex(wanted).dropna().iterrows():
            heading = titled(symbol(name), name, group.units)
            values[heading] = row["value"]
            intervals[heading] = row["interval"]
        value_rows.append(values)
        interval_rows.append(intervals)
    return CurveTable(pd.DataFrame(value_rows).fillna(""), pd.DataFrame(interval_rows).fillna(""))
