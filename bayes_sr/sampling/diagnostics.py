"""R-hat and effective sample sizes (Vehtari et al. 2021), for many variables at once.

They equal ArviZ's, which take one variable at a time and a second to import.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayes_sr.arrays import Array

_BLOCK = 100_000
"""Numbers at a time, which stay in the processor's cache."""


class Mixing(NamedTuple):
    """How well the chains mixed, with one value for each variable."""

    r_hat: Array
    """Rank-normalised and split; infinite if a chain never moved."""
    ess: Array
    tail_ess: Array
    """The lesser ESS of the 5% and 95% quantiles, which says how steady an interval's ends are."""


@lru_cache(8)
def _scores(size: int) -> Array:
    """Normal quantiles for the ranks 1, 1.5, 2 and so on."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(values: Array) -> Array:
    """Each variable's ranks as quantiles of a normal distribution, with ties sharing their mean rank."""
    flat = values.reshape(len(values), -1)
    order = (flat.argsort(axis=1) + np.arange(0, flat.size, flat.shape[1])[:, None]).ravel()
    ordered = flat.ravel()[order]
    new = np.r_[True, ordered[1:] != ordered[:-1]]
    new[:: flat.shape[1]] = True
    starts = np.flatnonzero(new)
    counts = np.diff(starts, append=flat.size)
    found = np.empty(flat.size)
    found[order] = np.repeat(_scores(flat.shape[1])[2 * (starts % flat.shape[1]) + counts - 1], counts)
    return found.reshape(values.shape)


def _r_hat(values: Array) -> Array:
    """Gelman and Rubin's R-hat for each variable, from draws over (variable, chain, draw)."""
    between = values.mean(axis=2).var(axis=1, ddof=1)
    within = values.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / values.shape[2])


def _ess(values: Array) -> Array:
    """The effective sample size of each variable, from draws over (variable, chain, draw).

    It is Geyer's estimate: autocorrelations are added in pairs, for as long as those are positive and fall.
    """
    _, chains, draws = values.shape
    means = values.mean(axis=2, keepdims=True)
    padded = 2 ** (2 * draws - 1).bit_length()
    spectrum = np.fft.rfft(values - means, padded)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :draws] / draws
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * draws / (draws - 1) - covariance) / total
    rho[:, 0] = 1
    most = max((draws - 3) // 2, 0)
    pairs = rho[:, : 2 * most + 1 : 2] + rho[:, 1 : 2 * most + 2 : 2]
    kept = np.logical_and.accumulate(pairs[:, :most] > 0, axis=1)
    last = (np.arange(len(rho)), kept.sum(axis=1))
    even = rho[:, ::2][last]
    time = 2 * (np.minimum.accumulate(pairs[:, :most], axis=1) * kept).sum(axis=1) - 1
    time += np.where((even > 0) | (pairs[last] >= 0), even, 0)
    return chains * draws / np.where(total[:, 0] > 0, np.maximum(time, 1 / np.log10(chains * draws)), 1)


def _block(chains: Array) -> Array:
    """Rows of R-hat, bulk ESS and tail ESS, for draws over (variable, chain, draw)."""
    half = chains.shape[2] // 2
    split = np.concatenate([chains[..., :half], chains[..., -half:]], axis=1)
    ordered = np.sort(split.reshape(len(split), -1))
    count = ordered.shape[1]
    ends = (count - 1) * np.array([0.05, 0.95])
    middle = ordered[:, count // 2 - 1 : count // 2 + 1].mean(axis=1)[:, None, None]
    bulk = _normal_scores(split)
    r_hat = np.maximum(_r_hat(bulk), _r_hat(_normal_scores(np.abs(split - middle))))
    below = [1.0 * (split <= ordered[:, int(end), None, None]) for end in ends]
    ess, *tails = np.nan_to_num(_ess(np.concatenate([bulk, *below]))).reshape(3, -1)
    broken = np.isnan(chains).any(axis=(1, 2))
    stuck = (np.ptp(chains, axis=2) == 0).any(axis=1)
    r_hat[broken | stuck | np.isnan(r_hat)] = np.inf
    return np.array([r_hat, np.where(broken, 0.0, ess), np.where(broken, 0.0, np.minimum(*tails))])


def mixing(chains: Array) -> Mixing:
    """Each variable's R-hat and effective sample sizes, from draws over (variable, chain, draw)."""
    step = max(_BLOCK // chains[0].size, 1)
    with np.errstate(all="ignore"):
        return Mixing(*np.hstack([_block(chains[n : n + step]) for n in range(0, len(chains), step)]))
