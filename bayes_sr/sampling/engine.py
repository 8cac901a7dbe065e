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
    with _loading:
        if _CORE not in sys.modules:
            package = importlib.util.find_spec("nutpie")
            spec = package and importlib.machinery.PathFinder.find_spec(
                _CORE, package.submodule_search_locations
            )
            if spec is None or spec.loader is None:
                raise ImportError(f"There is no {_CORE}.")
            spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
            sys.modules[_CORE] = module  # A later `import nutpie` takes it from here.
    if not (found := sys.modules[_CORE]).__version__.startswith(_KNOWN_NUTPIE):
        raise NotImplementedError(f"The C interface of nutpie {found.__version__} is not known.")
    return found


class Bound:
    """A compiled model with values of its data containers. Its chains begin at `start(seed)`."""

    def __init__(self, compiled: Compiled, data: Mapping[str, Array], start: Callable[[int], Array]) -> None:
        self.compiled, self.data, self.start = compiled, compiled.packed(data), start
        self.n_dim = compiled.dimension

    def _make_sampler(self, settings: Any, middle: object, cores: int, *rest: object) -> Any:
        """As `nutpie.sample` asks for it."""
        lib, address, size, data = (
            core(),
            self.compiled.library.address,
            self.compiled.size,
            self.data.ctypes.data,
        )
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
        settings.target_accept, settings.maxdepth = target_accept, maxdepth
        # Later versions take a callback and its rate.
        callback = [None, 100] * ("callback" in (lib.PySampler.from_pymc.__text_signature__ or ""))
        running = self._make_sampler(
            settings, None, cores, lib.ProgressType.none(), *callback, lib.PyStorage.arrow()
        )
        try:
            running.wait(None)
        except KeyboardInterrupt:
            running.abort()
            raise
        return running.take_results()
