"""One stock at a glance."""

from matplotlib.figure import Figure

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.errors import InputError
from bayes_sr.gathering.contents import gather
from bayes_sr.gathering.naming import Results
from bayes_sr.plots import recruitment, style, yields

_OVERVIEW = (11.5, 4.6)


def assessment(result: Assessment, fig: Figure | None = None) -> Figure:
    """Its `overview`, in a figure that pyplot shows."""
    return overview(result, fig=style.figure(fig, *_OVERVIEW))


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
