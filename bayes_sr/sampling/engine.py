"""Run a compiled model through nutpie's Rust core.

That interface is private, so it is used only with the versions that it has been tried on. The core is loaded
alone, because `import nutpie` also loads ArviZ and Numba, which takes longer than an assessment does.
"""

import importlib.machinery
import importlib.util
import sys
import threading
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from bayes_sr.arrays import Array
from bayes_sr.sampling.compiler.compiled import Compiled

_KNOWN_NUTPIE = "0.16."
_CORE = "nutpie._lib"
_loading = threading.Lock()


def core() -> ModuleType:
    """nutpie's Rust module. It is an error if it is missing, or of a version that has not been tried."""
    with _loading:
        if _CORE not in sys.modules:
            sys.modules[_CORE] = _load_core()  # A later `import nutpie` takes it from here.
    module = sys.modules[_CORE]
    if not module.__version__.startswith(_KNOWN_NUTPIE):
        raise NotImplementedError(f"The C interface of nutpie {module.__version__} is not known.")
    return module


def _load_core() -> ModuleType:
    package = importlib.util.find_spec("nutpie")
    spec = None
    if package is not None:
        spec = importlib.machinery.PathFinder.find_spec(_CORE, package.submodule_search_locations)
    if spec is None or spec.loader is None:
        raise ImportError(f"There is no {_CORE}.")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Bound:
    """A compiled model with values of its data containers. Its chains begin at `start(seed)`."""

    def __init__(self, compiled: Compiled, data: Mapping[str, Array], start: Callable[[int], Array]) -> None:
        self.compiled = compiled
        self.data = compiled.packed(data)
        self.start = start
        self.n_dim = compiled.dimension

    def _make_sampler(self, settings: Any, middle: object, cores: int, *rest: object) -> Any:
        """Start the chains. `nutpie.sample` calls a method of this name and signature."""
        lib = core()
        address = self.compiled.library.address
        size = self.compiled.size
        data = self.data.ctypes.data
        sizes: dict[str, int] = {}  # new_variables fills it.
        model = lib.PyMcModel(
            lib.LogpFunc(address("log_density"), data, self),
            lib.ExpandFunc(self.n_dim, size, address("expand"), data, self),
            lib.PyVariable.new_variables(["draw_values"], ["float64"], [(size,)], sizes, {}),
            self.n_dim, sizes, {}, self.start, None,
        )  # fmt: skip
        return lib.PySampler.from_pymc(settings, cores, model, *rest)

    def run(self, *, seed: int, cores: int, target_accept: float, maxdepth: int, **counts: int) -> Any:
        """The raw trace, as from `nutpie.sample` with no progress bar."""
        lib = core()
        settings = lib.PyNutsSettings.Diag(seed)
        for name, value in counts.items():
            setattr(settings, f"num_{name}", value)
        settings.target_accept = target_accept
        settings.maxdepth = maxdepth
        callback: list[int | None] = []
        if "callback" in (lib.PySampler.from_pymc.__text_signature__ or ""):
            callback = [None, 100]  # Later versions take a callback and its rate.
        running = self._make_sampler(
            settings, None, cores, lib.ProgressType.none(), *callback, lib.PyStorage.arrow()
        )
        try:
            running.wait(None)
        except KeyboardInterrupt:
            running.abort()
            raise
        return running.take_results()
