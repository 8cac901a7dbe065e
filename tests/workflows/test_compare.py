import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

import bayes_sr as bsr

PRIORS = {"alpha": (0.5, 10), "k": (2e4, 5e5), "sigma": (0.2, 1.2)}


def held_out_density(data, year, others, **options):
    """log p(R in `year` | the years `others`), from a new fit and dense normal algebra."""
    fit = bsr.fit(data[data.year.isin(others)], "ricker", priors=PRIORS, seed=2, draws=4000, **options)
    draws = {name: v.values.ravel()[:, None] for name, v in fit.idata.posterior.items()}
    rows = data.set_index("year").loc[[*others, year]]
    s, years = rows.spawners.to_numpy(), rows.index.to_numpy()
    residuals = np.log(rows.recruits.to_numpy() / (draws["alpha"] * s)) + s / draws["k"]
    correlation = draws.get("rho", 0 * draws["k"])[..., None] ** np.abs(years - years[:, None])
    last = np.linalg.inv(correlation)[:, -1]
    terms = stats.norm.logpdf(
        (last * residuals).sum(axis=1) / last[:, -1], 0, draws["sigma"][:, 0] / np.sqrt(last[:, -1])
    )
    return logsumexp(terms) - np.log(len(terms))


def log_evidence(data):
    """The Ricker model's marginal likelihood, up to a constant, by a sum over a grid of the priors."""
    z = np.meshgrid(*[np.linspace(-6, 6, 100)] * 3, sparse=True)
    alpha, k, sigma = (
        np.sqrt(low * high) * (high / low) ** (axis[..., None] / (2 * 1.96))
        for (low, high), axis in zip(PRIORS.values(), z, strict=True)
    )
    s, r = data.spawners.to_numpy(), data.recruits.to_numpy()
    likelihood = stats.norm.logpdf(np.log(r), np.log(alpha * s) - s / k, sigma).sum(axis=-1)
    return logsumexp(likelihood - sum(axis**2 for axis in z) / 2)


@pytest.mark.parametrize("ar1", [False, True])
def test_scores_agree_with_exact_refits(groundfish, ar1):
    data = groundfish[:17].drop([4, 9, 10])
    years = data.year.tolist()
    comparison = bsr.compare([bsr.fit(data, "ricker", priors=PRIORS, ar1=ar1, seed=1, draws=4000)], future=11)
    exact = [held_out_density(data, year, [y for y in years if y != year], ar1=ar1) for year in years]
    assert_allclose(comparison.pointwise["elpd"], exact, atol=0.15)
    assert comparison.table["elpd_loo"][0] == pytest.approx(sum(exact), abs=0.3)
    ahead = [held_out_density(data, years[i], years[:i], ar1=ar1) for i in range(11, len(years))]
    assert comparison.table["elpd_lfo"][0] == pytest.approx(sum(ahead), abs=0.2)


def test_a_year_with_high_pareto_k_is_refitted(groundfish):
    data = groundfish[:12].copy()
    data.loc[0, "recruits"] *= 12
    fit = bsr.fit(data, "ricker", priors=PRIORS, seed=1)
    first = bsr.compare([fit]).pointwise.iloc[0]
    assert first.pareto_k > 0.7 and first.refitted
    assert first.elpd == pytest.approx(log_evidence(data) - log_evidence(data[1:]), abs=0.5)
    with pytest.warns(bsr.BayesSRWarning, match="doubtful for 1978"):
        bsr.compare([fit], refit=False)


def test_stacking_weights_maximise_the_mixtures_score(fits):
    averaged = bsr.average(fits, "stacking")
    scores = averaged.comparison.pointwise.pivot(index="year", columns="curve", values="elpd")
    best = np.log(np.exp(scores) @ [averaged.weights[name] for name in scores]).sum()
    others = np.random.default_rng(1).dirichlet([0.3] * 3, 3000)
    assert best >= np.log(np.exp(scores.to_numpy()) @ others.T).sum(axis=0).max() - 1e-6


def test_pseudo_bma_agrees_with_arviz(fits):
    import arviz as az

    theirs = az.compare({name: fit.idata for name, fit in fits.items()}, method="BB-pseudo-BMA")["weight"]
    ours = bsr.compare(list(fits.values()), method="pseudo_bma").weights
    assert_allclose([ours[name] for name in theirs.index], theirs, atol=0.06)


@pytest.mark.parametrize("weights", ["evidence", "stacking", "pseudo_bma", [0.2, 0.5, 0.3]])
def test_the_order_of_the_list_does_not_matter(fits, weights):
    listed = list(fits.values())
    backwards = bsr.average(listed[::-1], weights if isinstance(weights, str) else weights[::-1])
    assert bsr.average(listed, weights).idata.posterior.equals(backwards.idata.posterior)


def test_an_average_mixes_the_reference_points_in_proportion(fits, ages):
    mixed = bsr.average([fits["ricker"], fits["beverton_holt"]], [3, 1])
    assert mixed.weights == {"beverton_holt": 0.25, "ricker": 0.75}
    points = bsr.reference_points(mixed, ages)
    assert set(points.summary()["curve"]) == {"average"}
    risk = {
        name: bsr.reference_points(fits[name], ages).crash_risk(0.6)["probability"][0]
        for name in mixed.weights
    }
    expected = sum(risk[name] * weight for name, weight in mixed.weights.items())
    assert points.crash_risk(0.6)["probability"][0] == pytest.approx(expected, abs=0.015)


def test_what_cannot_be_compared_is_refused(groundfish, fits):
    fewer = bsr.fit(groundfish, "ricker", exclude_years=[1990], seed=1)
    rescaled = bsr.fit(groundfish.assign(recruits=groundfish.recruits * 2), "ricker", seed=1)
    for other in (fewer, rescaled):
        with pytest.raises(bsr.InputError, match="different rows"):
            bsr.average([fits["beverton_holt"], other], [1, 1])
    with pytest.raises(bsr.InputError, match="Only Bayesian"):
        bsr.compare([fits["ricker"], bsr.fit_mle(groundfish)])
    with pytest.raises(bsr.InputError, match="none negative"):
        bsr.average(list(fits.values()), [1, 1, -1])


def test_an_average_of_point_estimates_has_no_intervals(groundfish, ages):
    mixed = bsr.average([bsr.fit_mle(groundfish, curve) for curve in ("ricker", "beverton_holt")], [1, 1])
    assert (
        mixed.summary().lower.isna().all() and bsr.reference_points(mixed, ages).summary().lower.isna().all()
    )


def test_an_average_matches_regimes_by_year(groundfish):
    early, late = (bsr.fit(groundfish, regime=year, seed=1) for year in (1990, 2005))
    mixed = bsr.average({"early": early, "late": late}, [1, 1], draws=8000)
    for regime, own in enumerate([(0, 0), (1, 0), (1, 1)]):
        each = [
            fit.recruits(5e4, covariates={"regime": n}) for fit, n in zip((early, late), own, strict=True)
        ]
        found = mixed.recruits(5e4, covariates={"regime": regime})
        assert found.mean() == pytest.approx(np.mean(each))
    assert "alpha_1990_to_2004" in set(mixed.summary().quantity)
