"""One self-contained HTML page on any mix of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from bayes_sr._version import __version__
from bayes_sr.data.output import atomic
from bayes_sr.inference.result import Result
from bayes_sr.report import answer, cautions, many_stocks, one_stock, provenance
from bayes_sr.report.blocks import Section, frame_table
from bayes_sr.report.cautions import Item
from bayes_sr.report.contents import Contents, gather


@dataclass
class _Opening:
    alarms: list[str]
    sentences: list[str]
    cautions: list[str]
    by_stock: list[list[Item]]
    overview: list[Item]


def _opening(contents: Contents, failed: Mapping[str, str]) -> _Opening:
    by_stock = [cautions.stock_items(group) for group in contents.in_full]
    overview = cautions.overview_items(contents, failed)
    opening = _Opening(cautions.alarms_in_brief(overview), [], [], by_stock, overview)
    named = len(by_stock) > 1 or bool(contents.many)
    for group, items in zip(contents.in_full, by_stock, strict=True):
        stock = f"{group.name}: " if named else ""
        opening.alarms += cautions.alarms_in_full(items, named)
        opening.sentences += [
            stock + sentence for sentence in answer.stock_sentences(group, not contents.many)
        ]
        alike = cautions.alike(item for item in items if item.status == "caution")
        opening.cautions += [stock + cautions.merged(same) for same in alike]
    if contents.many:
        opening.sentences += answer.overview_sentences(contents)
    if count := len(opening.cautions):
        opening.sentences.append(
            f"Read this with the {'caution' if count == 1 else f'{count} cautions'} raised."
        )
    if count := len({item.stock for item in overview if item.status == "caution"}):
        opening.sentences.append(f"The checks raise cautions for {count:,} stock{'s' * (count > 1)}.")
    return opening


def headline(*results: Result) -> list[str]:
    """The sentences that open the page. Those on untrusted draws and mismatched units come first."""
    opening = _opening(gather(results), {})
    return [*opening.alarms, *opening.sentences]


def _sections(contents: Contents, opening: _Opening) -> list[Section]:
    sections = []
    for group, items in zip(contents.in_full, opening.by_stock, strict=True):
        for section in one_stock.sections(group, items):
            named = len(contents.stocks) > 1 or contents.many
            sections.append(Section(f"{group.name}: {section.heading}", section.blocks) if named else section)
    if contents.many:
        sections += many_stocks.sections(contents, opening.overview)
    elif opening.overview:
        sections.append(Section("Other stocks", list(many_stocks.checks(contents, opening.overview))))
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
    command: the command line to show.
    inputs: further lines on how files were read.
    failed: stocks that have no result, each with the reason.
    """
    contents = gather(results)
    with atomic(path) as temporary:
        opening = _opening(contents, failed or {})
        lines = [inputs] if isinstance(inputs, str) else inputs
        sections = [*_sections(contents, opening), provenance.section(contents, command, lines)]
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
