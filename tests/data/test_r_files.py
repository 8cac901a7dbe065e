"""R's two ways to save an object: serialised, and as the text of `dput`."""

import struct

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bayes_sr as bsr
from bayes_sr.data.formats.opening import read_table
from bayes_sr.data.formats.r import r_data
from bayes_sr.data.formats.r.dput import dput_objects
from bayes_sr.errors import DataError
from tests.data.written import HEAD, rds, serialised, workspace
from tests.data.written_fits import asap, bam, population, rdat, sam

P = population()
TEXTS = [rdat(asap(P)), rdat(bam(P))]
FIXTURES = [HealthCheck.function_scoped_fixture]


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def chars(text):
    return ints(9, len(text)) + text.encode()


def symbol(name):
    return ints(1) + chars(name)


NULL = ints(254)
# A call within byte code: its kind, its tag, and then its two halves, each after its own kind.
CALL = ints(6) + NULL + ints(0) + symbol("exp") + ints(2) + NULL + ints(0) + symbol("x") + ints(0) + NULL
CONSTANTS = [
    ints(244, 0) + CALL,
    ints(243, 0),
    ints(239) + NULL + NULL + ints(0) + NULL + ints(0) + NULL,
    ints(21) + serialised(np.array([12, 1])) + ints(1) + ints(240) + NULL + CALL[4:],
    ints(14) + serialised(np.ones(2)),
]
BYTE_CODE = ints(21, 1) + serialised(np.array([12, 1])) + ints(len(CONSTANTS)) + b"".join(CONSTANTS)
NOT_DATA = {
    "function": (ints(0x403, 253) + NULL + BYTE_CODE, 4),
    "environment": (ints(4, 0, 253) + ints(0x402) + symbol("self") + ints(0x2FF) + NULL * 3, 2),
    "pointer": (ints(22) + NULL + symbol("ADFun"), 2),
    "weak reference": (ints(23), 1),
    "namespace": (ints(249, 0, 2) + chars("TMB") + chars("1.9"), 1),
    "built in": (ints(8, 3) + b"sum", 0),
    "raw": (ints(24, 3) + b"abc", 0),
    "complex": (ints(15, 1) + bytes(16), 0),
    "deep call": (ints(6) * 5000 + NULL * 5001, 0),
}
"""Each one's bytes, and how many things in it can be cited later."""


@pytest.mark.parametrize("kind", NOT_DATA)
def test_what_is_not_data_is_passed_over_and_later_names_are_still_right(kind):
    content, cited = NOT_DATA[kind]
    data = b"RDX2\n" + HEAD + ints(0x402) + symbol("obj") + content
    data += ints(0x402) + symbol("ssb") + ints(0x20E, 1) + struct.pack(">d", 7)
    data += ints(0x402, (cited + 2) << 8 | 255) + serialised("t") + NULL + NULL
    found = r_data.r_objects(data, "a.RData")
    assert found["obj"].content is None
    assert (found["ssb"].content.tolist(), found["ssb"].words("ssb")) == ([7], ["t"])


@pytest.mark.parametrize("form", ["xdr", "ascii"])
def test_files_of_another_writer(tmp_path, form):
    frame = pd.DataFrame({"year": [1990, 1991], "s": [1.5, np.nan]})
    frame["river"] = pd.Series(['Öre "a"', "b\\n"], dtype=object)
    rdata.write_rda(tmp_path / "a.rda", {"a": frame}, file_format=form)
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.rda"), frame, check_dtype=False)


def test_an_unknown_kind_of_object_is_not_called_damage(write):
    with pytest.raises(DataError, match=r"byte \d+ .*type 99") as error:
        bsr.read_stocks(write(rds([ints(99)]), "a.rds"))
    assert "damaged" not in str(error.value)


@seed(1)
@settings(max_examples=80, suppress_health_check=FIXTURES)
@given(st.integers(0, 700), st.binary(min_size=1, max_size=4), st.booleans())
def test_altered_code_is_passed_over_or_refused_clearly(write, at, junk, cut):
    whole = workspace(code=[NOT_DATA[kind][0] for kind in ("function", "environment")], fit=sam(P))
    try:
        bsr.read_stocks(
            write(whole[:at] if cut else whole[:at] + junk + whole[at + len(junk) :], "cod.RData")
        )
    except DataError as error:
        assert "cod.RData" in str(error)
    else:
        assert not cut


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c(1, -2.5e-001, .5, 3L, NA, +4,\n5.)", [1, -0.25, 0.5, 3, np.nan, 4, 5]),
        ("c(1:3, 2:-1)", [1, 2, 3, 2, 1, 0, -1]),
        ("c(TRUE, F, NA_real_, NaN, -Inf, 0x1.8p+1)", [1, 0, np.nan, np.nan, -np.inf, 3]),
        ("c(1.#QNAN0e+000, -1.#IND00e+000, -nan(ind), inf, 2)", [np.nan] * 4 + [2]),
        ("c(a = 1, # b = 2,\n `c d` = 3)", [1, 3]),
        ('c(\'a#\', "b\\"),", NA, 1)', ["a#", 'b"),', None, "1"]),
        ("structure(1:2, dim = 2:1)", [1, 2]),
        ("numeric(0)", []),
    ],
)
def test_vectors_as_r_and_admb_write_them(text, expected):
    assert_array_equal(dput_objects(f"list(x = {text})", "a")[""].member("x").content, expected)


@pytest.mark.parametrize(
    "code", ["function (x, y) \n{\n x[1] <- ')'\n}", "<environment>", 'file.remove("a")', "c(1, pi)"]
)
def test_code_is_passed_over(code):
    found = dput_objects(f"fit <-\nlist(f = {code}, x = 2)", "a")["fit"]
    assert (found.member("f").content, found.member("x").content) == (None, [2])


def test_a_data_frame_as_text_is_a_table(write):
    text = """structure(list(year = 1990:1991, spawners = c(1, 2), recruits = c(3L, 4L)),
        class = "data.frame", row.names = c(NA, -2L))"""
    assert bsr.read_stocks(write(text, "a.R")).to_numpy().tolist() == [["a", 1990, 1, 3], ["a", 1991, 2, 4]]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("list(a = 1,\nb = c(1 2))", "line 2: .*'2' where ','"),
        ("list(a = 1,\n\nb = c(1, ", "line 3: .*cut off"),
        ('list(a = "b)', "line 1: a quotation mark"),
        ("list(a = 1)\nlist(b = 2)", "line 2: .*end of the file"),
        ("Run 3\nstructure(list(a = 1))", "does not start"),
        ("list(" * 10_000, "nested"),
        ("list(1:1e12)", "too large"),
        ("list(1:Inf)", "no end"),
        ("list(" + "'a'," * 2000 + "1)", "too large"),
    ],
    ids=range(9),
)
def test_faults_in_text_are_placed(write, monkeypatch, text, named):
    monkeypatch.setattr(r_data, "MAX_OBJECTS", 1000)
    with pytest.raises(DataError, match=named):
        bsr.read_stocks(write(text, "a.rdat"))


@seed(1)
@settings(max_examples=60, suppress_health_check=FIXTURES)
@given(st.sampled_from(TEXTS), st.floats(0, 1))
def test_cut_text_is_refused(write, whole, share):
    with pytest.raises(DataError, match=r"cod\.rdat"):
        bsr.read_stocks(write(whole[: int(share * (len(whole) - 2))], "cod.rdat"))


@seed(1)
@settings(max_examples=100, suppress_health_check=FIXTURES)
@given(
    st.sampled_from(TEXTS), st.floats(0, 1), st.text("(),=:\"'#\\-.e09 \nLx", max_size=3), st.integers(0, 20)
)
def test_altered_text_is_read_or_refused_clearly(write, whole, share, junk, removed):
    at = int(share * len(whole))
    path = write(whole[:at] + junk + whole[at + removed :], "cod.rdat")
    for read in (bsr.read_stocks, bsr.read_ages):
        try:
            read(path)
        except DataError as error:
            assert "cod.rdat" in str(error)


TOKENS = [
    "c(",
    "list(",
    "structure(",
    "numeric(",
    ")",
    ",",
    "=",
    ":",
    "1",
    "-2e9",
    "'a'",
    "a",
    "NULL",
    "<",
    "{",
]


@seed(1)
@settings(max_examples=300)
@given(st.lists(st.sampled_from(TOKENS), max_size=12))
def test_any_run_of_tokens_is_parsed_or_refused(tokens):
    try:
        dput_objects(f"list({' '.join(tokens)})", "a.rdat")
    except DataError as error:
        assert "a.rdat" in str(error)
