"""Fits of SAM, ASAP and BAM."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logit

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.opening import open_table
from bayes_sr.errors import DataError
from tests.data.written import R, rds, workspace
from tests.data.written_fits import KLB, YEARS, asap, bam, matrix, one, population, rdat, sam

P = population()
MODELS = {"sam": sam, "asap": asap, "bam": bam}
FBAR = {"sam": (2, 4), "asap": (2, 4), "bam": (3, 3)}


@pytest.fixture
def save(write):
    return lambda fit: write(rds(fit), "cod.rds")


def cautions(read):
    findings = findings_of(read) if isinstance(read, pd.DataFrame) else read.findings
    return {finding.name for finding in findings if finding.severity == "caution"}


def assessment(path):
    [found] = open_table(path).assessments.values()
    return found


def caught(ages, f):
    return P.numbers * f / (ages.yearly.m + f) * (1 - np.exp(-ages.yearly.m - f))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", [rds, rdat, lambda fit: workspace(cod=fit)], ids=["rds", "text", "RData"])
def test_a_fit_gives_back_its_population(write, model, form):
    path = write(form(MODELS[model](P)), "cod.rdat")
    data = bsr.read_stocks(path)
    assert data["year"].tolist() == YEARS[:-1].tolist()
    assert_allclose(data["spawners"], P.ssb[:-1])
    assert_allclose(data["recruits"], P.numbers[1:, 0])

    ages = bsr.read_ages(path)
    first, last = FBAR[model]
    fbar = P.f[:, first - 1 : last].mean(axis=1)
    assert (ages.fbar, ages.plus_group, cautions(ages)) == ((first, last), True, set())
    assert_allclose(data[f"Fbar {first}-{last}"], fbar[:-1])
    assert_allclose(assessment(path).f_at_age.loc[YEARS, [1, 2, 3, 4, 5]], P.f)
    v = ages.yearly
    f = v.selectivity * fbar[:, None]
    surviving = np.exp(-v.m * v.m_before_spawning - f * v.f_before_spawning)
    assert_allclose((P.numbers * surviving * v.spawning_weight).sum(axis=1), P.ssb)
    assert_allclose(caught(ages, f) * v.landed_fraction * v.landings_weight, P.landings)
    if model == "bam":
        assert ages.start == (2010, [999, 5, 4, 3, 2])
    else:
        assert_allclose(caught(ages, f) * v.catch_weight, P.landings + P.discards)
        assert ages.start == (2009, pytest.approx(P.numbers[-1]))


@pytest.mark.parametrize("model", MODELS)
def test_an_ssb_that_we_cannot_reproduce_is_a_caution(save, model):
    p = population()
    p.ssb[5] *= 1.02
    [finding] = [f for f in bsr.read_ages(save(MODELS[model](p))).findings if f.name == "ssb_mismatch"]
    assert (finding.years, finding.value) == ((1995,), pytest.approx(1 / 1.02))


@pytest.mark.parametrize(
    ("model", "within", "lost"),
    [("sam", "data", "natMor"), ("asap", "WAA.mats", "WAA.ssb"), ("bam", "a.series", "reprod")],
)
def test_pairs_and_f_outlast_the_life_history(save, model, within, lost):
    fit = MODELS[model](P)
    del fit[within][lost]
    data = bsr.read_stocks(save(fit))
    assert len(data) == 19 and "no_ages" in cautions(data) and any("Fbar" in name for name in data)
    with pytest.raises(DataError, match=rf"{within}\${lost} is absent"):
        bsr.read_ages(save(fit))


def test_pairs_outlast_what_shows_which_recruits_were_estimated(save):
    fits = [sam(P), asap(P), bam(P)]
    del fits[0]["data"]["aux"]
    fits[1]["control.parms"]["recruit.cv"] = np.ones(3)
    fits[2]["t.series"].content[-1] = R()
    for fit in fits:
        data = bsr.read_stocks(save(fit))
        assert len(data) == 19 and "recruits_unchecked" in cautions(data)


def test_the_command_needs_nothing_but_the_file(write, tmp_path):
    path = write(rdat(asap(P)), "cod.rdat")
    options = ["--curve", "ricker", "--seed", "1", "--replicates", "50", "--no-recent", "--no-report"]
    with pytest.raises(SystemExit, match="0"):
        main(["advice", str(path), "--out", str(tmp_path), *options])
    assert {"f_p05", "s_ratio", "f_ratio"} <= set(pd.read_csv(tmp_path / "summary.csv")["quantity"])


def test_several_fits_are_several_stocks(write):
    path = write(workspace(a=sam(P, first_age=3), b=asap(P), c=bam(P)), "all.RData")
    assert bsr.read_stocks(path).groupby("stock").size().to_dict() == {"a": 17, "b": 19, "c": 19}
    assert bsr.read_ages(path, "a").fbar == (4, 6)


def test_sam_sds_are_cvs_that_follow_their_years(save):
    fit = sam(P, first_age=2)
    fit["sdrep"]["sd"] = np.linspace(0.1, 0.69, 60)
    cv = np.sqrt(np.exp(fit["sdrep"]["sd"] ** 2) - 1)
    data = bsr.read_stocks(save(fit))
    assert_allclose(data[["SSB_cv", "Fbar_cv", "Recruits_cv"]].T, [cv[:18], cv[20:38], cv[42:]])


@pytest.mark.parametrize(("youngest_surveyed", "last_brood"), [(0, 2008), (1, 2007)])
def test_sam_year_without_catch_has_no_f_and_only_recruits_that_were_seen(
    save, youngest_surveyed, last_brood
):
    path = save(sam(P, last_catch=2008, youngest_surveyed=youngest_surveyed))
    assert bsr.read_stocks(path)["year"].max() == last_brood
    found = assessment(path)
    assert found.stocks.iloc[-1][["SSB", "Fbar 2-4", "Fbar_cv"]].isna().tolist() == [False, True, True]
    assert (found.f_at_age.index[-1], bsr.read_ages(path).years[-1], found.start[0]) == (2008, 2008, 2009)


@pytest.mark.parametrize(("spawning_time", "lag"), [(0.25, 0), (0.67, 1)])
def test_sam_autumn_spawners_have_the_recruits_of_the_next_year(save, spawning_time, lag):
    p = population(spawning_time)
    data = bsr.read_stocks(save(sam(p, first_age=0)))
    assert_allclose(data["spawners"], p.ssb[: 20 - lag])
    assert_allclose(data["recruits"], p.numbers[lag:, 0])


def test_sam_modelled_biology_replaces_the_observations(save):
    fit = sam(P)
    for switch, name, estimates, values in (
        ("stockWeightModel", "stockMeanWeight", "logSW", np.log(P.weight)),
        ("mortalityModel", "natMor", "logNM", np.log(P.m)),
        ("matureModel", "propMat", "logitMO", logit(P.maturity).clip(-40, 40)),
    ):
        fit["conf"][switch] = one(1)
        fit["data"][name] = matrix(np.full((20, 5), 0.5))
        fit["pl"][estimates] = matrix([*values, *np.zeros((3, 5))])
    ages = bsr.read_ages(save(fit))
    assert_allclose(
        [ages.mean.m, ages.mean.spawning_weight], [P.m[0], (P.maturity * P.weight)[0]], atol=1e-12
    )
    assert not cautions(ages)


@pytest.mark.parametrize(
    ("within", "name", "value", "expected"),
    [
        ("conf", "stockRecruitmentModelCode", 3, set()),
        ("conf", "stockRecruitmentModelCode", 2, {"own_curve"}),
        ("opt", "convergence", 1, {"assessment_not_converged"}),
        ("sdrep", "pdHess", 0, {"assessment_not_converged"}),
    ],
)
def test_sam_cautions(save, within, name, value, expected):
    fit = sam(P)
    fit[within][name] = one(value)
    assert cautions(bsr.read_stocks(save(fit))) == expected


def test_asap_recruits_that_the_curve_fixes_are_left_out(save):
    fit = asap(P)
    fit["control.parms"]["recruit.cv"][-2:] = 0.001
    data = bsr.read_stocks(save(fit))
    assert data["year"].max() == 2006 and cautions(data) == {"own_curve"}
    fit["control.parms"]["singles"]["lambda.recruit.devs"] = one(0)
    data = bsr.read_stocks(save(fit))
    assert data["year"].max() == 2008 and not cautions(data)
    fit["control.parms"]["phases"]["phase.recruit.devs"] = one(-1)
    with pytest.raises(DataError, match="nothing to fit"):
        bsr.read_stocks(save(fit))


def test_asap_fecundity_takes_the_place_of_weight(save):
    fit = asap(P)
    fit["options"]["isfecund"] = one(1)
    fit["maturity"] = matrix(1e4 * P.maturity * P.weight)
    fit["SSB"] = 1e4 * P.ssb
    ages = bsr.read_ages(save(fit))
    assert_allclose(ages.mean.spawning_weight, 1e4 * (P.maturity * P.weight)[0])
    assert not cautions(ages)


def test_asap_bycatch_is_not_yield(save):
    fit = asap(P)
    fit["control.parms"]["directed.fleet"] = np.array([1, 0])
    ages = bsr.read_ages(save(fit))
    assert_allclose(ages.yearly.landed_fraction, P.fleet_f[0] * P.kept[0] / P.f)
    assert cautions(ages) == {"bycatch_scaled"}


def test_asap_weighted_f_is_not_passed_off_as_a_plain_mean(save):
    fit = asap(P)
    assert assessment(save(fit)).own_points.fbar == (2, 4)
    fit["options"]["Freport.wtopt"] = one(2)
    own = assessment(save(fit)).own_points
    assert own.values == {"f_max": 0.9, "f_01": 0.4, "steepness": 0.7}
    assert own.fbar is None and "numbers" in own.f_basis


def test_bam_years_without_a_deviation_are_left_out(save):
    p = population()
    p.deviations[:3] = 0
    p.deviations[-1] = np.nan
    assert bsr.read_stocks(save(bam(p)))["year"].tolist() == list(range(1992, 2008))
    assert len(bsr.read_stocks(save(bam(p)), sheet="t.series", lag=1)) == 20


@pytest.mark.parametrize("lag", [0, 1])
def test_bam_lag_at_age_0_is_the_one_that_its_curve_follows(save, lag):
    p = population(lag=lag)
    data = bsr.read_stocks(save(bam(p, first_age=0)))
    assert_allclose(data["spawners"], p.ssb[: 20 - lag])
    assert_allclose(data["recruits"], p.numbers[lag:, 0])
    assert "lag" not in cautions(data)
    p.deviations[:] = 0.1
    assert "lag" in cautions(bsr.read_stocks(save(bam(p, first_age=0))))


@pytest.mark.parametrize(("unit", "tonnes"), [("metric tons", 1), ("1000 lb", KLB), ("1E10 eggs", 1)])
def test_bam_yield_and_msy_are_in_the_spawners_unit_of_weight_or_in_tonnes(save, unit, tonnes):
    fit = bam(P)
    fit["info"]["units.ssb"] = unit
    own = assessment(save(fit)).own_points
    assert own.values == pytest.approx(
        {"f_msy": 0.3, "s_msy": 800, "msy": 1000 * KLB / tonnes, "steepness": 0.7}
    )
    assert (own.fbar, own.f_ratio) == ((3, 3), (2009, 1.5))
    ages = bsr.read_ages(save(fit))
    assert_allclose(ages.yearly.landings_weight * P.landed_numbers * tonnes, P.landings)
    assert not cautions(ages)


def test_bam_msy_at_the_end_of_its_grid_is_no_msy(save):
    fit = bam(P)
    fit["parms"]["Fmsy"] = one(2)
    own = assessment(save(fit)).own_points
    assert (own.values, own.f_ratio) == ({"steepness": 0.7}, None)


def test_bam_landings_above_its_catch_give_way_to_those_of_its_msy(save):
    fit = bam(P)
    fit["L.age.pred.knum"] = matrix(1.2 * P.landed_numbers / 1000)
    ages = bsr.read_ages(save(fit))
    assert_allclose(
        [ages.mean.landed_fraction, ages.mean.landings_weight], [[0.8] * 5, P.landed_weight[0, 0]]
    )
    assert cautions(ages) == {"landings_mismatch"}


def places(fit):
    """Every part of a fit, as the list that holds it and its key there."""
    entries = fit.content if isinstance(fit, R) else fit
    if isinstance(entries, dict | list):
        for key in entries if isinstance(entries, dict) else range(len(entries)):
            yield entries, key
            yield from places(entries[key])


ODD_PARTS = [R(), "text", [], np.array([]), matrix([[1.0]]), *map(one, (np.nan, np.inf, -1, 0, 0.5, 1e300))]


@seed(1)
@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(MODELS)), st.data())
def test_a_fit_with_any_odd_part_is_read_or_refused_clearly(save, model, data):
    fit = MODELS[model](P)
    parts = list(places(fit))
    holder, key = parts[data.draw(st.integers(0, len(parts) - 1))]
    holder[key] = data.draw(st.sampled_from(ODD_PARTS))
    for read in (bsr.read_stocks, bsr.read_ages):
        try:
            read(save(fit))
        except DataError as error:
            assert "cod.rds" in str(error) and "damaged" not in str(error)


@pytest.mark.parametrize(
    ("name", "pairs", "first", "last"),
    [
        ("saithe_sam.Rdata", 55, [1967, 177_909.07, 391_302.78], [2024, 112_388.57, 0.337861]),
        ("yellowtail_flounder_asap.rdat", 48, [1973, 23_471.24, 13_702.19], [2021, 240.6734, 0.0315345]),
        # Its logR.dev is 0 until 1974, so the first estimated recruits are those of 1975.
        ("red_porgy_bam.RData", 43, [1974, 4130.389, 1_786_676], [2017, 780.1261, 0.2806581]),
    ],
)
def test_reference_fits(reference, name, pairs, first, last):
    path = reference(f"assessments/{name}")
    data = bsr.read_stocks(path)
    assert len(data) == pairs
    assert_allclose(data.iloc[0, 1:4].tolist(), first)
    assert_allclose(assessment(path).stocks.filter(regex=r"^(year|SSB( .*)?|Fbar .*)$").iloc[-1], last, 2e-6)
    assert not cautions(bsr.read_ages(path))


def test_reference_bam_life_history_gives_its_own_msy(reference):
    path = reference("assessments/red_porgy_bam.RData")
    own = assessment(path).own_points.values
    assert (own["steepness"], own["f_msy"], own["s_msy"]) == (0.378442, 0.18, 2883.71)
    v = bsr.read_ages(path, years=(2015, 2017)).mean
    f = 0.18 * v.selectivity
    z = v.m + f
    numbers = 2_641_186 * np.exp(-np.cumsum([0, *z[:-1]]))  # The file's recruits at MSY.
    numbers[-1] /= 1 - np.exp(-z[-1])
    ssb = (numbers * np.exp(-z * v.m_before_spawning) * v.spawning_weight).sum()
    landings = (numbers * f / z * (1 - np.exp(-z)) * v.landed_fraction * v.landings_weight).sum()
    assert_allclose([ssb, landings], [own["s_msy"], own["msy"]], 0.01)


def test_reference_sam_fit_without_a_fleet_dimension(reference):
    path = reference("files/SAMfit.RData")
    assert len(bsr.read_stocks(path)) == 43
    assert "ssb_mismatch" not in cautions(bsr.read_ages(path))


@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
def test_recruits_that_a_fit_did_not_estimate_do_not_start_a_forecast(write):
    path = write(rds(MODELS["bam"](P)), "cod.rds")
    ages = bsr.read_ages(path)
    steady = bsr.from_parameters("hockey_stick", alpha=70_000, k=1e-3, sigma=0)
    assert ages.start[1][0] == 999
    for numbers in (None, path):
        run = bsr.project(steady, ages, numbers, f=0.2, years=1, replicates=2, seed=1)
        assert run.by_year.recruits[0] == pytest.approx(70)
