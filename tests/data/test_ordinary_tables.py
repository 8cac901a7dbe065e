"""Tables as agencies keep them: unknown ages, total runs, marked rows, codes, and tables among tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.data.attached import findings_of
from bayes_sr.errors import DataError, RunYearData
from tests.data.written import fl_stock, rds, slots
from tests.independent import age_table

RNG = np.random.default_rng(1)
YEARS = np.arange(1990, 2010)
SPAWNERS = RNG.integers(900, 9000, 20)
FISH = RNG.integers(1000, 9000, (20, 3))
TOTAL = FISH.sum(axis=1)
PLAIN = pd.DataFrame({"Brood year": YEARS, "Escapement": SPAWNERS, "Recruits": TOTAL})
CVS = {"spawners_cv": 0.1, "harvest_cv": 0.1}


def broods(names=("1.2", "1.3", "1.4")):
    ages = dict(zip(names, FISH.T, strict=True))
    return pd.DataFrame({"Brood year": YEARS, "Escapement": SPAWNERS, **ages}).astype(object)


def years_of(source, **options):
    return bsr.read_stocks(source, **options)["year"].tolist()


def but(*years):
    return [year for year in YEARS if year not in years]


def cautions(findings):
    return {finding.name for finding in findings if finding.status != "pass"}


def said(source, **options):
    return cautions(findings_of(bsr.read_stocks(source, **options)))


@pytest.mark.parametrize("mark", ["", "?", "NA", "n.d.", "-", -99])
@pytest.mark.parametrize("with_total", [False, True])
def test_an_unknown_main_age_is_never_summed_as_zero(write, mark, with_total):
    table = broods()
    table.loc[8, "1.3"] = mark
    if with_total:
        table["Total"] = TOTAL - FISH[:, 1] * (YEARS == 1998)
    path = write(table.to_csv(index=False))
    assert years_of(path, missing=-99) == but(1998)
    assert said(path, missing=-99) == {"unknown_age"}


def test_a_total_that_allows_for_the_unknown_age_is_kept():
    table = broods().assign(Total=TOTAL)
    table.loc[8, "1.3"] = np.nan
    assert years_of(table) == but()


def test_zeros_for_a_year_in_which_nobody_counted_and_a_real_zero():
    table = broods()
    table.loc[9, "1.2"] = table.loc[8, "1.3"] = table.loc[7, "1.4"] = table.loc[14, "1.4"] = 0
    assert years_of(table) == but(1997, 1998, 1999)


@pytest.mark.parametrize(
    "names",
    [
        ["AgeClass_1.2", "AgeClass_1.3", "AgeClass_1.4"],
        ["4 yr old", "5 yr old", "6 yr old"],
        ["Fours", "Fives", "Sixes"],
        ["Ocean 1", "Ocean 2", "Ocean 3"],
        ["Grilse", "2SW", "MSW"],
    ],
    ids=lambda names: names[0],
)
def test_unfinished_broods_under_any_headers(names):
    table = broods(names)
    table.loc[18:, names[2]] = table.loc[19, names[1]] = np.nan
    table["Total return"] = table[names].sum(axis=1)
    assert years_of(table) == but(2008, 2009)


RUNS = broods(["A4", "A5", "A6"]).rename(columns={"Brood year": "Year"}).assign(Escapement=TOTAL // 3)


@pytest.mark.parametrize("name", ["Run", "N", "Total run"])
def test_harvest_is_the_run_less_the_escapement(name):
    table = RUNS.assign(**{name: TOTAL})
    for some in (table, table[["Year", "Escapement", name]]):
        with pytest.raises(RunYearData):
            bsr.read_stocks(some)
    runs = bsr.read_runs(table, **CVS)
    assert_allclose(runs["harvest"], TOTAL - TOTAL // 3)
    pd.testing.assert_frame_equal(runs, bsr.read_runs(RUNS.assign(Catch=TOTAL - TOTAL // 3), **CVS))


def test_a_run_below_its_escapement():
    with pytest.raises(DataError, match="row 4: 'Run' is 5, which is less"):
        bsr.read_runs(RUNS.assign(Run=np.where(YEARS == 1994, 5, TOTAL)), **CVS)


def test_ages_by_return_year_are_not_broods():
    with pytest.raises(RunYearData):
        bsr.read_stocks(RUNS.rename(columns={"Year": "Return year"}), year="Return year")
    assert "lag" in said(RUNS.assign(Total=TOTAL))


def test_the_escapements_cv_follows_from_those_of_the_run_and_the_harvest():
    harvest = TOTAL - TOTAL // 3
    run_cv = np.hypot(0.3 * (TOTAL // 3), 0.05 * harvest) / TOTAL
    runs = bsr.read_runs(RUNS.assign(Run=TOTAL, cv_N=run_cv, cv_E=np.nan, cv_H=0.05))
    assert_allclose(runs["spawners_cv"], 0.3)


def test_an_age_sample_with_an_unknown_main_age_is_not_used():
    table = RUNS.assign(Run=TOTAL)
    table.loc[3, "A5"] = np.nan
    runs = bsr.read_runs(table, **CVS)
    assert runs["year"][runs["age_ess"] == 0].tolist() == [1993]
    assert cautions(findings_of(runs)) == {"unknown_age"}


@pytest.mark.parametrize(
    ("column", "used", "skipped"),
    [
        ("Use", "y", ""),
        ("Use?", "", "no"),
        ("UseFlag", 1, 0),
        ("Include in fit", True, False),
        ("Skip", "", "skip"),
        ("Omit", 0, 1),
        ("Exclude", "", "weir failed"),
        ("exclude_from_SR", "Include: good sample", "Exclude: no sample"),
        ("Status", "final", "excluded"),
    ],
)
def test_marked_rows_by_every_route(write, column, used, skipped):
    marks = {column: [skipped if year in (1993, 2001) else used for year in YEARS]}
    assert years_of(write(PLAIN.assign(**marks).to_csv(index=False))) == but(1993, 2001)
    tidy = pd.DataFrame({"stock": "a", "year": YEARS, "spawners": SPAWNERS, "recruits": TOTAL, **marks})
    assert bsr.build_model(tidy).coords["year"] == tuple(but(1993, 2001))
    assert bsr.read_runs(RUNS.assign(Run=TOTAL, **marks), **CVS)["year"].tolist() == but(1993, 2001)


def test_the_marked_version_of_a_year_is_the_one_that_is_read():
    table = pd.concat([PLAIN.assign(Recruits=7, Use=0)[:9], PLAIN.assign(Use=1)], ignore_index=True)
    assert_allclose(bsr.read_stocks(table)["recruits"], TOTAL)


def test_a_marked_rows_recruits_are_not_lagged_into_another_pair():
    table = PLAIN.rename(columns={"Brood year": "Year"}).assign(Skip=YEARS == 2000)
    assert years_of(table, lag=2) == but(1998, 2000, 2008, 2009)


def test_marks_that_are_not_understood():
    assert said(PLAIN.assign(Use=["maybe"] + ["yes"] * 19)) == {"unclear_flag"}


SST = RNG.normal(8, 1, 20)


@pytest.mark.parametrize("code", [-99, -9, 99, -999.9, 9999])
def test_a_code_in_a_covariate(code):
    table = PLAIN.assign(sst=np.where(YEARS == 1995, code, SST))
    with pytest.raises(DataError, match=f"'sst' is {code} in 1995"):
        bsr.build_model(table, covariates="sst")
    with pytest.raises(DataError, match=f"'sst' is {code} in 1995"):
        bsr.build_runs_model(bsr.read_runs(RUNS.assign(Run=TOTAL, sst=table["sst"]), **CVS), covariates="sst")
    bsr.build_model(table, covariates="sst", exclude_years=[1995])


def test_codes_in_what_is_known_of_each_stock_and_in_counts_and_life_histories(rivers):
    first = rivers["stock"] == rivers["stock"][0]
    latitude = (55 + pd.factorize(rivers["stock"])[0] / 2) * ~first - 99 * first
    with pytest.raises(DataError, match="'latitude' is -99 for"):
        bsr.build_hierarchical_model(rivers.assign(latitude=latitude), capacity_covariates="latitude")
    with pytest.raises(DataError, match=r"is 999999 for stock.*1995.*missing=\[999999\]"):
        bsr.read_stocks(PLAIN.assign(Escapement=np.where(YEARS == 1995, 999_999, SPAWNERS)))
    ages = age_table()
    ages.loc[2, "stock_weight"] = 999
    with pytest.raises(DataError, match="missing-value code"):
        bsr.read_ages(ages)


def test_values_that_only_look_like_codes_and_a_slip_of_the_decimal_point():
    table = PLAIN.assign(Escapement=np.where(YEARS == 1995, 9999, SPAWNERS), day=np.arange(85, 105))
    assert "far_value" not in cautions(bsr.fit_mle(table, "ricker", covariates="day").check())
    slipped = PLAIN.assign(sst=np.where(YEARS == 1995, 10 * SST, SST))
    assert "far_value" in cautions(bsr.fit_mle(slipped, "ricker", covariates="sst").check())


@pytest.mark.parametrize("typed", [20009, 209, 9])
def test_a_mistyped_year(typed):
    years = np.where(YEARS == 2009, typed, YEARS)
    with pytest.raises(DataError, match=f"row 19: the year {typed} is"):
        bsr.fit_mle(pd.DataFrame({"year": years, "spawners": SPAWNERS, "recruits": TOTAL}), "ricker")
    with pytest.raises(DataError, match=f"row 19: the year {typed} is"):
        bsr.read_runs(RUNS.assign(Run=TOTAL, Year=years), **CVS)
    with pytest.raises(DataError, match=f"the year {typed} is"):
        bsr.read_ages(pd.concat([age_table().assign(year=year) for year in years]))


def test_years_that_may_be_mistyped_and_years_of_two_digits():
    assert said(PLAIN.assign(**{"Brood year": np.where(YEARS == 1991, 1919, YEARS)})) == {"stray_year"}
    with pytest.raises(DataError, match="four digits"):
        bsr.read_stocks(PLAIN.assign(**{"Brood year": YEARS % 100}))


def test_the_order_of_rows_is_not_time_unless_that_is_asked_for():
    table = PLAIN.drop(columns="Brood year").sort_values("Recruits")
    result = bsr.assess(table, bsr.Semelparous(), "ricker", seed=1)
    assert result.recent is None and "rho" not in set(result.summary()["quantity"])
    assert not cautions(result.check()) & {"trend", "autocorrelation", "row_order"}
    assert "row_order" in cautions(bsr.fit(table, "ricker", ar1=True, seed=1).check())


@pytest.mark.parametrize(
    ("spawners", "recruits", "sex_ratio", "cautioned"),
    [
        ("Female SSB", "Recruits", None, True),
        ("Female SSB", "Recruits", 0.5, False),
        ("Female spawners", "Female smolts", None, False),
        ("SSB", "Recruits", None, False),
    ],
)
def test_female_spawners_and_a_life_history_of_both_sexes(spawners, recruits, sex_ratio, cautioned):
    fit = bsr.fit_mle(PLAIN.set_axis(["Year class", spawners, recruits], axis=1), "ricker")
    points = bsr.reference_points(fit, bsr.read_ages(age_table(), sex_ratio=sex_ratio))
    assert ("sexes" in cautions(points.check())) == cautioned


def test_ages_that_may_be_winter_rings(write):
    values = slots()
    values["m.spwn"] = np.full_like(values["m"], 0.75)
    late = write(rds(fl_stock(values, first_age=1)), "stock.rds")
    assert "winter_rings" in said(late) and "winter_rings" not in said(late, lag=2)
    assert "winter_rings" not in said(write(rds(fl_stock(slots(), first_age=1)), "spring herring.rds"))
    summary = PLAIN.set_axis(["Year", "SSB", "Recruits age 1"], axis=1)
    assert said(summary, stock="cod") == set()
    assert said(summary, stock="her.27.irls") == {"winter_rings"}
    assert said(summary.rename(columns={"Recruits age 1": "Recruits age 1 (wr)"})) == {"winter_rings"}


@pytest.mark.parametrize(
    ("spawners", "recruits", "lag"),
    [
        ("Parent Esc.", "Num recruits", 0),
        ("Escpmt.", "Total rec", 0),
        ("ETS", "Adult recruits", 0),
        ("Total_Spawners_BroodYear", "Recruits", 0),
        ("Female spawning biomass (t)", "R_3", 3),
        ("SSB", "rec1 (millions)", 1),
    ],
)
def test_common_headers(spawners, recruits, lag):
    data = bsr.read_stocks(PLAIN.set_axis(["Year", spawners, recruits], axis=1))
    assert_allclose(data[["spawners", "recruits"]].T, [SPAWNERS[: 20 - lag], TOTAL[lag:]])


def test_a_second_table_below_the_first(write):
    first = PLAIN.to_csv(index=False)
    same_header = PLAIN.assign(Recruits=0.5).to_csv(index=False)
    others = ["\n\nShares\n" + same_header, same_header, "\nAge,Weight,Share\n1,2,3\n2,3,4\n3,4,5\n"]
    for other in others:
        path = write(first + other)
        assert_allclose(bsr.read_stocks(path)["recruits"], TOTAL)
        assert said(path) == {"second_table"}


def test_a_repeated_header_above_more_of_the_same_table(write):
    pages = write(PLAIN[:10].to_csv(index=False) + "\n" + PLAIN[10:].to_csv(index=False))
    stocks = write("".join(PLAIN.assign(stock=name).to_csv(index=False) for name in (1, 2)), "two.csv")
    with warnings.catch_warnings(action="error"):
        assert years_of(pages) == but() and years_of(stocks) == 2 * but()


def test_each_sheet_reads_as_it_does_alone(tmp_path):
    sheets = {
        "a": PLAIN,
        "b": PLAIN.set_axis(["Year", "SSB", "Recruits age 2"], axis=1),
        "c": PLAIN.set_axis(["yr", "Spawners", "R age 1"], axis=1),
    }
    by_age = {"a": broods().assign(Total=TOTAL), "b": broods(["R1.2", "R1.3", "R1.4"]).assign(Return=TOTAL)}
    for book in (sheets, by_age):
        with pd.ExcelWriter(path := tmp_path / "rivers.xlsx") as writer:
            for name, table in book.items():
                table.to_excel(writer, sheet_name=name, index=False)
        together = bsr.read_stocks(path, sheet="all")
        alone = pd.concat([bsr.read_stocks(path, name, sheet=name) for name in book], ignore_index=True)
        pd.testing.assert_frame_equal(together.iloc[:, :4], alone.iloc[:, :4])


@pytest.mark.parametrize("label", ["Total", "All ages", "Mean 3-6", ""])
def test_a_life_history_with_a_row_of_totals(write, label):
    table = age_table().astype({"age": object})
    table.loc[len(table)] = table.sum()
    table.loc[len(table) - 1, "age"] = label
    for source in (table, write(table.to_csv(index=False))):
        pd.testing.assert_frame_equal(
            bsr.read_ages(source).to_frame(), bsr.read_ages(age_table()).to_frame(), check_exact=False
        )


def test_a_region_called_na(write):
    table = pd.concat(
        [PLAIN.assign(stock=name, region=region) for name, region in [("a", "NA"), ("b", "EU")]]
    )
    path = write(table.to_csv(index=False))
    assert bsr.read_stocks(path)["region"].unique().tolist() == ["NA", "EU"]
    assert bsr.read_stocks(path, missing="NA")["region"].isna().sum() == 20


def test_a_row_for_each_brood_and_gilbert_rich_age_with_marks_by_age():
    table = broods([21, 42, 52]).melt(["Brood year", "Escapement"], var_name="age", value_name="num_recruits")
    table["exclude"] = np.where(table.index == 25, "Exclude: no sample", "Include")
    table.loc[60] = 2010, 500, np.nan, np.nan, "Include"
    data = bsr.read_stocks(table)
    assert data["year"].tolist() == but(1995)
    assert_allclose(data["recruits"], TOTAL[YEARS != 1995])
