"""What a view can say. Each kind of result has one, and gives only the parts that it has."""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from bayes_sr.computer.late import OnFirstUse
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.gathering.contents import Contents, Group
from bayes_sr.report.document import Block, Grid, OnScreen, Picture, Priority, Section, picture
from bayes_sr.report.views.tables import frame_table, listed_table
from bayes_sr.results.result import Result
from bayes_sr.results.tables import readable

if TYPE_CHECKING:
    from bayes_sr import plots as plots
else:
    plots = OnFirstUse("bayes_sr.plots")  # So a screen never waits for Matplotlib.

R = TypeVar("R", bound=Result)
VIEWS: dict[type, type["View"]] = {}
"""By the class of result. A subclass has the view of its nearest ancestor."""


class View(Generic[R]):
    """One stock's results of one kind, or all those of a kind that cover many stocks.

    Its parts are plain values, and each is worked out only if a page or a screen asks for it.
    """

    place: ClassVar[int] = 90
    """Among the views. Sentences come in this order, and the last view that has a headline gives it."""
    of_equilibrium: ClassVar[bool] = False
    """Whether its sections give an F_MSY that must be told from any simulated one."""
    listed_first: ClassVar[bool] = False
    """Whether it comes before the others in the full listing."""
    displays_the_answer: ClassVar[bool] = False
    """Whether Python prints such a result as the command's one screen, and not as its own table."""

    def __init_subclass__(cls, shows: type) -> None:
        VIEWS[shows] = cls

    def __init__(self, results: Sequence[R], group: Group, contents: Contents) -> None:
        self.results = results
        self.group = group
        """All the results for the same stock."""
        self.contents = contents

    def headline(self) -> Iterable[str]:
        """Two or three sentences that answer the manager's question."""
        return ()

    def answer(self) -> Iterable[str]:
        """Sentences that follow the headline, whichever view gives that."""
        return ()

    def asides(self) -> Iterable[str]:
        """Sentences that follow its headline on a page. On the screen, a table says the same."""
        return ()

    def status(self) -> Iterable[str]:
        """On where the stock stands."""
        return ()

    def main_picture(self) -> Picture | None:
        return None

    def sections(self) -> Iterable[Section]:
        return ()

    def methods(self) -> Iterable[str]:
        """Sentences for a working paper."""
        return ()

    def settings(self) -> Iterable[str]:
        """Lines that would repeat the work."""
        return ()

    def points_used(self) -> Iterable[ReferencePoints]:
        """Those whose life histories and data are needed to repeat it."""
        return ()

    def screen(self) -> Iterable[OnScreen]:
        """For the one screen, beside the sentences."""
        return ()

    def listed(self, result: R) -> Iterable[Grid]:
        """One result's tables in the full listing."""
        return [listed_table(result.title, result.shown())]

    def listing(self) -> Iterable[Grid | str]:
        """Its part of one stock's full listing, with each note that the reference points do not give."""
        given = self.group.points[-1].remarks if self.group.points else []
        for result in self.results:
            yield from self.listed(result)
            notes = [note.message for note in result.own_findings if note.severity == "note"]
            yield from (note for note in dict.fromkeys(notes) if note not in given)


class AnyResultView(View[Result], shows=Result):
    """A result that has no view of its own is shown by its title, its table and its main plot."""

    def sections(self) -> Iterator[Section]:
        for result in self.results:
            blocks: list[Block] = [frame_table(result.title, result.summary(), result.notes)]
            if result.main_plot:
                plot = getattr(plots, result.main_plot, result.plot)
                whole = "fig" in inspect.signature(plot).parameters
                blocks.append(picture(f"{result.title}.", result.plot, whole=whole))
            yield Section("Further results", blocks)

    def settings(self) -> Iterator[str]:
        return (f"{result.title}: {result.how_made}" for result in self.results if result.how_made)

    def screen(self) -> Iterator[OnScreen]:
        for result in self.results:
            yield OnScreen(f"{result.title}:", Priority.NOTE, 80)
            yield OnScreen(readable(result.shown().head(8)), Priority.NOTE, 80)
