"""A table of catch options: what each way of fishing the advice year takes, and what it leaves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.quantities import symbol
from bayes_sr.simulation.futures import Futures
from bayes_sr.simulation.scenarios import Scenario
from bayes_sr.simulation.yearly_step import Year
from bayes_sr.words import number

MSY_RULE = "MSY rule"
_BY_RULE = {MSY_RULE: "f_msy", "MSY rule, lower": "f_msy_lower", "MSY rule, upper": "f_msy_upper"}


class Option(NamedTuple):
    basis: str
    f: float = np.nan
    catch: float = np.nan
    """Given in place of `f`."""
    note: str = ""
    reached: bool = True
    held_to_b_lim: bool = False


@dataclass(frozen=True, eq=False)
class AdviceYear:
    """The futures, of which the last year follows the advice year. Years are counted from the start."""

    futures: Futures
    until_then: Scenario
    """The fishing of the years before the advice year."""

    @property
    def offset(self) -> int:
        return self.futures.years - 2

    @property
    def year(self) -> int:
        return self.futures.start.year + self.offset

    @cached_property
    def _spawning_time(self) -> float:
        """The share of the year that passes before spawning."""
        usual = self.futures.start.biology.usual
        before = np.maximum(usual.m_before_spawning, usual.f_before_spawning)
        return float(np.median(before[usual.spawning_weight > 0]))

    @property
    def spawns_in_autumn(self) -> bool:
        return self._spawning_time > 0.5

    @property
    def _left(self) -> int:
        """The spawning by which an option is judged: the first that follows most of its fishing."""
        return self.offset if self.spawns_in_autumn else self.offset + 1

    @property
    def _seen(self) -> int:
        """The spawning that the rule compares with B_trigger. In spring, it is the interim year's."""
        if self._spawning_time > 0 and not self.spawns_in_autumn:
            return self.offset - 1
        return self.offset

    @property
    def trigger_year(self) -> int:
        return self.futures.start.year + self._seen

    def _run(self, options: Sequence[Option]) -> list[Year]:
        """The year after keeps the same F, which matters only if fishing comes before spawning."""
        scenarios = [self.until_then.having(self.offset, one.f, one.catch, exact=True) for one in options]
        return list(self.futures.run(scenarios))

    def _spawners(self, year: int, f: Array) -> Array:
        """The median SSB of that year, under each F in the advice year."""
        return np.median(self._run([Option("", rate) for rate in f])[year].ssb, axis=1)

    def leaving(self, name: str, level: float) -> Option:
        """The F that leaves the median SSB at this level."""
        basis = f"SSB = {symbol(name)}"
        grid = self.futures.hardest * np.r_[0, np.geomspace(0.005, 1, 9)]
        left = self._spawners(self._left, grid)
        if left[0] < level:
            return Option(basis, 0.0, note="cannot be reached, even with no fishing", reached=False)
        if left[-1] > level:
            note = f"cannot be reached: SSB stays above it even at F = {number(grid[-1])}"
            return Option(basis, float(grid[-1]), note=note, reached=False)
        return Option(
            basis, _falling_to_zero(lambda f: self._spawners(self._left, f) - level, grid, left - level)
        )

    def by_rule(self, basis: str, target: float, b_trigger: float, at_b_lim: Option) -> Option:
        """The target is cut in proportion below B_trigger, and then to whatever leaves B_lim."""

        def room(f: Array) -> Array:
            """An autumn spawner's SSB depends on the F that it is to decide."""
            return target * np.minimum(1, self._spawners(self._seen, f) / b_trigger) - f

        option = Option(basis, target)
        ends = np.array([0.0, target])
        if target and b_trigger and (at_ends := room(ends))[-1] < 0:
            f = _falling_to_zero(room, ends, at_ends)
            option = Option(basis, f, note=f"cut to {f / target:.0%}, since SSB is below B_trigger")
        if option.f <= at_b_lim.f:
            return option
        note = "cut to leave SSB at B_lim" if at_b_lim.f else "no catch, since no F brings SSB to B_lim"
        return Option(basis, at_b_lim.f, note=note, held_to_b_lim=True)

    def usual_options(self, points: Mapping[str, float], interim_f: float) -> Iterator[Option]:
        """`points` are the advised ones. An option whose F has no value is left out."""
        at_b_lim = self.leaving("b_lim", points["b_lim"])
        by_rule = [
            self.by_rule(basis, points[name], points["b_trigger"], at_b_lim)
            for basis, name in _BY_RULE.items()
            if np.isfinite(points[name])
        ]
        yield from by_rule
        if any(option.basis == MSY_RULE and option.note for option in by_rule):
            yield Option("F_MSY", points["f_msy"])
        yield Option("No fishing", 0.0)
        yield Option("Current F", interim_f)
        if np.isfinite(points["f_pa"]):
            yield Option("F_pa", points["f_pa"])
        yield at_b_lim
        yield from (self.leaving(name, points[name]) for name in ("b_pa", "b_trigger") if points[name])

    def table(self, options: Sequence[Option], b_lim: float, prob: float) -> pd.DataFrame:
        years = self._run(options)
        interim, advised, following = years[-3:]
        catch, catch_lower, catch_upper = quantiles(advised.catch.T, interval(prob))
        spawners, spawners_lower, spawners_upper = quantiles(advised.ssb.T, interval(prob))
        after, after_lower, after_upper = quantiles(following.ssb.T, interval(prob))
        left = years[self._left].ssb
        frame = pd.DataFrame(
            {
                "basis": [option.basis for option in options],
                "year": self.year,
                "f": np.median(advised.realised_f, axis=1),
                "catch": catch,
                "next_spawners": after,
                "catch_lower": catch_lower,
                "catch_upper": catch_upper,
                "next_spawners_lower": after_lower,
                "next_spawners_upper": after_upper,
                "p_below_b_lim": (left < b_lim).mean(axis=1),
                "landings": np.median(advised.landings, axis=1),
                "spawners": spawners,
                "reached": [option.reached for option in options],
                "note": [option.note for option in options],
                "spawners_lower": spawners_lower,
                "spawners_upper": spawners_upper,
                "spawners_change_percent": _percent_change(left, years[self._left - 1].ssb),
                "catch_change_percent": _percent_change(advised.catch, interim.catch),
            }
        )
        short = advised.at_hardest.mean(axis=1)
        for row, option in enumerate(options):
            if np.isfinite(option.catch) and short[row]:
                frame.loc[row, "note"] = (
                    f"the stock cannot give it in {number(100 * short[row])}% of the replicates"
                )
                frame.loc[row, "reached"] = bool(short[row] < 0.5)
        return frame


def _falling_to_zero(excess: Callable[[Array], Array], grid: Array, on_grid: Array) -> float:
    """The F at which `excess` falls to zero, given its values on a grid that holds that F.

    One run takes many F values at little more cost than one, so the grid is refined.
    """
    for _ in range(2):
        edge = max(int((on_grid <= 0).argmax()), 1)
        grid = np.linspace(grid[edge - 1], grid[edge], 16)
        on_grid = excess(grid)
    return float(np.interp(0.0, -on_grid, grid))


def _percent_change(then: Array, before: Array) -> Array:
    """Of the medians, so that it agrees with the numbers shown; NaN from nothing."""
    base = np.median(before, axis=1)
    return 100 * (np.median(then, axis=1) / np.where(base > 0, base, np.nan) - 1)
