"""The classes that a column of an R data frame commonly has, its row names, and its text."""

import struct

import numpy as np
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.data.written import R, rds, serialised

YEARS = np.array([2001, 2002, 2003, 2006])
SSB = np.array([5.0, 7, 6, 9])
RECRUITS = np.array([7_400_000_000, 4_700_000_000, 3_100_000_000, 17])
NEW_YEAR = pd.to_datetime([f"{year}-01-01" for year in YEARS])


def frame(row_names=None, **columns):
    counted = np.array([-(2**31), -4])
    names = counted if row_names is None else row_names
    return R(list(columns.values()), names=tuple(columns), class_="data.frame", row_names=names)


def seconds(zone):
    return np.array([day.tz_localize(zone).timestamp() for day in NEW_YEAR])


@pytest.mark.parametrize(
    "year",
    [
        R(seconds("UTC") / 86_400, class_="Date"),
        R((seconds("UTC") // 86_400).astype(int), class_=("IDate", "Date")),
        R(seconds("Asia/Tokyo"), class_=("POSIXct", "POSIXt"), tzone="Asia/Tokyo"),
        R(seconds("Pacific/Auckland"), class_=("POSIXct", "POSIXt"), tzone=""),
        R([YEARS - 1900], names=("year",), class_=("POSIXlt", "POSIXt")),
        R(np.array([4, 3, 2, 1]), levels=tuple(map(str, YEARS[::-1])), class_=("ordered", "factor")),
        R(YEARS, dim=np.array([4, 1])),
        [np.array([year]) for year in YEARS],
    ],
    ids=["Date", "IDate", "POSIXct", "local time", "POSIXlt", "factor", "matrix", "list"],
)
def test_years_of_any_class(write, year):
    path = write(rds(frame(year=year, ssb=SSB, rec=SSB)), "cod.rds")
    assert bsr.read_stocks(path)["year"].tolist() == YEARS.tolist()


def test_row_names_are_years_only_if_they_look_so(write):
    assert bsr.read_stocks(write(rds(frame(YEARS, ssb=SSB, rec=SSB))))["year"].tolist() == YEARS.tolist()
    subset = bsr.read_stocks(write(rds(frame(np.array([3, 8, 9, 12]), ssb=SSB, rec=SSB))))
    assert list(subset) == ["stock", "year", "spawners", "recruits"] and subset["year"].max() == 4


def test_64_bit_integers_and_values_declared_missing(write):
    def integer64(values):
        return R(np.array(values, np.int64).view(float), class_="integer64")

    columns = {"flow": integer64([-5, -(2**63), 0, 2]), "sst": R(SSB)}
    columns["sst"].attributes["na_values"] = np.array([9.0])
    data = bsr.read_stocks(write(rds(frame(year=YEARS, ssb=SSB, rec=integer64(RECRUITS), **columns))))
    assert_allclose(data[["recruits", "flow", "sst"]].T, [RECRUITS, [-5, np.nan, 0, 2], [5, 7, 6, np.nan]])


def test_a_matrix_of_ages_in_one_column(write):
    ages = R(np.c_[SSB, 2 * SSB], dim=np.array([4, 2]), dimnames=[tuple("abcd"), ("4", "5")])
    data = bsr.read_stocks(write(rds(frame(byr=YEARS, esc=SSB[::-1], age=ages))))
    assert_allclose(data["recruits"], 3 * SSB)


@pytest.mark.parametrize(
    ("name", "written", "flag", "native"),
    [
        ("マサバ", "cp932", 0, "CP932"),
        ("Сельдь", "cp1251", 0, "CP1251"),
        ("Måløy", "latin-1", 0x4000, "CP932"),
    ],
)
def test_text_in_the_encoding_that_the_file_states(write, name, written, flag, native):
    text = name.encode(written)
    stocks = struct.pack(">2i", 16, 4) + 4 * (struct.pack(">2i", 9 | flag, len(text)) + text)
    table = frame(stock=stocks, year=YEARS, ssb=SSB, rec=SSB)
    version_3 = b"X\n" + struct.pack(">4i", 3, 0x40103, 0x30500, len(native)) + native.encode()
    assert bsr.read_stocks(write(version_3 + serialised(table)))["stock"][0] == name
    assert bsr.read_stocks(write(rds(table)), encoding=written)["stock"][0] == name


def test_zstd(write):
    packed = pyarrow.compress(rds(frame(year=YEARS, ssb=SSB, rec=SSB)), "zstd", asbytes=True)
    assert_allclose(bsr.read_stocks(write(packed, "cod.rds"))["spawners"], SSB)
    with pytest.raises(bsr.InputError, match="cut off"):
        bsr.read_stocks(write(packed[:-9], "cod.rds"))


NUMBERS = np.array([[90.0, 80, 70, 60, 50], [40, 45, 35, 30, 25]])


def by_age(values):
    columns = {str(2000 + n): column for n, column in enumerate(values.T)}
    return frame(tuple(map(str, range(1, len(values) + 1))), **columns)


def vpa(**given):
    return {"input": given, "naa": by_age(NUMBERS), "faa": by_age(NUMBERS / 100), "ssb": by_age(NUMBERS / 2)}


@pytest.mark.parametrize(
    ("given", "recruits"),
    [
        ({"tune": np.zeros(1)}, [80, 70, 60, 50]),
        ({"dat": {"release.alive": by_age(np.full((1, 5), 10.0))}}, [70, 60, 50, 40]),
        ({"rec": np.array([50.0]), "rec.year": np.array([2004.0])}, [80, 70, 60]),
    ],
    ids=["plain", "releases", "assumed"],
)
def test_the_pairs_of_frasyrs_vpa(write, given, recruits):
    data = bsr.read_stocks(write(rds(vpa(**given)), "saba.rds"))
    assert data["recruits"].tolist() == recruits
    assert_allclose(
        data[["year", "spawners"]].T, np.array([range(2000, 2005), NUMBERS.sum(0) / 2])[:, : len(data)]
    )
