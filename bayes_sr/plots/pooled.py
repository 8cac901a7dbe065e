"""Plots of what the stocks of a meta-analysis have in common."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.arrays import interval, quantiles
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.mixed_stock import MixedStock
from bayes_sr.errors import InputError, unknown
from bayes_sr.gathering.naming import need
from bayes_sr.inference.surroundings import log_effect_by_stock
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.plots import colours, style
from bayes_sr.plots.style import ALARM, GREY, INK
from bayes_sr.quantities import PRESSURES, axis_words, titled
from bayes_sr.results.meta_fit import MetaFit

_GROUP_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")


def _common_units(meta: MetaFit) -> Units:
    units = set(meta.units_by_stock.values())
    return units.pop() if len(units) == 1 else Units()


def shown_by_group(meta: MetaFit) -> list[str]:
    """The parameters for `groups` to draw: the yearly effects, and then the slope."""
    return [*(effect.parameter for effect in meta.pool.spec.effects), "alpha"]


def groups(
    meta: MetaFit, *, parameter: str | None = None, ax: Axes | None = None, prob: float = 0.95
) -> Axes:
    """Each group's mean of a parameter with its interval, over its stocks' own medians.

    Parameters
    ----------
    meta
        The result of `fit_hierarchical`.
    parameter
        "alpha", "sigma", "rho", or a yearly covariate's name. Default: the first covariate, or alpha.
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
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), group="region", seed=1)
    >>> ax = bsr.plots.groups(meta)
    """
    need([meta], MetaFit, "fit_hierarchical")
    pool = meta.pool
    effects = {effect.name: effect.parameter for effect in pool.spec.effects}
    name = effects.get(parameter or "", parameter or shown_by_group(meta)[0])
    if name not in pool.ways or name == "k":
        raise unknown(
            "parameter",
            parameter,
            [*effects, *(n for n in pool.ways if n != "k" and n not in effects.values())],
        )
    rows = np.arange(len(pool.group_labels))
    ax = style.axes(ax, group_height(meta))
    by_stock = meta.by_stock(name)
    if name == "alpha":
        by_stock = by_stock * np.exp(pool.log_spr0 + log_effect_by_stock(pool, meta.draws))
        ax.set_xscale("log")
    ax.plot(
        np.median(by_stock, axis=0), pool.group_of_stock + 0.22, "|", color=GREY, markersize=6, label="stocks"
    )
    middle, lower, upper = quantiles(meta.typical(name), interval(prob))
    colour = colours.colour(meta.curve)
    ax.hlines(rows, lower, upper, color=colour, linewidth=2)
    ax.plot(middle, rows, "o", color=colour, label=f"typical stock, {100 * prob:g}% interval")
    words = axis_words(pool.slope_name if name == "alpha" else name, _common_units(meta))
    if name in effects.values():
        ax.axvline(0, color=INK, linewidth=0.8)
        words += ", on log recruitment"
    if not meta.check().ok:
        style.key(ax, "NOT TO BE TRUSTED", linestyle="none")
    style.name_rows(ax, [style.plain(label, 28) for label in pool.group_labels])
    return style.finish(ax, style.plain(words), "Group", "x", 5)


def group_height(meta: MetaFit) -> float:
    """In inches, of a plot with a row for each group."""
    return max(2.2, 1.3 + 0.27 * len(meta.pool.group_labels))


def year_effects(meta: MetaFit, *, fig: Figure | None = None, prob: float = 0.95) -> Figure:
    """What the stocks of each group share in each year.

    Parameters
    ----------
    meta
        The result of `fit_hierarchical`, with shared years.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.
    prob
        The probability that each band holds.

    Returns
    -------
    The figure, with a panel for each group.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), group="region", shared_years=True, seed=1)
    >>> fig = bsr.plots.year_effects(meta)
    """
    need([meta], MetaFit, "fit_hierarchical")
    effects = meta.year_effects(prob)
    by_group = list(effects.groupby("group", sort=False))
    fig, axes = style.panels(fig, len(by_group), 2, (4.4, 2.4))
    for ax, (group, rows) in zip(axes, by_group, strict=True):
        ax.axhline(0, color=GREY, linewidth=0.8)
        style.band(ax, rows["year"], rows, {"color": colours.colour(meta.curve)}, None)
        ax.set_ylim(1.05 * effects["lower"].min(), 1.05 * effects["upper"].max())
        style.finish(ax, "Spawning year", "Effect on log recruitment", ticks=4)
        style.years_on(ax.xaxis)
        style.title(ax, style.plain(group, 45))
    return fig


def capacity(meta: MetaFit, *, ax: Axes | None = None, prob: float = 0.95) -> Axes:
    """Each stock's k against its habitat size, with the line that the meta-analysis expects.

    Parameters
    ----------
    meta
        The result of `fit_hierarchical`, with `size`.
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
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), size="stream_km", seed=1)
    >>> ax = bsr.plots.capacity(meta)
    """
    need([meta], MetaFit, "fit_hierarchical")
    pool = meta.pool
    if pool.size is None or not pool.varying["k"].is_pooled:
        raise InputError("This meta-analysis did not pool k by habitat size. Fit it with size=.")
    ax = style.axes(ax)
    middle, lower, upper = quantiles(meta.by_stock("k"), interval(prob))
    by_group = pool.ways["k"] == "group"
    group_of_stock = pool.group_of_stock if by_group else np.zeros(len(pool.stocks), int)
    means = meta.draws[pool.varying["k"].mean_name].reshape(len(meta.by_stock("k")), -1)
    exponent = np.reshape(meta.draws.get(SIZE_EXPONENT, 1.0), (-1, 1))
    of_traits = pool.log_effect_of_traits(meta.draws, "k") + np.zeros((1, len(pool.stocks)))
    for group in np.unique(group_of_stock):
        own = group_of_stock == group
        look: style.Look = {"color": _GROUP_COLOURS[group % len(_GROUP_COLOURS)]}
        sizes = np.geomspace(pool.size[own].min() / 1.3, pool.size[own].max() * 1.3, 20)
        mean = means[:, [group]] + of_traits[:, own].mean(axis=1, keepdims=True)
        line = quantiles(np.exp(mean + exponent * np.log(sizes)), interval(prob))
        label = style.plain(pool.group_labels[group], 28) if by_group else "typical stock"
        style.band(ax, sizes, dict(zip(("estimate", "lower", "upper"), line, strict=True)), look, label)
        ax.vlines(pool.size[own], lower[own], upper[own], linewidth=0.8, **look)
        ax.plot(pool.size[own], middle[own], "o", markersize=4, **look)
    style.key(ax, f"stocks, {100 * prob:g}% interval", "o")
    ax.set(xscale="log", yscale="log")
    size_words = style.plain(f"Habitat size, {pool.size_column}")
    return style.finish(ax, size_words, style.plain(axis_words("k", _common_units(meta))))


def mixed_stock(result: MixedStock, *, fig: Figure | None = None) -> Figure:
    """Total yield, and the shares of stocks that are overfished and extirpated, against the harvest rate.

    Parameters
    ----------
    result
        The result of `mixed_stock`.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with two panels.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), seed=1)
    >>> fig = bsr.plots.mixed_stock(bsr.mixed_stock(meta, bsr.Semelparous(0.1)))
    """
    need([result], MixedStock, "mixed_stock")
    rows = result.by_rate
    fig, (total, shares) = style.panels(fig, 2, 2, (5.0, 3.4))

    def draw(ax: Axes, name: str, colour: str, label: str) -> None:
        band = {"estimate": rows[name], "lower": rows[f"{name}_lower"], "upper": rows[f"{name}_upper"]}
        style.band(ax, rows["rate"], band, {"color": colour}, label)

    draw(total, "yield", colours.colour(result.curve), "median")
    draw(shares, "overfished", "#b36b00", "overfished")
    draw(shares, "extirpated", ALARM, "extirpated")
    u_msy = float(np.median(result.values["u_msy"]))
    total.set_ylim(0, min(1.05 * rows["yield_upper"].max(), 2.5 * rows["yield"].max()) or 1)
    for ax, words in ((total, titled("Total yield", "yield", result.units)), (shares, "Share of the stocks")):
        ax.axvline(u_msy, color=INK, linewidth=1, linestyle="--", label=f"u_MSY = {u_msy:.2f}")
        style.key(ax, f"{100 * result.prob:g}% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")
        ax.set_xlim(0, 1)
        style.finish(ax, PRESSURES["u"], style.plain(words))
    style.chances_on(shares)
    return fig
