"""The PyMC model of one stock, by brood year or by run year: the curve, and the sum of its terms."""

from collections.abc import Hashable, Mapping

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.error_models import by_year
from bayes_sr.models.for_users import EXPECTED, Extra, add_extra, opened, remembered
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.problem import Problem
from bayes_sr.models.tensors import rounded
from bayes_sr.models.terms.residuals import Recruitment
from bayes_sr.models.warp import warped_normal


def assemble(problem: Problem, values: Mapping[str, Array], warped_k: bool = False) -> "pm.Model":
    """The model that we sample, on the data containers `values`, from `containers`.

    warped_k: reach k through a map, whose containers are among `values`. See `warp`.
    """
    spec = problem.spec
    with opened(spec.observation.coords(problem.stock) or None, for_user=False) as pymc_model:
        model = with_parameters(problem, add_containers(problem, values), False, warped_k)
        spawners, log_recruits = spec.observation.add_true_values(model)
        log_curve = model.log_curve(spawners)
        recruitment = Recruitment(
            log_curve, effects_in(model, problem), log_recruits, spec.observation.sees_recruits
        )
        model.name("alpha", pt.exp(spec.residuals.add_likelihood(model, recruitment)))
    return pymc_model


def assemble_for_user(problem: Problem, extra: Extra) -> "pm.Model":
    """The same posterior, in the data's own units, and written so that PyMC can simulate from it."""
    spec = problem.spec
    with opened({"year": problem.years}, for_user=True) as pymc_model:
        data = {}
        for name, value in containers(problem, generative=True).items():
            # PyMC draws a variable afresh whenever a container that its prior rests on is set.
            data[name] = pt.constant(value) if name == "prior_settings" else pm.Data(name, value, dims="year")
        model = with_parameters(problem, data, generative=True)
        spawners, log_recruits = spec.observation.add_true_values(model)
        terms = [*effects_in(model, problem), *add_extra(extra, problem.stock.rows, "year")]
        expected = sum(terms, add_named_alpha(model) + model.log_curve(spawners))
        spec.residuals.observe(model, pm.Deterministic(EXPECTED, expected, dims="year"), log_recruits)
    return remembered(pymc_model, problem)


def add_containers(problem: Problem, values: Mapping[str, Array]) -> dict[str, Tensor]:
    suffix = problem.spec.observation.container_suffix
    return {name: pm.Data(name + suffix, value) for name, value in values.items()}


def with_parameters(
    problem: Problem, data: Mapping[str, Tensor], generative: bool, warped_k: bool = False
) -> OpenModel:
    """Add every parameter but alpha to the open model."""
    model = OpenModel(problem.stock, problem.curve, problem.errors, problem.priors, data, generative)
    for name in sampling_order(problem, generative):
        if name != "alpha":
            model.name(name, _add_parameter(model, problem, name, warped_k))
    return model


def add_named_alpha(model: OpenModel) -> Tensor:
    """Add alpha to a user's model. The log that is returned follows from it, so `pm.do` can set it."""
    log_alpha = model.add_level(model.log_curve(pt.constant(model.stock.spawners), model.unnamed))
    return pt.log(model.name("alpha", pt.exp(log_alpha)))


def effects_in(model: OpenModel, problem: Problem) -> list[Tensor]:
    """What is added to the log curve."""
    effects = [
        model.parameters[effect.parameter] * model.data[f"covariate_{position}"]
        for position, effect in enumerate(problem.spec.effects)
    ]
    if problem.spec.corrects_bias:
        effects.append(-(model.parameters["sigma"] ** 2) / 2)
    return effects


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
