"""Parameters that come from elsewhere: a paper, another tool, or a PyMC model of the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import complete_shapes, from_steepness, is_constant, positive
from bayes_sr.curves.support import CORRELATION, Support
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check, Finding
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import get_errors
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.records import Decoder, parts_json
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.migrations import Json

_STEEPNESS = ("steepness", "spr0", "r0", "s0")


@dataclass(frozen=True, eq=False, repr=False)
class GivenParameters(Estimate):
    """Made by `from_parameters`."""

    draws: Draws
    name: str
    chains: int = 1
    spr0: float | None = None
    """That for which a steepness was given."""

    @property
    def parts(self) -> Sequence[Draws]:
        return (self.draws,)

    @property
    def stock(self) -> str:
        return self.name

    @property
    def shape(self) -> tuple[int, int]:
        return self.chains, len(self.draws) // self.chains

    @property
    def title(self) -> str:
        return f"Given parameters of {self.curve} for {self.stock}"

    def check(self) -> Check:
        alpha = self.draws.values["alpha"]
        if self.spr0 is None or not is_constant(np.log(alpha * self.spr0)).any():
            return Check()
        text = "A steepness of 1 means constant recruitment: alpha stands for infinity, and k for 0."
        return Check((Finding("constant_recruitment", "note", text, stock=self.stock, curve=self.curve),))

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = parts_json(self.stock, self.parts)
        return settings | {"kind": "given", "chains": self.chains, "spr0": self.spr0}, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "GivenParameters":
        return cls(next(decoder.parts(saved)), saved["stock"], saved["chains"], saved.get("spr0"))


def from_parameters(
    curve: str | Curve, *, stock: str = "stock", errors: str = "lognormal", **parameters: ArrayLike
) -> GivenParameters:
    """Numbers or arrays of draws, usable wherever a fit is.

    Give `alpha` and `k`; or one of them with `r_max` or one of the curve's paper names; or `steepness`
    with two of `spr0`, `r0` and `s0`. Add any shapes, and `sigma` and `rho` if they are needed.
    Arrays broadcast together, and two axes are read as (chain, draw).
    """
    curve, error_model = get_curve(curve), get_errors(errors, ar1="rho" in parameters)
    noise = {"sigma": Support(closed=True), "rho": CORRELATION}
    noise |= {name: prior.support for name, prior in error_model.extra.items()}
    valid = ["alpha", "k", *curve.shapes, *noise, "r_max", *curve.paper_names, *_STEEPNESS]
    for name in parameters:
        if name not in valid:
            raise unknown(f"parameter of {curve.name}", name, valid)
    try:
        arrays = np.broadcast_arrays(*[np.asarray(value, dtype=float) for value in parameters.values()])
    except (TypeError, ValueError) as error:
        raise InputError(f"Parameters must be numbers, or arrays of matching length ({error}).") from error
    if arrays and not arrays[0].size:
        raise InputError("The parameters are empty arrays. Give at least one value.")
    given = {name: values.flatten() for name, values in zip(parameters, arrays, strict=True)}

    extras = {name: given.pop(name) for name in noise if name in given}
    for name, support in noise.items():
        missing = name in error_model.extra and name not in extras
        if missing or not support.holds(extras.get(name, [])):
            raise InputError(f"`{name}` must be {support}; got {parameters.get(name)!r}.")
    shapes = complete_shapes(curve, {name: given.pop(name) for name in curve.shapes if name in given})
    values = _scale(curve, {name: positive(name, v) for name, v in given.items()}, shapes) | shapes | extras
    values = {name: np.broadcast_to(v, arrays[0].size).copy() for name, v in values.items()}
    chains = arrays[0].shape[0] if arrays[0].ndim == 2 else 1
    spr0 = (
        float(np.median(given["spr0"] if "spr0" in given else given["s0"] / given["r0"]))
        if "steepness" in given
        else None
    )
    return GivenParameters(Draws(curve, values, error_model), str(stock), chains, spr0)


def _scale(curve: Curve, given: dict[str, Array], shapes: dict[str, Array]) -> dict[str, Array]:
    """alpha and k, from whichever two quantities were given."""
    if set(given) == {"alpha", "k"}:
        return {"alpha": given["alpha"], "k": given["k"]}
    if "steepness" in given and set(given) <= set(_STEEPNESS):
        return from_steepness(curve, **given, **shapes)
    problem = InputError(
        f"{', '.join(given) or 'Nothing'} cannot fix the {curve.name} curve. Give alpha and k, or "
        "one of them "
        f"with one of {', '.join(['r_max', *curve.paper_names])}, or steepness with two of spr0, r0 and s0."
    )
    if len(given) != 2 or set(given) & set(_STEEPNESS):
        raise problem

    def logs(log_alpha: Array, log_k: Array) -> Array:
        alpha, k, _ = np.broadcast_arrays(np.exp(log_alpha), np.exp(log_k), *list(given.values())[:1])
        found = Draws(curve, {"alpha": alpha, "k": k, **shapes}).quantities()
        return np.log(np.stack([found[name] for name in given], axis=-1))

    # The published names are products of powers of alpha and k, so on logs this is a linear system.
    # A second pass settles those that also depend on k through a shape.
    wanted, solved = np.log(np.stack(list(given.values()), axis=-1)), np.zeros((1, 2))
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
    raise problem
