"""The pairs in a Stock Synthesis report, and what is said when a report is not as expected."""

import re
from collections import Counter

import numpy as np
import pytest

import bayes_sr as bsr
from bayes_sr.data.formats.synthesis.stock import synthesis_stock
from bayes_sr.errors import DataError
from tests.data.written_report import synthesis

REPORT, TRUTH = synthesis()
ROW = "2005 6005 6015 0.1 Main\n"


def named(text):
    return {finding.name: finding for finding in synthesis_stock(text).findings["stocks"]}


def test_the_pairs_are_those_of_the_main_era(write):
    with pytest.warns(bsr.BayesSRWarning, match="own curve.*steepness 0.7") as said:
        data = bsr.read_stocks(write(REPORT, "Report.sso"))
    assert len(said) == 1
    assert data["year"].tolist() == list(range(2002, 2012))
    assert data.loc[0, ["spawners", "recruits", "spawners_sd", "recruits_sd"]].tolist() == [
        6002,
        6006,
        102,
        102,
    ]


def test_its_curve_is_said_to_be_the_mean():
    assert named(REPORT)["mean_curve"].value == pytest.approx(np.exp(-0.18))


def test_recruits_without_deviations_are_not_data():
    assert "no_deviations" not in named(REPORT)
    assert named(REPORT.replace("0.1 Main", "0 Main"))["no_deviations"].severity == "caution"


@pytest.mark.parametrize(
    "saved",
    [
        REPORT.replace("\n", "\r\n").encode(),
        REPORT.replace("\n", "\r\r\n").encode(),
        REPORT.encode("utf-8-sig"),
        REPORT.encode("utf-16"),
        REPORT.replace("\n\nPARAM", "\n#C año\n\nPARAM").encode("cp1252"),
        REPORT.replace(" ", "\t").encode(),
        REPORT.replace("\n", " \n ").encode(),
        ("Base run\n\n" + REPORT).encode(),
        REPORT.replace(ROW, ROW + "\n# checked\n").encode(),
        REPORT.replace("\n\nKobe", "\n\nNEW_SECTION report:99\nYr a b\n1 2 3\n\nKobe").encode(),
        REPORT.replace("Asel2 1", "New_factor 1 1998 ?\nAsel2 1").encode(),
        REPORT.replace("\nSSB_2001", "\nNew_row\nForecast -nan(ind) -1.#IND\nSSB_2001").encode(),
    ],
    ids=lambda saved: f"{len(saved)} bytes",
)
def test_a_report_reads_the_same_however_it_is_laid_out(write, saved):
    plain = write(REPORT, "plain.sso")
    path = write(saved, "Report.sso")
    columns = ["year", "spawners", "recruits", "spawners_sd"]
    assert bsr.read_stocks(path)[columns].equals(bsr.read_stocks(plain)[columns])
    assert bsr.read_ages(path).to_frame().equals(bsr.read_ages(plain).to_frame())


@pytest.mark.parametrize(
    "row", ["2005 6005 6015 0.1 New_era\n", "2005 -nan(ind) 6015 0.1 Main\n", "2005 6005\n"]
)
def test_a_row_that_is_not_understood_is_named_and_the_rest_are_kept(row):
    text = REPORT.replace(ROW, row)
    finding = named(text)["unread_rows"]
    assert finding.years == (2005,)
    assert f"line {REPORT[: REPORT.index(ROW)].count(chr(10)) + 1}" in finding.seen
    assert synthesis_stock(text).stocks["recruits (thousands)"].count() == 9


def test_a_forecast_that_failed_does_not_matter():
    assert "unread_rows" not in named(REPORT.replace("2014 6014 6042", "2014 nan nan"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REPORT[: REPORT.index(ROW)], "cut off in its SPAWN_RECRUIT"),
        (REPORT.replace("SPAWN_RECRUIT", "OTHER"), "no SPAWN_RECRUIT section"),
        (REPORT.replace("pred_recr", "recr"), r"line \d+.*no column 'pred_recr'"),
        (REPORT.replace(ROW, ROW + ROW), r"line \d+.*repeated"),
        (REPORT.replace(" Main", " Fixed"), "nothing to fit"),
    ],
    ids=["cut", "no section", "no column", "repeated", "no main era"],
)
def test_a_refusal_names_the_place_and_the_cause(write, text, message):
    with pytest.raises(DataError, match=f"Report.sso.*{message}") as error:
        bsr.read_stocks(write(text, "Report.sso"))
    assert "damaged" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (synthesis(seasons=2)[0], "2 seasons"),
        (re.sub(".* (VIRG|FORE) .*\n", "", REPORT), "NUMBERS_AT_AGE.*detailed output"),
        (re.sub("Asel2 2.*\n", "", REPORT), "no Asel2 or bodywt rows for fleet 2"),
        (re.sub(r"(Asel2 2 1998 1 1 1 x) \S+", r"\1 nan", REPORT), r"line \d+: in its AGE_SELEX.*'nan'"),
    ],
    ids=["seasons", "reduced output", "no selectivity", "not a number"],
)
def test_the_pairs_stand_without_a_life_history(write, text, message):
    path = write(text, "Report.sso")
    assert len(bsr.read_stocks(path)) == 10
    assert synthesis_stock(text).own_points.values["steepness"] == 0.7
    with pytest.raises(DataError, match=message):
        bsr.read_ages(path)


def test_a_model_with_seasons_gives_its_own_mean_f():
    text, _ = synthesis(seasons=2, f_basis="_abs_F;_with_F=Z-M;_for_ages_unweighted_3_6")
    stated = float(re.search(r"F_2012 (\S+)", text)[1])
    yearly = synthesis_stock(text).stocks.set_index("brood year")
    assert yearly.loc[2012, ["Fbar 3-6", "Fbar_cv"]].tolist() == pytest.approx([stated, 1 / 8], 1e-4)
    assert np.isnan(yearly.loc[2013, "Fbar 3-6"])


def test_any_altered_line_gives_a_reading_or_a_clear_refusal():
    rng = np.random.default_rng(1)
    lines = synthesis(mix_shown_in="profile", bycatch=True)[0].split("\n")
    outcomes = Counter()
    for _ in range(80):
        at = rng.integers(len(lines))
        cells = lines[at].split() or [""]
        cells[rng.integers(len(cells))] = rng.choice(["", "0", "-1", "1e308", "nan", "x", "\n", "٣"])
        try:
            stock = synthesis_stock("\n".join([*lines[:at], " ".join(cells), *lines[at + 1 :]]))
        except DataError:
            outcomes["refused"] += 1
            continue
        if isinstance(stock.ages, str):
            assert "no_ages" in [finding.name for finding in stock.findings["stocks"]]
            outcomes["pairs alone"] += 1
        else:
            assert np.isfinite(stock.ages.to_numpy(float)).all()
            outcomes["whole"] += 1
    # One cell seldom matters, and one that spoils the life history must leave the pairs.
    assert outcomes["whole"] > 40 and outcomes["pairs alone"] > outcomes["refused"], outcomes


@pytest.mark.parametrize(
    ("name", "n_pairs", "first"),
    [
        ("files/Report_3.30.sso", 12, [2011, 26071.4, 6639.55]),
        ("files/Report_3.24.sso", 31, [1971, 49926.1, 6394.85]),
        ("assessments/hake_2018.sso.gz", 47, [1970]),
        ("assessments/vendace.sso.gz", 29, [1991]),
        ("assessments/platoons.sso.gz", 31, []),
    ],
)
def test_the_pairs_of_real_reports(reference, name, n_pairs, first):
    data = bsr.read_stocks(reference(name))
    assert len(data) == n_pairs
    assert data.iloc[0, 1 : 1 + len(first)].tolist() == first
