"""C functions that a kernel calls: scratch memory, and NumPy's own loops for logs and exponentials.

Numba takes a log one number at a time. NumPy takes several at once where the processor can, and lends
its loops to compilers through `ufunc._get_strided_loop`.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_POINTER = types.CPointer(types.float64)
allocate = types.ExternalFunction("calloc", _POINTER(types.uintp, types.uintp))
free = types.ExternalFunction("free", types.void(_POINTER))

_LAYOUT = b"numpy_1.24_ufunc_call_info"
"""NumPy changes this name when it changes the layout of `_CallInfo`."""


class _CallInfo(ctypes.Structure):
    _fields_ = (
        ("loop", ctypes.c_size_t),
        ("context", ctypes.c_size_t),
        ("auxiliary", ctypes.c_size_t),
        ("needs_python", ctypes.c_bool),
    )


@cache
def numpy_loop(name: str) -> Any:
    """For Numba, `f(memory, source, target, length)`, which applies a NumPy function of one argument.

    `source` and `target` are positions in `memory`. None if this NumPy does not lend its loop.
    """
    function = getattr(np, name)
    unwrap = ctypes.PYFUNCTYPE(ctypes.POINTER(_CallInfo), ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    try:
        _, capsule = function._resolve_dtypes_and_context((np.dtype(float), None))
        function._get_strided_loop(capsule, fixed_strides=(8, 8))
        info = unwrap(capsule, _LAYOUT).contents
    except (AttributeError, TypeError, ValueError):
        return None
    if info.needs_python:
        return None
    info.owner = capsule  # The addresses hold only as long as the capsule lives.

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memory, source, target, length = arguments
        word, address = cgutils.intp_t, cgutils.voidptr_t

        def array(*items: Any) -> Any:
            return builder.bitcast(
                cgutils.alloca_once_value(builder, cgutils.pack_array(builder, items)), address
            )

        kind = ir.FunctionType(ir.IntType(32), [address] * 5)
        builder.call(
            builder.inttoptr(word(info.loop), kind.as_pointer()),
            [
                builder.inttoptr(word(info.context), address),
                array(builder.gep(memory, [source]), builder.gep(memory, [target])),
                array(length),
                array(word(8), word(8)),
                builder.inttoptr(word(info.auxiliary), address),
            ],
        )
        return context.get_dummy_value()

    @intrinsic
    def apply(typing: Any, memory: Any, source: Any, target: Any, length: Any) -> Any:
        return types.void(_POINTER, types.intp, types.intp, types.intp), write

    return apply
