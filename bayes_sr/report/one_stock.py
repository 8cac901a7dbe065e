"""The sections of a page about one stock, in the order of an advice sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.mixed_points import MixedPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.gathering.contents import Group, summary_of
from bayes_sr.plots import history, management, outlook, recruitment, yields
from bayes_sr.quantities import meaning, symbol, titled, with_unit
from bayes_sr.report import workings
from bayes_sr.report.document import Block, Cell, Lines, Picture, Section, Table, frame_table
from bayes_sr.report.pictures import picture, pictures
from bayes_sr.report.views import answer, tables, theirs
from bayes_sr.results.average import Average
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.tables import spread
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import capital, number, percent

_WEIGHTS = {"evidence": "the curves' probabilities, given the data", "given": "your own"}


def main_picture(group: Group) -> Picture | None:
    if not group.estimates:
        return None
    caption = (
        "Recruits against spawners, with the fitted curves. Years are those of spawning."
        if group.has_data
        else "The curves."
    )
    shown = [points.estimate for points in group.leads if isinstance(points, MixedPoints)] or group.estimates
    return picture(caption, partial(recruitment.curves, shown), 3.9)


def _status(status: Status) -> Iterator[Block]:
    if len(status.ratios) == 2:
        caption = "Kobe plot. The percentages are the chances of each quarter now."
        if len(status.by_year):
            caption += " Past years are set against today's median reference points."
        yield picture(caption, partial(outlook.kobe, status), 3.7)
    shown = ("current", "f_column", "doomed_status")
    notes = [finding.message for finding in status.findings if finding.name in shown]
    yield Lines("", notes, prose=True)


def _through_time(group: Group) -> Iterator[Block]:
    names = history.series_in(group)
    if names:
        captions = [f"{capital(name)} by year." for name in names]
        yield from pictures(captions, partial(history.time_series, group.results))
    if group.of(Status):
        yield from _status(group.of(Status)[-1])
    for recent in group.of(Recent):
        if recent.trusted:
            caption = "What each year's productivity would give if it lasted, beside the long-term answer."
            yield picture(caption, partial(outlook.recent, recent))
    with_drift = [estimate for estimate in group.estimates if estimate.drifts]
    if with_drift:
        yield picture("Productivity through the years.", partial(outlook.productivity, with_drift))
    points = [lead for lead in group.leads if lead.estimate.drifts]
    if points:
        rate = f"{points[0].pressure}_msy"
        caption = f"{symbol(rate)} at each year's productivity, with the same life history throughout."
        yield picture(caption, partial(outlook.productivity, points, quantity=rate))


def _values(caption: str, result: OfEstimate, notes: Sequence[str]) -> Table:
    """A row for each quantity: its value with its unit, and what it is or what set it."""
    values = tables.values_table(result)
    rows = []
    extra = summary_of(result).set_index("quantity").reindex(columns=["caution", "mc_error", "not_finite"])
    draws = result.counts["draws"] if isinstance(result, ReferencePoints) else 0
    capped = result.capped if isinstance(result, Advice) else {}
    names = tables.in_order(values.index) if draws else values.index
    for name in names:
        if name.endswith("_uncapped") and not capped[name.removesuffix("_uncapped")]:
            continue
        row = values.loc[name]
        caution, mc_error, not_finite = extra.loc[name]
        remarks = []
        if not draws or (draws > 1 and not from_life_alone(name)):
            remarks.append(row["remark"])
        if isinstance(caution, str):
            remarks.append(caution)
        if mc_error > 0:
            remarks.append(f"simulation error {number(mc_error, 2)}")
        if draws > 1 and not_finite > 0:
            remarks.append(f"infinite or undefined in {percent(not_finite / draws)} of draws")
        basis = Cell(meaning(name), capital("; ".join(filter(None, remarks))))
        rows.append(
            [Cell(symbol(name)), Cell(f"{row['value']} {row['unit']}".strip(), row["interval"]), basis]
        )
    return Table(caption, [Cell("Quantity"), Cell("Value", alarm=result.warning), Cell("Basis")], rows, notes)


def _simulations(group: Group) -> Iterator[Block]:
    for result in group.of(Advice | StochasticMSY):
        kind = "ICES-style reference points" if isinstance(result, Advice) else "Simulated reference points"
        yield _values(f"{kind}: {group.label(result)}", result, result.remarks)
        bands = " at each target F: the median, and 50% and 90% of the years."
        aside = " Bands and solid curves are without the trigger." if isinstance(result, Advice) else ""
        captions = [
            f"Long-term landings{bands}{aside}",
            f"Long-term SSB{bands}",
            "The risk of SSB below B_lim.",
        ]
        yield from pictures(captions, partial(management.stochastic, result), 3.2)


def _goal_table(label: str, profile: YieldProfile) -> Table:
    rows = []
    for share, row in zip(profile.shares, summary_of(profile).itertuples(), strict=True):
        if row.note:
            escapements = "none"
            best_at = ""
        else:
            escapements = with_unit(
                spread(row.lower, row.upper) or number(row.lower), "spawners", profile.units
            )
            best_at = f"at {with_unit(number(row.estimate), 'spawners', profile.units)}"
        best = Cell(percent(row.best_probability), best_at)
        rows.append([Cell(f"{100 * share:g}% of MSY"), Cell(escapements), best])
    head = [
        Cell("Yield of at least"),
        Cell(f"Escapements with a chance of {profile.probability:.0%}"),
        Cell("Best chance"),
    ]
    return Table(f"Escapement goals: {label}", head, rows)


def _salmon(group: Group) -> Iterator[Block]:
    for result in group.of(YieldProfile):
        yield _goal_table(group.label(result.points), result)
        if result.ricker:
            yield _goal_table("Ricker alone", result.ricker)
        plot = partial(management.yield_profile, result)
        yield picture("The chance that each escapement gives at least a share of MSY.", plot)
        yield picture(
            "The chance of less than that, through too few spawners.", partial(plot, overfishing=True)
        )
    found = group.of(ExtinctionHarvest)
    if found:
        for result in found:
            frame = result.summary()[["survival", "estimate", "lower", "upper", "p_doomed"]]
            yield frame_table(result.title, frame, ["Medians and 95% intervals."])
        yield picture(
            "The harvest rate that drives the stock extinct, at each survival.",
            partial(management.extinction, *found),
        )


def _recent_table(recent: Recent) -> Table:
    def cell(name: str, drawn: Array) -> Cell:
        middle, lower, upper = quantiles(drawn, interval(0.95))
        return Cell(with_unit(number(middle), name, recent.units), spread(lower, upper))

    rows = [
        [Cell(symbol(name)), cell(name, recent.long_term_values[name]), cell(name, drawn)]
        for name, drawn in recent.values.items()
    ]
    period = Cell(
        f"At the productivity of {recent.years[0]}–{recent.years[-1]}", alarm=recent.estimate.warning
    )
    notes = [
        "Medians, with 95% intervals beneath. The recent values come from the same curves, fitted again with "
        f"productivity free to drift. The chance that it does is {percent(recent.p_drift)}, from an even bet."
    ]
    return Table(
        "Long-term and recent productivity", [Cell("Quantity"), Cell("Long-term"), period], rows, notes
    )


def _has_spread(points: ReferencePoints) -> bool:
    return points.has_intervals and points.counts["draws"] > 1


def _points(group: Group) -> Iterator[Block]:
    yield from _simulations(group)
    yield from _salmon(group)
    if len(group.leads) == 1:
        lead = group.leads[0]
        notes = []
        if _has_spread(lead):
            notes.append("Medians, with 95% intervals beneath.")
        if group.of(Advice | StochasticMSY):
            notes.append(
                "These leave out yearly variation and advice error, so this F_MSY is not the one advised."
            )
        yield _values(f"Equilibrium reference points: {group.label(lead)}", lead, [*notes, *lead.remarks])
    elif group.leads:
        yield workings.points_by_curve(group, group.leads)
    yield from theirs.tables(group)
    yield from map(_recent_table, group.of(Recent))
    if group.has_data and not group.units.spawners:
        yield Lines(
            "", ["The file states no units, so spawners, recruits and catch are in its own."], prose=True
        )


def _goal_cell(profile: YieldProfile, points: ReferencePoints) -> Cell:
    """The escapement goal under one curve, by the criterion of `profile`."""
    if points is not profile.points:
        profile = replace(profile, estimate=points.estimate, points=points)
    goal = profile.goal
    if not goal:
        return Cell("none")
    return Cell(spread(goal.lower, goal.upper) or number(goal.lower), f"for {100 * goal.share:g}% of MSY")


def _curve_table(group: Group, by_curve: Sequence[ReferencePoints]) -> Table:
    values, intervals = tables.by_curve(group)
    head = [Cell(name) for name in values.columns]
    rows = [list(map(Cell, values.loc[row], intervals.loc[row])) for row in values.index]
    if by_curve and by_curve[0].pressure == "u" and group.of(YieldProfile):
        head.append(Cell(titled("Goal", "spawners", group.units)))
        for row, points in zip(rows, by_curve, strict=True):
            row.append(_goal_cell(group.of(YieldProfile)[-1], points))
    notes = ["Estimates, with any 95% intervals beneath."]
    if group.of(Average):
        method = group.of(Average)[0].method
        notes.append(f"The weights are {_WEIGHTS.get(method, 'by ' + method)}.")
    return Table("The curves side by side", head, rows, notes)


def _uncertainty(points: ReferencePoints) -> Iterator[Block]:
    shares = points.uncertainty()
    frame = shares.shown().rename(columns={name: f"Share of {symbol(name)}" for name in shares.shares})
    yield frame_table("Where the uncertainty comes from", frame, shares.remarks, half=True)
    caption = "The same shares. The largest is what is most worth measuring next."
    yield picture(caption, partial(yields.uncertainty, shares), 2.0)


def _curves(group: Group) -> Iterator[Block]:
    by_curve = next(iter(group.by_pressure()), [])
    if len(group.estimates) > 1:
        yield _curve_table(group, by_curve)
    if not by_curve:
        if group.estimates:
            caption = "Recruits per spawner. The curves' differences at low abundance show here."
            yield picture(caption, partial(recruitment.log_survival, group.estimates))
        return
    best = symbol(f"{by_curve[0].pressure}_msy")
    crash = symbol(f"{by_curve[0].pressure}_crash")
    height = max(3.4, 0.7 * len(by_curve))
    yield picture(f"{best} under each curve.", partial(yields.distributions, by_curve), height)
    caption = f"Long-term yield, with the median {best} and {crash}."
    yield picture(caption, partial(yields.equilibrium, by_curve, prob=0.5))
    if len(group.leads) == 1 and _has_spread(group.leads[0]):
        yield from _uncertainty(group.leads[0])


def _catch_options(group: Group) -> Iterator[Block]:
    for options in group.of(CatchOptions):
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
        yield picture("The SSB that each option leaves.", partial(management.catch_options, options), 3.4)


def _projections(group: Group) -> Iterator[Block]:
    for projection in group.of(Projection):
        yield Lines("", list(answer.outlook_sentences(projection)), prose=True)
        frame = pd.DataFrame()
        for quantity, column in projection.endings().items():
            frame[capital(titled(column.heading, quantity, group.units))] = column.cells
        yield frame_table(
            projection.title,
            frame,
            [
                str(f)
                for f in projection.findings
                if f.name in ("start", "by_year", "projection", "rho", "b_lim_used")
            ],
        )
        prob = float(projection.settings["prob"])
        ends = f" under each scenario: the median and the {100 * prob:g}% interval."
        captions = [
            f"SSB{ends}",
            f"Catch{ends}",
            *(f"The chance of SSB above {symbol(level)}." for level in projection.levels),
        ]
        yield from pictures(captions, partial(outlook.projection, projection), 3.2)
        rows = projection.by_year.filter(regex="^(year|spawners.*|catch|recruits|realised_f|p_above.*)$")
        rows.insert(0, "scenario", projection.by_year["scenario"])
        yield frame_table("The projection, year by year", rows, folded=True, units=group.units)


def sections(group: Group) -> list[Section]:
    return [
        Section("Catch options", list(_catch_options(group))),
        Section("The stock through time", list(_through_time(group))),
        Section("Reference points", list(_points(group))),
        Section("How the curves differ", list(_curves(group))),
        Section("Projections", list(_projections(group))),
        Section("Refits", list(workings.refits(group))),
    ]
