"""Equilibrium yield and its landmarks, for all draws at once.

Searches run on v = log(1 + F / scale), which is as fine near zero as at high F. A life history's
per-recruit curves are splined once on v, so that a search step costs the same for any number of ages.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.formula import Numbers
from bayes_sr.curves.geometry import Geometry
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory, at_f
from bayes_sr.estimates.draws import Draws
from bayes_sr.search import maximum, root

HIGHEST_F = 1000.0
"""On the most selected age. What has not happened by then is reported as never happening."""
MSY_SHARE = 0.95
_KNOTS = 2048
_SCAN = 24
_JUST_INSIDE = 1 - 1e-10


class PerRecruitCurves:
    """One life history's log spawners and landings per recruit as functions of v."""

    def __init__(self, life: LifeHistory) -> None:
        selectivity = life.mean.selectivity.max() if isinstance(life, AgeSchedule) else 1.0
        self.scale = 0.02 / selectivity
        self.end = float(np.log1p(HIGHEST_F / 0.02))
        self.knots = np.linspace(0, self.end, _KNOTS + 1)
        self.values = at_f(life, self.f(self.knots))
        self._log_spawners = CubicSpline(self.knots, self.values.log_spawners).c
        self._landings = CubicSpline(self.knots, self.values.landings)

    def f(self, v: Numbers) -> Array:
        return self.scale * np.expm1(v)

    def _evaluate(self, v: Numbers, *splines: Array) -> list[Array]:
        # The knots are evenly spaced, so an index replaces the search that SciPy would make.
        step = self.end / _KNOTS
        piece = np.minimum((np.asarray(v) / step).astype(np.intp), _KNOTS - 1)
        t = v - piece * step
        return [
            ((c[0].take(piece) * t + c[1].take(piece)) * t + c[2].take(piece)) * t + c[3].take(piece)
            for c in splines
        ]

    def __call__(self, v: Numbers) -> list[Array]:
        return self._evaluate(v, self._log_spawners, self._landings.c)

    def where_spawners_fall_to(self, log_spawners: ArrayLike) -> Array:
        """v at this log SPR: 0 if even the unfished stock has fewer, and inf if no F brings it so low."""
        table, target = self.values.log_spawners, np.atleast_1d(log_spawners)
        v = np.where(target >= table[0], 0.0, np.inf)
        inside = (target < table[0]) & (target > table[-1])
        if inside.any():
            above = np.searchsorted(-np.minimum.accumulate(table), -target[inside])
            low, high = self.knots[np.maximum(above - 2, 0)], self.knots[np.minimum(above + 1, _KNOTS)]
            v[inside] = root(
                lambda v, goal: self._evaluate(v, self._log_spawners)[0] - goal, low, high, target[inside]
            )
        return v

    def _where_slope_falls_to(self, slope: float) -> Array:
        """Every v at which the slope of landings per recruit against F falls through `slope`."""

        def excess(v: Array) -> Array:
            return self._landings(v, 1) / (self.scale * np.exp(v)) - slope

        scanned = excess(self.knots)
        falls = np.flatnonzero((scanned[:-1] > 0) & (scanned[1:] <= 0))
        return root(excess, self.knots[falls], self.knots[falls + 1]) if len(falls) else np.empty(0)

    @cached_property
    def f_max(self) -> float:
        """The highest peak of landings per recruit; inf if they only ever rise."""
        level = self._where_slope_falls_to(0.0)
        # Rounding makes false peaks where the curve has levelled off; a true one is followed by a fall.
        peaks = [
            v for v in level if self.values.landings[self.knots > v].min() < self._landings(v) * (1 - 1e-9)
        ]
        return float(self.f(max(peaks, key=self._landings))) if peaks else np.inf

    @cached_property
    def f_01(self) -> float:
        found = self._where_slope_falls_to(0.1 * self._landings(0.0, 1) / self.scale)
        return float(self.f(found[0])) if len(found) else np.inf


def state(
    log_alpha: Array, geometry: Geometry, log_spawners: Array, landings: Array
) -> tuple[Array, Array, Array]:
    """Equilibrium spawners, recruits and landings in units of k, given the per-recruit values."""
    x = geometry.stable(log_alpha + log_spawners)
    recruits = x * np.exp(np.minimum(-log_spawners, 700))
    with np.errstate(invalid="ignore"):
        return x, recruits, np.where(landings > 0, recruits * landings, 0.0)


@dataclass(frozen=True, eq=False)
class _Yield:
    """Equilibrium landings against v, in units of k, for some draws on the last axis."""

    curves: PerRecruitCurves
    log_alpha: Array
    geometry: Geometry

    def take(self, draws: Positions) -> "_Yield":
        return _Yield(self.curves, self.log_alpha[draws], self.geometry.take(draws))

    def state(self, v: Array) -> tuple[Array, Array, Array]:
        return state(self.log_alpha, self.geometry, *self.curves(v))

    def __call__(self, v: Array) -> Array:
        return self.state(v)[2]


def landmarks(draws: Draws, curves: PerRecruitCurves) -> dict[str, Array]:
    """F_crash, and F_MSY with its state and range. All are 0 for a draw that cannot replace itself."""
    everyone = _Yield(curves, np.log(draws.values["alpha"]), draws.geometry)
    crash = curves.where_spawners_fall_to(draws.geometry.log_a_crash - everyone.log_alpha)
    found = {
        name: np.zeros(len(draws))
        for name in ("f_msy", "f_msy_lower", "f_msy_upper", "msy", "s_msy", "r_msy")
    }
    found["f_crash"] = curves.f(crash)
    viable = np.flatnonzero(crash > 0)
    if not len(viable):
        return found

    # Scanning each draw up to its own crash finds every peak, and the cliff edge of a hockey stick.
    landings, crash = everyone.take(viable), crash[viable]
    grid = np.linspace(0, 1, _SCAN + 1)[:, None] * np.minimum(crash * _JUST_INSIDE, curves.end)
    scanned = landings(grid)
    best = _highest_peak(landings, grid, scanned)
    spawners, recruits, msy = landings.state(best)
    lower, upper = _range(landings, grid, scanned, best, MSY_SHARE * msy, crash)
    endless = np.isinf(crash) & (scanned[-1] >= msy * (1 - 1e-12))

    k = draws.values["k"][viable]
    found["f_msy"][viable] = np.where(endless, np.inf, curves.f(best))
    found["f_msy_lower"][viable], found["f_msy_upper"][viable] = curves.f(lower), curves.f(upper)
    found["msy"][viable], found["s_msy"][viable], found["r_msy"][viable] = k * msy, k * spawners, k * recruits
    return found


def _highest_peak(landings: _Yield, grid: Array, scanned: Array) -> Array:
    padded = np.pad(scanned, ((1, 1), (0, 0)), constant_values=-1.0)
    step, draw = np.nonzero((scanned > padded[:-2]) & (scanned >= padded[2:]))
    candidates = landings.take(draw)
    low, high = grid[np.maximum(step - 1, 0), draw], grid[np.minimum(step + 1, _SCAN), draw]
    v = maximum(candidates, low, high, steps=34)
    height = candidates(v)
    # Golden section never quite reaches a peak on the edge.
    v = np.where(scanned[step, draw] >= height, grid[step, draw], v)
    order = np.lexsort((np.fmax(height, scanned[step, draw]), draw))
    best = np.zeros(scanned.shape[1])
    best[draw[order]] = v[order]  # Of repeated indices the last, and so the highest, is kept.
    return best


def _range(
    landings: _Yield, grid: Array, scanned: Array, best: Array, target: Array, crash: Array
) -> tuple[Array, Array]:
    """The nearest v on each side of the peak at which landings fall to the target."""
    draw, steps = np.arange(len(best)), np.arange(_SCAN + 1)[:, None]
    short = scanned < target
    left = np.where(short & (grid < best), steps, 0).max(axis=0)
    right = np.where(short & (grid > best), steps, _SCAN + 1).min(axis=0)
    falls = np.flatnonzero(right <= _SCAN)
    low = np.r_[grid[left, draw], np.maximum(grid[right[falls] - 1, falls], best[falls])]
    high = np.r_[np.minimum(grid[left + 1, draw], best), grid[right[falls], falls]]

    def excess(v: Array, which: np.ndarray) -> Array:
        which = which.astype(np.intp)
        return landings.take(which)(v) - target[which]

    crossings = root(excess, low, high, np.r_[draw, falls])
    upper = crash.copy()  # Where landings never fall so far, the range ends at the cliff, or never.
    upper[falls] = crossings[len(best) :]
    return crossings[: len(best)], upper
