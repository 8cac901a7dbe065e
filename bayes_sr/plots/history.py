"""A stock's past against its reference points."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.arrays import Z95, Array, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import lag_of
from bayes_sr.errors import InputError
from bayes_sr.gathering.contents import Group, gather
from bayes_sr.gathering.naming import Results
from bayes_sr.plots import style
from bayes_sr.plots.colours import DASHES
from bayes_sr.plots.labels import axis_label
from bayes_sr.quantities import PRESSURES, symbol
from bayes_sr.words import number

_BLUE = "#3d6b99"
_LIMITS = {"spawners": ("s_msy", "b_lim", "b_trigger"), "f": ("f_msy", "f_pa", "f_lim"), "u": ("u_msy",)}


def series_in(group: Group) -> list[str]:
    """Which of spawners, recruits and fishing there are to draw."""
    if not group.has_data:
        return []
    if any(status.by_year["f"].notna().any() for status in group.statuses):
        return ["spawners", "recruits", "fishing"]
    return ["spawners", "recruits"]


def _reference_levels(group: Group, kind: str) -> dict[str, float]:
    """The values that status is judged by: advice's, or else the medians. They go by their symbols.

    `kind` is a key of `_LIMITS`. A value that there is not is NaN.
    """
    values = {}
    at_msy = _LIMITS[kind][0]
    if len(group.leads) == 1 and at_msy in group.leads[0].values:
        values[at_msy] = quantiles(group.leads[0].values[at_msy], [0.5])[0]
    if group.advice:
        values |= group.advice[0].values
    levels = {symbol(name): values.get(name, np.nan) for name in _LIMITS[kind]}
    for status in group.statuses[-1:]:
        if kind == "spawners" and status.proxies.s:
            proxy = {status.s_symbol: quantiles(status.targets.spawners, [0.5])[0]}
        elif kind != "spawners" and status.proxies.f:
            proxy = {status.f_symbol: quantiles(status.targets.f, [0.5])[0]}
        else:
            continue
        del levels[symbol(at_msy)]
        levels = proxy | levels
    return levels


def _draw_levels(ax: Axes, group: Group, kind: str, highest: float) -> None:
    """Reference points as lines, and any escapement goal as a band, on a series that reaches `highest`."""
    levels = _reference_levels(group, kind)
    top = 1.08 * max([highest, *(value for value in levels.values() if value <= 2.5 * highest)])
    colours = ("#1b7837", "#b00020", "#b36b00")
    for (name, value), dashes, colour in zip(levels.items(), DASHES[1:], colours, strict=False):
        if not np.isfinite(value):
            continue
        label = f"{name} = {number(value)}"
        if value > top:
            label += ", off the scale"
        ax.axhline(value, color=colour, linewidth=1.2, linestyle=dashes, label=label)
    if kind == "spawners" and group.profiles:
        goal = group.profiles[-1].goal
        if goal:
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
    factor = np.exp(Z95 * np.sqrt(np.log1p(frame["cv"] ** 2)))
    if (frame["cv"] > 0).any():
        ends = frame["value"] / factor, frame["value"] * factor
        ax.fill_between(frame.index, *ends, color=_BLUE, alpha=0.2, linewidth=0, label="95% interval")
    ax.plot(frame.index, frame["value"], ".-", color=_BLUE, linewidth=1.5, markersize=3)
    return min(np.nanmax([*frame["value"], *(frame["value"] * factor)]), 1.5 * frame["value"].max())


def time_series(*results: Results, fig: Figure | None = None) -> Figure:
    """One stock's spawners, recruits and, if it has a status, fishing by year, with its reference points.

    Parameters
    ----------
    results
        One stock's results, at least one of them fitted to data. Reference points, advice and a yield
        profile add their levels, and a status adds the panel of fishing.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with two or three panels.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> points = bsr.reference_points(fit, ages)
    >>> fig = bsr.plots.time_series(points)
    """
    groups = gather(results).stocks
    if len(groups) != 1 or not series_in(groups[0]):
        raise InputError("A time series needs results that were fitted to one stock's data.")
    group = groups[0]
    names = series_in(group)
    estimate = next(e for e in reversed(group.estimates) if e.stock_data)
    stock = estimate.stock_data
    assert stock is not None
    history = stock.history
    fig, axes = style.panels(fig, len(names), 3, (4.4, 3.0))

    if history:
        years = history.years
        highest = _line(axes[0], years, history.spawners, history.spawners_cv)
    else:
        years = stock.years.astype(float)
        highest = _line(axes[0], years, stock.spawners, np.full(len(years), np.nan))
    _draw_levels(axes[0], group, "spawners", highest)
    style.finish(axes[0], "Year", axis_label("spawners", estimate, "Spawners"))

    lag = stock.lag or 0
    axes[1].bar(stock.years + lag, stock.recruits, 0.8, color=_BLUE)
    schedules = [
        points.life_history for points in group.leads if isinstance(points.life_history, AgeSchedule)
    ]
    age = schedules[0].ages[0] if schedules and lag == lag_of(schedules[0]) else lag
    words = f"Recruits at age {age}" if lag else "Recruits"
    style.finish(axes[1], "Year" if lag else "Spawning year", axis_label("recruits", estimate, words))

    if "fishing" in names:
        status = group.statuses[-1]
        past = status.now.history
        assert past is not None
        highest = _line(axes[2], past.years, past.f, past.f_cv)
        _draw_levels(axes[2], group, status.points.pressure, highest)
        style.finish(axes[2], "Year", PRESSURES[status.points.pressure])

    for ax in axes:
        ax.set_xlim(min(years[0], stock.years[0]) - 1, max(years[-1], stock.years[-1] + lag) + 1)
        style.years_on(ax.xaxis)
    return fig
