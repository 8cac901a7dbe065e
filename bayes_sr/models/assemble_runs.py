"""The user's PyMC model of salmon by run year: the posterior of terms/run_years.py, with observed counts.

Recruits feed back into spawners, so each brood's prior rests on the broods before it. All of them are one
random variable, which is simulated brood by brood. Given the ages and harvest rates, its density is that of
the residuals, since a brood's spawners depend only on earlier broods.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logit, logsumexp

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.models.assemble import (
    add_containers,
    add_named_alpha,
    containers,
    effects_in,
    free_variables,
    with_parameters,
)
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.for_users import EXPECTED, opened, remembered
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.run_layout import (
    RunLayout,
    cells_by_year,
    excluded_broods,
    fitted_positions,
    runs_of,
)
from bayes_sr.models.terms.run_years import EXCLUDED_SD, Rivers, add_log_shares

_FARTHEST = 200.0
"""A simulated log recruitment stays this near the rough one, so that a stock which dies out gives no NaN."""


def assemble_runs_for_user(problem: Problem) -> "pm.Model":
    runs = runs_of(problem.stock)
    coords = problem.spec.observation.coords(problem.stock) | {"fitted_brood": problem.years}
    with opened(coords, for_user=True) as pymc_model:
        data = add_containers(problem, containers(problem))
        model = with_parameters(problem, data, generative=True)
        log_alpha = add_named_alpha(model)
        _add_former_names(model, problem, log_alpha)
        river = Rivers(RunLayout.of([problem.stock]), data, model.parameters.get("share_sd"))
        log_shares = add_log_shares(river) if len(runs.ages) > 1 else pt.zeros(len(runs.broods))

        # The harvest rate is uniform, so its logit is logistic.
        rough_logit = data["log_harvest"] - data["log_spawners"]
        rate_logit = rough_logit + pm.Logistic("z_rate", -rough_logit, 1.0, dims="year")
        log_escaping = -data["fished"] * pt.softplus(rate_logit)

        broods = _Broods(problem, model)
        but_for_the_curve = sum(effects_in(model, problem), log_alpha + np.zeros(len(problem.years)))
        log_recruits = broods.add(log_shares, log_escaping, but_for_the_curve)
        log_returns = broods.log_returns(log_recruits, log_shares)
        log_run = pt.logsumexp(log_returns, axis=1)

        pm.Deterministic("recruits", pt.exp(log_recruits), dims="brood")
        pm.Deterministic("run", pt.exp(log_run), dims="year")
        spawners = pm.Deterministic("spawners", pt.exp(log_run + log_escaping), dims="year")
        expected = but_for_the_curve + model.log_curve(spawners[broods.pairs])
        pm.Deterministic(EXPECTED, expected, dims="fitted_brood")

        _observe_counts(model, runs, "spawners", log_run + log_escaping)
        _observe_counts(model, runs, "harvest", log_run - pt.softplus(-rate_logit))
        if len(runs.ages) > 1:
            _observe_ages(runs, log_returns - log_run[:, None])
    return remembered(pymc_model, problem)


def _add_former_names(model: OpenModel, problem: Problem, log_alpha: Tensor) -> None:
    """Programs may name these. They are log alpha in prior SDs, and the log SD of each year's new error."""
    residuals = problem.spec.residuals
    if residuals.has_memory and "alpha" in problem.free:
        mean, sd = model.prior("alpha")
        pm.Deterministic("z_alpha", (log_alpha - mean) / sd)
    if residuals.samples_innovation and "sigma" in problem.free:
        pm.Deterministic(
            "log_innovation", pt.log(model.parameters["sigma"]) + residuals.log_innovation_share(model)
        )


@dataclass(frozen=True, eq=False)
class _Broods:
    problem: Problem
    model: OpenModel

    @property
    def runs(self) -> RunGrid:
        return runs_of(self.problem.stock)

    @cached_property
    def pairs(self) -> Positions:
        return fitted_positions(self.problem.stock)

    @cached_property
    def names(self) -> list[str]:
        """Of the parameters that the broods' prior takes one by one."""
        others = ("alpha", "share_sd", *self.problem.effect_values)
        return [name for name in self.problem.priors if name not in others]

    def add(self, log_shares: Tensor, log_escaping: Tensor, but_for_the_curve: Tensor) -> Tensor:
        """Add the broods, measured from their rough sizes, and return their log recruits."""
        rough = self.model.data["rough_recruits"]
        from_rough = pm.CustomDist(
            "z_recruits",
            rough, log_shares, log_escaping, but_for_the_curve,
            *(self.model.parameters[name] for name in self.names),
            logp=self._log_density,
            random=self._draw,
            support_point=lambda variable, size, rough, *others: pt.zeros_like(rough),
            signature=f"(brood),(cell),(year),(pair){',()' * len(self.names)}->(brood)",
            dims="brood",
        )  # fmt: skip
        return rough + from_rough

    def log_returns(self, log_recruits: Tensor, log_shares: Tensor) -> Tensor:
        """Over (year, age)."""
        return log_recruits[self.runs.brood_of] + log_shares[cells_by_year(self.runs)]

    def _log_density(
        self,
        from_rough: Tensor,
        rough: Tensor,
        log_shares: Tensor,
        log_escaping: Tensor,
        but_for_the_curve: Tensor,
        *values: Tensor,
    ) -> Tensor:
        runs = self.runs
        parameters = dict(zip(self.names, values, strict=True))
        log_recruits = rough + from_rough
        spawners = pt.exp(pt.logsumexp(self.log_returns(log_recruits, log_shares), axis=1) + log_escaping)
        expected = but_for_the_curve + self.model.log_curve(spawners[self.pairs], parameters)
        residuals = log_recruits[runs.early + self.pairs] - expected
        total = self.problem.spec.residuals.series_log_density(residuals, self.problem.stock, parameters)

        early = log_recruits[: runs.early] - pt.log(parameters["early_recruits"])
        total += LOGNORMAL.log_density(early, parameters["early_sigma"]).sum()
        if len(excluded := excluded_broods(runs, self.pairs)):
            total += LOGNORMAL.log_density(
                log_recruits[excluded] - rough.mean(), pt.constant(np.float64(EXCLUDED_SD))
            ).sum()
        return total

    def _draw(
        self,
        rough: Array,
        log_shares: Array,
        log_escaping: Array,
        but_for_the_curve: Array,
        *values: Array,
        rng: np.random.Generator,
        size: tuple[int, ...] | None,
    ) -> Array:
        runs = self.runs
        problem = self.problem
        parameters = dict(zip(self.names, values, strict=True))
        residuals = problem.spec.residuals.simulate(
            self.pairs.shape, problem.stock, parameters, LOGNORMAL, rng
        )
        log_recruits = rng.normal(rough.mean(), EXCLUDED_SD, len(rough))
        early = np.log(parameters["early_recruits"]), parameters["early_sigma"]
        log_recruits[: runs.early] = rng.normal(*early, runs.early)
        cells = cells_by_year(runs)
        for pair, year in enumerate(self.pairs):
            log_run = logsumexp(log_recruits[runs.brood_of[year]] + log_shares[cells[year]])
            spawners = np.exp(log_run + log_escaping[year])
            log_curve = problem.curve.log_recruits(spawners, {**parameters, "alpha": 1.0})
            brood = runs.early + year
            born = but_for_the_curve[pair] + log_curve + residuals[pair]
            log_recruits[brood] = np.clip(born, rough[brood] - _FARTHEST, rough[brood] + _FARTHEST)
        return log_recruits - rough


def _observe_counts(model: OpenModel, runs: RunGrid, name: str, log_true: Tensor) -> None:
    counted = np.flatnonzero(runs.column(name) > 0)
    if len(counted):
        dims = f"{name}_year"
        pm.modelcontext(None).add_coord(dims, runs.years[counted])
        sd = model.data[f"{name}_weight"][counted] ** -0.5
        pm.LogNormal(f"{name}_counts", log_true[counted], sd, observed=runs.column(name)[counted], dims=dims)


def _observe_ages(runs: RunGrid, log_proportions: Tensor) -> None:
    """Multinomial, with an effective sample size that need not be a whole number."""
    aged = np.flatnonzero(runs.sampled.any(axis=1))
    sampled = runs.sampled[aged]
    pm.modelcontext(None).add_coord("aged_year", runs.years[aged])

    def log_density(fish: Tensor, log_proportions: Tensor, total: Tensor) -> Tensor:
        return pt.gammaln(total + 1) + (fish * log_proportions - pt.gammaln(fish + 1)).sum(axis=-1)

    def draw(
        log_proportions: Array, total: Array, rng: np.random.Generator, size: tuple[int, ...] | None
    ) -> Array:
        whole = np.maximum(np.round(total), 1).astype(int)
        proportions = np.exp(log_proportions)
        fish = rng.multinomial(whole, proportions / proportions.sum(axis=-1, keepdims=True))
        return fish * (total / whole)[..., None]

    pm.CustomDist(
        "ages", log_proportions[aged], sampled.sum(axis=1), logp=log_density, random=draw,
        signature="(age),()->(age)", observed=sampled, dims=("aged_year", "age"),
    )  # fmt: skip


def free_run_variables(
    problem: Problem, parameters: Mapping[str, Array], drawn: Mapping[str, Array]
) -> dict[str, Array]:
    """The values of this model's free variables, from our own draws with their chains run together."""
    runs = runs_of(problem.stock)
    data = containers(problem)
    rough_rows = problem.stock.rows.assign(spawners=runs.filled("spawners")[fitted_positions(problem.stock)])
    found = free_variables(replace(problem, stock=replace(problem.stock, rows=rough_rows)), parameters)
    found["z_recruits"] = np.log(drawn["recruits"]) - data["rough_recruits"]
    # In a year without fishing, the rate changes nothing.
    rate = np.where(data["fished"], 1 - drawn["spawners"] / drawn["run"], 0.5)
    found["z_rate"] = logit(np.clip(rate, 1e-15, 1 - 1e-15)) - (data["log_harvest"] - data["log_spawners"])
    return found
