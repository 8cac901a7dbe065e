"""The few special functions that every run needs, under SciPy's names.

Importing `scipy.special` would add a tenth to the time of a default run. For any other function, or for
millions of values, write `scipy.special.name` after `import scipy`, which then loads it on first use.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array


def _each(function: Callable[[float], float], values: Array) -> Array:
    return np.fromiter(map(function, values.ravel().tolist()), float, values.size).reshape(values.shape)


def ndtr(z: ArrayLike) -> Array:
    """The chance that a standard normal number is below z."""
    return _each(math.erfc, np.asarray(z, dtype=float) / -math.sqrt(2)) / 2


def ndtri(chance: ArrayLike) -> Array:
    """The standard normal quantile, for a chance strictly between 0 and 1."""
    return _each(NormalDist().inv_cdf, np.asarray(chance, dtype=float))[()]


def gammaln(x: ArrayLike) -> Array:
    """The log of the gamma function, for positive x."""
    return _each(math.lgamma, np.clip(x, 1e-300, 1e300))


def expit(log_odds: ArrayLike) -> Array:
    """The chance with these log odds."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(np.negative(log_odds)))


def exprel(x: Array) -> Array:
    """(exp(x) - 1) / x, which is 1 at 0."""
    with np.errstate(over="ignore"):
        return np.divide(np.expm1(x), x, out=np.ones(x.shape), where=x != 0)


def xlogy(x: Array, y: Array) -> Array:
    """x log y, which is 0 where x is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((x == 0) & ~np.isnan(y), 0.0, x * np.log(y))


def softmax(logs: ArrayLike, axis: int | None = None) -> Array:
    """exp(logs), scaled to add up to 1."""
    logs = np.asarray(logs, dtype=float)
    weights = np.exp(logs - logs.max(axis=axis, keepdims=True))
    return weights / weights.sum(axis=axis, keepdims=True)


def logsumexp(logs: ArrayLike, axis: int | None = None) -> Any:
    """log(sum(exp(logs))), without overflow."""
    logs = np.asarray(logs, dtype=float)
    top = logs.max(axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis)
