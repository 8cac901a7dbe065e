"""The ways to pool, habitat size, new stocks and several curves."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import estimates

NAMES = ("alpha", "k", "sigma", "rho", "sst")


@pytest.mark.parametrize("shift", range(4))
def test_every_parameter_takes_every_way(rivers, shift, tmp_path):
    ways = {name: ("own", "all", "group", "shared")[(place + shift) % 4] for place, name in enumerate(NAMES)}
    options = {"group": "region", "covariates": "sst", "size": "area_km2", "ar1": True, "pooling": ways}
    meta = bsr.fit_hierarchical(rivers, "ricker", seed=1, **options)
    assert meta.check().ok and "general_compiler" not in {finding.name for finding in meta.check()}
    area = rivers.groupby("stock")["area_km2"].first()[meta.stocks].to_numpy(float)
    prior = meta.predictive("north", size=None if ways["k"] == "own" else 1000)
    for name, way in ways.items():
        parameter = "beta_sst" if name == "sst" else name
        values = meta.by_stock(parameter) / (area if name == "k" else 1)
        assert np.allclose(values, values[:, :1]) == (way == "shared"), name
        assert (parameter in prior) == (way != "own"), name
    meta.save(tmp_path / "meta.nc")
    assert bsr.load(tmp_path / "meta.nc").summary().equals(meta.summary())


@pytest.mark.parametrize(("way", "source"), [("own", "the prior"), ("all", "the other stocks")])
def test_a_vague_plateau_is_put_down_to_the_other_stocks_only_if_k_is_pooled(streams, way, source, tmp_path):
    meta = bsr.fit_hierarchical(streams, size="stream_km", pooling={"k": way}, seed=1)
    page = meta.report(tmp_path / "page.html").read_text("utf-8")
    said = re.findall(r"plateau \(the highest recruitment\) comes in good part from ([\w ]+),", page)
    assert set(said) == {source}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pooling": {"rho": "shared"}}, "ar1=True"),
        ({"pooling": {"alpha": "group"}}, "needs groups"),
        ({"pooling": {"alpha": "partial"}}, "partial"),
        ({"pooling": {"gamma": "all"}}, "gamma"),
        ({"pooling": {"area_km2": "own"}, "covariates": "area_km2"}, "one value for each stock"),
        ({"priors": {"size_exponent": (0.4, 1.2)}}, "size="),
        ({"drift": True, "shared_years": False}, "shared_years"),
    ],
)
def test_refusals(rivers, options, words):
    with pytest.raises(bsr.InputError, match=words):
        bsr.fit_hierarchical(rivers, "ricker", **options)


def test_a_group_of_one_is_named(rivers):
    data = rivers.assign(region=rivers["region"].mask(rivers["stock"] == "simulated_south_8", "island"))
    with pytest.warns(bsr.BayesSRWarning, match="'simulated_south_8' is the only stock of 'island'"):
        bsr.build_hierarchical_model(data, "ricker", group="region", covariates="sst")


def test_a_river_with_no_data_follows_the_size_relation(climate):
    small, large = (climate.new_stock("north", size=size) for size in (200, 2000))
    ratio = large.draws.values["k"] / small.draws.values["k"]
    assert np.median(np.log10(ratio)) == pytest.approx(np.median(climate.draws["size_exponent"]), abs=0.01)
    points = bsr.reference_points(large, bsr.Semelparous())
    assert (
        estimates(points, "lower")["s_msy"] < estimates(points)["s_msy"] < estimates(points, "upper")["s_msy"]
    )
    with pytest.warns(bsr.BayesSRWarning, match="Its size is 1,000,000"):
        climate.new_stock("north", size=1e6)


def test_a_river_left_out_falls_within_its_prediction(reference):
    data = bsr.read_stocks(reference("chinook_watershed.csv"))
    options = {"group": "life_history", "size": "watershed_km2", "pooling": {"k": "group"}, "seed": 1}
    meta = bsr.fit_hierarchical(
        data.query("stock != 'Stikine'"), "ricker", {"size_exponent": (0.4, 1.2)}, **options
    )
    predicted = bsr.reference_points(meta.new_stock("stream", size=15337), bsr.Semelparous())
    own = estimates(bsr.reference_points(bsr.fit(data, "ricker", stock="Stikine", seed=1), bsr.Semelparous()))
    assert meta.check().ok
    assert estimates(predicted, "lower")["s_msy"] < own["s_msy"] < estimates(predicted, "upper")["s_msy"]


def test_a_new_stocks_prior_has_rho_and_its_groups_effect(climate, rivers, tmp_path):
    climate.predictive("south").save(tmp_path / "south.json")
    prior = bsr.load(tmp_path / "south.json")
    options = {"stock": "simulated_south_1", "ar1": True, "covariates": "sst", "seed": 1}
    used = bsr.fit(rivers, "ricker", priors=prior, **options).problem.priors
    drawn = climate.predictive_draws("south")
    for name in ("rho", "beta_sst"):
        assert_allclose([used[name].low, used[name].high], drawn[name].quantile([0.025, 0.975]), atol=0.06)
    assert np.median(drawn["beta_sst"]) < 0 < np.median(climate.predictive_draws("north")["beta_sst"])
    assert "('south',)" not in str(prior)


def test_curves_are_compared_and_each_stock_is_averaged(streams, meta):
    ricker = bsr.fit_hierarchical(streams, "ricker", size="stream_km", group="region", seed=1)
    assert set(bsr.compare([meta, ricker]).summary()["curve"]) >= {"ricker", "beverton_holt"}
    name = meta.stocks[0]
    life = bsr.Semelparous(0.1)
    together = bsr.reference_points(bsr.average([meta, ricker], [0.7, 0.3]), life)
    alone = bsr.reference_points(bsr.average([meta.stock(name), ricker.stock(name)], [0.7, 0.3]), life)
    found = together.summary().query("stock == @name").set_index("quantity")["estimate"]
    assert found["u_msy"] == pytest.approx(estimates(alone)["u_msy"], rel=1e-6)
