"""PyMC, PyTensor and xarray, imported when they are first used.

They are slow to import, and a default run that finds its formulas and kernels in the cache never needs them.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any


class OnFirstUse:
    """Stands in for a module."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # Tools that look through a module's names ask for these.
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    import xarray as xr
    from pytensor.tensor import TensorVariable as Tensor
else:
    pm = OnFirstUse("pymc")
    pytensor = OnFirstUse("pytensor")
    pt = OnFirstUse("pytensor.tensor")
    xr = OnFirstUse("xarray")
    Tensor = Any

__all__ = ["Tensor", "in_double_precision", "pm", "pt", "pytensor", "xr"]


_settings = ExitStack()
_users_of_settings = 0
_counting = threading.Lock()


@contextmanager
def in_double_precision() -> Iterator[None]:
    """One precision in PyTensor, whatever the user has set. Our draws must not depend on that.

    The setting is the whole process's, so the first thread to come makes it, and the last to go undoes it.
    """
    global _users_of_settings
    with _counting:
        if not _users_of_settings:
            _settings.enter_context(pytensor.config.change_flags(floatX="float64", cast_policy="custom"))
        _users_of_settings += 1
    try:
        yield
    finally:
        with _counting:
            _users_of_settings -= 1
            if not _users_of_settings:
                _settings.close()


def import_every_check() -> None:
    """All our modules but those that only show results or compile models, which are slow to import."""
    package = Path(__file__).parents[1]
    for path in sorted(package.glob("*/**/[a-z]*.py")):
        parts = path.relative_to(package).with_suffix("").parts
        if not {"cli", "plots", "report", "compiler", "examples"} & set(parts):
            import_module(".".join([package.name, *parts]))
