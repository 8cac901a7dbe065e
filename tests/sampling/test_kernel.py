"""The compiled functions against PyMC's own log density of the same model, and its exact gradient."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.curves.library import CURVES
from bayes_sr.sampling.compiler import native
from bayes_sr.sampling.compiler.check import shape_of
from bayes_sr.sampling.compiler.compiled import compile_model

PLAIN = pytensor.compile.Mode(linker="py", optimizer=None)
UNUSUAL = bsr.Curve(
    "unusual", lambda x: pt.log(pt.arctan(x) + pt.clip(pt.erf(x), 0, 0.5)) - pt.log(1 + 2 / np.sqrt(np.pi))
)


def assert_same(compiled, model, data, single_precision=0.0):
    """single_precision: what the density may be off by, where PyTensor takes a constant in 32 bits."""
    shapes = [shape_of(model, variable.name) for variable in model.free_RVs]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])
    density = model.logp()
    gradient = pt.concatenate([part.ravel() for part in pt.grad(density, model.value_vars)])
    expanded = model.replace_rvs_by_values([model[name] for name in compiled.shapes])
    reference = pytensor.function(model.value_vars, [density, gradient, *expanded], mode=PLAIN)

    def evaluate(point):
        pieces = zip(np.split(point, ends[:-1]), shapes, strict=True)
        return reference(*[piece.reshape(shape) for piece, shape in pieces])

    rng = np.random.default_rng(1)
    point = rng.normal(0, 0.4, ends[-1])
    found = compiled.evaluate(point, compiled.packed(data))
    expected, exact_gradient, *variables = evaluate(point)
    assert found.finite
    assert found.log_density == pytest.approx(expected, rel=1e-10, abs=single_precision)
    assert_allclose(found.gradient, exact_gradient, rtol=1e-8, atol=1e-8)
    for ours, theirs in zip(found.variables.values(), variables, strict=True):
        assert_allclose(ours, theirs, rtol=1e-10)
    # Differences do not rely on the derivatives that we wrote, such as the matrix product's.
    for direction in rng.normal(size=(3, len(point))):
        difference = (evaluate(point + 1e-6 * direction)[0] - evaluate(point - 1e-6 * direction)[0]) / 2e-6
        assert found.gradient @ direction == pytest.approx(difference, rel=1e-5, abs=1e-4)


def assert_exact(sampler, data, **options):
    assert not sampler.findings
    assert_same(sampler.fast, sampler.model, data, **options)


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("logistic_hockey_stick", {"ar1": True, "regime": 1995, "priors": {"theta": (0.1, 1)}}),
        ("deriso_schnute", {"errors": "student_t"}),
        ("mesnil_rochet", {"errors": "gamma", "priors": {"alpha": 2, "gamma": 5000}}),
        (UNUSUAL, {"priors": {"k": 30000}}),
        ("ricker", {"drift": True}),
        ("beverton_holt", {"drift": True, "ar1": True}),
    ],
)
def test_one_compiled_model_serves_a_series_of_another_length(sampler_of, groundfish, curve, options):
    first, _ = sampler_of(bsr.fit, groundfish[5:25], curve, **options)
    second, data = sampler_of(bsr.fit, groundfish.drop([7, 20]), curve, **options)
    assert_same(first.fast, second.model, data)


@pytest.mark.parametrize("curve", CURVES)
def test_every_built_in_curve(sampler_of, groundfish, curve):
    assert_exact(*sampler_of(bsr.fit, groundfish, curve))


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("beverton_holt", {"drift": True}),
        ("hockey_stick", {"drift": True}),
        ("shepherd", {"drift": True, "covariates": "warmth", "priors": {"alpha": 2}}),
        ("ricker", {"spawners_cv": 0.3}),
        ("ricker", {"spawners_cv": 1e-4}),
        ("hockey_stick", {"spawners_cv": 0.2, "covariates": "warmth"}),
    ],
    ids=str,
)
def test_drift_and_noisy_spawners(sampler_of, groundfish, curve, options):
    data = groundfish.assign(warmth=np.sin(groundfish.year)).drop([7, 20])
    assert_exact(*sampler_of(bsr.fit, data, curve, **options))


@pytest.mark.parametrize(("curve", "ar1"), [("ricker", True), ("beverton_holt", False)])
def test_run_years(sampler_of, curve, ar1):
    # PyMC 5 takes the log of the age schedule's prior SD in single precision, once for each of three ages.
    assert_exact(
        *sampler_of(bsr.fit_runs, bsr.example_file("runs"), curve, ar1=ar1), single_precision=3 * 2**-25
    )


def test_numpy_lends_its_loops():
    """If it stops, results stay right, but gradients take up to four times as long."""
    assert all(native.numpy_loop(name) for name in ("exp", "expm1", "log", "log1p"))


def test_without_numpys_loops(sampler_of, groundfish, monkeypatch):
    monkeypatch.setattr(native, "_LAYOUT", b"another layout")
    monkeypatch.setattr(native, "numpy_loop", native.numpy_loop.__wrapped__)
    assert native.numpy_loop("log") is None
    assert_exact(*sampler_of(bsr.fit, groundfish, "smooth_hockey_stick"))


@pytest.mark.parametrize(
    "options",
    [
        {"size": "stream_km", "correlated": True, "group": ["region", "basin"], "ar1": True},
        {"covariates": "stream_km", "errors": "gamma", "priors": {"tau_log_alpha": 0.4}},
    ],
)
def test_hierarchical_models(sampler_of, streams, options):
    data = streams.assign(basin=streams.stock > "simulated_f")
    assert_exact(*sampler_of(bsr.fit_hierarchical, data, "shepherd", **options))


def test_indices_that_pytensor_simplifies(sampler_of, streams):
    """One pair a stock, one group, one group within it, and groups in the reverse of their stocks' order."""
    data = streams[streams.stock < "simulated_d"].groupby("stock").head(1)
    data = data.assign(family="one", genus="one", run=data.stock.map(lambda name: str(200 - ord(name[-1]))))
    assert_exact(
        *sampler_of(bsr.fit_hierarchical, data, "ricker", group=["family", "genus", "run"], ar1=True)
    )


def compiled_function(expression, size):
    """The kernel of a model that keeps `expression(x)`, for a vector x."""
    with pm.Model(coords={"place": range(size)}) as model:
        x = pm.Normal("x", dims="place")
        pm.Deterministic("y", expression(x), dims="place")
    return compile_model(lambda: model, ["y"])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (lambda x: pt.cast(x, "int64"), [-2, 0, 0, 1, 2]),
        (lambda x: pt.cast(x, "int32"), [-2, 0, 0, 1, 2]),
        (lambda x: pt.cast(x, "bool"), [1, 0, 1, 1, 1]),
        (lambda x: pt.cast(x > 1, "float32"), [0, 0, 0, 1, 1]),
        (lambda x: (x > 0) + (x > 1), [0, 0, 1, 1, 1]),
        (lambda x: pt.add(x > 0, x > 1, x > 2), [0, 0, 1, 1, 1]),
        (lambda x: (x > 0) * (x < 2), [0, 0, 1, 1, 0]),
        (lambda x: ~(x > 0) | (x > 2), [1, 1, 0, 0, 1]),
        (lambda x: 1 * (x > 0) + (x > 1), [0, 0, 1, 2, 2]),
        (lambda x: np.int8(127) * (x > 0) + (x > 1) + (x > 2), [0, 0, 127, -128, -127]),
        (lambda x: pt.cast(40 * x, "int8"), [-100, 0, 20, 60, 110]),
        (lambda x: pt.cast(x, "int64") / 2, [-1, 0, 0, 0.5, 1]),
    ],
)
def test_booleans_and_integers_are_pytensors(place, expression, expected):
    x = np.array([-2.5, 0, 0.5, 1.5, 2.75])
    compiled = compiled_function(expression, len(x))
    assert compiled.evaluate(x, compiled.packed({})).variables["y"].tolist() == expected


@pytest.mark.parametrize(
    "expression",
    [
        lambda x: pt.cast(x, "float32"),
        lambda x: pt.cast(abs(x), "uint8"),
        lambda x: pt.cast(x, "int64") & 1,
        lambda x: pt.cast(x, "int64") | 1,
        lambda x: ~pt.cast(x, "int64"),
    ],
    ids=["single precision", "unsigned", "bitwise and", "bitwise or", "bitwise not"],
)
def test_steps_that_doubles_cannot_stand_for_are_refused(place, expression):
    with pytest.raises(NotImplementedError):
        compiled_function(expression, 3)


@pytest.mark.parametrize(
    ("steps", "plainly"),
    [
        (lambda x: pt.cast(x, "int64"), pt.floor),
        (lambda x: (x > 0.5) + (x > 1), lambda x: pt.switch(x > 0.5, 1.0, 0.0)),
    ],
    ids=["cast", "sum of comparisons"],
)
def test_a_users_curve_is_the_same_however_it_is_written(sampler_of, groundfish, steps, plainly):
    one = bsr.Curve("one", lambda x: pt.log(x) - 0.5 * steps(x) - 0.1 * x)
    other = bsr.Curve("other", lambda x: pt.log(x) - 0.5 * plainly(x) - 0.1 * x)
    sampler, data = sampler_of(bsr.fit, groundfish, one)
    assert not sampler.findings
    assert_same(sampler.fast, sampler_of(bsr.fit, groundfish, other)[0].model, data)
