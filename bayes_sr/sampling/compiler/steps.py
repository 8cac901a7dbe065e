"""A square matrix times a vector, as one PyTensor step whose inputs are all vectors.

The fast compiler knows no other matrices.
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


def _product(matrix: Array, transpose: Array, vector: Array) -> Array:
    return (matrix.copy().reshape(len(vector), len(vector)) * vector).sum(axis=1)


class MatrixProduct(Op):
    """It takes the matrix and its transpose, each flat by rows, and the vector."""

    __props__ = ()

    def make_node(self, *inputs: pt.TensorVariable) -> Apply:
        return Apply(self, [pt.as_tensor(vector) for vector in inputs], [pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = _product(*map(np.asarray, inputs))

    def pullback(
        self, inputs: Sequence[pt.TensorVariable], outputs: object, cotangents: Sequence[pt.TensorVariable]
    ) -> list[pt.TensorVariable]:
        constant = [grad_not_implemented(self, n, inputs[n]) for n in (0, 1)]
        return [*constant, self(inputs[1], inputs[0], cotangents[0])]

    L_op = pullback  # Its name before PyTensor 3.


@cache
def teach_numba() -> None:
    """For the general compiler. Numba is slow to import, so this waits until it is needed."""
    import numba
    from pytensor.link.numba.dispatch import numba_funcify

    numba_funcify.register(MatrixProduct)(lambda op, **options: numba.njit(_product))
