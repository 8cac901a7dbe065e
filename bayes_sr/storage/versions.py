"""The software versions that a result records."""

import platform

from bayes_sr._version import __version__
from bayes_sr.computer.cache import version_of


def versions() -> dict[str, str]:
    libraries = {name: version_of(name) for name in ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")}
    return {"bayes_sr": __version__, "python": platform.python_version(), **libraries}
