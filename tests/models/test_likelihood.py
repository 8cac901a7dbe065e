import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import brentq

import bayes_sr as bsr
from tests.independent import series
from tests.problems import specify

TRUTH = {"alpha": 3.0, "k": 60.0, "sigma": 0.7}


def made_up(years):
    rng = np.random.default_rng(len(years))
    data = series(rng.uniform(10, 200, len(years)), rng.uniform(30, 200, len(years)), years)
    return data, np.log(data.recruits * (1 + data.spawners / 60) / (3 * data.spawners)).to_numpy()


@given(steps=st.lists(st.integers(1, 4), min_size=4, max_size=12), rho=st.floats(-0.95, 0.95))
def test_ar1_equals_a_dense_multivariate_normal(steps, rho):
    years = 1950 + np.cumsum(steps)
    data, residuals = made_up(years)
    covariance = 0.49 * rho ** np.abs(np.subtract.outer(years, years))
    problem, values = specify(data, "beverton_holt", ar1=True), TRUTH | {"rho": rho}
    whole = stats.multivariate_normal.logpdf(residuals, cov=covariance)
    assert problem.log_likelihood(values).sum() == pytest.approx(whole)
    for left_out, term in enumerate(problem.log_likelihood(values, given="others")):
        rest = np.delete(np.arange(len(years)), left_out)
        others = stats.multivariate_normal.logpdf(residuals[rest], cov=covariance[np.ix_(rest, rest)])
        assert term == pytest.approx(whole - others, abs=1e-8)


@pytest.mark.parametrize("years", [[1, 2, 3, 5, 6, 7, 11, 12], [1, 3, 5, 7, 11, 13, 15, 17]])
def test_the_pymc_model_has_that_likelihood_with_a_year_excluded(years):
    data, residuals = made_up(np.array(years))
    model = bsr.build_model(data, priors=TRUTH, ar1=True, exclude_years=[5])
    point = {"logit_rho": 0.9}
    rho = model.compile_fn(model.replace_rvs_by_values([model["rho"]]), mode="FAST_COMPILE")(point)[0]
    kept = np.array(years) != 5
    covariance = 0.49 * rho ** np.abs(np.subtract.outer(np.array(years)[kept], np.array(years)[kept]))
    found = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")(point)
    assert found == pytest.approx(stats.multivariate_normal.logpdf(residuals[kept], cov=covariance))


@pytest.mark.parametrize("sigma", [0.02, 0.7, 3.0])
def test_gamma_and_student_densities_have_sigma_as_the_sd_of_log_recruitment(sigma):
    data, residuals = made_up(np.arange(8))
    shape = brentq(lambda a: special.polygamma(1, a) - sigma**2, 1e-3, 1e6)
    expected = stats.gamma.logpdf(np.exp(residuals), shape, scale=1 / shape) + residuals
    values = TRUTH | {"sigma": sigma, "nu": 5.0}
    assert_allclose(
        specify(data, "beverton_holt", errors="gamma").log_likelihood(values), expected, rtol=5e-5
    )
    student = stats.t(5, scale=sigma * np.sqrt(3 / 5))
    assert student.std() == pytest.approx(sigma)
    assert_allclose(
        specify(data, "beverton_holt", errors="student_t").log_likelihood(values), student.logpdf(residuals)
    )


def test_simulated_series_have_the_stated_moments():
    data, _ = made_up(np.array([1, 2, 4, 5]))
    rng, many = np.random.default_rng(1), {name: np.full(40_000, v) for name, v in TRUTH.items()}
    ar1, gamma = specify(data, "beverton_holt", ar1=True), specify(data, "beverton_holt", errors="gamma")
    noise = ar1.simulate(many | {"rho": np.full(40_000, 0.6)}, rng)
    assert_allclose(np.cov(noise.T)[0], 0.49 * 0.6 ** np.array([0, 1, 3, 4]), atol=0.012)
    noise = gamma.simulate(many, rng) - gamma.predicted(TRUTH)
    assert_allclose([np.exp(noise).mean(), noise.std()], [1, 0.7], rtol=0.01)


@pytest.mark.parametrize("errors", ["lognormal", "gamma"])
def test_the_model_is_generative_with_the_stated_prior_on_alpha(groundfish, errors):
    import pymc as pm

    model = bsr.build_model(groundfish, "ricker", priors={"alpha": (2, 8)}, errors=errors)
    assert isinstance(model, pm.Model)
    alpha, observed = pm.draw(
        [model["alpha"], model["log_recruits"]], 1500, random_seed=1, mode="FAST_COMPILE"
    )
    assert stats.kstest(np.log(alpha), stats.norm(np.log(4), np.log(2) / 1.96).cdf).pvalue > 0.001
    assert observed.shape == (1500, len(groundfish))
