"""Compare a newly compiled kernel with PyTensor's own evaluation of the same model.

A fault in the kernel would give draws from another posterior, which no convergence check could notice.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pytensor

_POINTS = 6
"""At so many points the two must be finite, and agree."""
_REACHES = (3.0, 3.0, 1.0, 1.0, 0.3, 6.0, 6.0, 6.0, 12.0, 12.0)
"""How far from zero each round of points goes. One round is enough unless the density is often not finite."""
_TOLERANCE = 1e-6
"""PyTensor takes some constants, such as log(2), in single precision, which is good to 1e-7."""
_CANCELLATION = 1e-10
"""The share of its largest terms that a sum may lose when it is added up in another order."""


class FailedCheck(Exception):
    """A kernel differs from PyTensor, or could not be compared with it."""


class Evaluation(NamedTuple):
    """What a model gives at one position of the sampler."""

    log_density: float
    gradient: Array
    variables: dict[str, Array]

    @property
    def finite(self) -> bool:
        """Whether the sampler could move here."""
        return bool(np.isfinite(self.log_density) and np.isfinite(self.gradient).all())


class Graph(NamedTuple):
    """The PyTensor expressions that a kernel computes."""

    inputs: dict[Tensor, tuple[int, ...]]
    """The free variables with their shapes, in their order in the sampler's position."""
    log_density: Tensor
    gradients: Sequence[Tensor]
    variables: dict[str, Tensor]

    @property
    def outputs(self) -> list[Tensor]:
        return [self.log_density, *self.gradients, *self.variables.values()]


def shape_of(model: "pm.Model", name: str) -> tuple[int, ...]:
    """A named variable's shape, from its `dims`."""
    return tuple(len(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ()))


def by_pytensor(graph: Graph, dimension: int) -> list[tuple[Array, Evaluation]]:
    """Some positions, and what PyTensor gives there. It raises `FailedCheck` unless enough are finite.

    A point at which the graph is not finite proves little, so it does not count.
    """
    from pymc.logprob.utils import ParameterValueError

    evaluate = _interpreter(graph)
    found = []
    finite = 0
    for point in _points(dimension):
        try:
            expected = evaluate(point)
        except ParameterValueError:  # Kernels leave out PyMC's checks of a distribution's parameters.
            continue
        found.append((point, expected))
        finite += expected.finite
        if finite == _POINTS:
            return found
    raise FailedCheck(
        f"the log density and gradient are finite at only {finite} of the {_POINTS * len(_REACHES)} points "
        "tried, which is too few to compare"
    )


def check_kernel(kernel: Callable[[Array], Evaluation], answers: Sequence[tuple[Array, Evaluation]]) -> None:
    """Raise `FailedCheck` unless the kernel gives these answers, and is not finite where they are not."""
    for point, expected in answers:
        found = kernel(point)
        if expected.finite:
            _compare(found, expected)
        elif found.finite:
            raise FailedCheck("its log density and gradient are finite at a point where PyTensor's are not")


def _points(dimension: int) -> Iterator[Array]:
    """Positions about zero, in rounds that are Latin hypercubes. They are the same in every process.

    In each round every coordinate takes one value from each sixth of its range. Positive parameters are
    sampled as logs, so the first round takes them from about a twentieth to twenty times their unit.
    """
    rng = np.random.default_rng(0)
    slices = np.tile(np.arange(_POINTS), (dimension, 1)).T
    for reach in _REACHES:
        shares = (rng.permuted(slices, axis=0) + rng.uniform(size=slices.shape)) / _POINTS
        yield from reach * (2 * shares - 1)


def _interpreter(graph: Graph) -> Callable[[Array], Evaluation]:
    """A function that takes the graph's steps one by one in Python. Compiling them would take seconds."""
    plain = pytensor.compile.Mode(linker="py", optimizer=None)
    function = pytensor.function(list(graph.inputs), graph.outputs, mode=plain, on_unused_input="ignore")
    shapes = list(graph.inputs.values())
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])

    def evaluate(point: Array) -> Evaluation:
        pieces = zip(np.split(point, ends[:-1]), shapes, strict=True)
        with np.errstate(all="ignore"):
            log_density, *rest = function(*[piece.reshape(shape) for piece, shape in pieces])
        gradient = np.concatenate([np.ravel(piece) for piece in rest[: len(shapes)]])
        variables = dict(zip(graph.variables, rest[len(shapes) :], strict=True))
        return Evaluation(float(log_density), gradient, variables)

    return evaluate


def _compare(found: Evaluation, expected: Evaluation) -> None:
    """Raise `FailedCheck` at the first number that differs by more than rounding could explain."""
    largest = max(abs(expected.log_density), np.abs(expected.gradient).max())
    rounding = _TOLERANCE + _CANCELLATION * largest
    _require_close("log density", found.log_density, expected.log_density, rounding)
    _require_close("gradient", found.gradient, expected.gradient, rounding)
    for name, values in expected.variables.items():
        _require_close(name, found.variables[name], values, _TOLERANCE)


def _require_close(name: str, found: Array | float, expected: Array | float, absolute: float) -> None:
    with np.errstate(all="ignore"):
        close = np.isclose(found, expected, rtol=_TOLERANCE, atol=absolute, equal_nan=True)
    if not close.all():
        first = np.argmin(close)
        raise FailedCheck(
            f"its {name} is {np.ravel(found)[first]:.8g} where PyTensor's is {np.ravel(expected)[first]:.8g}"
        )
