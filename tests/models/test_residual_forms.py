"""A residual term has several fast forms of one density. Each equals the plain multivariate normal."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_sr.data.collection import Stocks
from bayes_sr.models.assemble import assemble, assemble_for_user, containers
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.pooled.assemble_pool import assemble_pool, assemble_pool_for_user
from bayes_sr.models.pooled.make_pool import make_pool
from bayes_sr.models.pooled.pooling import Pooling
from tests.independent import series
from tests.problems import specify

YEARS = np.array([1, 2, 3, 5, 6, 7, 11, 12]) + 1990
APART = np.abs(np.subtract.outer(YEARS, YEARS))
RNG = np.random.default_rng(1)
DATA = series(RNG.uniform(10, 200, 8), RNG.uniform(30, 200, 8), YEARS)
MODELS = [{"ar1": True}, {"drift": True}, {"drift": True, "ar1": True}]


def walk(values):
    centring = np.eye(8) - 1 / 8
    return values.get("drift", 0) ** 2 * centring @ np.minimum.outer(YEARS, YEARS) @ centring


def covariance(values):
    return values["sigma"] ** 2 * values.get("rho", 0.0) ** APART + walk(values)


def dense(values):
    residuals = np.log(DATA["recruits"] / DATA["spawners"] / values["alpha"]) + DATA["spawners"] / values["k"]
    return stats.multivariate_normal.logpdf(residuals, cov=covariance(values))


def at_some_point(model, names, seed):
    """The model's parameters, and its log likelihood, at a random value of what its sampler moves."""
    rng = np.random.default_rng(seed)
    point = {name: value + rng.normal(0, 0.3, value.shape) for name, value in model.initial_point().items()}
    likelihood = model.logp([model["log_recruits"]])
    outputs = [*model.replace_rvs_by_values([model[name] for name in names]), likelihood]
    *values, density = model.compile_fn(
        outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )(point)
    return dict(zip(names, values, strict=True)), float(density)


@pytest.mark.parametrize("generative", [False, True])
@pytest.mark.parametrize("options", MODELS)
def test_one_stock_in_pymc_and_numpy(options, generative):
    problem = specify(DATA, "ricker", **options)
    model = assemble_for_user(problem, None) if generative else assemble(problem, containers(problem))
    errors = []
    for seed in (1, 2):
        values, density = at_some_point(model, problem.free, seed)
        assert problem.joint_log_density(problem.residuals(values), values) == pytest.approx(dense(values))
        errors.append(density - dense(values))
    assert errors[0] == pytest.approx(errors[1], abs=1e-6)  # The sampler's form may leave out a constant.


@pytest.mark.parametrize("generative", [False, True])
def test_pooled(generative):
    stocks = Stocks(pd.concat([DATA.assign(stock=name) for name in "ab"]))
    pool = make_pool(stocks, [], ModelOptions(ar1=True).spec("ricker"), Pooling())
    model = assemble_pool_for_user(pool, None) if generative else assemble_pool(pool)
    values, density = at_some_point(model, ["alpha", "k", "sigma", "rho"], 1)
    each = [dense({name: by_stock[stock] for name, by_stock in values.items()}) for stock in (0, 1)]
    assert density == pytest.approx(sum(each), abs=1e-5)


@pytest.mark.parametrize("layout", ["grid", "pairs"])
@pytest.mark.parametrize("options", MODELS)
def test_with_alpha_integrated_out(options, layout):
    problem = specify(DATA, "ricker", **options)
    term = problem.spec.residuals
    memory = np.array([[0.7, -1.2], [-0.4, 0.3]])[: len(options)]
    centred = np.sin(np.arange(8)) - np.sin(np.arange(8)).mean()
    laid_out = memory[:, None] if layout == "grid" else memory[..., None]
    found = term.least_squares(np.array([centred, centred]), problem.stock, problem.priors, laid_out)
    for point in (0, 1):
        precision = np.linalg.inv(covariance(term.from_memory(problem.priors, memory[:, point], 0.0)))
        expected = precision.sum(), precision.sum(axis=0) @ centred, centred @ precision @ centred
        assert [np.ravel(part)[point] for part in found] == pytest.approx(
            [*expected, np.linalg.slogdet(precision)[1] / 2]
        )


@pytest.mark.parametrize("left_out", [[], [1991], [1996, 2002]])
@pytest.mark.parametrize(("rho", "drift"), [(0.6, 0.2), (-0.7, 1.5), (0.99, 0.05), (0.3, 1e-9)])
def test_drift_with_ar1_with_years_left_out(rho, drift, left_out):
    """A refit keeps the walk centred on all the years, so its covariance is a part of the whole one."""
    problem = specify(DATA, "ricker", drift=True, ar1=True).without(left_out)
    kept = np.ix_(*[~np.isin(YEARS, left_out)] * 2)
    values = {"alpha": 3.0, "k": 150.0, "sigma": 0.5, "rho": rho, "drift": drift}
    both = covariance(values)[kept]
    residuals = problem.residuals(values)
    whole = stats.multivariate_normal.logpdf(residuals, cov=both)
    assert problem.joint_log_density(residuals, values) == pytest.approx(whole)

    precision = np.linalg.inv(both)
    given_others = stats.norm.logpdf(
        precision @ residuals / np.diag(precision), 0, np.diag(precision) ** -0.5
    )
    assert problem.log_likelihood(values, given="others") == pytest.approx(given_others)

    many = {name: np.full(40_000, value) for name, value in values.items()}
    rng = np.random.default_rng(1)
    paths = problem.spec.residuals.draw_paths(problem.residuals(many), problem.stock, many, rng)["walk"]
    gain = walk(values)[kept] @ precision
    spread = walk(values)[kept] - gain @ walk(values)[kept]
    assert paths.mean(axis=0) == pytest.approx(gain @ residuals, abs=0.02 * spread.max() ** 0.5)
    assert np.cov(paths.T) == pytest.approx(spread, abs=0.03 * spread.max())
    assert np.cov(problem.simulate(many, rng).T) == pytest.approx(both, abs=0.03 * both.max())


def test_drift_with_ar1_in_pymc_on_a_long_series_with_years_left_out():
    rng = np.random.default_rng(2)
    long = series(rng.uniform(10, 200, 70), rng.uniform(30, 200, 70), 1940 + np.arange(70))
    problem = specify(long, "ricker", drift=True, ar1=True).without([1950, 1951, 2009])
    model = assemble(problem, containers(problem))
    errors = []
    for seed in (1, 2):
        values, density = at_some_point(model, problem.free, seed)
        errors.append(density - problem.joint_log_density(problem.residuals(values), values))
    assert errors[0] == pytest.approx(errors[1], abs=1e-6)
