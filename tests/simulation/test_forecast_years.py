"""What a forecast takes from the input's years: biology, past errors, recruits and covariates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

YEARS = np.arange(1991, 2021)
AGES = np.arange(1, 7)
WEIGHT = np.array([0.3, 0.7, 1.2, 1.8, 2.4, 3.0])
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1])
SELECTIVITY = np.array([0.2, 0.7, 1, 1, 1, 1])
NUMBERS = np.array([1000, 700, 400, 200, 100, 100.0])
STEADY = bsr.from_parameters("hockey_stick", alpha=1000, k=1, sigma=0)
"""1000 recruits, whatever happens."""
START = {"start_year": 2020, "seed": 1}


def by_year(growth=1.0, survival=1.0):
    """A table with numbers. Each argument is a multiplier for every year."""
    numbers = NUMBERS
    rows = []
    for year, size, luck in np.broadcast(YEARS, growth, survival):
        numbers = numbers * np.r_[1, [luck] * 5]
        at_age = {"m": 0.2, "maturity": MATURITY, "weight": WEIGHT * size, "f": 0.3 * SELECTIVITY}
        rows.append(pd.DataFrame({"year": year, "age": AGES, "numbers": numbers, **at_age}))
        left = numbers * np.exp(-0.2 - 0.3 * SELECTIVITY)
        numbers = np.r_[1000, left[:-2], left[-2:].sum()]
    return pd.concat(rows).assign(fbar_min=3, fbar_max=6)


def projected(table, read="recent", **options):
    ages = bsr.read_ages(table, years=read)
    return bsr.project(STEADY, ages, **{"f": 0.3, "years": 4, "replicates": 80, **START} | options)


def note(result, name):
    return " ".join(finding.message for finding in result.findings if finding.name == name)


def wobble(sd, seed=1):
    return np.exp(np.random.default_rng(seed).normal(0, sd, len(YEARS)))


def test_the_start_has_its_own_biology_and_later_years_that_of_the_last_three():
    growth = np.linspace(2, 1, len(YEARS))
    plain = projected(by_year()).by_year.spawners
    for choice, size in (
        (None, growth[-3:].mean()),
        (10, growth[-10:].mean()),
        ((1991, 1992), growth[:2].mean()),
    ):
        run = projected(by_year(growth), read=(2000, 2005), biology_years=choice)
        middle = np.exp(np.log(run.paths.spawners).mean("replicate"))[0]
        assert_allclose(middle / plain, [1, *[size] * 4], 1e-9)


def test_constant_biology_gives_what_a_table_without_years_does():
    noisy = bsr.from_parameters("beverton_holt", alpha=2, k=1000, sigma=0.5, rho=0.3)
    table = by_year()
    last = table[table.year == 2020]
    runs = [
        bsr.project(
            noisy, bsr.read_ages(ages), last.numbers.tolist(), 0.3, spawners_cv=0.1, replicates=50, **START
        )
        for ages in (table, last.drop(columns="year"))
    ]
    pd.testing.assert_frame_equal(runs[0].by_year, runs[1].by_year, rtol=1e-9)
    assert all("leave out errors" in note(run, "past_errors") for run in runs)


def test_each_replicate_repeats_the_errors_of_one_past_forecast():
    growth = wobble(0.2)
    run = projected(by_year(growth), read="all")
    plain = projected(by_year()).by_year.spawners.to_numpy()
    errors = np.log(run.paths.spawners[0].values[1:4].T / plain[1:4] / growth[-3:].mean())
    past = np.array(
        [np.log(growth[row + 1 : row + 4] / growth[row - 2 : row + 1].mean()) for row in range(7, 27)]
    )
    expected = np.r_[past, -past, past, -past]
    assert_allclose(errors[np.argsort(errors[:, 0])], expected[np.argsort(expected[:, 0])], atol=1e-9)
    assert "include the errors in weights that" in note(run, "past_errors")


def test_errors_in_survival_need_numbers_by_year():
    table = by_year(survival=wobble(0.15))
    numbers = table[["year", "age", "numbers"]]
    without = table.drop(columns="numbers")
    in_the_table = projected(table).by_year
    pd.testing.assert_frame_equal(projected(without, numbers=numbers).by_year, in_the_table)
    assert np.log(in_the_table.spawners_upper / in_the_table.spawners_lower)[1] == pytest.approx(0.5, abs=0.2)
    last_only = projected(without, numbers=numbers.numbers[numbers.year == 2020].tolist())
    assert_allclose(last_only.by_year.spawners_upper, last_only.by_year.spawners_lower)
    assert "need numbers and F by year" in note(last_only, "past_errors")


def test_a_long_projections_errors_stop_growing():
    # Fish have kept on appearing, faster than an unfished plus group dies.
    table = by_year(wobble(0.1), 1.3 * wobble(0.1, seed=2))
    rows = projected(table, f=0, years=200).by_year
    width = np.log(rows.spawners_upper / rows.spawners_lower)
    assert 0.2 < width[150:].max() < 1.05 * width[40:100].max() and width[150:].max() < 1.5


def test_a_year_that_the_input_has_gets_its_own_biology():
    table = by_year(np.r_[np.ones(29), 1.5])
    table.loc[table.year == 2020, "f"] = np.nan
    numbers = table.numbers[table.year == 2019].tolist()
    plain = projected(by_year()[lambda rows: rows.year < 2020], numbers=numbers, start_year=2019).by_year
    found = projected(table, numbers=numbers, start_year=2019).by_year
    assert_allclose(found.spawners / plain.spawners, [1, 1.5, 1, 1, 1])


def test_a_hindcast_knows_nothing_after_the_years_asked_for():
    table = by_year(wobble(0.2), wobble(0.1, seed=2))
    cut = projected(table[table.year <= 2012], start_year=2012).by_year
    pd.testing.assert_frame_equal(projected(table, read=(2003, 2012), start_year=2012).by_year, cut)


def summary_of(table, factor=1.0):
    ssb = (table.numbers * table.maturity * table.weight).groupby(table.year).sum()
    recruits = 1000 * wobble(0.3)
    return pd.DataFrame(
        {"Year": YEARS, "SSB": factor * ssb.to_numpy(), "Recruits age 1": recruits, "Fbar 3-6": 0.3}
    )


@pytest.mark.parametrize(("factor", "from_numbers"), [(1, True), (1.15, True), (1000, False)])
def test_it_starts_at_the_assessed_ssb(factor, from_numbers):
    table = by_year(wobble(0.2))
    summary = summary_of(table, factor)
    run = bsr.project(bsr.fit_mle(summary), bsr.read_ages(table), f=0.3, years=2, replicates=20, seed=1)
    assert run.by_year.spawners[0] == pytest.approx(summary.SSB.iloc[-1])
    assert ("from the numbers at age" in note(run, "start")) == from_numbers
    assert bool(note(run, "numbers")) != from_numbers


def test_recruits_are_resampled_from_the_years_in_which_they_recruited():
    table = by_year(wobble(0.2))
    summary = summary_of(table)
    fit = bsr.fit_mle(summary)
    recruits = summary.set_index("Year")["Recruits age 1"]
    for choice, expected in (((2001, 2003), recruits.loc[2001:2003]), (2, recruits.tail(2))):
        run = bsr.project(fit, bsr.read_ages(table), f=3, recruitment_years=choice, replicates=20, seed=1)
        assert set(run.paths.recruits.sel(year=slice(2021, None)).values.ravel()) == set(expected)


@pytest.mark.parametrize(
    "choice", [{"recruitment_years": (2015, 2024)}, {"biology_years": (1980, 1995)}, {"biology_years": 31}]
)
def test_years_that_the_input_lacks_are_refused(choice):
    table = by_year(wobble(0.2))
    with pytest.raises(bsr.InputError, match=r"199[12]-2020"):
        bsr.project(bsr.fit_mle(summary_of(table)), bsr.read_ages(table), **choice)


def test_recruits_that_the_data_have_are_used():
    table = by_year(wobble(0.2))
    summary = pd.concat([summary_of(table), pd.DataFrame({"Year": [2021], "Recruits age 1": [4321]})])
    run = bsr.project(bsr.fit_mle(summary), bsr.read_ages(table), f=0.3, years=2, replicates=20, seed=1)
    assert run.by_year.recruits[1] == 4321 and run.by_year.recruits[2] < 3000


def test_landings_leave_out_discards_whatever_counts_as_yield():
    table = by_year().assign(landed_fraction=0.6)
    for source in (table, table[table.year == 2020].drop(columns="year")):
        rows = bsr.project(
            STEADY, bsr.read_ages(source, yield_as="catch"), NUMBERS, 0.3, replicates=2, **START
        ).by_year
        assert_allclose(rows.landings, 0.6 * rows.catch)


def test_a_catch_is_taken_when_this_years_recruits_depend_on_it():
    early = {"f_before_spawning": 0.5, "m_before_spawning": 0.5}
    ages = bsr.read_ages(
        pd.DataFrame(
            {"age": AGES - 1, "m": 0.5, "maturity": MATURITY, "weight": WEIGHT, "selectivity": 1, **early}
        )
    )
    curve = bsr.from_parameters("beverton_holt", alpha=4, k=1000, sigma=0.3)
    run = bsr.project(curve, ages, 3 * NUMBERS, catch=200, years=4, current_f=0.4, replicates=20, **START)
    assert_allclose(run.paths.catch, 200, 1e-4)


@pytest.fixture(scope="module")
def cold_years():
    rng = np.random.default_rng(2)
    temp = np.r_[rng.normal(size=27), -2, -2, -2]
    ssb = rng.uniform(400, 3000, 30)
    born = 2 * ssb / (1 + ssb / 1000) * np.exp(0.5 * temp)
    recruits = np.r_[[1000.0] * 3, born[:-3] * wobble(0.05)[:-3]]
    return pd.DataFrame(
        {"Year": YEARS, "SSB": ssb, "Recruits age 3": recruits, "temp": temp, "Fbar 5-8": 0.3}
    ), born[-3:]


def recruits_to_come(data, **options):
    ages = bsr.read_ages(
        by_year().query("year == 2020").drop(columns="year").assign(age=AGES + 2, fbar_min=5, fbar_max=8)
    )
    run = bsr.project(
        bsr.fit_mle(data, covariates="temp", **options), ages, f=0.3, years=3, replicates=200, seed=1
    )
    return run.by_year.recruits[1:].to_numpy(), [finding.name for finding in run.check().cautions]


def test_broods_already_spawned_get_their_own_covariate(cold_years):
    table, born = cold_years
    paired = pd.DataFrame(
        {"year": YEARS, "spawners": table.SSB, "recruits": table["Recruits age 3"].shift(-3)}
    )
    for data in (table, bsr.read_stocks(table), paired.assign(temp=table.temp, **{"Fbar 5-8": 0.3})):
        recruits, cautions = recruits_to_come(data)
        assert_allclose(recruits, born, 0.1)
        assert "unknown_covariate" not in cautions


def test_a_covariate_that_cannot_be_trusted_for_those_broods_is_not_used(cold_years):
    table, born = cold_years
    rescaled = bsr.read_stocks(table)
    rescaled["temp"] *= 10
    coded = table.assign(temp=np.where(table.Year > 2017, -99, table.temp))
    for data in (rescaled, coded):
        recruits, cautions = recruits_to_come(data)
        assert (recruits > 2 * born).all() and "unknown_covariate" in cautions
