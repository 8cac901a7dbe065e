import numpy as np
import pytest

import bayes_sr as bsr
from tests.independent import estimates


def test_jackknife_against_fits_made_one_by_one(groundfish, ages):
    data = groundfish[::3]
    each = [
        bsr.reference_points(bsr.fit_mle(data.drop(row), "ricker"), ages).values["f_msy"][0]
        for row in data.index
    ]
    error = np.sqrt((len(each) - 1) / len(each) * ((each - np.mean(each)) ** 2).sum())
    assert estimates(bsr.jackknife(bsr.fit_mle(data, "ricker"), ages), "se")["f_msy"] == pytest.approx(
        error, rel=1e-4
    )


def test_a_retrospective_peel_is_a_fit_to_the_shorter_series(groundfish, ages):
    priors = {"alpha": (1, 5), "k": (5e4, 5e5), "sigma": (0.2, 1)}
    table = bsr.retrospective(bsr.fit(groundfish, "ricker", priors, seed=1), ages, peels=2).summary()
    f_msy = table.query("quantity == 'f_msy'").set_index("last_year")
    shorter = bsr.reference_points(bsr.fit(groundfish[:-2], "ricker", priors, seed=1), ages)
    assert f_msy.estimate[2020] == pytest.approx(estimates(shorter)["f_msy"])
    assert list(f_msy.index) == [2020, 2021, 2022] and f_msy.change[2022] == 0


def test_a_sweep_reaches_the_sharp_stick(groundfish):
    table = bsr.sweep(bsr.fit_mle(groundfish, "quadratic_hockey_stick"), "delta", [0, 1]).summary()
    likelihood = table.query("quantity == 'log_likelihood'").set_index("delta").estimate
    assert likelihood[0] == pytest.approx(bsr.fit_mle(groundfish, "hockey_stick").log_likelihood)
    assert likelihood[1] == bsr.fit_mle(groundfish, "quadratic_hockey_stick", {"delta": 1}).log_likelihood


def test_peels_that_leave_a_regime_no_years_are_not_refitted(groundfish):
    with pytest.warns(bsr.BayesSRWarning, match="2019, 2020, a covariate or regime has no contrast"):
        result = bsr.retrospective(bsr.fit_mle(groundfish, "ricker", regime=2021), peels=3)
    assert set(result.summary().last_year) == {2021, 2022}
