"""Each new kernel is compared with PyTensor, and one that differs is neither used nor stored."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_sr as bsr
from bayes_sr.sampling.compiler import compiled, kernel
from bayes_sr.sampling.compiler.check import FailedCheck
from bayes_sr.sampling.compiler.compiled import compile_model


def compile_with(potential, kept=pt.exp):
    """Compile a model of one standard normal x, with `potential(x)` added, that keeps y = `kept(x)`."""
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("added", potential(x))
        pm.Deterministic("y", kept(x))
    return compile_model(lambda: model, ["y"])


@pytest.fixture
def mistranslate(place, monkeypatch):
    """Makes the kernel writer translate one kind of step wrongly."""
    return lambda step, template: monkeypatch.setitem(kernel._TEMPLATES, step, template)


@pytest.mark.parametrize(
    ("step", "template", "potential", "kept", "wrong"),
    [
        ("Abs", "abs({0}) + 0.001", abs, pt.exp, "log density"),
        # The sigmoid is only in the softplus's derivative.
        ("Sigmoid", "1.001 / (1.0 + exp(-{0}))", pt.softplus, pt.exp, "gradient"),
        ("Tanh", "1.001 * tanh({0})", pt.sqr, pt.tanh, "y"),
    ],
)
def test_a_small_fault_in_any_output_is_caught(mistranslate, place, step, template, potential, kept, wrong):
    mistranslate(step, template)
    with pytest.raises(FailedCheck, match=f"its {wrong} is"):
        compile_with(potential, kept)
    assert not list(place.iterdir())


@pytest.mark.parametrize("where", ["{0} > 8.0", "{0} < 0.1"])
def test_a_fault_at_one_end_of_a_curve_is_caught(sampler_of, mistranslate, groundfish, where):
    mistranslate("Abs", f"1.01 * abs({{0}}) if {where} else abs({{0}})")
    sampler, _ = sampler_of(bsr.fit, groundfish, bsr.Curve("mine", lambda x: pt.log(x) - abs(x)))
    assert sampler.fast is None


@pytest.mark.parametrize("function", [bsr.fit, bsr.fit_hierarchical])
def test_a_wrong_kernel_is_not_stored_and_a_finding_says_why(
    sampler_of, mistranslate, place, streams, function
):
    mistranslate("Softplus", "1.0 * {0}")
    sampler, _ = sampler_of(
        function, streams, "shepherd", stock="simulated_a" if function is bsr.fit else None
    )
    (finding,) = sampler.findings
    assert finding.name == "general_compiler" and "PyTensor's is" in finding.seen
    assert sampler.fast is None and not list(place.iterdir())


def test_points_without_a_finite_density_do_not_count(mistranslate):
    def only_above_two(x):
        return pt.log(x - 2) + pt.tanh(x)

    assert compile_with(only_above_two).dimension == 1
    mistranslate("Tanh", "1.001 * tanh({0})")
    with pytest.raises(FailedCheck, match="its log density is"):
        compile_with(lambda x: 2 * only_above_two(x))


def test_a_density_that_is_never_finite_does_not_pass(place):
    with pytest.raises(FailedCheck, match="too few"):
        compile_with(lambda x: pt.log(x - 1000))
    assert not list(place.iterdir())


def test_a_kernel_may_not_allow_what_the_model_forbids(mistranslate):
    mistranslate("Log", "log(abs({0}))")
    with pytest.raises(FailedCheck, match="PyTensor's are not"):
        compile_with(pt.log)


def test_points_that_pymc_refuses_do_not_count(place):
    assert compile_with(lambda x: pm.logp(pm.Normal.dist(0, x), 1.0)).dimension == 1


def test_a_wrong_kernel_does_not_pass_for_a_stored_one_with_the_same_source(place, monkeypatch):
    compile_with(pt.sqr, kept=lambda x: x < 1)
    monkeypatch.setitem(kernel._INFIX, "GT", "<")
    with pytest.raises(FailedCheck):
        compile_with(pt.sqr, kept=lambda x: x > 1)


@pytest.mark.parametrize("function", [bsr.fit, bsr.fit_hierarchical])
def test_a_stored_kernel_is_not_checked_again(sampler_of, streams, monkeypatch, function):
    checks = []
    monkeypatch.setattr(compiled, "check_kernel", lambda *arguments: checks.append(arguments))
    for _ in range(2):
        sampler, _ = sampler_of(
            function, streams, "ricker", stock="simulated_a" if function is bsr.fit else None
        )
        assert sampler.fast and len(checks) == 1


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("ricker", {"spawners_cv": 1e-9}),
        ("deriso_schnute", {"errors": "gamma"}),
        ("deriso_schnute", {"errors": "gamma", "priors": {"gamma": 3}}),
        ("generalized_ricker", {"errors": "gamma"}),
        ("logistic_hockey_stick", {"priors": {"theta": 0}}),
        (bsr.Curve("single", lambda x: pt.log(x) - pt.log(2) * x), {}),
    ],
    ids=["tiny CV", "often infinite", "mostly infinite", "huge", "a corner", "a single-precision constant"],
)
def test_no_false_alarm_where_rounding_or_overflow_is_worst(sampler_of, groundfish, curve, options):
    sampler, _ = sampler_of(bsr.fit, groundfish, curve, **options)
    assert sampler.fast and not sampler.findings


def test_no_false_alarm_for_a_thousand_stocks(sampler_of):
    rng = np.random.default_rng(1)
    stock, year = np.indices((1000, 20)).reshape(2, -1)
    spawners = rng.uniform(10, 200, len(stock))
    recruits = spawners * np.exp(1.2 - spawners / 100 + rng.normal(0, 0.5, len(stock)))
    data = pd.DataFrame({"stock": stock, "year": year, "spawners": spawners, "recruits": recruits})
    sampler, _ = sampler_of(bsr.fit_hierarchical, data, "ricker")
    assert sampler.fast and not sampler.findings
