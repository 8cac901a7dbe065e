"""A caution is raised where its trouble is real, and a stock with good data gets none."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from tests.independent import age_table, estimates

YEARS = np.arange(1970, 2020)
AGES = bsr.read_ages(age_table())
SPR0 = bsr.per_recruit(AGES, 0)["spawners_per_recruit"][0]
K = 1000.0
NOISE = np.random.default_rng(1).normal(size=50)


def pairs(low, high, replaces=8.0, sigma=0.3, k=K, effect=0.0):
    """A Beverton-Holt stock, seen from `low` to `high` times K."""
    spawners = K * np.random.default_rng(2).permutation(np.geomspace(low, high, 50))
    recruits = replaces / SPR0 * spawners / (1 + spawners / k) * np.exp(sigma * NOISE + effect)
    return pd.DataFrame({"year": YEARS, "spawners": spawners, "recruits": recruits})


def assessed(data, ages=AGES, **options):
    return bsr.assess(data, ages, lag=0, seed=1, **{"recent": False, **options})


def cautions(result):
    return {finding.name for finding in result.check().cautions}


def test_a_stock_with_good_data_gets_none():
    assert cautions(assessed(pairs(0.1, 6), recent=True)) == set()


WORLDS = {
    "cannot_replace": lambda: assessed(pairs(0.1, 6, replaces=0.9)),
    "extrapolation": lambda: assessed(pairs(0.002, 0.05)),
    "low_s_msy": lambda: assessed(pairs(3, 20), curves="beverton_holt", priors={"k": 500}),
    "prior_slope": lambda: assessed(
        pairs(0.5, 6, sigma=0.8), curves="beverton_holt", priors={"alpha": (1 / SPR0, 3 / SPR0)}
    ),
    "prior_plateau": lambda: assessed(pairs(0.02, 0.3, replaces=2.0, sigma=0.5), curves="beverton_holt"),
    "recent_productivity": lambda: assessed(pairs(0.1, 6, effect=np.linspace(0.8, -0.8, 50)), recent=True),
    "trend": lambda: assessed(pairs(0.1, 6, effect=np.linspace(0.8, -0.8, 50))),
    "autocorrelation": lambda: assessed(pairs(0.1, 6, effect=0.6 * np.sin(YEARS / 2)), ar1=False),
    "influence": lambda: assessed(pairs(0.1, 6, effect=3.0 * (YEARS == 2000))),
    "mean_recruitment": lambda: assessed(pairs(0.1, 6, sigma=1.2), recruitment="median"),
    "regime_capacity": lambda: assessed(
        pairs(0.1, 6, sigma=0.2, k=np.where(YEARS < 1995, K, K / 4)), curves="beverton_holt", regime=1995
    ),
}


@pytest.mark.parametrize("name", WORLDS)
def test_each_is_raised_where_its_trouble_is_real(name):
    assert name in cautions(WORLDS[name]())


def test_a_regime_that_scales_the_whole_curve_is_not_taken_for_one_of_capacity():
    data = pairs(0.1, 6, sigma=0.2, effect=-1.0 * (YEARS >= 1995))
    assert "regime_capacity" not in cautions(assessed(data, curves="beverton_holt", regime=1995))


def test_a_curve_that_the_data_do_not_settle_is_said_once():
    result = assessed(pairs(0.002, 0.05))
    signs = {"extrapolation", "prior_slope", "prior_plateau", "breakpoint", "prior_weights"}
    assert len([finding for finding in result.check().cautions if finding.name in signs]) == 1
    assert {"prior_plateau", "breakpoint"} <= {finding.name for finding in result.check().having("note")}


@pytest.mark.parametrize(("doomed", "severity"), [(4, "note"), (6, "caution")])
def test_a_few_draws_that_cannot_replace_raise_no_alarm(doomed, severity):
    alpha = np.where(np.arange(100) < doomed, 0.5, 5.0) / SPR0
    points = bsr.reference_points(bsr.from_parameters("ricker", alpha=alpha, k=K), AGES)
    assert [f.severity for f in points.check() if f.name == "cannot_replace"] == [severity]


def test_advice_keeps_the_peak_beside_a_capped_f_and_knows_an_s_msy_below_b_lim():
    curve = bsr.from_parameters("beverton_holt", alpha=8 / SPR0, k=K, sigma=0.6, rho=0.3)
    quick = {"seed": 1, "replicates": 100}
    peak = estimates(bsr.stochastic_msy(curve, AGES, f_cv=0.212, f_phi=0.423, **quick))
    advised = bsr.advice(curve, AGES, b_lim=1.2 * peak["s_msy"], **quick)
    got = estimates(advised)
    assert got["f_msy"] < 0.8 * got["f_msy_uncapped"]
    assert got[["msy", "s_msy"]].tolist() == pytest.approx(peak[["msy", "s_msy"]].tolist(), rel=0.05)
    assert got["advised_yield"] < got["msy"] and got["advised_ssb"] > 1.3 * got["s_msy"]
    assert "low_s_msy" in cautions(advised)
