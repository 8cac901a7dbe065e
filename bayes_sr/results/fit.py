"""Fit one stock by sampling its posterior."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVE
from bayes_sr.data.formats.opening import Source
from bayes_sr.findings import Check, Finding, about, findings_json, json_findings
from bayes_sr.inference.checks import fisheries_findings
from bayes_sr.inference.evidence import LEAST_DRAWS, log_evidence
from bayes_sr.inference.influence import influence
from bayes_sr.inference.peaks import Marginal
from bayes_sr.inference.remedies import sampling_advice
from bayes_sr.models import build_model as single
from bayes_sr.models.build_model import free_variables
from bayes_sr.models.draws import Draws, flat_walk, labelled, labelled_walk
from bayes_sr.models.inexact import SpawnersCV
from bayes_sr.models.pooled_prior import curves_for
from bayes_sr.models.priors import PriorsLike, prior_table
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import Regimes, specify
from bayes_sr.models.warp import warp_data
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.records import Decoder, problem_json
from bayes_sr.results.sampled import Sampled, announce_sampling
from bayes_sr.sampling import convergence
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.nuts import sampler_for
from bayes_sr.sampling.settings import Sampling, choose_seed
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.idata import InferenceData, set_group
from bayes_sr.storage.migrations import Json

_BUDGET = 500
"""Gradients for each draw that is kept, beyond which an AR(1) or drifting fit gives its verdict."""
BY_YEAR = ("chain", "draw", "year")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Sampled, Estimate):
    """One stock's posterior under one curve. Made by `fit`, or by a meta-analysis's `stock`."""

    problem: Problem
    pooled: bool = False
    saved_checks: tuple[Finding, ...] | None = None
    """The checks of the data as a saved file had them."""

    @cached_property
    def parts(self) -> Sequence[Draws]:
        size = self.shape[0] * self.shape[1]
        drawn = self.attempt.trace.values
        values = {
            name: drawn[name].ravel() if name in drawn else np.full(size, prior.low)
            for name, prior in self.problem.priors.items()
        }
        states = self._states()
        return (
            Draws(
                self.problem.curve,
                values,
                self.problem.errors,
                self.problem,
                self._walk(values | states),
                states,
            ),
        )

    def _states(self) -> dict[str, Array]:
        names = ["true_spawners"] * self.problem.inexact
        return {name: self.attempt.trace.values[name].reshape(-1, len(self.problem.years)) for name in names}

    def _walk(self, values: Mapping[str, Array]) -> Array | None:
        """A path for each draw. It is far larger than the rest, so it is kept in single precision."""
        if self.stored or not self.problem.walk:
            return flat_walk(self.stored["posterior"], self.problem) if self.stored else None
        residuals = self.problem.residuals(values)
        normal = np.random.default_rng([self.seed, 1]).standard_normal(residuals.shape)
        return self.problem.walk.path(residuals, values, normal).astype(np.float32)

    @property
    def priors(self) -> pd.DataFrame:
        """Every parameter's prior."""
        return prior_table(self.problem.priors)

    @property
    def title(self) -> str:
        kind = "Pooled posterior" if self.pooled else "Posterior"
        return (
            f"{kind} of {self.curve} for {self.stock} ({len(self.problem.years)} pairs): median and 95% "
            "interval"
        )

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter, with its R-hat and bulk ESS."""
        frame, mixing = super().summary(prob), self.attempt.mixing
        for column, name in enumerate(["r_hat", "ess"]):
            frame[name] = [float(mixing[q][column]) if q in mixing else np.nan for q in frame["quantity"]]
        return frame[[*frame.columns.drop("note"), "note"]]

    @cached_property
    def _checks(self) -> tuple[Finding, ...]:
        if self.saved_checks is not None:
            return self.saved_checks
        # A shift of a posterior SD or more shows in few draws.
        brief = Sampling(self.seed, draws=150, tune=150, chains=2, retries=0)
        moved = influence(self.parts[0], lambda problem: solve(problem, brief, 1).parts[0], self.pooled)
        return about(self.stock, self.curve, [*fisheries_findings(self.parts[0], self.pooled), *moved])

    @cached_property
    def evidence(self) -> tuple[float, float] | None:
        """`log_evidence` and its standard error."""
        if self.pooled or self.problem.latent or len(self.parts[0]) < LEAST_DRAWS:
            return None
        found = log_evidence(self.problem, self.parts[0].values, self.shape[0], self.seed)
        return found if np.isfinite(found).all() else None

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood of log R, by bridge sampling from the draws.

        It is None for one stock of a meta-analysis, which has no prior of its own, or with under 100 draws.
        With error in the spawners it is None too, and `compare` gives only the ratios between curves.
        """
        return self.evidence[0] if self.evidence else None

    @property
    def sampler_findings(self) -> tuple[Finding, ...]:
        return about(None if self.pooled else self.stock, self.curve, self.attempt.findings)

    def check(self) -> Check:
        return Check.of(self.sampler_findings, self._checks, self.problem.findings)

    def _parameters(self, values: Mapping[str, Array]) -> xr.Dataset:
        constant = set(self.problem.fixed) & set(self.problem.curve.shapes)
        return labelled({name: v.copy() for name, v in values.items() if name not in constant}, self.shape)

    @property
    def _observed_years(self) -> Integers:
        return self.problem.years

    def _by_year(self, **variables: Array) -> xr.Dataset:
        shaped = {name: (BY_YEAR, values.reshape(*self.shape, -1)) for name, values in variables.items()}
        return xr.Dataset(shaped, coords={**labelled({}, self.shape).coords, "year": self._observed_years})

    def _new_groups(self) -> Groups:
        problem, years = self.problem, {"year": self.problem.years}
        observed = {"log_recruits": problem.log_recruits, "recruits": problem.data["recruits"].to_numpy()}
        shapes = {name: value for name, value in problem.fixed.items() if name in problem.curve.shapes}
        return {
            "posterior": self._parameters(self.parts[0].values)
            .merge(labelled_walk(self.parts[0], self.shape))
            .assign(self._by_year(**self.parts[0].states).data_vars),
            "observed_data": xr.Dataset({name: ("year", v.copy()) for name, v in observed.items()}, years),
            "constant_data": xr.Dataset({"spawners": ("year", problem.spawners.copy()), **shapes}, years),
        }

    def _log_likelihood(self) -> xr.Dataset:
        return self._by_year(log_recruits=self.problem.log_likelihood(self.parts[0].fitted, given="others"))

    def _for_pymc(self, groups: Groups) -> Groups:
        values = free_variables(self.problem, self.parts[0].values)
        posterior = groups["posterior"].merge(labelled(values, self.shape), compat="override")
        if self.problem.inexact:
            posterior["log_true_spawners"] = np.log(posterior["true_spawners"])
        return groups | {"posterior": posterior}

    def sample_predictive(self, seed: int | None = None) -> InferenceData:
        """Add the groups prior, prior_predictive and posterior_predictive to `idata`, and return it."""
        rng = np.random.default_rng(self.seed if seed is None else choose_seed(seed))
        prior = {name: p.draw(rng, len(self.parts[0])) for name, p in self.problem.priors.items()}
        set_group(self.idata, "prior", self._parameters(prior))
        for group, values in (("prior_predictive", prior), ("posterior_predictive", self.parts[0].fitted)):
            logs = self.problem.simulate(values, rng)
            with np.errstate(over="ignore"):
                set_group(self.idata, group, self._by_year(log_recruits=logs, recruits=np.exp(logs)))
        for name, observations in self._observations(self.groups()).items():
            set_group(self.idata, name, observations)
        return self.idata

    def encode(self) -> tuple[Json, Groups]:
        own = {
            "problem": problem_json(self.problem),
            "pooled": self.pooled,
            "checks": findings_json(self._checks),
        }
        return self._encoded({"kind": "fit", **own})

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "Fit":
        checks = None if saved["checks"] is None else json_findings(saved["checks"])
        problem = decoder.problem(saved["problem"])
        return cls(problem, saved["pooled"], checks, **cls._decoded(saved, decoder.groups))

    def refit(self, problem: Problem, cores: int | None = None) -> "Fit":
        """The same settings on other rows, without a warning if it fails."""
        return solve(problem, self.sampling, cores)


def fit(
    data: Source,
    curve: str | Curve = DEFAULT_CURVE,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    seed: int | None = None,
    *,
    stock: str | None = None,
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    predictive: bool = False,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> Fit:
    """Sample the posterior of one stock's curve.

    data: a table from `read_stocks`, or a file or DataFrame for it to read.
    priors: by parameter, (low, high) for a central 95% or one number to fix it. `steepness` may replace
        alpha if `spr0`, the unfished spawners per recruit, is given.
    errors: "lognormal", "gamma" or "student_t". `ar1` adds autocorrelation to lognormal errors.
    drift: let log alpha follow a random walk, whose SD a year is the parameter `drift`.
    spawners_cv: treat the spawners as measured with error: a CV, a column of them, or "interval" to take them
        from the table's own Low and High or the like.
    covariates: columns that add to log recruitment.
    regime: the first spawning year of a new level of productivity, or several such years.
    predictive: also put prior and posterior predictive draws in `idata`.
    retries: how many times a run that fails its checks is repeated, each time harder. If the last one
        fails too there is a warning, and `check().ok` is false.
    """
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    problem = specify(
        data, curves_for(curve, priors), stock=stock, priors=priors, errors=errors, ar1=ar1, drift=drift,
        spawners_cv=spawners_cv, covariates=covariates, regime=regime, exclude_years=exclude_years, spr0=spr0,
    )  # fmt: skip
    result = solve(problem, sampling, cores)
    announce_sampling(result.sampler_findings)
    if predictive:
        result.sample_predictive()
    return result


def solve(problem: Problem, sampling: Sampling, cores: int | None = None) -> Fit:
    """Sample in the problem's natural units, and return the draws in the user's."""
    units, marginal = problem.units(), Marginal.of(problem)
    values, box = single.model_data(problem, units), single.starting_box(problem, units)
    # With memory in the residuals, a breakpoint's peaks can be too sharp for a chain to leave unaided.
    remembers = problem.ar1 or bool(problem.walk)
    if guide := marginal if remembers else None:
        values |= warp_data(guide.cdf[0] - np.log(units["k"]), guide.cdf[1])
    names, units = (
        problem.free + ["true_spawners"] * problem.inexact,
        units | {"true_spawners": units["spawners"]},
    )
    sampler = sampler_for(
        single.structure(problem, values),
        lambda: single.assemble(problem, values),
        names,
        problem.curve.formula.standard,
    )

    stream = f"{problem.stock} {problem.curve.name}"

    def start(rng: np.random.Generator) -> Array:
        if guide is None:
            return rng.uniform(*box)
        level = rng.uniform(0.02, 0.98)
        return single.steered_start(problem, ndtri(level), guide.likeliest(level))

    def run(settings: Sampling) -> Attempt:
        # The jumps do most of the travelling, so a first attempt can do with short paths.
        short = marginal and marginal.resolved and settings is sampling
        trace = sampler.sample(values, start, settings, stream, cores, depth=3 if short else 10)
        drawn = {name: v * units.get(name, 1.0) for name, v in zip(names, trace.values.values(), strict=True)}
        if marginal:
            drawn = marginal.jumped(drawn, np.random.default_rng(settings.seed_for(stream)))
        trace = replace(trace, values=drawn)
        attempt = convergence.judge(trace, settings, names, sampling_advice(problem.curve))
        peaks = (marginal.judge(trace.values["k"]),) if marginal else ()
        return replace(attempt, findings=attempt.findings + peaks)

    attempt = convergence.persist(run, sampling, budget=_BUDGET if remembers or problem.inexact else np.inf)
    return Fit(problem, sampling=sampling, attempt=attempt)
