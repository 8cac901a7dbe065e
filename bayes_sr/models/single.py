"""The PyMC model for one stock."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.data.formats.opening import Source
from bayes_sr.models.likelihood import observe
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem, effect_name, settled
from bayes_sr.models.specify import specify


def build_model(
    data: Source,
    curve: str | Curve = "beverton_holt",
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    covariates: str | Sequence[str] | None = None,
    regime: int | None = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
) -> pm.Model:
    """The plain PyMC model that `fit` samples, in the data's own units, for you to extend.

    It has the variables alpha, k and sigma, any shapes, rho, nu and covariate effects, and observes
    `log_recruits`.
    """
    problem = specify(
        data, curve, stock=stock, priors=priors, errors=errors, ar1=ar1,
        covariates=covariates, regime=regime, exclude_years=exclude_years, spr0=spr0,
    )  # fmt: skip
    return assemble(problem, model_data(problem), labelled=True)


def structure(problem: Problem) -> Hashable:
    """What two problems must share to use one compiled model."""
    layout = tuple((n, p.fixed, p.support.low, p.support.high) for n, p in problem.priors.items())
    in_spawners = tuple(shape.spawner_units for shape in problem.curve.shapes.values())
    return problem.curve.formula.signature, in_spawners, problem.errors.name, layout


def model_data(problem: Problem, units: Mapping[str, float] | None = None) -> dict[str, Array]:
    """The model's data containers. In `units`, they are the same whatever units the user had."""
    size = dict(units or {})
    tidy = settled if size else np.asarray
    settings: list[ArrayLike] = []
    for name, prior in problem.priors.items():
        scaled = prior.times(1 / size.get(name, 1.0))
        if prior.fixed:
            settings += [float(f"{scaled.low:.11e}") if size else scaled.low, 0.0]
        else:
            settings += [tidy(scaled.mean), float(f"{scaled.sd:.8e}") if size else scaled.sd]
    values = {
        "spawners": np.exp(tidy(np.log(problem.spawners / size["spawners"]))) if size else problem.spawners,
        "observed_log_recruits": tidy(problem.log_recruits - np.log(size.get("recruits", 1.0))),
        "prior_settings": np.array(settings, dtype=float),
    }
    if problem.ar1:
        values |= {"gap": problem.gaps, "previous": np.maximum(np.arange(len(problem.years)) - 1.0, 0)}
    for column, name in enumerate(problem.centres):
        values[f"covariate_{column}"] = tidy(problem.covariates[:, column] * size.get(effect_name(name), 1.0))
    return values


def assemble(problem: Problem, values: Mapping[str, Array], labelled: bool = False) -> pm.Model:
    """Build the model. Every number enters as data, so that a compiled copy serves any stock.

    Where alpha is free the sampler moves `level`, the mean log curve over the observed spawners, which
    the data always pin down. It is log alpha plus a function of the other parameters, so shifting
    alpha's prior by that function gives the same model with a far easier posterior.
    """
    curve, priors = problem.curve, problem.priors
    dims = "year" if labelled else None
    with pm.Model(coords={"year": problem.years} if labelled else None) as model:
        data = {
            name: pm.Data(name, value, dims=dims if name != "prior_settings" else None)
            for name, value in values.items()
        }
        settings = data["prior_settings"]
        setting = {name: (settings[2 * i], settings[2 * i + 1]) for i, name in enumerate(priors)}
        named = {}
        for name in _sampling_order(problem):
            support = priors[name].support
            if name == "alpha":
                continue
            if priors[name].fixed:
                value = setting[name][0]
            else:
                value = support.inverse(pm.Normal(f"{support.link_name}_{name}", *setting[name]), pt)
            named[name] = pm.Deterministic(name, value)

        unit_slope = pt.log(named["k"]) + curve.formula(
            data["spawners"] / named["k"], **curve.formula_shapes(named)
        )
        if priors["alpha"].fixed:
            log_alpha = pt.log(setting["alpha"][0])
        else:
            offset = unit_slope.sum() / unit_slope.shape[0]
            log_alpha = pm.Normal("level", setting["alpha"][0] + offset, setting["alpha"][1]) - offset
        pm.Deterministic("alpha", pt.exp(log_alpha))

        predicted = log_alpha + unit_slope
        for column, name in enumerate(problem.centres):
            predicted = predicted + named[effect_name(name)] * data[f"covariate_{column}"]
        observe(
            problem.errors,
            predicted,
            data["observed_log_recruits"],
            named,
            data.get("gap"),
            data.get("previous"),
            dims,
        )
    return model


def _sampling_order(problem: Problem) -> list[str]:
    return [name for name in problem.priors if name != "alpha"] + ["alpha"]


def starting_box(problem: Problem, units: Mapping[str, float]) -> tuple[Array, Array]:
    """Limits for the chains' starting points, in `units` and in the order of the model's free variables.

    Starts for k spread over the observed spawners, so that chains disagree if the posterior has several
    peaks.
    """
    ends = []
    for name in _sampling_order(problem):
        prior = problem.priors[name].times(1 / units.get(name, 1.0))
        if prior.fixed:
            continue
        if name == "alpha":
            ends.append([-0.3, 0.3])
        elif name == "k":
            seen = np.log(problem.spawners / units["k"])
            plausible = prior.mean - 2 * prior.sd, prior.mean + 2 * prior.sd
            ends.append(np.clip([seen.min() - 0.5, seen.max() + 0.5], *plausible).tolist())
        else:
            ends.append([prior.mean - prior.sd / 2, prior.mean + prior.sd / 2])
    low, high = np.round(ends, 6).T
    return low, high
