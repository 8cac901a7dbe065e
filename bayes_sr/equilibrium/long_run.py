"""Each draw's median spawners and yield in the long run, when year classes are good and bad.

Spawners are a sum of many year classes. So they lie near their value under mean recruitment if the stock is
long-lived, and near that under median recruitment if it has one age. The manual has the formula.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.averaged import Averaged
from bayes_sr.curves.geometry import Geometry
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.equilibrium.life_history import LifeHistory, Semelparous
from bayes_sr.equilibrium.splines import PerRecruitCurves
from bayes_sr.equilibrium.steady import Steady
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.conditions import LONG_RUN, Conditions
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.search import root

_PIECES = 16
"""Of the spline of the variance against v."""
_MOST_OLDER_CLASSES = 150
NO_LONG_RUN = Kind("no_long_run", severity="note", on_screen=True)


def with_recruitment(
    conditions: Conditions, estimate: Estimate, life: LifeHistory
) -> tuple[Conditions, list[Finding]]:
    """With the recruitment that an equilibrium will use, and a note if that is not what was asked for."""
    if conditions.recruitment != LONG_RUN:
        return replace(conditions, recruitment=conditions.recruitment or "median"), []
    if isinstance(life, Semelparous):
        why = "the stock spawns once, and an escapement goal holds its spawners steady"
    elif not all(part.errors.log_mean for part in estimate.parts):
        why = "under Student's t errors the large year classes have no mean"
    elif not all("sigma" in part.values for part in estimate.parts):
        why = "no sigma was given, so recruitment does not vary"
    else:
        return conditions, []
    note = NO_LONG_RUN.finding(f"Median recruitment stands in for the long run, since {why}.")
    return replace(conditions, recruitment="median"), [note]


def equilibria(draws: Draws, curves: PerRecruitCurves) -> Steady:
    """Under the recruitment that the draws' conditions name."""
    log_alpha = np.log(draws.values["alpha"])
    log_spr0 = np.broadcast_to(curves.log_spr0, len(draws))
    if draws.conditions is None or draws.conditions.recruitment != LONG_RUN:
        return Steady(curves, log_alpha, draws.geometry, log_spr0)
    knots = np.linspace(0, curves.end, _PIECES + 1)
    at_age, plus_group = curves.by_age
    covariance = _covariance(draws, _year_classes(at_age, plus_group, 0.0))
    excess = np.expm1(covariance)
    variances = []
    for f in curves.f(knots):
        overlap = _overlap(at_age, _year_classes(at_age, plus_group, f), f)
        variances.append(np.log1p(np.einsum("...k,...k", overlap, excess[:, : overlap.shape[1]])))
    log_mean_alpha = log_alpha + covariance[:, 0] / 2
    pieces = CubicSpline(knots, variances).c
    return LongRun(curves, log_mean_alpha, draws.geometry, log_spr0, pieces, np.arange(len(draws)))


def _covariance(draws: Draws, lags: int) -> Array:
    """Of log recruitment, over (draw, years apart).

    Gamma errors count as the lognormal ones that have the same mean and median.
    """
    values = draws.values
    own = 2 * draws.errors.log_mean_over_median(values["sigma"])
    apart = np.arange(lags)
    covariance = np.c_[own] * np.c_[values.get("rho", 0.0)] ** apart
    if draws.shared_sd is not None:
        covariance = covariance + np.c_[draws.shared_sd] ** 2 * np.c_[values.get("year_rho", 0.0)] ** apart
    return covariance


def _year_classes(at_age: AtAge, plus_group: bool, f: float) -> int:
    """How many there are among the spawners. Of a plus group, under a thousandth is left by the last."""
    ages = at_age.m.shape[1]
    if not plus_group:
        return ages
    dying = np.min(at_age.m[:, -1] + f * at_age.selectivity[:, -1])
    return ages + min(int(7 / dying), _MOST_OLDER_CLASSES)


def _overlap(at_age: AtAge, classes: int, f: float) -> Array:
    """Over (draw, years apart): the chance that two units of spawners are of year classes so far apart."""
    fishing = f * at_age.selectivity
    dying = at_age.m + fishing
    dead_before = np.cumsum(dying, axis=1) - dying
    dead_before += at_age.m * at_age.m_before_spawning + fishing * at_age.f_before_spawning
    with np.errstate(divide="ignore"):
        log_spawners = np.log(at_age.spawning_weight) - dead_before
    older = log_spawners[:, -1:] - dying[:, -1:] * np.arange(1, classes - dying.shape[1] + 1)
    shares = softmax(np.hstack([log_spawners, older]), axis=1)
    size = next_fast_len(2 * classes, real=True)
    waves = np.fft.rfft(shares, size)
    overlap = np.fft.irfft(waves.real**2 + waves.imag**2, size)[:, :classes]
    overlap[:, 1:] *= 2  # Either may be the older.
    return overlap


@dataclass(frozen=True, eq=False)
class LongRun(Steady):
    """Its `log_alpha` is that of mean recruitment."""

    search_steps = 18
    """These find F to four digits, and the table of shifts has no more."""

    pieces: Array
    """The cubic spline of the variance of log spawners against v, over (power, piece, draw)."""
    columns: Positions
    """Of `pieces`, for the draws in hand."""

    def take(self, draws: Positions) -> Self:
        return replace(super().take(draws), columns=self.columns[draws])

    def replacement(self, v: Array, log_spawners: Array) -> tuple[Geometry, Array]:
        step = self.curves.end / _PIECES
        v = np.minimum(v, self.curves.end)
        piece = np.minimum((v / step).astype(np.intp), _PIECES - 1)
        t = v - piece * step
        place = piece * self.pieces.shape[2] + self.columns
        cubic, square, linear, constant = (terms.take(place) for terms in self.pieces)
        variance = np.maximum(((cubic * t + square) * t + linear) * t + constant, 0)
        return Averaged.over(self.geometry, np.sqrt(variance)), self.log_alpha + log_spawners - variance / 2

    def where_spawners_fall_to(self, x: Array | None) -> Array:
        def excess(v: Array, which: np.ndarray) -> Array:
            which = which.astype(np.intp)
            some = self.take(which)
            geometry, log_a = some.replacement(v, some.curves(v)[0])
            return log_a - (geometry.log_a_crash if x is None else geometry.log_a_holding(x[which]))

        every = np.arange(len(self.columns))
        found = root(excess, 0.0, self.curves.end, every)
        never = np.where(excess(np.zeros(len(every)), every) > 0, np.inf, 0.0)
        return np.where(np.isnan(found), never, found)
