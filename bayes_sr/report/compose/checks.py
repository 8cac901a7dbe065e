"""The checks at the end of a page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bayes_sr.findings import Finding, alike, together
from bayes_sr.report.compose.cautions import Ranked, across_stocks
from bayes_sr.report.compose.findings import ALARMS, rank
from bayes_sr.report.document import Cell, Lines, Section, Table
from bayes_sr.report.views.tables import capped
from bayes_sr.words import listing

_MOST_REASONS = 1000


def _findings_table(caption: str, findings: Sequence[Finding], cautions: Sequence[Ranked]) -> Table:
    subjects = {finding: caution.subject for caution in cautions for finding in caution.findings}
    rows = [
        [Cell(finding.curve or ""), Cell(finding.seen or finding.meaning, subjects.get(finding, ""))]
        for finding in findings
    ]
    return Table(caption, [Cell("Curve"), Cell("Finding")], rows)


def of_one_stock(findings: Sequence[Finding], cautions: Sequence[Ranked]) -> Section:
    tables = []
    others = []
    for caution in cautions:
        first, *rest = caution.findings
        others += [finding for finding in rest if finding.curve and finding.seen != first.seen]
    if others:
        tables.append(_findings_table("What the cautions found under the other curves", others, cautions))
    if passed := [finding for finding in findings if finding.severity == "pass"]:
        tables.append(_findings_table(f"The {len(passed)} checks that passed", passed, cautions))
    return Section("Checks", tables, folded=True)


def _shortened(findings: Sequence[Finding]) -> list[Finding]:
    """A caution that the page has explained already goes by its subject."""
    subjects = {caution.findings[0].meaning: caution.subject for caution in across_stocks(findings)}
    shortened = []
    for finding in findings:
        if finding.meaning and finding.meaning in subjects and rank(finding) == "caution":
            finding = replace(finding, meaning=f"{subjects[finding.meaning]}.")
        shortened.append(finding)
    return shortened


def _reason(finding: Finding, flags: bool) -> str:
    return together([replace(finding, curve=None)], flags)


def _alarm_table(caption: str, alarms: Sequence[Finding], flags: bool) -> Table:
    rows = [
        [Cell(f.stock or ""), Cell(f.curve or ""), Cell(_reason(f, flags))] for f in alarms[:_MOST_REASONS]
    ]
    rest = dict.fromkeys(f.stock or "" for f in alarms[_MOST_REASONS:])
    notes = [f"Also, with reasons in the findings table: {', '.join(rest)}."] if rest else []
    return Table(caption, [Cell("Stock"), Cell("Curve"), Cell("Why")], rows, notes, folded=len(rows) > 30)


def _caution_row(similar: Sequence[Finding], flags: bool) -> list[Cell]:
    """How many stocks have a caution, an example of it, and which they are."""
    first = similar[0]
    names = list(dict.fromkeys(finding.stock or "all" for finding in similar))
    if first.curve is None:  # What was done to each stock's rows is given in full.
        example = Cell(together(similar[:_MOST_REASONS], flags))
    elif first.seen:
        example = Cell(_reason(first, flags), f"The numbers are those of {first.stock} under {first.curve}.")
    else:
        example = Cell(_reason(first, flags))
    count = f"{len(names):,}" if first.stock else "all"
    return [Cell(count), example, Cell(listing(names, 100))]


def of_many_stocks(findings: Sequence[Finding], flags: bool) -> Iterator[Section]:
    """The alarms, and then the cautions with the commonest first."""
    heading = "Checks of all the stocks"
    findings = _shortened(findings)
    for alarm, caption in ALARMS.items():
        if alarms := [finding for finding in findings if rank(finding) == alarm]:
            yield Section(heading, [_alarm_table(caption, alarms, flags)], 20, folded=True)
    groups = alike(finding for finding in findings if rank(finding) == "caution")
    groups = sorted(groups, key=lambda group: -len({finding.stock for finding in group}))
    if groups:
        shown, cut = capped([_caution_row(group, flags) for group in groups], 100)
        head = [Cell("Stocks"), Cell("Caution"), Cell("Which, under any curve")]
        yield Section(heading, [Table("Cautions", head, shown, cut)], folded=True)
    elif all(finding.status == "pass" for finding in findings):
        yield Section(heading, [Lines("", ["Every check passed."])], folded=True)
