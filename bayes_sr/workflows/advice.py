"""The ICES sequence of reference points, as assessment scripts commonly apply it. It is not ICES advice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr import presenting
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.mismatch import need_schedule
from bayes_sr.equilibrium.solver import MSY_SHARE
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Productivity
from bayes_sr.results.estimate import Estimate, OfEstimate
from bayes_sr.results.result import table
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.read_off import rising_through
from bayes_sr.simulation.stochastic import StochasticMSY, stochastic_msy
from bayes_sr.words import number
from bayes_sr.workflows.assessment import Assessment
from bayes_sr.workflows.b_lim import choose_b_lim

DISCLAIMER = "This follows the ICES procedure as commonly scripted. It is not ICES advice."
Row = tuple[float, str, float]
"""A value, the rule that set it, and its Monte Carlo error."""


@dataclass(frozen=True, eq=False, repr=False)
class Advice(OfEstimate):
    """Made by `advice`."""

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
        return {name: row[0] for name, row in self.rows.items()}

    @property
    def title(self) -> str:
        return f"ICES-style reference points for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def notes(self) -> Sequence[str]:
        return [DISCLAIMER, *super().notes]

    def __repr__(self) -> str:
        return presenting.brief(self)

    def _repr_html_(self) -> str:
        return presenting.brief(self, as_html=True)

    def summary(self) -> pd.DataFrame:
        """Each value with the `rule` that set it, and whether it was `capped`."""
        rows = [
            (n, v, np.nan, np.nan, error, self.capped.get(n), rule)
            for n, (v, rule, error) in self.rows.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["mc_error", "capped", "rule"])


def advice(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    b_lim: float | str | Estimate = "auto",
    *,
    b_trigger: float | None = None,
    sigma_ssb: float = 0.2,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    seed: int | None = None,
    ssb_cv: float = 0.0,
    rho: float | None = None,
    f: ArrayLike | None = None,
    replicates: int = 1000,
    years: int = 200,
    keep: int = 50,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float = 1.0,
    cores: int | None = None,
    warn: bool = True,
) -> Advice:
    """B_lim, B_pa, B_trigger, F_MSY with its range, F_p05 (which caps them), F_pa and F_lim.

    fit: any estimate, with `ages`; or an assessment, which supplies its average, life history and settings.
    b_lim: "auto", which goes by the type of stock and stays within the observed SSB; "breakpoint"; "lowest";
        a number; or a hockey stick's fit to take the breakpoint from. If a hockey stick is needed and `fit`
        has none, one is fitted to the same rows with default priors.
    sigma_ssb: the SD of log SSB in the assessment's last year; B_pa = B_lim exp(1.645 sigma_ssb).
    The rest is as in `stochastic_msy`.
    """
    seed = choose_seed(seed)
    if not 0 <= sigma_ssb < np.inf:
        raise InputError(f"`sigma_ssb` must be 0 or more; got {sigma_ssb!r}.")
    stick = None
    if isinstance(fit, Assessment):
        ages, covariates, scale = fit.carried_on(ages, covariates, scale)
        stick, fit = fit.fits.get("hockey_stick"), fit.average
    ages = need_schedule(fit, ages, "Advice")
    limit, others, cautions = choose_b_lim(fit, b_lim, stick, seed)
    b_pa = limit[0] * np.exp(1.645 * sigma_ssb)
    trigger = b_pa if b_trigger is None else b_trigger
    if trigger < b_pa:
        text = (
            f"B_trigger ({number(trigger)}) is below B_pa ({number(b_pa)}), which the procedure does not "
            "allow."
        )
        cautions.append(Finding("b_trigger", "caution", text))
    # From 0 up, a point that is missing from the grid must lie above it, as the cap assumes.
    simulate = partial(
        stochastic_msy, fit, ages, limit[0], f_cv=f_cv, f_phi=f_phi, seed=seed, ssb_cv=ssb_cv, rho=rho,
        f=None if f is None else np.r_[0.0, np.ravel(f)], replicates=replicates, years=years, keep=keep,
        covariates=covariates, productivity=productivity, scale=scale, cores=cores,
    )  # fmt: skip
    free, ruled = simulate(0.0, warn=warn), simulate(trigger, warn=False)
    exact = simulate(0.0, f_cv=0.0, warn=False)

    def simulated(run: StochasticMSY, name: str, rule: str) -> Row:
        return run.values[name], run.why_missing(name) or rule, run.mc_errors[name]

    rows = {
        "b_lim": (*limit, np.nan),
        "b_pa": (b_pa, f"B_lim × exp(1.645 × {sigma_ssb:g})", np.nan),
        "b_trigger": (trigger, "B_pa" if b_trigger is None else "given", np.nan),
        "f_msy": simulated(free, "f_msy", "highest median landings, with advice error and no trigger"),
        "f_msy_lower": simulated(free, "f_msy_lower", "95% of those landings"),
        "f_msy_upper": simulated(free, "f_msy_upper", "95% of those landings"),
        "f_p05": simulated(ruled, "f_p05", "a 5% risk of SSB below B_lim, with advice error and the trigger"),
    }
    rows["f_pa"] = rows["f_p05"][0], ruled.why_missing("f_p05") or "F_p05", rows["f_p05"][2]
    rows["f_lim"] = simulated(
        exact, "f_p50", "a 50% risk of SSB below B_lim, with no advice error or trigger"
    )
    uncapped = {
        f"{name}_uncapped": (rows[name][0], "before the cap", rows[name][2])
        for name in ("f_msy", "f_msy_upper")
    }
    capped = _apply_cap(rows, free, ruled, cautions)
    landings, ssb = (
        np.interp(rows["f_msy"][0], free.outcome.f, free.outcome.median(n)) for n in ("landings", "ssb")
    )
    for name, value, what in (("msy", landings, "landings"), ("s_msy", ssb, "SSB")):
        rule = f"median {what} at this F_MSY, with no trigger"
        rows[name] = (float(value), rule, np.nan) if capped["f_msy"] else simulated(free, name, rule)
    said = about(fit.stock, fit.curve, cautions)
    announce(said if warn else ())
    choices = {f"b_lim_{name}": (*other, np.nan) for name, other in others.items()}
    return Advice(fit, rows | uncapped | choices, capped, free, ruled, (*said, *free.findings))


def _apply_cap(
    rows: dict[str, Row], free: StochasticMSY, ruled: StochasticMSY, cautions: list[Finding]
) -> dict[str, bool]:
    """Lower F_MSY and its range in `rows` to what F_p05 allows."""
    cap, _, error = rows["f_p05"]
    rule = "capped at F_p05"
    if ruled.outcome.risk[0] >= 0.05:
        cap, rule = 0.0, "capped at 0: no F keeps the risk below 5%"
        text = f"F_p05 is {ruled.why_missing('f_p05')}, so no fishing is precautionary."
        cautions.append(Finding("f_p05", "caution", text, fix="Check B_lim."))
    elif np.isnan(cap) and max(rows["f_msy"][0], rows["f_msy_upper"][0]) > ruled.outcome.f[-1]:
        text = "The run with the trigger stops below the F_MSY range, so the cap is untested there."
        cautions.append(Finding("f_p05", "caution", text))
    capped = dict.fromkeys(["f_msy", "f_msy_lower", "f_msy_upper"], False)
    for name in ("f_msy", "f_msy_upper"):
        # A value that was never reached lies beyond the grid, and so beyond any cap found on it.
        if not np.isnan(cap) and not rows[name][0] <= cap:
            rows[name], capped[name] = (cap, rule, error), True
    if capped["f_msy"]:
        f, landings = free.outcome.f, free.outcome.median("landings")
        lower = rising_through(f, landings, MSY_SHARE * np.interp(cap, f, landings)) if cap else 0.0
        rows["f_msy_lower"] = lower, "95% of the landings at the capped F_MSY", np.nan
        capped["f_msy_lower"] = True
    return capped
