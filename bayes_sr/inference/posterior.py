"""One stock's posterior under one model, and what can be worked out from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding
from bayes_sr.inference.checks import fisheries_findings
from bayes_sr.inference.driver import drive, stock_task
from bayes_sr.inference.evidence import LEAST_DRAWS, log_evidence
from bayes_sr.inference.influence import influence
from bayes_sr.models.draws import Draws
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.settings import Sampling


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    sampling: Sampling
    attempt: Attempt
    pooled: bool = False
    """Whether it is one stock's part of a meta-analysis. Its priors then only stand in for the others."""
    saved_paths: Mapping[str, Array] = field(default_factory=dict)
    """Its yearly series, if a saved file or a meta-analysis has them."""
    borrowed: tuple[str, ...] = ()
    """The parameters whose priors come from the other stocks."""

    @classmethod
    def sample(cls, problem: Problem, sampling: Sampling, cores: int | None = None) -> "Posterior":
        if additions := problem.spec.additions:
            raise additions.refusal(
                "It cannot be fitted again", "Build and sample that model anew for each change."
            )
        sampling = replace(sampling, by_user=False)
        problem = problem.alone()
        attempt = drive(stock_task(problem), sampling, cores)
        stock = problem.spec.observation.estimated(problem.stock, attempt.trace.values)
        if stock is not problem.stock:
            problem = replace(problem, stock=stock)
        return cls(problem, sampling, attempt)

    def refit(self, problem: Problem, cores: int | None = None) -> "Posterior":
        """The same settings on another problem."""
        return Posterior.sample(problem, self.sampling, cores)

    @cached_property
    def draws(self) -> Draws:
        problem = self.problem
        drawn = self.attempt.trace.values
        size = self.sampling.chains * self.sampling.draws
        values = {}
        for name, prior in problem.priors.items():
            values[name] = drawn[name].ravel() if name in drawn else np.full(size, prior.low)
        states = problem.spec.observation.true_values(problem.stock, drawn)

        paths = dict(self.saved_paths)
        if EXTRA_TERM in drawn:
            paths[EXTRA_TERM] = np.concatenate(drawn[EXTRA_TERM])
        if set(problem.spec.residuals.path_names) - paths.keys():
            residuals = problem.residuals(values | states | paths)
            rng = np.random.default_rng([self.sampling.seed, 1])
            paths |= problem.spec.residuals.draw_paths(residuals, problem.stock, values, rng)
        return Draws(problem.curve, values, problem.errors, problem, paths | states)

    @cached_property
    def evidence(self) -> tuple[float, float] | None:
        """The log marginal likelihood and its standard error, if it can be had."""
        spec = self.problem.spec
        if self.pooled or spec.observation.latent or spec.additions or len(self.draws) < LEAST_DRAWS:
            return None
        found = log_evidence(self.problem, self.draws.values, self.sampling.chains, self.sampling.seed)
        return found if np.isfinite(found).all() else None

    def checks(self) -> list[Finding]:
        """How far the data settle the curve, and whether the model suits them."""
        findings = list(fisheries_findings(self.draws, self.pooled, self.borrowed))
        if self.problem.spec.observation.sees_recruits:
            # A shift of a posterior SD or more shows in few draws.
            brief = Sampling(self.sampling.seed, draws=150, tune=150, chains=2, retries=0)
            cores = None if self.pooled else 1  # A lone stock may be one of a batch, which uses every core.
            findings += influence(
                self.draws, lambda fewer: Posterior.sample(fewer, brief, cores).draws, self.pooled
            )
        return findings
