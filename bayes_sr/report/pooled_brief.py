"""A meta-analysis on one screen: the answer, the groups and the gravest cautions."""

from collections.abc import Sequence

from bayes_sr.findings import Finding
from bayes_sr.gathering.contents import Group, gather
from bayes_sr.report.compose.cautions import across_stocks, ranked
from bayes_sr.report.compose.findings import ALARMS, overview_findings, rank, stock_findings
from bayes_sr.report.text import Brief
from bayes_sr.report.views import answer, pooled_answer
from bayes_sr.results.result import Result
from bayes_sr.words import counted

_MOST_GROUPS = 8


def pooled_brief(results: Sequence[Result], of_input: Sequence[Finding]) -> Brief:
    """For the command. `of_input` are the findings from reading the files."""
    contents = gather(results)
    findings = overview_findings(contents, {})
    findings += [finding for group in contents.in_full for finding in stock_findings(group)]
    known = {finding.message for finding in findings}
    findings += [finding for finding in of_input if finding.status != "pass" and finding.message not in known]
    alarms = [finding for finding in findings if rank(finding) in ALARMS]
    meta = pooled_answer.leading_meta(contents)

    brief = Brief()
    for alarm in dict.fromkeys(map(rank, alarms)):
        brief.add(f"{ALARMS[alarm].upper()}: see below.")
    for group in contents.stocks:
        brief.add(f"{group.name}: {' '.join(answer.new_stock_sentences(group))}", spare=30)
    first, *further = answer.overview_sentences(contents)
    brief.add(f"{counted(len(meta.stocks), 'stock')}: {first}")
    for sentence in further:
        brief.add(sentence, spare=20)
    if meta.pool.groups:
        groups = pooled_answer.by_group(meta)
        brief.add(groups.head(_MOST_GROUPS), gap=True, spare=10)
        if len(groups) > _MOST_GROUPS:
            brief.add(f"... and {counted(len(groups) - _MOST_GROUPS, 'more group')}.", spare=9)

    of_all = [finding for finding in findings if finding.stock is None]
    cautions = [*ranked(Group(""), of_all), *across_stocks(findings)]
    brief.finish(alarms, cautions, [f for f in dict.fromkeys(of_input) if f.severity == "note"], flags=True)
    return brief
