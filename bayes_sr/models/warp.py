"""A smooth, rising map from a nearly standard normal variable to one with an awkward posterior.

It is a sum of logistic steps that follows the posterior's quantiles, so peaks are stretched and the valleys
between them closed. Any such map gives the same model; a good one only makes it easy to sample.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.tensors import sum_by

_FINE = np.linspace(-4.5, 4.5, 73)
_COARSE = np.linspace(-4.5, 4.5, 19)
"""Where the steps begin and end: for one stock, and for each of many."""


def warp_data(grid: Array, cdf: Array, edges: Array = _FINE) -> dict[str, Array]:
    """The data containers of the map that follows this distribution."""
    quantiles = np.interp(ndtr(edges), cdf, grid)
    spacing = edges[1] - edges[0]
    steps = np.diff(quantiles)
    # A little slope everywhere lets the map reach every value.
    slope = max(0.2 * np.quantile(steps, 0.1) / spacing, 1e-7)
    steps = np.maximum(steps - slope * spacing, 0)
    start = quantiles[0] - slope * edges[0]
    return {"warp_steps": np.round(steps, 7), "warp_line": np.round([start, slope], 7)}


def _rises(u: Tensor, edges: Array, repeats: int = 1) -> tuple[Tensor, Tensor]:
    """How far up each step u is, and how fast that changes."""
    width = 0.45 * (edges[1] - edges[0])
    middles = np.tile(edges[1:] + edges[:-1], repeats) / 2
    rise = 1 / (1 + pt.exp(pt.minimum((middles - u) / width, 100.0)))
    return rise, rise * (1 - rise) / width


def warped_normal(name: str, mean: Tensor, sd: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """A Normal(mean, sd) variable that the sampler reaches through the map in `data`."""
    u = pm.Flat(name)
    steps = data["warp_steps"]
    line = data["warp_line"]
    rise, rate = _rises(u, _FINE)
    value = line[0] + line[1] * u + (steps * rise).sum()
    slope = line[1] + (steps * rate).sum()
    pm.Potential(f"{name}_prior", LOGNORMAL.log_density(value - mean, sd) + pt.log(slope))
    return value


def warped_normals(name: str, sd: float, grid: Array, cdfs: Array, dims: str) -> Tensor:
    """Normal(0, sd) variables, each reached through a map that follows its own distribution."""
    maps = [warp_data(grid, cdf, _COARSE) for cdf in cdfs]
    steps = np.concatenate([one["warp_steps"] for one in maps]).round(3)
    start, least_slope = (np.array([one["warp_line"] for one in maps]) + np.array([0, 0.01])).round(3).T
    u = pm.Flat(name, dims=dims)
    owner = np.repeat(np.arange(len(maps)), len(_COARSE) - 1)
    rise, rate = _rises(u[owner], _COARSE, len(maps))
    value = start + least_slope * u + sum_by(owner, steps * rise)
    slope = least_slope + sum_by(owner, steps * rate)
    spread = pt.constant(np.float64(sd))  # PyTensor would make a round Python float single precision.
    pm.Potential(f"{name}_prior", LOGNORMAL.log_density(value, spread) + pt.log(slope))
    return value
