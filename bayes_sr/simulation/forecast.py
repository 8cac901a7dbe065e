"""What a projection and a table of catch options share: the replicates, and where they start."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.data.ages.numbers import NumbersAtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.checks import carried_findings, point_estimate
from bayes_sr.equilibrium.life_draws import doubt_findings, each_life, with_lives
from bayes_sr.equilibrium.life_history import lag_of
from bayes_sr.equilibrium.mismatch import mismatch_findings
from bayes_sr.errors import whole_number
from bayes_sr.findings import Finding
from bayes_sr.models.draws import Draws
from bayes_sr.simulation.futures import Futures
from bayes_sr.simulation.start import Start, first_residuals, starting_point
from bayes_sr.simulation.yearly_step import Management, Replicates, replicate_draws


@dataclass(frozen=True, eq=False)
class Forecast:
    basis: Basis
    schedule: AgeSchedule
    parts: list[Draws]
    """One draw for each replicate."""
    start: Start
    rho: float | None
    seed: int
    findings: list[Finding]

    @classmethod
    def of(
        cls,
        basis: Basis,
        schedule: AgeSchedule,
        numbers: NumbersAtAge | None,
        spawners: float | None,
        spawners_cv: float | None,
        current_f: float | None,
        start_year: int | None,
        rho: float | None,
        replicates: int,
        seed: int,
    ) -> "Forecast":
        """`project` documents the arguments."""
        estimate = basis.estimate
        if start_year is not None:
            start_year = whole_number("start_year", start_year, -1_000_000)
        with_noise = replace(basis.conditions, recruitment=None)  # Each year gets its own.
        size = whole_number("replicates", replicates, 1)
        parts, about_rho = replicate_draws(estimate.parts_at(with_noise), size, rho)
        parts = with_lives(parts, schedule, seed)
        lives = each_life(parts, schedule)
        start = starting_point(
            estimate, schedule, lives, numbers, spawners, spawners_cv, current_f, start_year
        )
        findings = [
            *start.findings,
            *about_rho,
            *estimate.conditions_notes(with_noise),
            *doubt_findings(schedule, seed),
            *mismatch_findings(estimate, schedule),
            *carried_findings(estimate),
            *point_estimate(estimate),
        ]
        return cls(basis, schedule, parts, start, rho, seed, findings)

    def futures(self, years: int, management: Management) -> Futures:
        """For this many years, with the starting one. Biology and selectivity stay at their means."""
        size = sum(map(len, self.parts))
        rng = np.random.default_rng(self.seed)
        as_fitted, _ = replicate_draws(self.basis.estimate.parts, size, self.rho)
        first = first_residuals(as_fitted, self.start.year - lag_of(self.schedule), rng)
        steady = replace(self.schedule, yearly=None, fishery_yearly=None)
        drawn = Replicates.drawn(self.parts, steady, management, years, rng, first)
        return Futures(self.start, drawn, np.exp(self.start.spawners.log_errors(size, rng)))
