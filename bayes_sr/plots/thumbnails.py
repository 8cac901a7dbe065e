"""Many stocks' data and curves, small. They share one pair of axes, which is far quicker to draw."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from bayes_sr.arrays import interval, quantiles
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.error_models import by_year
from bayes_sr.plots import colours, style
from bayes_sr.plots.style import ALARM, GREY, INK
from bayes_sr.quantities import curve_words
from bayes_sr.results.fit import Fit
from bayes_sr.words import number

_COLUMNS = 3
_WIDTH = 0.9
_HEIGHT = 0.66
"""Of a panel, where one cell of the grid is 1 by 1."""


def height_for(stocks: int) -> float:
    """In inches."""
    return 0.4 + 1.2 * ceil(stocks / _COLUMNS)


def thumbnails(ax: Axes, stocks: Sequence[Sequence[Fit]]) -> Axes:
    """A panel for each stock's fits. Both axes start at 0, and the numbers under it say where they end."""
    across = np.linspace(0, 1, 30) ** 1.5
    lines = []
    bands = []
    shades = []
    frames = []
    points = []
    for position, fits in enumerate(stocks):
        data = fits[0].problem.stock
        corner = np.array([position % _COLUMNS, -(position // _COLUMNS)])
        ends = 1.05 * np.array([data.spawners.max(), data.recruits.max()])
        size = np.array([_WIDTH, _HEIGHT])
        points.append(corner + size * np.column_stack([data.spawners, data.recruits]) / ends)
        frames.append(corner + size * np.array([[0, 1], [0, 0], [1, 0]]))
        for fit in fits:
            draws = fit.draws.thinned(min(400, len(fit.draws))).at(
                fit.checked(Conditions(recruitment="median"))
            )
            recruits = draws.curve.recruits(across * ends[0], by_year(draws.values))
            middle, lower, upper = np.minimum(quantiles(recruits, interval(0.95)) / ends[1], 1)
            lines.append(corner + size * np.column_stack([across, middle]))
            bands.append(
                corner + size * np.column_stack([np.r_[across, across[::-1]], np.r_[lower, upper[::-1]]])
            )
            shades.append(colours.colour(fit.curve))
        trusted = all(fit.trusted for fit in fits)
        style.label_at(
            ax,
            corner[0],
            corner[1] + _HEIGHT + 0.03,
            style.plain(data.name, 24),
            7.5,
            INK if trusted else ALARM,
        )
        extent = f"{number(ends[0], 2)} by {number(ends[1], 2)}" if trusted else "NOT TO BE TRUSTED"
        style.label_at(ax, corner[0], corner[1] - 0.12, extent, 6, GREY)
    ax.add_collection(PolyCollection(bands, facecolors=shades, alpha=0.15, linewidths=0))
    ax.add_collection(LineCollection(lines, colors=shades, linewidths=1.4))
    ax.add_collection(LineCollection(frames, colors=GREY, linewidths=0.6))
    ax.plot(*np.concatenate(points).T, "o", color=INK, markersize=1.5)
    for fit in stocks[0]:
        style.key(ax, style.plain(curve_words(fit.curve)), color=colours.colour(fit.curve), linewidth=1.4)
    style.legend(ax)
    ax.set(xlim=(-0.02, _COLUMNS), ylim=(1 - ceil(len(stocks) / _COLUMNS) - 0.18, 0.85))
    ax.set_axis_off()
    return ax
