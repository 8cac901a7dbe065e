"""A mixture of several fits' draws, which carries doubt about the curve to the reference points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding, Kind, findings_json, json_findings
from bayes_sr.models.draws import Draws
from bayes_sr.models.terms.covariate import Covariate
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.records import Decoder, frame_json, json_frame, parts_json
from bayes_sr.results.result import Result, judged_by, settings_words
from bayes_sr.results.tables import explained, table
from bayes_sr.storage.group import Groups
from bayes_sr.storage.idata import InferenceData, to_idata
from bayes_sr.storage.migrations import Json


@dataclass(frozen=True, eq=False, repr=False)
class Average(Estimate):
    """Made by `average`."""

    members_are = "curves"

    name: str
    members: Mapping[str, Draws]
    """Each fit's share of the draws. A fit too light for a single draw is left out."""
    weights: Mapping[str, float]
    method: str
    findings: tuple[Finding, ...]
    comparison: Comparison | None
    from_draws: bool
    """False if it mixes in point estimates, whose spread is no measure of uncertainty."""

    @property
    def has_intervals(self) -> bool:
        return self.from_draws

    @property
    def parts(self) -> Sequence[Draws]:
        return list(self.members.values())

    @property
    def stock(self) -> str:
        return self.name

    @property
    def curve(self) -> str:
        return "average"

    @property
    def sources(self) -> Sequence[Result]:
        return [self.comparison] if self.comparison else []

    def name_of(self, estimate: Estimate) -> str | None:
        """The name under which this estimate is a member, if it is one. It is known by its draws."""
        if len(estimate.parts) > 1 or estimate is self:
            return None
        (whole,) = estimate.parts
        for name, member in self.members.items():
            same_model = member.curve.name == whole.curve.name and member.values.keys() == whole.values.keys()
            if same_model and all(np.isin(member.values[n], own).all() for n, own in whole.values.items()):
                return name
        too_light = self.weights.keys() - self.members.keys()
        return estimate.curve if estimate.curve in too_light else None

    def weight_of(self, estimate: Estimate) -> float | None:
        name = self.name_of(estimate)
        return None if name is None else self.weights[name]

    @cached_property
    def idata(self) -> InferenceData:
        """The mixed draws, with each one's `curve`. A parameter that its curve lacks is NaN."""
        curves = np.repeat(list(self.members), [len(part) for part in self.parts])
        return to_idata({"posterior": self._posterior().assign_coords(curve=("draw", curves[self.order]))})

    def check(self) -> Check:
        """The findings about the fits that carry weight.

        A caution is the average's own if it holds for half the weight or more. The members' are notes.
        """
        by_kind: dict[Kind, list[Finding]] = {}
        for finding in self.findings:
            if finding.severity == "caution" and self.outweighs(finding):
                by_kind.setdefault(finding.kind, []).append(finding)
        own = []
        for similar in by_kind.values():
            weights = {finding: self.weights[finding.curve or ""] for finding in similar}
            if sum(self.weights[name or ""] for name in {finding.curve for finding in similar}) >= 0.5:
                own.append(replace(max(weights, key=weights.__getitem__), curve=self.curve))
        return Check.of(own, judged_by([self], self.findings))

    def outweighs(self, finding: Finding) -> bool:
        return finding.curve in self.weights and not finding.kind.alarm

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each curve's weight, and the quantities that mean the same in all the curves; k does not."""
        each = [part.quantities() for part in self.parts]
        mixed = {}
        effects = [term.parameter for term in self.parts[0].terms if isinstance(term, Covariate)]
        for name in ("alpha", "sigma", "rho", "year_sd", "drift", *effects, "r_max"):
            if all(name in quantities for quantities in each):
                mixed[name] = np.concatenate([quantities[name] for quantities in each])
        if any(part.curve.depensatory for part in self.parts):  # There alpha is no slope.
            del mixed["alpha"]
        weights = [
            table(self.stock, name, [("weight", w, np.nan, np.nan)]) for name, w in self.weights.items()
        ]
        frame = pd.concat([*weights, self._summary_of(mixed, prob)], ignore_index=True)
        if not self.has_intervals:
            frame = frame.assign(lower=np.nan, upper=np.nan)
        return explained(frame, self._why_flat)

    # Its description of itself

    @property
    def kind(self) -> str:
        return self.method

    @property
    def title(self) -> str:
        return f"Average over curves for {self.stock}, with {self.method} weights"

    @property
    def is_mixture(self) -> bool:
        return True

    def basis(self, curve: str, aside: str) -> str:
        return f"Averaged over the curves{aside}"

    @property
    def how_made(self) -> str:
        weights = settings_words({name: round(weight, 4) for name, weight in self.weights.items()})
        return f"{self.shape[1]:,} draws, with {self.method} weights: {weights}."

    # Saving

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = parts_json(self.stock, self.parts)
        settings |= {
            "kind": "average",
            "members": list(self.members),
            "weights": dict(self.weights),
            "method": self.method,
            "from_draws": self.from_draws,
            "findings": findings_json(self.findings),
            "comparison": None,
        }
        if compared := self.comparison:
            tables = frame_json(compared.table), frame_json(compared.pointwise)
            settings["comparison"] = [*tables, findings_json(compared.findings)]
        return settings, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "Average":
        stock = saved["stock"]
        method = saved["method"]
        comparison = None
        if saved["comparison"]:
            ranked, pointwise, doubts = saved["comparison"]
            comparison = Comparison(
                stock, json_frame(ranked), json_frame(pointwise), method, json_findings(doubts)
            )
        members = dict(zip(saved["members"], decoder.parts(saved), strict=True))
        findings = json_findings(saved["findings"])
        return cls(stock, members, saved["weights"], method, findings, comparison, saved["from_draws"])


def shares_of(names: Sequence[str], weights: Sequence[float] | Mapping[str, float]) -> Array:
    """The user's weights in the order of the names, scaled to sum to 1."""
    listed = weights
    if isinstance(weights, Mapping):
        by_name = {str(name): weight for name, weight in weights.items()}
        if set(by_name) != set(names):
            raise InputError(f"`weights` names {sorted(by_name)}, but the fits are {sorted(names)}.")
        listed = [by_name[name] for name in names]
    try:
        shares = np.asarray(listed, float)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.shape != (len(names),):
        raise InputError(f"Give one weight for each of the {len(names)} fits; got {weights!r}.")
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"Weights must be finite, none negative and not all zero; got {weights!r}.")
    return shares / np.sort(shares).sum()  # Sorted, so that not even the last digit depends on their order.


def draw_counts(shares: Array, total: int) -> Integers:
    """Whole numbers in those shares that sum to `total`. The largest remainders are rounded up."""
    counts = np.floor(shares * total).astype(int)
    by_remainder = np.argsort(counts - shares * total, kind="stable")
    counts[by_remainder[: total - counts.sum()]] += 1
    return counts
