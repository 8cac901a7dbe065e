import csv
import errno
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_sr.data.output import atomic, csv_text, safe_name, write_csv
from bayes_sr.data.stocks.read_stocks import read_stocks

NAMES = ["=SUM(A1)", "+1", "-x", "@a", "'=b", "'c", "../x", 'a "b", c', "#1", "NA", "Total", "Note 1"]


def test_formulas_stay_text_and_read_back(tmp_path):
    frame = pd.DataFrame({"stock": sorted(NAMES), "year": 1990, "spawners": 0.1 + 0.2, "recruits": 1e-300})
    frame["=cmd"] = -1.5
    cells = list(csv.reader(io.StringIO(csv_text(frame))))
    assert not any(cell[0] in "=+-@" for cell in cells[0] + [row[0] for row in cells])
    assert cells[1][-1] == "-1.5"
    write_csv(frame, tmp_path / "out.csv")
    pd.testing.assert_frame_equal(read_stocks(tmp_path / "out.csv"), frame, check_exact=True)


@given(st.sets(st.text(max_size=90) | st.sampled_from([*NAMES, "cod", "Cod", "con", "nul.x", "..", "a."])))
def test_safe_names_are_portable_and_distinct(texts):
    texts |= {safe_name(text) for text in texts}
    names = {safe_name(text).lower() for text in texts}
    assert len(names) == len(texts)
    assert all(re.fullmatch(r"[a-z0-9]([\w.-]{0,60}[a-z0-9])?", name, re.ASCII) for name in names)
    assert not {name.split(".")[0] for name in names} & {"con", "nul"}


@pytest.mark.parametrize("name", ["ple4brp", "hockey_stick", "cod.27.47d20"])
def test_plain_names_are_unchanged(name):
    assert safe_name(name) == name


def test_atomic(tmp_path):
    target, usual = tmp_path / "a.txt", tmp_path / "b.txt"
    usual.write_text("")
    with atomic(target) as temporary:
        temporary.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(target) as temporary:
        temporary.write_text("new")
        raise KeyboardInterrupt
    assert target.read_text("utf-8") == "old"
    assert target.stat().st_mode == usual.stat().st_mode
    assert sorted(tmp_path.iterdir()) == [target, usual]


def test_a_failed_write_names_its_file(tmp_path):
    with pytest.raises(OSError) as failed, atomic(tmp_path / "summary.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert failed.value.filename == str(tmp_path / "summary.csv") and not list(tmp_path.iterdir())
