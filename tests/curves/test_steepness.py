import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import G, estimates, shape_at

paper = bsr.maunder_deriso


@pytest.mark.parametrize("name", G)
@given(h=st.floats(0.55, 0.95), share=st.floats(0.4, 1))
def test_steepness_is_recruitment_at_a_fifth_of_s0(name, h, share):
    shapes = shape_at(name, share)
    found = bsr.from_steepness(name, steepness=h, r0=100, s0=250, **shapes)
    recruits = found["alpha"] * found["k"] * G[name](np.array([50, 250]) / found["k"], **shapes)
    assert_allclose(recruits, [100 * h, 100], rtol=1e-7)
    back = bsr.to_steepness(name, spr0=2.5, **found, **shapes)
    assert_allclose([back["steepness"], back["r0"], back["s0"]], [h, 100, 250], rtol=1e-6)


def test_textbook_formulas():
    h = np.array([0.3, 0.8])
    assert_allclose(bsr.from_steepness("beverton_holt", steepness=h, spr0=2, r0=1)["alpha"], 2 * h / (1 - h))
    assert bsr.from_steepness("ricker", steepness=1.7, spr0=1, r0=1)["alpha"] == pytest.approx(8.5**1.25)


@pytest.mark.parametrize(
    ("name", "h"), [("beverton_holt", 1.01), ("hockey_stick", 1), ("froese", 1.1), ("ricker", 0.2)]
)
def test_impossible_steepness_is_refused(name, h):
    with pytest.raises(bsr.InputError, match="cannot have steepness"):
        bsr.from_steepness(name, steepness=h, r0=1, s0=1)


def test_equation_6_by_formula_and_by_the_general_solver():
    expected = {"s_msy": 55.8632, "msy": 115.283, "u_msy": 0.673593}
    curve = bsr.from_parameters("maunder_deriso", **paper.approximate(0.75, r0=100, s0=200))
    solved = estimates(bsr.reference_points(curve, bsr.Semelparous(2)))
    for name, value in expected.items():
        assert paper.msy(0.75, r0=100, s0=200)[name] == pytest.approx(value, rel=5e-6)
        assert solved[name] == pytest.approx(value, rel=5e-6)


def test_error_of_the_approximation():
    assert 1 + paper.approximation_error(0.6) == pytest.approx(0.98976)
    assert paper.approximation_error(0.6, depletion=0.2) == pytest.approx(0, abs=1e-12)


def test_occupancy_series_and_its_approximation():
    k = 50
    table = [1, 2 - 1 / k, 3 - 3 / k + 1 / k**2, 4 - 6 / k + 4 / k**2 - 1 / k**3]
    assert_allclose(paper.occupancy([1, 2, 3, 4], k), table)
    curve = bsr.from_parameters("maunder_deriso", **paper.mechanistic(alpha=3, K=5000, m=4))
    assert_allclose(
        curve.recruits([4000, 40000])[0], 3 * paper.occupancy([4000, 40000], 5000, m=4), rtol=2e-4
    )


def test_thompsons_steepness_is_relative_to_the_plateau():
    curve = bsr.from_parameters("maunder_deriso", **paper.thompson(0.4, r_max=80, s0=200))
    assert_allclose(curve.recruits([40, 1e9])[0], [32, 80])


def test_closest_beverton_holt():
    itself = paper.closest_beverton_holt("beverton_holt", alpha=3, k=40, s0=200, spr0=2)
    assert_allclose([itself["alpha"], itself["k"]], [3, 40])
    form, s = paper.approximate(0.75, 100, 200), np.arange(1, 201)
    best = paper.closest_beverton_holt("maunder_deriso", **form, s0=200, spr0=2)
    target = np.log(100 * (1 - 0.25 ** (s / 40)))

    def misfit(alpha, k):
        return ((np.log(alpha * s / (1 + s / k)) - target) ** 2).sum()

    nearby = [misfit(best["alpha"] * a, best["k"] * b) for a in (0.999, 1, 1.001) for b in (0.999, 1, 1.001)]
    assert np.argmin(nearby) == 4
