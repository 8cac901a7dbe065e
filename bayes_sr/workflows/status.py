"""`status`: where the stock stands against its reference points."""

from dataclasses import replace
from typing import Any, overload

from bayes_sr.data.ages.inputs import Span
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.current import current, history_in
from bayes_sr.equilibrium.many_points import ManyPoints, ManyStatus
from bayes_sr.equilibrium.mixed_points import MixedPoints, mixed_status
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.proxies import Proxies
from bayes_sr.equilibrium.status import Status, status_of
from bayes_sr.errors import InputError
from bayes_sr.findings import about, no_effect
from bayes_sr.simulation.advised import Advice


@overload
def status(points: ReferencePoints | Assessment | Advice, *values: Any, **options: Any) -> Status: ...
@overload
def status(points: ManyPoints, *values: Any, **options: Any) -> ManyStatus: ...
def status(  # type: ignore[misc]
    points: ReferencePoints | Assessment | Advice | ManyPoints,
    spawners: float | None = None,
    f: float | None = None,
    spawners_cv: float | None = None,
    f_cv: float | None = None,
    *,
    threshold: float = 1.0,
    year: int | None = None,
    fbar: Span | None = None,
    f_proxy: str | None = None,
    s_proxy: float | None = None,
) -> Status | ManyStatus:
    """S / S_MSY and F / F_MSY, and the chances that the stock is overfished and that overfishing goes on.

    Parameters
    ----------
    points
        One stock's reference points, a mixture of runs, or an assessment with a life history. Or advice,
        for its own F_MSY and S_MSY. Or the reference points of a meta-analysis, for each stock whose input
        lists its fishing.
    spawners, f
        The current values; for salmon, `f` is the harvest rate. By default they are the latest in the input,
        if it lists fishing by year.
    spawners_cv, f_cv
        Their CVs. By default those of the input's intervals, and 0 for a value that you give.
    threshold
        The stock is overfished below this share of S_MSY, or of its proxy.
    year
        The year of the input to take the values from, in place of the latest.
    fbar
        The ages over which your `f` is averaged, to be checked against the life history's.
    f_proxy
        A reference point to take the place of F_MSY: "f_spr40" for the F that leaves 40% of the spawners per
        recruit, or any other percentage; "f_b40" for 40% of the spawners; "f_01" or "f_max".
    s_proxy
        A share of the unfished spawners, such as 0.4, to take the place of S_MSY.

    Returns
    -------
    The status, with draws of the `ratios`, the `chances`, and the past years in `by_year`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("beverton_holt", alpha=4, k=1000)
    >>> points = bsr.reference_points(curve, bsr.Semelparous())
    >>> bsr.status(points, spawners=500, f=0.4).chances
    {'p_overfished': 1.0, 'p_overfishing': 0.0}
    """
    proxies = Proxies.checked(f_proxy, s_proxy)
    if isinstance(points, ManyPoints):
        if spawners is not None or f is not None:
            raise InputError(
                "`spawners` and `f` are one stock's. Pass that stock's points, from stock(name)."
            )
        by_stock = {
            name: status(
                own,
                None,
                None,
                spawners_cv,
                f_cv,
                threshold=threshold,
                year=year,
                fbar=fbar,
                f_proxy=f_proxy,
                s_proxy=s_proxy,
            )
            for name, own in points.by_stock.items()
            if history_in(own.estimate)
        }
        if not by_stock:
            raise InputError("No stock lists its fishing by year. Give one stock's values, with stock(name).")
        return ManyStatus(points, by_stock)
    found: object = points
    if isinstance(points, Assessment):
        found = points.points
    elif isinstance(points, Advice):
        found = points.equilibrium
    if not isinstance(found, ReferencePoints):
        raise InputError(
            "Status needs one stock's reference points, from reference_points or from an assessment with a "
            f"life history; got {type(points).__name__}."
        )
    runs = found.runs.values() if isinstance(found, MixedPoints) else [found]
    each = [
        current(run.estimate, run.life_history, spawners, f, spawners_cv, f_cv, year, fbar) for run in runs
    ]
    if any(not now.spawners and not now.f for now in each):
        raise InputError(
            "The input does not list fishing by year, so give the current "
            "<current.spawners=> and <current.f=>."
        )
    if isinstance(found, MixedPoints):
        result = mixed_status(found, each, threshold, proxies)
    elif isinstance(points, Advice):
        against_advice = points.status_at(each[0], threshold, proxies)
        if against_advice is None:
            raise InputError("This advice has no F_MSY to judge status by. Its table says why.")
        result = against_advice
    else:
        result = status_of(found, each[0], threshold, proxies=proxies)

    unused = []
    if not result.now.spawners:
        given = {
            "spawners_cv": spawners_cv is not None,
            "threshold": threshold != 1,
            "s_proxy": bool(s_proxy),
        }
        why = "the current spawners are not known"
        unused += [no_effect(name, why, "Give them too.") for name in given if given[name]]
    if not result.now.f:
        given = {"f_cv": f_cv is not None, "f_proxy": bool(f_proxy)}
        unused += [
            no_effect(name, "the current fishing is not known", "Give it too.")
            for name in given
            if given[name]
        ]
    return replace(
        result, findings=(*result.findings, *about(found.estimate.stock, found.estimate.curve, unused))
    ).warned()
