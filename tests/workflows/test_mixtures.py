"""Averages and mixtures of runs never speak for just one member."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.report.compose.page import headline
from tests.independent import estimates

QUICK = {"replicates": 20, "years": 20, "keep": 5, "f": [0.2, 0.5], "seed": 1}


@pytest.fixture(scope="module")
def stepped():
    """Productivity falls to a third in 2000."""
    rng = np.random.default_rng(1)
    year = np.arange(1980, 2020)
    spawners = rng.uniform(2e4, 2e5, 40)
    recruits = np.where(year < 2000, 3, 1) * spawners * np.exp(-spawners / 1.5e5 + rng.normal(0, 0.4, 40))
    return pd.DataFrame({"year": year, "spawners": spawners, "recruits": recruits})


@pytest.fixture(scope="module")
def drift(stepped):
    return bsr.fit(stepped, "ricker", drift=True, seed=1)


@pytest.fixture(scope="module")
def step(stepped):
    return bsr.fit(stepped, "ricker", regime=2000, seed=1)


def test_order_and_names_change_no_number(drift, step, ages):
    one = bsr.average({"a": drift, "b": step}, [0.02, 0.98])
    other = bsr.average({"a": step, "b": drift}, [0.98, 0.02])
    for later in (
        lambda average: bsr.reference_points(average, ages),
        lambda average: bsr.advice(average, ages, **QUICK),
        lambda average: bsr.project(average, ages, spawners=5e4, current_f=0.2, years=2, seed=1),
    ):
        pd.testing.assert_frame_equal(later(one).summary(), later(other).summary())
    alone = bsr.advice(step, ages, "breakpoint", **QUICK).values["b_lim"]
    assert bsr.advice(one, ages, "breakpoint", **QUICK).values["b_lim"] == pytest.approx(alone, rel=0.02)


def test_no_answer_depends_on_which_member_comes_first(drift, step, ages):
    """The members are put in an order of our own, so here that order itself is turned round."""
    mixed = bsr.average([drift, step], [0.3, 0.7])
    turned = replace(mixed, members=dict(reversed(mixed.members.items())))
    assert turned.parts[0] is not mixed.parts[0]
    for later in (
        lambda average: average.summary(),
        lambda average: average.productivity(),
        lambda average: average.predict([3e4, 1e5]),
        lambda average: bsr.reference_points(average, ages).summary(),
        lambda average: bsr.reference_points(average, ages, productivity=(1980, 1989)).summary(),
        lambda average: bsr.yield_profile(average, bsr.Semelparous()).summary(),
        lambda average: bsr.status(bsr.reference_points(average, ages), 5e4, 0.2).summary(),
    ):
        one, other = (later(average) for average in (mixed, turned))
        if keys := list(one.select_dtypes(exclude=float)):
            one, other = (frame.sort_values(keys, ignore_index=True) for frame in (one, other))
        pd.testing.assert_frame_equal(one, other)
    assert headline(bsr.reference_points(mixed, ages)) == headline(bsr.reference_points(turned, ages))


def test_nor_do_they_in_a_mixture_of_runs(drift, step, ages):
    runs = [bsr.reference_points(fit, ages) for fit in (drift, step)]
    one = bsr.mix(dict(zip("ab", runs, strict=True)), draws=1001)
    other = bsr.mix(dict(zip("ab", runs[::-1], strict=True)), draws=1001)
    pd.testing.assert_frame_equal(one.summary(), other.summary())


def test_a_drift_and_a_regime_answer_for_the_same_years(drift, step, ages):
    def msy(fit, **conditions):
        return estimates(bsr.reference_points(fit, ages, **conditions))["msy"]

    low, high = sorted([msy(drift, productivity=(1980, 1999)), msy(step, covariates={"regime": 0})])
    assert low > 2 * msy(step)
    both = bsr.average([drift, step], [0.7, 0.3])
    points = bsr.reference_points(both, ages)
    for found in (msy(both, productivity=(1980, 1999)), estimates(points)["msy_before_2000"]):
        assert 0.99 * low < found < 1.01 * high
    in_1985 = points.by_year(draws=400).query("quantity == 'msy' and year == 1985")["estimate"].item()
    assert in_1985 == pytest.approx(low, rel=0.25)


def test_runs_of_different_years_line_up_by_calendar_year(stepped, drift, ages):
    late = bsr.reference_points(bsr.fit(stepped[10:], "ricker", drift=True, seed=1), ages)
    whole = bsr.reference_points(drift, ages)
    mixed = bsr.mix([late, whole], [0.9, 0.1], draws=4000)

    def msy(points):
        return points.by_year().query("quantity == 'msy'").set_index("year")["estimate"]

    found = msy(mixed)
    assert found.index.tolist() == list(range(1980, 2020))
    np.testing.assert_allclose(found.loc[:1989], msy(whole).loc[:1989], rtol=0.1)
    np.testing.assert_allclose(found.loc[1990:], msy(late), rtol=0.1)
    assert bsr.plots.residuals(mixed).get_xlim() == (1979, 2020)


def test_a_mixture_says_what_each_run_assumes(drift, ages):
    then = bsr.reference_points(drift, ages, productivity=(1980, 1989))
    mixed = bsr.mix({"then": then, "now": bsr.reference_points(drift, ages)})
    notes = sorted(finding.years for finding in mixed.check() if finding.name == "covariates")
    assert notes == [tuple(range(1980, 1990)), tuple(range(2015, 2020))]
    assert "mixed_conditions" in {finding.name for finding in mixed.check().cautions}
    assert "mixed_conditions" not in {finding.name for finding in bsr.mix([then, then]).check()}


def test_members_are_labelled_by_what_differs(stepped, step):
    earlier = bsr.fit(stepped, "ricker", regime=1995, seed=1)
    assert sorted(bsr.average([step, earlier]).weights) == [
        "ricker (lognormal, regime 1995)",
        "ricker (lognormal, regime 2000)",
    ]


def test_given_parameters_can_be_among_the_members(step, ages, tmp_path):
    paper = bsr.from_parameters("beverton_holt", alpha=2.0, k=6e4, sigma=0.4)
    average = bsr.average([paper, step], [0.6, 0.4])
    future = bsr.project(average, ages, spawners=6e4, current_f=0.3, b_lim="auto", years=2, seed=1)
    assert future.settings["start_year"] == 2020 and average.stock == step.stock
    page = bsr.write_report(tmp_path / "page.html", bsr.reference_points(average, ages), future, step, paper)
    assert "taken with given parameters" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("names", [None, ["ricker", "with drift"]])
def test_the_page_shows_each_member_its_own_weight(drift, step, ages, names, tmp_path):
    members = dict(zip(names, [step, drift], strict=True)) if names else [step, drift]
    points = [bsr.reference_points(fit, ages) for fit in (step, drift, bsr.average(members, [0.1, 0.9]))]
    page = bsr.write_report(tmp_path / "page.html", *points).read_text(encoding="utf-8")
    table = re.search("side by side(.*?)</table>", page, re.S)[1]
    assert "lognormal, drift" not in page.partition("The stock through time")[0]  # Each has one name.
    assert re.findall(r"\b\d+%", re.sub("<[^>]+>", " ", table)) == ["10%", "90%"]


def test_conditions_are_compared_by_their_years(stepped, drift, step, ages):
    def differ(*runs):
        return "mixed_conditions" in {finding.name for finding in bsr.mix(runs).check()}

    def until(year):
        return bsr.reference_points(
            bsr.fit(stepped[stepped["year"] <= year], "ricker", drift=True, seed=1), ages
        )

    now = bsr.reference_points(drift, ages)
    assert differ(until(1998), now) and not differ(until(2018), now)
    assert not differ(
        bsr.reference_points(step, ages, covariates={"regime": 1}), bsr.reference_points(step, ages)
    )


def test_every_name_for_a_period_reaches_every_member(drift, step, ages):
    both = bsr.average([drift, step], [1, 1])
    by_number, by_step = (
        bsr.reference_points(both, ages, covariates={name: 0}) for name in ("regime", "regime_2000")
    )
    np.testing.assert_array_equal(by_number.values["msy"], by_step.values["msy"])
    bsr.reference_points(both, ages, covariates={"regime": 0}, productivity=(1980, 1999))
    with pytest.raises(bsr.InputError, match="different years"):
        bsr.reference_points(both, ages, covariates={"regime": 0}, productivity=2010)


def test_b_lim_follows_the_weights_of_several_hockey_sticks(fits, groundfish, ages):
    def b_lim(*members):
        average = bsr.average([*members, fits["ricker"]], [0.02, 0.96, 0.02][-len(members) - 1 :])
        return bsr.advice(average, ages, "breakpoint", **QUICK).values["b_lim"]

    low = bsr.fit(groundfish, "hockey_stick", {"k": (20_000, 25_000)}, seed=1)
    free = fits["hockey_stick"]
    assert b_lim(low, free) == pytest.approx(estimates(free)["k"], rel=0.02)
    assert b_lim(free, low) == pytest.approx(estimates(low)["k"], rel=0.02)
    assert b_lim(bsr.from_parameters("hockey_stick", alpha=3, k=20_000, sigma=0.4)) == 20_000


def test_fits_and_weights_may_come_in_the_forms_that_0_2_took(stepped, step):
    plain = bsr.fit(stepped, "ricker", ar1=None, spr0=np.nan, seed=1)
    former = {"ricker (lognormal, regime)": 3, "ricker (lognormal)": 1}
    average = bsr.average({"a": step, "b": plain}.values(), former)
    assert average.weights == {"ricker (lognormal)": 0.25, "ricker (lognormal, regime 2000)": 0.75}
