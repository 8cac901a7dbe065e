"""What a projection and a table of catch options share: the replicates, and where they start."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.arrays import Integers
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.checks import carried_findings, point_estimate
from bayes_sr.equilibrium.life_draws import doubt_findings, with_lives
from bayes_sr.equilibrium.life_history import lag_of
from bayes_sr.equilibrium.mismatch import mismatch_findings
from bayes_sr.findings import Finding
from bayes_sr.models.draws import Draws
from bayes_sr.simulation.biology import ForecastTraits
from bayes_sr.simulation.broods import Broods, covariate_effects
from bayes_sr.simulation.futures import Futures
from bayes_sr.simulation.limits import checked_size
from bayes_sr.simulation.start import AskedStart, Start, starting_point
from bayes_sr.simulation.yearly_step import Management, Replicates, replicate_draws

ASSUMPTIONS = ("start", "forecast_biology", "past_errors", "forecast_recruits", "rho", "covariates")
"""The notes that say what a forecast rests on."""


@dataclass(frozen=True, eq=False)
class Forecast:
    basis: Basis
    schedule: AgeSchedule
    parts: list[Draws]
    """One draw for each replicate."""
    start: Start
    broods: Broods
    rho: float | None
    seed: int
    about_the_draws: list[Finding]

    @classmethod
    def of(
        cls,
        basis: Basis,
        schedule: AgeSchedule,
        asked: AskedStart,
        rho: float | None,
        replicates: int,
        seed: int,
    ) -> "Forecast":
        """`project` documents the arguments."""
        estimate = basis.estimate
        with_noise = replace(basis.conditions, recruitment=None)  # Each year gets its own.
        size, _ = checked_size(replicates)
        parts, about_rho = replicate_draws(estimate.parts_at(with_noise), size, rho)
        parts = with_lives(parts, schedule, seed)
        start = starting_point(estimate, schedule, parts, asked)

        last_spawned = start.year - 1
        fishing_comes_first = start.biology.expected(start.year).f_before_spawning.any()
        if asked.spawners is None and (start.is_over or not fishing_comes_first):
            last_spawned = start.year
        broods = Broods.of(estimate.stock_data, lag_of(schedule), last_spawned, asked.recruitment_years)

        findings = [
            *doubt_findings(schedule, seed),
            *mismatch_findings(estimate, schedule),
            *carried_findings(estimate),
            *point_estimate(estimate),
        ]
        if not broods.resampled:
            findings = [*about_rho, *estimate.conditions_notes(with_noise), *findings]
        return cls(basis, schedule, parts, start, broods, rho, seed, findings)

    def _broods_recruiting(self, first: int, years: int) -> Integers:
        """From this many years after the start, to the end of so many years."""
        return self.start.year + np.arange(first, years) - self.broods.lag

    def findings(self, years: int) -> list[Finding]:
        """For this many years, with the starting one."""
        start = self.start
        drawn = self._broods_recruiting(1 - len(start.unknown_ages), years)
        return [
            *start.findings,
            *start.biology.findings(start.year + years - 1),
            *self.broods.findings(self.parts, drawn),
            *self.about_the_draws,
        ]

    def futures(self, years: int, management: Management) -> Futures:
        """For this many years, with the starting one."""
        start = self.start
        count = sum(map(len, self.parts))
        # Year classes that have recruited but were not estimated are drawn too.
        earlier_years = max(len(start.unknown_ages) - 1, 0)
        broods = self._broods_recruiting(-earlier_years, years)

        rng = np.random.default_rng(self.seed)
        # A stream of its own, so that the curve's random numbers do not depend on what is resampled.
        resampling = np.random.default_rng([self.seed, 1])
        as_fitted, _ = replicate_draws(self.basis.estimate.parts, count, self.rho)
        residuals = self.broods.residuals(as_fitted, broods, rng)
        traits = ForecastTraits(start.biology, self.parts, resampling.permutation(count))
        drawn = Replicates.drawn(self.parts, self.schedule, management, len(broods), rng, residuals, traits)
        size = np.exp(start.spawners.log_errors(count, rng))
        drawn = replace(
            drawn,
            recruitment=drawn.recruitment * covariate_effects(self.parts, broods),
            settled=self.broods.settled(broods, size, resampling),
        )

        numbers = start.numbers * size
        for age in range(1, len(start.unknown_ages)):
            year = earlier_years - age
            parents = start.spawners_in(broods[year]) * size
            numbers[age] = start.unknown_ages[age] * drawn.born(year, parents[None])[0]
        return Futures(start, drawn.since(earlier_years), numbers, size)
