import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayes_sr.sampling.convergence import r_hat_and_ess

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
