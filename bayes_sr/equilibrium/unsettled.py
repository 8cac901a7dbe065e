"""Whether the data settle the curve well enough for its reference points. Several signs have one cause."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from bayes_sr.arrays import Array, quantiles
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference.checks import BREAKPOINT, PRIOR_PLATEAU, PRIOR_SLOPE
from bayes_sr.inference.evidence import PRIOR_POWERS
from bayes_sr.inference.weights import PRIOR_WEIGHTS
from bayes_sr.quantities import symbol
from bayes_sr.results.estimate import Estimate
from bayes_sr.words import number

MATERIAL = 1.2
"""A median that moves by this factor has changed the headline."""
EXTRAPOLATION = Kind(
    "extrapolation", "S_MSY is beyond the data", reach=0.45,
    meaning="S_MSY is far beyond the highest observed spawners, so MSY extrapolates the curve and today's "
    "growth.",
    remedy="Compare curves, and do not rely on the biomasses.",
)  # fmt: skip
LOW_S_MSY = Kind(
    "low_s_msy", "S_MSY is lower than is known to be safe", reach=1.4,
    meaning="Fishing for MSY would take the stock where its recruitment may fail, and a stock that is above "
    "S_MSY may still be depleted.",
    remedy="Judge the stock against B_lim or its lowest observed size too, and prefer a proxy such as F_40%.",
)  # fmt: skip
SIGNS_IN_A_FIT = (PRIOR_SLOPE, PRIOR_PLATEAU, BREAKPOINT, PRIOR_WEIGHTS)
"""Beside reference points these are notes, since `unsettled` has judged what they come to."""


def unsettled(estimate: Estimate, values: Mapping[str, Array], pressure: str) -> list[Finding]:
    """The gravest sign is a caution, which also tells of the others. Those are notes."""
    found = [*_outside_the_data(estimate, values["s_msy"], pressure), *_leaning(estimate, values, pressure)]
    if not found:
        return []
    gravest, *others = found
    seen = " ".join([gravest.seen, *(other.meaning for other in others)])
    return [replace(gravest, seen=seen), *(other.as_note() for other in others)]


def _outside_the_data(estimate: Estimate, s_msy: Array, pressure: str) -> Iterator[Finding]:
    stock = estimate.stock_data
    if stock is None:
        return
    (median,) = quantiles(s_msy, [0.5])
    size = f"{number(median)} {stock.units.spawners}".strip()
    highest = stock.spawners.max()
    lowest = min([stock.spawners.min(), *stock.unfitted.unpaired.values()])
    if median > 2 * highest:
        seen = f"At equilibrium it is {size}, against {number(highest)}."
        yield EXTRAPOLATION.finding(seen=seen, value=median / highest)
    elif 0 < MATERIAL * median < lowest and pressure == "f":  # An escapement goal has a caution of its own.
        seen = f"At equilibrium S_MSY is {size}, which is below the lowest observed, {number(lowest)}."
        yield LOW_S_MSY.finding(seen=seen, value=median / lowest)


def _leaning(estimate: Estimate, values: Mapping[str, Array], pressure: str) -> list[Finding]:
    """How far the medians move when the priors' variances are doubled and halved. The farthest is first."""
    draws = sum(map(len, estimate.parts))
    if (
        not estimate.has_intervals
        or len(values["msy"]) != draws
        or len(estimate.problems) < len(estimate.parts)
    ):
        return []
    weights = [_weights(estimate, power) for power in PRIOR_POWERS]
    found = []
    for kind, name, subject, side in (
        (PRIOR_SLOPE, f"{pressure}_msy", "slope at the origin", "low"),
        (PRIOR_PLATEAU, "msy", "plateau", "high"),
    ):
        low, high = sorted(
            np.quantile(values[name], 0.5, weights=own, method="inverted_cdf") for own in weights
        )
        ratio = high / low if low > 0 else 1.0
        if name == "u_msy" and 0 < low <= high < 1:  # Harvest rates crowd towards 1, so judge them as F.
            ratio = np.log1p(-high) / np.log1p(-low)
        if ratio > MATERIAL:
            meaning = f"The data do not settle the {subject}, so {symbol(name)} leans on the priors."
            seen = (
                f"With their variances doubled or halved, its median at equilibrium runs from {number(low)} "
                f"to {number(high)}."
            )
            fix = (
                f"Choose the priors with care, or pool with similar stocks. Only years with {side} spawners "
            )
            found.append(kind.finding(meaning, seen, f"{fix}can settle it.", value=min(ratio, 1e3)))
    return sorted(found, key=lambda finding: -(finding.value or 0))


def _weights(estimate: Estimate, power: float) -> Array:
    """Of the draws, under the curves' priors raised to this power. Weights from the evidence move too."""
    logs = [part.log_ratio_at_power(power) for part in estimate.parts]
    if estimate.kind == "evidence":
        return softmax(np.concatenate(logs))
    return np.concatenate([len(own) * softmax(own) for own in logs])
