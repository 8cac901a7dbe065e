import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import bayes_sr as bsr
from tests.independent import SHAPES, G, best_log_likelihood, estimates, series


@pytest.mark.parametrize(
    ("curve", "alpha", "k", "ends", "paper_likelihood", "harvest"),
    [
        ("hockey_stick", 53.700, 19.535, (45.1, 64.4), 7.568, (0.88, 0.38)),
        ("beverton_holt", 95.226, 17.250, (57.7, 213.5), 2.482, (0.93, 0.65)),
    ],
)
def test_deer_creek_table_2(coho, curve, alpha, k, ends, paper_likelihood, harvest):
    mle = bsr.fit_mle(coho, curve, stock="Deer")
    row = mle.summary().set_index("quantity").loc["alpha"]
    assert_allclose([row.estimate, mle.parameters["k"]], [alpha, k], atol=1e-3)
    assert_allclose([row.lower, row.upper], ends, atol=0.06)
    assert -13 / 2 * np.log(13 * mle.parameters["sigma"] ** 2) == pytest.approx(paper_likelihood, abs=1e-3)
    assert_allclose(bsr.extinction_harvest(mle, [0.15, 0.03]).summary()["estimate"], harvest, atol=0.005)
    assert mle.aicc == pytest.approx(6 - 2 * mle.log_likelihood + 24 / 9)
    assert mle.verdict == "well determined"


def test_flynn_creek_has_a_flat_maximum_and_a_lower_peak(coho):
    with pytest.warns(bsr.BayesSRWarning, match="arbitrarily low"):
        mle = bsr.fit_mle(coho, "hockey_stick", stock="Flynn")
    assert (mle.verdict, mle.n_maxima) == ("arbitrarily low", 2)
    assert mle.parameters["k"] == pytest.approx(2)
    assert_allclose(mle.profile("k", [0.01, 1, 2])["log_likelihood"], mle.log_likelihood)
    assert mle.interval("k")[0] == 0 and mle.interval("alpha")[1] == np.inf


@pytest.mark.parametrize(
    ("file", "stock", "curve", "expected"),
    [
        ("coho", "Needle Branch", "hockey_stick", {"alpha": "39.12", "r_max": "149.15"}),
        ("coho", "Needle Branch", "froese", {"alpha": "54.81", "r_inf": "151.32"}),
        ("ple4brp", None, "ricker", {"alpha": "5.197113", "k": "604353.4"}),
        ("ple4brp", None, "hockey_stick", {"r_max": "991111"}),
        ("ple4brp", None, "beverton_holt", {"alpha": "13.4421", "k": "93979"}),
        ("ices", "saiNS", "ricker", {"alpha": "1.443935", "k": "267115", "log_likelihood": "-33.7218"}),
        ("ices", "saiNS", "hockey_stick", {"k": "109016", "log_likelihood": "-31.1944"}),
        ("nsher", None, "ricker", {"alpha": "119.393", "beta": "0.00945106"}),
        ("cod_norwegian", None, "ricker", {"alpha": "5.919256", "beta": "0.01836117"}),
    ],
)
def test_figures_from_papers_and_other_tools(reference, file, stock, curve, expected):
    found = estimates(bsr.fit_mle(reference(f"{file}_sr.csv"), curve, stock=stock))
    for name, printed in expected.items():
        # To the digits printed, or to 5 digits where another tool's optimiser gave more.
        half_a_digit = 0.5 * 10.0 ** -len(printed.partition(".")[2])
        assert found[name] == pytest.approx(float(printed), abs=half_a_digit, rel=2e-5)


def test_plaice_reference_points(reference):
    data, ages = reference("ple4brp_sr.csv"), bsr.read_ages(reference("ple4brp_at_age.csv"))
    points = bsr.reference_points(bsr.fit_mle(data, "beverton_holt"), ages)
    assert_allclose(estimates(points)[["f_msy", "f_crash"]], [0.188165, 0.797697], rtol=1e-5)
    assert points.summary()["lower"].isna().all()

    # The hockey stick's likelihood is flat up to the lowest SSB, 203,391. The listed k is on that ridge.
    free, listed = bsr.fit_mle(data, "hockey_stick"), bsr.fit_mle(data, "hockey_stick", {"k": 203284})
    assert free.verdict == "arbitrarily low" and listed.log_likelihood == pytest.approx(free.log_likelihood)
    assert listed.parameters["alpha"] == pytest.approx(4.87550, rel=1e-5)
    found = estimates(bsr.reference_points(listed, ages))
    assert_allclose(found[["f_msy", "f_max", "f_crash"]], [0.208042, 0.208042, 0.510092], rtol=1e-5)


@pytest.mark.parametrize("curve", G)
def test_brute_force_finds_no_higher_likelihood(streams, curve):
    estimated = curve in ("shepherd", "deriso_schnute", "generalized_ricker", "depensatory_beverton_holt")
    shapes = [{SHAPES[curve][0]: v} for v in np.linspace(*SHAPES[curve][1:], 12)] if estimated else [{}]
    for _, rows in list(streams.groupby("stock"))[:: 3 if estimated else 1]:
        mle = bsr.fit_mle(rows, curve)
        assert mle.log_likelihood > best_log_likelihood(rows, curve, shapes) - 1e-6
        assert mle.log_likelihood == pytest.approx(mle.problem.log_likelihood(mle.parameters).sum())


def test_recruitment_in_proportion_to_spawners_has_k_arbitrarily_high():
    s = np.arange(1.0, 11)
    for curve in ("hockey_stick", "beverton_holt", "ricker"):
        mle = bsr.fit_mle(series(s, s**1.2), curve)
        assert mle.verdict == "arbitrarily high" and mle.interval("k")[1] == np.inf
        assert np.isfinite(mle.interval("alpha")).all()


def test_gamma_and_ar1_maxima_agree_with_a_general_optimiser(groundfish):
    data = groundfish.drop([5, 6, 20])
    s, r, years = (data[name].to_numpy() for name in ("spawners", "recruits", "year"))

    def curve(p):
        return np.exp(p[0]) * s / (1 + s / np.exp(p[1]))

    def gamma(p):
        return -(stats.gamma.logpdf(r, np.exp(p[2]), scale=curve(p) / np.exp(p[2])) + np.log(r)).sum()

    def ar1(p):
        covariance = np.exp(2 * p[2]) * np.tanh(p[3]) ** np.abs(years - years[:, None])
        return -stats.multivariate_normal.logpdf(
            np.log(r / curve(p)) - p[4] * (years >= 2000), cov=covariance
        )

    for loss, start, options in (
        (gamma, [1, 11, 1], {"errors": "gamma"}),
        (ar1, [1, 11, -1, 0, 0], {"ar1": True, "regime": 2000}),
    ):
        best, mle = minimize(loss, start, method="BFGS"), bsr.fit_mle(data, **options)
        assert mle.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
        assert mle.parameters["k"] == pytest.approx(np.exp(best.x[1]), rel=1e-3)


def test_profiles_are_the_ridges_of_the_surface(groundfish):
    mle = bsr.fit_mle(groundfish, "ricker")
    surface = mle.surface(k=np.geomspace(4e4, 1e6, 1500))
    assert_allclose(surface.max("k"), mle.profile("alpha", surface.alpha)["log_likelihood"], atol=1e-3)
    row = mle.summary(prob=0.9).set_index("quantity").loc["k"]
    drop = mle.log_likelihood - mle.profile("k", [row.lower, row.upper])["log_likelihood"]
    assert_allclose(drop, stats.chi2.ppf(0.9, 1) / 2, atol=1e-4)


def test_mesnil_and_rochets_simulation_matches_the_hockey_stick():
    rng = np.random.default_rng(1)
    s = rng.uniform(1, 2000, 30)
    data = series(s, 1.25 * np.minimum(s, 750) * rng.lognormal(0, np.sqrt(np.log1p(0.3**2)), 30))
    stick = estimates(bsr.fit_mle(data, "hockey_stick"))
    swept = bsr.sweep(bsr.fit_mle(data, "mesnil_rochet"), "gamma", [0.5, 1, 10, 1000]).summary()
    wide = (
        swept.pivot(index="gamma", columns="quantity", values="estimate")[["k", "r_max"]]
        / stick[["k", "r_max"]]
    )
    assert_allclose(wide.loc[:10], 1, atol=0.01)
    assert np.abs(wide.loc[1000] - 1).max() > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"errors": "student_t"}, "student_t errors is not supported"),
        ({"priors": {"k": (1, 2)}}, "no prior on k"),
    ],
)
def test_unsupported_combinations_are_refused(groundfish, options, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.fit_mle(groundfish, **options)


@pytest.mark.parametrize("stock", ["WALLRICE", "CHUMNBC"])
def test_narrow_peaks_of_the_quadratic_stick_are_found(reference, stock):
    rows, curve = bsr.read_stocks(reference("myers_sr.csv"), stock), "quadratic_hockey_stick"
    assert bsr.fit_mle(rows, curve).log_likelihood > best_log_likelihood(rows, curve) - 1e-8
