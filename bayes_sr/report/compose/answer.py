"""The sentences that open a page or a screen."""

from collections.abc import Sequence

from bayes_sr.gathering.contents import Contents, Group
from bayes_sr.report.compose import overview
from bayes_sr.report.views.view import View


def stock_sentences(group: Group, views: Sequence[View], asides: bool = True) -> list[str]:
    """The headline of the last view that has one, and then what each view adds."""
    sentences: list[str] = []
    for view in reversed(views):
        if sentences := list(view.headline()):
            sentences += view.asides() if asides else ()
            break
    sentences += [text for view in views for text in view.answer()]
    if not group.estimates:
        sentences += [f"{result.title}." for result in group.results]
    return sentences


def overview_sentences(contents: Contents, views: Sequence[View]) -> list[str]:
    sentences = [text for view in views for text in view.answer()]
    return [*sentences, *overview.sentences(contents)] if contents.many else sentences
