"""analysis.toml, and the command that follows it."""

import html
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import bayes_sr as bsr
from bayes_sr.cli import analysis_file, main
from bayes_sr.cli.flags import built, options_of
from bayes_sr.cli.run import _ANALYSES
from bayes_sr.workflows.results_folder import LEFT_OVER

QUICK = "--curve ricker --no-report"
MARINE = "data/groundfish_summary.csv --ages data/groundfish_ages.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a project's folder, and gives its status and all that it said, unwrapped."""
    (tmp_path / "project" / "data").mkdir(parents=True)
    for name in ("groundfish", "groundfish_summary", "groundfish_ages", "streams"):
        shutil.copy(bsr.example_file(name), tmp_path / "project" / "data" / f"{name}.csv")
    monkeypatch.chdir(tmp_path / "project")

    def call(words):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(words))
        return stopped.value.code, " ".join(" ".join(capsys.readouterr()).split())

    return call


def tables(folder):
    """Findings name the input by its path, which depends on the working folder."""
    return {p.name: p.read_bytes() for p in Path(folder).glob("*.csv") if p.name != "findings.csv"}


def edit(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    "words",
    [
        f"fit {MARINE} --no-recent --no-ar1 --years 2019-2023 --prior sigma=0.2,1 --retrospective 1",
        "fit data/streams.csv --stock simulated_a --stock simulated_b --survival 0.1",
        f"advice {MARINE} --no-recent --b-lim lowest --replicates 50 --f 0.1 --f 0.2 --biology-years 2",
        f"project {MARINE} --no-recent --b-lim lowest --replicates 50 --rule a:f=0.3,trigger=60000",
        f"mle {MARINE} --uncertain m=0.7,1.4 --sweep k=50000,90000",
        "meta data/streams.csv --survival 0.1 --group region",
    ],
    ids=["fit", "batch", "advice", "project", "mle", "meta"],
)
def test_a_run_without_a_seed_repeats_exactly_after_its_project_has_moved(run, words, tmp_path, monkeypatch):
    status, _ = run(f"{words} {QUICK} --out first")
    monkeypatch.chdir(tmp_path)
    Path("project").rename("moved")
    again, said = run("run moved/first/analysis.toml --out moved/second")
    assert status == again and status in (0, 3) and "differs from the record" not in said
    assert "summary.csv" in tables("moved/first") and tables("moved/first") == tables("moved/second")
    assert Path("moved/first/analysis.toml").read_bytes() == Path("moved/second/analysis.toml").read_bytes()

    # Whatever this run wrote, a later run that does not write it knows it for ours.
    first = Path("moved/first")
    written = {p.relative_to(first).as_posix() for p in first.rglob("*.*") if p.parent.name != "records"}
    run("mle moved/data/groundfish.csv --curve beverton_holt --no-report --out moved/first")
    listed = set((first / LEFT_OVER).read_text().splitlines()[1:])
    assert listed == written - {"summary.csv", "findings.csv", "analysis.toml"}


@pytest.mark.parametrize("name", _ANALYSES)
def test_every_option_comes_back_from_the_file(name, tmp_path):
    command = _ANALYSES[name]
    options = [option for option in options_of(command) if option.name != "out"]
    words = []
    for option in options:
        if option.is_argument:
            words.append((tmp_path / 'a "b" é.csv').as_posix())
        elif option.is_switch:
            words.append(option.flags[-1])
        elif option.is_path:
            words += [option.flags[0], (tmp_path / option.name).as_posix()]
        else:
            words += [option.flags[0], "2001"] * (2 if option.may_repeat else 1)
    values = built(command).make_context(name, words).params
    saved = tomllib.loads(analysis_file.text_of(command, values, {}, tmp_path))
    assert saved.pop("command") == name and list(saved) == [option.name for option in options]
    back = analysis_file.words_of(command, saved, tmp_path / "analysis.toml")
    assert built(command).make_context(name, back).params == values


def test_the_command_in_the_report_repeats(run):
    run("fit data/groundfish.csv --curve ricker --no-recent --out first")
    page = Path("first/report.html").read_text(encoding="utf-8")
    command = html.unescape(re.search("<pre>bayes-sr (.*?)</pre>", page)[1])
    run(command.replace("--out first", "--out second --no-report"))
    assert tables("first") == tables("second")


def test_what_differs_from_the_record_is_said(run):
    run(f"mle {MARINE} {QUICK} --out first")
    shutil.copy("data/groundfish.csv", "data/next_year.csv")
    edit("first/analysis.toml", 'file = "../data/groundfish_summary.csv"', 'file = "../data/next_year.csv"')
    edit("first/analysis.toml", f'"{bsr.__version__}"', '"0.0.1"')
    with open("data/groundfish_ages.csv", "a") as file:
        file.write("\n")
    status, said = run("run first --out second")
    assert status == 0 and "the version was 0.0.1" in said
    assert "next_year.csv is a new input" in said and "groundfish_ages.csv has changed" in said
    assert "differs from the record" not in run("run second")[1]


def test_a_file_written_by_hand_is_followed_and_kept(run):
    text = """command = "mle"
file = "data/groundfish.csv"
curve = "ricker"
ages = "data/groundfish_ages.csv"
years = [2019, 2023]
prior = {sigma = 0.5}
exclude-years = [1990.0, 1991]
no_report = true
"""
    Path("analysis.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    status, said = run("run analysis.toml --out .")
    flags = "--ages data/groundfish_ages.csv --years 2019-2023 --prior sigma=0.5 --exclude-years 1990-1991"
    run(f"mle data/groundfish.csv {flags} {QUICK} --out typed")
    assert status == 0 and tables(".") == tables("typed")
    assert Path("analysis.toml").read_text(encoding="utf-8-sig") == text and "analysis-new.toml" in said


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ('file = "a.csv"', 'command = "fit"'),
        ('command = "fitt"', "Did you mean 'fit'?"),
        ('command = "run"', "Unknown command 'run'"),
        ('command = "fit"', "FILE"),
        ('command = "fit"\nfile = "a.csv"\nsede = 1', "Did you mean 'seed'?"),
        ('command = "fit"\nfile = "a.csv"\ndraws = "many"', "--draws"),
        ('command = "fit"\nfile = "a.csv"\ndrift = "no"', "true or false"),
        ('command = "fit"\nfile = "a.csv"\nskip-bad = true\nskip_bad = false', "twice"),
        ('command = "fit"\nfile = "C:\\Users\\a.csv"', "line 2"),
    ],
)
def test_a_faulty_file_is_refused_by_name(run, lines, named):
    Path("mine.toml").write_text(lines)
    status, said = run("run mine.toml")
    assert status == 2 and "mine.toml" in said and named in said


@pytest.mark.parametrize("curve", ['"own.py:c"', '["ricker", "own.py:c"]', '[["own.py:c"]]'])
def test_nothing_that_the_file_names_is_run(run, curve):
    Path("own.py").write_text("open('ran', 'w').close()")
    Path("mine.toml").write_text(f'command = "mle"\nfile = "data/groundfish.csv"\ncurve = {curve}')
    status, said = run("run mine.toml")
    assert status == 2 and not Path("ran").exists()
    run(said.partition("yourself: bayes-sr ")[2])
    assert Path("ran").exists()


def test_a_cluster_in_the_file_is_not_called(run):
    lines = ['command = "fit"', 'file = "data/groundfish.csv"', 'curve = "ricker"', "recent = false"]
    Path("mine.toml").write_text("\n".join([*lines, 'scheduler = "not an address"']))
    status, said = run("run mine.toml")
    assert status == 0 and "is not used" in said


def test_an_earlier_runs_files_are_named_until_they_are_replaced(run):
    swept = f"mle data/groundfish.csv {QUICK} --sweep k=50000,90000 --out results"
    run(swept)
    _, said = run(f"mle data/groundfish.csv {QUICK} --out results")
    assert "not this one: sweep.csv." in said and Path("results/sweep.csv").exists()
    assert "earlier run" not in run(swept)[1] and not Path("results", LEFT_OVER).exists()


def test_a_users_table_with_one_of_our_names_is_kept(run):
    Path("sweep.csv").write_text("net,haul\n1,2\n")
    status, said = run(f"mle data/groundfish.csv {QUICK} --sweep k=50000,90000 --out .")
    assert status == 0 and Path("sweep.csv").read_text() == "net,haul\n1,2\n"
    assert "sweep-new.csv" in said and Path("sweep-new.csv").exists()


@pytest.mark.parametrize(
    "words",
    [
        "fit --draws 1000000000", "fit --tune 300000", "fit --chains 5000", "advice --replicates 2000000",
        "project --no-recent --b-lim lowest --horizon 1000000",
    ],
)  # fmt: skip
def test_absurd_sizes_are_refused_with_the_limit(run, words):
    status, said = run(f"{words} {MARINE} {QUICK}")
    assert status == 2 and re.search(rf"{words.split()[-2]} is [\d,]+.* the limit is [\d,]+", said)
