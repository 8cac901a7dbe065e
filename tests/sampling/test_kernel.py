"""The compiled functions against PyTensor's own evaluation of the same PyMC model."""

import ctypes

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.models import build_hierarchical_model as hierarchical
from bayes_sr.models import build_model as single
from bayes_sr.models.pool import specify_pool
from bayes_sr.models.specify import specify
from bayes_sr.sampling.compiler import native
from bayes_sr.sampling.compiler.compiled import compile_model

UNUSUAL = bsr.Curve(
    "unusual", lambda x: pt.log(pt.arctan(x) + pt.clip(pt.erf(x), 0, 0.5)) - pt.log(1 + 2 / np.sqrt(np.pi))
)


def call(compiled, name, *arguments):
    function = ctypes.CFUNCTYPE(*[ctypes.c_int64] * (1 + len(arguments)))(compiled.library.address(name))
    return function(*[value if isinstance(value, int) else value.ctypes.data for value in arguments])


def assert_same(compiled, model, data):
    shapes = [
        [len(model.coords[d]) for d in model.named_vars_to_dims.get(v.name, ())] for v in model.free_RVs
    ]
    edges = np.cumsum([int(np.prod(shape)) for shape in shapes])
    plain = pytensor.compile.Mode(linker="py", optimizer=None)
    expanded = model.replace_rvs_by_values([model[name] for name in compiled.shapes])
    reference = pytensor.function(model.value_vars, [model.logp(), *expanded], mode=plain)

    def evaluate(point):
        return reference(
            *[p.reshape(shape) for p, shape in zip(np.split(point, edges[:-1]), shapes, strict=True)]
        )

    rng, packed = np.random.default_rng(1), compiled.packed(data)
    point, gradient, value = rng.normal(0, 0.4, edges[-1]), np.zeros(edges[-1]), np.zeros(1)
    draw = np.zeros(sum(int(np.prod(shape)) for shape in compiled.shapes.values()))
    assert call(compiled, "log_density", len(point), point, gradient, value, packed) == 0
    assert call(compiled, "expand", len(point), len(draw), point, draw, packed) == 0
    expected, *variables = evaluate(point)
    assert value[0] == pytest.approx(expected, rel=1e-10)
    assert_allclose(draw, np.concatenate([np.ravel(v) for v in variables]), rtol=1e-10)
    for direction in rng.normal(size=(3, len(point))):
        difference = (evaluate(point + 1e-6 * direction)[0] - evaluate(point - 1e-6 * direction)[0]) / 2e-6
        assert gradient @ direction == pytest.approx(difference, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("logistic_hockey_stick", {"ar1": True, "regime": 1995, "priors": {"theta": (0.1, 1)}}),
        ("deriso_schnute", {"errors": "student_t"}),
        ("mesnil_rochet", {"errors": "gamma", "priors": {"alpha": 2, "gamma": 5000}}),
        (UNUSUAL, {"priors": {"k": 30000}}),
    ],
)
def test_one_compiled_model_serves_a_series_of_another_length(groundfish, curve, options):
    first, second = (
        specify(groundfish[5:25], curve, **options),
        specify(groundfish.drop([7, 20]), curve, **options),
    )
    compiled = compile_model(
        lambda: single.assemble(first, single.model_data(first, first.units())), first.free
    )
    data = single.model_data(second, second.units())
    assert_same(compiled, single.assemble(second, data), data)


def test_numpy_lends_its_loops():
    """If it stops, results stay right, but gradients take up to four times as long."""
    assert all(native.numpy_loop(name) for name in ("exp", "expm1", "log", "log1p"))


def test_without_numpys_loops(groundfish, monkeypatch):
    monkeypatch.setattr(native, "_LAYOUT", b"another layout")
    monkeypatch.setattr(native, "numpy_loop", native.numpy_loop.__wrapped__)
    assert native.numpy_loop("log") is None
    problem = specify(groundfish, "smooth_hockey_stick")
    data = single.model_data(problem, problem.units())
    model = single.assemble(problem, data)
    assert_same(compile_model(lambda: model, problem.free), model, data)


@pytest.mark.parametrize(
    "options",
    [
        {"size": "stream_km", "correlated": True, "group": ["region", "basin"], "ar1": True},
        {"covariates": "stream_km", "errors": "gamma", "priors": {"tau_log_alpha": 0.4}},
    ],
)
def test_hierarchical_models(streams, options):
    data = streams.assign(basin=streams.stock > "simulated_f")
    model = hierarchical.assemble(specify_pool(data, "shepherd", **options))
    assert_same(compile_model(lambda: model, [v.name for v in model.deterministics]), model, {})


def test_indices_that_pytensor_simplifies(streams):
    """One pair a stock, one group, one group within it, and groups in the reverse of their stocks' order."""
    data = streams[streams.stock < "simulated_d"].groupby("stock").head(1)
    data = data.assign(family="one", genus="one", run=data.stock.map(lambda name: str(200 - ord(name[-1]))))
    model = hierarchical.assemble(specify_pool(data, "ricker", group=["family", "genus", "run"], ar1=True))
    assert_same(compile_model(lambda: model, [v.name for v in model.deterministics]), model, {})
