"""Ordinary files that are not plain tables of pairs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

SMART = """Stock Name,,Cod,Cod,Cod,Cod,Hake,Ling
Assessment Year,,2020,2020,2015,2015,2020,2020
Parameter,Year,Recruitment,Abundance,Recruitment,Abundance,Recruitment,Abundance
Description,,"Abundance, Age 1",Female Mature Biomass,"Abundance, Age 1",SSB,"Abundance, Age 0",SSB
Unit,,Thousands,Metric Tons,Thousands,Metric Tons,Thousands,Metric Tons
,2000,,,7,7,8,9
,2001,500,100,7,7,8,9
,2002,480,95,7,7,8,9
,2003,460,90,7,7,8,9
"""
XML = """<?xml version='1.0' encoding='utf-8'?>
<Assessment><RecruitmentAge>1</RecruitmentAge>
<Fish_Data><Year>2001</Year><Recruitment>500</Recruitment><StockSize>100</StockSize></Fish_Data>
<Fish_Data><Year>2002</Year><Recruitment>450</Recruitment><StockSize>90</StockSize></Fish_Data>
<Fish_Data><Year>2003</Year><Recruitment>400</Recruitment><StockSize/></Fish_Data>
</Assessment>"""


def pairs(data):
    return data[["year", "spawners", "recruits"]].to_numpy().tolist()


def by_year(folder, name, values, ages=(1, 2, 3)):
    table = pd.DataFrame(np.broadcast_to(values, (3, len(ages))), [2001, 2002, 2003], ages)
    table.to_csv(folder / f"{name}.csv", index_label="Year")


def test_stock_smart_pairs_only_within_one_assessment(write):
    data = bsr.read_stocks(write(SMART))
    assert set(data["stock"]) == {"Cod"} and pairs(data) == [[2001, 100, 480], [2002, 95, 460]]
    assert "none for Hake, Ling" in data.attrs["reading"]


def test_ices_xml(write):
    assert pairs(bsr.read_stocks(write(XML, "sag.xml"))) == [[2001, 100, 450], [2002, 90, 400]]
    with pytest.raises(bsr.InputError, match="is not whole"):
        bsr.read_stocks(write(XML[:-30], "cut.xml"))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("$SSB\n2001 100 10\n\n$R\n2001 500 50\n", "AD Model Builder"),
        ("# RVPA outputs\n,2001\n0,5\n", "frasyr"),
    ],
)
def test_reports_of_blocks_are_named(write, text, named):
    with pytest.raises(bsr.InputError, match=f"{named}.*three columns"):
        bsr.read_stocks(write(text))


def test_a_folder_with_numbers_at_age_gives_pairs(tmp_path):
    tables = {"natmort": 0.2, "maturity": [0, 0.5, 1], "wstock": [1, 2, 3], "fatage": 0.4, "propf": 0.5}
    for name, values in tables.items():
        by_year(tmp_path, name, values)
    with pytest.raises(bsr.InputError, match="no table of numbers at age"):
        bsr.read_stocks(tmp_path)
    by_year(tmp_path, "natage", [[100, 50, 20], [110, 60, 30], [120, 70, 40]])
    surviving = np.exp(-0.2)
    assert_allclose(
        pairs(bsr.read_stocks(tmp_path)), [[2001, 110 * surviving, 110], [2002, 150 * surviving, 120]]
    )


def test_files_that_start_at_different_ages(tmp_path):
    by_year(tmp_path, "wstock", [1, 2, 3])
    by_year(tmp_path, "fatage", [0, 0.3, 0.4])
    by_year(tmp_path, "maturity", [0.5, 1], ages=(2, 3))
    ages = bsr.read_ages(tmp_path, m=0.2)
    assert ages.ages.tolist() == [2, 3] and ages.mean.stock_weight.tolist() == [2, 3]
    assert [finding.severity for finding in ages.findings if finding.name == "first_age"] == ["note"]


def test_a_maturity_just_above_1():
    table = pd.DataFrame({"age": [1, 2], "m": 0.2, "maturity": [0.5, 1.0004], "weight": 1, "sel": 1})
    ages = bsr.read_ages(table)
    assert ages.mean.maturity.tolist() == [0.5, 1] and "just above 1" in ages.findings[-1].message


@pytest.mark.parametrize("labels", [{}, {"year": "Total"}, {"stock": "Total"}, {"stock": "simulated_river"}])
def test_a_run_year_table_with_a_row_of_totals(write, labels):
    table = pd.read_csv(bsr.example_file("runs")).assign(stock="simulated_river").astype({"year": object})
    totals = table.drop(columns=["stock", "year"]).sum().to_dict() | labels
    with_totals = pd.concat([table, pd.DataFrame([totals])]).to_csv(index=False)
    pd.testing.assert_frame_equal(bsr.read_runs(write(with_totals)), bsr.read_runs(table))


def test_an_empty_stock_column(write):
    table = pd.read_csv(bsr.example_file("runs"))
    runs = bsr.read_runs(write(table.assign(stock="").to_csv(index=False), "river.csv"))
    assert set(runs["stock"]) == {"river"} and len(runs) == len(table)


def test_a_stock_smart_export_that_was_edited_is_named(tmp_path):
    rows = ["Stock Name,,A", "Assessment Year,,2020", "What,Year,Catch", "Description,,Catch", "Unit,,t"]
    (tmp_path / "export.csv").write_text("\n".join([*rows, ",2001,30"]))
    with pytest.raises(bsr.InputError, match=r"Stock SMART export.*no row labelled Parameter"):
        bsr.read_stocks(tmp_path / "export.csv")
