"""Cautions for a reader: what was seen, what it does to the advice and what to do, gravest first."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_sr.findings import Finding, alike
from bayes_sr.plots.contents import Group
from bayes_sr.plots.naming import Named
from bayes_sr.quantities import in_words
from bayes_sr.report.findings import rank
from bayes_sr.results.average import Average
from bayes_sr.words import capital, counted, listing, together_with


class _Kind(NamedTuple):
    reach: float
    """Roughly by what share it could move the advice."""
    title: str
    effect: str = ""
    """If the finding does not say."""
    action: str = ""
    """In place of a remedy that names options."""


_FEWER = "The fit rests on the years that remain."
_SCHEDULE = "Reference points depend on these values."
_PAIRS = "A wrong lag pairs spawners with other years' recruits, which changes every result."
_KINDS = {
    "units": _Kind(9, "Units", action="Check the units of the weights, spawners and recruits."),
    "goal_below_data": _Kind(8, "The goal reaches below the data"),
    "recent_productivity": _Kind(
        1.5, "Recent productivity differs", action="Decide which years to manage by."
    ),
    "no_recent": _Kind(0.3, "No recent answer", action="Sample for longer."),
    "assessment_curve": _Kind(2, "Recruitment is not data"),
    "no_deviations": _Kind(5, "Recruitment is not data"),
    "report_msy": _Kind(4, "The report's MSY is not reproduced"),
    "report_dead_catch": _Kind(4, "The report maximises dead catch"),
    "report_spr0": _Kind(3, "Unfished spawners per recruit differ from the report's"),
    "report_unchecked": _Kind(3, "Not checked against the report's MSY"),
    "bycatch_fleet": _Kind(3, "Bycatch is held fixed"),
    "ssb_mismatch": _Kind(4, "The life history does not give the file's SSB"),
    "assessment_not_converged": _Kind(3, "The assessment may not have converged"),
    "unused_fit": _Kind(1, "A fit in the file is not used"),
    "landings_mismatch": _Kind(0.8, "The assessment's F may lack a fleet"),
    "recruits_unchecked": _Kind(0.7, "Some recruits may be assumed"),
    "bycatch_scaled": _Kind(0.5, "Bycatch F is scaled with the rest"),
    "report_retention": _Kind(0.4, "Discards are scaled to the report's"),
    "unread_rows": _Kind(0.1, "Rows left out"),
    "other_stock": _Kind(
        2, "Another stock's life history", "Every reference point may be wrong.", "Check the files."
    ),
    "recruit_age": _Kind(
        1, "The recruits' age", "The years of mortality between the two ages are miscounted."
    ),
    "lag": _Kind(1, "The lag", _PAIRS, "Check the recruits' age, and give it."),
    "winter_rings": _Kind(1, "The lag", _PAIRS, "For autumn spawners, add a year to the lag."),
    "f_p05": _Kind(1, "The precautionary cap"),
    "own_curve": _Kind(
        0.8, "Recruits from an assessment's own curve", action="Leave out years that have few data."
    ),
    "cannot_replace": _Kind(1, "The stock may not replace itself", action="Treat any fishing as a risk."),
    "no_f_msy": _Kind(1, "Yield may have no peak", action="Use a proxy, such as F_40%."),
    "edge_of_collapse": _Kind(0.8, "MSY is near collapse"),
    "stock_type": _Kind(
        0.7,
        "B_lim is a judgement",
        "The risks follow from it, as do any B_trigger and cap on F_MSY.",
        "Choose a B_lim that you can defend.",
    ),
    "b_lim": _Kind(
        0.6,
        "B_lim",
        "The risks follow from it, as do any B_trigger and cap on F_MSY.",
        "Consider the lowest SSB, or a value of your own.",
    ),
    "shared_years": _Kind(0.7, "Neighbours share good and bad years", action="Fit it with shared years."),
    "few_counts": _Kind(0.8, "Few years have a count"),
    "same_year_run": _Kind(2, "Recruits may be that year's run", "The curve would then mean nothing."),
    "catch_parts": _Kind(0.4, "Landings and discards", _SCHEDULE),
    "first_age": _Kind(0.4, "The youngest ages", _SCHEDULE),
    "below_b_lim": _Kind(1.5, "The MSY rule is not enough"),
    "short_lived": _Kind(1.2, "A short-lived stock"),
    "mean_recruitment": _Kind(
        1.0, "Mean and median recruitment differ", action="Compare with mean recruitment."
    ),
    "exact_start": _Kind(0.35, "No doubt about the stock's size"),
    "no_option": _Kind(0.3, "Options left out"),
    "year_is_over": _Kind(0.5, "A year that is over"),
    "zero_f": _Kind(0.5, "A last F of 0"),
    "f_lim": _Kind(0.3, "F_lim"),
    "lone_stock": _Kind(0.3, "A group of one stock"),
    "lost_years": _Kind(1, "The latest years are lost"),
    "b_lim_priors": _Kind(0.5, "B_lim ignores your priors"),
    "no_effect": _Kind(0.6, "An option has no effect"),
    "fixed_k": _Kind(0.7, "A fixed k"),
    "steepness_prior": _Kind(0.5, "The prior on steepness"),
    "mixed_conditions": _Kind(0.6, "Runs under different conditions"),
    "no_refit": _Kind(0.1, "Refits left out"),
    "trend": _Kind(
        0.6, "Productivity has changed", action="Compare a fit in which it drifts, or has regimes."
    ),
    "influence": _Kind(
        0.6,
        "An influential year",
        "An error in it would shift the advice.",
        "Check it, and compare a fit without it.",
    ),
    "total_below_parts": _Kind(
        0.6, "Totals below their ages", "Recruits and harvest rates may be too low.", "Check those years."
    ),
    "fbar": _Kind(0.5, "The ages of mean F", "F values may not match the assessment's.", "Give the ages."),
    "f_ages": _Kind(
        0.5, "The ages of mean F", action="Check that, since the ratio to F_MSY is wrong otherwise."
    ),
    "unusable_f": _Kind(
        0.3,
        "No status of fishing",
        "Overfishing is not judged.",
        "Give a value over the life history's ages.",
    ),
    "prior_slope": _Kind(0.5, "Few years at low spawners"),
    "prior_plateau": _Kind(0.4, "Few years at high spawners"),
    "extrapolation": _Kind(0.45, "S_MSY is beyond the data"),
    "verdict": _Kind(0.5, "The curve is not determined"),
    "no_spread": _Kind(0.3, "An interval without width"),
    "prior_weights": _Kind(
        0.3, "The curves' weights", action="Read each curve's results beside the average's."
    ),
    "autocorrelation": _Kind(0.3, "Runs of good and bad years", action="Allow for autocorrelation."),
    "breakpoint": _Kind(0.25, "The breakpoint is outside the data"),
    "no_f_crash": _Kind(
        0.1,
        "No F crashes the stock",
        "That comes from fish that spawn before they are caught, or a very steep curve.",
        "Do not rely on it.",
    ),
    "no_f_max": _Kind(
        0.1, "Yield per recruit has no peak", "F_max cannot serve as a proxy.", "Use F_0.1 or F_40%."
    ),
    "borrowed_weight": _Kind(0.2, "Weights are missing", _SCHEDULE, "Add them."),
    "weightless_landings": _Kind(
        0.1, "Landings that weigh nothing", action="If they are errors, have them filled in."
    ),
    "filled_gaps": _Kind(
        0.05, "Gaps in the life history", "That changes little if they are few.", "Check them."
    ),
    "unknown_at_age": _Kind(0.1, "Gaps in the life history", _SCHEDULE, "Check them."),
    "padded_ages": _Kind(0.1, "A younger plus group", _SCHEDULE, "Check that."),
    "seasons": _Kind(0.2, "Seasons", _SCHEDULE),
    "growth": _Kind(0.8, "Growth parameters", _SCHEDULE),
    "unfinished": _Kind(
        0.05,
        "Unfinished broods",
        "Counting only the fish back so far would understate productivity.",
        "Refit when they are complete.",
    ),
    "cut_short": _Kind(0.05, "Incomplete first broods", _FEWER),
    "flagged": _Kind(0.05, "Flagged years", _FEWER, "Check the flags."),
    "era": _Kind(0.02, "Rows that are not data", _FEWER, "No action is needed."),
    "unusable_years": _Kind(
        0.15, "Years left out", "If the zeros are real, productivity is overstated.", "Check those years."
    ),
    "blank_age_class": _Kind(
        0.05, "Blank ages", "If fish were missed, those recruits are too low.", "Check those years."
    ),
}
_BY_CHANCE = ("cannot_replace", "no_f_msy")
"""Their value is the share of the draws that they concern."""
_OF_INPUT = _Kind(0.3, "The input", "The results assume that this is right.", "Check the file.")


@dataclass(frozen=True)
class Caution:
    subject: str
    """What kind of caution it is, such as "An influential year"."""
    scope: str
    """The curves or stocks that it concerns, such as "under Ricker" or "in 3 stocks"; or else empty."""
    text: str
    """What was seen, and what it does."""
    action: str
    findings: Sequence[Finding]
    """The one whose numbers are given comes first."""
    reach: float

    @property
    def title(self) -> str:
        return f"{self.subject}, {self.scope}" if self.scope else self.subject


def without_folder(text: str) -> str:
    """A message that starts with a file's path, with just its name."""
    return re.sub(r"^[^\s'\"]*[/\\](?=[^\s/\\])", "", text)


def _kind(finding: Finding) -> _Kind:
    if finding.name in _KINDS:
        return _KINDS[finding.name]
    if finding.curve is None:
        return _OF_INPUT
    return _Kind(0.3, capital(finding.name.replace("_", " ")))


def _likelihood(finding: Finding) -> float:
    """How much a finding counts, from 0 to 1: in full once it concerns a fifth of the draws."""
    if finding.name in _BY_CHANCE and finding.value:
        return min(1.0, 5 * finding.value)
    return 1.0


def _scope(names: Sequence[str], curves: int) -> str:
    """Which of the stock's `curves` a caution concerns. Empty if there is one, or the average shares it."""
    if not names or curves <= 1 or "average" in names:
        return ""
    if len(names) == curves:
        return "under all the curves"
    return f"under {together_with(names)}"


def _action(finding: Finding) -> str:
    plain = finding.fix == finding.worded_fix(True) and "--" not in finding.fix
    return finding.fix if finding.fix and (plain or not _kind(finding).action) else _kind(finding).action


def _caution(group: Sequence[Finding], share: Callable[[str | None], float], curves: int) -> Caution:
    first = max(
        group,
        key=lambda finding: (
            finding.curve == "average",
            share(finding.curve) > 0.05,
            abs(finding.value or 0),
        ),
    )
    kind = _kind(first)
    names = [name for name in dict.fromkeys(finding.curve for finding in group) if name]
    single_curves = [name for name in names if name != "average"]
    if first.seen and len(single_curves) > 1 and first.curve != "average":
        seen = [f"{first.seen.removesuffix('.')} ({first.curve})."]
    elif names:
        seen = [first.seen]
    else:
        seen = list(dict.fromkeys(finding.seen for finding in group))
    affected = min(1.0, sum(share(name) for name in names)) if names else 1.0
    return Caution(
        subject=kind.title,
        scope=_scope(names, curves),
        text=" ".join(filter(None, [without_folder(first.meaning), *seen, kind.effect])),
        action=_action(first),
        findings=[first, *(finding for finding in group if finding is not first)],
        reach=kind.reach * affected * _likelihood(first),
    )


def ranked(group: Group, findings: Iterable[Finding]) -> list[Caution]:
    """One stock's cautions. One about a single curve counts by that curve's weight in the average."""
    weights = {in_words(name): w for average in group.of(Average)[:1] for name, w in average.weights.items()}
    curves = len(weights) or len(group.estimates)
    # The page has its own names for the members that it shows.
    shown: list[Named] = [*group.estimates, *group.points]
    for result in shown:
        if (weight := group.weight_of(result)) is not None:
            weights[group.label(result)] = weight
    groups = alike(finding for finding in findings if rank(finding) == "caution")
    found = [_caution(similar, lambda curve: weights.get(curve or "", 1.0), curves) for similar in groups]
    return sorted(found, key=lambda caution: -caution.reach)


def across_stocks(findings: Iterable[Finding]) -> list[Caution]:
    """Each kind of caution once, by how far it reaches and how many stocks it touches.

    Where the curves are averaged, a caution about a single curve counts only if the average shares it.
    """
    doubts = [finding for finding in findings if finding.stock and rank(finding) == "caution"]
    averaged = {finding.name for finding in doubts if finding.curve == "average"}
    kinds: dict[str, list[Finding]] = {}
    for finding in doubts:
        if finding.name not in averaged or finding.curve == "average":
            kinds.setdefault(finding.name, []).append(finding)
    found = []
    for similar in kinds.values():
        kind = _kind(similar[0])
        if kind.action and len({finding.fix for finding in similar}) > 1:
            # One stock's remedy, such as a year to leave out, is not the others'.
            similar = [replace(finding, fix=kind.action) for finding in similar]
        first = similar[0]
        stocks = list(dict.fromkeys(finding.stock or "" for finding in similar))
        likelihood = float(np.mean([_likelihood(finding) for finding in similar]))
        seen = without_folder(first.meaning) or f"For {stocks[0]}: {without_folder(first.seen)}"
        caution = Caution(
            subject=kind.title,
            scope=f"in {counted(len(stocks), 'stock')}",
            text=" ".join(filter(None, [seen, kind.effect, f"It concerns {listing(stocks, 3)}."])),
            action=_action(first),
            findings=similar,
            reach=kind.reach * len(stocks) * likelihood,
        )
        found.append(caution)
    return sorted(found, key=lambda caution: -caution.reach)
