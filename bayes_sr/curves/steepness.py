"""Convert between (alpha, k) and steepness with unfished recruitment and spawners."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags, along_first_axis
from bayes_sr.curves.curve import Curve, Parameters
from bayes_sr.curves.geometry import Geometry
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.support import POSITIVE
from bayes_sr.errors import InputError, unknown
from bayes_sr.search import root

_CONSTANT = 1e24
"""The alpha * SPR0 that stands for infinity when steepness is 1."""


def is_constant(log_a: Array) -> Flags:
    """Whether a curve with this log(alpha * SPR0) stands for constant recruitment."""
    return log_a > np.log(_CONSTANT) - 10


def positive(name: str, value: ArrayLike | None) -> Array:
    """The value as an array, if it is positive and finite throughout."""
    try:
        if value is not None and POSITIVE.holds(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"`{name}` must be {POSITIVE}; got {value!r}.")


def complete_shapes(curve: Curve, given: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """The given shapes, checked, with defaults for the rest."""
    for name in given:
        if name not in curve.shapes:
            raise unknown(f"shape of {curve.name}", name, curve.shapes)
    shapes = {}
    for name, shape in curve.shapes.items():
        value = given.get(name, shape.default)
        if value is None or not shape.support.holds(value):
            raise InputError(f"The {curve.name} curve needs `{name}`, {shape.support}; got {value!r}.")
        shapes[name] = np.asarray(value, dtype=float)
    return shapes


def to_steepness(
    curve: str | Curve, *, alpha: ArrayLike, k: ArrayLike, spr0: ArrayLike, **shapes: ArrayLike
) -> dict[str, Array]:
    """Turn a curve's alpha and k into steepness, unfished recruitment and unfished spawners.

    Steepness is R(0.2 S0) / R0. Numbers and arrays, such as posterior draws, broadcast together.

    Parameters
    ----------
    curve
        A curve's name, or a `Curve`.
    alpha
        The slope at the origin, in recruits per spawner.
    k
        The curve's scale, in the units of spawners.
    spr0
        Unfished spawners per recruit.
    **shapes
        The curve's further parameters, such as `gamma=1.5`. Those that have a default may be left out.

    Returns
    -------
    A dict of `steepness`, `r0` and `s0`. Where the stock cannot replace itself, steepness is NaN, and r0
    and s0 are 0.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> unfished = bsr.to_steepness("beverton_holt", alpha=6, k=100, spr0=2)
    >>> print("{steepness:.2f}, {r0:.0f}, {s0:.0f}".format(**unfished))
    0.75, 550, 1100
    """
    curve = get_curve(curve)
    k = positive("k", k)
    spr0 = positive("spr0", spr0)
    geometry = Geometry.of(curve, {"k": k, **complete_shapes(curve, shapes)})
    log_a = np.log(positive("alpha", alpha) * spr0)
    s0 = k * geometry.stable(log_a)
    return {"steepness": geometry.steepness(log_a)[()], "r0": (s0 / spr0)[()], "s0": s0[()]}


def from_steepness(
    curve: str | Curve,
    *,
    steepness: ArrayLike,
    spr0: ArrayLike | None = None,
    r0: ArrayLike | None = None,
    s0: ArrayLike | None = None,
    **shapes: ArrayLike,
) -> dict[str, Array]:
    """Turn steepness, with any two of `spr0`, `r0` and `s0`, into a curve's alpha and k.

    Numbers and arrays broadcast together. A steepness that the curve cannot have is refused.

    Parameters
    ----------
    curve
        A curve's name, or a `Curve`.
    steepness
        R(0.2 S0) / R0. Under Beverton-Holt, 1 is constant recruitment.
    spr0
        Unfished spawners per recruit.
    r0, s0
        Unfished recruitment and unfished spawners: s0 = r0 * spr0.
    **shapes
        The curve's further parameters, such as `gamma=1.5`. Those that have a default may be left out.

    Returns
    -------
    A dict of `alpha` and `k`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> parameters = bsr.from_steepness("beverton_holt", steepness=0.75, r0=550, spr0=2)
    >>> print("{alpha:.1f}, {k:.0f}".format(**parameters))
    6.0, 100
    """
    curve = get_curve(curve)
    scales = {"spr0": spr0, "r0": r0, "s0": s0}
    given = {name: positive(name, value) for name, value in scales.items() if value is not None}
    if len(given) < 2:
        raise InputError("Steepness fixes a curve only with two of `spr0`, `r0` and `s0` (s0 = r0 * spr0).")
    if len(given) == 3 and not np.allclose(given["s0"], given["r0"] * given["spr0"], rtol=1e-6, atol=0):
        raise InputError("`s0` is not `r0` times `spr0`. Give just two of the three.")
    per_recruit = given["spr0"] if "spr0" in given else given["s0"] / given["r0"]
    unfished = given["s0"] if "s0" in given else given["r0"] * per_recruit
    a, x = unfished_state(curve, steepness, complete_shapes(curve, shapes))
    return {"alpha": (a / per_recruit)[()], "k": (unfished / x)[()]}


def unfished_state(curve: Curve, steepness: ArrayLike, shapes: Parameters) -> tuple[Array, Array]:
    """alpha * SPR0 and S0 / k at which the curve has this steepness."""
    if any(shape.spawner_units for shape in curve.shapes.values()):
        raise InputError(
            f"Steepness does not fix the {curve.name} curve, whose shape has the units of spawners. "
            "Use a curve whose shape is relative to k, such as bent_hyperbola."
        )

    def log_steepness(log_x: Array, *values: Array) -> Array:
        named = dict(zip(shapes, values, strict=True))
        x = np.exp(log_x)
        return curve.numeric_log_g(x / 5, **named) - curve.numeric_log_g(x, **named)

    h, *values = np.broadcast_arrays(positive("steepness", steepness), *shapes.values())
    grid = np.linspace(-40, 40, 161)
    log_x = along_first_axis(grid, h.ndim)
    scanned = np.broadcast_to(log_steepness(log_x, *values), (len(grid), *h.shape))
    # A curve that is flat above 0.2 S0 has steepness 1 for every alpha beyond some value.
    reached = scanned > np.log(h) + 1e-12
    first = reached.argmax(axis=0)
    # A curve that only approaches its plateau has steepness 1 in the limit of constant recruitment.
    constant = (h == 1) & (np.abs(scanned[-1]) < 1e-12) & ~reached.any(axis=0) & (not curve.breakpoint)
    possible = (reached.any(axis=0) & (h > 0.2)) | constant
    if not possible.all():
        highest = float(np.exp(min(np.nanmax(scanned[:, ~possible][:, 0]), 700)))
        limits = f"above 0.2 and below {highest:.4g}" if highest < 1e6 else "above 0.2"
        message = (
            f"The {curve.name} curve cannot have steepness {h[~possible].flat[0]:g}: "
            f"a steepness that fixes alpha lies {limits}."
        )
        if (h[~possible] == 1).any():
            message += " For constant recruitment, use beverton_holt with steepness 1."
        raise InputError(message)

    def excess(log_x: Array, h: Array, *values: Array) -> Array:
        return log_steepness(log_x, *values) - np.log(h)

    low = grid[np.maximum(first - 1, 0)]
    x = np.exp(root(excess, low, grid[first], h, *values))
    x = np.where(constant, _CONSTANT, x)
    a = x / np.exp(curve.numeric_log_g(x, **shapes))
    if not np.allclose(Geometry.of(curve, {"k": 1.0, **shapes}).stable(np.log(a)), x, rtol=1e-5, atol=0):
        raise InputError(
            f"The {curve.name} curve has no stable unfished equilibrium with steepness {h}. "
            "Choose a higher steepness or another shape."
        )
    return a, x
