"""The normalising constant of a density from its draws, by bridge sampling (Meng and Wong 1996)."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logsumexp

from bayes_sr.arrays import Array

_MOST_DRAWS = 4000
_SLICES = 6


def _log_total_share(odds: Array) -> float:
    """log(sum(expit(odds))), without underflow."""
    top = min(odds.max(), 0.0)
    with np.errstate(over="ignore"):
        return top + float(np.log((1 / (np.exp(top) + np.exp(top - odds))).sum()))


def log_ratio(proposed: Array, drawn: Array) -> float:
    """The log ratio of two densities' constants, from the log ratio of the densities at draws of each.

    `proposed` is at draws of the denominator, and `drawn` at as many of the numerator.
    """

    def excess(ratio: float) -> float:
        return _log_total_share(proposed - ratio) - _log_total_share(ratio - drawn)

    low, high = min(proposed.max(), drawn.min()) - 50, max(proposed.max(), drawn.max()) + 50
    return float(brentq(excess, low, high, maxiter=2000)) if np.isfinite([low, high]).all() else -np.inf


def log_constant(
    log_density: Callable[[Array], Array], chains: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of the integral of a density, and its standard error, given draws over (chain, draw, axis).

    Half of each chain shapes the proposal and the other half is bridged to it. The proposal has one normal
    for each slice of the first axis, so that it follows a curved ridge or several peaks along it.
    """
    size, (early, late) = chains.shape[-1], np.array_split(chains, 2, axis=1)
    early, late = (half.reshape(-1, size)[:: -(-half[..., 0].size // _MOST_DRAWS)] for half in (early, late))
    slices = np.array_split(early[np.argsort(early[:, 0])], np.clip(len(early) // (40 * size), 1, _SLICES))
    parts = [(part.mean(axis=0), np.atleast_2d(np.cov(part.T))) for part in [*slices, early]]
    roots = [np.linalg.cholesky(1.3 * covariance + 1e-14 * np.eye(size)) for _, covariance in parts]
    which, noise = rng.integers(len(parts), size=len(late)), rng.standard_normal(late.shape)
    proposed = np.array([mean for mean, _ in parts])[which] + np.einsum(
        "nij,nj->ni", np.array(roots)[which], noise
    )

    points = np.concatenate([proposed, late])
    terms = [
        -((np.linalg.inv(root) @ (points - mean).T) ** 2).sum(axis=0) / 2 - np.log(root.diagonal()).sum()
        for (mean, _), root in zip(parts, roots, strict=True)
    ]
    with np.errstate(all="ignore"):
        ratios = (
            log_density(points) - logsumexp(terms, axis=0) + np.log(len(parts)) + size * np.log(2 * np.pi) / 2
        )
    at_proposed, at_drawn = np.split(np.nan_to_num(ratios, nan=-1e300, neginf=-1e300), 2)
    found = log_ratio(at_proposed, at_drawn)
    # Frühwirth-Schnatter 2004, taking a third of the chains' draws to be independent.
    sides = expit(at_proposed - found), expit(found - at_drawn)
    variance = sum(worth * side.var() / side.mean() ** 2 for worth, side in zip((1, 3), sides, strict=True))
    return found, float(np.sqrt(variance / len(late)))
