"""Priors as the user gives them: for one curve or for all, and on steepness in place of alpha."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.geometry import Geometry
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import is_constant, unfished_state
from bayes_sr.curves.support import POSITIVE
from bayes_sr.errors import InputError
from bayes_sr.findings import NO_EFFECT, Finding, Kind, no_effect
from bayes_sr.models.priors import Prior, PriorLike, PriorsLike, is_one_number, override, parse_prior
from bayes_sr.models.tabulating import Density
from bayes_sr.words import listing, number, together_with

STEEPNESSES = ("steepness", "mean_steepness")
SLOPES = ("alpha", *STEEPNESSES, "alpha_spr0")
"""The ways to give a prior on the slope at the origin."""
TRUNCATED_PRIOR = Kind("truncated_prior", severity="note", on_screen=True)
FIXED_K = Kind("fixed_k", "A fixed k", reach=0.7)


def _split(name: str, curves: Sequence[Curve]) -> tuple[str | None, str]:
    """`hockey_stick.k` as the curve's name and the parameter's. A plain name has no curve."""
    curve, dot, parameter = str(name).rpartition(".")
    if not dot:
        return None, name
    if curve not in [own.name for own in curves]:
        curve = get_curve(curve).name
    return curve, parameter


def priors_for(curve: Curve, given: PriorsLike, curves: Sequence[Curve] = ()) -> dict[str, PriorLike]:
    """Those that fall on this curve, by parameter. `curves` are all that share `given`.

    A prior that names the curve replaces one for all curves. A shape's goes only to curves that have it.
    """
    other_shapes = {shape for other in curves for shape in other.shapes} - set(curve.shapes)
    for_all = {}
    for_this = {}
    for name, value in given.items():
        named_curve, parameter = _split(name, [curve, *curves])
        if named_curve == curve.name:
            for_this[parameter] = value
        elif named_curve is None and parameter not in other_shapes:
            for_all[parameter] = value
    if for_this.keys() & SLOPES:
        for_all = {name: value for name, value in for_all.items() if name not in SLOPES}
    return for_all | for_this


def priors_naming(curve: Curve, given: PriorsLike, curves: Sequence[Curve]) -> dict[str, PriorLike]:
    """Only those that name this curve, as they were given."""
    return {name: value for name, value in given.items() if _split(name, curves)[0] == curve.name}


def sharing_findings(given: PriorsLike, curves: Sequence[Curve]) -> list[Finding]:
    """Cautions about priors that reach no curve, or more curves than was probably meant."""
    findings = []
    fitted = [curve.name for curve in curves]
    for name in given:
        named_curve, _ = _split(name, curves)
        if named_curve == "hockey_stick" and named_curve not in fitted:
            meaning = (
                f"`{name}` has no effect on the curves fitted here, but only on a B_lim from a breakpoint."
            )
            findings.append(NO_EFFECT.finding(meaning, fix="Unless it is for that, leave it out."))
        elif named_curve is not None and named_curve not in fitted:
            findings.append(no_effect(name, f"{named_curve} is not fitted here", "Leave that prior out."))

    if "k" in given and is_one_number(given["k"]):
        with_own_k = {curve for curve, parameter in (_split(n, curves) for n in given) if parameter == "k"}
        fixed = [curve for curve in curves if curve.name not in with_own_k]
        if len(fixed) > 1:
            example = next((curve for curve in fixed if curve.breakpoint), fixed[0]).name
            meaning = (
                f"`k` is fixed for {together_with(curve.name for curve in fixed)}, but it means something "
                "else in each curve. A curve that the value does not suit loses its weight."
            )
            fix = f"To fix it for one curve, give the prior as {example}.k."
            findings.append(FIXED_K.finding(meaning, fix=fix))
    return findings


def truncations(priors: Mapping[str, Prior]) -> Iterator[Finding]:
    for name, prior in priors.items():
        if prior.shape and prior.shape.cut_off:
            yield TRUNCATED_PRIOR.finding(
                f"The prior on {name} is cut off where the parameter cannot be, which leaves out "
                f"{number(100 * prior.shape.cut_off, 2)}% of it.",
                value=prior.shape.cut_off,
            )


def resolve(
    curve: Curve, defaults: Mapping[str, Prior], given: PriorsLike, spr0: float | None
) -> dict[str, Prior]:
    """Every parameter's prior: the user's, by parameter, in place of the defaults."""
    slopes = [name for name in SLOPES if name in given]
    if len(slopes) > 1:
        raise InputError(f"Priors on {' and '.join(slopes)} say the same thing twice. Keep one.")
    if "rho" in given and "rho" not in defaults:
        raise InputError("A prior on 'rho' needs AR(1) residuals. Add <ar1=True>.")
    if "drift" in given and "drift" not in defaults:
        raise InputError("A prior on 'drift' needs drifting productivity. Fit with <drift=True>.")
    if slopes in ([], ["alpha"]):
        return override(defaults, given)

    (name,) = slopes
    if spr0 is None:
        raise InputError(
            f"A prior on {name} needs the stock's unfished spawners per recruit. "
            "Give <spr0=>, or a life history."
        )
    priors = override(defaults, {other: value for other, value in given.items() if other != name})
    alpha_spr0 = parse_prior(name, given[name], POSITIVE)
    if name in STEEPNESSES:
        alpha_spr0 = _from_steepness(curve, alpha_spr0, priors, isinstance(given[name], Prior))
    return priors | {"alpha": alpha_spr0.times(1 / spr0)}


def _from_steepness(curve: Curve, steepness: Prior, priors: Mapping[str, Prior], exactly: bool) -> Prior:
    """The prior on alpha * SPR0 whose ends give those of the steepness, or that gives it `exactly`."""
    if estimated := [shape for shape in curve.shapes if not priors[shape].fixed]:
        raise InputError(
            f"A prior on steepness with an estimated shape ({listing(estimated)}) is not supported. "
            "Fix the shape with a number, or put the prior on alpha."
        )
    shapes = {shape: priors[shape].low for shape in curve.shapes}
    if exactly:
        return _giving_steepness(curve, steepness.density, shapes)
    (low, high), _ = unfished_state(curve, [steepness.low, steepness.high], shapes)
    if is_constant(np.log(high)):
        raise InputError(
            f"A fitted {curve.name} curve cannot have steepness 1, where alpha is infinite. End the prior "
            "below 1, such as at 0.99. For constant recruitment, use from_parameters."
        )
    return replace(steepness, low=float(low), high=float(high))


def _giving_steepness(curve: Curve, steepness: Density, shapes: Mapping[str, float]) -> Prior:
    """By a change of variable. A steepness that the curve cannot have is cut off."""
    unfished_state(curve, np.median(steepness.typical), shapes)  # Refuses a curve that cannot have it.
    geometry = Geometry.of(curve, {"k": 1.0, **shapes})
    log_a = geometry.log_a_crash + np.geomspace(1e-6, 20, 4000)
    h = geometry.steepness(log_a)
    rising = np.r_[True, h[1:] > np.maximum.accumulate(h)[:-1] + 1e-12]
    log_a = log_a[rising]
    h = h[rising]

    def log_density(a: Array) -> Array:
        below, at, above = (geometry.steepness(np.log(a) + step) for step in (-1e-4, 0, 1e-4))
        return steepness.log_density(at) + np.log((above - below) / 2e-4 / a)

    def a_at(values: Array | list[float]) -> Array:
        return np.exp(np.interp(values, h, log_a, left=-np.inf, right=np.inf))

    low, high = a_at(np.clip([steepness.low, steepness.high], h[0], h[-1]))
    family = f"from a steepness that is {steepness.family}"
    return Prior.following(
        "steepness", Density(family, log_density, low, high, a_at(steepness.typical)), POSITIVE
    )
