"""B_lim by stock type, as assessment scripts and reports quote the ICES guidelines."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import positive
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding
from bayes_sr.messages import hushed
from bayes_sr.models.given_priors import priors_naming
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms import Exact
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.tables import spread
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import number, together_with
from bayes_sr.workflows.average import average

RULES = ("auto", "breakpoint", "lowest")
NARROW_RANGE = 2.0
LARGE_YEAR_CLASS = 4.0
SPASMODIC_SHARE = 0.45


class Limit(NamedTuple):
    value: float
    rule: str


def choose_b_lim(
    estimate: Estimate, rule: float | str | Estimate, stick: Estimate | None, seed: int
) -> tuple[Limit, dict[str, Limit], list[Finding]]:
    """B_lim, the candidates, and what must be said. A hockey stick is fitted if one is needed."""
    if isinstance(rule, Estimate):
        if not _has_breakpoint(rule):
            raise InputError(f"The {rule.curve} curve has no breakpoint. Pass a hockey stick's fit as b_lim.")
        stick = rule
        rule = "breakpoint"
    elif _has_breakpoint(estimate):
        stick = estimate
    stock = estimate.stock_data or (stick.stock_data if stick else None)
    if not isinstance(rule, str):
        return Limit(float(positive("b_lim", rule)), "given"), candidates(stock, stick), []
    if rule not in RULES:
        raise unknown("rule for b_lim", rule, [*RULES, "a number"])
    if stock is None and (stick is None or rule == "lowest"):
        raise InputError(
            f"b_lim={rule!r} needs data, and given parameters have none. Give b_lim as a number."
        )
    if rule == "lowest":
        found = candidates(stock, stick)
        return found[rule], found, []

    stick = stick or _fitted_stick(estimate, seed)
    found = candidates(stock, stick)
    findings = []
    choice = "breakpoint"
    if rule == "auto" and stock and stick.problems:
        choice, stock_type = by_stock_type(stock, stick, found)
        findings.append(stock_type)
    return found[choice], found, [*findings, *_doubts(stick, choice)]


def _has_breakpoint(estimate: Estimate) -> bool:
    return all(part.curve.breakpoint for part in estimate.parts)


def _breakpoints(stick: Estimate) -> Array:
    return np.concatenate([part.values["k"] for part in stick.parts])


def candidates(stock: StockData | None, stick: Estimate | None) -> dict[str, Limit]:
    """The values that B_lim could be given, as far as there are data and a hockey stick to give them."""
    found = {}
    if stick:
        k = _breakpoints(stick)
        rule = f"the breakpoint of {together_with(dict.fromkeys(part.curve.name for part in stick.parts))}"
        if ends := spread(*np.quantile(k, [0.025, 0.975])):
            rule += f" (95%: {ends})"
        found["breakpoint"] = Limit(float(np.median(k)), rule)
    if stock:
        ssb = stock.spawners
        year, lowest = stock.lowest
        found["lowest"] = Limit(float(lowest), f"the lowest observed SSB, in {year}")
        large = stock.log_recruits >= np.median(stock.log_recruits) + np.log(LARGE_YEAR_CLASS)
        if large.any():
            row = np.where(large, ssb, np.inf).argmin()
            rule = f"the lowest SSB that gave a large year class, in {stock.years[row]}"
            found["large_year_class"] = Limit(float(ssb[row]), rule)
        found["highest"] = Limit(
            float(ssb.max()), f"the highest observed SSB, in {stock.years[ssb.argmax()]}"
        )
    return found


def _share_of_best_years(stick: Estimate) -> float:
    """The share of all recruits that the best tenth of the years gave, allowing for SSB."""
    residuals = []
    weights = []
    for part in stick.parts:
        if part.problem:
            residuals.append(part.problem.residuals(part.thinned(200).fitted).mean(axis=0))
            weights.append(len(part))
    sizes = np.sort(np.exp(np.average(residuals, axis=0, weights=weights)))
    share_above = 1 - np.r_[0, sizes.cumsum()] / sizes.sum()
    return float(np.interp(0.9 * len(sizes), np.arange(len(sizes) + 1), share_above))


def by_stock_type(stock: StockData, stick: Estimate, found: Mapping[str, Limit]) -> tuple[str, Finding]:
    """Which of the candidates suits the stock, and why. It always lies within the observed SSB."""
    low = stock.spawners.min()
    high = stock.spawners.max()
    observed = f"the observed SSB ({number(low)} to {number(high)})"
    k = _breakpoints(stick)
    below = (k <= low * 1.001).mean()
    above = (k >= high / 1.001).mean()
    of_best_years = _share_of_best_years(stick)

    def chance(share: float) -> str:
        return f", with a chance of {share:.0%}" if len(k) > 1 else ""

    is_judgement = False
    if len(stock.years) >= 10 and of_best_years > SPASMODIC_SHARE and "large_year_class" in found:
        choice = "large_year_class"
        kind = "occasional large year classes (type 1)"
        why = f"Allowing for SSB, the best tenth of the years gave {of_best_years:.0%} of all recruits."
    elif above >= 0.5:
        choice = "highest"
        kind = "recruitment that rises over the whole range of SSB (type 3)"
        why = f"The breakpoint is above {observed}{chance(above)}."
        is_judgement = True
    elif high / low < NARROW_RANGE:
        choice = "lowest"
        kind = "a narrow range of SSB (type 6)"
        why = f"The highest of {observed} is under twice the lowest."
        is_judgement = True
    elif below >= 0.5:
        choice = "lowest"
        kind = "no sign of impaired recruitment (type 5)"
        why = f"The breakpoint is below {observed}{chance(below)}."
    else:
        choice = "breakpoint"
        kind = "a wide range of SSB, and impaired recruitment at its low end (type 2)"
        why = f"The breakpoint is within {observed}{chance(1 - below - above)}."
    meaning = f"The stock looks like one with {kind}, so B_lim is {found[choice].rule}."
    if is_judgement:
        fix = "The data give no B_lim for such a stock, so it is a judgement: give your own with <b_lim=>."
        return choice, Finding("stock_type", "caution", meaning, why, fix, found[choice].value)
    return choice, Finding("stock_type", "note", meaning, why, value=found[choice].value)


def _doubts(stick: Estimate, choice: str) -> Iterator[Finding]:
    about_k = ("breakpoint", "verdict", "open_interval", "maxima") if choice == "breakpoint" else ()
    for finding in stick.check():
        if finding.status == "fail" or (finding.status == "caution" and finding.name in about_k):
            fix = "Consider <b_lim='lowest'>, or give a value."
            yield Finding("b_lim", "caution", "B_lim is doubtful.", finding.message, fix)


def _fitted_stick(estimate: Estimate, seed: int) -> Estimate:
    """A hockey stick under the estimate's model, or a mixture by weight if its members' models differ."""
    problems: dict[tuple, Problem] = {}
    weights: dict[tuple, int] = {}
    # A member that is itself a hockey stick comes last, so that its priors are the ones used.
    for part in sorted(estimate.parts, key=lambda part: part.curve.name == "hockey_stick"):
        if part.problem:
            model = tuple(part.labels)
            problems[model] = _as_stick(part.problem)
            weights[model] = weights.get(model, 0) + len(part)
    sticks = [Fit.sample(problem, Sampling(seed)) for problem in problems.values()]
    if len(sticks) == 1:
        return sticks[0]
    return average(sticks, list(weights.values()), warn=False)


def _as_stick(problem: Problem) -> Problem:
    """The same data and terms under a hockey stick, with default priors but for those that name it."""
    stick = get_curve("hockey_stick")
    if problem.curve is stick:
        return problem
    priors = priors_naming(stick, problem.spec.priors, [problem.curve, stick])
    spec = replace(problem.spec, curve=stick, priors=priors, findings=())
    stock = problem.stock
    if stock.runs:  # The broods as they were estimated stand in for the counts.
        spec = replace(spec, observation=Exact())
        stock = replace(stock, runs=None)
    with hushed():
        return Problem.of(stock, spec)
