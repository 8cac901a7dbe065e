"""What users of Windows meet: Excel's locks, its reading of CSV, and consoles with a code page."""

import codecs
import io
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.computer.portable import command_line, own_words_in_ascii

AGES = bsr.example_file("groundfish_ages")


def advice(data, folder):
    words = ["advice", data, "--ages", AGES, "--curve", "ricker", "--replicates", 20, "--no-recent"]
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, words), "--seed", "1", "--out", str(folder)])
    return stopped.value.code


@pytest.fixture
def held_open(monkeypatch):
    """On Windows an open file cannot be replaced. Elsewhere that is imitated."""
    files = []
    replace = Path.replace

    def unless_open(source, target):
        if any(os.path.realpath(file.name) == str(target) for file in files):
            raise PermissionError(13, "Access is denied", str(source))
        return replace(source, target)

    if os.name != "nt":
        monkeypatch.setattr(Path, "replace", unless_open)
    yield lambda path: files.append(path.open("rb"))
    for file in files:
        file.close()


def test_a_file_that_is_open_loses_no_result_and_our_csv_is_ascii(tmp_path, held_open, capsys):
    (tmp_path / "summary.csv").write_bytes(b"")
    held_open(tmp_path / "summary.csv")
    assert advice(bsr.example_file("groundfish_summary"), tmp_path) == 2
    error = capsys.readouterr().err.split("Error: ")[1]
    assert "summary.csv could not be replaced" in error and "close it" in error and ".tmp" not in error
    assert "f_msy" in set(pd.read_csv(tmp_path / "summary-new.csv").quantity) and "summary-new.csv" in error
    assert (tmp_path / "report.html").exists() and (tmp_path / "catch_options.csv").exists()
    tables = list(tmp_path.rglob("*.csv"))
    assert len(tables) > 10 and [path.name for path in tables if not path.read_bytes().isascii()] == []


def test_a_saved_fit_that_is_open_is_kept_beside_it(tmp_path, held_open, fits):
    (tmp_path / "fit.nc").touch()
    held_open(tmp_path / "fit.nc")
    with pytest.raises(PermissionError, match=r"The new ones are in fit-new\.nc"):
        fits["ricker"].save(tmp_path / "fit.nc")
    assert bsr.load(tmp_path / "fit-new.nc").curve == "ricker"


def test_the_users_own_letters_get_a_byte_order_mark(tmp_path, groundfish):
    groundfish.assign(stock="Þorskur 5–6").to_csv(tmp_path / "cod.csv", index=False)
    assert advice(tmp_path / "cod.csv", tmp_path / "out") == 0
    assert (tmp_path / "out/summary.csv").read_bytes().startswith(codecs.BOM_UTF8)
    rows = pd.read_csv(tmp_path / "out/summary.csv")
    assert set(rows.stock) == {"Þorskur 5–6"} and "B_lim x exp(1.645 x 0.2)" in set(rows.rule)


def test_only_our_own_words_are_changed():
    text = "a–b.csv: 'SSB ×1000' of Cod 5–6 in 1990–1995 is 2 × ∞."
    assert (
        own_words_in_ascii(text, ["Cod 5–6"]) == "a–b.csv: 'SSB ×1000' of Cod 5–6 in 1990 to 1995 is 2 x inf."
    )


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_results_print_on_any_code_page(groundfish, ages, encoding):
    result = bsr.assess(groundfish.assign(stock="鱈"), ages, ["hockey_stick"], recent=False, seed=1)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(result, result.average, result.points, result.check(), flush=True)
    assert b"F_MSY" in stream.buffer.getvalue()


def test_commands_are_quoted_for_the_shell():
    words = ["bayes-sr", r"C:\My data\cod.csv", "--prior", "k=1,2", "--out", "D:\\new folder\\", r"a\b.csv"]
    quoted = r'bayes-sr "C:\My data\cod.csv" --prior "k=1,2" --out "D:\new folder\\" a\b.csv'
    assert command_line(*words, windows=True) == quoted
    words = [*words, 'a "b" c', "it's", ""]
    line = command_line(sys.executable, "-c", "import sys; print(sys.argv[1:])", *words)
    assert subprocess.check_output(line, shell=os.name != "nt", text=True).strip() == str(words)
