"""Our own PyTensor steps, for work that is not done value by value. Their inputs are all vectors.

The fast compiler knows no matrices and no loops but these.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bayes_sr.arrays import Array

Tensors = Sequence[pt.TensorVariable]


class _Step(Op):
    """`compute` does it in plain Python, which Numba can compile. `pullback` is its gradient."""

    __props__ = ()

    def make_node(self, *inputs: pt.TensorVariable) -> Apply:
        return Apply(self, [pt.as_tensor(vector) for vector in inputs], [pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.compute(*map(np.asarray, inputs))


class MatrixProduct(_Step):
    """A square matrix times a vector. It takes the matrix and its transpose, each flat by rows."""

    @staticmethod
    def compute(matrix: Array, transpose: Array, vector: Array) -> Array:
        return (matrix.copy().reshape(len(vector), len(vector)) * vector).sum(axis=1)

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        constant = [grad_not_implemented(self, n, inputs[n]) for n in (0, 1)]
        return [*constant, self(inputs[1], inputs[0], cotangents[0])]

    L_op = pullback  # Its name before PyTensor 3.


class HandedBack(_Step):
    """`HandedOn`, from the last place to the first."""

    @staticmethod
    def compute(own: Array, shares: Array) -> Array:
        handed = np.zeros(len(own))
        for i in range(len(own) - 1, 0, -1):
            handed[i - 1] = own[i] + shares[i] * handed[i]
        return handed


class HandedOn(_Step):
    """What each place receives, if each hands on its own amount and a share of what it received."""

    @staticmethod
    def compute(own: Array, shares: Array) -> Array:
        handed = np.zeros(len(own))
        for i in range(len(own) - 1):
            handed[i + 1] = own[i] + shares[i] * handed[i]
        return handed

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        back = HandedBack()(cotangents[0], inputs[1])
        return [back, back * outputs[0]]

    L_op = pullback


class HandedThroughLinks(_Step):
    """What each place receives, if each hands on all that it has through a link.

    Of an amount x, a link passes x link / (x + link). That is how precision passes along a chain.
    """

    @staticmethod
    def compute(own: Array, links: Array) -> Array:
        handed = np.zeros(len(own))
        for i in range(len(own) - 1):
            held = own[i] + handed[i]
            handed[i + 1] = held * links[i] / (held + links[i])
        return handed

    def pullback(self, inputs: Tensors, outputs: Tensors, cotangents: Tensors) -> Tensors:
        own, links = inputs
        held = own + outputs[0]
        by_held = (links / (held + links)) ** 2
        by_link = (held / (held + links)) ** 2
        back = HandedBack()(cotangents[0], by_held)
        return [back * by_held, back * by_link]

    L_op = pullback


@cache
def teach_numba() -> None:
    """For the general compiler. Numba is slow to import, so this waits until it is needed."""
    import numba
    from pytensor.link.numba.dispatch import numba_funcify

    numba_funcify.register(_Step)(lambda op, **options: numba.njit(op.compute, error_model="numpy"))
