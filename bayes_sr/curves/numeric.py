"""Evaluate an elementwise PyTensor expression with NumPy.

`pytensor.function` takes seconds to compile and refuses to broadcast at run time. Replaying the graph
with NumPy's own functions starts at once and takes arrays of any shape.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt
import scipy.special
from pytensor import scalar
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import io_toposort
from pytensor.tensor.elemwise import Elemwise

from bayes_sr.errors import InputError
from bayes_sr.search import Array


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


_UNLISTED: dict[type, Callable[..., Any]] = {
    scalar.Softplus: _softplus,
    scalar.Second: lambda first, second: np.broadcast_arrays(first, second)[1],
    scalar.Add: lambda *terms: reduce(np.add, terms),
    scalar.Mul: lambda *factors: reduce(np.multiply, factors),
    scalar.Clip: np.clip,
    scalar.Identity: np.asarray,
}


def _numpy_twin(op: Any) -> Callable[..., Any]:
    if not isinstance(op, Elemwise):
        raise InputError(
            f"The formula uses {op}, which does not work value by value. "
            "Write it with arithmetic and functions such as pt.log, pt.exp, pt.minimum and pt.switch."
        )
    inner = op.scalar_op
    if type(inner) in _UNLISTED:
        return _UNLISTED[type(inner)]
    if isinstance(inner, scalar.Cast):
        return lambda x: np.asarray(x, dtype=inner.o_type.dtype)
    if getattr(inner, "nfunc_spec", None):
        module, _, name = inner.nfunc_spec[0].rpartition(".")
        return getattr(scipy.special if module == "scipy.special" else np, name)
    return np.vectorize(inner.impl, otypes=[float])


def numeric(expression: Callable[..., Any], names: Sequence[str]) -> Callable[..., Array]:
    """Turn `expression(x, **named)` into a NumPy function with the same arguments."""
    inputs = [pt.dscalar(name) for name in ("x", *names)]
    output = pt.as_tensor(expression(inputs[0], **dict(zip(names, inputs[1:], strict=True))))
    nodes = list(io_toposort(inputs, [output]))
    slots = {variable: slot for slot, variable in enumerate(inputs)}
    constants: list[Any] = []
    for variable in [v for node in nodes for v in node.inputs] + [output]:
        if isinstance(variable, Constant) and variable not in slots:
            slots[variable] = len(slots)
            # PyTensor stores 2 as an 8-bit integer, whose logarithm NumPy would take in 16 bits.
            constants.append(variable.data if variable.dtype == "bool" else np.float64(variable.data))
    steps = []
    for node in nodes:
        twin = _numpy_twin(node.op)
        if any(variable not in slots for variable in node.inputs):
            raise InputError("The formula uses a symbolic variable of its own. Declare it as a shape.")
        steps.append((twin, [slots[variable] for variable in node.inputs]))
        slots[node.outputs[0]] = len(slots)
    last = slots[output]

    def evaluate(x: Any, **named: Any) -> Array:
        values = [np.asarray(v, dtype=float) for v in (x, *(named[name] for name in names))] + constants
        # Both branches of a switch are computed, and the one not taken may overflow.
        with np.errstate(all="ignore"):
            for function, arguments in steps:
                values.append(function(*[values[slot] for slot in arguments]))
        return np.asarray(values[last], dtype=float)

    return evaluate
