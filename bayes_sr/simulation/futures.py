"""A stock's replicates at their start, run forward under any scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium.life_history import lag_of
from bayes_sr.simulation.opening import HARDEST
from bayes_sr.simulation.scenarios import Agreed, Scenario, at_f, rule_of
from bayes_sr.simulation.start import Start
from bayes_sr.simulation.yearly_step import Replicates, Year
from bayes_sr.words import spans

LEVELS = {"s_msy": "S_MSY", "b_lim": "B_lim"}
_SHOWN = {"spawners": "ssb", "catch": "catch", "landings": "landings", "recruits": "recruits"}


@dataclass(frozen=True, eq=False)
class Futures:
    start: Start
    replicates: Replicates
    numbers: Array
    """At the start, over (age, replicate)."""
    size: Array
    """Each one's starting size over that given."""

    @property
    def years(self) -> int:
        """How many there are, with the starting one."""
        return len(self.replicates.recruitment)

    @property
    def hardest(self) -> float:
        return HARDEST / self.start.biology.usual.selectivity.max()

    def run(self, scenarios: Sequence[Scenario]) -> Iterator[Year]:
        start = self.start
        shape = np.ones((len(scenarios), len(self.size)))
        lag = max(lag_of(self.replicates.schedule), 1)
        return self.replicates.live(
            self.numbers[:, None] * shape,
            [start.spawners_in(year) * self.size * shape for year in range(start.year - lag, start.year)],
            start.f * shape,
            rule_of(scenarios, self.replicates),
            recruited=not start.unknown_ages,
            last_catch=start.biology.catch_in(start.year - 1),
        )

    def paths(self, scenarios: Sequence[Scenario]) -> dict[str, Array]:
        """Over (scenario, year, replicate)."""
        years = list(self.run(scenarios))
        names = {"spawners": "ssb", "f": "realised_f"} | _SHOWN
        return {name: np.stack([getattr(year, own) for year in years], axis=1) for name, own in names.items()}

    def by_year(
        self, scenarios: Sequence[Scenario], levels: Mapping[str, Array | float], prob: float
    ) -> pd.DataFrame:
        """A row for each scenario and year. `levels` has the SSB that counts as above each of `LEVELS`."""
        years = []
        for offset, year in enumerate(self.run(scenarios)):
            by_catch = np.isfinite([one.catch[offset] for one in scenarios])
            realised = np.median(year.realised_f, axis=1)
            targets = [one.f[offset] if one.constant_f is None else one.constant_f for one in scenarios]
            row: dict[str, ArrayLike] = {
                "f": np.where(by_catch, realised, targets),
                "year": self.start.year + offset,
            }
            for name, own in _SHOWN.items():
                row[name], row[f"{name}_lower"], row[f"{name}_upper"] = quantiles(
                    getattr(year, own).T, interval(prob)
                )
            row["realised_f"] = realised
            row |= {f"p_above_{name}": (year.ssb > level).mean(axis=1) for name, level in levels.items()}
            row["p_short"] = year.at_hardest.mean(axis=1) * by_catch
            row["scenario"] = [one.name for one in scenarios]
            years.append(row)
        columns = {
            name: np.column_stack([np.broadcast_to(y[name], len(scenarios)) for y in years]).ravel()
            for name in years[0]
        }
        return pd.DataFrame(columns)

    def highest_f(
        self, agreed: Agreed, year: int, name: str, level: Array | float, probability: float
    ) -> tuple[float, str]:
        """The highest target F that leaves SSB above the level in that year with that chance, and a note."""
        goal = f"a {probability:.0%} chance of SSB above {LEVELS[name]} in {year}"
        if agreed.quotas:
            goal += f", after the catches given for {spans(agreed.quotas)}"

        def chances(f: Array) -> Array:
            years = self.run([agreed.then(at_f(target, self.years)) for target in f])
            ssb = next(y.ssb for offset, y in enumerate(years) if self.start.year + offset == year)
            return (ssb > level).mean(axis=1)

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
