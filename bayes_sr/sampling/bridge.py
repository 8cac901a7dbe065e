"""The normalising constant of a density from its draws, by bridge sampling (Meng and Wong 1996)."""

import math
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

    low = min(proposed.max(), drawn.min()) - 50
    high = max(proposed.max(), drawn.max()) + 50
    if not np.isfinite([low, high]).all():
        return -np.inf
    return brentq(excess, low, high, xtol=1e-14)


def _thinned(chains: Array) -> Array:
    """Evenly spaced draws over (draw, axis), at most `_MOST_DRAWS`, from draws over (chain, draw, axis)."""
    draws = chains.reshape(-1, chains.shape[-1])
    return draws[:: math.ceil(len(draws) / _MOST_DRAWS)]


def log_constant(
    log_density: Callable[[Array], Array], chains: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of the integral of a density, and its standard error, given draws over (chain, draw, axis).

    Half of each chain shapes the proposal and the other half is bridged to it. The proposal has one normal
    for each slice of the first axis, so that it follows a curved ridge or several peaks along it.
    """
    size = chains.shape[-1]
    first_half, second_half = np.array_split(chains, 2, axis=1)
    early = _thinned(first_half)
    late = _thinned(second_half)

    # The proposal is an equal mixture of a normal for each slice and one for all, each a little widened.
    slices = np.array_split(early[np.argsort(early[:, 0])], np.clip(len(early) // (40 * size), 1, _SLICES))
    parts = [*slices, early]
    means = [part.mean(axis=0) for part in parts]
    factors = [
        np.linalg.cholesky(1.3 * np.atleast_2d(np.cov(part.T)) + 1e-14 * np.eye(size)) for part in parts
    ]
    which = rng.integers(len(parts), size=len(late))
    noise = rng.standard_normal(late.shape)
    proposed = np.array(means)[which] + np.einsum("nij,nj->ni", np.array(factors)[which], noise)

    points = np.concatenate([proposed, late])
    terms = [
        -((np.linalg.inv(factor) @ (points - mean).T) ** 2).sum(axis=0) / 2 - np.log(factor.diagonal()).sum()
        for mean, factor in zip(means, factors, strict=True)
    ]
    with np.errstate(all="ignore"):
        ratios = (
            log_density(points) - logsumexp(terms, axis=0) + np.log(len(parts)) + size * np.log(2 * np.pi) / 2
        )
    at_proposed, at_drawn = np.split(np.nan_to_num(ratios, nan=-1e300, neginf=-1e300), 2)
    found = log_ratio(at_proposed, at_drawn)
    # Frühwirth-Schnatter 2004, taking a third of the chains' draws to be independent.
    proposal_terms = expit(at_proposed - found)
    chain_terms = expit(found - at_drawn)
    variance = proposal_terms.var() / proposal_terms.mean() ** 2
    variance += 3 * chain_terms.var() / chain_terms.mean() ** 2
    return found, float(np.sqrt(variance / len(late)))
