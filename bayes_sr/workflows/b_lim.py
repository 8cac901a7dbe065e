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
from bayes_sr.results.given import GivenParameters
from bayes_sr.results.tables import spread
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import number, together_with
from bayes_sr.workflows.assessment import Assessment
from bayes_sr.workflows.average import average

RULES = ("auto", "breakpoint", "lowest")
NARROW_RANGE = 2.0
LARGE_YEAR_CLASS = 4.0
SPASMODIC_SHARE = 0.45
_STICK = get_curve("hockey_stick")


class Limit(NamedTuple):
    value: float
    rule: str


def choose_b_lim(
    estimate: Estimate, rule: float | str | Estimate | Assessment, stick: Estimate | None, seed: int
) -> tuple[Limit, dict[str, Limit], list[Finding]]:
    """B_lim, the candidates, and what must be said. A hockey stick is fitted if one is needed."""
    findings = []
    if isinstance(rule, Assessment):
        rule = rule.fits.get(_STICK.name, rule.average)
    if isinstance(rule, Estimate):
        if rule.stock_data and estimate.stock_data and rule.stock != estimate.stock:
            meaning = f"B_lim is the breakpoint of {rule.stock!r}, but the stock is {estimate.stock!r}."
            findings.append(Finding("b_lim", "caution", meaning))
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

    if stick is None:
        stick, findings = _fitted_stick(estimate, seed)
    found = candidates(stock, stick)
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


def _fitted_stick(estimate: Estimate, seed: int) -> tuple[Estimate, list[Finding]]:
    """A hockey stick under the estimate's model, or a mixture by weight if its members' models differ.

    A member that is a hockey stick keeps its own priors, and speaks for the other curves of its model.
    """
    sticks: list[Estimate] = []
    weights = []
    by_model: dict[tuple[str, ...], list[tuple[Problem, int]]] = {}
    for part in estimate.parts:
        if part.problem:
            by_model.setdefault(tuple(part.labels), []).append((part.problem, len(part)))
        elif part.curve.breakpoint:
            sticks.append(GivenParameters(part, estimate.stock))
            weights.append(float(len(part)))

    left_out: set[str] = set()
    for members in by_model.values():
        speakers = [(problem, draws) for problem, draws in members if problem.curve is _STICK] or members
        for_each_draw = sum(draws for _, draws in members) / sum(draws for _, draws in speakers)
        by_priors: dict[str, tuple[Problem, float]] = {}
        for problem, draws in speakers:
            as_stick = _as_stick(problem, estimate)
            left_out |= (
                problem.spec.own_priors.keys() - as_stick.spec.own_priors.keys() - set(problem.curve.shapes)
            )
            priors = str(as_stick.spec.prior_labels)
            _, so_far = by_priors.get(priors, (as_stick, 0.0))
            by_priors[priors] = as_stick, so_far + draws * for_each_draw
        for as_stick, weight in by_priors.values():
            sticks.append(Fit.sample(as_stick, Sampling(seed)))
            weights.append(weight)

    findings = []
    if left_out:
        names = together_with(sorted(left_out))
        meaning = f"The hockey stick that was fitted for B_lim does not have your prior on {names}."
        fix = f"If it should, also give it as hockey_stick.{min(left_out)}, or fit that curve too."
        findings.append(Finding("b_lim_priors", "caution", meaning, fix=fix))
    return sticks[0] if len(sticks) == 1 else average(sticks, weights, warn=False), findings


def _as_stick(problem: Problem, estimate: Estimate) -> Problem:
    """The same data and terms under a hockey stick. Of another curve's priors it takes those that name it."""
    spec = problem.spec
    stock = problem.stock
    if problem.curve is not _STICK:
        spec = replace(spec, curve=_STICK, priors=priors_naming(_STICK, spec.priors, [problem.curve, _STICK]))
    elif not stock.runs:
        return problem
    if stock.runs and estimate.stock_data:  # The broods as they were estimated stand in for the counts.
        spec = replace(spec, observation=Exact())
        stock = replace(estimate.stock_data, runs=None)
    with hushed():
        return Problem.of(stock, replace(spec, findings=()))
