"""Which plot stands for a result."""

from collections.abc import Callable
from types import UnionType

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.equilibrium.uncertainty import Uncertainty
from bayes_sr.errors import InputError
from bayes_sr.plots import management, outlook, parameters, recruitment, stocks, style, yields
from bayes_sr.plots.contents import gather
from bayes_sr.plots.naming import Results
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.workflows.advice import Advice
from bayes_sr.workflows.assessment import Assessment
from bayes_sr.workflows.fit_each import Batch
from bayes_sr.workflows.refits import Refits

_OVERVIEW = (11.5, 4.6)
_MAIN: list[tuple[type | UnionType, Callable[..., Axes | Figure]]] = [
    (Estimate, recruitment.curves),
    (Assessment, lambda result, fig=None: overview(result, fig=style.figure(fig, *_OVERVIEW))),
    (ReferencePoints, yields.equilibrium),
    (Uncertainty, yields.uncertainty),
    (Comparison, parameters.weights),
    (Refits, parameters.refits),
    (StochasticMSY | Advice, management.stochastic),
    (Status, outlook.kobe),
    (Projection, outlook.projection),
    (YieldProfile, management.yield_profile),
    (ExtinctionHarvest, management.extinction),
    (MetaFit | ManyPoints | Batch, stocks.forest),
]


def main_plot(result: object, **keywords: object) -> Axes | Figure:
    """What `result.plot()` draws: axes, or a figure if there are several panels."""
    for kind, plot in _MAIN:
        if isinstance(result, kind):
            return plot(result, **keywords)
    raise InputError(f"There is no plot for {type(result).__name__}.")


def overview(*results: Results, fig: Figure | None = None) -> Figure:
    """One stock's curves on its data, beside F_MSY by curve; without reference points, beside log(R/S).

    Parameters
    ----------
    results
        One stock's fits and any reference points, or an assessment.
    fig
        An empty figure to draw in. By default it is a new one that pyplot does not know of: save it with
        its `savefig`.

    Returns
    -------
    The figure, with two panels.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> points = bsr.reference_points(fit, ages)
    >>> fig = bsr.plots.overview(points)
    """
    groups = gather(results).stocks
    if len(groups) != 1 or not groups[0].estimates:
        raise InputError("An overview needs the fits of one stock. For many stocks, use plots.forest.")
    group = groups[0]
    if fig is None:
        fig = style.blank(*_OVERVIEW)
    left, right = fig.subplots(1, 2, width_ratios=[1.25, 1])
    recruitment.curves(group.estimates, group.points, ax=left)
    if group.points:
        yields.distributions(group.by_pressure()[0], ax=right)
    else:
        recruitment.log_survival(group.estimates, ax=right)
    style.figure_title(fig, style.plain(group.name))
    return fig
