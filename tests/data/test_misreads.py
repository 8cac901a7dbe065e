"""Files that could be read without complaint, and wrongly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import bayes_sr as bsr
from bayes_sr.data.collection import Stocks
from tests.data.written import fl_stock, rds, slots

YEARS = np.arange(2000, 2012)
SSB = 1000 * (1.5 + np.sin(YEARS))
SUMMARY = {"Year": YEARS, "Recruits age 1": 500 * (2 + np.cos(YEARS)), "Fbar 3-6": 0.3, "SSB": SSB}
CV = 0.4
LOG_SD = np.sqrt(np.log1p(CV**2))


def stock_in(source, **options):
    (stock,) = Stocks(bsr.read_stocks(source, **options)).values()
    return stock


def names(stock):
    return [finding.name for finding in stock.findings]


def lognormal(quantile):
    return SSB * np.exp(norm.ppf(quantile) * LOG_SD)


def normal(quantile):
    return SSB * (1 + norm.ppf(quantile) * CV)


@pytest.mark.parametrize(
    "doubt",
    [
        {"SSB_sd": CV * SSB},
        {"SE SSB": CV * SSB},
        {"StdDev": CV * SSB},
        {"sd_log_SSB": LOG_SD},
        {"SSB_se": LOG_SD},
        {"CV (%)": 100 * CV},
        {"SSB_lo": normal(0.025), "SSB_hi": normal(0.975)},
        {"Low": lognormal(0.025), "High": lognormal(0.975)},
        {"SSB lower 80% CI": lognormal(0.1), "SSB upper 80% CI": lognormal(0.9)},
        {"SSB_lo90": normal(0.05), "SSB_hi90": normal(0.95)},
        {"Low (90%)": lognormal(0.05), "High (90%)": lognormal(0.95)},
        {"SSB lower 5%": lognormal(0.05), "SSB upper 95%": lognormal(0.95)},
        {"SSB_q05": lognormal(0.05), "SSB_q95": lognormal(0.95)},
        {"SSB_q025": normal(0.025), "SSB_q975": normal(0.975)},
        {"SSB (10%)": lognormal(0.1), "SSB (90%)": lognormal(0.9)},
        {"2.5%": lognormal(0.025), "97.5%": lognormal(0.975)},
        {"SSB_lo99": normal(0.005), "SSB_hi99": normal(0.995)},
        {"SSB_lo99": 0, "SSB_hi99": normal(0.995)},
    ],
    ids=lambda doubt: ", ".join(doubt),
)
def test_the_doubt_in_ssb_in_any_form(write, doubt):
    file = write(pd.DataFrame(SUMMARY | doubt).to_csv(index=False))
    assert_allclose(stock_in(file).history.spawners_cv, CV, rtol=1e-6)
    model = bsr.build_model(bsr.read_stocks(file), spawners_cv="interval")
    assert_allclose(model["spawners_sd"].get_value(), LOG_SD, rtol=1e-6)


def test_a_relative_f_gives_no_status(ages):
    export = pd.DataFrame(SUMMARY).rename(columns={"Fbar 3-6": "FishingPressure"})
    for units, used in (("ratio", False), ("per year", True)):
        fit = bsr.fit_mle(export.assign(FishingPressureUnits=units), "ricker")
        status = bsr.status(bsr.reference_points(fit, ages))
        assert (status.now.f is not None) == used
        assert ("unusable_f" in [finding.name for finding in status.findings]) != used


def test_an_f_after_the_last_catch_is_an_assumption():
    stock = stock_in(pd.DataFrame(SUMMARY | {"Catch": np.where(YEARS < 2011, 300, np.nan)}))
    assert np.isfinite(stock.history.f).tolist() == (YEARS < 2011).tolist() and "assumed_f" in names(stock)


def test_a_broods_rate_at_one_age_is_not_the_years():
    broods = pd.DataFrame({"BroodYear": YEARS, "Spawners": SSB, "Recruits": SSB[::-1], "ER_Age_3": 0.7})
    assert stock_in(broods).history is None
    assert stock_in(broods.assign(ER=0.2)).history.column == "ER"


def test_an_flstock_with_years_of_forecast(write):
    values = slots()
    values["stock.n"] = np.where(np.arange(12)[:, None] < 10, values["stock.n"], np.nan)
    file = write(rds(fl_stock(values)), "stock.rds")
    history = stock_in(file).history
    assert np.isnan(history.f[-2:]).all() and np.isfinite(history.f[:-2]).all()
    assert bsr.read_ages(file).years[-1] == history.years[-3]


@pytest.mark.parametrize(("spawning_time", "lag"), [(0.25, 0), (0.67, 1)])
def test_recruits_of_age_0_from_an_autumn_spawning_are_a_year_later(write, spawning_time, lag):
    values = slots()
    values["m.spwn"] = np.full_like(values["m"], spawning_time)
    file = write(rds(fl_stock(values, first_age=0)), "stock.rds")
    data = bsr.read_stocks(file)
    assert_allclose(data["recruits"], values["stock.n"][0, lag:, 0])
    pd.testing.assert_frame_equal(bsr.read_stocks(file, lag=lag), data)


def test_mean_f_by_year_follows_the_ages_of_the_life_history(write):
    values = slots()
    file = write(rds(fl_stock(values)), "stock.rds")
    points = bsr.reference_points(bsr.fit_mle(file, "ricker"), bsr.read_ages(file, fbar=(2, 3)))
    assert_allclose(bsr.status(points).by_year["f"], values["harvest"][:2, :, 0].mean(axis=0))


def test_discards_that_are_a_placeholder_are_not_landed():
    table = pd.DataFrame({"age": [1, 2, 3], "m": 0.2, "mat": 1, "weight": 1, "sel": 1, "catch.n": 100.0})
    ages = bsr.read_ages(table.assign(**{"landings.n": [10, 60, 100], "discards.n": 0.001}))
    assert_allclose(ages.mean.landed_fraction, [0.1, 0.6, 1], rtol=1e-4)
    assert "catch_parts" in names(ages)
    assert "catch_parts" not in names(bsr.read_ages(table.assign(**{"landings.n": 60, "discards.n": 40})))


def test_recruits_that_are_the_same_years_run():
    rate = 0.15 + 0.1 * np.cos(3 * YEARS)
    table = pd.DataFrame({"year": YEARS, "spawners": SSB, "recruits": SSB / (1 - rate)})
    assert "same_year_run" in names(stock_in(table)) and "same_year_run" in names(Stocks(table)["stock"])
    assert "same_year_run" not in names(stock_in(table.assign(recruits=np.roll(table["recruits"], 4))))


@pytest.mark.parametrize("file", ["salmon_pink_chum_sr.csv", "chinook_watershed.csv", "myers_sr.csv"])
def test_real_recruits_are_not_taken_for_a_run(reference, file):
    assert "same_year_run" not in names(Stocks(reference(file)))
