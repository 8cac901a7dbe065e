"""What every result has: one tidy summary table, its findings, and a readable form."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr import presenting
from bayes_sr.arrays import interval, quantiles
from bayes_sr.data.output import write_bytes
from bayes_sr.findings import Check, Finding, raised
from bayes_sr.messages import announce
from bayes_sr.storage.archive import Groups, pack
from bayes_sr.storage.migrations import Json
from bayes_sr.words import HEIGHT, WIDTH, listing, number, wrapped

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

    def cell(value: object, name: str, quantity: object) -> str:
        if isinstance(value, float | np.floating):
            if name == "r_hat" and np.isfinite(value):
                return f"{value:.3f}"
            is_score = str(quantity).startswith(("log_likelihood", "log_evidence", "aic")) or name.startswith(
                ("elpd", "log_evidence")
            )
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


def spread(lower: float, upper: float) -> str:
    """An interval in words; empty if there is none."""
    return "" if np.isnan(lower) or number(lower) == number(upper) else f"{number(lower)} to {number(upper)}"


def explained(summary: pd.DataFrame, usual: str, reasons: Mapping[str, str] | None = None) -> pd.DataFrame:
    """With a `note` that says why an interval has no width: its quantity's reason, or else the usual one."""

    def why(quantity: str, lower: float, upper: float) -> str:
        if np.isnan(lower) or number(lower) != number(upper):
            return ""
        exact = (
            "infinite" if np.isinf(lower) else usual if lower == upper else "narrower than the digits shown"
        )
        return (reasons or {}).get(quantity, exact)

    return summary.assign(note=list(map(why, summary["quantity"], summary["lower"], summary["upper"])))


def stated(quantity: str, value: float) -> str:
    is_score = quantity in ("log_likelihood", "aic", "aicc", "weight") and np.isfinite(value)
    return f"{value:,.2f}" if is_score else number(value)


def side_by_side(summary: pd.DataFrame, quantities: Sequence[str] | None = None) -> pd.DataFrame:
    """One stock's summary as text, with a row for each quantity and a column for each curve."""
    cells: dict[str, dict[str, str]] = {}
    for row in summary.itertuples():
        ends = spread(row.lower, row.upper)
        cells.setdefault(row.curve, {})[row.quantity] = stated(
            row.quantity, row.estimate
        ) + f" ({ends})" * bool(ends)
    frame = pd.DataFrame(cells).fillna("")
    return frame if quantities is None else frame.loc[[name for name in quantities if name in frame.index]]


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
    def sources(self) -> Sequence["Result"]:
        """The results that this one rests on."""
        return ()

    @abstractmethod
    def check(self) -> Check:
        """Everything found in reading, fitting and solving. `.ok` says whether the draws can be trusted."""

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of the numbers must be told."""
        return raised(self.check())

    def plot(self, **keywords: object) -> Any:
        """This result's main plot. It takes the keywords of its function in `bayes_sr.plots`."""
        return presenting.plot(self, keywords)

    def report(
        self, path: str | PathLike[str], *others: "Result", files: str | PathLike[str] | None = None
    ) -> Path:
        """Write one HTML page on this result and any others. `files` is as in `write_report`."""
        return presenting.report(path, self, *others, files=files)

    def _shown(self) -> pd.DataFrame:
        frame = self.summary()
        return frame.drop(columns=[n for n in ("stock", "curve") if frame[n].nunique() == 1])

    def _brief(self) -> tuple[pd.DataFrame, list[str]]:
        """The table without its columns of sentences, which go among the notes, each once."""
        frame, notes = readable(self._shown()), []
        for name in frame.columns.intersection(["note", "caution", "rule"]) if "quantity" in frame else ():
            groups = frame[frame[name] != ""].groupby(name, sort=False)["quantity"]
            notes += [f"{listing(dict.fromkeys(rows), 8)}: {text}." for text, rows in groups]
            frame = frame.drop(columns=name)
        return frame, [*notes, *self.notes]

    def __repr__(self) -> str:
        frame, notes = self._brief()
        table = frame.to_string(index=False, max_rows=30, line_width=WIDTH, max_colwidth=WIDTH // 2)
        lines = [*wrapped(self.title), *table.splitlines()]
        for done, note in enumerate(notes):
            if len(lines) + len(own := wrapped(note)) >= HEIGHT:
                return "\n".join(
                    [*lines, f"... and {len(notes) - done} more, which `notes` and `check()` have."]
                )
            lines += own
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        frame, notes = self._brief()
        items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
        body = frame.to_html(index=False, max_rows=30, border=0)
        return f"<p><strong>{html.escape(self.title)}</strong></p>{body}<ul>{items}</ul>"


class Derived(Result):
    """A result made from others, with findings of its own."""

    findings: tuple[Finding, ...]

    @property
    def inherited(self) -> Check:
        return Check.of(*(source.check() for source in self.sources))

    def check(self) -> Check:
        inherited = self.inherited
        # What a fit's finding means for these numbers is not a second finding.
        known = {finding.name for finding in inherited.cautions}
        return Check.of(inherited, (finding for finding in self.findings if finding.name not in known))

    @property
    def remarks(self) -> list[str]:
        """Its own notes, as text."""
        return [str(finding) for finding in self.findings if finding.severity == "note"]

    @property
    def cautions(self) -> list[str]:
        """Its own cautions, as text."""
        return [str(finding) for finding in self.findings if finding.status != "pass"]

    @property
    def notes(self) -> Sequence[str]:
        on_input = [finding for finding in self.inherited.cautions if finding.curve is None]
        return [*self.remarks, *raised([*on_input, *self.findings])]

    def warned(self) -> Self:
        """Itself, after a warning for each of its own cautions."""
        announce(finding for finding in self.findings if finding.status != "pass")
        return self


class Saveable(Result):
    @abstractmethod
    def encode(self) -> tuple[Json, Groups]:
        """What a file holds. It is a promise to users: a change needs a new format and a migration."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` opens."""
        write_bytes(pack(*self.encode()), path)


def all_findings(results: Iterable[Result]) -> Check:
    """Each once. That some numbers rest on failed draws goes without saying beside the failure itself."""
    return Check.of(f for result in results for f in result.check() if f.name != "untrusted")
