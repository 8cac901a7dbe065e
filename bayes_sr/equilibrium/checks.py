"""What a reader of reference points must be told."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.findings import Finding
from bayes_sr.models.draws import FLAT_TOP
from bayes_sr.results.estimate import Estimate, covariate_notes
from bayes_sr.results.result import spread
from bayes_sr.words import number

EDGE_SHARE = 0.25


def from_life_alone(quantity: str) -> bool:
    """Whether the curve has no bearing on it."""
    return quantity in ("f_max", "f_01", "spr0") or quantity[1:].startswith("_spr")


def missing_landmarks(counts: Mapping[str, int], pressure: str) -> Iterator[Finding]:
    letter = "F" if pressure == "f" else "u"
    cases = {
        "cannot_replace": (
            "the stock cannot replace itself even unfished",
            f"Where the stock cannot persist, {letter}_MSY, {letter}_crash, MSY and spawners are 0, and "
            "steepness is undefined.",
        ),
        "no_f_crash": ("no F crashes the stock, so F_crash is infinite", ""),
        "no_f_msy": ("yield keeps rising with F, so F_MSY is infinite and MSY is the limit of the yield", ""),
        "no_f_max": ("yield per recruit has no peak, so F_max is infinite", ""),
    }
    total = counts["draws"]
    for name, (seen, meaning) in cases.items():
        if count := counts.get(name, 0):
            among = f"In {count:,} of {total:,} draws" if total > 1 else "With these parameters"
            yield Finding(name, "caution", meaning, f"{among} {seen}.", value=count / total)


def edge_of_collapse(best: Array, crash: Array, pressure: str) -> Iterator[Finding]:
    letter, share = (
        "F" if pressure == "f" else "u",
        float(((crash > 0) & np.isfinite(best) & (best >= 0.95 * crash)).mean()),
    )
    if share > EDGE_SHARE:
        yield Finding(
            "edge_of_collapse",
            "caution",
            f"{letter}_MSY is within 5% of {letter}_crash, which leaves almost no margin before collapse.",
            f"That holds in {share:.0%} of the draws." if len(crash) > 1 else "",
            f"Do not fish at it: aim lower, as at {letter}_MSY lower or a rate that keeps the risk of "
            "collapse small.",
            share,
        )


def why_flat(values: Mapping[str, Array], pressure: str, doubted: bool) -> dict[str, str]:
    """For the quantities that are known to take one value, the reason."""
    known = (
        "the doubt given does not bear on it"
        if doubted
        else "set by the life history, which is taken as known"
    )
    reasons = dict.fromkeys(filter(from_life_alone, values), known)
    if len(values["spr0"]) == 1:
        return dict.fromkeys(values, "from one set of parameters")
    if (values[f"{pressure}_crash"] == 0).mean() > 0.9:
        return dict.fromkeys(values, "the stock cannot replace itself") | reasons
    if pressure == "f" and np.isfinite(top := values["f_max"][0]):
        for name in (name for name in values if name.startswith("f_msy")):
            own = values["f_msy" if name.endswith(("lower", "upper")) else name]
            if np.isclose(own, top, rtol=5e-3).mean() > 0.9:
                reasons[name] = "recruitment is flat here, so F_MSY is F_max, which the life history sets"
    return reasons | (
        {"steepness": FLAT_TOP} if np.isclose(values["steepness"], 1, atol=5e-3).mean() > 0.9 else {}
    )


def flat_intervals(values: Mapping[str, Array], pressure: str, doubted: bool) -> Iterator[Finding]:
    """Why quantities that should have an interval show none."""
    if len(values["spr0"]) == 1:
        return
    if not doubted:
        text = "The life history is taken as known, so the intervals leave out doubt about "
        text += "natural mortality, growth and selectivity." if pressure == "f" else "survival."
        yield Finding("known_life_history", "note", text)
    _, lower, upper = quantiles(values[rate := f"{pressure}_msy"], interval(0.95))
    if not spread(lower, upper) and 0 < lower < np.inf:
        reason = why_flat(values, pressure, doubted).get(
            rate, "what sets it is fixed, or is known very closely"
        )
        yield Finding(
            "no_spread",
            "caution",
            f"The interval of {'F' if pressure == 'f' else 'u'}_MSY has no width, which is an assumption "
            f"and not certainty: {reason}.",
            fix="Go by an average that gives weight to several curves.",
            value=float(lower),
        )


def carried_findings(estimate: Estimate, pressure: str = "f") -> Iterator[Finding]:
    """What the fit's own findings mean for its reference points."""
    check = estimate.check()
    rates = "F_MSY and F_crash" if pressure == "f" else "u_MSY and u_crash"
    consequences = {
        "untrusted": "These numbers rest on draws that cannot be trusted.",
        "prior_slope": f"The data do not settle the slope at the origin, so {rates} lean on the prior.",
        "prior_plateau": "The data do not settle the plateau, so MSY and S_MSY lean on the prior.",
        "verdict": "The likelihood does not determine k, so these numbers are those of a limiting case.",
        "open_interval": "The profile interval of k is open, so very different numbers fit almost as well.",
        "bound": "A parameter stopped at the end of its search range, and these numbers depend on "
        "that range.",
        "assessment_curve": "Recruitment looks like an assessment's own curve, so intervals are too narrow.",
    }
    raised = {finding.name for finding in check.cautions} | (set() if check.ok else {"untrusted"})
    return (Finding(name, "caution", text) for name, text in consequences.items() if name in raised)


def extrapolation(estimate: Estimate, s_msy: Array) -> Iterator[Finding]:
    problem = estimate.parts[0].problem
    if problem and (middle := quantiles(s_msy, [0.5])[0]) > 2 * (highest := problem.spawners.max()):
        yield Finding(
            "extrapolation",
            "caution",
            "S_MSY is far beyond the highest observed spawners, so MSY extrapolates the curve and today's "
            "growth.",
            f"At equilibrium it is {f'{number(middle)} {problem.stated.spawners}'.strip()}, against "
            f"{number(highest)}.",
            "Compare curves, and rely on the F values more than on the biomasses.",
            middle / highest,
        )


def covariate_findings(estimate: Estimate, covariates: Mapping[str, float] | None) -> list[Finding]:
    return [Finding("covariates", "note", text) for text in covariate_notes(estimate, covariates)]


def point_estimate(estimate: Estimate) -> list[Finding]:
    text = "These results rest on a point estimate, so they leave out all doubt about the curve."
    return [Finding("point_estimate", "caution", text)] * (not estimate.has_intervals)
