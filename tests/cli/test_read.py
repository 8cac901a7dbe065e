import subprocess
import sys

import pytest

from bayes_sr.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cod.csv").write_text("Year;SSB;Rec\n1990;1,5;10\n1991;0;20\n1992;3;30\n")
    (tmp_path / "ages.csv").write_text("year,age,m,mat,weight,f\n2000,1,.2,0,1,.1\n2000,2,.2,1,2,.4\n")

    def command(*args):
        with pytest.raises(SystemExit) as stop:
            main(["read", *args])
        return stop.value.code, *capsys.readouterr()

    return command


def test_the_table_goes_to_stdout_and_the_rest_to_stderr(run):
    status, out, err = run("cod.csv", "--lag", "1", "--stock", "=[bold]x")
    assert (status, out) == (0, "stock,year,spawners,recruits\n'=[bold]x,1990,1.5,20.0\n")
    caution, reading = err.splitlines()
    assert caution.startswith("Caution: ") and "=[bold]x 1991" in caution
    assert "lag 1" in reading


def test_an_age_schedule(run):
    status, out, _ = run("--ages", "ages.csv", "--years", "2000", "--fbar", "2-2", "--no-plus-group")
    first = dict(zip(*(line.split(",") for line in out.splitlines()[:2]), strict=True))
    assert (status, first["selectivity"], first["fbar_min"]) == (0, "0.25", "2")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["absent.csv"], "no such file"),
        (["."], "folder"),
        (["cod.csv", "--spawners", "[/red]"], "[/red]"),
        (["cod.csv", "--lag", "-1"], "whole number"),
        (["cod.csv", "--fbar", "1-2"], "only to --ages"),
        (["--ages", "ages.csv", "--fbar", "[/x]"], "[/x]"),
        ([], "FILE"),
    ],
)
def test_bad_input_gives_one_message(run, args, cause):
    status, out, err = run(*args)
    assert (status, out, err.count("Error: ")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("args", "heavy"),
    [(["--help"], ["numpy", "pandas", "pymc"]), (["read", "cod.csv"], ["pymc", "pytensor"])],
)
def test_heavy_libraries_are_not_imported(run, args, heavy):
    code = f"""
import sys
from bayes_sr.cli import main
try:
    main({args})
except SystemExit as stop:
    assert stop.code == 0 and not set({heavy}) & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
