"""Harvest rules, against a plain calculation one year at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import bayes_sr as bsr
from bayes_sr.cli import main
from tests.independent import age_table

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

TABLE = age_table()
LIFE = bsr.read_ages(TABLE)
NUMBERS = 8 * np.exp(-0.7 * np.arange(len(TABLE)))
EXACT = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0)
NOISY = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0.6, rho=0.3)
START = {"start_year": 2020, "seed": 1}
FIRST_SSB = (NUMBERS * TABLE.maturity * TABLE.stock_weight).sum()
TRIGGER = 3 * FIRST_SSB
B_LIM = 7 * FIRST_SSB
"""High enough for there to be some risk."""


def catch_at(f, numbers):
    z = TABLE.m + f * TABLE.selectivity
    return (numbers * f * TABLE.selectivity / z * (1 - np.exp(-z)) * TABLE.catch_weight).sum()


def f_taking(catch, numbers):
    return brentq(lambda f: catch_at(f, numbers) - catch, 0, 5, xtol=1e-12)


def by_hand(choose_f, years=25):
    numbers = NUMBERS
    rows = []
    for _ in range(years + 1):
        ssb = (numbers * TABLE.maturity * TABLE.stock_weight).sum()
        f = choose_f(ssb, numbers, rows[-1][2] if rows else None)
        rows.append((ssb, f, catch_at(f, numbers)))
        left = (numbers * np.exp(-TABLE.m - f * TABLE.selectivity)).to_numpy()
        numbers = np.r_[2 * ssb / (1 + ssb / 100), left[:-2], left[-2] + left[-1]]
    return np.array(rows).T


def ices(ssb, numbers, last_catch):
    return 0.15 * min(1, ssb / TRIGGER)


def ices_plan(ssb, numbers, last_catch):
    f = ices(ssb, numbers, last_catch)
    if ssb < TRIGGER or last_catch is None:
        return f
    return f_taking(min(max(catch_at(f, numbers), 0.98 * last_catch), 1.03 * last_catch), numbers)


def forty_ten(ssb, numbers, last_catch):
    depletion = 0.4 * ssb / TRIGGER
    return f_taking(
        catch_at(0.15, numbers) * np.clip(0.4 / depletion * (depletion - 0.1) / 0.3, 0, 1), numbers
    )


def tier_3(ssb, numbers, last_catch):
    return 0.15 * np.clip((ssb / TRIGGER - 0.05) / 0.95, 0, 1)


def canada(ssb, numbers, last_catch):
    return float(np.interp(ssb, [TRIGGER / 2, TRIGGER], [0, 0.15]))


def closure(ssb, numbers, last_catch):
    return 0.15 if ssb > TRIGGER else 0


RULES = {
    ices: bsr.HarvestRule(0.15, TRIGGER),
    ices_plan: bsr.HarvestRule(0.15, TRIGGER, max_change=(0.02, 0.03)),
    forty_ten: bsr.HarvestRule(0.15, TRIGGER, TRIGGER / 4, "catch"),
    tier_3: bsr.HarvestRule(0.15, TRIGGER, 0.05 * TRIGGER),
    canada: bsr.HarvestRule(0.15, TRIGGER, TRIGGER / 2),
    closure: bsr.HarvestRule(0.15, TRIGGER, TRIGGER),
}
BY_NAME = {plain.__name__: rule for plain, rule in RULES.items()}


def test_without_noise_each_kind_of_rule_is_the_plain_calculation():
    paths = bsr.project(EXACT, LIFE, NUMBERS, years=25, rules=BY_NAME, replicates=2, **START).paths
    assert paths.catch.dims == ("scenario", "year", "replicate")
    for plain in RULES:
        expected = by_hand(plain)
        assert expected[0].min() < TRIGGER / 2 and expected[0].max() > TRIGGER
        own = paths.sel(scenario=plain.__name__, replicate=0)
        assert_allclose([own.spawners, own.f, own.catch], expected, 1e-4, 1e-9)
    assert not np.allclose(by_hand(ices), by_hand(ices_plan), 0.01)


def compare_rules(b_lim):
    rules = {
        "plan": bsr.HarvestRule(0.3, TRIGGER, max_change=(0.2, 0.25)),
        "ramp": bsr.HarvestRule(0.3, TRIGGER),
    }
    errors = {"b_trigger": TRIGGER, "f_cv": 0.2, "f_phi": 0.4}
    return bsr.project(NOISY, LIFE, NUMBERS, 0.3, rules=rules, b_lim=b_lim, replicates=200, **errors, **START)


@pytest.fixture(scope="module")
def compared():
    return compare_rules(B_LIM)


def test_scenarios_share_their_random_numbers(compared):
    catch = compared.paths.catch
    assert_allclose(catch.sel(scenario="ramp"), catch.sel(scenario="F = 0.3, with the trigger"), 1e-9)
    assert_allclose(catch.median("replicate").values.ravel(), compared.by_year.catch, 0.02)
    assert "not_an_mse" in [finding.name for finding in compared.findings]


def test_the_limits_hold_only_above_the_trigger(compared):
    plan = compared.paths.sel(scenario="plan")
    change = plan.catch.values[1:] / plan.catch.values[:-1]
    above = plan.spawners.values[1:] >= TRIGGER
    assert [change[above].min(), change[above].max()] == pytest.approx([0.8, 1.25])
    assert change[~above].max() > 1.3


def test_performance_is_that_of_the_paths(compared):
    # The three risks differ only if the stock crosses B_lim in both directions.
    b_lim = float(compared.paths.spawners.sel(scenario="plan", year=2040).quantile(0.3))
    compared = compare_rules(b_lim)
    table = compared.performance((2037, 2040))
    assert table.columns[:3].tolist() == ["scenario", "mean_catch", "p_ever_below_b_lim"]
    row = table.set_index("scenario").loc["plan"]
    paths = compared.paths.sel(scenario="plan", year=slice(2037, 2040))
    below = paths.spawners < b_lim
    yearly = below.mean("replicate")
    assert 0 < row.mean_p_below_b_lim < row.max_p_below_b_lim < row.p_ever_below_b_lim
    assert_allclose(
        [row.mean_catch, row.mean_p_below_b_lim, row.p_ever_below_b_lim, row.max_p_below_b_lim],
        [paths.catch.mean(), yearly.mean(), below.any("year").mean(), yearly.max()],
    )
    variability = compared.performance((2025, 2034)).set_index("scenario").catch_variability
    assert variability["plan"] < variability["ramp"]
    assert compared.performance().first_year[0] == 2021
    with pytest.raises(bsr.InputError, match="years of the projection are 2020-2040"):
        compared.performance((2030, 2050))
    assert len(bsr.plots.performance(compared).lines) >= 3


def test_agreed_catches_come_before_rules_f_values_and_the_rebuilding_f():
    quota = {2020: 0.3 * FIRST_SSB, 2021: 0.3 * FIRST_SSB}
    how = {"b_lim": TRIGGER, "years": 10, "replicates": 2, **START}
    goal = {"rebuild_by": 2030, "rebuild_to": "b_lim"}
    run = bsr.project(EXACT, LIFE, NUMBERS, catch=quota, rules=RULES[ices], **goal, **how)
    assert_allclose(run.by_year.catch[:2], list(quota.values()), 1e-6)
    assert run.by_year.scenario.unique().tolist() == ["rule 1"]

    f = run.f_rebuild[0]
    assert f != pytest.approx(bsr.project(EXACT, LIFE, NUMBERS, **goal, **how).f_rebuild[0], rel=0.1)
    ends = bsr.project(EXACT, LIFE, NUMBERS, [{2022: f}, {2022: 1.05 * f}], catch=quota, **how).by_year
    assert ends.query("year == 2030").p_above_b_lim.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"trigger": 10, "cutoff": 20}, "above its trigger"),
        ({"ramp": "linear"}, "Unknown ramp"),
        ({"max_change": (20, 25)}, "as shares"),
        ({"max_change": (-0.2, 0.25)}, "max_change"),
        ({"trigger": np.nan}, "trigger"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused(settings, why):
    with pytest.raises(bsr.InputError, match=why):
        bsr.HarvestRule(0.3, **settings)


def status_of(*words):
    with pytest.raises(SystemExit) as stop:
        main(["project", *words])
    return stop.value.code


def test_the_command_compares_rules(tmp_path, capsys):
    files = [str(bsr.example_file("groundfish_summary")), "--ages", str(bsr.example_file("groundfish_ages"))]
    quick = ["--curve", "ricker", "--no-recent", "--b-lim", "40000", "--seed", "1", "--replicates", "50"]
    rules = [
        "--rule",
        "<i>plan:f=0.3,trigger=60000,max_change=0.2,0.25",
        "--rule",
        "f=0.5,trigger=6e4,ramp=catch",
    ]
    years = ["--performance-years", "5", "--biology-years", "2015-2019", "--recruitment-years", "10"]
    assert status_of(*files, *quick, *rules, *years, "--s-proxy", "0.4", "--out", str(tmp_path)) == 0
    screen = " ".join(capsys.readouterr().out.split())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Risk 3", "not a full management strategy evaluation", "the proxy S_40%"):
        assert words in screen and words.replace("S_40%", "") in page
    assert "<i>plan" not in page and "rule 2" in (tmp_path / "performance.csv").read_text(encoding="utf-8")
    assert status_of(*files, "--rule", "f=0.3,triger=5") == 2
    assert "Did you mean 'trigger'" in capsys.readouterr().err
