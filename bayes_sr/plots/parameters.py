"""Plots of parameters: priors and posteriors, likelihoods, weights and refits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from bayes_sr.arrays import Array
from bayes_sr.data.units import Units
from bayes_sr.errors import InputError, unknown
from bayes_sr.gathering.naming import Results, need
from bayes_sr.models.priors import Prior
from bayes_sr.plots import colours, style
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import ALARM, GREY, INK, Look
from bayes_sr.quantities import curve_words, in_words, symbol, titled
from bayes_sr.results.average import Average
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import K_UNDETERMINED, PAPER_DROP, MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.refits import Refits
from bayes_sr.words import number

SMALL = (2.9, 2.3)
WIDE = (4.4, 3.0)
_DEEPEST = 10.0
"""How far below its maximum a log likelihood is shown."""


def _prior_panel(ax: Axes, label: str, prior: Prior, posteriors: Sequence[tuple[Array, str]]) -> None:
    """`posteriors` has the draws and the colour of every fit."""
    if prior.fixed:
        ax.text(0.5, 0.5, f"fixed at {number(prior.low)}", ha="center", transform=ax.transAxes, color=GREY)
        ax.set_xticks([])
    else:
        _densities(ax, prior, posteriors)
    style.finish(ax, label, "Density", "" if prior.fixed else "x", 3)
    ax.set_yticks([])


def _densities(ax: Axes, prior: Prior, posteriors: Sequence[tuple[Array, str]]) -> None:
    """The prior as a line, and each posterior as a histogram."""
    support = prior.support
    log = support.link_name == "log" and support.low == 0
    # Densities are per unit of the axis as drawn: of the logarithm, on a logarithmic axis.
    scale = np.log if log else np.asarray
    linked = support.link(np.concatenate([draws for draws, _ in posteriors]))
    linked = linked[np.isfinite(linked)]
    low = min(prior.mean - 2.5 * prior.sd, linked.min())
    high = max(prior.mean + 2.5 * prior.sd, linked.max())
    grid = np.linspace(low, high, 300)
    x = support.inverse(grid)
    density = np.exp(prior.linked_log_density(grid) - prior.log_constant)
    with np.errstate(divide="ignore"):
        ax.plot(x, density / np.gradient(scale(x), grid), color=GREY, linestyle="--", label="prior")
    look: Look = {"linewidth": 1.2, "fill": False}
    if len(posteriors) == 1:
        look = {"linewidth": 0, "alpha": 0.75, "label": "posterior"}
    for draws, colour in posteriors:
        heights, edges = np.histogram(scale(draws), 30, density=True)
        style.stairs(ax, heights, np.exp(edges) if log else edges, 0, color=colour, **look)
    ax.set_xscale("log" if log else "linear")
    ax.set_ylim(bottom=0)


def _priors_of(fit: Fit | MetaFit) -> Mapping[str, Prior]:
    return fit.problem.priors if isinstance(fit, Fit) else fit.pool.priors


def _draws_of(fit: Fit | MetaFit, name: str) -> Array:
    return fit.draws.values[name] if isinstance(fit, Fit) else np.ravel(fit.draws[name])


def prior_posterior(fit: Results, *, fig: Figure | None = None) -> Figure:
    """Each parameter's prior and posterior; for a meta-analysis, each hyperparameter's.

    Parameters
    ----------
    fit
        The result of `fit` or `fit_hierarchical`. Several fits with the same priors, as a list or an
        assessment, are drawn together.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with a panel for each parameter.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit(data, "ricker", seed=1)
    >>> fig = bsr.plots.prior_posterior(fit)
    """
    fits = need([fit], Fit | MetaFit, "fit or fit_hierarchical")
    priors: dict[str, Prior] = {}
    for one in fits:
        for name, prior in _priors_of(one).items():
            if priors.setdefault(name, prior) != prior:
                raise InputError("These fits have different priors. Plot them one at a time.")
    fig, axes = style.panels(fig, len(priors), 4, SMALL)
    units = fits[0].units if isinstance(fits[0], Fit) else Units()
    for ax, (name, prior) in zip(axes, priors.items(), strict=True):
        posteriors = [(_draws_of(f, name), colours.colour(f.curve)) for f in fits if name in _priors_of(f)]
        _prior_panel(ax, style.plain(titled(symbol(name), name, units)), prior, posteriors)
    # One fit keeps the legend of its first panel. Several have a legend for the whole figure.
    legends = list(filter(None, [ax.get_legend() for ax in axes]))
    unwanted = legends[1:] if len(fits) == 1 else legends
    for legend in unwanted:
        legend.remove()
    if len(fits) > 1:
        looks: dict[str, Look] = {
            style.plain(curve_words(f.curve)): {"color": colours.colour(f.curve)} for f in fits
        }
        style.figure_legend(fig, looks | {"prior": {"color": GREY, "linestyle": "--"}})
    if not all(f.attempt.ok for f in fits):
        fig.suptitle("NOT TO BE TRUSTED", color=ALARM, fontsize=10)
    return fig


def profile(*fits: MaximumLikelihood, parameter: str = "k", ax: Axes | None = None) -> Axes:
    """The profile log likelihood of alpha or k, less each curve's own maximum.

    Parameters
    ----------
    fits
        Results of `fit_mle`.
    parameter
        "k" or "alpha".
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.profile(fit, parameter="alpha")
    """
    found = need(fits, MaximumLikelihood, "fit_mle")
    if parameter not in ("alpha", "k"):
        raise unknown("parameter to profile", parameter, ["alpha", "k"])
    ax = style.axes(ax)
    for fit, label, look in line_keys(found):
        best = fit.parameters[parameter]
        if parameter in fit.problem.fixed:
            ax.plot([best], [0], "s", color=look["color"], label=f"{label}: fixed")
            continue
        frame = fit.profile(parameter)
        x = np.r_[frame[parameter], best]
        heights = np.r_[frame["log_likelihood"] - fit.log_likelihood, 0]
        verdict = f": k {fit.verdict}" if fit.is_bound else ""
        ax.plot(np.sort(x), heights[np.argsort(x)], label=label + verdict, **look)
        ax.plot([best], [0], "o", color=look["color"], markersize=4)
    ax.axhline(-PAPER_DROP, color=GREY, linewidth=0.8, linestyle=":", label=f"a drop of {PAPER_DROP:g}")
    ax.set(xscale="log", ylim=(max(-_DEEPEST, min(ax.dataLim.y0, -PAPER_DROP) - 0.5), 0.5))
    return style.finish(ax, axis_label(parameter, found[0]), "Log likelihood less its maximum")


def surface(fit: MaximumLikelihood, *, ax: Axes | None = None) -> Axes:
    """Contours of the log likelihood over k and alpha, as drops from its maximum.

    Parameters
    ----------
    fit
        The result of `fit_mle`.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> ax = bsr.plots.surface(fit)
    """
    need([fit], MaximumLikelihood, "fit_mle")
    ax = style.axes(ax)
    colour = colours.colour(fit.curve)
    best = fit.parameters
    fixed = [name for name in ("alpha", "k") if name in fit.problem.fixed]
    heights = fit.surface(**{name: best[name] * np.geomspace(1 / 4, 4, 41) for name in fixed})
    drops = np.nan_to_num(fit.log_likelihood - heights.to_numpy(), nan=1e6, posinf=1e6)
    levels = [0.5, 1, PAPER_DROP, 4, 8]
    where = (heights["k"], heights["alpha"], drops)
    ax.set(xscale="log", yscale="log")
    shades = [to_rgba(colour, alpha) for alpha in (0.7, 0.52, 0.36, 0.2, 0.08)]
    ax.contourf(*where, levels=[min(drops.min(), 0) - 1, *levels], colors=shades)
    crossed = [level for level in levels if drops.min() < level < drops.max()]
    if crossed:
        ax.contour(*where, levels=crossed, colors=GREY, linewidths=0.4)
    for level, shade in zip(levels, shades, strict=True):
        style.key(ax, f"within {level:g}", color=shade, linewidth=7, solid_capstyle="butt")
    held = f", with {' and '.join(fixed)} fixed" if fixed else ""
    ax.plot(best["k"], best["alpha"], "+", color=INK, markersize=9, label=f"maximum{held}")
    return style.finish(ax, axis_label("k", fit), axis_label("alpha", fit))


def _score_words(scores: pd.Series, method: str) -> str:
    """What follows a curve's weight, from its row of a comparison's table."""
    if "log_bayes_factor" in scores:
        return f"  (log Bayes factor {scores['log_bayes_factor']:.1f})"
    if method == "evidence":
        return f"  (log evidence {scores['log_evidence']:.1f})"
    if scores["elpd_diff"]:
        return f"  (score {scores['elpd_diff']:.1f} ± {scores['elpd_diff_se']:.1f})"
    return ""


def weights(result: Average | Comparison, *, ax: Axes | None = None) -> Axes:
    """Each curve's weight, with its evidence, or its leave-one-out score less the best.

    Parameters
    ----------
    result
        The result of `average` or `compare`.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fits = [bsr.fit(data, curve, seed=1) for curve in ("beverton_holt", "ricker")]
    >>> ax = bsr.plots.weights(bsr.average(fits))
    """
    need([result], Average | Comparison, "average or compare")
    comparison = result if isinstance(result, Comparison) else result.comparison
    members = result.members if isinstance(result, Average) else {}
    scores = comparison.table.set_index("curve") if comparison else None
    ax = style.axes(ax, 1.4 + 0.5 * len(result.weights))
    for row, (name, weight) in enumerate(result.weights.items()):
        curve = members[name].curve.name if name in members else name
        ax.barh(row, weight, 0.6, color=colours.colour(curve))
        words = f"{weight:.0%}"
        if scores is not None:
            words += _score_words(scores.loc[name], result.method)
        inside = weight > 0.55
        ax.text(
            weight + (-0.01 if inside else 0.01), row, words, va="center", fontsize=9,
            ha="right" if inside else "left", color="white" if inside else INK,
        )  # fmt: skip
    ax.set_xlim(0, 1)
    style.name_rows(ax, [style.plain(in_words(name), 40) for name in result.weights])
    return style.finish(ax, f"Weight ({result.method})", "Curve", "x")


def tracked(result: Refits) -> list[str]:
    """The quantities that a plot of refits shows by default."""
    present = set(result.rows["quantity"]) - {result.by}
    return [name for name in ("alpha", "k", "f_msy", "u_msy", "msy") if name in present]


def _refit_panel(ax: Axes, rows: pd.DataFrame, by: str, colour: str) -> None:
    """One quantity's estimate and interval in each refit, against the column `by`."""
    x = rows[by].to_numpy(float)
    y = rows["estimate"].to_numpy(float)
    upper = rows["upper"].to_numpy(float)
    ax.vlines(x, rows["lower"], np.where(np.isinf(upper), y, upper), color=colour, linewidth=1)
    ax.plot(x, y, "o" if by == "left_out" else "o-", color=colour, markersize=4, linewidth=1)
    if "ok" in rows:
        doubtful = ~rows["ok"].to_numpy()
        why = "NOT TO BE TRUSTED"
    else:
        doubtful = rows["verdict"].isin(K_UNDETERMINED).to_numpy()
        why = "k not determined"
    if doubtful.any():
        ax.plot(x[doubtful], y[doubtful], "x", color=ALARM, markersize=8, label=why)
    infinite = np.isinf(y) | np.isinf(upper)
    if infinite.any():
        edge: Look = {"transform": ax.get_xaxis_transform(), "clip_on": False, "color": colour}
        ax.plot(x[infinite], np.ones(infinite.sum()), "^", label="infinite", **edge)
    original = rows["original"].iloc[0]
    if np.isfinite(original):
        ax.axhline(original, color=GREY, linewidth=0.8, linestyle="--", label="original fit")
        # Without a least span, a change in the fifth digit would fill the panel.
        ax.update_datalim([(x[0], 0.95 * original), (x[0], 1.05 * original)])
        ax.autoscale_view()


def refits(result: Refits, *, quantities: Sequence[str] | None = None, fig: Figure | None = None) -> Figure:
    """How estimates move in a retrospective analysis, a sweep or a jackknife.

    Parameters
    ----------
    result
        The result of `retrospective`, `sweep` or `jackknife`.
    quantities
        The quantities to show. By default they are those of alpha, k, F_MSY, u_MSY and MSY that the result
        has.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with a panel for each quantity.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> result = bsr.retrospective(fit, peels=2)
    >>> fig = bsr.plots.refits(result, quantities=["alpha"])
    """
    need([result], Refits, "retrospective, sweep or jackknife")
    rows = result.rows
    if isinstance(quantities, str):
        quantities = [quantities]
    names = quantities or tracked(result)
    for name in names:
        if name not in set(rows["quantity"]):
            raise unknown("quantity", name, rows["quantity"].unique())
    fig, axes = style.panels(fig, len(names), 2, WIDE)
    colour = colours.colour(rows["curve"].iloc[0])
    years = {"last_year": "Last year fitted", "left_out": "Year left out"}
    for ax, name in zip(axes, names, strict=True):
        _refit_panel(ax, rows[rows["quantity"] == name].sort_values(result.by), result.by, colour)
        style.finish(ax, years.get(result.by) or style.plain(result.by), axis_label(name))
        if result.by in years:
            style.years_on(ax.xaxis)
    return fig
