"""Our root finder and cubic spline, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize.elementwise import find_root

from bayes_sr.equilibrium.splines import cubic_pieces
from bayes_sr.search import root

FUNCTIONS = {
    "smooth": lambda x, c: np.expm1(x - c),
    "flat at the root": lambda x, c: (x - c) ** 9,
    "a cliff": lambda x, c: np.where(x < c, 1.0, -2.0),
    "a corner": lambda x, c: np.minimum(x - c, 1e-4 * (x - c)),
    "infinite at an end": lambda x, c: np.log((x + 5) / (c + 5)),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_roots_are_scipys(name):
    """Some lie on an end of the bracket, and some outside it."""
    places = np.r_[np.random.default_rng(1).uniform(-7, 7, 198), 5, np.nan].reshape(10, 20)
    with np.errstate(all="ignore"):
        expected = find_root(FUNCTIONS[name], (-5.0, 5.0), args=(places,)).x
    found = root(FUNCTIONS[name], -5, 5, places)
    known = ~np.isnan(places)
    assert_allclose(found[known], expected[known], rtol=0, atol=1e-12)
    assert 100 < np.isfinite(found).sum() < 190


def test_a_smooth_root_takes_few_steps_and_a_vast_bracket_is_no_obstacle():
    calls = []
    assert root(lambda x: calls.append(x) or np.exp(x) - 2, 0, 3) == pytest.approx(np.log(2), abs=1e-13)
    assert len(calls) < 13
    assert root(lambda x: np.tanh(x - 3), -1e300, 50) == pytest.approx(3, abs=1e-12)


def test_no_problems_and_a_function_that_is_not_a_number():
    assert root(np.sin, [], []).shape == (0,)
    assert np.isnan(root(lambda x: x * np.nan, 0, 1))


@given(st.lists(st.floats(-100, 100), min_size=4, max_size=40), st.floats(0.01, 10))
def test_the_cubic_spline_is_scipys(values, step):
    expected = CubicSpline(step * np.arange(len(values)), values).c
    by_share = step ** np.arange(3, -1, -1)[:, None]
    assert_allclose(cubic_pieces(np.array(values), step) * by_share, expected * by_share, atol=1e-9)


def test_a_spline_through_an_infinite_value_is_refused():
    with pytest.raises(ValueError, match="infs or NaNs"):
        cubic_pieces(np.array([0, 1, 2, -np.inf]), 1.0)
