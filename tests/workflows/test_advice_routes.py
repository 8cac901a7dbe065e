"""Any combination of advice's options gives one table, from Python, a saved assessment and the command."""

import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.workflows.test_every_route import command, only

DATA = bsr.example_file("groundfish_summary")
OF_LIFE = {"selectivity_years": st.just((2021, 2023)), "yield_as": st.just("catch")}
OF_FIT = {"regime": st.just(2000), "scale": st.just(0.8)}
OF_ADVICE = {
    "b_lim": st.sampled_from(["empirical", "stock_type", "lowest", 30_000]),
    "b_trigger": st.sampled_from(["percentile", 90_000]),
    "recruitment_trim": st.just(2),
    "extreme_trim": st.just((0.05, 0.95)),
    "rho": st.just(0.5),
    "f_msy": st.just(0.25),
}
OF_OPTIONS = {"interim_catch": st.just(15_000), "f": st.just(0.3), "catch": st.just(25_000)}
OF_YEARS = {
    "biology_years": st.sampled_from([5, (2015, 2018)]),
    "recruitment_years": st.sampled_from([8, (2001, 2010)]),
}
OF_OPTIONS |= OF_YEARS
OF_STATUS = {"f_proxy": st.just("f_spr35"), "s_proxy": st.just(0.4)}
NUMBERS = ["f", "catch", "landings", "next_spawners", "next_spawners_lower", "p_below_b_lim"]


def flags(options):
    for name, value in options.items():
        yield "--" + name.replace("_", "-")
        between = "-" if name.endswith("_years") else ","
        yield between.join(map(str, value)) if isinstance(value, tuple) else value


def table_of(result, options):
    advised = bsr.advice(result, seed=1, replicates=40, **only(options, OF_ADVICE))
    return bsr.catch_options(advised, replicates=40, **only(options, OF_OPTIONS)).table


@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
@settings(max_examples=4, phases=[Phase.explicit, Phase.generate])
@given(options=st.fixed_dictionaries({}, optional=OF_LIFE | OF_FIT | OF_ADVICE | OF_OPTIONS))
@example(
    options={"selectivity_years": (2021, 2023), "yield_as": "catch", "regime": 2000, "scale": 0.8}
    | {"b_trigger": "percentile", "recruitment_trim": 2, "extreme_trim": (0.05, 0.95), "rho": 0.5}
    | {"interim_catch": 15_000, "f": 0.3, "catch": 25_000}
)
@example(
    options={"selectivity_years": (2021, 2023), "regime": 2000, "scale": 0.8, "f_msy": 0.25}
    | {"b_trigger": "percentile", "biology_years": (2015, 2018), "recruitment_years": 8}
)
def test_every_route_gives_the_same_catch_options(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        discarding = pd.read_csv(bsr.example_file("groundfish_ages")).eval("landed_fraction = age / 10")
        discarding.to_csv(folder / "ages.csv", index=False)
        life = bsr.read_ages(folder / "ages.csv", **only(options, OF_LIFE))
        result = bsr.assess(DATA, life, ["ricker"], seed=1, recent=False, **only(options, OF_FIT))
        expected = table_of(result, options)

        result.save(folder / "saved.nc")
        shared = ["--curve", "ricker", "--seed", 1, "--replicates", 40, "--no-recent", "--no-report"]
        words = [DATA, "--ages", folder / "ages.csv", *shared, *flags(options), "--out", folder / "out"]
        assert command("advice", *words) == 0
        written = pd.read_csv(folder / "out" / "catch_options.csv")
        for found in (table_of(bsr.load(folder / "saved.nc"), options), written):
            assert found.basis.tolist() == expected.basis.tolist()
            assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-6)
    assert (expected.landings < expected.catch).any()


@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@given(options=st.fixed_dictionaries({}, optional=OF_LIFE | OF_FIT | OF_YEARS | OF_STATUS))
@example(
    options={"yield_as": "catch", "regime": 2000, "scale": 0.8, "biology_years": 5}
    | {"recruitment_years": (2001, 2010), "f_proxy": "f_spr35", "s_proxy": 0.4}
)
def test_every_route_gives_the_same_rules_and_status(options):
    def outcome(result):
        rule = bsr.HarvestRule(0.4, 90_000, 20_000, "catch", 0.2)
        how = {"catch": {2023: 15_000}, "b_lim": 70_000, "replicates": 40, "seed": 1}
        run = bsr.project(result, rules={"mine": rule}, **how, **only(options, OF_YEARS))
        return run.performance(), bsr.status(result, **only(options, OF_STATUS)).summary()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ages = bsr.example_file("groundfish_ages")
        life = bsr.read_ages(ages, **only(options, OF_LIFE))
        result = bsr.assess(DATA, life, ["ricker"], seed=1, recent=False, **only(options, OF_FIT))
        performance, status = outcome(result)
        result.save(folder / "saved.nc")

        shared = ["--curve", "ricker", "--seed", 1, "--replicates", 40, "--no-recent", "--no-report"]
        rule = ["--rule", "mine:f=0.4,trigger=90000,cutoff=20000,ramp=catch,max_change=0.2"]
        how = ["--catch", "2023=15000", "--b-lim", 70_000, "--out", folder]
        assert command("project", DATA, "--ages", ages, *shared, *rule, *how, *flags(options)) == 0
        written = [pd.read_csv(folder / f"{table}.csv") for table in ("performance", "summary")]
        for table, summary in (outcome(bsr.load(folder / "saved.nc")), written):
            assert_allclose(table.select_dtypes("number"), performance.select_dtypes("number"), rtol=1e-6)
            assert_allclose(
                summary[summary.quantity.isin(status.quantity)].estimate, status.estimate, rtol=1e-6
            )
