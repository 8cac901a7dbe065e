"""What a reader of reference points must be told."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory, doubt_in, log_survivorship, unfished_spawners
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference.checks import ASSESSMENT_CURVE
from bayes_sr.models.conditions import LONG_RUN, Conditions
from bayes_sr.models.draws import FLAT_TOP
from bayes_sr.models.problem import Problem
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.maximum_likelihood import BOUND, OPEN_INTERVAL, VERDICT
from bayes_sr.results.result import UNTRUSTED_DRAWS
from bayes_sr.results.tables import spread
from bayes_sr.words import number, together_with

EDGE_SHARE = 0.25
RISK = 0.05
"""What holds in a smaller share of the draws than this is only a note."""
STEEPNESS_PRIOR = Kind(
    "steepness_prior", "The prior on steepness", reach=0.5,
    remedy="Check that this is the steepness you meant.",
)  # fmt: skip
EDGE_OF_COLLAPSE = Kind("edge_of_collapse", "MSY is near collapse", reach=0.8)
KNOWN_LIFE_HISTORY = Kind("known_life_history", severity="note")
NO_SPREAD = Kind(
    "no_spread", "An interval without width", reach=0.3,
    remedy="Go by an average that gives weight to several curves.",
)  # fmt: skip
POINT_ESTIMATE = Kind("point_estimate", "No doubt about the curve", reach=0.3)
SHORT_LIVED = Kind("short_lived", "A short-lived stock", reach=1.2)
CANNOT_REPLACE = Kind(
    "cannot_replace", "The stock may not replace itself", reach=1, action="Treat any fishing as a risk."
)
NO_F_MSY = Kind("no_f_msy", "Yield may have no peak", reach=1, action="Use a proxy, such as F_40%.")
NO_F_CRASH = Kind("no_f_crash", severity="note")
NO_F_MAX = Kind("no_f_max", severity="note")


def from_life_alone(quantity: str) -> bool:
    """Whether the curve has no bearing on it."""
    return quantity in ("f_max", "f_01", "spr0") or quantity[1:].startswith("_spr")


def missing_landmarks(counts: Mapping[str, int], pressure: str) -> Iterator[Finding]:
    letter = "F" if pressure == "f" else "u"
    cases = {
        CANNOT_REPLACE: (
            "the stock cannot replace itself even unfished",
            f"Where the stock cannot persist, {letter}_MSY, {letter}_crash, MSY and spawners are 0, and "
            "steepness is undefined.",
        ),
        NO_F_CRASH: ("no F crashes the stock, so F_crash is infinite", ""),
        NO_F_MSY: ("yield keeps rising with F, so F_MSY is infinite and MSY is the limit of the yield", ""),
        NO_F_MAX: ("yield per recruit has no peak, so F_max is infinite", ""),
    }
    total = counts["draws"]
    for kind, (seen, meaning) in cases.items():
        if count := counts.get(kind.name, 0):
            among = f"In {count:,} of {total:,} draws" if total > 1 else "With these parameters"
            yield kind.finding(meaning, f"{among} {seen}.", value=count / total, minor=count < RISK * total)


def edge_of_collapse(best: Array, crash: Array, pressure: str) -> Iterator[Finding]:
    letter = "F" if pressure == "f" else "u"
    share = float(((crash > 0) & np.isfinite(best) & (best >= 0.95 * crash)).mean())
    if share > EDGE_SHARE:
        yield EDGE_OF_COLLAPSE.finding(
            f"{letter}_MSY is within 5% of {letter}_crash, which leaves almost no margin before collapse.",
            f"That holds in {share:.0%} of the draws." if len(crash) > 1 else "",
            f"Do not fish at it: aim lower, as at {letter}_MSY lower or a rate that keeps the risk of "
            "collapse small.",
            value=share,
        )


def why_flat(values: Mapping[str, Array], pressure: str, doubted: bool) -> dict[str, str]:
    """For the quantities that are known to take one value, the reason."""
    known = "set by the life history, which is taken as known"
    if doubted:
        known = "the doubt given does not bear on it"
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
    if np.isclose(values["steepness"], 1, atol=5e-3).mean() > 0.9:
        reasons["steepness"] = FLAT_TOP
    return reasons


def flat_intervals(values: Mapping[str, Array], pressure: str, doubted: bool) -> Iterator[Finding]:
    """Why quantities that should have an interval show none."""
    if len(values["spr0"]) == 1:
        return
    if not doubted:
        text = "The life history is taken as known, so the intervals leave out doubt about "
        text += "natural mortality, growth and selectivity." if pressure == "f" else "survival."
        yield KNOWN_LIFE_HISTORY.finding(text)
    rate = f"{pressure}_msy"
    _, lower, upper = quantiles(values[rate], interval(0.95))
    if not spread(lower, upper) and 0 < lower < np.inf:
        reason = why_flat(values, pressure, doubted).get(
            rate, "what sets it is fixed, or is known very closely"
        )
        yield NO_SPREAD.finding(
            f"The interval of {'F' if pressure == 'f' else 'u'}_MSY has no width, which is an assumption "
            f"and not certainty: {reason}.",
            value=float(lower),
        )


def carried_findings(estimate: Estimate) -> Iterator[Finding]:
    """What the fit's own findings mean for its reference points."""
    check = estimate.check()
    consequences = {
        UNTRUSTED_DRAWS: "These numbers rest on draws that cannot be trusted.",
        VERDICT: "The likelihood does not determine k, so these numbers are those of a limiting case.",
        OPEN_INTERVAL: "The profile interval of k is open, so very different numbers fit almost as well.",
        BOUND: "A parameter stopped at the end of its search range, and these numbers depend on that range.",
        ASSESSMENT_CURVE: "Recruitment looks like an assessment's own curve, so intervals are too narrow.",
    }
    raised = {finding.kind for finding in check.cautions}
    if not check.ok:
        raised.add(UNTRUSTED_DRAWS)
    return (kind.finding(text) for kind, text in consequences.items() if kind in raised)


def point_estimate(estimate: Estimate) -> Iterator[Finding]:
    if not estimate.has_intervals:
        text = "These results rest on a point estimate, so they leave out all doubt about the curve."
        yield POINT_ESTIMATE.finding(text)


def steepness_findings(estimate: Estimate, conditions: Conditions, life: LifeHistory) -> list[Finding]:
    """Where results cannot have the steepness that was given, say what that prior refers to."""
    conditions = estimate.checked(conditions)
    spr0 = unfished_spawners(life)
    refers_to: set[str] = set()
    for problem in estimate.problems:
        if problem.spec.has_steepness_prior:
            refers_to.update(_steepness_differences(problem, conditions, spr0))
            if doubt_in(life):
                refers_to.add("the life history's central values (and not each draw's own)")
    if not refers_to:
        return []
    meaning = (
        f"The prior on steepness refers to {together_with(sorted(refers_to))}, so these results have "
        "another steepness."
    )
    return [STEEPNESS_PRIOR.finding(meaning)]


def _steepness_differences(problem: Problem, conditions: Conditions, spr0: float) -> Iterator[str]:
    """In words, each thing that was assumed for the prior and is now otherwise."""
    fitted = problem.spec.fitted_recruitment
    if conditions.recruitment not in (None, LONG_RUN, fitted):
        yield f"{fitted} recruitment (and not {conditions.recruitment})"
    for term in problem.spec.terms:
        if term.moves_alpha(problem.stock, conditions):
            yield term.where_alpha_holds
    assumed = problem.spec.spr0
    if assumed and abs(np.log(assumed / spr0)) > 0.01:
        yield f"an SPR0 of {number(assumed)} (and not this life history's {number(spr0)})"


def short_lived(schedule: AgeSchedule) -> Iterator[Finding]:
    """A caution if most of an unfished stock's spawners die each year."""
    at_age = schedule.mean
    spawners = np.exp(log_survivorship(at_age.m, schedule.plus_group)) * at_age.spawning_weight
    mortality = at_age.m.copy()
    if not schedule.plus_group:
        mortality[-1] = np.inf
    dying = float(np.average(-np.expm1(-mortality), weights=spawners))
    if dying >= 0.5:
        meaning = "The stock is short-lived. For such stocks ICES uses an escapement strategy, and no F_MSY."
        seen = f"Without fishing, {dying:.0%} of its spawners die each year."
        fix = "Go by the chance that next year's SSB is below B_lim, and not by a long-term F."
        yield SHORT_LIVED.finding(meaning, seen, fix, value=dying)
