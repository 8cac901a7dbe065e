"""A stock's past against its reference points."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.arrays import Z95, Array, quantiles
from bayes_sr.equilibrium.current import history_in
from bayes_sr.equilibrium.salmon import YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.errors import InputError
from bayes_sr.plots import style
from bayes_sr.plots.contents import Group, gather
from bayes_sr.plots.labels import axis_label
from bayes_sr.plots.naming import Results
from bayes_sr.plots.quantities import PRESSURES, symbol
from bayes_sr.plots.style import DASHES
from bayes_sr.words import number
from bayes_sr.workflows.advice import Advice

_BLUE = "#3d6b99"
_LIMITS = {"spawners": ("s_msy", "b_lim", "b_trigger"), "f": ("f_msy", "f_pa", "f_lim"), "u": ("u_msy",)}


def series_in(group: Group) -> list[str]:
    """Which of spawners, recruits and fishing there are to draw."""
    if not any(part.problem for estimate in group.estimates for part in estimate.parts):
        return []
    fished = any(now.by_year["f"].notna().any() for now in group.of(Status))
    return ["spawners", "recruits", *["fishing"] * fished]


def _levels(ax: Axes, group: Group, kind: str, highest: float) -> None:
    """Advice's limits, and the equilibrium medians that status is judged by."""
    values = {
        name: v for advice in group.of(Advice)[:1] for name, v in advice.values.items() if name != "s_msy"
    }
    for points in group.leads if len(group.leads) == 1 else ():
        values = {
            name: quantiles(points.values[name], [0.5])[0]
            for name in _LIMITS[kind][:1]
            if name in points.values
        } | values
    shown = {name: values[name] for name in _LIMITS[kind] if np.isfinite(values.get(name, np.nan))}
    top = 1.08 * max([highest, *(value for value in shown.values() if value <= 2.5 * highest)])
    for (name, value), dashes, colour in zip(
        shown.items(), DASHES[1:], ("#1b7837", "#b00020", "#b36b00"), strict=False
    ):
        label = f"{symbol(name)} = {number(value)}" + ", off the scale" * bool(value > top)
        ax.axhline(value, color=colour, linewidth=1.2, linestyle=dashes, label=label)
    for goals in group.of(YieldProfile)[-1:] if kind == "spawners" else ():
        if goal := goals.goal:
            ax.axhspan(
                goal.lower, goal.upper, color="#1b7837", alpha=0.13, linewidth=0, label="escapement goal"
            )
            top = max(top, min(1.05 * goal.upper, 2.5 * highest))
    ax.set_ylim(0, top or 1)


def _line(ax: Axes, years: Array, values: Array, cv: Array) -> float:
    """With a gap wherever a year is missing. Returns the height that it needs."""
    step = int(np.gcd.reduce(np.diff(years).astype(int))) or 1
    frame = pd.DataFrame({"value": values, "cv": cv}, years.astype(int))
    frame = frame.reindex(range(int(years[0]), int(years[-1]) + 1, step))
    reach = np.exp(Z95 * np.sqrt(np.log1p(frame["cv"] ** 2)))
    if (frame["cv"] > 0).any():
        ends = frame["value"] / reach, frame["value"] * reach
        ax.fill_between(frame.index, *ends, color=_BLUE, alpha=0.2, linewidth=0, label="95% interval")
    ax.plot(frame.index, frame["value"], ".-", color=_BLUE, linewidth=1.5, markersize=3)
    return min(np.nanmax([*frame["value"], *(frame["value"] * reach)]), 1.5 * frame["value"].max())


def time_series(*results: Results, fig: Figure | None = None) -> Figure:
    """One stock's spawners, recruits and, if it has a status, fishing by year, with its reference points."""
    groups = gather(results).stocks
    if len(groups) != 1 or not (names := series_in(group := groups[0])):
        raise InputError("A time series needs results that were fitted to one stock's data.")
    estimate = next(e for e in reversed(group.estimates) if e.parts[0].problem)
    problem, history = estimate.parts[0].problem, history_in(estimate)
    assert problem is not None
    fig, each = style.panels(fig, len(names), 3, (4.4, 3.0))
    none = np.full(len(problem.years), np.nan)
    seen = (
        (history.years, history.spawners, history.spawners_cv)
        if history
        else (problem.years.astype(float), problem.spawners, none)
    )
    _levels(each[0], group, "spawners", _line(each[0], *seen))
    style.finish(each[0], "Year", axis_label("spawners", estimate, "Spawners"))
    lag = problem.recruit_age or 0
    each[1].bar(problem.years + lag, problem.data["recruits"], 0.8, color=_BLUE)
    words = f"Recruits at age {lag}" if lag else "Recruits"
    style.finish(each[1], "Year" if lag else "Spawning year", axis_label("recruits", estimate, words))
    for now in group.of(Status)[: len(names) - 2]:
        past, pressure = now.now.history, now.points.pressure
        _levels(each[2], group, pressure, _line(each[2], past.years, past.f, past.f_cv))
        style.finish(each[2], "Year", PRESSURES[pressure])
    for ax in each:
        ax.set_xlim(min(seen[0][0], problem.years[0]) - 1, max(seen[0][-1], problem.years[-1] + lag) + 1)
        style.years_on(ax.xaxis)
    return fig
