"""An escapement goal is shown beside Ricker's, and against the escapements that were seen."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.report.compose.page import headline
from bayes_sr.words import number


def river(lowest):
    """A Ricker stock, with S_MSY near 16,000, whose escapement was never below `lowest`."""
    rng = np.random.default_rng(1)
    spawners = rng.permutation(np.geomspace(lowest, 60_000, 30))
    recruits = 5 * spawners * np.exp(rng.normal(-spawners / 25_000, 0.3))
    return pd.DataFrame({"year": 1990 + np.arange(30), "spawners": spawners, "recruits": recruits})


def assess(data, **options):
    return bsr.assess(data, bsr.Semelparous(), recent=False, seed=1, **options)


@pytest.fixture(scope="module")
def never_low():
    return assess(river(18_000))


def test_rickers_goal_stands_beside_the_averages(never_low):
    alone = bsr.yield_profile(never_low.fits["ricker"], bsr.Semelparous())
    profile = bsr.yield_profile(never_low)
    assert profile.ricker.goal == alone.goal != profile.goal
    assert set(profile.summary()["curve"]) == {"average"}
    rows = never_low.summary().query("quantity == 'escapement_70'").set_index("curve")
    assert rows.index.tolist() == ["average", "ricker"]
    assert rows["lower"]["ricker"] == alone.summary()["lower"][0]
    assert f"{number(alone.goal.lower)} to {number(alone.goal.upper)}" in headline(never_low)[1]


def test_a_goal_below_every_escapement_is_the_first_caution(never_low):
    first = never_low.check().cautions[0]
    assert first.name == "goal_below_data" and first.value == pytest.approx(18_000)
    assert repr(never_low).split("Caution: ")[1].startswith("The goal reaches below the data")


def test_there_is_no_such_caution_if_low_escapements_were_seen():
    data = river(1000)
    assert "goal_below_data" not in [finding.name for finding in assess(data).check()]
    without_them = assess(data, curves="ricker", exclude_years=data["year"][data["spawners"] < 15_000])
    assert without_them.check().cautions[0].name == "goal_below_data"


def test_by_run_year_only_counted_escapements_are_observed():
    runs = bsr.read_runs(bsr.example_file("runs"))
    high = runs.assign(spawners=runs["spawners"].where(runs["spawners"] > 25_000))
    profile = bsr.yield_profile(bsr.fit_runs(high, seed=1), bsr.Semelparous())
    assert profile.findings[0].name == "goal_below_data"
    assert profile.findings[0].value == high["spawners"].min()
