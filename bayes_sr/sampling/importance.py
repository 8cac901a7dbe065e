"""Reweighted draws: Pareto smoothing (Vehtari et al. 2024) and prior sensitivity (Kallioinen et al. 2024).

They equal ArviZ's, which take one year at a time and a second to import.
"""

import numpy as np
from scipy.special import softmax, xlogy

from bayes_sr.arrays import Array


def _pareto(excess: Array) -> tuple[Array, Array]:
    """A generalised Pareto shape and scale for each sorted row (Zhang and Stephens 2009)."""
    count = excess.shape[1]
    points = 30 + int(np.sqrt(count))
    quartile = excess[:, int(count / 4 + 0.5) - 1, None]
    rates = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[..., None] * excess[:, None]).mean(axis=2)
    rate = (softmax(count * (np.log(-rates / shapes) - shapes - 1), axis=1) * rates).sum(axis=1)
    shape = np.log1p(-rate[:, None] * excess).mean(axis=1)
    # As if ten more draws had shown a shape of a half.
    shrunk = (count * shape + 5) / (count + 10)
    return np.where(quartile[:, 0] > excess[:, 0], shrunk, np.nan), -shape / rate


def left_out(terms: Array) -> tuple[Array, Array]:
    """Each year's log density given the others, and its Pareto k, from log likelihoods over (year, draw)."""
    count = terms.shape[1]
    tail = max(int(3 * np.sqrt(count) if count > 225 else count / 5), 1)
    least = terms.min(axis=1)
    with np.errstate(all="ignore"):
        weights = np.partition(np.exp(least[:, None] - terms), count - tail - 1, axis=1)
        highest = np.sort(weights[:, -tail:])
        cut = weights[:, -tail - 1, None]
        if tail >= 5:
            shape, scale = (values[:, None] for values in _pareto(highest - cut))
        else:  # Too few draws to fit a tail to.
            shape = scale = np.full_like(cut, np.nan)
        quantiles = cut + scale * np.expm1(-shape * np.log1p(-(np.arange(tail) + 0.5) / tail)) / shape
        smooth = np.where(np.isfinite(shape), np.minimum(quantiles, 1), highest)
        # A raw weight times its likelihood is the same for every draw.
        ratios = np.divide(smooth, highest, out=np.ones_like(smooth), where=highest > 0)
        mean = (count - tail + ratios.sum(axis=1)) / (weights[:, :-tail].sum(axis=1) + smooth.sum(axis=1))
        return least + np.log(mean), np.nan_to_num(shape[:, 0], nan=np.inf, posinf=np.inf)


def sensitivity(values: Array, log_prior: Array) -> float:
    """How fast the values' distribution moves as the prior is raised to a power near 1.

    `values` and `log_prior` hold one number for each draw.
    The distance is the cumulative Jensen-Shannon one, taken from whichever end gives more.
    """
    order = values.argsort()
    powers = np.array([0.99, 1.01])
    widths = np.diff(values[order])
    # The cumulative distribution under the prior as it is, and under each power of it.
    before = np.arange(1, len(values)) / len(values)
    after = softmax((powers[:, None] - 1) * log_prior[order], axis=1).cumsum(axis=1)[:, :-1]
    found = []
    with np.errstate(all="ignore"):
        for p, q in ((before, after), (1 - before, np.maximum(1 - after, 0))):
            both = xlogy(p, 2 * p / (p + q)) + xlogy(q, 2 * q / (p + q))
            found.append(np.sqrt(np.maximum(both @ widths, 0) / np.log(2) / ((p + q) @ widths)))
    return float((np.max(found, axis=0) / np.abs(np.log2(powers))).mean())
