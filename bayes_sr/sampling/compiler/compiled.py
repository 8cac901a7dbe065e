"""Compile a PyMC model into the two C functions that nutpie calls.

`nutpie.compile_pymc_model` does the same job for any model, but for ours it compiles many times as
long and its gradients are several times slower (see `kernel`).
"""

import ctypes
import json
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer import cache
from bayes_sr.computer.late import in_double_precision, pm, pytensor
from bayes_sr.sampling.compiler import machine, native
from bayes_sr.sampling.compiler.check import Evaluation, by_pytensor, check_kernel, shape_of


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
    return repr([description, machine.processor()])


def _stored(key: str) -> Compiled | None:
    """The kernel on disk under this key, if there is one and NumPy still lends the loops that it calls."""
    content = cache.KERNELS.read(key)
    if content is None:
        return None
    header, _, code = content.partition(b"\n")
    names, *layout = json.loads(header)
    links = [loop for name in names if (loop := native.numpy_loop(name))]
    if len(links) < len(names):
        return None
    return Compiled(machine.Library(code, links), *layout)


def _translated(model: "pm.Model", variables: Sequence[str], key: str) -> Compiled:
    """The model's kernel, checked and stored. Without a `key`, one on disk is looked for by its source."""
    from bayes_sr.sampling.compiler import translate

    graph = translate.graph_of(model, variables)
    dimension = sum(math.prod(shape) for shape in graph.inputs.values())
    data = {container.name: container.get_value() for container in model.data_vars}
    shapes = {name: shape_of(model, name) for name in variables}
    module = translate.translated(model, graph)
    source = str(module)
    loops = [link.name for link in module.links if isinstance(link, native.Loop)]
    header = json.dumps([loops, dimension, list(data), shapes])
    if len(loops) < len(module.links):  # A step that Numba compiled exists only in this process.
        key = ""
    elif not key:
        # A mistranslated graph could have the source of another that passed, but not its steps.
        key = _key(f"{header} {translate.steps_in(graph)} {source}")
        if found := _stored(key):
            return found

    # LLVM makes the machine code while PyTensor works out the answers to check it against.
    with ThreadPoolExecutor(1) as thread:
        code = thread.submit(machine.machine_code, source)
        answers = by_pytensor(graph, dimension)
    compiled = Compiled(machine.Library(code.result(), module.links), dimension, list(data), shapes)
    packed = compiled.packed(data)
    check_kernel(lambda point: compiled.evaluate(point, packed), answers)
    if key:
        cache.KERNELS.write(key, f"{header}\n".encode() + code.result())
    return compiled


def compile_model(build: Callable[[], "pm.Model"], variables: Sequence[str], structure: str = "") -> Compiled:
    """The kernel of a model whose variables are scalars, or vectors with `dims`, and whose data are vectors.

    A new kernel is checked against PyTensor before it is used or stored, so a stored one needs no check.
    This raises `NotImplementedError` at a step that cannot be translated, and `FailedCheck` if the kernel
    and PyTensor differ, or there is nothing to check against.

    build: makes the model.
    variables: the names of those to keep from each draw.
    structure: words that fix the model's graph in any process. With them, a kernel on disk is found without
        building the model. Without them, it is found by its source.
    """
    key = ""
    if structure and cache.OWN_CODE:
        key = _key(f"{structure} {list(variables)}")
        if found := _stored(key):
            return found
    # Noting which line of code made each variable would take a sixth of PyTensor's time.
    with in_double_precision(), pytensor.config.change_flags(traceback__limit=0):
        return _translated(build(), variables, key)
