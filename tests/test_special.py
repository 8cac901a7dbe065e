"""Our special functions, against SciPy's."""

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from bayes_sr import special

WIDE = np.r_[-np.geomspace(1e-20, 800, 50), 0, np.geomspace(1e-20, 800, 50), np.nan]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ndtr", np.r_[WIDE, -np.inf, np.inf]),
        ("ndtri", np.r_[np.geomspace(1e-300, 0.5, 50), 1 - np.geomspace(1e-15, 0.4, 50)].reshape(4, 25)),
        ("ndtri", 0.3),
        ("gammaln", np.r_[np.geomspace(1e-10, 1e200, 200), np.nan][:, None]),
        ("expit", np.r_[WIDE, -np.inf, np.inf]),
        ("exprel", WIDE),
    ],
)
def test_value_by_value(name, values):
    found, expected = (getattr(library, name)(values) for library in (special, scipy.special))
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-12, atol=1e-300)


def test_xlogy():
    x, y = np.meshgrid([0, 0.5, 3], [0, 0.1, 7, np.nan])
    assert_allclose(special.xlogy(x, y), scipy.special.xlogy(x, y), rtol=1e-14)


@pytest.mark.parametrize("axis", [None, 0, 1])
@pytest.mark.parametrize("name", ["softmax", "logsumexp"])
def test_along_an_axis(name, axis):
    logs = [[-1e4, -1e4 + 1, -np.inf], [900, 901.5, 0], [0.1, -1e300, 0.2]]
    found, expected = (getattr(library, name)(logs, axis=axis) for library in (special, scipy.special))
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-13)


def test_the_log_of_nothing():
    assert special.logsumexp([-np.inf, -np.inf]) == -np.inf
