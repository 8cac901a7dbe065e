"""One view for each kind of result. Importing a view's module is what makes it known."""

from bayes_sr.gathering.contents import Contents, Group
from bayes_sr.report.views import advice, estimate, forecast, many, points, pooled, refits, salmon, status  # noqa: F401
from bayes_sr.report.views.view import VIEWS, View
from bayes_sr.results.result import Result


def view_of(result: Result) -> type[View]:
    return next(VIEWS[kind] for kind in type(result).__mro__ if kind in VIEWS)


def views_of(group: Group, contents: Contents) -> list[View]:
    """In their places."""
    by_view: dict[type[View], list[Result]] = {}
    for result in group.results:
        by_view.setdefault(view_of(result), []).append(result)
    views = [view(results, group, contents) for view, results in by_view.items()]
    return sorted(views, key=lambda view: view.place)
