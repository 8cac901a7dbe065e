"""Compile a PyMC model into the two C functions that nutpie calls.

`nutpie.compile_pymc_model` does the same job for any model, but for ours it compiles many times as
long and its gradients are several times slower (see `kernel`).
"""

import ctypes
import hashlib
import json
import math
from collections import Counter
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
from pytensor.graph.traversal import ancestors

from bayes_sr import cache
from bayes_sr.arrays import Array
from bayes_sr.sampling.compiler import machine, native
from bayes_sr.sampling.compiler.check import Evaluation, Graph, check_kernel
from bayes_sr.sampling.compiler.kernel import Kernel, Value, in_memory
from bayes_sr.sampling.compiler.llvm import Module


def _own_code(package: Path) -> str:
    """A digest of the path and text of every Python file in the package; blank if they cannot be read.

    A stored kernel is found without building its model, so any code that might build one must be in its key.
    """
    try:
        files = [
            (path.relative_to(package).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest())
            for path in package.rglob("*.py")
        ]
    except OSError:
        return ""
    if not files:
        return ""
    return hashlib.sha256(json.dumps(sorted(files)).encode()).hexdigest()


_OWN_CODE = _own_code(Path(__file__).parents[2])  # Now, since the files may change while this process runs.


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model's structure as machine code, with no data of its own."""

    library: machine.Library
    """It has `log_density` and `expand`."""
    dimension: int
    """How many numbers the sampler moves."""
    containers: Sequence[str]
    """The names of the model's data, in the order in which the functions take them."""
    shapes: Mapping[str, Sequence[int]]
    """The variables that a draw is expanded into."""

    @property
    def size(self) -> int:
        """How many numbers an expanded draw holds."""
        return sum(math.prod(shape) for shape in self.shapes.values())

    def packed(self, data: Mapping[str, Array]) -> Array:
        """The data containers as the functions take them: where each starts and ends, then their values."""
        arrays = [np.ravel(data[name]) for name in self.containers]
        return np.concatenate([np.cumsum([len(arrays) + 1, *map(len, arrays)]), *arrays], dtype=np.float64)

    def split(self, flat: Array) -> dict[str, Array]:
        """Named variables from expanded draws on the last axis."""
        pieces = np.split(flat, np.cumsum([math.prod(shape) for shape in self.shapes.values()])[:-1], axis=-1)
        return {
            name: piece.reshape((*flat.shape[:-1], *shape))
            for (name, shape), piece in zip(self.shapes.items(), pieces, strict=True)
        }

    def evaluate(self, point: Array, packed: Array) -> Evaluation:
        """Call both functions as nutpie does, at one position and on data from `packed`."""
        point = np.ascontiguousarray(point, dtype=np.float64)
        # Whatever the functions fail to write stays NaN.
        value = np.full(1, np.nan)
        gradient = np.full(self.dimension, np.nan)
        draw = np.full(self.size, np.nan)
        self._call("log_density", [self.dimension], [point, gradient, value, packed])
        self._call("expand", [self.dimension, self.size], [point, draw, packed])
        return Evaluation(float(value[0]), gradient, self.split(draw))

    def _call(self, name: str, sizes: Sequence[int], arrays: Sequence[Array]) -> None:
        types = [ctypes.c_int64 for _ in sizes] + [ctypes.c_void_p for _ in arrays]
        function = ctypes.CFUNCTYPE(ctypes.c_int64, *types)(self.library.address(name))
        function(*sizes, *[array.ctypes.data for array in arrays])


def _key(description: str) -> str:
    """The cache's key: a description of the model, with all else that bears on its machine code."""
    versions = {library.__name__: library.__version__ for library in (pm, pytensor, np, scipy, llvmlite)}
    settings = [pytensor.config.floatX, pytensor.config.cast_policy]
    return repr([description, _OWN_CODE, versions, settings, machine.processor()])


def _stored(key: str) -> Compiled | None:
    """The kernel on disk under this key, if there is one and NumPy still lends the loops that it calls."""
    content = cache.read(key)
    if content is None:
        return None
    header, _, code = content.partition(b"\n")
    names, *layout = json.loads(header)
    links = [loop for name in names if (loop := native.numpy_loop(name))]
    if len(links) < len(names):
        return None
    return Compiled(machine.Library(code, links), *layout)


def compile_model(build: Callable[[], pm.Model], variables: Sequence[str], structure: str = "") -> Compiled:
    """Compile a model whose variables are scalars, or vectors with `dims`, and whose data are vectors.

    A new kernel is checked against PyTensor before it is used or stored, so a stored one needs no check.
    This raises `FailedCheck` if they differ, and `NotImplementedError` at a step that cannot be translated.

    build: makes the model.
    variables: the names of those to keep from each draw.
    structure: words that fix the model's graph in any process. With them, a kernel on disk is found without
        building the model. Without them, it is found by its source.
    """
    key = ""
    if structure and _OWN_CODE:
        key = _key(f"{structure} {list(variables)}")
        if found := _stored(key):
            return found

    model = build()
    graph = _graph(model, variables)
    dimension = sum(math.prod(shape) for shape in graph.inputs.values())
    data = {container.name: container.get_value() for container in model.data_vars}
    shapes = {name: shape_of(model, name) for name in variables}
    module = _translated(model, graph)
    source = str(module)
    loops = [link.name for link in module.links if isinstance(link, native.Loop)]
    header = json.dumps([loops, dimension, list(data), shapes])
    storable = len(loops) == len(module.links)  # A step that Numba compiled exists only in this process.
    if storable and not key:
        # A mistranslated graph could have the source of another that passed its check. Their steps differ.
        key = _key(f"{header} {_steps(graph)} {source}")
        if found := _stored(key):
            return found

    code = machine.machine_code(source)
    compiled = Compiled(machine.Library(code, module.links), dimension, list(data), shapes)
    packed = compiled.packed(data)
    check_kernel(lambda point: compiled.evaluate(point, packed), graph, dimension)
    if storable:
        cache.write(key, f"{header}\n".encode() + code)
    return compiled


def _graph(model: pm.Model, variables: Sequence[str]) -> Graph:
    inputs = {model.rvs_to_values[variable]: shape_of(model, variable.name) for variable in model.free_RVs}
    log_density = _log_density(model)
    gradients = pt.grad(log_density, list(inputs))
    expanded = model.replace_rvs_by_values([model[name] for name in variables])
    return Graph(inputs, log_density, gradients, dict(zip(variables, expanded, strict=True)))


def _steps(graph: Graph) -> list[tuple[str, int]]:
    """Each kind of step in the graph, with its result's type, and how often it occurs."""
    steps = Counter(f"{v.owner.op} {v.type}" for v in ancestors(graph.outputs) if v.owner)
    return sorted(steps.items())


def _translated(model: pm.Model, graph: Graph) -> Module:
    """The functions `log_density` and `expand`, in LLVM's language."""
    inputs = {length: Value(str(len(model.coords[dim]))) for dim, length in model.dim_lengths.items()}
    starts = []
    dimension = 0
    for variable, shape in graph.inputs.items():
        inputs[variable] = in_memory("point", dimension, shape[0] if shape else None)
        starts.append(dimension)
        dimension += math.prod(shape)
    opening = []
    for n, container in enumerate(model.data_vars):
        opening += [f"from{n} = int(data[{n}])", f"length{n} = int(data[{n + 1}]) - from{n}"]
        inputs[container] = in_memory("data", f"from{n}", f"length{n}")

    density = Kernel(inputs)
    density.write(graph.log_density, "value", 0)
    for gradient, start in zip(graph.gradients, starts, strict=True):
        density.write(gradient, "gradient", start)
    # To nutpie a positive code is a divergence.
    closing = [
        "broken = 0.0",
        f"for i in range({dimension}):",
        "    broken += not abs(gradient[i]) < 1e999",
        "return 3 if broken else 0 if abs(value[0]) < 1e999 else 4",
    ]

    expansion = Kernel(inputs)
    start = 0
    for name, output in graph.variables.items():
        expansion.write(output, "draw", start)
        start += math.prod(shape_of(model, name))

    # The lines hold only the kernel's own names and numbers, never a user's text.
    module = Module()
    lines = [*opening, *density.lines(), *closing]
    module.add("log_density", ["dimension"], ["point", "gradient", "value", "data"], lines, density.names)
    lines = [*opening, *expansion.lines(), "return 0"]
    module.add("expand", ["dimension", "size"], ["point", "draw", "data"], lines, expansion.names)
    return module


def _log_density(model: pm.Model) -> pt.TensorVariable:
    """The model's log density, in which whatever its terms share is computed once.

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
    """A named variable's shape, from its `dims`."""
    return tuple(len(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ()))
