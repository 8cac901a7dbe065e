"""The life history from a Stock Synthesis report, against the report's own reference points."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.data.formats.files import read_bytes
from bayes_sr.data.formats.synthesis.stock import synthesis_stock
from tests.data.written_report import AGES, BYCATCH_F, R0, YEARS, Run, row, synthesis
from tests.independent import estimates

MEAN_F = "_abs_F;_with_F=Z-M;_for_ages_unweighted_3_6"


def points(ages, steepness, r0, spr0):
    return bsr.reference_points(
        bsr.from_parameters("beverton_holt", steepness=steepness, r0=r0, spr0=spr0), ages
    )


def spr0_of(ages):
    return bsr.per_recruit(ages, 0)["spawners_per_recruit"][0]


def named(findings):
    return {finding.name: finding for finding in findings}


def cautions(findings):
    return {finding.name for finding in findings if finding.severity == "caution"}


def findings_of(text):
    return synthesis_stock(text).findings["ages"]


def with_value(text, label, value):
    return re.sub(rf"\n{label} \S+", f"\n{label} {value:.6g}", text)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"male_m": 0.35, "male_shift": -1},
        {"mix": (0.28, 0.02), "mix_shown_in": "rows"},
        {"mix": (0.28, 0.02), "mix_shown_in": "profile"},
        {"pope": True},
        {"settling_age": 1},
        {"settling_time": 0.5},
        {"juvenile_fleet": True, "kept_from": 0},
    ],
    ids=str,
)
def test_the_schedule_gives_the_greatest_landings_of_the_whole_model(write, options):
    text, truth = synthesis(aim="retained_catch", **options)
    ages = bsr.read_ages(write(text, "Report.sso"))
    spr0 = truth["SSB_Virgin"] / R0
    found = estimates(points(ages, 0.7, R0, spr0))
    assert spr0_of(ages) == pytest.approx(spr0, 1e-4)
    assert found["s_msy"] == pytest.approx(truth["SSB_MSY"], 0.005)
    assert found["msy"] == pytest.approx(truth["Ret_Catch_MSY"], 0.001)
    assert not cautions(ages.findings)
    assert "report_msy" in named(ages.findings)


@pytest.mark.parametrize("curve", [2, 3, 5, 7, 8, 9, 10])
def test_each_curve_is_checked(curve):
    text, truth = synthesis(curve=curve, kept_from=0, mix=(0.3, 0.6) if curve == 5 else (0.1, 0.2))
    assert named(findings_of(text))["report_msy"].value < 0.015
    assert cautions(findings_of(with_value(text, "SSB_MSY", 1.1 * truth["SSB_MSY"]))) == {"report_msy"}


def test_a_proxy_is_compared_as_a_proxy():
    text, _ = synthesis(aim="Fspr")
    stock = synthesis_stock(text)
    assert not cautions(stock.findings["ages"])
    assert "SPR 45%" in named(stock.findings["ages"])["report_proxy"].meaning
    assert "proxy" in stock.own_points.remark


def test_a_proxy_shows_without_the_section_that_names_it():
    text, truth = synthesis(aim="Fspr")
    text = re.sub("MSY_basis.*", "", text).replace(
        "\nSSB_MSY", f"\n{row('SSB_SPR', truth['SSB_MSY'], 0)}\nSSB_MSY"
    )
    assert "report_proxy" in named(findings_of(text))


def test_it_is_landings_that_are_checked(write):
    text, truth = synthesis(kept_from=12, mix=(0.3, 0.01), mix_shown_in="rows")
    ages = bsr.read_ages(write(text, "Report.sso"))
    found = estimates(points(ages, 0.7, R0, spr0_of(ages)))
    assert cautions(ages.findings) == {"report_dead_catch"}
    gap = found["s_msy"] / truth["SSB_MSY"] - 1
    assert named(ages.findings)["report_dead_catch"].value == pytest.approx(gap, abs=1e-3)


def test_retention_is_that_of_the_reference_points(write):
    text, truth = synthesis(kept_from=2, forecast_kept_from=4, mix_shown_in="rows")
    ages = bsr.read_ages(write(text, "Report.sso"))
    found = estimates(points(ages, 0.7, R0, spr0_of(ages)))
    assert found["msy"] == pytest.approx(truth["Ret_Catch_MSY"], 0.005)
    assert "report_retention" in named(ages.findings)


@pytest.mark.parametrize("types", ["", "FleetType: _ _ Catch Catch Bycatch\nFleetID: _ _ 1 2 3\n"])
def test_a_bycatch_fleet_is_held_fixed(write, types):
    text, truth = synthesis(bycatch=True, kept_from=0)
    text = text.replace("MSY_basis", f"{types}MSY_basis").replace(
        "2001 TIME 1 0.1 0.2", "2001 TIME 1 0.05 0.1"
    )
    ages = bsr.read_ages(write(text, "Report.sso"))
    found = estimates(points(ages, 0.7, R0, truth["SSB_Virgin"] / R0))
    assert_allclose([found["s_msy"], found["msy"]], [truth["SSB_MSY"], truth["Ret_Catch_MSY"]], rtol=0.005)
    assert_allclose(ages.mean.m[:3], [0.2 + BYCATCH_F / 2, 0.2 + BYCATCH_F / 2, 0.2])
    assert cautions(ages.findings) == {"bycatch_fleet"}
    assert synthesis_stock(text).f_at_age.loc[2012, 0] < 0.01


def test_a_steady_fleet_is_not_taken_for_bycatch():
    text, _ = synthesis(kept_from=0)
    assert not cautions(findings_of(text.replace("2001 TIME 1 0.1", "2001 TIME 1 0.05")))


def test_each_disagreement_has_its_own_cause():
    text, truth = synthesis(kept_from=0)
    proxy, _ = synthesis(kept_from=0, aim="Fspr")
    off_the_curve = with_value(text, "SSB_MSY", 1.1 * truth["SSB_MSY"])
    sex_change = text.replace("Mat_F_Natage", "Herma_Trans")
    causes = {
        "short of the peak": proxy.replace("set_Fmsy=Fspr", "calculate_FMSY"),
        "mix of fleets": synthesis(kept_from=0, mix=(0.3, 0))[0],
        "not an equilibrium": off_the_curve,
        "changes through the years": off_the_curve.replace("24 SR_sigmaR", "25 SR_BH_steep_BLK1add_2005"),
        "change sex": with_value(sex_change, "SSB_Virgin", 0.8 * truth["SSB_Virgin"]),
    }
    for cause, report in causes.items():
        finding = named(findings_of(report))["report_msy"]
        assert finding.severity == "caution"
        assert cause in finding.meaning


def test_a_report_without_msy_is_said_to_be_unchecked():
    text, _ = synthesis()
    assert "report_unchecked" in named(findings_of(re.sub(r"\n\w+_MSY .*", "", text)))


def test_mortality_comes_from_the_numbers_if_no_section_lists_it():
    text, _ = synthesis()
    whole = synthesis_stock(text).ages
    output = whole["maturity"] * whole["stock_weight"]
    text = text.replace("Asel2 1", f"{row('Fecund NA 1998 1 1 1 x', output)}\nAsel2 1", 1)
    found = synthesis_stock(text.replace("Biology_at_age", "Other")).ages
    assert_allclose(found[["m", "catch_weight"]], whole[["m", "catch_weight"]], rtol=1e-3)


def test_f_is_on_the_basis_of_the_report(write):
    run = Run(f_basis=MEAN_F, male_shift=0, kept_from=0)
    text, truth = run.report()
    stock = synthesis_stock(text)
    ages = bsr.read_ages(write(text, "Report.sso"))
    f = run.f_at_age([0.1, 0.2])[0]
    assert ages.fbar == stock.own_points.fbar == (3, 6)
    assert estimates(points(ages, 0.7, R0, spr0_of(ages)))["f_msy"] == pytest.approx(truth["annF_MSY"], 0.005)
    assert stock.f_at_age.index.tolist() == list(YEARS)
    assert stock.f_at_age.columns.tolist() == AGES.tolist()
    assert_allclose(stock.f_at_age.loc[2012], f, rtol=1e-4)
    last = stock.stocks.set_index("brood year").loc[2012]
    assert_allclose(last[["Fbar 3-6", "Fbar_cv"]], [f[3:7].mean(), 1 / 8], rtol=1e-4)


@pytest.mark.parametrize(
    "options", [{"f_basis": MEAN_F, "male_shift": 2}, {"f_basis": MEAN_F.replace("unweighted_", "")}], ids=str
)
def test_a_mean_that_differs_from_ours_is_not_passed_off_as_the_same(options):
    stock = synthesis_stock(synthesis(**options)[0])
    assert "Fbar 3-6" in stock.stocks
    assert stock.own_points.fbar is None
    assert "ages 3-6" in stock.own_points.f_basis


def test_f_is_not_that_of_a_fleet_on_juveniles(write):
    ages = bsr.read_ages(write(synthesis(juvenile_fleet=True, kept_from=0)[0], "Report.sso"))
    assert ages.mean.selectivity.argmax() == 0
    assert ages.fbar == (12, 12)


def test_f_by_year_has_each_years_own_discards():
    run = Run()
    past = Run(kept_from=10).f_at_age([0.1, 0.2])
    sections = ""
    for n, z in ((2, run.m + past), (1, run.m)):
        rows = [row(1, sex, 2001, z[sex - 1, :-1], "_") for sex in (1, 2)]
        sections += "\n".join([f"Z_AT_AGE_Annual_{n}", row("Bio_Pattern Sex Yr", AGES), *rows, "\n"])
    f = synthesis_stock(run.report()[0].replace("\nend", f"\n{sections}end")).f_at_age
    assert_allclose(f.loc[2001, :10], past[0, :11], rtol=1e-3)
    assert_allclose(f.loc[2002], run.f_at_age([0.1, 0.2])[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("basis", "f", "wanted"),
    [
        ("_abs_F", 0.1, 0.5),
        ("(F)/(Fmsy)", 0.7, 0.7),
        ("(F)/(F40%SPR)", 2, 1.5),
        ("(F)/(F_at_B40%)", 2, 1.2),
        ("(F)/(Fmsy);log", np.log(0.7), 0.7),
        ("_abs_F;multi:3", 0.1, None),
    ],
)
def test_the_reports_own_f_over_f_msy(basis, f, wanted):
    text, truth = synthesis(f_basis=f"{basis};_with_F=Exploit(bio)")
    text = with_value(with_value(text, "F_2012", f), "annF_MSY", 0.2)
    own = synthesis_stock(
        text.replace("\nSSB_MSY", "\nannF_SPR 0.15 0\nannF_Btgt 0.12 0\nSSB_MSY")
    ).own_points
    assert own.f_ratio == (wanted and (2012, pytest.approx(wanted, 1e-5)))
    stated = {"steepness": 0.7, "f_msy": 0.2, "msy": truth["Ret_Catch_MSY"], "s_msy": truth["SSB_MSY"]}
    assert own.values == pytest.approx(stated, 1e-5)


@pytest.mark.parametrize("options", [{}, {"settling_time": 0.5}, {"settling_age": 1}], ids=str)
def test_the_last_numbers_are_those_that_the_schedule_gives(write, options):
    run = Run(**options)
    ages = bsr.read_ages(write(run.report()[0], "Report.sso"))
    z = ages.mean.m + run.f_at_age([0.1, 0.2])[0]
    year, numbers = ages.start
    assert year == 2013
    # The written numbers are an equilibrium at R0, but recruits that have yet to settle are the pairs'.
    assert numbers[0] == pytest.approx(3 * 2013 if run.settling_age else R0, 1e-4)
    assert_allclose(numbers[1:-1], R0 * np.exp(-np.cumsum(z))[:-2], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "curve", "spawners", "landings", "said"),
    [
        ("files/Report_3.30.sso", (0.8, 7535.61, 54773.8), 13787.7, 4962.01, set()),
        ("files/Report_3.24.sso", (0.613717, 6737.44, 49926.1), 15594.5, 3255.51, set()),
        ("assessments/hake_2018.sso.gz", (0.861909, 2108250, 3500350), 834649, 307007, set()),
        ("assessments/yellowtail.sso.gz", (0.718, 50623.6, 14.9965), 3.4282, 6119.08, set()),
        ("assessments/sablefish.sso.gz", (0.6, 113657, 655323), None, 11909.9, {"report_dead_catch"}),
        # Its own profile over F has a greater catch than its MSY, at an SSB of 5,271.
        ("assessments/vendace.sso.gz", (0.99, 309849, 29410.9), 5270.69, 3617.2, {"report_msy"}),
    ],
)
def test_real_reports_give_their_own_msy(reference, name, curve, spawners, landings, said):
    steepness, r0, ssb0 = curve
    ages = bsr.read_ages(reference(name))
    found = estimates(points(ages, steepness, r0, ssb0 / r0))
    assert spr0_of(ages) == pytest.approx(ssb0 / r0, 1e-3)
    assert found["msy"] == pytest.approx(landings, 0.005)
    assert spawners is None or found["s_msy"] == pytest.approx(spawners, 0.005)
    assert cautions(ages.findings) == said


@pytest.mark.parametrize(
    ("name", "fbar", "f_ratio", "finding"),
    [
        ("sablefish", (7, 7), 0.297, "report_dead_catch"),
        ("anglerfish", (3, 15), 0.795, "report_dead_catch"),
        ("platoons", (27, 27), 1.086, "report_proxy"),
    ],
)
def test_real_reports_with_discards_or_a_proxy(reference, name, fbar, f_ratio, finding):
    stock = synthesis_stock(read_bytes(reference(f"assessments/{name}.sso.gz")).decode().replace("\r", ""))
    assert f"Fbar {fbar[0]}-{fbar[1]}" in stock.stocks
    assert stock.own_points.f_ratio[1] == pytest.approx(f_ratio, abs=1e-3)
    assert finding in named(stock.findings["ages"])
    assert cautions(stock.findings["ages"]) <= {finding}
