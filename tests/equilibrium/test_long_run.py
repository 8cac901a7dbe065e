"""The long run, against its formula written plainly, and against a stock that is run year by year."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import bayes_sr as bsr
from tests.independent import age_table, estimates

SHAPES = {
    "beverton_holt": ({}, lambda x: x / (1 + x)),
    "ricker": ({}, lambda x: x * np.exp(-x)),
    "hockey_stick": ({}, lambda x: np.minimum(x, 1)),
    "shepherd": ({"gamma": [1.5, 1.5001]}, lambda x: x / (1 + x**1.5)),
    "depensatory_beverton_holt": ({"delta": 1.5}, lambda x: x**1.5 / (1 + x**1.5)),
}
TABLE = age_table()
K = 1000.0


def long_run(curve, ages=TABLE, **parameters):
    given = bsr.from_parameters(curve, **{"alpha": 1.5, "k": K, **parameters})
    life = bsr.read_ages(ages) if ages is TABLE else ages
    return bsr.reference_points(given, life, recruitment="long_run", biomass=[40], seed=1)


def by_year_class(f):
    """Spawners and yield per recruit from each of 200 year classes, the plus group's among them."""
    rows = TABLE.iloc[np.minimum(np.arange(200), len(TABLE) - 1)]
    fishing = f * rows["selectivity"].to_numpy()
    dying = rows["m"].to_numpy() + fishing
    alive = np.exp(dying - np.cumsum(dying))
    caught = rows["catch_weight"].to_numpy() * fishing / dying * (1 - np.exp(-dying))
    return alive * (rows["stock_weight"] * rows["maturity"]).to_numpy(), alive * caught


def by_the_formula(g, f, covariance, alpha=1.5):
    """Median spawners and yield. `covariance` is that of log recruitment so many years apart."""
    spawners, caught = by_year_class(f)
    shares = spawners / spawners.sum()
    apart = np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    variance = np.log(shares @ np.exp(covariance(apart)) @ shares)
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)

    def surplus(log_x):
        mean_log_g = np.log(g(np.exp(log_x + np.sqrt(variance) * nodes))) @ weights / weights.sum()
        return np.log(alpha * spawners.sum()) + (covariance(0) - variance) / 2 + mean_log_g - log_x

    grid = np.linspace(-12, 3, 200)
    alive = [log_x for log_x in grid if surplus(log_x) > 0]
    median = K * np.exp(brentq(surplus, alive[-1], alive[-1] + 0.1)) if alive else 0.0
    return median, median * caught.sum() / spawners.sum()


@pytest.mark.parametrize("curve", SHAPES)
def test_every_value_is_the_formulas(curve):
    shapes, g = SHAPES[curve]
    points = long_run(curve, sigma=0.9, rho=0.5, **shapes)
    got = {name: values[0] for name, values in points.values.items()}

    def at(f):
        return by_the_formula(g, f, lambda apart: 0.81 * 0.5**apart)

    assert got["s0"] == pytest.approx(at(0)[0], rel=3e-3)
    assert_allclose([got["s_msy"], got["msy"]], at(got["f_msy"]), rtol=3e-3)
    assert max(at(f)[1] for f in got["f_msy"] * np.linspace(0.7, 1.3, 13)) < 1.002 * got["msy"]
    assert at(got["f_msy_lower"])[1] == pytest.approx(0.95 * got["msy"], rel=3e-3)
    assert at(got["f_b40"])[0] == pytest.approx(0.4 * got["s0"], rel=5e-3)
    assert at(0.99 * got["f_crash"])[0] > 0 == at(1.01 * got["f_crash"])[0]
    rows = points.equilibrium([0.5 * got["f_msy"]]).set_index("quantity")["estimate"]
    assert_allclose(rows[["spawners", "yield"]], at(0.5 * got["f_msy"]), rtol=3e-3)


@pytest.mark.parametrize("curve", SHAPES)
def test_without_variation_it_is_the_steady_equilibrium(curve):
    points = long_run(curve, sigma=1e-6, **SHAPES[curve][0])
    steady = bsr.reference_points(points.estimate, points.life_history, biomass=[40])
    for name, values in steady.values.items():
        assert_allclose(points.values[name], values, rtol=1e-3, err_msg=name)


@pytest.mark.parametrize("errors", ["lognormal", "gamma"])
def test_it_is_near_what_the_stock_yields_year_by_year(errors):
    """The median and the mean are both far off."""
    given = bsr.from_parameters("beverton_holt", alpha=1.5, k=K, sigma=1.3, errors=errors)
    life = bsr.read_ages(TABLE)
    simulated = bsr.stochastic_msy(given, life, seed=1, recruitment_trim=8).values["msy"]
    msy = {
        kind: bsr.reference_points(given, life, recruitment=kind).values["msy"][0] / simulated
        for kind in ("median", "long_run", "mean")
    }
    assert msy["median"] < 0.75 and abs(msy["long_run"] - 1) < 0.08 and msy["mean"] > msy["long_run"], msy


def test_each_draw_has_its_own_life_history():
    doubted = long_run("ricker", bsr.read_ages(TABLE).uncertain(m=(0.6, 1.6)), sigma=0.9, rho=0.5)
    multipliers = doubted.draws["m_multiplier"].values.ravel()
    for draw in (multipliers.argmin(), multipliers.argmax()):
        alone = long_run(
            "ricker", bsr.read_ages(TABLE.assign(m=TABLE["m"] * multipliers[draw])), sigma=0.9, rho=0.5
        )
        for name in ("f_msy", "msy", "s_msy", "f_crash", "s0"):
            assert doubted.values[name][draw] == pytest.approx(alone.values[name][0], rel=3e-3), name


def test_shared_years_add_their_own_variation(climate):
    points = bsr.reference_points(
        climate.stock(climate.stocks[0]), bsr.read_ages(TABLE), recruitment="long_run"
    )
    draw = {name: values[0] for name, values in points.parts[0].values.items()}

    def covariance(apart):
        shared = draw["year_sd"] ** 2 * draw.get("year_rho", 0.0) ** apart
        return draw["sigma"] ** 2 * draw["rho"] ** apart + shared

    expected, _ = by_the_formula(SHAPES["ricker"][1], 0, covariance, draw["alpha"])
    assert points.values["s0"][0] == pytest.approx(expected * draw["k"] / K, rel=2e-3)


@pytest.mark.parametrize(
    ("life", "parameters", "why"),
    [
        (bsr.Semelparous(), {"sigma": 0.5}, "spawns once"),
        (TABLE, {"sigma": 0.5, "errors": "student_t", "nu": 4}, "no mean"),
        (TABLE, {}, "no sigma"),
    ],
)
def test_where_it_has_no_meaning_the_median_stands_in_and_that_is_said(life, parameters, why):
    points = long_run("ricker", life, **parameters)
    median = bsr.reference_points(points.estimate, points.life_history, biomass=[40])
    assert points.recruitment == "median" and points.summary().equals(median.summary())
    (note,) = (finding for finding in points.check() if finding.name == "no_long_run")
    assert why in note.message


def test_it_is_no_curve(fits):
    with pytest.raises(bsr.InputError, match="not a curve"):
        fits["ricker"].recruits([1000], "long_run")


def test_all_that_follows_from_the_equilibrium_follows_it(ages, tmp_path):
    result = bsr.assess(
        bsr.example_file("groundfish_summary"), ages, "ricker", recruitment="long_run", seed=1
    )
    median = bsr.reference_points(result, recruitment="median")
    s_msy = estimates(result.points)["s_msy"]
    assert estimates(result.points)["msy"] > 1.03 * estimates(median)["msy"]
    assert estimates(result.status)["s_ratio"] == pytest.approx(
        result.status.now.spawners.value / s_msy, rel=0.02
    )
    assert bsr.project(result, years=2, seed=1).levels["s_msy"] == pytest.approx(s_msy, rel=0.02)
    recent = result.recent.points
    last_years = recent.by_year(draws=1000).query("quantity == 'msy'")["estimate"].tail(5).mean()
    assert recent.recruitment == "long_run" and last_years == pytest.approx(
        estimates(recent)["msy"], rel=0.03
    )
    result.save(tmp_path / "saved.nc")
    assert bsr.load(tmp_path / "saved.nc").points.equilibrium([0.2]).equals(result.points.equilibrium([0.2]))
    assert "With good and bad year classes" in " ".join(repr(result).split())


def test_it_is_the_default_of_an_assessment_by_age_and_of_all_that_follows(groundfish, ages):
    result = bsr.assess(groundfish, ages, "ricker", recent=True, seed=1)
    assert result.points.recruitment == "long_run"
    assert result.recent.points.recruitment == "long_run"
    assert bsr.reference_points(result.fits["ricker"], ages).recruitment == "median"
    now = {"f": 0.3, "years": 3, "spawners": 50_000, "current_f": 0.3, "seed": 1}
    by_default, asked, median = (
        bsr.project(result, recruitment=kind, **now).levels["s_msy"] for kind in (None, "long_run", "median")
    )
    assert by_default == asked > median
    assert (
        bsr.assess(groundfish, bsr.Semelparous(), "ricker", recent=False, seed=1).points.recruitment
        == "median"
    )


def test_f_msy_and_f_max_both_pass_over_a_second_rise_in_yield_per_recruit():
    table = {
        "age": range(2, 8),
        "m": 0.3,
        "maturity": [0.3, 0.6, 1, 1, 1, 1],
        "selectivity": [0.05, 0.7, 1, 1, 1, 1],
    }
    ages = bsr.read_ages(pd.DataFrame(table | {"weight": [1.0, 1.1, 1.6, 2.4, 3.6, 6.5]}))
    got = estimates(bsr.reference_points(bsr.from_parameters("hockey_stick", alpha=12, k=K), ages))
    at_peak, at_last = bsr.per_recruit(ages, [got["f_max"], 500])["yield_per_recruit"]
    assert at_last > at_peak
    assert got["f_msy"] == pytest.approx(got["f_max"], rel=1e-3)
