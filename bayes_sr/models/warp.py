"""A smooth, rising map from a nearly standard normal variable to one with an awkward posterior.

It is a sum of logistic steps that follows the posterior's quantiles, so peaks are stretched and the valleys
between them closed. Any such map gives the same model; a good one only makes it easy to sample.
"""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Tensor
from bayes_sr.models.error_models import LOGNORMAL

_SPACING = 0.125
_EDGES = np.arange(-36, 37) * _SPACING
_KNOTS = (_EDGES[1:] + _EDGES[:-1]) / 2


def warp_data(grid: Array, cdf: Array) -> dict[str, Array]:
    """The data containers of the map that follows this distribution."""
    quantiles = np.interp(ndtr(_EDGES), cdf, grid)
    steps = np.diff(quantiles)
    # A little slope everywhere lets the map reach every value.
    slope = max(0.2 * np.quantile(steps, 0.1) / _SPACING, 1e-7)
    steps, start = np.maximum(steps - slope * _SPACING, 0), quantiles[0] - slope * _EDGES[0]
    return {"warp_steps": np.round(steps, 7), "warp_line": np.round([start, slope], 7)}


def warped_normal(name: str, mean: Tensor, sd: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """A Normal(mean, sd) variable that the sampler reaches through the map in `data`."""
    u, width, steps, line = pm.Flat(name), 0.45 * _SPACING, data["warp_steps"], data["warp_line"]
    rise = 1 / (1 + pt.exp(pt.minimum((_KNOTS - u) / width, 100.0)))
    value, slope = (
        line[0] + line[1] * u + (steps * rise).sum(),
        line[1] + (steps * rise * (1 - rise)).sum() / width,
    )
    pm.Potential(f"{name}_prior", LOGNORMAL.log_density(value - mean, sd) + pt.log(slope))
    return value
