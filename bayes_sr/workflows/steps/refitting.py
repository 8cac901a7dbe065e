"""Fit again with something changed, and tabulate what moves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from bayes_sr.computer.progress import track
from bayes_sr.equilibrium.all_points import NO_SHARES
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import ReferencePoints, stock_points
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about, no_effect
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.problem import Problem
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.result import Result
from bayes_sr.results.tables import COLUMNS, table
from bayes_sr.words import listing
from bayes_sr.workflows.average import average

Fitted: TypeAlias = Fit | MaximumLikelihood
Change: TypeAlias = Callable[[Problem], Problem]
Key = TypeVar("Key", int, float)
NO_REFIT = Kind("no_refit", "Refits left out", reach=0.1)
UNTRUSTED_REFITS = Kind("untrusted_refits", "Refits that cannot be trusted", severity="fail")
OPEN_REFITS = Kind("open_refits", "Refits that do not determine k", reach=0.1)


@dataclass(frozen=True, eq=False)
class Refitter:
    """One fit, or an assessment's fits and their average, and what to work out after each refit."""

    fits: Sequence[Fitted]
    basis: Basis

    @classmethod
    def of(
        cls, fit: Fitted | Assessment, life: LifeHistory | None, conditions: Conditions, work: str
    ) -> "Refitter":
        """`work` begins the refusal of anything else."""
        if not isinstance(fit, Fitted | Assessment):
            raise InputError(
                f"{work} needs the result of fit, fit_runs, fit_mle or assess; got {type(fit).__name__}."
            )
        fits = list(fit.fits.values()) if isinstance(fit, Assessment) else [fit]
        return cls(fits, Basis.of(fit, life, conditions))

    @property
    def estimate(self) -> Estimate:
        return self.basis.estimate

    def refit(
        self, changes: Mapping[Key, Change | None], by: str
    ) -> tuple[pd.DataFrame, tuple[Finding, ...], Result]:
        """The rows, findings and original of `Refits`. A change of None stands for the original fit."""
        whole = self._points(self.estimate)
        if whole:
            whole.warned()
        original = _measure(self.estimate, whole)
        original_values = original.set_index("quantity")["estimate"]
        frames = []
        findings = list(self._unused())
        doubtful = []
        not_refitted: dict[str, list[Key]] = {}
        for key, change in track(changes.items(), "Refitting"):
            estimate = self.estimate
            frame = original
            if change:
                problems = [change(fit.problem) for fit in self.fits]
                if why := self._obstacle(problems):
                    not_refitted.setdefault(why, []).append(key)
                    continue
                estimate = self._fitted_again(problems)
                points = self._points(estimate)
                frame = _measure(estimate, points)
                if points:
                    findings += [finding for finding in points.findings if finding.name == "steepness_prior"]
            frames.append(frame.assign(**{"original": frame["quantity"].map(original_values), by: key}))
            if estimate.warning or estimate.qualification:
                doubtful.append(key)

        findings = list(dict.fromkeys(findings))
        for why, keys in not_refitted.items():
            findings.append(NO_REFIT.finding(f"With {by} {listing(keys)}, {why}, so there is no refit."))
        if not frames:
            raise InputError(findings[-1].message)
        if doubtful and self.estimate.has_intervals:
            seen = f"With {by} {listing(doubtful)}, the draws cannot be trusted."
            findings.append(UNTRUSTED_REFITS.finding(seen=seen))
        elif doubtful:
            seen = f"With {by} {listing(doubtful)}, k is not determined, so alpha or k is only a bound."
            findings.append(OPEN_REFITS.finding(seen=seen))
        rows = pd.concat(frames, ignore_index=True)
        rows["change"] = rows["estimate"] / rows["original"] - 1
        return rows, about(self.estimate.stock, self.estimate.curve, findings), whole or self.estimate

    def _obstacle(self, problems: Sequence[Problem]) -> str:
        """Why these years cannot give the same quantities; empty if they can."""
        if any(problem.confounded for problem in problems):
            return "a covariate or regime has no contrast left"
        chosen = self.basis.conditions.productivity
        if self.basis.life and isinstance(chosen, tuple) and not np.isin(chosen, problems[0].years).any():
            return "none of the years chosen for productivity is left"
        return ""

    def _fitted_again(self, problems: Sequence[Problem]) -> Estimate:
        refits = [fit.refit(problem) for fit, problem in zip(self.fits, problems, strict=True)]
        if not isinstance(self.estimate, Average):
            return refits[0]
        weights = self.estimate.weights if self.estimate.method == "given" else self.estimate.method
        return average(refits, weights, warn=False)

    def _points(self, estimate: Estimate) -> ReferencePoints | None:
        if self.basis.life is None:
            return None
        first = self.fits[0]
        seed = first.seed if isinstance(first, Fit) else 0  # Every refit gets the same life histories.
        shares = self.basis.assessment.shares if self.basis.assessment else NO_SHARES
        return stock_points(estimate, self.basis.life, self.basis.conditions, shares, seed)

    def _unused(self) -> Iterator[Finding]:
        if self.basis.life is None:
            for name in self.basis.conditions.given:
                yield no_effect(name, "it applies to reference points, which need a life history")


def _measure(estimate: Estimate, points: ReferencePoints | None) -> pd.DataFrame:
    """The rows of one refit."""
    if isinstance(
        estimate, MaximumLikelihood
    ):  # Its summary's profile intervals take far longer than the fit.
        values = {name: drawn[0] for name, drawn in estimate.draws.quantities().items()}
        values["log_likelihood"] = estimate.log_likelihood
        rows = table(
            estimate.stock, estimate.curve, [(name, v, np.nan, np.nan) for name, v in values.items()]
        )
        outcome: dict[str, object] = {"verdict": estimate.verdict}
    else:
        rows = estimate.rows_under_own_curve()[[*COLUMNS, "note"]]
        outcome = {"ok": estimate.trusted}
    if points:
        summary = points.summary()
        rows = pd.concat([rows, summary.loc[~summary["quantity"].map(from_life_alone), [*COLUMNS, "note"]]])
    return rows.reset_index(drop=True).assign(**outcome)
