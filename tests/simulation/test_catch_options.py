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
    assert rows.index[~rows.reached].tolist() == ["SSB = B_lim", "SSB = B_trigger", "Catch = 1,000,000"]
    assert rows.select_dtypes("number").notna().all(axis=None)
    assert "even with no fishing" in str(result) and "cannot give it in 100%" in " ".join(result.footnotes)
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
