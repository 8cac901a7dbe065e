"""The curves that come with the package. docs/methods/curves.md has their formulas and sources.

No formula subtracts nearly equal numbers, and no branch can overflow, so values and gradients stay
finite and accurate far outside the data, where the sampler and the equilibrium solver both go.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pt
from bayes_sr.curves.curve import Curve, Shape
from bayes_sr.curves.formula import Numbers
from bayes_sr.errors import InputError, unknown

# A smoothness of zero is the sharp hockey stick. This floor gives it without dividing by zero.
_SHARPEST = 1e-9


CURVES: dict[str, Curve] = {}


class _BuiltIn(Curve):
    """One of the curves below, or a copy that a user made of one with `dataclasses.replace`."""

    def _check_declaration(self) -> None:
        if CURVES:  # It is a user's copy. The tests check our own, so that a run need not.
            super()._check_declaration()

    def _stored_as(self, part: str) -> str:
        return f"{part} of the curve {self.name}" if CURVES.get(self.name) is self else ""

    def __reduce__(self) -> tuple[object, ...]:
        """It goes to other processes by its name, and so stays the same object there."""
        return (get_curve, (self.name,)) if CURVES.get(self.name) is self else super().__reduce__()


class _Unchosen(str):
    """A default name, which can be told from the same name typed."""


def _k(k: Array, **_: Array) -> Array:
    return k


def _one_over_k(k: Array, **_: Array) -> Array:
    return 1 / k


def _alpha_k(alpha: Array, k: Array, **_: Array) -> Array:
    return alpha * k


def _quadratic(x: Tensor, delta: Tensor) -> Tensor:
    delta = pt.maximum(delta, _SHARPEST)
    capped = pt.minimum(x, 1 + delta)
    return pt.log(capped - pt.maximum(capped - (1 - delta), 0) ** 2 / (4 * delta))


def _quadratic_equilibrium(a: Array, delta: Array) -> Array:
    start = 1 - delta
    bend = 2 * delta * (1 - 1 / a)
    return np.where(a >= 1 + delta, a, start + bend + np.sqrt(bend * (2 * start + bend)))


def _logistic(x: Tensor, theta: Tensor) -> Tensor:
    # Barrowman and Myers' equation 8. With b = 1/theta and y = x/theta, softplus(b) - softplus(b - y) is
    # log(1 + (1 - exp(-y)) / (exp(-b) + exp(-y))). The shift keeps that fraction from overflowing, and is
    # exact because by then the 1 is lost in rounding.
    theta = pt.maximum(theta, _SHARPEST)
    b = 1 / theta
    y = x / theta
    shift = pt.maximum(pt.minimum(b, y) - 40, 0)
    rise = shift + pt.log1p(-pt.expm1(-pt.minimum(y, 50.0)) / (pt.exp(shift - b) + pt.exp(shift - y)))
    return pt.log(theta * (1 + pt.exp(-b)) * rise)


def _log_one_minus_exp(x: Tensor) -> Tensor:
    return pt.log(-pt.expm1(-pt.minimum(x, 50.0)))


def _smooth_equilibrium(a: Array) -> Array:
    # This is a + W(-a exp(-a)). Newton's method from just above it is ten times as fast as SciPy's
    # Lambert W, and keeps its digits near a = 1, where W has its branch point.
    x = np.minimum(2 * (a - 1), a)
    for _ in range(5):
        lost = a * np.expm1(-x)
        x = x - (x + lost) / np.maximum(1 - a - lost, 1e-12)
    return x


def _bent(x: Tensor, gamma: Tensor) -> Tensor:
    # Mesnil and Rochet's equation 4, multiplied through by its conjugate.
    radius = pt.maximum(gamma, _SHARPEST) ** 2 / 4
    c = pt.sqrt(1 + radius)
    return pt.log(2 * c * x) - pt.log(x + c + pt.sqrt((x - 1) ** 2 + radius))


def _bent_equilibrium(a: Array, gamma: Array) -> Array:
    c = np.sqrt(1 + gamma**2 / 4)
    return 2 * c**2 * a * (a - 1) / (2 * c * (a - 1) + gamma**2 / 4 / (c + 1))


def _bent_beta(alpha: Array, gamma: Array, **_: Array) -> Array:
    return alpha / (1 + 1 / np.sqrt(1 + gamma**2 / 4))


def _off_zero(gamma: Numbers, library: ModuleType) -> Array:
    """The Deriso-Schnute curve tends to Ricker's as gamma tends to 0, but its formula divides by gamma."""
    return library.where(abs(gamma) < 1e-18, 1e-18, gamma)


def _deriso_schnute(x: Tensor, gamma: Tensor) -> Tensor:
    gamma = _off_zero(gamma, pt)
    alive = gamma * x < 1
    log_survival = pt.log1p(-pt.switch(alive, gamma * x, 0.0)) / gamma
    # exp(-1e4) is exactly 0, and unlike -inf it leaves sums and gradients finite.
    return pt.switch(alive, pt.log(x) + log_survival, -1e4)


def _deriso_schnute_equilibrium(a: Array, gamma: Array) -> Array:
    gamma = _off_zero(gamma, np)
    return -np.expm1(-gamma * np.log(a)) / gamma


def _blend_equilibrium(a: Array, w: Array) -> Array:
    # Above the corner x^2 - (a - 1) x - a w = 0; below it w + (1 - w)/(1 + x) = 1/a.
    above = (a - 1) / 2 + np.sqrt((a - 1) ** 2 / 4 + a * w)
    return np.where(a * (1 + w) >= 2, above, (a - 1) / (1 - a * w))


_BENT_HYPERBOLA = _BuiltIn(
    "bent_hyperbola",
    _bent,
    {"gamma": Shape((0.02, 2.0), default=0.1, closed=True)},
    equilibrium=_bent_equilibrium,
    paper_names={"s_star": _k, "beta": _bent_beta, "gamma_spawners": lambda k, gamma, **_: gamma * k},
    breakpoint=True,
    written="R = beta (S + k sqrt(1 + gamma^2 / 4) - sqrt((S - k)^2 + (gamma k)^2 / 4)); "
    "alpha is its slope at 0",
)

_ALL = (
    _BuiltIn(
        "beverton_holt",
        lambda x: pt.log(x / (1 + x)),
        equilibrium=lambda a: a - 1,
        paper_names={"K": _k},
        written="R = alpha S / (1 + S / k)",
    ),
    _BuiltIn(
        "ricker",
        lambda x: pt.log(x) - x,
        equilibrium=np.log,
        paper_names={"beta": _one_over_k},
        written="R = alpha S exp(-S / k)",
    ),
    _BuiltIn(
        "hockey_stick",
        lambda x: pt.log(pt.minimum(x, 1.0)),
        equilibrium=lambda a: a,
        paper_names={"s_star": _k},
        breakpoint=True,
        sharp=True,
        written="R = alpha min(S, k)",
    ),
    _BuiltIn(
        "quadratic_hockey_stick",
        _quadratic,
        {"delta": Shape((0.05, 0.95), default=0.5, bounds=(0.0, 1.0), closed=True)},
        equilibrium=_quadratic_equilibrium,
        paper_names={"s_star": _k, "zeta": lambda k, delta, **_: delta * k},
        breakpoint=True,
        written="R = alpha (S - (S - k + delta k)^2 / (4 delta k)) within delta k of k, "
        "and else alpha min(S, k)",
    ),
    _BuiltIn(
        "logistic_hockey_stick",
        _logistic,
        {"theta": Shape((0.04, 1.0), default=0.2, closed=True)},
        paper_names={"mu": _k},
        breakpoint=True,
        written="R = alpha k theta (1 + exp(-1 / theta)) "
        "log((1 + exp(1 / theta)) / (1 + exp((1 - S / k) / theta)))",
    ),
    _BuiltIn(
        "smooth_hockey_stick",
        _log_one_minus_exp,
        equilibrium=_smooth_equilibrium,
        paper_names={"r_inf": _alpha_k, "mK": _k, "m_prime": lambda alpha, **_: 1 / alpha},
        written="R = alpha k (1 - exp(-S / k))",
    ),
    _BENT_HYPERBOLA,
    replace(
        _BENT_HYPERBOLA,
        name="mesnil_rochet",
        shapes={"gamma": Shape((0.1, 10.0), default=1.0, closed=True, spawner_units=True)},
        paper_names={"s_star": _k, "beta": _bent_beta},
        written="R = beta (S + sqrt(k^2 + gamma^2 / 4) - sqrt((S - k)^2 + gamma^2 / 4)); "
        "alpha is its slope at 0",
    ),
    _BuiltIn(
        "shepherd",
        lambda x, gamma: pt.log(x) - pt.softplus(gamma * pt.log(x)),
        {"gamma": Shape((0.5, 3.0))},
        equilibrium=lambda a, gamma: (a - 1) ** (1 / gamma),
        paper_names={"K": _k},
        written="R = alpha S / (1 + (S / k)^gamma)",
    ),
    _BuiltIn(
        "deriso_schnute",
        _deriso_schnute,
        {"gamma": Shape((-1.5, 0.3), bounds=(-math.inf, math.inf))},
        equilibrium=_deriso_schnute_equilibrium,
        paper_names={"beta": _one_over_k},
        written="R = alpha S (1 - gamma S / k)^(1 / gamma)",
    ),
    _BuiltIn(
        "generalized_ricker",
        lambda x, gamma: pt.log(x) - pt.exp(pt.minimum(gamma * pt.log(x), 300.0)),
        {"gamma": Shape((0.4, 2.5))},
        equilibrium=lambda a, gamma: np.log(a) ** (1 / gamma),
        paper_names={"beta": lambda k, gamma, **_: k**-gamma},
        written="R = alpha S exp(-(S / k)^gamma)",
    ),
    _BuiltIn(
        "depensatory_beverton_holt",
        lambda x, delta: -pt.softplus(-delta * pt.log(x)),
        {"delta": Shape((0.5, 3.0))},
        depensatory=True,
        written="R = alpha k (S / k)^delta / (1 + (S / k)^delta)",
    ),
    _BuiltIn(
        "hockey_beverton_blend",
        lambda x, w: pt.log(w * pt.minimum(x, 1.0) + (1 - w) * x / (1 + x)),
        {"w": Shape((0.05, 0.95), default=0.5, bounds=(0.0, 1.0), closed=True)},
        equilibrium=_blend_equilibrium,
        paper_names={"s_star": _k},
        breakpoint=True,
        sharp=True,
        written="R = alpha (w min(S, k) + (1 - w) S / (1 + S / k))",
    ),
)

CURVES.update({curve.name: curve for curve in _ALL})
DEFAULT_CURVES = ("beverton_holt", "ricker", "hockey_stick")
DEFAULT_CURVE = _Unchosen("beverton_holt")
_OTHER_NAMES = {"froese": "smooth_hockey_stick", "maunder_deriso": "smooth_hockey_stick"}


def get_curve(curve: str | Curve) -> Curve:
    """The curve of that name. A `Curve` is passed through."""
    if isinstance(curve, Curve):
        return curve
    if not isinstance(curve, str):
        raise InputError(f"`curve` must be one name or one Curve; got {curve!r}. For several, use fit_each.")
    name = _OTHER_NAMES.get(curve, curve)
    if name not in CURVES:
        raise unknown("curve", curve, [*CURVES, *_OTHER_NAMES])
    return CURVES[name]


def get_curves(curves: str | Curve | Iterable[str | Curve]) -> list[Curve]:
    """One curve or several, without repeats."""
    listed = [curves] if isinstance(curves, str | Curve) else curves
    found = list(dict.fromkeys(map(get_curve, listed)))
    if not found or len({curve.name for curve in found}) < len(found):
        raise InputError("Give at least one curve, and no two different curves with the same name.")
    return found
