"""Fit salmon counts by run year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.arrays import Array, Integers, interval, quantiles
from bayes_sr.curves.curve import Curve
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stocks.history import History
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, about
from bayes_sr.inference.checks import fisheries_findings
from bayes_sr.inference.remedies import sampling_advice
from bayes_sr.models import build_model as single
from bayes_sr.models import build_runs_model as run_model
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.runs import Runs, one_run_table, specify_runs
from bayes_sr.results.fit import Fit
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling import convergence
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.nuts import sampler_for
from bayes_sr.sampling.settings import Sampling, choose_seed
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.idata import InferenceData, set_group
from bayes_sr.storage.migrations import Json

TUNE = 400
_BUDGET = 1000
_DIMS = {"spawners": ("year",), "run": ("year",), "recruits": ("brood",), "shares": ("brood", "age")}


@dataclass(frozen=True, eq=False, repr=False)
class RunFit(Fit):
    """Made by `fit_runs`. Its `data` are the posterior medians of the broods, and `runs` what was fitted."""

    @cached_property
    def layout(self) -> Runs:
        return Runs(self.problem.runs)

    @property
    def runs(self) -> pd.DataFrame:
        return self.layout.table.copy()

    @property
    def title(self) -> str:
        return (
            f"Posterior of {self.curve} for {self.stock} ({len(self.layout.table)} run years): median and "
            "95% interval"
        )

    def _drawn(self, name: str) -> Array:
        values = self.attempt.trace.values[name]
        return values.reshape(-1, *values.shape[2:])

    def _returns(self) -> Array:
        shares = self._drawn("shares") if len(self.layout.ages) > 1 else np.ones(1)
        return self.layout.returns(self._drawn("recruits"), shares)

    def _states(self) -> dict[str, Array]:
        spawners, recruits = self._drawn("spawners"), self._drawn("recruits")[:, self.layout.early :]
        return {"true_spawners": spawners[:, : recruits.shape[1]], "true_log_recruits": np.log(recruits)}

    def brood_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Each brood's spawners and recruits with their intervals, and whether all its ages have returned."""
        states, years = self.parts[0].states, self.problem.years
        drawn = {"spawners": states["true_spawners"], "recruits": np.exp(states["true_log_recruits"])}
        return self._table(years, drawn, prob).assign(
            complete=years + self.layout.ages[-1] <= self.layout.years[-1]
        )

    def run_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Each year's true spawners, harvest, harvest rate and age shares, with their intervals."""
        spawners, run, returns = self._drawn("spawners"), self._drawn("run"), self._returns()
        drawn = {"spawners": spawners, "harvest": run - spawners, "harvest_rate": 1 - spawners / run}
        drawn |= {f"age_{age}": returns[..., n] / run for n, age in enumerate(self.layout.ages)}
        return self._table(self.layout.years, drawn, prob)

    def _table(self, years: np.ndarray, drawn: dict[str, Array], prob: float) -> pd.DataFrame:
        columns = {"stock": self.stock, "curve": self.curve, "year": years}
        for name, values in drawn.items():
            columns |= dict(
                zip((name, f"{name}_lower", f"{name}_upper"), quantiles(values, interval(prob)), strict=True)
            )
        return pd.DataFrame(columns)

    @cached_property
    def _checks(self) -> tuple[Finding, ...]:
        return self.saved_checks or about(self.stock, self.curve, fisheries_findings(self.parts[0], False))

    def _new_groups(self) -> Groups:
        runs, drawn = self.layout, self.attempt.trace.values
        states = {
            name: (("chain", "draw", *dims), drawn[name].copy())
            for name, dims in _DIMS.items()
            if name in drawn
        }
        coords = {"year": runs.years, "brood": runs.broods, "age": runs.ages}
        seen = {name: ("year", runs.column(name).copy()) for name in ("spawners", "harvest")}
        return {
            "posterior": self._parameters(self.parts[0].values).merge(xr.Dataset(states, coords)),
            "observed_data": xr.Dataset(
                {**seen, "aged": (("year", "age"), runs.sampled.copy())},
                {n: coords[n] for n in ("year", "age")},
            ),
        }

    @property
    def _observed_years(self) -> Integers:
        return self.layout.years

    def _log_likelihood(self) -> xr.Dataset:
        return self._by_year(counts=self.layout.log_likelihood(self._drawn("spawners"), self._returns()))

    def _observations(self, groups: Groups) -> Groups:
        return {"log_likelihood": self._log_likelihood()}

    def _for_pymc(self, groups: Groups) -> Groups:
        return groups

    def sample_predictive(self, seed: int | None = None) -> InferenceData:
        """Add the group posterior_predictive, with new counts of spawners and harvest, and return `idata`."""
        rng, spawners = (
            np.random.default_rng(self.seed if seed is None else choose_seed(seed)),
            self._drawn("spawners"),
        )
        counts = {}
        for name, true in (("spawners", spawners), ("harvest", self._drawn("run") - spawners)):
            counts[name] = true * np.exp(rng.standard_normal(true.shape) * self.layout.error_sd(name))
        set_group(self.idata, "posterior_predictive", self._by_year(**counts))
        return self.idata

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = super().encode()
        return settings | {"kind": "runs"}, groups

    def refit(self, problem: Problem, cores: int | None = None) -> "Fit":
        raise InputError(
            "A fit by run year cannot be refitted brood by brood. Call fit_runs with other years or priors."
        )


def fit_runs(
    runs: Source,
    curve: str | Curve = "ricker",
    priors: PriorsLike | None = None,
    seed: int | None = None,
    *,
    stock: str | None = None,
    ar1: bool = True,
    spr0: float | None = None,
    draws: int = Sampling.draws,
    tune: int = TUNE,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> RunFit:
    """Sample the curve, and each brood's true spawners and recruits, from counts by run year.

    runs: a table from `read_runs`, or a file or DataFrame for it to read. The rest is as in `fit`.
    Recruits are adult returns, so the life history that goes with the result is `Semelparous()`.
    """
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    result = solve_runs(specify_runs(one_run_table(runs, stock), curve, priors, ar1, spr0), sampling, cores)
    announce_sampling(result.sampler_findings)
    return result


def solve_runs(problem: Problem, sampling: Sampling, cores: int | None = None) -> RunFit:
    runs, size = Runs(problem.runs), problem.units()["spawners"]
    # Spawners and recruits are the same fish, so they share one unit.
    units = problem.units() | {"alpha": 1.0} | dict.fromkeys(["recruits", "early_recruits", "run"], size)
    values = run_model.model_data(problem, runs, units)
    names = [*problem.free, "spawners", "run", "recruits", *["shares"] * (len(runs.ages) > 1)]
    structure = single.structure(problem, values), runs.early, runs.brood_of.shape, runs.brood_of.tobytes()
    sampler = sampler_for(
        structure, lambda: run_model.assemble(problem, runs, values), names, problem.curve.formula.standard
    )
    containers, (low, high) = (
        {f"{name}_data": v for name, v in values.items()},
        single.starting_box(problem, units),
    )

    def start(rng: np.random.Generator) -> Array:
        # The states come just before alpha.
        own, place = rng.uniform(low, high), len(low) - ("alpha" in problem.free)
        return np.insert(own, place, rng.uniform(-0.1, 0.1, sampler.dimension - len(low)))

    def run(settings: Sampling) -> Attempt:
        trace = sampler.sample(containers, start, settings, f"{problem.stock} {problem.curve.name}", cores)
        drawn = {name: v * units.get(name, 1.0) for name, v in zip(names, trace.values.values(), strict=True)}
        if "shares" in drawn:
            drawn["shares"] = drawn["shares"].reshape(*drawn["recruits"].shape, -1)
        return convergence.judge(
            replace(trace, values=drawn), settings, names, sampling_advice(problem.curve)
        )

    attempt = convergence.persist(run, sampling, growth=3, budget=_BUDGET)
    return RunFit(_reconstructed(problem, runs, attempt), sampling=sampling, attempt=attempt)


def _reconstructed(problem: Problem, runs: Runs, attempt: Attempt) -> Problem:
    """With the posterior's broods in place of the rough ones, and its years for stock status."""
    spawners, run, recruits = (
        np.concatenate(attempt.trace.values[name]) for name in ("spawners", "run", "recruits")
    )
    rate = 1 - spawners / run
    middle, u = np.median(spawners, axis=0), np.median(rate, axis=0)
    cvs = np.sqrt(np.expm1(np.log(spawners).var(axis=0))), rate.std(axis=0) / np.maximum(u, 1e-300)
    history = History(runs.years.astype(float), middle, cvs[0], u, cvs[1], "harvest rate", "u", None)
    data = problem.data.assign(
        spawners=middle[: len(problem.years)], recruits=np.median(recruits, axis=0)[runs.early :]
    )
    return replace(problem, data=data, history=history)
