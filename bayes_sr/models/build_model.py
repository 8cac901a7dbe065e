"""The PyMC model for one stock."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.formula import Tensor
from bayes_sr.data.formats.opening import Source
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.inexact import SpawnersCV, log_sd
from bayes_sr.models.likelihood import observe, steered
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem, by_year, effect_name, settled
from bayes_sr.models.specify import Regimes, specify
from bayes_sr.models.warp import warped_normal
from bayes_sr.sampling.compiler.product import MatrixProduct


def build_model(
    data: Source,
    curve: str | Curve = "beverton_holt",
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
) -> pm.Model:
    """The plain PyMC model that `fit` samples, in the data's own units, for you to extend.

    It has the variables alpha, k and sigma, any shapes, rho, drift, nu and covariate effects, and observes
    `log_recruits`. A drifting walk is integrated out.
    """
    problem = specify(
        data, curve, stock=stock, priors=priors, errors=errors, ar1=ar1, drift=drift, spawners_cv=spawners_cv,
        covariates=covariates, regime=regime, exclude_years=exclude_years, spr0=spr0,
    )  # fmt: skip
    return assemble(problem, model_data(problem), public=True)


def structure(problem: Problem, containers: Iterable[str]) -> Hashable:
    """What two problems must share to use one compiled model."""
    layout = tuple((n, p.fixed, p.support.low, p.support.high) for n, p in problem.priors.items())
    in_spawners = tuple(shape.spawner_units for shape in problem.curve.shapes.values())
    return (
        problem.curve.formula.signature,
        in_spawners,
        problem.errors.name,
        layout,
        tuple(containers),
        problem.inexact and len(problem.years),
    )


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
    if problem.ar1 and (size or problem.runs is not None):
        # There are few different gaps, so their powers and logs are taken once each.
        gaps, which, counts = np.unique(problem.gaps, return_inverse=True, return_counts=True)
        values |= {"gap": gaps, "which_gap": 1.0 * which, "gap_counts": 1.0 * counts}
    if problem.inexact:
        values["spawners_sd"] = tidy(log_sd(problem.data["spawners_cv"].to_numpy(float)))
    if problem.walk and size:
        sizes, directions = problem.walk.spectrum
        values |= {"turn": directions.T.ravel(), "turn_back": directions.ravel()}
        values |= {"walk_sizes": sizes, "turned_ones": directions.sum(axis=0)}
    for column, name in enumerate(problem.centres):
        values[f"covariate_{column}"] = tidy(problem.covariates[:, column] * size.get(effect_name(name), 1.0))
    return values


def assemble(problem: Problem, values: Mapping[str, Array], public: bool = False) -> pm.Model:
    """Build the model. Every number enters as data, so that a compiled copy serves any stock.

    Where alpha is free the sampler moves `level`, the mean log curve over the observed spawners, which
    the data always pin down. It is log alpha plus a function of the other parameters, so shifting
    alpha's prior by that function gives the same model with a far easier posterior.

    Under AR(1), as rho nears 1 the data fix neither the level nor sigma, but only the yearly changes. So
    there the sampler moves the SD of those, and alpha's distance from its best value given the rest.
    It moves that distance under drift too.

    public: the model for users. It is generative, and its priors rest on no data container, since PyMC
        would draw them afresh whenever one was set.
    """
    dims = "year" if public else None
    with pm.Model(coords={"year": problem.years} if public or problem.inexact else None) as model:
        data = {
            name: pt.constant(value)
            if public and name == "prior_settings"
            else pm.Data(name, value, dims=dims)
            for name, value in values.items()
        }
        named = add_parameters(problem, data, public)
        spawners = _true_spawners(named, data, public) if problem.inexact else data["spawners"]
        level_at = pt.constant(values["spawners"]) if public else None
        add_recruitment(problem, data, named, spawners, data["observed_log_recruits"], level_at)
    return model


def _setting(problem: Problem, data: Mapping[str, Tensor], name: str) -> tuple[Tensor, Tensor]:
    """A prior's mean and SD; or its one value, and 0."""
    place = 2 * list(problem.priors).index(name)
    return data["prior_settings"][place], data["prior_settings"][place + 1]


def add_parameters(problem: Problem, data: Mapping[str, Tensor], public: bool = False) -> dict[str, Tensor]:
    """Add every parameter but alpha to the open model."""
    named, steer = dict[str, Tensor](), problem.ar1 and not public
    for name in _sampling_order(problem, steer)[:-1]:
        (mean, sd), prior = _setting(problem, data, name), problem.priors[name]
        if prior.fixed:
            value = mean
        elif name == "k" and "warp_steps" in data:
            value = pt.exp(warped_normal("z_k", mean, sd, data))
        elif steer and name == "sigma":
            narrowing = _log_narrowing(named["rho"], data) / data["gap_counts"].sum()
            value = pt.exp(pm.Normal("log_innovation", mean + narrowing, sd) - narrowing)
        else:
            value = prior.support.inverse(pm.Normal(f"{prior.support.link_name}_{name}", mean, sd), pt)
        named[name] = pm.Deterministic(name, value)
    return named


def _true_spawners(named: Mapping[str, Tensor], data: Mapping[str, Tensor], public: bool) -> Tensor:
    population = pt.log(named["mean_spawners"]), named["sd_log_spawners"]
    seen, sd = pt.log(data["spawners"]), data["spawners_sd"]
    if public:
        true = pm.Normal("log_true_spawners", *population, dims="year")
        pm.LogNormal("observed_spawners", true, sd, observed=data["spawners"], dims="year")
    else:
        true = steered("z_spawners", *population, seen, 1 / sd**2, "year")
        pm.Potential("observed_spawners", -(((true - seen) / sd) ** 2).sum() / 2)
    return pm.Deterministic("true_spawners", pt.exp(true), dims="year")


def add_recruitment(
    problem: Problem,
    data: Mapping[str, Tensor],
    named: Mapping[str, Tensor],
    spawners: Tensor,
    observed: Tensor,
    level_at: Tensor | None = None,
) -> None:
    """Add alpha, and the density of log recruits `observed`, to the open model.

    level_at: for the public model, the constant spawners at which its level is taken.
    """
    curve, public = problem.curve, level_at is not None
    prior, fixed, dims = (
        _setting(problem, data, "alpha"),
        problem.priors["alpha"].fixed,
        "year" if public else None,
    )

    def unit_slope(spawners: Tensor) -> Tensor:
        return pt.log(named["k"]) + curve.formula(spawners / named["k"], **curve.formula_shapes(named))

    shape = unit_slope(spawners)
    effects = [named[effect_name(name)] * data[f"covariate_{n}"] for n, name in enumerate(problem.centres)]
    if "turn" in data:
        pm.Deterministic(
            "alpha", pt.exp(_drifting(observed - sum(effects, shape), named, data, prior, fixed))
        )
        return
    if "which_gap" in data:
        log_alpha = _autocorrelated(observed - sum(effects, shape), named, data, prior, fixed)
        pm.Deterministic("alpha", pt.exp(log_alpha))
        return
    if fixed:
        log_alpha = pt.log(prior[0])
    else:
        offset = _mean(unit_slope(level_at) if public else shape)
        log_alpha = pm.Normal("level", prior[0] + offset, prior[1]) - offset
    pm.Deterministic("alpha", pt.exp(log_alpha))
    predicted = sum(effects, log_alpha + shape)
    if problem.runs is not None:
        pm.Potential("recruitment", LOGNORMAL.log_density(observed - predicted, named["sigma"]).sum())
    elif problem.walk:
        covariance = (
            named["sigma"] ** 2 * np.eye(len(problem.years)) + named["drift"] ** 2 * problem.walk.covariance
        )
        pm.MvNormal("log_recruits", predicted, cov=covariance, observed=observed, dims=dims)
    else:
        observe(
            problem.errors, predicted, observed, named, data.get("gap"), data.get("previous"), dims, public
        )


def _log_narrowing(rho: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """The sum over the years of the log of each one's SD given the last, over sigma."""
    return (data["gap_counts"] * pt.log(1 - carry_over(rho, data["gap"], pt) ** 2)).sum() / 2


def _autocorrelated(
    rest: Tensor,
    named: Mapping[str, Tensor],
    data: Mapping[str, Tensor],
    prior: tuple[Tensor, Tensor],
    fixed: bool,
) -> Tensor:
    """Add the likelihood of `rest`, which is log alpha plus AR(1) noise, and return log alpha."""
    sigma, counts, by_gap = named["sigma"], data["gap_counts"], carry_over(named["rho"], data["gap"], pt)
    phi = by_gap[pt.cast(data["which_gap"], "int64")]
    new = rest - phi * rest[pt.cast(data["previous"], "int64")]
    # Generalised least squares for a constant.
    weight = (counts * (1 - by_gap) / (1 + by_gap)).sum()
    best = (new / (1 + phi)).sum() / weight
    log_alpha = pt.log(prior[0]) if fixed else steered("z_alpha", *prior, best, weight / sigma**2)
    squares = ((new - log_alpha * (1 - phi)) ** 2 / (1 - phi**2)).sum()
    spread = counts.sum() * pt.log(sigma * np.sqrt(2 * np.pi)) + _log_narrowing(named["rho"], data)
    pm.Potential("log_recruits", -squares / (2 * sigma**2) - spread)
    return log_alpha


def _drifting(
    rest: Tensor,
    named: Mapping[str, Tensor],
    data: Mapping[str, Tensor],
    prior: tuple[Tensor, Tensor],
    fixed: bool,
) -> Tensor:
    """Add the likelihood of `rest`, which is log alpha plus walk and noise, and return log alpha."""
    turned, ones = MatrixProduct()(data["turn"], data["turn_back"], rest), data["turned_ones"]
    variance = named["sigma"] ** 2 + named["drift"] ** 2 * data["walk_sizes"]
    weight = (ones**2 / variance).sum()
    best = (ones * turned / variance).sum() / weight
    log_alpha = pt.log(prior[0]) if fixed else steered("z_alpha", *prior, best, weight)
    pm.Potential("log_recruits", -((turned - log_alpha * ones) ** 2 / variance + pt.log(variance)).sum() / 2)
    return log_alpha


def _mean(vector: Tensor) -> Tensor:
    return vector.sum() / vector.shape[0]


def _sampling_order(problem: Problem, steer: bool) -> list[str]:
    """Each parameter comes after those by which it is steered."""
    last = ["sigma", "alpha"] if steer else ["alpha"]
    return [name for name in problem.priors if name not in last] + last


def free_variables(problem: Problem, parameters: Mapping[str, Array]) -> dict[str, Array]:
    """The values of `build_model`'s own free variables at these parameters."""
    supports = {name: problem.priors[name].support for name in problem.free if name != "alpha"}
    found = {
        f"{support.link_name}_{name}": support.link(parameters[name]) for name, support in supports.items()
    }
    if "alpha" in problem.free:
        found["level"] = problem.curve.log_recruits(problem.spawners, by_year(parameters)).mean(axis=-1)
    return found


def starting_box(problem: Problem, units: Mapping[str, float]) -> tuple[Array, Array]:
    """Limits for the chains' starting points, in `units` and in the order of the model's free variables.

    Starts for k spread over the observed spawners, so that chains disagree if the posterior has several
    peaks.
    """
    ends = []
    for name in _sampling_order(problem, problem.ar1):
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
    if problem.inexact:  # The true spawners come just before alpha.
        place = len(ends) - ("alpha" in problem.free)
        ends[place:place] = [[-0.5, 0.5]] * len(problem.years)
    low, high = np.round(ends, 6).T
    return low, high


def steered_start(problem: Problem, z_k: float, parameters: Mapping[str, float]) -> Array:
    """The sampler's position, in a model with a warped k, at this sigma and this rho or drift."""
    place = {name: problem.priors[name].support.link(value) for name, value in parameters.items()}
    if problem.ar1:
        place["sigma"] += np.log(1 - carry_over(parameters["rho"], problem.gaps) ** 2).mean() / 2
    order = [name for name in _sampling_order(problem, problem.ar1) if name in problem.free]
    return np.round([z_k if name == "k" else place.get(name, 0.0) for name in order], 5)
