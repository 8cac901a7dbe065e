"""Compile a PyMC model into the two C functions that nutpie calls.

`nutpie.compile_pymc_model` does the same job for any model, but for ours it compiles about ten times as
long and its gradients are several times slower (see `kernel`). The price of doing it here is knowing
nutpie's C interface, so it is used only with the versions of nutpie that it has been tried on.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import cast

import numba
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from numba.core.ccallback import CFunc
from nutpie.sample import CompiledModel
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Tensor
from bayes_sr.sampling.kernel import Kernel, Value, in_memory

_KNOWN_NUTPIE = "0.16."


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model's structure as machine code, with no data of its own."""

    log_density: CFunc
    expand: CFunc
    dimension: int
    containers: tuple[str, ...]
    shapes: Mapping[str, tuple[int, ...]]
    """The variables that a draw is expanded into."""

    def with_data(self, data: Mapping[str, Array], start: Callable[[int], Array]) -> CompiledModel:
        """A nutpie model for these values of the data containers, whose chains begin at `start(seed)`."""
        from nutpie.compile_pymc import CompiledPyMCModel  # Private, and so it may be gone.

        arrays = [np.ravel(data[name]) for name in self.containers]
        # Where each container starts and ends, then their values.
        edges = np.cumsum([len(arrays) + 1, *map(len, arrays)])
        size = sum(math.prod(shape) for shape in self.shapes.values())
        known = {
            "compiled_logp_func": self.log_density,
            "compiled_expand_func": self.expand,
            "initial_point_func": start,
            "user_data": np.concatenate([edges, *arrays], dtype=np.float64),
            "n_expanded": size,
            "shape_info": (["draw_values"], None, [(size,)]),
            "_n_dim": self.dimension,
        }
        return CompiledPyMCModel(**dict.fromkeys(item.name for item in fields(CompiledPyMCModel)) | known)

    def split(self, flat: Array) -> dict[str, Array]:
        """Named variables from expanded draws on the last axis."""
        pieces = np.split(flat, np.cumsum([math.prod(shape) for shape in self.shapes.values()])[:-1], axis=-1)
        return {
            name: piece.reshape(*flat.shape[:-1], *shape)
            for (name, shape), piece in zip(self.shapes.items(), pieces, strict=True)
        }


def compile_model(model: pm.Model, variables: Sequence[str]) -> Compiled:
    """Compile a model whose variables are scalars, or vectors with `dims`, and whose data are vectors."""
    if not nutpie.__version__.startswith(_KNOWN_NUTPIE):
        raise NotImplementedError(f"The C interface of nutpie {nutpie.__version__} is not known.")
    inputs = {length: Value(str(len(model.coords[dim]))) for dim, length in model.dim_lengths.items()}
    starts = [0]
    for variable, value in zip(model.free_RVs, model.value_vars, strict=True):
        shape = shape_of(model, variable.name)
        inputs[value] = in_memory("point", starts[-1], *shape or [None])
        starts.append(starts[-1] + math.prod(shape))
    opening = []
    for n, container in enumerate(model.data_vars):
        opening += [f"from{n} = np.int64(data[{n}])", f"length{n} = np.int64(data[{n + 1}]) - from{n}"]
        inputs[container] = in_memory("data", f"from{n}", f"length{n}")

    total = _merged(pt.add(*[term.sum() for term in model.logp(sum=False)]))
    density = Kernel(inputs)
    density.write(total, "value", 0)
    for gradient, start in zip(pt.grad(total, model.value_vars), starts, strict=False):
        density.write(gradient, "gradient", start)
    # To nutpie a positive code is a divergence.
    closing = [
        f"for i in range({starts[-1]}):",
        "    if not math.isfinite(gradient[i]):",
        "        return 3",
        "return 0 if math.isfinite(value[0]) else 4",
    ]

    shapes = {name: shape_of(model, name) for name in variables}
    expansion, start = Kernel(inputs), 0
    for name, output in zip(
        variables, model.replace_rvs_by_values([model[n] for n in variables]), strict=True
    ):
        expansion.write(output, "draw", start)
        start += math.prod(shapes[name])

    return Compiled(
        _c_function(["dimension"], ["point", "gradient", "value", "data"], opening, density, closing),
        _c_function(["dimension", "size"], ["point", "draw", "data"], opening, expansion, ["return 0"]),
        starts[-1],
        tuple(container.name for container in model.data_vars),
        shapes,
    )


def _merged(variable: Tensor) -> Tensor:
    """With repeated parts made one. PyMC copies what two terms share, and each copy would get a gradient."""
    graph = FunctionGraph(outputs=[variable], copy_inputs=False, copy_orphans=False)
    MergeOptimizer().rewrite(graph)
    return graph.outputs[0]


def shape_of(model: pm.Model, name: str) -> tuple[int, ...]:
    return tuple(len(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ()))


def _c_function(
    sizes: list[str], arrays: list[str], opening: list[str], kernel: Kernel, closing: list[str]
) -> CFunc:
    # The source holds only the kernel's own names and numbers, never a user's text.
    body = "".join(f"\n    {line}" for line in [*opening, *kernel.lines(), *closing])
    namespace = dict(kernel.names)
    exec(f"def kernel({', '.join(sizes + arrays)}):{body}", namespace)
    signature = numba.int64(
        *[numba.uint64] * len(sizes), *[numba.types.CPointer(numba.float64)] * len(arrays)
    )
    with warnings.catch_warnings():
        # PyTensor asks Numba to cache the special functions, and Numba notes that it cannot.
        warnings.simplefilter("ignore", numba.NumbaWarning)
        # These flags let divisions leave the loops and sums be vectorised; NaN and inf keep their meaning.
        flags = {"arcp", "reassoc", "contract", "nsz"}
        return numba.cfunc(signature, error_model="numpy", fastmath=flags)(
            cast(Callable, namespace["kernel"])
        )
