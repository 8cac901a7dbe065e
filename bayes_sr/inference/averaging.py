"""Mix the draws of several curves, so that doubt about the curve reaches the reference points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.errors import InputError
from bayes_sr.inference.comparison import Candidates, Comparison, compare, label
from bayes_sr.inference.estimate import Draws, Estimate, need_estimate
from bayes_sr.inference.findings import Check, Finding
from bayes_sr.inference.idata import to_idata
from bayes_sr.inference.result import summarise, table
from bayes_sr.inference.sampler import whole_number
from bayes_sr.search import Array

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
    def idata(self) -> Any:
        """The mixed draws, with each one's `curve`. A parameter that its curve lacks is NaN."""
        curves = np.repeat(list(self.members), [len(part) for part in self.parts])
        return to_idata({"posterior": self._posterior().assign_coords(curve=("draw", curves))})

    def check(self) -> Check:
        """The findings about the fits that carry weight."""
        return Check(self.findings)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each curve's weight, and the quantities that mean the same in all the curves; k does not."""
        weights = [
            table(self.stock, name, [("weight", w, np.nan, np.nan)]) for name, w in self.weights.items()
        ]
        each = [part.quantities() for part in self.parts]
        shared = [name for name in ("alpha", "sigma", "rho", "r_max") if all(name in found for found in each)]
        if any(part.curve.depensatory for part in self.parts):
            shared.remove("alpha")
        mixed = {name: np.concatenate([found[name] for found in each]) for name in shared}
        frame = pd.concat([*weights, summarise(self.stock, self.curve, mixed, prob)], ignore_index=True)
        return frame if self.has_intervals else frame.assign(lower=np.nan, upper=np.nan)


def _given_weights(fits: Candidates, named: Mapping[str, Estimate], weights: Any) -> Array:
    if isinstance(weights, Mapping):
        if set(weights) != set(named):
            raise InputError(f"`weights` names {sorted(weights)}, but the fits are {sorted(named)}.")
        values = [weights[name] for name in named]
    else:
        listed = list(fits.values() if isinstance(fits, Mapping) else fits)
        if np.shape(weights) != (len(listed),):
            raise InputError(f"Give one weight for each of the {len(listed)} fits; got {weights!r}.")
        # The same fit listed twice takes its weights in order of size, as good an order as any.
        pairs = sorted(zip(weights, map(id, listed), strict=True))
        values = [pairs.pop([key for _, key in pairs].index(id(fit)))[0] for fit in named.values()]
    shares = np.asarray(values, dtype=float)
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"Weights must be finite, none negative and not all zero; got {weights!r}.")
    return shares / shares.sum()


def average(
    fits: Candidates,
    weights: str | Sequence[float] | Mapping[str, float] = "stacking",
    *,
    draws: int = 4000,
    cores: int | None = None,
    warn: bool = True,
) -> Average:
    """Mix the draws of fits to the same rows. The result works wherever a fit does.

    weights: "stacking", "pseudo_bma" (pseudo-BMA+), or your own, as a list or by name; they are scaled
        to sum to 1. With your own weights, given parameters can be mixed too.
    """
    named, total = label(fits), whole_number("draws", draws, 1)
    if any(isinstance(need_estimate(fit), Average) for fit in named.values()):
        raise InputError("An average of averages is not supported. Give all the fits in one list.")
    comparison = compare(named, method=weights, cores=cores, warn=warn) if isinstance(weights, str) else None
    shares = (
        np.array([comparison.weights[n] for n in named])
        if comparison
        else _given_weights(fits, named, weights)
    )

    counts = np.floor(shares * total).astype(int)
    counts[np.argsort(counts - shares * total, kind="stable")[: total - counts.sum()]] += 1
    members, findings = {}, []
    for (name, fit), share, count in zip(named.items(), shares, counts, strict=True):
        if count:
            members[name] = fit.parts[0].thinned(count)
            notable = [f for f in fit.check() if f.status == "fail" or share >= _NOTABLE_WEIGHT]
            findings += [replace(finding, message=f"{name}: {finding.message}") for finding in notable]
    findings += [Finding("weights", "caution", text) for text in (comparison.cautions if comparison else ())]
    stock = min(named.values(), key=lambda fit: fit.parts[0].problem is None).stock
    method = comparison.method if comparison else "given"
    from_draws = all(named[name].has_intervals for name in members)
    by_name = dict(zip(named, shares.tolist(), strict=True))
    return Average(stock, members, by_name, method, tuple(findings), comparison, from_draws)
