"""One-dimensional searches that run on whole arrays of problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from bayes_sr.arrays import Array

_GOLDEN = (np.sqrt(5.0) - 1) / 2
_TOLERANCES = {"xatol": 1e-14, "xrtol": 1e-13}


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
    with np.errstate(all="ignore"):
        return find_root(function, (low, high), args=args, tolerances=_TOLERANCES).x
