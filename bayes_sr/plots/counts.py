"""A fit by run year against its counts."""

import numpy as np
from matplotlib.figure import Figure

from bayes_sr.arrays import Z95
from bayes_sr.gathering.naming import need
from bayes_sr.plots import style
from bayes_sr.plots.labels import axis_label, line_keys
from bayes_sr.plots.style import INK
from bayes_sr.results.run_fit import RunFit

PANEL = (5.2, 2.7)


def panel_count(fit: RunFit) -> int:
    """Escapement, harvest, and each age's share if there are several ages."""
    ages = len(fit.layout.ages)
    return 2 + ages if ages > 1 else 2


def runs(fit: RunFit, *, fig: Figure | None = None) -> Figure:
    """Escapement, harvest and each age's share of the run: estimates with 95% bands, and what was seen.

    Parameters
    ----------
    fit
        The result of `fit_runs`.
    fig
        An empty figure to draw in. By default it is a new pyplot figure.

    Returns
    -------
    The figure, with a panel for escapement, for harvest and, if there are several ages, for each age.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> counts = bsr.read_runs(bsr.example_file("runs"))
    >>> fit = bsr.fit_runs(counts, "ricker", seed=1)
    >>> fig = bsr.plots.runs(fit)
    """
    (fit,) = need([fit], RunFit, "fit_runs")
    _, name, look = line_keys([fit])[0]
    layout = fit.layout
    rows = fit.run_table()
    fig, axes = style.panels(fig, panel_count(fit), 2, PANEL)
    counts = {
        "spawners": axis_label("spawners", fit, "Escapement"),
        "harvest": axis_label("spawners", fit, "Harvest"),
    }
    shares = {f"age_{age}": f"Share aged {age}" for age in layout.ages}
    for ax, (column, label) in zip(axes, (counts | shares).items(), strict=False):
        ends = {"estimate": rows[column], "lower": rows[f"{column}_lower"], "upper": rows[f"{column}_upper"]}
        style.band(ax, rows["year"], ends, look, None)
        observed = layout.column(column)
        ax.plot(layout.years, observed, "o", ms=3, color=INK, clip_on=False)
        if column in counts:
            factor = np.exp(Z95 * layout.error_sd(column))
            ax.vlines(layout.years, observed / factor, observed * factor, color=INK, linewidth=0.5, alpha=0.6)
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.7 * np.nanmax([*observed, *rows[column]])) or None)
        style.finish(ax, "Run year", label)
        style.years_on(ax.xaxis)
    style.figure_legend(
        fig,
        {
            name: look,
            "seen, with any 95% error": {"color": INK, "marker": "o", "markersize": 3, "linestyle": "none"},
        },
    )
    return fig
