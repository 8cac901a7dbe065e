"""Plots of many stocks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.arrays import interval, quantiles
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.many_points import ManyPoints, ManyStatus
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError, unknown
from bayes_sr.gathering.contents import Group, main_quantity, stock_rows
from bayes_sr.gathering.naming import Results, labels, need
from bayes_sr.plots import colours, style
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import ALARM, GREY, INK, Look
from bayes_sr.quantities import axis_words, curve_words, titled
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.workflows.batch.result import Batch

MOST_NAMED = 120
MOST_PANELS = 120
TINY = (2.5, 2.0)
_MAKERS = "fit_hierarchical, fit_each or reference_points, or several stocks' fits"
_BOUNDED = ("f_", "u_", "steepness", "rho", "sigma", "weight", "beta_", "log_", "aic")


def height_for(stocks: int, series: int) -> float:
    """The height in inches of a plot with a row for each stock."""
    if stocks > MOST_NAMED:
        return 5.0
    return max(2.8, 1.4 + stocks * (0.11 + 0.06 * series))


def _marker_size(stocks: int) -> float:
    return 4.0 if stocks <= MOST_NAMED else 1.5


def _name_stocks(ax: Axes, names: Sequence[str], heading: str = "Stock") -> str:
    """Label the rows, and return the axis's own label."""
    if len(names) <= MOST_NAMED:
        style.name_rows(ax, [style.plain(name, 26) for name in names], 8)
        return heading
    ax.set(yticks=[], ylim=(1.01 * len(names), -0.01 * len(names)))
    return f"{len(names):,} stocks, in order"


def _forest_series(rows: pd.DataFrame, names: Sequence[str]) -> list[Look]:
    """One quantity's rows as a series for each curve, as `style.ranges` takes them. `names` are in order."""
    repeats = rows.groupby(["stock", "curve"]).cumcount()
    groups = list(rows.groupby(["curve", repeats], sort=False))
    positions = {name: position for position, name in enumerate(names)}
    series = []
    for index, ((curve, repeat), of_curve) in enumerate(groups):
        label = style.plain(curve_words(curve))
        if repeat:
            label += f" #{repeat + 1}"
        series.append(
            {
                "y": of_curve["stock"].map(positions) + 0.7 * ((index + 0.5) / len(groups) - 0.5),
                "estimate": of_curve["estimate"],
                "lower": of_curve["lower"],
                "upper": of_curve["upper"],
                "color": colours.colour(curve),
                "label": label,
                "hollow": (of_curve["warning"] != "").to_numpy(),
                "size": _marker_size(len(names)),
            }
        )
    return series


def groups_in(metas: Sequence[MetaFit]) -> dict[str, str]:
    """By stock, its group; empty if there are none."""
    pools = [meta.pool for meta in metas if meta.pool.groups]
    return {
        name: pool.group_labels[group]
        for pool in pools
        for name, group in zip(pool.stocks, pool.group_of_stock, strict=True)
    }


def _mark_groups(ax: Axes, group_of_row: Sequence[str]) -> None:
    """A line above each group's first row, and its name at the right."""
    for row, group in enumerate(group_of_row):
        if group and (row == 0 or group != group_of_row[row - 1]):
            ax.axhline(row - 0.5, color=GREY, linewidth=0.6)
            style.note_at_right(ax, row - 0.4, style.plain(group, 16))


def _draw_typical_stock(ax: Axes, metas: Sequence[MetaFit], quantity: str) -> None:
    """The population's mean slope, from each meta-analysis that pooled this quantity."""
    pooled = [
        meta for meta in metas if quantity == meta.pool.slope_name and "mu_log_alpha" in meta.pool.priors
    ]
    for meta in pooled:
        median, lower, upper = np.exp(quantiles(meta.draws["mu_log_alpha"], interval(0.95)))
        ax.axvspan(lower, upper, color=colours.colour(meta.curve), alpha=0.1, linewidth=0)
        ax.axvline(median, color=colours.colour(meta.curve), linewidth=0.8, linestyle="--")
    if pooled:
        style.key(ax, "typical stock", linestyle="--")


def draw_forest(
    ax: Axes | None,
    rows: pd.DataFrame,
    quantity: str,
    metas: Sequence[MetaFit] = (),
    units: Units | None = None,
) -> Axes:
    """`forest`, from `stock_rows`."""
    shown = rows[rows["quantity"] == quantity]
    if shown.empty and (rows["quantity"] != "failed").any():
        raise unknown("quantity", quantity, rows["quantity"].unique())
    names = shown.groupby("stock")["estimate"].median().sort_values(ascending=False).index.tolist()
    group_of = groups_in(metas)
    names.sort(key=lambda name: group_of.get(name, ""))
    series = _forest_series(shown, names)
    ax = style.axes(ax, height_for(len(names), len(series)))
    if series:
        style.ranges(ax, series, log=not quantity.startswith(_BOUNDED) and not (shown["estimate"] < 0).any())
    _draw_typical_stock(ax, metas, quantity)
    _mark_groups(ax, [group_of.get(name, "") for name in names])
    doubts = [words for words in shown["warning"].unique() if words]
    if doubts:
        style.key(ax, ", or ".join(doubts), "o", markerfacecolor="white")
    missing = rows["stock"].nunique() - len(names)
    if missing:
        style.key(ax, f"stocks with no value: {missing:,}", linestyle="none")
    failed = int((rows["quantity"] == "failed").sum())
    if failed:
        style.key(ax, f"fits that FAILED: {failed:,}", linestyle="none")
    if shown["lower"].notna().any():
        style.key(ax, "95% interval")
    return style.finish(ax, style.plain(axis_words(quantity, units or Units())), _name_stocks(ax, names), "x")


def forest(*results: Results, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """One quantity for every stock, in order: F_MSY or u_MSY if the results have it, or else the slope.

    Parameters
    ----------
    results
        Results of `fit_hierarchical` or `fit_each`, their reference points, or several stocks' fits or
        reference points.
    quantity
        A quantity of the results' summaries, such as "sigma", in place of the default.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("streams"))
    >>> fits = [bsr.fit_mle(data, "ricker", stock=name) for name in ("simulated_a", "simulated_b")]
    >>> ax = bsr.plots.forest(fits, quantity="alpha")
    """
    found = need(
        results, MetaFit | MetaAverage | ManyPoints | ManyStatus | Batch | Estimate | ReferencePoints, _MAKERS
    )
    rows = stock_rows(found)
    return draw_forest(ax, rows, quantity or main_quantity(rows), Group("", found).metas)


def shrinkage(meta: MetaFit, *, ax: Axes | None = None, prob: float = 0.95) -> Axes:
    """Each stock's slope fitted alone and pooled. The first call fits every stock alone.

    Parameters
    ----------
    meta
        The result of `fit_hierarchical`.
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
    >>> data = bsr.read_stocks(bsr.example_file("streams"))
    >>> meta = bsr.fit_hierarchical(data, "beverton_holt", seed=1)
    >>> ax = bsr.plots.shrinkage(meta)
    """
    need([meta], MetaFit, "fit_hierarchical")
    frame = meta.shrinkage(prob).sort_values("own", ascending=False)
    group_of = groups_in([meta])
    frame = frame.assign(group=[group_of.get(stock, "") for stock in frame["stock"]]).sort_values(
        "group", kind="stable"
    )
    ax = style.axes(ax, height_for(len(frame), 2))
    rows = np.arange(len(frame))
    pooled = f"pooled, {style.plain(curve_words(meta.curve))}"
    if not meta.check().ok:
        pooled += ": NOT TO BE TRUSTED"
    kinds = [
        ("own", -0.17, GREY, "alone", ~frame["own_ok"].to_numpy()),
        ("pooled", 0.17, colours.colour(meta.curve), pooled, False),
    ]
    series = [
        {
            "y": rows + shift,
            "estimate": frame[kind],
            "lower": frame[f"{kind}_lower"],
            "upper": frame[f"{kind}_upper"],
            "color": colour,
            "label": label,
            "hollow": hollow,
            "size": _marker_size(len(frame)),
        }
        for kind, shift, colour, label, hollow in kinds
    ]
    style.ranges(ax, series, log=True)
    _mark_groups(ax, frame["group"].tolist())
    if not frame["own_ok"].all():
        style.key(ax, "alone: NOT TO BE TRUSTED", "o", markerfacecolor="white")
    names = [f"{row.stock} ({row.pairs})" for row in frame.itertuples()]
    style.key(ax, f"{100 * prob:g}% interval")
    x = axis_label("alpha" if meta.pool.spr0 is None else "alpha_spr0", meta.stock(meta.stocks[0]))
    return style.finish(ax, x, _name_stocks(ax, names, "Stock (pairs)"), "x")


def _small_panel(ax: Axes, stock: str, fits: Sequence[Estimate], units: Units) -> None:
    spawners = [fit.stock_data.spawners.max() for fit in fits if fit.stock_data]
    if fits:
        top = 1.05 * max(spawners or [4 * np.median(part.values["k"]) for fit in fits for part in fit.parts])
        grid = top * np.linspace(0, 1, 40) ** 1.5
        highest = 0.0
        for fit, _, look in line_keys(fits):
            found = fit.predict(grid)
            style.band(ax, grid, found, look, None)
            highest = max(highest, found["estimate"].max())
            if data := fit.stock_data:
                highest = max(highest, data.recruits.max())
                ax.plot(data.spawners, data.recruits, "o", color=INK, markersize=2.2, zorder=3)
        ax.set(xlim=(0, top), ylim=(0, 1.1 * highest))
    else:
        ax.text(0.5, 0.5, "FAILED", ha="center", color=ALARM, transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
    if not all(fit.trusted for fit in fits):
        ax.text(0.03, 0.9, "NOT TO BE TRUSTED", color=ALARM, fontsize=8, transform=ax.transAxes)
    style.finish(ax, style.plain(units.spawners), style.plain(units.recruits), "xy" if fits else "", 3)
    ax.tick_params(labelsize=7.5)
    style.title(ax, style.plain(stock, 27), 8)


def small_multiples(
    *results: Results, stocks: Sequence[str] | None = None, fig: Figure | None = None
) -> Figure:
    """A panel for each stock, or for each of `stocks`: its data and curves, with 95% credible bands.

    Parameters
    ----------
    results
        Results of `fit_hierarchical` or `fit_each`, or several stocks' fits.
    stocks
        The names of the stocks to draw, at most 120. By default all are drawn.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with a panel for each stock.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("streams"))
    >>> fits = [bsr.fit_mle(data, "ricker", stock=name) for name in ("simulated_a", "simulated_b")]
    >>> fig = bsr.plots.small_multiples(fits)
    """
    found = need(results, MetaFit | Batch | Estimate, "fit_hierarchical or fit_each, or several stocks' fits")
    known = list(dict.fromkeys(name for result in found for name in result.fitted_stocks))
    if isinstance(stocks, str):
        stocks = [stocks]
    names = known if stocks is None else list(stocks)
    for name in names:
        if name not in known:
            raise unknown("stock", name, known)
    if not 0 < len(names) <= MOST_PANELS:
        raise InputError(f"A figure holds 1 to {MOST_PANELS} stocks; got {len(names)}. Choose with stocks=.")
    fig, axes = style.panels(fig, len(names), 4, TINY)
    lines: dict[str, Look] = {}
    by_stock = [
        [fit for one in found if name in one.fitted_stocks for fit in one.fits_of(name)] for name in names
    ]
    stated = {fits[0].units for fits in by_stock if fits}
    common = stated.pop() if len(stated) == 1 else None
    for ax, name, fits in zip(axes, names, by_stock, strict=True):
        _small_panel(ax, name, fits, fits[0].units if fits and common is None else Units())
        # Each panel carries its own warning, so the legend has the curves' names alone.
        looks = colours.line_styles([fit.curve for fit in fits])
        lines |= dict(zip(map(style.plain, labels(fits)), looks, strict=True))
    fig.supxlabel(style.plain(titled("Spawners", "spawners", common or Units())), fontsize=10)
    fig.supylabel(style.plain(titled("Recruits", "recruits", common or Units())), fontsize=10)
    style.figure_legend(fig, lines)
    return fig
