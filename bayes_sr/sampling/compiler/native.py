"""C functions that a kernel calls: NumPy's and SciPy's own loops, and single steps compiled by Numba.

The C library takes a log one number at a time. NumPy takes several at once where the processor can, and lends
its loops to compilers through `ufunc._get_strided_loop`.
"""

import ctypes
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, cast

import numpy as np

from bayes_sr.arrays import array_function

_LAYOUT = b"numpy_1.24_ufunc_call_info"
"""NumPy changes this name when it changes the layout of `_CallInfo`."""


class _CallInfo(ctypes.Structure):
    _fields_ = (
        ("loop", ctypes.c_size_t),
        ("context", ctypes.c_size_t),
        ("auxiliary", ctypes.c_size_t),
        ("needs_python", ctypes.c_bool),
    )


@dataclass(frozen=True)
class Loop:
    """Applies a function of one argument to a whole vector. Any process can find it again by its name."""

    name: str
    addresses: tuple[int, int, int]
    owner: object = field(compare=False)
    """The addresses hold only as long as this lives."""


@dataclass(frozen=True)
class Scalar:
    """A function of single numbers, which exists only in this process."""

    addresses: tuple[int, int, int]
    owner: object = field(compare=False)


@cache
def numpy_loop(name: str) -> Loop | None:
    """For a name such as "log" or "scipy.special.psi". None if it does not lend a loop over doubles."""
    unwrap = ctypes.PYFUNCTYPE(ctypes.POINTER(_CallInfo), ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    try:
        function = array_function(name)
        kinds, capsule = function._resolve_dtypes_and_context((np.dtype(float), None))
        if kinds != (np.dtype(float),) * 2:
            return None
        function._get_strided_loop(capsule, fixed_strides=(8, 8))
        info = unwrap(capsule, _LAYOUT).contents
    except (AttributeError, TypeError, ValueError):
        return None
    return None if info.needs_python else Loop(name, (info.loop, info.context, info.auxiliary), capsule)


@cache
def by_numba(step: Any, count: int) -> Scalar:
    """PyTensor's own Numba version of a step with `count` arguments."""
    import numba
    from pytensor import scalar
    from pytensor.link.numba.dispatch import numba_funcify

    slots = [f"x{n}" for n in range(count)]
    names = {"step": numba_funcify(step, node=step.make_node(*[scalar.float64() for _ in slots]))}
    exec(f"def single({', '.join(slots)}): return step({', '.join(slots)})", names)
    with warnings.catch_warnings():
        # PyTensor asks Numba to cache the special functions, and Numba notes that it cannot.
        warnings.simplefilter("ignore", numba.NumbaWarning)
        compiler = numba.cfunc(numba.float64(*[numba.float64] * count), error_model="numpy")
        function = compiler(cast(Callable, names["single"]))
    return Scalar((function.address or 0, 0, 0), function)
