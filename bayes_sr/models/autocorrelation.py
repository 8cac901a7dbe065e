"""AR(1) series over years with gaps, which are on the last axis. Values g years apart correlate rho^g."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Numbers


def carry_over(rho: Numbers, gaps: Numbers, library: ModuleType = np) -> Array:
    """Each value's correlation with the one before it, with NumPy or `pytensor.tensor`.

    A gap of 0 marks the first value, which has none before it.
    """
    if library is np and np.ndim(gaps) == 1 and np.shape(rho)[-1:] == (1,):  # Powers are slow, and gaps few.
        distinct, which = np.unique(gaps, return_inverse=True)
        return ((distinct > 0) * rho ** np.maximum(distinct, 1.0).astype("int64"))[..., which]
    return (gaps > 0) * rho ** library.maximum(gaps, 1.0).astype("int64")


def correlated(normal: Array, phi: Array) -> Array:
    """A stationary series with SD 1, from standard normal numbers and each one's `carry_over`."""
    phi = np.broadcast_to(phi, normal.shape)
    series = normal * np.sqrt(1 - phi**2)
    for year in range(1, series.shape[-1]):
        series[..., year] += phi[..., year] * series[..., year - 1]
    return series


def yearly_series(normal: Array, rho: Array | float) -> Array:
    """`correlated`, for years that follow on without a gap."""
    gaps = np.minimum(np.arange(normal.shape[-1]), 1.0)
    return correlated(normal, carry_over(rho, gaps))


def lag_correlation(residuals: Array, years: ArrayLike) -> tuple[float, int, int]:
    """The correlation of residuals at the series' usual spacing, that spacing, and the number of pairs."""
    gaps = np.diff(np.asarray(years))
    if not len(gaps):
        return 0.0, 1, 0
    step = int(np.bincount(gaps).argmax())
    centred = residuals - residuals.mean()
    products = (centred[1:] * centred[:-1])[gaps == step]
    variance = centred.var()
    correlation = products.sum() / (len(products) + 1) / variance if variance > 0 else 0.0
    return float(np.clip(correlation, -0.99, 0.99)), step, len(products)
