"""One-dimensional searches that run on whole arrays of problems at once.

SciPy has a root finder like this one, but importing `scipy.optimize` takes longer than all of a run's roots.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array

_GOLDEN = (np.sqrt(5.0) - 1) / 2
_MOST_STEPS = 2100
"""Halving takes any two doubles to within rounding of each other in fewer steps."""


def maximum(function: Callable[[Array], Array], low: Array, high: Array, steps: int = 40) -> Array:
    """Where each one-peaked function is highest, by golden section; a step shrinks the bracket to 62%.

    SciPy's elementwise minimiser wants the peak strictly inside, but ours often sit on an edge.
    """
    point = low + _GOLDEN * (high - low)
    value = function(point)
    near = high
    far = low
    for _ in range(steps):
        trial = near + _GOLDEN * (far - near)
        found = function(trial)
        better = found > value
        far = np.where(better, far, near)
        near = np.where(better, point, trial)
        point = np.where(better, trial, point)
        value = np.maximum(found, value)
    return point


def root(function: Callable[..., Array], low: ArrayLike, high: ArrayLike, *args: ArrayLike) -> Array:
    """Where each `function(x, *args)` crosses zero between `low` and `high`; NaN if it does not.

    The function must work value by value, since it is called only for the problems that are still open.
    """
    whole = np.broadcast_arrays(np.asarray(low, dtype=float), np.asarray(high, dtype=float), *args)
    newest, opposite, *given = (array.ravel() for array in whole)
    found = np.full(newest.shape, np.nan)
    still_open = np.arange(len(found))
    with np.errstate(all="ignore"):
        # Over (place or value, problem): the latest point, one across the root, and the one last dropped.
        latest = np.array([newest, function(newest, *given)])
        across = np.array([opposite, function(opposite, *given)])
        dropped = across
        for _ in range(_MOST_STEPS):
            best, least = np.where(np.abs(latest[1]) < np.abs(across[1]), latest, across)
            tolerance = 1e-14 + 1e-13 * np.abs(best)
            width = np.abs(across[0] - latest[0])
            hopeless = (np.sign(latest[1]) == np.sign(across[1])) | ~np.isfinite(width)
            hopeless |= np.isnan(latest[1]) & np.isnan(across[1])
            solved = (least == 0) | ((width < tolerance) & ~hopeless)
            found[still_open[solved]] = best[solved]

            rest = np.flatnonzero(~(solved | hopeless))
            if not len(rest):
                break
            if len(rest) < len(still_open):
                latest, across, dropped = (point.take(rest, axis=1) for point in (latest, across, dropped))
                still_open, tolerance, width, *given = (
                    values[rest] for values in (still_open, tolerance, width, *given)
                )

            margin = tolerance / width / 2
            share = np.clip(_share_of_bracket(latest, across, dropped), margin, 1 - margin)
            x = latest[0] + share * (across[0] - latest[0])
            trial = np.array([x, function(x, *given)])
            same_side = np.sign(trial[1]) == np.sign(latest[1])
            dropped = np.where(same_side, latest, across)
            across = np.where(same_side, across, latest)
            latest = trial
    return found.reshape(whole[0].shape)


def _share_of_bracket(latest: Array, across: Array, dropped: Array) -> Array:
    """How far to go towards `across`: by a parabola through the points if that is safe, or else half way.

    This is the rule of Chandrupatla (1997, Advances in Engineering Software 28: 145-149).
    """
    (x1, f1), (x2, f2), (x3, f3) = latest, across, dropped
    place = (x1 - x2) / (x3 - x2)
    height = (f1 - f2) / (f3 - f2)
    safe = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
    by_parabola = f1 / (f1 - f2) * f3 / (f3 - f2) - (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f2 - f3)
    return np.where(safe, by_parabola, 0.5)
