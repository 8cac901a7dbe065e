"""A fit by run year takes the same terms as a fit to a brood table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

PRIORS = {"alpha": (1, 12), "k": (300, 5000)}
COUNTED = {"spawners_cv": 0.01, "harvest_cv": 0.01, "return_age": 3}
TERMS = {
    "drift and a covariate": {"drift": True, "covariates": "sst"},
    "drift alone": {"drift": True, "ar1": False},
    "a regime and excluded years": {"regime": 1998, "exclude_years": [1990, 2011]},
}


@pytest.fixture(scope="module")
def river():
    """A table by run year and its brood table. Productivity falls, and the brood of 1990 fails."""
    rng = np.random.default_rng(1)
    years = np.arange(1980, 2015)
    sst = rng.normal(size=len(years))
    run = [1500.0, 1200.0, 1800.0]
    spawners = []
    for year, alpha, warmth in zip(years, np.geomspace(6, 3, len(years)), sst, strict=True):
        spawners.append(run[-3] * rng.uniform(0.2, 0.8))
        noise = 0.3 * warmth + rng.normal(0, 0.3) - 2 * (year == 1990)
        run.append(alpha * spawners[-1] * np.exp(noise - spawners[-1] / 1200))
    table = pd.DataFrame({"stock": "river", "year": years, "spawners": spawners, "sst": sst})
    runs = bsr.read_runs(table.assign(harvest=np.array(run[:-3]) - spawners), **COUNTED)
    return runs, table.assign(recruits=run[3:])[:-3]


def assert_same_posterior(by_run, by_brood):
    """The medians within a twentieth of the interval's width, and the widths within 15%."""
    expected = by_brood.set_index("quantity")
    found = by_run.set_index("quantity").loc[expected.index]
    width = expected["upper"] - expected["lower"]
    assert (abs(found["estimate"] - expected["estimate"]) < 0.05 * width).all()
    assert_allclose(found["upper"] - found["lower"], width, rtol=0.15)


@pytest.mark.parametrize("name", TERMS)
def test_exact_counts_give_back_the_brood_table_fit(river, name, tmp_path):
    runs, broods = river
    options = {"ar1": True, "seed": 1, **TERMS[name]}
    by_run = bsr.fit_runs(runs, "ricker", PRIORS, **options)
    by_brood = bsr.fit(broods, "ricker", PRIORS, **options)
    assert by_run.check().ok and "general_compiler" not in [finding.name for finding in by_run.check()]
    assert_same_posterior(by_run.summary(), by_brood.summary())
    assert_allclose(by_run.productivity()["estimate"], by_brood.productivity()["estimate"], rtol=0.05)

    table = by_run.brood_table()
    assert_allclose(table["recruits"], broods["recruits"], rtol=0.01)
    if "exclude_years" in options:
        assert table["year"][table["excluded"]].tolist() == options["exclude_years"]
        with pytest.raises(bsr.InputError, match="same years excluded"):
            bsr.average([by_run, bsr.fit_runs(runs, seed=1)])

    by_run.save(tmp_path / "fit.nc")
    reopened = bsr.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(reopened.summary(), by_run.summary())
    pd.testing.assert_frame_equal(reopened.productivity(), by_run.productivity())


def test_a_retrospective_gives_back_that_of_the_brood_table(river):
    runs, broods = river
    by_run = bsr.retrospective(bsr.fit_runs(runs, "ricker", PRIORS, seed=1), peels=1).summary()
    by_brood = bsr.retrospective(bsr.fit(broods, "ricker", PRIORS, ar1=True, seed=1), peels=1).summary()
    assert by_run["last_year"].unique().tolist() == [2010, 2011]
    assert_same_posterior(by_run.query("last_year == 2010"), by_brood.query("last_year == 2010"))


def test_a_peel_sees_none_of_the_later_counts():
    runs = bsr.read_runs(bsr.example_file("runs"))
    whole = bsr.fit_runs(runs, seed=1)
    peel = whole.refit(whole.problem.until(2017))  # Its first fish returned in 2021, at age 4.
    pd.testing.assert_frame_equal(peel.runs, runs[runs["year"] <= 2021])
    widths = [
        np.log(broods["recruits_upper"][2017] / broods["recruits_lower"][2017])
        for broods in (fit.brood_table().set_index("year") for fit in (peel, whole))
    ]
    assert widths[0] > 1.5 * widths[1]


def test_further_columns_are_kept_and_read_back(river):
    runs, broods = river
    assert_allclose(runs["sst"][:-3], broods["sst"])
    pd.testing.assert_frame_equal(bsr.read_runs(runs), runs)
    rival = runs.assign(escapement=1.0, escapement_cv=0.5, note="text")
    chosen = bsr.read_runs(rival, spawners="spawners", spawners_cv="spawners_cv")
    pd.testing.assert_frame_equal(chosen, runs)


def test_it_says_how_many_years_have_a_count():
    runs = bsr.read_runs(bsr.example_file("runs"))
    fit = bsr.fit_runs(runs.assign(spawners=runs["spawners"].where(runs["year"] >= 2008)), seed=1)
    (caution,) = [finding for finding in fit.check().cautions if finding.name == "few_counts"]
    assert caution.value == 16 / 34 and "16 with a counted escapement" in fit.title


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"drift": True}, {"regime": 1998, "covariates": "index", "exclude_years": [1994]}]
)
def test_yukon_is_clean(reference, options):
    runs = bsr.read_runs(reference("yukon_runs.csv"))
    assert bsr.fit_runs(runs.assign(index=np.sin(runs["year"])), seed=1, **options).check().ok
