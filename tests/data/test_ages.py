import io
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_sr.data.ages.read_ages import read_age_schedules, read_ages
from bayes_sr.errors import BayesSRWarning, DataError, InputError

BY_AGE = (
    "age,m,maturity,stock_weight,catch_weight,selectivity\n1,.3,0,1,1.5,0\n2,.2,.5,2,2.5,1\n3,.2,1,3,3.5,3\n"
)
LONG = """year,age,m,maturity,stock_weight,catch_weight,f
2000,1,.2,0,1,1,.1
2000,2,.2,1,2,2,.3
2001,1,.4,0,1,1,.4
2001,2,.2,1,0,4,.4
2002,1,.9,0,1,1,0
2002,2,.2,1,8,8,0
"""


def same(a, b):
    assert (a.plus_group, a.fbar, a.ages.tolist()) == (b.plus_group, b.fbar, b.ages.tolist())
    for name, values in asdict(a.mean).items():
        assert_allclose(values, getattr(b.mean, name), err_msg=name)


def test_a_table_by_age(write):
    schedule = read_ages(write(BY_AGE))
    assert (schedule.plus_group, schedule.fbar, schedule.yearly, schedule.stock) == (True, None, None, None)
    assert_allclose(schedule.mean.selectivity, [0, 1, 3])
    assert_allclose(schedule.mean.landed_fraction * schedule.mean.landings_weight, [1.5, 2.5, 3.5])
    assert_allclose(read_ages(write(BY_AGE), fbar=(2, 3)).mean.selectivity, [0, 0.5, 1.5])
    messy = (
        "Cod\nAge;M;Mat;Stock wt (kg);catch.wt;Sel\n3+;0,2;1;3;3,5;3\n1;0,3;0;1;1,5;0\n2;0,2;0,5;2;2,5;1\n"
    )
    same(read_ages(write(messy)), schedule)
    same(read_ages(write(BY_AGE.replace(",m,", ",M2,")), columns={"m": "M2"}), schedule)


@pytest.mark.parametrize(
    ("flags", "plus"), [([0, 0, 1], True), ([0, 0, 0], False), ([True] * 3, True), ([False] * 3, False)]
)
def test_plus_group_column(flags, plus):
    frame = pd.read_csv(io.StringIO(BY_AGE)).assign(plus_group=flags)
    assert read_ages(frame).plus_group is plus
    assert read_ages(frame, plus_group=not plus).plus_group is not plus


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n3,", "\n4,", "age 3 is missing"),
        ("\n3,", "\n2,", "line 4.*repeated"),
        ("\n2,", "\n2+,", "line 3.*oldest"),
        ("\n2,", "\n1.5,", "line 3.*not an age"),
        ("2,.2,", "2,,", "line 3: m at age 2 is missing"),
        ("2,.2,", "2,-.2,", "line 3.*negative"),
        (".2,.5,", ".2,50,", "line 3.*percentage"),
        ("3,.2,", "3,0,", "never die"),
        ("maturity", "x", "no maturity"),
    ],
)
def test_faults_are_named(write, old, new, message):
    with pytest.raises(DataError, match=f"cod.csv.*{message}"):
        read_ages(write(BY_AGE.replace(old, new)))


@pytest.mark.parametrize(
    "how", [{"fbar": (2, 9)}, {"fbar": (2, 1)}, {"years": (1980, 1990)}, {"years": "2000"}]
)
def test_bad_ranges(write, how):
    with pytest.raises(InputError, match=f"{next(iter(how))}="):
        read_ages(write(LONG), **how)


def test_a_table_by_year(write):
    with pytest.warns(BayesSRWarning) as cautions:
        schedule = read_ages(write(LONG), fbar=(1, 2))
    assert "left out 2002" in str(cautions[0].message)
    assert "stock_weight at age 2 in 2001" in str(cautions[1].message)
    assert schedule.years == (2000, 2001)
    assert_allclose(schedule.yearly.selectivity, [[0.5, 1.5], [1, 1]])
    assert_allclose(schedule.yearly.stock_weight, [[1, 2], [1, 2]])
    assert_allclose(schedule.mean.selectivity, [0.75, 1.25])
    assert_allclose(schedule.mean.m, [0.3, 0.2])
    assert_allclose(read_ages(write(LONG), years=(2000, 2000), fbar=(2, 2)).mean.selectivity, [1 / 3, 1])
    for yearly in (False, True):
        same(read_ages(schedule.to_frame(yearly)), schedule)
    with pytest.warns(BayesSRWarning, match="mean over all ages"):
        assert read_ages(write(LONG), years=(2000, 2000)).fbar == (1, 2)
    with pytest.raises(DataError, match="no row for age 1 in 2001"):
        read_ages(write(LONG.replace("2001,1,.4,0,1,1,.4\n", "")))


def test_several_stocks():
    one = pd.read_csv(io.StringIO(BY_AGE))
    frame = pd.concat([one.assign(stock="a"), one.assign(stock="b", m=-1)])
    assert read_ages(frame, "a").stock == "a"
    assert list(read_age_schedules(frame, stocks=["a", "z"])) == ["a"]
    assert list(read_age_schedules(frame, skip_bad=True)) == ["a"]
    assert [schedule.stock for schedule in read_age_schedules(one).values()] == [None]
    with pytest.raises(DataError, match="stock="):
        read_ages(frame)
    with pytest.raises(DataError, match="negative"):
        read_age_schedules(frame)


def vpa(code, form, rows, ages="1 3"):
    return f"A stock, 2002\r\n1\t{code}\t\t\r\n2000 2001\r\n{ages}\r\n{form}\r\n{rows}\r\n"


@pytest.fixture
def folder(write):
    write(vpa(4, 1, "1 2 3\n3 4 0"), "vpa/sw.dat")
    write(vpa(3, 1, "1, 2,\n3\n1, 2, 3"), "vpa/CODWECA.TXT")
    write(vpa(6, 2, "0 0.5 1"), "vpa/mo.dat")
    write(vpa(5, 5, "0.1\n0.3"), "vpa/nm.dat")
    write(vpa(7, 3, "0.25"), "vpa/pf.dat")
    write(vpa(2, 2, "10 10 10"), "vpa/cn.dat")
    return write(vpa(2, 2, "2 5 10"), "vpa/lf.dat").parent


@pytest.mark.parametrize(
    "f",
    [
        "Year,1,2,3+\n1999,9,9,9\n2001,.2,.4,.4\n2000,.1,.2,.2\n",
        '"","X1","X2","X3."\n"2000",.1,.2,.2\n"2001",.2,.4,.4\n',
        "1 2 3\n2000 .1 .2 .2\n2001 .2 .4 .4\n",
        "age;2000;2001\n1;0,1;0,2\n2;0,2;0,4\n3;0,2;0,4\n",
        "Year,1,2+\n2000,.1,.2\n2001,.2,.4\n",
        vpa(12, 1, ".1 .2 .2\n.2 .4 .4"),
    ],
    ids=["TAF", "R", "R matrix", "transposed", "shorter", "VPA"],
)
def test_vpa_files_with_f_beside_them(folder, write, f):
    schedule = read_ages(folder, fbar=(2, 3), f_at_age=write(f, "elsewhere.txt"))
    assert schedule.years == (2000, 2001)
    expected = {
        "m": [0.2] * 3,
        "maturity": [0, 0.5, 1],
        "stock_weight": [2, 3, 3],
        "catch_weight": [1, 2, 3],
        "selectivity": [0.5, 1, 1],
        "landed_fraction": [0.2, 0.5, 1],
        "f_before_spawning": [0.25] * 3,
    }
    for name, values in expected.items():
        assert_allclose(getattr(schedule.mean, name), values, err_msg=name)
    write(f, "vpa/fatage.csv")
    same(read_ages(folder, fbar=(2, 3)), schedule)


def test_a_vpa_index(folder, write):
    index = write("Cod\n1\nSW.DAT\ncodweca.txt\nmo.dat\nnm.dat\n", "vpa/index.txt")
    f = pd.DataFrame({"Year": [2000, 2001], 1: 0.1, 2: 0.2, 3: 0.2})
    assert_allclose(read_ages(index, fbar=(2, 3), f_at_age=f).mean.stock_weight, [2, 3, 3])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.csv", "Year,1,2\n2000,1,1\n", "age ranges differ.*plus_group=True"),
        ("f.csv", "Year,1,2,3\n1980,1,1,1\n", "no year in common"),
        ("natmort.csv", "Year,1,2,3\n2000,1,1,1\n", "more than one file could hold m"),
        ("sw.dat", vpa(4, 1, "1 2\n3 4 5 6"), "sw.dat, line 6"),
        ("sw.dat", vpa(4, 9, "1"), "format code is 9"),
        ("notes.md", "", "F at age.*f_at_age="),
    ],
)
def test_folder_faults(folder, write, name, text, message):
    write(text, f"vpa/{name}")
    with pytest.raises(DataError, match=message):
        read_ages(folder)


def test_reference_plaice_yield_is_flbrps_landings(reference):
    table = pd.read_csv(reference("ple4brp_at_age.csv"))
    mean = read_ages(reference("ple4brp_at_age.csv")).mean
    assert_allclose(mean.landed_fraction * mean.landings_weight, table.catch_weight, rtol=1e-9)
    caught = (
        table.landings_selectivity * table.landings_weight
        + table.discards_selectivity * table.discards_weight
    )
    assert_allclose(mean.catch_weight, caught / table.selectivity, rtol=1e-6)


def test_reference_means_of_the_last_ten_years(reference):
    by_year = pd.read_csv(reference("ices_at_age_by_year.csv"))
    for stock, expected in read_age_schedules(reference("ices_at_age.csv")).items():
        last = by_year.year[by_year.stock == stock].max()
        found = read_ages(by_year, stock, (last - 9, last), expected.fbar)
        assert all(np.isfinite(values).all() for values in asdict(found.yearly).values())
        f = by_year[(by_year.stock == stock) & (by_year.year > last - 10)].pivot(
            index="year", columns="age", values="f"
        )
        mean_f = f.loc[:, expected.fbar[0] : expected.fbar[1]].mean(axis=1)
        assert_allclose(found.mean.selectivity, f.div(mean_f, axis=0).mean())
        for name in ("m", "maturity", "stock_weight", "catch_weight"):
            wanted = getattr(expected.mean, name).copy()
            if stock == "saiFO" and "weight" in name:
                wanted[-1] *= 10 / 6  # The reference averages in four years with no fish sampled.
            assert_allclose(getattr(found.mean, name), wanted, rtol=1e-6, err_msg=f"{stock} {name}")


def test_reference_cod_in_both_formats(reference):
    f = reference("files/taf_cod/output_fatage.csv")
    taf = read_ages(f.parent, years=(2006, 2015))
    fbar = pd.read_csv(f.parent / "output_summary.csv", index_col=0).Fbar.loc[2006:2015]
    assert_allclose(
        taf.yearly.selectivity, pd.read_csv(f, index_col=0).loc[2006:].div(fbar, axis=0), rtol=1e-4
    )
    with pytest.warns(BayesSRWarning, match="age ranges differ"):
        lowestoft = read_ages(reference("files/lowestoft_cod"), None, (2006, 2015), (2, 4), f_at_age=f)
    for name in ("m", "stock_weight", "catch_weight", "selectivity"):
        assert_allclose(getattr(lowestoft.mean, name)[:5], getattr(taf.mean, name)[:5])
    assert lowestoft.mean.stock_weight[5:].min() > 7


@pytest.mark.parametrize(
    ("m", "maturity"), [("M at age", "mat_age"), ("Natural mortality (1/yr)", "Prop. mature")]
)
def test_usual_names(write, m, maturity):
    same(read_ages(write(BY_AGE.replace("m,maturity", f"{m},{maturity}"))), read_ages(write(BY_AGE)))
