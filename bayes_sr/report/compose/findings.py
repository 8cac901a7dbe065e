"""Gather the findings that a page shows, each under the label that the page gives its fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayes_sr.findings import Finding, alike, together
from bayes_sr.gathering.contents import Contents, Group
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import in_words
from bayes_sr.results.result import FAILED, UNTRUSTED_DRAWS, Result, all_findings, judged_by
from bayes_sr.words import listing

ALARMS = {"failed": "Could not be fitted", "fail": "Not to be trusted", "units": "Units in doubt"}


def rank(finding: Finding) -> str:
    """One of `ALARMS`, or else its severity."""
    return finding.kind.alarm or finding.severity


def _curve_label(group: Group, result: Result, finding: Finding) -> str | None:
    """What the page calls the fit that a finding is about."""
    if isinstance(result, Named) and finding.curve == result.estimate.curve:
        return group.label(result)
    if finding.curve:
        return in_words(finding.curve)
    return finding.curve


def stock_findings(group: Group) -> list[Finding]:
    """Everything found about one stock, passes included."""
    found: dict[Finding, Finding] = {}
    for result in [*group.estimates, *group.results]:
        for finding in judged_by(group.results, all_findings([result])):
            if finding in found:
                continue
            # An average names its members as it likes, so their findings are matched without the name.
            same = [other for other in found if replace(other, curve=finding.curve) == finding]
            if result in group.averages and same:
                found[finding] = found[same[0]]
            else:
                found[finding] = replace(
                    finding, stock=group.name, curve=_curve_label(group, result, finding)
                )
    mixed = Finding(UNTRUSTED_DRAWS, "fail", "It mixes in draws that cannot be trusted.", stock=group.name)
    return [
        *dict.fromkeys(found.values()),
        *(replace(mixed, curve=group.label(a)) for a in group.averages if not a.check().ok),
    ]


def overview_findings(contents: Contents, failed: Mapping[str, str]) -> list[Finding]:
    """All but the passes, among the stocks of an overview."""
    found = [FAILED.finding(seen=reason, stock=stock) for stock, reason in failed.items()]
    found += [finding for group in contents.in_brief for finding in stock_findings(group)]
    found += all_findings(contents.shared.results)
    found += all_findings(meta.stock(stock) for meta in contents.shared.metas for stock in meta.stocks)
    repeats = {(f.name, f.message) for f in found if f.stock is None}
    return [
        finding
        for finding in dict.fromkeys(found)
        if finding.severity != "pass"
        and not (finding.stock and (finding.name, finding.message) in repeats)
        and not (finding.name == "skipped" and finding.stock in failed)
    ]


def alarms_in_full(findings: Sequence[Finding], named: bool, flags: bool) -> list[str]:
    """A line for each alarm, with its reason and, if `named`, its stock."""
    lines = []
    for alarm, words in ALARMS.items():
        for similar in alike(finding for finding in findings if rank(finding) == alarm):
            stock = f"{similar[0].stock}, " if named else ""
            lines.append(f"{words}. {stock}{together(similar, flags)}")
    return lines


def alarms_in_brief(findings: Sequence[Finding]) -> list[str]:
    lines = []
    for alarm, words in ALARMS.items():
        stocks = list(dict.fromkeys(f.stock or "the meta-analysis" for f in findings if rank(f) == alarm))
        if stocks:
            count = f" ({len(stocks):,} stocks)" if len(stocks) > 1 else ""
            lines.append(f"{words}{count}: {listing(stocks, 12)}. The checks say which fits, and why.")
    return lines
