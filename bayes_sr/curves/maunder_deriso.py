"""The forms of the spatial-extent curve in Maunder and Deriso (2013).

All of them are the `smooth_hockey_stick`. Each function that names a form returns its `alpha` and `k`,
ready for `from_parameters("maunder_deriso", **form)`.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import complete_shapes, from_steepness, positive, to_steepness
from bayes_sr.errors import InputError

__all__ = [
    "approximate",
    "approximation_error",
    "closest_beverton_holt",
    "exact",
    "mechanistic",
    "msy",
    "occupancy",
    "thompson",
]

_CURVE = "smooth_hockey_stick"


def occupancy(spawners: ArrayLike, K: ArrayLike, m: ArrayLike = 1.0) -> Array:
    """The expected number of K habitat units in use when spawners settle at random in groups of m.

    This is the series of their Table 1 in closed form, K (1 - (1 - 1/K)^(S/m)). Their equation 1
    approximates it for large K.

    Parameters
    ----------
    spawners
        The number of spawners, S.
    K
        The number of habitat units, at least 1.
    m
        The number of spawners in a group.

    Returns
    -------
    The expected number of units in use, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> print(bsr.maunder_deriso.occupancy([1, 2, 3], K=10).round(2).tolist())
    [1.0, 1.9, 2.71]
    """
    units = positive("K", K)
    if (units < 1).any() or not (np.asarray(spawners) >= 0).all():
        raise InputError("`K` must be at least 1 habitat unit, and `spawners` cannot be negative.")
    return units * (1 - (1 - 1 / units) ** (np.asarray(spawners) / positive("m", m)))


def mechanistic(alpha: ArrayLike, K: ArrayLike, m: ArrayLike = 1.0) -> dict[str, Array]:
    """Equation 2, the curve in terms of habitat: R = alpha K (1 - exp(-S / (m K))).

    Data can tell only the slope alpha/m and the plateau alpha K, never all three.

    Parameters
    ----------
    alpha
        The paper's alpha: recruits per habitat unit in use.
    K
        The number of habitat units.
    m
        The number of spawners in a group.

    Returns
    -------
    A dict of our `alpha`, the slope at the origin, and `k`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> form = bsr.maunder_deriso.mechanistic(alpha=10, K=50, m=2)
    >>> print(form["alpha"], form["k"])
    5.0 100.0
    """
    group = positive("m", m)
    return {"alpha": (positive("alpha", alpha) / group)[()], "k": (group * positive("K", K))[()]}


def exact(steepness: ArrayLike, r0: ArrayLike, s0: ArrayLike) -> dict[str, Array]:
    """Equations 3 to 5: the curve through (S0, R0) and (0.2 S0, h R0).

    Parameters
    ----------
    steepness
        h = R(0.2 S0) / R0, above 0.2 and at most 1.
    r0, s0
        Unfished recruitment and unfished spawners.

    Returns
    -------
    A dict of `alpha` and `k`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> form = bsr.maunder_deriso.exact(0.75, r0=100, s0=200)
    >>> print("{alpha:.2f}, {k:.1f}".format(**form))
    3.46, 28.9
    """
    return from_steepness(_CURVE, steepness=steepness, r0=r0, s0=s0)


def thompson(steepness: ArrayLike, r_max: ArrayLike, s0: ArrayLike) -> dict[str, Array]:
    """Appendix A: the curve whose steepness is R(0.2 S0) over the plateau, not over R0.

    Parameters
    ----------
    steepness
        R(0.2 S0) / r_max, above 0 and below 1.
    r_max
        The plateau of recruitment.
    s0
        Unfished spawners.

    Returns
    -------
    A dict of `alpha` and `k`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> form = bsr.maunder_deriso.thompson(0.5, r_max=100, s0=200)
    >>> print("{alpha:.2f}, {k:.1f}".format(**form))
    1.73, 57.7
    """
    h = positive("steepness", steepness)
    if (h >= 1).any():
        raise InputError(f"`steepness` must be below 1 for this curve; got {steepness!r}.")
    k = positive("s0", s0) / (-5 * np.log1p(-h))
    return {"alpha": (positive("r_max", r_max) / k)[()], "k": k[()]}


def approximate(steepness: ArrayLike, r0: ArrayLike, s0: ArrayLike) -> dict[str, Array]:
    """Equation 6, which takes R0 for the plateau. So R(S0)/R0 is 1 - (1 - h)^5, not 1.

    Parameters
    ----------
    steepness
        h = R(0.2 S0) / R0, above 0.2 and below 1.
    r0, s0
        Unfished recruitment and unfished spawners.

    Returns
    -------
    A dict of `alpha` and `k`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> form = bsr.maunder_deriso.approximate(0.75, r0=100, s0=200)
    >>> print("{alpha:.2f}, {k:.1f}".format(**form))
    3.47, 28.9
    >>> curve = bsr.from_parameters("maunder_deriso", **form)
    """
    if (positive("steepness", steepness) <= 0.2).any():
        raise InputError(f"`steepness` must be above 0.2; got {steepness!r}.")
    return thompson(steepness, positive("r0", r0), s0)


def approximation_error(steepness: ArrayLike, depletion: ArrayLike = 1.0) -> Array:
    """Appendix B: the relative error in recruitment of equation 6, against the exact form.

    Parameters
    ----------
    steepness
        h = R(0.2 S0) / R0, above 0.2 and below 1.
    depletion
        The spawners at which to compare the two, as S / S0.

    Returns
    -------
    Approximate over exact recruitment, less 1, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> print(f"{bsr.maunder_deriso.approximation_error(0.5):.1%}")
    -3.1%
    """
    curve = get_curve(_CURVE)
    spawners = positive("depletion", depletion)
    near = curve.log_recruits(spawners, approximate(steepness, 1.0, 1.0))
    return np.expm1(near - curve.log_recruits(spawners, exact(steepness, 1.0, 1.0)))


def msy(steepness: ArrayLike, r0: ArrayLike, s0: ArrayLike) -> dict[str, Array]:
    """Appendix C: MSY under equation 6, for a stock that spawns once.

    Parameters
    ----------
    steepness
        h = R(0.2 S0) / R0, above 0.2 and below 1.
    r0, s0
        Unfished recruitment and unfished spawners. Each recruit gives a return of s0 / r0.

    Returns
    -------
    A dict of `s_msy`, `msy`, in the units of spawners, and the harvest rate `u_msy`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> points = bsr.maunder_deriso.msy(0.75, r0=100, s0=200)
    >>> print("{s_msy:.1f}, {msy:.1f}, {u_msy:.2f}".format(**points))
    55.9, 115.3, 0.67
    """
    form = approximate(steepness, r0, s0)
    spr0 = np.divide(s0, r0)
    spawners = form["k"] * np.log(form["alpha"] * spr0)
    returns = spr0 * get_curve(_CURVE).recruits(spawners, form)
    return {"s_msy": spawners, "msy": returns - spawners, "u_msy": 1 - spawners / returns}


def closest_beverton_holt(
    curve: str | Curve, *, s0: float, spr0: float, points: int = 200, **parameters: float
) -> dict[str, float]:
    """The Beverton-Holt curve nearest to any curve, by least squares on log recruitment.

    Parameters
    ----------
    curve
        The curve to imitate: a name, or a `Curve`.
    s0
        The highest spawners at which the two are compared.
    spr0
        Unfished spawners per recruit, for the steepness of the result.
    points
        The number of evenly spaced spawner values up to `s0`. The paper has 200 steps of 1.
    **parameters
        The `alpha`, `k` and any shapes of `curve`.

    Returns
    -------
    A dict of the Beverton-Holt `alpha` and `k`, and the `steepness`, `r0` and `s0` that they imply.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> form = bsr.maunder_deriso.approximate(0.75, r0=100, s0=200)
    >>> nearest = bsr.maunder_deriso.closest_beverton_holt("maunder_deriso", s0=200, spr0=2, **form)
    >>> round(nearest["steepness"], 2)
    0.67
    """
    given = get_curve(curve)
    beverton_holt = get_curve("beverton_holt")
    scale = {name: positive(name, parameters.pop(name, None)) for name in ("alpha", "k")}
    spawners = positive("s0", s0) * np.arange(1, points + 1) / points
    target = given.log_recruits(spawners, scale | complete_shapes(given, parameters))

    def misfit(logs: Array) -> Array:
        return beverton_holt.log_recruits(spawners, {"alpha": np.exp(logs[0]), "k": np.exp(logs[1])}) - target

    start = np.log([scale["alpha"], scale["k"]])
    alpha, k = np.exp(least_squares(misfit, start, xtol=1e-14, ftol=1e-14).x)
    found = {"alpha": alpha, "k": k} | to_steepness(beverton_holt, alpha=alpha, k=k, spr0=spr0)
    return {name: float(value) for name, value in found.items()}
