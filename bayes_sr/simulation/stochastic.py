"""F_MSY ranges and precautionary F from long-term simulation, as ICES computes them with EqSim."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import quantiles
from bayes_sr.curves.support import NOT_NEGATIVE, one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.checks import carried_findings, covariate_findings, edge_of_collapse, point_estimate
from bayes_sr.equilibrium.life_draws import doubt_findings, with_lives
from bayes_sr.equilibrium.life_history import from_pressure, life_findings
from bayes_sr.equilibrium.mismatch import mismatch_findings, scaled
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Check, Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.progress import progress
from bayes_sr.results.estimate import Estimate, OfEstimate, need_estimate, parts_at
from bayes_sr.results.result import table
from bayes_sr.sampling.settings import choose_seed, chosen_cores
from bayes_sr.simulation import read_off
from bayes_sr.simulation.long_term import LEVELS, QUANTITIES, Outcome, Simulation
from bayes_sr.simulation.yearly_step import Management, replicate_draws

HIGHEST_TARGET = 1.5
"""The automatic grid goes no higher, unless the deterministic F_MSY range does."""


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


def _search(simulation: Simulation, threads: int) -> Outcome:
    """Start from the deterministic range, widen until every point is inside, then close in on each."""
    few = [part.thinned(min(len(part), 50)) for part in simulation.parts]
    uppers = landmarks_of(few, simulation.schedule)["f_msy_upper"]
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
    productivity: Productivity = None,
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
    covariates, productivity, scale: as in `reference_points`. Drifting productivity is held at that level.
    """
    covariates = conditions(covariates, productivity)
    if not isinstance(ages, AgeSchedule):
        raise InputError("Simulation needs an age schedule from read_ages. For salmon, use yield_profile.")
    schedule, seed = scaled(ages, scale), choose_seed(seed)
    assert isinstance(schedule, AgeSchedule)
    if b_lim is not None:
        b_lim = one_number("b_lim", b_lim, NOT_NEGATIVE) or None
    management = Management.checked(b_trigger, f_cv, f_phi, ssb_cv)
    sizes = {"replicates": whole_number("replicates", replicates, 1), "keep": whole_number("keep", keep, 1)}
    sizes["years"] = whole_number("years", years, keep)
    threads = chosen_cores(cores)
    parts, remarks = replicate_draws(parts_at(need_estimate(fit), covariates, None), replicates, rho)
    parts = with_lives(parts, schedule, seed)
    findings = [Finding("rho", "note", text) for text in remarks]
    findings += [*mismatch_findings(fit, schedule, scale), *carried_findings(fit), *point_estimate(fit)]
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
    crash = landmarks_of([part.thinned(-(-len(part) // 5)) for part in parts], schedule)["f_crash"]
    edge = about(
        fit.stock, fit.curve, edge_of_collapse(np.array(read_off.points(outcome)["f_msy"]), crash, "f")
    )
    announce(edge if warn else ())
    findings += edge
    past = f"resampled from {len(schedule.years)} years" if schedule.yearly else "constant"
    findings += [
        Finding("biology", "note", f"Biology and selectivity are {past}."),
        *doubt_findings(schedule, seed),
        *covariate_findings(fit, covariates),
    ]
    settings = {"b_lim": b_lim, **vars(management), **sizes, "seed": seed}
    return StochasticMSY(fit, outcome, settings, schedule, about(fit.stock, fit.curve, findings))
