"""The PyMC model for salmon by run year."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.formula import Tensor
from bayes_sr.data.formats.opening import Source
from bayes_sr.models import build_model as single
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.likelihood import steered, sum_by
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem, settled
from bayes_sr.models.runs import Runs, one_run_table, specify_runs

_SCHEDULE_SD = 2.5


def build_runs_model(
    runs: Source,
    curve: str | Curve = "ricker",
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    ar1: bool = True,
    spr0: float | None = None,
) -> pm.Model:
    """The PyMC model that `fit_runs` samples, in the data's own units, for you to extend.

    It has the parameters, `recruits` by brood, `spawners` and `run` by year, and `shares`, by brood and then
    age. Recruits feed back into spawners, so its densities are potentials, and PyMC cannot simulate from it.
    """
    problem = specify_runs(table := one_run_table(runs, stock), curve, priors, ar1, spr0)
    layout = Runs(table)
    return assemble(problem, layout, model_data(problem, layout))


def model_data(problem: Problem, runs: Runs, units: Mapping[str, float] | None = None) -> dict[str, Array]:
    """The data containers. With `units`, counts are in those of the spawners."""
    size, (ages, broods) = (units or {}).get("spawners", 1.0), (len(runs.ages), len(runs.broods))
    own = single.model_data(problem, units)
    values = {name: v for name, v in own.items() if name not in ("spawners", "observed_log_recruits")}
    spawners, harvest, fished = runs.filled("spawners"), runs.filled("harvest"), runs.column("harvest") != 0
    run, u = spawners + harvest, harvest / (spawners + harvest)
    # Guesses that steer the sampler: what the counts say of each run, and of its harvest rate given its size.
    v_s, v_h = (1 / (runs.weight(name) + 1) for name in ("spawners", "harvest"))
    v_run = (1 - u) ** 2 * v_s + u**2 * v_h
    share, worth = np.zeros((2, broods, ages))
    cells = runs.brood_of, np.arange(ages)
    share[cells] = np.log(runs.rough_returns / runs.rough_recruits[runs.brood_of] / runs.usual_shares.max())
    worth[cells] = runs.sampled / (1 + runs.sampled * v_run[:, None])
    values |= {
        "log_spawners": np.log(spawners / size),
        "log_harvest": np.log(np.where(fished, harvest, spawners) / size),
        "log_run": np.log(run / size),
        "spawners_weight": runs.weight("spawners"),
        "harvest_weight": runs.weight("harvest"),
        "fished": 1.0 * fished,
        "rate_slope": fished * (u * v_h - (1 - u) * v_s) / v_run,
        "rough_recruits": np.log(runs.rough_recruits / size),
    }
    if ages > 1:
        values |= {
            "sampled": runs.sampled.ravel(),
            "rough_shares": share.ravel(),
            "share_worth": worth.ravel(),
            "rough_schedule": np.log(runs.usual_shares / runs.usual_shares.max()),
            "free_age": 1.0 * (np.arange(ages) != runs.usual_shares.argmax()),
        }
    return {name: values[name] if name in own else settled(values[name]) for name in sorted(values)}


def _log_shares(runs: Runs, data: Mapping[str, Tensor], spread: Tensor) -> Tensor:
    """By brood and then age: logistic-normal about a schedule, whose commonest age is the reference."""
    brood, age = np.indices((len(runs.broods), len(runs.ages))).reshape(2, -1)
    offsets = pm.Normal(
        "z_schedule", -data["rough_schedule"], _SCHEDULE_SD, dims="age", initval=np.zeros(len(runs.ages))
    )
    schedule = (data["rough_schedule"] + offsets) * data["free_age"]
    logits = steered("z_shares", schedule[age], spread, data["rough_shares"], data["share_worth"], "cell")
    return logits - pt.log(sum_by(brood, pt.exp(logits)))[brood]


def assemble(problem: Problem, runs: Runs, values: Mapping[str, Array]) -> pm.Model:
    """Every number enters as data, so that a compiled copy serves any stock of the same dimensions."""
    years, ages = runs.brood_of.shape
    coords = {
        "year": runs.years,
        "brood": runs.broods,
        "age": runs.ages,
        "cell": np.arange(len(runs.broods) * ages),
    }
    with pm.Model(coords=coords) as model:
        data = {name: pm.Data(f"{name}_data", value) for name, value in values.items()}
        named = single.add_parameters(problem, data)
        log_recruits = data["rough_recruits"] + pm.Flat("z_recruits", dims="brood")
        if ages > 1:
            year, log_shares = np.repeat(np.arange(years), ages), _log_shares(runs, data, named["share_sd"])
            cell = (runs.brood_of * ages + np.arange(ages)).ravel()
            log_returns = log_recruits[runs.brood_of.ravel()] + log_shares[cell]
            log_run = pt.log(sum_by(year, pt.exp(log_returns)))
            pm.Potential("ages", (data["sampled"] * (log_returns - log_run[year])).sum())
            pm.Deterministic("shares", pt.exp(log_shares), dims="cell")
        else:
            log_run = log_recruits

        # The harvest rate is uniform. Its logit is measured from where the counts put it, given the run.
        guess = data["log_harvest"] - data["log_spawners"] + data["rate_slope"] * (log_run - data["log_run"])
        logit = guess + pm.Flat("z_rate", dims="year")
        log_escaping = -pt.log1p(pt.exp(logit))
        pm.Potential("rate", (logit + 2 * log_escaping).sum())
        log_spawners = log_run + data["fished"] * log_escaping
        for name, true in (("spawners", log_spawners), ("harvest", log_run + logit + log_escaping)):
            pm.Potential(
                f"{name}_counts", -(data[f"{name}_weight"] * (true - data[f"log_{name}"]) ** 2).sum() / 2
            )

        early, fitted = np.arange(runs.early), np.arange(len(problem.years))
        from_mean = log_recruits[early] - pt.log(named["early_recruits"])
        pm.Potential("early_broods", LOGNORMAL.log_density(from_mean, named["early_sigma"]).sum())
        spawners = pm.Deterministic("spawners", pt.exp(log_spawners), dims="year")
        single.add_recruitment(problem, data, named, spawners[fitted], log_recruits[runs.early + fitted])
        pm.Deterministic("recruits", pt.exp(log_recruits), dims="brood")
        pm.Deterministic("run", pt.exp(log_run), dims="year")
    return model
