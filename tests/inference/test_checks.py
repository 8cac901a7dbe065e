import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_sr as bsr
from tests.independent import estimates, series

SPAWNERS = np.random.default_rng(2).permutation(np.geomspace(5, 500, 40))
NOISE = np.tile([0.3, 0.1, -0.3, -0.1], 10)


def raised(result):
    assert result.check().ok
    return {finding.name for finding in result.check().cautions}


def made_up(noise, spawners=SPAWNERS, curve="beverton_holt"):
    return bsr.fit(series(spawners, 4 * spawners / (1 + spawners / 50) * np.exp(noise)), curve, seed=1)


def test_a_well_behaved_stock_raises_nothing():
    assert raised(made_up(NOISE)) == set()


def test_a_slope_that_comes_from_the_prior_is_carried_to_the_reference_points(coho):
    assert not {"prior_slope", "prior_plateau"} & raised(bsr.fit(coho, "hockey_stick", stock="Deer", seed=1))
    hooknose = bsr.fit(coho, "beverton_holt", stock="Hooknose", seed=1)
    assert "prior_slope" in raised(hooknose)
    with pytest.warns(bsr.BayesSRWarning, match="u_MSY leans on the prior"):
        points = bsr.reference_points(hooknose, bsr.Semelparous(0.1))
    assert estimates(points, "caution")["u_crash"] and not estimates(points, "caution")["spr0"]


def test_data_far_below_the_plateau():
    fit = made_up(NOISE, SPAWNERS / 500, "hockey_stick")
    assert {"prior_plateau", "breakpoint"} <= raised(fit)
    rising = made_up(NOISE, SPAWNERS / 500)
    assert "extrapolation" in raised(bsr.reference_points(rising, bsr.Semelparous(1)))


def test_patterns_in_the_residuals():
    assert "autocorrelation" in raised(made_up(0.5 * np.cos(np.arange(40) / 2.1)))
    assert "trend" in raised(made_up(NOISE + np.linspace(-0.6, 0.6, 40)))
    freak = np.where(SPAWNERS.min() == SPAWNERS, 3.0, NOISE)
    (finding,) = (f for f in made_up(freak).check().cautions if f.name == "influence")
    assert str(1980 + SPAWNERS.argmin()) in finding.message and finding.remedy


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_an_assessments_own_curve(reference, curve):
    fit = bsr.fit(bsr.read_stocks(reference("ram_v441_sr.csv"), "BLACKOREOPR"), curve, seed=1)
    assert "assessment_curve" in raised(fit)


def test_a_year_that_drives_the_fit_is_found_by_refitting():
    spawners = np.random.default_rng(2).permutation(np.geomspace(20, 120, 40))
    data = series(spawners, 4 * spawners * np.exp(NOISE - spawners / 100))
    slipped = data.assign(spawners=data.spawners.where(data.year != 1984, data.spawners * 10))
    whole, without = (
        np.log(bsr.fit(slipped, "ricker", seed=1, exclude_years=y).parts[0].values["k"]) for y in ([], [1984])
    )
    (finding,) = (f for f in bsr.fit(slipped, "ricker", seed=1).check().cautions if f.name == "influence")
    assert (
        finding.years == (1984,)
        and finding.value > 0.8 * abs(whole.mean() - without.mean()) / whole.std() > 2
    )

    warmth = np.random.default_rng(3).normal(10, 0.6, 40)
    mistyped = data.assign(
        recruits=data.recruits * np.exp(-0.4 * warmth), sst=np.where(data.year == 1990, warmth / 10, warmth)
    )
    (finding,) = (
        f
        for f in bsr.fit(mistyped, "ricker", covariates="sst", seed=1).check().cautions
        if f.name == "influence"
    )
    assert finding.years == (1990,) and "beta_sst" in finding.message


@pytest.mark.parametrize("stock", ["BLACKOREOPR", "BLACKROCKORECOAST"])
def test_the_default_on_an_assessments_own_curve_takes_bounded_work(reference, stock):
    result = bsr.assess(reference("ram_v441_sr.csv"), stock=stock, seed=1)
    assert "assessment_curve" in [finding.name for finding in result.check().cautions]
    for fit in result.fits.values():
        assert fit.attempt.trace.statistics["n_steps"].mean() * fit.attempt.sampling.thin < 500


def test_residuals_under_gamma_errors_are_centred():
    fit = bsr.fit(
        series(SPAWNERS, 4 * SPAWNERS / (1 + SPAWNERS / 50) * stats.expon.ppf(np.arange(0.5, 40) / 40)),
        errors="gamma",
        seed=1,
    )
    plotted = bsr.plots.residuals(fit, ax=Figure().add_subplot()).lines[1].get_ydata()
    assert abs(plotted.mean()) < 0.1 and abs(stats.skew(plotted)) < 0.3
    assert fit.problem.residuals(fit.parts[0].values).mean() < -0.4
