import bz2
import gzip
import lzma
import struct

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats import files
from bayes_sr.data.formats.r import r_data
from bayes_sr.errors import DataError
from tests.data.written import HEAD, R, fl_stock, rds, serialised, slots, workspace
from tests.data.written_report import synthesis

ONE, TWO = slots(), slots(sexes=2)
REPORT, TRUTH = synthesis()


def ssb(v):
    return (v["stock.n"] * v["mat"] * v["stock.wt"] * np.exp(-0.25 * v["m"] - 0.1 * v["harvest"])).sum(
        axis=(0, 2)
    )


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_an_flstock_is_both_tables(write, pack):
    path = write(pack(workspace(cod=fl_stock(ONE), note="not a stock")), "saved.RData")
    data, ages = bsr.read_stocks(path), bsr.read_ages(path)
    assert data["stock"][0] == "cod" and data["year"].tolist() == list(range(1990, 2000))
    assert_allclose(data["spawners"], ssb(ONE)[:10])
    assert_allclose(data["recruits"], ONE["stock.n"][0, 2:, 0])
    assert (ages.ages[0], ages.fbar, ages.plus_group) == (2, (3, 5), True)
    assert_allclose(ages.mean.selectivity, np.arange(1, 6) / 3)
    assert_allclose(ages.mean.landed_fraction, np.arange(6, 11) / 10)
    assert ages.start == (2001, ONE["stock.n"][:, -1, 0].tolist())


def test_two_sexes_keep_each_years_spawners_survivors_and_catch(write):
    path = write(rds(fl_stock(TWO, plus_group=False)), "sexes.rds")
    data, ages = bsr.read_stocks(path), bsr.read_ages(path)
    v, numbers = ages.yearly, TWO["stock.n"].sum(axis=2).T
    assert_allclose(data["recruits"], numbers[2:, 0])
    assert_allclose(data["spawners"], ssb(TWO)[:10])
    f = v.selectivity[:10] * data[["Fbar 3-5"]].to_numpy()
    z, numbers = v.m[:10] + f, numbers[:10]
    assert_allclose(
        numbers * np.exp(-z), (TWO["stock.n"] * np.exp(-TWO["m"] - TWO["harvest"])).sum(axis=2).T[:10]
    )
    assert_allclose(
        (numbers * v.spawning_weight[:10] * np.exp(-0.25 * v.m[:10] - 0.1 * f)).sum(axis=1),
        ssb(TWO)[:10],
        2e-3,
    )
    catch = (numbers * f / z * (1 - np.exp(-z)) * v.catch_weight[:10]).sum(axis=1)
    assert_allclose(catch, (TWO["catch.n"] * TWO["catch.wt"]).sum(axis=(0, 2))[:10], 5e-3)
    assert not ages.plus_group


@pytest.mark.parametrize("unit", ["hr", "NA"])
def test_harvest_as_a_rate(write, unit):
    rate = 1 - np.exp(-ONE["harvest"])
    values = ONE | {"harvest": rate, "catch.n": ONE["stock.n"] * rate}
    ages = bsr.read_ages(write(rds(fl_stock(values, harvest=unit)), "a.rds"))
    assert_allclose(ages.mean.selectivity, np.arange(1, 6) / 3)


def test_lists_of_stocks_with_their_own_ages_and_faults(write):
    stocks = {"old": fl_stock(ONE), "young": fl_stock(TWO, 0), "quarterly": fl_stock(ONE, further=(4, 1, 1))}
    path = write(
        workspace(everything=R(list(stocks.values()), names=tuple(stocks), class_="FLStocks")), "a.rda"
    )
    data = bsr.read_stocks(path)
    assert (
        data.groupby("stock").size().to_dict() == {"old": 10, "young": 12}
        and "4 seasons" in data.attrs["skipped"]["quarterly"]
    )
    assert bsr.read_ages(path, "young").fbar == (1, 3)
    assert_allclose(bsr.read_stocks(path, "young")["spawners"], ssb(TWO))
    curve = bsr.fit(bsr.read_stocks(path, "old"), "ricker", seed=1)
    now = bsr.status(bsr.reference_points(curve, bsr.read_ages(path, "old")))
    assert now.now.f.value == pytest.approx(ONE["harvest"][1:4, -1].mean()) and "f_ages" not in [
        f.name for f in now.check()
    ]
    for read in (bsr.read_stocks, bsr.read_ages):
        with pytest.raises(DataError, match="4 seasons"):
            read(path, "quarterly")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (rds(fl_stock(ONE, further=(1, 2, 1))), "2 areas"),
        (rds(fl_stock(ONE, further=(1, 1, 3))), "3 iterations.*iterMedians"),
        (rds(fl_stock(ONE | {"stock.n": ONE["m"] * np.nan})), r"stock\.n has no values"),
        (rds(R([], class_="sam")), r"SAM fit without estimates"),
        (workspace(asap={"SSB": np.ones(2), "N.age": np.ones(2)}), r"ASAP fit.*write\.csv"),
        (b"list(metadata = 1, genparms = 2, runopt = 3)", r"VPA.*dget.*write\.csv"),
        (rds(R([R([], class_="sam")], class_="msam")), r"joint SAM fit.*write\.csv"),
        (workspace(model=R([], class_="lm")), r"model \(lm\).*write\.csv"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(write, content, named):
    with pytest.raises(DataError, match=named):
        bsr.read_stocks(write(content, "fit.RData"))


def flr_fit(values, kind):
    stock = fl_stock(values)
    if kind == "FLSAM":
        stock = fl_stock(values | dict.fromkeys(("stock.wt", "mat", "m"), ONE["m"] * np.nan))
    else:
        stock.attributes = {name: stock.attributes[name] for name in ("stock.n", "harvest")}
    stock.attributes["class"] = kind
    return stock


@pytest.mark.parametrize("kind", ["FLSAM", "a4aFitSA"])
def test_an_empty_stock_takes_the_results_of_the_fit_beside_it(write, kind):
    empty = fl_stock(ONE | {"stock.n": ONE["m"] * np.nan, "harvest": ONE["m"] * np.nan})
    fit = flr_fit(ONE, kind)
    path = write(workspace(cod=empty, fit=fit), "both.RData")
    assert_allclose(bsr.read_stocks(path)["spawners"], ssb(ONE)[:10])
    assert_allclose(bsr.read_ages(path).mean.selectivity, np.arange(1, 6) / 3)
    with pytest.raises(DataError, match=r"several fits: 'a', 'b'.*stock \+ fit"):
        bsr.read_stocks(write(workspace(cod=empty, a=fit, b=fit), "two.RData"))
    with pytest.raises(DataError, match=r"without its FLStock.*stock \+ x"):
        bsr.read_stocks(write(workspace(fit=fit), "fit.RData"))


@pytest.mark.parametrize("scale", [1, 2])
def test_a_fit_that_differs_from_its_stock_is_named(write, scale):
    fit = flr_fit(ONE | {"stock.n": scale * ONE["stock.n"]}, "a4aFitSA")
    data = bsr.read_stocks(write(workspace(cod=fl_stock(ONE), fit=fit), "both.RData"))
    assert_allclose(data["spawners"], ssb(ONE)[:10])
    assert ("unused_fit" in [finding.name for finding in findings_of(data)]) == (scale == 2)


def test_data_frames_are_sheets(write):
    def frame(scale):
        river = R(np.array([2, 2, 1]), levels=("Elk", "Öre"), class_="factor")
        columns = [
            river,
            np.array([1990, 1991, 1990]),
            np.array([1.5, 2, 3]) * scale,
            np.array([4, 5, -(2**31)]),
        ]
        return R(columns, names=("river", "year", "spawners", "recruits"), class_="data.frame")

    data = bsr.read_stocks(write(rds(frame(1)), "a.rds"))
    assert data.to_numpy().tolist() == [["Öre", 1990, 1.5, 4], ["Öre", 1991, 2, 5]]
    path = write(workspace(a=frame(1), b=frame(2)), "b.RData")
    with pytest.raises(DataError, match="several data frames"):
        bsr.read_stocks(path)
    assert bsr.read_stocks(path, sheet="b")["spawners"].tolist() == [3, 4]


def test_the_size_limits_hold_after_unpacking(write, monkeypatch):
    name = struct.pack(">4i", 2, 1, 9, 14) + b"compact_intseq" + struct.pack(">i", 254)
    sequence = (
        HEAD + struct.pack(">i", 238) + name + serialised(np.array([2e9, 1, 1])) + struct.pack(">i", 254)
    )
    monkeypatch.setattr(files, "MAX_BYTES", 100_000)
    monkeypatch.setattr(r_data, "MAX_OBJECTS", 1000)
    for content in (
        sequence,
        rds(("a",) * 2000),
        *(pack(rds(np.zeros(20_000))) for pack in (lzma.compress, bz2.compress)),
    ):
        with pytest.raises(DataError, match="too large"):
            bsr.read_stocks(write(content, "a.rds"))


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.booleans(), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_damaged_files_are_read_or_refused_clearly(write, report, place, junk, cut):
    whole = REPORT.encode() if report else workspace(cod=fl_stock(TWO))
    at, name = int(place * (len(whole) - 1)), "Report.sso" if report else "cod.RData"
    for read in (bsr.read_stocks, bsr.read_ages):
        try:
            found = read(write(whole[:at] if cut else whole[:at] + junk + whole[at + len(junk) :], name))
        except DataError as error:
            assert name in str(error)
        else:
            assert not cut or (report and (read is bsr.read_ages or len(found) == 10))


def test_advice_and_projection_need_nothing_but_the_file(write, tmp_path):
    path = write(rds(fl_stock(ONE)), "cod.rds")
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "advice",
                str(path),
                "--curve",
                "ricker",
                "--seed",
                "1",
                "--replicates",
                "50",
                "--out",
                str(tmp_path),
                "--no-report",
            ]
        )
    assert {"f_p05", "s_ratio", "f_ratio"} <= set(pd.read_csv(tmp_path / "summary.csv")["quantity"])
    first = bsr.project(
        bsr.assess(path, curves="ricker", seed=1), f=0.2, years=2, b_lim=9, seed=1
    ).by_year.iloc[0]
    assert (first["year"], first["recruits"]) == (2001, pytest.approx(ONE["stock.n"][0, -1, 0]))


def test_reference_r_data(reference):
    assert_allclose(
        bsr.read_stocks(reference("files/ple4.RData")).iloc[0, 1:4].tolist(), [1957, 342_223.24, 710_748]
    )
    assert len(bsr.read_stocks(reference("files/ple4sex.RData"))) == 42
