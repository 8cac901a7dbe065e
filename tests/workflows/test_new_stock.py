"""A new or a typical stock is taken under the same conditions as the pooled ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytensor
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.computer.late import in_double_precision
from bayes_sr.models.conditions import Conditions
from tests.independent import estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

SALMON = bsr.Semelparous()
QUICK = {"seed": 1, "draws": 400, "tune": 400, "chains": 2, "retries": 0}
YEARS = np.arange(1990, 2020)


def region(covariates=(), capacity_covariates=(), drift=False, **_):
    """Twelve rivers in two areas with unlike seas and latitudes. Only what is named has any effect."""
    rng = np.random.default_rng(1)
    rivers = []
    for area, usual, middle in ((1, 6, 60), (2, 12, 48)):
        warmth = rng.normal(0, 1, 30)
        for number, km2 in enumerate(np.geomspace(200, 2000, 6)):
            latitude = middle + rng.uniform(-4, 4)
            sst = usual + rng.normal(0, 0.5) + warmth
            log_alpha = np.log(12) + rng.normal(0, 0.15) - 0.8 * drift * (YEARS >= 2010)
            log_alpha += -0.25 * warmth * ("sst" in covariates) + 0.06 * (latitude - 54) * (
                "lat" in covariates
            )
            k = 10 * km2 * np.exp(rng.normal(0, 0.15) + 0.15 * (latitude - 54) * bool(capacity_covariates))
            spawners = k * np.exp(rng.normal(-0.3, 0.7, 30))
            recruits = spawners * np.exp(log_alpha - spawners / k + rng.normal(0, 0.25, 30))
            counts = {"stock": f"r{area}{number}", "year": YEARS, "spawners": spawners, "recruits": recruits}
            rivers.append(pd.DataFrame(counts | {"sst": sst, "lat": latitude, "km2": km2, "area": area}))
    return pd.concat(rivers, ignore_index=True)


def pooled(data, curve="ricker", **options):
    return bsr.fit_hierarchical(data, curve, size="km2", **QUICK | options)


def interval(estimate, prob=0.95):
    rows = bsr.reference_points(estimate, SALMON).summary(prob).set_index("quantity")
    return rows.loc[["u_msy", "s_msy"], ["estimate", "lower", "upper"]]


@settings(max_examples=2, phases=[Phase.explicit, Phase.generate])
@given(
    options=st.fixed_dictionaries(
        {"ar1": st.booleans(), "drift": st.booleans()},
        optional={
            "group": st.just("area"),
            "covariates": st.sampled_from([["sst"], ["lat"], ["sst", "lat"]]),
            "capacity_covariates": st.just("lat"),
            "correlated": st.just(True),
            "spawners_cv": st.just(0.1),
            "spr0": st.just("spr0"),
            "pooling": st.sampled_from([{"sigma": "shared"}, {"alpha": "all"}]),
        },
    )
)
@example(options={"group": "area", "covariates": ["sst", "lat"], "capacity_covariates": "lat", "drift": True})
@example(options={"spawners_cv": 0.1, "spr0": "spr0", "pooling": {"sigma": "shared"}, "covariates": ["sst"]})
def test_a_new_stock_like_a_pooled_one_holds_its_reference_points(options):
    data = region(**options).assign(spr0=0.8)
    meta = pooled(data, **options)
    held = []
    for name, rows in data.groupby("stock"):
        group = rows.area.iloc[0] if "group" in options else None
        known = {"lat": rows.lat.iloc[0]} if meta.pool.of_stocks else {}
        spr0 = 0.8 if "spr0" in options else None
        new = interval(meta.new_stock(group, size=rows.km2.iloc[0], covariates=known, spr0=spr0), prob=0.8)
        own = interval(meta.stock(name)).estimate
        held += list(own.between(new.lower, new.upper))
        assert (new.upper / new.lower < 2.5).all()
    # Of 24 intervals of 80%, fewer than 15 hold by chance about one time in 100.
    assert sum(held) >= 15

    today = np.log([meta.stock(name).draws.at(Conditions()).values["alpha"] for name in meta.stocks])
    of_groups = pd.Series(today.mean(axis=1)).groupby(meta.pool.group_of_stock).mean()
    typical = meta.typical("alpha") / (spr0 or 1)
    assert_allclose(np.log(typical).mean(axis=0), of_groups, atol=0.08)


@pytest.fixture(scope="module")
def warm():
    data = region(covariates=["sst"])
    return data, pooled(data, group="area", covariates="sst")


def test_a_rivers_usual_temperature_changes_no_effect(warm):
    data, meta = warm
    moved = pooled(data.assign(sst=data.sst + 7 * (data.stock == "r10")), group="area", covariates="sst")
    for one in (meta, moved):
        assert_allclose(one.draws["group_beta_sst"].mean(axis=0), -0.25, atol=0.05)
    assert_allclose(*(one.draws["beta_sst"].mean(axis=0) for one in (meta, moved)), atol=0.015)


def test_a_new_stock_in_a_warm_year_is_warm_for_its_own_group(warm):
    data, meta = warm
    usual = data.query("area == 1").sst.mean()
    plain, warmer = (
        np.log(meta.new_stock(1, size=500, covariates=at).parts[0].values["alpha"]).mean()
        for at in (None, {"sst": usual + 2})
    )
    assert warmer - plain == pytest.approx(2 * meta.draws["group_beta_sst"][:, 0].mean(), abs=0.03)


def test_a_meta_analysis_saved_with_a_common_mean_keeps_its_meaning():
    meta = bsr.load(Path(__file__).parents[1] / "storage" / "format_3" / "shared_years.nc")
    assert meta.predictive().yearly_centres == pytest.approx({"sst": meta.data["sst"].mean()})
    today = np.log([meta.stock(name).draws.at(Conditions()).values["alpha"] for name in meta.stocks])
    anomalies = meta.data.groupby("stock")["sst"].mean().to_numpy() - meta.data["sst"].mean()
    as_saved = np.log(meta.draws["alpha"]) + meta.draws["beta_sst"] * anomalies
    assert not meta.pool.drifts and np.ptp(anomalies) > 0
    assert_allclose(today.T, as_saved, atol=1e-6)


def test_every_route_takes_a_prior_with_an_effect_that_it_lacks(warm):
    data, meta = warm
    how = {"stock": "r10", "priors": meta.predictive("1"), "seed": 1}
    for result in (bsr.assess(data, recent=False, **how), bsr.fit_each(data, "ricker", **how).fit("r10")):
        assert "prior_unused" in [finding.name for finding in result.check()]


def test_an_average_keeps_the_correlations_and_the_effects(warm):
    data, meta = warm
    other = pooled(data, "beverton_holt", group="area", covariates="sst")
    mixed = bsr.average([meta, other], [0.99, 0.01])
    assert_allclose(
        *(np.diff(bsr.mixed_stock(one, SALMON).summary()[["lower", "upper"]][:2]) for one in (mixed, meta)),
        0.15,
    )

    # The weights differ by stock, and yet the same place holds the same draw.
    by_scores = bsr.average([meta, other])
    last = [by_scores.stock(name).members["ricker"].values["year_sd"][-50:] for name in ("r10", "r11")]
    assert_allclose(*last)
    assert by_scores.stock("r10").weight_of(meta.stock("r10")) == by_scores.weights["r10"]["ricker"]

    rows = mixed.summary().set_index(["stock", "quantity"]).estimate
    assert_allclose([rows["1", "group_beta_sst"], rows["r10", "beta_sst"]], -0.25, atol=0.07)


def test_a_page_names_the_stock_of_each_note_and_agrees_with_its_table(warm, tmp_path):
    points = bsr.reference_points(warm[1], SALMON)
    mixed = bsr.mixed_stock(points)
    page = bsr.write_report(tmp_path / "page.html", warm[1], points, mixed).read_text(encoding="utf-8")
    assert "r10: The curve is taken at sst" in page and "own recent productivity" not in page
    assert f"{estimates(mixed)['overfished_at_msy']:.0%} of the stocks are overfished" in page


def test_capacity_follows_latitude_or_a_caution_says_so(tmp_path):
    data = region(capacity_covariates="lat")
    lacking = pooled(data, covariates="lat")
    for result in (lacking, lacking.new_stock(size=500)):
        assert "capacity_trend" in [finding.name for finding in result.check().cautions]

    data.to_csv(tmp_path / "rivers.csv", index=False)
    words = "--curve ricker --size km2 --capacity-covariate lat --covariate lat --survival 1 --seed 1"
    words += f" --no-report --new-size 500 --new-at lat=63 --out {tmp_path}"
    with pytest.raises(SystemExit) as stopped:
        main(["meta", str(tmp_path / "rivers.csv"), *words.split()])
    assert stopped.value.code == 0
    rows = pd.read_csv(tmp_path / "summary.csv").set_index("quantity")
    assert rows.estimate["capacity_lat"] == pytest.approx(0.15, abs=0.03)
    new = rows[rows.stock.str.startswith("New")].loc["k"]
    assert new.lower < 5000 * np.exp(0.15 * 9) < new.upper < 3 * new.lower
    assert "capacity_trend" not in set(pd.read_csv(tmp_path / "findings.csv").finding)


def test_capacity_covariates_are_saved_and_reach_a_prior(tmp_path):
    meta = pooled(region(capacity_covariates="lat"), capacity_covariates="lat")
    meta.save(tmp_path / "meta.nc")
    loaded = bsr.load(tmp_path / "meta.nc")
    north, south, unknown = (
        loaded.predictive(size=500, covariates=at)["k"] for at in ({"lat": 63}, {"lat": 45}, None)
    )
    assert north == meta.predictive(size=500, covariates={"lat": 63})["k"]
    assert unknown[0] < south[1] < north[0] < unknown[1]


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"capacity_covariates": "sst"}, "varies from year to year in r10"),
        ({"capacity_covariates": "lat", "pooling": {"k": "own"}}, "nothing is left"),
        ({"capacity_covariates": "lat", "priors": {"k": 5000}}, "nothing is left"),
    ],
)
def test_capacity_covariates_that_can_explain_nothing_are_refused(options, why):
    with pytest.raises(bsr.InputError, match=why):
        pooled(region(), **options)


def test_a_steepness_meta_analysis_states_the_steepness(tmp_path):
    meta = pooled(region().assign(spr0=0.8), spr0="spr0")
    rows = meta.hyperparameters().set_index("quantity")
    typical, new = rows.loc["typical_steepness"], rows.loc["new_steepness"]
    assert typical.estimate == pytest.approx(0.2 * np.exp(rows.estimate["mu_log_alpha"]) ** 0.8, rel=1e-3)
    assert new.lower < typical.lower < 0.2 * (12 * 0.8) ** 0.8 < typical.upper < new.upper
    assert "steepness is" in meta.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_groups_are_labels(tmp_path):
    data = region()

    def labels(table):
        return list(bsr.build_hierarchical_model(table, group="area").coords["group_1"])

    assert labels(data.astype({"area": float})) == ["1", "2"]
    for names in (["4.1", "4.10"], ["4.10", "4.9"]):
        typed = data.assign(area=data.area.map(dict(zip((1, 2), names, strict=True))))
        typed.to_csv(tmp_path / "areas.csv", index=False)
        assert labels(tmp_path / "areas.csv") == names
    # Measurements stay numbers, however they are typed.
    data.assign(lat=data.lat.map("{:.2f}".format), sst=["4.1", "4.10"] * 180).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert (bsr.read_stocks(tmp_path / "a.csv")[["lat", "sst"]].dtypes == np.float64).all()


def test_units_of_recruits_matter_only_if_slopes_are_pooled():
    data = region()
    data.loc[data.stock == "r10", "recruits"] *= 1e4
    assert len(bsr.build_hierarchical_model(data, pooling={"alpha": "own"}).coords["stock"]) == 12
    with pytest.raises(bsr.InputError, match="orders of magnitude"):
        bsr.build_hierarchical_model(data)


def test_another_threads_precision_changes_no_draw():
    """PyTensor's precision is the whole process's, so a fit in another thread sets it for this one too."""
    before = pytensor.config.cast_policy
    first, second = in_double_precision(), in_double_precision()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert pytensor.config.cast_policy == "custom"
    second.__exit__(None, None, None)
    assert pytensor.config.cast_policy == before

    data = region().query("area == 1")
    usual = pooled(data, shared_years=True, draws=50)
    with pytensor.config.change_flags(floatX="float32"):
        single = pooled(data, shared_years=True, draws=50)
    assert np.array_equal(usual.draws["alpha"], single.draws["alpha"])
