"""Whoever does what a refusal says gets an answer, or another refusal that leads to one."""

import ast
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.errors import DataError, RunYearData
from tests.data.written import R, rds
from tests.data.written_report import synthesis

YEARS = np.arange(1990, 2000)
SPAWNERS = np.array([510, 730, 420, 980, 660, 350, 870, 590, 770, 460])
RECRUITS = 3 * SPAWNERS[::-1]
PLAIN = pd.DataFrame({"Year": YEARS, "Spawners": SPAWNERS, "Recruits": RECRUITS})
BY_RUN = pd.DataFrame({"Year": YEARS, "Esc": SPAWNERS, "Run": SPAWNERS + RECRUITS})


def with_cell(cell):
    table = PLAIN.astype(object)
    table.loc[3, "Recruits"] = cell
    return table


def renamed(**names):
    return PLAIN.rename(columns=names)


# Each table, and what its owner knows: the values for options that a message names but cannot fill in.
REFUSED = {
    "no spawners": (renamed(Spawners="Adults"), {"spawners": "Adults"}),
    "no recruits": (renamed(Recruits="Young"), {"recruits": "Young"}),
    "no year": (renamed(Year="Season"), {"year": "Season"}),
    "dates": (renamed(Year="Date").assign(Date=[f"{year}-06-30" for year in YEARS]), {"year": "Date"}),
    "two spawners": (PLAIN.assign(SSB=1), {"spawners": "Spawners"}),
    "two years": (PLAIN.assign(Cohort=YEARS - 1), {"year": "Year"}),
    "a negative code": (with_cell(-99), {}),
    "a high code": (with_cell(999_999), {}),
    "a word": (with_cell("lost"), {"missing": "lost"}),
    "decimal mark": (PLAIN.assign(Recruits=[f"1,{n}" for n in SPAWNERS]), {}),
    "two stocks": (pd.concat([PLAIN.assign(Area=a, id=[f"{a}{y}" for y in YEARS]) for a in "ab"]), {}),
    "no age": (PLAIN.assign(RecruitmentAge=np.nan), {"lag": 1}),
    "low totals": (renamed(Year="BY").assign(Recruits=4, age4=RECRUITS, age5=RECRUITS), {}),
    "that year's run": (BY_RUN.rename(columns={"Run": "Return"}).assign(Catch=RECRUITS), {"lag": 2}),
    "by run year": (BY_RUN, {"spawners_cv": 0.2, "harvest_cv": 0.1, "return_age": 4}),
}


@pytest.mark.parametrize("case", REFUSED)
def test_the_options_that_a_refusal_names(write, case):
    table, known = REFUSED[case]
    path = write(table.to_csv(index=False))
    read, options, data = bsr.read_stocks, {}, None
    for _ in range(5):
        try:
            data = read(path, **options)
            break
        except RunYearData:
            read = bsr.read_runs
        except DataError as error:
            offered = re.findall(r"<(\w+)=([^<>]*)>", error.marked)
            name, value = next((n, v) for n, v in offered if n not in options and (v or n in known))
            options[name] = ast.literal_eval(value) if value else known[name]
    assert options and len(data) >= 8
    assert set(data["spawners"]) <= set(SPAWNERS) and set(data["year"]) <= set(YEARS)


def test_a_table_that_has_no_spawners_is_not_first_asked_for_its_year(write):
    with pytest.raises(DataError, match=r"no column of spawners.*give a table that does"):
        bsr.read_stocks(write("year,cohort,val\n1990,1989,3\n1991,1990,4\n"))


def test_stock_synthesiss_draws_lead_to_its_report(write):
    draws = write("Iter Objective_function SSB_2000 Recr_2000\n1 900.1 5 6\n", "derived_posteriors.sso")
    with pytest.raises(DataError, match="MCMC") as refusal:
        bsr.read_stocks(draws)
    named = re.search(r"Give the (\S+)", str(refusal.value))[1]
    assert len(bsr.read_stocks(write(synthesis()[0], named)))


def wham(*leading):
    numbers = R(np.c_[RECRUITS, RECRUITS / 2].astype(float), dim=np.array([*leading, 10, 2]))
    observations = R([YEARS, YEARS], names=("year", "cohort"), class_="data.frame")
    reported = {"SSB": SPAWNERS.astype(float), "NAA": numbers}
    return {
        "years": YEARS,
        "years_full": YEARS,
        "ages.lab": ("1", "2+"),
        "rep": reported,
        "obs": observations,
    }


@pytest.mark.parametrize("fit", [wham(), wham(1, 1)], ids=["version 1", "version 2"])
def test_the_r_code_for_a_wham_fit(write, tmp_path, fit):
    path = write(rds(fit), "fit.rds")
    with pytest.raises(DataError, match="a WHAM fit") as refusal:
        bsr.read_stocks(path)
    code = re.search(r"In R, run (.*)\.$", str(refusal.value))[1]
    assert json.dumps(str(path)) in code
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, check=True)
    assert_allclose(
        bsr.read_stocks(tmp_path / "pairs.csv")[["spawners", "recruits"]].T, [SPAWNERS[:-1], RECRUITS[1:]]
    )
