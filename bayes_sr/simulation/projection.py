"""A stock's next years under several ways of fishing, and when it rebuilds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import life_findings
from bayes_sr.findings import Check, Finding, Kind
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import explained, spread, table, with_interval
from bayes_sr.simulation.futures import LEVELS, Futures
from bayes_sr.simulation.opening import HARDEST
from bayes_sr.simulation.performance import performance_of
from bayes_sr.simulation.scenarios import Scenario
from bayes_sr.simulation.year_choice import YearChoice, years_chosen
from bayes_sr.words import number

if TYPE_CHECKING:
    import xarray as xr

CATCH_NOT_TAKEN = Kind(
    "catch_not_taken", "A catch that cannot be taken", reach=0.6,
    remedy="Choose a lower catch, and check its units.",
)  # fmt: skip


class Column(NamedTuple):
    heading: str
    cells: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Projection(OfEstimate):
    """Made by `project`."""

    main_plot = "projection"

    estimate: Estimate
    by_year: pd.DataFrame
    """A row for each scenario and year, from the starting year on. See docs/guides/projections.md."""
    f_rebuild: tuple[float, str] | None
    """The highest F that rebuilds in time, and what that means; None if no year was set."""
    levels: Mapping[str, float]
    """The median S_MSY, and B_lim if there is one."""
    settings: Mapping[str, float | str | None]
    probability: float
    schedule: AgeSchedule
    fixed_catches: Sequence[str]
    """The scenarios that fix the catch, and not F."""
    findings: tuple[Finding, ...]
    futures: Futures
    scenarios: Sequence[Scenario]
    performance_years: YearChoice = None
    """Those of `performance`, unless it is given others."""

    @property
    def shows_performance(self) -> bool:
        return self.performance_years is not None or any(scenario.rule for scenario in self.scenarios)

    @property
    def _years(self) -> Integers:
        return self.futures.start.year + np.arange(self.futures.years)

    @cached_property
    def _paths(self) -> dict[str, Array]:
        """They take far more memory than `by_year`, so the run is repeated when they are first wanted."""
        return self.futures.paths(self.scenarios)

    @cached_property
    def paths(self) -> "xr.Dataset":
        """Each replicate's spawners, f, catch, landings and recruits, over (scenario, year, replicate)."""
        import xarray as xr

        coords = {
            "scenario": [scenario.name for scenario in self.scenarios],
            "year": self._years,
            "replicate": np.arange(len(self.futures.size)),
        }
        return xr.Dataset({name: (list(coords), values) for name, values in self._paths.items()}, coords)

    def performance(self, years: YearChoice = None) -> pd.DataFrame:
        """For each scenario: the catch, how much it varies, and the risks of SSB below B_lim.

        `years` is a first and a last year, or so many of the last. By default it is all after the starting
        one. docs/guides/projections.md lists the columns.
        """
        if years is None:
            years = self.performance_years or len(self._years) - 1
        chosen = years_chosen("performance.years", years, self._years, "the projection")
        columns = performance_of(self._paths, np.isin(self._years, chosen), self.levels.get("b_lim"))
        names = [scenario.name for scenario in self.scenarios]
        return pd.DataFrame({"scenario": names, **columns, "first_year": chosen[0], "last_year": chosen[-1]})

    @property
    def title(self) -> str:
        years = self.by_year["year"]
        return (
            f"Projection of {self.estimate.stock} under {self.estimate.curve}, {years.min()} to {years.max()}"
        )

    @property
    def how_made(self) -> str:
        return f"simulated with {settings_words(self.settings)}."

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        tables = super().csv_tables() | {"projection": self.by_year}
        if self.shows_performance:
            tables["performance"] = self.performance()
        return tables

    @property
    def inherited(self) -> Check:
        return Check.of(self.estimate.check(), life_findings(self.schedule, self.estimate.stock))

    def _rebuilt(self, rows: pd.DataFrame, level: str) -> tuple[float, str]:
        """The year from which the chance of being above the level holds to the end."""
        years = rows["year"].to_numpy()
        short = np.flatnonzero(rows[f"p_above_{level}"] < self.probability)
        if not len(short):
            return float(years[0]), "throughout"
        if short[-1] == len(years) - 1:
            return np.nan, f"not by {years[-1]}"
        return float(years[short[-1] + 1]), ""

    def summary(self) -> pd.DataFrame:
        """For each `scenario`: the last year's values and chances, and the years of rebuilding."""
        rows: list[tuple[object, ...]] = []
        for scenario, own in self.by_year.groupby("scenario", sort=False):
            last = own.iloc[-1]
            rows += [
                (f"final_{n}", last[n], last[f"{n}_lower"], last[f"{n}_upper"], scenario, "")
                for n in ("spawners", "catch")
            ]
            for level in self.levels:
                year, note = self._rebuilt(own, level)
                rows.append((f"p_above_{level}", last[f"p_above_{level}"], np.nan, np.nan, scenario, ""))
                rows.append((f"year_above_{level}", year, np.nan, np.nan, scenario, note))
        if self.f_rebuild:
            rows.append(("f_rebuild", self.f_rebuild[0], np.nan, np.nan, "", self.f_rebuild[1]))
        frame = table(self.estimate.stock, self.estimate.curve, rows, ["scenario", "note"])
        return frame.assign(
            note=frame["note"] + explained(frame, "the same in nearly every replicate")["note"]
        )

    def endings(self) -> dict[str, Column]:
        """How each scenario ends, as text: scenario, ssb, catch, p_above_<level> and year_above_<level>."""
        scenarios = [rows for _, rows in self.by_year.groupby("scenario", sort=False)]
        last = pd.concat([rows.tail(1) for rows in scenarios])
        columns = {"scenario": Column("scenario", last["scenario"].tolist())}
        for key, name, words in (("ssb", "spawners", "SSB"), ("catch", "catch", "catch")):
            intervals = map(spread, last[f"{name}_lower"], last[f"{name}_upper"])
            cells = list(map(with_interval, map(number, last[name]), intervals))
            columns[key] = Column(f"{words} in {last['year'].max()}", cells)
        for level in self.levels:
            chances = [f"{chance:.0%}" for chance in last[f"p_above_{level}"]]
            rebuilt = [self._rebuilt(rows, level) for rows in scenarios]
            columns[f"p_above_{level}"] = Column(f"P(> {LEVELS[level]})", chances)
            columns[f"year_above_{level}"] = Column(
                f"above {LEVELS[level]} from", [note or f"{year:.0f}" for year, note in rebuilt]
            )
        return columns

    def shown(self) -> pd.DataFrame:
        return pd.DataFrame({column.heading: column.cells for column in self.endings().values()})


def shortfalls(by_year: pd.DataFrame) -> Iterator[Finding]:
    for scenario, rows in by_year[by_year["p_short"] > 0].groupby("scenario", sort=False):
        first = rows.iloc[0]
        worst = rows.loc[rows["p_short"].idxmax()]
        yield CATCH_NOT_TAKEN.finding(
            f"The stock cannot always give a fixed catch. It is then fished at F = {HARDEST:g} on the most "
            "selected age, and gives what it can.",
            f"With {scenario} that first happens in {first['year']}, and to "
            f"{number(100 * worst['p_short'])}% of the replicates in {worst['year']}.",
            value=worst["p_short"],
            years=tuple(rows["year"].tolist()),
        )
