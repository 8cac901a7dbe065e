"""The sections of a page about one stock, in the order of an advice sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.mixed_points import MixedPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.plots import history, management, outlook, recruitment, yields
from bayes_sr.plots.contents import Group, summary_of
from bayes_sr.plots.naming import warning
from bayes_sr.plots.quantities import meaning, symbol, titled, with_unit
from bayes_sr.report import answer, tables, workings
from bayes_sr.report.blocks import Block, Cell, Lines, Picture, Section, Table, frame_table, picture, pictures
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import OfEstimate, drifting
from bayes_sr.results.result import spread
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import capital, number, percent
from bayes_sr.workflows.advice import Advice

_WEIGHTS = {"evidence": "the curves' probabilities, given the data", "given": "your own"}


def main_picture(group: Group) -> Picture | None:
    if not group.estimates:
        return None
    fitted = any(part.problem for estimate in group.estimates for part in estimate.parts)
    caption = (
        "Recruits against spawners, with the fitted curves. Years are those of spawning."
        if fitted
        else "The curves."
    )
    shown = [points.estimate for points in group.leads if isinstance(points, MixedPoints)] or group.estimates
    return picture(caption, partial(recruitment.curves, shown), 3.9)


def _through_time(group: Group) -> Iterator[Block]:
    if names := history.series_in(group):
        captions = [f"{capital(name)} by year." for name in names]
        yield from pictures(captions, partial(history.time_series, group.results))
    for now in group.of(Status)[-1:]:
        if len(now.ratios) == 2:
            caption = "Kobe plot. The percentages are the chances of each quarter now."
            caption += " Past years are set against today's median reference points." * bool(len(now.by_year))
            yield picture(caption, partial(outlook.kobe, now), 3.7)
        yield Lines(
            "",
            [finding.message for finding in now.findings if finding.name in ("current", "doomed_status")],
            prose=True,
        )
    if found := [estimate for estimate in group.estimates if drifting(estimate)]:
        yield picture("Productivity through the years.", partial(outlook.productivity, found))
    if points := [p for p in group.leads if drifting(p.estimate)]:
        rate = f"{points[0].pressure}_msy"
        caption = f"{symbol(rate)} at each year's productivity, with the same life history throughout."
        yield picture(caption, partial(outlook.productivity, points, quantity=rate))


def _values(caption: str, result: OfEstimate, notes: Sequence[str]) -> Table:
    """A row for each quantity: its value with its unit, and what it is or what set it."""
    values, rows = tables.values_table(result), []
    extra = summary_of(result).set_index("quantity").reindex(columns=["caution", "mc_error", "not_finite"])
    draws = result.counts["draws"] if isinstance(result, ReferencePoints) else 0
    capped = result.capped if isinstance(result, Advice) else {}
    for name in tables.in_order(values.index) if draws else values.index:
        if name.endswith("_uncapped") and not capped[name.removesuffix("_uncapped")]:
            continue
        row, (doubt, error, lost) = values.loc[name], extra.loc[name]
        remarks = [row["remark"]] * (not draws or (draws > 1 and not from_life_alone(name)))
        remarks += [doubt] * isinstance(doubt, str) + [f"simulation error {number(error, 2)}"] * bool(
            error > 0
        )
        remarks += (
            [f"infinite or undefined in {percent(lost / draws)} of draws"] if draws > 1 and lost > 0 else []
        )
        basis = Cell(meaning(name), capital("; ".join(filter(None, remarks))))
        rows.append(
            [Cell(symbol(name)), Cell(f"{row['value']} {row['unit']}".strip(), row["interval"]), basis]
        )
    return Table(
        caption, [Cell("Quantity"), Cell("Value", alarm=warning(result)), Cell("Basis")], rows, notes
    )


def _simulations(group: Group) -> Iterator[Block]:
    for result in group.of(Advice | StochasticMSY):
        kind = "ICES-style reference points" if isinstance(result, Advice) else "Simulated reference points"
        yield _values(f"{kind}: {group.label(result)}", result, result.remarks)
        bands = " at each target F: the median, and 50% and 90% of the years."
        aside = " Bands and solid curves are without the trigger." * isinstance(result, Advice)
        captions = [
            f"Long-term landings{bands}{aside}",
            f"Long-term SSB{bands}",
            "The risk of SSB below B_lim.",
        ]
        yield from pictures(captions, partial(management.stochastic, result), 3.2)


def _salmon(group: Group) -> Iterator[Block]:
    for result in group.of(YieldProfile):
        rows = [
            [
                Cell(f"{100 * share:g}% of MSY"),
                Cell(
                    with_unit(spread(row.lower, row.upper) or number(row.lower), "spawners", group.units)
                    if not row.note
                    else "none"
                ),
                Cell(
                    percent(row.best_probability),
                    f"at {with_unit(number(row.estimate), 'spawners', group.units)}" * (not row.note),
                ),
            ]
            for share, row in zip(result.shares, summary_of(result).itertuples(), strict=True)
        ]
        head = [
            Cell("Yield of at least"),
            Cell(f"Escapements with a chance of {result.probability:.0%}"),
            Cell("Best chance"),
        ]
        yield Table(f"Escapement goals: {group.label(result.points)}", head, rows)
        plot = partial(management.yield_profile, result)
        yield picture("The chance that each escapement gives at least a share of MSY.", plot)
        yield picture(
            "The chance of less than that, through too few spawners.", partial(plot, overfishing=True)
        )
    if found := group.of(ExtinctionHarvest):
        for result in found:
            frame = result.summary()[["survival", "estimate", "lower", "upper", "p_doomed"]]
            yield frame_table(result.title, frame, ["Medians and 95% intervals."])
        yield picture(
            "The harvest rate that drives the stock extinct, at each survival.",
            partial(management.extinction, *found),
        )


def _points(group: Group) -> Iterator[Block]:
    yield from _simulations(group)
    yield from _salmon(group)
    if len(group.leads) == 1:
        lead = group.leads[0]
        notes = ["Medians, with 95% intervals beneath."] * (lead.has_intervals and lead.counts["draws"] > 1)
        if group.of(Advice | StochasticMSY):
            notes.append(
                "These leave out yearly variation and advice error, so this F_MSY is not the one advised."
            )
        yield _values(f"Equilibrium reference points: {group.label(lead)}", lead, [*notes, *lead.remarks])
    elif group.leads:
        yield workings.points_by_curve(group, group.leads)
    if (
        group.estimates
        and any(part.problem for part in group.estimates[0].parts)
        and not group.units.spawners
    ):
        yield Lines(
            "", ["The file states no units, so spawners, recruits and catch are in its own."], prose=True
        )


def _curves(group: Group) -> Iterator[Block]:
    found = next(iter(group.by_pressure()), [])
    if len(group.estimates) > 1:
        frame = tables.by_curve(group)
        for asked in group.of(YieldProfile)[-1:] if found and found[0].pressure == "u" else ():
            goals = [
                (
                    asked
                    if points is asked.points
                    else replace(asked, estimate=points.estimate, points=points)
                ).goal
                for points in found
            ]
            frame[titled("Goal", "spawners", group.units)] = [
                f"{spread(g.lower, g.upper) or number(g.lower)} (for {100 * g.share:g}% of MSY)"
                if g
                else "none"
                for g in goals
            ]
        rows = [
            [
                Cell(*text.removesuffix(")").split(" (", 1)) if n and text else Cell(text)
                for n, text in enumerate(row)
            ]
            for row in frame.to_numpy()
        ]
        notes = ["Estimates, with any 95% intervals beneath."]
        notes += [
            f"The weights are {_WEIGHTS.get(a.method, 'by ' + a.method)}." for a in group.of(Average)[:1]
        ]
        yield Table("The curves side by side", list(map(Cell, frame.columns)), rows, notes)
    if not found:
        if group.estimates:
            caption = "Recruits per spawner. The curves' differences at low abundance show here."
            yield picture(caption, partial(recruitment.log_survival, group.estimates))
        return
    best, crash = (symbol(f"{found[0].pressure}_{name}") for name in ("msy", "crash"))
    yield picture(
        f"{best} under each curve.", partial(yields.distributions, found), max(3.4, 0.7 * len(found))
    )
    yield picture(
        f"Long-term yield, with the median {best} and {crash}.", partial(yields.equilibrium, found, prob=0.5)
    )
    if len(group.leads) == 1 and (lead := group.leads[0]).has_intervals and lead.counts["draws"] > 1:
        shares = lead.uncertainty()
        frame = shares._shown().rename(
            columns=lambda name: f"Share of {symbol(name)}" if name in shares.shares else name
        )
        yield frame_table("Where the uncertainty comes from", frame, shares.remarks, half=True)
        caption = "The same shares. The largest is what is most worth measuring next."
        yield picture(caption, partial(yields.uncertainty, shares), 2.0)


def _projections(group: Group) -> Iterator[Block]:
    for path in group.of(Projection):
        yield Lines("", list(answer.outlook_sentences(path)), prose=True)
        frame = path._shown().rename(
            columns=lambda name: capital(titled(name, name.split()[0].lower(), group.units))
        )
        yield frame_table(
            path.title,
            frame,
            [str(f) for f in path.findings if f.name in ("start", "projection", "rho", "b_lim_used")],
        )
        ends = f" under each scenario: the median and the {100 * float(path.settings['prob']):g}% interval."
        captions = [
            f"SSB{ends}",
            f"Catch{ends}",
            *(f"The chance of SSB above {symbol(level)}." for level in path.levels),
        ]
        yield from pictures(captions, partial(outlook.projection, path), 3.2)
        rows = path.by_year.filter(regex="^(year|spawners.*|catch|recruits|realised_f|p_above.*)$")
        rows.insert(0, "scenario", path.by_year["scenario"])
        yield frame_table("The projection, year by year", rows, folded=True, units=group.units)


def sections(group: Group) -> list[Section]:
    return [
        Section("The stock through time", list(_through_time(group))),
        Section("Reference points", list(_points(group))),
        Section("How the curves differ", list(_curves(group))),
        Section("Projections", list(_projections(group))),
        Section("Refits", list(workings.refits(group))),
    ]
