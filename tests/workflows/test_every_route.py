"""Any combination of options gives one answer, whichever way it is asked for."""

import inspect
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.results.result import all_findings
from tests.independent import estimates

AGES = bsr.example_file("groundfish_ages")
MODEL = {
    "errors": st.sampled_from(["gamma", "student_t"]),
    "drift": st.just(True),
    "spawners_cv": st.just(0.15),
    "covariates": st.just("sst"),
    "regime": st.sampled_from([2000, [1990, 2005]]),
    "exclude_years": st.sampled_from([[1985], [2022], [1985, 2023]]),
    "priors": st.sampled_from(
        [
            {"steepness": (0.5, 0.9)},
            {"mean_steepness": (0.5, 0.9)},
            {"hockey_stick.k": 50_000},
            {"k": 90_000},
            {"k": stats.uniform(20_000, 180_000)},
        ]
    ),
    "spr0": st.just(5.0),
}
CONDITIONS = {
    "recruitment": st.sampled_from(["mean", "median"]),
    "at": st.just({"sst": 0.5}),
    "productivity": st.sampled_from(["mean", (1990, 1999)]),
    "scale": st.just(0.8),
    "spr": st.just([35]),
    "biomass": st.just([40]),
}
ALWAYS = {
    "curves": st.sampled_from([["ricker"], ["ricker", "hockey_stick"]]),
    "ar1": st.booleans(),
    "recent": st.booleans(),
    "weights": st.sampled_from(["evidence", [0.7, 0.3]]),
}
POOLING = {
    "pooling": st.dictionaries(
        st.sampled_from(["alpha", "k", "sigma"]), st.sampled_from(["own", "all", "shared"])
    ),
    "shared_years": st.booleans(),
    "drift": st.just(True),
}
OF_READING = {"data", "ages", "stock", "lag", "years", "fbar", "units", "harvest_cv"}
OF_SAMPLING = {"seed", "draws", "tune", "chains", "target_accept", "retries", "cores"}


def has_steepness(options):
    return any("steepness" in name for name in options.get("priors", {}))


@st.composite
def combinations(draw):
    """Options that go together. Those that do not are in `test_clashes_are_refused_on_every_route`."""
    options = draw(st.fixed_dictionaries(ALWAYS, optional=MODEL | CONDITIONS))
    if "drift" in options:
        options.pop("errors", None)
        options.pop("regime", None)
    if "errors" in options:
        options["ar1"] = False
    if options.get("errors") == "student_t":
        options.pop("recruitment", None)
        if "mean_steepness" in options.get("priors", {}):
            del options["priors"]
    if "covariates" not in options:
        options.pop("at", None)
    if "drift" not in options and "regime" not in options:
        options.pop("productivity", None)
    if has_steepness(options):
        options["curves"] = ["ricker"]
    else:
        options.pop("spr0", None)
    if len(options["curves"]) == 1:
        options["weights"] = "evidence"
    return options


def test_every_option_is_drawn():
    drawn = ALWAYS.keys() | MODEL.keys() | CONDITIONS.keys()
    assert set(inspect.signature(bsr.assess).parameters) == drawn | OF_READING | OF_SAMPLING


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Two stocks with a lag of 1 and F by year. Their lowest SSB is the last, which has no recruits yet."""
    table = pd.read_csv(bsr.example_file("groundfish_summary"))
    table.loc[table.index[-1], ["SSB (t)", "SSB_lo", "SSB_hi"]] = 3000, 2400, 3750
    table["sst"] = np.sin(table["Year"]).round(3)
    path = tmp_path_factory.mktemp("routes") / "stocks.csv"
    pd.concat([table.assign(stock=name) for name in "ab"]).to_csv(path, index=False)
    return path


def only(options, names):
    return {name: value for name, value in options.items() if name in names}


def conditions_of(options):
    chosen = only(options, ["recruitment", "productivity", "scale"])
    return {"recruitment": "long_run"} | chosen | {"covariates": options.get("at")}


def outcome(fit, life=None, shares=None, **conditions):
    """What a manager is told: reference points, status, B_lim, the first projected years, and the doubts."""
    points = bsr.reference_points(fit, life, **conditions, **(shares or {}))
    status = bsr.status(points)
    future = bsr.project(fit, life, f=0.3, years=2, b_lim="auto", seed=1, replicates=200, **conditions)
    summary = pd.concat([points.summary(), status.summary()])
    findings = all_findings([points, status, future])
    return {
        "values": dict(zip(summary["quantity"], summary["estimate"], strict=True)),
        "b_lim": future.levels["b_lim"],
        "years": future.by_year[["year", "spawners", "catch", "recruits", "p_above_b_lim"]].to_numpy(),
        "doubts": {finding.name for finding in findings if finding.status != "pass"},
        "notes": {
            finding.message for finding in findings if finding.name in ("covariates", "excluded", "scale")
        },
    }


def assert_same(found, expected, route):
    for name, value in expected.items():
        if name in found:
            assert found[name] == (value if isinstance(value, set) else pytest.approx(value, rel=1e-6)), (
                route,
                name,
            )


def by_fit(file, life, options):
    model = only(options, [*MODEL, "ar1"])
    if has_steepness(options):
        unfished = bsr.per_recruit(life, 0)["spawners_per_recruit"][0]
        model.setdefault("spr0", unfished * options.get("scale", 1))
    fits = [bsr.fit(file, curve, stock="a", seed=1, **model) for curve in options["curves"]]
    return bsr.average(fits, options["weights"]) if len(fits) > 1 else fits[0]


def by_batch(file, options):
    several = len(options["curves"]) > 1
    batch = bsr.fit_each(
        file,
        ages={"a": bsr.read_ages(AGES)},
        stock=["a"],
        years="recent",
        average=options["weights"] if several else None,
        seed=1,
        **{"recruitment": "long_run"} | only(options, options.keys() - {"weights"}),
    )
    curve = "average" if several else options["curves"][0]
    rows = batch.summary().query("curve == @curve")
    return batch.fit("a", curve), dict(zip(rows["quantity"], rows["estimate"], strict=True))


def flags(options):
    def joined(value, between=","):
        if hasattr(value, "support"):
            return "uniform:" + joined(value.support())
        return between.join(map(str, np.atleast_1d(value)))

    words = ["--ar1" if options["ar1"] else "--no-ar1", "--weights", joined(options["weights"])]
    words.append("--recent" if options["recent"] else "--no-recent")
    for name, value in only(options, options.keys() - {"ar1", "weights", "recent"}).items():
        flag = "--" + {"curves": "curve", "priors": "prior", "covariates": "covariate"}.get(name, name)
        flag = flag.replace("_", "-")
        if value is True:
            words.append(flag)
        elif isinstance(value, dict):
            words += [word for key, own in value.items() for word in (flag, f"{key}={joined(own)}")]
        elif isinstance(value, list):
            words += [word for item in value for word in (flag, item)]
        else:
            words += [flag, joined(value, "-")]
    return words


def command(*words):
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, words)])
    return stopped.value.code


def by_command(file, folder, options):
    shared = [file, "--stock", "a", "--ages", AGES, "--seed", 1, "--no-report", *flags(options)]
    assert command("project", *shared, "--f", 0.3, "--horizon", 2, "--replicates", 200, "--out", folder) in (
        0,
        3,
    )
    curve = "average" if len(options["curves"]) > 1 else options["curves"][0]
    rows = pd.read_csv(folder / "summary.csv").query(f"curve == {curve!r}")
    years = pd.read_csv(folder / "projection.csv")[["year", "spawners", "catch", "recruits", "p_above_b_lim"]]
    doubts = set(pd.read_csv(folder / "findings.csv")["finding"])
    return dict(zip(rows["quantity"], rows["estimate"], strict=True)), years.to_numpy(), doubts


@settings(max_examples=10, phases=[Phase.explicit, Phase.generate])
@given(options=combinations())
@example(
    options={"curves": ["ricker", "hockey_stick"], "ar1": True, "weights": [0.7, 0.3], "drift": True}
    | {
        "recent": True,
        "productivity": (1990, 1999),
        "exclude_years": [2022],
        "priors": {"hockey_stick.k": 50_000},
        "scale": 0.8,
    }
)
@example(
    options={
        "curves": ["ricker"],
        "ar1": True,
        "weights": "evidence",
        "regime": [1990, 2005],
        "covariates": "sst",
    }
    | {
        "recent": False,
        "at": {"sst": 0.5},
        "recruitment": "mean",
        "priors": {"steepness": (0.5, 0.9)},
        "spr": [35],
        "scale": 0.8,
    }
)
@example(
    options={"curves": ["ricker", "hockey_stick"], "ar1": True, "weights": [0.7, 0.3], "recent": True}
    | {"covariates": "sst", "at": {"sst": 0.5}, "recruitment": "mean", "exclude_years": [2022]}
    | {"priors": {"k": stats.uniform(20_000, 180_000)}}
)
@example(
    options={"curves": ["ricker"], "ar1": True, "weights": "evidence", "recent": True}
    | {"priors": {"mean_steepness": (0.5, 0.9)}, "biomass": [40]}
)
def test_routes_agree(file, options):
    life = bsr.read_ages(AGES, years="recent")
    later = {"shares": only(options, ["spr", "biomass"]), **conditions_of(options)}
    assessed = bsr.assess(file, AGES, stock="a", seed=1, **options)
    expected = outcome(assessed)
    assert expected["years"][0, 0] == 2023 and expected["years"][0, 1] == pytest.approx(3000, rel=0.02)

    from_fits = outcome(by_fit(file, life, options), life, **later)
    # Only several curves at once can share a k, and only an assessment has a recent answer to ask for.
    from_fits["doubts"] |= expected["doubts"] & {"fixed_k", "no_effect" if options["recent"] else ""}
    from_fits["doubts"] -= {"no_effect"} - expected["doubts"]  # A lone fit is told of another curve's prior.
    assert_same(from_fits, expected, "fit")

    in_batch, batch_values = by_batch(file, options)
    assert_same(outcome(in_batch, life, **later), expected, "fit_each")
    recent = estimates(assessed.recent).to_dict() if assessed.recent else {}
    can_be_recent = options["ar1"] and not options.keys() & {"drift", "regime"}
    assert bool(recent) == (options["recent"] and can_be_recent)
    assert only(batch_values, recent) == pytest.approx(recent)
    assert_same({"values": only(batch_values, expected["values"])}, expected, "the batch's table")

    with tempfile.TemporaryDirectory() as folder:
        assessed.save(Path(folder, "saved.nc"))
        reopened = bsr.load(Path(folder, "saved.nc"))
        assert reopened.check() == assessed.check()
        assert_same(outcome(reopened), expected, "saved")
        pd.testing.assert_frame_equal(reopened.summary(), assessed.summary())

        values, years, doubts = by_command(file, Path(folder), options)
        assert_same({"values": only(values, expected["values"]), "years": years}, expected, "command")
        assert only(values, recent) == pytest.approx(recent)
        # The command also shows each curve's results, and compares the curves even if it has their weights.
        further = all_findings([*assessed.sources, bsr.compare(assessed, method="evidence")])
        assert doubts == expected["doubts"] | {f.name for f in further if f.status != "pass"}


@settings(max_examples=4, phases=[Phase.explicit, Phase.generate])
@given(
    options=st.fixed_dictionaries(
        {"ar1": st.booleans(), "exclude_years": MODEL["exclude_years"]},
        optional=only(MODEL, ["covariates", "spawners_cv"]),
    ),
    pooled=st.fixed_dictionaries({}, optional=POOLING),
)
@example(
    options={"ar1": True, "exclude_years": [1985], "covariates": "sst", "spawners_cv": 0.15},
    pooled={"drift": True, "pooling": {"sigma": "shared", "k": "all"}},
)
def test_a_pooled_stock_knows_all_that_a_lone_one_does(file, options, pooled):
    if "drift" in pooled:
        pooled = pooled | {"shared_years": None}
    life = bsr.read_ages(pd.read_csv(AGES).query("age > 1"))  # It starts at another age than the lag.
    quick = {"seed": 1, "draws": 100, "tune": 150, "retries": 0, **options}

    def known(fit):
        status = bsr.status(bsr.reference_points(fit, life))
        future = bsr.project(fit, life, f=0.3, years=1, b_lim="lowest", seed=1)
        of_data = ("excluded", "not_excluded", "recruit_age", "current", "start")
        findings = {(f.name, f.message) for f in (*status.check(), *future.check()) if f.name in of_data}
        first_year = future.by_year.iloc[0][["year", "spawners"]].round().tolist()
        return (
            status.by_year[["year", "spawners", "f"]].to_csv(),
            future.levels["b_lim"],
            first_year,
            findings,
        )

    alone = known(bsr.fit(file, "ricker", stock="a", **quick))
    meta = bsr.fit_hierarchical(file, "ricker", **quick, **pooled)
    assert known(meta.stock("a")) == alone
    with tempfile.TemporaryDirectory() as folder:
        meta.save(Path(folder, "meta.nc"))
        reopened = bsr.load(Path(folder, "meta.nc"))
        assert_same(outcome(reopened.stock("a"), life), outcome(meta.stock("a"), life), "saved")
    assert (alone[1] == 3000) == (2023 not in options["exclude_years"])
    assert "recruit_age" in dict(alone[3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"drift": True, "ar1": False, "regime": 2000}, "takes one of them"),
        ({"drift": True, "ar1": False, "errors": "gamma"}, "lognormal"),
        ({"ar1": True, "errors": "student_t"}, "not supported"),
        ({"ar1": False, "errors": "student_t", "recruitment": "mean"}, "does not exist"),
        ({"ar1": False, "errors": "student_t", "priors": {"mean_steepness": 0.7}}, "does not exist"),
        ({"ar1": False, "productivity": "mean"}, "drift or regimes"),
    ],
)
def test_clashes_are_refused_on_every_route(file, ages, options, words, capsys):
    options = options | {"curves": ["ricker"], "weights": "evidence", "recent": False}
    for route in (
        lambda: bsr.assess(file, ages, stock="a", **options),
        lambda: by_batch(file, options),
        lambda: bsr.reference_points(by_fit(file, ages, options), ages, **conditions_of(options)),
    ):
        with pytest.raises(bsr.InputError, match=words):
            route()
    assert command("fit", file, "--stock", "a", "--ages", AGES, *flags(options)) == 2
    assert words in capsys.readouterr().err
