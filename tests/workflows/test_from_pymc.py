"""Our models in PyMC's own sampler, with terms of the user's, and the way back.

benchmarks/round_trip.py samples every builder and term.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from bayes_sr.storage.idata import groups_of, to_idata
from tests.independent import estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

SALMON = bsr.Semelparous()


def sample(model, draws=700, **options):
    how = {"tune": 500, "chains": 2, "cores": 1, "target_accept": 0.95, "random_seed": 1}
    return pm.sample(draws, model=model, progressbar=False, compute_convergence_checks=False, **how | options)


def assert_agree(theirs, ours, names):
    """Each median within 0.3 posterior SDs. With 400 independent draws, its error is 0.06 SDs."""
    theirs, ours = (table[table.quantity.isin(names)] for table in (theirs.summary(), ours.summary()))
    assert len(ours) >= len(names) and theirs.quantity.tolist() == ours.quantity.tolist()
    width = (ours.upper - ours.lower).to_numpy()
    assert (np.abs(theirs.estimate.to_numpy() - ours.estimate.to_numpy()) <= 0.3 * width / 3.92).all()
    assert_allclose(theirs.upper - theirs.lower, width, rtol=0.35)


@pytest.fixture(scope="module")
def river():
    """Productivity falls in 2005, and hatchery fish lower it further."""
    rng = np.random.default_rng(1)
    years = np.arange(1970, 2020)
    spawners = rng.uniform(200, 2500, 50)
    hatchery = rng.uniform(0, 0.8, 50)
    log_survival = np.log(np.where(years < 2005, 8, 3)) - spawners / 1500 - 0.6 * hatchery
    recruits = spawners * np.exp(log_survival + rng.normal(0, 0.25, 50))
    columns = {"spawners": spawners, "recruits": recruits, "hatchery": hatchery, "harvest_rate": 0.5}
    return pd.DataFrame({"year": years, **columns})


def hatchery_term(rows):
    """With the prior that a covariate gets."""
    share = rows["hatchery"].to_numpy()
    return pm.Normal("b", 0, 1 / share.std()) * share


@pytest.fixture(scope="module")
def extended(river):
    model = bsr.build_model(river, "ricker", ar1=True, regime=2005, extra=hatchery_term)
    idata = sample(model)
    return model, idata, bsr.from_pymc(model, idata)


@pytest.fixture(scope="module")
def with_covariate(river):
    return bsr.fit(river, "ricker", ar1=True, regime=2005, covariates="hatchery", seed=1)


def test_an_extra_term_equal_to_a_covariate_gives_that_fit(extended, with_covariate):
    fit = extended[2]
    assert_agree(fit, with_covariate, ["k", "sigma", "rho", "beta_regime", "alpha_since_2005"])
    assert estimates(fit)["b"] == pytest.approx(estimates(with_covariate)["beta_hatchery"], abs=0.05)
    for theirs, ours in ((None, None), ({"extra": 0}, {"hatchery": 0})):
        points = bsr.reference_points(fit, SALMON, covariates=theirs)
        assert_agree(points, bsr.reference_points(with_covariate, SALMON, covariates=ours), ["u_msy", "msy"])
        assert any("extra term" in finding.message for finding in points.check())


def test_it_works_wherever_a_fit_does(extended, with_covariate, river, ages, tmp_path):
    fit = extended[2]
    assert {"r_hat", "ess", "divergences", "influence"} <= {finding.name for finding in fit.check()}
    fit.save(tmp_path / "fit.nc")
    loaded = bsr.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    points = bsr.reference_points(loaded, SALMON)
    assert estimates(points).equals(estimates(bsr.reference_points(fit, SALMON)))

    plain = bsr.fit(river, "ricker", ar1=True, regime=2005, seed=1)
    scores = (
        bsr.compare({"own": loaded, "covariate": with_covariate, "plain": plain})
        .table.set_index("curve")
        .elpd_loo
    )
    assert (
        scores["own"] == pytest.approx(scores["covariate"], abs=0.7) and scores["own"] > scores["plain"] + 3
    )
    mixed = bsr.average([fit, plain], "stacking")
    mixed.save(tmp_path / "average.nc")
    assert_agree(bsr.reference_points(bsr.load(tmp_path / "average.nc"), SALMON), points, ["u_msy"])

    future = bsr.project(fit, ages, f=0.2, spawners=1000, current_f=0.2, years=3, replicates=50, seed=1)
    bsr.write_report(tmp_path / "page.html", fit, points, bsr.status(points), future)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "extended in PyMC" in page and "No-U-Turn" not in page


def test_what_needs_the_models_density_is_refused(extended, with_covariate, ages):
    fit = extended[2]
    for attempt in (
        lambda: fit.log_evidence,
        lambda: bsr.average([fit, with_covariate]),
        lambda: bsr.compare([fit, with_covariate], future=True),
        lambda: bsr.retrospective(fit),
        lambda: bsr.sweep(fit, "sigma", [0.3]),
        lambda: bsr.advice(fit, ages),
        fit.sample_predictive,
    ):
        with pytest.raises(bsr.InputError, match="your own additions"):
            attempt()


def test_draws_of_another_model_are_refused(extended, river):
    model, idata, _ = extended
    same = {"ar1": True, "regime": 2005, "extra": hatchery_term}
    with bsr.build_model(river, "ricker", **same) as added_to:
        pm.Potential("capacity", -((pm.math.log(added_to["k"]) - 7) ** 2) / 0.1)
    for other, why in (
        (bsr.build_model(river, "beverton_holt", **same), "not what the model makes of them"),
        (bsr.build_model(river.assign(recruits=2 * river.recruits), "ricker", **same), "other values"),
        (bsr.build_model(river[1:], "ricker", **same), "years"),
        (bsr.build_model(river, "ricker", priors={"sigma": (0.2, 0.3)}, **same), "other priors"),
        (bsr.build_model(river, "ricker", covariates="hatchery", **same), "lack raw_beta_hatchery"),
        (added_to, "potentials"),
        (pm.do(model, {"k": 1500.0}), "is a copy"),
    ):
        with pytest.raises(bsr.InputError, match=why):
            bsr.from_pymc(other, idata)
    with pytest.raises(bsr.InputError, match="group `posterior`"):
        bsr.from_pymc(model, idata.posterior)


def test_only_checked_draws_are_trusted(extended):
    model, idata, fit = extended
    assert "can be trusted" in repr(fit.check())
    assert not bsr.from_pymc(model, idata.sel(draw=slice(0, 30))).check().ok
    free = groups_of(idata)["posterior"][[variable.name for variable in model.free_RVs]]
    bare = bsr.from_pymc(model, to_idata({"posterior": free}))
    assert_allclose(estimates(bare), estimates(fit))
    given = bsr.from_parameters("ricker", alpha=idata.posterior["alpha"], k=idata.posterior["k"])
    assert "bare_draws" in [finding.name for finding in given.check().cautions]
    for result in (bare, given, bsr.average([fit, given], [1, 1])):
        assert "were not checked" in repr(result.check()).splitlines()[0]


def test_from_parameters_refuses_several_stocks():
    alpha = xr.DataArray(np.ones((2, 5, 3)), dims=("chain", "draw", "stock"))
    with pytest.raises(bsr.InputError, match="from_pymc"):
        bsr.from_parameters("ricker", alpha=alpha, k=1)
    assert bsr.from_parameters("ricker", alpha=alpha.to_numpy(), k=1).check().cautions


def test_the_round_trip_gives_our_own_fit(river):
    options = {"drift": True, "ar1": True, "priors": {"alpha": stats.uniform(1, 19)}}
    model = bsr.build_model(river, "ricker", **options)
    theirs = bsr.from_pymc(model, sample(model))
    ours = bsr.fit(river, "ricker", seed=1, **options)
    assert_agree(theirs, ours, ours.problem.free)
    assert_agree(*(bsr.reference_points(fit, SALMON) for fit in (theirs, ours)), ["u_msy", "msy"])
    assert theirs.log_evidence == pytest.approx(ours.log_evidence, abs=0.2)


def test_a_meta_analysis_with_an_extra_term(tmp_path):
    rivers = bsr.read_stocks(bsr.example_file("rivers"))
    rivers = rivers[rivers.stock.isin(rivers.stock.unique()[::3])]
    options = {"ar1": True, "shared_years": True, "size": "area_km2"}

    def warm_water(rows):
        warmth = (rows["sst"] - rows.groupby("stock")["sst"].transform("mean")).to_numpy()
        return pm.Normal("b", 0, 1 / warmth.std()) * warmth

    model = bsr.build_hierarchical_model(rivers, "ricker", extra=warm_water, **options)
    bsr.from_pymc(model, sample(model)).save(tmp_path / "meta.nc")
    theirs = bsr.load(tmp_path / "meta.nc")
    ours = bsr.fit_hierarchical(
        rivers, "ricker", covariates="sst", pooling={"sst": "shared"}, seed=1, **options
    )
    assert_agree(theirs, ours, ["mu_log_alpha", "mu_log_k", "year_sd", "alpha", "k", "sigma", "rho"])
    assert np.median(theirs.draws["b"]) == pytest.approx(
        np.median(ours.draws["mu_beta_sst"]), abs=0.3 * ours.draws["mu_beta_sst"].std()
    )
    assert "b" in theirs.hyperparameters().quantity.tolist()
    assert_agree(*(bsr.reference_points(meta, SALMON) for meta in (theirs, ours)), ["u_msy"])
    assert_agree(*(meta.new_stock(size=500) for meta in (theirs, ours)), ["alpha"])
    theirs.report(tmp_path / "page.html")
    assert "extended in PyMC" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_way_back_by_run_year(tmp_path):
    """Our own draws of the model's free variables are enough to give back the whole fit."""
    runs = bsr.read_runs(bsr.example_file("runs"))
    ours = bsr.fit_runs(runs, exclude_years=[2000], seed=1, draws=200, retries=0)
    model = bsr.build_runs_model(runs, exclude_years=[2000])
    free = groups_of(ours.idata)["posterior"][[variable.name for variable in model.free_RVs]]
    bsr.from_pymc(model, to_idata({"posterior": free})).save(tmp_path / "runs.nc")
    theirs = bsr.load(tmp_path / "runs.nc")
    assert_allclose(estimates(theirs), estimates(ours), rtol=1e-4)
    assert_allclose(theirs.brood_table().recruits, ours.brood_table().recruits, rtol=1e-4)


def test_a_users_parameter_is_not_taken_for_one_of_ours(extended, river):
    model, idata, fit = extended
    free = groups_of(idata)["posterior"][[variable.name for variable in model.free_RVs]]
    renamed = bsr.build_model(
        river,
        "ricker",
        ar1=True,
        regime=2005,
        extra=lambda rows: pm.Normal("beta") * rows.hatchery.to_numpy(),
    )
    found = estimates(bsr.from_pymc(renamed, to_idata({"posterior": free.rename(b="beta")})))
    assert_allclose(found[["own_beta", "beta"]], estimates(fit)[["b", "beta"]])


def test_a_term_far_from_zero_gets_a_caution(extended, river):
    model, idata, _ = extended
    lower = bsr.build_model(
        river, "ricker", ar1=True, regime=2005, extra=lambda rows: hatchery_term(rows) - 3
    )
    free = groups_of(idata)["posterior"][[variable.name for variable in model.free_RVs]]
    fit = bsr.from_pymc(lower, to_idata({"posterior": free.assign(level=free["level"] + 3)}))
    assert "uncentred_term" in [finding.name for finding in fit.check().cautions]


@pytest.mark.parametrize(
    ("extra", "why"),
    [
        ("hatchery", "must be a function"),
        (lambda rows: None, "must return"),
        (lambda rows: pm.Normal("b") * np.ones(3), "each of the 50 rows"),
        (lambda rows: pm.Normal("b") * rows["hatchery"].shift().to_numpy(), "missing values"),
    ],
)
def test_a_faulty_term_is_refused(river, extra, why):
    with pytest.raises(bsr.InputError, match=why):
        bsr.build_model(river, extra=extra)
