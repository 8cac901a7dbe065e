"""Integration, and the jumps that it proposes, against the sampler and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_sr as bsr
from bayes_sr.inference import evidence, peaks
from bayes_sr.inference.peaks import Marginal, integrated
from tests.problems import specify

MODELS = [
    {},
    {"ar1": True},
    {"drift": True},
    {"ar1": True, "priors": {"alpha": 2.0, "rho": 0.5}},
    {"ar1": True, "priors": {"sigma": 0.5}},
    {"ar1": True, "priors": {"sigma": (0.02, 0.022)}},
]


@pytest.fixture(scope="module", params=MODELS, ids=str)
def sampled(request, groundfish):
    """By NUTS alone, since the curve has no breakpoint. The series is short, and has gaps."""
    return bsr.fit(groundfish[:22].drop([3, 9, 10]), "beverton_holt", seed=1, draws=2000, **request.param)


def test_jumps_keep_the_posterior_even_from_a_wrong_grid(sampled):
    marginal, before = Marginal(sampled.problem), sampled.attempt.trace.values
    tilt = np.exp(np.clip(marginal._grid.log_k - np.log(before["k"]).mean(), -2, 2))[:, None]
    vars(marginal)["_grid"] = marginal._grid._replace(density=marginal._grid.density * tilt)
    after = marginal.jumped(before, np.random.default_rng(1))
    assert (after["k"] != before["k"]).mean() > 0.5
    for name in before:
        assert stats.ks_2samp(before[name].ravel()[::4], after[name].ravel()[2::4]).pvalue > 0.001, name


def test_the_three_ways_to_the_evidence_agree(sampled, monkeypatch):
    found = sampled.log_evidence, integrated(sampled.problem).log_evidence
    monkeypatch.setattr(evidence, "collapsible", lambda problem: False)
    assert found == pytest.approx([replace(sampled).log_evidence] * 2, abs=0.04)


def test_the_integrated_means_are_the_samplers(sampled):
    for name in {"alpha", "k"} & set(sampled.problem.free):
        logs = np.log(sampled.parts[0].values[name])
        assert integrated(sampled.problem).means()[name] == pytest.approx(logs.mean(), abs=0.08 * logs.std())


def test_jumps_free_draws_that_are_stuck_in_one_place(fits):
    fit = fits["hockey_stick"]
    marginal, values = Marginal(fit.problem), fit.attempt.trace.values
    stuck = {name: np.full(own.shape, own[0, 0]) for name, own in values.items()}
    assert marginal.judge(stuck["k"]).status == "fail"
    assert marginal.judge(marginal.jumped(stuck, np.random.default_rng(1))["k"]).status == "pass"


def test_a_posterior_beyond_the_grid_is_left_to_the_sampler(groundfish):
    exact = groundfish.assign(recruits=groundfish.spawners * np.random.default_rng(1).lognormal(0, 1e-3, 45))
    problem = specify(exact, "ricker", priors={"k": (0.9e6, 1.1e6), "sigma": 1e-3})
    assert peaks.collapsible(problem) and integrated(problem) is None
