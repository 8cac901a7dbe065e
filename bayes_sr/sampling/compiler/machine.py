"""Compile LLVM's language for this processor, and load the machine code."""

import ctypes
import sys
from collections.abc import Sequence
from functools import cache

from llvmlite import binding

from bayes_sr.sampling.compiler.native import Loop, Scalar

_FROM_C = ("calloc", "free", "exp", "expm1", "log", "log1p", "pow", "tanh", "lgamma", "floor", "trunc")


@cache
def processor() -> tuple[str, str, str]:
    """The platform, the processor's name, and its features."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.initialize_native_asmparser()
    return (
        binding.get_process_triple(),
        binding.get_host_cpu_name(),
        binding.get_host_cpu_features().flatten(),
    )


@cache
def _choose_c_library() -> None:
    """Windows has two. LLVM would take functions from the older one, unless Numba had been loaded first."""
    if sys.platform == "win32":
        library = ctypes.CDLL("ucrtbase")
        for name in _FROM_C:
            binding.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


def _target() -> binding.TargetMachine:
    triple, name, features = processor()
    places = "static" if triple.startswith("x86") else "default"
    return binding.Target.from_triple(triple).create_target_machine(name, features, 2, places, jit=True)


def machine_code(source: str) -> bytes:
    """An optimised object file for this processor, from source in LLVM's language."""
    target = _target()
    module = binding.parse_assembly(source, binding.create_context())
    module.triple = target.triple
    module.data_layout = str(target.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_interleaving = False  # The loops are short.
    passes = binding.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return target.emit_object(module)


class Library:
    """Machine code in memory. Its addresses hold only as long as this lives."""

    def __init__(self, code: bytes, links: Sequence[Loop | Scalar]) -> None:
        self._links = links
        self._code = code
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
        _choose_c_library()
        # LLVM would end the process if it could not find one of these.
        if missing := [name for name in _FROM_C if not binding.address_of_symbol(name)]:
            raise NotImplementedError(f"The C library has no {missing[0]}.")
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        addresses = [address for link in links for address in link.addresses]
        places = (ctypes.c_uint64 * len(addresses)).from_address(
            self._engine.get_global_value_address("links")
        )
        places[:] = [*addresses]

    def address(self, function: str) -> int:
        return self._engine.get_function_address(function)
