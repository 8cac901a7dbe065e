"""Symmetric matrices that join each year only to the next, as the precision of a walk or of AR(1) does.

A matrix M is given by its `row_sums` and its `links`. A year's link is minus M's entry for it and the year
before, and the first year's is 0. In that form, eliminating a year subtracts nothing, so no digits are lost
when the links are far larger than the row sums, as they are for a walk that hardly moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pt


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    """In NumPy, with a matrix for each draw. Years are on the last axis."""

    row_sums: Array
    links: Array

    def times(self, series: Array) -> Array:
        pull = self.links * (series - _before(series))
        return self.row_sums * series + pull - _after(pull)

    @property
    def diagonal(self) -> Array:
        return self.row_sums + self.links + _after(self.links)

    @cached_property
    def pivots(self) -> Array:
        """Each year's diagonal entry once the years before it are eliminated. Their product is det M."""
        row_sums, onward = (_years_first(a) for a in np.broadcast_arrays(self.row_sums, _after(self.links)))
        for year in range(1, len(row_sums)):
            row_sums[year] += row_sums[year - 1] * onward[year - 1] / (row_sums[year - 1] + onward[year - 1])
        return np.moveaxis(row_sums + onward, 0, -1)

    @cached_property
    def _handed_on(self) -> Array:
        """The share of each year's equation that its elimination adds to the next."""
        return _after(self.links) / self.pivots

    def _forwards(self, series: Array) -> Array:
        return _running(series, _before(self._handed_on))

    def _backwards(self, series: Array, power: int = 1) -> Array:
        return _running(series[..., ::-1], self._handed_on[..., ::-1] ** power)[..., ::-1]

    def solve(self, series: Array) -> Array:
        return self._backwards(self._forwards(series) / self.pivots)

    def correlated(self, normal: Array) -> Array:
        """A series whose precision is M, from standard normal numbers."""
        return self._backwards(normal / np.sqrt(self.pivots))

    def variances_through(self, other: "Tridiagonal") -> Array:
        """Each year's variance of `other.times(series)`, for a series whose precision is M."""
        variances = self._backwards(1 / self.pivots, power=2)
        of_this_year = other.diagonal - other.links * _before(self._handed_on)
        of_next_year = of_this_year * self._handed_on - _after(other.links)
        return (
            other.links**2 / _before(self.pivots)
            + of_this_year**2 / self.pivots
            + of_next_year**2 * _after(variances)
        )


def in_year_order(series: Array) -> Array:
    """The same array, with each year's values together in memory. That makes all the work here faster."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(series, -1, 0)), 0, -1)


def _before(series: Array) -> Array:
    """Each year's value from the year before. The ends wrap round, where a link of 0 cancels them."""
    return np.roll(series, 1, axis=-1)


def _after(series: Array) -> Array:
    return np.roll(series, -1, axis=-1)


def _years_first(series: Array) -> Array:
    """A copy in which a loop over the years is quick."""
    return np.array(np.moveaxis(series, -1, 0), dtype=float, order="C")


def _running(series: Array, shares: Array) -> Array:
    """Each year's value, plus its share of the result for the year before."""
    series, shares = np.broadcast_arrays(series, shares)
    totals = _years_first(series)
    shares = np.moveaxis(shares, -1, 0)
    for year in range(1, len(totals)):
        totals[year] += shares[year] * totals[year - 1]
    return np.moveaxis(totals, 0, -1)


def eliminate(
    row_sums: Tensor, onward: Tensor, vectors: Sequence[Tensor]
) -> tuple[Tensor, dict[tuple[int, int], Tensor]]:
    """In PyTensor: log det M, and one' inv(M) other for each pair of the vectors, by their positions.

    onward: each year's link to the year after it, and 0 for the last.
    """
    from bayes_sr.sampling.compiler.steps import HandedOn, HandedThroughLinks

    pivots = row_sums + HandedThroughLinks()(row_sums, onward) + onward
    shares = onward / pivots
    vectors = [vector + HandedOn()(shares * vector, shares) for vector in vectors]
    products = {}
    for other in range(len(vectors)):
        for one in range(other + 1):
            products[one, other] = (vectors[one] * vectors[other] / pivots).sum()
    return pt.log(pivots).sum(), products
