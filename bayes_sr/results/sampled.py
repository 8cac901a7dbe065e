"""What a fit to one stock and a meta-analysis share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np

from bayes_sr.computer.late import xr
from bayes_sr.findings import Check, Finding, findings_json, json_findings
from bayes_sr.messages import announce
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.results.labelled import labelled
from bayes_sr.results.result import UNTRUSTED_DRAWS, Saveable
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.settings import Sampling, Trace
from bayes_sr.storage.group import Datasets, Groups, as_datasets
from bayes_sr.storage.idata import InferenceData, groups_of, to_idata
from bayes_sr.storage.migrations import Json
from bayes_sr.storage.versions import versions
from bayes_sr.words import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled(Saveable):
    sampling: Sampling
    """The settings asked for. Those of the run that was kept are in `attempt`."""
    attempt: Attempt
    versions: Mapping[str, str] = field(default_factory=versions)
    stored: Datasets = field(default_factory=dict)
    """The groups of `idata` as a saved file had them."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.sampling.chains, self.sampling.draws

    @property
    def seed(self) -> int:
        """The seed that reproduces these draws."""
        return self.sampling.seed

    @property
    def software(self) -> Mapping[str, str]:
        return self.versions

    @abstractmethod
    def _new_groups(self) -> Groups:
        """The posterior and the data."""

    @abstractmethod
    def _log_likelihood(self) -> "xr.Dataset": ...

    def groups(self) -> Groups:
        """The groups of `idata` that are saved: all but the log likelihood, which follows from the rest."""
        if "idata" in self.__dict__:
            return {name: group for name, group in groups_of(self.idata).items() if name != "log_likelihood"}
        if self.stored:
            return dict(self.stored)
        return {**self._new_groups(), "sample_stats": labelled(self.attempt.trace.statistics, self.shape)}

    @cached_property
    def idata(self) -> InferenceData:
        """The fit as ArviZ takes it. The log likelihood is of log R, each year given all the others."""
        groups = self._for_pymc(as_datasets(self.groups()))
        return to_idata(groups | self._observations(groups))

    def _observations(self, groups: Datasets) -> Datasets:
        """ArviZ wants one likelihood, and yet a likelihood and predictions for each observed variable.

        So `recruits` is only a coordinate: of the observations until it is predicted, and then of the
        likelihood.
        """
        observed = groups["observed_data"].set_coords("recruits")
        likelihood = self._log_likelihood()
        if "recruits" in groups.get("posterior_predictive", ()):
            observed = observed.reset_coords("recruits")
            likelihood = likelihood.assign_coords(
                recruits=likelihood["log_recruits"] - observed["log_recruits"]
            )
        return {"observed_data": observed, "log_likelihood": likelihood}

    def _for_pymc(self, groups: Datasets) -> Datasets:
        """With the free variables of the public model, which PyMC would otherwise draw from their priors."""
        return groups

    def _encoded(self, settings: Json) -> tuple[Json, Groups]:
        mixing = {name: [np.asarray(v).tolist() for v in pair] for name, pair in self.attempt.mixing.items()}
        return settings | {
            "sampling": asdict(self.sampling),
            "sampling_used": asdict(self.attempt.sampling),
            "findings": findings_json(self.attempt.findings),
            "mixing": mixing,
            "versions": dict(self.versions),
        }, self.groups()

    @staticmethod
    def _decoded(saved: Json, groups: Datasets) -> Json:
        mixing = {
            name: (np.asarray(r_hat), np.asarray(ess)) for name, (r_hat, ess) in saved["mixing"].items()
        }
        kept = [*mixing, *{EXTRA_TERM} & set(groups["posterior"])]
        values = {name: groups["posterior"][name].to_numpy().copy() for name in kept}
        trace = Trace(values, {str(name): v.to_numpy().copy() for name, v in groups["sample_stats"].items()})
        attempt = Attempt(trace, Sampling(**saved["sampling_used"]), json_findings(saved["findings"]), mixing)
        sampling = Sampling(**saved["sampling"])
        return {"sampling": sampling, "attempt": attempt, "versions": saved["versions"], "stored": groups}


def sampling_words(asked: Sampling, kept: Sampling | None = None) -> str:
    """The sampler's settings, and those of the retry that was kept if they differ."""
    if asked.by_user:
        return f"Sampled by the user in PyMC: {counted(asked.chains, 'chain')} of {asked.draws:,} draws."
    words = (
        f"Seed {asked.seed}; {asked.chains} chains of {asked.draws:,} draws after {asked.tune:,} of tuning, "
        f"target_accept {asked.target_accept:g}, up to {asked.retries} retries."
    )
    if kept and (kept.tune, kept.target_accept, kept.thin) != (asked.tune, asked.target_accept, asked.thin):
        words += (
            f" The retry that was kept had tune {kept.tune:,}, target_accept {kept.target_accept:g} "
            f"and thin {kept.thin}."
        )
    return words


def announce_sampling(findings: Sequence[Finding]) -> None:
    """Any notes, and the failures as one warning."""
    announce(finding for finding in findings if finding.severity == "note")
    if failures := Check(tuple(findings)).failures:
        seen = " ".join(failure.message for failure in failures)
        fix = " ".join(dict.fromkeys(failure.fix for failure in failures))
        meaning = "The draws cannot be trusted."
        announce([replace(failures[0], kind=UNTRUSTED_DRAWS, meaning=meaning, seen=seen, fix=fix)])
