import base64
import html
import re

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.findings import Kind, about
from bayes_sr.gathering.contents import gather
from bayes_sr.models.conditions import Conditions
from bayes_sr.report import pictures
from bayes_sr.report.compose.cautions import ranked
from bayes_sr.report.compose.page import headline
from bayes_sr.report.document import Cell, Table
from bayes_sr.report.files import write_files
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import number
from bayes_sr.workflows.batch.jobs import Record
from bayes_sr.workflows.batch.stores import InMemory
from bayes_sr.workflows.fit_each import Batch
from bayes_sr.workflows.results_folder import REPORT_MARK
from bayes_sr.workflows.steps.pipeline import Plan

SALMON = bsr.Semelparous(0.15)


def text_of(path):
    page = re.sub(r"<style>.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The text of a page. Its plots are drawn but not rendered, which is most of the time."""
    monkeypatch.setattr(pictures, "png", lambda figure: b"")
    return lambda *results, **options: text_of(bsr.write_report(tmp_path / "page.html", *results, **options))


def test_the_headline_gives_f_msy_and_the_disagreement(points):
    lines = headline(*points.values())
    middle, low, high = map(number, np.quantile(points["average"].values["f_msy"], [0.5, 0.025, 0.975]))
    assert lines[0].startswith(
        f"Averaged over the curves, F_MSY is {middle} per year (95% interval {low} to {high})"
    )
    least, most = (np.median(points[name].values["f_msy"]) for name in ("beverton_holt", "ricker"))
    between = f"from {number(least)} (Beverton–Holt) to {number(most)} (Ricker)"
    assert any(between in line for line in lines)
    assert headline(*reversed(points.values())) == lines


def test_advice_comes_before_the_equilibrium(advice, points, report):
    lines = headline(points["ricker"], advice)
    assert f"ICES-style F_MSY is {number(advice.values['f_msy'])}" in lines[0]
    assert any("not ICES advice" in line for line in lines)
    text = report(points["ricker"], advice)
    assert text.index("ICES-style reference points") < text.index("they are not the ones advised")
    assert "b_lim = 40000.0" in text and "seed = 1" in text and advice.rows["b_pa"][1] in text


def test_untrusted_draws_and_wrong_units_come_first(untrusted, fits, ages):
    assert headline(bsr.reference_points(untrusted, ages))[0].startswith("Not to be trusted")
    mixed = bsr.average([untrusted, fits["beverton_holt"]], [0.5, 0.5])
    assert headline(mixed)[0].startswith("Not to be trusted. Ricker")
    assert "units look mismatched" in headline(bsr.reference_points(fits["ricker"], ages, scale=1000))[0]


def test_a_rate_at_the_edge_of_collapse_is_said_to_be():
    found = bsr.reference_points(bsr.from_parameters("hockey_stick", alpha=50, k=20), SALMON)
    assert any("at the edge of collapse" in line for line in headline(found))


def test_the_page_has_every_value_and_what_repeats_it(page, groundfish):
    path, found = page
    assert REPORT_MARK.encode() in path.read_bytes()[:2000]
    text = text_of(path)
    cells = [np.quantile(points.values["msy"], [0.5, 0.025, 0.975]) for points in found]
    assert (
        "Maximum sustainable yield " + " ".join("{} {} to {}".format(*map(number, c)) for c in cells) in text
    )
    last = groundfish.iloc[-1]
    assert f"{last['year']} {last['spawners']:.0f} {last['recruits']:.0f}" in text
    versions = found[0].estimate.versions
    for words in (
        "lag 0",
        "Seed 7",
        "alpha 0.1234 50 lognormal given",
        "ages 1-10+",
        f"pymc {versions['pymc']}",
    ):
        assert words in text


def test_users_text_is_escaped(page, odd_name):
    source = page[0].read_text(encoding="utf-8")
    assert not re.search("<script|<b>|<img src=x|https?://", source)
    assert odd_name in text_of(page[0])


def test_a_report_leaves_matplotlib_alone(tmp_path):
    before = dict(mpl.rcParams)
    path = bsr.from_parameters("ricker", alpha=2, k=100).report(tmp_path / "given.html")
    assert not plt.get_fignums() and dict(mpl.rcParams) == before
    assert "given as alpha = 2.0, k = 100.0" in text_of(path)


def test_a_failed_report_keeps_the_old_one(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(bsr.InputError, match="got str"):
        bsr.write_report(path, "fit.nc")
    assert path.read_text("utf-8") == "old"


def test_maximum_likelihood_with_refits(mle, ages, report):
    text = report(bsr.retrospective(mle, peels=2), bsr.reference_points(mle, ages), bsr.jackknife(mle))
    for words in (f"{mle.log_likelihood:.2f}", "Mohn's rho", "Jackknife of hockey stick", "point estimates"):
        assert words in text
    assert "{} to {}".format(*map(number, mle.interval("k"))) in text


def test_salmon_results_bring_in_their_fit(stream, report):
    profile = bsr.yield_profile(stream, SALMON)
    goal = profile.summary().iloc[-1]
    text = report(profile, bsr.extinction_harvest(stream, [0.01, 0.15]))
    assert f"The escapement goal is {number(goal['lower'])} to {number(goal['upper'])}" in text
    assert "u_MSY, is" in text and "At survival 0.01" in text and "Pooled in a meta-analysis" in text


def test_a_meta_analysis(meta, report):
    many = bsr.reference_points(meta, SALMON)
    text = report(many, meta)
    assert f"alpha, is {number(np.exp(np.median(meta.draws['mu_log_alpha'])))}" in text
    for stock in meta.stocks:
        assert f"{stock} {number(np.median(many.stock(stock).values['u_msy']))}" in text
    assert "region north" in text and "Seed 1" in text


def test_many_single_stocks_make_an_overview_that_names_failures(streams, report):
    fits = [bsr.fit_mle(rows, "ricker") for _, rows in list(streams.groupby("stock"))[:4]]
    text = report(*fits, bsr.jackknife(fits[0]), failed={"dry creek": "Too few years."})
    assert text.index("Could not be fitted: dry creek") < text.index("There are results for 4")
    assert "Too few years." in text and "Jackknife" in text
    for fit in fits:
        assert re.search(f"{fit.stock} (k not determined )?{number(fit.parameters['alpha'])}", text)


def test_thousands_of_stocks_stay_small_and_name_every_bad_fit(fits, tmp_path):
    store, names = InMemory(), [f"stock {index:04}" for index in range(3000)]
    quantities = ("f_msy", "f_crash", "msy", "s_msy", "alpha", "k", "sigma", "steepness")
    for index, name in enumerate(names):
        rows = [
            [quantity, index + 1.0, index + 0.5, 2.0 * index + 2, 1.0, 900.0, 0, ""]
            for quantity in quantities
        ]
        findings = (Kind.named("r_hat").finding("The chains disagree. " * 10, stock=name),) * (index % 2)
        for curve in ("ricker", "beverton_holt"):
            made = Record(name, curve, rows, about(name, curve, findings), fit=fits[curve])
            store.put(Record.failed(name, curve, "No spawners.") if index == 2998 else made, "")
    specs = [fits[name].problem.spec for name in ("ricker", "beverton_holt")]
    settings = Plan(specs, Sampling(5), Conditions(), Shares(), None)
    path = Batch(names, settings, store, "as read", 0).report(tmp_path / "batch.html")
    assert path.stat().st_size < 10_000_000
    text = text_of(path)
    assert "Could not be fitted: stock 2998" in text and "Not to be trusted (1,500 stocks)" in text
    assert set(names[1::2]) <= set(re.findall(r"stock \d{4}", text))
    assert "Only the first 4,000 of 6,000 rows" in text and "2,999 of 3,000 stocks" in text


def test_the_page_opens_with_the_answer_and_has_units_and_words(with_status, report):
    text = report(with_status)
    order = [
        "F_MSY is",
        "Figure 1.",
        "Status",
        "Equilibrium reference",
        "The stock through time",
        "Kobe plot",
        "Appendix",
    ]
    order += ["How the curves differ", "Methods", "Barrowman and Myers 2000.", "Checks", "To repeat this"]
    assert (places := [text.index(words) for words in order]) == sorted(places)
    msy, spawners = (number(np.median(with_status.points.values[name])) for name in ("msy", "s_msy"))
    assert f"yields {msy} t (" in text and f"S_MSY {spawners} t " in text
    assert not re.search(r"beverton_holt|hockey_stick|f_msy|s_ratio|=True", text[: places[-1]])


def test_units_are_never_guessed(points, groundfish, ages, report):
    assert "The file states no units" in report(points["ricker"])
    stated = bsr.read_stocks(groundfish, units={"spawners": "kt"})
    for rows, unit in (
        (stated, " kt"),
        (stated.assign(spawners=9 * stated.spawners, recruits=9 * stated.recruits), ""),
    ):
        found = bsr.reference_points(bsr.fit_mle(rows, "ricker"), ages)
        assert f"spawners of {number(found.values['s_msy'][0])}{unit}." in headline(found)[1]


def test_cautions_go_by_their_reach_and_their_curves_weight(fits):
    group = gather([bsr.average(fits, [0.98, 0.01, 0.01])]).stocks[0]
    findings = [
        Kind.named("no_spread").finding("No width.", curve="Beverton–Holt"),
        Kind.named("edge_of_collapse").finding("On the edge.", curve="hockey stick"),
        *(Kind.named("trend").finding("A trend.", curve=name) for name in ("Beverton–Holt", "Ricker")),
        Kind.named("lag").finding("Which lag?"),
    ]
    found = ranked(group, findings)
    assert [own.findings[0].name for own in found] == ["lag", "trend", "no_spread", "edge_of_collapse"]
    assert found[1].title.endswith("under Beverton–Holt and Ricker") and all(own.action for own in found[:3])


def test_figures_and_tables_come_as_files(with_status, tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    (folder / "mine.png").touch()
    page = with_status.report(tmp_path / "page.html", files=folder).read_text(encoding="utf-8")
    figures, tables = sorted(folder.glob("figure-*.png")), sorted(folder.glob("table-*.csv"))
    assert (len(figures), len(tables)) == (page.count("<img"), page.count("<table")) and (
        folder / "mine.png"
    ).exists()
    assert base64.b64encode(figures[0].read_bytes()).decode() in page
    values = pd.read_csv(tables[0], index_col=0)["Value"]
    assert values["MSY"].startswith(f"{number(np.median(with_status.points.values['msy']))} t")


def test_only_our_own_unchanged_files_are_removed(tmp_path):
    def table(caption):
        return Table(caption, [Cell("a")], [[Cell("1")]])

    write_files(tmp_path, [(1, table("old")), (2, table("edited"))], [])
    (tmp_path / "table-02-edited.csv").write_text("with a user's notes")
    (tmp_path / "table-03-mine.csv").touch()
    write_files(tmp_path, [(1, table("new"))], [])
    assert {path.stem[9:] for path in tmp_path.glob("*.csv")} == {"new", "edited", "mine"}


def test_with_no_goal_the_closest_escapements_are_given():
    vague = bsr.from_parameters("ricker", alpha=30, k=np.geomspace(10, 1000, 400))
    profile = bsr.yield_profile(vague, SALMON)
    near, best = profile.nearest, profile.summary().best_probability[0]
    chances = profile.profile([near.lower, near.upper]).query("share == 0.7").p_optimal
    assert profile.goal is None and chances.tolist() == pytest.approx([0.9 * best] * 2, abs=0.005)
    assert f"Escapements of {number(near.lower)} to {number(near.upper)} come closest" in headline(profile)[0]


def test_a_mixture_speaks_for_all_its_runs(report, ages):
    years, ssb = np.arange(2000, 2020), np.geomspace(2e4, 2e5, 20)
    table = pd.DataFrame({"year": years, "ssb": ssb, "recruits": np.tile([5e4, 9e4], 10), "F": 0.3})
    runs = {
        "base": bsr.assess(table, ages, "ricker", lag=1, seed=1),
        "short": bsr.assess(table[:-3].assign(F=0.5), ages, "ricker", lag=1, drift=True, seed=1),
    }
    mixed = bsr.mix(runs)
    with pytest.warns(bsr.BayesSRWarning, match="end in different years"):
        now = bsr.status(mixed)
    assert now.summary().year.isna().all() and (bsr.status(mixed, year=2015).summary().year == 2015).all()
    text = report(mixed, now)
    assert "F of 0.300 to 0.500 is" in text and "fitted to 19 pairs" in text and "fitted to 16 pairs" in text
    with pytest.raises(bsr.InputError, match="got MixedPoints"):
        bsr.project(mixed)


def test_a_projection_gives_each_scenarios_next_catch(with_status, report):
    path = bsr.project(with_status, f=[0.1, 0.4], replicates=50, b_lim=20_000, seed=1)
    table = report(path).partition("Catch in the first years")[2].partition("Figure")[0]
    assert all(f" {number(catch)} " in table for catch in path.by_year.query("year == 2024").catch)
