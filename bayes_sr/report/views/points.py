"""Equilibrium reference points, in the long term and at recent productivity."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.uncertainty import Uncertainty
from bayes_sr.gathering.contents import Group
from bayes_sr.models.conditions import LONG_RUN
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.report.document import Block, Cell, Grid, OnScreen, Priority, Section, Table, picture
from bayes_sr.report.views.answer import (
    conditions_of,
    disagreement,
    edge_warning,
    f_basis,
    new_stock_sentences,
    stated,
)
from bayes_sr.report.views.tables import (
    chief_values,
    frame_table,
    in_order,
    interval_notes,
    listed_side_by_side,
    side_by_side_table,
    values_with_basis,
)
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.tables import spread
from bayes_sr.words import capital, number, percent, together_with

_FURTHER = re.compile(r"[fu]_(msy_|crash|max|01|spr|b\d).*|s?_?msy_.*|s_gen")
"""Those that the answer does not give."""


class PointsView(View[ReferencePoints], shows=ReferencePoints):
    of_equilibrium = True
    place = 20
    listed_first = True

    def headline(self) -> Iterator[str]:
        if any(estimate.kind == "predicted" for estimate in self.group.estimates):
            return new_stock_sentences(self.group)
        return _equilibrium(self.group)

    def asides(self) -> Iterator[str]:
        lead, *others = self.group.leads
        if not others and lead.has_intervals and lead.estimate.kind != "predicted":
            yield from disagreement(self.group, self.group.by_pressure()[0], f"{lead.pressure}_msy")

    def sections(self) -> Iterator[Section]:
        group = self.group
        if drifting := [lead for lead in group.leads if lead.estimate.drifts]:
            rate = f"{drifting[0].pressure}_msy"
            caption = f"{symbol(rate)} at each year's productivity, with the same life history throughout."
            by_year = picture(caption, partial(plots.productivity, drifting, quantity=rate))
            yield Section("Productivity through time", [by_year], 50)
        yield Section(_heading(group), [self._leading_table()], 40)
        yield Section("How the curves differ", list(self._differences()), 20)
        others = [_by_curve(group, found) for found in group.by_pressure() if found != group.leads]
        yield Section("Parameters", others, 20, folded=True)

    def _leading_table(self) -> Table:
        group = self.group
        if len(group.leads) > 1:
            return _by_curve(group, group.leads)
        lead = group.leads[0]
        notes = []
        if _has_spread(lead):
            notes.append("Medians, with 95% intervals beneath.")
        if group.simulations:
            notes.append(
                "These are not simulated and have no advice error, so they are not the ones advised."
            )
        caption = f"Equilibrium reference points: {group.label(lead)}"
        return values_with_basis(caption, lead, [*notes, *lead.remarks], lead.counts["draws"])

    def _differences(self) -> Iterator[Block]:
        by_curve = self.group.by_pressure()[0]
        best = symbol(f"{by_curve[0].pressure}_msy")
        crash = symbol(f"{by_curve[0].pressure}_crash")
        height = max(3.4, 0.7 * len(by_curve))
        yield picture(f"{best} under each curve.", partial(plots.distributions, by_curve), height)
        caption = f"Long-term yield, with the median {best} and {crash}."
        yield picture(caption, partial(plots.equilibrium, by_curve, prob=0.5))
        lead, *others = self.group.leads
        if not others and _has_spread(lead):
            shares = lead.uncertainty()
            frame = shares.shown().rename(
                columns={name: f"Share of {symbol(name)}" for name in shares.shares}
            )
            yield frame_table("Where the uncertainty comes from", frame, shares.remarks, half=True)
            caption = "The same shares. The largest is what is most worth measuring next."
            yield picture(caption, partial(plots.uncertainty, shares), 2.0)

    def methods(self) -> Iterator[str]:
        points = self.group.leads[0]
        life = points.life_history
        if isinstance(life, AgeSchedule):
            years = f" of {life.years[0]}–{life.years[-1]}" if life.years else ""
            known = f"drawn from ranges ({life.doubt})" if life.doubt else "taken as known"
            yield (
                f"Equilibrium reference points combine each curve's {points.conditions.recruitment_words} "
                "with spawners and yield per recruit (Sissenwine and Shepherd 1987), under the biology and "
                f"selectivity{years}, which were {known}."
            )
        else:
            yield (
                f"Reference points are those of a stock that spawns once, under {points.recruitment} "
                f"recruitment, with a survival of {life.survival:g} from recruit to spawner."
            )

    def points_used(self) -> Sequence[ReferencePoints]:
        return self.results

    def screen(self) -> Iterator[OnScreen]:
        group = self.group
        if len(group.leads) != 1 or group.advice or group.projections:
            return
        lead = group.leads[0]
        if len(group.estimates) == 1:
            yield OnScreen(chief_values(lead, _FURTHER), Priority.TABLE, 20)
            return
        # The curves have the one table.
        names = in_order(filter(_FURTHER.fullmatch, lead.usual_summary["quantity"]))
        values = [f"{symbol(name)} {stated(lead, name).replace(' per year', '')}" for name in names]
        yield OnScreen(f"{capital(group.label(lead))}: {'; '.join(values)}.", Priority.TABLE, 35)

    def listing(self) -> Iterator[Grid | str]:
        last = self.results[-1]
        yield listed_side_by_side(f"{self.group.name}: reference points", self.results, last.remarks)
        for points in self.results:
            yield from _missing_intervals(points)
        if last.estimate.has_intervals:
            rate, landings = map(number, last.max_expected_yield()["estimate"])
            letter = "F" if last.pressure == "f" else "u"
            curve = last.estimate.curve
            yield f"Over all draws of {curve}, mean yield is highest at {letter} = {rate}: {landings}."


def _equilibrium(group: Group) -> Iterator[str]:
    lead = group.leads[0]
    best = f"{lead.pressure}_msy"
    name = "the harvest rate for MSY, u_MSY," if lead.pressure == "u" else "F_MSY"
    basis = f_basis(lead.life_history)
    if len(group.leads) > 1:
        listed = "; ".join(
            f"{stated(points, best, points is lead)} under {group.label(points)}" for points in group.leads
        )
        yield f"{capital(name)} is {listed}."
    else:
        value = stated(lead, best, first=True)
        if basis:
            value += f", as {basis}"
        yield f"{group.basis(lead)}, {name} is {value}{edge_warning(lead)}.{conditions_of(lead)}"
        recruitment = lead.conditions.recruitment_words
        if lead.recruitment == LONG_RUN:
            recruitment = "good and bad year classes"
        yield (
            f"With {recruitment}, fishing at that rate yields {stated(lead, 'msy')} a year in the long run, "
            f"from spawners of {stated(lead, 's_msy')}."
        )
    if not all(points.has_intervals for points in group.leads):
        yield "Reference points by maximum likelihood are point estimates, with no interval."


def _heading(group: Group) -> str:
    """Beside simulated values or escapement goals, the equilibria are not the answer."""
    return "Equilibrium reference points" if group.simulations or group.profiles else "Reference points"


def _has_spread(points: ReferencePoints) -> bool:
    return points.has_intervals and points.counts["draws"] > 1


def _by_curve(group: Group, found: Sequence[ReferencePoints]) -> Table:
    """What the table of the leading reference points says is not said again."""
    shown = group.leads[0].remarks if len(group.leads) == 1 else []
    remarks = []
    for points in found:
        for remark in points.remarks:
            if remark in shown:
                continue
            if all(remark in other.remarks for other in found):
                remarks.append(remark)
            else:
                remarks.append(f"{group.label(points)}: {remark}")
    caption = "Equilibrium reference points under each curve"
    draws = [points.counts["draws"] for points in found]
    return side_by_side_table(caption, group, found, [*interval_notes(found), *remarks], draws)


def _missing_intervals(points: ReferencePoints) -> Iterator[str]:
    """Why reference points from a posterior have no interval, where they have none."""
    if points.estimate.shape == (1, 1):
        return
    summary = points.summary()
    without = summary[(summary["note"] != "") & ~summary["quantity"].map(from_life_alone)]
    for why, rows in without.groupby("note"):
        yield f"No interval for {', '.join(rows['quantity'])} under {points.estimate.curve}: {why}."


class UncertaintyView(View[Uncertainty], shows=Uncertainty):
    """A page has it already, with the reference points that it rests on."""


class RecentView(View[Recent], shows=Recent):
    of_equilibrium = True
    place = 30

    def answer(self) -> Iterator[str]:
        return (_at_recent_productivity(recent, bool(self.group.simulations)) for recent in self.results)

    def sections(self) -> Iterator[Section]:
        for recent in self.results:
            if recent.trusted:
                caption = (
                    "What each year's productivity would give if it lasted, beside the long-term answer."
                )
                yield Section("Productivity through time", [picture(caption, recent.plot)], 30)
            yield Section(_heading(self.group), [_recent_table(recent)], 60)

    def methods(self) -> Iterator[str]:
        for recent in self.results if self.group.estimates else ():
            yield (
                "For recent productivity, the same curves were fitted again with a random walk in log alpha, "
                f"and taken at its mean over the spawning years {recent.years[0]}–{recent.years[-1]}."
            )


def _at_recent_productivity(recent: Recent, beside_simulation: bool) -> str:
    if not recent.trusted:
        return "There is no answer at recent productivity: that fit did not converge."
    values = together_with(f"{symbol(name)} is {stated(recent, f'{name}_recent')}" for name in recent.values)
    if beside_simulation:  # Its F_MSY is of another kind than the headline's, so it needs its own yardstick.
        changes = together_with(
            f"equilibrium {symbol(name)} is {words}" for name, words in recent.changes.items()
        )
        values = f"{changes} in the long term"
    years = f"{recent.years[0]}–{recent.years[-1]}"
    return (
        f"At recent productivity ({years}), {values}; the chance that productivity drifts is "
        f"{percent(recent.p_drift)}."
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


class AssessmentView(View[Assessment], shows=Assessment):
    """Only Python displays it. Anywhere else, the results that it holds stand for it."""

    displays_the_answer = True
