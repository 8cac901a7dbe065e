"""A table of catch options: what each way of fishing the advice year takes, and what it leaves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.quantities import symbol
from bayes_sr.simulation.futures import Futures
from bayes_sr.simulation.scenarios import Scenario
from bayes_sr.words import number

MSY_RULE = "MSY rule"


class Option(NamedTuple):
    basis: str
    f: float = np.nan
    catch: float = np.nan
    """Given in place of `f`."""
    note: str = ""
    reached: bool = True


@dataclass(frozen=True, eq=False)
class AdviceYear:
    """The futures, of which the last year follows the advice year."""

    futures: Futures
    until_then: Scenario
    """The fishing of the years before the advice year."""

    @property
    def offset(self) -> int:
        return self.futures.years - 2

    @property
    def year(self) -> int:
        return self.futures.start.year + self.offset

    def _scenario(self, option: Option) -> Scenario:
        """The year after keeps the same F, which matters only if fishing comes before spawning."""
        return self.until_then.having(self.offset, option.f, option.catch, exact=True)

    def _next_spawners(self, f: Array) -> Array:
        *_, following = self.futures.run([self._scenario(Option("", rate)) for rate in f])
        return np.median(following.ssb, axis=1)

    def spawners(self) -> float:
        """The median SSB of the advice year, if F were to stay as in the interim year."""
        years = list(self.futures.run([self.until_then]))
        return float(np.median(years[self.offset].ssb))

    def leaving(self, name: str, level: float) -> Option:
        """The F that leaves the median SSB at this level in the year after."""
        basis = f"SSB = {symbol(name)}"
        grid = self.futures.hardest * np.r_[0, np.geomspace(0.005, 1, 9)]
        left = self._next_spawners(grid)
        if left[0] < level:
            return Option(basis, 0.0, note="cannot be reached, even with no fishing", reached=False)
        if left[-1] > level:
            note = f"cannot be reached: SSB stays above it even at F = {number(grid[-1])}"
            return Option(basis, float(grid[-1]), note=note, reached=False)
        for _ in range(2):
            edge = max(int((left <= level).argmax()), 1)
            grid = np.linspace(grid[edge - 1], grid[edge], 16)
            left = self._next_spawners(grid)
        return Option(basis, float(np.interp(-level, -left, grid)))

    def usual_options(self, points: Mapping[str, float], current_f: float) -> Iterator[Option]:
        """`points` are the advised ones. An option whose F has no value is left out."""
        cut = min(1.0, self.spawners() / points["b_trigger"]) if points["b_trigger"] else 1.0
        note = f"cut to {cut:.0%}, since SSB is below B_trigger" if cut < 1 else ""
        by_rule = {MSY_RULE: "f_msy", "MSY rule, lower": "f_msy_lower", "MSY rule, upper": "f_msy_upper"}
        options = [Option(basis, cut * points[name], note=note) for basis, name in by_rule.items()]
        if cut < 1:
            options.append(Option("F_MSY", points["f_msy"]))
        options += [Option("No fishing", 0.0), Option("Current F", current_f), Option("F_pa", points["f_pa"])]
        yield from (option for option in options if np.isfinite(option.f))
        yield self.leaving("b_lim", points["b_lim"])
        if points["b_trigger"]:
            yield self.leaving("b_trigger", points["b_trigger"])

    def table(self, options: Sequence[Option], b_lim: float, prob: float) -> pd.DataFrame:
        *_, advised, following = self.futures.run([self._scenario(option) for option in options])
        catch, catch_lower, catch_upper = quantiles(advised.catch.T, interval(prob))
        left, left_lower, left_upper = quantiles(following.ssb.T, interval(prob))
        spawners = np.median(advised.ssb, axis=1)
        frame = pd.DataFrame(
            {
                "basis": [option.basis for option in options],
                "year": self.year,
                "f": np.median(advised.realised_f, axis=1),
                "catch": catch,
                "next_spawners": left,
                "catch_lower": catch_lower,
                "catch_upper": catch_upper,
                "next_spawners_lower": left_lower,
                "next_spawners_upper": left_upper,
                "p_below_b_lim": (following.ssb < b_lim).mean(axis=1),
                "landings": np.median(advised.landings, axis=1),
                "spawners": spawners,
                "reached": [option.reached for option in options],
                "note": [option.note for option in options],
            }
        )
        short = (advised.realised_f >= self.futures.limits).mean(axis=1)
        for row, option in enumerate(options):
            if np.isfinite(option.catch) and short[row]:
                frame.loc[row, "note"] = (
                    f"the stock cannot give it in {number(100 * short[row])}% of the replicates"
                )
                frame.loc[row, "reached"] = bool(short[row] < 0.5)
        return frame
