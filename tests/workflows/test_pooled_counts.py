"""Meta-analyses whose spawners have errors, or whose rivers are counted by run year."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.storage.idata import groups_of, to_idata
from tests.independent import estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")

QUICK = {"seed": 1, "draws": 500, "tune": 400, "chains": 2, "retries": 0}


def counts(ages_of_rivers, cv):
    """By run year, and each river's true recruits by brood year."""
    rng = np.random.default_rng(1)
    shared = rng.normal(0, 0.3, 40)
    rows = []
    broods = {}
    for number, ages in enumerate(map(np.array, ages_of_rivers)):
        stock = f"river {number}"
        k = 1000.0 * (number + 1)
        alpha = 5 * rng.lognormal(0, 0.2)
        returns = np.zeros((50, len(ages)))
        returns[:8] = k / len(ages)
        for year in range(40 - number):
            run = returns[year].sum()
            spawners = run * rng.uniform(0.1, 0.8)
            born = alpha * spawners * np.exp(-spawners / k + shared[year] + rng.normal(0, 0.3))
            broods[stock, 1980 + year] = born
            returns[year + ages, np.arange(len(ages))] = born * rng.dirichlet(np.full(len(ages), 20))
            seen = np.array([spawners, run - spawners]) * rng.lognormal(0, cv, 2)
            aged = rng.multinomial(100, returns[year] / run)
            row = {"stock": stock, "year": 1980 + year, "spawners": seen[0], "harvest": seen[1]}
            row |= {
                "spawners_cv": cv,
                "harvest_cv": cv,
                "region": "north" if number % 2 else "south",
                "km2": k,
            }
            if year >= 10:
                rows.append(row | {f"age_{age}": fish for age, fish in zip(ages, aged, strict=True)})
    table = pd.DataFrame(rows)
    return table.fillna(dict.fromkeys(table.filter(like="age_"), 0)), pd.Series(broods)


def assert_agree(one, other):
    """Each mean within 0.3 posterior SDs, which is over four Monte Carlo errors."""
    for name in ("tau_log_alpha", "alpha", "k", "sigma"):
        logs, right = (np.log(meta.draws[name]) for meta in (one, other))
        assert_allclose((logs.mean(axis=0) - right.mean(axis=0)) / right.std(axis=0), 0, atol=0.3)
        assert_allclose(logs.std(axis=0), right.std(axis=0), rtol=0.3)


def test_with_tiny_errors_and_one_age_both_give_the_plain_fit():
    runs, _ = counts([[4]] * 4, 0.002)
    recruits = (runs.spawners + runs.harvest).groupby(runs.stock).shift(-4)
    pairs = runs[["stock", "year", "spawners"]].assign(recruits=recruits).dropna()
    plain = bsr.fit_hierarchical(pairs, "ricker", **QUICK)
    assert_agree(bsr.fit_hierarchical(pairs, "ricker", spawners_cv=0.002, **QUICK), plain)
    assert_agree(bsr.fit_hierarchical(bsr.read_runs(runs), "ricker", **QUICK), plain)


@pytest.fixture(scope="module")
def unlike_ages():
    return counts([[4, 5, 6], [4, 5], [3, 4, 5], [4, 5, 6]], 0.15)


def test_unpooled_rivers_are_their_own_fits(unlike_ages):
    runs = bsr.read_runs(unlike_ages[0])
    how = {"ar1": True, "exclude_years": [2000], **QUICK}
    meta = bsr.fit_hierarchical(runs, "ricker", pooling={"alpha": "own", "sigma": "own"}, **how)
    for name in ("river 1", "river 2"):
        pooled = meta.stock(name)
        alone = bsr.fit_runs(runs, stock=name, **how)
        for parameter in ("alpha", "sigma", "share_sd", "early_recruits"):
            ours, own = (np.log(fit.draws.values[parameter]) for fit in (pooled, alone))
            assert ours.mean() == pytest.approx(own.mean(), abs=0.3 * own.std())
        assert_allclose(pooled.brood_table().recruits, alone.brood_table().recruits, rtol=0.05)


def test_rivers_by_run_year_work_with_groups_shared_years_and_saving(unlike_ages, tmp_path):
    runs, truth = unlike_ages
    options = {"group": "region", "shared_years": True, "size": "km2"}
    fitted = bsr.fit_hierarchical(bsr.read_runs(runs), "ricker", **options, **QUICK)
    fitted.save(tmp_path / "meta.nc")
    meta = bsr.load(tmp_path / "meta.nc")
    pd.testing.assert_frame_equal(meta.summary(), fitted.summary())
    broods = meta.brood_table().set_index(["stock", "year"])
    assert truth[broods.index].between(broods.recruits_lower, broods.recruits_upper).mean() > 0.88
    assert meta.idata.posterior["spawners"].shape[-1] == len(runs)

    points = bsr.reference_points(meta, bsr.Semelparous())
    assert list(bsr.status(points).by_stock) == meta.stocks
    assert 0.4 < estimates(bsr.mixed_stock(points))["u_msy"] < 0.75
    river = meta.stock("river 1")
    like_it = bsr.reference_points(meta.new_stock("north", size=2000), bsr.Semelparous())
    new = like_it.summary(0.8).set_index("quantity").loc["s_msy"]
    assert new.lower < estimates(bsr.reference_points(river, bsr.Semelparous()))["s_msy"] < new.upper
    river.save(tmp_path / "river.nc")
    pd.testing.assert_frame_equal(bsr.load(tmp_path / "river.nc").run_table(), river.run_table())
    assert "counts" in river.idata.log_likelihood


def test_the_command_pools_a_table_by_run_year(unlike_ages, tmp_path):
    unlike_ages[0].to_csv(tmp_path / "runs.csv", index=False)
    words = ["meta", str(tmp_path / "runs.csv"), "--curve", "ricker", "--group", "region", "--survival", "1"]
    words += ["--seed", "1", "--out", str(tmp_path)]
    with pytest.raises(SystemExit) as stopped:
        main([*words, "--curve", "beverton_holt"])
    assert stopped.value.code == 2
    with pytest.raises(SystemExit) as stopped:
        main(words)
    assert stopped.value.code == 0
    assert pd.read_csv(tmp_path / "brood_table.csv").stock.nunique() == 4
    assert "state-space" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_rivers_that_cannot_be_pooled_are_named(unlike_ages):
    with pytest.raises(bsr.InputError, match="river 0 return at one age"):
        bsr.fit_hierarchical(bsr.read_runs(counts([[4], [4, 5]], 0.1)[0]))
    runs = unlike_ages[0].copy()
    runs.loc[runs.stock == "river 2", runs.filter(like="age_").columns] = np.nan
    with pytest.raises(bsr.InputError, match="no age sample for river 2"):
        bsr.fit_hierarchical(runs)
    mistyped = unlike_ages[0].assign(escapement_method="weir", species="Chinook", notes="")
    mistyped.loc[0, "region"] = "South"
    with pytest.raises(bsr.InputError, match="varies from year to year in river 0"):
        bsr.fit_hierarchical(bsr.read_runs(mistyped), group="region")
    with pytest.raises(bsr.InputError, match="no PyMC model"):
        bsr.build_hierarchical_model(bsr.read_runs(unlike_ages[0]))


def test_error_in_spawners_is_as_for_one_stock_and_comes_back_from_pymc(rivers, tmp_path):
    data = rivers[rivers.stock.isin(rivers.stock.unique()[:3])]
    data = data.assign(cv=np.where(data.stock == data.stock.iloc[-1], 0, 0.3))
    options = {"spawners_cv": "cv", "ar1": True, "pooling": {"alpha": "own", "sigma": "own"}}
    bsr.fit_hierarchical(data, "ricker", **options, **QUICK).save(tmp_path / "meta.nc")
    meta = bsr.load(tmp_path / "meta.nc")
    name = meta.stocks[0]
    alone = bsr.fit(data, "ricker", stock=name, spawners_cv="cv", ar1=True, seed=1)
    for parameter in ("alpha", "sigma", "sd_log_spawners", "true_spawners"):
        ours, own = (np.log(fit.draws.fitted[parameter]) for fit in (meta.stock(name), alone))
        assert_allclose((ours.mean(axis=0) - own.mean(axis=0)) / own.std(axis=0), 0, atol=0.3)

    model = bsr.build_hierarchical_model(data, "ricker", **options)
    free = groups_of(meta.idata)["posterior"][[variable.name for variable in model.free_RVs]]
    back = bsr.from_pymc(model, to_idata({"posterior": free}))
    assert_allclose(back.summary().estimate, meta.summary().estimate, rtol=1e-5)
    with pytest.raises(bsr.InputError, match="no scores"):
        bsr.average({"ours": meta, "theirs": back})
