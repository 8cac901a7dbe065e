"""Plots of yield and reference points."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium import life_history
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.per_recruit import per_recruit as per_recruit_table
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.uncertainty import Uncertainty
from bayes_sr.errors import InputError, unknown
from bayes_sr.gathering.naming import Results, need
from bayes_sr.plots import style
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import GREY, INK
from bayes_sr.quantities import PRESSURES, symbol
from bayes_sr.words import number


def _alike(results: Sequence[Results]) -> tuple[list[ReferencePoints], str]:
    found = need(results, ReferencePoints, "reference_points for one stock")
    if len({points.pressure for points in found}) > 1:
        raise InputError("F values and harvest rates cannot share an axis. Plot them apart.")
    return found, found[0].pressure


def _median(points: ReferencePoints, name: str) -> float:
    return float(quantiles(points.values[name], [0.5])[0])


def _rates(found: Sequence[ReferencePoints], up_to: float | None) -> Array:
    """One grid for all the curves. By default it is their average's, or else the widest of their own."""
    if up_to is None:
        leads = [points for points in found if points.estimate.is_mixture] or found
        up_to = max(points.crash_risk()[points.pressure].max() for points in leads)
    if not 0 < up_to < np.inf:
        raise InputError(f"`up_to` must be a positive number; got {up_to!r}.")
    return np.linspace(0, up_to, 61)


def per_recruit(source: ReferencePoints | LifeHistory, *, fig: Figure | None = None) -> Figure:
    """Yield and spawners per recruit, as given. Reference points add F_0.1, F_max, F_30% and F_40%.

    Parameters
    ----------
    source
        A life history, such as the result of `read_ages`; or one stock's reference points.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with two panels.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fig = bsr.plots.per_recruit(ages)
    """
    points = source if isinstance(source, ReferencePoints) else None
    life = points.life_history if points else life_history.need_life_history(source)
    pressure = life_history.pressure_name(life)
    columns = {"yield_per_recruit": ["f_01", "f_max"], "spawners_per_recruit": ["f_spr40", "f_spr30"]}
    marks: dict[str, float] = {}
    if points:
        for names in columns.values():
            marks |= {name: _median(points, name) for name in names if name in points.values}
    top = 1.0
    if pressure == "f":
        top = max([1.0, *(1.2 * f for f in marks.values() if np.isfinite(f))])
    frame = per_recruit_table(life, np.linspace(0, top, 201))
    fig, axes = style.panels(fig, 2, 2, (4.6, 3.2))
    for ax, (column, names) in zip(axes, columns.items(), strict=True):
        ax.plot(frame[pressure], frame[column], color=INK)
        for name, marker in zip(names if marks else (), "os", strict=False):
            label = f"{symbol(name)} = {number(marks[name])}"
            if np.isfinite(marks[name]):
                height = per_recruit_table(life, marks[name])[column]
                ax.plot([marks[name]], height, marker, color=INK, markerfacecolor="white", label=label)
            else:
                style.key(ax, label, linestyle="none")
        ax.set(xlim=(0, top), ylim=(0, None))
        style.finish(ax, PRESSURES[pressure], column.replace("_", " ").capitalize())
    return fig


def _draw_equilibrium(
    ax: Axes,
    points: ReferencePoints,
    quantity: str,
    grid: Array,
    prob: float,
    label: str,
    look: style.Look,
    shade: bool,
) -> float:
    """One curve's line and band, with its F_MSY and F_crash marked. Returns the line's highest value."""
    best = _median(points, f"{points.pressure}_msy")
    crash = _median(points, f"{points.pressure}_crash")
    rates = np.unique([*grid, *(rate for rate in (best, crash) if rate <= grid[-1])])
    frame = points.yield_curves.bands(rates, prob, quantity)
    rows = frame[frame["quantity"] == quantity]
    off_scale = [
        f"{symbol(f'{points.pressure}_{name}')} {number(rate)}"
        for name, rate in (("msy", best), ("crash", crash))
        if rate > grid[-1]
    ]
    full_label = f"{label} ({', '.join(off_scale)})" if off_scale else label
    style.band(ax, rates, rows, look, full_label, shade)
    unstable = frame[frame["quantity"] == "unstable_spawners"]
    if quantity == "spawners" and len(unstable):
        ax.plot(rates, unstable["estimate"], ":", color=look["color"], label=f"{label}: unstable")
    marks: style.Look = {"color": look["color"], "clip_on": False, "zorder": 4}
    if best <= grid[-1]:
        fill: style.Look = {"mfc": "white"} if points.at_the_edge else {"mec": "white"}
        ax.plot([best], [np.interp(best, rates, rows["estimate"])], "o", **marks, **fill)
    if crash <= grid[-1]:
        ax.plot([crash], [0], "X", markersize=8, mec="white", **marks)
    return rows["estimate"].max()


def equilibrium(
    *points: Results,
    quantity: str = "yield",
    ax: Axes | None = None,
    prob: float = 0.95,
    up_to: float | None = None,
) -> Axes:
    """Equilibrium "yield", "catch", "spawners" or "recruits" against F, with the median F_MSY and F_crash.

    Parameters
    ----------
    points
        One stock's results of `reference_points`, singly or in lists or dicts, or an assessment. They must
        be all for F or all for harvest rates.
    quantity
        "yield", "catch", "spawners" or "recruits".
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each band holds.
    up_to
        The highest F or harvest rate shown. By default it is chosen from the curves' F_crash.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> points = bsr.reference_points(fit, ages)
    >>> ax = bsr.plots.equilibrium(points, quantity="spawners")
    """
    found, pressure = _alike(points)
    valid = ("yield", "catch", "spawners", "recruits")
    if quantity not in valid:
        raise unknown("quantity", quantity, valid)
    grid = _rates(found, up_to)
    ax = style.axes(ax)
    averaged = any(one.estimate.is_mixture for one in found)
    highest = 0.0
    for one, label, look in line_keys(found):
        shade = one.estimate.is_mixture or not averaged
        highest = max(highest, _draw_equilibrium(ax, one, quantity, grid, prob, label, look, shade))
    style.key(ax, symbol(f"{pressure}_msy"), "o")
    if any(one.at_the_edge for one in found):
        style.key(ax, "at the edge of collapse", "o", markerfacecolor="white")
    style.key(ax, symbol(f"{pressure}_crash"), "X")
    if any(one.counts["draws"] > 1 for one in found):
        style.key(ax, f"{100 * prob:g}% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")
    ax.set(xlim=(0, grid[-1]), ylim=(0, min(ax.get_ylim()[1], 2 * highest) if highest > 0 else None))
    return style.finish(ax, PRESSURES[pressure], axis_label(quantity, found[0], f"Long-term {quantity}"))


def crash_risk(*points: Results, ax: Axes | None = None, up_to: float | None = None) -> Axes:
    """The chance that each F, or harvest rate, drives the stock to zero.

    Parameters
    ----------
    points
        One stock's results of `reference_points`, singly or in lists or dicts, or an assessment. They must
        be all for F or all for harvest rates.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    up_to
        The highest F or harvest rate shown. By default it is chosen from the curves' F_crash.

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
    >>> ax = bsr.plots.crash_risk(points)
    """
    found, pressure = _alike(points)
    grid = np.linspace(0, _rates(found, up_to)[-1], 401)
    ax = style.axes(ax)
    for one, label, look in line_keys(found):
        ax.plot(grid, one.crash_risk(grid)["probability"], label=label, **look)
    ax.set_xlim(0, grid[-1])
    style.finish(ax, PRESSURES[pressure], f"Chance of exceeding {symbol(f'{pressure}_crash')}")
    style.chances_on(ax)
    return ax


def _share_words(share: float) -> str:
    if share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"


def _unseen(values: Array, top: float) -> list[str]:
    """The shares of draws that a histogram would hide or misstate."""
    logs = np.log(values[np.isfinite(values) & (values > 0)])
    # Equal but for the solver's last digits.
    tried = np.sort(logs)[np.linspace(0, len(logs) - 1, 41 if len(logs) else 0).astype(int)]
    ties = (abs(logs - tried[:, None]) < 1e-5).sum(axis=1)
    shares = {
        "at 0": (values == 0).mean(),
        "off the scale": (np.isfinite(values) & (values > top)).mean(),
        "infinite": np.isinf(values).mean(),
        "undefined": np.isnan(values).mean(),
    }
    if ties.max(initial=0) > max(1, 0.05 * len(values)):
        shares[f"at exactly {number(np.exp(tried[ties.argmax()]))}"] = ties.max() / len(values)
    return [f"{_share_words(share)} {where}" for where, share in shares.items() if share]


def _histogram_limit(draws: Sequence[Array], medians: Array) -> float:
    """Room for every finite median, and for 98% of the draws up to three times the highest median."""
    finite = [values[np.isfinite(values)] for values in draws]
    bulk = max((np.quantile(values, 0.98) for values in finite if len(values)), default=0)
    medians = medians[np.isfinite(medians)]
    if medians.max(initial=0) > 0:
        bulk = min(bulk, 3 * medians.max())
    return 1.12 * max([bulk, *medians]) or 1.0


def _draw_histogram(
    ax: Axes, row: int, values: Array, ends: Array, top: float, colour: str, at_the_edge: bool
) -> None:
    """One curve's row of `distributions`. `ends` are the median and the interval of its `values`."""
    median, lower, upper = ends
    base = row + 0.3
    words = number(median)
    if len(values) > 1:
        if number(lower) != number(upper):
            words += f" ({number(lower)} to {number(upper)})"
        words = "; ".join([words, *_unseen(values, top)])
    if at_the_edge:
        words += "; at the edge of collapse"
    lines = textwrap.wrap(words, max(int(13 * style.inches_across(ax)) - 12, 20))
    if len(values) > 1:
        counts, edges = np.histogram(values[np.isfinite(values)], 70, (0, top))
        heights = max(0.62 - 0.2 * (len(lines) - 1), 0.2) * counts / counts.max(initial=1)
        style.stairs(ax, base - heights, edges, base, color=colour, alpha=0.45, linewidth=0)
        ax.plot([min(lower, top), min(upper, top)], [base, base], color=colour, linewidth=2.2)
    if upper > top:
        ax.plot([top], [base], ">", color=colour, clip_on=False)
    if median <= top:
        ax.plot([median], [base], "o", color=colour, mec="white", markersize=7, clip_on=False, zorder=4)
    text = ax.text(top, row - 0.56, "\n".join(lines), ha="right", va="top", fontsize=8, color=colour)
    text.set_in_layout(False)
    ax.axhline(base, color=style.PALE, linewidth=0.5, zorder=0)


def distributions(
    *points: Results, quantity: str | None = None, ax: Axes | None = None, prob: float = 0.95
) -> Axes:
    """One reference point by curve: its histogram, median and interval. By default F_MSY, or u_MSY.

    Draws that are 0, infinite, off the scale or all at one value are counted in words beside their row.

    Parameters
    ----------
    points
        One stock's results of `reference_points`, singly or in lists or dicts, or an assessment. They must
        be all for F or all for harvest rates.
    quantity
        A reference point, such as "s_msy", in place of the default.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each interval holds.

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
    >>> ax = bsr.plots.distributions(points, quantity="s_msy")
    """
    found, pressure = _alike(points)
    name = quantity or f"{pressure}_msy"
    if name not in found[0].values:
        raise unknown("quantity", name, found[0].values)
    ax = style.axes(ax, max(2.6, 1.2 + 0.8 * len(found)))
    ends = np.array([quantiles(one.values[name], interval(prob)) for one in found])
    top = _histogram_limit([one.values[name] for one in found], ends[:, 0])
    rows = line_keys(found, "\n")
    for row, (one, _, look) in enumerate(rows):
        at_the_edge = one.at_the_edge and name == f"{pressure}_msy"
        _draw_histogram(ax, row, one.values[name], ends[row], top, look["color"], at_the_edge)
    ax.set_xlim(0, top)
    style.name_rows(ax, [label.replace(" (", "\n(") for _, label, _ in rows])
    x_label = axis_label(name, found[0])
    if any(len(one.values[name]) > 1 for one in found):
        x_label += f": median and {100 * prob:g}% interval"
    ax.spines["left"].set_color(GREY)
    return style.finish(ax, x_label, "Curve", "x")


_SOURCES = {
    "run": ("choice of assessment run", "#CC79A7"),
    "curve": ("choice of curve", "#E69F00"),
    "parameters": ("curve's parameters", "#56B4E9"),
    "life_history": ("life history", "#009E73"),
}
"""The legend label and the colour of each source of uncertainty."""


def uncertainty(result: Uncertainty | ReferencePoints, *, ax: Axes | None = None) -> Axes:
    """How much of the spread in F_MSY and MSY is due to the curve, its parameters and the life history.

    Parameters
    ----------
    result
        One stock's reference points from a posterior, or what their `uncertainty()` returns.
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
    >>> ax = bsr.plots.uncertainty(points)
    """
    (found,) = need([result], Uncertainty | ReferencePoints, "reference_points, or its uncertainty()")
    if isinstance(found, ReferencePoints):
        found = found.uncertainty()
    shares = pd.DataFrame(found.shares)
    ax = style.axes(ax, 2.4)
    rows = np.arange(len(shares.columns))
    widths = shares.fillna(0)
    for (source, width), ends in zip(widths.iterrows(), widths.cumsum().to_numpy(), strict=True):
        label, colour = _SOURCES[source]
        bars = ax.barh(rows, width, 0.7, ends - width, color=colour, label=label)
        percents = [f"{share:.0%}" if share >= 0.06 else "" for share in width]
        ax.bar_label(bars, percents, label_type="center", size=9)
    for row in rows[shares.isna().all()]:
        ax.text(0.5, row, "no spread", ha="center", va="center", color=GREY)
    ax.set_xlim(0, 1)
    style.name_rows(ax, [symbol(name) for name in shares])
    style.finish(ax, "Share of the uncertainty", "", "x")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax
