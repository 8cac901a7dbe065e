"""`from_parameters`: a curve from a paper or another tool."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import complete_shapes, from_steepness, positive
from bayes_sr.curves.support import CORRELATION, Support
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import UNCHECKED, Finding, Kind, about
from bayes_sr.messages import announce
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import get_errors
from bayes_sr.results.given import GivenParameters

_STEEPNESS = ("steepness", "spr0", "r0", "s0")
_OF_DRAWS = {"chain", "draw", "sample"}
BARE_DRAWS = Kind(
    "bare_draws", "Draws without their model", reach=1,
    meaning="These draws come without their model. If it has a regime, drift or any other term, alpha is a "
    "blend of the years, and not today's.",
    remedy="If the model came from one of our builders, give it and its draws to from_pymc.",
)  # fmt: skip


def from_parameters(
    curve: str | Curve, *, stock: str = "stock", errors: str = "lognormal", **parameters: ArrayLike
) -> GivenParameters:
    """Numbers or arrays of draws, usable wherever a fit is.

    They are taken as they are. For the draws of one of our PyMC models, use `from_pymc`.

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
    _refuse_several_stocks(parameters)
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
    findings = about(str(stock), curve.name, _about_draws(parameters, shape))
    announce(finding for finding in findings if finding.severity == "caution")
    return GivenParameters(Draws(curve, values, error_model), str(stock), chains, spr0, findings=findings)


def _dimensions(given: ArrayLike) -> dict[str, int]:
    """Those of an xarray array, with their sizes. A plain array has none."""
    return dict(getattr(given, "sizes", {}))


def _refuse_several_stocks(parameters: Mapping[str, ArrayLike]) -> None:
    for name, given in parameters.items():
        sizes = _dimensions(given)
        are_draws = bool(sizes.keys() & _OF_DRAWS)
        for dimension, size in sizes.items():
            if size > 1 and dimension not in _OF_DRAWS and (are_draws or dimension == "stock"):
                raise InputError(
                    f"`{name}` has draws for each {dimension}, which would be run together as one stock's. "
                    f"Choose one with .sel({dimension}=...), or give the model and its draws to from_pymc."
                )


def _about_draws(parameters: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> Iterator[Finding]:
    if len(shape) > 2:
        yield BARE_DRAWS.finding(
            f"The parameters have {len(shape)} axes, which are all taken as draws of one stock.",
            fix="If one runs over stocks, give each stock by itself, or use from_pymc.",
        )
    elif any(_dimensions(given).keys() & _OF_DRAWS for given in parameters.values()):
        yield BARE_DRAWS.finding()
    if np.prod(shape) > 1:
        yield UNCHECKED.finding("The draws were given, and were not checked.")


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
