"""AR(1) residuals over years with gaps. Residuals g years apart have correlation rho^g.

Years are on the last axis.
"""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Numbers


def gaps(years: ArrayLike) -> Array:
    """Years since the previous observation; 0 marks the first, which has none."""
    years = np.asarray(years, dtype=float)
    return np.diff(years, prepend=years[:1])


def carry_over(rho: Numbers, gap: Numbers, library: ModuleType = np) -> Array:
    """Each residual's correlation with the one before it, with NumPy or `pytensor.tensor`."""
    if library is np and np.ndim(gap) == 1 and np.shape(rho)[-1:] == (1,):  # Powers are slow, and gaps few.
        gap, which = np.unique(gap, return_inverse=True)
        return ((gap > 0) * rho ** np.maximum(gap, 1.0).astype("int64"))[..., which]
    return (gap > 0) * rho ** library.maximum(gap, 1.0).astype("int64")


def given_past(residuals: Array, gap: Array, rho: Array | float) -> tuple[Array, Array]:
    """Each residual less its expectation from the past, and that difference's SD over sigma."""
    phi = carry_over(rho, gap)
    return residuals - phi * np.roll(residuals, 1, axis=-1), np.sqrt(1 - phi**2)


def given_neighbours(residuals: Array, gap: Array, rho: Array | float) -> tuple[Array, Array]:
    """The same given all other years, which is what leaving one year out needs."""
    # The factors are found once for each different pair of gaps.
    pairs, which = np.unique(gap + 1j * np.roll(gap, -1), return_inverse=True)
    before, after = carry_over(rho, pairs.real), carry_over(rho, pairs.imag)
    past, future, both = 1 - before**2, 1 - after**2, 1 - (before * after) ** 2
    new = residuals - (before * future / both)[..., which] * np.roll(residuals, 1, axis=-1)
    new -= (after * past / both)[..., which] * np.roll(residuals, -1, axis=-1)
    return new, np.sqrt(past * future / both)[..., which]


def correlate(independent: Array, gap: Array, rho: Array | float) -> Array:
    """Turn independent normal residuals into stationary AR(1) ones with the same SD."""
    return carried_on(independent, carry_over(rho, gap))


def carried_on(independent: Array, phi: Array) -> Array:
    """`correlate`, given each residual's correlation with the one before it."""
    phi = np.broadcast_to(phi, independent.shape)
    series = independent * np.sqrt(1 - phi**2)
    for year in range(1, series.shape[-1]):
        series[..., year] += phi[..., year] * series[..., year - 1]
    return series


def lag_correlation(residuals: Array, years: ArrayLike) -> tuple[float, int, int]:
    """Correlation of residuals at the series' usual spacing, that spacing, and the number of pairs."""
    gap = np.diff(np.asarray(years))
    if not len(gap):
        return 0.0, 1, 0
    step = int(np.bincount(gap).argmax())
    centred = residuals - residuals.mean()
    products = (centred[1:] * centred[:-1])[gap == step]
    variance = centred.var()
    correlation = products.sum() / (len(products) + 1) / variance if variance > 0 else 0.0
    return float(np.clip(correlation, -0.99, 0.99)), step, len(products)
