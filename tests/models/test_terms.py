"""A term is written once, and then works in every builder."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.data.collection import Stocks, one_stock, one_stock_by_run_year
from bayes_sr.inference.driver import sample_pool
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.pooled.make_pool import make_pool
from bayes_sr.models.pooled.pooling import Pooling
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms import RunYears
from bayes_sr.models.terms.effect import Effect
from bayes_sr.results.fit import Fit
from bayes_sr.results.run_fit import RunFit
from bayes_sr.sampling.settings import Sampling
from tests.independent import estimates

EFFECT = 0.6


@dataclass(frozen=True)
class OddYears(Effect, kind="odd_years"):
    """Broods of odd years differ from those of even ones, as pink salmon's do."""

    def values(self, stock):
        return stock.years % 2.0


SPEC = replace(ModelOptions().spec("ricker"), effects=(OddYears("odd"),))


def broods(seed):
    """Fish return at age 2, and the harvest varies, so that the spawners do."""
    rng = np.random.default_rng(seed)
    rows = []
    run = [900.0, 1100.0]
    for year in range(1980, 2020):
        spawners = run[-2] * rng.uniform(0.2, 0.9)
        recruits = 3 * spawners * np.exp(-spawners / 1000 + EFFECT * (year % 2) + rng.normal(0, 0.15))
        rows.append((f"river {seed}", year, spawners, run[-2] - spawners, recruits))
        run.append(recruits)
    return pd.DataFrame(rows, columns=["stock", "year", "spawners", "harvest", "recruits"])


def test_in_a_single_fit_with_its_conditions_and_its_saved_file(tmp_path):
    fit = Fit.sample(Problem.of(one_stock(broods(1), None, []), SPEC), Sampling(1))
    fit.save(tmp_path / "fit.nc")
    fit = bsr.load(tmp_path / "fit.nc")
    assert estimates(fit)["beta_odd"] == pytest.approx(EFFECT, abs=0.15)
    odd, even = (fit.recruits(500, covariates={"odd": value})[:, 0] for value in (1, 0))
    np.testing.assert_allclose(np.log(odd / even), fit.draws.values["beta_odd"])


def test_in_a_meta_analysis():
    pool = make_pool(Stocks(pd.concat([broods(seed) for seed in range(4)])), [], SPEC, Pooling())
    drawn = sample_pool(pool, Sampling(1, draws=300, tune=300, retries=0), None).trace.values["beta_odd"]
    np.testing.assert_allclose(np.median(drawn, axis=(0, 1)), EFFECT, atol=0.2)


def test_by_run_year():
    runs = bsr.read_runs(broods(1).drop(columns="recruits"), spawners_cv=0.02, harvest_cv=0.02, return_age=2)
    problem = Problem.of(one_stock_by_run_year(runs, None), replace(SPEC, observation=RunYears()))
    fit = RunFit.sample(problem, Sampling(1, draws=300, tune=300, retries=0))
    assert estimates(fit)["beta_odd"] == pytest.approx(EFFECT, abs=0.15)
