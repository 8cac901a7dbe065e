"""The next years: catch options and projections."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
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
from bayes_sr.simulation.forecast import ASSUMPTIONS
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import Projection
from bayes_sr.words import capital, counted, number, percent

_LESSER_OPTIONS = (
    "MSY rule, lower",
    "MSY rule, upper",
    "F_pa",
    "SSB = B_lim",
    "SSB = B_pa",
    "SSB = B_trigger",
)
"""The catch options that give up their lines to grave cautions."""


class CatchOptionsView(View[CatchOptions], shows=CatchOptions):
    place = 60

    def sections(self) -> Iterator[Section]:
        for options in self.results:
            yield Section("Catch options", [_options(options)])
            left = picture(
                "The SSB that each catch option leaves.", partial(plots.catch_options, options), 3.4
            )
            yield Section("Behind the advice", [left], 20)

    def screen(self) -> Iterator[OnScreen]:
        for options in self.results:
            points = options.advice.values
            if points["b_pa"] == points["b_trigger"]:  # Then one line does for both.
                options = replace(options, table=options.table[options.table["basis"] != "SSB = B_pa"])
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


def _options(options: CatchOptions) -> Table:
    year = options.year
    head = [
        Cell("Option"),
        Cell("F"),
        Cell(titled(f"Catch in {year}", "catch", options.units)),
        Cell("Change in catch"),
        Cell(titled(f"SSB in {options.year_left}", "spawners", options.units)),
        Cell("Change in SSB"),
        Cell("Chance below B_lim"),
    ]
    rows = [
        [
            Cell(row.basis, capital(row.note)),
            Cell(number(row.f)),
            Cell(number(row.catch), spread(row.catch_lower, row.catch_upper)),
            Cell(_change(row.catch_change_percent)),
            Cell(number(row.left), spread(row.left_lower, row.left_upper)),
            Cell(_change(row.spawners_change_percent)),
            Cell(percent(row.p_below_b_lim)),
        ]
        for row in options.with_ssb_left.itertuples()
    ]
    medians = f"Medians, with {100 * options.settings['prob']:g}% intervals beneath."
    changes = f"The changes are from the catch of {year - 1}, and from the SSB of {options.year_left - 1}."
    return Table(options.title, head, rows, [f"{medians} {changes}", *options.assumptions])


def _change(percentage: float) -> str:
    if np.isnan(percentage):
        return "–"
    if round(percentage) == 0:
        return "0%"
    return f"{percentage:+.0f}%".replace("-", "−")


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
            if projection.shows_performance:
                limits = [f.meaning for f in projection.findings if f.name == "not_an_mse"]
                footnote = " ".join([f"{_years_of_performance(projection)}.", *_risks(projection), *limits])
                yield OnScreen(_performance(projection, Units()).head(8), Priority.ANSWER, 45, footnote)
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


def _years_of_performance(projection: Projection) -> str:
    first, last = projection.performance().loc[0, ["first_year", "last_year"]]
    return f"Catch and risk over {first}-{last}"


def _risks(projection: Projection) -> Iterator[str]:
    if "b_lim" in projection.levels:
        yield (
            "Risk 1 is the mean yearly chance of SSB below B_lim, Risk 2 the chance that it ever happens, "
            "and Risk 3 the highest yearly chance."
        )


def _performance(projection: Projection, units: Units) -> pd.DataFrame:
    rows = projection.performance()
    shown = {
        "Scenario": rows["scenario"],
        titled("Mean catch", "catch", units): rows["mean_catch"].map(number),
        "Yearly change": ["–" if np.isnan(share) else f"{share:.0%}" for share in rows["catch_variability"]],
    }
    if "b_lim" in projection.levels:
        for position, risk in enumerate(("mean_p", "p_ever", "max_p"), 1):
            shown[f"Risk {position}"] = rows[f"{risk}_below_b_lim"].map(percent)
    return pd.DataFrame(shown)


def _trade_off(projection: Projection, units: Units) -> Iterator[Block]:
    about_rules = [str(f) for f in projection.findings if f.name in ("harvest_rule", "not_an_mse")]
    change = "The yearly change is the mean change in the catch, as a share of the mean catch."
    notes = [change, *_risks(projection), *about_rules]
    yield frame_table(_years_of_performance(projection), _performance(projection, units), notes)
    if "b_lim" in projection.levels:
        yield picture("Each scenario's catch against its risk.", partial(plots.performance, projection), 3.6)


def _first_catches(projection: Projection, units: Units) -> Table:
    """A quota is set for these years, and not for the last."""
    years = projection.by_year["year"].unique()[:4]
    rows = []
    for scenario, own in projection.by_year.groupby("scenario", sort=False):
        first = own.head(len(years)).itertuples()
        rows.append(
            [Cell(scenario), *(Cell(number(r.catch), spread(r.catch_lower, r.catch_upper)) for r in first)]
        )
    head = [Cell("Scenario"), *(Cell(str(year)) for year in years)]
    return Table(titled("Catch in the first years", "catch", units), head, rows)


def _paths(projection: Projection, units: Units) -> Iterator[Block]:
    yield Lines("", list(_outlook(projection)), prose=True)
    frame = pd.DataFrame()
    for quantity, column in projection.endings().items():
        frame[capital(titled(column.heading, quantity, units))] = column.cells
    said = (*ASSUMPTIONS, "by_year", "projection", "b_lim_used")
    yield frame_table(projection.title, frame, [str(f) for f in projection.findings if f.name in said])
    yield _first_catches(projection, units)
    if projection.shows_performance:
        yield from _trade_off(projection, units)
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
