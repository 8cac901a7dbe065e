"""What every result has: one tidy summary, its findings, and a description of itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from bayes_sr import presenting
from bayes_sr.data.output import write_bytes
from bayes_sr.data.units import Units
from bayes_sr.findings import Check, Finding, Kind, raised
from bayes_sr.messages import announce
from bayes_sr.storage.archive import pack
from bayes_sr.storage.group import Groups
from bayes_sr.storage.migrations import Json

UNTRUSTED = "NOT TO BE TRUSTED"
UNITS_IN_DOUBT = "UNITS IN DOUBT"
FAILED = Kind("failed", "Could not be fitted", severity="fail", alarm="failed")
UNTRUSTED_DRAWS = Kind("untrusted", "Draws that cannot be trusted", reach=9)


class Result(ABC):
    """Prints as its summary and notes, in a terminal and in Jupyter.

    The page, the plots and the command ask a result about itself, and need not know its class.
    """

    main_plot: ClassVar[str] = ""
    """The function in `bayes_sr.plots` that `plot` calls; blank if it has none."""
    interval_kind: ClassVar[str] = "95%"
    lists_stocks: ClassVar[bool] = False
    """Whether it has `overview_rows` for many stocks."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """stock, curve, quantity, estimate, lower, upper, then any further columns."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What this is, in a few words."""

    @abstractmethod
    def check(self) -> Check:
        """Everything found in reading, fitting and solving. `.ok` says whether the draws can be trusted."""

    @cached_property
    def usual_summary(self) -> pd.DataFrame:
        """Made once, however many sentences and tables read it. It must not be changed."""
        return self.summary()

    @property
    def own_findings(self) -> Sequence[Finding]:
        """Those that it adds to the findings of its sources."""
        return ()

    @property
    def fitted_stocks(self) -> Sequence[str]:
        """The stocks for which it holds curves."""
        return ()

    def fits_of(self, stock: str) -> Sequence[Any]:
        """Its estimates for one of those stocks."""
        return ()

    def outweighs(self, finding: Finding) -> bool:
        """Whether it has judged for itself what this caution of another result comes to.

        Beside this result, that one is then only a note.
        """
        return False

    @property
    def sources(self) -> Sequence["Result"]:
        """The results that this one rests on."""
        return ()

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of the numbers must be told."""
        return raised(self.check())

    @property
    def one_stock(self) -> str | None:
        """The name of the stock that it describes; None if it covers many."""
        return None

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        """If it covers many stocks, the units that each one's data state."""
        return {}

    @property
    def how_made(self) -> str:
        """The settings that would repeat it, in a sentence or two; blank if it has none of its own."""
        return ""

    @property
    def software(self) -> Mapping[str, str]:
        """The versions that made it, if it keeps them."""
        return {}

    @property
    def file_name(self) -> tuple[str, str] | None:
        """The stock and curve under which the command saves it, if it does."""
        return None

    @property
    def table_caption(self) -> str:
        """Of one table that holds many stocks' results of its kind."""
        return type(self).__name__

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        """Its part of one summary of several results."""
        return self.summary()

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        """By the name of each table that the command writes, its rows in that table."""
        return {"summary": self.joint_rows()}

    def overview_rows(self) -> pd.DataFrame:
        """Its rows in an overview of many stocks: `COLUMNS`, `note`, and a `warning` for each."""
        raise NotImplementedError

    def plot(self, **keywords: object) -> Any:
        """This result's main plot. It takes the keywords of its function in `bayes_sr.plots`."""
        return presenting.plot(self, keywords)

    def report(
        self, path: str | PathLike[str], *others: "Result", files: str | PathLike[str] | None = None
    ) -> Path:
        """Write one HTML page on this result and any others. `files` is as in `write_report`."""
        return presenting.report(path, self, *others, files=files)

    def shown(self) -> pd.DataFrame:
        """Its summary, or the chief part of it, for people to read."""
        frame = self.summary()
        return frame.drop(columns=[n for n in ("stock", "curve") if frame[n].nunique() == 1])

    def __repr__(self) -> str:
        return presenting.display(self, as_html=False)

    def _repr_html_(self) -> str:
        return presenting.display(self, as_html=True)


class Derived(Result):
    """A result made from others, with findings of its own."""

    findings: tuple[Finding, ...]

    @property
    def own_findings(self) -> Sequence[Finding]:
        return self.findings

    @property
    def inherited(self) -> Check:
        return Check.of(*(source.check() for source in self.sources))

    def check(self) -> Check:
        inherited = Check.of(judged_by([self], self.inherited))
        # What a fit's finding means for these numbers is not a second finding.
        known = {finding.name for finding in inherited.cautions} - {"no_effect"}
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


def settings_words(values: Mapping[str, object]) -> str:
    """Such as `seed = 1, years = 200`, without the settings that are empty."""
    said = [(name, value) for name, value in values.items() if value is not None]
    return ", ".join(
        f"{name} = {value}" for name, value in said if not isinstance(value, Sized) or len(value)
    )


def judged_by(results: Sequence[Result], findings: Iterable[Finding]) -> Iterator[Finding]:
    """With a note in place of each caution that a result for the same stock outweighs."""
    by_stock: dict[str | None, list[Result]] = {}
    for result in results:
        by_stock.setdefault(result.one_stock, []).append(result)
    for finding in findings:
        judges = by_stock.get(finding.stock, ()) if finding.severity == "caution" else ()
        yield finding.as_note() if any(judge.outweighs(finding) for judge in judges) else finding


def all_findings(results: Iterable[Result]) -> Check:
    """Each once. That some numbers rest on failed draws goes without saying beside the failure itself."""
    results = list(results)
    found = (finding for result in results for finding in result.check() if finding.kind != UNTRUSTED_DRAWS)
    return Check.of(judged_by(results, found))
