"""The software versions that a result records."""

import platform
from functools import cache
from importlib.metadata import version

from bayes_sr._version import __version__


@cache
def _installed() -> tuple[tuple[str, str], ...]:
    return tuple((name, version(name)) for name in ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy"))


def versions() -> dict[str, str]:
    return {"bayes_sr": __version__, "python": platform.python_version(), **dict(_installed())}
