"""For a stock that spawns once: escapement goals, and the harvest rates that drive it extinct."""

from collections.abc import Iterator
from functools import partial

from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import NEAR, ExtinctionHarvest, YieldProfile
from bayes_sr.gathering.contents import Group
from bayes_sr.quantities import with_unit
from bayes_sr.report.document import Block, Cell, OnScreen, Priority, Section, Table, picture
from bayes_sr.report.views.answer import conditions_of, edge_warning, stated
from bayes_sr.report.views.tables import frame_table
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.tables import readable, spread
from bayes_sr.words import number, percent


class YieldProfileView(View[YieldProfile], shows=YieldProfile):
    place = 35

    def headline(self) -> Iterator[str]:
        return _goal(self.group, self.results[-1])

    def sections(self) -> Iterator[Section]:
        for profile in self.results:
            blocks: list[Block] = [_goal_table(self.group.label(profile.points), profile)]
            if profile.ricker:
                blocks.append(_goal_table("Ricker alone", profile.ricker))
            plot = partial(plots.yield_profile, profile)
            blocks.append(picture("The chance that each escapement gives at least a share of MSY.", plot))
            too_few = "The chance of less than that, through too few spawners."
            blocks.append(picture(too_few, partial(plot, overfishing=True)))
            yield Section("Reference points", blocks, 20)


def _escapement_goal(profile: YieldProfile) -> str:
    chance = f"{profile.probability:.0%}"
    units = profile.units
    goal = profile.goal
    if goal:
        between = with_unit(spread(goal.lower, goal.upper) or number(goal.lower), "spawners", units)
        text = (
            f"The escapement goal is {between}: each escapement in that range has a chance of {chance} or "
            f"more of yielding at least {100 * goal.share:g}% of MSY"
        )
        if goal.share < max(profile.shares):
            text += f"; none has it for {100 * max(profile.shares):g}%"
        return f"{text}."
    nearest = profile.nearest
    best = profile.usual_summary["best_probability"].max()
    text = (
        f"No escapement meets the criterion for a goal, a chance of {chance} of yielding "
        f"{100 * nearest.share:g}% of MSY."
    )
    if best > 0:
        between = with_unit(spread(nearest.lower, nearest.upper), "spawners", units)
        chances = f"{percent(NEAR * best)} to {percent(best)}"
        text += f" Escapements of {between} come closest, with chances of {chances}."
    return text


def _rickers_goal(profile: YieldProfile, ricker: YieldProfile) -> str:
    goal = ricker.goal or ricker.nearest
    between = with_unit(spread(goal.lower, goal.upper) or number(goal.lower), "spawners", ricker.units)
    opening = "Under Ricker alone, the curve that agencies use,"
    if ricker.goal is None:
        return f"{opening} there is no goal, and {between} comes closest."
    if profile.goal and profile.goal.share == goal.share:
        return f"{opening} the goal is {between}."
    return f"{opening} the goal is {between}, for {100 * goal.share:g}% of MSY."


def _goal(group: Group, profile: YieldProfile) -> Iterator[str]:
    points = profile.points
    yield _escapement_goal(profile)
    if profile.ricker:
        yield _rickers_goal(profile, profile.ricker)
    yield (
        f"{group.basis(points)}, the escapement for MSY (S_MSY) is {stated(points, 's_msy', True)} and "
        f"MSY is {stated(points, 'msy')}, with {points.recruitment} recruitment.{conditions_of(points)}"
    )
    yield f"The harvest rate for MSY, u_MSY, is {stated(points, 'u_msy')}{edge_warning(points)}."


def _goal_table(label: str, profile: YieldProfile) -> Table:
    rows = []
    for share, row in zip(profile.shares, profile.usual_summary.itertuples(), strict=True):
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


class ExtinctionView(View[ExtinctionHarvest], shows=ExtinctionHarvest):
    place = 55

    def sections(self) -> Iterator[Section]:
        blocks: list[Block] = []
        for result in self.results:
            frame = result.summary()[["survival", "estimate", "lower", "upper", "p_doomed"]]
            blocks.append(frame_table(result.title, frame, ["Medians and 95% intervals."]))
        caption = "The harvest rate that drives the stock extinct, at each survival."
        yield Section(
            "Reference points", [*blocks, picture(caption, partial(plots.extinction, *self.results))], 30
        )

    def points_used(self) -> Iterator[ReferencePoints]:
        return (points for result in self.results for points in result.points.values())

    def screen(self) -> Iterator[OnScreen]:
        for result in self.results:
            rates = result.summary()[["survival", "estimate", "lower", "upper"]].head(6)
            yield OnScreen(readable(rates.rename(columns={"estimate": "u_crash"})), Priority.TABLE, 50)
