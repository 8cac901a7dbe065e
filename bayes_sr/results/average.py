"""Mix the draws of several curves, so that doubt about the curve reaches the reference points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Check, Finding, findings_json, json_findings
from bayes_sr.models.draws import Draws
from bayes_sr.results.comparison import Candidates, Comparison, compare, label
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.records import Decoder, frame_json, json_frame, parts_json
from bayes_sr.results.result import Result, explained, summarise, table
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.idata import InferenceData, to_idata
from bayes_sr.storage.migrations import Json

Weights: TypeAlias = str | Sequence[float] | Mapping[str, float]
_NOTABLE_WEIGHT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Average(Estimate):
    """Made by `average`."""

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
    def title(self) -> str:
        return f"Average over curves for {self.stock}, with {self.method} weights"

    @cached_property
    def idata(self) -> InferenceData:
        """The mixed draws, with each one's `curve`. A parameter that its curve lacks is NaN."""
        curves = np.repeat(list(self.members), [len(part) for part in self.parts])
        return to_idata({"posterior": self._posterior().assign_coords(curve=("draw", curves[self.order]))})

    def check(self) -> Check:
        """The findings about the fits that carry weight."""
        return Check(self.findings)

    @property
    def sources(self) -> Sequence[Result]:
        return [self.comparison] if self.comparison else []

    def encode(self) -> tuple[Json, Groups]:
        (settings, groups), compared = parts_json(self.stock, self.parts), self.comparison
        return settings | {
            "kind": "average",
            "members": list(self.members),
            "weights": dict(self.weights),
            "method": self.method,
            "from_draws": self.from_draws,
            "findings": findings_json(self.findings),
            "comparison": compared
            and [
                frame_json(compared.table),
                frame_json(compared.pointwise),
                findings_json(compared.findings),
            ],
        }, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "Average":
        stock, method, comparison = saved["stock"], saved["method"], None
        if saved["comparison"]:
            ranked, pointwise, doubts = saved["comparison"]
            comparison = Comparison(
                stock, json_frame(ranked), json_frame(pointwise), method, json_findings(doubts)
            )
        members, findings = (
            dict(zip(saved["members"], decoder.parts(saved), strict=True)),
            json_findings(saved["findings"]),
        )
        return cls(stock, members, saved["weights"], method, findings, comparison, saved["from_draws"])

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each curve's weight, and the quantities that mean the same in all the curves; k does not."""
        weights = [
            table(self.stock, name, [("weight", w, np.nan, np.nan)]) for name, w in self.weights.items()
        ]
        each = [part.quantities() for part in self.parts]
        shared = [
            name
            for name in ("alpha", "sigma", "rho", "drift", "r_max")
            if all(name in found for found in each)
        ]
        if any(part.curve.depensatory for part in self.parts):
            shared.remove("alpha")
        mixed = {name: np.concatenate([found[name] for found in each]) for name in shared}
        frame = pd.concat(
            [*weights, summarise(self.stock, self.curve, mixed | self._by_period(), prob)], ignore_index=True
        )
        return explained(
            frame if self.has_intervals else frame.assign(lower=np.nan, upper=np.nan), self._why_flat
        )


def shares_of(names: Sequence[str], weights: Sequence[float] | Mapping[str, float]) -> Array:
    """The user's weights in the order of the names, scaled to sum to 1."""
    if isinstance(weights, Mapping) and set(weights) != set(names):
        raise InputError(f"`weights` names {sorted(weights)}, but the fits are {sorted(names)}.")
    try:
        shares = np.asarray(
            [weights[name] for name in names] if isinstance(weights, Mapping) else weights, float
        )
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.shape != (len(names),):
        raise InputError(f"Give one weight for each of the {len(names)} fits; got {weights!r}.")
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"Weights must be finite, none negative and not all zero; got {weights!r}.")
    return shares / shares.sum()


def draw_counts(shares: Array, total: int) -> Integers:
    counts = np.floor(shares * total).astype(int)
    counts[np.argsort(counts - shares * total, kind="stable")[: total - counts.sum()]] += 1
    return counts


def _given_weights(
    fits: Candidates, named: Mapping[str, Estimate], weights: Sequence[float] | Mapping[str, float]
) -> Array:
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not isinstance(weights, Mapping) and np.shape(weights) == (len(listed),):
        # The same fit listed twice takes its weights in order of size, as good an order as any.
        pairs = sorted(zip(weights, map(id, listed), strict=True))
        weights = [pairs.pop([key for _, key in pairs].index(id(fit)))[0] for fit in named.values()]
    return shares_of(list(named), weights)


def average(
    fits: Candidates,
    weights: Weights = "evidence",
    *,
    draws: int = 4000,
    cores: int | None = None,
    warn: bool = True,
) -> Average:
    """Mix the draws of fits to the same rows. The result works wherever a fit does.

    weights: "evidence", which is each curve's probability given the data; "stacking"; "pseudo_bma"
        (pseudo-BMA+), which also stands in where a fit has no evidence; or your own, as a list or by name,
        which are scaled to sum to 1. With your own weights, given parameters can be mixed too.
    """
    named, total = label(fits), whole_number("draws", draws, 1)
    if any(isinstance(need_estimate(fit), Average) for fit in named.values()):
        raise InputError("An average of averages is not supported. Give all the fits in one list.")
    if isinstance(weights, str):
        if weights != "evidence" and any(
            p.problem and p.problem.latent for fit in named.values() for p in fit.parts
        ):
            raise InputError(
                f"Fits by run year, or with error in the spawners, have no {weights} weights. Use evidence, "
                "or your own."
            )
        comparison = compare(named, method=weights, cores=cores, warn=warn)
        shares = np.array([comparison.weights[name] for name in named])
    else:
        comparison, shares = None, _given_weights(fits, named, weights)

    counts, members, findings = draw_counts(shares, total), {}, []
    for (name, fit), share, count in zip(named.items(), shares, counts, strict=True):
        if count:
            members[name] = fit.parts[0].thinned(count)
            findings += [
                replace(finding, curve=finding.curve and name)
                for finding in fit.check()
                if finding.status == "fail" or finding.curve is None or share >= _NOTABLE_WEIGHT
            ]
    findings += comparison.findings if comparison else ()
    stock = min(named.values(), key=lambda fit: fit.parts[0].problem is None).stock
    method = comparison.method if comparison else "given"
    from_draws = all(named[name].has_intervals for name in members)
    by_name = dict(zip(named, shares.tolist(), strict=True))
    return Average(stock, members, by_name, method, Check.of(findings).findings, comparison, from_draws)
