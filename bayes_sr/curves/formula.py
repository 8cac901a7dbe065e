"""A PyTensor expression, traced once and then evaluated on tensors or on NumPy arrays.

`pytensor.function` takes seconds to compile and refuses to broadcast at run time. Replaying the graph
with NumPy's own functions starts at once, so it is compiled only if NumPy has no twin for some step.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.computer import cache
from bayes_sr.computer.late import Tensor, in_double_precision, pt, pytensor
from bayes_sr.curves.recipe import Function, Recipe, Step
from bayes_sr.errors import InputError

Numbers: TypeAlias = Tensor | Array | float
"""For arithmetic that serves both PyTensor and NumPy."""


class _Graph(NamedTuple):
    inputs: list[Tensor]
    output: Tensor
    constants: list[Any]
    nodes: list[Any]
    """PyTensor's steps, each after those that it needs."""

    @classmethod
    def of(cls, expression: Callable[..., Tensor], names: Sequence[str]) -> "_Graph":
        from pytensor.graph.basic import Constant
        from pytensor.graph.traversal import graph_inputs, io_toposort

        inputs = [pt.dscalar(name) for name in ("x", *names)]
        with in_double_precision():
            output = pt.as_tensor(expression(inputs[0], **dict(zip(names, inputs[1:], strict=True))))
        leaves = [leaf for leaf in graph_inputs([output]) if leaf not in inputs]
        if not all(isinstance(leaf, Constant) for leaf in leaves):
            raise InputError("The formula uses a symbolic variable of its own. Declare it as a shape.")
        if output.ndim:
            raise InputError("The formula gives several values for one x. It must give one.")
        return cls(inputs, output, leaves, list(io_toposort(inputs, [output])))

    def slots(self) -> dict[Tensor, int]:
        results = [output for node in self.nodes for output in node.outputs]
        return {variable: slot for slot, variable in enumerate([*self.inputs, *self.constants, *results])}

    def recipe(self) -> Recipe | None:
        """None unless every step works on single values, and gives one."""
        from pytensor.tensor.elemwise import Elemwise

        slots = self.slots()
        steps = []
        for node in self.nodes:
            if not isinstance(node.op, Elemwise) or len(node.outputs) > 1:
                return None
            step = node.op.scalar_op
            known = type(step).__module__.startswith("pytensor.scalar.") and not hasattr(step, "fgraph")
            kind = type(step).__name__ if known else ""
            listed = (getattr(step, "nfunc_spec", None) or [""])[0]
            steps.append(Step(kind, listed, node.outputs[0].dtype, tuple(slots[v] for v in node.inputs)))
        constants = tuple((constant.dtype, constant.data.item()) for constant in self.constants)
        return Recipe(constants, tuple(steps), slots[self.output])


class Formula:
    """`expression(x, **named)` for single values. Whatever it refers to is fixed when it is traced.

    stored_as: a name for one of the package's own formulas. Its recipe is then kept in the cache, and it is
        traced only when a model is built from it. Any other is traced at once.
    """

    def __init__(self, expression: Callable[..., Tensor], names: Sequence[str], stored_as: str = "") -> None:
        self.names = tuple(names)
        self._expression = expression
        self._stored_as = stored_as
        if not stored_as:
            self._graph = _Graph.of(expression, names)

    @cached_property
    def _graph(self) -> _Graph:
        return _Graph.of(self._expression, self.names)

    @cached_property
    def _recipe(self) -> Recipe | None:
        if not (self._stored_as and cache.OWN_CODE):
            return self._graph.recipe()
        if stored := cache.FORMULAS.read(self._stored_as):
            return Recipe.from_bytes(stored)
        recipe = self._graph.recipe()
        if recipe and recipe.standard:
            cache.FORMULAS.write(self._stored_as, recipe.to_bytes())
        return recipe

    def __call__(self, x: Numbers, **named: Numbers) -> Tensor:
        from pytensor.graph.replace import vectorize_graph

        given = (pt.as_tensor(value, dtype="float64") for value in (x, *(named[n] for n in self.names)))
        return vectorize_graph(self._graph.output, dict(zip(self._graph.inputs, given, strict=True)))

    def __str__(self) -> str:
        return pytensor.printing.pprint(self._graph.output)

    @property
    def replayed(self) -> bool:
        """Whether NumPy can take every step."""
        return self._recipe is not None

    @property
    def standard(self) -> bool:
        """Whether every step is one of PyTensor's own, and is known by its name alone."""
        return self._recipe is not None and self._recipe.standard

    @cached_property
    def signature(self) -> Hashable:
        """Equal only for formulas that take the same steps on the same arguments and constants.

        For a `standard` formula it holds only words and numbers.
        """
        if self.standard:
            return self.names, self._recipe
        slots = self._graph.slots()
        steps = tuple((node.op, *(slots[v] for v in node.inputs)) for node in self._graph.nodes)
        return self.names, tuple(constant.signature() for constant in self._graph.constants), steps

    @cached_property
    def _evaluate(self) -> Function:
        if self._recipe is None:
            return self._compile()
        if self._recipe.standard:
            return self._recipe.function()
        one_by_one = [np.vectorize(node.op.scalar_op.impl, otypes=[float]) for node in self._graph.nodes]
        return self._recipe.function(one_by_one)

    def _compile(self) -> Function:
        vectors = [pt.dvector() for _ in self._graph.inputs]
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
        return {"names": self.names, "_graph": self._graph, "_stored_as": ""}
