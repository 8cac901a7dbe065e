"""However long and strange a header or a cell is, reading ends soon and in little memory.

The caps are many times what reading needs, and far below what work that grows with the square would need.
"""

import faulthandler
import sys
import tracemalloc
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_sr as bsr

PIECES = [
    " ",
    "(",
    ")",
    "[",
    "_",
    ".",
    ",",
    "-",
    "0",
    "1",
    "000",
    "age",
    "a",
    "é",
    "%",
    "x",
    ":",
    "total",
    "'",
]
LONG = st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map(
    lambda bits: ("".join(bits) * 40_000)[:40_000]
)
TABLES = {
    bsr.read_stocks: {
        "stock": "a",
        "year": range(1990, 1996),
        "ssb": range(1, 7),
        "rec": 5,
        "F": 0.2,
        "use": "y",
    },
    bsr.read_runs: {"year": range(1990, 1996), "esc": 5, "esc_cv": 0.1, "catch": 0, "age4": 3, "age5": 4},
    bsr.read_ages: {"age": range(1, 7), "m": 0.2, "mat": 1, "weight": 2, "sel": 1, "note": "a"},
}


@pytest.mark.parametrize("read", TABLES, ids=lambda read: read.__name__)
@settings(max_examples=40)
@given(text=LONG, column=st.integers(0, 5), place=st.sampled_from(["header", "before header", "cell"]))
def test_long_headers_and_cells(tmp_path_factory, read, text, column, place):
    table = pd.DataFrame(TABLES[read]).astype(object)
    name = table.columns[column]
    if place == "cell":
        table.loc[2, name] = f"1{text}!"
    else:
        table = table.rename(columns={name: name + text if place == "header" else text + name})
    path = tmp_path_factory.getbasetemp() / "long.csv"
    table.to_csv(path, index=False)
    faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
    tracemalloc.start()
    try:
        with suppress(bsr.InputError):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
        faulthandler.cancel_dump_traceback_later()
