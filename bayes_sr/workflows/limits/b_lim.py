"""B_lim: the SSB below which recruitment is taken to be impaired."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayes_sr.curves.steepness import positive
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.tables import spread
from bayes_sr.words import listing, number, together_with
from bayes_sr.workflows.limits.sticks import STICK, fitted_stick
from bayes_sr.workflows.limits.stock_type import StockType, breakpoints, large_year_classes, stock_type

RULES = ("auto", "empirical", "breakpoint", "lowest", "stock_type", "adopted")
WELL_KNOWN = 3.0
"""By default the breakpoint is B_lim if its 95% interval spans less than this factor."""
STOCK_TYPE = Kind(
    "stock_type", "B_lim is a judgement", reach=0.7,
    effect="The risks follow from it, as do any B_trigger and cap on F_MSY.",
    action="Choose a B_lim that you can defend.",
)  # fmt: skip
B_LIM = Kind(
    "b_lim", "B_lim", reach=0.6,
    effect="The risks follow from it, as do any B_trigger and cap on F_MSY.",
    action="Consider the lowest SSB, or a value of your own.",
)  # fmt: skip


class Limit(NamedTuple):
    value: float
    rule: str


def choose_b_lim(
    estimate: Estimate, rule: float | str | Estimate | Assessment, stick: Estimate | None, seed: int
) -> tuple[Limit, dict[str, Limit], list[Finding]]:
    """B_lim, the candidates, and what must be said. A hockey stick is fitted if one is needed."""
    findings = []
    if isinstance(rule, Assessment):
        rule = rule.fits.get(STICK.name, rule.average)
    if isinstance(rule, Estimate):
        if rule.stock_data and estimate.stock_data and rule.stock != estimate.stock:
            meaning = f"B_lim is the breakpoint of {rule.stock!r}, but the stock is {estimate.stock!r}."
            findings.append(B_LIM.finding(meaning))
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
    if rule == "adopted":
        return adopted(stock, "b_lim"), candidates(stock, stick), []
    if stock is None and (stick is None or rule in ("lowest", "empirical")):
        raise InputError(
            f"b_lim={rule!r} needs data, and given parameters have none. Give b_lim as a number."
        )
    if rule in ("lowest", "empirical"):
        found = candidates(stock, stick)
        return found[rule], found, []

    if stick is None:
        stick, findings = fitted_stick(estimate, seed)
    found = candidates(stock, stick)
    choice = "breakpoint"
    if rule != "breakpoint" and stock and stick.problems:
        kind = stock_type(stock, stick)
        if rule == "stock_type":
            choice = kind.b_lim
        elif not _is_well_known(stick):
            choice = "empirical"
        findings.append(_about_type(kind, found[choice]))
    return found[choice], found, [*findings, *_doubts(stick, choice)]


def adopted(stock: StockData | None, name: str) -> Limit:
    """The value that the stock's own file states."""
    own = stock.own_points if stock else None
    if own is None or name not in own.values:
        raise InputError(
            f"{name}='adopted' needs a file that states one, as an ICES export does. Give a number."
        )
    return Limit(own.values[name], f"that of {own.source}")


def _has_breakpoint(estimate: Estimate) -> bool:
    return all(part.curve.breakpoint for part in estimate.parts)


def _is_well_known(stick: Estimate) -> bool:
    low, high = np.quantile(breakpoints(stick), [0.025, 0.975])
    if isinstance(stick, MaximumLikelihood) and "k" in stick.problem.free:
        low, high = stick.summary().set_index("quantity").loc["k", ["lower", "upper"]]
    return bool(high < WELL_KNOWN * low)


def candidates(stock: StockData | None, stick: Estimate | None) -> dict[str, Limit]:
    """The values that B_lim could be given, as far as there are data and a hockey stick to give them."""
    found = {}
    if stick:
        k = breakpoints(stick)
        rule = f"the breakpoint of {together_with(dict.fromkeys(part.curve.name for part in stick.parts))}"
        if ends := spread(*np.quantile(k, [0.025, 0.975])):
            rule += f" (95%: {ends})"
        found["breakpoint"] = Limit(float(np.median(k)), rule)
    if stock:
        ssb = stock.spawners
        year, lowest = stock.lowest
        found["lowest"] = Limit(float(lowest), f"the lowest observed SSB, in {year}")
        large = large_year_classes(stock)
        if large.any():
            row = np.where(large, ssb, np.inf).argmin()
            rule = f"the lowest SSB that gave a large year class, in {stock.years[row]}"
            found["large_year_class"] = Limit(float(ssb[row]), rule)
        found["highest"] = Limit(
            float(ssb.max()), f"the highest observed SSB, in {stock.years[ssb.argmax()]}"
        )
        found["empirical"] = _empirical(stock)
    return found


def _empirical(stock: StockData) -> Limit:
    median = np.median(stock.recruits)
    good = stock.recruits > median if (stock.recruits > median).any() else stock.recruits >= median
    rows = np.flatnonzero(good)
    lowest = np.sort(rows[np.argsort(stock.spawners[rows], kind="stable")[:3]])
    rule = (
        f"the mean of the lowest SSBs that gave above-median recruitment, in {listing(stock.years[lowest])}"
    )
    return Limit(float(stock.spawners[lowest].mean()), rule)


def _about_type(kind: StockType, limit: Limit) -> Finding:
    meaning = f"The stock looks like one with {kind.words} (type {kind.number})."
    seen = f"{kind.why} B_lim is {number(limit.value)}, which is {limit.rule}."
    if kind.gives_b_lim:
        return STOCK_TYPE.finding(meaning, seen, value=limit.value, minor=True)
    fix = "The data give no B_lim for such a stock, so it is a judgement: give your own with <b_lim=>."
    return STOCK_TYPE.finding(meaning, seen, fix, value=limit.value)


def _doubts(stick: Estimate, choice: str) -> Iterator[Finding]:
    about_k = ("breakpoint", "verdict", "open_interval", "maxima") if choice == "breakpoint" else ()
    for finding in stick.check():
        if finding.status == "fail" or (finding.status == "caution" and finding.name in about_k):
            fix = "Consider <b_lim='empirical'>, or give a value."
            yield B_LIM.finding("B_lim is doubtful.", finding.message, fix)
