"""A fit by run year against its counts."""

import numpy as np
from matplotlib.figure import Figure

from bayes_sr.arrays import Z95
from bayes_sr.plots import style
from bayes_sr.plots.labels import axis_label, dressed
from bayes_sr.plots.naming import need
from bayes_sr.plots.style import INK
from bayes_sr.results.run_fit import RunFit

PANEL = (5.2, 2.7)


def panel_count(fit: RunFit) -> int:
    ages = len(fit.layout.ages)
    return 2 + ages * (ages > 1)


def runs(fit: RunFit, *, fig: Figure | None = None) -> Figure:
    """Escapement, harvest and each age's share of the run: estimates with 95% bands, and what was seen."""
    (fit,) = need([fit], RunFit, "fit_runs")
    layout, rows, (_, name, look) = fit.layout, fit.run_table(), dressed([fit])[0]
    fig, each = style.panels(fig, panel_count(fit), 2, PANEL)
    labels = {"spawners": "Escapement", "harvest": "Harvest"} | {
        f"age_{age}": f"Share aged {age}" for age in layout.ages
    }
    for ax, (column, label) in zip(each, labels.items(), strict=False):
        ends = {"estimate": rows[column], "lower": rows[f"{column}_lower"], "upper": rows[f"{column}_upper"]}
        style.band(ax, rows["year"], ends, look, None)
        ax.plot(layout.years, seen := layout.column(column), "o", ms=3, color=INK, clip_on=False)
        if not column.startswith("age"):
            reach = np.exp(Z95 * layout.error_sd(column))
            ax.vlines(layout.years, seen / reach, seen * reach, color=INK, linewidth=0.5, alpha=0.6)
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.7 * np.nanmax([*seen, *rows[column]])) or None)
        style.finish(
            ax, "Run year", label if column.startswith("age") else axis_label("spawners", fit, label)
        )
        style.years_on(ax.xaxis)
    style.figure_legend(
        fig,
        {
            name: look,
            "seen, with any 95% error": {"color": INK, "marker": "o", "markersize": 3, "linestyle": "none"},
        },
    )
    return fig
