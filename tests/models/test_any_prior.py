"""Distributions of SciPy and PyMC as priors."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.curves.support import POSITIVE
from bayes_sr.inference.evidence import under_other_priors
from bayes_sr.models.distributions import as_data
from bayes_sr.models.priors import parse_prior
from tests.independent import estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

SHARES = np.array([0.001, 0.025, 0.2, 0.5, 0.8, 0.975, 0.999])
SAME = [
    (stats.uniform(1, 9), lambda: pm.Uniform.dist(1, 10)),
    (stats.uniform(0, 5e5), lambda: pm.Uniform.dist(0, 5e5)),
    (stats.gamma(0.5, scale=3), lambda: pm.Gamma.dist(0.5, 1 / 3)),
    (stats.halfcauchy(scale=2), lambda: pm.HalfCauchy.dist(2)),
    (stats.invgamma(3, scale=2), lambda: pm.InverseGamma.dist(3, 2)),
    (stats.beta(0.7, 0.6), lambda: pm.Beta.dist(0.7, 0.6)),
    (stats.triang(0.3, 1, 10), lambda: pm.Triangular.dist(1, 11, 4)),
    (stats.truncnorm(-1, np.inf, 3, 2), lambda: pm.TruncatedNormal.dist(3, 2, lower=1)),
    (stats.gumbel_r(20, 2), lambda: pm.Gumbel.dist(20, 2)),
    (stats.weibull_min(2, scale=1e-4), lambda: pm.Weibull.dist(2, 1e-4)),
]


@pytest.mark.parametrize(("truth", "in_pymc"), SAME, ids=[truth.dist.name for truth, _ in SAME])
def test_the_prior_is_that_distribution(truth, in_pymc):
    for given in (truth, in_pymc()):
        prior = parse_prior("k", as_data("k", given), POSITIVE)
        assert_allclose(truth.cdf(prior.quantiles(SHARES)), SHARES, atol=2e-4)
        values = truth.ppf(SHARES)
        assert_allclose(prior.density.log_density(values), truth.logpdf(values), atol=2e-3)


def test_a_lognormal_is_the_same_as_its_range():
    ends = np.exp(1 + 0.5 * stats.norm.ppf([0.025, 0.975]))
    for given in (pm.LogNormal.dist(1, 0.5), stats.lognorm(0.5, scale=np.e)):
        prior = parse_prior("alpha", as_data("alpha", given), POSITIVE)
        assert prior.shape is None and [prior.low, prior.high] == pytest.approx(ends, rel=1e-5)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        (lambda: stats.poisson(3), "discrete"),
        (lambda: pm.Poisson.dist(3), "discrete"),
        (lambda: stats.gamma, "no parameters"),
        (lambda: stats.gamma(-1), "does not allow"),
        (lambda: stats.norm(-3, 1), "mostly where alpha cannot"),
        (lambda: pm.Normal.dist(pm.Normal.dist(3), 1), "another random variable"),
        (lambda: pm.Flat.dist(), "no density or draws"),
        (lambda: stats.rv_histogram(([1, 0, 3], [1, 2, 3, 4]), density=False)(), "steps or gaps"),
    ],
)
def test_what_is_no_prior_is_refused(groundfish, given, why):
    with pytest.raises(bsr.InputError, match=why):
        bsr.build_model(groundfish, priors={"alpha": given()})


def assert_spread_as(draws, quantile):
    """The chains give about a thousand independent draws, so a share has an error of at most 0.016."""
    shares = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    assert_allclose([(draws < value).mean() for value in quantile(shares)], shares, atol=0.05)


@pytest.mark.parametrize("options", [{}, {"ar1": True}])
def test_if_the_data_say_nothing_the_priors_come_back(groundfish, options):
    priors = {"alpha": stats.uniform(1, 9), "k": stats.gamma(3, scale=1e5), "sigma": 1e4}
    fit = bsr.fit(groundfish, priors=priors, seed=1, **options)
    assert fit.trusted and "general_compiler" not in [finding.name for finding in fit.check()]
    for name in ("alpha", "k"):
        assert_spread_as(fit.draws.values[name], priors[name].ppf)
    model = bsr.build_model(groundfish, priors=priors, **options)
    assert_spread_as(pm.draw(model["alpha"], 1500, random_seed=1, mode="FAST_COMPILE"), priors["alpha"].ppf)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "hockey_stick"])
def test_so_does_a_steepness_as_far_as_the_curve_can_have_it(groundfish, curve):
    priors = {"steepness": stats.beta(3, 1.5), "sigma": 1e4}
    fit = bsr.fit(groundfish, curve, priors, spr0=5, seed=1)
    steepness = fit.draws.geometry.steepness(np.log(5 * fit.draws.values["alpha"]))
    assert_spread_as(steepness, stats.truncate(stats.make_distribution(stats.beta)(a=3, b=1.5), 0.2).icdf)
    (note,) = [finding for finding in fit.check() if finding.name == "truncated_prior"]
    assert note.value == pytest.approx(stats.beta(3, 1.5).cdf(0.2), abs=0.002)


def test_and_a_pools_own_and_shared_priors(streams):
    priors = {"k": stats.uniform(10, 90), "tau_log_alpha": stats.halfnorm(scale=0.5), "sigma": 1e4}
    priors["mu_log_alpha"] = stats.uniform(2, 3)
    meta = bsr.fit_hierarchical(streams[streams.stock < "simulated_d"], priors=priors, seed=1)
    assert meta.check().ok and "general_compiler" not in [finding.name for finding in meta.check()]
    assert_spread_as(meta.draws["k"][:, 1], priors["k"].ppf)
    for name in ("tau_log_alpha", "mu_log_alpha"):
        assert_spread_as(meta.draws[name], priors[name].ppf)


PRIORS = {"alpha": stats.gamma(4), "k": stats.uniform(2e4, 1.3e5), "sigma": stats.halfnorm(scale=1)}


@pytest.fixture(scope="module")
def bounded(groundfish):
    return bsr.fit(groundfish, "ricker", PRIORS, seed=1)


def integral(groundfish, power=1.0):
    """The log evidence and the mean of k, on a grid of logs. The curve's priors are raised to the power."""
    axes = {"alpha": np.geomspace(0.01, 60, 500), "k": np.geomspace(2e4, 1.5e5, 241)[:-1] * 7.5 ** (1 / 480)}
    axes["sigma"] = np.geomspace(0.2, 1.5, 60)
    shares = {name: PRIORS[name].pdf(values) * values for name, values in axes.items()}
    shares |= {name: shares[name] ** power for name in ("alpha", "k")}
    shares = {name: share / share.sum() for name, share in shares.items()}
    shares["sigma"] *= np.ptp(PRIORS["sigma"].cdf([0.2, 1.5]))
    survival = np.log(groundfish.recruits / groundfish.spawners).to_numpy()
    residuals = (
        survival + groundfish.spawners.to_numpy() / axes["k"][:, None] - np.log(axes["alpha"])[:, None, None]
    )
    sigma = axes["sigma"]
    heights = -(residuals**2).sum(axis=-1)[..., None] / (2 * sigma**2) - len(survival) * np.log(
        sigma * np.sqrt(2 * np.pi)
    )
    heights += np.log(np.einsum("a,k,s->aks", *shares.values()))
    total = logsumexp(heights)
    return total, np.exp(heights - total).sum(axis=(0, 2)) @ axes["k"]


def test_the_posterior_and_its_evidence_are_those_of_integration(bounded, groundfish):
    log_evidence, mean_k = integral(groundfish)
    assert bounded.log_evidence == pytest.approx(log_evidence, abs=0.06)
    assert bounded.draws.values["k"].mean() == pytest.approx(mean_k, rel=0.015)
    changes = [integral(groundfish, power)[0] - log_evidence for power in (0.5, 2)]
    assert_allclose(under_other_priors(bounded.draws), changes, atol=0.04)


def test_a_limit_that_matters_gets_a_caution(groundfish):
    """The data put k near 115,000."""
    narrow = bsr.fit(groundfish, "ricker", PRIORS | {"k": stats.uniform(2e4, 9e4)}, seed=1)
    assert "prior_limit" in [finding.name for finding in narrow.check().cautions]
    wide = bsr.fit(groundfish, "ricker", PRIORS | {"k": stats.uniform(2e4, 5e6)}, seed=1)
    assert "prior_limit" not in [finding.name for finding in wide.check().cautions]


def test_it_is_saved_as_data_and_refitted_under_the_same_priors(bounded, tmp_path):
    bounded.save(tmp_path / "fit.nc")
    loaded = bsr.load(tmp_path / "fit.nc")
    assert loaded.problem.priors == bounded.problem.priors
    assert "uniform from 20,000 to 150,000" in loaded.priors.distribution.tolist()
    pd.testing.assert_frame_equal(*(bsr.sweep(fit, "sigma", [0.5]).summary() for fit in (loaded, bounded)))


def test_the_command_spells_a_uniform_prior(groundfish, tmp_path):
    words = ["fit", bsr.example_file("groundfish"), "--curve", "ricker", "--seed", 1, "--no-recent"]
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, words), "--prior", "k=uniform:20000,150000", "--out", str(tmp_path)])
    assert stopped.value.code == 0
    expected = bsr.fit(groundfish, "ricker", {"k": PRIORS["k"]}, ar1=True, seed=1)
    written = pd.read_csv(tmp_path / "summary.csv").set_index("quantity").estimate
    assert written["k"] == pytest.approx(estimates(expected)["k"])
    assert "uniform from 20,000 to 150,000" in (tmp_path / "report.html").read_text(encoding="utf-8")
