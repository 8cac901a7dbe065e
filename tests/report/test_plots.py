import io
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import bayes_sr as bsr
from bayes_sr import plots
from bayes_sr.curves.library import CURVES
from bayes_sr.gathering.naming import curve_words
from bayes_sr.words import number

SALMON = bsr.Semelparous(0.15)


def line(ax, start):
    return next(found for found in ax.lines if found.get_label().startswith(start))


def marks(ax, marker):
    return np.vstack([found.get_xydata() for found in ax.lines if found.get_marker() == marker])


def words(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return " | ".join(text.get_text() for text in [*ax.texts, *legend, *ax.get_yticklabels()])


def draw(figure):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_curves_show_the_data_and_the_posterior(fits, groundfish, ax):
    assert plots.curves(fits, ax=ax) is ax
    np.testing.assert_array_equal(ax.collections[-1].get_offsets(), groundfish[["spawners", "recruits"]])
    s, r = line(ax, "Ricker").get_data()
    values = fits["ricker"].parts[0].values
    by_hand = values["alpha"][:, None] * s * np.exp(-s / values["k"][:, None])
    np.testing.assert_allclose(r, np.median(by_hand, axis=0))
    band = ax.collections[1].get_paths()[0].vertices
    at_end = band[band[:, 0] == s[-1], 1]
    np.testing.assert_allclose([at_end.min(), at_end.max()], np.quantile(by_hand[:, -1], [0.025, 0.975]))
    rows = groundfish.set_index("year")
    assert {"1978", "2022"} <= {text.get_text() for text in ax.texts}
    for text in ax.texts:
        assert text.xy == tuple(rows.loc[int(text.get_text()), ["spawners", "recruits"]])


def test_replacement_lines_pass_through_the_equilibria(ages, ax):
    found = bsr.reference_points(bsr.from_parameters("ricker", alpha=2.0, k=1e5), ages)
    plots.curves(found, ax=ax)
    for label, spawners, recruits in (("unfished", "s0", "r0"), ("F_MSY", "s_msy", "r_msy")):
        s, r = line(ax, f"replacement, {label}").get_xydata()[-1]
        assert r / s == pytest.approx(found.values[recruits][0] / found.values[spawners][0])


def test_log_survival_and_slope_follow_the_formula():
    given = bsr.from_parameters("beverton_holt", alpha=3.0, k=50.0)
    s, y = line(plots.log_survival(given), "Beverton–Holt").get_data()
    np.testing.assert_allclose(y, np.log(3 / (1 + s / 50)))
    s, y = line(plots.slope(given), "Beverton–Holt").get_data()
    np.testing.assert_allclose(y, 3 / (1 + s / 50) ** 2)


def test_residuals_are_by_year(mle, groundfish, ax):
    years, y = line(plots.residuals(mle, ax=ax), "hockey stick").get_data()
    curve = mle.parameters["alpha"] * np.minimum(groundfish["spawners"], mle.parameters["k"])
    np.testing.assert_allclose(years, groundfish["year"])
    np.testing.assert_allclose(y, np.log(groundfish["recruits"] / curve), atol=1e-9)


def test_prior_and_posterior_are_densities_on_one_scale(fits):
    fit = fits["ricker"]
    ax = plots.prior_posterior(fit, fig=Figure()).axes[0]
    x, y = line(ax, "prior").get_data()
    low, high = fit.priors.iloc[0][["lower", "upper"]]
    inside = (x >= low) & (x <= high)
    assert np.trapezoid(y[inside], np.log(x[inside])) == pytest.approx(0.95, abs=0.005)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(np.log(edges)) == pytest.approx(1)
    assert edges[-1] == pytest.approx(fit.parts[0].values["alpha"].max())


def test_fixed_parameters_are_shown_as_fixed(groundfish):
    fit = bsr.fit_mle(groundfish, "ricker", {"k": 1e5})
    assert "Ricker: fixed" in words(plots.profile(fit))
    assert "with k fixed" in words(plots.surface(fit))


def test_a_profile_crosses_its_line_at_the_interval(mle, ax):
    k, height = line(plots.profile(mle, ax=ax), "hockey stick").get_data()
    assert k[height.argmax()] == mle.parameters["k"]
    np.testing.assert_allclose(k[height > -2][[0, -1]], mle.interval("k"), rtol=0.03)
    assert marks(plots.surface(mle), "+").tolist() == [[mle.parameters["k"], mle.parameters["alpha"]]]


def test_yield_curves_mark_f_msy_and_f_crash(points, ax):
    found = points["ricker"]
    f, landings = line(plots.equilibrium(found, ax=ax), "Ricker").get_data()
    np.testing.assert_allclose(landings, found.equilibrium(f).query("quantity == 'yield'")["estimate"])
    assert marks(ax, "o")[0, 0] == pytest.approx(np.median(found.values["f_msy"]))
    assert marks(ax, "X")[0, 0] == pytest.approx(np.median(found.values["f_crash"]))
    f, risk = line(plots.crash_risk(found), "Ricker").get_data()
    np.testing.assert_allclose(risk, (found.values["f_crash"][:, None] <= f).mean(axis=0))


def test_f_max_is_marked_at_the_peak_of_yield_per_recruit(points):
    ax = plots.per_recruit(points["ricker"]).axes[0]
    curve = ax.lines[0].get_xydata()
    np.testing.assert_allclose(line(ax, "F_max").get_xydata()[0], curve[curve[:, 1].argmax()], atol=0.005)


def test_distributions_give_each_median_and_count_a_spike(points, ax):
    plots.distributions(points, ax=ax)
    np.testing.assert_allclose(marks(ax, "o")[:, 0], [np.median(p.values["f_msy"]) for p in points.values()])
    stick = points["hockey_stick"].values
    assert np.isclose(stick["f_msy"], stick["f_max"], rtol=1e-5).all()
    assert f"100% at exactly {number(stick['f_max'][0])}" in ax.texts[2].get_text()


def test_zero_and_infinite_draws_are_counted(ages, tmp_path):
    # Fish that spawn before they can be caught keep the stock alive at any F.
    late = replace(ages.mean, selectivity=1.0 * (ages.ages >= 8))
    given = bsr.from_parameters("beverton_holt", alpha=[0.01, 3, 4, 5], k=6e4)
    found = bsr.reference_points(given, replace(ages, mean=late, yearly=None))
    assert found.values["f_crash"].tolist() == [0, np.inf, np.inf, np.inf]
    assert "25% at 0; 75% infinite" in words(plots.distributions(found, quantity="f_crash"))
    assert "25% undefined" in words(plots.distributions(found, quantity="steepness"))
    assert "F_crash ∞" in words(found.plot())
    assert len(marks(plots.forest(found, quantity="f_crash"), ">")) == 1
    page = found.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "F_crash is infinite" in page


def test_a_stock_that_cannot_replace_itself_is_drawn(ages):
    found = bsr.reference_points(bsr.from_parameters("ricker", alpha=0.1, k=6e4), ages)
    assert not line(found.plot(), "Ricker").get_ydata().any()
    draw(plots.overview(found))


def test_stochastic_panels_show_both_runs(advice):
    landings, ssb, risk = advice.plot(fig=Figure()).axes
    np.testing.assert_array_equal(
        line(landings, "Ricker").get_xydata(), advice.without_trigger.by_f[["f", "landings_q50"]]
    )
    np.testing.assert_array_equal(
        line(risk, "with the").get_xydata(), advice.with_trigger.by_f[["f", "risk"]]
    )
    assert line(landings, "F_MSY").get_xdata()[0] == advice.values["f_msy"]
    assert line(ssb, "B_lim").get_ydata()[0] == 40_000


def test_salmon_plots(stream):
    profile = bsr.yield_profile(stream, SALMON)
    expected = profile.profile().query("share == 0.9")
    np.testing.assert_array_equal(line(profile.plot(), "90%").get_ydata(), expected["p_optimal"])
    np.testing.assert_array_equal(
        line(profile.plot(overfishing=True), "90%").get_ydata(), expected["p_overfishing"]
    )
    survival, u = line(bsr.extinction_harvest(stream, [0.1, 0.2]).plot(), "Beverton–Holt").get_data()
    np.testing.assert_allclose(u, 1 - 1 / (np.median(stream.parts[0].values["alpha"]) * survival), rtol=1e-5)
    assert plots.distributions(profile.points).get_xlabel().startswith("u_MSY")


def test_each_stock_is_in_its_own_row_and_panel(meta):
    ax = meta.plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    medians = dict(zip(meta.stocks, np.median(meta.draws["alpha"], axis=0), strict=True))
    assert {names[round(y)]: x for x, y in line(ax, "Beverton–Holt").get_xydata()} == pytest.approx(medians)

    ax, expected = plots.shrinkage(meta), meta.shrinkage().set_index("stock")
    names = [label.get_text().split()[0] for label in ax.get_yticklabels()]
    for label, column in (("alone", "own"), ("pooled", "pooled")):
        for x, y in line(ax, label).get_xydata():
            assert x == expected.loc[names[round(y)], column]

    for ax in plots.small_multiples(meta, stocks=meta.stocks[-2:]).axes:
        rows = meta.stock(ax.get_title("left")).data
        np.testing.assert_array_equal(marks(ax, "o"), rows[["spawners", "recruits"]])


def test_weights_and_refits(averaged, mle):
    ax = averaged.comparison.plot()
    bars = {
        name.get_text(): bar.get_width() for name, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    }
    assert bars == pytest.approx({curve_words(name): w for name, w in averaged.weights.items()})
    peeled = bsr.retrospective(mle, peels=2)
    expected = peeled.rows.query("quantity == 'k'")[["last_year", "estimate"]]
    np.testing.assert_array_equal(peeled.plot(quantities=["k"]).axes[0].lines[0].get_xydata(), expected)


def test_every_result_has_a_main_plot_with_labelled_axes(averaged, points, mle, advice, meta):
    many = bsr.reference_points(meta, SALMON)
    for result in (averaged, points["average"], mle, advice.with_trigger, bsr.jackknife(mle), many):
        drawn = result.plot()
        for ax in [drawn] if isinstance(drawn, Axes) else drawn.axes:
            assert ax.get_xlabel() and ax.get_ylabel()


def test_a_curve_keeps_its_colour(fits, points):
    assert len({plots.colour(name) for name in [*CURVES, "average", "mine"]}) == len(CURVES) + 2
    for ax in (plots.slope(fits["ricker"]), plots.curves(fits), plots.crash_risk(points)):
        assert line(ax, "Ricker").get_color() == plots.colour("ricker")


def test_untrusted_draws_and_wrong_units_are_named(untrusted, fits, ages):
    assert "NOT TO BE TRUSTED" in words(untrusted.plot())
    assert "UNITS IN DOUBT" in words(bsr.reference_points(fits["ricker"], ages, scale=1000).plot())


def test_two_fits_of_one_curve_are_told_apart(fits, mle, ax):
    plots.curves(fits["hockey_stick"], mle, ax=ax)
    first, second = line(ax, "hockey stick (posterior)"), line(ax, "hockey stick (maximum likelihood)")
    assert first.get_linestyle() != second.get_linestyle()


def test_names_stay_text(odd_name):
    curve = bsr.Curve("_$\\bad$ треска 鱈", lambda x: pt.log(x) - pt.log1p(x))
    given = bsr.from_parameters(curve, alpha=30, k=50, stock=odd_name)
    found = bsr.reference_points(given, SALMON)
    figure = plots.overview(found)
    assert "треска" in words(figure.axes[0])
    for each in (figure, plots.forest(found).figure, plots.small_multiples(given)):
        draw(each)


def test_pyplot_is_used_only_without_axes(fits, points, ax):
    plots.curves(fits, ax=ax)
    plots.overview(*points.values())
    assert not plt.get_fignums()
    assert plots.curves(fits).figure.number in plt.get_fignums()


def test_wrong_results_are_refused(fits, points, stream):
    for plot, arguments, message in [
        (plots.curves, [fits["ricker"], stream], "for one stock"),
        (plots.equilibrium, [fits["ricker"]], "reference_points"),
        (plots.distributions, [points["ricker"], bsr.reference_points(stream, SALMON)], "cannot share"),
        (plots.residuals, [bsr.from_parameters("ricker", alpha=2, k=1)], "need data"),
    ]:
        with pytest.raises(bsr.InputError, match=message):
            plot(*arguments)


def test_a_time_series_has_the_years_the_levels_and_the_units(with_status):
    spawners, recruits, fishing = plots.time_series(with_status, fig=Figure()).axes
    table = pd.read_csv(bsr.example_file("groundfish_summary"))
    np.testing.assert_allclose(marks(spawners, "."), table[["Year", "SSB (t)"]])
    bars = [(bar.get_center()[0], bar.get_height()) for bar in recruits.patches]
    np.testing.assert_allclose(bars, table.iloc[1:, :2])
    for ax, name, label in ((spawners, "s_msy", "S_MSY"), (fishing, "f_msy", "F_MSY")):
        assert line(ax, label).get_ydata()[0] == pytest.approx(np.median(with_status.points.values[name]))
    assert (spawners.get_ylabel(), recruits.get_ylabel()) == ("Spawners (t)", "Recruits at age 1 (thousands)")
