"""Cautions for a reader: what was seen, what it does to the advice and what to do, gravest first."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from bayes_sr.findings import Finding, alike
from bayes_sr.gathering.contents import Group
from bayes_sr.gathering.naming import Named
from bayes_sr.markup import names_an_option
from bayes_sr.quantities import in_words
from bayes_sr.report.compose.findings import rank
from bayes_sr.words import capital, counted, listing, together_with


@dataclass(frozen=True)
class Ranked:
    """Alike findings as one caution."""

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


def _scope(names: Sequence[str], curves: int) -> str:
    """Which of the stock's `curves` a caution concerns. Empty if there is one, or the average shares it."""
    if not names or curves <= 1 or "average" in names:
        return ""
    if len(names) == curves:
        return "under all the curves"
    return f"under {together_with(names)}"


def _action(finding: Finding) -> str:
    if finding.fix and not (names_an_option(finding.fix) and finding.kind.action):
        return finding.fix
    return finding.kind.action


def _caution(group: Sequence[Finding], share: Callable[[str | None], float], curves: int) -> Ranked:
    first = max(
        group,
        key=lambda finding: (
            finding.curve == "average",
            share(finding.curve) > 0.05,
            abs(finding.value or 0),
        ),
    )
    kind = first.kind
    names = [name for name in dict.fromkeys(finding.curve for finding in group) if name]
    single_curves = [name for name in names if name != "average"]
    if first.seen and len(single_curves) > 1 and first.curve != "average":
        seen = [f"{first.seen.removesuffix('.')} ({first.curve})."]
    elif names:
        seen = [first.seen]
    else:
        seen = list(dict.fromkeys(finding.seen for finding in group))
    affected = min(1.0, sum(share(name) for name in names)) if names else 1.0
    return Ranked(
        subject=kind.title or capital(kind.name.replace("_", " ")),
        scope=_scope(names, curves),
        text=" ".join(filter(None, [without_folder(first.meaning), *seen, kind.effect])),
        action=_action(first),
        findings=[first, *(finding for finding in group if finding is not first)],
        reach=kind.reach * affected,
    )


def ranked(group: Group, findings: Iterable[Finding]) -> list[Ranked]:
    """One stock's cautions. One about a single curve counts by that curve's weight in the average."""
    weights = {in_words(name): w for average in group.averages[:1] for name, w in average.weights.items()}
    curves = len(weights) or len(group.estimates)
    # The page has its own names for the members that it shows.
    shown: list[Named] = [*group.estimates, *group.points]
    for result in shown:
        if (weight := group.weight_of(result)) is not None:
            weights[group.label(result)] = weight
    groups = alike(finding for finding in findings if rank(finding) == "caution")
    found = [_caution(similar, lambda curve: weights.get(curve or "", 1.0), curves) for similar in groups]
    return sorted(found, key=lambda caution: -caution.reach)


def across_stocks(findings: Iterable[Finding]) -> list[Ranked]:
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
        kind = similar[0].kind
        if kind.action and len({finding.fix for finding in similar}) > 1:
            # One stock's remedy, such as a year to leave out, is not the others'.
            similar = [replace(finding, fix=kind.action) for finding in similar]
        first = similar[0]
        stocks = list(dict.fromkeys(finding.stock or "" for finding in similar))
        seen = without_folder(first.meaning) or f"For {stocks[0]}: {without_folder(first.seen)}"
        caution = Ranked(
            subject=kind.title,
            scope=f"in {counted(len(stocks), 'stock')}",
            text=" ".join(filter(None, [seen, kind.effect, f"It concerns {listing(stocks, 3)}."])),
            action=_action(first),
            findings=similar,
            reach=kind.reach * len(stocks),
        )
        found.append(caution)
    return sorted(found, key=lambda caution: -caution.reach)
