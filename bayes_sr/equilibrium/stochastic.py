"""F_MSY ranges and precautionary F from long-term simulation, as ICES computes them with EqSim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import quantiles
from bayes_sr.curves.support import CORRELATION, Support
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium import read_off
from bayes_sr.equilibrium.checks import carried_findings, covariate_findings, edge_of_collapse
from bayes_sr.equilibrium.life_history import from_pressure, life_findings
from bayes_sr.equilibrium.simulation import LEVELS, QUANTITIES, Management, Outcome, Simulation
from bayes_sr.equilibrium.solver import PerRecruitCurves, landmarks
from bayes_sr.equilibrium.units import mismatch_findings, scaled
from bayes_sr.errors import InputError, whole_number
from bayes_sr.estimates.draws import Draws
from bayes_sr.estimates.estimate import Estimate, OfEstimate, need_estimate, parts_at
from bayes_sr.estimates.result import table
from bayes_sr.findings import Check, Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.autocorrelation import lag_correlation
from bayes_sr.progress import progress
from bayes_sr.sampling.settings import choose_seed, chosen_cores

HIGHEST_TARGET = 1.5
"""The automatic grid goes no higher, unless the deterministic F_MSY range does."""
_NOT_NEGATIVE = Support(closed=True)


@dataclass(frozen=True, eq=False, repr=False)
class StochasticMSY(OfEstimate):
    """Made by `stochastic_msy`."""

    estimate: Estimate
    outcome: Outcome
    settings: Mapping[str, float | None]
    """b_lim, b_trigger, f_cv, f_phi, ssb_cv, replicates, years, keep and seed."""
    schedule: AgeSchedule
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return f"Stochastic MSY for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def inherited(self) -> Check:
        return Check.of(self.estimate.check(), life_findings(self.schedule, self.estimate.stock))

    @cached_property
    def values(self) -> dict[str, float]:
        """The reference points by name; NaN where `summary` has a note."""
        return read_off.points(self.outcome)

    @cached_property
    def mc_errors(self) -> dict[str, float]:
        errors = read_off.monte_carlo_errors(self.outcome, int(self.settings["seed"] or 0))
        return {name: np.nan if np.isnan(self.values[name]) else error for name, error in errors.items()}

    @property
    def by_f(self) -> pd.DataFrame:
        """At each target F: the risk of SSB < b_lim, and quantiles of landings, catch, SSB and realised F.

        Columns are named like `ssb_q5` and `ssb_q50`, for 2.5, 5, 25, 50, 75, 95 and 97.5%.
        """
        risk = self.outcome.risk if self.settings["b_lim"] else np.nan
        columns = {
            f"{name}_q{level * 100:g}": self.outcome.quantiles[:, i, j]
            for i, name in enumerate(QUANTITIES)
            for j, level in enumerate(LEVELS)
        }
        return pd.DataFrame({"f": self.outcome.f, "risk": risk, **columns})

    def why_missing(self, name: str) -> str:
        """Why a reference point has no value; empty if it has one."""
        if not np.isnan(self.values[name]):
            return ""
        f, risk = self.outcome.f, self.outcome.risk
        if name in read_off.RISK_LEVELS:
            if not self.settings["b_lim"]:
                return "needs b_lim"
            if risk[0] >= read_off.RISK_LEVELS[name]:
                return f"already exceeded at F = {f[0]:g}, where the risk is {risk[0]:.1%}"
            return f"not reached up to F = {f[-1]:.3g}, where the risk is {risk[-1]:.1%}"
        if np.isnan(self.values["f_msy"]):
            return f"not reached: landings have no peak between F = {f[0]:g} and {f[-1]:.3g}"
        return (
            f"not reached: landings stay above 95% of MSY to F = {f[0 if name.endswith('lower') else -1]:.3g}"
        )

    def summary(self) -> pd.DataFrame:
        """The reference points with their Monte Carlo standard errors.

        Each already allows for the uncertainty in the curve, so it has no interval of its own.
        """
        rows = [
            (n, v, np.nan, np.nan, self.mc_errors[n], self.why_missing(n)) for n, v in self.values.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["mc_error", "note"])


def _one_number(name: str, value: float, support: Support) -> float:
    if not isinstance(value, int | float | np.number) or not support.holds(value):
        wanted = "0 or more" if support is _NOT_NEGATIVE else support
        raise InputError(f"`{name}` must be one number, {wanted}; got {value!r}.")
    return float(value)


def _replicate_draws(
    parts: Sequence[Draws], replicates: int, rho: float | None
) -> tuple[list[Draws], list[str]]:
    """One draw for each replicate, each with a rho, and a word on where rho came from."""
    edges = np.round(np.cumsum([0, *map(len, parts)]) / sum(map(len, parts)) * replicates).astype(int)
    chosen, remarks = [], []
    for part, count in zip(parts, np.diff(edges), strict=True):
        if not count:
            continue
        if "sigma" not in part.values:
            raise InputError(
                "Simulation needs `sigma`, the SD of log recruitment. Give it to from_parameters."
            )
        value = rho
        if rho is None and "rho" not in part.values:
            if part.problem is None:
                value = 0.0
                remarks.append("No rho was given, so recruitment is not autocorrelated.")
            else:
                residuals = part.problem.residuals(part.thinned(200).values).mean(axis=0)
                correlation, step, _ = lag_correlation(residuals, part.problem.years)
                value = correlation if step == 1 else max(correlation, 0.0) ** (1 / step)
                remarks.append(
                    f"The {part.curve.name} fit has no rho, so its residuals' is used: {value:.2f}."
                )
        drawn = part.thinned(count)
        chosen.append(
            drawn if value is None else replace(drawn, values={**drawn.values, "rho": np.full(count, value)})
        )
    return chosen, list(dict.fromkeys(remarks))


def _search(simulation: Simulation, threads: int) -> Outcome:
    """Start from the deterministic range, widen until every point is inside, then close in on each."""
    curves = PerRecruitCurves(simulation.schedule)
    uppers = np.concatenate(
        [landmarks(part.thinned(min(len(part), 50)), curves)["f_msy_upper"] for part in simulation.parts]
    )
    typical = float(quantiles(uppers, [0.5])[0])
    schedule = simulation.schedule
    limit = HIGHEST_TARGET / (1.0 if schedule.fbar else min(1.0, schedule.mean.selectivity.max()))
    if 0 < typical < np.inf:
        limit = max(limit, 2 * typical)
    grid = np.linspace(0, 2 * typical if 0 < typical < np.inf else limit / 2, 14)
    done: list[Outcome] = []
    with progress("Simulating", None) as advance:
        while len(grid) and len(done) < 40:
            done.append(simulation.run(grid, threads, advance))
            grid = read_off.next_grid(Outcome.joined(done), limit, simulation.b_lim is not None)
    return Outcome.joined(done)


def stochastic_msy(
    fit: Estimate,
    ages: AgeSchedule,
    b_lim: float | None = None,
    b_trigger: float = 0.0,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    seed: int | None = None,
    *,
    ssb_cv: float = 0.0,
    rho: float | None = None,
    f: ArrayLike | None = None,
    replicates: int = 1000,
    years: int = 200,
    keep: int = 50,
    covariates: Mapping[str, float] | None = None,
    scale: float = 1.0,
    cores: int | None = None,
    warn: bool = True,
) -> StochasticMSY:
    """Simulate the stock at each target F, and find F_MSY, its range, F_p05 and F_p50.

    b_lim: the SSB below which the stock counts as at risk.
    b_trigger: below this SSB, F falls in proportion. `ssb_cv` is the SD of the log SSB that the rule sees.
    f_cv, f_phi: the innovation SD and the autocorrelation of the error in log F.
    rho: the autocorrelation of recruitment. By default the fit's own, or else that of its residuals.
    f: the target F values. By default they are chosen and refined.
    replicates, years, keep: each replicate has one draw, and the last `keep` of its years are pooled.
    """
    if not isinstance(ages, AgeSchedule):
        raise InputError("Simulation needs an age schedule from read_ages. For salmon, use yield_profile.")
    schedule, seed = scaled(ages, scale), choose_seed(seed)
    assert isinstance(schedule, AgeSchedule)
    if b_lim is not None:
        b_lim = _one_number("b_lim", b_lim, _NOT_NEGATIVE) or None
    management = Management(
        _one_number("b_trigger", b_trigger, _NOT_NEGATIVE), _one_number("f_cv", f_cv, _NOT_NEGATIVE),
        _one_number("f_phi", f_phi, CORRELATION), _one_number("ssb_cv", ssb_cv, _NOT_NEGATIVE),
    )  # fmt: skip
    sizes = {"replicates": whole_number("replicates", replicates, 1), "keep": whole_number("keep", keep, 1)}
    sizes["years"] = whole_number("years", years, keep)
    threads = chosen_cores(cores)
    given_rho = None if rho is None else _one_number("rho", rho, CORRELATION)
    parts, remarks = _replicate_draws(parts_at(need_estimate(fit), covariates, None), replicates, given_rho)
    findings = [Finding("rho", "note", text) for text in remarks]
    findings += [*mismatch_findings(fit, schedule, scale), *carried_findings(fit)]
    if not fit.has_intervals:
        text = "A point estimate is simulated, so the results leave out all doubt about the curve."
        findings.append(Finding("point_estimate", "caution", text))
    announce(about(fit.stock, fit.curve, findings) if warn else ())

    simulation = Simulation(parts, schedule, management, b_lim, years, keep, seed)
    if f is None:
        outcome = _search(simulation, threads)
    else:
        grid = np.unique(from_pressure(schedule, f))
        if not len(grid):
            raise InputError("`f` is empty. Give some F values, or leave it out.")
        with progress("Simulating", len(grid)) as advance:
            outcome = simulation.run(grid, threads, advance)
    crash = np.concatenate(
        [landmarks(p.thinned(-(-len(p) // 5)), PerRecruitCurves(schedule))["f_crash"] for p in parts]
    )
    edge = about(
        fit.stock, fit.curve, edge_of_collapse(np.array(read_off.points(outcome)["f_msy"]), crash, "f")
    )
    announce(edge if warn else ())
    findings += edge
    past = f"resampled from {len(schedule.years)} years" if schedule.yearly else "constant"
    findings += [
        Finding("biology", "note", f"Biology and selectivity are {past}."),
        *covariate_findings(fit, covariates),
    ]
    settings = {"b_lim": b_lim, **vars(management), **sizes, "seed": seed}
    return StochasticMSY(fit, outcome, settings, schedule, about(fit.stock, fit.curve, findings))
