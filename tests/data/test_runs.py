import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

TABLE = pd.DataFrame(
    {
        "Year": [2001, 2002, 2003],
        "Escapement": [1000, None, 1500],
        "Catch": [400, 0, None],
        "Age 4": [10, 60, None],
        "Age 5": [30, 140, None],
    }
)
CVS = {"spawners_cv": 0.2, "harvest_cv": 0.1}


def test_counts_become_shares_with_a_sample_size():
    runs = bsr.read_runs(TABLE, "Deer", **CVS)
    assert runs.columns.tolist() == [
        "stock",
        "year",
        "spawners",
        "spawners_cv",
        "harvest",
        "harvest_cv",
        "age_4",
        "age_5",
        "age_ess",
    ]
    expected = [[1000, 400, 0.25, 40], [np.nan, 0, 0.3, 100], [1500, np.nan, np.nan, 0]]
    assert_allclose(runs[["spawners", "harvest", "age_4", "age_ess"]], expected)
    assert bsr.read_runs(TABLE.assign(n=[50, 900, 0]), **CVS).age_ess.tolist() == [50, 100, 0]
    assert bsr.read_runs(TABLE, **CVS, age_ess=12.5).age_ess.tolist() == [12.5, 12.5, 0]
    pd.testing.assert_frame_equal(bsr.read_runs(runs), runs)
    pd.testing.assert_frame_equal(bsr.read_runs(pd.read_csv(io.StringIO(runs.to_csv(index=False)))), runs)


def many_ages():
    """Counts in six age classes, whose shares seldom sum to exactly 1, with one year not sampled."""
    counts = np.random.default_rng(1).integers(1, 500, (60, 6)).astype(float)
    counts[5] = np.nan
    table = pd.DataFrame(counts, columns=[f"age_{age}" for age in range(3, 9)])
    return table.assign(year=np.arange(1960, 2020), spawners=1000, harvest=400)


def test_reading_a_table_again_gives_exactly_the_same_numbers(tmp_path):
    for runs in (bsr.read_runs(many_ages(), **CVS), bsr.read_runs(bsr.example_file("runs"))):
        runs.to_csv(tmp_path / "runs.csv", index=False)
        for source in (runs, tmp_path / "runs.csv"):
            pd.testing.assert_frame_equal(bsr.read_runs(source), runs, check_exact=True)


def test_shares_changed_after_reading_are_scaled_again():
    runs = bsr.read_runs(many_ages(), **CVS)
    runs.loc[0, "age_3"] += 1e-6
    shares = bsr.read_runs(runs).filter(regex=r"age_\d")
    assert_allclose(shares.loc[0].sum(), 1, rtol=1e-14)


def test_a_file_as_an_agency_has_it(tmp_path):
    path = tmp_path / "Älv.csv"
    lines = [
        "Table 3. Runs",
        "",
        "Return year;Esc.;CV (%);Total harvest;CV (%);1.2;2.1;1.3",
        "2002;1 200,5;15;300;5;20;20;60",
        "2001;900;20;250;0;10;15;75",
    ]
    path.write_bytes("\r\n".join(lines).encode("cp1252"))
    with pytest.warns(bsr.BayesSRWarning, match="harvest_cv was raised to 0.01.*2001"):
        runs = bsr.read_runs(path)
    assert_allclose(
        runs.iloc[:, 1:],
        [[2001, 900, 0.2, 250, 0.01, 0.25, 0.75, 100], [2002, 1200.5, 0.15, 300, 0.05, 0.4, 0.6, 100]],
    )


def test_ages_in_a_second_table_or_a_single_age():
    counts, ages = TABLE.iloc[:, :3], TABLE[["Year", "Age 4", "Age 5"]]
    pd.testing.assert_frame_equal(
        bsr.read_runs(counts, **CVS, age_samples=ages[1::-1]), bsr.read_runs(TABLE, **CVS)
    )
    assert bsr.read_runs(counts, **CVS, return_age=3).age_3.tolist() == [1, 1, 1]
    assert bsr.read_runs(counts[::2], **CVS).age_2.tolist() == [1, 1]
    with pytest.raises(bsr.InputError, match=r"age_samples=.*return_age="):
        bsr.read_runs(counts, **CVS)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE, {"harvest_cv": 0.1}, "'Escapement' is known: it has no CV.*spawners_cv="),
        (TABLE.assign(esc_cv=[0.1, 0.1, None]), {"harvest_cv": 0.1}, "row 2: 'Escapement' has no CV"),
        (TABLE, CVS | {"spawners_cv": 20}, "0.2 for 20%"),
        (TABLE.assign(Catch=[1, -1, 1]), CVS, "row 1: 'Catch' is negative"),
        (TABLE.assign(Year=[2001, 2001, 2003]), CVS, "year 2001 is repeated"),
        (TABLE.assign(Harvest=1), CVS, "more than one column could be the harvest"),
        (TABLE.drop(columns="Catch"), CVS, "no column of harvest"),
        (TABLE.rename(columns={"Year": "Brood year"}), CVS, "read_stocks"),
        (TABLE, CVS | {"return_age": 4}, "has ages of its own"),
    ],
)
def test_bad_tables(table, options, words):
    with pytest.raises(bsr.InputError, match=words):
        bsr.read_runs(table, **options)


def test_read_stocks_does_not_take_a_run_for_a_brood():
    shares = pd.DataFrame({"Year": [1, 2, 3], "Escapement": [900, 1000, 1100], "Age 4": 0.3, "Age 5": 0.7})
    by_age = shares.assign(Catch=[100, 0, 900], **{"Age 4": [300, 400, 500], "Age 5": [700, 600, 1500]})
    for table in (
        shares,
        by_age,
        TABLE.fillna({"Escapement": 5000, "Catch": 100}),
        TABLE.iloc[:, :3],
        bsr.example_file("runs"),
    ):
        with pytest.raises(bsr.InputError, match="read_runs"):
            bsr.read_stocks(table)
    assert bsr.read_stocks(by_age.assign(Catch=500)).recruits.tolist() == [1000, 1000, 2000]
