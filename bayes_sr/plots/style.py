"""Axes and text that every plot shares. Nothing here touches rcParams."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from matplotlib.text import Text

from bayes_sr.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

Look: TypeAlias = dict[str, Any]
"""Keywords for Matplotlib."""
INK = "#222222"
GREY = "#666666"
PALE = "#bbbbbb"
ALARM = "#b00020"
PANEL = (5.8, 4.1)


@cache
def _family_with(character: str) -> str | None:
    """An installed font that has this character, if any has."""
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name != "DejaVu Sans"):
        if entry.style == "normal" and entry.weight == 400 and not entry.name.startswith(("Last", ".Last")):
            try:
                if font_manager.get_font(entry.fname).get_char_index(ord(character)):
                    return entry.name
            except (OSError, RuntimeError):
                continue
    return None


def plain(text: object, longest: int = 70) -> str:
    """A user's text as Matplotlib must be given it. A character that no font has is shown by its code."""
    words = " ".join(str(text).split())
    if len(words) > longest:
        words = f"{words[: longest // 2]}…{words[-(longest // 2 - 1) :]}"
    words = "".join(
        c if (c.isascii() and c.isprintable()) or _family_with(c) else f"[{ord(c):X}]" for c in words
    )
    # A legend leaves out labels that start with an underscore.
    if words.startswith("_"):
        words = f" {words}"
    return words.replace("$", r"\$")


def _fonts(texts: Iterable[Text]) -> None:
    for text in texts:
        needed = {_family_with(c) for c in text.get_text() if not c.isascii()}
        if needed:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(filter(None, needed))])


def blank(width: float = PANEL[0], height: float = PANEL[1]) -> Figure:
    """A figure that pyplot does not know of."""
    return Figure(figsize=(width, height), layout="constrained")


class Narrow(Figure):
    """For a page that must suit a phone: at most two columns of panels, or each panel in a figure apart."""

    apart: list[Figure] | None = None


def figure(fig: Figure | None, width: float, height: float) -> Figure:
    if fig is not None:
        return fig
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None, height: float = PANEL[1]) -> Axes:
    return figure(None, 6.6, height).add_subplot() if ax is None else ax


def grid_size(count: int, columns: int, panel: tuple[float, float]) -> tuple[float, float]:
    return min(count, columns) * panel[0], math.ceil(count / columns) * panel[1] + 0.4


def panels(
    fig: Figure | None, count: int, columns: int, panel: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    fig = figure(fig, *grid_size(count, columns, panel))
    if isinstance(fig, Narrow):
        if fig.apart is not None:
            fig.apart += [blank(*fig.get_size_inches()) for _ in range(count)]
            return fig, [sheet.add_subplot() for sheet in fig.apart]
        columns = 2
    grid = fig.add_gridspec(math.ceil(count / columns), min(count, columns))
    return fig, [fig.add_subplot(grid[index]) for index in range(count)]


def _tick(axis: Axis, value: float, _: object = None) -> str:
    """On a linear axis, all the ticks are in millions if the largest is."""
    largest = abs(value) if axis.get_scale() == "log" else np.abs(axis.get_view_interval()).max()
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if value and size <= largest < 1000 * size:
            return f"{value / size:.6g}{suffix}"
    return f"{value:,.7g}"


def numbers_on(axis: Axis, most: int = 6) -> None:
    """Ticks as plain numbers, with no multiplier tucked in a corner. Call it once the limits are set."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high / low)
        if decades < 0.8:
            axis.set_major_locator(ticker.MaxNLocator(most - 1))
        else:
            # Long numbers need more room.
            room = max(2.5 if low > 1e-2 and high < 1e3 else 1.5, most / 2)
            subs: tuple[int, ...]
            if 3 * decades <= most:
                subs = (1, 2, 5)
            elif decades <= room:
                subs = (1, 3)
            else:
                subs = (1,)
            axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=most + 1))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(partial(_tick, axis)))


def years_on(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))


def chances_on(ax: Axes) -> None:
    ax.set_ylim(-0.02, 1.02)
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))


def name_rows(ax: Axes, names: Sequence[str], size: float = 9) -> None:
    """One row for each name, the first at the top."""
    ax.set_yticks(range(len(names)), names, fontsize=size)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    _fonts(ax.get_yticklabels())


def label_at(ax: Axes, x: float, y: float, text: str, size: float, color: str) -> None:
    _fonts([ax.text(x, y, text, fontsize=size, color=color)])


def note_at_right(ax: Axes, y: float, text: str) -> None:
    """Just outside the axes, where it can hide nothing, and hanging from that height."""
    place: Look = {"transform": ax.get_yaxis_transform(), "ha": "left", "va": "top"}
    _fonts([ax.text(1.01, y, text, fontsize=8, fontweight="bold", color=INK, **place)])


def inches_across(ax: Axes) -> float:
    """The room that the axes have, with their labels."""
    width = ax.figure.bbox.width / ax.figure.dpi
    place = ax.get_subplotspec()
    if place:
        width *= len(place.colspan) / place.get_gridspec().ncols
    return width


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        # Rows' names take room from the axes, above which the legend starts.
        named_rows = isinstance(ax.yaxis.get_major_locator(), ticker.FixedLocator)
        names = max((len(name.get_text()) for name in ax.get_yticklabels()), default=0) if named_rows else 0
        fitting = max(1, min(columns, int(14 * inches_across(ax) - 5 - names) // (max(map(len, labels)) + 5)))
        box = ax.legend(
            handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=fitting, frameon=False,
            fontsize=8.5, borderaxespad=0.4, borderpad=0.1, columnspacing=1.2, labelspacing=0.3,
        )  # fmt: skip
        _fonts(box.get_texts())


def figure_legend(fig: Figure, lines: dict[str, Look]) -> None:
    if isinstance(fig, Narrow) and fig.apart:
        for ax in (sheet.axes[0] for sheet in fig.apart):
            for label, look in lines.items():
                ax.plot([], [], label=label, **look)
            legend(ax)
    elif lines:
        where: Any = "upper center"
        if isinstance(fig.get_layout_engine(), ConstrainedLayoutEngine):
            where = "outside upper center"
        handles = [Line2D([], [], **look) for look in lines.values()]
        columns = 2 if isinstance(fig, Narrow) else 3
        box = fig.legend(handles, list(lines), loc=where, ncols=columns, frameon=False, fontsize=9)
        _fonts(box.get_texts())


def figure_title(fig: Figure, text: str) -> None:
    _fonts([fig.suptitle(text, fontsize=12)])


def title(ax: Axes, text: str, size: float = 10) -> None:
    _fonts([ax.set_title(text, loc="left", fontsize=size)])


def finish(ax: Axes, x: str, y: str, numeric: str = "xy", ticks: int = 6) -> Axes:
    """Label the axes, and draw the legend if anything has a label."""
    _fonts([ax.set_xlabel(x), ax.set_ylabel(y)])
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(axis="both" if numeric == "xy" else "x", labelsize=9)
    for letter in numeric:
        numbers_on(ax.xaxis if letter == "x" else ax.yaxis, ticks)
    legend(ax)
    return ax


def band(
    ax: Axes,
    x: Array,
    frame: "pd.DataFrame | Mapping[str, Array]",
    style: Look,
    label: str | None,
    shade: bool = True,
) -> None:
    """A line through `estimate`, and shading from `lower` to `upper` unless they are the same."""
    if shade and not np.array_equal(frame["lower"], frame["upper"]):
        ax.fill_between(x, frame["lower"], frame["upper"], color=style["color"], alpha=0.15, linewidth=0)
    ax.plot(x, frame["estimate"], linewidth=1.8, label=label, **style)


def stairs(ax: Axes, heights: Array, edges: Array, base: float, **look: Any) -> None:
    """A histogram. `ax.stairs` draws the same, but takes far longer to find its limits."""
    ax.add_artist(StepPatch(heights, edges, baseline=base, **look))
    ax.update_datalim([(edges[0], base), *zip(edges[1:], heights, strict=True)])
    ax.autoscale_view()


def key(ax: Axes, label: str, marker: str = "", **style: object) -> None:
    """A legend entry that explains a kind of line or mark."""
    look: Look = {"color": GREY, "linewidth": 1, "linestyle": "none" if marker else "-", "marker": marker}
    ax.plot([], [], label=label, **cast(Look, look | style))


def _limits(series: Sequence[Look], log: bool) -> tuple[float, float]:
    """Room for every sound estimate. A doubtful one, or a long tail, must not squash the rest."""
    values = np.hstack([[one[end] for end in ("estimate", "lower", "upper")] for one in series]).astype(float)
    doubtful = np.hstack([np.broadcast_to(one.get("hollow", False), len(one["y"])) for one in series])
    usable = np.isfinite(values) & ((values > 0) | (not log))
    if not usable.any():
        return 0.5, 1.0
    shown = values[usable]
    sound = values[0, usable[0] & ~doubtful]
    if len(sound) and log:
        shown = shown.clip(sound.min() / 30, sound.max() * 30)
    elif len(sound) and sound.min() >= 0 and sound.max() > 0:
        shown = shown.clip(max=4 * sound.max())
    return shown.min(), shown.max()


def _draw_series(ax: Axes, series: Look, low: float, high: float) -> bool:
    """One series of `ranges`. Returns whether any of it lies beyond the axis, from `low` to `high`."""
    y = np.asarray(series["y"], dtype=float)
    middle = np.asarray(series["estimate"], dtype=float)
    lower = np.asarray(series["lower"], dtype=float)
    upper = np.asarray(series["upper"], dtype=float)
    hollow = np.broadcast_to(series.get("hollow", False), y.shape)
    size = series.get("size", 4.5)
    color = series["color"]
    ax.hlines(y, lower.clip(low, high), upper.clip(low, high), color=color, linewidth=size / 3.5)
    inside = (middle >= low) & (middle <= high)
    ax.plot(
        middle[inside & ~hollow], y[inside & ~hollow], "o", ms=size, color=color, label=series.get("label")
    )
    ax.plot(middle[inside & hollow], y[inside & hollow], "o", ms=size + 1, color=color, mfc="white")
    too_low = np.fmin(middle, lower) < low
    too_high = np.fmax(middle, upper) > high
    for edge, marker, beyond in ((low, "<", too_low), (high, ">", too_high)):
        if beyond.any():
            ax.plot(np.full(beyond.sum(), edge), y[beyond], marker, ms=size + 1, color=color, clip_on=False)
    for row in y[np.isnan(middle)]:
        ax.text(low, row, " undefined", color=color, fontsize=7, va="center")
    return bool(too_low.any() or too_high.any())


def ranges(ax: Axes, series: Sequence[Look], log: bool = False) -> None:
    """Horizontal intervals. What the axis cannot hold, such as an infinite value, is an arrow at its edge.

    Each series has y, estimate, lower, upper and color, and perhaps label, size and hollow (by row).
    """
    low, high = _limits(series, log)
    if log:
        ax.set_xscale("log")
        margin = max((high / low) ** 0.04, 1.1)
        low = low / margin
        high = high * margin
    else:
        margin = 0.05 * (high - min(low, 0) or 1)
        low = min(low, 0) - margin / 2
        high = high + margin
    beyond = [_draw_series(ax, one, low, high) for one in series]
    if any(beyond):
        key(ax, "off the scale, or infinite", ">")
    ax.set_xlim(low, high)
    ax.grid(axis="x", color="#eeeeee")
    ax.set_axisbelow(True)
