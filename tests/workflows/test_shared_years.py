"""Yearly covariates and year effects in a meta-analysis."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from tests.independent import estimates


def by_group(meta, quantity):
    return meta.group_means().query("quantity == @quantity").set_index("stock")


@pytest.mark.parametrize("rho", [None, 0.5])
def test_with_variances_fixed_the_posterior_is_the_exact_gaussian(rivers, rho):
    """With k fixed too, log(R/S) + S/k is linear in normal unknowns."""
    data = rivers[rivers["stock"].str.endswith(("_1", "_2", "_3"))].sort_values(["stock", "year"])
    data = data.drop(data.index[[4, 5, 40]])
    k, sigma, year_sd, tau_alpha, tau_beta, year_rho = 30_000.0, 0.5, 0.3, 0.4, 0.15, 0.6 if rho else 0.0
    priors = {
        "k": k,
        "sigma": sigma,
        "year_sd": year_sd,
        "tau_log_alpha": tau_alpha,
        "tau_beta_sst": tau_beta,
    }
    priors |= {"mu_log_alpha": (-1, 3), "mu_beta_sst": (-1, 1)}
    if rho:
        priors |= {"rho": rho, "year_rho": year_rho}
    options = {"group": "region", "covariates": "sst", "pooling": {"alpha": "all"}, "ar1": bool(rho)}
    # The worst of 2,775 correlations is checked, so their Monte Carlo error must be far below the tolerance.
    meta = bsr.fit_hierarchical(data, "ricker", priors, seed=1, draws=4000, **options)

    rows = meta.data.merge(data[["stock", "year"]])
    stock = pd.get_dummies(rows["stock"])[meta.stocks].to_numpy(float)
    region = data.groupby("stock")["region"].first()[meta.stocks].to_numpy()
    years = meta.year_effects()
    in_year = np.equal.outer(rows["year"].to_numpy(), years["year"].to_numpy())
    in_year &= np.equal.outer(region[stock.argmax(axis=1)], years["group"].to_numpy())
    warmth = rows["sst"] - rows.groupby("stock")["sst"].transform("mean")
    design = np.hstack([stock, stock * warmth.to_numpy(float)[:, None], in_year])

    def ar1(year, series, sd, correlation):
        year, series = np.asarray(year), np.asarray(series)
        return sd**2 * correlation ** np.abs(year - year[:, None]) * (series == series[:, None])

    one = np.eye(len(region))
    prior = scipy.linalg.block_diag(
        (2 / 1.959964) ** 2 + tau_alpha**2 * one,
        (1 / 1.959964) ** 2 * (region == region[:, None]) + tau_beta**2 * one,
        ar1(years["year"], years["group"], year_sd, year_rho),
    )
    prior_mean = np.r_[np.ones(len(region)), np.zeros(len(prior) - len(region))]
    noise = ar1(rows["year"], rows["stock"], sigma, rho or 0.0)
    y = np.log(rows["recruits"] / rows["spawners"]) + rows["spawners"] / k
    gain = np.linalg.solve(design @ prior @ design.T + noise, design @ prior).T
    mean = prior_mean + gain @ (y - design @ prior_mean)
    covariance = prior - gain @ design @ prior
    sd = np.sqrt(np.diag(covariance))

    drawn = np.hstack([np.log(meta.draws["alpha"]), meta.draws["beta_sst"], meta.draws["year_effect"]])
    assert meta.check().ok
    assert_allclose((drawn.mean(axis=0) - mean) / sd, 0, atol=0.1)
    assert_allclose(drawn.std(axis=0), sd, rtol=0.08)
    assert_allclose(np.corrcoef(drawn.T), covariance / np.outer(sd, sd), atol=0.1)


def test_malick_pink_salmon(reference):
    data = bsr.read_stocks(reference("salmon_pink_chum_ocean.csv")).query("species == 'Pink'")
    options = {"group": "region", "covariates": ["bi", "npgo"], "ar1": True, "shared_years": False}
    meta = bsr.fit_hierarchical(data, "ricker", pooling={"rho": "shared", "alpha": "own"}, seed=1, **options)
    assert meta.check().ok
    for name, published in {"bi": [0.104, -0.024], "npgo": [0.251, 0.036]}.items():
        assert_allclose(by_group(meta, f"group_beta_{name}")["estimate"][["WC", "GOA"]], published, atol=0.03)


def test_opposite_effects_are_recovered(climate):
    effects = by_group(climate, "group_beta_sst")
    assert climate.check().ok
    assert effects["upper"]["south"] < 0 < effects["lower"]["north"]


def test_reference_points_in_a_warmer_sea(climate):
    fit = climate.stock("simulated_south_1")
    cool, warm = (bsr.reference_points(fit, bsr.Semelparous(), covariates={"sst": at}) for at in (0, 1))
    effect = climate.draws["beta_sst"][:, climate.stocks.index("simulated_south_1")]
    # Under Ricker, u_crash is 1 - 1 / alpha.
    alpha = climate.draws["alpha"][:, climate.stocks.index("simulated_south_1")]
    centre = fit.data["sst"].astype(float).mean()
    for points, at in ((cool, 0), (warm, 1)):
        expected = np.median(1 - 1 / (alpha * np.exp(effect * (at - centre))))
        assert estimates(points)["u_crash"] == pytest.approx(expected, rel=1e-4)


def test_year_effects_are_part_of_a_stocks_variance(climate):
    name = "simulated_north_2"
    position = climate.stocks.index(name)
    fit = climate.stock(name)
    variance = climate.draws["sigma"][:, position] ** 2 + climate.draws["year_sd"][:, 0] ** 2
    points = bsr.reference_points(fit, bsr.Semelparous(), recruitment="mean", covariates={"sst": 0})
    effect = climate.draws["beta_sst"][:, position] * fit.data["sst"].astype(float).mean()
    slope = climate.draws["alpha"][:, position] * np.exp(variance / 2 - effect)
    assert estimates(points)["u_crash"] == pytest.approx(np.median(1 - 1 / slope), rel=1e-4)


def test_year_effects_are_in_predictions_and_projections(rivers, ages):
    """A stock's own noise is the smaller part of the spread of its new recruits."""
    priors = {"sigma": 0.3, "year_sd": 0.8}
    meta = bsr.fit_hierarchical(rivers, "ricker", priors, group="region", shared_years=True, seed=1)
    fit = meta.stock("simulated_north_1")
    total = np.hypot(0.3, 0.8)
    band = fit.predict([5000.0], noise=True).iloc[0]
    assert np.log(band["upper"] / band["lower"]) / 3.92 == pytest.approx(total, rel=0.1)
    future = bsr.project(fit, ages, f=0.3, years=3, spawners=5000, current_f=0.3, seed=1).by_year.iloc[1]
    assert np.log(future["recruits_upper"] / future["recruits_lower"]) / 3.92 == pytest.approx(
        total, rel=0.15
    )

    rows = meta.data[meta.data["stock"] == fit.stock]
    effects = meta.year_effects()
    mine = np.flatnonzero((effects["group"] == "north") & effects["year"].isin(rows["year"]))
    s = rows["spawners"].to_numpy()
    alpha, k = (meta.draws[name][:, :1] for name in ("alpha", "k"))
    expected = np.log(alpha * s) - s / k + meta.draws["year_effect"][:, mine]
    found = meta.idata["log_likelihood"]["log_recruits"].to_numpy().reshape(len(k), -1)[:, : len(s)]
    assert_allclose(found, stats.norm.logpdf(np.log(rows["recruits"].to_numpy()), expected, 0.3), atol=1e-4)


def test_neighbours_that_correlate_are_reported(rivers, meta):
    ignoring = bsr.fit_hierarchical(rivers, "ricker", group="region", seed=1)
    assert "shared_years" in {finding.name for finding in ignoring.check() if finding.status != "pass"}
    assert "shared_years" not in {finding.name for finding in meta.check() if finding.status != "pass"}
    with pytest.raises(bsr.InputError, match="shared_years=True"):
        ignoring.year_effects()


def test_a_shared_trend_is_found(rivers):
    fall = np.exp(-0.05 * (rivers["year"] - rivers["year"].mean()))
    falling = rivers.assign(recruits=rivers["recruits"] * fall)
    meta = bsr.fit_hierarchical(falling, "ricker", drift=True, seed=1)
    trend = meta.year_effects()
    assert meta.check().ok
    assert np.polyfit(trend["year"], trend["estimate"], 1)[0] == pytest.approx(-0.05, abs=0.02)
    fit = meta.stock("simulated_north_1")
    recent, mean = (bsr.reference_points(fit, bsr.Semelparous(), productivity=p) for p in (None, "mean"))
    assert estimates(recent)["u_msy"] < estimates(mean)["u_msy"] - 0.1


def test_the_builder_draws_from_the_stated_model(rivers):
    import pymc as pm

    data = rivers[rivers["stock"].isin(["simulated_north_1", "simulated_north_2"])]
    priors = {"k": 1e12, "sigma": 0.3, "year_sd": 0.4, "mu_log_alpha": 1.0, "tau_log_alpha": 1e-6}
    model = bsr.build_hierarchical_model(data, "ricker", priors=priors, shared_years=True)
    drawn = pm.draw(model["log_recruits"], 1000, random_seed=1, mode="FAST_COMPILE")
    year = data["year"].to_numpy()
    expected = 0.4**2 * (year == year[:, None]) + 0.3**2 * np.eye(len(year))
    assert_allclose(np.cov(drawn.T), expected, atol=0.05)


def changed(rivers, stock, years, **values):
    rivers = rivers.assign(twice=2 * rivers["sst"] + np.sin(np.arange(len(rivers))))
    rows = (rivers["stock"] == stock) & rivers["year"].isin(years)
    for name, value in values.items():
        rivers.loc[rows, name] = value(rivers.loc[rows, "sst"])
    return rivers


@pytest.mark.parametrize(
    ("years", "values", "words"),
    [
        ([2005, 2006], {"sst": lambda sst: np.nan}, "2005.*2006"),
        (range(1900, 2100), {"sst": lambda sst: 0.5}, r"constant|same|not vary"),
        (range(1900, 2100), {"twice": lambda sst: 2 * sst}, r"\d{4}.*collinear"),
    ],
)
def test_a_bad_covariate_is_named_with_its_stock(rivers, years, values, words):
    data = changed(rivers, "simulated_south_3", years, **values)
    with pytest.raises(bsr.InputError, match=words) as error:
        bsr.fit_hierarchical(data, "ricker", covariates=["sst", "twice"])
    assert "simulated_south_3" in str(error.value) and "sst" in str(error.value)
