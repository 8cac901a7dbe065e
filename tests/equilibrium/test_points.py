import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests import independent
from tests.independent import G, age_table, best_f, equilibrium_x, estimates, shape_at


def solve(curve, life, **parameters):
    return bsr.reference_points(bsr.from_parameters(curve, **parameters), life)


def test_flbrp_plaice(reference):
    theirs = pd.read_csv(reference("ple4brp_refpts.csv")).set_index("refpt")
    points = solve("ricker", bsr.read_ages(reference("ple4brp_at_age.csv")), alpha=5.197113, k=604353.4)
    ours = estimates(points)
    rates = {"f_msy": "msy", "f_crash": "crash", "f_01": "f0.1", "f_max": "fmax", "f_spr30": "spr.30"}
    assert_allclose(ours[list(rates)], theirs.fbar[list(rates.values())], rtol=1e-4)
    assert_allclose(ours[["msy", "s_msy", "r_msy"]], theirs.loc["msy", ["yield", "ssb", "rec"]], rtol=1e-4)
    assert_allclose(ours[["s0", "r0"]], theirs.loc["virgin", ["ssb", "rec"]], rtol=1e-4)
    others = theirs.loc[["f0.1", "spr.30", "fmax"]]
    curves = points.equilibrium(others.fbar).pivot(index="f", columns="quantity", values="estimate")
    assert_allclose(curves[["yield", "spawners", "recruits"]], others[["yield", "ssb", "rec"]], rtol=1e-4)


def test_ricker_salmon():
    found = estimates(solve("ricker", bsr.Semelparous(1), alpha=3, k=100))
    expected = {"u_msy": 0.467827, "s_msy": 46.7827, "msy": 41.1260, "s_gen": 18.8242, "u_crash": 2 / 3}
    assert_allclose(found[list(expected)], list(expected.values()), rtol=3e-6)


@pytest.mark.parametrize("curve", G)
@settings(max_examples=6)
@given(
    a=st.floats(2.2, 25),
    share=st.floats(0, 1),
    a50=st.floats(1.5, 4),
    early=st.floats(0, 0.8),
    plus=st.booleans(),
)
def test_f_msy_and_its_range_agree_with_brute_force(curve, a, share, a50, early, plus):
    table, shapes = age_table(early=early, a50=a50), shape_at(curve, share)
    rows = table.to_dict("records")
    alpha = a / independent.per_recruit(rows, 0, plus)[0]

    def yield_at(f):
        spawners, landed = independent.per_recruit(rows, f, plus)
        return 7 * equilibrium_x(lambda x: G[curve](x, **shapes), alpha * spawners) / spawners * landed

    found = estimates(solve(curve, bsr.read_ages(table, plus_group=plus), alpha=alpha, k=7, **shapes))
    best = best_f(yield_at, 4.0)
    # The brute-force scan of x can step over a depensatory curve's two roots just before they meet.
    tolerance = 2e-4 if curve.startswith("depensatory") else 2e-6
    assert found["f_msy"] == pytest.approx(best, abs=tolerance)
    assert yield_at(found["f_msy"] * (1 - tolerance)) == pytest.approx(found["msy"], rel=30 * tolerance)
    assert yield_at(found["f_msy_lower"]) == pytest.approx(0.95 * found["msy"], rel=1e-6)
    assert (
        yield_at(found["f_msy_upper"] * (1 - tolerance))
        > 0.95 * found["msy"]
        > yield_at(found["f_msy_upper"] * (1 + tolerance))
    )
    assert yield_at(found["f_crash"] * 0.99) > 0 == yield_at(found["f_crash"] * 1.00001)


def test_hockey_stick_f_msy_is_the_lesser_of_f_max_and_f_crash():
    draws = solve("hockey_stick", bsr.read_ages(age_table()), alpha=np.geomspace(0.2, 5, 300), k=10).draws
    assert (draws.f_crash < draws.f_max).any() and (draws.f_crash > draws.f_max).any()
    assert_allclose(draws.f_msy, np.minimum(draws.f_max, draws.f_crash), atol=2e-7)
    assert (draws.f_msy_upper <= draws.f_crash).all() and (draws.s_msy >= 10).all()


def test_per_recruit_with_discards_mean_f_ages_and_an_unfished_age():
    table = age_table(early=0.4).assign(
        landed_fraction=np.linspace(0.2, 1, 8), landings_weight=np.arange(1.0, 9)
    )
    table.loc[0, "selectivity"] = 0
    found = bsr.per_recruit(bsr.read_ages(table, fbar=(2, 4)), [0, 0.4])
    scaled = table.assign(selectivity=table.selectivity / table.selectivity[1:4].mean())
    assert_allclose(
        found[["spawners_per_recruit", "yield_per_recruit"]],
        [independent.per_recruit(scaled, f) for f in (0, 0.4)],
    )


def test_missing_landmarks_are_counted_and_never_a_search_limit():
    # Fish spawn before they are caught and do not grow, so no F need crash them, and yield never peaks.
    table = age_table().assign(
        maturity=1.0, stock_weight=1.0, catch_weight=1.0, selectivity=[0.0] + [1.0] * 7
    )
    with pytest.warns(bsr.BayesSRWarning) as caught:
        points = solve("hockey_stick", bsr.read_ages(table), alpha=[0.1, 0.3, 5, 5], k=10)
    assert "In 1 of 4 draws the stock cannot replace itself" in str(caught[0].message)
    assert points.counts == {"draws": 4, "cannot_replace": 1, "no_f_crash": 2, "no_f_msy": 2, "no_f_max": 4}
    f_msy = points.draws.f_msy.values[0]
    assert f_msy[0] == 0 < f_msy[1] < np.inf == f_msy[2]
    row = points.summary().set_index("quantity").loc["f_crash"]
    assert row.upper == np.inf and row.not_finite == 2
    assert_allclose(points.crash_risk([0, 50])["probability"], [0.25, 0.5])


def test_a_depensatory_stock_has_an_unstable_equilibrium_and_crashes_at_the_tangent():
    points = solve("depensatory_beverton_holt", bsr.Semelparous(1), alpha=5, k=10, delta=2)
    assert estimates(points)["u_crash"] == pytest.approx(1 - 2 / 5)
    found = points.equilibrium([0.0]).set_index("quantity")["estimate"]
    assert_allclose(found[["unstable_spawners", "spawners"]], 10 * (5 + np.sqrt(21) * np.array([-1, 1])) / 2)


@pytest.mark.parametrize("curve", ["ricker", "hockey_stick"])
def test_the_f_of_highest_expected_yield(curve):
    alpha = np.random.default_rng(1).lognormal(-0.6, 0.5, 300)
    points = solve(curve, bsr.read_ages(age_table()), alpha=alpha, k=10)
    f, expected = points.max_expected_yield()["estimate"]
    curves = points.equilibrium(np.r_[f, np.linspace(0, 1, 4000)]).query("quantity == 'yield'")
    assert curves["mean"].max() == pytest.approx(expected, rel=1e-6)


def test_mean_recruitment_and_many_draws():
    life, alpha = bsr.read_ages(age_table()), np.linspace(1, 3, 9000)
    mean = bsr.reference_points(
        bsr.from_parameters("ricker", alpha=alpha, k=5, sigma=0.6), life, recruitment="mean"
    )
    assert "mean recruitment" in mean.notes[0]
    last = solve("ricker", life, alpha=3 * np.exp(0.18), k=5)
    assert_allclose(
        mean.draws.isel(draw=-1).to_dataarray(), last.draws.isel(draw=0).to_dataarray(), rtol=1e-6
    )
    with pytest.raises(bsr.InputError, match="needs `sigma`"):
        bsr.reference_points(bsr.from_parameters("ricker", alpha=1, k=1), life, recruitment="mean")


@pytest.mark.parametrize("factor", [1e3, 1e-3, 1e6])
def test_mismatched_units_are_caught_and_the_offered_scale_mends_them(groundfish, ages, factor):
    right, wrong = (
        bsr.fit_mle(groundfish),
        bsr.fit_mle(groundfish.assign(recruits=groundfish.recruits / factor)),
    )
    with pytest.warns(bsr.BayesSRWarning) as caught:
        bsr.reference_points(wrong, ages)
    assert f"scale={factor:g} " in str(caught[0].message)
    mended, expected = bsr.reference_points(wrong, ages, scale=factor), bsr.reference_points(right, ages)
    assert_allclose(estimates(mended)[["f_msy", "msy"]], estimates(expected)[["f_msy", "msy"]], rtol=1e-5)
    assert not mended.cautions


def test_real_stocks_in_matching_units_raise_no_false_alarm(reference):
    data = bsr.read_stocks(reference("ices_sr.csv"))
    for stock, schedule in bsr.read_age_schedules(reference("ices_at_age.csv")).items():
        points = bsr.reference_points(bsr.fit_mle(data, "ricker", stock=stock), schedule)
        assert "units" not in [finding.name for finding in points.findings], stock


def test_f_msy_at_the_edge_of_collapse_is_a_caution_wherever_it_appears():
    life = bsr.read_ages(age_table())
    with pytest.warns(bsr.BayesSRWarning, match="within 5% of F_crash"):
        edgy = solve("hockey_stick", life, alpha=[0.3, 0.32], k=10, sigma=0)
    assert "edge_of_collapse" in [f.name for f in edgy.check().cautions]
    assert estimates(edgy, "caution")["f_msy"] == "at the edge of collapse" and "edge of collapse" in repr(
        edgy
    )
    assert any("F_crash" in text for text in bsr.stochastic_msy(edgy.estimate, life, replicates=2).cautions)
    assert not solve("ricker", life, alpha=[0.3, 0.32], k=10).at_the_edge


def test_no_interval_is_without_width_and_without_a_reason(groundfish, fits, meta, ages):
    fixed = bsr.fit(groundfish, "logistic_hockey_stick", {"k": 3e4}, seed=1)
    stick = bsr.reference_points(fits["hockey_stick"], ages)
    batch = bsr.fit_each(groundfish, "hockey_stick", ages=ages, seed=1)
    for result in (fixed, stick, batch, solve("ricker", ages, alpha=2, k=1e5)):
        flat = result.summary().query("lower == upper")
        assert len(flat) and (flat.note != "").all()
    assert "F_max" in estimates(stick, "note")["f_msy"] and "no_spread" in [
        f.name for f in stick.check().cautions
    ]
    assert (meta.summary().note == "").all()


def test_regimes_default_to_the_current_one_and_show_the_others():
    rng = np.random.default_rng(1)
    spawners, alpha = rng.uniform(10, 200, 90), np.repeat([8.0, 2, 4], 30)
    data = independent.series(spawners, alpha * spawners * np.exp(rng.normal(0, 0.1, 90) - spawners / 100))
    fit, salmon = bsr.fit(data, "ricker", regime=[2040, 2010], seed=1), bsr.Semelparous()
    now, first = (
        bsr.reference_points(fit, salmon),
        bsr.reference_points(fit, salmon, covariates={"regime": 0}),
    )
    truth = [estimates(solve("ricker", salmon, alpha=a, k=100))["msy"] for a in (8, 2, 4)]
    assert_allclose(estimates(now)[["msy_before_2010", "msy_2010_to_2039", "msy"]], truth, rtol=0.1)
    assert_allclose(estimates(first)[["msy", "msy_since_2040"]], estimates(now)[["msy_before_2010", "msy"]])
    assert estimates(fit)["alpha_since_2040"] == pytest.approx(4, rel=0.1) and "since 2040" in now.remarks[1]
    ax = fit.plot(ax=Figure().add_subplot())
    tops = sorted(
        line.get_ydata().max()
        for line in ax.lines
        if line.get_linewidth() == 1 and len(line.get_xdata()) > 99 and line.get_linestyle() != ":"
    )
    assert_allclose(tops, np.array([2, 8]) * 100 / np.e, rtol=0.1)
    with pytest.raises(bsr.InputError, match="numbered from 0"):
        bsr.reference_points(fit, salmon, covariates={"regime": 3})
