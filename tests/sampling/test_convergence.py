import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from scipy.special import logsumexp, softmax

from bayes_sr.findings import Check
from bayes_sr.sampling.convergence import judge
from bayes_sr.sampling.diagnostics import mixing
from bayes_sr.sampling.importance import left_out, sensitivity
from bayes_sr.sampling.settings import Sampling, Trace

NOISE = np.random.default_rng(1).normal(size=(4, 501))


def r_hat_and_ess(chains):
    """Among other variables, which must not matter."""
    return np.array(mixing(np.stack([np.zeros(chains.shape), chains, -chains])))[:2, 1]


def tail_ess(chains):
    return mixing(chains[None]).tail_ess[0]


@pytest.mark.parametrize(
    "chains",
    [
        NOISE,
        lfilter([1], [1, -0.95], NOISE),
        NOISE.round(),
        NOISE + np.arange(4)[:, None],
        NOISE * np.arange(1, 5)[:, None],
        np.where(NOISE > 2, np.inf, NOISE),
        lfilter([1], [1, 0.6], NOISE),
        NOISE[:, :9].cumsum(axis=1),
    ],
    ids=["independent", "slow", "ties", "apart", "unequal spread", "infinite", "alternating", "short"],
)
def test_r_hat_and_ess_are_arvizs(chains):
    expected = array_stats.rhat(chains, method="rank"), array_stats.ess(chains, method="bulk")
    assert r_hat_and_ess(chains) == pytest.approx(np.array(expected), rel=1e-10)


def test_one_chain_is_judged_by_its_halves():
    assert r_hat_and_ess(NOISE[:1])[0] < 1.01 < r_hat_and_ess(NOISE[:1] + np.linspace(0, 2, 501))[0]


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_stuck_or_broken_chain_never_passes(value):
    assert r_hat_and_ess(np.vstack([NOISE, np.full(501, value)]))[0] == np.inf


def test_the_tail_ess_is_arvizs_and_can_fail_alone():
    # Each chain keeps to its highest values for one long stretch.
    sticky = np.random.default_rng(2).normal(size=(4, 1000))
    for chain in sticky:
        top = np.sort(np.argsort(chain)[-50:])
        chain[:] = np.insert(np.delete(chain, top), 475, chain[top])
    assert tail_ess(sticky) == pytest.approx(
        array_stats.ess(sticky, method="tail", prob=(0.05, 0.95)), rel=0.02
    )
    trace = Trace({"x": sticky}, {"diverging": np.zeros((4, 1000), bool)})
    assert "ess_tail" in [f.name for f in Check(judge(trace, Sampling(1), ["x"], "").findings).failures]
    assert tail_ess(NOISE) > 1000


def test_every_remedy_ends_with_the_callers_advice():
    stuck = Trace({"x": np.zeros((4, 100))}, {"diverging": np.ones((4, 100), bool)})
    findings = judge(stuck, Sampling(1), ["x"], "Try another model.").findings
    assert [finding.remedy.endswith(" Try another model.") for finding in findings] == [True] * 4


@pytest.mark.parametrize("draws", [100, 4000])
def test_leaving_out_is_arvizs(draws):
    mean = np.random.default_rng(1).normal(0, 0.5, draws)
    terms = -((np.array([0, 1, 3, 9])[:, None] - mean) ** 2) / 2
    log_weights, pareto_k = array_stats.psislw(terms.copy(), r_eff=1.0, axis=-1)
    expected = logsumexp(log_weights + terms, axis=1) - logsumexp(log_weights, axis=1)
    np.testing.assert_allclose(left_out(terms), [expected, pareto_k], rtol=1e-8)
    assert pareto_k[0] < 0.7 < pareto_k[-1]


def test_a_year_that_no_draw_disputes_or_allows_is_doubted():
    scores, pareto_k = left_out(np.array([np.full(500, -2.0), np.r_[-np.inf, NOISE[0, :499]]]))
    assert scores[0] == pytest.approx(-2) and not (pareto_k <= 0.7).any()


@pytest.mark.parametrize("values", [NOISE[0], np.exp(NOISE[0]), NOISE[1]])
def test_the_sensitivity_is_arvizs(values):
    log_prior, powers = -((NOISE[0] - 1) ** 2) / 2, (0.99, 1.01)
    weights = [softmax((power - 1) * log_prior)[None] for power in powers]
    expected = array_stats.power_scale_sense(values[None], *weights, *powers)
    assert sensitivity(values, log_prior) == pytest.approx(expected, rel=1e-5)
