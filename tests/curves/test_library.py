import pickle
from dataclasses import replace

import cloudpickle
import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.curves.formula import Formula
from bayes_sr.curves.geometry import Geometry
from bayes_sr.curves.library import CURVES, get_curve
from tests.independent import G, equilibrium_x, estimates, shape_at

SHARE = st.floats(0, 1)


@pytest.mark.parametrize("name", G)
@given(share=SHARE)
def test_formula_and_slope_are_the_published_ones(name, share):
    shapes, s = shape_at(name, share), np.geomspace(0.31, 95, 40)
    parameters = {"alpha": 3.0, "k": 20.0, **shapes}

    def published(s):
        return 60 * G[name](s / 20, **shapes)

    assert_allclose(CURVES[name].recruits(s, parameters), published(s), rtol=1e-9, atol=1e-200)
    numerical = (published(s * (1 + 1e-6)) - published(s * (1 - 1e-6))) / (2e-6 * s)
    assert_allclose(CURVES[name].slope(s, parameters), numerical, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", CURVES)
def test_values_and_gradients_are_finite_far_from_the_data(name):
    curve, x = CURVES[name], np.r_[np.geomspace(1e-8, 1e8, 161), 0.5, 1.0, 1.5]
    settings = [curve.typical_shapes] + [shape_at(name, share) or curve.typical_shapes for share in (0, 1)]
    settings += [{n: 0.0} for n, shape in curve.shapes.items() if shape.support.holds(0.0)]

    def total_gradient(x, **shapes):
        return sum(pt.grad(curve.log_g(x, **shapes), [x, *shapes.values()]))

    gradient = Formula(total_gradient, list(curve.shapes)).numeric
    for shapes in settings:
        assert np.isfinite(curve.numeric_log_g(x, **shapes)).all()
        assert np.isfinite(gradient(x, **shapes)).all()
    if not curve.depensatory:
        assert curve.numeric_log_g(1e-14, **settings[0]) == pytest.approx(np.log(1e-14), abs=1e-9)


@pytest.mark.parametrize("name", G)
@given(share=SHARE, a=st.floats(0.2, 60).filter(lambda a: abs(a - 1) > 1e-2))
def test_equilibrium_agrees_with_brute_force(name, share, a):
    shapes = shape_at(name, share)
    expected = equilibrium_x(lambda x: G[name](x, **shapes), a)
    shared = Geometry.of(CURVES[name], shapes).stable(np.log([a]))
    other = shape_at(name, 0.5)
    by_draw = Geometry.of(CURVES[name], {n: [v, other[n]] for n, v in shapes.items()}).stable(np.log([a, a]))
    assert_allclose([shared[0], by_draw[0]], expected, rtol=1e-7, atol=1e-5)


def test_bent_hyperbola_has_no_false_root():
    # Mesnil and Rochet's root gives 1.794 here, where the stock has crashed.
    curve = bsr.from_parameters("mesnil_rochet", beta=1, s_star=1, gamma=2)
    assert estimates(curve)["alpha"] == pytest.approx(1 + 1 / np.sqrt(2))
    assert estimates(bsr.reference_points(curve, bsr.Semelparous(1 / 2.5)))["s0"] == 0


@pytest.mark.parametrize(
    ("name", "shape", "limit"),
    [
        ("quadratic_hockey_stick", {"delta": 0}, "hockey_stick"),
        ("logistic_hockey_stick", {"theta": 0}, "hockey_stick"),
        ("logistic_hockey_stick", {"theta": 1e-4}, "hockey_stick"),
        ("bent_hyperbola", {"gamma": 0}, "hockey_stick"),
        ("deriso_schnute", {"gamma": 0}, "ricker"),
        ("deriso_schnute", {"gamma": -1}, "beverton_holt"),
    ],
)
def test_limits(name, shape, limit):
    s = [0, 1e-3, 0.3, 0.9, 1.1, 7]
    found = bsr.from_parameters(name, alpha=2, k=1, **shape).recruits(s)
    assert_allclose(found, bsr.from_parameters(limit, alpha=2, k=1).recruits(s), rtol=1e-7)


def test_highest_recruitment():
    def top(name, **shape):
        return estimates(bsr.from_parameters(name, alpha=2, k=5, **shape))["r_max"]

    assert top("ricker") == pytest.approx(10 / np.e)
    assert top("beverton_holt") == pytest.approx(10)
    assert top("logistic_hockey_stick") == pytest.approx(
        10 * 0.2 * (1 + np.exp(-5)) * (5 + np.log1p(np.exp(-5)))
    )
    assert top("shepherd", gamma=2) == pytest.approx(5)
    assert top("shepherd", gamma=0.8) == np.inf


def test_paper_names_go_in_and_come_out():
    assert get_curve("froese") is get_curve("maunder_deriso") is CURVES["smooth_hockey_stick"]
    found = estimates(bsr.from_parameters("froese", alpha=53.4, r_inf=150.8))
    assert_allclose(found[["k", "r_inf", "mK"]], [150.8 / 53.4, 150.8, 150.8 / 53.4])
    assert estimates(bsr.from_parameters("ricker", alpha=5, beta=0.01))["k"] == pytest.approx(100)
    with pytest.raises(bsr.InputError, match="cannot fix"):
        bsr.from_parameters("ricker", k=5, beta=0.2)


def test_unknown_names_list_the_valid_ones():
    with pytest.raises(ValueError, match=r"Did you mean 'ricker'.*beverton_holt"):
        get_curve("rickr")
    with pytest.raises(bsr.InputError, match=r"'gama'.*gamma"):
        bsr.from_parameters("shepherd", alpha=1, k=1, gama=2)
    with pytest.raises(bsr.InputError, match="needs `gamma`"):
        bsr.from_parameters("shepherd", alpha=1, k=1)
    with pytest.raises(bsr.InputError, match="`k` must be"):
        bsr.from_parameters("ricker", alpha=1, k=[1, -1])


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        (lambda x: x / (1 + x), {}, "returns log g"),
        (lambda x: pt.log(1 - pt.exp(-x)) + x - pt.log(pt.exp(x)), {}, "not finite"),
        (lambda x: pt.log(x * (1 + x) / (1 + x**3)), {}, "depensatory=True"),
        (lambda x: pt.log(x) - x, {"equilibrium": lambda a: a - 1}, "does not solve"),
        (lambda x, gamma: pt.log(x) - x, {}, "must take x"),
    ],
)
def test_a_faulty_curve_is_refused_when_declared(formula, more, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.Curve("mine", formula, **more)


def test_curves_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(CURVES["ricker"])) is CURVES["ricker"]
    mine = bsr.Curve("mine", lambda x, p: pt.log(pt.tanh(x**p)) / p, {"p": bsr.Shape((0.5, 2))})
    assert pickle.loads(cloudpickle.dumps(mine)).fingerprint == mine.fingerprint


@pytest.mark.parametrize("name", CURVES)
def test_our_curves_pass_the_checks_on_a_users_and_are_stored_faithfully(name):
    curve = CURVES[name]
    copy = replace(curve)
    for _ in range(2):  # The second is sure to come from the cache.
        stored = Formula(curve.log_g, list(curve.shapes), curve._stored_as("formula"))
        assert stored.signature == copy.formula.signature
    x = np.geomspace(1e-3, 1e3, 9)
    assert (stored.numeric(x, **curve.typical_shapes) == copy.numeric_log_g(x, **curve.typical_shapes)).all()
    assert "_graph" not in vars(stored)


def test_a_changed_copy_of_our_curve_is_checked_and_keeps_its_own_formula():
    ricker = CURVES["ricker"]
    ricker.numeric_log_g(2.0)
    with pytest.raises(bsr.InputError, match="does not solve"):
        replace(ricker, log_g=lambda x: pt.log(x) - 2 * x)
    steeper = replace(ricker, log_g=lambda x: pt.log(x) - 2 * x, equilibrium=None)
    assert steeper.numeric_log_g(1.0) == -2
