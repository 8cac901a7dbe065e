"""Whatever is said on the way is on the result, in its file and on its page, once."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.findings import NO_EFFECT, alike, together
from bayes_sr.markup import spelled
from tests.released import interface
from tests.report.test_page import text_of

CURVES = ["beverton_holt", "ricker"]
QUOTE = '"' if os.name == "nt" else ""
"""PowerShell would split a word at a comma."""
SAID = {
    "unfinished": "older fish still to return",
    "lag": "each row is taken as a brood",
    "excluded": "Excluded on request",
    "reading": "the sum of the age classes",
}


@pytest.fixture(scope="module")
def broods(groundfish, tmp_path_factory):
    table = pd.DataFrame({"Year": groundfish.year, "Escapement": groundfish.spawners})
    table = table.assign(**{"Age 3": groundfish.recruits * 0.4, "Age 4": groundfish.recruits * 0.6})
    table.loc[44, "Age 4"] = np.nan
    table.to_csv(path := tmp_path_factory.mktemp("broods") / "river.csv", index=False)
    return path


def test_findings_reach_the_result_the_file_and_the_page(broods, tmp_path):
    with pytest.warns(bsr.BayesSRWarning) as caught:
        result = bsr.assess(broods, bsr.Semelparous(), CURVES, seed=1, exclude_years=[1990])
    assert sum(SAID["unfinished"] in str(warning.message) for warning in caught) == 1
    result.save(tmp_path / "all.nc")
    result.fits["ricker"].save(tmp_path / "fit.nc")
    batch = bsr.fit_each(broods, CURVES, seed=1, exclude_years=[1990], out=tmp_path / "batch")
    holders = [result, result.average, result.points, batch, batch.fit("river", "ricker")]
    for holder in [*holders, bsr.load(tmp_path / "all.nc"), bsr.load(tmp_path / "fit.nc")]:
        assert sorted(finding.name for finding in holder.check() if finding.name in SAID) == sorted(SAID)
    (unfinished,) = (finding for finding in result.check() if finding.name == "unfinished")
    assert (unfinished.severity, unfinished.stock, unfinished.years) == ("caution", "river", (2022,))
    for holder in (result, batch):
        text = text_of(holder.report(tmp_path / "page.html"))
        assert {name: text.count(words) for name, words in SAID.items()} == dict.fromkeys(SAID, 1)


def test_the_command_never_says_that_all_passed_below_a_caution(broods, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["mle", str(broods), "--curve", "beverton_holt", "--out", str(tmp_path), "--no-report"])
    out, err = capsys.readouterr()
    assert "All checks passed" not in out and (out + err).count(SAID["unfinished"]) == 1
    assert "--keep-unfinished" in err and "unfinished" in set(pd.read_csv(tmp_path / "findings.csv").finding)


def test_each_stock_gets_only_its_own_findings(streams, tmp_path):
    data = bsr.read_stocks(streams.assign(recruits=streams.recruits.where(streams.index > 0, 0)))
    data.to_parquet(tmp_path / "data.parquet")
    for frame in (data, pd.read_parquet(tmp_path / "data.parquet")):
        first, second = (bsr.fit_mle(frame, stock=name).check() for name in ("simulated_a", "simulated_b"))
        assert [sum(f.name == "unusable_years" for f in check) for check in (first, second)] == [1, 0]


def test_doubts_about_the_life_history_reach_the_reference_points(fits):
    table = pd.read_csv(bsr.example_file("groundfish_ages")).drop(columns="catch_weight")
    points = bsr.reference_points(fits["ricker"], bsr.read_ages(table))
    assert "borrowed_weight" in [f.name for f in points.check().cautions] and "no catch_weight" in repr(
        points
    )


def test_a_remedy_is_worded_for_python_and_for_the_command():
    finding = NO_EFFECT.finding(
        "Odd.", fix="Try <ar1=False>, <exclude_years=[1, 2]>, <errors='gamma'> or <lag=>."
    )
    assert str(finding) == "Odd. Try ar1=False, exclude_years=[1, 2], errors='gamma' or lag=."
    assert (
        finding.worded_fix(flags=True)
        == f"Try --no-ar1, --exclude-years {QUOTE}1,2{QUOTE}, --errors gamma or --lag."
    )


@pytest.mark.parametrize(
    ("marked", "in_python", "as_flags"),
    [
        ("<fbar=(3, 6)>", "fbar=(3, 6)", "--fbar 3-6"),
        ("<decimal=','>", "decimal=','", f"--decimal {QUOTE},{QUOTE}"),
        ("<project.years=>", "years=", "--horizon"),
        ("<where={'Run': 'early'}>", "where={'Run': 'early'}", "--where Run=early"),
        ("<stock_column=['a', 'b']>", "stock_column=['a', 'b']", "--stock-column a --stock-column b"),
        ("<b>cod</b> <5", "<b>cod</b> <5", "<b>cod</b> <5"),
    ],
)
def test_an_error_is_worded_in_the_same_way(marked, in_python, as_flags):
    error = pickle.loads(pickle.dumps(bsr.InputError(f"Give {marked}.")))
    assert (str(error), spelled(error.marked, flags=True)) == (f"Give {in_python}.", f"Give {as_flags}.")


def test_every_marked_option_is_a_flag_of_some_command():
    offered = {flag for flags in interface.flags().values() for flag in flags}
    source = "".join(path.read_text(encoding="utf-8") for path in Path(bsr.__file__).parent.rglob("*.py"))
    marked = set(re.findall(r"(?<!P)<[a-z_.]*[a-z0-9]=(?:True|False)?", source)) - {"<refit=True"}
    assert len(marked) > 50
    assert {spelled(f"{option}>", flags=True) for option in marked} - offered == set()


def test_the_command_names_flags_even_for_an_error_inside_another(tmp_path, capsys):
    (tmp_path / "river.csv").write_text("Year,Escapement,Harvest\n1990,10,5\n1991,20,4\n", encoding="utf-8")
    with pytest.raises(SystemExit):
        main(["read", str(tmp_path / "river.csv")])
    message = capsys.readouterr().err
    assert "--spawners-cv" in message and "--recruits" in message and "=" not in message


def test_alike_findings_are_said_once_with_each_curves_numbers():
    seen = {"a": "It is 0.31.", "b": "It is 0.5.", "c": "It is 0.31."}
    (group,) = alike(NO_EFFECT.finding("High.", text, "Refit.", curve=c) for c, text in seen.items())
    assert together(group) == "High. a, c: It is 0.31. b: It is 0.5. Refit."


@pytest.mark.parametrize("order", ["import bayes_sr; quiet()", "quiet(); import bayes_sr"])
def test_a_level_set_before_the_first_call_stands(order):
    code = "import logging; quiet = lambda: logging.getLogger('bayes_sr').setLevel('WARNING'); "
    code += f"{order}; bayes_sr.read_stocks(bayes_sr.example_file('groundfish'))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr == b""
