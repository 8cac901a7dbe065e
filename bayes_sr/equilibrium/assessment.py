"""The result of `assess`: one stock's fits, their average, and the reference points of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from bayes_sr.computer.late import xr
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.equilibrium.life_draws import deviates_of, filled, with_deviates
from bayes_sr.equilibrium.life_history import LifeHistory, doubt_in, json_life, life_json
from bayes_sr.equilibrium.long_run import with_recruitment
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.salmon import GOAL_BELOW_DATA, profile_of
from bayes_sr.equilibrium.status import Status, latest_status
from bayes_sr.findings import Check, findings_json, json_findings
from bayes_sr.models.conditions import Conditions
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.labelled import labelled
from bayes_sr.results.records import Decoder
from bayes_sr.results.result import Result, Saveable, all_findings
from bayes_sr.results.run_fit import RunFit
from bayes_sr.storage.group import Groups
from bayes_sr.storage.migrations import Json


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Saveable):
    """Made by `assess`. A later step that is given one starts from its life history and its conditions."""

    main_plot = "assessment"

    fits: Mapping[str, Fit]
    """By the curve's name."""
    average: Estimate
    """The mixture of the fits; with one curve, that fit."""
    points_by_curve: Mapping[str, ReferencePoints]
    """Under each curve and "average". It is empty without a life history."""
    conditions: Conditions
    shares: Shares
    recent: Recent | None = None
    """The answer at the last five years' productivity, if it was worked out."""

    @property
    def stock(self) -> str:
        return self.average.stock

    @property
    def seed(self) -> int:
        """The seed that repeats the whole assessment."""
        return next(iter(self.fits.values())).seed

    @property
    def points(self) -> ReferencePoints | None:
        """The reference points of `average`, if there is a life history."""
        return self.points_by_curve.get(self.average.curve)

    @cached_property
    def status(self) -> Status | None:
        """The latest year against `points`, if the input lists spawners and fishing by year."""
        return latest_status(self.points)

    @property
    def life_history(self) -> LifeHistory | None:
        return self.points.life_history if self.points else None

    @property
    def age_schedule(self) -> AgeSchedule | None:
        return self.life_history if isinstance(self.life_history, AgeSchedule) else None

    @property
    def estimates(self) -> list[Estimate]:
        return list(dict.fromkeys([*self.fits.values(), self.average]))

    @cached_property
    def sources(self) -> list[Result]:
        """Every result in it. A stock that spawns once has a yield profile too."""
        found: list[Result] = [*self.estimates, *self.points_by_curve.values(), *self.average.sources]
        if self.status:
            found.append(self.status)
        if self.recent:
            found.append(self.recent)
        if self.points and self.points.pressure == "u":
            found.append(profile_of(self.points, ricker=self.ricker_points))
        return found

    @property
    def ricker_points(self) -> ReferencePoints | None:
        """Those under Ricker alone, if it is one of several curves."""
        return self.points_by_curve.get("ricker") if len(self.fits) > 1 else None

    @property
    def title(self) -> str:
        return f"Assessment of {self.stock}: median and 95% interval"

    def check(self) -> Check:
        findings = all_findings(self.sources)
        return Check.of(sorted(findings, key=lambda finding: finding.kind != GOAL_BELOW_DATA))

    @property
    def notes(self) -> Sequence[str]:
        remarks = [remark for result in (self.points, self.status) if result for remark in result.remarks]
        return [*dict.fromkeys(remarks), *super().notes]

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Parameters, weights, reference points and scores, under each curve and "average"."""
        return pd.concat([result.joint_rows(prob) for result in self.sources], ignore_index=True)

    # Saving

    def encode(self) -> tuple[Json, Groups]:
        estimates = []
        groups: Groups = {}
        for position, estimate in enumerate(self.estimates):
            own, arrays = _encoded(
                estimate, self.points_by_curve.get(estimate.curve), f"estimate_{position}_"
            )
            estimates.append(own)
            groups = {**groups, **arrays}
        settings = {
            "kind": "assessment",
            "estimates": estimates,
            "life": self.life_history and life_json(self.life_history),
            "conditions": self.conditions.to_json(),
            "shares": self.shares._asdict(),
        }
        if self.recent:
            own, arrays = _encoded(self.recent.estimate, self.recent.points, "recent_")
            settings["recent"] = own | {"p_drift": self.recent.p_drift}
            groups = {**groups, **arrays}
        return settings, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "Assessment":
        conditions = Conditions.of(**saved["conditions"])
        life = saved["life"] and json_life(saved["life"])

        def decoded(settings: Json, prefix: str) -> tuple[Estimate, ReferencePoints | None]:
            own = decoder.within(prefix)
            solved = own.groups.pop("points", None)
            estimate: Estimate = _DECODERS[settings["kind"]](settings, own)
            if solved is None:
                return estimate, None
            return estimate, _saved_points(estimate, life, conditions, settings["points"], solved)

        found = [decoded(settings, f"estimate_{n}_") for n, settings in enumerate(saved["estimates"])]
        fits = {estimate.curve: estimate for estimate, _ in found if isinstance(estimate, Fit)}
        points = {estimate.curve: solved for estimate, solved in found if solved}
        average, its_points = found[-1]
        recent = None
        if "recent" in saved:
            drifting, drifting_points = decoded(saved["recent"], "recent_")
            recent = Recent(drifting, drifting_points, saved["recent"]["p_drift"], average, its_points)
        return cls(fits, average, points, conditions, Shares.checked(**saved["shares"]), recent)


_DECODERS = {"fit": Fit.decode, "runs": RunFit.decode, "average": Average.decode}


def _encoded(estimate: Estimate, points: ReferencePoints | None, prefix: str) -> tuple[Json, Groups]:
    settings, arrays = estimate.encode()
    if points:
        settings["points"] = {"names": list(points.values), "findings": findings_json(points.findings)}
        deviates = {f"z_{name}": z for name, z in deviates_of(points.parts).items()}
        arrays = {**arrays, "points": labelled({**points.values, **deviates}, (1, points.counts["draws"]))}
    return settings, {prefix + name: group for name, group in arrays.items()}


def _saved_points(
    estimate: Estimate, life: LifeHistory, conditions: Conditions, saved: Json, solved: "xr.Dataset"
) -> ReferencePoints:
    conditions, _ = with_recruitment(estimate.checked(conditions), estimate, life)
    values = {name: solved[name].to_numpy().ravel() for name in saved["names"]}
    parts = estimate.parts_at(conditions)
    if doubt := doubt_in(life):
        deviates = {name: solved[f"z_{name}"].to_numpy().ravel() for name in doubt.names}
        parts = with_deviates(filled(parts, life), deviates)
    # Format 2 kept the words of a note on the period, but not its years.
    periods = {note.message: note.years for note in estimate.conditions_notes(conditions)}
    findings = [replace(f, years=periods.get(f.message, f.years)) for f in json_findings(saved["findings"])]
    return ReferencePoints(estimate, life, conditions, parts, values, tuple(findings))
