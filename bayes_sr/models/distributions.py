"""A SciPy or PyMC distribution that the user gives as a prior."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import pm, pt, pytensor
from bayes_sr.curves.support import REAL, Support
from bayes_sr.errors import InputError
from bayes_sr.models.priors import Prior
from bayes_sr.models.tabulating import Density
from bayes_sr.words import number

_SHARES = (np.arange(1000) + 0.5) / 1000


def as_data(name: str, given: Any) -> Any:
    """A distribution as a `Prior` on its own support, which holds only numbers. Anything else stays."""
    library = type(given).__module__.partition(".")[0]
    if library == "pytensor":
        density = _of_pymc(name, given)
    elif library == "scipy" or (hasattr(given, "logpdf") and hasattr(given, "support")):
        density = _of_scipy(name, given)
    else:
        return given
    support = REAL if math.isinf(density.low) else Support(density.low, density.high)
    family = density.family
    if math.isfinite(density.high) and math.isfinite(density.low):
        family += f" from {number(density.low)} to {number(density.high)}"
    return Prior.following(name, density._replace(family=family), support)


def _not_usable(name: str, why: str) -> InputError:
    return InputError(
        f"The prior for {name!r} {why}. Give one continuous distribution whose parameters are numbers, "
        "such as scipy.stats.uniform(1, 9) or pm.Gamma.dist(2, 1)."
    )


def _of_scipy(name: str, given: Any) -> Density:
    """Frozen distributions have `ppf`, and SciPy's newer classes have `icdf`."""
    if callable(given):
        raise _not_usable(name, "has been given no parameters")
    quantile = getattr(given, "ppf", None) or getattr(given, "icdf", None)
    if quantile is None or not hasattr(given, "logpdf") or np.ndim(quantile(0.5)):
        raise _not_usable(name, "is discrete, or has several variables")
    typical = np.asarray(quantile(_SHARES), dtype=float)
    if not np.isfinite(typical).all():
        raise _not_usable(name, "has parameters that SciPy does not allow")
    if not np.isfinite(given.logpdf(typical)).all():
        raise _not_usable(name, "is discrete")
    family = given.dist.name if hasattr(given, "dist") else type(given).__name__.lower()
    low, high = map(float, given.support())
    return Density(family, given.logpdf, low, high, typical)


def _of_pymc(name: str, given: Any) -> Density:
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.random.op import RandomVariable

    if given.owner is None or given.ndim or not given.dtype.startswith("float"):
        raise _not_usable(name, "is discrete, has several variables, or is no distribution")
    # Such a parent would be held at one random draw. A mixture's own parts have no names.
    parents = [variable for variable in ancestors(given.owner.inputs) if variable.owner]
    is_plain = isinstance(given.owner.op, RandomVariable)
    if any(isinstance(v.owner.op, RandomVariable) and (is_plain or v.name) for v in parents):
        raise _not_usable(name, "depends on another random variable")
    values = pt.dvector()
    try:
        with pm.Model(model=None):
            compiled = pytensor.function([values], pm.logp(given, values), mode="FAST_COMPILE")
            typical = np.sort(pm.draw(given, 300, random_seed=0, mode="FAST_COMPILE"))
    except Exception as error:  # PyMC raises errors of many kinds for a density that it cannot derive.
        raise _not_usable(name, f"has no density or draws ({str(error)[:80]})") from error
    if not (np.diff(typical) > 0).all():
        raise _not_usable(name, "is not continuous")

    def log_density(at: Array) -> Array:
        with np.errstate(all="ignore"):
            return compiled(np.asarray(at, dtype=float))

    reach = 1e6 * np.ptp(typical)
    low = _limit(log_density, typical[0], typical[0] - reach)
    high = _limit(log_density, typical[-1], typical[-1] + reach)
    family = getattr(given.owner.op, "name", None) or type(given.owner.op).__name__.removesuffix("RV")
    return Density(family.lower().replace("_", " "), log_density, low, high, typical)


def _limit(log_density: Callable[[Array], Array], inside: float, far: float) -> float:
    """Where the density ends between the two, or infinity. PyMC does not state that."""
    if np.isfinite(log_density(np.array([far]))[0]):
        return math.copysign(math.inf, far - inside)
    outside = far
    for _ in range(12):
        grid = np.linspace(inside, outside, 101)
        beyond = int(np.isfinite(log_density(grid)).argmin())
        inside, outside = grid[beyond - 1], grid[beyond]
    if abs(inside) < 1e-16 * abs(far) or inside * outside <= 0:
        return 0.0
    # A tail that only underflows has no limit.
    just_inside = inside + 1e-6 * math.copysign(abs(inside), inside - far)
    if log_density(np.array([just_inside]))[0] < -500:
        return math.copysign(math.inf, far - inside)
    return float(f"{inside:.13g}")
