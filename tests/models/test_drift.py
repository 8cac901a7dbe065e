import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

import bayes_sr as bsr
from bayes_sr.inference.peaks import Marginal
from bayes_sr.sampling import engine, nuts
from tests.independent import G, estimates, ranges

FIXED = {"k": 1e5, "sigma": 0.3, "drift": 0.15, "alpha": (0.01, 100)}


def walk_covariance(years):
    """Of a walk with unit steps less its mean over these years, built from the steps themselves."""
    steps = (years[:, None] > np.arange(years[0], years[-1])).astype(float)
    steps -= steps.mean(axis=0)
    return steps @ steps.T


def rest(data, curve, k):
    return np.log(data.recruits / (k * G[curve](data.spawners / k))).to_numpy()


@pytest.fixture(scope="module")
def falling(groundfish):
    """A Ricker stock whose productivity falls to a quarter, with some years missing."""
    rng = np.random.default_rng(1)
    spawners = rng.permutation(groundfish.spawners)
    recruits = np.geomspace(4, 1, 45) * spawners * np.exp(rng.normal(-spawners / 1e5, 0.3))
    return groundfish.assign(spawners=spawners, recruits=recruits).drop([3, 17, 18, 19, 20, 42])


@pytest.fixture(scope="module")
def drifting(falling):
    return bsr.fit(falling, "ricker", drift=True, seed=1)


def test_it_matches_the_exact_smoother_across_gaps(falling):
    fit, y = bsr.fit(falling, "ricker", FIXED, drift=True, seed=1), rest(falling, "ricker", 1e5)
    prior = 0.15**2 * walk_covariance(falling.year.to_numpy()) + (np.log(100) / 1.96) ** 2
    whole = prior + 0.3**2 * np.eye(len(y))
    gain, found = prior @ np.linalg.inv(whole), fit.productivity()
    assert found.columns.tolist() == ["year", "estimate", "lower", "upper"]
    assert found.year.tolist() == falling.year.tolist()
    assert_allclose(np.log(found.estimate), gain @ y, atol=0.015)
    assert_allclose(
        np.log(found.upper / found.lower) / 3.92, np.sqrt(np.diag(prior - gain @ prior)), rtol=0.06
    )
    assert fit.log_evidence == pytest.approx(stats.multivariate_normal(cov=whole).logpdf(y), abs=0.02)

    def without(row):
        kept = np.arange(len(y)) != row
        return stats.multivariate_normal(cov=whole[kept][:, kept]).logpdf(y[kept])

    exact = [stats.multivariate_normal(cov=whole).logpdf(y) - without(row) for row in range(len(y))]
    assert_allclose(bsr.compare([fit]).pointwise.elpd, exact, atol=0.05)


def test_cod(reference):
    priors = {"k": 5e5, "sigma": 0.5, "drift": 0.1, "alpha": (0.01, 100)}
    fit = bsr.fit(reference("files/taf_cod/report_summary.csv"), "ricker", priors, drift=True, seed=1)
    found = fit.productivity().set_index("year").loc[[1963, 1983, 2014]]
    assert_allclose(found.estimate, [7.12, 8.69, 2.97], rtol=0.02)
    assert_allclose(np.log(found.upper / found.lower) / 3.92, [0.213, 0.158, 0.213], rtol=0.05)


def test_a_hockey_stick_agrees_with_integration(falling):
    data = falling[::2]
    fit, shape = bsr.fit(data, "hockey_stick", drift=True, seed=1), walk_covariance(data.year.to_numpy())
    ends = ranges(fit)
    log_k = np.log(ends["k"]).mean() + np.linspace(-8, 8, 500)
    log_sigma, log_drift = np.linspace(-3.5, 0.5, 30), np.linspace(-5.5, 0.5, 30)
    y = np.array([rest(data, "hockey_stick", k) for k in np.exp(log_k)]) - np.log(ends["alpha"]).mean()
    heights = [
        stats.multivariate_normal(
            cov=np.exp(2 * s) * np.eye(len(data)) + np.exp(2 * d) * shape + 1.5**2
        ).logpdf(y)
        + stats.norm.logpdf(s, np.log(0.6), 1)
        + stats.norm.logpdf(d, np.log(0.1), np.log(5) / 1.96)
        for s in log_sigma
        for d in log_drift
    ]
    by_k = logsumexp(heights, axis=0) + stats.norm.logpdf(log_k, log_k.mean(), 2)
    cell = np.prod([grid[1] - grid[0] for grid in (log_k, log_sigma, log_drift)])
    assert fit.check().ok and fit.log_evidence == pytest.approx(logsumexp(by_k) + np.log(cell), abs=0.1)
    share = np.exp(by_k - logsumexp(by_k))
    assert_allclose(np.interp(log_k, *Marginal(fit.problem).cdf), share.cumsum() - share / 2, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["logistic_hockey_stick", "shepherd", "depensatory_beverton_holt"])
def test_other_curves_with_a_covariate(falling, curve):
    sst = np.sin(2.0 * falling.year)
    fit = bsr.fit(
        falling.assign(sst=sst, recruits=falling.recruits * np.exp(0.5 * sst)),
        curve,
        drift=True,
        covariates="sst",
        seed=1,
    )
    alpha = fit.productivity().estimate
    assert fit.check().ok and alpha.iloc[-1] < 0.5 * alpha.iloc[0]
    noise = rest(falling, "ricker", 1e5) - np.log(np.geomspace(4, 1, 45))[falling.index]
    realised = 0.5 + np.polyfit(sst, noise, 1)[0]
    assert estimates(fit, "lower")["beta_sst"] < realised < estimates(fit, "upper")["beta_sst"]


def test_reference_points_are_recent_unless_others_are_chosen(drifting, ages):
    posterior = drifting.idata.posterior
    assert_allclose(posterior["walk"].mean("year"), 0, atol=1e-6)
    cases = {
        None: [2017, 2018, 2019, 2021, 2022],
        (1990, 1992): [1990, 1991, 1992],
        1980: [1980],
        "mean": drifting.data.year.tolist(),
    }
    found = {}
    for choice, years in cases.items():
        points = found[choice] = bsr.reference_points(drifting, ages, productivity=choice)
        alpha = posterior["alpha"] * np.exp(posterior["walk"].sel(year=years).mean("year"))
        given = bsr.from_parameters("ricker", alpha=alpha.values, k=posterior["k"].values)
        assert_allclose(points.values["f_msy"], bsr.reference_points(given, ages).values["f_msy"], rtol=1e-4)
        assert any("Productivity drifts" in note and str(years[0]) in note for note in points.notes)
    by_year = found[None].by_year().set_index(["quantity", "year"]).estimate
    assert by_year["f_msy", 1980] == pytest.approx(estimates(found[1980])["f_msy"], rel=1e-4)
    assert by_year["f_msy", 2022] < 0.7 * by_year["f_msy", 1980]
    recent, early = (
        bsr.stochastic_msy(drifting, ages, f=[0.1], replicates=50, productivity=p, seed=1)
        for p in (None, 1980)
    )
    assert recent.by_f.ssb_q50[0] < 0.7 * early.by_f.ssb_q50[0]


def test_it_is_compared_averaged_saved_and_batched(falling, drifting, ages, tmp_path):
    steady = bsr.fit(falling, "ricker", ar1=True, seed=1)
    assert "drift=True" in next(
        f.remedy for f in bsr.fit(falling, "ricker", seed=1).check().cautions if f.name == "trend"
    )
    assert "trend" not in [f.name for f in drifting.check().cautions]
    assert bsr.compare([steady, drifting], method="evidence").weights["ricker (lognormal, drift)"] > 0.7
    for result in (drifting, bsr.average([steady, drifting], [1, 1])):
        result.save(tmp_path / "saved.nc")
        loaded = bsr.load(tmp_path / "saved.nc")
        pd.testing.assert_frame_equal(loaded.productivity(), result.productivity())
        assert estimates(bsr.reference_points(loaded, ages)).equals(
            estimates(bsr.reference_points(result, ages))
        )
    batch = bsr.fit_each(
        falling, "ricker", drift=True, ages=ages, productivity=(1990, 1992), seed=1, out=tmp_path / "b"
    )
    expected = estimates(bsr.reference_points(drifting, ages, productivity=(1990, 1992)))
    assert estimates(batch)["f_msy"] == pytest.approx(expected["f_msy"])
    assert bsr.retrospective(drifting, ages, peels=1).summary().ok.all()


def test_the_public_model_is_the_one_that_is_sampled(falling, drifting):
    model = bsr.build_model(
        falling, "ricker", drift=True, priors=FIXED | {"alpha": 2.0, "sigma": (0.299, 0.301)}
    )
    with model:
        theirs = pm.sample_prior_predictive(3000, random_seed=1).prior_predictive["log_recruits"].values[0]
    expected = 0.3**2 * np.eye(len(falling)) + 0.15**2 * walk_covariance(falling.year.to_numpy())
    ours = bsr.fit(falling, "ricker", FIXED, drift=True, seed=1).problem.simulate(
        {**FIXED, "alpha": np.full(3000, 2.0)}, np.random.default_rng(1)
    )
    for drawn in (theirs, ours):
        assert_allclose(np.cov(drawn.T), expected, atol=0.05)
    assert {v.name for v in bsr.build_model(falling, "ricker", drift=True).free_RVs} <= set(
        drifting.idata.posterior
    )


@pytest.mark.slow
def test_the_general_compiler_gives_the_same(falling, drifting, monkeypatch):
    monkeypatch.setattr(nuts, "_kept", {})
    monkeypatch.setattr(engine, "_KNOWN_NUTPIE", "none")
    general = bsr.fit(falling, "ricker", drift=True, seed=1)
    assert "general_compiler" in [f.name for f in general.check()]
    assert_allclose(estimates(general), estimates(drifting), rtol=0.06)


def test_what_is_refused(groundfish, fits, drifting, ages):
    for options, words in [
        ({"drift": True, "regime": 2000}, "takes one of them"),
        ({"drift": True, "errors": "gamma"}, "needs lognormal"),
        ({"priors": {"drift": 0.1}}, "with drift=True"),
    ]:
        with pytest.raises(bsr.InputError, match=words):
            bsr.fit(groundfish, **options)
    for call, words in [
        (fits["ricker"].productivity, "does not drift"),
        (lambda: bsr.reference_points(fits["ricker"], ages, productivity="mean"), "with drift=True"),
        (lambda: bsr.reference_points(drifting, ages, productivity=(1995, 1998)), "No fitted year"),
        (lambda: bsr.reference_points(drifting, ages, productivity="last"), "'recent', 'mean'"),
    ]:
        with pytest.raises(bsr.InputError, match=words):
            call()
