import arviz as az
import numpy as np
import pandas as pd
import pytensor
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from bayes_sr.cli import main
from bayes_sr.sampling import nuts
from tests.independent import estimates

FILE = bsr.example_file("runs")


@pytest.fixture(scope="module")
def river():
    return bsr.assess(FILE, curves="ricker", seed=1)


def points(fit, column="estimate"):
    return estimates(bsr.reference_points(fit, bsr.Semelparous()), column)


def test_the_density_is_the_textbook_one():
    """Between two points, with the sampler's changes of variable undone by their Jacobians."""
    table = bsr.read_runs(FILE)[:14].drop(4)
    table.loc[9, "harvest"], table.loc[10, "harvest"] = 0, np.nan
    fixed = {"alpha": 4.0, "k": 4e4, "sigma": 0.5, "rho": 0.3, "early_recruits": 5e4, "share_sd": 0.4}
    model = bsr.build_runs_model(table, priors=fixed)
    wanted = model.replace_rvs_by_values(
        [model[n] for n in ("recruits", "shares", "spawners", "early_sigma")]
    )
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    evaluate = pytensor.function(model.value_vars, [model.logp(), *wanted], mode=mode)
    rows, rng = table.set_index("year").reindex(range(1990, 2004)), np.random.default_rng(1)
    point = {
        v.name: rng.normal(0, 0.2, [len(model.coords[d]) for d in model.named_vars_to_dims.get(v.name, ())])
        for v in model.free_RVs
    }

    def excess():
        ours, recruits, shares, spawners, early_sigma = evaluate(**point)
        by_brood = recruits[:, None] * shares.reshape(-1, 3)  # The broods of 1984 to 1999.
        total = stats.norm.logpdf(np.log(early_sigma), np.log(0.25 * 1.5) / 2, np.log(6) / 2 / 1.959964)
        total += stats.norm.logpdf(np.log(recruits[:6]), np.log(5e4), early_sigma).sum()
        residuals = np.log(recruits[6:] / 4 / spawners[:10]) + spawners[:10] / 4e4
        total += stats.multivariate_normal(
            cov=0.25 * 0.3 ** np.abs(np.subtract.outer(range(10), range(10)))
        ).logpdf(residuals)
        for t, row in enumerate(rows.itertuples()):
            at_age = np.array([by_brood[t + 6 - age, age - 4] for age in (4, 5, 6)])
            u = 1 - spawners[t] / at_age.sum()
            if row.harvest == 0:
                assert u == pytest.approx(0, abs=1e-12)
            else:
                total += np.log(u * (1 - u))
            for seen, true, cv in (
                (row.spawners, spawners[t], row.spawners_cv),
                (row.harvest, u * at_age.sum(), row.harvest_cv),
            ):
                total += (
                    stats.norm.logpdf(np.log(seen / true), 0, np.sqrt(np.log1p(cv**2))) if seen > 0 else 0
                )
            total += np.nansum(
                row.age_ess * np.array([row.age_4, row.age_5, row.age_6]) * np.log(at_age / at_age.sum())
            )
        return ours - total

    before = excess()
    point["z_recruits"] += rng.normal(0, 0.2, 16)
    point["z_rate"] += rng.normal(0, 0.2, 14) * (rows.harvest != 0).to_numpy()
    point["log_early_sigma"] += 0.3
    assert excess() == pytest.approx(before, abs=1e-4)


def test_the_simulated_river_is_recovered(river):
    fit = river.fits["ricker"]
    assert river.check().ok and "general_compiler" not in [f.name for f in river.check()]
    for name, value in {"alpha": 4, "k": 40_000, "sigma": 0.45}.items():
        assert estimates(fit, "lower")[name] < value < estimates(fit, "upper")[name]
    assert {"spawners", "recruits", "shares"} <= set(fit.attempt.mixing)
    broods, years = fit.brood_table().set_index("year"), fit.run_table().set_index("year")
    assert broods.index.tolist() == list(range(1990, 2020)) and broods.complete.sum() == 28
    width = np.log(broods.recruits_upper / broods.recruits_lower)
    assert width[2019] > 1.5 * width[2015]
    assert years.spawners_lower[1997] > 0 and "1997 are not known" in repr(river.check())
    now = river.status.now
    assert (now.spawners.year, now.spawners.value) == (2023, pytest.approx(years.spawners[2023]))
    assert now.f.value == pytest.approx(years.harvest_rate[2023]) and "escapement_90" in estimates(river)


def test_it_is_saved_and_taken_by_arviz(river, tmp_path):
    fit = river.fits["ricker"]
    for result in (river, fit):
        result.save(tmp_path / "saved.nc")
        loaded = bsr.load(tmp_path / "saved.nc")
        assert type(loaded) is type(result) and loaded.check() == result.check()
        pd.testing.assert_frame_equal(loaded.summary(), result.summary())
    pd.testing.assert_frame_equal(loaded.brood_table(), fit.brood_table())
    assert (
        loaded.idata.log_likelihood["counts"].shape == (4, 1000, 34)
        and np.isfinite(loaded.idata.log_likelihood["counts"]).all()
    )
    assert len(az.summary(loaded.idata, var_names=["alpha", "recruits"])) == 37
    assert loaded.sample_predictive().posterior_predictive["harvest"].shape == (4, 1000, 34)


def test_one_command_gives_a_goal_and_other_units_need_no_compiling(river, tmp_path, capsys):
    table, compiled = pd.read_csv(FILE), len(nuts._kept)
    table[["spawners", "harvest"]] /= 1000
    table.drop(columns="harvest_cv").to_csv(tmp_path / "runs.csv", index=False)
    with pytest.raises(SystemExit) as stopped:
        main(
            [
                "advice",
                str(tmp_path / "runs.csv"),
                *["--curve", "ricker", "--harvest-cv", "0.1", "--seed", "1", "--out"],
                str(tmp_path / "out"),
            ]
        )
    assert (
        stopped.value.code == 0
        and "escapement goal is" in capsys.readouterr().out
        and len(nuts._kept) == compiled
    )
    found = pd.read_csv(tmp_path / "out/summary.csv").set_index("quantity").estimate
    assert found["s_msy"] == pytest.approx(estimates(river)["s_msy"] / 1000, rel=0.03)
    assert len(pd.read_csv(tmp_path / "out/brood_table.csv")) == 30
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("to the share aged 4", "The brood table", "in the run years", "times u_MSY")
    )


def test_yukon(reference):
    fit = bsr.fit_runs(reference("yukon_runs.csv"), seed=1)
    assert fit.check().ok
    assert_allclose(estimates(fit)[["alpha", "sigma", "rho"]], [2.71, 0.43, 0.78], rtol=0.05)
    assert_allclose(
        [points(fit, end)["u_msy"] for end in ("estimate", "lower", "upper")], [0.43, 0.22, 0.65], atol=0.03
    )
    assert points(fit)["s_msy"] == pytest.approx(94_000, rel=0.1)


def test_fraser_pinks_and_their_average(reference):
    result = bsr.assess(reference("files/fraser_pink_runs.csv"), curves=["ricker", "beverton_holt"], seed=1)
    fit = result.fits["ricker"]
    assert result.check().ok and (fit.brood_table().year % 2 == 1).all()
    assert_allclose(
        [points(fit, end)["u_msy"] for end in ("estimate", "lower", "upper")], [0.56, 0.41, 0.68], atol=0.03
    )
    assert points(fit)["s_msy"] == pytest.approx(5.5e6, rel=0.05)
    # The counts are good, so the weights are close to those from the brood table.
    plain = bsr.average([bsr.fit(fit.data, curve, ar1=True, seed=1) for curve in result.fits])
    assert result.average.weights == pytest.approx(plain.weights, abs=0.1)
    assert "given all the data" in repr(result.check()) and bsr.plots.weights(result.average).patches


def test_what_is_refused(river, ages):
    runs, fit = bsr.read_runs(FILE), river.fits["ricker"]
    for call, words in [
        (lambda: bsr.fit_runs(runs[:7]), "too few years"),
        (lambda: bsr.fit_runs(runs.assign(harvest=np.nan)), "no harvest in any year"),
        (lambda: bsr.fit(runs), "fit_runs"),
        (lambda: bsr.assess(runs[["year", "spawners", "harvest"]]), "no CV.*taken for a table by run year"),
        (lambda: bsr.assess(runs, errors="gamma"), "`errors` does not apply"),
        (lambda: bsr.fit_runs(runs.assign(sst=runs.year.where(runs.year != 1995)), covariates="sst"), "1995"),
        (lambda: bsr.assess(runs, ages), "takes no age schedule"),
        (lambda: bsr.average([fit, bsr.fit(fit.data, seed=1)]), "same table by run year"),
        (lambda: bsr.average([fit], "stacking"), "no stacking weights"),
    ]:
        with pytest.raises(bsr.InputError, match=words):
            call()
