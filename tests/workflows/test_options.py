"""An option means what it says wherever it goes, or a caution names it."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from tests.independent import estimates

QUICK = {"replicates": 20, "years": 20, "keep": 5, "f": [0.2, 0.5], "seed": 1}
START = {"spawners": 6e4, "current_f": 0.3, "years": 2, "replicates": 20}
CURVE = bsr.from_parameters("beverton_holt", alpha=2.5, k=6e4, sigma=0.4)


def cautions(result):
    return {finding.name for finding in result.check().cautions}


@pytest.fixture(scope="module")
def assessed(groundfish, ages):
    options = {"drift": True, "productivity": (1990, 1999), "scale": 0.8, "recruitment": "mean", "spr": 35}
    return bsr.assess(groundfish, ages, ["ricker", "beverton_holt"], seed=1, **options)


def test_an_assessment_brings_its_conditions(assessed, ages):
    pd.testing.assert_frame_equal(bsr.reference_points(assessed).summary(), assessed.points.summary())
    own = {"productivity": (1990, 1999), "scale": 0.8}
    by_hand = bsr.stochastic_msy(assessed.average, ages, 3e4, **own, **QUICK)
    pd.testing.assert_frame_equal(bsr.stochastic_msy(assessed, b_lim=3e4, **QUICK).by_f, by_hand.by_f)
    assert set(bsr.compare(assessed).weights) == set(assessed.fits)


def test_an_argument_replaces_only_the_setting_that_it_names(assessed, ages):
    def msy(*arguments, **options):
        return estimates(bsr.reference_points(*arguments, **options))["msy"]

    kept = {"productivity": (1990, 1999), "recruitment": "mean", "scale": 0.8}
    for changed in ({"scale": 1}, {"recruitment": "median"}, {"productivity": "recent"}):
        assert msy(assessed, **changed) == pytest.approx(msy(assessed.average, ages, **kept | changed))
    # Its schedule is scaled already, and is not scaled again.
    assert msy(assessed, assessed.age_schedule.uncertain(weight=0.9)) == pytest.approx(
        msy(assessed, ages.uncertain(weight=0.9))
    )


def test_a_retrospective_of_an_assessment_averages_afresh(assessed, groundfish, ages):
    rows = bsr.retrospective(assessed, peels=1).summary().set_index(["last_year", "quantity"])["estimate"]
    assert rows[2022, "msy"] == pytest.approx(estimates(assessed.points)["msy"])
    options = {"drift": True, "productivity": (1990, 1999), "scale": 0.8, "recruitment": "mean"}
    then = bsr.assess(groundfish[:-1], ages, ["ricker", "beverton_holt"], seed=1, **options)
    assert rows[2021, "msy"] == pytest.approx(estimates(then.points)["msy"], rel=0.05)
    assert rows[2021, "weight_ricker"] == pytest.approx(then.average.weights["ricker"], abs=0.05)


def test_a_salmon_assessment_gives_its_own_profile(streams):
    result = bsr.assess(streams, bsr.Semelparous(0.3), "ricker", stock="simulated_a", scale=0.5, seed=1)
    by_hand = bsr.yield_profile(result.average, bsr.Semelparous(0.15))
    pd.testing.assert_frame_equal(bsr.yield_profile(result).summary(), by_hand.summary())


def test_peels_without_the_current_regime_are_left_out(groundfish, ages):
    refits = bsr.retrospective(bsr.fit(groundfish, "ricker", regime=2021, seed=1), ages, 3)
    assert refits.summary()["last_year"].unique().tolist() == [2021, 2022]
    assert "no_refit" in cautions(refits)


@pytest.mark.parametrize(
    "model", [{"regime": 2000}, {"drift": True}, {"errors": "gamma", "recruitment": "mean"}]
)
def test_a_prior_on_steepness_holds_for_the_reference_points(groundfish, ages, model):
    result = bsr.assess(groundfish, ages, "beverton_holt", priors={"steepness": 0.75}, seed=1, **model)
    np.testing.assert_allclose(result.points.values["steepness"], 0.75, atol=1e-5)
    assert "steepness_prior" not in cautions(result)
    peeled = bsr.retrospective(result, peels=1).summary().query("quantity == 'steepness'")
    np.testing.assert_allclose(peeled[["lower", "upper"]], 0.75, atol=1e-5)


@pytest.mark.parametrize("other", [{"recruitment": "mean"}, {"covariates": {"regime": 0}}, {"scale": 0.5}])
def test_where_it_cannot_hold_a_caution_says_what_it_refers_to(groundfish, ages, other):
    result = bsr.assess(groundfish, ages, "beverton_holt", priors={"steepness": 0.75}, regime=2000, seed=1)
    points = bsr.reference_points(result, **other)
    assert abs(estimates(points)["steepness"] - 0.75) > 1e-3 and "steepness_prior" in cautions(points)


def test_a_sweep_keeps_a_fixed_steepness_and_can_vary_it(groundfish, ages):
    spr0 = bsr.per_recruit(ages, 0)["spawners_per_recruit"][0]
    fit = bsr.fit_mle(groundfish, "shepherd", {"steepness": 0.75, "gamma": 1}, spr0=spr0)
    for parameter, values, expected in (("gamma", [1.5, 2], 0.75), ("steepness", [0.6, 0.9], [0.6, 0.9])):
        rows = bsr.sweep(fit, parameter, values, ages).summary().query("quantity == 'steepness'")
        np.testing.assert_allclose(rows["estimate"], expected, rtol=1e-6)


def test_a_prior_can_name_one_curve(groundfish):
    def assess(priors):
        return bsr.assess(groundfish, None, ["ricker", "hockey_stick"], priors=priors, ar1=False, seed=1)

    named = assess({"hockey_stick.k": 40_000})
    assert estimates(named.fits["hockey_stick"])["k"] == 40_000 and "fixed_k" not in cautions(named)
    free = bsr.fit(groundfish, "ricker", seed=1)
    pd.testing.assert_frame_equal(named.fits["ricker"].summary(), free.summary())
    assert "fixed_k" in cautions(assess({"k": 40_000}))
    with pytest.raises(bsr.InputError, match="hockey_stik"):
        assess({"hockey_stik.k": 40_000})


def test_a_batch_can_take_the_recent_years_of_biology(groundfish):
    recent = pd.read_csv(bsr.example_file("groundfish_ages"))
    table = pd.concat(
        [recent.assign(year=recent["year"] - 10, stock_weight=1.5 * recent["stock_weight"]), recent]
    )
    right = estimates(
        bsr.assess(groundfish, table, "ricker", ar1=False, recruitment="median", seed=1).points
    )["s_msy"]

    def s_msy(ages, **options):
        return estimates(bsr.fit_each(groundfish, "ricker", ages=ages, seed=1, **options))["s_msy"]

    assert s_msy(table, years="recent") == s_msy(bsr.read_ages(table), years="recent") == pytest.approx(right)
    assert s_msy(table) > 1.05 * right


def test_a_meta_analysis_checks_and_scales_its_life_histories(groundfish, ages):
    data = pd.concat([groundfish.assign(stock=name) for name in "abc"], ignore_index=True)
    in_grams = dict.fromkeys("abc", ages.uncertain(weight=1000))
    quick = {"seed": 1, "draws": 100, "tune": 150, "retries": 0}
    assert "units" in cautions(bsr.fit_hierarchical(data, ages=in_grams, **quick))
    mended = bsr.fit_hierarchical(data, ages=in_grams, scale=0.001, **quick)
    assert "units" not in cautions(mended)
    np.testing.assert_allclose(mended.pool.spr0, bsr.per_recruit(ages, 0)["spawners_per_recruit"][0])


def test_a_new_stocks_prior_uses_its_covariates_or_their_spread(tmp_path):
    rng = np.random.default_rng(2)
    latitude = np.linspace(45, 60, 20)
    alpha = 50 * np.exp(-0.15 * (latitude - 52.5) + rng.normal(0, 0.1, 20))
    stock, year = np.indices((20, 15)).reshape(2, -1)
    spawners = rng.uniform(10, 300, len(stock))
    recruits = alpha[stock] * spawners * np.exp(-spawners / 200 + rng.normal(0, 0.3, len(stock)))
    data = pd.DataFrame({"stock": stock, "year": year, "spawners": spawners, "recruits": recruits})
    data["lat"] = latitude[stock]
    bsr.fit_hierarchical(data, "ricker", covariates="lat", seed=1).predictive().save(tmp_path / "prior.json")
    prior = bsr.load(tmp_path / "prior.json")
    low, high = prior["alpha"]
    assert ((low < alpha) & (alpha < high)).sum() >= 18

    def used(rows):
        return (
            bsr.fit(rows, priors=prior, seed=1).priors.set_index("parameter").loc["alpha", ["lower", "upper"]]
        )

    southern = data[data["stock"] == 0].head(5)
    lower, upper = used(southern)
    assert lower < alpha[0] < upper and np.log(upper / lower) < np.log(high / low) / 2
    assert used(southern.drop(columns="lat")).tolist() == pytest.approx([low, high])


NO_EFFECT = [
    ("weights", lambda data, ages: bsr.assess(data, None, "ricker", weights="stacking")),
    ("years", lambda data, ages: bsr.assess(data, None, "ricker", years="all")),
    ("years", lambda data, ages: bsr.assess(data, five_years(), "ricker", years="all")),
    ("years", lambda data, ages: bsr.fit_each(data, "ricker", ages=five_years(), years="recent")),
    ("scale", lambda data, ages: bsr.fit_each(data, "ricker", scale=1000)),
    ("recruitment", lambda data, ages: bsr.fit_each(data, "ricker", recruitment="mean")),
    ("spr", lambda data, ages: bsr.fit_each(data, "ricker", spr=35)),
    ("spr0", lambda data, ages: bsr.fit_mle(data, "ricker", spr0=5)),
    ("hockey_stick.k", lambda data, ages: bsr.fit_mle(data, "ricker", {"hockey_stick.k": 4e4})),
    ("scale", lambda data, ages: bsr.retrospective(bsr.fit_mle(data), peels=1, scale=2)),
    ("f_phi", lambda data, ages: bsr.stochastic_msy(CURVE, ages, f_phi=0.4, **QUICK)),
    ("ssb_cv", lambda data, ages: bsr.stochastic_msy(CURVE, ages, ssb_cv=0.2, **QUICK)),
    ("f_phi", lambda data, ages: bsr.advice(CURVE, ages, 3e4, f_cv=0, f_phi=0.3, **QUICK)),
    ("b_trigger", lambda data, ages: bsr.project(CURVE, ages, catch=1e4, b_trigger=5e4, **START)),
    ("rebuild_to", lambda data, ages: bsr.project(CURVE, ages, b_lim=3e4, rebuild_to="b_lim", **START)),
    ("f_cv", lambda data, ages: bsr.status(bsr.reference_points(CURVE, ages), spawners=6e4, f_cv=0.1)),
]


def five_years():
    return bsr.read_ages(bsr.example_file("groundfish_ages"), years=(2014, 2018))


@pytest.mark.parametrize(("option", "call"), NO_EFFECT)
def test_an_option_without_effect_is_named(groundfish, ages, option, call):
    with pytest.warns(bsr.BayesSRWarning, match=f"`{option}[`=]"):
        result = call(groundfish, ages)
    assert "no_effect" in cautions(result)


def test_the_defaults_raise_no_such_caution(groundfish, ages):
    result = bsr.assess(groundfish, ages, "ricker", recruitment="median", scale=1.0, years="all", seed=1)
    for later in (bsr.advice(result, f_cv=0, **QUICK), bsr.project(result, **START)):
        assert "no_effect" not in cautions(later)


def test_a_swept_steepness_says_what_it_refers_to(groundfish, ages):
    fit = bsr.fit_mle(groundfish)
    assert "steepness_prior" in cautions(bsr.sweep(fit, "steepness", [0.6], ages, recruitment="mean"))
    assert "steepness_prior" not in cautions(bsr.sweep(fit, "steepness", [0.6], ages))


def test_the_hockey_stick_for_b_lim_takes_only_the_priors_that_name_it(groundfish, ages):
    named = bsr.advice(bsr.fit_mle(groundfish, "ricker", {"hockey_stick.k": 30_000}), ages, **QUICK)
    assert named.values["b_lim"] == 30_000 and "b_lim_priors" not in cautions(named)
    assert "b_lim_priors" in cautions(
        bsr.advice(bsr.fit_mle(groundfish, "ricker", {"k": 9e4}), ages, **QUICK)
    )


def test_a_merge_that_loses_the_latest_years_is_noticed():
    data = bsr.read_stocks(bsr.example_file("groundfish_summary"))
    merged = data.merge(pd.DataFrame({"year": range(1950, 2030), "sst": np.sin(range(80))}))
    with pytest.warns(bsr.BayesSRWarning, match="attrs"):
        assert "lost_years" in cautions(bsr.fit_mle(merged, covariates="sst"))
    merged.attrs = data.attrs
    mended = bsr.fit_mle(merged, covariates="sst")
    assert "lost_years" not in cautions(mended) and 2023 in mended.stock_data.observed_spawners
