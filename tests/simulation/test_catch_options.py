"""Next year's catch, and scenarios that change by year, against sums done one age at a time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import age_table

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

TABLE = age_table()
LIFE = bsr.read_ages(TABLE)
NUMBERS = 20 * np.exp(-0.7 * np.arange(len(TABLE)))
EXACT = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0)
START = {"start_year": 2020, "replicates": 4, "seed": 1}


def baranov(rates, numbers=NUMBERS):
    """Each year's SSB and catch under these F values."""
    rows = []
    for f in rates:
        ssb = (numbers * TABLE.maturity * TABLE.stock_weight).sum()
        z = TABLE.m + f * TABLE.selectivity
        rows.append(
            (ssb, (numbers * f * TABLE.selectivity / z * (1 - np.exp(-z)) * TABLE.catch_weight).sum())
        )
        left = (numbers * np.exp(-z)).to_numpy()
        numbers = np.r_[2 * ssb / (1 + ssb / 100), left[:-2], left[-2] + left[-1]]
    return pd.DataFrame(rows, columns=["spawners", "catch"])


def options(level, trigger, **others):
    """With B_lim and B_trigger as shares of the SSB that the advice year starts with."""
    spawners = baranov([0.3, 0]).spawners[1]
    limits = {"b_lim": level * spawners, "b_trigger": trigger * spawners}
    return bsr.catch_options(EXACT, LIFE, NUMBERS, **limits, **START | others)


@pytest.mark.parametrize("trigger", [0.9, 1.25])
def test_without_noise_every_option_is_the_baranov_sum(trigger):
    result = options(0.8, trigger, interim_f=0.3, f=[0.123], catch=[5])
    rows = result.table.set_index("basis")
    assert result.year == 2021 and rows.reached.all()
    for option in rows.itertuples():
        expected = baranov([0.3, option.f, 0])
        assert_allclose([option.catch, option.next_spawners], [expected.catch[1], expected.spawners[2]], 1e-4)
    points = result.advice.values
    assert rows.f["MSY rule"] == pytest.approx(points["f_msy"] * min(1, 1 / trigger))
    assert rows.f[["No fishing", "Current F", "F = 0.123"]].tolist() == pytest.approx([0, 0.3, 0.123])
    if np.isnan(points["f_pa"]):
        assert "no option for F_pa" in " ".join(result.cautions)
    else:
        assert rows.f["F_pa"] == pytest.approx(points["f_pa"])
    assert rows.catch["Catch = 5"] == pytest.approx(5)
    left = rows.next_spawners[["SSB = B_lim", "SSB = B_trigger"]]
    assert_allclose(left, [points["b_lim"], points["b_trigger"]], 1e-4)


def test_an_interim_catch_is_taken():
    taken = baranov([0.3]).catch[0]
    by_f = options(0.5, 0.7, interim_f=0.3)
    by_catch = options(0.5, 0.7, interim_catch=taken)
    assert_allclose(by_catch.table.catch, by_f.table.catch, 1e-4)
    assert "2020, is assumed to have an F of 0.300" in by_catch.assumptions[0]
    with pytest.raises(bsr.InputError, match="not both"):
        options(0.5, 0.7, interim_f=0.3, interim_catch=taken)
    with pytest.raises(bsr.InputError, match="last F is not known"):
        options(0.5, 0.7)


def test_a_target_out_of_reach_is_shown_as_such():
    result = options(3, 4, interim_f=0.3, catch=[1e6])
    rows = result.table.set_index("basis")
    assert rows.index[~rows.reached].tolist() == [
        "SSB = B_lim",
        "SSB = B_pa",
        "SSB = B_trigger",
        "Catch = 1,000,000",
    ]
    assert rows.select_dtypes("number").notna().all(axis=None)
    assert "even with no fishing" in " ".join(str(result).split()) and "cannot give it in 100%" in " ".join(
        result.footnotes
    )
    assert rows.catch["MSY rule"] == 0 < rows.catch["F_MSY"]
    assert "below_b_lim" in [finding.name for finding in result.check().cautions]


def test_doubt_in_the_start_gives_intervals_and_a_risk():
    result = options(0.8, 0.9, interim_f=0.3, spawners_cv=0.3, replicates=1000)
    row = result.table.set_index("basis").loc["SSB = B_lim"]
    assert row.p_below_b_lim == pytest.approx(0.5, abs=0.01)
    assert np.log(row.catch_upper / row.catch_lower) == pytest.approx(2 * 1.96 * 0.294, rel=0.1)


def test_values_by_year_are_one_scenario():
    expected = baranov([0.1, 0.4, 0.2, 0.2])
    catches = pd.Series(expected.catch[:3].to_numpy(), index=[2020, 2021, 2022])
    ways = [
        {"f": {2020: 0.1, 2021: 0.4, 2022: 0.2}},
        {"catch": catches},
        {"catch": {2020: catches[2020]}, "f": {2021: 0.4, 2022: 0.2}},
    ]
    for way in ways:
        path = bsr.project(EXACT, LIFE, NUMBERS, years=3, **way, **START).by_year
        assert_allclose(path.spawners, expected.spawners, 1e-6)
        assert_allclose(path.realised_f[:3], [0.1, 0.4, 0.2], 1e-6)
    with pytest.raises(bsr.InputError, match="value for 2030, but the projection runs from 2020 to 2023"):
        bsr.project(EXACT, LIFE, NUMBERS, f={2030: 0.1}, years=3, **START)


def test_recruits_that_are_not_yet_estimated_come_from_the_curve():
    ssb = baranov([0], np.r_[0, NUMBERS[1:]]).spawners[0]
    for unknown in (0, np.nan):
        path = bsr.project(EXACT, LIFE, np.r_[unknown, NUMBERS[1:]], f=0.2, years=1, **START)
        assert path.by_year.recruits[0] == pytest.approx(2 * ssb / (1 + ssb / 100))
        assert "drawn from the curve" in " ".join(path.notes)


@pytest.fixture(scope="module")
def summary():
    return pd.read_csv(bsr.example_file("groundfish_summary"))


def with_last_f(summary, f):
    table = summary.drop(columns=["Fbar_lo", "Fbar_hi"])
    table.loc[table.index[-1], "Fbar 3-6"] = f
    return bsr.fit_mle(bsr.read_stocks(table))


def test_a_year_that_is_over_keeps_its_f(summary, ages):
    fit = with_last_f(summary, 0.5)
    path = bsr.project(fit, ages, f=0, years=2, replicates=4, seed=1).by_year
    assert path.realised_f.tolist() == [0.5, 0, 0]
    result = bsr.catch_options(fit, ages, b_lim=12_000, replicates=20, seed=1)
    assert result.year == path.year[0] + 2


def test_a_last_f_of_zero_is_not_taken_as_real(summary, ages):
    paths = [
        bsr.project(with_last_f(summary, f), ages, f=0.3, years=2, replicates=4, seed=1).by_year
        for f in (0, np.nan)
    ]
    pd.testing.assert_frame_equal(*paths)
    assert (paths[0].realised_f == 0.3).all()


def given_points(life=LIFE, numbers=NUMBERS, **others):
    chosen = {"f_msy": 0.4, "b_lim": 1e-3, "b_trigger": 0, "interim_f": 0.3} | others
    return bsr.catch_options(EXACT, life, numbers, **chosen, **START)


def test_the_rule_takes_no_more_than_leaves_b_lim():
    b_lim = baranov([0.3, 0.15, 0]).spawners[2]
    result = given_points(b_lim=b_lim, b_trigger=b_lim)
    rows = result.table.set_index("basis")
    assert rows.f[["MSY rule", "F_MSY"]].tolist() == pytest.approx([0.15, 0.4], rel=1e-4)
    assert "below_b_lim" in [finding.name for finding in result.check().cautions]


def test_changes_are_from_the_interim_catch_and_the_last_spawning():
    row = given_points(current_f=0.9).table.set_index("basis").loc["Current F"]
    expected = baranov([0.3, 0.3, 0])
    assert row.f == 0.3
    assert row.catch_change_percent == pytest.approx(100 * (expected.catch[1] / expected.catch[0] - 1))
    assert row.spawners_change_percent == pytest.approx(
        100 * (expected.spawners[2] / expected.spawners[1] - 1)
    )


def spawning_at(share, rates):
    """Each year's SSB, if that share of the year passes first. Recruits are too young to count."""
    numbers = NUMBERS
    for f in rates:
        z = (TABLE.m + f * TABLE.selectivity).to_numpy()
        yield (numbers * np.exp(-share * z) * LATE_MATURITY * TABLE.stock_weight).sum()
        left = numbers * np.exp(-z)
        numbers = np.r_[0, left[:-2], left[-2] + left[-1]]


LATE_MATURITY = np.r_[0, 0, TABLE.maturity[2:]]


def life_spawning_at(share):
    return bsr.read_ages(
        TABLE.assign(maturity=LATE_MATURITY, m_before_spawning=share, f_before_spawning=share)
    )


def test_a_spring_spawner_is_compared_with_the_trigger_in_the_interim_year():
    (interim,) = spawning_at(0.25, [0.3])
    rows = given_points(life_spawning_at(0.25), b_trigger=2 * interim).table.set_index("basis")
    assert rows.f["MSY rule"] == pytest.approx(0.2)


def test_an_autumn_spawner_is_judged_by_the_advice_years_own_spawning():
    _, at_a_quarter = spawning_at(0.67, [0.3, 0.25])
    _, at_a_half = spawning_at(0.67, [0.3, 0.5])
    result = given_points(life_spawning_at(0.67), b_lim=at_a_half, b_trigger=at_a_quarter * 0.4 / 0.25)
    rows = result.table.set_index("basis")
    assert rows.f[["MSY rule", "SSB = B_lim"]].tolist() == pytest.approx([0.25, 0.5], rel=1e-4)
    assert result.year_left == 2021 and "SSB in 2021" in result.shown()


def test_b_pa_follows_the_assessments_own_error(summary, ages):
    table = summary.assign(
        SSB_lo=summary["SSB (t)"] * np.exp(-1.96 * 0.4), SSB_hi=summary["SSB (t)"] * np.exp(1.96 * 0.4)
    )
    without = summary.drop(columns=["SSB_lo", "SSB_hi"])
    for data, sigma_ssb, sigma in ((table, None, 0.4), (table, 0.1, 0.1), (without, None, 0.2)):
        advised = bsr.advice(bsr.fit_mle(bsr.read_stocks(data)), ages, 40_000, f_msy=0.3, sigma_ssb=sigma_ssb)
        assert advised.values["b_pa"] == pytest.approx(40_000 * np.exp(1.645 * sigma), rel=1e-3)


def test_given_reference_points_are_applied_without_a_simulation(summary, ages, monkeypatch, tmp_path):
    monkeypatch.delattr("bayes_sr.simulation.stochastic.Experiment.run")
    fit = bsr.fit_mle(bsr.read_stocks(summary))
    advised = bsr.advice(fit, ages, 30_000, f_msy=0.31, b_trigger=45_000, f_cv=0.3, seed=1)
    assert advised.given == ["b_lim", "b_trigger", "f_msy"] and np.isnan(advised.values["f_lim"])
    assert "no_effect" in [finding.name for finding in advised.check().cautions]
    assert np.median(advised.status.ratios["f_ratio"]) == pytest.approx(
        advised.status.now.f.value / 0.31, rel=0.01
    )
    result = bsr.catch_options(advised, replicates=20)
    assert result.table.f[0] == 0.31 and "no_option" not in [finding.name for finding in result.check()]
    result.report(tmp_path / "page.html")
    assert "were given, and not estimated here" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(bsr.InputError, match="nothing was simulated"):
        advised.plot()
    for f_msy, why in ((0, "f_msy"), ("adopted", "needs a file that states one"), ("own", "Unknown rule")):
        with pytest.raises(bsr.InputError, match=why):
            bsr.advice(fit, ages, 30_000, f_msy=f_msy)


def test_adopted_points_are_those_of_the_file(summary):
    export = pd.DataFrame(
        {
            "FishStock": "simulated", "Purpose": "Advice", "Year": summary["Year"], "RecruitmentAge": 1,
            "StockSize": summary["SSB (t)"], "Recruitment": summary["Recruits age 1 (thousands)"],
            "FishingPressure": summary["Fbar 3-6"], "FAge": "3-6",
            "FMSY": 0.31, "Fpa": 0.45, "Blim": 30_000, "Bpa": 41_000, "MSYBtrigger": 41_000,
        }
    )  # fmt: skip
    fit = bsr.fit_mle(bsr.read_stocks(export))
    ages = bsr.example_file("groundfish_ages")
    adopted = dict.fromkeys(("f_msy", "b_lim", "b_trigger"), "adopted")
    values = bsr.advice(fit, bsr.read_ages(ages), **adopted).values
    assert [values[name] for name in ("f_msy", "f_pa", "b_lim", "b_pa")] == [0.31, 0.45, 30_000, 41_000]
    with pytest.raises(bsr.InputError, match="mean over ages 3-6"):
        bsr.advice(fit, bsr.read_ages(ages, fbar=(2, 4)), **adopted)
