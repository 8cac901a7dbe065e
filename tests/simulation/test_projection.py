import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import age_table, estimates, series

TABLE = age_table()
LIFE, NUMBERS = bsr.read_ages(TABLE), 20 * np.exp(-0.7 * np.arange(len(TABLE)))
EXACT = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0)
NOISY = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0.5, rho=0.3)


def by_hand(rule, years):
    """SSB, catch and recruits, one year and one age at a time."""
    numbers, rows = NUMBERS.copy(), []
    for _ in range(years):
        ssb = (numbers * TABLE.maturity * TABLE.stock_weight).sum()
        z = TABLE.m + (fishing := rule(ssb) * TABLE.selectivity)
        rows.append((ssb, (numbers * fishing / z * (1 - np.exp(-z)) * TABLE.catch_weight).sum(), numbers[0]))
        left = (numbers * np.exp(-z)).to_numpy()
        numbers = np.r_[2 * ssb / (1 + ssb / 100), left[:-2], left[-2] + left[-1]]
    return np.array(rows)


@pytest.mark.parametrize("trigger", [0, 80])
def test_it_is_the_sum_done_by_hand(trigger):
    path = bsr.project(EXACT, LIFE, NUMBERS, f=[0, 0.3], years=12, b_trigger=trigger, start_year=2020, seed=1)
    assert path.by_year.columns[:3].tolist() == ["f", "year", "spawners"]
    for f, rows in path.by_year.groupby("f"):
        assert rows.year.tolist() == list(range(2020, 2033))
        expected = by_hand(lambda ssb, f=f: f * min(1, ssb / (trigger or 1e-9)), 13)
        assert_allclose(rows[["spawners", "catch", "recruits"]], expected, rtol=1e-9)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("early", [0, 0.5])
def test_without_noise_it_settles_on_the_equilibrium(first_age, early):
    life = bsr.read_ages(age_table(first_age, early).assign(landed_fraction=0.8))
    steady = bsr.reference_points(EXACT, life).equilibrium([0.2]).set_index("quantity").estimate
    expected, columns = (
        steady[["spawners", "catch", "yield", "recruits"]],
        ["spawners", "catch", "landings", "recruits"],
    )
    far = bsr.project(EXACT, life, f=0.2, spawners=5, current_f=1, years=200, replicates=1).by_year
    assert_allclose(far[columns].iloc[-1], expected, rtol=1e-6)
    there = bsr.project(EXACT, life, f=0.2, spawners=steady["spawners"], current_f=0.2, replicates=1).by_year
    assert_allclose(there[columns], np.tile(expected, (21, 1)), rtol=1e-6)


def test_its_long_run_is_that_of_stochastic_msy():
    far = bsr.project(NOISY, LIFE, NUMBERS, f=0.3, years=120, f_cv=0.2, seed=1).by_year[-40:]
    run = bsr.stochastic_msy(NOISY, LIFE, f=[0.3], f_cv=0.2, seed=2).by_f.iloc[0]
    found = far[["spawners", "spawners_lower", "catch"]].mean()
    assert_allclose(found, run[["ssb_q50", "ssb_q2.5", "catch_q50"]].to_numpy(float), rtol=0.03)


def test_a_catch_is_taken_or_the_shortfall_is_told():
    with pytest.warns(bsr.BayesSRWarning, match="cannot always give a fixed catch.*catch = 1,000"):
        path = bsr.project(NOISY, LIFE, NUMBERS, catch=[2, 1000], years=10, seed=1)
    small, large = (rows for _, rows in path.by_year.groupby("scenario", sort=False))
    assert_allclose(small[["catch", "catch_lower", "catch_upper"]], 2, rtol=1e-6)
    assert by_hand(lambda _: small.f.iloc[0], 1)[0, 1] == pytest.approx(2)
    assert not small.p_short.any() and (large.p_short == 1).all() and (large.catch < 1000).all()
    assert path.by_year.notna().all().all()


@pytest.mark.parametrize("start", [2030, 2032])
def test_residuals_carry_on_from_the_last_fitted_one(start):
    spawners = np.geomspace(20, 200, 30)
    data = series(
        spawners,
        2 * spawners / (1 + spawners / 100) * np.exp(np.r_[np.zeros(29), -1.0]),
        np.arange(2000, 2030),
    )
    fit = bsr.fit(
        data, priors={"alpha": (1.999, 2.001), "k": 100, "sigma": 0.5, "rho": 0.8}, ar1=True, seed=1
    )
    rows = bsr.project(fit, LIFE, NUMBERS, f=0, start_year=start, replicates=4000, seed=1).by_year
    ssb, phi = rows.spawners[0], 0.8 ** (start - 2029)
    found = np.log(rows.loc[1, ["recruits", "recruits_upper"]].to_numpy(float) / (2 * ssb / (1 + ssb / 100)))
    assert_allclose(found, [-phi, -phi + 1.96 * 0.5 * np.sqrt(1 - phi**2)], atol=0.04)


def test_broods_on_their_way_come_from_the_observed_spawners():
    data, life = (
        series(np.arange(10.0, 30), np.arange(10.0, 30) * 2, np.arange(2000, 2020)),
        bsr.read_ages(age_table(3)),
    )
    fit = bsr.fit(data, "hockey_stick", {"alpha": (1.9999, 2.0001), "k": 1e3, "sigma": 1e-4}, seed=1)
    rows = bsr.project(fit, life, spawners=50, current_f=0.2, start_year=2020, f=0, rho=0, seed=1).by_year
    assert_allclose(rows.recruits[1:4], [2 * 28, 2 * 29, 2 * 50], rtol=1e-3)


def test_rebuilding():
    s_msy = estimates(bsr.reference_points(EXACT, LIFE))["s_msy"]
    path = bsr.project(EXACT, LIFE, NUMBERS, f=[0.05, 2], b_lim=s_msy / 2, start_year=2000, replicates=1)
    years = path.summary().set_index(["scenario", "quantity"])
    ssb = by_hand(lambda _: 0.05, 21)[:, 0]
    for name, level in (("s_msy", s_msy), ("b_lim", s_msy / 2)):
        assert years.estimate["F = 0.05", f"year_above_{name}"] == 2000 + (ssb > level).argmax() > 2000
    assert years.note["F = 2", "year_above_s_msy"] == "not by 2020"
    goal = {"numbers": NUMBERS, "start_year": 2000, "probability": 0.75, "seed": 1}
    highest = bsr.project(NOISY, LIFE, rebuild_by=2012, **goal).f_rebuild[0]
    chances = (
        bsr.project(NOISY, LIFE, f=[highest, 1.02 * highest], **goal)
        .by_year.query("year == 2012")
        .p_above_s_msy
    )
    assert chances.iloc[0] >= 0.75 > chances.iloc[1]
    with pytest.warns(bsr.BayesSRWarning, match="No F gives a 75% chance"):
        bsr.project(NOISY, LIFE, rebuild_by=2001, **goal)


def test_numbers_in_any_form(tmp_path):
    ages, path = TABLE.age.tolist(), tmp_path / "n.csv"
    wide = pd.DataFrame(
        [NUMBERS * 2, NUMBERS], pd.Index([2015, 2016], name="Year"), [*ages[:-1], f"{ages[-1]}+"]
    )
    wide.reset_index().to_csv(path, index=False)
    long = pd.DataFrame({"age": ages, "numbers": NUMBERS})[::-1]
    forms = [
        list(NUMBERS),
        dict(zip(ages, NUMBERS, strict=True)),
        pd.Series(NUMBERS),
        wide.iloc[1],
        long,
        long.assign(year=2016),
        path,
    ]
    first = [bsr.project(EXACT, LIFE, form, f=0, replicates=1).by_year.iloc[0] for form in forms]
    assert_allclose([row.spawners for row in first], by_hand(lambda _: 0, 1)[0, 0])
    assert [row.year for row in first[-2:]] == [2016, 2016]
    assert bsr.project(EXACT, LIFE, path, f=0, start_year=2015).by_year.spawners[0] == pytest.approx(
        2 * first[0].spawners
    )
    with pytest.raises(bsr.InputError, match=r"n\.csv has no numbers for 2000, only for 2015, 2016"):
        bsr.project(EXACT, LIFE, path, start_year=2000)


def test_cod_starts_from_its_assessment(reference):
    folder = reference("files/taf_cod")
    result = bsr.assess(folder / "report_summary.csv", folder, "hockey_stick", seed=1)
    first = bsr.project(result, seed=1).by_year.iloc[0]
    assert first.year == 2016 and "p_above_b_lim" in first
    assert_allclose(
        first[["spawners", "spawners_lower", "spawners_upper"]].to_numpy(float),
        [161_135, 129_713, 200_170],
        rtol=0.005,
    )
    aged = bsr.project(result, numbers=folder / "output_natage.csv", seed=1)
    assert aged.by_year.spawners[0] == pytest.approx(161_135, rel=0.03) and aged.by_year.recruits[
        0
    ] == pytest.approx(145_364, rel=1e-4)
    with pytest.warns(bsr.BayesSRWarning, match="do not match the observed SSB"):
        bsr.project(result, numbers=[145, 41, 30, 10, 4, 5], seed=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs a start"),
        ({"spawners": 10}, "needs a start"),
        ({"numbers": NUMBERS[1:]}, "values, but the life history has"),
        ({"numbers": pd.Series(NUMBERS, TABLE.age + 1)}, "has ages 2-"),
        ({"numbers": np.r_[1, np.nan, NUMBERS[2:]]}, "at age 2 is missing"),
        ({"numbers": 0 * NUMBERS}, "no stock to project"),
        ({"numbers": NUMBERS, "spawners": 10}, "Give one"),
        ({"numbers": NUMBERS, "f": [0.1, -1]}, "`f` must be"),
        ({"numbers": NUMBERS, "catch": np.nan}, "`catch` must be"),
        ({"numbers": NUMBERS, "rebuild_by": 2050}, "a year of the projection"),
        ({"numbers": NUMBERS, "rebuild_by": 5, "rebuild_to": "b_lim"}, "needs `b_lim`"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(bsr.InputError, match=words):
        bsr.project(EXACT, LIFE, **options)


NOW = {"spawners": 50_000, "current_f": 0.3, "f": 0.2, "years": 5, "replicates": 200, "seed": 1}


def assert_same_path(one, other):
    assert_allclose(*(path.by_year.drop(columns="scenario") for path in (one, other)), rtol=1e-6)


def test_an_average_carries_on_from_the_true_spawners(groundfish, ages, tmp_path):
    fit = bsr.fit(groundfish, ar1=True, spawners_cv=0.35, seed=1)
    bsr.average([fit], [1]).save(tmp_path / "a.nc")
    assert_same_path(*(bsr.project(each, ages, **NOW) for each in (fit, bsr.load(tmp_path / "a.nc"))))


def test_an_assessments_settings_are_neither_lost_nor_doubled(groundfish, ages):
    recent = ages.to_frame(yearly=True)
    ages = bsr.read_ages(pd.concat([recent.assign(year=recent.year - 10, m=2 * recent.m), recent]))
    data = groundfish.assign(sst=np.sin(groundfish.year), wind=np.cos(groundfish.year))
    at = {"covariates": {"sst": 1, "wind": 0.5}, "productivity": "mean", "scale": 0.5}
    result = bsr.assess(
        data, ages, "ricker", drift=True, covariates=["sst", "wind"], at={"sst": 1}, productivity="mean",
        scale=0.5, seed=1,
    )  # fmt: skip
    expected = bsr.project(result.average, ages.recent, b_lim=1e4, recruitment="long_run", **at, **NOW)
    for restated in ({}, {"ages": ages}, {"ages": result.age_schedule}, {"scale": 0.5}):
        found = bsr.project(result, b_lim=1e4, covariates={"wind": 0.5}, **restated, **NOW)
        assert_same_path(found, expected)
        assert "multiplied by 0.5" in " ".join(found.notes)
    small = {"b_lim": 1e4, "replicates": 50, "years": 60, "seed": 1, "warn": False}
    assert_allclose(
        bsr.advice(result, ages, covariates={"wind": 0.5}, **small).summary().estimate,
        bsr.advice(result.average, ages.recent, **at, **small).summary().estimate,
        rtol=1e-6,
    )


def test_spawners_that_were_not_fitted_still_give_their_broods(tmp_path):
    ssb, life = np.arange(10.0, 30), bsr.read_ages(age_table(3))
    table = pd.DataFrame({"year": np.arange(2000, 2020), "ssb": ssb, "recruits": 2 * (ssb - 3)})
    exact = {"alpha": (1.9999, 2.0001), "k": 1e3, "sigma": 1e-4}
    rows = bsr.read_stocks(table, lag=3)
    bsr.fit(rows, "hockey_stick", exact, exclude_years=[2015, 2016], seed=1).save(tmp_path / "a.nc")
    now = {"spawners": 50, "current_f": 0.2, "f": 0, "rho": 0, "seed": 1}
    found = bsr.project(bsr.load(tmp_path / "a.nc"), life, **now).by_year
    assert found.year[0] == 2019
    assert_allclose(found.recruits[1:4], [2 * 27, 2 * 28, 2 * 50], rtol=1e-3)
    cut = bsr.fit(rows[rows.year <= 2010], "hockey_stick", exact, seed=1)
    assert bsr.project(cut, life, **now).by_year.year[0] == 2013


def test_excluded_broods_do_not_move_the_start(groundfish, fits, ages):
    shorter = bsr.fit(groundfish, "ricker", exclude_years=groundfish.year[-3:], seed=1)
    assert len({bsr.project(fit, ages, **NOW).by_year.year[0] for fit in (shorter, fits["ricker"])}) == 1


def test_stating_the_starting_year_changes_nothing():
    ssb = np.geomspace(20, 200, 20)
    table = pd.DataFrame(
        {"year": np.arange(2000, 2020), "ssb": ssb, "recruits": ssb * np.tile([1, 2], 10), "F": 20 / ssb}
    )
    fit = bsr.fit(bsr.read_stocks(table, lag=1), seed=1)
    assert_same_path(*(bsr.project(fit, LIFE, f=0.2, start_year=year, seed=1) for year in (None, 2019)))
