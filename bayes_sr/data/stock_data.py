"""Everything that is known of one stock's data."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.data.attached import with_findings
from bayes_sr.data.kinds import UNDATED
from bayes_sr.data.own_points import OwnPoints, attach_own_points
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.data.stocks.history import History, attach_history
from bayes_sr.data.stocks.unfitted import Unfitted, attach_unfitted
from bayes_sr.data.units import Units, with_units
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.words import listing

NOT_EXCLUDED = Kind(
    "not_excluded", "A year to exclude has no data", reach=0.3,
    effect="If another year was meant, that one is still in the fit.",
    action="Check the years that you asked to exclude.",
)  # fmt: skip
EXCLUDED = Kind("excluded", severity="note", on_screen=True)


@dataclass(frozen=True, eq=False)
class StockData:
    """One stock's pairs of spawners and recruits, and what else its source said.

    Choosing some of the pairs keeps all the rest, so nothing has to be copied by hand.
    """

    name: str
    rows: pd.DataFrame
    """`stock`, `year`, `spawners`, `recruits` and any other columns, in order of spawning year."""
    lag: int | None = None
    """The recruits' age, if the pairs were made by lagging them."""
    units: Units = field(default_factory=Units)
    history: History | None = None
    """Spawners and fishing by year, if the source gave both."""
    unfitted: Unfitted = field(default_factory=Unfitted)
    """The spawners of the years that are not among the pairs."""
    interval_columns: tuple[str, ...] = ()
    """The columns that the reader saw to hold the spawners' interval or CV."""
    runs: RunGrid | None = None
    """The counts by run year, if those are the data. `rows` is then only an estimate of the broods."""
    own_points: OwnPoints | None = None
    """The reference points that the source itself states."""
    findings: tuple[Finding, ...] = ()
    """What was seen in the data, and what was done to them."""

    @cached_property
    def years(self) -> Integers:
        return self.rows["year"].to_numpy(dtype=np.int64)

    @cached_property
    def spawners(self) -> Array:
        return self.rows["spawners"].to_numpy(dtype=float)

    @cached_property
    def recruits(self) -> Array:
        return self.rows["recruits"].to_numpy(dtype=float)

    @cached_property
    def log_recruits(self) -> Array:
        return np.log(self.recruits)

    @cached_property
    def gaps(self) -> Array:
        """The years since the pair before. The first pair has none, and gets 0."""
        years = self.years.astype(float)
        return np.diff(years, prepend=years[:1])

    @property
    def dated(self) -> bool:
        """Whether its years are years, and not the numbers of a table's rows."""
        return all(finding.kind is not UNDATED for finding in self.findings)

    @property
    def lowest(self) -> tuple[int, float]:
        """The year and size of the fewest spawners. A year without recruits counts, but not one excluded."""
        spawners = dict(zip(self.years.tolist(), self.spawners.tolist(), strict=True))
        for year, size in self.unfitted.unpaired.items():
            if year not in self.unfitted.exclude_years:
                spawners[year] = size
        return min(spawners.items(), key=lambda pair: pair[1])

    @property
    def counted_spawners(self) -> dict[int, float]:
        """By year, those that were really seen, and that the user did not exclude. None is our estimate."""
        if self.runs is None:
            found = {**self.unfitted.unpaired, **dict(zip(self.years.tolist(), self.spawners, strict=True))}
        else:
            found = dict(zip(self.runs.years.tolist(), self.runs.column("spawners"), strict=True))
        return {
            y: float(size) for y, size in found.items() if size > 0 and y not in self.unfitted.exclude_years
        }

    @property
    def observed_spawners(self) -> dict[int, float]:
        """By year, all that were seen: fitted, excluded, without recruits, or listed beside fishing."""
        found = {**self.unfitted.unpaired, **self.unfitted.excluded}
        found.update(zip(self.years.tolist(), self.spawners.tolist(), strict=True))
        if self.history:
            for year, size in zip(self.history.years, self.history.spawners, strict=True):
                if size > 0:
                    found[int(year)] = float(size)
        return found

    def select(self, keep: Flags) -> "StockData":
        """With only the pairs that are flagged."""
        return replace(self, rows=self.rows[np.asarray(keep)].reset_index(drop=True))

    def until(self, last_year: int) -> "StockData":
        """As it stood when that was the last spawning year to have given recruits."""
        if self.runs is None:
            return self.select(self.years <= last_year)
        runs = self.runs.until_brood(last_year)
        kept = (self.years <= last_year) & np.isin(self.years, runs.broods)
        return replace(self.select(kept), runs=runs)

    def excluding(self, years: Sequence[int], in_table: Collection[int] = ()) -> "StockData":
        """Without the pairs of these spawning years, and with findings that say so.

        It is no fault that a stock lacks a year which is `in_table` for other stocks.
        """
        if not years:
            return self
        dropped = np.isin(self.years, years)
        excluded = dict(zip(self.years[dropped].tolist(), self.spawners[dropped].tolist(), strict=True))
        unfitted = replace(
            self.unfitted.with_covariates_of(self.rows[dropped]),
            excluded={**self.unfitted.excluded, **excluded},
            exclude_years=tuple(sorted({*self.unfitted.exclude_years, *years})),
        )
        remaining = replace(self.select(~dropped), unfitted=unfitted)
        own = self.years.tolist()
        return remaining.noting(exclusion_findings(own, [y for y in years if y in own or y not in in_table]))

    def noting(self, findings: Iterable[Finding]) -> "StockData":
        """With these findings too."""
        return replace(self, findings=(*self.findings, *about(self.name, None, findings)))

    def together_with(self, other: "StockData") -> "StockData":
        """With whatever another copy of the same pairs knows, and this one does not."""
        return replace(
            self,
            lag=self.lag or other.lag,
            units=self.units if any(self.units) else other.units,
            history=self.history or other.history,
            own_points=self.own_points or other.own_points,
            unfitted=self.unfitted.together_with(other.unfitted),
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows, as a table from which `Stocks` recovers all the rest."""
        frame = self.rows.copy()
        frame.attrs = {"only_stock": self.name}
        if self.lag:
            frame.attrs["lags"] = {self.name: self.lag}
        if self.interval_columns:
            frame.attrs["spawners_doubt"] = list(self.interval_columns)
        if self.history:
            attach_history(frame, {self.name: self.history})
        if self.own_points:
            attach_own_points(frame, {self.name: self.own_points})
        attach_unfitted(frame, {self.name: self.unfitted})
        with_units(frame, self.units)
        return with_findings(frame, about(None, None, self.findings))


def exclusion_findings(paired_years: Iterable[int], exclude_years: Iterable[int]) -> list[Finding]:
    """Which of the years to exclude were there, and which were not."""
    paired = set(paired_years)
    absent = tuple(sorted(set(exclude_years) - paired))
    gone = tuple(sorted(set(exclude_years) & paired))
    findings = []
    if absent:
        text = f"Asked to exclude {listing(absent)}, but the data have no pair for those spawning years."
        findings.append(NOT_EXCLUDED.finding(text, years=absent))
    if gone:
        text = f"Excluded on request: spawning years {listing(gone, 100)}."
        findings.append(EXCLUDED.finding(text, years=gone))
    return findings


def whole_years(years: int | Iterable[int] | None, name: str = "exclude_years") -> list[int]:
    """A user's one year or several, as a list. `name` is that of the argument."""
    if years is None:
        return []
    listed = np.atleast_1d(list(years) if isinstance(years, Iterable) else years)
    if listed.size and (listed.dtype.kind not in "iuf" or (listed % 1 != 0).any()):
        raise InputError(f"`{name}` must be whole years, such as [1987, 1990]; got {years!r}.")
    return listed.astype(int).tolist()
