"""The kinds of array in use, and their quantiles."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from bayes_sr.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]
Z95 = 1.959963984540054

# glibc hands arrays of our usual size back to the system, and faults them in again, until it has once seen a
# larger one freed. That made arithmetic over draws and years three times slower. This one is never touched.
np.empty(16_000_000, np.uint8)


def array_function(name: str) -> Any:
    """NumPy's or SciPy's, by a name such as "log" or "scipy.special.psi"; None if there is no such one."""
    module, _, short = name.rpartition(".")
    return getattr(scipy.special if module == "scipy.special" else np, short, None)


def along_first_axis(values: ArrayLike, further_axes: int) -> Array:
    """The values down the first axis, shaped to broadcast against arrays with that many further axes."""
    ones = np.ones(further_axes, int)
    return np.reshape(values, (-1, *ones))


def evenly(count: int, among: int) -> Positions:
    """`count` evenly spaced positions; they repeat if there are fewer to choose from."""
    return ((np.arange(count) + 0.5) * among / max(count, 1)).astype(np.intp)


def interval(prob: float) -> list[float]:
    """The probabilities of the median and of an equal-tailed interval's ends."""
    if not 0 < prob < 1:
        raise InputError(f"`prob` must be between 0 and 1, such as 0.95; got {prob!r}.")
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]


def quantiles(values: ArrayLike, probabilities: Sequence[float]) -> Array:
    """Over the first axis. Infinite draws keep their place in the order; NaN draws have none."""
    ordered = np.array(values, dtype=float, order="F")  # Each column is then in one piece, and sorts faster.
    ordered.sort(axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.multiply.outer(np.asarray(probabilities), last)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=0)
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + position % 1 * (above - below))
