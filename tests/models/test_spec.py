import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import series
from tests.problems import specify

DATA = series([10.0, 20, 30, 40, 50, 60], [30.0, 50, 55, 70, 60, 75]).assign(sst=[1, 2, np.nan, 2, 3, 1])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA[:3], {}, "too few pairs"),
        (DATA.assign(spawners=7.0), {}, "constant spawners"),
        (DATA.assign(recruits=[1, 2, -3, 4, 5, 6]), {}, "row 2"),
        (DATA.assign(stock=list("aaabbb")), {}, "2 stocks.*fit_each"),
        (DATA, {"priors": {"alfa": 2}}, "'alfa'.*alpha, k, sigma"),
        (DATA, {"priors": {"alpha": (5, 2)}}, "low end first"),
        (DATA, {"priors": {"k": (0, 2)}}, "above 0"),
        (DATA, {"priors": {"k": "big"}}, "central 95%"),
        (DATA, {"priors": {"alpha": 1, "k": 1, "sigma": 1}}, "from_parameters"),
        (DATA, {"priors": {"rho": 0.3}}, "ar1=True"),
        (DATA, {"priors": {"steepness": 0.7}}, "spr0="),
        (DATA, {"priors": {"steepness": 0.7, "alpha": 2}, "spr0": 1}, "Keep one"),
        (DATA, {"priors": {"steepness": (0.5, 1.0)}, "spr0": 1}, "cannot have steepness"),
        (DATA, {"errors": "normal"}, "lognormal, gamma, student_t"),
        (DATA, {"errors": "gamma", "ar1": True}, r"AR\(1\) residuals with gamma errors"),
        (DATA, {"covariates": "sst"}, "'sst' is missing.*1982"),
        (DATA, {"covariates": "flow"}, "'flow'"),
        (DATA, {"regime": 1900}, "same in every year"),
        (DATA, {"exclude_years": "1981"}, "whole years"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.fit(data, **options)


def test_rows_that_are_left_out_are_named():
    with pytest.warns(bsr.BayesSRWarning, match="1983"):
        problem = specify(DATA.assign(recruits=[1, 2, 3, 0, 5, 6]), "ricker")
    assert 1983 not in problem.years
    with pytest.warns(bsr.BayesSRWarning, match="exclude 1900"):
        problem = specify(DATA, "ricker", covariates="sst", exclude_years=[1982, 1900])
    assert [f.years for f in problem.findings if f.name == "excluded"] == [(1982,)]


def test_a_prior_on_steepness_has_that_central_95_percent():
    prior = specify(DATA, "beverton_holt", priors={"steepness": (0.5, 0.9)}, spr0=4).priors["alpha"]
    assert_allclose([prior.low, prior.high], [4 * 0.5 / 0.5 / 4, 4 * 0.9 / 0.1 / 4])
    with pytest.raises(bsr.InputError, match="estimated shape"):
        specify(DATA, "shepherd", priors={"steepness": (0.5, 0.9)}, spr0=4)
