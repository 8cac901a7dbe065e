"""The priors of a meta-analysis. docs/guides/meta-analysis.md gives the defaults."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.support import CORRELATION, REAL
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.models.pooled.pool import Pool, group_spread
from bayes_sr.models.pooled.pooling import Varying
from bayes_sr.models.priors import (
    Prior,
    PriorLike,
    PriorsLike,
    is_one_number,
    override,
    parse_prior,
    shape_priors,
)
from bayes_sr.models.tensors import rounded

_SPREAD = Prior(0.05, 2.0)
SIZE_EXPONENT = "size_exponent"


def with_priors(pool: Pool, given: PriorsLike, correlated: bool) -> Pool:
    """The pool with every prior filled in: the user's, in place of the defaults."""
    # A number for a parameter that would be pooled fixes it in every stock. For alpha that is surely a slip.
    fixed = [name for name in pool.ways if name != "alpha" and name in given and is_one_number(given[name])]
    fixed += [
        v.name for v in pool.varying.values() if v.way == "shared" and is_one_number(given.get(v.name, ()))
    ]
    pool = replace(pool, ways={**pool.ways, **dict.fromkeys(fixed, "own")})
    if correlated and not (pool.varying["alpha"].has_spread and pool.varying["k"].has_spread):
        raise InputError("k is fixed, so it cannot be correlated with alpha. Leave out one or the other.")
    if pool.capacity_centres and pool.ways["k"] == "own":
        raise InputError(
            "With each stock's own k, or a fixed one, nothing is left for <capacity_covariates=> to explain. "
            "Pool k, or leave them out."
        )

    own = [name for name, way in pool.ways.items() if way == "own"]
    of_stocks = {name: value for name, value in given.items() if name in own}
    common = shape_priors(pool.spec.curve) | dict(pool.spec.errors.extra)
    priors = _hyperpriors(pool, correlated) | common
    for name, value in given.items():
        if name not in own:
            priors |= _given(pool, priors, name, value)
    for name, shape in pool.spec.curve.shapes.items():
        if shape.spawner_units and not priors[name].fixed:
            raise InputError(f"Pooling {name}, which has the units of spawners, is not supported. Fix it.")

    shared = {name: priors[name] for name in (*common, *pool.shared_parameters)}
    problems = [
        replace(problem, priors=override(problem.priors, of_stocks) | shared) for problem in pool.problems
    ]
    return replace(pool, problems=problems, priors=priors)


def _given(pool: Pool, defaults: Mapping[str, Prior], name: str, value: PriorLike) -> dict[str, Prior]:
    """One of the user's priors, under the name that the model has for it."""
    if name == SIZE_EXPONENT:
        if pool.size is None or pool.ways["k"] == "own":
            raise InputError("A prior on size_exponent needs k to be pooled by a habitat size. Give <size=>.")
        prior = parse_prior(name, value, REAL)
        if not prior.fixed and np.ptp(pool.log_size) == 0:
            raise DataError(
                "Every stock has the same size, so its exponent cannot be estimated. Leave that prior out."
            )
        return {name: prior}
    for varying in pool.varying.values():
        if varying.way == "shared" and name == varying.name:
            prior = parse_prior(name, value, varying.support)
            low, high = varying.support.link(np.array([prior.low, prior.high]))
            return {varying.mean_name: Prior(low, high, REAL, True, prior.shape)}
        if varying.way == "group":  # Every group's mean and SD have the same prior, which either name gives.
            name = {f"mu_{varying.stem}": varying.mean_name, f"tau_{varying.stem}": varying.spread_name}.get(
                name, name
            )
    if name not in defaults:
        raise unknown(
            "parameter", name, [*defaults, *(own for own, way in pool.ways.items() if way == "own")]
        )
    return {name: parse_prior(name, value, defaults[name].support)}


def _hyperpriors(pool: Pool, correlated: bool) -> dict[str, Prior]:
    named = []
    for varying in pool.varying.values():
        if varying.is_pooled:
            mean, spread = _of_mean_and_spread(pool, varying)
            named.append((varying.mean_name, mean))
            if varying.has_spread:
                named.append((varying.spread_name, spread))
        if varying.name == "k" and correlated:
            named.append(("alpha_k_correlation", Prior(-0.9, 0.9, CORRELATION)))
    named += [(group_spread(name), _SPREAD) for name in pool.nested_levels]
    for name, values in (pool.centred_traits("alpha") | pool.centred_traits("k")).items():
        named.append((name, Prior.around(0.0, 1 / values.std(), REAL)))
    some_stock, *_ = pool.problems
    named += [(name, some_stock.priors[name]) for name in pool.shared_parameters]
    if len(dict(named)) < len(named) or dict(named).keys() & pool.ways.keys():
        raise DataError(
            "The names of the groups or covariates clash with each other or a parameter. Rename one."
        )
    return dict(named)


def _of_mean_and_spread(pool: Pool, varying: Varying) -> tuple[Prior, Prior]:
    """The default priors of its mean and of its SD among stocks, both on its link scale."""

    def about_the_median_stock(shift: Array) -> Prior:
        centres = rounded([problem.priors[varying.name].mean for problem in pool.problems] + shift)
        return Prior.around(float(np.median(centres)), 2.0, REAL)

    if varying.name == "alpha":
        return about_the_median_stock(pool.log_spr0), _SPREAD
    if varying.name == "k":
        return about_the_median_stock(-pool.log_size), _SPREAD
    some_stock, *_ = pool.problems
    if varying.name in some_stock.effect_values:  # Per SD of the covariate.
        sd = np.concatenate([problem.effect_values[varying.name] for problem in pool.problems]).std()
        return Prior.around(0.0, 1 / sd, REAL), Prior(0.02 / sd, 0.5 / sd)
    alone = some_stock.priors[varying.name]
    return Prior.around(alone.mean, alone.sd, REAL), Prior(0.05, 1.0)
