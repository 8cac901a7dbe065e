"""The main tables as text, for the page and the terminal alike."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bayes_sr.plots.contents import Group, summary_of
from bayes_sr.plots.naming import Named, estimate_of, warning
from bayes_sr.plots.quantities import symbol, titled, unit, units_of
from bayes_sr.results.average import Average
from bayes_sr.results.result import spread, stated
from bayes_sr.simulation.projection import LEVELS, Projection
from bayes_sr.words import capital, number, percent

_FIRST = ("f_msy", "u_msy", "f_msy_lower", "f_msy_upper", "u_msy_lower", "u_msy_upper", "msy", "s_msy")


def in_order(quantities: Iterable[str]) -> list[str]:
    return sorted(quantities, key=lambda name: name not in _FIRST)


def _estimate(row: Any) -> str:
    return percent(row.estimate) if row.quantity.startswith("p_") else stated(row.quantity, row.estimate)


def values_table(result: Named) -> pd.DataFrame:
    """By quantity: its `value`, its `interval`, its `unit`, and any `remark` on how it was set."""
    frame = summary_of(result)
    units = units_of(result)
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


def _with_interval(value: str, interval: str) -> str:
    return f"{value} ({interval})" if interval else value


class CurveTable(NamedTuple):
    """Two tables of text with the same rows and columns. A value without an interval has "" for it."""

    values: pd.DataFrame
    intervals: pd.DataFrame

    def joined(self) -> pd.DataFrame:
        """One table, with each interval in brackets after its value."""
        columns = {
            name: list(map(_with_interval, self.values[name], self.intervals[name])) for name in self.values
        }
        return pd.DataFrame(columns)


def by_curve(group: Group) -> CurveTable:
    """A row for each curve, with its weight and its chief values."""
    results: Sequence[Named] = group.by_pressure()[0] if group.points else group.estimates
    wanted = (
        [f"{group.leads[0].pressure}_msy", "msy", "s_msy"] if group.leads else ["alpha", "r_max", "sigma"]
    )
    weights = {name: w for average in group.of(Average)[:1] for name, w in average.weights.items()}
    value_rows = []
    interval_rows = []
    for result in results:
        weight = weights.get(estimate_of(result).curve)
        values = {"Curve": " ".join([capital(group.label(result)), warning(result)]).strip()}
        if weights:
            values["Weight"] = "" if weight is None else f"{weight:.0%}"
        intervals = dict.fromkeys(values, "")
        for name, row in values_table(result).reindex(wanted).dropna().iterrows():
            heading = titled(symbol(name), name, group.units)
            values[heading] = row["value"]
            intervals[heading] = row["interval"]
        value_rows.append(values)
        interval_rows.append(intervals)
    return CurveTable(pd.DataFrame(value_rows).fillna(""), pd.DataFrame(interval_rows).fillna(""))


class Column(NamedTuple):
    heading: str
    cells: list[str]


def by_scenario(projection: Projection) -> dict[str, Column]:
    """How each scenario ends, as columns of text.

    The keys are "scenario", "ssb", "catch", and for each level "p_above_<level>" and "year_above_<level>".
    """
    summary = summary_of(projection)
    last_year = projection.by_year["year"].max()

    def rows_of(quantity: str) -> Iterable[Any]:
        return summary[summary["quantity"] == quantity].itertuples()

    def final(quantity: str) -> list[str]:
        return [
            _with_interval(number(row.estimate), spread(row.lower, row.upper)) for row in rows_of(quantity)
        ]

    columns = {
        "scenario": Column("scenario", [row.scenario for row in rows_of("final_spawners")]),
        "ssb": Column(f"SSB in {last_year}", final("final_spawners")),
        "catch": Column(f"catch in {last_year}", final("final_catch")),
    }
    for level in projection.levels:
        chances = [f"{row.estimate:.0%}" for row in rows_of(f"p_above_{level}")]
        years = [row.note or f"{row.estimate:.0f}" for row in rows_of(f"year_above_{level}")]
        columns[f"p_above_{level}"] = Column(f"P(> {LEVELS[level]})", chances)
        columns[f"year_above_{level}"] = Column(f"above {LEVELS[level]} from", years)
    return columns
