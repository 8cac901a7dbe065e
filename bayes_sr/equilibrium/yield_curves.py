"""The equilibrium of many draws against fishing, each draw with its own life history."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from math import ceil

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium.life_history import LifeHistory, from_pressure, pressure_name, to_pressure
from bayes_sr.equilibrium.long_run import equilibria
from bayes_sr.equilibrium.splines import with_curves
from bayes_sr.equilibrium.steady import Steady
from bayes_sr.models.draws import Draws
from bayes_sr.search import maximum

_MOST_VALUES_AT_ONCE = 2_000_000


class YieldCurves:
    """`lives` holds the life history of each of `parts`. All are fished by F, or all by harvest rate."""

    def __init__(self, parts: Sequence[Draws], lives: Sequence[LifeHistory]) -> None:
        self.life = lives[0]
        self.pressure = pressure_name(self.life)
        self.draws = sum(map(len, parts))
        self.depensatory = any(part.curve.depensatory for part in parts)
        self.batches: list[tuple[Draws, Steady]] = []
        for life, pairs in groupby(zip(parts, lives, strict=True), key=lambda pair: pair[1]):
            for batch, curves in with_curves([part for part, _ in pairs], life):
                self.batches.append((batch, equilibria(batch, curves)))

    def _states(self, f: Array) -> Iterator[dict[str, Array]]:
        """Equilibria over (F, draw), a batch of draws at a time."""
        for batch, stock in self.batches:
            per_recruit = stock.curves.at(f)
            v = np.log1p(f / stock.curves.scale)[:, None]
            spawners, recruits, landings = stock.state_given(
                v, per_recruit.log_spawners, per_recruit.landings
            )
            in_units_of_k = {
                "yield": landings,
                "catch": recruits * per_recruit.catch,
                "spawners": spawners,
                "recruits": recruits,
            }
            if self.depensatory:
                geometry, log_a = stock.replacement(v, per_recruit.log_spawners)
                in_units_of_k["unstable_spawners"] = geometry.unstable(log_a)
            yield {name: batch.values["k"] * values for name, values in in_units_of_k.items()}

    def bands(self, grid: Array, prob: float, only: str = "") -> pd.DataFrame:
        """The median, interval and mean at each rate, of the quantities that have `only` in their names."""
        rates = from_pressure(self.life, grid)
        blocks = max(1, ceil(len(grid) * self.draws / _MOST_VALUES_AT_ONCE))
        frames = []
        for block in np.array_split(np.arange(len(grid)), blocks):
            states = list(self._states(rates[block])) if len(block) else [{}]
            for name in states[0]:
                if only in name:
                    values = np.concatenate([found[name] for found in states], axis=1).T
                    middle, lower, upper = quantiles(values, interval(prob))
                    columns = {
                        "estimate": middle,
                        "lower": lower,
                        "upper": upper,
                        "mean": values.mean(axis=0),
                    }
                    frames.append(pd.DataFrame({self.pressure: grid[block], "quantity": name, **columns}))
        return pd.concat(frames).sort_values(["quantity", self.pressure], kind="stable", ignore_index=True)

    def _mean_yield(self, f: Array) -> Array:
        return reduce(np.add, (found["yield"].sum(axis=1) for found in self._states(f))) / self.draws

    def best_on_average(self, best_of_each: Array) -> tuple[float, float]:
        """The rate with the highest mean yield, and that yield, given each draw's own F_MSY or u_MSY."""
        if not best_of_each.any():
            return 0.0, 0.0
        curves = self.batches[0][1].curves
        highest_f = curves.f(curves.end)
        # The best F for all lies among the draws' own. Their cliffs make the mean jagged, so a scan
        # that includes the draws' own peaks is narrowed twice before the last, smooth, step.
        peaks = np.unique(from_pressure(self.life, np.minimum(best_of_each, highest_f)))
        for _ in range(3):
            some_peaks = peaks[np.linspace(0, len(peaks) - 1, 40).astype(int)]
            grid = np.unique(np.r_[some_peaks, np.linspace(peaks[0], peaks[-1], 20)])
            scanned = self._mean_yield(grid)
            top = int(scanned.argmax())
            low = grid[max(top - 1, 0)]
            high = grid[min(top + 1, len(grid) - 1)]
            peaks = np.unique(np.r_[low, grid[top], high, peaks[(peaks > low) & (peaks < high)]])

        polished = maximum(self._mean_yield, np.array([low]), np.array([high]), steps=24)
        candidates = [(grid[top], scanned[top]), (polished[0], self._mean_yield(polished)[0])]
        best, height = max(candidates, key=lambda pair: pair[1])
        if self.pressure == "f" and best >= highest_f * (1 - 1e-6):
            return np.inf, float(height)
        return float(to_pressure(self.life, best)), float(height)
