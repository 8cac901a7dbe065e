import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from tests.independent import estimates, series


def hyper(meta):
    return meta.hyperparameters().set_index("quantity")["estimate"]


def test_the_model_is_the_stated_hierarchy(streams):
    """However it is parameterised, prior draws must have the plain model's distributions."""
    import pymc as pm

    priors = {"mu_log_alpha": 4.0, "tau_log_alpha": 0.3, "tau_region": 0.4, "mu_log_k": 2.0, "tau_log_k": 0.5}
    priors |= {
        "alpha_k_correlation": -0.6,
        "mu_log_sigma": -1.0,
        "tau_log_sigma": 0.2,
        "beta_stream_km": 0.05,
    }
    options = {"size": "stream_km", "correlated": True, "group": "region", "covariates": "stream_km"}
    model = bsr.build_hierarchical_model(streams, priors=priors, **options)
    alpha, k, sigma = np.log(
        pm.draw([model[n] for n in ("alpha", "k", "sigma")], 1500, random_seed=1, mode="FAST_COMPILE")
    )
    km = streams.groupby("stock").stream_km.first().to_numpy()
    for drawn, mean, sd in (
        (alpha, 4 + 0.05 * (km - km.mean()), 0.5),
        (k, 2 + np.log(km), 0.5),
        (sigma, -1, 0.2),
    ):
        assert stats.kstest(((drawn - mean) / sd)[:, -1], "norm").pvalue > 0.001
        assert_allclose((drawn - mean).mean(axis=0), 0, atol=4 * sd / np.sqrt(1500))
    covariances = [np.cov(alpha[:, 0], other)[0, 1] for other in (alpha[:, 2], alpha[:, 1], k[:, 0])]
    assert_allclose(covariances, [0.16, 0, -0.6 * 0.3 * 0.5], atol=0.025)


def test_coho_per_km(coho):
    curves = ("beverton_holt", "logistic_hockey_stick")
    beverton_holt, logistic = (bsr.fit_hierarchical(coho, c, size="stream_km", seed=1) for c in curves)
    assert beverton_holt.check().ok and logistic.check().ok
    found = hyper(beverton_holt)
    assert 4.2 < found["mu_log_alpha"] < 4.55 and 0.3 < found["tau_log_alpha"] < 0.6
    assert hyper(logistic)["mu_log_alpha"] == pytest.approx(3.90, abs=0.1)
    shrinkage = beverton_holt.shrinkage().set_index("stock")
    for creek in ("Hooknose", "Flynn"):
        assert (
            25
            < shrinkage.pooled_lower[creek]
            < shrinkage.pooled_upper[creek]
            < 300
            < shrinkage.own_upper[creek]
        )
        assert shrinkage.narrowing[creek] > 0.4


def simulated(count=40):
    rng, frames = np.random.default_rng(3), []
    for index in range(count):
        years = np.sort(rng.choice(40, 3 if index == 0 else 25, replace=False))
        north, spr0, k = index % 2, rng.lognormal(0, 4), rng.lognormal(8, 2)
        alpha, sigma = rng.lognormal(1.2 + 0.5 * north, 0.3) / spr0, rng.lognormal(-0.9, 0.25)
        s = k * rng.uniform(0.05, 2, len(years))
        noise = rng.multivariate_normal(
            0 * s, sigma**2 * 0.5 ** np.abs(years - years[:, None]), method="cholesky"
        )
        frames.append(
            series(s, alpha * s * np.exp(noise - s / k), 1970 + years, f"s{index}").assign(
                north=north, spr0=spr0
            )
        )
    return pd.concat(frames, ignore_index=True)


def test_known_hyperparameters_are_recovered_in_mixed_units():
    meta = bsr.fit_hierarchical(simulated(), "ricker", spr0="spr0", covariates="north", ar1=True, seed=1)
    assert meta.check().ok
    table = meta.hyperparameters(prob=0.995).set_index("quantity")
    truth = {
        "mu_log_alpha": 1.45,
        "tau_log_alpha": 0.3,
        "beta_north": 0.5,
        "mu_log_sigma": -0.9,
        "tau_log_sigma": 0.25,
    }
    for name, value in truth.items():
        assert table.lower[name] < value < table.upper[name] < table.lower[name] + 0.8, name
    assert float(meta.idata.posterior["rho"].mean()) == pytest.approx(0.5, abs=0.1)
    one = meta.summary().query("stock == 's1'").set_index("quantity")["estimate"]
    assert one["steepness"] == pytest.approx(0.2 * one["alpha_spr0"] ** 0.8, rel=1e-4)

    prior, rows = meta.predictive(covariates={"north": 1}), simulated().query("stock == 's1'")
    assert np.log(prior["alpha_spr0"]).mean() == pytest.approx(1.7, abs=0.2)
    with pytest.raises(bsr.InputError, match="spr0="):
        bsr.fit(rows, "ricker", priors=prior)
    alpha = bsr.fit(rows, "ricker", priors=prior, spr0=4, seed=1).priors.set_index("parameter").loc["alpha"]
    assert_allclose([alpha.lower, alpha.upper], np.array(prior["alpha_spr0"]) / 4)


def test_order_and_one_stocks_units_change_nothing_else():
    data = simulated(6)
    changed = data.sample(frac=1, random_state=1)
    changed.loc[changed.stock == "s2", ["spawners", "recruits", "spr0"]] *= [1e3, 1e-2, 1e5]
    before, after = (
        bsr.fit_hierarchical(d, "ricker", spr0="spr0", seed=1).idata.posterior for d in (data, changed)
    )
    assert_allclose(after["mu_log_alpha"], before["mu_log_alpha"], rtol=1e-9)
    assert_allclose(after["alpha"] / before["alpha"] / np.where(before.stock == "s2", 1e-5, 1), 1, rtol=1e-9)
    assert_allclose(after["k"] / before["k"] / np.where(before.stock == "s2", 1e3, 1), 1, rtol=1e-9)


def test_stocks_in_other_units_are_named_before_sampling(reference):
    data, spr0 = (
        bsr.read_stocks(reference("myers_sr.csv")),
        pd.read_csv(reference("myers_stocks.csv")).set_index("stock").spr0.dropna(),
    )
    with pytest.raises(bsr.InputError, match=r"COD4X.*HADICE.*HERRNS.*outliers='drop'"):
        bsr.fit_hierarchical(data[data.stock.isin(spr0.index)], "ricker", spr0=spr0)


def test_outliers_can_be_dropped_openly(streams):
    data = streams.assign(recruits=streams.recruits * np.where(streams.stock == "simulated_c", 1000, 1))
    with pytest.warns(bsr.BayesSRWarning, match="simulated_c.*left out"):
        model = bsr.build_hierarchical_model(data, outliers="drop")
    assert len(model.coords["stock"]) == 11


def test_a_pooled_stock_works_wherever_a_fit_does(meta, streams):
    pooled, alone = meta.stock("simulated_l"), bsr.fit(streams, stock="simulated_l", seed=1)
    assert_allclose(pooled.idata.posterior["alpha"], meta.idata.posterior["alpha"].sel(stock="simulated_l"))
    assert pooled.idata.posterior["alpha"].std() < alone.idata.posterior["alpha"].std()
    lives = {name: bsr.Semelparous(0.1 + 0.01 * index) for index, name in enumerate(meta.stocks)}
    together = bsr.reference_points(meta, lives)
    assert together.stock("simulated_l").summary().equals(bsr.reference_points(pooled, lives).summary())
    assert_allclose(together.draws["spr0"].mean(["chain", "draw"]), 0.1 + 0.01 * np.arange(12))
    assert sum(bsr.average({"pooled": pooled, "alone": alone}).weights.values()) == pytest.approx(1)


def test_the_predictive_prior_is_saved_and_used(meta, streams, tmp_path):
    anywhere, north = meta.predictive(), meta.predictive("north", size=10)
    assert set(anywhere) == {"alpha", "sigma"} and anywhere["alpha"][0] < np.exp(4.2) < anywhere["alpha"][1]
    assert np.ptp(np.log(north["alpha"])) < np.ptp(np.log(anywhere["alpha"]))
    assert np.log(north["k"]).mean() == pytest.approx(hyper(meta)["mu_log_k"] + np.log(10), abs=0.05)
    north.save(tmp_path / "north.json")
    prior = bsr.load(tmp_path / "north.json")
    assert dict(prior) == dict(north)
    fit = bsr.fit(streams.query("stock == 'simulated_l'")[:3], priors=prior, seed=1)
    assert north["alpha"][0] < estimates(fit)["alpha"] < north["alpha"][1]
    with pytest.raises(bsr.InputError, match="pooled under the beverton_holt"):
        bsr.fit(streams, "ricker", stock="simulated_a", priors=prior)
    with pytest.raises(bsr.InputError, match="pooled with lognormal errors"):
        bsr.fit(streams, stock="simulated_a", priors=prior, errors="gamma")
    with pytest.raises(bsr.InputError, match=r"'west'.*north, south"):
        meta.predictive("west")


def test_a_sharp_stick_that_fails_suggests_a_smooth_one(streams):
    with pytest.warns(bsr.BayesSRWarning, match="cannot be trusted.*logistic_hockey_stick"):
        meta = bsr.fit_hierarchical(streams, "hockey_stick", seed=1, draws=60, retries=0)
    assert not meta.stock("simulated_a").check().ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "noise"}, "noise"),
        ({"size": "region"}, "not a positive number"),
        ({"correlated": True}, "size="),
        ({"group": "family"}, "'family'"),
        ({"spr0": {"simulated_a": 1}}, "simulated_b"),
        ({"priors": {"alpha": (1, 2)}}, "mu_log_alpha"),
        ({"stock": ["simulated_a"]}, "at least 2 stocks"),
    ],
)
def test_bad_input_is_named(streams, options, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.fit_hierarchical(streams.assign(noise=np.arange(len(streams))), **options)
