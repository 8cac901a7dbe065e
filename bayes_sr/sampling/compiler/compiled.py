"""Compile a PyMC model into the two C functions that nutpie calls.

`nutpie.compile_pymc_model` does the same job for any model, but for ours it compiles many times as
long and its gradients are several times slower (see `kernel`).
"""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import llvmlite
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import scipy
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Tensor
from bayes_sr.sampling.compiler import cache, machine, native
from bayes_sr.sampling.compiler.kernel import Kernel, Value, in_memory
from bayes_sr.sampling.compiler.llvm import Module


def _own_code() -> str:
    """A digest of all the source that goes into a kernel; blank if it cannot be read."""
    package = Path(__file__).parents[2]
    try:
        found = [
            p.read_bytes()
            for part in ("curves", "models", "sampling")
            for p in sorted(package.glob(f"{part}/**/*.py"))
        ]
    except OSError:
        return ""
    return hashlib.sha256(b"".join(found)).hexdigest() if found else ""


_OWN_CODE = _own_code()  # Now, since the files may change while this process runs.


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model's structure as machine code, with no data of its own."""

    library: machine.Library
    """It has `log_density` and `expand`."""
    dimension: int
    containers: Sequence[str]
    shapes: Mapping[str, Sequence[int]]
    """The variables that a draw is expanded into."""

    @property
    def size(self) -> int:
        return sum(math.prod(shape) for shape in self.shapes.values())

    def packed(self, data: Mapping[str, Array]) -> Array:
        """The data containers as the functions take them: where each starts and ends, then their values."""
        arrays = [np.ravel(data[name]) for name in self.containers]
        return np.concatenate([np.cumsum([len(arrays) + 1, *map(len, arrays)]), *arrays], dtype=np.float64)

    def split(self, flat: Array) -> dict[str, Array]:
        """Named variables from expanded draws on the last axis."""
        pieces = np.split(flat, np.cumsum([math.prod(shape) for shape in self.shapes.values()])[:-1], axis=-1)
        return {
            name: piece.reshape(*flat.shape[:-1], *shape)
            for (name, shape), piece in zip(self.shapes.items(), pieces, strict=True)
        }


def _key(graph: str) -> str:
    """With all else that bears on the machine code."""
    versions = [library.__version__ for library in (pm, pytensor, np, scipy, llvmlite)]
    settings = pytensor.config.floatX, pytensor.config.cast_policy
    return repr([graph, _OWN_CODE, versions, settings, machine.processor()])


def _stored(key: str) -> Compiled | None:
    if (content := cache.read(key)) is None:
        return None
    header, _, code = content.partition(b"\n")
    names, *layout = json.loads(header)
    links = [loop for name in names if (loop := native.numpy_loop(name))]
    return Compiled(machine.Library(code, links), *layout) if len(links) == len(names) else None


def compile_model(build: Callable[[], pm.Model], variables: Sequence[str], structure: str = "") -> Compiled:
    """Compile a model whose variables are scalars, or vectors with `dims`, and whose data are vectors.

    structure: words that fix the model's graph in any process. With them, a kernel on disk is found without
        building the model.
    """
    key = _key(f"{structure} {list(variables)}") if structure and _OWN_CODE else ""
    if key and (found := _stored(key)):
        return found
    module, dimension, containers, shapes = _translated(build(), variables)
    layout = dimension, containers, shapes
    source, names = str(module), [link.name for link in module.links if isinstance(link, native.Loop)]
    header = json.dumps([names, *layout])
    lasting = len(names) == len(module.links)
    if lasting and not key and (found := _stored(key := _key(f"{header} {source}"))):
        return found
    code = machine.machine_code(source)
    if lasting:
        cache.write(key, f"{header}\n".encode() + code)
    return Compiled(machine.Library(code, module.links), *layout)


def _translated(
    model: pm.Model, variables: Sequence[str]
) -> tuple[Module, int, list[str], dict[str, tuple[int, ...]]]:
    """With the fields of `Compiled`."""
    inputs = {length: Value(str(len(model.coords[dim]))) for dim, length in model.dim_lengths.items()}
    starts = [0]
    for variable, value in zip(model.free_RVs, model.value_vars, strict=True):
        shape = shape_of(model, variable.name)
        inputs[value] = in_memory("point", starts[-1], *shape or [None])
        starts.append(starts[-1] + math.prod(shape))
    opening = []
    for n, container in enumerate(model.data_vars):
        opening += [f"from{n} = int(data[{n}])", f"length{n} = int(data[{n + 1}]) - from{n}"]
        inputs[container] = in_memory("data", f"from{n}", f"length{n}")

    total = _log_density(model)
    density = Kernel(inputs)
    density.write(total, "value", 0)
    for gradient, start in zip(pt.grad(total, model.value_vars), starts, strict=False):
        density.write(gradient, "gradient", start)
    # To nutpie a positive code is a divergence.
    closing = [
        "broken = 0.0",
        f"for i in range({starts[-1]}):",
        "    broken += not abs(gradient[i]) < 1e999",
        "return 3 if broken else 0 if abs(value[0]) < 1e999 else 4",
    ]

    shapes = {name: shape_of(model, name) for name in variables}
    expansion, start = Kernel(inputs), 0
    for name, output in zip(
        variables, model.replace_rvs_by_values([model[n] for n in variables]), strict=True
    ):
        expansion.write(output, "draw", start)
        start += math.prod(shapes[name])

    # The lines hold only the kernel's own names and numbers, never a user's text.
    module, arrays = Module(), ["point", "gradient", "value", "data"]
    module.add("log_density", ["dimension"], arrays, [*opening, *density.lines(), *closing], density.names)
    lines = [*opening, *expansion.lines(), "return 0"]
    module.add("expand", ["dimension", "size"], ["point", "draw", "data"], lines, expansion.names)
    return module, starts[-1], [container.name for container in model.data_vars], shapes


def _log_density(model: pm.Model) -> Tensor:
    """With what its terms share computed once.

    `model.logp` rewrites the variables' terms but not the potentials', which leaves two unlike copies.
    """
    if any(model.rvs_to_transforms.values()):
        raise NotImplementedError("The kernel writer does not know transformed variables.")
    terms = [pm.logp(variable, model.rvs_to_values[variable]) for variable in model.basic_RVs]
    (variable,) = model.replace_rvs_by_values([pt.add(*[term.sum() for term in (*terms, *model.potentials)])])
    graph = FunctionGraph(outputs=[variable], copy_inputs=False, copy_orphans=False)
    MergeOptimizer().rewrite(graph)
    return graph.outputs[0]


def shape_of(model: pm.Model, name: str) -> tuple[int, ...]:
    return tuple(len(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ()))
