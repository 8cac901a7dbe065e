"""`mixed_stock`: the yield and the harm of one harvest rate on many stocks."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayes_sr.arrays import evenly, interval
from bayes_sr.computer.progress import track
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.life_history import LifeHistories, life_for
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.mismatch import UNITS
from bayes_sr.equilibrium.mixed_stock import Member, MixedStock, solve_together
from bayes_sr.equilibrium.points import RECRUITMENT, ReferencePoints, stock_points
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.terms.term import COVARIATES
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.words import listing
from bayes_sr.workflows.batch.result import Batch
from bayes_sr.workflows.steps.pipeline import AVERAGE

_MOST_DRAWS = 2000
_CARRIED = ("units", "untrusted")
STOCKS_LEFT_OUT = Kind("stocks_left_out", "Stocks missing from the fishery", reach=0.5)


def mixed_stock(
    fit: MetaFit | MetaAverage | Batch | ManyPoints,
    life_history: LifeHistories | None = None,
    *,
    curve: str | None = None,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    prob: float = 0.95,
) -> MixedStock:
    """Total yield, and the shares of stocks that are overfished and extirpated, against one harvest rate.

    A stock is overfished where the rate exceeds its own u_MSY, and extirpated where it exceeds its u_crash.

    Parameters
    ----------
    fit
        A meta-analysis, an average of several, or a batch from `fit_each`, of stocks that spawn once and are
        counted in the same units. Or a meta-analysis's reference points, which need no other argument.
    life_history
        A `Semelparous`, or a dict of them by stock.
    curve
        Which of a batch's curves to use. By default its average, or its only curve.
    recruitment, covariates, productivity, scale
        As in `reference_points`. A batch supplies its own for any that is left out.
    prob
        The width of the intervals.

    Returns
    -------
    The trade-off. `summary()` has u_msy, msy and s_msy of all the stocks together, and `by_rate` the rest.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), seed=1)
    >>> mixed = bsr.mixed_stock(meta, bsr.Semelparous(0.1))
    >>> mixed.by_rate.columns.tolist()[:4]
    ['rate', 'yield', 'overfished', 'extirpated']
    """
    interval(prob)
    conditions = Conditions.of(covariates, productivity, recruitment, scale)
    if not isinstance(fit, MetaFit | MetaAverage | Batch | ManyPoints):
        raise InputError(
            "A mixed-stock fishery needs the result of fit_hierarchical or fit_each; got "
            f"{type(fit).__name__}."
        )
    if curve is not None and not isinstance(fit, Batch):
        raise InputError("`curve` chooses among the curves of a batch. Leave it out.")
    if isinstance(fit, ManyPoints):
        if life_history is not None or conditions != Conditions():
            raise InputError(
                "Reference points have their life history and conditions already. Give nothing else."
            )
        each: Iterator[ReferencePoints] = iter(fit)
        count = len(fit.by_stock)
    else:
        each = _points_of(fit, life_history, curve, conditions)
        count = len(fit.stocks)

    members: list[Member] = []
    stocks = []
    units = []
    findings: list[Finding] = []
    rng = np.random.default_rng(0)
    for _, points in zip(track(range(count), "Reference points"), each, strict=False):
        if points.pressure != "u":
            raise InputError(
                "A mixed-stock fishery is for stocks that spawn once. Pass Semelparous(survival=...)."
            )
        total = points.counts["draws"]
        draws = evenly(len(members[0].u_msy) if members else min(total, _MOST_DRAWS), total)
        # A meta-analysis's draws go together across stocks. A batch's averages are only in order of curve.
        if isinstance(fit, Batch) and points.estimate.is_mixture:
            draws = rng.permutation(draws)
        members.append(Member(points, draws))
        stocks.append(points.estimate.stock)
        units.append(points.units)
        findings += [finding for finding in points.findings if finding.name in _CARRIED]

    own = [
        RECRUITMENT.finding(f"Equilibria use {points.recruitment} recruitment."),
        *_about_conditions(points),
        *_about_units(stocks, units),
    ]
    if left_out := [
        name for name in (fit.by_stock if isinstance(fit, ManyPoints) else fit.stocks) if name not in stocks
    ]:
        own.append(STOCKS_LEFT_OUT.finding(f"{listing(left_out)} could not be fitted, and are left out."))
    name = points.estimate.curve
    common = units[0] if len(set(units)) == 1 else Units()
    all_findings = (*about(None, name, own), *findings)
    return MixedStock(fit, stocks, name, *solve_together(members), common, prob, all_findings).warned()


def _points_of(
    fit: MetaFit | MetaAverage | Batch, lives: LifeHistories | None, curve: str | None, conditions: Conditions
) -> Iterator[ReferencePoints]:
    """One stock's at a time, so that they are never all in memory."""
    if isinstance(fit, MetaFit | MetaAverage):
        for name in fit.stocks:
            yield stock_points(fit.stock(name), life_for(name, lives), conditions)
        return
    if curve is None and AVERAGE in fit.curves:
        curve = AVERAGE
    if curve is None and len(fit.curves) > 1:
        raise InputError(
            f"The batch has no average over its curves. Choose `curve` from {listing(fit.curves)}."
        )
    failed = {record.stock for record in fit.records() if record.error and curve in (None, record.curve)}
    if len(failed) == len(fit.stocks):
        raise InputError("No stock of the batch could be fitted. Its `failures` say why.")
    for name in fit.stocks:
        if name not in failed:
            estimate = fit.fit(name, curve)
            yield stock_points(
                estimate, life_for(name, lives), conditions.over(estimate.checked(fit.plan.conditions))
            )


def _about_conditions(points: ReferencePoints) -> Iterator[Finding]:
    if chosen := points.conditions.labels:
        yield COVARIATES.finding(f"Every stock is taken at these conditions: {', '.join(chosen)}.")
    notes = points.estimate.conditions_notes(points.conditions)
    own = dict.fromkeys("recent productivity" if note.years else "mean covariates" for note in notes)
    if own:
        yield COVARIATES.finding(f"Unless they were chosen, each stock has its own {' and '.join(own)}.")


def _about_units(stocks: Sequence[str], units: Sequence[Units]) -> Iterator[Finding]:
    stated = {unit.spawners: stock for stock, unit in zip(stocks, units, strict=True) if unit.spawners}
    if len(stated) > 1:
        seen = ", ".join(f"{stock} in {unit}" for unit, stock in stated.items())
        meaning = "The stocks are counted in different units, so their total yield and spawners mean nothing."
        yield UNITS.finding(meaning, f"{seen}.", "Put them in the same units.")
