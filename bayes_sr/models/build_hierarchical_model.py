"""The PyMC model for many stocks.

A pooled value is neither centred nor non-centred. The sampler moves its distance from where the
population and the stock's own data together expect it, in units of that expectation's SD (see
`steered`). The model is the same, but it has no funnel for data-poor stocks and no ridge for data-rich ones.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.formula import Tensor
from bayes_sr.data.formats.opening import Source
from bayes_sr.models.likelihood import observe, steered, sum_by
from bayes_sr.models.pool import Pool, group_spread, specify_pool
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import settled
from bayes_sr.models.rough import Rough
from bayes_sr.models.warp import warped_normals


def build_hierarchical_model(
    data: Source,
    curve: str | Curve = "beverton_holt",
    *,
    stock: Sequence[str] | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    outliers: str = "stop",
    exclude_years: Iterable[int] | None = None,
) -> pm.Model:
    """The plain PyMC model that `fit_hierarchical` samples, for you to extend.

    alpha, k and sigma run over the dimension `stock`, in each stock's own units, and it observes
    `log_recruits`.
    """
    pool = specify_pool(
        data, curve, stock=stock, priors=priors, errors=errors, ar1=ar1, group=group, covariates=covariates,
        size=size, correlated=correlated, spr0=spr0, outliers=outliers, exclude_years=exclude_years,
    )  # fmt: skip
    return assemble(pool, own_units=True)


def group_names(depth: int) -> tuple[str, str]:
    """The variable that holds the mean log alpha of the groups at one level, and its dimension."""
    return f"group_log_alpha_{depth + 1}", f"group_{depth + 1}"


def _group_means(pool: Pool, shared: dict[str, Tensor], estimate: Tensor, variance: Array) -> Tensor:
    """Each stock's expected log alpha from its groups. What the stocks say is summed up the tree first."""
    levels = [codes for _, codes in pool.levels()]
    spreads = [shared[group_spread(name)] for name in pool.groups] + [shared["tau_log_alpha"]]
    # For every level below the top, and for the stocks: the index of each member's parent.
    parents = [above[np.unique(codes, return_index=True)[1]] for above, codes in pairwise(levels)] + levels[
        -1:
    ]
    evidence: list[tuple[Tensor, Tensor]] = []
    for depth in reversed(range(len(levels))):
        weight = 1 / (variance + spreads[depth + 1] ** 2)
        precision = sum_by(parents[depth], weight)
        estimate, variance = sum_by(parents[depth], weight * estimate) / precision, 1 / precision
        evidence.insert(0, (estimate, precision))
    mean = shared["mu_log_alpha"]
    for depth, (estimate, precision) in enumerate(evidence):
        name, dims = group_names(depth)
        mean = steered(f"z_{dims}", mean, spreads[depth], estimate, precision, dims)
        mean = pm.Deterministic(name, mean, dims=dims)[parents[depth]]
    return mean


def _rho(pool: Pool) -> Tensor:
    priors = [problem.priors["rho"] for problem in pool.problems]
    if priors[0].fixed:
        return pt.constant(np.array([prior.low for prior in priors]))
    low, mean, sd = np.array([(prior.support.low, prior.mean, prior.sd) for prior in priors]).T
    return low + (1 - low) * pt.sigmoid(mean + sd * pm.Normal("z_rho", dims="stock"))


def assemble(pool: Pool, own_units: bool = False) -> pm.Model:
    """Build the model. Each stock is in its natural units inside, and so are the data unless `own_units`."""
    curve, problems = pool.curve, pool.problems
    rough = Rough(problems)
    log_s, log_r, (alpha, alpha_variance), (k, k_variance) = (
        rough.log_s,
        rough.log_r,
        rough.log_alpha,
        rough.log_k,
    )
    counts = np.array([len(problem.years) for problem in problems])
    row = np.repeat(np.arange(len(problems)), counts)
    spawners = np.exp(settled(np.log(np.concatenate([p.spawners for p in problems])) - log_s[row]))
    log_recruits = np.concatenate([problem.log_recruits for problem in problems])
    observed = settled(log_recruits - log_r[row])
    # Adding these to a stock's natural log alpha or log k gives the quantity that is pooled.
    common_alpha = settled(log_r - log_s + pool.log_spr0)

    coords = {"stock": pool.stocks, "row": np.arange(len(row))}
    coords |= {group_names(d)[1]: group_labels(paths) for d, (paths, _) in enumerate(pool.levels())}
    with pm.Model(coords=coords) as model:
        shared = {}
        for name, prior in pool.priors.items():
            if prior.fixed:
                shared[name] = pt.constant(np.float64(prior.low))
            else:
                linked = prior.mean + prior.sd * pm.Normal(f"z_{name}")
                shared[name] = pm.Deterministic(name, prior.support.inverse(linked, pt))

        log_sigma = steered(
            "z_sigma",
            shared["mu_log_sigma"],
            shared["tau_log_sigma"],
            rough.log_sigma,
            2.0 * np.maximum(counts - 2, 0),
            "stock",
        )
        sigma = pm.Deterministic("sigma", pt.exp(log_sigma), dims="stock")
        effects = sum(shared[name] * values for name, values in pool.covariates.items())
        expected = effects + _group_means(pool, shared, alpha + common_alpha - effects, alpha_variance)
        spread = shared["tau_log_alpha"]

        k_sd = settled(problems[0].priors["k"].sd)
        if pool.size is None and own_units:
            log_k = pm.Normal("z_k", 0.0, k_sd, dims="stock")
        elif pool.size is None:
            # A stock's k often has a narrow peak, and a long shelf beyond the data.
            log_k = warped_normals("warped_k", float(k_sd), *rough.pooled_log_k(common_alpha), "stock")
            log_k = pm.Deterministic("z_k", log_k, dims="stock")
        else:
            mean_k = shared["mu_log_k"] - settled(log_s - np.log(pool.size))
            log_k = steered("z_k", mean_k, shared["tau_log_k"], k, 1 / k_variance, "stock")
            if "alpha_k_correlation" in shared:
                correlation = shared["alpha_k_correlation"]
                expected = expected + correlation * spread * (log_k - mean_k) / shared["tau_log_k"]
                spread = spread * pt.sqrt(1 - correlation**2)
        pm.Deterministic("k", pt.exp(log_k + log_s), dims="stock")

        shapes = {
            name: (shared[name] * pt.exp(-log_k - log_s))[row] if shape.spawner_units else shared[name]
            for name, shape in curve.shapes.items()
        }
        unit_slope = log_k[row] + curve.formula(spawners * pt.exp(-log_k)[row], **shapes)
        noise = {"sigma": sigma[row], **{name: shared[name] for name in pool.errors.extra}}
        worth = counts * 1.0
        if problems[0].ar1:
            rho = pm.Deterministic("rho", _rho(pool), dims="stock")
            noise["rho"], worth = (
                rho[row],
                1 + (counts - 1.0) * (1 - rho**2) / (1 + rho**2 + 2 * rho * (rho > 0)),
            )
        own = sum_by(row, observed - unit_slope) / (counts * 1.0)
        log_alpha = steered("z_alpha", expected - common_alpha, spread, own, worth / sigma**2, "stock")
        pm.Deterministic("alpha", pt.exp(log_alpha + log_r - log_s), dims="stock")

        predicted = log_alpha[row] + unit_slope
        if own_units:
            predicted, observed = predicted + log_r[row], log_recruits
        gap = np.concatenate([problem.gaps for problem in problems])
        previous = np.maximum(np.arange(len(row)) - 1, 0)
        observe(pool.errors, predicted, observed, noise, gap, previous, "row", generative=own_units)
    return model


def group_labels(paths: list[tuple[str, ...]]) -> list[str]:
    return [" / ".join(path) for path in paths]
