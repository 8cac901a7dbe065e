"""The fast and the general route to nutpie, and which curves share a compiled model."""

import pickle

import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from bayes_sr.sampling import engine, nuts
from bayes_sr.sampling.compiler import kernel
from tests.independent import estimates

SHAPES = dict.fromkeys("cd", bsr.Shape((0.5, 2)))
SWAPPED = [
    bsr.Curve("mine", lambda x, c, d: pt.log(x) - d * pt.log1p(x**c), SHAPES),
    bsr.Curve("mine", lambda x, c, d: pt.log(x) - c * pt.log1p(x**d), SHAPES),
]


def assert_same_posterior(one, other, names=("alpha", "k", "sigma")):
    assert one.check().ok and other.check().ok
    for name in names:
        thinned = (fit.parts[0].thinned(500).values[name] for fit in (one, other))
        assert stats.ks_2samp(*thinned).pvalue > 0.001, name


def slower(fit):
    return [f for f in fit.check() if f.name == "general_compiler" and "slower" in f.message]


def test_both_routes_agree_when_nutpies_private_interface_is_gone(
    groundfish, streams, fits, monkeypatch, capsys
):
    fast = [fits["ricker"], bsr.fit(streams, "ricker", stock="simulated_a", seed=1)]
    monkeypatch.setattr(nuts, "_kept", {})
    monkeypatch.setattr(engine.Bound, "run", lambda model: None)
    for expected in fast:
        general = bsr.fit(expected.data, "ricker", seed=1)
        assert_same_posterior(general, expected)
        assert slower(general) and not slower(expected) and "slower" in capsys.readouterr().err
        assert set(general.idata.sample_stats) == set(expected.idata.sample_stats)
    assert general.summary().equals(bsr.fit(expected.data, "ricker", seed=1).summary())


@pytest.mark.slow
def test_both_routes_agree_on_drift_with_ar1(groundfish, monkeypatch):
    fast = bsr.fit(groundfish, "ricker", drift=True, ar1=True, seed=1)
    monkeypatch.setattr(nuts, "_kept", {})
    monkeypatch.setattr(engine.Bound, "run", lambda model: None)
    general = bsr.fit(groundfish, "ricker", drift=True, ar1=True, seed=1)
    assert slower(general) and not slower(fast)
    assert_same_posterior(general, fast, ["alpha", "k", "sigma", "rho", "drift"])


def test_a_formula_that_neither_numpy_nor_the_kernel_writer_knows(groundfish, ages, fits):
    curve = bsr.Curve("stacked", lambda x: pt.log(x) - pt.logsumexp(pt.stack([0 * x, pt.log(x)]), axis=0))
    fit, builtin = bsr.fit(groundfish, curve, seed=1), fits["beverton_holt"]
    assert slower(fit)
    assert_same_posterior(fit, builtin)
    ours, theirs = (bsr.from_parameters(c, alpha=[2, 3], k=5e4) for c in (curve, "beverton_holt"))
    assert_allclose(*(estimates(bsr.reference_points(given, ages)) for given in (ours, theirs)), rtol=1e-6)


@pytest.mark.slow
def test_a_kernel_that_fails_its_check_gives_way_to_the_general_route(groundfish, fits, place, monkeypatch):
    monkeypatch.setattr(nuts, "_kept", {})
    monkeypatch.setitem(kernel._TEMPLATES, "Abs", "3.0 * abs({0})")
    fit = bsr.fit(groundfish, bsr.Curve("mine", lambda x: pt.log(x) - abs(x)), seed=1)
    assert slower(fit)
    assert_same_posterior(fit, fits["ricker"])


def test_the_general_route_refuses_a_sum_of_comparisons(groundfish):
    curve = bsr.Curve("mine", lambda x: pt.log(x) - pt.cast(x, "float32") - 0.5 * ((x > 0.5) + (x > 1)))
    with pytest.raises(bsr.InputError, match="adds two comparisons"):
        bsr.fit(groundfish, curve, seed=1)


@pytest.mark.slow
def test_a_special_function_with_an_estimated_shape(groundfish):
    def log_g(x, c):
        return (pt.log(pt.gammainc(c, pt.minimum(x, 50.0))) + pt.gammaln(c + 1)) / c

    fit = bsr.fit(groundfish, bsr.Curve("gamma", log_g, {"c": bsr.Shape((0.99, 1.01))}), seed=1)
    assert_same_posterior(fit, bsr.fit(groundfish, "smooth_hockey_stick", seed=1))


def test_logaddexp_is_accepted_and_a_formula_that_mixes_years_is_not():
    curve = bsr.Curve("mine", lambda x: pt.log(x) - pt.logaddexp(0, pt.log(x)))
    assert_allclose(bsr.from_parameters(curve, alpha=2, k=1).recruits([1, 3]), [[1, 1.5]])
    with pytest.raises(bsr.InputError, match="value by value"):
        bsr.Curve("mine", lambda x: pt.log(x) - x.mean())


def test_curves_that_differ_in_which_shape_goes_where(groundfish, tmp_path):
    first = bsr.fit(groundfish, SWAPPED[0], {"c": 0.5, "d": 2}, seed=1)
    assert_same_posterior(first, bsr.fit(groundfish, SWAPPED[1], {"c": 2, "d": 0.5}, seed=1))
    first.save(tmp_path / "first.nc")
    assert bsr.load(tmp_path / "first.nc", SWAPPED[::-1]).problem.curve is SWAPPED[0]
    with pytest.raises(bsr.InputError, match="other values"):
        bsr.load(tmp_path / "first.nc", SWAPPED[1])


def test_a_curve_stays_as_it_was_declared(groundfish, fits):
    power = 1.0
    curve = bsr.Curve("beverton_holt", lambda x: pt.log(x) - power * pt.log1p(x))
    power = 3.0
    assert_same_posterior(bsr.fit(groundfish, curve, seed=1), fits["beverton_holt"])
    assert pickle.loads(pickle.dumps(curve)).fingerprint == curve.fingerprint


def test_a_progress_bar_changes_nothing(streams, monkeypatch):
    def pooled():
        return bsr.fit_hierarchical(streams[:40], "ricker", seed=1, draws=20, tune=50, retries=0)

    quiet = pooled()
    monkeypatch.setattr("bayes_sr.inference.driver.interactive", lambda: True)
    assert not slower(watched := pooled()) and watched.summary().equals(quiet.summary())
