"""F_MSY ranges and precautionary F from long-term simulation, as ICES computes them with EqSim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import quantiles
from bayes_sr.computer.progress import progress
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.checks import (
    carried_findings,
    edge_of_collapse,
    point_estimate,
    short_lived,
    steepness_findings,
)
from bayes_sr.equilibrium.life_draws import doubt_findings, with_lives
from bayes_sr.equilibrium.life_history import from_pressure, life_findings
from bayes_sr.equilibrium.mismatch import mismatch_findings
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import table
from bayes_sr.sampling.settings import chosen_cores
from bayes_sr.simulation import read_off
from bayes_sr.simulation.limits import checked_size
from bayes_sr.simulation.long_term import LEVELS, QUANTITIES, Outcome, Simulation
from bayes_sr.simulation.yearly_step import USUAL_TRIM, Management, Trim, replicate_draws

HIGHEST_TARGET = 1.5
"""The automatic grid goes no higher, unless the deterministic F_MSY range does."""
BIOLOGY = Kind("biology", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class StochasticMSY(OfEstimate):
    """Made by `stochastic_msy`."""

    main_plot = "stochastic"

    estimate: Estimate
    outcome: Outcome
    settings: Mapping[str, Any]
    """b_lim, b_trigger, f_cv, f_phi, ssb_cv, replicates, years, keep and seed."""
    schedule: AgeSchedule
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return f"Stochastic MSY for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def how_made(self) -> str:
        return f"simulated with {settings_words(self.settings)}."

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
        return {name: np.nan if np.isnan(v) else errors.get(name, np.nan) for name, v in self.values.items()}

    @property
    def by_f(self) -> pd.DataFrame:
        """At each target F: the risk of SSB < b_lim, and quantiles of landings, catch, SSB and realised F.

        Columns are named like `ssb_q5` and `ssb_q50`, for 2.5, 5, 25, 50, 75, 95 and 97.5%.
        With `extreme_trim` there are `landings_mean` and `catch_mean` too.
        """
        risk = self.outcome.risk if self.settings["b_lim"] else np.nan
        columns = {
            f"{name}_q{level * 100:g}": self.outcome.quantiles[:, i, j]
            for i, name in enumerate(QUANTITIES)
            for j, level in enumerate(LEVELS)
        }
        columns |= dict(zip(["landings_mean", "catch_mean"], self.outcome.means.T, strict=False))
        return pd.DataFrame({"f": self.outcome.f, "risk": risk, **columns})

    def why_missing(self, name: str) -> str:
        """Why a reference point has no value; empty if it has one."""
        if not np.isnan(self.values[name]):
            return ""
        f = self.outcome.f
        risk = self.outcome.risk
        if name in read_off.RISK_LEVELS:
            if not self.settings["b_lim"]:
                return "needs b_lim"
            if risk[0] >= read_off.RISK_LEVELS[name]:
                return f"already exceeded at F = {f[0]:g}, where the risk is {risk[0]:.1%}"
            return f"not reached up to F = {f[-1]:.3g}, where the risk is {risk[-1]:.1%}"
        if np.isnan(self.values["f_msy"]) or name.endswith("_mean"):
            return f"not reached: landings have no peak between F = {f[0]:g} and {f[-1]:.3g}"
        end = f[0] if name.endswith("lower") else f[-1]
        return f"not reached: landings stay above 95% of MSY to F = {end:.3g}"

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
    uppers = landmarks_of(few, simulation.schedule, with_range=True)["f_msy_upper"]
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


@dataclass(frozen=True, eq=False)
class Experiment:
    """A stock and the size of its simulation, ready to be run under any management."""

    estimate: Estimate
    schedule: AgeSchedule
    conditions: Conditions
    rho: float | None
    f: ArrayLike | None
    replicates: int
    years: int
    keep: int
    seed: int
    cores: int | None
    trim: Trim = USUAL_TRIM

    def __post_init__(self) -> None:
        keep = whole_number("keep", self.keep, 1)
        replicates, years = checked_size(self.replicates, whole_number("years", self.years, keep))
        for name, value in (("replicates", replicates), ("years", years), ("keep", keep)):
            object.__setattr__(self, name, value)

    def run(
        self, b_lim: float | None, management: Management, warn: bool, of_options: Sequence[Finding] = ()
    ) -> StochasticMSY:
        """`of_options` are the caller's cautions about its arguments."""
        estimate = self.estimate
        schedule = self.schedule
        threads = chosen_cores(self.cores)
        conditions = replace(self.conditions, recruitment=None)  # Every year gets its own noise.
        parts, about_rho = replicate_draws(estimate.parts_at(conditions), self.replicates, self.rho)
        parts = with_lives(parts, schedule, self.seed)
        findings = [
            *of_options,
            *about_rho,
            *mismatch_findings(estimate, schedule),
            *steepness_findings(estimate, conditions, schedule),
            *carried_findings(estimate),
            *point_estimate(estimate),
            *short_lived(schedule),
        ]
        if warn:
            announce(about(estimate.stock, estimate.curve, findings))

        simulation = Simulation(
            parts, schedule, management, b_lim, self.years, self.keep, self.seed, self.trim
        )
        outcome = _search(simulation, threads) if self.f is None else self._at_given_f(simulation, threads)

        a_fifth = [part.thinned(ceil(len(part) / 5)) for part in parts]
        f_crash = landmarks_of(a_fifth, schedule)["f_crash"]
        f_msy = np.array(read_off.points(outcome)["f_msy"])
        at_the_edge = about(estimate.stock, estimate.curve, edge_of_collapse(f_msy, f_crash, "f"))
        if warn:
            announce(at_the_edge)
        past = f"resampled from {len(schedule.years)} years" if schedule.yearly else "constant"
        if schedule.selectivity_years:
            past += f" of biology, and {len(schedule.selectivity_years)} of selectivity"
        findings += [
            *at_the_edge,
            BIOLOGY.finding(f"Biology and selectivity are {past}."),
            *doubt_findings(schedule, self.seed),
            *estimate.conditions_notes(conditions),
        ]
        sizes = {"replicates": int(self.replicates), "keep": int(self.keep), "years": int(self.years)}
        settings: dict[str, Any] = {"b_lim": b_lim, **vars(management), **sizes, "seed": self.seed}
        if self.trim != USUAL_TRIM:
            settings |= {"recruitment_trim": self.trim.recruitment, "extreme_trim": self.trim.yields}
        return StochasticMSY(
            estimate, outcome, settings, schedule, about(estimate.stock, estimate.curve, findings)
        )

    def _at_given_f(self, simulation: Simulation, threads: int) -> Outcome:
        assert self.f is not None
        grid = np.unique(from_pressure(self.schedule, self.f))
        if not len(grid):
            raise InputError("`f` is empty. Give some F values, or leave it out.")
        with progress("Simulating", len(grid)) as advance:
            return simulation.run(grid, threads, advance)
