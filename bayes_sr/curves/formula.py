"""A PyTensor expression, traced once and then evaluated on tensors or on NumPy arrays.

`pytensor.function` takes seconds to compile and refuses to broadcast at run time. Replaying the graph
with NumPy's own functions starts at once, so it is compiled only if NumPy has no twin for some step.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
import pytensor
import pytensor.tensor as pt
import scipy.special
from numpy.typing import ArrayLike
from pytensor import scalar
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import graph_inputs, io_toposort
from pytensor.tensor.elemwise import Elemwise

from bayes_sr.arrays import Array
from bayes_sr.errors import InputError

Tensor: TypeAlias = pt.TensorVariable
Numbers: TypeAlias = Tensor | Array | float
"""For arithmetic that serves both PyTensor and NumPy."""


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


_UNLISTED: dict[type, Callable[..., ArrayLike]] = {
    scalar.Softplus: _softplus,
    scalar.Second: lambda first, second: np.broadcast_arrays(first, second)[1],
    scalar.Add: lambda *terms: reduce(np.add, terms),
    scalar.Mul: lambda *factors: reduce(np.multiply, factors),
    scalar.Clip: np.clip,
    scalar.Identity: np.asarray,
}


def _numpy_twin(inner: scalar.ScalarOp) -> Callable[..., ArrayLike]:
    """The NumPy or SciPy function that does what this step of PyTensor does."""
    if type(inner) in _UNLISTED:
        return _UNLISTED[type(inner)]
    if isinstance(inner, scalar.Cast):
        return lambda x: np.asarray(x, dtype=inner.o_type.dtype)
    module, _, name = (getattr(inner, "nfunc_spec", None) or [""])[0].rpartition(".")
    twin = getattr(scipy.special if module == "scipy.special" else np, name, None)
    return twin or np.vectorize(inner.impl, otypes=[float])


class Formula:
    """`expression(x, **named)` for single values. Whatever it refers to is fixed when it is traced."""

    def __init__(self, expression: Callable[..., Tensor], names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.inputs = [pt.dscalar(name) for name in ("x", *names)]
        self.output = pt.as_tensor(
            expression(self.inputs[0], **dict(zip(names, self.inputs[1:], strict=True)))
        )
        leaves = [leaf for leaf in graph_inputs([self.output]) if leaf not in self.inputs]
        if not all(isinstance(leaf, Constant) for leaf in leaves):
            raise InputError("The formula uses a symbolic variable of its own. Declare it as a shape.")
        if self.output.ndim:
            raise InputError("The formula gives several values for one x. It must give one.")
        self._constants = leaves
        self._nodes = list(io_toposort(self.inputs, [self.output]))
        variables = [*self.inputs, *leaves, *(output for node in self._nodes for output in node.outputs)]
        self._slots = {variable: slot for slot, variable in enumerate(variables)}
        self.replayed = all(isinstance(n.op, Elemwise) and len(n.outputs) == 1 for n in self._nodes)
        """Whether NumPy can take every step."""

    def __call__(self, x: Numbers, **named: Numbers) -> Tensor:
        given = (pt.as_tensor(value, dtype="float64") for value in (x, *(named[n] for n in self.names)))
        return vectorize_graph(self.output, dict(zip(self.inputs, given, strict=True)))

    @cached_property
    def standard(self) -> bool:
        """Whether every step is one of PyTensor's own, and is known by its name alone."""
        if not self.replayed:
            return False
        steps = [node.op.scalar_op for node in self._nodes]
        return all(
            type(step).__module__.startswith("pytensor.scalar.") and not hasattr(step, "fgraph")
            for step in steps
        )

    @cached_property
    def signature(self) -> Hashable:
        """Equal only for formulas that take the same steps on the same arguments and constants.

        For a `standard` formula it holds only words and numbers.
        """
        steps = tuple(
            (
                type(node.op.scalar_op).__name__ if self.standard else node.op,
                node.outputs[0].type.dtype if self.standard else None,
                *(self._slots[v] for v in node.inputs),
            )
            for node in self._nodes
        )
        constants = tuple(
            (c.dtype, c.data.tobytes()) if self.standard else c.signature() for c in self._constants
        )
        return self.names, constants, steps

    @cached_property
    def _evaluate(self) -> Callable[..., ArrayLike]:
        return self._replay() if self.replayed else self._compile()

    def _replay(self) -> Callable[..., ArrayLike]:
        # PyTensor stores 2 as an 8-bit integer, whose logarithm NumPy would take in 16 bits.
        constants = [c.data if c.dtype == "bool" else np.float64(c.data) for c in self._constants]
        steps = [(_numpy_twin(n.op.scalar_op), [self._slots[v] for v in n.inputs]) for n in self._nodes]

        def replay(*arguments: Array) -> ArrayLike:
            values = [*arguments, *constants]
            for function, slots in steps:
                values.append(function(*[values[slot] for slot in slots]))
            return values[self._slots[self.output]]

        return replay

    def _compile(self) -> Callable[..., ArrayLike]:
        vectors = [pt.dvector() for _ in self.inputs]
        output = self(vectors[0], **dict(zip(self.names, vectors[1:], strict=True)))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            function = pytensor.function(vectors, output, on_unused_input="ignore")
        lock = threading.Lock()  # A compiled function keeps its arguments in itself.

        def evaluate(*arguments: Array) -> ArrayLike:
            whole = np.broadcast_arrays(*arguments)
            with lock:
                values = function(*[array.flatten() for array in whole])
            return np.broadcast_to(values, whole[0].size).reshape(whole[0].shape)

        return evaluate

    def numeric(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """The formula for NumPy arrays, which broadcast together."""
        values = (np.asarray(v, dtype=float) for v in (x, *(named[name] for name in self.names)))
        # Both branches of a switch are computed, and the one not taken may overflow.
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(*values), dtype=float)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_evaluate", "signature")}
