"""An age-structured stock from year to year: the one step of long-term simulations and of projections.

Arrays run over (age, scenario, replicate). All scenarios share their random numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.curves.support import CORRELATION, REAL, one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.equilibrium.life_history import lag_of
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, no_effect
from bayes_sr.models.autocorrelation import lag_correlation, yearly_series
from bayes_sr.models.draws import Draws
from bayes_sr.simulation.opening import Opening, hardest_f, spawners_at
from bayes_sr.simulation.traits import Resampled, YearlyTraits

RHO = Kind("rho", severity="note")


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
            one_number("b_trigger", b_trigger),
            one_number("f_cv", f_cv),
            one_number("f_phi", f_phi, CORRELATION),
            one_number("ssb_cv", ssb_cv),
        )

    def unused(self) -> Iterator[Finding]:
        """Cautions about settings that need another to have any effect."""
        if self.f_phi and not self.f_cv:
            yield no_effect(
                "f_phi", "it is the autocorrelation of the error in F, which is 0", "Give <f_cv=> too."
            )
        if self.ssb_cv and not self.b_trigger:
            yield no_effect("ssb_cv", "only a trigger looks at the SSB", "Give <b_trigger=> too.")


NO_ERROR = Management(b_trigger=0.0, f_cv=0.0, f_phi=0.0, ssb_cv=0.0)


@dataclass(frozen=True)
class Trim:
    """EqSim's two ways to tame extreme years."""

    recruitment: tuple[float, float] = (-3.0, 3.0)
    """The lowest and highest residual, in units of sigma."""
    yields: tuple[float, float] | None = None
    """The quantiles between which a mean yield is taken; None if no mean is wanted."""

    @classmethod
    def checked(cls, recruitment: float | Sequence[float], extreme: Sequence[float] | None) -> "Trim":
        ends = sorted(one_number("recruitment_trim", end, REAL) for end in np.ravel(recruitment).tolist())
        if len(ends) == 1:
            ends = [-ends[0], ends[0]]
        if len(ends) != 2 or not ends[0] < 0 < ends[1]:
            raise InputError(f"`recruitment_trim` must be SDs, such as 3 or (-2, 3); got {recruitment!r}.")
        if extreme is None:
            return cls((ends[0], ends[1]))
        shares = [one_number("extreme_trim", share) for share in np.ravel(extreme).tolist()]
        if len(shares) != 2 or not shares[0] < shares[1] <= 1:
            raise InputError(f"`extreme_trim` must be two quantiles, such as (0.05, 0.95); got {extreme!r}.")
        return cls((ends[0], ends[1]), (shares[0], shares[1]))


USUAL_TRIM = Trim()


class Year(NamedTuple):
    """Over (scenario, replicate)."""

    landings: Array
    catch: Array
    ssb: Array
    realised_f: Array
    recruits: Array
    at_hardest: Flags
    """Where no higher F is sought."""


class Residuals(NamedTuple):
    """Each replicate's recruitment residual in one year, as standard normal numbers. Later ones carry on."""

    year: int
    own: Array
    shared: Array
    """That of the year effect, for a stock that shares them."""


Rule = Callable[[Opening], Array]


def replicate_draws(
    parts: Sequence[Draws], replicates: int, rho: float | None
) -> tuple[list[Draws], list[Finding]]:
    """One draw for each replicate, each with a rho, and a note on that rho."""
    if rho is not None:
        rho = one_number("rho", rho, CORRELATION)
    edges = np.round(np.cumsum([0, *map(len, parts)]) / sum(map(len, parts)) * replicates).astype(int)
    chosen = []
    reasons = []
    for part, count in zip(parts, np.diff(edges), strict=True):
        if not count:
            continue
        if "sigma" not in part.values:
            raise InputError(
                "Simulation needs `sigma`, the SD of log recruitment. Give it to from_parameters."
            )
        drawn = part.thinned(count)
        if rho is not None:
            drawn = _with_rho(drawn, rho)
        elif "rho" not in part.values:
            stand_in, why = _stand_in_for_rho(part)
            drawn = _with_rho(drawn, stand_in)
            reasons.append(why)
        chosen.append(drawn)
    typical = float(np.median(np.concatenate([part.values["rho"] for part in chosen])))
    meaning = f"Recruitment is simulated with an autocorrelation of {typical:.2f}"
    if rho is not None:
        meaning += ", as given"
    elif not reasons:
        meaning += ", the median of the draws' own"
    fix = "To choose it, give <rho=>." if reasons else ""
    return chosen, [RHO.finding(f"{meaning}.", " ".join(dict.fromkeys(reasons)), fix, value=typical)]


def _with_rho(part: Draws, rho: float) -> Draws:
    """Any year effects that the stock shares get it too."""
    names = ["rho"] if part.shared_sd is None else ["rho", "year_rho"]
    return replace(part, values={**part.values, **{name: np.full(len(part), rho) for name in names}})


def _stand_in_for_rho(part: Draws) -> tuple[float, str]:
    """For draws that have none: the value to simulate with, and why."""
    if part.problem is None:
        return 0.0, "No rho was given, so recruitment is not autocorrelated."
    if part.drifts:
        return 0.0, "Productivity is held where it is, and recruitment about it is not autocorrelated."
    residuals = part.problem.residuals(part.thinned(200).fitted).mean(axis=0)
    correlation, step, _ = lag_correlation(residuals, part.problem.years)
    rho = correlation if step == 1 else max(correlation, 0.0) ** (1 / step)
    return rho, f"The {part.curve.name} fit has no rho, so its residuals' is used: {rho:.2f}."


@dataclass(frozen=True, eq=False)
class Replicates:
    """Some replicates' parameters, and their random numbers over (year, replicate)."""

    parts: Sequence[Draws]
    schedule: AgeSchedule
    b_trigger: float
    recruitment: Array
    advice: Array
    perception: Array
    traits: YearlyTraits
    settled: Array | None = None
    """Recruits that do not come from the curve; NaN where they do."""

    @classmethod
    def drawn(
        cls,
        parts: Sequence[Draws],
        schedule: AgeSchedule,
        rules: Management,
        years: int,
        rng: np.random.Generator,
        known: Residuals | None = None,
        traits: YearlyTraits | None = None,
        trim: Trim = USUAL_TRIM,
    ) -> "Replicates":
        """Without `traits`, the schedule's years are resampled."""
        size = sum(map(len, parts))
        z_recruits, z_advice, z_perception = rng.standard_normal((3, size, years))
        since = 0
        if known is not None:
            since = known.year
            z_recruits[:, since] = known.own

        def correlated(z: Array, rho: Array) -> Array:
            return np.hstack([z[:, :since], yearly_series(z[:, since:], rho[:, None])]).T

        recruitment = np.empty((years, size))
        for span, part in zip(places(parts), parts, strict=True):
            z = correlated(z_recruits[span], part.values["rho"])
            sigma = part.values["sigma"]
            middle = part.errors.log_median(sigma)
            residuals = part.errors.from_normal(z, **part.errors.arguments(part.values))
            if part.shared_sd is not None:
                z_shared = rng.standard_normal((len(part), years))
                if known is not None:
                    z_shared[:, since] = known.shared[span]
                residuals = residuals + part.shared_sd * correlated(z_shared, part.values["year_rho"])
                sigma = np.hypot(sigma, part.shared_sd)
            lowest, highest = (middle + sds * sigma for sds in trim.recruitment)
            recruitment[:, span] = np.exp(np.clip(residuals, lowest, highest))
        advice = np.exp(yearly_series(z_advice, rules.f_phi) * rules.f_cv / np.sqrt(1 - rules.f_phi**2))
        traits = traits or Resampled.drawn(parts, schedule, years, rng)
        perception = np.exp(rules.ssb_cv * z_perception)
        return cls(
            parts, schedule, rules.b_trigger, recruitment, advice.T.copy(), perception.T.copy(), traits
        )

    def recruits(self, ssb: Array) -> Array:
        pairs = zip(places(self.parts), self.parts, strict=True)
        return np.hstack([part.curve.recruits(ssb[:, span], part.values) for span, part in pairs])

    def born(self, year: int, ssb: Array) -> Array:
        """That year's recruits, given the SSB that spawned them."""
        recruits = self.recruits(ssb) * self.recruitment[year]
        if self.settled is None:
            return recruits
        return np.where(np.isnan(self.settled[year]), recruits, self.settled[year])

    def since(self, year: int) -> "Replicates":
        """Without the random numbers of earlier years."""
        return replace(
            self,
            recruitment=self.recruitment[year:],
            advice=self.advice[year:],
            perception=self.perception[year:],
            settled=None if self.settled is None else self.settled[year:],
        )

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
        last_catch: float = np.nan,
    ) -> Iterator[Year]:
        """Step through the years, changing `numbers` in place, and give those from `counted_from` on.

        earlier: the SSB of the years whose recruits are yet to come, and of at least one.
        f, last_catch: last year's.
        recruited: whether `numbers` already holds the first year's recruits.
        """
        lag = lag_of(self.schedule)
        minus_z = np.empty_like(numbers)
        survivors = np.empty_like(numbers)
        catch = np.full(numbers.shape[1:], last_catch)

        for year in range(len(self.recruitment)):
            traits = self.traits.in_year(year)
            early_fishing = traits.early.any()
            if year and traits.arrivals is not None:
                numbers *= traits.arrivals[:, None]
            known = recruited and year == 0
            if lag and not known:
                numbers[0] = self.born(year, earlier[-lag])
            # With recruits of age 0, any that are mature are counted as last year's: this year's are unborn.
            ssb = spawners_at(f, numbers, traits)
            unborn = None
            if not lag and not known:
                if early_fishing:
                    unborn = partial(self.born, year)
                else:
                    numbers[0] = self.born(year, ssb)
            f = rule(Opening(year, ssb, numbers, traits, f, catch, unborn))
            if early_fishing:
                ssb = spawners_at(f, numbers, traits)
            if unborn:
                numbers[0] = unborn(ssb)
            earlier = [*earlier[1:], ssb]

            np.multiply(-traits.selectivity[:, None], f, out=minus_z)
            minus_z -= (traits.m + 1e-300)[:, None]
            np.exp(minus_z, out=survivors)
            survivors *= numbers
            if year >= counted_from:
                dying = (survivors - numbers) / minus_z  # Times F at age, this is Baranov's catch.
                landed_weight = traits.landings_weight * traits.landed_fraction
                landings = f * np.einsum("afr,ar->fr", dying, traits.selectivity * landed_weight)
                catch = f * np.einsum("afr,ar->fr", dying, traits.selectivity * traits.catch_weight)
                yield Year(landings, catch, ssb, f, numbers[0].copy(), f >= hardest_f(traits))
            numbers[1:] = survivors[:-1]
            if self.schedule.plus_group:
                numbers[-1] += survivors[-1]
