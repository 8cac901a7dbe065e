"""Arguments as reticulate sends them from R: every number a float, and every vector a list."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr

STOCK, AGES = bsr.example_file("groundfish_summary"), bsr.example_file("groundfish_ages")


def as_from_r(value):
    if isinstance(value, dict):
        return {name: as_from_r(item) for name, item in value.items()}
    if isinstance(value, range):
        return list(value)
    if isinstance(value, tuple | list):
        return as_from_r(value[0]) if len(value) == 1 else [as_from_r(item) for item in value]
    return float(value) if type(value) is int else value


@pytest.fixture(scope="module")
def assessed():
    return bsr.assess(STOCK, AGES, ["ricker", "beverton_holt"], seed=1, recent=False)


SAMPLER = {"seed": 1, "draws": 200, "tune": 200, "chains": 2, "retries": 0}
SIMULATED = {"seed": 1, "replicates": 20, "b_lim": 20_000}
YEARS = range(2019, 2024)
CALLS = {
    "read_ages": (
        lambda _, **how: bsr.read_ages(AGES, **how).to_frame(),
        {"years": YEARS, "selectivity_years": 2023, "fbar": range(3, 7), "m": 1},
    ),
    "growth": (
        lambda _, **how: bsr.ages_from_growth(**how).to_frame(),
        {"l_inf": 100, "growth_rate": 0.2, "weight_a": 1e-5, "m": 0.2, "last_age": 9, "first_age": 1}
        | {
            "mature_age_50": 3,
            "mature_age_95": 5,
            "caught_age_50": 2,
            "caught_age_95": 4,
            "fbar": range(3, 7),
        },
    ),
    "fit": (
        lambda _, **how: bsr.fit(STOCK, "ricker", **how),
        SAMPLER
        | {"priors": {"alpha": (1, 9)}, "regime": [2000], "exclude_years": range(1990, 1993), "cores": 1},
    ),
    "assess": (
        lambda _, **how: bsr.assess(STOCK, AGES, **how),
        SAMPLER
        | {"curves": ["ricker"], "lag": 1, "years": YEARS, "drift": True, "productivity": range(2010, 2016)},
    ),
    "fit_each": (
        lambda _, **how: bsr.fit_each(STOCK, ages=AGES, **how),
        SAMPLER | {"curves": ["ricker"], "workers": 1, "years": YEARS, "spr": [35]},
    ),
    "average": (lambda one, **how: bsr.average(one.fits, **how), {"weights": (1, 3), "draws": 500}),
    "mix": (lambda one, **how: bsr.mix({"a": one, "b": one}, **how), {"draws": 500}),
    "points": (
        lambda one, **how: bsr.reference_points(
            one.average, one.life_history.uncertain(**how.pop("m")), **how
        ),
        {"seed": 1, "m": {"m": (0.7, 1.4)}, "spr": (20, 35)},
    ),
    "status": (bsr.status, {"year": 2020}),
    "retrospective": (lambda one, **how: bsr.retrospective(one.fits["ricker"], **how), {"peels": 1}),
    "stochastic_msy": (
        bsr.stochastic_msy,
        SIMULATED | {"years": 60, "keep": 20, "recruitment_trim": (-2, 3)},
    ),
    "catch_options": (
        lambda one, **how: bsr.catch_options(bsr.advice(one, f_msy=0.3, b_lim=20_000, seed=1), **how),
        {"seed": 1, "replicates": 20, "biology_years": 2, "recruitment_years": range(2010, 2020), "f": [0.1]},
    ),
    "project": (
        lambda one, rule, among, **how: bsr.project(
            one, rules={"a": bsr.HarvestRule(**rule)}, **how
        ).performance(among),
        SIMULATED
        | {"years": 5, "rule": {"f": 0.3, "trigger": 60_000, "max_change": (0.2, 0.25)}, "rebuild_by": 2028}
        | {"among": range(2025, 2028), "biology_years": YEARS},
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_rs_numbers_give_the_same_answer(name, assessed):
    call, arguments = CALLS[name]
    in_python = {
        n: (v[0], v[-1]) if isinstance(v, range) and n != "exclude_years" else v for n, v in arguments.items()
    }
    results = [call(assessed, **how) for how in (in_python, as_from_r(arguments))]
    pd.testing.assert_frame_equal(
        *(one if isinstance(one, pd.DataFrame) else one.summary() for one in results)
    )


def test_a_list_of_years_with_a_gap_is_not_taken_for_a_span():
    with pytest.raises(bsr.InputError, match="a first and a last"):
        bsr.read_ages(AGES, years=[2019, 2020, 2023])


def test_factors_and_missing_integers(streams):
    two = streams[streams.stock < "simulated_c"].reset_index(drop=True).round()
    plain = pd.DataFrame({name: two[name].tolist() for name in ("stock", "year", "spawners", "recruits")})
    from_r = plain.astype({"year": str, "spawners": "int32", "recruits": "int32"})
    from_r["year"] = from_r["year"].astype("category")
    from_r["stock"] = pd.Categorical(plain.stock, ["unused", "simulated_b", "simulated_a"])
    plain.loc[3, "recruits"] = np.nan
    from_r.loc[3, "recruits"] = -(2**31)  # R's NA among integers.
    pd.testing.assert_frame_equal(bsr.read_stocks(from_r), bsr.read_stocks(plain))
    assert len(bsr.fit_mle(from_r.astype({"year": float}), "ricker", stock="simulated_a").problem.years) == (
        (plain.stock == "simulated_a").sum() - 1
    )


def test_row_names_that_are_years(groundfish):
    named = groundfish[["spawners", "recruits"]].set_axis(groundfish.year.astype(str).tolist())
    assert bsr.read_stocks(named).year.tolist() == groundfish.year.tolist()
