"""What every result has: one tidy summary table, and a readable form."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.errors import InputError
from bayes_sr.search import Array

COLUMNS = ["stock", "curve", "quantity", "estimate", "lower", "upper"]


def interval(prob: float) -> list[float]:
    """The probabilities of the median and of an equal-tailed interval's ends."""
    if not 0 < prob < 1:
        raise InputError(f"`prob` must be between 0 and 1, such as 0.95; got {prob!r}.")
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]


def quantiles(values: Any, probabilities: Sequence[float]) -> Array:
    """Over the first axis. Infinite draws keep their place in the order; NaN draws have none."""
    ordered = np.sort(np.asarray(values, dtype=float), axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.multiply.outer(np.asarray(probabilities), last)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=0)
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + position % 1 * (above - below))


def table(stock: str, curve: str, rows: Iterable[Sequence[Any]], further: Sequence[str] = ()) -> pd.DataFrame:
    """The tidy summary, from rows of quantity, estimate, lower, upper and any further columns."""
    return pd.DataFrame([(stock, curve, *row) for row in rows], columns=[*COLUMNS, *further])


def summarise(stock: str, curve: str, draws: Mapping[str, Any], prob: float) -> pd.DataFrame:
    """The median and equal-tailed interval of each quantity's draws."""
    levels = interval(prob)
    return table(stock, curve, [(name, *quantiles(np.ravel(v), levels)) for name, v in draws.items()])


def number(value: float, digits: int = 3) -> str:
    """A number for reading: three or so significant digits, with thousands separated."""
    if np.isnan(value):
        return "–"
    if np.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - int(np.floor(np.log10(abs(rounded)))))}f}"


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as text, without the columns that are empty."""

    def cell(value: Any, name: str, quantity: Any) -> str:
        if isinstance(value, float | np.floating):
            if name == "r_hat" and np.isfinite(value):
                return f"{value:.3f}"
            is_score = str(quantity).startswith(("log_likelihood", "aic")) or name.startswith("elpd")
            return f"{value:,.2f}" if is_score and np.isfinite(value) else number(float(value))
        return "" if pd.isna(value) else str(value)

    quantities = frame["quantity"] if "quantity" in frame else [None] * len(frame)
    text = pd.DataFrame(
        {
            name: [cell(v, str(name), q) for v, q in zip(frame[name], quantities, strict=True)]
            for name in frame
        }
    )
    return text.loc[:, ~text.isin(["", "–"]).all()] if len(text) else text


class Result(ABC):
    """Prints as its summary and notes, in a terminal and in Jupyter."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """stock, curve, quantity, estimate, lower, upper, then any further columns."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What this is, in a few words."""

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of the numbers must be told."""
        return ()

    def plot(self, **options: Any) -> Any:
        """This result's main plot. `bayes_sr.plots` has the others."""
        from bayes_sr.report.catalogue import main_plot

        return main_plot(self, **options)

    def report(self, path: str | PathLike[str], *others: "Result") -> Path:
        """Write one self-contained HTML page on this result and any others."""
        from bayes_sr.report.page import write_report

        return write_report(path, self, *others)

    def _shown(self) -> pd.DataFrame:
        frame = self.summary()
        return frame.drop(columns=[n for n in ("stock", "curve") if frame[n].nunique() == 1])

    def __repr__(self) -> str:
        return "\n".join(
            [self.title, readable(self._shown()).to_string(index=False, max_rows=60), *self.notes]
        )

    def _repr_html_(self) -> str:
        body = readable(self._shown()).to_html(index=False, max_rows=60, border=0)
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<p><strong>{html.escape(self.title)}</strong></p>{body}<ul>{notes}</ul>"
