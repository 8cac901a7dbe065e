"""What the command prints, in one screen or in full, and what Python displays."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from bayes_sr.data.kinds import AGES_READING, READING
from bayes_sr.equilibrium.recent import RECENT_PRODUCTIVITY, Recent
from bayes_sr.findings import Check, Finding, alike, together
from bayes_sr.gathering.contents import Contents, Group, gather
from bayes_sr.markup import on_offer, spelled
from bayes_sr.messages import naming_stocks
from bayes_sr.report.compose.answer import overview_sentences, stock_sentences
from bayes_sr.report.compose.cautions import Ranked, across_stocks, ranked, without_folder
from bayes_sr.report.compose.findings import ALARMS, overview_findings, rank, stock_findings
from bayes_sr.report.document import Caution, Grid, OnScreen, Priority, Screen
from bayes_sr.report.views import view_of, views_of
from bayes_sr.report.views.answer import new_stock_sentences
from bayes_sr.results.result import UNTRUSTED, Result
from bayes_sr.results.tables import readable
from bayes_sr.words import counted, listing


def one_screen(results: Sequence[Result], flags: bool, of_input: Sequence[Finding] = ()) -> Screen:
    """flags: whether remedies name flags. of_input: the findings from reading the files."""
    contents = gather(results)
    if not any(group.statuses for group in contents.stocks):
        advised = [advice.status for group in contents.stocks for advice in group.advice if advice.status]
        contents = gather([*results, *advised])
    by_stock = [(group, stock_findings(group)) for group in contents.in_full]
    findings = [*overview_findings(contents, {}), *(one for _, own in by_stock for one in own)]
    known = {finding.message for finding in findings}
    unheard = [finding for finding in of_input if finding.status != "pass" and finding.message not in known]
    notes = [finding for finding in dict.fromkeys(of_input) if finding.severity == "note"]

    if contents.many:
        findings += unheard
        answer = list(_of_many(contents))
        of_all = [finding for finding in findings if finding.stock is None]
        cautions = [*ranked(contents.shared, of_all), *across_stocks(findings)]
    else:
        answer = [part for group, own in by_stock for part in _of_one_stock(group, contents, own, flags)]
        cautions = ranked(next(iter(contents.stocks), contents.shared), [*findings, *unheard])
        notes += [finding for finding in findings if finding.kind.on_screen]
    answer += [part for view in views_of(contents.shared, contents) for part in view.screen()]

    alarms = [finding for finding in findings if rank(finding) in ALARMS]
    banners = [f"{ALARMS[alarm].upper()}: see below." for alarm in dict.fromkeys(map(rank, alarms))]
    others = [similar[0] for similar in alike(note for note in notes if note.kind != READING)]
    return Screen(
        answer=[*(OnScreen(banner, Priority.ANSWER) for banner in banners), *answer],
        alarms=[f"{ALARMS[rank(first)]}: {together([first], flags)}" for first, *_ in alike(alarms)],
        cautions=[_caution(_said_once(one, contents), flags) for one in cautions],
        reading=_by_file([_note(note, flags) for note in notes if note.kind == READING]),
        notes=[_note(note, flags) for note in others],
        rest=spelled("<verbose=True>", flags) if flags else "check() and summary()",
    )


def _note(note: Finding, flags: bool) -> str:
    """The list of all that a life history's file gave is left to the page."""
    if note.kind == AGES_READING:
        note = replace(note, seen="")
    return without_folder(together([note], flags))


def _by_file(notes: Sequence[str]) -> list[str]:
    """Those that start with the same file's name, as one."""
    said: dict[str, list[str]] = {}
    for note in notes:
        file, colon, text = note.partition(": ")
        said.setdefault(file + colon, []).append(text.removesuffix("."))
    return [f"{file}{'; '.join(texts)}." if file.endswith(": ") else file for file, texts in said.items()]


def _of_one_stock(
    group: Group, contents: Contents, findings: Sequence[Finding], flags: bool
) -> Iterator[OnScreen]:
    views = views_of(group, contents)
    provisos = [together([finding], flags) for finding in findings if finding.name == "long_term_only"]
    yield OnScreen(f"{group.name}: {' '.join(stock_sentences(group, views, asides=False))}", Priority.ANSWER)
    for view in views:
        if status := " ".join(view.status()):
            yield OnScreen(status, Priority.STATUS)
    yield from sorted((part for view in views for part in view.screen()), key=lambda part: part.order)
    yield from (OnScreen(text, Priority.ANSWER) for text in provisos)


def _of_many(contents: Contents) -> Iterator[OnScreen]:
    """Any single stock beside a meta-analysis is a new one, with no data."""
    for group in contents.stocks:
        yield OnScreen(f"{group.name}: {' '.join(new_stock_sentences(group))}", Priority.ASIDE)
    first, *further = overview_sentences(contents, views_of(contents.shared, contents))
    pooled = {stock for result in contents.shared.results for stock in result.fitted_stocks}
    yield OnScreen(f"{counted(len(pooled), 'stock')}: {first}", Priority.ANSWER)
    yield from (OnScreen(sentence, Priority.STATUS) for sentence in further)


def _said_once(caution: Ranked, contents: Contents) -> Ranked:
    """One stock's answer has given the values at recent productivity."""
    first = caution.findings[0]
    if (
        first.kind == RECENT_PRODUCTIVITY
        and not contents.many
        and any(group.of(Recent) for group in contents.stocks)
    ):
        return replace(caution, text=first.meaning)
    return caution


def _caution(caution: Ranked, flags: bool) -> Caution:
    """One about the input goes without its title, since it starts with the file's name."""
    first = caution.findings[0]
    action = first.worded_fix(flags) or spelled(on_offer(caution.action), flags)
    grave = caution.reach >= 1
    if first.curve:
        return Caution(caution.title, spelled(caution.text, flags), action, caution.subject, grave)
    text = without_folder(first.worded_message(flags))
    return Caution("", text, action, caution.subject, grave, of_input=True)


def in_full(results: Sequence[Result]) -> Iterator[Grid | str]:
    """Every table of these results, in their order, but none of those that they rest on."""
    contents = gather(results)
    if contents.many or len(contents.stocks) != 1:
        for result in results:
            yield from view_of(result)([result], contents.shared, contents).listed(result)
        return
    views = views_of(Group(contents.stocks[0].name, list(results)), contents)
    # The parameters and the reference points come first.
    views.sort(key=lambda view: (not view.listed_first, results.index(view.results[0])))
    for view in views:
        yield from view.listing()


def checks_in_full(check: Check, shown: Collection[str]) -> Iterator[str]:
    """What did not pass, but for the messages that are `shown` already."""
    doubts = [finding for finding in check if finding.status != "pass"]
    yield ""
    yield "Checks" if doubts else "All checks passed."
    groups = sorted(alike(f for f in doubts if f.message not in shown), key=lambda g: g[0].status != "fail")
    several_stocks = len({finding.stock for finding in check} - {None}) > 1
    for group in groups:
        words = naming_stocks(group, flags=True) if several_stocks else together(group, flags=True)
        yield f"{UNTRUSTED if group[0].status == 'fail' else 'Caution'}: {words}"
    if earlier := len(alike(finding for finding in doubts if finding.message in shown)):
        mind = "Mind also" if groups else "Mind"
        yield f"{mind} the {counted(earlier, 'caution')} given above, among the messages."


def displayed(result: Result) -> Screen | Grid:
    """Its own table goes without the columns of sentences, which join the notes, each once."""
    if view_of(result).displays_the_answer:
        return one_screen([result], flags=False)
    frame = readable(result.shown())
    notes = []
    if "quantity" in frame:
        for name in frame.columns.intersection(["note", "caution", "rule"]):
            groups = frame[frame[name] != ""].groupby(name, sort=False)["quantity"]
            notes += [f"{listing(dict.fromkeys(rows), 8)}: {text}." for text, rows in groups]
            frame = frame.drop(columns=name)
    return Grid(result.title, frame, [*notes, *result.notes])
