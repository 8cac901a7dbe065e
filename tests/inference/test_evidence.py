import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp, softmax

import bayes_sr as bsr
from bayes_sr.inference.evidence import under_other_priors
from bayes_sr.inference.peaks import Marginal
from tests.independent import SHAPES, G, integrated, ranges, series

MAIN = ("beverton_holt", "ricker", "hockey_stick")


def two_peaks(ar1):
    """Two breakpoints, far apart, fit about as well as each other."""
    spawners = np.r_[np.geomspace(8, 12, 5), np.geomspace(30, 60, 12), np.geomspace(200, 260, 13)]
    steps = np.r_[np.full(5, 2.3), np.full(12, 3.05), np.full(13, 3.625 if ar1 else 3.6)]
    order = np.random.default_rng(1).permutation(30)
    return series(spawners[order], np.exp(steps[order] + np.tile([0.3, -0.3, 0.1], 10)))


@pytest.mark.parametrize("curve", G)
@pytest.mark.parametrize("ar1", [False, True])
def test_evidence_agrees_with_integration_across_gaps(groundfish, curve, ar1):
    data, shapes, weights = groundfish.drop([3, 4, 17, 30]), [{}], [0.0]
    fit = bsr.fit(data, curve, ar1=ar1, seed=1)
    if curve in SHAPES and (name := SHAPES[curve][0]) in fit.problem.free:
        z, linear = np.linspace(-4, 4, 27), curve == "deriso_schnute"
        ends = np.array(ranges(fit)[name]) if linear else np.log(ranges(fit)[name])
        values = ends.mean() + z * np.ptp(ends) / 3.919928
        shapes, weights = (
            [{name: v} for v in (values if linear else np.exp(values))],
            np.log(softmax(-(z**2) / 2)),
        )
    assert fit.log_evidence == pytest.approx(
        integrated(data, curve, ranges(fit), shapes, weights)[0], abs=0.1
    )


@pytest.mark.parametrize("ar1", [False, True])
def test_two_peaks(ar1):
    fit = bsr.fit(two_peaks(ar1), "hockey_stick", ar1=ar1, seed=1)
    exact, (log_k, cdf) = integrated(two_peaks(ar1), "hockey_stick", ranges(fit))
    density = np.gradient(cdf)
    first, valley, second = (
        density[(log_k > a) & (log_k < b)] for a, b in np.log([(15, 35), (35, 60), (60, 200)])
    )
    assert valley.min() < 0.7 * min(first.max(), second.max())
    assert fit.check().ok and fit.log_evidence == pytest.approx(exact, abs=0.1)
    marginal, k = Marginal(fit.problem), fit.parts[0].values["k"]
    assert_allclose(np.interp(log_k, *marginal.cdf), cdf, atol=0.01)
    assert "peaks" in [finding.name for finding in fit.check()] and marginal.judge(k[k < 45]).status == "fail"


@pytest.mark.parametrize(
    ("file", "ar1", "expected"),
    [
        ("ple4brp_sr.csv", False, [-47.15, -49.10, -47.67]),
        ("ple4brp_sr.csv", True, [-42.66, -43.75, -43.16]),
        ("files/taf_cod/report_summary.csv", False, [-55.81, -55.94, -54.63]),
        ("files/taf_cod/report_summary.csv", True, [-54.12, -54.34, -53.46]),
    ],
)
def test_plaice_and_cod(reference, file, ar1, expected):
    assert_allclose(
        [bsr.fit(reference(file), c, ar1=ar1, seed=1).log_evidence for c in MAIN], expected, atol=0.1
    )


def test_other_errors_and_fixed_parameters(groundfish):
    priors = {"k": 1e5, "sigma": 0.5, "alpha": (1, 4), "nu": 5}
    fit, log_alpha = bsr.fit(groundfish, "ricker", priors, "student_t", seed=1), np.linspace(-1, 2, 3001)
    rest = np.log(groundfish.recruits / groundfish.spawners) + groundfish.spawners / 1e5
    terms = stats.t.logpdf(rest.to_numpy() - log_alpha[:, None], 5, scale=0.5 * np.sqrt(0.6)).sum(axis=1)
    exact = logsumexp(terms + stats.norm.logpdf(log_alpha, np.log(2), np.log(2) / 1.96)) + np.log(0.001)
    assert fit.log_evidence == pytest.approx(exact, abs=0.02)


def test_average_weighs_by_evidence_and_compare_shows_it(fits):
    expected = dict(zip(fits, softmax([fit.log_evidence for fit in fits.values()]), strict=True))
    mixed, table = bsr.average(fits), bsr.compare(fits).table.set_index("curve")
    assert mixed.method == "evidence" and mixed.weights == pytest.approx(expected)
    assert table.evidence_weight.to_dict() == pytest.approx(expected)
    assert table.log_evidence["ricker"] == fits["ricker"].log_evidence


def test_without_evidence_pseudo_bma_stands_in_and_says_so(meta, streams):
    both = {
        "pooled": meta.stock("simulated_a"),
        "alone": bsr.fit(streams, "ricker", stock="simulated_a", seed=1),
    }
    with pytest.warns(bsr.BayesSRWarning, match="pseudo-BMA.*none for pooled"):
        mixed = bsr.average(both)
    assert both["pooled"].log_evidence is None and mixed.weights == bsr.average(both, "pseudo_bma").weights
    assert mixed.method == "pseudo_bma" and "no_evidence" in [f.name for f in mixed.check().cautions]


def test_weights_that_lean_on_the_priors(groundfish, fits):
    def cautions(*some):
        return {f.name for f in bsr.average(some).check().cautions}

    assert not cautions(fits["ricker"], fits["beverton_holt"]) & {"prior_weights", "unequal_priors"}
    assert "unequal_priors" in cautions(fits["ricker"], bsr.fit(groundfish, priors={"k": (1, 1e9)}, seed=1))
    # This prior on k suits Ricker's curve and not the other, so its width decides between them.
    tight = [bsr.fit(groundfish, c, {"k": (8e4, 2e5)}, seed=1) for c in MAIN[:2]]
    assert "prior_weights" in cautions(*tight)
    wider = bsr.fit(
        groundfish, priors={"k": 126491 * 2.5 ** (np.array([-1, 1]) * 0.5**0.5), "alpha": 2.0}, seed=1
    )
    narrow = bsr.fit(groundfish, priors={"k": (8e4, 2e5), "alpha": 2.0}, seed=1)
    assert under_other_priors(wider.parts[0])[1] == pytest.approx(
        narrow.log_evidence - wider.log_evidence, abs=0.1
    )
