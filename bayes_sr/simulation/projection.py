"""A stock's next years under several ways of fishing, and when it rebuilds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_draws import each_life
from bayes_sr.equilibrium.life_history import life_findings
from bayes_sr.findings import Check, Finding
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import explained, spread, table, with_interval
from bayes_sr.simulation.start import Start
from bayes_sr.simulation.yearly_step import HARDEST, Replicates, Rule, Year, at_catch
from bayes_sr.words import number

LEVELS = {"s_msy": "S_MSY", "b_lim": "B_lim"}
_SHOWN = {"spawners": "ssb", "catch": "catch", "landings": "landings", "recruits": "recruits"}


def catch_names(catches: Array) -> list[str]:
    """Of the scenarios that fix them."""
    return [f"catch = {catch:,.10g}" for catch in catches]


class Column(NamedTuple):
    heading: str
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Futures:
    """The replicates at their start, ready for any way of fishing."""

    start: Start
    replicates: Replicates
    size: Array
    """Each one's starting numbers over those given."""
    levels: Mapping[str, Array | float]
    """The SSB that counts as above each of `LEVELS` that is known."""

    @property
    def hardest(self) -> float:
        return HARDEST / self.replicates.schedule.mean.selectivity.max()

    @cached_property
    def limits(self) -> Array:
        """The hardest F of each replicate."""
        return HARDEST / each_life(self.replicates.parts, self.replicates.schedule).selectivity.max(axis=-1)

    def run(self, rule: Rule, scenarios: int) -> Iterator[Year]:
        shape = np.ones((scenarios, len(self.size)))
        numbers = self.start.numbers[:, None] * self.size * shape
        earlier = [ssb * self.size * shape for ssb in self.start.earlier]
        return self.replicates.live(numbers, earlier, self.start.f * shape, rule, recruited=True)

    def _rows(self, rule: Rule, names: Sequence[str], prob: float, fixed_catch: bool = False) -> pd.DataFrame:
        years = []
        for offset, year in enumerate(self.run(rule, len(names))):
            row: dict[str, ArrayLike] = {"year": self.start.year + offset, "scenario": names}
            for name, own in _SHOWN.items():
                row[name], row[f"{name}_lower"], row[f"{name}_upper"] = quantiles(
                    getattr(year, own).T, interval(prob)
                )
            row["realised_f"] = np.median(year.realised_f, axis=1)
            row |= {f"p_above_{name}": (year.ssb > level).mean(axis=1) for name, level in self.levels.items()}
            row["p_short"] = (year.realised_f >= self.limits).mean(axis=1) * fixed_catch
            years.append(row)
        columns = {
            name: np.column_stack([np.broadcast_to(y[name], len(names)) for y in years]).ravel()
            for name in years[0]
        }
        return pd.DataFrame(columns)

    def by_year(self, f: Array, catch: Array, prob: float) -> pd.DataFrame:
        frames = []
        if len(f):
            rows = self._rows(self.replicates.at_f(f), [self._name_of_f(target) for target in f], prob)
            frames.append(rows.assign(f=np.repeat(f, len(rows) // len(f))))
        if len(catch):
            rows = self._rows(at_catch(catch), catch_names(catch), prob, fixed_catch=True)
            frames.append(rows.assign(f=rows["realised_f"]))
        frame = pd.concat(frames, ignore_index=True)
        first = ["f", "year", "spawners"]
        return frame[[*first, *frame.columns.drop([*first, "scenario"]), "scenario"]]

    def _name_of_f(self, target: float) -> str:
        if target and self.replicates.b_trigger:
            return f"F = {target:.6g}, with the trigger"
        return f"F = {target:.6g}"

    def highest_f(self, year: int, level: str, probability: float) -> tuple[float, str]:
        """The highest target F that leaves SSB above the level in that year with that chance, and a note."""
        goal = f"a {probability:.0%} chance of SSB above {LEVELS[level]} in {year}"

        def chances(f: Array) -> Array:
            years = self.run(self.replicates.at_f(f), len(f))
            ssb = next(y.ssb for offset, y in enumerate(years) if self.start.year + offset == year)
            return (ssb > self.levels[level]).mean(axis=1)

        grid = self.hardest * np.r_[0, np.geomspace(0.005, 1, 9)]
        if (first := chances(grid))[0] < probability:
            return np.nan, f"no F gives {goal}: without fishing it is {first[0]:.0%}"
        if (first >= probability).all():
            return np.inf, f"any F gives {goal}"
        edge = int((first < probability).argmax())
        for _ in range(3):
            grid = np.linspace(grid[edge - 1], grid[edge], 10)
            edge = int((chances(grid) < probability).argmax())
        return float(grid[edge - 1]), f"the highest F with {goal}"


@dataclass(frozen=True, eq=False, repr=False)
class Projection(OfEstimate):
    """Made by `project`."""

    main_plot = "projection"

    estimate: Estimate
    by_year: pd.DataFrame
    """A row for each scenario and year, from the starting year on. docs/status.md lists the columns."""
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
        return super().csv_tables() | {"projection": self.by_year}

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
        yield Finding(
            "catch_not_taken",
            "caution",
            f"The stock cannot always give a fixed catch. It is then fished at F = {HARDEST:g} on the most "
            "selected age, and gives what it can.",
            f"With {scenario} that first happens in {first['year']}, and to "
            f"{number(100 * worst['p_short'])}% of the replicates in {worst['year']}.",
            "Choose a lower catch, and check its units.",
            worst["p_short"],
            tuple(rows["year"].tolist()),
        )
