import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import bayes_sr as bsr
from bayes_sr.inference.peaks import integrated
from tests.independent import G, estimates

BOTH = {"drift": True, "ar1": True, "seed": 1}


@pytest.fixture(scope="module")
def gappy(groundfish):
    return groundfish[:32].drop([3, 17, 18, 19, 29])


def integrate(data, curve, priors):
    """The log evidence, and the mean of log k, by a plain sum over dense covariance matrices."""
    years = data.year.to_numpy()
    steps = (years[:, None] > np.arange(years[0], years[-1])).astype(float)
    steps -= steps.mean(axis=0)
    z = np.linspace(-4.5, 4.5, 25)
    z_k = np.linspace(-4.5, 4.5, 301)
    k = np.exp(priors["k"].mean + priors["k"].sd * z_k)[:, None]
    rest = (
        np.log(data.recruits.to_numpy() / (k * G[curve](data.spawners.to_numpy() / k) + 1e-200))
        - priors["alpha"].mean
    )
    z_sigma = np.linspace(-3, 3, 61)
    sigma = np.exp(priors["sigma"].mean + priors["sigma"].sd * z_sigma)[:, None, None]
    terms = []
    for z_rho in z:
        rho = priors["rho"].support.inverse(priors["rho"].mean + priors["rho"].sd * z_rho)
        for z_drift in z[::2]:
            drift = np.exp(priors["drift"].mean + priors["drift"].sd * z_drift)
            whole = sigma**2 * rho ** np.abs(years[:, None] - years) + drift**2 * steps @ steps.T
            whole += priors["alpha"].sd ** 2
            misfit = ((rest @ np.linalg.inv(whole)) * rest).sum(axis=-1) + z_k**2 + z_rho**2 + z_drift**2
            misfit += (np.linalg.slogdet(2 * np.pi * whole)[1] + z_sigma**2)[:, None]
            terms.append(logsumexp(-misfit / 2, axis=0))
    by_k = logsumexp(terms, axis=0)
    cell = np.diff(z)[0] ** 2 * 2 * np.diff(z_k)[0] * np.diff(z_sigma)[0] / (2 * np.pi) ** 2
    return logsumexp(by_k) + np.log(cell), np.exp(by_k - logsumexp(by_k)) @ np.log(k[:, 0])


@pytest.mark.parametrize("curve", ["ricker", "hockey_stick"])
def test_it_matches_integration_across_gaps(gappy, curve):
    fit = bsr.fit(gappy, curve, **BOTH)
    evidence, log_k = integrate(gappy, curve, fit.problem.priors)
    drawn = np.log(fit.draws.values["k"])
    assert fit.check().ok and "general_compiler" not in [finding.name for finding in fit.check()]
    assert fit.log_evidence == pytest.approx(evidence, abs=0.1)
    assert integrated(fit.problem).log_evidence == pytest.approx(evidence, abs=0.05)
    assert drawn.mean() == pytest.approx(log_k, abs=0.1 * drawn.std())


def test_a_covariate_that_is_held_at_nothing_changes_no_evidence(gappy):
    """With a covariate, alpha is not integrated out, so the evidence takes another road."""
    data = gappy.assign(sst=np.sin(gappy.year))
    plain = bsr.fit(data, "ricker", **BOTH)
    held = bsr.fit(data, "ricker", {"beta_sst": 0}, covariates="sst", **BOTH)
    assert held.log_evidence == pytest.approx(plain.log_evidence, abs=0.1)


@pytest.mark.parametrize(
    ("file", "evidence", "recent"),
    [
        ("files/taf_cod/report_summary.csv", [-48.39, -48.65, -48.70], [3.7, 2.2, 6.9]),
        ("ple4brp_sr.csv", [-41.49, -42.32, -41.99], [5.6, 2.3, 16]),
    ],
)
def test_real_stocks_match_integration(reference, file, evidence, recent):
    fits = bsr.assess(reference(file), drift=True, seed=1).fits
    assert_allclose([fit.log_evidence for fit in fits.values()], evidence, atol=0.1)
    found = [estimates(fits["ricker"], end)["alpha_recent"] for end in ("estimate", "lower", "upper")]
    assert_allclose(found, recent, rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["shepherd", "logistic_hockey_stick"])
def test_other_curves_are_clean(gappy, curve):
    assert bsr.fit(gappy, curve, **BOTH).check().ok


def test_which_routes_use_both_by_default(gappy):
    def parameters(fit):
        return {"rho", "drift"} & set(estimates(fit).index)

    assert parameters(bsr.assess(gappy, curves="ricker", drift=True, seed=1).average) == {"rho", "drift"}
    assert parameters(bsr.assess(gappy, curves="ricker", drift=True, ar1=False, seed=1).average) == {"drift"}
    assert parameters(bsr.fit(gappy, "ricker", drift=True, seed=1)) == {"drift"}
