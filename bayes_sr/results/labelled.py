"""Flat draws as labelled arrays, for ArviZ and for saved files."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.arrays import Integers
from bayes_sr.storage.group import Group


def labelled(values: Mapping[str, np.ndarray], shape: tuple[int, int]) -> Group:
    """Over (chain, draw)."""
    variables = {name: (("chain", "draw"), np.reshape(v, shape)) for name, v in values.items()}
    return Group(variables, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


def labelled_by_year(values: Mapping[str, np.ndarray], shape: tuple[int, int], years: Integers) -> Group:
    """Over (chain, draw, year). With no values, it has no years either."""
    if not values:
        return Group()
    variables = {name: (("chain", "draw", "year"), v.reshape(*shape, -1)) for name, v in values.items()}
    return labelled({}, shape) | Group(variables, {"year": years})
