"""Plots through the years: productivity, status and projections."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.arrays import Array, quantiles
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.status import Status
from bayes_sr.errors import InputError, unknown
from bayes_sr.plots import style
from bayes_sr.plots.labels import axis_label, dressed
from bayes_sr.plots.naming import Results, estimate_of, need, warning
from bayes_sr.plots.quantities import symbol
from bayes_sr.plots.style import DASHES, GREY, INK, Look
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.simulation.projection import LEVELS, Projection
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
    """Drifting alpha by year, from fits; or from reference points, "f_msy", "u_msy", "msy" or "s_msy"."""
    kind, makers = (
        (Estimate, "fit with drift") if quantity == "alpha" else (ReferencePoints, "reference_points")
    )
    found, ax = need(results, kind, makers), style.axes(ax)
    highest = 0.0
    averaged = any(isinstance(estimate_of(result), Average) for result in found)
    for result, label, look in dressed(found):
        if quantity == "alpha":
            rows = result.productivity(prob)
        elif (rows := (every := result.by_year(prob, draws=400)).query("quantity == @quantity")).empty:
            raise unknown("quantity", quantity, ["alpha", *every["quantity"].unique()])
        style.band(
            ax, rows["year"], rows, look, label, not averaged or isinstance(estimate_of(result), Average)
        )
        highest = max(highest, rows["estimate"].replace(np.inf, 0).max())
    style.key(ax, f"{100 * prob:g}% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")
    ax.set(xlim=(ax.dataLim.x0, ax.dataLim.x1), ylim=(0, min(ax.get_ylim()[1], 2.5 * highest) or 1))
    style.finish(ax, "Spawning year", axis_label(quantity, found[0]))
    style.years_on(ax.xaxis)
    return ax


def _reach(draws: Array, past: pd.Series) -> float:
    """Room for every past year and the bulk of the draws, but not for their long tail."""
    middle, most = quantiles(draws[np.isfinite(draws)] if np.isfinite(draws).any() else [0.0], [0.5, 0.95])
    return 1.12 * max(1.4, *past, min(most, 2.5 * middle))


def kobe(result: Status, *, ax: Axes | None = None) -> Axes:
    """Fishing against spawners, over their MSY levels: the path through the years, and today's draws."""
    (result,) = need([result], Status, "status")
    if len(result.ratios) < 2:
        raise InputError("A Kobe plot needs both spawners and fishing, and this status has only one of them.")
    ax = style.axes(ax, 5.0)
    x, y = result.ratios["s_ratio"], result.ratios["f_ratio"]
    path = result.by_year.replace(np.inf, np.nan).dropna()
    right, top = _reach(x, path["s_ratio"]), _reach(y, path["f_ratio"])
    for (low, hard), colour in _ZONES.items():
        share = ((x < result.threshold) == low) & ((y > 1) == hard)
        ax.fill_between(
            [0, result.threshold] if low else [result.threshold, right],
            *([1, top] if hard else [0, 1]),
            color=colour,
            alpha=0.35,
            linewidth=0,
        )
        corner = (0.015 if low else 0.985, 0.98 if hard else 0.015)
        ax.text(
            *corner,
            f"{share.mean():.0%}",
            ha="left" if low else "right",
            va="top" if hard else "bottom",
            size=10,
            weight="bold",
            transform=ax.transAxes,
            zorder=6,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1.5},
        )
    step = -(-len(x) // 1500)
    beyond = ((x > right) | (y > top)).mean()
    ax.plot(
        np.minimum(x, right)[::step],
        np.minimum(y, top)[::step],
        ".",
        ms=3.5,
        alpha=0.45,
        color="#2166ac",
        mew=0,
    )
    style.key(ax, "draws" + f" ({beyond:.0%} beyond the edge)" * bool(beyond >= 0.005), ".", color="#2166ac")
    if len(path):
        ax.plot(path["s_ratio"], path["f_ratio"], ".-", color=INK, linewidth=0.8, ms=3.5, label="past years")
        marked = (path["year"] % 10 == 0) | (path["year"] == path["year"].min())
        taken: list[tuple[float, float]] = []
        for row in path[marked].itertuples():
            spot = row.s_ratio, row.f_ratio
            if all(abs(spot[0] - s) > 0.1 * right or abs(spot[1] - f) > 0.05 * top for s, f in taken):
                taken.append(spot)
                ax.annotate(str(row.year), spot, (4, 2), textcoords="offset points", size=7.5)
    years = " and ".join(
        f"{what} {seen.year}"
        for what, seen in (("spawners", result.now.spawners), ("fishing", result.now.f))
        if seen and seen.year is not None
    )
    middle = min(quantiles(x, [0.5])[0], right), min(quantiles(y, [0.5])[0], top)
    ax.plot(
        *middle,
        "o",
        ms=8,
        mfc="white",
        mec=INK,
        mew=1.6,
        clip_on=False,
        label=" ".join([years or "now", warning(result)]).strip(),
    )
    ax.axvline(1, color=GREY, linewidth=0.7)
    ax.set(xlim=(0, right), ylim=(0, top))
    letter = "F" if result.points.pressure == "f" else "u"
    return style.finish(ax, symbol("s_ratio"), f"{letter} / {letter}_MSY")


def projection(result: Projection, *, fig: Figure | None = None) -> Figure:
    """SSB and catch by year under each scenario, and the chance of being above S_MSY and B_lim."""
    need([result], Projection, "project")
    fig, (ssb, catch, *chances) = style.panels(fig, 2 + len(result.levels), 2, PANEL)
    scenarios, lines = result.by_year.groupby("scenario", sort=False), dict[str, Look]()
    for index, (scenario, rows) in enumerate(scenarios):
        colour = colormaps["viridis"](0.85 * index / max(len(scenarios) - 1, 1))
        look: Look = {"color": colour, "linestyle": "--" if scenario.startswith("catch") else "-"}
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
        top = min(
            ax.get_ylim()[1],
            2 * max(result.by_year[name].max(), *(result.levels.values() if ax is ssb else [0])),
        )
        ax.set_ylim(0, top or 1)
        style.finish(ax, "Year", axis_label(name, result, label))
    for ax in (ssb, catch, *chances):
        ax.set_xlim(result.by_year["year"].min(), result.by_year["year"].max())
        style.years_on(ax.xaxis)
    style.figure_legend(fig, lines | ({doubt: {"linestyle": "none"}} if (doubt := warning(result)) else {}))
    return fig
