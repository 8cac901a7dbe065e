"""The ICES sequence of reference points, as assessment scripts commonly apply it. It is not ICES advice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.checks import carried_findings
from bayes_sr.equilibrium.current import other_ages
from bayes_sr.equilibrium.mismatch import mismatch_findings
from bayes_sr.equilibrium.solver import MSY_SHARE
from bayes_sr.equilibrium.unsettled import LOW_S_MSY
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind, about, no_effect
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.advised import Advice, Row
from bayes_sr.simulation.read_off import rising_through
from bayes_sr.simulation.stochastic import Experiment, StochasticMSY
from bayes_sr.simulation.yearly_step import NO_ERROR, Management, Trim
from bayes_sr.words import number
from bayes_sr.workflows.limits.b_lim import adopted, choose_b_lim
from bayes_sr.workflows.limits.b_pa import (
    about_trigger,
    choose_b_pa,
    percentile_trigger,
    trigger_without_simulation,
)
from bayes_sr.workflows.limits.sticks import stick_broken_at

_USUAL_F_CV = 0.212
_USUAL_F_PHI = 0.423
_SIMULATED = ("f_msy_lower", "f_msy_upper", "f_p05", "f_pa", "f_lim", "msy", "s_msy")
F_LIM = Kind("f_lim", "F_lim", reach=0.3)
F_P05 = Kind("f_p05", "The precautionary cap", reach=1)


def advice(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    b_lim: float | str | Estimate | Assessment = "auto",
    *,
    f_msy: float | str | None = None,
    b_trigger: float | str | None = None,
    sigma_ssb: float | None = None,
    f_cv: float = _USUAL_F_CV,
    f_phi: float = _USUAL_F_PHI,
    seed: int | None = None,
    ssb_cv: float = 0.0,
    rho: float | None = None,
    f: ArrayLike | None = None,
    replicates: int = 1000,
    years: int = 200,
    keep: int = 50,
    recruitment_trim: float | Sequence[float] = 3.0,
    extreme_trim: Sequence[float] | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    cores: int | None = None,
    warn: bool = True,
) -> Advice:
    """B_lim, B_pa, B_trigger, F_MSY with its range, F_p05 (which caps them), F_pa and F_lim.

    Parameters
    ----------
    fit
        Any estimate; or an assessment, which supplies its average, life history and conditions.
    ages
        An age schedule.
    b_lim
        "auto" takes a hockey stick's "breakpoint" if that is well known. Otherwise it is "empirical": the
        mean of the three lowest SSBs that gave above-median recruitment. Either can be asked for by name,
        as can "lowest", "stock_type", and "adopted" for the file's own. Or give a number, or a hockey stick's
        fit. If a hockey stick is needed and `fit` has none, one is fitted under the same model.
    f_msy
        A number, or "adopted" for the file's own. It is applied as it is, so nothing is simulated: there is
        no cap or range, and F_pa and F_lim only if they were adopted too.
    b_trigger
        By default, B_pa. "percentile" raises that to the 5th percentile of SSB at F_MSY, and "adopted" is
        the file's own. Or give a number.
    sigma_ssb
        The SD of log SSB in the assessment's last year. B_pa = B_lim exp(1.645 sigma_ssb). By default
        it is that of the input's interval or CV, or else 0.2.
    f_cv, f_phi, ssb_cv, rho
        The errors of advice and of recruitment, as in `stochastic_msy`.
    seed, f, replicates, years, keep, recruitment_trim, extreme_trim, cores, warn
        The simulation's settings, as in `stochastic_msy`.
    covariates, productivity, scale
        As in `reference_points`.

    Returns
    -------
    The advice. `values` has the reference points, `summary()` the rule that set each, and `status` the
    latest year against them.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("hockey_stick", alpha=2, k=40_000, sigma=0.4)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> bsr.advice(curve, ages, replicates=100, seed=1).values["b_lim"]
    40000.0
    """
    basis = Basis.of(fit, ages, Conditions.of(covariates, productivity, scale=scale))
    estimate = basis.estimate
    schedule = basis.schedule("Advice")
    seed = choose_seed(seed)
    limit, candidates, findings = choose_b_lim(estimate, b_lim, basis.stick, seed)
    is_adopted = isinstance(b_lim, str) and b_lim == "adopted"
    b_pa = choose_b_pa(estimate, limit.value, is_adopted, sigma_ssb)
    management = Management.checked(b_pa.value, f_cv, f_phi, ssb_cv)
    trigger = trigger_without_simulation(b_trigger, b_pa.value, estimate)
    if f is not None:
        # From 0 up, a point that is missing from the grid must lie above it, as the cap assumes.
        f = np.r_[0.0, np.ravel(f)]
    trim = Trim.checked(recruitment_trim, extreme_trim)
    experiment = Experiment(
        estimate, schedule, basis.conditions, rho, f, replicates, years, keep, seed, cores, trim
    )

    no_trigger = None
    if f_msy is None:
        no_trigger = experiment.run(limit.value, replace(management, b_trigger=0.0), warn)
        target = no_trigger.values["f_msy"]
    else:
        rates = _given_rates(f_msy, estimate, schedule)
        target = rates["f_msy"].value
    if b_trigger == "percentile":
        trigger = percentile_trigger(experiment, target, b_pa.value)
    management = replace(management, b_trigger=trigger.value)
    findings += about_trigger(trigger.value, b_pa.value, limit.value, sigma_ssb is not None)

    with_trigger = None
    capped = dict.fromkeys(("f_msy", "f_msy_lower", "f_msy_upper"), False)
    if no_trigger:
        with_trigger = experiment.run(limit.value, management, warn=False)
        rates, lowered, about_rates = _simulated_rates(
            experiment, basis, limit.value, no_trigger, with_trigger
        )
        capped |= dict.fromkeys(lowered, True)
        as_given = replace(management, f_phi=0.0) if f_phi == _USUAL_F_PHI else management
        findings += [*as_given.unused(), *about_rates]
    else:
        findings += _of_no_use(management, experiment)
        findings += [*mismatch_findings(estimate, schedule), *carried_findings(estimate)]

    rows = {
        "b_lim": Row(limit.value, limit.rule, given=is_adopted or isinstance(b_lim, Real)),
        "b_pa": b_pa,
        "b_trigger": trigger,
        **rates,
        **{f"b_lim_{name}": Row(candidate.value, candidate.rule) for name, candidate in candidates.items()},
    }
    own_findings = about(estimate.stock, estimate.curve, findings)
    if warn:
        announce(own_findings)
    every_finding = own_findings
    if no_trigger:
        rows |= _about_the_run(no_trigger, trim)
        every_finding += no_trigger.findings
    return Advice(
        estimate, rows, capped, no_trigger, with_trigger, every_finding, basis, rho, seed, replicates
    )


def _given_rates(f_msy: float | str, estimate: Estimate, schedule: AgeSchedule) -> dict[str, Row]:
    """F_MSY and all that a simulation would have given, most of it without a value."""
    unknown_rates = dict.fromkeys(_SIMULATED, Row(np.nan, "not simulated, since F_MSY was given"))
    if not isinstance(f_msy, str):
        return {"f_msy": Row(one_number("f_msy", f_msy, POSITIVE), "given", given=True), **unknown_rates}
    if f_msy != "adopted":
        raise unknown("rule for f_msy", f_msy, ["adopted", "a number"])
    stock = estimate.stock_data
    rows = {"f_msy": Row(*adopted(stock, "f_msy"), given=True), **unknown_rates}
    assert stock is not None and stock.own_points is not None
    own = stock.own_points
    if own.f_basis:
        raise InputError(
            f"The F_MSY of {own.source} is {own.f_basis}, and not a mean F. Give <f_msy=> as a mean F over "
            "the life history's ages."
        )
    if why := other_ages(own.fbar, schedule):
        raise InputError(
            f"The adopted F_MSY cannot be applied. {why} Read the life history with <fbar={own.fbar}>."
        )
    for name in own.values.keys() & {"f_pa", "f_lim"}:
        rows[name] = Row(*adopted(stock, name), given=True)
    return rows


def _of_no_use(management: Management, experiment: Experiment) -> list[Finding]:
    """Cautions about settings of the simulation that is not made."""
    differs = {
        "f_cv": management.f_cv != _USUAL_F_CV,
        "f_phi": management.f_phi != _USUAL_F_PHI,
        "ssb_cv": management.ssb_cv != 0,
        "f": experiment.f is not None,
        "extreme_trim": experiment.trim.yields is not None,
    }
    return [no_effect(name, "F_MSY was given, so it is not simulated") for name in differs if differs[name]]


def _simulated_rates(
    experiment: Experiment, basis: Basis, b_lim: float, no_trigger: StochasticMSY, with_trigger: StochasticMSY
) -> tuple[dict[str, Row], list[str], list[Finding]]:
    """The F values with their yields and SSBs, the names of those that the cap lowered, and any cautions."""
    schedule = experiment.schedule
    f_lim, findings = _f_lim(experiment, basis, b_lim)
    kind = "landings" if schedule.has_discards else "catch"
    rows = {
        "f_msy": _simulated(no_trigger, "f_msy", f"highest median {kind}, with advice error and no trigger"),
        "f_msy_lower": _simulated(no_trigger, "f_msy_lower", "95% of that yield"),
        "f_msy_upper": _simulated(no_trigger, "f_msy_upper", "95% of that yield"),
        "f_p05": _simulated(
            with_trigger, "f_p05", "a 5% risk of SSB below B_lim, with advice error and the trigger"
        ),
        "f_pa": _simulated(with_trigger, "f_p05", "F_p05"),
        "f_lim": f_lim,
    }
    uncapped = {
        f"{name}_uncapped": rows[name]._replace(rule="before the cap") for name in ("f_msy", "f_msy_upper")
    }
    cap, about_cap = _cap(rows, with_trigger)
    lowered = _lowered(rows, cap, no_trigger)
    rows |= lowered
    for name, advised, outcome, words in (
        ("msy", "advised_yield", "landings", kind),
        ("s_msy", "advised_ssb", "ssb", "SSB"),
    ):
        rows[name] = _simulated(no_trigger, name, f"median {words} at the peak of yield, with no trigger")
        rule = f"median {words} at the advised F_MSY, with no trigger"
        uncapped[advised] = rows[name]._replace(rule=rule)
        if "f_msy" in lowered:
            at_cap = np.interp(cap.value, no_trigger.outcome.f, no_trigger.outcome.median(outcome))
            uncapped[advised] = Row(float(at_cap), rule)
    if rows["s_msy"].value < b_lim:
        seen = f"S_MSY is {number(rows['s_msy'].value)}, which is below B_lim, {number(b_lim)}."
        findings.append(LOW_S_MSY.finding(seen=seen, value=rows["s_msy"].value / b_lim))
    return rows | uncapped, list(lowered), [*findings, *about_cap]


def _about_the_run(no_trigger: StochasticMSY, trim: Trim) -> dict[str, Row]:
    """The last rows of the table."""
    rows: dict[str, Row] = {}
    if trim.yields:
        kind = "landings" if no_trigger.schedule.has_discards else "catch"
        rule = f"highest mean {kind} between the quantiles {trim.yields[0]:g} and {trim.yields[1]:g}"
        rows |= {name: _simulated(no_trigger, name, rule) for name in ("f_msy_mean", "msy_mean")}
    about_rho = next(finding for finding in no_trigger.findings if finding.name == "rho")
    return rows | {"rho_simulated": Row(about_rho.value or 0.0, about_rho.message)}


def _f_lim(experiment: Experiment, basis: Basis, b_lim: float) -> tuple[Row, list[Finding]]:
    """Under a hockey stick that is broken at B_lim, so that recruitment is impaired just where B_lim says."""
    stick = stick_broken_at(basis.stick or basis.estimate, b_lim, experiment.seed)
    curve = "a hockey stick broken at B_lim" if stick else "the curve as given"
    run = replace(experiment, estimate=stick or basis.estimate).run(b_lim, NO_ERROR, warn=False)
    row = _simulated(
        run, "f_p50", f"a 50% risk of SSB below B_lim under {curve}, with no advice error or trigger"
    )
    if stick is None or stick.trusted:
        return row, []
    meaning = "F_lim cannot be trusted: the hockey stick that was fitted for it did not converge."
    return row, [F_LIM.finding(meaning)]


def _simulated(run: StochasticMSY, name: str, rule: str) -> Row:
    return Row(run.values[name], run.why_missing(name) or rule, run.mc_errors[name])


def _cap(rows: Mapping[str, Row], with_trigger: StochasticMSY) -> tuple[Row, list[Finding]]:
    """The highest F that is precautionary, which is NaN if none was found; and any cautions about it."""
    cap = rows["f_p05"]._replace(rule="capped at F_p05")
    if with_trigger.outcome.risk[0] >= 0.05:
        text = f"F_p05 is {with_trigger.why_missing('f_p05')}, so no fishing is precautionary."
        no_fishing = cap._replace(value=0.0, rule="capped at 0: no F keeps the risk below 5%")
        return no_fishing, [F_P05.finding(text, fix="Check B_lim.")]
    if (
        np.isnan(cap.value)
        and max(rows["f_msy"].value, rows["f_msy_upper"].value) > with_trigger.outcome.f[-1]
    ):
        text = "The run with the trigger stops below the F_MSY range, so the cap is untested there."
        return cap, [F_P05.finding(text)]
    return cap, []


def _lowered(rows: Mapping[str, Row], cap: Row, no_trigger: StochasticMSY) -> dict[str, Row]:
    """Those of F_MSY and its range that the cap changes."""
    if np.isnan(cap.value):
        return {}
    # A value that was never reached lies beyond the grid, and so beyond any cap found on it.
    lowered = {name: cap for name in ("f_msy", "f_msy_upper") if not rows[name].value <= cap.value}
    if "f_msy" in lowered:
        f = no_trigger.outcome.f
        landings = no_trigger.outcome.median("landings")
        lower = (
            rising_through(f, landings, MSY_SHARE * np.interp(cap.value, f, landings)) if cap.value else 0.0
        )
        lowered["f_msy_lower"] = Row(lower, "95% of the landings at the capped F_MSY")
    return lowered
