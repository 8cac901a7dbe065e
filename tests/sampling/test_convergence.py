import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayes_sr.findings import Check
from bayes_sr.sampling.convergence import judge, r_hat_and_ess, tail_ess
from bayes_sr.sampling.settings import Sampling, Trace

NOISE = np.random.default_rng(1).normal(size=(4, 501))


@pytest.mark.parametrize(
    "chains",
    [
        NOISE,
        lfilter([1], [1, -0.95], NOISE),
        NOISE.round(),
        NOISE + np.arange(4)[:, None],
        NOISE * np.arange(1, 5)[:, None],
        np.where(NOISE > 2, np.inf, NOISE),
    ],
    ids=["independent", "slow", "ties", "apart", "unequal spread", "infinite"],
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
    assert "ess_tail" in [f.name for f in Check(judge(trace, Sampling(1), ["x"], False).findings).failures]
    assert tail_ess(NOISE) > 1000
