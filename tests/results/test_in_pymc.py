"""Our models and results, in PyMC's and ArviZ's own functions."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr

QUIET = {"random_seed": 1, "compile_kwargs": {"mode": "FAST_COMPILE"}}
OLD_ARVIZ = az.__version__.startswith("0.")


def test_prior_draws_of_an_ar1_model_are_ar1_across_a_gap(groundfish):
    priors = {"alpha": 2, "k": 1e5, "sigma": 0.5, "rho": (0.799, 0.801)}
    with bsr.build_model(groundfish[:5].drop(2), "ricker", priors=priors, ar1=True):
        drawn = pm.sample_prior_predictive(2000, **QUIET).prior_predictive["log_recruits"].values[0]
    assert_allclose(np.cov(drawn.T)[0], 0.25 * 0.8 ** np.array([0, 1, 3, 4]), atol=0.025)


def test_so_are_those_of_a_hierarchy_and_they_stop_at_each_stock(streams):
    data = streams[streams.stock < "simulated_c"].groupby("stock").head(3)
    priors = {
        "mu_log_alpha": 4.0,
        "tau_log_alpha": 1e-6,
        "mu_log_sigma": -0.7,
        "tau_log_sigma": 1e-6,
        "rho": 0.8,
    }
    priors |= {"mu_log_k": 2.0, "tau_log_k": 1e-6}
    with bsr.build_hierarchical_model(data, priors=priors, size="stream_km", ar1=True):
        drawn = pm.sample_prior_predictive(2000, **QUIET).prior_predictive["log_recruits"].values[0]
    assert_allclose(np.corrcoef(drawn.T)[2], [0.64, 0.8, 1, 0, 0, 0], atol=0.07)


@pytest.mark.parametrize("options", [{}, {"ar1": True, "regime": 2000}])
def test_posterior_predictions_use_the_posterior(groundfish, options):
    fit = bsr.fit(groundfish, "ricker", seed=1, draws=400, predictive=True, **options)
    with bsr.build_model(groundfish, "ricker", **options):
        theirs = pm.sample_posterior_predictive(fit.idata, progressbar=False, **QUIET)
    one, other = (idata.posterior_predictive["log_recruits"] for idata in (theirs, fit.idata))
    for statistic in ("mean", "std"):
        assert_allclose(*(getattr(drawn, statistic)(["chain", "draw"]) for drawn in (one, other)), atol=0.08)


def test_and_so_do_those_of_a_meta_analysis(meta, streams):
    with bsr.build_hierarchical_model(streams, size="stream_km", group="region"):
        theirs = pm.sample_posterior_predictive(
            meta.idata.sel(draw=slice(0, 150)), progressbar=False, **QUIET
        )
    drawn = theirs.posterior_predictive["log_recruits"]
    scores = (np.log(meta.data.recruits.to_numpy()) - drawn.mean(["chain", "draw"])) / drawn.std(
        ["chain", "draw"]
    )
    assert 0.75 < scores.std() < 1.1 and drawn.std(["chain", "draw"]).max() < 0.7


def test_loo_pit(groundfish, tmp_path):
    bsr.fit(groundfish, "beverton_holt", seed=1, predictive=True).save(tmp_path / "fit.nc")
    for fit in (bsr.fit(groundfish, "beverton_holt", seed=1, predictive=True), bsr.load(tmp_path / "fit.nc")):
        pit = az.loo_pit(fit.idata, y="log_recruits") if OLD_ARVIZ else az.loo_pit(fit.idata)["log_recruits"]
        residuals = fit.problem.residuals(fit.parts[0].values).mean(axis=0)
        assert_allclose(pit, stats.norm.cdf(residuals / residuals.std()), atol=0.07)
        assert "recruits" in fit.idata.observed_data.data_vars


def test_an_averages_draws_mix_and_stay_in_step(averaged, ages):
    posterior, points = averaged.idata.posterior, bsr.reference_points(averaged, ages).draws
    assert az.ess(averaged.idata)["k"] > 1500 and az.ess(points)["f_msy"] > 1500
    ricker = (posterior.curve == "ricker").values
    alpha, k = (posterior[name].values[0, ricker] for name in ("alpha", "k"))
    assert_allclose(averaged.recruits(100)[ricker, 0], alpha * 100 * np.exp(-100 / k))
    assert_allclose(points["s0"].values[0, ricker], k * np.log(alpha * points["spr0"].values[0, 0]))


def three_models(groundfish, streams):
    """Each with its rows' spawners, which by run year are simulated too."""
    two = streams[streams.stock < "simulated_c"]
    yield bsr.build_model(groundfish, "ricker", ar1=True), groundfish.spawners.to_numpy()
    yield bsr.build_hierarchical_model(two, "ricker"), two.spawners.to_numpy()
    yield bsr.build_runs_model(bsr.example_file("runs")), None


def test_do_sets_the_curve_that_is_simulated(groundfish, streams):
    for model, spawners in three_models(groundfish, streams):
        each = np.ones(len(model.coords["stock"])) if "stock" in model.coords else 1.0
        done = pm.do(model, {"alpha": 3 * each, "k": 1e5 * each, "sigma": 1e-4 * each})
        if spawners is None:
            names = "expected_log_recruits", "recruits", "spawners"
            expected, recruits, spawners = pm.draw(
                [done[n] for n in names], random_seed=1, mode="FAST_COMPILE"
            )
            simulated = np.log(recruits[-len(expected) :])
            spawners = spawners[: len(expected)]
        else:
            expected, simulated = pm.draw(
                [done["expected_log_recruits"], done["log_recruits"]], random_seed=1, mode="FAST_COMPILE"
            )
        assert_allclose(expected, np.log(3 * spawners) - spawners / 1e5, rtol=1e-7)
        assert_allclose(simulated, expected, atol=1e-3)


def test_do_on_k_leaves_the_posteriors_alpha(fits, groundfish):
    fit = fits["ricker"]
    with pm.do(bsr.build_model(groundfish, "ricker"), {"k": 1e9}):
        drawn = pm.sample_posterior_predictive(fit.idata.sel(chain=[0]), progressbar=False, **QUIET)
    slope = np.exp(drawn.posterior_predictive["log_recruits"].values - np.log(groundfish.spawners.values))
    assert np.median(slope) == pytest.approx(np.median(fit.draws.values["alpha"]), rel=0.03)


def test_the_model_by_run_year_predicts_its_counts():
    runs = bsr.read_runs(bsr.example_file("runs"))
    fit = bsr.fit_runs(runs, seed=1)
    with bsr.build_runs_model(runs):
        before = pm.sample_prior_predictive(30, **QUIET)
        after = pm.sample_posterior_predictive(fit.idata.sel(draw=slice(0, 50)), progressbar=False, **QUIET)
    assert_allclose(before.observed_data["spawners_counts"], runs.spawners.dropna())
    for name in ("spawners_counts", "harvest_counts", "ages"):
        assert np.isfinite(before.prior_predictive[name]).all()
        predicted = after.posterior_predictive[name].median(["chain", "draw"]).values.ravel()
        assert np.corrcoef(predicted, before.observed_data[name].values.ravel())[0, 1] > 0.9
    assert_allclose(before.prior_predictive["ages"].sum("age")[0, 0], before.observed_data["ages"].sum("age"))


@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
def test_our_fits_leave_the_users_open_model_alone(groundfish, streams):
    new_curve = bsr.Curve("not_yet_compiled", lambda x: pm.math.log(x) - 0.93 * x)
    with pm.Model() as mine:
        pm.Normal("mu")
        bsr.fit(groundfish, new_curve, {"k": pm.Gamma.dist(3, 1e-5)}, draws=50, retries=0, seed=1)
        bsr.fit_hierarchical(streams[streams.stock < "simulated_c"], "ricker", draws=50, retries=0, seed=1)
    assert list(mine.named_vars) == ["mu"]
