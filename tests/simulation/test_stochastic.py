import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from tests.independent import age_table, estimates

LIFE = bsr.read_ages(age_table())
NOISY = bsr.from_parameters("hockey_stick", alpha=3, k=100, sigma=0.5, rho=0.3)
POINTS = ["f_msy", "f_msy_lower", "f_msy_upper", "msy", "s_msy"]


@pytest.mark.parametrize("row", range(3))
def test_eqsim(reference, row):
    case = pd.read_csv(reference("eqsim_results.csv")).iloc[row]
    spans = (case.first_year, case.last_year), (case.fbar_min, case.fbar_max)
    ages = bsr.read_ages(reference("ices_at_age_by_year.csv"), case.stock, *spans)
    curve = bsr.from_parameters(case.curve, **case[["alpha", "k", "sigma", "rho"]])
    rules = case[["b_lim", "b_trigger", "f_cv", "f_phi"]].to_dict()
    result = bsr.stochastic_msy(curve, ages, **rules, seed=1)
    rates = ["f_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50"]
    assert_allclose(estimates(result)[rates], case[rates].to_numpy(float), atol=0.02)
    assert estimates(result, "note")["f_p50"].startswith("not reached") == np.isnan(case.f_p50)
    at = bsr.stochastic_msy(curve, ages, **rules, seed=1, f=[0.3]).by_f.iloc[0]
    found = [result.values["msy"], at.ssb_q50, at.landings_q50]
    assert_allclose(found, case[["msy", "ssb_at_f030", "landings_at_f030"]].to_numpy(float), rtol=0.02)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("early", [0, 0.5])
@pytest.mark.parametrize(("curve", "alpha"), [("beverton_holt", 2), ("ricker", 1), ("hockey_stick", 0.4)])
def test_without_noise_it_is_the_deterministic_answer(first_age, early, curve, alpha):
    table = age_table(first_age, early).assign(landed_fraction=0.8)
    table.loc[0, "maturity"] = 0.2
    life, given = bsr.read_ages(table), bsr.from_parameters(curve, alpha=alpha, k=100, sigma=0)
    points = bsr.reference_points(given, life)
    expected = estimates(points)
    result = bsr.stochastic_msy(given, life, b_lim=1.2 * expected["s_msy"], replicates=1, cores=1)
    assert_allclose(estimates(result)[POINTS], expected[POINTS], rtol=2e-4)
    spawners = points.equilibrium(result.values["f_p50"]).set_index("quantity").estimate["spawners"]
    assert spawners == pytest.approx(1.2 * expected["s_msy"], rel=2e-4)


def test_advice_error_and_the_trigger_rule():
    quiet = bsr.from_parameters("hockey_stick", alpha=30, k=10, sigma=0)
    row = bsr.stochastic_msy(quiet, LIFE, f=[0.2], f_cv=0.3, f_phi=0.6, seed=1).by_f.iloc[0]
    assert np.log(row.realised_f_q95 / 0.2) == pytest.approx(stats.norm.ppf(0.95) * 0.3 / 0.8, rel=0.03)
    row = bsr.stochastic_msy(quiet, LIFE, f=[0.9], b_trigger=1000, replicates=1).by_f.iloc[0]
    assert row.ssb_q50 < 1000 and row.realised_f_q50 == pytest.approx(0.9 * row.ssb_q50 / 1000)


def test_threads_do_not_change_the_answer(averaged, ages):
    one, three = (
        bsr.stochastic_msy(averaged, ages, 3e4, 5e4, 0.2, 0.4, seed=5, replicates=120, cores=n)
        for n in (1, 3)
    )
    assert one.by_f.equals(three.by_f) and one.summary().equals(three.summary())
    assert any("its residuals' is used" in note for note in one.notes)


def test_monte_carlo_errors_match_the_spread_between_seeds():
    options = {"b_lim": 150, "f": np.linspace(0.1, 1.3, 13), "replicates": 100, "years": 80, "keep": 30}
    runs = [bsr.stochastic_msy(NOISY, LIFE, seed=seed, **options) for seed in range(16)]
    for name in ("msy", "f_p05"):
        spread = np.std([run.values[name] for run in runs], ddof=1)
        assert 0.5 < np.mean([run.mc_errors[name] for run in runs]) / spread < 2


def test_points_that_do_not_exist_say_why():
    notes = estimates(bsr.stochastic_msy(NOISY, LIFE, b_lim=1e7, replicates=20, seed=1), "note")
    assert notes["f_p05"].startswith("already exceeded at F = 0,")
    result = bsr.stochastic_msy(NOISY, LIFE, b_lim=1, f=[0, 0.02, 0.04], replicates=20, seed=1)
    assert estimates(result).isna().all() and estimates(result, "note").str.startswith("not reached").all()


def test_gaps_in_yearly_tables_never_become_nan(reference):
    for stock in ("saiFO", "saiIC"):
        ages = bsr.read_ages(reference("ices_at_age_by_year.csv"), stock, fbar=(4, 8))
        fit = bsr.fit_mle(reference("ices_sr.csv"), "ricker", stock=stock)
        assert np.isfinite(bsr.stochastic_msy(fit, ages, 5e4, replicates=50, seed=1).by_f).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f_phi": 1}, "`f_phi`"),
        ({"b_lim": -1}, "`b_lim`"),
        ({"years": 10}, "`years`"),
        ({"f": [-1]}, "F values"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.stochastic_msy(NOISY, LIFE, **options)
