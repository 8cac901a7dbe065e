"""Per-recruit curves as functions of v = log(1 + F / scale), which is as fine near zero as at high F.

They are splined once, so that a search step costs the same for any number of ages.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.formula import Numbers
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory, PerRecruit, at_f, doubt_in
from bayes_sr.models.draws import Draws
from bayes_sr.search import root

HIGHEST_F = 1000.0
"""On the most selected age. What has not happened by then is reported as never happening."""
_BATCH = 8000
_KNOTS = 2048
_GONE = 36.0
"""The total mortality whose survivors are lost in rounding."""
_PIECES = 40
_DEGREE = 5
"""Of each draw's own splines. docs/methods/life-history.md gives their accuracy."""


class SharedCurves:
    """Log spawners and landings per recruit, for one life history that all draws share."""

    def __init__(self, life: LifeHistory) -> None:
        selectivity = life.mean.selectivity.max() if isinstance(life, AgeSchedule) else 1.0
        self.life = life
        self.scale = 0.02 / selectivity
        self.end = float(np.log1p(HIGHEST_F / 0.02))
        self.knots = np.linspace(0, self.end, _KNOTS + 1)
        self.values = at_f(life, self.f(self.knots))
        self._log_spawners = CubicSpline(self.knots, self.values.log_spawners).c
        self._landings = CubicSpline(self.knots, self.values.landings).c
        self._landings_slope = np.roll(self._landings * np.array([[3], [2], [1], [0]]), 1, axis=0)

    def f(self, v: Numbers) -> Array:
        return self.scale * np.expm1(v)

    @property
    def log_spr0(self) -> float:
        return self.values.log_spawners[0]

    @property
    def by_age(self) -> tuple[AtAge, bool]:
        """An age schedule's values over (draw, age), and whether the last age is a plus group."""
        assert isinstance(self.life, AgeSchedule)
        return self.life.mean.each(np.atleast_2d), self.life.plus_group

    def take(self, draws: Positions) -> "SharedCurves":
        return self

    def at(self, f: Array) -> PerRecruit:
        """Exact values over (F, draw)."""
        return at_f(self.life, f[:, None])

    def _evaluate(self, v: Numbers, *splines: Array) -> list[Array]:
        step = self.end / _KNOTS
        piece = np.minimum((np.asarray(v) / step).astype(np.intp), _KNOTS - 1)
        t = v - piece * step
        return [
            ((c[0].take(piece) * t + c[1].take(piece)) * t + c[2].take(piece)) * t + c[3].take(piece)
            for c in splines
        ]

    def __call__(self, v: Numbers) -> list[Array]:
        return self._evaluate(v, self._log_spawners, self._landings)

    def where_spawners_fall_to(self, log_spawners: ArrayLike) -> Array:
        """v at this log SPR: 0 if even the unfished stock has fewer, and inf if no F brings it so low."""
        table = self.values.log_spawners
        target = np.atleast_1d(log_spawners)
        v = np.where(target >= table[0], 0.0, np.inf)
        inside = (target < table[0]) & (target > table[-1])
        if inside.any():
            above = np.searchsorted(-np.minimum.accumulate(table), -target[inside])
            low = self.knots[np.maximum(above - 2, 0)]
            high = self.knots[np.minimum(above + 1, _KNOTS)]
            v[inside] = root(
                lambda v, goal: self._evaluate(v, self._log_spawners)[0] - goal, low, high, target[inside]
            )
        return v

    def _where_slope_falls_to(self, slope: float) -> Array:
        """Every v at which the slope of landings per recruit against F falls through `slope`."""

        def excess(v: Array) -> Array:
            return self._evaluate(v, self._landings_slope)[0] / (self.scale * np.exp(v)) - slope

        scanned = excess(self.knots)
        falls = np.flatnonzero((scanned[:-1] > 0) & (scanned[1:] <= 0))
        return root(excess, self.knots[falls], self.knots[falls + 1]) if len(falls) else np.empty(0)

    @cached_property
    def f_max(self) -> float:
        """The highest peak of landings per recruit; inf if they only ever rise."""
        level = self._where_slope_falls_to(0.0)
        # Rounding makes false peaks where the curve has levelled off; a true one is followed by a fall.
        peaks = [
            (height, v)
            for v, height in zip(level, self(level)[1], strict=True)
            if self.values.landings[self.knots > v].min() < height * (1 - 1e-9)
        ]
        return float(self.f(max(peaks)[1])) if peaks else np.inf

    @cached_property
    def f_01(self) -> float:
        found = self._where_slope_falls_to(0.1 * self._landings_slope[-1, 0] / self.scale)
        return float(self.f(found[0])) if len(found) else np.inf


def per_recruit_of(values: AtAge, plus_group: bool, f: Array, catch: bool = False) -> PerRecruit:
    """`at_f` over (F, draw), for values over (draw, age).

    It works back from the oldest age, on arrays small enough to stay in the cache.
    """
    count = len(values.m)
    values = values.each(lambda v: v[:1] if v.strides[0] == 0 else v)
    spared = np.exp(-values.m * values.m_before_spawning) if values.m_before_spawning.any() else 1.0
    # From here on, arrays are over (age, draw).
    m = np.ascontiguousarray((values.m + 1e-300).T)
    selectivity = np.ascontiguousarray(values.selectivity.T)
    weight = np.ascontiguousarray((values.spawning_weight * spared).T)
    early = np.ascontiguousarray((values.selectivity * values.f_before_spawning).T)
    kinds = [values.landed_fraction * values.landings_weight]
    if catch:
        kinds.append(values.catch_weight)
    caught = [np.ascontiguousarray((values.selectivity * kind).T) for kind in kinds]
    # Fishing up to the first spawning is kept on logs, so that spawners stay distinct from zero at any F.
    age = np.arange(len(m))[:, None]
    mature = weight > 0
    first = (mature[:, :1] if (mature == mature[:, :1]).all() else mature).argmax(axis=0)
    lead = (selectivity * (age < first) + early * (age == first)).sum(axis=0)
    later = np.where(age < first, 0, selectivity - np.where(age == first, early, 0))
    early = np.where(age > first, early, 0)
    partly_in_lead = set(np.flatnonzero((later != selectivity).any(axis=1)))
    fished_early = set(np.flatnonzero(early.any(axis=1)))
    found = np.zeros((1 + len(caught), len(f), count))
    step = max(1, 8000 // count)
    exposure = np.cumsum(later.min(axis=1))
    for start in range(0, len(f), step):
        rate = -f[start : start + step, None]
        spawners, *yields = found[:, start : start + step]
        minus_z = np.empty_like(spawners)
        # At high F, the older ages are never reached.
        n_reached = min(len(m), 1 + (exposure * -rate.max() < _GONE).sum())
        for a in reversed(range(n_reached)):
            np.subtract(rate * selectivity[a], m[a], out=minus_z)
            survive = np.exp(minus_z)
            spawners *= np.exp(rate * later[a] - m[a]) if a in partly_in_lead else survive
            spawners += weight[a] * np.exp(rate * early[a]) if a in fished_early else weight[a]
            dying = survive - 1
            if plus_group and a == len(m) - 1:
                spawners /= -dying
                dying[:] = -1
            dying /= minus_z
            for total, kind in zip(yields, caught, strict=True):
                total *= survive
                total += np.multiply(dying, kind[a], out=minus_z)
    found[1:] *= f[:, None]
    return PerRecruit(np.log(found[0]) - f[:, None] * lead, found[1], found[-1])


@cache
def _spline_matrices() -> tuple[Array, Array]:
    """Two matrices for B-splines with evenly spaced knots.

    The first turns values at the knots into the B-splines' weights. The second turns the weights of one
    piece into its polynomial in the share of a step, lowest power first.
    """
    knots = np.arange(_PIECES + 1.0)
    fine = np.linspace(0, _PIECES, 8 * _PIECES)
    basis = BSpline(np.arange(-_DEGREE, _PIECES + _DEGREE + 1.0), np.eye(_PIECES + _DEGREE), _DEGREE)
    through = make_interp_spline(knots, np.eye(len(knots)), k=_DEGREE)
    powers = [basis(0.0, power)[: _DEGREE + 1] / math.factorial(power) for power in range(_DEGREE + 1)]
    return np.linalg.lstsq(basis(fine), through(fine))[0], np.array(powers)


def _horner(terms: Array, t: Array) -> Array:
    """The polynomial with these coefficients, lowest power first, at t."""
    total = terms[-1] * t
    for term in terms[-2:0:-1]:
        total += term
        total *= t
    return total + terms[0]


def _falls_through(excess: Callable[[Array], Array], count: int) -> Array:
    """Where in a piece each function, positive at its start, reaches 0. By the Illinois method."""
    near = np.zeros(count)
    far = np.ones(count)
    at_near = excess(near)
    at_far = excess(far)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for _ in range(6):
            t = np.fmin(np.fmax(near + at_near / (at_near - at_far + 1e-300) * (far - near), 0), 1)
            found = excess(t)
            crossed = found * at_near < 0
            far = np.where(crossed, near, far)
            at_far = np.where(crossed, at_near, at_far / 2)
            near = t
            at_near = found
    return near


class OwnCurves:
    """Log spawners and landings per recruit, for a life history in each draw. Draws are on the last axis."""

    def __init__(self, values: AtAge, plus_group: bool) -> None:
        self.values = values
        self.plus_group = plus_group
        top = values.selectivity.max()
        # The curves bend most at an F as small as the oldest fish's M.
        self.scale = float(np.clip(values.m[:, -1].min(), 1e-3, min(0.2, 2 / values.m.shape[1]))) / top
        self.end = float(np.log1p(HIGHEST_F / top / self.scale))
        self.step = self.end / _PIECES
        f = self.f(np.linspace(0, self.end, _PIECES + 1))
        # A spline's slope is at its worst at the end, so there it is taken from the sums.
        f[0] = 1e-13
        log_spawners, landings, _ = per_recruit_of(values, plus_group, f)
        self._first_slope = landings[0] / f[0] * self.scale * self.step
        self._at_knots = (log_spawners, landings)
        self.log_spr0 = log_spawners[0]
        self._log_spawners, self._landings = (_spline_matrices()[0] @ v for v in self._at_knots)
        self._draws = np.arange(len(values.m))

    def f(self, v: Numbers) -> Array:
        return self.scale * np.expm1(v)

    @property
    def by_age(self) -> tuple[AtAge, bool]:
        return self.values, self.plus_group

    def take(self, draws: Positions) -> "OwnCurves":
        """The curves of some of the draws, only to be called with v: the other methods need all draws."""
        some = copy(self)
        some._draws = self._draws[draws]
        return some

    def at(self, f: Array) -> PerRecruit:
        return per_recruit_of(self.values, self.plus_group, f, catch=True)

    def _terms(self, piece: Positions, *splines: Array) -> list[Array]:
        """Each draw's polynomial in its piece, over (power, draw)."""
        width = splines[0].shape[1]
        places = piece * width + self._draws + width * np.arange(_DEGREE + 1)[:, None]
        return [_spline_matrices()[1] @ spline.take(places) for spline in splines]

    def __call__(self, v: Array) -> list[Array]:
        if v.ndim > 1:
            return [np.array(rows) for rows in zip(*map(self, v), strict=True)]
        place = v / self.step
        piece = np.minimum(place.astype(np.intp), _PIECES - 1)
        return [
            _horner(terms, place - piece) for terms in self._terms(piece, self._log_spawners, self._landings)
        ]

    def where_spawners_fall_to(self, log_spawners: ArrayLike) -> Array:
        table = self._at_knots[0]
        target = np.broadcast_to(log_spawners, self._draws.shape)
        piece = np.clip((table > target).sum(axis=0) - 1, 0, _PIECES - 1)
        (terms,) = self._terms(piece, self._log_spawners)
        v = self.step * (piece + _falls_through(lambda t: _horner(terms, t) - target, len(piece)))
        v = np.where(target > table[-1], v, np.inf)
        return np.where(target >= table[0], 0.0, v)

    @cached_property
    def _slopes(self) -> Array:
        """Of landings per recruit against a share of a step, over (piece, draw) at each piece's start."""
        weights = _spline_matrices()[1][1]
        return (
            sum(weights[n] * np.eye(_PIECES, _PIECES + _DEGREE, n) for n in range(_DEGREE)) @ self._landings
        )

    def _where_slope_falls_to(self, share: float, piece: Positions) -> Array:
        """Within these pieces, where the slope against F is this share of that at F = 0."""
        terms = self._terms(piece, self._landings)[0][1:] * np.arange(1, _DEGREE + 1)[:, None]
        goal = share * self._first_slope
        t = _falls_through(lambda t: _horner(terms, t) - goal * np.exp(self.step * (piece + t)), len(piece))
        return self.f(self.step * (piece + t))

    @cached_property
    def f_max(self) -> Array:
        landings = self._at_knots[1]
        lowest_later = np.minimum.accumulate(landings[::-1])[::-1]
        heights = np.maximum(landings[:-2], landings[1:-1])
        # The splines' own error makes false peaks where the curve has levelled off.
        peaks = (
            (self._slopes[:-1] > 0) & (self._slopes[1:] <= 0) & (lowest_later[1:-1] < heights * (1 - 1e-9))
        )
        found = self._where_slope_falls_to(0.0, np.where(peaks, heights, -1).argmax(axis=0))
        return np.where(peaks.any(axis=0), found, np.inf)

    @cached_property
    def f_01(self) -> Array:
        below = self._slopes <= 0.1 * self._first_slope * np.exp(self.step * np.arange(_PIECES))[:, None]
        return np.where(
            below.any(axis=0),
            self._where_slope_falls_to(0.1, np.maximum(below.argmax(axis=0) - 1, 0)),
            np.inf,
        )


PerRecruitCurves: TypeAlias = SharedCurves | OwnCurves


def with_curves(parts: Sequence[Draws], life: LifeHistory) -> Iterator[tuple[Draws, PerRecruitCurves]]:
    """The draws in batches, each with its per-recruit curves. Batches keep the arrays in the cache."""
    if doubt_in(life):
        shared = None
        size = _BATCH // 2
    else:
        shared = SharedCurves(life)
        size = _BATCH
    for part in parts:
        for start in range(0, len(part), size):
            batch = part if len(part) <= size else part.take(slice(start, start + size))
            if shared:
                yield batch, shared
            else:
                assert isinstance(life, AgeSchedule)
                yield batch, OwnCurves(life.drawn(batch.life), life.plus_group)
