"""The ICES sequence of reference points, as assessment scripts commonly apply it. It is not ICES advice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr import presenting
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.solver import MSY_SHARE
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import table
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.read_off import rising_through
from bayes_sr.simulation.stochastic import Experiment, StochasticMSY
from bayes_sr.simulation.yearly_step import Management
from bayes_sr.words import number
from bayes_sr.workflows.assessment import Assessment
from bayes_sr.workflows.b_lim import choose_b_lim
from bayes_sr.workflows.basis import Basis

DISCLAIMER = "This follows the ICES procedure as commonly scripted. It is not ICES advice."
_USUAL_F_PHI = 0.423


class Row(NamedTuple):
    value: float
    rule: str
    """What set it."""
    mc_error: float = np.nan


@dataclass(frozen=True, eq=False, repr=False)
class Advice(OfEstimate):
    """Made by `advice`."""

    main_plot = "stochastic"

    estimate: Estimate
    rows: dict[str, Row]
    capped: dict[str, bool]
    """For f_msy and each end of its range, whether the cap at F_p05 changed it."""
    without_trigger: StochasticMSY
    with_trigger: StochasticMSY
    findings: tuple[Finding, ...]

    @property
    def inherited(self) -> Check:
        return self.without_trigger.inherited

    @property
    def values(self) -> dict[str, float]:
        return {name: row.value for name, row in self.rows.items()}

    @property
    def title(self) -> str:
        return f"ICES-style reference points for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def notes(self) -> Sequence[str]:
        return [DISCLAIMER, *super().notes]

    @property
    def how_made(self) -> str:
        return f"simulated with {settings_words(self.with_trigger.settings)}; and again with b_trigger = 0."

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        by_f = {"without_trigger": self.without_trigger.by_f, "with_trigger": self.with_trigger.by_f}
        return super().csv_tables() | by_f

    def __repr__(self) -> str:
        return presenting.brief(self)

    def _repr_html_(self) -> str:
        return presenting.brief(self, as_html=True)

    def summary(self) -> pd.DataFrame:
        """Each value with the `rule` that set it, and whether it was `capped`."""
        rows = [
            (name, row.value, np.nan, np.nan, row.mc_error, self.capped.get(name), row.rule)
            for name, row in self.rows.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["mc_error", "capped", "rule"])


def advice(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    b_lim: float | str | Estimate | Assessment = "auto",
    *,
    b_trigger: float | None = None,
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
        "auto", which goes by the type of stock and stays within the observed SSB; "breakpoint"; "lowest"; a
        number; or a hockey stick's fit to take the breakpoint from. If a hockey stick is needed and `fit` has
        none, one is fitted to the same rows under the same model.
    b_trigger
        By default, B_pa.
    sigma_ssb
        The SD of log SSB in the assessment's last year. B_pa = B_lim exp(1.645 sigma_ssb).
    f_cv, f_phi, ssb_cv, rho
        The errors of advice and of recruitment, as in `stochastic_msy`.
    seed, f, replicates, years, keep, cores, warn
        The simulation's settings, as in `stochastic_msy`.
    covariates, productivity, scale
        As in `reference_points`.

    Returns
    -------
    The advice. `values` has the reference points, and `summary()` the rule that set each.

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
    management = Management.checked(b_pa if b_trigger is None else b_trigger, f_cv, f_phi, ssb_cv)
    if management.b_trigger < b_pa:
        text = (
            f"B_trigger ({number(management.b_trigger)}) is below B_pa ({number(b_pa)}), which the procedure "
            "does not allow."
        )
        findings.append(Finding("b_trigger", "caution", text))
    as_given = replace(management, f_phi=0.0) if f_phi == _USUAL_F_PHI else management
    findings += as_given.unused()

    if (
        f is not None
    ):  # From 0 up, a point that is missing from the grid must lie above it, as the cap assumes.
        f = np.r_[0.0, np.ravel(f)]
    experiment = Experiment(
        estimate, schedule, basis.conditions, rho, f, replicates, years, keep, seed, cores
    )
    no_trigger = experiment.run(limit.value, replace(management, b_trigger=0.0), warn)
    with_trigger = experiment.run(limit.value, management, warn=False)
    no_error = experiment.run(limit.value, replace(management, b_trigger=0.0, f_cv=0.0), warn=False)

    rows = {
        "b_lim": Row(limit.value, limit.rule),
        "b_pa": Row(b_pa, f"B_lim × exp(1.645 × {sigma_ssb:g})"),
        "b_trigger": Row(management.b_trigger, "B_pa" if b_trigger is None else "given"),
        "f_msy": _simulated(no_trigger, "f_msy", "highest median landings, with advice error and no trigger"),
        "f_msy_lower": _simulated(no_trigger, "f_msy_lower", "95% of those landings"),
        "f_msy_upper": _simulated(no_trigger, "f_msy_upper", "95% of those landings"),
        "f_p05": _simulated(
            with_trigger, "f_p05", "a 5% risk of SSB below B_lim, with advice error and the trigger"
        ),
        "f_pa": _simulated(with_trigger, "f_p05", "F_p05"),
        "f_lim": _simulated(
            no_error, "f_p50", "a 50% risk of SSB below B_lim, with no advice error or trigger"
        ),
    }
    uncapped = {
        f"{name}_uncapped": rows[name]._replace(rule="before the cap") for name in ("f_msy", "f_msy_upper")
    }
    cap, about_cap = _cap(rows, with_trigger)
    lowered = _lowered(rows, cap, no_trigger)
    rows |= lowered
    for name, outcome, words in (("msy", "landings", "landings"), ("s_msy", "ssb", "SSB")):
        rule = f"median {words} at this F_MSY, with no trigger"
        if "f_msy" in lowered:
            at_cap = np.interp(cap.value, no_trigger.outcome.f, no_trigger.outcome.median(outcome))
            rows[name] = Row(float(at_cap), rule)
        else:
            rows[name] = _simulated(no_trigger, name, rule)
    rows |= uncapped
    rows |= {f"b_lim_{name}": Row(candidate.value, candidate.rule) for name, candidate in candidates.items()}

    own_findings = about(estimate.stock, estimate.curve, [*findings, *about_cap])
    if warn:
        announce(own_findings)
    capped = {name: name in lowered for name in ("f_msy", "f_msy_lower", "f_msy_upper")}
    return Advice(estimate, rows, capped, no_trigger, with_trigger, (*own_findings, *no_trigger.findings))


def _simulated(run: StochasticMSY, name: str, rule: str) -> Row:
    return Row(run.values[name], run.why_missing(name) or rule, run.mc_errors[name])


def _cap(rows: Mapping[str, Row], with_trigger: StochasticMSY) -> tuple[Row, list[Finding]]:
    """The highest F that is precautionary, which is NaN if none was found; and any cautions about it."""
    cap = rows["f_p05"]._replace(rule="capped at F_p05")
    if with_trigger.outcome.risk[0] >= 0.05:
        text = f"F_p05 is {with_trigger.why_missing('f_p05')}, so no fishing is precautionary."
        no_fishing = cap._replace(value=0.0, rule="capped at 0: no F keeps the risk below 5%")
        return no_fishing, [Finding("f_p05", "caution", text, fix="Check B_lim.")]
    if (
        np.isnan(cap.value)
        and max(rows["f_msy"].value, rows["f_msy_upper"].value) > with_trigger.outcome.f[-1]
    ):
        text = "The run with the trigger stops below the F_MSY range, so the cap is untested there."
        return cap, [Finding("f_p05", "caution", text)]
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
