"""Plots for setting targets: simulated yield and risk, and salmon escapements and harvest rates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.errors import InputError
from bayes_sr.gathering.naming import need
from bayes_sr.plots import style
from bayes_sr.plots.colours import DASHES, Dashes
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import GREY, INK, Look
from bayes_sr.quantities import symbol
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import number

TALL = (3.9, 3.9)


def _mark(ax: Axes, name: str, value: float, dashes: Dashes, level: bool = False) -> None:
    if np.isnan(value):
        style.key(ax, f"{symbol(name)}: no value", linestyle="none")
    else:
        draw = ax.axhline if level else ax.axvline
        draw(value, color=GREY, linewidth=1, linestyle=dashes, label=f"{symbol(name)} = {number(value)}")


def _draw_simulations(landings: Axes, ssb: Axes, risk: Axes, runs: dict[str, StochasticMSY]) -> None:
    """The bands of the first run, and the medians and risk of each. `runs` are keyed by their labels."""
    first = next(iter(runs.values()))
    _, name, look = line_keys([first])[0]
    frame = first.by_f
    for ax, column in ((landings, "landings"), (ssb, "ssb")):
        for low, high in ((5, 95), (25, 75)):
            ends = frame[f"{column}_q{low}"], frame[f"{column}_q{high}"]
            ax.fill_between(frame["f"], *ends, color=look["color"], alpha=0.14, linewidth=0)
    marker = "." if len(frame) == 1 else ""
    for (label, run), dashes in zip(runs.items(), DASHES, strict=False):
        by_f = run.by_f
        line: Look = {"color": look["color"], "linestyle": dashes, "marker": marker}
        landings.plot(by_f["f"], by_f["landings_q50"], label=name if dashes == "-" else None, **line)
        ssb.plot(by_f["f"], by_f["ssb_q50"], label=label or None, **line)
        if first.settings["b_lim"]:
            risk.plot(by_f["f"], by_f["risk"], label=label or None, **line)


def _mark_f_msy(ax: Axes, f_msy: float, lower: float, upper: float) -> None:
    _mark(ax, "f_msy", f_msy, "-")
    for end in (lower, upper):
        if np.isfinite(end):
            ax.axvline(end, color=GREY, linewidth=1, linestyle=":")
    style.key(ax, f"range {number(lower)} to {number(upper)}", linestyle=":")


def stochastic(result: StochasticMSY | Advice, *, fig: Figure | None = None) -> Figure:
    """Long-term landings, SSB and the risk of SSB below B_lim, against the target F.

    Lines are medians, and bands hold 50% and 90% of the years.
    For advice, bands are from the run without the trigger, and the marked values are those after the cap.

    Parameters
    ----------
    result
        The result of `stochastic_msy` or `advice`.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with three panels.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit(data, "ricker", seed=1)
    >>> result = bsr.stochastic_msy(fit, ages, b_lim=40_000, replicates=40, years=60, keep=20, seed=1)
    >>> fig = bsr.plots.stochastic(result)
    """
    need([result], StochasticMSY | Advice, "stochastic_msy or advice")
    runs = result.runs if isinstance(result, Advice) else {"": result}
    if not runs:
        raise InputError("This advice was given its F_MSY, so nothing was simulated. Plot its catch options.")
    first = next(iter(runs.values()))
    frame = first.by_f
    values = result.values
    b_lim = first.settings["b_lim"]
    trigger = list(runs.values())[-1].settings["b_trigger"]
    fig, (landings, ssb, risk) = style.panels(fig, 3, 3, TALL)
    _draw_simulations(landings, ssb, risk, runs)
    _mark_f_msy(landings, values["f_msy"], values["f_msy_lower"], values["f_msy_upper"])
    if b_lim:
        _mark(ssb, "b_lim", b_lim, ":", level=True)
        _mark(risk, "f_p05", values["f_p05"], DASHES[2])
        risk.axhline(0.05, color=GREY, linewidth=1, linestyle=":", label="5% risk")
    else:
        risk.text(0.5, 0.5, "No B_lim was given", ha="center", color=GREY, transform=risk.transAxes)
    if trigger:
        _mark(ssb, "b_trigger", trigger, DASHES[2], level=True)
    # Unfished stocks and lucky years must not flatten the part that matters.
    usual = np.interp(np.nan_to_num(values["f_msy_lower"]), frame["f"], frame["ssb_q50"])
    highest_f = max(frame["f"].iloc[-1], 1.1 * np.nan_to_num(values["f_p05"]))
    for ax, label, top in (
        (landings, axis_label("landings", first, "Landings"), 2.2 * frame["landings_q50"].max()),
        (ssb, axis_label("ssb", first, "SSB"), max(1.8 * usual, 1.3 * (trigger or b_lim or 0))),
        (risk, "Risk of SSB below B_lim", 1.0),
    ):
        ax.set(xlim=(0, highest_f or 1), ylim=(0, min(ax.get_ylim()[1], top) or 1))
        style.finish(ax, "Target F (per year)", label, ticks=5)
    style.chances_on(risk)
    return fig


def catch_options(result: CatchOptions, *, ax: Axes | None = None) -> Axes:
    """The SSB that each option leaves, with its interval, against B_lim and B_trigger.

    Parameters
    ----------
    result
        The result of `catch_options`. Options that cannot be reached are not drawn.
    ax
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit(bsr.example_file("groundfish_summary"), "hockey_stick", seed=1)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> ax = bsr.plots.catch_options(bsr.catch_options(fit, ages, replicates=40, seed=1))
    """
    need([result], CatchOptions, "catch_options")
    rows = result.with_ssb_left[result.table["reached"]].sort_values("f")
    ax = style.axes(ax)
    places = np.arange(len(rows))
    ax.hlines(places, rows["left_lower"], rows["left_upper"], color=INK, linewidth=1.2)
    ax.plot(rows["left"], places, "o", color=INK, ms=5)
    _mark(ax, "b_lim", result.advice.values["b_lim"], ":")
    _mark(ax, "b_trigger", result.advice.values["b_trigger"], DASHES[1])
    ax.set_xlim(left=0)
    style.name_rows(ax, [f"{row.basis}: {number(row.catch)}" for row in rows.itertuples()])
    style.finish(
        ax, axis_label("spawners", result, f"SSB in {result.year_left}"), "Option, and its catch", "x", 4
    )
    return ax


def yield_profile(result: YieldProfile, *, overfishing: bool = False, ax: Axes | None = None) -> Axes:
    """The chance that each escapement gives at least some share of MSY, and the ranges that meet the goal.

    Parameters
    ----------
    result
        The result of `bsr.yield_profile`.
    overfishing
        Show instead the chance of less than that share, through too few spawners.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    The axes.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("streams"), "simulated_a")
    >>> fit = bsr.fit(data, "beverton_holt", seed=1)
    >>> result = bsr.yield_profile(fit, bsr.Semelparous(0.15))
    >>> ax = bsr.plots.yield_profile(result)
    """
    need([result], YieldProfile, "yield_profile")
    ax = style.axes(ax)
    frame = result.profile()
    _, name, look = line_keys([result.points])[0]
    style.key(ax, name, linestyle="none")
    for index, (share, goal) in enumerate(zip(result.shares, result.summary().itertuples(), strict=True)):
        rows = frame[frame["share"] == share]
        line: Look = look | {"linestyle": DASHES[index % len(DASHES)]}
        label = f"{100 * share:g}% of MSY"
        if not overfishing:
            label += f": {number(goal.lower)} to {number(goal.upper)}" if not goal.note else ": no range"
            ax.plot([goal.lower, goal.upper], [result.probability] * 2, "o", ms=4, color=look["color"])
        ax.plot(
            rows["escapement"], rows["p_overfishing" if overfishing else "p_optimal"], label=label, **line
        )
    if not overfishing:
        ax.axhline(result.probability, color=GREY, linewidth=0.7, label=f"{result.probability:.0%} chance")
    stock = result.estimate.stock_data
    if stock and stock.counted_spawners:
        lowest = min(stock.counted_spawners.values())
        ax.axvline(lowest, color=style.ALARM, linewidth=1, linestyle=":", label="lowest observed")
    likely = frame["escapement"][frame["p_optimal"] > 0.15 * frame["p_optimal"].max()]
    ax.set_xlim(0, min(1.3 * likely.max(), frame["escapement"].max()) if len(likely) else None)
    what = "less, through too few spawners" if overfishing else "at least this yield"
    style.finish(ax, axis_label("spawners", result, "Escapement"), f"Chance of {what}")
    style.chances_on(ax)
    return ax


def extinction(*results: ExtinctionHarvest, ax: Axes | None = None, prob: float = 0.95) -> Axes:
    """The lowest harvest rate that drives the stock extinct, against survival.

    Parameters
    ----------
    results
        Results of `extinction_harvest`, such as one for each curve.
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
    >>> data = bsr.read_stocks(bsr.example_file("streams"), "simulated_a")
    >>> fit = bsr.fit(data, "beverton_holt", seed=1)
    >>> rates = bsr.extinction_harvest(fit, [0.1, 0.15, 0.2])
    >>> ax = bsr.plots.extinction(rates)
    """
    found = need(results, ExtinctionHarvest, "extinction_harvest")
    ax = style.axes(ax)
    firsts = [next(iter(result.points.values())) for result in found]
    for result, (_, label, look) in zip(found, line_keys(firsts), strict=True):
        rows = result.summary(prob).sort_values("survival")
        ax.vlines(rows["survival"], rows["lower"], rows["upper"], color=look["color"], linewidth=1.2)
        ax.plot(rows["survival"], rows["estimate"], "o", color=look["color"], label=label, clip_on=False)
        for row in rows[rows["p_doomed"] > 0].itertuples():
            words = f"{row.p_doomed:.0%} doomed" if row.p_doomed >= 0.01 else "<1% doomed"
            ax.annotate(
                words, (row.survival, row.estimate), (6, 3), textcoords="offset points", size=8, color=INK
            )
    ax.set(xlim=(0, 1.15 * ax.dataLim.x1), ylim=(0, 1))
    return style.finish(
        ax, "Survival (spawners per recruit without harvest)", "Extinction harvest rate, u_crash"
    )
