"""One stock's posterior under one curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.computer.late import xr
from bayes_sr.findings import Check, Finding, about, findings_json, json_findings
from bayes_sr.inference.posterior import Posterior
from bayes_sr.models.assemble import free_variables
from bayes_sr.models.draws import Draws
from bayes_sr.models.priors import prior_table
from bayes_sr.models.problem import Problem
from bayes_sr.results.estimate import OneCurve
from bayes_sr.results.labelled import labelled, labelled_by_year
from bayes_sr.results.records import Decoder, problem_json
from bayes_sr.results.sampled import Sampled, sampling_words
from bayes_sr.results.tables import explained, summarise
from bayes_sr.sampling.settings import Sampling, choose_seed
from bayes_sr.storage.group import Datasets, Group, Groups, as_datasets
from bayes_sr.storage.idata import InferenceData, set_group
from bayes_sr.storage.migrations import Json


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Sampled, OneCurve):
    """Made by `fit`, or by a meta-analysis's `stock`."""

    problem: Problem
    pooled: bool = False
    saved_checks: tuple[Finding, ...] | None = None
    """The checks of the data as a saved file had them."""
    borrowed: tuple[str, ...] = ()
    """If it is pooled: the parameters that borrow from the other stocks."""
    paths: Mapping[str, Array] = field(default_factory=dict)
    """If it is pooled: the year effects that it shares."""

    @classmethod
    def sample(cls, problem: Problem, sampling: Sampling, cores: int | None = None) -> Self:
        """Fit it, without a warning if that fails."""
        posterior = Posterior.sample(problem, sampling, cores)
        return cls(posterior.problem, sampling=posterior.sampling, attempt=posterior.attempt)

    def refit(self, problem: Problem, cores: int | None = None) -> Self:
        """The same settings on another problem."""
        return self.sample(problem, self.sampling, cores)

    @cached_property
    def posterior(self) -> Posterior:
        paths = dict(self.paths)
        if self.stored:
            for name in self.problem.spec.path_names:
                paths[name] = np.concatenate(self.stored["posterior"][name].to_numpy())
        return Posterior(self.problem, self.sampling, self.attempt, self.pooled, paths, self.borrowed)

    @property
    def draws(self) -> Draws:
        return self.posterior.draws

    @property
    def stock(self) -> str:
        return self.problem.stock.name

    @property
    def curve(self) -> str:
        return self.problem.curve.name

    @property
    def priors(self) -> pd.DataFrame:
        """Every parameter's prior."""
        return prior_table(self.problem.priors)

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood of log R, by bridge sampling from the draws.

        It is None for one stock of a meta-analysis, which has no prior of its own, or with under 100 draws.
        With error in the spawners it is None too, and `compare` gives only the ratios between curves.
        """
        if additions := self.problem.spec.additions:
            raise additions.refusal("There is no evidence", "Use `compare`, which gives predictive scores.")
        if self.posterior.evidence is None:
            return None
        estimate, _ = self.posterior.evidence
        return estimate

    @property
    def _users_parameters(self) -> dict[str, Array]:
        additions = self.problem.spec.additions
        return {
            name: self.attempt.trace.values[name].ravel()
            for name in (additions.parameters if additions else ())
        }

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter, with its R-hat and bulk ESS."""
        frame = self._summary_of(self.draws.quantities(), prob)
        if self._users_parameters:
            own = explained(summarise(self.stock, self.curve, self._users_parameters, prob), "fixed")
            frame = pd.concat([frame, own], ignore_index=True)
        mixing = self.attempt.mixing
        for column, name in enumerate(["r_hat", "ess"]):
            frame[name] = [float(mixing[q][column]) if q in mixing else np.nan for q in frame["quantity"]]
        return frame[[*frame.columns.drop("note"), "note"]]

    # Checks

    @property
    def trusted(self) -> bool:
        """Only the sampler's checks can fail, and the others cost more."""
        return self.attempt.ok

    @property
    def sampler_findings(self) -> tuple[Finding, ...]:
        return about(None if self.pooled else self.stock, self.curve, self.attempt.findings)

    @cached_property
    def _checks(self) -> tuple[Finding, ...]:
        if self.saved_checks is not None:
            return self.saved_checks
        return about(self.stock, self.curve, self.posterior.checks())

    def check(self) -> Check:
        return Check.of(self.sampler_findings, self._checks, self.problem.findings)

    # Its description of itself

    @property
    def kind(self) -> str:
        return "pooled" if self.pooled else "posterior"

    @property
    def title(self) -> str:
        what = "Pooled posterior" if self.pooled else "Posterior"
        pairs = len(self.problem.years)
        return f"{what} of {self.curve} for {self.stock} ({pairs} pairs): median and 95% interval"

    @property
    def how_made(self) -> str:
        words = (
            f"Fitted {self.problem.spec.description} {sampling_words(self.sampling, self.attempt.sampling)}"
        )
        if self.pooled:
            words += " Pooled in a meta-analysis, whose expectation of this stock stands for its priors."
        return words

    # For ArviZ and PyMC

    def _parameters(self, values: Mapping[str, Array]) -> Group:
        """Fixed shapes go among the constant data."""
        constant = set(self.problem.fixed) & set(self.problem.curve.shapes)
        values = {**values, **self._users_parameters}
        return labelled({name: v.copy() for name, v in values.items() if name not in constant}, self.shape)

    @property
    def _observed_years(self) -> Integers:
        return self.problem.years

    def _by_year(self, **variables: Array) -> Group:
        return labelled_by_year(variables, self.shape, self._observed_years)

    def _new_groups(self) -> Groups:
        stock = self.problem.stock
        years = {"year": stock.years}
        states = self._by_year(**{name: values.copy() for name, values in self.draws.states.items()})
        observed = {
            "log_recruits": (("year",), stock.log_recruits.copy()),
            "recruits": (("year",), stock.recruits.copy()),
        }
        fixed = self.problem.fixed
        shapes = {name: ((), np.array(fixed[name])) for name in fixed if name in self.problem.curve.shapes}
        return {
            "posterior": self._parameters(self.draws.values) | states,
            "observed_data": Group(observed, years),
            "constant_data": Group({"spawners": (("year",), stock.spawners.copy()), **shapes}, years),
        }

    def _log_likelihood(self) -> "xr.Dataset":
        pointwise = self.problem.log_likelihood(self.draws.fitted, given="others")
        return self._by_year(log_recruits=pointwise).dataset()

    def _for_pymc(self, groups: Datasets) -> Datasets:
        values = free_variables(self.problem, self.draws.values)
        posterior = groups["posterior"].merge(labelled(values, self.shape).dataset(), compat="override")
        if self.problem.spec.observation.latent:
            posterior["log_true_spawners"] = np.log(posterior["true_spawners"])
        return groups | {"posterior": posterior}

    def sample_predictive(self, seed: int | None = None) -> InferenceData:
        """Add the groups prior, prior_predictive and posterior_predictive to `idata`, and return it."""
        if additions := self.problem.spec.additions:
            raise additions.refusal(
                "It cannot be simulated", "Use pm.sample_posterior_predictive in that model."
            )
        rng = np.random.default_rng(self.seed if seed is None else choose_seed(seed))
        alone = self.problem.alone()
        prior = {name: p.draw(rng, len(self.draws)) for name, p in alone.priors.items()}
        set_group(self.idata, "prior", self._parameters(prior).dataset())
        simulated = {
            "prior_predictive": alone.simulate(prior, rng),
            "posterior_predictive": self.problem.simulate(self.draws.fitted, rng),
        }
        for group, logs in simulated.items():
            with np.errstate(over="ignore"):
                recruits = self._by_year(log_recruits=logs, recruits=np.exp(logs))
            set_group(self.idata, group, recruits.dataset())
        for name, observations in self._observations(as_datasets(self.groups())).items():
            set_group(self.idata, name, observations)
        return self.idata

    # Saving

    def encode(self) -> tuple[Json, Groups]:
        settings = {
            "kind": "fit",
            "problem": problem_json(self.problem),
            "pooled": self.pooled,
            "borrowed": self.borrowed,
            "checks": findings_json(self._checks),
        }
        return self._encoded(settings)

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> Self:
        checks = None if saved["checks"] is None else json_findings(saved["checks"])
        problem = decoder.problem(saved["problem"])
        return cls(
            problem, saved["pooled"], checks, tuple(saved["borrowed"]), **cls._decoded(saved, decoder.groups)
        )
