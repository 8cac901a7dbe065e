"""A residual term has several fast forms of one density. Each equals the plain multivariate normal."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_sr.data.collection import Stocks
from bayes_sr.models.assemble import assemble, containers
from bayes_sr.models.assemble_pool import assemble_pool
from bayes_sr.models.make_pool import make_pool
from bayes_sr.models.pooling import Pooling
from bayes_sr.models.spec import ModelSpec
from tests.independent import series
from tests.problems import specify

YEARS = np.array([1, 2, 3, 5, 6, 7, 11, 12]) + 1990
APART = np.abs(np.subtract.outer(YEARS, YEARS))
RNG = np.random.default_rng(1)
DATA = series(RNG.uniform(10, 200, 8), RNG.uniform(30, 200, 8), YEARS)
MODELS = [{"ar1": True}, {"drift": True}]


def covariance(values):
    if "rho" in values:
        return values["sigma"] ** 2 * values["rho"] ** APART
    centring = np.eye(8) - 1 / 8
    walk = centring @ np.minimum.outer(YEARS, YEARS) @ centring
    return values["sigma"] ** 2 * np.eye(8) + values["drift"] ** 2 * walk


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
    model = assemble(problem, containers(problem, generative=generative), generative)
    errors = []
    for seed in (1, 2):
        values, density = at_some_point(model, problem.free, seed)
        assert problem.joint_log_density(problem.residuals(values), values) == pytest.approx(dense(values))
        errors.append(density - dense(values))
    assert errors[0] == pytest.approx(errors[1], abs=1e-6)  # The sampler's form may leave out a constant.


@pytest.mark.parametrize("generative", [False, True])
def test_pooled(generative):
    stocks = Stocks(pd.concat([DATA.assign(stock=name) for name in "ab"]))
    pool = make_pool(stocks, [], ModelSpec.for_curve("ricker", {"ar1": True}), Pooling())
    values, density = at_some_point(assemble_pool(pool, generative), ["alpha", "k", "sigma", "rho"], 1)
    each = [dense({name: by_stock[stock] for name, by_stock in values.items()}) for stock in (0, 1)]
    assert density == pytest.approx(sum(each), abs=1e-5)


@pytest.mark.parametrize("options", MODELS)
def test_with_alpha_integrated_out(options):
    problem = specify(DATA, "ricker", **options)
    term = problem.spec.residuals
    memory = np.array([[0.7]])
    values = {
        name: v.item() for name, v in term.from_memory(problem.priors, memory, np.zeros((1, 1))).items()
    }
    precision = np.linalg.inv(covariance(values))
    centred = np.sin(np.arange(8)) - np.sin(np.arange(8)).mean()
    found = term.least_squares(centred[None], problem.stock, problem.priors, memory)
    expected = precision.sum(), precision.sum(axis=0) @ centred, centred @ precision @ centred
    assert [np.ravel(part)[0] for part in found] == pytest.approx(
        [*expected, np.linalg.slogdet(precision)[1] / 2]
    )
