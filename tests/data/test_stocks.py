import io
import warnings

import numpy as np
import pandas as pd
import pytest

from bayes_sr.data.output import write_csv
from bayes_sr.data.stocks.read_stocks import read_stocks
from bayes_sr.data.stocks.tidy import tidy
from bayes_sr.errors import BayesSRWarning, DataError, InputError

ASSESSED = "Year,SSB,{},F\n1990,10,100,0.1\n1991,11,101,0.2\n1992,12,102,0.3\n"


def rows(frame):
    return frame.iloc[:, :4].to_numpy().tolist()


def frame_of(text):
    return pd.read_csv(io.StringIO(text))


def test_the_lag_pairs_by_year_within_each_stock(write, capsys):
    text = "stock,year,ssb,rec,f\nb,1995,5,50,.5\na,1994,4,40,.4\na,1990,9,90,.9\na,1991,1,10,.1\n"
    with pytest.warns(BayesSRWarning, match="a 1991"):
        frame = read_stocks(write(text + "a,1993,3,30,.3\nb,1996,6,60,.6\n"), lag=1)
    assert frame.to_numpy().tolist() == [
        ["a", 1990, 9, 10, 0.9],
        ["a", 1993, 3, 40, 0.3],
        ["b", 1995, 5, 60, 0.5],
    ]
    assert capsys.readouterr().err == frame.attrs["reading"] + "\n"
    assert all(words in frame.attrs["reading"] for words in ("'ssb'", "'rec'", "lag 1", "3 pairs"))


@pytest.mark.parametrize(
    "header",
    ["Recruits age 2", "Rec (age 2)", "R_age2", "Age-2 recruits", "Recruitment at age 2 ('000)", "RecAge2"],
)
def test_the_header_gives_the_lag_unless_one_is_given(write, header):
    path = write(ASSESSED.format(header))
    assert rows(read_stocks(path)) == [["cod", 1990, 10, 102]]
    assert read_stocks(path, lag=0).recruits.tolist() == [100, 101, 102]


def test_the_age_may_be_in_a_second_header_row(write):
    assert read_stocks(write(ASSESSED.format("Rec").replace("F\n", "F\n,t,Age 2,\n"))).recruits.tolist() == [
        102
    ]


def test_brood_years_are_not_lagged_by_a_stated_age(write):
    assert len(read_stocks(write(ASSESSED.format("Recruits age 2").replace("Year", "Brood year")))) == 3
    assert len(read_stocks(write(ASSESSED.format("Recruits age 2 (by year class)")))) == 3


def test_assessment_output_without_an_age_gets_a_caution(write):
    with pytest.warns(BayesSRWarning, match="assessment output.*lag="):
        read_stocks(write(ASSESSED.format("Rec")))
    with warnings.catch_warnings(action="error"):
        read_stocks(write(ASSESSED.format("Rec")), lag=0)
        assert read_stocks(write("stockid,year,SSB,R\nCOD,1990,1,2\n")).stock[0] == "COD"


@pytest.mark.parametrize("lag", [-1, 1.5, "1", True, float("nan")])
def test_bad_lags(write, lag):
    with pytest.raises(InputError, match="whole number"):
        read_stocks(write(ASSESSED.format("Rec")), lag=lag)


def test_columns_by_hand(write):
    path = write("unit,t,SSB,Escapement,Rec,stock\nx,1990,1,2,3,y\n")
    with pytest.raises(DataError, match=r"'SSB', 'Escapement'.*spawners="):
        read_stocks(path)
    with pytest.raises(DataError, match=r"'t'.*year="):
        read_stocks(path, spawners="ssb")
    frame = read_stocks(path, spawners="escapement", year="t", stock_column="unit")
    assert rows(frame) == [["x", 1990, 2, 3]]
    assert list(frame.columns[4:]) == ["SSB", "stock_original"]


@pytest.mark.parametrize("other", ["Rec (low)", "Rec_hi", "R/S", "ln(R)", "SSB/SSBmsy", "R0", "Return year"])
def test_derived_columns_are_not_mistaken(write, other):
    assert rows(read_stocks(write(f"year,{other},ssb,rec\n1990,9,1,2\n"))) == [["cod", 1990, 1, 2]]


def test_stock_names(write):
    path = write("stock,year,spawners,recruits\n1.10,1990,1,2\n,1991,3,4\n1.1,1990,5,6\n,1991,7,8\n")
    assert read_stocks(path, "1.10").spawners.tolist() == [1, 3]
    with pytest.raises(DataError, match=r"Unknown stock 'x'.*1\.1, 1\.10"):
        read_stocks(path, ["1.1", "x"])
    path = write("stock,year,spawners,recruits\nCôte a,1990,1,2\nCo\u0302te\u00a0a ,1991,3,4\n")
    assert set(read_stocks(path).stock) == {"Côte a"}


@pytest.mark.parametrize("read", [read_stocks, tidy])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1991,-1,2", "negative"),
        ("1991,1,inf", "infinite"),
        ("1990,1,2", "repeated"),
        ("1990.5,1,2", "not a year"),
    ],
)
def test_bad_rows_stop_or_skip_their_stock(write, read, row, cause):
    text = f"stock,year,spawners,recruits\na,1990,1,2\nb,1990,1,2\nb,{row}\n"
    for source, place in ((write(text), "cod.csv, line 4"), (frame_of(text), "row 2")):
        with pytest.raises(DataError, match=f"{place}.*{cause}"):
            read(source)
        assert rows(read(source, "a")) == [["a", 1990, 1, 2]]
        frame = read(source, skip_bad=True)
        assert rows(frame) == [["a", 1990, 1, 2]]
        assert cause in frame.attrs["skipped"]["b"]


@pytest.mark.parametrize("read", [read_stocks, tidy])
def test_zero_and_missing_are_left_out_by_name(read):
    source = frame_of("year,spawners,recruits\n1992,1,\n1991,1,2\n1990,0,2\n")
    before = source.copy()
    with pytest.warns(BayesSRWarning, match="1990, 1992"):
        assert rows(read(source)) == [["stock", 1991, 1, 2]]
    pd.testing.assert_frame_equal(source, before)
    assert source.attrs == {}


def test_tidy_is_silent_and_never_lags_again(write, capsys):
    frame = read_stocks(write("year,ssb,rec,RecruitmentAge\n1990,1,2,1\n1991,3,4,1\n1992,5,6,1\n"))
    capsys.readouterr()
    again = tidy(frame)
    pd.testing.assert_frame_equal(again, frame)
    assert again.attrs == frame.attrs
    assert capsys.readouterr().err == ""
    assert rows(tidy(frame.astype(str))) == rows(frame)


def test_tidy_finds_years_and_stocks_under_other_names(capsys):
    frame = pd.DataFrame({"spawners": [1, 2], "recruits": [3, 4]})
    assert tidy(frame).year.tolist() == [1, 2]
    assert "numbered" in capsys.readouterr().err
    assert tidy(frame.assign(year=[1990, 1995]).set_index("year")).year.tolist() == [1990, 1995]
    assert tidy(frame.assign(year=[1990, 1995], Stock=["a", "b"])).stock.tolist() == ["a", "b"]


ICES = """AssessmentYear,FishStock,Purpose,Year,Report,Recruitment,StockSize,RecruitmentAge,Published,Note
2022,a,Advice,1990,x,10,1,1,True,
2022,a,Advice,1991,x,20,2,1,True,
2022,a,Replaced,1990,x,70,7,1,True,
2021,a,Advice,1989,x,70,7,1,True,
2022,late,Advice,1990,x,30,3,0,True,one, two
2022,early,Advice,1990,x, y,40,4,0,True,
2022,none,Advice,1990,x,,5,,True,
2022,ageless,Advice,1990,x,60,6,,True,
2022,trial,Benchmark,1990,x,60,6,0,True,
"""


def test_ices_export(write):
    with pytest.warns(BayesSRWarning) as cautions:
        frame = read_stocks(write(ICES))
    assert rows(frame) == [["a", 1990, 1, 20], ["late", 1990, 3, 30]]
    assert set(frame.attrs["skipped"]) == {"early", "none", "ageless", "trial"}
    assert all(name in " ".join(str(c.message) for c in cautions) for name in ("late", "early", "none"))
    with pytest.raises(DataError, match="no recruits"):
        read_stocks(write(ICES), "none")


BROODS = (
    "Brood year,Escapement,1.1,1.2,1.3\n2000,9,1,2,3\n2001,9,1,,3\n2002,9,1,2,3\n2003,9,1,2,\n2004,9,1,,\n"
)


def test_brood_table(write):
    with pytest.warns(BayesSRWarning) as cautions:
        assert read_stocks(write(BROODS)).recruits.tolist() == [6, 6]
    assert "2003, 2004" in str(cautions[0].message)
    assert "2001" in str(cautions[1].message)
    frame = read_stocks(write(BROODS), keep_unfinished=True)
    assert frame.recruits.tolist() == [6, 6, 3, 1]
    assert frame.unfinished.tolist() == [False, False, True, True]


def test_zeros_standing_for_fish_still_to_return(write):
    text = "BY,S,Age 3,Age 4,Age 5\n2000,9,1,2,3\n2001,9,1,2,3\n2002,9,1,2,0\n2003,9,1,0,0\n"
    assert read_stocks(write(text)).year.tolist() == [2000, 2001]


def test_a_total_is_not_added_to_its_parts(write):
    text = "BY,S,1.2,1.3,Total\n2000,9,1,2,40\n2001,9,1,2,3\n2002,9,1,,50\n"
    assert read_stocks(write(text)).recruits.tolist() == [40, 3, 50]
    assert read_stocks(write(text.replace(",50", ",1"))).recruits.tolist() == [40, 3]


def test_two_recruit_series_are_not_added(write):
    with pytest.raises(DataError, match="recruits="):
        read_stocks(write("Year,SSB,Recruits age 1,Recruits age 2\n1990,1,2,3\n"))


@pytest.mark.parametrize("text", [ICES, BROODS, ASSESSED.format("Recruits age 1")], ids=range(3))
def test_reading_our_own_output_changes_nothing(write, tmp_path, text):
    frame = read_stocks(write(text))
    write_csv(frame, tmp_path / "again.csv")
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(read_stocks(tmp_path / "again.csv"), frame, check_exact=True)
        pd.testing.assert_frame_equal(read_stocks(frame), frame, check_exact=True)


@pytest.mark.parametrize("name", ["coho", "myers", "ram_v441", "salmon_pink_chum", "ices", "ple4brp"])
def test_reference_series(reference, name):
    path = reference(f"{name}_sr.csv")
    expected = pd.read_csv(path).query("recruits > 0").sort_values(["stock", "year"], ignore_index=True)
    pd.testing.assert_frame_equal(read_stocks(path), expected.astype({"spawners": float, "recruits": float}))


def test_reference_ices_export(reference):
    frame = read_stocks(reference("files/StockAssessmentGraphs_2022_excerpt.csv"))
    cod, saithe = (frame[frame.stock == name] for name in ("cod.27.47d20", "pok.27.3a46"))
    assert (len(cod), *rows(cod)[0][1:]) == (60, 1963, 129_744, 735_304)
    assert (len(saithe), *rows(saithe)[0][1:]) == (53, 1967, 152_326, 295_841)
    assert list(frame.attrs["skipped"]) == ["nep.fu.2021"]


def test_reference_taf_summaries(reference):
    report = read_stocks(reference("files/taf_cod/report_summary.csv"))
    output = read_stocks(reference("files/taf_cod/output_summary.csv"), lag=1)
    assert (len(report), len(output)) == (52, 53)
    np.testing.assert_allclose(report.iloc[:, 1:4], output.iloc[:52, 1:4], atol=0.5)


def test_reference_brood_tables(reference):
    kenai = read_stocks(reference("files/Kenai_Brood_Table_2025.csv"))
    assert rows(kenai)[0][1:] == [1968, 115_545, 960_169]
    assert kenai.year.tolist() == list(range(1968, 2017))
    path = reference("files/malick_chum_data.csv")
    expected = pd.read_csv(path).query("spawners > 0 and recruits > 0").sort_values(["stock", "brood.yr"])
    lacking_an_age = (expected["stock"] == "Grays Harbour") & expected["brood.yr"].between(1974, 1976)
    expected = expected[(expected["use"] == 1) & ~lacking_an_age]
    np.testing.assert_allclose(read_stocks(path).recruits, expected.recruits)
