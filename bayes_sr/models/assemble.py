"""The PyMC model of one stock, by brood year or by run year: the curve, and the sum of its terms."""

from collections.abc import Hashable, Mapping

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.error_models import by_year
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.problem import Problem
from bayes_sr.models.tensors import rounded
from bayes_sr.models.terms.residuals import Recruitment
from bayes_sr.models.warp import warped_normal


def assemble(
    problem: Problem, values: Mapping[str, Array], generative: bool = False, warped_k: bool = False
) -> "pm.Model":
    """Build the model on the data containers `values`, from `containers`.

    generative: let PyMC simulate from it, as users expect of the model that they are given.
    warped_k: reach k through a map, whose containers are among `values`. See `warp`.
    """
    spec = problem.spec
    coords = spec.observation.coords(problem.stock)
    if generative:
        coords["year"] = problem.years
    with pm.Model(coords=coords or None) as pymc_model:
        data = _add_data(values, spec.observation.container_suffix, generative)
        model = OpenModel(problem.stock, spec.curve, spec.errors, problem.priors, data, generative)
        for name in sampling_order(problem, generative):
            if name != "alpha":
                model.parameters[name] = pm.Deterministic(
                    name, _add_parameter(model, problem, name, warped_k)
                )

        spawners, log_recruits = spec.observation.add_true_values(model)
        effects = [
            model.parameters[effect.parameter] * data[f"covariate_{position}"]
            for position, effect in enumerate(spec.effects)
        ]
        if spec.corrects_bias:
            effects.append(-(model.parameters["sigma"] ** 2) / 2)
        recruitment = Recruitment(
            model.log_curve(spawners), effects, log_recruits, spec.observation.sees_recruits
        )
        log_alpha = spec.residuals.add_likelihood(model, recruitment)
        pm.Deterministic("alpha", pt.exp(log_alpha))
    return pymc_model


def _add_data(values: Mapping[str, Array], suffix: str, generative: bool) -> dict[str, Tensor]:
    data = {}
    for name, value in values.items():
        if not generative:
            data[name] = pm.Data(name + suffix, value)
        elif name == "prior_settings":  # PyMC would draw from the priors afresh whenever a container was set.
            data[name] = pt.constant(value)
        else:
            data[name] = pm.Data(name + suffix, value, dims="year")
    return data


def _add_parameter(model: OpenModel, problem: Problem, name: str, warped_k: bool) -> Tensor:
    mean, sd = model.prior(name)
    prior = problem.priors[name]
    residuals = problem.spec.residuals
    if prior.fixed:
        return mean
    if name == "k" and warped_k:
        return pt.exp(warped_normal("z_k", mean, sd, model.data))
    if name == "sigma" and residuals.samples_innovation and not model.generative:
        # As rho nears 1 the data fix only the size of the yearly changes, so the sampler moves that.
        log_share = residuals.log_innovation_share(model)
        return pt.exp(model.add_linked(name, "log_innovation", log_share))
    return prior.support.inverse(model.add_linked(name, f"{prior.support.link_name}_{name}"), pt)


def sampling_order(problem: Problem, generative: bool = False) -> list[str]:
    """Each parameter comes after those from which the sampler measures it. Any states precede alpha."""
    last = ["alpha"]
    if problem.spec.residuals.samples_innovation and not generative:
        last = ["sigma", "alpha"]
    return [name for name in problem.priors if name not in last] + last


def containers(
    problem: Problem, units: Mapping[str, float] | None = None, generative: bool = False
) -> dict[str, Array]:
    """The model's data. In the problem's own `units`, they are the same whatever units the user had."""
    spec = problem.spec
    values = spec.observation.containers(problem.stock, units)
    values["prior_settings"] = _prior_settings(problem, units)
    values |= spec.residuals.containers(problem.stock, generative)
    for position, (name, effect) in enumerate(problem.effect_values.items()):
        values[f"covariate_{position}"] = effect if units is None else rounded(effect * units[name])
    return values


def _prior_settings(problem: Problem, units: Mapping[str, float] | None) -> Array:
    """Each prior's mean and SD in turn, or its fixed value and 0."""
    settings = []
    for name, prior in problem.priors.items():
        if units is None:
            settings += [prior.low, 0.0] if prior.fixed else [prior.mean, prior.sd]
            continue
        scaled = prior.times(1 / units.get(name, 1.0))
        if prior.fixed:
            settings += [float(f"{scaled.low:.11e}"), 0.0]
        else:
            settings += [float(rounded(scaled.mean)), float(f"{scaled.sd:.8e}")]
    return np.array(settings, dtype=float)


def structure(problem: Problem, warped_k: bool) -> Hashable:
    """What two problems must share to use one compiled model."""
    return (
        problem.curve.formula.signature,
        tuple(shape.spawner_units for shape in problem.curve.shapes.values()),
        problem.errors.name,
        problem.spec.corrects_bias,
        tuple((name, p.fixed, p.support.low, p.support.high, p.shape) for name, p in problem.priors.items()),
        tuple(term.structure(problem.stock) for term in problem.spec.terms),
        warped_k,
    )


def free_variables(problem: Problem, draws: Mapping[str, Array]) -> dict[str, Array]:
    """The values of the generative model's own free variables, at these draws of the parameters."""
    found = {}
    for name in problem.free:
        prior = problem.priors[name]
        if name == "alpha":
            with_unit_slope = by_year({**draws, "alpha": np.ones(1)})
            log_curve = problem.curve.log_recruits(problem.stock.spawners, with_unit_slope)
            found["level"] = prior.free(draws[name]) + log_curve.mean(axis=-1)
        else:
            found[f"{prior.support.link_name}_{name}"] = prior.free(draws[name])
    return found
