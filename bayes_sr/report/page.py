"""One self-contained HTML page on any mix of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from bayes_sr._version import __version__
from bayes_sr.data.output import atomic
from bayes_sr.estimates.result import Result
from bayes_sr.findings import Finding, alike, together
from bayes_sr.plots.contents import Contents, gather
from bayes_sr.report import answer, many_stocks, one_stock, provenance
from bayes_sr.report.blocks import Section, frame_table
from bayes_sr.report.findings import alarms_in_brief, alarms_in_full, overview_findings, rank, stock_findings


@dataclass
class _Opening:
    alarms: list[str]
    sentences: list[str]
    cautions: list[str]
    by_stock: list[list[Finding]]
    overview: list[Finding]


def _opening(contents: Contents, failed: Mapping[str, str], flags: bool) -> _Opening:
    by_stock = [stock_findings(group) for group in contents.in_full]
    overview = overview_findings(contents, failed)
    opening = _Opening(alarms_in_brief(overview), [], [], by_stock, overview)
    named = len(by_stock) > 1 or bool(contents.many)
    for group, items in zip(contents.in_full, by_stock, strict=True):
        stock = f"{group.name}: " if named else ""
        opening.alarms += alarms_in_full(items, named, flags)
        opening.sentences += [
            stock + sentence for sentence in answer.stock_sentences(group, not contents.many)
        ]
        opening.cautions += [stock + together(g, flags) for g in alike(items) if rank(g[0]) == "caution"]
    if contents.many:
        opening.sentences += answer.overview_sentences(contents)
    if count := len(opening.cautions):
        opening.sentences.append(
            f"Read this with the {'caution' if count == 1 else f'{count} cautions'} raised."
        )
    doubts = [finding for finding in overview if rank(finding) == "caution"]
    opening.cautions += [together([finding], flags) for finding in doubts if finding.stock is None]
    opening.overview = [finding for finding in overview if finding.stock or rank(finding) != "caution"]
    if count := len({finding.stock for finding in doubts} - {None}):
        opening.sentences.append(f"The checks raise cautions for {count:,} stock{'s' * (count > 1)}.")
    return opening


def headline(*results: Result) -> list[str]:
    """The sentences that open the page. Those on untrusted draws and mismatched units come first."""
    opening = _opening(gather(results), {}, False)
    return [*opening.alarms, *opening.sentences]


def _sections(contents: Contents, opening: _Opening, flags: bool) -> list[Section]:
    sections = []
    for group, items in zip(contents.in_full, opening.by_stock, strict=True):
        for section in one_stock.sections(group, items):
            named = len(contents.stocks) > 1 or contents.many
            sections.append(Section(f"{group.name}: {section.heading}", section.blocks) if named else section)
    if contents.many:
        sections += many_stocks.sections(contents, opening.overview, flags)
    elif opening.overview:
        sections.append(Section("Other stocks", list(many_stocks.checks(contents, opening.overview, flags))))
    others = [result for result in contents.shared.results if result not in contents.many]
    return [
        *sections,
        Section("Further results", [frame_table(r.title, r.summary(), r.notes) for r in others]),
    ]


def write_report(
    path: str | PathLike[str],
    *results: Result,
    title: str | None = None,
    command: str | None = None,
    inputs: Sequence[str] = (),
    failed: Mapping[str, str] | None = None,
) -> Path:
    """Write one HTML page that needs no network, on any results in any order.

    A result brings in the fit that it rests on. With more than three stocks the page is an overview.
    command: the command line to show. With it, remedies name flags and not Python's arguments.
    inputs: further lines on how files were read.
    failed: stocks that have no result, each with the reason.
    """
    contents = gather(results)
    with atomic(path) as temporary:
        flags = command is not None
        opening = _opening(contents, failed or {}, flags)
        lines = [inputs] if isinstance(inputs, str) else inputs
        found = [finding for findings in (*opening.by_stock, opening.overview) for finding in findings]
        # Beside a stock's own tables, the notes of its results are shown there.
        notes = [f for f in found if f.severity == "note" and (not f.curve or f.name == "general_compiler")]
        notes += [f for f in opening.overview if f.severity == "note"]
        said = [*(finding.message for finding in notes), *lines]
        sections = [*_sections(contents, opening, flags), provenance.section(contents, command, said)]
        environment = Environment(
            autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        template = environment.from_string(
            (files("bayes_sr.report") / "page.html").read_text(encoding="utf-8")
        )
        page = template.render(
            title=title or contents.title,
            version=__version__,
            opening=opening,
            sections=[section for section in sections if section.blocks],
        )
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return Path(path)
