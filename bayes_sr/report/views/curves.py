"""One stock's curves side by side, for the page and the screen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import YieldProfile
from bayes_sr.gathering.contents import Group
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import symbol, titled
from bayes_sr.report.document import Cell, Table
from bayes_sr.report.views.tables import values_table
from bayes_sr.results.tables import spread, with_interval
from bayes_sr.words import capital, number

_WEIGHTS = {"evidence": "the curves' probabilities, given the data", "given": "your own"}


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
        if group.averages:
            values["Weight"] = "" if weight is None else f"{weight:.0%}"
        intervals = dict.fromkeys(values, "")
        for name, row in values_table(result).reindex(wanted).dropna().iterrows():
            heading = titled(symbol(name), name, group.units)
            values[heading] = row["value"]
            intervals[heading] = row["interval"]
        value_rows.append(values)
        interval_rows.append(intervals)
    return CurveTable(pd.DataFrame(value_rows).fillna(""), pd.DataFrame(interval_rows).fillna(""))


def _goal_cell(profile: YieldProfile, points: ReferencePoints) -> Cell:
    """The escapement goal under one curve, by the criterion of `profile`."""
    if points is not profile.points:
        profile = replace(profile, estimate=points.estimate, points=points)
    goal = profile.goal
    if not goal:
        return Cell("none")
    return Cell(spread(goal.lower, goal.upper) or number(goal.lower), f"for {100 * goal.share:g}% of MSY")


def curve_table(group: Group) -> Table:
    of_curves = next(iter(group.by_pressure()), [])
    values, intervals = by_curve(group)
    head = [Cell(name) for name in values.columns]
    rows = [list(map(Cell, values.loc[row], intervals.loc[row])) for row in values.index]
    if of_curves and of_curves[0].pressure == "u" and group.profiles:
        head.append(Cell(titled("Goal", "spawners", group.units)))
        for row, points in zip(rows, of_curves, strict=True):
            row.append(_goal_cell(group.profiles[-1], points))
    notes = ["Estimates, with any 95% intervals beneath."]
    if group.averages:
        method = group.averages[0].method
        notes.append(f"The weights are {_WEIGHTS.get(method, 'by ' + method)}.")
    return Table("The curves side by side", head, rows, notes)
