import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.cli import main

STOCK, AGES, STREAMS = (bsr.example_file(name) for name in ("groundfish", "groundfish_ages", "streams"))


@pytest.fixture
def run(capsys, tmp_path):
    """Runs the command with --out, and gives its status, stdout and stderr."""

    def call(*words, report=False):
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, words), "--out", str(tmp_path), *([] if report else ["--no-report"])])
        return stopped.value.code, *capsys.readouterr()

    return call


def written(folder, name="summary.csv"):
    return pd.read_csv(folder / name).set_index(["curve", "quantity"]).sort_index()


def test_demo_goes_through_to_a_plot_and_a_report(run, tmp_path, groundfish, ages):
    averaged = bsr.assess(groundfish, seed=1).average
    status, out, err = run("demo", report=True)
    assert status == 0 and "simulated" in err and "F_MSY is" in out
    table = written(tmp_path)
    expected = bsr.reference_points(averaged, ages, recruitment="long_run").summary().set_index("quantity")
    assert table.estimate["average", "f_msy"] == pytest.approx(expected.estimate["f_msy"])
    assert table.index.is_unique and table.estimate[:, "weight"].sum() == pytest.approx(1)
    assert bsr.load(tmp_path / "fits" / "simulated_groundfish+average.nc").weights == averaged.weights
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
    assert "simulated_groundfish" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_flags_reach_the_library(run, tmp_path, groundfish):
    flags = "--curve ricker --prior steepness=1,2 --prior sigma=0.5 --regime 2000 --at regime=1 --seed 3"
    flags += " --exclude-years 1980,1990-1991 --years 2020-2023 --recruitment mean --retrospective 1"
    assert run("fit", STOCK, "--ages", AGES, *flags.split())[0] == 0
    ages = bsr.read_ages(AGES, years=(2020, 2023))
    options = {
        "regime": 2000,
        "ar1": True,
        "exclude_years": [1980, 1990, 1991],
        "spr0": bsr.per_recruit(ages, 0).iloc[0, 1],
    }
    fit = bsr.fit(groundfish, "ricker", {"steepness": (1, 2), "sigma": 0.5}, seed=3, **options)
    points = bsr.reference_points(fit, ages, recruitment="mean", covariates={"regime": 1})
    assert written(tmp_path).estimate["ricker", "msy"] == pytest.approx(np.median(points.draws["msy"]))
    assert set(written(tmp_path, "retrospective.csv").last_year) == {2021, 2022}


def test_untrusted_results_are_written_and_give_status_3(run, tmp_path):
    status, out, _ = run("fit", STOCK, "--curve", "ricker", "--draws", 20, "--retries", 0, "--seed", 1)
    assert status == 3 and "NOT TO BE TRUSTED" in out and len(written(tmp_path))


def test_many_stocks_with_one_that_fails(run, tmp_path, streams):
    path = tmp_path / "stocks.csv"
    pd.concat([streams[streams.stock < "simulated_c"], streams[-2:]]).to_csv(path, index=False)
    status, out, _ = run("fit", path, "--survival", 0.1, "--seed", 1, report=True)
    assert status == 3 and "Failed, simulated_l" in out
    assert written(tmp_path).loc[("average", "u_msy")].stock.tolist() == ["simulated_a", "simulated_b"]
    assert "simulated_l" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_mle_with_a_curve_of_the_users_own(run, tmp_path):
    source = "import bayes_sr, pytensor.tensor as pt\nc = bayes_sr.Curve('mine', lambda x: pt.log(x) - x)\n"
    (tmp_path / "curves.py").write_text(source)
    curves = ["--curve", f"{tmp_path / 'curves.py'}:c", "--curve", "ricker", "--curve", "bent_hyperbola"]
    status, out, _ = run("mle", STOCK, *curves, "--sweep", "gamma=0.1,1", "--jackknife", report=True)
    table = written(tmp_path)
    assert status == 0 and "Jackknife of mine" in out
    assert table.estimate["mine", "log_likelihood"] == pytest.approx(
        table.estimate["ricker", "log_likelihood"]
    )
    assert set(written(tmp_path, "sweep.csv").gamma) == {0.1, 1} and len(written(tmp_path, "jackknife.csv"))


def test_meta_makes_a_prior_that_fit_takes(run, tmp_path, streams, meta):
    pairs, traits, prior = (
        tmp_path / "pairs.csv",
        tmp_path / "traits.csv",
        tmp_path / "priors/beverton_holt.json",
    )
    streams.iloc[:, :4].to_csv(pairs, index=False)
    streams.drop_duplicates("stock")[["stock", "stream_km", "region"]].to_csv(traits, index=False)
    flags = ["--stock-table", traits, "--size", "stream_km", "--group", "region", "--survival", 0.1]
    assert run("meta", pairs, *flags, "--seed", 1)[0] == 0
    table = written(tmp_path)
    assert table.estimate["beverton_holt", "mu_log_alpha"].item() == pytest.approx(meta.summary().estimate[0])
    assert len(table.loc[("beverton_holt", "u_msy")]) == 12
    new = tmp_path / "new.csv"
    streams.query("stock == 'simulated_l'").iloc[:, :4].to_csv(new, index=False)
    assert "prior on k is not used" in " ".join("".join(run("fit", new, "--prior", prior)[1:]).split())
    assert run("fit", new, "--prior", prior, "--size", 4.5, "--seed", 1)[0] == 0
    used = bsr.load(tmp_path / "fits/simulated_l+beverton_holt.nc").priors.iloc[:2][["lower", "upper"]]
    expected = meta.predictive(size=4.5)
    np.testing.assert_allclose(used, [expected["alpha"], expected["k"]], rtol=1e-6)


def test_advice_for_ages_and_for_salmon(run, tmp_path, fits):
    flags = ["--curve", "hockey_stick", "--no-ar1", "--seed", 1]
    status, out, _ = run("advice", STOCK, "--ages", AGES, *flags, "--replicates", 100, report=True)
    table = written(tmp_path).loc["hockey_stick"]
    assert status == 0 and "not ICES advice" in out and table.index.is_unique
    assert table.estimate["b_lim"] == pytest.approx(float(fits["hockey_stick"].idata.posterior["k"].median()))
    assert table.rule["b_trigger"] == "B_pa"
    assert (
        run("advice", STREAMS, "--stock", "simulated_a", "--survival", 0.1, "--recruitment", "mean", *flags)[
            0
        ]
        == 0
    )
    row = written(tmp_path).loc[("hockey_stick", "escapement_70")]
    assert row.lower < row.estimate < row.upper
    assert set(written(tmp_path).recruitment.dropna()) == {"mean"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", STOCK, "--curve", "rickr"], "Did you mean 'ricker'"),
        (["fit", STOCK, "--prior", "alpha"], "NAME=VALUE"),
        (["fit", STOCK, "--prior", "alpha=a,b"], "takes numbers"),
        (["fit", STOCK, "--fbar", "3-6"], "--fbar applies only to --ages"),
        (["fit", STOCK, "--ages", AGES, "--survival", 1], "two kinds of life history"),
        (["fit", STOCK, "--survival", -1], "survival"),
        (["fit", STOCK, "--errors", "student_t", "--survival", 1, "--recruitment", "mean"], "does not exist"),
        (["fit", STREAMS, "--ages", AGES], "no stock column"),
        (["mle", STOCK, "--sweep", "theta=1"], "'theta'"),
        (["meta", STOCK], "at least 2 stocks"),
        (["project", STOCK, "--ages", AGES, "--numbers", AGES, "--current-spawners", 5], "two ways to start"),
        (["advice", STOCK], "needs a life history"),
        (["advice", STREAMS, "--survival", 1], "Choose one with --stock"),
        (["advice", STOCK, "--ages", AGES, "--b-lim", "low"], "--b-lim takes"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, words, message):
    status, out, err = run(*words)
    assert (status, out) == (2, "") and message in err.splitlines()[-1] and "Traceback" not in err


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = "import sys, bayes_sr.cli as c\ntry: c.main(['fit', '--help'])\nfinally: print(list(sys.modules))"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "--curve" in out and not any(f"'{name}'" in out for name in ("numpy", "pandas", "pymc"))


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="It sets POSIX's HOME to a device")
def test_a_home_folder_that_cannot_be_written(tmp_path):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "PYTENSOR"))}
    command = [sys.executable, "-m", "bayes_sr", "fit", STOCK, "--curve", "ricker", "--seed", "1"]
    done = subprocess.run(command, env=kept | {"HOME": os.devnull}, capture_output=True, text=True)
    assert done.returncode == 0 and "alpha" in done.stdout, done.stderr


def test_four_flags_give_the_defaults_of_the_first_release(run, tmp_path, fits, ages):
    flags = ["--no-ar1", "--weights", "stacking", "--years", "all", "--recruitment", "median"]
    assert run("fit", STOCK, "--ages", AGES, "--seed", 1, *flags)[0] == 0
    points = bsr.reference_points(bsr.average(fits, "stacking"), ages)
    assert written(tmp_path).estimate["average", "msy"] == pytest.approx(np.median(points.draws["msy"]))
    assert (
        run("fit", STOCK, "--curve", "ricker", "--survival", 3, "--no-ar1", "--years", "all", "--seed", 1)[0]
        == 0
    )


def test_project_goes_from_a_summary_to_status_and_a_projection(run, tmp_path):
    summary = bsr.example_file("groundfish_summary")
    flags = "--curve ricker --drift --productivity 2010-2020 --f 0 --f 0.6 --catch 9000 --horizon 8"
    flags += " --b-lim 30000 --rebuild-by 2030 --threshold 0.5 --seed 1"
    status, out, _ = run("project", summary, "--ages", AGES, *flags.split(), report=True)
    result = bsr.assess(summary, AGES, "ricker", drift=True, productivity=(2010, 2020), seed=1)
    path = bsr.project(result, f=[0, 0.6], catch=9000, years=8, b_lim=30000, rebuild_by=2030, seed=1)
    assert status == 0 and "above S_MSY from" in out and "2010-2020" in out
    np.testing.assert_allclose(pd.read_csv(tmp_path / "projection.csv").spawners, path.by_year.spawners)
    table = written(tmp_path).estimate["ricker"]
    assert table["f_rebuild"] == pytest.approx(path.f_rebuild[0])
    assert table["p_overfished"] == bsr.status(result, threshold=0.5).chances["p_overfished"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("Kobe plot", "Productivity through the years", "year by year", "In 2023, spawners of")
    )
    assert run("fit", STOCK, "--threshold", 0.5)[0] == run("project", STOCK, "--survival", 1)[0] == 2


def test_growth_doubt_and_further_shares_from_the_command(tmp_path):
    words = ["fit", bsr.example_file("groundfish"), "--ages", bsr.example_file("groundfish_growth")]
    words += ["--curve", "ricker", "--spr", 35, "--biomass", 40, "--uncertain", "weight=0.9,1.1", "--seed", 2]
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, words), "--out", str(tmp_path), "--no-report"])
    ages = bsr.read_ages(bsr.example_file("groundfish_growth")).uncertain(weight=(0.9, 1.1))
    same = bsr.assess(bsr.example_file("groundfish"), ages, "ricker", seed=2, spr=35, biomass=40)
    rows = pd.read_csv(tmp_path / "summary.csv").set_index("quantity")
    wanted = (
        same.points.summary().set_index("quantity").loc[["f_msy", "f_spr35", "f_b40"], ["lower", "upper"]]
    )
    assert rows.loc[wanted.index, wanted.columns].to_numpy() == pytest.approx(wanted.to_numpy())
    assert pd.read_csv(tmp_path / "uncertainty.csv")["estimate"].sum() == pytest.approx(2)


@pytest.mark.parametrize("words", ["fit", "advice --replicates 100"])
def test_one_stock_fits_a_screen_with_the_answer_first(run, words):
    given = [*words.split(), bsr.example_file("groundfish_summary"), "--ages", AGES, "--seed", 1]
    status, out, err = run(*given)
    lines = (out + err).splitlines()
    assert status == 0 and len(lines) <= 60 and max(map(len, lines)) <= 80
    assert re.search(r"F_MSY\s+is\s+0\.\d+\s+per\s+year", "\n".join(lines[:12])) and "lag 1" in err
    assert "sigma" not in out and "sigma" in run(*given, "--verbose")[1]


def test_help_has_the_common_flags_first(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "--help"])
    out = capsys.readouterr().out
    places = [
        out.index(words)
        for words in ("Common options", "--ages PATH", "--out FOLDER", "The model:", "--tune")
    ]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["meta", STREAMS, "--survival", 0.1, "--survival", 0.2, "--draws", 100], "--survival has no effect"),
        (["meta", STREAMS, "--recruitment", "mean", "--draws", 100], "`recruitment` has no effect"),
        (["fit", STOCK, "--curve", "ricker", "--workers", 2], "`workers` has no effect"),
        (["fit", STOCK, "--curve", "ricker", "--weights", "stacking"], "`weights` has no effect"),
        (["fit", STREAMS, "--curve", "ricker", "--weights", "stacking"], "`weights` has no effect"),
        (["mle", STOCK, "--years", "all"], "`years` has no effect"),
    ],
)
def test_a_flag_without_effect_is_named(run, words, named):
    _, out, err = run(*words)
    assert named in " ".join(f"{out} {err}".split())


@pytest.mark.parametrize("command", ["mle", "meta", "fit"])
def test_no_remedy_names_a_flag_that_the_command_lacks(run, command, tmp_path, capsys):
    """The stocks have a trend, runs of good years, intervals for their SSB, and a life history in grams."""
    table = pd.read_csv(bsr.example_file("groundfish_summary"))
    table.iloc[:, 1] = table.iloc[:, 1] * np.round(np.geomspace(20, 1, len(table)))
    pd.concat([table.assign(stock=name) for name in "ab"]).to_csv(tmp_path / "stocks.csv", index=False)
    ages = pd.read_csv(AGES).eval("stock_weight = stock_weight * 1e5")
    pd.concat([ages.assign(stock=name) for name in "ab"]).to_csv(tmp_path / "ages.csv", index=False)
    words = [tmp_path / "stocks.csv", "--ages", tmp_path / "ages.csv", "--curve", "ricker", "--no-ar1"]
    _, out, err = run(command, *words, report=True)
    page = re.sub("<style.*?</style>", "", (tmp_path / "report.html").read_text(encoding="utf-8"), flags=re.S)
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", out + err + page))
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert "--scale" in named and named <= set(re.findall(r"--[a-z][a-z0-9-]*", capsys.readouterr().out))


def test_a_prior_file_brings_its_errors_unless_others_are_asked_for(run, tmp_path):
    prior = bsr.fit_hierarchical(
        STREAMS, errors="student_t", seed=1, draws=100, tune=150, retries=0
    ).predictive()
    prior.save(tmp_path / "prior.json")
    for errors, extra in ((None, "nu"), ("lognormal", "rho")):
        flags = ["--errors", errors] if errors else []
        run("fit", STREAMS, "--stock", "simulated_l", "--prior", tmp_path / "prior.json", "--seed", 1, *flags)
        saved = bsr.load(tmp_path / "fits" / "simulated_l+beverton_holt.nc")
        in_python = bsr.assess(STREAMS, priors=prior, stock="simulated_l", errors=errors, seed=1).average
        pd.testing.assert_frame_equal(saved.summary(), in_python.summary())
        assert extra in saved.priors["parameter"].tolist()


def test_a_projection_starts_in_the_year_of_the_spawners_that_were_given(run, tmp_path):
    now = ["--current-spawners", 50_000, "--current-f", 0.3, "--status-year", 2026]
    assert run("project", STOCK, "--ages", AGES, "--curve", "ricker", *now)[0] == 0
    assert pd.read_csv(tmp_path / "projection.csv")["year"].min() == 2026


def test_a_remedy_gives_a_span_as_the_flag_takes_it(run):
    summary = bsr.example_file("groundfish_summary")
    _, out, err = run("fit", summary, "--ages", AGES, "--curve", "ricker", "--fbar", "2-4")
    assert "--fbar 3-6" in " ".join(f"{out} {err}".split())


def test_the_screen_for_saithe_is_short_and_says_each_thing_once(run, reference):
    status, out, err = run("fit", reference("assessments/saithe_sam.Rdata"), "--seed", 1)
    assert status == 0 and len((out + err).splitlines()) <= 30
    f_msy = re.search(r"F_MSY is (\S+)", out)[1]
    recent_msy = re.search(r", MSY is (\S+)", " ".join(out.split()))[1]
    assert out.count(f_msy) == out.count(recent_msy) == 1 and "lag 3" in err


def test_a_standardised_covariate_is_taken_at_0_and_that_is_said_once(run, tmp_path, groundfish):
    values = np.sin(groundfish.year)
    groundfish.assign(sst=((values - values.mean()) / values.std()).round(4)).to_csv(tmp_path / "sst.csv")
    _, out, err = run(
        "fit", tmp_path / "sst.csv", "--ages", AGES, "--covariate", "sst", "--curve", "ricker", "--seed", 1
    )
    assert re.findall(r"sst = (\S+)", " ".join((out + err).split())) == ["0"]
