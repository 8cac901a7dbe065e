"""Flat draws as labelled arrays, for ArviZ and for saved files."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayes_sr.arrays import Integers


def labelled(values: Mapping[str, np.ndarray], shape: tuple[int, int]) -> xr.Dataset:
    """Over (chain, draw)."""
    variables = {name: (("chain", "draw"), np.reshape(v, shape)) for name, v in values.items()}
    return xr.Dataset(variables, coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


def labelled_by_year(values: Mapping[str, np.ndarray], shape: tuple[int, int], years: Integers) -> xr.Dataset:
    """Over (chain, draw, year). With no values, it has no years either."""
    if not values:
        return xr.Dataset()
    variables = {name: (("chain", "draw", "year"), v.reshape(*shape, -1)) for name, v in values.items()}
    return xr.Dataset(variables, coords={**labelled({}, shape).coords, "year": years})
