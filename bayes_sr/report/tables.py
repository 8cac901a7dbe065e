"""The main tables as text, for the page and the terminal alike."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from bayes_sr.plots.contents import Group, summary_of
from bayes_sr.plots.naming import Named, estimate_of, warning
from bayes_sr.plots.quantities import symbol, titled, unit, units_of
from bayes_sr.results.average import Average
from bayes_sr.results.result import spread, stated
from bayes_sr.words import capital, percent

_FIRST = ("f_msy", "u_msy", "f_msy_lower", "f_msy_upper", "u_msy_lower", "u_msy_upper", "msy", "s_msy")


def in_order(quantities: Iterable[str]) -> list[str]:
    return sorted(quantities, key=lambda name: name not in _FIRST)


def _estimate(row: Any) -> str:
    return percent(row.estimate) if row.quantity.startswith("p_") else stated(row.quantity, row.estimate)


def values_table(result: Named) -> pd.DataFrame:
    """By quantity: its `value`, its `interval`, its `unit`, and any `remark` on how it was set."""
    frame, units = summary_of(result), units_of(result)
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


def by_curve(group: Group) -> pd.DataFrame:
    """A row for each curve, with its weight and its chief values."""
    results: Sequence[Named] = group.by_pressure()[0] if group.points else group.estimates
    wanted = (
        [f"{group.leads[0].pressure}_msy", "msy", "s_msy"] if group.leads else ["alpha", "r_max", "sigma"]
    )
    weights = {name: w for average in group.of(Average)[:1] for name, w in average.weights.items()}
    rows = []
    for result in results:
        weight = weights.get(estimate_of(result).curve)
        row = {"Curve": " ".join([capital(group.label(result)), warning(result)]).strip()}
        row |= {"Weight": "" if weight is None else f"{weight:.0%}"} if weights else {}
        for name, own in values_table(result).reindex(wanted).dropna().iterrows():
            row[titled(symbol(name), name, group.units)] = own["value"] + f" ({own['interval']})" * bool(
                own["interval"]
            )
        rows.append(row)
    return pd.DataFrame(rows).fillna("")
