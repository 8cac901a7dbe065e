"""Plots of one stock's curves against its data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium.per_recruit import per_recruit
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.gathering.naming import Results, need
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.error_models import by_year
from bayes_sr.plots import colours, style
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import GREY, INK
from bayes_sr.quantities import curve_words, symbol
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.run_fit import RunFit
from bayes_sr.words import listing, number


def _one_stock(results: Sequence[Results]) -> tuple[list[Estimate], pd.DataFrame]:
    """The distinct estimates, and all the rows that any was fitted to."""
    found = need(results, Estimate | ReferencePoints, "fit, average, fit_mle, from_parameters or meta.stock")
    estimates = list(dict.fromkeys(result.estimate for result in found))
    columns = ["stock", "year", "spawners", "recruits"]
    stocks = [problem.stock for estimate in estimates for problem in estimate.problems]
    frames = [stock.rows[columns] for stock in stocks]
    if any(stock.runs for stock in stocks):
        # Each curve estimates its own broods, so only the first curve's are shown.
        first, *rest = frames
        frames = [first, *(frame for frame in rest if frame["stock"][0] != first["stock"][0])]
    if not frames:
        return estimates, pd.DataFrame(columns=columns)
    data = pd.concat(frames).drop_duplicates().sort_values("year")
    if data["stock"].nunique() > 1:
        raise InputError(
            f"This plot is for one stock; got {listing(data['stock'].unique())}. Use plots.small_multiples."
        )
    return estimates, data


def _spawners(estimates: Sequence[Estimate], data: pd.DataFrame, up_to: float | None) -> Array:
    if up_to is None and len(data):
        up_to = 1.08 * data["spawners"].max()
    elif up_to is None:
        up_to = 4 * max(float(np.median(part.values["k"])) for e in estimates for part in e.parts)
    if not 0 < up_to < np.inf:
        raise InputError(f"`up_to` must be a positive number of spawners; got {up_to!r}.")
    # Closer together at low abundance, where curves bend.
    return up_to * np.linspace(0.01, 1, 120) ** 1.5


def _shaded(estimate: Estimate, estimates: Sequence[Estimate]) -> bool:
    """With an average, its band alone is drawn: those of its curves would only muddy it."""
    return estimate.is_mixture or not any(other.is_mixture for other in estimates)


def _band_key(ax: Axes, estimates: Sequence[Estimate], prob: float) -> None:
    if any(sum(map(len, estimate.parts)) > 1 for estimate in estimates):
        style.key(ax, f"{100 * prob:g}% interval", linewidth=7, alpha=0.25, solid_capstyle="butt")


def _mark_years(ax: Axes, data: pd.DataFrame, years: bool | Sequence[int]) -> None:
    """Label the first, last and most extreme years, then any others that there is room for."""
    x, y = (data[name].to_numpy(float) for name in ("spawners", "recruits"))
    spots = np.c_[x / ax.get_xlim()[1], y / ax.get_ylim()[1]]
    if years is True:
        order = dict.fromkeys([len(x) - 1, 0, y.argmax(), x.argmin(), x.argmax(), y.argmin(), *range(len(x))])
        chosen: list[int] = []
        for row in order:
            offsets = spots - spots[row]
            covers = (abs(offsets[:, 0] - 0.04) < 0.04) & (abs(offsets[:, 1] - 0.025) < 0.025)
            crowded = (abs(offsets[chosen]) < [0.09, 0.06]).all(axis=1).any()
            if not crowded and (len(chosen) < 2 or not covers.any()):
                chosen.append(row)
    else:
        chosen = np.flatnonzero(data["year"].isin(years or [])).tolist()
    for row in chosen:
        ax.annotate(
            str(data["year"].iloc[row]), (x[row], y[row]), (2, 2), textcoords="offset points",
            fontsize=7, color=GREY, bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.3},
        )  # fmt: skip


def _replacement_lines(ax: Axes, points: ReferencePoints, name: str) -> None:
    """Recruits that just replace the spawners: unfished, and at the median F_MSY."""
    quantity = f"{points.pressure}_msy"
    best = float(quantiles(points.values[quantity], [0.5])[0])
    at_best = f"{symbol(quantity)} = {number(best)}{name}"
    lines = [(0.0, "replacement, unfished", "-"), (best, f"replacement, {at_best}", (0, (6, 3)))]
    for rate, label, dashes in lines:
        if np.isfinite(rate):
            ratio = per_recruit(points.life_history, rate)["spawners_per_recruit"].iloc[0]
            end = min(ax.get_xlim()[1], ax.get_ylim()[1] * ratio)
            ax.plot([0, end], [0, end / ratio], color=GREY, linewidth=0.8, linestyle=dashes, label=label)
        else:
            style.key(ax, f"no line for {at_best}", linestyle="none")


def _draw_curves(
    ax: Axes,
    estimates: Sequence[Estimate],
    with_years: Sequence[Estimate],
    grid: Array,
    data: pd.DataFrame,
    prob: float,
) -> float:
    """Each median curve with its band, and the band of single years for those `with_years`.

    Returns the highest recruitment that the axis must show.
    """
    heights = [data["recruits"].max()] if len(data) else []
    for estimate, label, look in line_keys(estimates):
        curve = estimate.predict(grid, prob)
        style.band(ax, grid, curve, look, label, _shaded(estimate, estimates))
        heights.append(curve["estimate" if len(data) else "upper"].max())
        if estimate in with_years:
            yearly = estimate.predict(grid, prob, noise=True)
            ax.plot(grid, yearly[["lower", "upper"]], color=look["color"], linewidth=1, linestyle=":")
            height = yearly["upper"].max()
            if len(data):
                height = min(height, 1.1 * data["recruits"].max())
            heights.append(height)
    return max(heights)


def _draw_earlier_regimes(ax: Axes, estimates: Sequence[Estimate], grid: Array, prob: float) -> float:
    """The median curves of every regime but the last. Returns their highest recruitment, or 0."""
    regimes = estimates[0].regime_names
    highest = 0.0
    for regime, name in enumerate(regimes[:-1]):
        dashes = colours.DASHES[2 + regime % 2]
        for estimate in estimates:
            if estimate.regime_names == regimes:
                recruits = estimate.predict(grid, prob, covariates={"regime": regime})["estimate"]
                ax.plot(grid, recruits, color=colours.colour(estimate.curve), linewidth=1, linestyle=dashes)
                highest = max(highest, recruits.max())
        style.key(ax, f"regime {name.replace('_', ' ')}", linestyle=dashes)
    return highest


def _draw_pairs(ax: Axes, data: pd.DataFrame, estimate: Estimate) -> None:
    """The spawners and recruits, hollow for the years before the estimate's last regime."""
    is_earlier = data["year"] < max(estimate.regime_starts, default=-np.inf)
    if is_earlier.any():
        earlier = data[is_earlier]
        ax.plot(
            earlier["spawners"],
            earlier["recruits"],
            "o",
            ms=3.5,
            mfc="white",
            color=INK,
            label="earlier years",
        )
    recent = data[~is_earlier]
    ax.scatter(recent["spawners"], recent["recruits"], s=16, color=INK, edgecolor="white", lw=0.4, zorder=3)


def _draw_brood_intervals(ax: Axes, fit: RunFit, prob: float) -> None:
    broods = fit.brood_table(prob)
    broods = broods[broods["year"].isin(fit.problem.years)]
    look: style.Look = {"colors": GREY, "linewidth": 0.4, "alpha": 0.6}
    ax.hlines(broods["recruits"], broods["spawners_lower"], broods["spawners_upper"], **look)
    ax.vlines(broods["spawners"], broods["recruits_lower"], broods["recruits_upper"], **look)
    style.key(ax, "estimated broods", "+")


def _draw_replacement(ax: Axes, points: Sequence[ReferencePoints], estimates: Sequence[Estimate]) -> None:
    """The replacement lines of the average if there is one, or else of the first reference points."""
    averaged = [one for one in points if one.estimate.is_mixture]
    chosen = (averaged or points)[0]
    name = ""
    if len(estimates) > 1 and not averaged:
        name = f" ({style.plain(curve_words(chosen.estimate.curve))})"
    _replacement_lines(ax, chosen, name)


def _conditions_key(ax: Axes, estimates: Sequence[Estimate], lead: Estimate) -> None:
    """Say in the legend at which regime, productivity and covariates the curves are drawn."""
    conditions = []
    if lead.regime_names:
        conditions.append(f"regime {lead.regime_names[-1].replace('_', ' ')}")
    if any(estimate.drifts for estimate in estimates):
        conditions.append("recent productivity")
    effects = [effect for e in estimates for problem in e.problems for effect in problem.spec.effects]
    if not all(effect.changes_productivity for effect in effects):
        conditions.append("mean covariates")
    if conditions:
        style.key(ax, f"curves: {', '.join(conditions)}", linestyle="none")


def curves(
    *results: Results,
    ax: Axes | None = None,
    prob: float = 0.95,
    predictive: bool = True,
    years: bool | Sequence[int] = True,
    up_to: float | None = None,
) -> Axes:
    """The data, and each median curve with its credible band.

    Parameters
    ----------
    results
        Fits of one stock, singly or in lists or dicts, or an assessment. Reference points stand for their
        fit, and add replacement lines: those of the average if there is one, or else of the first.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each band holds.
    predictive
        Also draw the band of single years' recruitment; of the average alone, if there is one.
    years
        The years to label: True for as many as fit, False for none, or a list.
    up_to
        The highest spawners shown. By default it is a little beyond the data.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.curves(fit, years=[1980, 2000])
    """
    estimates, data = _one_stock(results)
    grid = np.r_[0, _spawners(estimates, data, up_to)]
    ax = style.axes(ax)
    leads = [estimate for estimate in estimates if estimate.is_mixture] or estimates
    lead = leads[0]
    with_years = []
    if predictive:
        with_years = [e for e in leads if all("sigma" in part.values for part in e.parts)]

    highest = _draw_curves(ax, estimates, with_years, grid, data, prob)
    highest = max(highest, _draw_earlier_regimes(ax, leads, grid, prob))
    _band_key(ax, estimates, prob)
    if with_years:
        style.key(ax, f"{100 * prob:g}% of single years", linestyle=":")
    ax.set(xlim=(0, grid[-1]), ylim=(0, 1.07 * highest))
    if len(data):
        _draw_pairs(ax, data, lead)
        _mark_years(ax, data, years)
        if isinstance(estimates[0], RunFit):
            _draw_brood_intervals(ax, estimates[0], prob)
    points = [result for result in need(results, object, "") if isinstance(result, ReferencePoints)]
    if points:
        _draw_replacement(ax, points, estimates)
    _conditions_key(ax, estimates, lead)
    return style.finish(
        ax, axis_label("spawners", lead, "Spawners"), axis_label("recruits", lead, "Recruits")
    )


def log_survival(
    *results: Results, ax: Axes | None = None, prob: float = 0.95, up_to: float | None = None
) -> Axes:
    """log(R/S) against spawners. Each curve meets the axis at its log alpha.

    Parameters
    ----------
    results
        Fits of one stock, singly or in lists or dicts. An assessment stands for its fits, and reference
        points for theirs.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each band holds.
    up_to
        The highest spawners shown. By default it is a little beyond the data.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.log_survival(fit)
    """
    estimates, data = _one_stock(results)
    grid = _spawners(estimates, data, up_to)
    ax = style.axes(ax)
    for estimate, label, look in line_keys(estimates):
        recruits = estimate.predict(grid, prob)[["estimate", "lower", "upper"]]
        logs = np.log(recruits.clip(lower=1e-300).div(grid, axis=0))
        style.band(ax, grid, logs, look, label, _shaded(estimate, estimates))
    _band_key(ax, estimates, prob)
    if len(data):
        observed = np.log(data["recruits"] / data["spawners"])
        ax.scatter(data["spawners"], observed, s=16, color=INK, edgecolor="white", lw=0.4, zorder=3)
        ax.set_ylim(*np.clip(ax.get_ylim(), observed.min() - 1, observed.max() + 1.5))
    ax.set_xlim(0, grid[-1])
    return style.finish(ax, axis_label("spawners", estimates[0], "Spawners"), "log(recruits / spawners)")


def slope(*results: Results, ax: Axes | None = None, prob: float = 0.95, up_to: float | None = None) -> Axes:
    """dR/dS against spawners, with a tick at each observed number of spawners.

    Parameters
    ----------
    results
        Fits of one stock, singly or in lists or dicts. An assessment stands for its fits, and reference
        points for theirs.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.
    prob
        The probability that each band holds.
    up_to
        The highest spawners shown. By default it is a little beyond the data.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.slope(fit)
    """
    estimates, data = _one_stock(results)
    grid = _spawners(estimates, data, up_to)
    ax = style.axes(ax)
    highest = 0.0
    for estimate, label, look in line_keys(estimates):
        slopes = np.concatenate(
            [part.curve.slope(grid, by_year(part.values)) for part in estimate.parts_at(Conditions())]
        )
        found = dict(zip(("estimate", "lower", "upper"), quantiles(slopes, interval(prob)), strict=True))
        style.band(ax, grid, found, look, label, _shaded(estimate, estimates))
        highest = max(highest, found["estimate"].max())
    _band_key(ax, estimates, prob)
    ax.axhline(0, color=GREY, linewidth=0.6)
    top = min(ax.get_ylim()[1], 2 * highest)
    ax.set(xlim=(0, grid[-1]), ylim=(max(ax.get_ylim()[0], ax.dataLim.y0 - 0.08 * top), top))
    if len(data):
        where = data["spawners"], np.full(len(data), 0.02)
        ax.plot(*where, "|", color=INK, transform=ax.get_xaxis_transform(), label="observed spawners")
    return style.finish(
        ax, axis_label("spawners", estimates[0], "Spawners"), "Recruits per extra spawner, dR/dS"
    )


def residuals(*results: Results, ax: Axes | None = None, prob: float = 0.95) -> Axes:
    """Log recruitment less the log curve, by spawning year: the median and interval over the draws.

    Gamma errors are skewed, so theirs are quantile residuals, which centre on 0 when the model is right.

    Parameters
    ----------
    results
        Fits of one stock, singly or in lists or dicts. An assessment stands for its fits, and reference
        points for theirs. Given parameters have no data, and so no residuals.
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
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.residuals(fit)
    """
    estimates, data = _one_stock(results)
    if not all(estimate.problems for estimate in estimates):
        raise InputError("Residuals need data, and given parameters have none.")
    ax = style.axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    for index, (estimate, label, look) in enumerate(line_keys(estimates)):
        by_year = estimate.residuals_by_year()
        middle, lower, upper = quantiles(by_year, interval(prob))
        years = by_year.columns.to_numpy() + 0.6 * ((index + 0.5) / len(estimates) - 0.5)
        ax.vlines(years, lower, upper, color=look["color"], linewidth=0.8, alpha=0.6)
        marker = "os^Dv"[index % 5]
        ax.plot(years, middle, marker, markersize=3.2, color=look["color"], label=label)
    skewed = any(part.errors.to_normal for estimate in estimates for part in estimate.parts)
    style.finish(
        ax, "Spawning year", "Quantile residual, log scale" if skewed else "Residual, log(observed / curve)"
    )
    ax.set_xlim(data["year"].min() - 1, data["year"].max() + 1)
    style.years_on(ax.xaxis)
    return ax
