"""One harvest rate on many stocks, against Ricker's equilibrium worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

import bayes_sr as bsr
from bayes_sr.arrays import evenly
from tests.independent import estimates


def assert_matches_ricker(mixed, alpha, k):
    """`alpha` and `k` are over (draw, stock)."""
    u_msy = 1 - lambertw(np.e / alpha).real
    for row in mixed.by_rate.iloc[[10, 40, 60, 80]].itertuples():
        spawners = k * np.maximum(np.log(alpha * (1 - row.rate)), 0)
        total = (spawners * row.rate / (1 - row.rate)).sum(axis=1)
        expected = np.quantile(total, [0.025, 0.5, 0.975])
        assert_allclose([row.yield_lower, row[2], row.yield_upper], expected, atol=0.04 * expected[-1])
        assert row.overfished == pytest.approx((row.rate > u_msy).mean(), abs=0.01)
        assert row.extirpated == pytest.approx((row.rate > 1 - 1 / alpha).mean(), abs=0.01)
    rates = np.linspace(0, 0.99, 500)[:, None, None]
    yields = (k * np.maximum(np.log(alpha * (1 - rates)), 0) * rates / (1 - rates)).sum(axis=2)
    assert estimates(mixed)["msy"] == pytest.approx(np.median(yields.max(axis=0)), rel=0.01)
    assert estimates(mixed)["u_msy"] == pytest.approx(
        np.median(rates.ravel()[yields.argmax(axis=0)]), abs=0.01
    )


def test_a_meta_analysis_in_a_warmer_sea(climate):
    mixed = bsr.mixed_stock(climate, bsr.Semelparous(0.8), covariates={"sst": 1.0})
    warmer = np.exp(climate.draws["beta_sst"] * (1 - climate.data.groupby("stock")["sst"].mean().to_numpy()))
    used = evenly(len(mixed.values["u_msy"]), len(warmer))
    assert_matches_ricker(mixed, (0.8 * warmer * climate.draws["alpha"])[used], climate.draws["k"][used])


def test_a_batch(rivers):
    names = ["simulated_north_1", "simulated_north_2", "simulated_south_1"]
    batch = bsr.fit_each(rivers, ["ricker"], stock=names, seed=1)
    values = [batch.fit(name, "ricker").draws.values for name in names]
    alpha, k = (np.column_stack([own[name] for own in values]) for name in ("alpha", "k"))
    assert_matches_ricker(bsr.mixed_stock(batch, bsr.Semelparous()), alpha, k)


def test_only_stocks_that_spawn_once(climate, ages, fits):
    with pytest.raises(bsr.InputError, match="spawn once"):
        bsr.mixed_stock(climate, ages)
    with pytest.raises(bsr.InputError, match="fit_hierarchical or fit_each"):
        bsr.mixed_stock(fits["ricker"], bsr.Semelparous())
