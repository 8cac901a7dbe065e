"""Each kind of caution is declared once, is in the manual, and is raised by some test.

Most are raised where their subject is tested. The rest are raised here, each by a small input of its own.
"""

import ast
import copy
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.computer.late import import_every_check
from bayes_sr.data.attached import findings_of
from bayes_sr.data.stocks.traits import add_traits
from bayes_sr.findings import KINDS, NO_EFFECT, Finding, Kind, findings_json, json_findings
from bayes_sr.sampling.settings import Sampling
from bayes_sr.workflows.limits import sticks
from tests.data.written import fl_stock, rds, slots
from tests.data.written_report import synthesis
from tests.report.test_page import text_of

ROOT = Path(__file__).parents[1]
SALMON = bsr.Semelparous(0.1)
BRIEF = {"draws": 15, "tune": 15, "retries": 0, "seed": 1}
QUICK = {"replicates": 20, "years": 20, "keep": 5, "seed": 1}


def declared():
    """By name, those in the package's source."""
    import_every_check()
    names = []
    for path in Path(bsr.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Kind":
                names.append(node.args[0].value)
    assert len(names) == len(set(names)) > 150
    return {name: KINDS[name] for name in names}


def doubts():
    return {name: kind for name, kind in declared().items() if kind.severity != "note"}


def test_a_finding_needs_a_kind_and_a_caution_a_title_and_a_reach():
    with pytest.raises(TypeError, match="declared Kind"):
        Finding("trend", "caution", "A trend.")
    with pytest.raises(TypeError, match="title"):
        Kind("untitled", reach=1)
    with pytest.raises(TypeError, match="reach"):
        Kind("unranked", "Unranked")
    with pytest.raises(TypeError, match="declared already"):
        Kind("no_effect", "Another title", reach=1)


def test_a_kind_survives_copying_and_saving():
    finding = NO_EFFECT.finding("Odd.", years=(1990,))
    assert copy.deepcopy(finding) == pickle.loads(pickle.dumps(finding)) == finding
    assert json_findings(findings_json([finding])) == (finding,)
    (later,) = json_findings([{"name": "of_a_later_release", "severity": "caution", "meaning": "New."}])
    assert (later.name, later.status) == ("of_a_later_release", "caution")


def test_a_saved_finding_gets_its_title_from_a_module_that_was_not_yet_imported():
    code = "from bayes_sr.findings import Kind; print(Kind.named('below_b_lim').title)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip() == KINDS["below_b_lim"].title
    )


def test_the_manual_lists_each_with_its_title():
    page = (ROOT / "docs" / "reference" / "cautions.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)` \| ([^|]+) \| [^|]{15,} \|$", page, re.MULTILINE)
    assert sorted(listed) == sorted((name, kind.title) for name, kind in doubts().items())


def test_each_is_named_by_some_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in doubts() if f'"{name}"' not in tests] == []


def test_a_mistyped_year_blames_the_argument_and_not_the_file(groundfish, tmp_path):
    text = text_of(bsr.fit_mle(groundfish, "ricker", exclude_years=[1900]).report(tmp_path / "page.html"))
    assert "Check the years that you asked to exclude" in text and "Check the file" not in text


def names_in(findings):
    return {finding.name for finding in findings if finding.status != "pass"}


def broods(**columns):
    years = np.arange(1990, 2002)
    returns = {"Age 3": 50.0 + years % 7, "Age 4": 100.0 + years % 5, "Age 5": 60.0 + years % 3}
    return pd.DataFrame({"Brood year": years, "Escapement": 100 + 13 * (years % 9), **returns, **columns})


def with_blanks(column, rows):
    table = broods()
    table.loc[rows, column] = np.nan
    return table


PAIRS = "1990,10,20\n1991,20,30\n1992,30,35\n"
ICES = (
    "FishStock,StockSizeDescription,RecruitmentDescription,Year,RecruitmentAge,Recruitment,StockSize,"
    "Published,Note\n"
    + "".join(f"her,{{size}},{{unit}},{1990 + n},1,{50 + n},{90 + n},TRUE,{{note}}\n" for n in range(5))
)
TABLES = {
    "short_rows": "year,ssb,rec,f\n1990,1,2,3\n1991,2,3\n",
    "interrupted_table": "year,ssb,rec\n1990,1,2\nSole\n1991,2,3\n",
    "alike_names": "stock,year,ssb,rec\nCod,1990,1,2\ncod,1990,2,3\n",
    "era": "year,ssb,rec,era\n1989,9,9,Virg\n" + PAIRS.replace("\n", ",Main\n"),
    "flagged": "year,ssb,rec,useflag\n1989,9,9,0\n" + PAIRS.replace("\n", ",1\n"),
    "not_ssb": ICES.format(size="Survey index", unit="Numbers", note="none"),
    "winter_rings": ICES.format(size="SSB", unit="0 wr", note="none"),
    "unquoted_comma": ICES.format(size="SSB", unit="Numbers", note="none").replace("none", "one, two", 1),
    "unused_age_class": broods(Jacks=5).to_csv(index=False),
    "total_below_parts": broods(Recruits=[100] + [300] * 11).to_csv(index=False),
    "blank_age_class": broods(**{"Age 6": [1] * 5 + [np.nan] + [1] * 6}).to_csv(index=False),
    "cut_short": with_blanks("Age 3", [0, 1]).to_csv(index=False),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_of_stocks(name, tmp_path):
    (tmp_path / "stock.csv").write_text(TABLES[name], encoding="utf-8")
    assert name in names_in(findings_of(bsr.read_stocks(tmp_path / "stock.csv")))


def test_a_sound_table_raises_none(tmp_path):
    assert names_in(findings_of(bsr.read_stocks(broods()))) == set()


def by_age():
    table = pd.read_csv(bsr.example_file("groundfish_ages"))
    return table.assign(landings_weight=table["catch_weight"], landed_fraction=0.9)


def changed(columns, value, rows):
    table = by_age()
    table.loc[table.eval(rows), columns] = value
    return table


AGES = {
    "years_not_covered": lambda: bsr.read_ages(by_age(), years=(2000, 2020)),
    "no_years": lambda: bsr.read_ages(by_age().query("year == 2020").drop(columns="year"), years=(1, 2)),
    "no_landed_fraction": lambda: bsr.read_ages(by_age().drop(columns="landed_fraction")),
    "filled_gaps": lambda: bsr.read_ages(changed("stock_weight", np.nan, "age == 5 and year == 2020")),
    "unknown_at_age": lambda: bsr.read_ages(changed("stock_weight", 0, "age == 5")),
    "weightless_landings": lambda: bsr.read_ages(changed("landings_weight", 0, "age == 5 and year == 2020")),
    "padded_ages": lambda: bsr.read_ages(
        changed(["f", "stock_weight", "catch_weight", "landings_weight"], 0, "age == 10 and year == 2020")
    ),
    "growth": lambda: bsr.ages_from_growth(
        l_inf=100, growth_rate=0.2, weight_a=0.01, m=0.2, last_age=20,
        mature_50=52, mature_95=70, caught_50=42, caught_95=58,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", AGES)
def test_life_histories(name):
    assert name in names_in(AGES[name]().findings)


def vpa(code, ages, row):
    return f"Cod\n1 {code}\n2000 2001\n{ages[0]} {ages[1]}\n1\n{row}\n{row}\n"


FOLDER = {
    "sw.dat": vpa(4, (1, 3), "1 2 3"),
    "cw.dat": vpa(3, (1, 3), "1 2 3"),
    "nm.dat": vpa(5, (1, 3), "0.2 0.2 0.2"),
    "mo.dat": vpa(6, (1, 3), "0.1 0.5 1"),
    "f.dat": vpa(12, (1, 3), "0.1 0.3 0.3"),
}
FOLDERS = {
    "file_code": {"nm.dat": vpa(6, (1, 3), "0.2 0.2 0.2")},
    "first_age": {"nm.dat": vpa(5, (2, 3), "0.2 0.2")},
    "extra_columns": {"nm.dat": vpa(5, (1, 3), "0.2 0.2 0.2 0.2")},
    "age_ranges": {"nm.dat": vpa(5, (1, 2), "0.2 0.2")},
}


@pytest.mark.parametrize("name", FOLDERS)
def test_folders_of_tables_by_age(name, tmp_path):
    for file, text in (FOLDER | FOLDERS[name]).items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    assert names_in(bsr.read_ages(tmp_path, fbar=(2, 3), plus_group=True).findings) == {name}


def test_an_flstock_that_leaves_things_unsaid(tmp_path):
    values = slots() | {"m.spwn": np.full((5, 12, 1), np.nan)}
    (tmp_path / "stock.rds").write_bytes(rds(fl_stock(values, harvest="NA")))
    found = [
        *findings_of(bsr.read_stocks(tmp_path / "stock.rds")),
        *bsr.read_ages(tmp_path / "stock.rds").findings,
    ]
    assert {"harvest_units", "no_spawning_time"} <= names_in(found)


def test_a_report_whose_biology_does_not_give_its_spr0(tmp_path):
    text = re.sub(
        r"(?m)^(SSB_(?:Virgin|[Uu]nfished)) (\S+)", lambda m: f"{m[1]} {1.1 * float(m[2])}", synthesis()[0]
    )
    (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
    assert "report_spr0" in names_in(bsr.read_ages(tmp_path / "Report.sso").findings)


def test_counts_by_run_year():
    table = pd.read_csv(bsr.example_file("runs")).assign(spawners_cv=0.0, age_4=0.3, age_5=0.5, age_6=0.2)
    table.loc[3, "age_5"] = 0.1
    assert {"exact_count", "age_shares"} <= names_in(findings_of(bsr.read_runs(table)))


def test_a_stock_table_that_lacks_a_stock(streams, tmp_path):
    (tmp_path / "stocks.csv").write_text("stock,area\nsimulated_a,3\nsimulated_b,4\n", encoding="utf-8")
    joined = add_traits(streams, tmp_path / "stocks.csv", ["area"], skip_bad=True)
    assert "no_traits" in names_in(findings_of(joined))


def test_maximum_likelihood(groundfish, ages):
    assert "maxima" in names_in(bsr.fit_mle(groundfish, "hockey_stick").check())
    noise = np.exp(0.3 * np.sin(3.0 * groundfish["year"]))
    in_proportion = bsr.fit_mle(groundfish.assign(recruits=groundfish["spawners"] ** 1.2 * noise), "ricker")
    assert "verdict" in names_in(in_proportion.check())
    assert "open_refits" in names_in(bsr.retrospective(in_proportion, peels=1).check())
    nearly = groundfish.assign(recruits=groundfish["spawners"] ** 0.97 * noise)
    assert "open_interval" in names_in(bsr.fit_mle(nearly, "ricker").check())
    held_high = bsr.fit_mle(groundfish, "ricker", {"rho": (0.8, 0.9)}, ar1=True)
    assert "bound" in names_in(held_high.check())
    simulated = bsr.stochastic_msy(bsr.fit_mle(groundfish, "ricker"), ages, **QUICK)
    assert "point_estimate" in names_in(simulated.check())


def test_fits_that_did_not_converge(groundfish, ages, monkeypatch):
    monkeypatch.setattr(sticks, "Sampling", lambda seed: Sampling(**BRIEF))  # Those fitted for F_lim.
    fits = [bsr.fit(groundfish, curve, **BRIEF | {"draws": 30}) for curve in ("ricker", "hockey_stick")]
    found = names_in(bsr.compare(fits, future=43).check())
    assert {"untrusted_score", "doubtful_score", "doubtful_future"} <= found
    assert "untrusted_refits" in names_in(bsr.retrospective(fits[0], peels=1).check())
    assert {"b_lim", "f_lim"} <= names_in(bsr.advice(fits[1], ages, "breakpoint", **QUICK).check())
    assert "rough_evidence" in names_in(bsr.average(fits).check())


def test_spawners_that_hardly_vary_beyond_their_error(groundfish):
    assert "no_contrast" in names_in(bsr.fit(groundfish, "ricker", spawners_cv=2.0, **BRIEF).check())


def test_another_stocks_life_history(fits):
    other = bsr.read_ages(by_age().assign(stock="haddock"))
    assert "other_stock" in names_in(bsr.reference_points(fits["ricker"], other).check())


def test_status_and_forecasts(ages):
    table = pd.read_csv(bsr.example_file("groundfish_summary"))
    fishing = ["Fbar 3-6", "Fbar_lo", "Fbar_hi"]

    def points(table):
        return bsr.reference_points(bsr.fit_mle(bsr.read_stocks(table), "ricker"), ages)

    closed, stale = table.copy(), table.copy()
    closed.loc[closed["Year"] >= 2022, fishing] = 0
    stale.loc[stale["Year"] >= 2018, fishing] = np.nan
    assert "zero_f" in names_in(bsr.status(points(closed)).check())
    assert "status_years" in names_in(bsr.status(points(stale)).check())
    assert "status_year" in names_in(bsr.status(points(stale), year=2020).check())

    over = bsr.fit_mle(bsr.read_stocks(table.fillna(dict.fromkeys(fishing, 0.2))), "ricker")
    path = bsr.project(over, ages, f={2023: 0.1, 2024: 0.2}, catch=1e6, years=2, replicates=20, seed=1)
    assert {"year_is_over", "catch_not_taken"} <= names_in(path.check())
    advised = bsr.advice(over, ages, 12_000, f=[0.0, 0.01, 0.02], **QUICK)
    options = bsr.catch_options(advised, spawners=8e4, spawners_cv=0, replicates=20, seed=1)
    assert {"no_option", "exact_start"} <= names_in(options.check())


def test_pooling(streams, meta):
    first = streams["stock"] == "simulated_a"
    mixed = bsr.read_stocks(streams.assign(region=first, StockSizeUnits=np.where(first, "thousands", "fish")))
    pooled = bsr.fit_hierarchical(mixed, group="region", pooling={"alpha": "group", "k": "all"}, **BRIEF)
    assert {"lone_stock", "k_without_size"} <= names_in(pooled.check())
    assert "size_extrapolation" in names_in(meta.new_stock(size=1e4).check())
    unsized = streams[streams["stock"] == "simulated_a"].drop(columns="stream_km")
    assert "no_size" in names_in(bsr.fit(unsized, priors=meta.predictive(), **BRIEF).check())


def test_batches(streams):
    three = streams[streams["stock"] < "simulated_d"]
    constant = three.assign(spawners=three["spawners"].where(three["stock"] != "simulated_c", 100))
    batch = bsr.fit_each(constant, "ricker", ages={"simulated_a": SALMON}, seed=1, workers=1)
    assert {"failed", "no_life_history"} <= names_in(batch.check())
    assert "stocks_left_out" in names_in(bsr.mixed_stock(batch, SALMON).check())
