"""`from_parameters`: a curve from a paper, another tool, or a PyMC model of the user's own."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import complete_shapes, from_steepness, positive
from bayes_sr.curves.support import CORRELATION, Support
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import get_errors
from bayes_sr.results.given import GivenParameters

_STEEPNESS = ("steepness", "spr0", "r0", "s0")


def from_parameters(
    curve: str | Curve, *, stock: str = "stock", errors: str = "lognormal", **parameters: ArrayLike
) -> GivenParameters:
    """Numbers or arrays of draws, usable wherever a fit is.

    Parameters
    ----------
    curve
        A curve's name, or a `Curve`.
    stock
        The name to show.
    errors
        "lognormal", "gamma" or "student_t". It says whether the curve is median or mean recruitment.
    **parameters
        `alpha` and `k`; or one of them with `r_max` or one of the curve's paper names; or `steepness` with
        two of `spr0`, `r0` and `s0`. Add any shapes, and `sigma` and `rho` if they are needed. Arrays
        broadcast together, and two axes are read as (chain, draw).

    Returns
    -------
    An estimate with those values and no data.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("hockey_stick", alpha=3, k=100)
    >>> curve.recruits([50, 200]).round().tolist()
    [[150.0, 300.0]]
    """
    curve = get_curve(curve)
    error_model = get_errors(errors, ar1="rho" in parameters)
    supports = {"sigma": Support(closed=True), "rho": CORRELATION}
    supports |= {name: prior.support for name, prior in error_model.extra.items()}
    valid = ["alpha", "k", *curve.shapes, *supports, "r_max", *curve.paper_names, *_STEEPNESS]
    for name in parameters:
        if name not in valid:
            raise unknown(f"parameter of {curve.name}", name, valid)
    given, shape = _flattened(parameters)

    scatter = {name: given.pop(name) for name in supports if name in given}
    for name, support in supports.items():
        missing = name in error_model.extra and name not in scatter
        if missing or not support.holds(scatter.get(name, [])):
            raise InputError(f"`{name}` must be {support}; got {parameters.get(name)!r}.")
    shapes = complete_shapes(curve, {name: given.pop(name) for name in curve.shapes if name in given})
    scale = _alpha_and_k(curve, {name: positive(name, values) for name, values in given.items()}, shapes)
    count = int(np.prod(shape))
    values = {name: np.broadcast_to(v, count).copy() for name, v in (scale | shapes | scatter).items()}

    spr0 = None
    if "steepness" in given:
        spr0 = float(np.median(given["spr0"] if "spr0" in given else given["s0"] / given["r0"]))
    chains = shape[0] if len(shape) == 2 else 1
    return GivenParameters(Draws(curve, values, error_model), str(stock), chains, spr0)


def _flattened(parameters: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], tuple[int, ...]]:
    """Flat arrays of one length, and the shape to which the parameters broadcast."""
    try:
        arrays = np.broadcast_arrays(*[np.asarray(value, dtype=float) for value in parameters.values()])
    except (TypeError, ValueError) as error:
        raise InputError(f"Parameters must be numbers, or arrays of matching length ({error}).") from error
    if arrays and not arrays[0].size:
        raise InputError("The parameters are empty arrays. Give at least one value.")
    flat = {name: values.flatten() for name, values in zip(parameters, arrays, strict=True)}
    return flat, arrays[0].shape if arrays else ()


def _alpha_and_k(curve: Curve, given: dict[str, Array], shapes: dict[str, Array]) -> dict[str, Array]:
    """alpha and k, from whichever two quantities were given."""
    if set(given) == {"alpha", "k"}:
        return {"alpha": given["alpha"], "k": given["k"]}
    if "steepness" in given and set(given) <= set(_STEEPNESS):
        return from_steepness(curve, **given, **shapes)
    refusal = InputError(
        f"{', '.join(given) or 'Nothing'} cannot fix the {curve.name} curve. Give alpha and k, or one of "
        f"them with one of {', '.join(['r_max', *curve.paper_names])}, or steepness with two of spr0, r0 "
        "and s0."
    )
    if len(given) != 2 or set(given) & set(_STEEPNESS):
        raise refusal

    def logs(log_alpha: Array, log_k: Array) -> Array:
        alpha, k, _ = np.broadcast_arrays(np.exp(log_alpha), np.exp(log_k), *list(given.values())[:1])
        found = Draws(curve, {"alpha": alpha, "k": k, **shapes}).quantities()
        return np.log(np.stack([found[name] for name in given], axis=-1))

    # The published names are products of powers of alpha and k, so on logs this is a linear system.
    # A second pass settles those that also depend on k through a shape.
    wanted = np.log(np.stack(list(given.values()), axis=-1))
    solved = np.zeros((1, 2))
    try:
        with np.errstate(all="ignore"):
            for _ in range(8):
                here = logs(*solved.T)
                slopes = np.stack([logs(*(solved + step).T) - here for step in np.eye(2)], axis=-1)
                solved = solved + np.linalg.solve(slopes, (wanted - here)[..., None])[..., 0]
                if (
                    np.allclose(logs(*solved.T), wanted, rtol=0, atol=1e-12)
                    and (abs(np.linalg.det(slopes)) > 1e-6).all()
                ):
                    return {"alpha": np.exp(solved[:, 0]), "k": np.exp(solved[:, 1])}
    except np.linalg.LinAlgError:
        pass
    raise refusal
