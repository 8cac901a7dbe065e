"""B_lim by stock type, as assessment scripts and reports quote the ICES guidelines."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding
from bayes_sr.messages import hushed
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import ModelOptions
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import fit
from bayes_sr.results.result import spread
from bayes_sr.words import number

RULES = ("auto", "breakpoint", "lowest")
NARROW_RANGE = 2.0
LARGE_YEAR_CLASS = 4.0
SPASMODIC_SHARE = 0.45


class Limit(NamedTuple):
    value: float
    rule: str


def candidates(problem: Problem | None, stick: Estimate | None) -> dict[str, Limit]:
    """The values that B_lim could be given, as far as there are data and a hockey stick to give them."""
    found = {}
    if stick:
        k = stick.parts[0].values["k"]
        ends = spread(*np.quantile(k, [0.025, 0.975]))
        found["breakpoint"] = Limit(
            float(np.median(k)),
            f"the breakpoint of {stick.parts[0].curve.name}" + f" (95%: {ends})" * bool(ends),
        )
    if problem:
        ssb, years = problem.spawners, problem.years
        year, lowest = problem.lowest or (years[ssb.argmin()], ssb.min())
        found["lowest"] = Limit(float(lowest), f"the lowest observed SSB, in {year}")
        if (
            large := problem.log_recruits >= np.median(problem.log_recruits) + np.log(LARGE_YEAR_CLASS)
        ).any():
            row = np.where(large, ssb, np.inf).argmin()
            found["large_year_class"] = Limit(
                float(ssb[row]), f"the lowest SSB that gave a large year class, in {years[row]}"
            )
        found["highest"] = Limit(float(ssb.max()), f"the highest observed SSB, in {years[ssb.argmax()]}")
    return found


def by_stock_type(problem: Problem, stick: Estimate, found: Mapping[str, Limit]) -> tuple[str, Finding]:
    """Which of the candidates suits the stock, and why. It always lies within the observed SSB."""
    low, high, k = problem.spawners.min(), problem.spawners.max(), stick.parts[0].values["k"]
    below, above = (k <= low * 1.001).mean(), (k >= high / 1.001).mean()
    few = stick.parts[0].thinned(200)
    assert few.problem is not None  # Its own, since `problem` may have another curve.
    sizes = np.sort(np.exp(few.problem.residuals(few.fitted).mean(axis=0)))
    top = np.interp(0.9 * len(sizes), np.arange(len(sizes) + 1), 1 - np.r_[0, sizes.cumsum()] / sizes.sum())
    observed = f"the observed SSB ({number(low)} to {number(high)})"

    def chance(share: float) -> str:
        return f", with a chance of {share:.0%}" if len(k) > 1 else ""

    if len(sizes) >= 10 and top > SPASMODIC_SHARE and "large_year_class" in found:
        choice, kind = "large_year_class", "occasional large year classes (type 1)"
        why = f"Allowing for SSB, the best tenth of the years gave {top:.0%} of all recruits."
    elif above >= 0.5:
        choice, kind = "highest", "recruitment that rises over the whole range of SSB (type 3)"
        why = f"The breakpoint is above {observed}{chance(above)}."
    elif high / low < NARROW_RANGE:
        choice, kind = "lowest", "a narrow range of SSB (type 6)"
        why = f"The highest of {observed} is under twice the lowest."
    elif below >= 0.5:
        choice, kind = "lowest", "no sign of impaired recruitment (type 5)"
        why = f"The breakpoint is below {observed}{chance(below)}."
    else:
        choice, kind = "breakpoint", "a wide range of SSB, and impaired recruitment at its low end (type 2)"
        why = f"The breakpoint is within {observed}{chance(1 - below - above)}."
    meaning = f"The stock looks like one with {kind}, so B_lim is {found[choice].rule}."
    if choice == "highest" or "narrow" in kind:
        fix = "The data give no B_lim for such a stock, so it is a judgement: give your own with <b_lim=>."
        return choice, Finding("stock_type", "caution", meaning, why, fix, found[choice].value)
    return choice, Finding("stock_type", "note", meaning, why, value=found[choice].value)


def choose_b_lim(
    estimate: Estimate, rule: float | str | Estimate, stick: Estimate | None, seed: int
) -> tuple[Limit, dict[str, Limit], list[Finding]]:
    """B_lim, the candidates, and what must be said. A hockey stick is fitted if one is needed."""
    if isinstance(rule, Estimate):
        if len(rule.parts) > 1 or not rule.parts[0].curve.breakpoint:
            raise InputError(f"The {rule.curve} curve has no breakpoint. Pass a hockey stick's fit as b_lim.")
        stick, rule = rule, "breakpoint"
    elif len(estimate.parts) == 1 and estimate.parts[0].curve.breakpoint:
        stick = estimate
    problem = estimate.parts[0].problem or (stick.parts[0].problem if stick else None)
    if not isinstance(rule, str):
        return Limit(float(positive("b_lim", rule)), "given"), candidates(problem, stick), []
    if rule not in RULES:
        raise unknown("rule for b_lim", rule, [*RULES, "a number"])
    if problem is None and (stick is None or rule == "lowest"):
        raise InputError(
            f"b_lim={rule!r} needs data, and given parameters have none. Give b_lim as a number."
        )
    if problem and stick is None and rule != "lowest":
        model = ModelOptions(
            errors=problem.errors.name,
            ar1=problem.ar1,
            drift=bool(problem.walk),
            spawners_cv=problem.inexact and "spawners_cv",
            covariates=list(problem.centres),
        )
        with hushed():
            stick = fit(problem.data, "hockey_stick", seed=seed, **model)
    found, said = candidates(problem, stick), []
    if rule == "auto" and problem and stick:
        rule, kind = by_stock_type(problem, stick, found)
        said.append(kind)
    elif rule == "auto":
        rule = "breakpoint"
    doubts = ("breakpoint", "verdict", "open_interval", "maxima") if rule == "breakpoint" else ()
    for finding in stick.check() if stick and (said or doubts) else ():
        if finding.status == "fail" or (finding.status != "pass" and finding.name in doubts):
            fix = "Consider <b_lim='lowest'>, or give a value."
            said.append(Finding("b_lim", "caution", "B_lim is doubtful.", finding.message, fix))
    return found[rule], found, said
