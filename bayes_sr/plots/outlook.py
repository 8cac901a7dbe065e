"""Plots through the years: productivity, status and projections."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayes_sr.arrays import Array, quantiles
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.equilibrium.status import Status
from bayes_sr.errors import InputError, unknown
from bayes_sr.gathering.naming import Results, need
from bayes_sr.plots import style
from bayes_sr.plots.colours import DASHES
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import GREY, INK, Look
from bayes_sr.results.estimate import Estimate
from bayes_sr.simulation.futures import LEVELS
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.year_choice import YearChoice
from bayes_sr.words import number

PANEL = (5.2, 3.3)
_ZONES = {
    (True, True): "#d6604d",
    (True, False): "#f0d264",
    (False, True): "#f0a860",
    (False, False): "#66b36b",
}
"""By whether the stock is overfished, and whether overfishing goes on."""


def productivity(
    *results: Results, quantity: str = "alpha", ax: Axes | None = None, prob: float = 0.95
) -> Axes:
    """Drifting alpha by year, from fits; or from reference points, "f_msy", "u_msy", "msy" or "s_msy".

    Parameters
    ----------
    results
        Fits made with `drift=True`; or their reference points, for any quantity but alpha.
    quantity
        "alpha", "f_msy", "u_msy", "msy" or "s_msy".
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each band holds.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit(data, "ricker", drift=True, seed=1)
    >>> ax = bsr.plots.productivity(fit)
    """
    if quantity == "alpha":
        found = need(results, Estimate, "fit with drift")
    else:
        found = need(results, ReferencePoints, "reference_points")
    ax = style.axes(ax)
    highest = 0.0
    averaged = any(result.estimate.is_mixture for result in found)
    for result, label, look in line_keys(found):
        if quantity == "alpha":
            rows = result.productivity(prob)
        else:
            by_year = result.by_year(prob, draws=400)
            rows = by_year[by_year["quantity"] == quantity]
            if rows.empty:
                raise unknown("quantity", quantity, ["alpha", *by_year["quantity"].unique()])
        shade = not averaged or result.estimate.is_mixture
        style.band(ax, rows["year"], rows, look, label, shade)
        highest = max(highest, rows["estimate"].replace(np.inf, 0).max())
    style.key(ax, f"{100 * prob:g}% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")
    ax.set(xlim=(ax.dataLim.x0, ax.dataLim.x1), ylim=(0, min(ax.get_ylim()[1], 2.5 * highest) or 1))
    style.finish(ax, "Spawning year", axis_label(quantity, found[0]))
    style.years_on(ax.xaxis)
    return ax


def recent(result: Recent, *, ax: Axes | None = None) -> Axes:
    """MSY at each year's productivity, against the long-term MSY. Without a life history, alpha."""
    ax = style.axes(ax)
    if result.points:
        quantity = "msy"
        rows = result.points.by_year(0.5, draws=200).query("quantity == 'msy'")
    else:
        quantity = "alpha"
        rows = result.estimate.productivity(0.5)
    style.band(ax, rows["year"], rows, {"color": INK}, "if productivity drifts")
    usual = np.median(result.long_term_values[quantity])
    ax.axhline(usual, color=GREY, linestyle=DASHES[1], linewidth=1.3, label="long-term")
    now = np.median(result.values[quantity])
    ax.plot(result.years[[0, -1]], [now, now], color=style.ALARM, linewidth=3, label="recent")
    style.key(ax, "50% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")
    top = min(ax.get_ylim()[1], 2.5 * max(rows["estimate"].replace(np.inf, 0).max(), usual))
    ax.set(xlim=(rows["year"].min(), rows["year"].max()), ylim=(0, top or 1))
    style.finish(ax, "Spawning year", axis_label(quantity, result.points or result.estimate))
    style.years_on(ax.xaxis)
    return ax


def _axis_limit(draws: Array, past: pd.Series) -> float:
    """Room for every past year and the bulk of the draws, but not for their long tail."""
    finite = draws[np.isfinite(draws)]
    median, most = quantiles(finite if len(finite) else [0.0], [0.5, 0.95])
    return 1.12 * max(1.4, *past, min(most, 2.5 * median))


def _kobe_zones(ax: Axes, status: Status, right: float, top: float) -> None:
    """Colour the four quarters, and write in each the share of the draws that it holds."""
    is_overfished = status.ratios["s_ratio"] < status.threshold
    is_overfishing = status.ratios["f_ratio"] > 1
    for (overfished, overfishing), colour in _ZONES.items():
        share = ((is_overfished == overfished) & (is_overfishing == overfishing)).mean()
        across = [0, status.threshold] if overfished else [status.threshold, right]
        up = [1, top] if overfishing else [0, 1]
        ax.fill_between(across, up[0], up[1], color=colour, alpha=0.35, linewidth=0)
        ax.text(
            0.015 if overfished else 0.985,
            0.98 if overfishing else 0.015,
            f"{share:.0%}",
            ha="left" if overfished else "right",
            va="top" if overfishing else "bottom",
            size=10,
            weight="bold",
            transform=ax.transAxes,
            zorder=6,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1.5},
        )


def _kobe_draws(ax: Axes, status: Status, right: float, top: float) -> None:
    """At most 1,500 of the draws. Those beyond the axes are put on their edge."""
    s_ratio = status.ratios["s_ratio"]
    f_ratio = status.ratios["f_ratio"]
    step = math.ceil(len(s_ratio) / 1500)
    x = np.minimum(s_ratio, right)[::step]
    y = np.minimum(f_ratio, top)[::step]
    ax.plot(x, y, ".", ms=3.5, alpha=0.45, color="#2166ac", mew=0)
    label = "draws"
    beyond = ((s_ratio > right) | (f_ratio > top)).mean()
    if beyond >= 0.005:
        label += f" ({beyond:.0%} beyond the edge)"
    style.key(ax, label, ".", color="#2166ac")


def _kobe_path(ax: Axes, path: pd.DataFrame, right: float, top: float) -> None:
    """The past years, with the first and each decade labelled where there is room."""
    ax.plot(path["s_ratio"], path["f_ratio"], ".-", color=INK, linewidth=0.8, ms=3.5, label="past years")
    marked = (path["year"] % 10 == 0) | (path["year"] == path["year"].min())
    taken: list[tuple[float, float]] = []
    for row in path[marked].itertuples():
        spot = row.s_ratio, row.f_ratio
        if all(abs(row.s_ratio - s) > 0.1 * right or abs(row.f_ratio - f) > 0.05 * top for s, f in taken):
            taken.append(spot)
            ax.annotate(str(row.year), spot, (4, 2), textcoords="offset points", size=7.5)


def _kobe_median(ax: Axes, status: Status, right: float, top: float) -> None:
    years = []
    for what, current in (("spawners", status.now.spawners), ("fishing", status.now.f)):
        if current and current.year is not None:
            years.append(f"{what} {current.year}")
    when = " and ".join(years) or "now"
    x = min(quantiles(status.ratios["s_ratio"], [0.5])[0], right)
    y = min(quantiles(status.ratios["f_ratio"], [0.5])[0], top)
    label = f"{when} {status.warning}".strip()
    ax.plot(x, y, "o", ms=8, mfc="white", mec=INK, mew=1.6, clip_on=False, label=label)


def kobe(result: Status, *, ax: Axes | None = None) -> Axes:
    """Fishing against spawners, over their MSY levels or proxies: the past years, and today's draws.

    Parameters
    ----------
    result
        The result of `status`. It must have both spawners and fishing.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit(data, "ricker", seed=1)
    >>> points = bsr.reference_points(fit, ages)
    >>> status = bsr.status(points, spawners=60_000, f=0.3)
    >>> ax = bsr.plots.kobe(status)
    """
    (result,) = need([result], Status, "status")
    if len(result.ratios) < 2:
        raise InputError("A Kobe plot needs both spawners and fishing, and this status has only one of them.")
    ax = style.axes(ax, 5.0)
    path = result.by_year.replace(np.inf, np.nan).dropna()
    right = _axis_limit(result.ratios["s_ratio"], path["s_ratio"])
    top = _axis_limit(result.ratios["f_ratio"], path["f_ratio"])
    _kobe_zones(ax, result, right, top)
    _kobe_draws(ax, result, right, top)
    if len(path):
        _kobe_path(ax, path, right, top)
    _kobe_median(ax, result, right, top)
    ax.axvline(1, color=GREY, linewidth=0.7)
    ax.set(xlim=(0, right), ylim=(0, top))
    letter = "F" if result.points.pressure == "f" else "u"
    return style.finish(ax, f"S / {result.s_symbol}", f"{letter} / {result.f_symbol}")


def _colour_of(scenario: int, count: int) -> tuple[float, float, float, float]:
    return colormaps["viridis"](0.85 * scenario / max(count - 1, 1))


def projection(result: Projection, *, fig: Figure | None = None) -> Figure:
    """SSB and catch by year under each scenario, and the chance of being above S_MSY and B_lim.

    Parameters
    ----------
    result
        The result of `project`.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with panels for SSB, for catch, and for the chance of being above each level.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit(data, "ricker", seed=1)
    >>> result = bsr.project(fit, ages, f=[0, 0.2], spawners=60_000, current_f=0.3, replicates=50, seed=1)
    >>> fig = bsr.plots.projection(result)
    """
    need([result], Projection, "project")
    fig, (ssb, catch, *chances) = style.panels(fig, 2 + len(result.levels), 2, PANEL)
    scenarios = result.by_year.groupby("scenario", sort=False)
    lines: dict[str, Look] = {}
    for index, (scenario, rows) in enumerate(scenarios):
        colour = _colour_of(index, len(scenarios))
        look: Look = {"color": colour, "linestyle": "--" if scenario in result.fixed_catches else "-"}
        lines[scenario] = look
        for ax, name in ((ssb, "spawners"), (catch, "catch")):
            ends = {"estimate": rows[name], "lower": rows[f"{name}_lower"], "upper": rows[f"{name}_upper"]}
            style.band(ax, rows["year"], ends, look, None, shade=len(scenarios) < 3)
            ax.plot(rows["year"], np.c_[ends["lower"], ends["upper"]], color=colour, linewidth=0.6, alpha=0.7)
        for ax, level in zip(chances, result.levels, strict=True):
            ax.plot(rows["year"], rows[f"p_above_{level}"], linewidth=1.8, **look)
    for (level, value), dashes, ax in zip(result.levels.items(), DASHES[2:], chances, strict=False):
        ssb.axhline(
            value, color=INK, linewidth=1, linestyle=dashes, label=f"{LEVELS[level]} = {number(value)}"
        )
        ax.axhline(result.probability, color=GREY, linewidth=0.7)
        style.finish(ax, "Year", f"Chance of SSB above {LEVELS[level]}")
        style.chances_on(ax)
    for ax, name, label in ((ssb, "spawners", "SSB"), (catch, "catch", "Catch")):
        # One scenario's long tail must not flatten the rest.
        highest = result.by_year[name].max()
        if ax is ssb:
            highest = max([highest, *result.levels.values()])
        top = min(ax.get_ylim()[1], 2 * highest)
        ax.set_ylim(0, top or 1)
        style.finish(ax, "Year", axis_label(name, result, label))
    for ax in (ssb, catch, *chances):
        ax.set_xlim(result.by_year["year"].min(), result.by_year["year"].max())
        style.years_on(ax.xaxis)
    if result.warning:
        lines[result.warning] = {"linestyle": "none"}
    style.figure_legend(fig, lines)
    return fig


def performance(result: Projection, *, years: YearChoice = None, ax: Axes | None = None) -> Axes:
    """Each scenario's mean catch against its risk: the highest yearly chance of SSB below B_lim.

    Parameters
    ----------
    result
        The result of `project`. It must have a B_lim.
    years
        As in its `performance`.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit(bsr.example_file("groundfish_summary"), "ricker", seed=1)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> rules = {"ramp": bsr.HarvestRule(0.4, trigger=60_000), "flat": bsr.HarvestRule(0.4)}
    >>> ax = bsr.plots.performance(bsr.project(fit, ages, rules=rules, b_lim=40_000, replicates=50, seed=1))
    """
    need([result], Projection, "project")
    if "b_lim" not in result.levels:
        raise InputError("A plot of catch against risk needs a B_lim. Give <b_lim=> to project.")
    rows = result.performance(years)
    ax = style.axes(ax)
    for index, (row, marker) in enumerate(zip(rows.itertuples(), cycle("osD^vP"), strict=False)):
        colour = _colour_of(index, len(rows))
        label = style.plain(row.scenario)
        ax.plot(row.max_p_below_b_lim, row.mean_catch, marker, color=colour, ms=8, clip_on=False, label=label)
    ax.axvline(0.05, color=GREY, linewidth=1, linestyle=":", label="5% risk")
    if result.warning:
        style.key(ax, result.warning, linestyle="none")
    ax.set_xlim(0, min(1.0, max(0.1, 1.15 * rows["max_p_below_b_lim"].max())))
    ax.set_ylim(0.8 * rows["mean_catch"].min(), 1.1 * rows["mean_catch"].max() or 1)
    when = f"{rows['first_year'][0]}-{rows['last_year'][0]}"
    style.finish(
        ax, f"Highest yearly chance of SSB below B_lim, {when}", axis_label("catch", result, "Mean catch")
    )
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax
