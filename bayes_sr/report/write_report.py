"""One self-contained HTML page on any mix of results."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import resources
from os import PathLike
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from bayes_sr._version import __version__
from bayes_sr.computer.in_use import writing_the_rest_first
from bayes_sr.data.output import atomic
from bayes_sr.equilibrium.mixed_stock import MixedStock
from bayes_sr.findings import Finding
from bayes_sr.gathering.contents import Contents, Group, gather
from bayes_sr.quantities import worded
from bayes_sr.report import one_stock, workings
from bayes_sr.report.compose import methods, provenance
from bayes_sr.report.compose import overview as many_stocks
from bayes_sr.report.compose.cautions import Caution, across_stocks, ranked
from bayes_sr.report.compose.findings import (
    alarms_in_brief,
    alarms_in_full,
    overview_findings,
    rank,
    stock_findings,
)
from bayes_sr.report.document import Block, Lines, Picture, Section, Table, frame_table
from bayes_sr.report.files import write_files
from bayes_sr.report.views import answer
from bayes_sr.report.views import status as standing
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Result
from bayes_sr.words import counted

_MOST_CAUTIONS = 3


@dataclass
class _Opening:
    """The first screen, for one stock or for all those of an overview."""

    name: str
    sentences: list[str]
    status: list[str]
    cautions: list[Caution]
    picture: Picture | None = None


@dataclass
class _Front:
    alarms: list[str]
    openings: list[_Opening]
    by_stock: list[list[Finding]]
    overview: list[Finding]


def _front(contents: Contents, failed: Mapping[str, str], flags: bool) -> _Front:
    overview = overview_findings(contents, failed)
    front = _Front(
        alarms_in_brief(overview), [], [stock_findings(group) for group in contents.in_full], overview
    )
    named = len(front.by_stock) > 1 or bool(contents.many)
    for group, findings in zip(contents.in_full, front.by_stock, strict=True):
        front.alarms += alarms_in_full(findings, named, flags)
        opening = _Opening(
            name=group.name if named else "",
            sentences=list(answer.stock_sentences(group, alone=not contents.many)),
            status=list(standing.status_sentences(group)),
            cautions=ranked(group, findings),
        )
        front.openings.append(opening)
    general = [finding for finding in overview if finding.stock is None and rank(finding) == "caution"]
    front.overview = [finding for finding in overview if finding not in general]
    if contents.many or general:
        texts = list(answer.overview_sentences(contents)) if contents.many else []
        count = len({finding.stock for finding in front.overview if rank(finding) == "caution"})
        if count:
            texts.append(f"The checks, at the end, raise cautions for {counted(count, 'stock')}.")
        cautions = [*ranked(Group(""), general), *across_stocks(front.overview)]
        front.openings.append(_Opening("", texts, [], cautions))
    return front


def headline(*results: Result) -> list[str]:
    """The sentences that open the page. Those on untrusted draws and mismatched units come first."""
    front = _front(gather(results), {}, False)
    return [
        *front.alarms,
        *(text for opening in front.openings for text in (*opening.sentences, *opening.status)),
    ]


def _further_cautions(cautions: Sequence[Caution], flags: bool) -> Section:
    """Those for which the first screen has no room."""
    section = Section("Further cautions", folded=True, printed=True)
    lines = [f"{rest.title}. {rest.text} {_action(rest, flags)}" for rest in cautions[_MOST_CAUTIONS:]]
    if lines:
        section.blocks.append(Lines("", lines))
    return section


def _action(caution: Caution, flags: bool) -> str:
    return replace(caution.findings[0], fix=caution.action).worded_fix(flags)


def _sections(contents: Contents, front: _Front, flags: bool) -> list[Section]:
    shown: list[Section] = []
    folded: list[Section] = []
    for group, findings, opening in zip(contents.in_full, front.by_stock, front.openings, strict=False):
        checks = list(workings.sections(group, findings, opening.cautions))
        opening.picture = one_stock.main_picture(group)
        further = _further_cautions(opening.cautions, flags)
        for section in (*one_stock.sections(group), further, *checks):
            if opening.name:
                section = replace(section, heading=f"{group.name}: {section.heading}")
            if section.folded:
                folded.append(section)
            else:
                shown.append(section)
    for opening in front.openings[len(contents.in_full) :]:
        folded.append(_further_cautions(opening.cautions, flags))
        opening.picture = many_stocks.main_picture(contents) if contents.many else None
    if contents.many:
        of_many = list(many_stocks.sections(contents))
        folded += [section for section in of_many if section.folded]
        of_many = [section for section in of_many if not section.folded]
        shown = [*of_many, *shown] if contents.shared.of(MetaFit) else [*shown, *of_many]
    if contents.many or front.overview:
        folded.append(
            Section(
                "Checks of all the stocks",
                list(many_stocks.checks(contents, front.overview, flags)),
                folded=True,
            )
        )
    placed = [*contents.many, *contents.shared.of(MixedStock)]
    if contents.shared.of(MetaFit):
        placed += contents.shared.of(Comparison)
    others = [result for result in contents.shared.results if result not in placed]
    shown.append(Section("Further results", [frame_table(r.title, r.summary(), r.notes) for r in others]))
    return [*shown, methods.section(contents), *folded]


def _how_to_repeat(contents: Contents, front: _Front, command: str | None, inputs: Sequence[str]) -> Section:
    found = [finding for findings in (*front.by_stock, front.overview) for finding in findings]
    # Beside a stock's own tables, the notes of its results are shown there.
    notes = [f for f in found if f.severity == "note" and (not f.curve or f.name == "general_compiler")]
    notes += [finding for finding in front.overview if finding.severity == "note"]
    section = provenance.section(contents, command, [*(finding.message for finding in notes), *inputs])
    remedies = []
    for opening in front.openings:
        for caution in opening.cautions:
            first = caution.findings[0]
            if first.fix not in ("", caution.action):
                remedies.append(f"{caution.title}: {first.worded_fix(command is not None)}")
    if remedies:
        section.blocks.insert(1, Lines("Options that answer the cautions", remedies))
    return section


def _numbered(blocks: Iterable[Block | None]) -> dict[int, tuple[int, Picture | Table]]:
    """By its `id`, each figure and table with its number."""
    counts = Counter[str]()
    found = {}
    for block in blocks:
        if isinstance(block, Picture | Table):
            counts[block.kind] += 1
            found[id(block)] = counts[block.kind], block
    return found


def write_report(
    path: str | PathLike[str],
    *results: Result,
    title: str | None = None,
    command: str | None = None,
    inputs: Sequence[str] = (),
    failed: Mapping[str, str] | None = None,
    files: str | PathLike[str] | None = None,
) -> Path:
    """Write one HTML page that needs no network, on any results in any order.

    With more than three stocks the page is an overview.

    Parameters
    ----------
    path
        The file to write.
    results
        Results of any kind, singly or in lists or dicts. Each brings in the fit that it rests on.
    title
        The page's title. By default it names the stocks, or counts them.
    command
        The command line to show. With it, remedies name flags and not Python's arguments.
    inputs
        Further lines on how files were read.
    failed
        Stocks that have no result, each with the reason.
    files
        A folder in which to put each figure as PNG, and each table as CSV.

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> page = bsr.write_report("report.html", fit, title="Simulated groundfish")
    """
    contents = gather(results)
    flags = command is not None
    with atomic(path) as temporary:
        front = _front(contents, failed or {}, flags)
        sections = _sections(contents, front, flags)
        if contents.many and contents.shared.of(MetaFit):  # It comes before any single stock.
            front.openings.insert(0, front.openings.pop())
        if isinstance(inputs, str):
            inputs = [inputs]
        sections.append(_how_to_repeat(contents, front, command, inputs))
        sections = [section for section in sections if section.blocks]
        numbered = _numbered([*(o.picture for o in front.openings), *(b for s in sections for b in s.blocks)])
        names = [
            *(group.name for group in contents.stocks),
            *(contents.rows["stock"].unique() if contents.many else ()),
            *(failed or ()),
        ]
        words = worded(names)
        environment = Environment(
            autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        source = (resources.files("bayes_sr.report") / "page.html").read_text(encoding="utf-8")
        page = environment.from_string(source).render(
            title=title or contents.title,
            version=__version__,
            front=front,
            most=_MOST_CAUTIONS,
            sections=sections,
            words=words,
            as_typed=str,
            action=partial(_action, flags=flags),
            number=lambda block: numbered[id(block)][0],
        )
        temporary.write_text(page, encoding="utf-8", errors="replace")
    if files is not None:
        with writing_the_rest_first():
            write_files(files, numbered, words, names)
    return Path(path)
