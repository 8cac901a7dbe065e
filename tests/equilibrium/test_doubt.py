import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm

import bayes_sr as bsr
from bayes_sr.curves.library import CURVES
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.equilibrium.uncertainty import _bounded_log
from bayes_sr.models.draws import Draws
from tests.data.test_growth import FISH
from tests.independent import age_table, best_f, estimates, per_recruit

TABLE = age_table(early=0.3)
AGES = bsr.read_ages(TABLE)
SPR0 = per_recruit(TABLE, 0.0)[0]
CURVE = bsr.from_parameters("beverton_holt", alpha=9 / SPR0, k=700, sigma=1e-6)
M = (0.7, 1.4)


def by_hand(table, alpha=9 / SPR0, k=700):
    """Beverton-Holt's reference points from plain sums."""

    def spr(f):
        return per_recruit(table, f)[0]

    def spawners(f):
        return k * max(alpha * spr(f) - 1, 0)

    def landings(f):
        return spawners(f) / spr(f) * per_recruit(table, f)[1]

    def ypr_slope(f):
        return (per_recruit(table, f + 1e-6)[1] - per_recruit(table, f - 1e-6)[1]) / 2e-6

    crash = brentq(lambda f: alpha * spr(f) - 1, 0, 200)
    best = best_f(landings, crash)
    return {
        "f_msy": best,
        "msy": landings(best),
        "s_msy": spawners(best),
        "f_msy_lower": brentq(lambda f: landings(f) - 0.95 * landings(best), 0, best),
        "f_crash": crash,
        "spr0": spr(0),
        "f_01": brentq(lambda f: ypr_slope(f) - 0.1 * ypr_slope(0), 0, 9),
        "f_spr35": brentq(lambda f: spr(f) - 0.35 * spr(0), 0, 9),
        "f_b40": brentq(lambda f: spawners(f) - 0.4 * spawners(0), 0, crash),
    }


def solved(ages, curve=CURVE, **options):
    return bsr.reference_points(curve, ages, **{"spr": 35, "biomass": [40], "seed": 1} | options)


def some_draws(points, count=4):
    frame = points.draws.to_dataframe()
    return [
        frame.iloc[i] for i in np.argsort(frame["spr0"].to_numpy())[np.linspace(0, 3999, count).astype(int)]
    ]


def test_any_share_of_spr_and_of_biomass():
    found, wanted = estimates(solved(AGES)), by_hand(TABLE)
    assert_allclose([found[name] for name in wanted], list(wanted.values()), rtol=2e-6)
    salmon = estimates(solved(bsr.Semelparous(), bsr.from_parameters("ricker", alpha=4, k=10)))
    assert_allclose([salmon["u_spr35"], salmon["u_b40"]], [0.65, 1 - 4**-0.6])
    stick = estimates(solved(AGES, bsr.from_parameters("hockey_stick", alpha=2 / SPR0, k=10)))
    assert stick["f_b40"] == pytest.approx(stick["f_crash"])
    with pytest.raises(bsr.InputError, match="35 for 35%"):
        solved(AGES, spr=0.35)


def test_each_draw_is_the_plain_sum_for_its_own_life_history():
    points = solved(AGES.uncertain(m=M, weight=(0.8, 1.25), maturity=(-1.2, 1.2), selectivity=(-0.8, 0.8)))
    assert len(np.unique(points.draws["spr0"])) == 4000
    for draw in some_draws(points):
        table = TABLE.assign(m=TABLE["m"] * draw["m_multiplier"])
        table[table.filter(like="weight").columns] *= draw["weight_multiplier"]
        for name in ("maturity", "selectivity"):
            table[name] = np.interp(table["age"] - draw[f"{name}_shift"], table["age"], table[name])
        wanted = by_hand(table)
        assert_allclose(draw[list(wanted)], list(wanted.values()), rtol=1e-4)


@pytest.mark.parametrize("curve", ["hockey_stick", "ricker", "depensatory_beverton_holt"])
@pytest.mark.parametrize("plus_group", [True, False])
def test_the_splines_of_each_draw_agree_with_those_of_one_schedule(curve, plus_group):
    table = TABLE.assign(maturity=TABLE["maturity"].where(TABLE["age"] > 2, 0))
    ages = bsr.read_ages(table, plus_group=plus_group, fbar=(3, 5))
    given = bsr.from_parameters(curve, alpha=7 / SPR0, k=700, **{"delta": 1.5} if "dep" in curve else {})
    for draw in some_draws(solved(ages.uncertain(m=(0.3, 3), selectivity=(-1, 1)), given), 6):
        one = solved(ages.uncertain(m=draw["m_multiplier"], selectivity=draw["selectivity_shift"]), given)
        assert_allclose(draw[list(one.values)], np.ravel(list(one.values.values())), rtol=2e-4)


def test_the_range_is_a_central_95_and_the_curve_is_held():
    rows = solved(AGES.uncertain(m=M)).summary().set_index("quantity")
    ends = sorted(by_hand(TABLE.assign(m=TABLE["m"] * factor))["msy"] for factor in M)
    assert_allclose(rows.loc["msy", ["lower", "upper"]].astype(float), ends, rtol=1e-3)
    assert rows.loc["f_spr35", "note"] == ""


def test_growth_takes_ranges_and_keeps_them_through_scale():
    ages = bsr.ages_from_growth(**FISH | {"l_inf": (72, 88), "mature_50": (36, 46), "m": (0.2, 0.3)})
    points = solved(ages.uncertain(m=1.1), scale=2)
    assert_allclose(np.quantile(points.draws["l_inf"], [0.025, 0.975]), (72, 88), rtol=1e-3)
    for draw in some_draws(points, 2):
        own = {
            "l_inf": draw["l_inf"],
            "mature_50": draw["mature_50"],
            "m": 1.1 * draw["m"],
            "weight_a": 1.8e-5,
        }
        own["mature_95"] = draw["mature_50"] + 55 - np.sqrt(36 * 46)
        assert draw["f_msy"] == pytest.approx(
            estimates(solved(bsr.ages_from_growth(**FISH | own)))["f_msy"], 1e-4
        )


def test_the_seed_decides_and_bad_ranges_are_refused(fits, ages):
    first, same, other = (solved(ages.uncertain(m=M), fits["ricker"], seed=seed) for seed in (1, 1, 2))
    assert first.draws.equals(same.draws) and not first.draws.equals(other.draws)
    assert first.draws["f_msy"].shape == (4, 1000)
    assert "taken as known" in str(solved(ages, fits["ricker"])) and "taken as known" not in str(first)
    for faulty in ({}, {"m": (1.4, 0.7)}, {"m": (0, 2)}, {"maturity": (-40, 40)}, {"weight": "x"}):
        with pytest.raises(bsr.InputError):
            ages.uncertain(**faulty)
    with pytest.warns(bsr.BayesSRWarning, match="multiplier"):
        ages.uncertain(m=(0.15, 0.3))


def test_simulation_and_projection_settle_at_each_replicates_own_equilibrium():
    ages, f = AGES.uncertain(m=M), 0.2
    ends = [700 * (9 / SPR0 * per_recruit(TABLE.assign(m=TABLE["m"] * x), f)[0] - 1) for x in M[::-1]]
    run = bsr.stochastic_msy(CURVE, ages, f=[f], seed=1, years=60, keep=5).by_f.iloc[0]
    assert_allclose(run[["ssb_q2.5", "ssb_q97.5"]], ends, rtol=5e-3)
    path = bsr.project(CURVE, ages, spawners=900, current_f=0.4, f=f, years=90, seed=1).by_year
    bands = path[["spawners_lower", "spawners_upper"]]
    assert_allclose(bands.iloc[-1], ends, rtol=5e-3)
    still = bsr.project(CURVE, ages, spawners=900, current_f=0.4, f=0.4, years=1, seed=1).by_year
    assert_allclose(still[["spawners_lower", "spawners_upper"]].iloc[0], 900)
    assert_allclose(
        solved(ages).equilibrium(f).query("quantity == 'spawners'")[["lower", "upper"]], [ends], rtol=1e-3
    )
    now = bsr.status(solved(ages), spawners=by_hand(TABLE.assign(m=TABLE["m"] * 0.7))["s_msy"])
    assert now.chances["p_overfished"] == pytest.approx(0.025, abs=1e-3)


def test_yearly_values_are_still_resampled_under_doubt(fits, ages):
    options = {"f": [0.3], "seed": 1, "replicates": 100, "years": 40, "keep": 10}
    plain, tiny = (
        bsr.stochastic_msy(fits["ricker"], a, **options).by_f for a in (ages, ages.uncertain(m=(1, 1 + 1e-9)))
    )
    assert_allclose(tiny, plain, rtol=1e-6)


def test_an_assessment_keeps_its_fits_and_its_doubt_when_saved(groundfish, ages, tmp_path):
    plain, doubted = (
        bsr.assess(groundfish, a, "ricker", seed=3, spr=35) for a in (ages, ages.uncertain(m=M))
    )
    assert plain.average.summary().equals(doubted.average.summary())
    assert doubted.age_schedule.years == plain.age_schedule.years
    assert doubted.points.values["f_spr35"].std() > 0.01 > plain.points.values["f_spr35"].std()
    doubted.save(tmp_path / "a.nc")
    back = bsr.load(tmp_path / "a.nc")
    assert back.points.draws.equals(doubted.points.draws)
    assert back.points.equilibrium(0.2).equals(doubted.points.equilibrium(0.2))


def shares(points):
    return points.uncertainty().summary().query("quantity == 'msy_share'").set_index("source")["estimate"]


def test_shares_match_variances_that_are_known():
    # MSY is proportional to k, and with a hockey stick's plateau to the weights too.
    rng, sd = np.random.default_rng(1), np.log(1.5) / 1.96
    pair = [
        bsr.from_parameters("hockey_stick", alpha=99 / SPR0, k=k * rng.lognormal(0, 0.3, 4000))
        for k in (1, 1.7)
    ]
    found = shares(solved(AGES.uncertain(weight=(1 / 1.5, 1.5)), bsr.average(pair, [1, 1])))
    wanted = np.array([np.log(1.7) ** 2 / 4, 0.3**2, sd**2])
    assert_allclose(found, wanted / wanted.sum(), atol=0.02)
    assert shares(solved(AGES, pair[0])).tolist() == [0, 1, 0]
    assert shares(solved(AGES.uncertain(m=M))).tolist() == [0, 0, 1]
    assert shares(solved(AGES)).isna().all()


def test_what_two_sources_do_together_is_shared_equally():
    # Near collapse, M and the slope matter most together. Every pair of the two gives Shapley's share.
    z = norm.ppf((np.arange(60) + 0.5) / 60)
    alpha, ages = 1.3 / SPR0 * np.exp(0.3 * z), AGES.uncertain(m=(0.5, 2))
    points = solved(ages, bsr.from_parameters("hockey_stick", alpha=np.tile(alpha, 300), k=1))
    pairs = Draws(
        points.parts[0].curve,
        {"alpha": alpha.repeat(60), "k": np.ones(3600)},
        life={"m_multiplier": np.tile(z, 60)},
    )
    logs = _bounded_log(points.values["msy"])(landmarks_of([pairs], ages)["msy"]).reshape(60, 60)
    expected = 0.5 + (logs.mean(axis=0).var() - logs.mean(axis=1).var()) / (2 * logs.var())
    assert shares(points)["life_history"] == pytest.approx(expected, abs=0.01)


def test_runs_mix_by_the_users_weights():
    high = TABLE.assign(m=0.3)
    runs = {"base": solved(AGES), "high": solved(bsr.read_ages(high))}
    mixed = bsr.mix(runs, {"base": 3, "high": 1})
    each = [by_hand(table) for table in (TABLE, high)]
    assert mixed.values["f_msy"].mean() == pytest.approx(0.75 * each[0]["f_msy"] + 0.25 * each[1]["f_msy"])
    means = [p.equilibrium(0.2)["mean"] for p in (mixed, *runs.values())]
    assert_allclose(means[0], 0.75 * means[1] + 0.25 * means[2])
    between = (each[0]["s_msy"] + each[1]["s_msy"]) / 2
    assert bsr.status(mixed, spawners=between).chances["p_overfished"] == 0.75
    assert shares(mixed)["run"] == pytest.approx(1) and mixed.draws["msy"].size == 4000
    with pytest.raises(bsr.InputError, match="same `fbar`"):
        bsr.mix([runs["base"], solved(bsr.read_ages(high, fbar=(3, 5)))])
    with pytest.raises(bsr.InputError, match="one weight for each"):
        bsr.mix(runs, [1])


def test_female_spawners_halve_spawners_per_recruit_but_not_yield():
    both = bsr.per_recruit(AGES, 0.3).iloc[0]
    for ages in (bsr.read_ages(TABLE.assign(sex_ratio=0.5)), bsr.read_ages(TABLE, sex_ratio=0.5)):
        assert_allclose(bsr.per_recruit(ages, 0.3).iloc[0] / both, [1, 0.5, 1, 1])
        assert "female" in ages.findings[-1].message and ages.to_frame()["sex_ratio"].eq(0.5).all()
    assert bsr.per_recruit(bsr.read_ages(TABLE.assign(sex_ratio=0.5), sex_ratio=1), 0.3).iloc[0].equals(both)
    with pytest.raises(bsr.InputError, match="not a percentage"):
        bsr.read_ages(TABLE.assign(sex_ratio=50))


def test_a_steepness_of_1_is_constant_recruitment():
    def points(steepness, spr0=SPR0, ages=AGES):
        return solved(ages, bsr.from_parameters("beverton_holt", steepness=steepness, r0=1000, spr0=spr0))

    found, top = estimates(points(1)), best_f(lambda f: per_recruit(TABLE, f)[1], 5)
    assert_allclose(
        [found["f_msy"], found["msy"], found["r_msy"]], [top, 1000 * per_recruit(TABLE, top)[1], 1000], 1e-6
    )
    assert found["f_crash"] == np.inf and found["f_b40"] == pytest.approx(found["f_spr40"])
    flat = bsr.read_ages(TABLE.assign(**dict.fromkeys(TABLE.filter(like="weight"), 1.0), landed_fraction=1.0))
    assert estimates(points(1, bsr.per_recruit(flat, 0).iloc[0, 1], flat))["f_msy"] == np.inf
    for steepness in (0.999, 1):
        raised = [{f.name for f in points(steepness, SPR0 * x).check().cautions} for x in (1, 2, 1000)]
        assert [sorted(names & {"units", "other_spr0"}) for names in raised] == [
            [],
            ["other_spr0"],
            ["units"],
        ]
    path = bsr.project(
        bsr.from_parameters("beverton_holt", steepness=1, r0=1000, spr0=SPR0, sigma=1e-9),
        AGES,
        spawners=50,
        current_f=0.5,
        seed=1,
    )
    assert_allclose(path.by_year.query("year > 0")["recruits"], 1000)


@pytest.mark.parametrize("name", CURVES)
def test_the_printed_formula_is_the_curve(name):
    curve = CURVES[name]
    given = bsr.from_parameters(name, alpha=3, k=50, **curve.typical_shapes)
    assert curve.equation in " ".join(str(given).split())
    spawners = 45.0
    names = dict(estimates(given))
    names |= {"S": spawners, "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "min": min}
    formula = re.split(r";| within", curve.equation.removeprefix("R = "))[0].replace("^", "**")
    formula = re.sub(r"(?<=[\w)]) (?=[\w(])", " * ", formula)
    assert eval(formula, names) == pytest.approx(given.recruits(spawners).item())
