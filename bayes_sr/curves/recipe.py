"""A formula as a list of NumPy's own functions, which can be stored and run without PyTensor."""

import json
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, array_function

Function = Callable[..., ArrayLike]

# PyTensor names a NumPy function for most of its steps, but not for these.
_UNLISTED: dict[str, Function] = {
    "Softplus": lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    "Second": lambda first, second: np.broadcast_arrays(first, second)[1],
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Clip": np.clip,
    "Identity": np.asarray,
}


class Step(NamedTuple):
    kind: str
    """PyTensor's name for it; blank if it is not one of PyTensor's own."""
    listed: str
    """The function that PyTensor says does the same, such as "log" or "scipy.special.psi"."""
    dtype: str
    """Of its result."""
    slots: tuple[int, ...]
    """Its arguments, counted along the formula's arguments, its constants and the results so far."""

    @property
    def twin(self) -> Function | None:
        """The NumPy or SciPy function that does what this step does, if there is one."""
        if self.kind in _UNLISTED:
            return _UNLISTED[self.kind]
        if self.kind == "Cast":
            return lambda x: np.asarray(x, dtype=self.dtype)
        return array_function(self.listed)


class Recipe(NamedTuple):
    constants: tuple[tuple[str, float], ...]
    """The type and value of each."""
    steps: tuple[Step, ...]
    result: int
    """The slot that holds the formula's value."""

    @property
    def standard(self) -> bool:
        """Whether these words and numbers say all that there is to say of the formula."""
        return all(step.kind and step.twin for step in self.steps)

    def function(self, stand_ins: Sequence[Function] = ()) -> Function:
        """The formula for NumPy arrays. `stand_ins` has a function for every step, used if it has no twin."""
        # PyTensor stores 2 as an 8-bit integer, whose logarithm NumPy would take in 16 bits.
        constants = [np.bool_(v) if dtype == "bool" else np.float64(v) for dtype, v in self.constants]
        functions = [step.twin or stand_ins[n] for n, step in enumerate(self.steps)]

        def replay(*arguments: Array) -> ArrayLike:
            values: list[ArrayLike] = [*arguments, *constants]
            for function, step in zip(functions, self.steps, strict=True):
                values.append(function(*[values[slot] for slot in step.slots]))
            return values[self.result]

        return replay

    def to_bytes(self) -> bytes:
        return json.dumps(self).encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Recipe":
        constants, steps, result = json.loads(content)
        return cls(
            tuple((dtype, value) for dtype, value in constants),
            tuple(Step(kind, listed, dtype, tuple(slots)) for kind, listed, dtype, slots in steps),
            result,
        )
