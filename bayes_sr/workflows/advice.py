"""The ICES sequence of reference points, as assessment scripts commonly apply it. It is not ICES advice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.curves.support import one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.solver import MSY_SHARE
from bayes_sr.equilibrium.unsettled import LOW_S_MSY
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.advised import Advice, Row
from bayes_sr.simulation.read_off import rising_through
from bayes_sr.simulation.stochastic import Experiment, StochasticMSY
from bayes_sr.simulation.yearly_step import Management, Trim
from bayes_sr.words import number
from bayes_sr.workflows.limits.b_lim import adopted, choose_b_lim
from bayes_sr.workflows.limits.sticks import stick_broken_at

_USUAL_F_PHI = 0.423
_NO_ERROR = Management(b_trigger=0.0, f_cv=0.0, f_phi=0.0, ssb_cv=0.0)
B_TRIGGER = Kind(
    "b_trigger", "B_trigger is below B_pa", reach=0.6, action="Raise it, or say why it may be lower."
)
F_LIM = Kind("f_lim", "F_lim", reach=0.3)
F_P05 = Kind("f_p05", "The precautionary cap", reach=1)


def advice(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    b_lim: float | str | Estimate | Assessment = "auto",
    *,
    b_trigger: float | str | None = None,
    sigma_ssb: float = 0.2,
    f_cv: float = 0.212,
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
    b_trigger
        By default, B_pa. "percentile" raises that to the 5th percentile of SSB at F_MSY, and "adopted" is
        the file's own. Or give a number.
    sigma_ssb
        The SD of log SSB in the assessment's last year. B_pa = B_lim exp(1.645 sigma_ssb).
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
    if not 0 <= sigma_ssb < np.inf:
        raise InputError(f"`sigma_ssb` must be 0 or more; got {sigma_ssb!r}.")
    limit, candidates, findings = choose_b_lim(estimate, b_lim, basis.stick, seed)
    b_pa = limit.value * np.exp(1.645 * sigma_ssb)
    management = Management.checked(b_pa, f_cv, f_phi, ssb_cv)
    trigger = _trigger_without_simulation(b_trigger, b_pa, estimate)
    if f is not None:
        # From 0 up, a point that is missing from the grid must lie above it, as the cap assumes.
        f = np.r_[0.0, np.ravel(f)]
    trim = Trim.checked(recruitment_trim, extreme_trim)
    experiment = Experiment(
        estimate, schedule, basis.conditions, rho, f, replicates, years, keep, seed, cores, trim
    )
    no_trigger = experiment.run(limit.value, replace(management, b_trigger=0.0), warn)
    if b_trigger == "percentile":
        trigger = _percentile_trigger(experiment, no_trigger.values["f_msy"], b_pa)
    management = replace(management, b_trigger=trigger.value)
    with_trigger = experiment.run(limit.value, management, warn=False)
    f_lim, about_f_lim = _f_lim(experiment, basis, limit.value)

    if management.b_trigger < b_pa * (1 - 1e-3):
        text = (
            f"B_trigger ({number(management.b_trigger)}) is below B_pa ({number(b_pa)}), which the procedure "
            "does not allow."
        )
        findings.append(B_TRIGGER.finding(text))
    as_given = replace(management, f_phi=0.0) if f_phi == _USUAL_F_PHI else management
    findings += [*as_given.unused(), *about_f_lim]

    kind = "landings" if schedule.has_discards else "catch"
    rows = {
        "b_lim": Row(limit.value, limit.rule),
        "b_pa": Row(b_pa, f"B_lim × exp(1.645 × {sigma_ssb:g})"),
        "b_trigger": trigger,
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
    if rows["s_msy"].value < limit.value:
        seen = f"S_MSY is {number(rows['s_msy'].value)}, which is below B_lim, {number(limit.value)}."
        findings.append(LOW_S_MSY.finding(seen=seen, value=rows["s_msy"].value / limit.value))
    rows |= uncapped
    rows |= {f"b_lim_{name}": Row(candidate.value, candidate.rule) for name, candidate in candidates.items()}
    if trim.yields:
        rule = f"highest mean {kind} between the quantiles {trim.yields[0]:g} and {trim.yields[1]:g}"
        rows |= {name: _simulated(no_trigger, name, rule) for name in ("f_msy_mean", "msy_mean")}
    about_rho = next(finding for finding in no_trigger.findings if finding.name == "rho")
    rows["rho_simulated"] = Row(about_rho.value or 0.0, about_rho.message)

    own_findings = about(estimate.stock, estimate.curve, [*findings, *about_cap])
    if warn:
        announce(own_findings)
    capped = {name: name in lowered for name in ("f_msy", "f_msy_lower", "f_msy_upper")}
    every_finding = (*own_findings, *no_trigger.findings)
    return Advice(estimate, rows, capped, no_trigger, with_trigger, every_finding, basis, rho)


def _trigger_without_simulation(asked: float | str | None, b_pa: float, estimate: Estimate) -> Row:
    if asked is None or asked == "percentile":
        return Row(b_pa, "B_pa")
    if asked == "adopted":
        return Row(*adopted(estimate.stock_data, "b_trigger"))
    if isinstance(asked, str):
        raise unknown("rule for b_trigger", asked, ["percentile", "adopted", "a number"])
    return Row(one_number("b_trigger", asked), "given")


def _percentile_trigger(experiment: Experiment, f_msy: float, b_pa: float) -> Row:
    """For a stock that has long been fished at or below F_MSY."""
    if np.isnan(f_msy):
        return Row(b_pa, "B_pa, since there is no F_MSY")
    at_f_msy = replace(experiment, f=[f_msy]).run(None, _NO_ERROR, warn=False)
    percentile = float(at_f_msy.by_f["ssb_q5"].iloc[0])
    if percentile < b_pa:
        return Row(b_pa, f"B_pa, since the 5th percentile of SSB at F_MSY is lower: {number(percentile)}")
    return Row(percentile, "the 5th percentile of SSB at F_MSY, with no advice error or trigger")


def _f_lim(experiment: Experiment, basis: Basis, b_lim: float) -> tuple[Row, list[Finding]]:
    """Under a hockey stick that is broken at B_lim, so that recruitment is impaired just where B_lim says."""
    stick = stick_broken_at(basis.stick or basis.estimate, b_lim, experiment.seed)
    curve = "a hockey stick broken at B_lim" if stick else "the curve as given"
    run = replace(experiment, estimate=stick or basis.estimate).run(b_lim, _NO_ERROR, warn=False)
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
