"""An age-structured stock from year to year: the one step of long-term simulations and of projections.

Arrays run over (age, scenario, replicate). All scenarios share their random numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.support import CORRELATION, one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_draws import deviates_of, places
from bayes_sr.equilibrium.life_history import baranov
from bayes_sr.errors import InputError
from bayes_sr.models.autocorrelation import correlate, gaps, lag_correlation
from bayes_sr.models.draws import Draws

HARDEST = 5.0
"""A catch is sought up to this F on the most selected age, which kills over 99% of it."""
_CLIP = 3.0


@dataclass(frozen=True)
class Management:
    """How the target F becomes the realised one."""

    b_trigger: float
    f_cv: float
    f_phi: float
    ssb_cv: float

    @classmethod
    def checked(cls, b_trigger: float, f_cv: float, f_phi: float, ssb_cv: float) -> "Management":
        return cls(
            one_number("b_trigger", b_trigger), one_number("f_cv", f_cv),
            one_number("f_phi", f_phi, CORRELATION), one_number("ssb_cv", ssb_cv),
        )  # fmt: skip


class Opening(NamedTuple):
    """What a rule sees as a year begins."""

    year: int
    ssb: Array
    numbers: Array
    m: Array
    selectivity: Array
    catch_weight: Array


class Year(NamedTuple):
    """Over (scenario, replicate)."""

    landings: Array
    catch: Array
    ssb: Array
    realised_f: Array
    recruits: Array


Rule = Callable[[Opening], Array]


def replicate_draws(
    parts: Sequence[Draws], replicates: int, rho: float | None
) -> tuple[list[Draws], list[str]]:
    """One draw for each replicate, each with a rho, and a word on where rho came from."""
    edges = np.round(np.cumsum([0, *map(len, parts)]) / sum(map(len, parts)) * replicates).astype(int)
    chosen, remarks, rho = [], [], None if rho is None else one_number("rho", rho, CORRELATION)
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
            elif part.walk is not None:
                value = 0.0
                remarks.append(
                    "Productivity is held where it is, and recruitment about it is not autocorrelated."
                )
            else:
                residuals = part.problem.residuals(part.thinned(200).fitted).mean(axis=0)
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


@dataclass(frozen=True, eq=False)
class Replicates:
    """Some replicates' parameters, and their random numbers over (year, replicate)."""

    parts: Sequence[Draws]
    schedule: AgeSchedule
    b_trigger: float
    recruitment: Array
    advice: Array
    perception: Array
    biology_year: Array
    fishery_year: Array

    @classmethod
    def drawn(
        cls,
        parts: Sequence[Draws],
        schedule: AgeSchedule,
        rules: Management,
        years: int,
        rng: np.random.Generator,
        first: Array | None = None,
    ) -> "Replicates":
        """`first` sets the first year's recruitment residual, as a standard normal number."""
        size, gap = sum(map(len, parts)), gaps(np.arange(years))
        z_recruits, z_advice, z_perception = rng.standard_normal((3, size, years))
        if first is not None:
            z_recruits[:, 0] = first
        recruitment = np.empty((years, size))
        for span, part in zip(places(parts), parts, strict=True):
            z, sigma = correlate(z_recruits[span], gap, part.values["rho"][:, None]).T, part.values["sigma"]
            middle = part.errors.log_median(sigma)
            residuals = part.errors.from_normal(z, **part.errors.arguments(part.values))
            recruitment[:, span] = np.exp(np.clip(residuals, middle - _CLIP * sigma, middle + _CLIP * sigma))
        advice = np.exp(correlate(z_advice, gap, rules.f_phi) * rules.f_cv / np.sqrt(1 - rules.f_phi**2))
        past = rng.integers(len(schedule.yearly.m) if schedule.yearly else 1, size=(2, years, size))
        if schedule.doubt:
            past += np.arange(size) * (len(schedule.yearly.m) if schedule.yearly else 1)
        perception = np.exp(rules.ssb_cv * z_perception)
        return cls(parts, schedule, rules.b_trigger, recruitment, advice.T.copy(), perception.T.copy(), *past)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """What a biology year and a fishery year supply, each over (quantity, age, past year).

        If the life history is in doubt, each replicate's past years follow those of the one before.
        """
        schedule = self.schedule
        given = (
            schedule.drawn(deviates_of(self.parts), yearly=True)
            if schedule.doubt
            else schedule.yearly or schedule.mean
        )
        v = given.each(lambda values: values.reshape(-1, len(schedule.ages)).T)
        spawning = v.spawning_weight * np.exp(-v.m * v.m_before_spawning)
        biology = np.stack([v.m, spawning, v.catch_weight, v.landings_weight])
        return biology, np.stack([v.selectivity, v.selectivity * v.f_before_spawning, v.landed_fraction])

    def recruits(self, ssb: Array) -> Array:
        pairs = zip(places(self.parts), self.parts, strict=True)
        return np.hstack([part.curve.recruits(ssb[:, span], part.values) for span, part in pairs])

    def at_f(self, f: Array) -> Rule:
        """Each target F with its error, and cut in proportion below the trigger."""

        def rule(now: Opening) -> Array:
            realised = f[:, None] * self.advice[now.year]
            if self.b_trigger > 0:
                realised *= np.minimum(1.0, now.ssb * (self.perception[now.year] / self.b_trigger))
            return realised

        return rule

    def live(
        self,
        numbers: Array,
        earlier: Sequence[Array],
        f: Array,
        rule: Rule,
        counted_from: int = 0,
        recruited: bool = False,
    ) -> Iterator[Year]:
        """Step through the years, changing `numbers` in place, and give those from `counted_from` on.

        earlier: the SSB of the years whose recruits are yet to come, and of at least one.
        f: last year's F.
        recruited: whether `numbers` already holds the first year's recruits.
        """
        biology, fishery = self._tables
        lag, early_fishing = int(self.schedule.ages[0]), fishery[1].any()
        minus_z, survivors = np.empty_like(numbers), np.empty_like(numbers)

        def spawners(f: Array) -> Array:
            at_spawning = numbers * np.exp(-early[:, None] * f) if early_fishing else numbers
            return np.einsum("afr,ar->fr", at_spawning, spawning)

        for year, luck in enumerate(self.recruitment):
            counted, known = year >= counted_from, recruited and not year
            m, spawning, catch_weight, *landings_weight = biology[: 3 + counted].take(
                self.biology_year[year], axis=2
            )
            selectivity, early, *landed = fishery[: 2 + counted].take(self.fishery_year[year], axis=2)
            if lag and not known:
                numbers[0] = self.recruits(earlier[-lag]) * luck
            # With recruits of age 0, any that are mature are counted as last year's: this year's are unborn.
            # The rule sees this year's SSB; if fishing precedes spawning, as it would be under last year's F.
            ssb = spawners(f)
            if not lag and not known and not early_fishing:
                numbers[0] = self.recruits(ssb) * luck
            f = rule(Opening(year, ssb, numbers, m, selectivity, catch_weight))
            if early_fishing:
                ssb = spawners(f)
                if not lag and not known:
                    numbers[0] = self.recruits(ssb) * luck
            earlier = [*earlier[1:], ssb]

            np.multiply(-selectivity[:, None], f, out=minus_z)
            minus_z -= (m + 1e-300)[:, None]
            np.exp(minus_z, out=survivors)
            survivors *= numbers
            if counted:
                dying = (survivors - numbers) / minus_z  # Times F at age, this is Baranov's catch.
                landings, catch = (
                    f * np.einsum("afr,ar->fr", dying, selectivity * weight)
                    for weight in (landings_weight[0] * landed[0], catch_weight)
                )
                yield Year(landings, catch, ssb, f, numbers[0].copy())
            numbers[1:] = survivors[:-1]
            if self.schedule.plus_group:
                numbers[-1] += survivors[-1]


def at_catch(catch: Array) -> Rule:
    """The F that takes each catch, or else the hardest."""

    def rule(now: Opening) -> Array:
        selectivity, m = now.selectivity[:, None], now.m[:, None] + 1e-9
        weight, most = now.numbers * now.catch_weight[:, None], HARDEST / now.selectivity.max(axis=0)
        f = np.zeros_like(now.ssb)
        # Catch rises ever more slowly with F, so Newton's method climbs to it from 0 without passing it.
        for _ in range(40):
            fishing = f * selectivity
            z = m + fishing
            slope = selectivity * (-np.expm1(-z) * m / z + fishing * np.exp(-z)) / z
            lacking = catch[:, None] - (weight * baranov(fishing, z)).sum(axis=0)
            before, f = f, np.minimum(f + lacking / ((weight * slope).sum(axis=0) + 1e-200), most)
            if np.abs(f - before).max() < 1e-6:
                break
        return f

    return rule
