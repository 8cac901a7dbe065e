"""The next years: catch options and projections."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.quantities import symbol, titled
from bayes_sr.report.document import (
    Block,
    Cell,
    Grid,
    Lines,
    OnScreen,
    Priority,
    Section,
    Table,
    picture,
    pictures,
)
from bayes_sr.report.views.advice import about_rho
from bayes_sr.report.views.tables import frame_table, listed_table
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.tables import spread
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import Projection
from bayes_sr.words import capital, counted, number, percent

_LESSER_OPTIONS = ("MSY rule, lower", "MSY rule, upper", "F_pa", "SSB = B_lim", "SSB = B_trigger")
"""The catch options that give up their lines to grave cautions."""


class CatchOptionsView(View[CatchOptions], shows=CatchOptions):
    place = 60

    def sections(self) -> Iterator[Section]:
        return (Section("Catch options", list(_options(options))) for options in self.results)

    def screen(self) -> Iterator[OnScreen]:
        for options in self.results:
            lesser = options.table["basis"].isin(_LESSER_OPTIONS)
            more = f"The full table has {counted(lesser.sum(), 'more option')}."
            shorter = _on_screen(replace(options, table=options.table[~lesser]), more)
            yield replace(_on_screen(options), shorter=shorter)

    def listing(self) -> Iterator[Grid]:
        for options in self.results:
            yield listed_table(options.title, options.shown(), [*options.footnotes, *options.assumptions])


def _on_screen(options: CatchOptions, *more: str) -> OnScreen:
    footnote = " ".join([*options.footnotes, *options.assumptions[:1], *more])
    return OnScreen(options.shown(), Priority.ANSWER, 60, footnote)


def _options(options: CatchOptions) -> Iterator[Block]:
    year = options.year
    head = [
        Cell("Option"),
        Cell("F"),
        Cell(titled(f"Catch in {year}", "catch", options.units)),
        Cell(titled(f"SSB in {year + 1}", "spawners", options.units)),
        Cell("Chance below B_lim"),
    ]
    rows = [
        [
            Cell(row.basis, capital(row.note)),
            Cell(number(row.f)),
            Cell(number(row.catch), spread(row.catch_lower, row.catch_upper)),
            Cell(number(row.next_spawners), spread(row.next_spawners_lower, row.next_spawners_upper)),
            Cell(percent(row.p_below_b_lim)),
        ]
        for row in options.table.itertuples()
    ]
    medians = f"Medians, with {100 * options.settings['prob']:g}% intervals beneath."
    steady = "Biology and selectivity stay at their means."
    yield Table(options.title, head, rows, [medians, *options.assumptions, steady])
    yield picture("The SSB that each option leaves.", partial(plots.catch_options, options), 3.4)


class ProjectionView(View[Projection], shows=Projection):
    place = 50

    def sections(self) -> Iterator[Section]:
        return (Section("Projections", list(_paths(one, self.group.units))) for one in self.results)

    def settings(self) -> Iterator[str]:
        return (f"{self.group.label(projection)}: {projection.how_made}" for projection in self.results)

    def screen(self) -> Iterator[OnScreen]:
        for projection in self.results:
            yield from (OnScreen(text, Priority.STATUS, 10) for text in _outlook(projection))
            yield OnScreen(_scenarios(projection), Priority.TABLE, 40)
        if not self.group.advice:
            yield about_rho(self.results[0])


def _outlook(path: Projection) -> Iterator[str]:
    rows = path.summary().query("quantity == 'year_above_s_msy'")
    listed = "; ".join(f"{r.note or f'from {r.estimate:.0f}'} with {r.scenario}" for r in rows.itertuples())
    yield f"SSB has a {path.probability:.0%} chance of being above S_MSY: {listed}."
    yield from (
        finding.message
        for finding in path.findings
        if finding.name == "f_rebuild" and finding.severity == "note"
    )


def _scenarios(projection: Projection) -> pd.DataFrame:
    columns = projection.endings()
    # The years go first, since the last column may find no room.
    names = ["scenario", *(f"year_above_{level}" for level in projection.levels), "ssb"]
    return pd.DataFrame({columns[name].heading: columns[name].cells for name in names}).head(8)


def _paths(projection: Projection, units: Units) -> Iterator[Block]:
    yield Lines("", list(_outlook(projection)), prose=True)
    frame = pd.DataFrame()
    for quantity, column in projection.endings().items():
        frame[capital(titled(column.heading, quantity, units))] = column.cells
    yield frame_table(
        projection.title,
        frame,
        [
            str(f)
            for f in projection.findings
            if f.name in ("start", "by_year", "projection", "rho", "b_lim_used")
        ],
    )
    prob = float(projection.settings["prob"] or 0)
    ends = f" under each scenario: the median and the {100 * prob:g}% interval."
    captions = [
        f"SSB{ends}",
        f"Catch{ends}",
        *(f"The chance of SSB above {symbol(level)}." for level in projection.levels),
    ]
    yield pictures(captions, partial(plots.projection, projection), 3.2)
    rows = projection.by_year.filter(regex="^(year|spawners.*|catch|recruits|realised_f|p_above.*)$")
    rows.insert(0, "scenario", projection.by_year["scenario"])
    yield frame_table("The projection, year by year", rows, folded=True, units=units)
