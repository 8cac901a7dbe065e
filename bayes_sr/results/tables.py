"""The tidy summary that every result gives, and that table as text."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import interval, quantiles
from bayes_sr.words import number

COLUMNS = ["stock", "curve", "quantity", "estimate", "lower", "upper"]


def table(
    stock: str, curve: str, rows: Iterable[Sequence[object]], further: Sequence[str] = ()
) -> pd.DataFrame:
    """The tidy summary, from rows of quantity, estimate, lower, upper and any further columns."""
    return pd.DataFrame([(stock, curve, *row) for row in rows], columns=[*COLUMNS, *further])


def summarise(stock: str, curve: str, draws: Mapping[str, ArrayLike], prob: float) -> pd.DataFrame:
    """The median and equal-tailed interval of each quantity's draws."""
    levels = interval(prob)
    return table(stock, curve, [(name, *quantiles(np.ravel(v), levels)) for name, v in draws.items()])


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as text, without the columns that are empty."""
    quantities = frame["quantity"] if "quantity" in frame else [""] * len(frame)
    columns = {}
    for name in frame:
        cells = zip(frame[name], quantities, strict=True)
        columns[name] = [_cell(value, str(name), str(quantity)) for value, quantity in cells]
    text = pd.DataFrame(columns)
    return text.loc[:, ~text.isin(["", "–"]).all()] if len(text) else text


def _cell(value: object, column: str, quantity: str) -> str:
    if not isinstance(value, float | np.floating):
        return "" if pd.isna(value) else str(value)
    scores = ("log_likelihood", "log_evidence", "aic")
    if np.isfinite(value) and column == "r_hat":
        return f"{value:.3f}"
    if np.isfinite(value) and (quantity.startswith(scores) or column.startswith(("elpd", "log_evidence"))):
        return f"{value:,.2f}"
    return number(float(value))


def spread(lower: float, upper: float) -> str:
    """An interval in words; empty if there is none."""
    return "" if np.isnan(lower) or number(lower) == number(upper) else f"{number(lower)} to {number(upper)}"


def with_interval(value: str, ends: str) -> str:
    """A value, and after it any interval in brackets."""
    return f"{value} ({ends})" if ends else value


def explained(summary: pd.DataFrame, usual: str, reasons: Mapping[str, str] | None = None) -> pd.DataFrame:
    """With a `note` that says why an interval has no width: its quantity's reason, or else the usual one."""

    def why(quantity: str, lower: float, upper: float) -> str:
        if np.isnan(lower) or number(lower) != number(upper):
            return ""
        if reasons and quantity in reasons:
            return reasons[quantity]
        if np.isinf(lower):
            return "infinite"
        return usual if lower == upper else "narrower than the digits shown"

    return summary.assign(note=list(map(why, summary["quantity"], summary["lower"], summary["upper"])))


def stated(quantity: str, value: float) -> str:
    is_score = quantity in ("log_likelihood", "aic", "aicc", "weight") and np.isfinite(value)
    return f"{value:,.2f}" if is_score else number(value)


def side_by_side(summary: pd.DataFrame, quantities: Sequence[str] | None = None) -> pd.DataFrame:
    """One stock's summary as text, with a row for each quantity and a column for each curve."""
    cells: dict[str, dict[str, str]] = {}
    for row in summary.itertuples():
        text = with_interval(stated(row.quantity, row.estimate), spread(row.lower, row.upper))
        cells.setdefault(row.curve, {})[row.quantity] = text
    frame = pd.DataFrame(cells).fillna("")
    return frame if quantities is None else frame.loc[[name for name in quantities if name in frame.index]]
