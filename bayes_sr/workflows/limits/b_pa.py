"""B_pa and B_trigger: the margins above B_lim."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_sr.curves.support import one_number
from bayes_sr.equilibrium.current import history_in
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.results.estimate import Estimate
from bayes_sr.simulation.advised import Row
from bayes_sr.simulation.stochastic import Experiment
from bayes_sr.simulation.yearly_step import NO_ERROR
from bayes_sr.words import number
from bayes_sr.workflows.limits.b_lim import adopted

_USUAL_SIGMA = 0.2
B_TRIGGER = Kind(
    "b_trigger", "B_trigger is below B_pa", reach=0.6, action="Raise it, or say why it may be lower."
)


def choose_b_pa(estimate: Estimate, b_lim: float, is_adopted: bool, sigma_ssb: float | None) -> Row:
    """An adopted B_lim keeps the B_pa that was adopted with it, unless `sigma_ssb` is given."""
    stock = estimate.stock_data
    whose = ""
    if sigma_ssb is None:
        if is_adopted and stock and stock.own_points and "b_pa" in stock.own_points.values:
            return Row(*adopted(stock, "b_pa"), given=True)
        sigma_ssb, whose = _own_sigma(estimate)
    if not 0 <= sigma_ssb < np.inf:
        raise InputError(f"`sigma_ssb` must be 0 or more; got {sigma_ssb!r}.")
    return Row(_above(b_lim, sigma_ssb), f"B_lim × exp(1.645 × {sigma_ssb:.3g}){whose}")


def _above(b_lim: float, sigma: float) -> float:
    return float(b_lim * np.exp(1.645 * sigma))


def _own_sigma(estimate: Estimate) -> tuple[float, str]:
    """The SD of log SSB in the last year that the input gives one, or else the usual; and words for it."""
    history = history_in(estimate)
    if history:
        # The very last SSB is often a forecast, with no interval.
        for row in np.flatnonzero(history.spawners > 0)[::-1][:2]:
            if history.spawners_cv[row] > 0:
                sigma = float(np.sqrt(np.log1p(history.spawners_cv[row] ** 2)))
                return sigma, f", with the input's SD of log SSB in {history.years[row]:.0f}"
    return _USUAL_SIGMA, ""


def trigger_without_simulation(asked: float | str | None, b_pa: float, estimate: Estimate) -> Row:
    if asked is None or asked == "percentile":
        return Row(b_pa, "B_pa")
    if asked == "adopted":
        return Row(*adopted(estimate.stock_data, "b_trigger"), given=True)
    if isinstance(asked, str):
        raise unknown("rule for b_trigger", asked, ["percentile", "adopted", "a number"])
    return Row(one_number("b_trigger", asked), "given", given=True)


def percentile_trigger(experiment: Experiment, f_msy: float, b_pa: float) -> Row:
    """For a stock that has long been fished at or below F_MSY."""
    if np.isnan(f_msy):
        return Row(b_pa, "B_pa, since there is no F_MSY")
    at_f_msy = replace(experiment, f=[f_msy]).run(None, NO_ERROR, warn=False)
    percentile = float(at_f_msy.by_f["ssb_q5"].iloc[0])
    if percentile < b_pa:
        return Row(b_pa, f"B_pa, since the 5th percentile of SSB at F_MSY is lower: {number(percentile)}")
    return Row(percentile, "the 5th percentile of SSB at F_MSY, with no advice error or trigger")


def about_trigger(b_trigger: float, b_pa: float, b_lim: float, sigma_was_given: bool) -> Iterator[Finding]:
    if b_trigger >= b_pa * (1 - 1e-3):
        return
    text = (
        f"B_trigger ({number(b_trigger)}) is below B_pa ({number(b_pa)}), which the procedure does not allow."
    )
    # A trigger that was set in an earlier year need not follow this year's error.
    usual = not sigma_was_given and b_trigger >= _above(b_lim, _USUAL_SIGMA) * (1 - 1e-3)
    yield B_TRIGGER.finding(text, minor=usual)
