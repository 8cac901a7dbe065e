import arviz as az
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayes_sr as bsr
from bayes_sr.inference.peaks import Marginal
from bayes_sr.sampling.compiler import compiled
from bayes_sr.storage.idata import groups_of
from tests.independent import SHAPES, G, estimates, grid_posterior, lognormal_log_density, series

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
PRIORS = {
    "Carnation": {"alpha": (20, 400), "k": (4, 200), "sigma": (0.15, 1)},
    "Needle Branch": {"alpha": (15, 300), "k": (0.5, 30), "sigma": (0.15, 1)},
}


def assert_matches_grid(fit, rows, priors, *shape_grid):
    assert fit.check().ok
    ess = estimates(fit, "ess")
    for name, (axis, cdf) in grid_posterior(rows, fit.curve, priors, *shape_grid).items():
        reached = np.interp(np.log(np.quantile(fit.idata.posterior[name], LEVELS)), axis, cdf)
        # Four Monte Carlo standard errors; a tail quantile has about half the bulk's effective draws.
        assert (np.abs(reached - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / (ess[name] / 2))).all(), name


@pytest.mark.parametrize("curve", G)
def test_posterior_agrees_with_numerical_integration(coho, curve):
    for stock, priors in PRIORS.items():
        shape = {SHAPES[curve][0]: {"deriso_schnute": -0.5}.get(curve, 0.7)} if curve in SHAPES else {}
        fit = bsr.fit(coho, curve, stock=stock, priors=priors | shape, seed=1)
        assert_matches_grid(fit, coho[coho.stock == stock], priors, [shape], [0.0])


def test_posterior_with_an_estimated_shape_agrees_too(coho):
    priors, log_gamma = PRIORS["Carnation"], np.linspace(np.log(0.45), np.log(3.2), 21)
    fit = bsr.fit(coho, "shepherd", stock="Carnation", priors=priors | {"gamma": (0.7, 2)}, seed=1)
    shapes = [{"gamma": value} for value in np.exp(log_gamma)]
    assert_matches_grid(
        fit, coho[coho.stock == "Carnation"], priors, shapes, lognormal_log_density(log_gamma, (0.7, 2))
    )


def test_fixed_breakpoint_gives_the_normal_posterior(groundfish):
    fit = bsr.fit(groundfish, "hockey_stick", priors={"k": 30000, "sigma": 0.5, "alpha": (1e-3, 1e4)}, seed=1)
    logs = np.log(groundfish.recruits / np.minimum(groundfish.spawners, 30000))
    drawn = np.log(fit.idata.posterior["alpha"].values)
    assert_allclose([drawn.mean(), drawn.std()], [logs.mean(), 0.5 / np.sqrt(len(logs))], atol=0.008)
    assert (fit.idata.posterior["k"] == 30000).all()
    assert fit.check().ok


@pytest.mark.parametrize(("spawners", "recruits"), [(1e6, 1), (1, 1e6), (1e-6, 1e6)])
def test_units_change_nothing_else(groundfish, fits, spawners, recruits):
    data = groundfish.assign(spawners=groundfish.spawners * spawners, recruits=groundfish.recruits * recruits)
    before, after = fits["hockey_stick"], bsr.fit(data, "hockey_stick", seed=1)
    for name, factor in (("alpha", recruits / spawners), ("k", spawners), ("sigma", 1)):
        assert_allclose(after.idata.posterior[name], before.idata.posterior[name] * factor, rtol=1e-9)
    assert [f.status for f in after.check()] == [f.status for f in before.check()]


def test_a_seed_reproduces_the_draws_on_any_number_of_cores(groundfish, fits):
    alpha = fits["ricker"].idata.posterior["alpha"]
    assert_array_equal(bsr.fit(groundfish, "ricker", seed=1, cores=1).idata.posterior["alpha"], alpha)
    unseeded = bsr.fit(groundfish, "ricker")
    assert not np.array_equal(unseeded.idata.posterior["alpha"], alpha)
    assert bsr.fit(groundfish, "ricker", seed=unseeded.seed).summary().equals(unseeded.summary())


def test_other_stocks_and_priors_need_no_compiling(fits, streams, monkeypatch):
    monkeypatch.setattr(compiled, "compile_model", lambda *_: pytest.fail("compiled again"))
    fit = bsr.fit(streams, "ricker", stock="simulated_c", priors={"alpha": (99, 101)}, seed=1)
    assert estimates(fit)["alpha"] == pytest.approx(100, rel=0.01)


def test_arviz_accepts_the_result(groundfish):
    fit = bsr.fit(groundfish, "ricker", seed=1, predictive=True)
    idata, table = fit.idata, az.summary(fit.idata, round_to=8)
    groups = {
        "posterior",
        "log_likelihood",
        "observed_data",
        "sample_stats",
        "prior_predictive",
        "posterior_predictive",
    }
    assert groups <= set(groups_of(idata))
    assert table.loc["k", "ess_bulk"] == pytest.approx(estimates(fit, "ess")["k"], rel=1e-3)
    assert float(az.rhat(idata)["k"]) == pytest.approx(estimates(fit, "r_hat")["k"])
    loo = az.loo(idata)
    elpd = loo["elpd_loo"] if not hasattr(loo, "elpd") else loo.elpd
    assert elpd == pytest.approx(bsr.compare([fit], refit=False).table["elpd_loo"][0], abs=0.02)

    draw = {name: float(idata.posterior[name][1, 7]) for name in ("alpha", "k", "sigma")}
    curve = draw["alpha"] * groundfish.spawners * np.exp(-groundfish.spawners / draw["k"])
    expected = stats.norm.logpdf(np.log(groundfish.recruits), np.log(curve), draw["sigma"])
    assert_allclose(idata.log_likelihood["log_recruits"][1, 7], expected)
    low, high = idata.posterior_predictive["recruits"].quantile([0.05, 0.95], ["chain", "draw"]).values
    assert 0.8 < ((groundfish.recruits > low) & (groundfish.recruits < high)).mean() < 1


def test_summary_is_the_median_and_an_equal_tailed_interval(fits):
    table = fits["ricker"].summary(prob=0.8)
    assert list(table.columns[:6]) == ["stock", "curve", "quantity", "estimate", "lower", "upper"]
    row = table.set_index("quantity").loc["k", ["estimate", "lower", "upper"]]
    assert_allclose(row.to_numpy(float), np.quantile(fits["ricker"].idata.posterior["k"], [0.5, 0.1, 0.9]))


def test_a_poor_run_is_retried_and_a_hopeless_one_says_so(groundfish):
    options = {"curve": "ricker", "seed": 1, "target_accept": 0.15}
    assert "divergences" in [f.name for f in bsr.fit(groundfish, **options, retries=0).check().failures]
    rescued = bsr.fit(groundfish, **options)
    assert rescued.check().ok and rescued.idata.posterior.sizes["draw"] == 1000
    with pytest.warns(bsr.BayesSRWarning, match="cannot be trusted.*effective sample size"):
        hopeless = bsr.fit(groundfish, "ricker", seed=1, draws=30, chains=1)
    assert not hopeless.check().ok
    assert "untrusted" in [f.name for f in bsr.reference_points(hopeless, bsr.Semelparous(3)).check()]


def test_draws_that_miss_part_of_the_posterior_are_caught(fits):
    fit = fits["hockey_stick"]
    k = fit.idata.posterior["k"].values.ravel()
    assert Marginal(fit.problem).judge(k).status == "pass"
    assert Marginal(fit.problem).judge(k[k > np.quantile(k, 0.1)]).status == "fail"


def long_series(noise, years=None, effect=0.0):
    spawners = np.random.default_rng(5).uniform(5, 200, len(noise))
    return series(spawners, 4 * spawners * np.exp(-spawners / 100 + noise + effect), years)


def assert_recovers(fit, **truth):
    assert fit.check().ok
    table = fit.summary(prob=0.999).set_index("quantity")
    for name, value in truth.items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"], name
        assert table.loc[name, "estimate"] == pytest.approx(value, rel=0.25), name


def test_ar1_is_recovered_across_gaps_and_at_two_year_spacing():
    years = np.arange(1000)
    noise = np.random.default_rng(1).multivariate_normal(
        0 * years, 0.25 * 0.7 ** abs(years - years[:, None]), method="cholesky"
    )
    for kept in (years[years % 5 < 3], years[::2]):
        assert_recovers(
            bsr.fit(long_series(noise[kept], kept), "ricker", ar1=True, seed=1), rho=0.7, sigma=0.5, alpha=4
        )


def test_gamma_errors_are_recovered_and_their_curve_is_the_mean():
    fit = bsr.fit(
        long_series(np.log(np.random.default_rng(1).gamma(1, 1, 500))), "ricker", errors="gamma", seed=1
    )
    assert_recovers(fit, alpha=4, k=100, sigma=np.pi / np.sqrt(6))
    assert np.median(fit.recruits(50) / fit.recruits(50, "mean")) == pytest.approx(np.log(2), rel=0.05)


def test_student_errors_shrug_off_a_freak_year_and_refuse_the_mean():
    noise = np.random.default_rng(1).normal(0, 0.2, 30)
    noise[3] = 6
    robust, plain = (
        bsr.fit(long_series(noise), "ricker", errors=e, seed=1) for e in ("student_t", "lognormal")
    )
    assert_recovers(robust, alpha=4, k=100)
    assert np.log(robust.recruits(50)).std() < np.log(plain.recruits(50)).std() / 3
    with pytest.raises(bsr.InputError, match="Mean recruitment does not exist"):
        bsr.reference_points(robust, bsr.Semelparous(), recruitment="mean")


def test_covariates_and_regimes_move_the_reference_points():
    rng = np.random.default_rng(1)
    heat, late = rng.normal(280, 20, 120), np.arange(120) >= 60
    data = long_series(rng.normal(0, 0.2, 120), effect=0.01 * (heat - 280) - 0.6 * late).assign(
        **{"sea K/m": heat}
    )
    fit = bsr.fit(data, "ricker", covariates="sea K/m", regime=2040, seed=1)
    assert_recovers(fit, beta_sea_K_m=0.01, beta_regime=-0.6)
    for regime in (0, 1):
        points = bsr.reference_points(fit, bsr.Semelparous(), covariates={"regime": regime, "sea K/m": 280})
        assert estimates(points)["u_crash"] == pytest.approx(1 - np.exp(0.6 * regime) / 4, abs=0.04)
    assert "its mean over the fitted years" in " ".join(bsr.reference_points(fit, bsr.Semelparous()).notes)


def test_a_users_curve_works_everywhere(groundfish, ages, fits, tmp_path):
    mine = bsr.Curve("mine", lambda x: pt.log(x) - pt.log1p(x))
    fit, builtin = bsr.fit(groundfish, mine, seed=1), fits["beverton_holt"]
    found, expected = (estimates(bsr.reference_points(f, ages)) for f in (fit, builtin))
    assert_allclose(found, expected, rtol=0.03)
    assert bsr.fit_mle(groundfish, mine).log_likelihood == pytest.approx(
        bsr.fit_mle(groundfish).log_likelihood
    )
    mixed = bsr.average([fit, builtin], [1, 1])
    assert bsr.stochastic_msy(mixed, ages, replicates=50, seed=1).values["f_msy"] == pytest.approx(
        found["f_msy"], abs=0.02
    )
    mixed.save(tmp_path / "mine.nc")
    assert bsr.load(tmp_path / "mine.nc", mine).summary().equals(mixed.summary())
    with pytest.raises(bsr.InputError, match="own curve, 'mine'"):
        bsr.load(tmp_path / "mine.nc")
    with pytest.raises(bsr.InputError, match="other values"):
        bsr.load(tmp_path / "mine.nc", bsr.Curve("mine", lambda x: pt.log(x) - x))
