import numpy as np
import pytest

import bayes_sr as bsr
from tests.independent import age_table, estimates, series

QUICK = {"seed": 1, "replicates": 100}


def test_the_sequence_without_a_cap(groundfish, fits, ages):
    result = bsr.advice(fits["beverton_holt"], ages, "breakpoint", **QUICK)
    values = result.values
    assert values["b_lim"] == pytest.approx(estimates(fits["hockey_stick"])["k"])
    assert values["b_trigger"] == values["b_pa"] == pytest.approx(values["b_lim"] * np.exp(1.645 * 0.2))
    free, ruled = (
        bsr.stochastic_msy(fits["beverton_holt"], ages, values["b_lim"], trigger, 0.212, 0.423, **QUICK)
        for trigger in (0, values["b_pa"])
    )
    broken = bsr.fit(groundfish, "hockey_stick", priors={"k": values["b_lim"]}, seed=1)
    exact = bsr.stochastic_msy(broken, ages, values["b_lim"], **QUICK)
    assert values["f_pa"] == values["f_p05"] and values["f_lim"] == pytest.approx(
        exact.values["f_p50"], abs=0.01
    )
    assert (values["f_msy"], values["f_p05"]) == (free.values["f_msy"], ruled.values["f_p05"])
    assert not any(result.capped.values()) and "not ICES advice" in result.notes[0]


def test_the_cap_lowers_f_msy_and_moves_the_range(fits, ages):
    result = bsr.advice(fits["hockey_stick"], ages, b_lim=120_000, **QUICK)
    values, curve = result.values, result.without_trigger.by_f
    assert values["f_msy"] == values["f_msy_upper"] == values["f_p05"] < values["f_msy_uncapped"]
    lower, capped = np.interp([values["f_msy_lower"], values["f_msy"]], curve.f, curve.landings_q50)
    assert lower == pytest.approx(0.95 * capped) and values["msy"] > values["advised_yield"] == capped
    assert estimates(result, "capped")["f_msy"] and "F_p05" in estimates(result, "rule")["f_msy"]


def test_other_rules_for_b_lim(groundfish, fits, ages):
    assert bsr.advice(fits["ricker"], ages, "lowest", **QUICK).values["b_lim"] == groundfish.spawners.min()
    with pytest.warns(bsr.BayesSRWarning, match="no fishing is precautionary"):
        result = bsr.advice(fits["ricker"], ages, 1e7, **QUICK)
    assert result.values["f_msy"] == 0 and "already exceeded" in estimates(result, "rule")["f_p05"]


def test_the_lowest_ssb_may_have_no_recruits_yet_and_the_lag_is_checked(groundfish, ages):
    table = groundfish.rename(columns={"spawners": "SSB", "recruits": "Recruits age 3"})
    table.loc[44, "SSB"] = 1000
    data = bsr.read_stocks(table)
    result = bsr.advice(bsr.fit_mle(data), ages, "lowest", **QUICK)
    assert result.values["b_lim"] == 1000 and "2022" in estimates(result, "rule")["b_lim"]
    assert any("lag of 3" in text and "starts at age 1" in text for text in result.cautions)
    rescaled = data.assign(spawners=data.spawners * 2)
    assert bsr.fit_mle(rescaled).stock_data.lowest == (2022, 2000)


def test_a_grid_that_starts_above_f_msy_cannot_raise_it(fits, ages):
    values = bsr.advice(fits["beverton_holt"], ages, 2e4, f=np.arange(0.3, 1, 0.1), **QUICK).values
    assert values["f_msy"] < 0.35 < values["f_p05"]


WIDE, SCATTER = np.geomspace(2e4, 2e5, 40)[np.arange(40) * 7 % 40], np.tile([0.2, 0.1, -0.2, -0.1], 10)
BUMPER = np.where(np.isin(np.arange(40), [4, 9, 23]), 3.0, 0)


@pytest.mark.parametrize(
    ("spawners", "breakpoint", "noise", "kind", "expected"),
    [
        (WIDE, 6e4, SCATTER, "type 2", 6e4),
        (WIDE, 1e3, SCATTER, "type 5", 2e4),
        (WIDE, 1e7, SCATTER, "type 3", 2e5),
        (WIDE**0.2 * 1e4, 1e3, SCATTER, "type 6", 2e4**0.2 * 1e4),
        (WIDE, 1e3, SCATTER + BUMPER, "type 1", WIDE[[4, 9, 23]].min()),
    ],
)
def test_b_lim_follows_the_type_of_stock(ages, spawners, breakpoint, noise, kind, expected):
    data = series(
        spawners, 1e5 * np.minimum(spawners / min(breakpoint, 2e5), max(1, breakpoint / 2e5)) * np.exp(noise)
    )
    stick = bsr.fit(data, "hockey_stick", seed=1)
    result = bsr.advice(stick, ages, "stock_type", seed=1, replicates=4, years=60, keep=10)
    (finding,) = (f for f in result.check() if f.name == "stock_type")
    assert kind in finding.message and finding.status == ("caution" if kind[-1] in "36" else "pass")
    assert result.values["b_lim"] == pytest.approx(expected, rel=0.1)
    assert result.values["b_lim_lowest"] <= result.values["b_lim"] <= result.values["b_lim_highest"]


@pytest.mark.parametrize("cv", [None, 0.2])
def test_b_lim_does_not_depend_on_the_curve(ages, cv):
    data = series(WIDE, 1e5 * np.exp(SCATTER + BUMPER))
    fits = [bsr.fit(data, curve, spawners_cv=cv, seed=1) for curve in ("hockey_stick", "ricker")]
    results = [bsr.advice(fit, ages, seed=1, replicates=4, years=60, keep=10) for fit in fits]
    for name in ("b_lim", "b_lim_breakpoint"):
        assert results[1].values[name] == pytest.approx(results[0].values[name])
    (reason,) = {f.message for result in results for f in result.check() if f.name == "stock_type"}
    assert "the best tenth of the years gave" in reason


def test_b_lim_honours_excluded_years(groundfish, ages):
    data = groundfish.assign(spawners=groundfish.spawners.where(groundfish.year != 1983, 50))
    result = bsr.advice(bsr.fit_mle(data, exclude_years=[1983]), ages, "lowest", replicates=2)
    assert result.values["b_lim"] == groundfish.spawners.min()


def test_an_assessment_supplies_its_average_and_life_history(groundfish, ages):
    result = bsr.assess(groundfish, ages, seed=1)
    advised = bsr.advice(result, b_lim="breakpoint", replicates=20, seed=1)
    assert advised.estimate is result.average
    assert advised.values["b_lim"] == estimates(result.fits["hockey_stick"])["k"]


TINY = {"seed": 1, "replicates": 4, "years": 60, "keep": 10}


@pytest.mark.parametrize(
    ("breakpoint", "rule"), [(6e4, "breakpoint"), (1e3, "empirical"), (1e7, "empirical")]
)
def test_by_default_b_lim_is_a_well_known_breakpoint_or_else_empirical(ages, breakpoint, rule):
    recruits = 1e5 * np.minimum(WIDE / breakpoint, 1) * max(1, breakpoint / 2e5) * np.exp(SCATTER)
    values = bsr.advice(bsr.fit(series(WIDE, recruits), "hockey_stick", seed=1), ages, **TINY).values
    assert values["b_lim_empirical"] == pytest.approx(
        np.sort(WIDE[recruits > np.median(recruits)])[:3].mean()
    )
    assert values["b_lim"] == values[f"b_lim_{rule}"]


def test_recruitment_that_rises_as_ssb_falls_gives_no_b_lim(ages):
    fit = bsr.fit(series(WIDE, 1e7 * WIDE**-0.5 * np.exp(SCATTER)), "hockey_stick", seed=1)
    (finding,) = (f for f in bsr.advice(fit, ages, **TINY).check() if f.name == "stock_type")
    assert "type 4" in finding.message and finding.status == "caution"


def test_b_trigger_can_be_the_5th_percentile_of_ssb_at_f_msy(fits, ages):
    values = bsr.advice(fits["beverton_holt"], ages, 1e4, b_trigger="percentile", **QUICK).values
    at_f_msy = bsr.stochastic_msy(fits["beverton_holt"], ages, f=[values["f_msy_uncapped"]], **QUICK)
    assert (
        values["b_trigger"] == pytest.approx(at_f_msy.by_f.ssb_q5[0]) and values["b_trigger"] > values["b_pa"]
    )
    high = bsr.advice(fits["beverton_holt"], ages, 1.5e5, b_trigger="percentile", **QUICK).values
    assert high["b_trigger"] == high["b_pa"]


def test_status_is_against_the_advised_values(ages):
    result = bsr.advice(bsr.fit_mle(bsr.example_file("groundfish_summary")), ages, 12_000, **QUICK)
    ratios = estimates(result.status)
    assert ratios["f_ratio"] == pytest.approx(0.225 / result.values["f_msy"], rel=0.02)
    assert ratios["s_ratio"] == pytest.approx(79_515 / result.values["s_msy"], rel=0.02)


def test_trimming_cuts_the_extremes(ages):
    curve = bsr.from_parameters("hockey_stick", alpha=20, k=4000, sigma=1.0)
    runs = [
        bsr.stochastic_msy(curve, ages, f=[0.1], **trim, **QUICK).by_f.iloc[0]
        for trim in ({"extreme_trim": (0.0, 1.0)}, {"recruitment_trim": 0.5}, {"extreme_trim": (0.0, 0.5)})
    ]
    whole, few_bumpers, lower_half = runs
    assert few_bumpers["ssb_q97.5"] < np.exp(0.5) * whole["ssb_q50"] < whole["ssb_q97.5"]
    assert lower_half["landings_mean"] < whole["landings_q50"] < whole["landings_mean"]
    assert lower_half["landings_q50"] == whole["landings_q50"]
    with pytest.raises(bsr.InputError, match="extreme_trim"):
        bsr.stochastic_msy(curve, ages, extreme_trim=(0.9, 0.1))


@pytest.mark.parametrize(("m", "warned"), [(0.2, False), (1.2, True)])
def test_a_short_lived_stock_gets_a_caution(m, warned):
    life = bsr.read_ages(age_table().assign(m=m))
    curve = bsr.from_parameters("hockey_stick", alpha=50, k=10, sigma=0.3)
    assert ("short_lived" in [f.name for f in bsr.advice(curve, life, **TINY).check().cautions]) == warned
