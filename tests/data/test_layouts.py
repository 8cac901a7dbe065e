"""Tables that say a thing twice, mark their own rows, or are laid out in other ways."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_sr import BayesSRWarning, per_recruit, read_ages, read_runs, read_stocks
from bayes_sr.errors import DataError
from tests.independent import age_table

YEARS = np.arange(1980, 1992)
SPAWNERS = np.array([510, 730, 420, 980, 660, 350, 870, 590, 770, 460, 640, 810])
AGES = {"1.2": SPAWNERS[::-1], "1.3": 2 * np.roll(SPAWNERS, 3), "2.4": np.full(12, 4)}
TOTAL = sum(AGES.values())
BROODS = pd.DataFrame({"Brood year": YEARS, "Escapement": SPAWNERS, **AGES}, dtype=float)
PAIRS = np.c_[YEARS, SPAWNERS, TOTAL]


def pairs(source, **options):
    return read_stocks(source, **options)[["year", "spawners", "recruits"]].to_numpy()


def test_a_clean_table_raises_nothing():
    with warnings.catch_warnings(action="error"):
        assert_allclose(
            pairs(BROODS.assign(Return=TOTAL, Yield=abs(TOTAL - SPAWNERS), Catch=SPAWNERS // 2, use=1)), PAIRS
        )


@pytest.mark.parametrize(
    "others",
    [
        {"Harvest": TOTAL},
        {"Sport": TOTAL // 3, "Gillnet": TOTAL - TOTAL // 3},
        {"ER": (100 * TOTAL / (TOTAL + SPAWNERS)).round(1)},
    ],
    ids=range(3),
)
def test_returns_that_hold_that_years_spawners_are_not_their_offspring(others):
    table = pd.DataFrame({"Year": YEARS, "Escapement": SPAWNERS, **others, "Return": SPAWNERS + TOTAL})
    for options in ({}, {"recruits": "Return"}):
        with pytest.raises(DataError, match=r"that year's run.*lag="):
            read_stocks(table, **options)
    assert_allclose(pairs(table, lag=2)[:, 2], table["Return"][2:])
    assert_allclose(pairs(table.assign(Recruits=TOTAL[::-1]))[:, 2], TOTAL[::-1])
    with pytest.warns(BayesSRWarning, match="never below"):
        read_stocks(table[["Year", "Escapement", "Return"]])


@pytest.mark.parametrize("absent", [np.nan, 0])
@pytest.mark.parametrize("total", [False, True])
def test_broods_that_lack_a_main_age_at_either_end(absent, total):
    table = BROODS.copy()
    table.loc[0, "1.2"] = table.loc[11, "1.3"] = absent
    table = table.assign(Recruits=table[list(AGES)].sum(axis=1)) if total else table
    table.loc[12, ["Brood year", "Escapement"]] = 1992, 700
    with pytest.warns(BayesSRWarning, match="before sampling began.*1980"):
        assert_allclose(pairs(table), PAIRS[1:-1])


def test_a_rare_age_that_is_no_longer_recorded_does_not_end_the_table():
    table = BROODS.copy()
    table.loc[3:, "2.4"] = np.nan
    assert len(pairs(table)) == 12


def test_a_total_below_its_parts():
    with pytest.raises(DataError, match=r"1980-1991.*add up to 1,734"):
        read_stocks(BROODS.assign(Recruits=4))
    assert_allclose(pairs(BROODS.assign(Recruits=4), recruits="sum"), PAIRS)
    with pytest.warns(BayesSRWarning, match="below the sum.*1983"):
        read_stocks(BROODS.assign(Recruits=np.where(YEARS == 1983, 100, TOTAL)))


def test_rows_that_the_table_itself_rules_out():
    flagged = BROODS.assign(UseFlag=np.where(YEARS == 1984, "N", "Y"))
    with pytest.warns(BayesSRWarning, match="'UseFlag'.*1984"):
        assert_allclose(pairs(flagged), np.delete(PAIRS, 4, 0))
    assert len(pairs(flagged, where={"UseFlag": ["Y", "n"]})) == 12
    eras = pd.DataFrame(
        {
            "Yr": YEARS,
            "Era": ["VIRG", *["TIME"] * 9, "FORE", "FORE"],
            "SpawnBio": SPAWNERS,
            "Recruit_0": TOTAL,
        }
    )
    with pytest.warns(BayesSRWarning, match="9 rows of era TIME"):
        assert_allclose(pairs(eras), PAIRS[1:10])


def test_the_recruits_interval_moves_with_them():
    table = pd.DataFrame(
        {"Year": YEARS, "R age 2": TOTAL, "Low": TOTAL - 9, "High": TOTAL + 9, "SSB": SPAWNERS}
    )
    data = read_stocks(table.assign(SSB_sd=SPAWNERS / 10, rec_cv=1 / TOTAL))
    assert_allclose(data[["Low", "High"]].mean(axis=1), data["recruits"])
    assert_allclose([data["rec_cv"] * data["recruits"], 10 * data["SSB_sd"] / data["spawners"]], 1)


def test_codes_for_missing_values(write):
    path = write("BY,S,R\n1990,5,-99.0\n1991,nc,7\n1992,6,8\n")
    with pytest.raises(DataError, match="missing="):
        read_stocks(path)
    with pytest.raises(DataError, match=r"missing=\[-99\]"):
        read_stocks(path, missing="nc")
    assert pairs(path, missing=[-99, "nc"]).tolist() == [[1992, 6, 8]]
    runs = read_runs(
        write("year,esc,catch,run\n1990,5,-9,a\n1991,6,2,a\n1991,1,1,b\n"),
        spawners_cv=0.1,
        harvest_cv=0.1,
        return_age=4,
        missing=-9,
        where={"run": "a"},
    )
    assert_allclose(runs["harvest"], [np.nan, 2])


def test_several_columns_name_a_stock_or_choose_a_version():
    table = pd.concat([BROODS.assign(River="Elk", Run=run) for run in ("early", "late")])
    with pytest.raises(DataError, match=r"stock_column=\['River', 'Run'\].*where={'Run': 'early'}"):
        read_stocks(table)
    assert read_stocks(table, stock_column=["River", "Run"])["stock"].unique().tolist() == [
        "Elk early",
        "Elk late",
    ]
    assert_allclose(pairs(table, where={"Run": "late"}), PAIRS)
    with pytest.raises(DataError, match="no row has 'mid'"):
        read_stocks(table, where={"Run": "mid"})


def test_long_tables_and_other_names():
    by_age = BROODS.melt(["Brood year", "Escapement"], var_name="age", value_name="returns")
    assert_allclose(pairs(by_age), PAIRS)
    assert_allclose(pairs(by_age, recruits="returns"), PAIRS)
    with pytest.raises(DataError, match="a row for each year and 'age'"):
        read_stocks(by_age.assign(Escapement=np.arange(36)))
    wide = pd.DataFrame({"CU_Name": "Elk", "BYr": YEARS, "spwn": SPAWNERS, "tot_rec": TOTAL})
    long = wide.melt(["CU_Name", "BYr"]).assign(source=lambda rows: rows["variable"] + " survey")
    long.loc[0, "variable"] = "SPWN."
    assert_allclose(pairs(long), PAIRS)
    assert read_stocks(long)["stock"][0] == "Elk"
    assert_allclose(pairs(wide.assign(spawners=1))[:, 1], 1)
    for names in (["age42", "age52", "age73"], ["R4.2", "R5.2", "R7.3"], ["R12", "R13", "R24"]):
        table = BROODS.rename(columns=dict(zip(AGES, names, strict=True)))
        table.loc[11, names[1]] = 0
        assert_allclose(pairs(table), PAIRS[:-1])


def test_headers_on_two_rows_and_a_sheet_for_each_stock(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    heads = {
        "Elk": [["Brood", None, "Age class"], ["Year", "Escap.", 1.2, 1.3, 2.4]],
        "Ash": [["Brood Year", "Spawners", "Age"], [None, None, 1.2, 1.3, 2.4]],
    }
    for name, head in heads.items():
        sheet = book.create_sheet(name)
        for row in [[f"{name} River sockeye"], *head, *BROODS.to_numpy().tolist()]:
            sheet.append(row)
    book.save(path := tmp_path / "broods.xlsx")
    with pytest.raises(DataError, match="sheet='all'"):
        read_stocks(path)
    with warnings.catch_warnings(action="error"):
        assert_allclose(pairs(path, sheet="all"), np.r_[PAIRS, PAIRS])


def test_means_tabs_and_padded_thousands(write):
    text = (
        "Year,\tSSB,\tRec,\tFbar(3-5)\n1990,\t5,\t7,\t0.25\n1991,\t6,\t8,\t0.5\ngeom. "
        "mean,\t5,\t7,\tNA\nGM90-91,\t5,\t7,\t1\n"
    )
    assert read_stocks(write(text), lag=0).iloc[:, 1:].to_numpy().tolist() == [
        [1990, 5, 7, 0.25],
        [1991, 6, 8, 0.5],
    ]
    rows = "".join(f'{1990 + n}," 1{n},100 "," 2{n},012 ", 12 ," 2{n},000 "\n' for n in range(4))
    assert pairs(write("BY,Esc,Return,Age 4,Age 5\n" + rows))[0].tolist() == [1990, 10_100, 20_012]


TABLE = age_table()
WANTED = per_recruit(read_ages(TABLE), [0, 0.4])


def gives_the_table(ages):
    assert_allclose(
        per_recruit(ages, [0, 0.4 * TABLE["selectivity"].iloc[-1] / ages.mean.selectivity[-1]]).iloc[:, 1:],
        WANTED.iloc[:, 1:],
    )


def test_flr_long_tables_and_harvest_rates():
    slots = TABLE.rename(columns={"maturity": "mat", "stock_weight": "stock.wt", "selectivity": "harvest"})
    long = (
        slots.astype({"age": str})
        .melt("age", var_name="slot", value_name="data")
        .assign(year=2020, unit="unique", iter=1)
    )
    long.loc[len(long)] = "all", "catch", 9, 2020, "unique", 1
    gives_the_table(read_ages(long))
    with pytest.raises(DataError, match="differ in 'season'"):
        read_ages(pd.concat([long.assign(season=s) for s in "ab"]))
    gives_the_table(
        read_ages(
            TABLE.drop(columns="selectivity").assign(**{"harvest (hr)": 1 - np.exp(-TABLE["selectivity"])})
        )
    )


def test_padding_beyond_the_plus_group():
    padded = pd.concat([TABLE, pd.DataFrame(0, [8, 9], TABLE.columns).assign(age=[9, 10])])
    with pytest.warns(BayesSRWarning, match="age 8 as the plus group"):
        gives_the_table(read_ages(padded))


def test_folders_with_seasons_ages_in_rows_and_no_m(write):
    wide = {
        name: pd.DataFrame([TABLE[name].to_numpy()] * 2, [2001, 2002], TABLE["age"].tolist())
        for name in TABLE
    }
    for name in ("maturity", "stock_weight", "catch_weight"):
        folder = write(wide[name].T.to_csv(), f"cod/{name}.csv").parent
    halves = pd.concat({1: 0.3 * wide["selectivity"], 2: 0.7 * wide["selectivity"]}, names=["Step", "Year"])
    write(halves.reindex(columns=range(9)).to_csv(), "cod/fatage.csv")
    with pytest.raises(DataError, match="with m="):
        read_ages(folder)
    with pytest.warns(BayesSRWarning, match="2 seasons"):
        gives_the_table(read_ages(folder, m=0.2, fbar=(3, 5)))


def test_vpa_files_with_free_text_extra_columns_and_minus_one(write):
    for name, values in {
        "nm": TABLE["m"],
        "mo": TABLE["maturity"],
        "sw": TABLE["stock_weight"],
        "cw": TABLE["catch_weight"],
        "fm": TABLE["selectivity"],
    }.items():
        row = " ".join(map(str, values))
        rows = f"{row} 0 0\n{'-1 ' * 10 if name == 'cw' else row + ' 0 0'}\n"
        folder = write(
            f"Cod\nrevised by the working group\n2001 2002\n1 8\n1\n{rows}", f"cod/{name}.dat"
        ).parent
    with pytest.warns(BayesSRWarning, match="more columns"):
        gives_the_table(read_ages(folder, fbar=(3, 5)))
