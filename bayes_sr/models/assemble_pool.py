"""The PyMC model of many stocks.

A pooled value is neither centred nor non-centred. The sampler moves its distance from where the population
and the stock's own data together expect it, in SDs of that expectation (see `guided_normal`). The model is
the same, but it has no funnel for data-poor stocks and no ridge for data-rich ones.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Array
from bayes_sr.curves.formula import Tensor
from bayes_sr.models.pool import Pool, group_labels, group_names, group_spread
from bayes_sr.models.priors import LOG_K_SD
from bayes_sr.models.rough import Rough
from bayes_sr.models.tensors import guided_normal, rounded, sum_by
from bayes_sr.models.terms.residuals import PooledRows
from bayes_sr.models.warp import warped_normals


def assemble_pool(pool: Pool, generative: bool = False) -> pm.Model:
    """Build the model. Inside it, each stock is in its natural units.

    generative: observe the data in their own units, and let PyMC simulate from the model.
    """
    spec = pool.spec
    stocks = [problem.stock for problem in pool.problems]
    rough = Rough(pool.problems)
    log_spawner_unit = rough.log_spawners
    log_recruit_unit = rough.log_recruits
    years = np.array([len(stock.years) for stock in stocks])
    row = np.repeat(np.arange(len(stocks)), years)  # The stock of each row.
    spawners = np.exp(rounded(np.log(np.concatenate([s.spawners for s in stocks])) - log_spawner_unit[row]))
    own_log_recruits = np.concatenate([stock.log_recruits for stock in stocks])
    log_recruits = rounded(own_log_recruits - log_recruit_unit[row])
    # Adding this to a stock's log alpha, in its natural units, gives the quantity that is pooled.
    to_pooled = rounded(log_recruit_unit - log_spawner_unit + pool.log_spr0)

    coords = {"stock": pool.stocks, "row": np.arange(len(row))}
    for depth, (paths, _) in enumerate(pool.levels()):
        _, dimension = group_names(depth)
        coords[dimension] = group_labels(paths)

    with pm.Model(coords=coords) as model:
        shared = _add_shared_parameters(pool)
        sigma = _add_sigma(shared, rough, years)

        rough_log_alpha, rough_variance = rough.log_alpha
        of_covariates = sum(shared[name] * values for name, values in pool.covariates.items())
        of_groups = _add_group_means(
            pool, shared, rough_log_alpha + to_pooled - of_covariates, rough_variance
        )
        expected = of_covariates + of_groups
        spread = shared["tau_log_alpha"]

        log_k, expected_log_k = _add_log_k(pool, shared, rough, to_pooled, generative)
        pm.Deterministic("k", pt.exp(log_k + log_spawner_unit), dims="stock")
        if pool.correlated:
            correlation = shared["alpha_k_correlation"]
            expected = expected + correlation * spread * (log_k - expected_log_k) / shared["tau_log_k"]
            spread = spread * pt.sqrt(1 - correlation**2)

        shapes = {name: shared[name] for name in spec.curve.shapes}
        for name, shape in spec.curve.shapes.items():
            if shape.spawner_units:
                shapes[name] = (shared[name] * pt.exp(-log_k - log_spawner_unit))[row]
        without_alpha = log_k[row] + spec.curve.formula(spawners * pt.exp(-log_k)[row], **shapes)

        by_stock = {name: _add_term_parameter(pool, name) for name in pool.term_parameters}
        for effect in spec.effects:
            values = np.concatenate([problem.effect_values[effect.parameter] for problem in pool.problems])
            without_alpha = without_alpha + by_stock[effect.parameter][row] * values

        own_estimate = sum_by(row, log_recruits - without_alpha) / (years * 1.0)
        precision = spec.residuals.effective_years(years, by_stock) / sigma**2
        log_alpha = guided_normal("z_alpha", expected - to_pooled, spread, own_estimate, precision, "stock")
        pm.Deterministic("alpha", pt.exp(log_alpha + log_recruit_unit - log_spawner_unit), dims="stock")

        by_row = {name: value[row] for name, value in {"sigma": sigma, **by_stock}.items()}
        by_row |= {name: shared[name] for name in spec.errors.extra}
        rows = PooledRows(spec.errors, by_row, np.concatenate([stock.gaps for stock in stocks]), generative)
        predicted = log_alpha[row] + without_alpha
        if generative:
            spec.residuals.add_pooled_likelihood(rows, predicted + log_recruit_unit[row], own_log_recruits)
        else:
            spec.residuals.add_pooled_likelihood(rows, predicted, log_recruits)
    return model


def _add_shared_parameters(pool: Pool) -> dict[str, Tensor]:
    shared = {}
    for name, prior in pool.priors.items():
        if prior.fixed:
            shared[name] = pt.constant(np.float64(prior.low))
        else:
            linked = prior.mean + prior.sd * pm.Normal(f"z_{name}")
            shared[name] = pm.Deterministic(name, prior.support.inverse(linked, pt))
    return shared


def _add_sigma(shared: Mapping[str, Tensor], rough: Rough, years: np.ndarray) -> Tensor:
    precision = 2.0 * np.maximum(years - 2, 0)
    log_sigma = guided_normal(
        "z_sigma", shared["mu_log_sigma"], shared["tau_log_sigma"], rough.log_sigma, precision, "stock"
    )
    return pm.Deterministic("sigma", pt.exp(log_sigma), dims="stock")


def _add_group_means(pool: Pool, shared: Mapping[str, Tensor], estimate: Tensor, variance: Array) -> Tensor:
    """Each stock's expected log alpha from its groups, given each stock's rough `estimate` of it."""
    levels = [codes for _, codes in pool.levels()]
    spreads = [*(shared[group_spread(name)] for name in pool.groups), shared["tau_log_alpha"]]
    # For every level below the top, and then for the stocks: the position of each member's parent.
    parents = [above[np.unique(codes, return_index=True)[1]] for above, codes in pairwise(levels)]
    parents += levels[-1:]

    # What the stocks say is first summed up the tree.
    evidence: list[tuple[Tensor, Tensor]] = []
    for depth in reversed(range(len(levels))):
        weight = 1 / (variance + spreads[depth + 1] ** 2)
        precision = sum_by(parents[depth], weight)
        estimate = sum_by(parents[depth], weight * estimate) / precision
        variance = 1 / precision
        evidence.insert(0, (estimate, precision))

    mean = shared["mu_log_alpha"]
    for depth, (estimate, precision) in enumerate(evidence):
        name, dims = group_names(depth)
        mean = guided_normal(f"z_{dims}", mean, spreads[depth], estimate, precision, dims)
        mean = pm.Deterministic(name, mean, dims=dims)[parents[depth]]
    return mean


def _add_log_k(
    pool: Pool, shared: Mapping[str, Tensor], rough: Rough, to_pooled: Array, generative: bool
) -> tuple[Tensor, Tensor | float]:
    """Each stock's log k in its natural units, and its expected value."""
    if pool.size is not None:
        estimate, variance = rough.log_k
        mean = shared["mu_log_k"] - rounded(rough.log_spawners - np.log(pool.size))
        return guided_normal("z_k", mean, shared["tau_log_k"], estimate, 1 / variance, "stock"), mean
    if generative:
        return pm.Normal("z_k", 0.0, np.float64(LOG_K_SD), dims="stock"), 0.0
    # A stock's k often has a narrow peak, and a long shelf beyond the data.
    log_k = warped_normals("warped_k", LOG_K_SD, *rough.pooled_log_k(to_pooled), "stock")
    return pm.Deterministic("z_k", log_k, dims="stock"), 0.0


def _add_term_parameter(pool: Pool, name: str) -> Tensor:
    """A term's parameter, such as rho. Each stock has its own, under the prior of a single fit."""
    priors = [problem.priors[name] for problem in pool.problems]
    if all(prior.fixed for prior in priors):
        return pm.Deterministic(name, pt.constant(np.array([prior.low for prior in priors])), dims="stock")
    mean, sd, low, high = np.array([(p.mean, p.sd, p.support.low, p.support.high) for p in priors]).T
    value = mean + sd * pm.Normal(f"z_{name}", dims="stock")
    if np.isfinite(high).all():
        value = low + (high - low) * pt.sigmoid(value)
    elif np.isfinite(low).all():
        value = low + pt.exp(value)
    return pm.Deterministic(name, value, dims="stock")
