"""The page: an opening for each stock or for the overview, and the views' sections in order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from bayes_sr._version import __version__
from bayes_sr.findings import GENERAL_COMPILER, Finding
from bayes_sr.gathering.contents import Contents, Group, gather
from bayes_sr.markup import spelled
from bayes_sr.report.compose import checks, overview, provenance
from bayes_sr.report.compose.answer import overview_sentences, stock_sentences
from bayes_sr.report.compose.cautions import across_stocks, ranked
from bayes_sr.report.compose.findings import (
    alarms_in_brief,
    alarms_in_full,
    overview_findings,
    rank,
    stock_findings,
)
from bayes_sr.report.document import Caution, Lines, Opening, Page, Section
from bayes_sr.report.views import views_of
from bayes_sr.report.views.methods import REFERENCES
from bayes_sr.report.views.tables import named_apart
from bayes_sr.results.result import Result
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.words import counted, listing

_HISTORY = "The stock through time"
_FRONT = [
    "Groups and effects", "The typical stock", "Shared years", "Capacity and habitat size",
    "One fishery on all the stocks",
    "Catch options", "Projections", "Reference points", "Refits", "Stock by stock",
    "",
    "Further results",
]  # fmt: skip
_APPENDIX = [
    "Further cautions", _HISTORY, "Productivity through time", "Behind the advice",
    "Equilibrium reference points", "How the curves differ", "Curves and data",
    "Checks", "Counts and broods", "Parameters", "The population", "Checks of all the stocks",
]  # fmt: skip
_OUTLINE = [*_FRONT, *_APPENDIX]
"""The order of the headings. Any other takes the place of the blank."""


class _Part:
    """Of the page: one stock in full, or the overview."""

    def __init__(self, group: Group, contents: Contents, findings: list[Finding], flags: bool) -> None:
        self.group = group
        self.contents = contents
        self.findings = findings
        self.flags = flags
        self.views = views_of(group, contents)
        self.is_overview = group is contents.shared
        named = len(contents.in_full) > 1 or contents.many
        self.name = group.name if named else ""
        general = []
        if self.is_overview:
            general = [one for one in findings if one.stock is None and rank(one) == "caution"]
            self.findings = [finding for finding in findings if finding not in general]
            self.ranked = [*ranked(group, general), *across_stocks(self.findings)]
            self.alarms = alarms_in_brief(findings)
        else:
            self.ranked = ranked(group, findings)
            self.alarms = alarms_in_full(findings, bool(named), flags)
        self.has_opening = not self.is_overview or bool(contents.many or general)

    def sentences(self) -> list[str]:
        if not self.is_overview:
            return stock_sentences(self.group, self.views)
        sentences = overview_sentences(self.contents, self.views)
        if count := len({finding.stock for finding in self.findings if rank(finding) == "caution"}):
            sentences.append(f"The checks, at the end, raise cautions for {counted(count, 'stock')}.")
        return sentences

    def status(self) -> list[str]:
        return [text for view in self.views for text in view.status()]

    def cautions(self) -> list[Caution]:
        found = []
        for one in self.ranked:
            action = replace(one.findings[0], fix=one.action).worded_fix(self.flags)
            found.append(Caution(one.title, spelled(one.text, self.flags), action))
        return found

    def opening(self) -> Opening:
        shown = list(filter(None, (view.main_picture() for view in self.views)))
        if self.is_overview and self.contents.many:
            shown += overview.main_forest(self.contents)
        return Opening(self.name, self.sentences(), self.status(), self.cautions(), next(iter(shown), None))

    def sections(self) -> list[Section]:
        found = []
        for view in self.views:
            for section in view.sections():
                if view.of_equilibrium:
                    section = replace(
                        section, blocks=[named_apart(one, self.group) for one in section.blocks]
                    )
                found.append(section)
        rest = [f"{one.title}. {one.text} {one.action}" for one in self.cautions()[Page.most_cautions :]]
        if rest and self.has_opening:
            found.append(Section("Further cautions", [Lines("", rest)]))
        if not self.is_overview:
            found.append(checks.of_one_stock(self.findings, self.ranked))
        elif self.contents.many or self.findings:
            found += checks.of_many_stocks(self.findings, self.flags)
        if self.is_overview and self.contents.many:
            found += overview.sections(self.contents)
        return _joined(found)

    def is_in_appendix(self, section: Section) -> bool:
        """The first two printed pages have room for the stock's past or for its future."""
        if section.heading == _HISTORY:
            return bool(self.group.projections or self.group.of(CatchOptions))
        return section.heading in _APPENDIX

    def named(self, section: Section) -> Section:
        return replace(section, heading=f"{self.name}: {section.heading}") if self.name else section

    def methods(self) -> str:
        return " ".join(dict.fromkeys(text for view in self.views for text in view.methods()))

    def notes(self) -> list[str]:
        """Beside a stock's own tables, the notes of its results are shown there."""
        notes = [finding for finding in self.findings if finding.severity == "note"]
        of_input = [note for note in notes if not note.curve or note.kind == GENERAL_COMPILER]
        lines = [note.worded_message(self.flags) for note in of_input]
        if self.is_overview:
            lines += _naming_stocks(
                [note for note in notes if note.curve and note.kind != GENERAL_COMPILER], self.flags
            )
        return lines

    def remedies(self) -> Iterator[str]:
        """Those that name options, where the caution itself says only what to do."""
        for caution in self.ranked if self.has_opening else ():
            if caution.findings[0].fix not in ("", caution.action):
                yield f"{caution.title}: {caution.findings[0].worded_fix(self.flags)}"


def _naming_stocks(notes: Sequence[Finding], flags: bool) -> list[str]:
    """Each message once. It names its stocks, unless it holds for all that have any note."""
    stocks_with: dict[str, set[str]] = {}
    for note in notes:
        stocks = stocks_with.setdefault(note.worded_message(flags), set())
        if note.stock:
            stocks.add(note.stock)
    everyone = set().union(*stocks_with.values())
    lines = []
    for message, stocks in stocks_with.items():
        if stocks and stocks != everyone:
            message = f"{listing(sorted(stocks))}: {message}"
        lines.append(message)
    return lines


def _joined(sections: Iterable[Section]) -> list[Section]:
    joined: dict[str, Section] = {}
    for section in sorted(sections, key=lambda section: section.order):
        earlier = joined[section.heading].blocks if section.heading in joined else ()
        joined[section.heading] = replace(section, blocks=[*earlier, *section.blocks])
    headings = sorted(joined, key=lambda heading: _OUTLINE.index(heading if heading in _OUTLINE else ""))
    return [joined[heading] for heading in headings if joined[heading].blocks]


def _parts(contents: Contents, failed: Mapping[str, str], flags: bool) -> list[_Part]:
    """The overview comes last."""
    parts = [_Part(group, contents, stock_findings(group), flags) for group in contents.in_full]
    return [*parts, _Part(contents.shared, contents, overview_findings(contents, failed), flags)]


def _alarms(parts: Sequence[_Part]) -> list[str]:
    return [line for part in (parts[-1], *parts[:-1]) for line in part.alarms]


def _methods(parts: Sequence[_Part]) -> Iterator[Section]:
    texts = list(dict.fromkeys(filter(None, (part.methods() for part in parts))))
    if not texts:
        return
    texts[-1] += f" The analysis used bayes_sr {__version__}."
    blocks = [Lines("", texts, prose=True)]
    cited = [f"{name}. {where}." for name, where in REFERENCES.items() if any(name in text for text in texts)]
    if cited:
        blocks.append(Lines("References", cited))
    yield Section("Methods", blocks)


def headline(*results: Result) -> list[str]:
    """The sentences that open the page. Those on untrusted draws and mismatched units come first."""
    parts = _parts(gather(results), {}, False)
    said = [text for part in parts if part.has_opening for text in (*part.sentences(), *part.status())]
    return [*_alarms(parts), *said]


def page(
    contents: Contents,
    title: str | None,
    command: str | None,
    inputs: Sequence[str],
    failed: Mapping[str, str],
) -> Page:
    parts = _parts(contents, failed, flags=command is not None)
    # A meta-analysis comes before any single stock.
    in_order = [parts[-1], *parts[:-1]] if contents.shared.metas else parts
    front = []
    appendix = []
    folded = []
    for part in in_order:
        for section in part.sections():
            if section.folded:
                folded.append(part.named(section))
            elif part.is_in_appendix(section):
                appendix.append(part.named(section))
            else:
                front.append(part.named(section))
    notes = [*(note for part in parts for note in part.notes()), *inputs]
    remedies = [remedy for part in in_order for remedy in part.remedies()]
    stocks = [group.name for group in contents.stocks]
    return Page(
        title=title or contents.title,
        alarms=_alarms(parts),
        openings=[part.opening() for part in in_order if part.has_opening],
        sections=front,
        appendix=[
            *appendix,
            *_methods(parts),
            *folded,
            provenance.section(contents, command, notes, remedies),
        ],
        users_text=[*stocks, *(contents.rows["stock"].unique() if contents.many else ()), *failed],
    )
