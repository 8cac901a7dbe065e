"""A quick run of benchmarks/calibration.py, and proof that it can fail."""

import numpy as np
import pytest
from scipy import stats

from bayes_sr.models.terms import independent
from bayes_sr.sampling import nuts
from benchmarks.calibration import RANKS, ranks


def calibrated(found):
    """Whether the truth's normal scores among the draws have mean 0 and variance 1, at the 0.1% level."""
    scores = stats.norm.ppf((found + 0.5) / (RANKS + 1))
    low, high = stats.chi2.interval(0.999, len(scores))
    squares = (scores**2).sum(axis=0)
    centred = np.abs(scores.mean(axis=0)) * np.sqrt(len(scores)) < 3.29
    return (centred & (low < squares) & (squares < high)).all()


@pytest.mark.parametrize(("curve", "ar1"), [("hockey_stick", False), ("ricker", False), ("ricker", True)])
def test_the_truth_ranks_uniformly_among_the_draws(curve, ar1):
    assert calibrated(ranks(curve, ar1, range(50)))


def test_a_wrong_likelihood_is_caught(monkeypatch):
    observe = independent._observe

    def as_if_the_curve_were_the_mean(errors, parameters, predicted, *rest):
        observe(errors, parameters, predicted - parameters["sigma"] ** 2 / 2, *rest)

    monkeypatch.setattr(independent, "_observe", as_if_the_curve_were_the_mean)
    monkeypatch.setattr(nuts, "_kept", {})
    monkeypatch.setenv("BAYES_SR_CACHE", "off")
    assert not calibrated(ranks("ricker", False, range(50)))
