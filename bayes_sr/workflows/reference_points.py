"""`reference_points`, for one stock or for all the stocks of a meta-analysis."""

from collections.abc import Mapping
from typing import Any, overload

from numpy.typing import ArrayLike

from bayes_sr.computer.progress import track
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.life_history import LifeHistories, life_for
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints, stock_points
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.sampling.settings import choose_seed


@overload
def reference_points(
    fit: Estimate | Assessment, life_history: LifeHistories | None = None, **options: Any
) -> ReferencePoints: ...
@overload
def reference_points(
    fit: MetaFit | MetaAverage, life_history: LifeHistories, **options: Any
) -> ManyPoints: ...
def reference_points(  # type: ignore[misc]
    fit: Estimate | Assessment | MetaFit | MetaAverage,
    life_history: LifeHistories | None = None,
    *,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    seed: int | None = None,
) -> ReferencePoints | ManyPoints:
    """F_MSY and the other deterministic reference points, for every draw.

    Parameters
    ----------
    fit
        Any estimate, or a meta-analysis. Or an assessment, which supplies its average, and its own setting
        of every argument that is left out.
    life_history
        From `read_ages`, `ages_from_growth` or `Semelparous`, or a dict of them by stock.
    recruitment
        Whether equilibria use "median" recruitment, the default, "mean", or "long_run", which is nearest to
        what the stock would really yield.
    covariates
        Values at which to take the curve; by default their means over the fitted years. "regime" counts the
        regimes from 0, and is by default the last.
    productivity
        With drift or regimes, the spawning years whose productivity is used: "recent" (the default), "mean",
        a year, (first, last) or a list of years.
    scale
        Multiplies everything per recruit, when the life history's units differ from the data's.
    spr
        Percentages of unfished spawners per recruit. [35, 45] adds `f_spr35` and `f_spr45`.
    biomass
        Percentages of unfished spawners. [40] adds `f_b40`, the highest F that keeps so many.
    seed
        For drawing a life history that is in doubt.

    Returns
    -------
    Reference points, with `summary()`, `draws` and `equilibrium()`. For a meta-analysis, `stock(name)` gives
    each stock's.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("beverton_holt", alpha=4, k=1000)
    >>> points = bsr.reference_points(curve, bsr.Semelparous())
    >>> points.values["u_msy"].round(2).tolist()
    [0.5]
    """
    conditions = Conditions.of(covariates, productivity, recruitment, scale)
    shares = Shares.checked(spr, biomass)
    if not isinstance(fit, MetaFit | MetaAverage):
        return Basis.of(fit, life_history, conditions).points(shares, seed).warned()

    seed = choose_seed(seed)
    lives = {name: life_for(name, life_history) for name in fit.stocks}
    by_stock = {}
    for name in track(fit.stocks, "Reference points"):
        by_stock[name] = stock_points(fit.stock(name), lives[name], conditions, shares, seed).warned()
    return ManyPoints(by_stock)
