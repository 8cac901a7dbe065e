"""Project an age-structured stock at many target F values, which all share their random numbers.

Arrays run over (age, F, replicate). The work is cut into blocks, which bounds memory and lets threads
share it. The blocks and their random numbers, and so the results, do not depend on the number of threads.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.schedule import AgeSchedule, AtAge
from bayes_sr.equilibrium.life_history import at_f, log_survivorship
from bayes_sr.estimates.draws import Draws
from bayes_sr.models.autocorrelation import correlate, gaps

QUANTITIES = ("landings", "catch", "ssb", "realised_f")
LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
BATCHES = 20
_REPLICATE_BLOCK = 1000
_F_BLOCK = 21
_CLIP = 3.0


@dataclass(frozen=True)
class Management:
    """How the target F becomes the realised one."""

    b_trigger: float
    f_cv: float
    f_phi: float
    ssb_cv: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the kept years show, with F on the first axis."""

    f: Array
    quantiles: Array
    """(F, quantity, level)"""
    risk: Array
    batches: Array
    """(F, median landings | median SSB | risk, batch of replicates), for Monte Carlo errors."""

    def median(self, quantity: str) -> Array:
        return self.quantiles[:, QUANTITIES.index(quantity), LEVELS.index(0.5)]

    @classmethod
    def joined(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        arrays = [
            np.concatenate([getattr(outcome, item.name) for outcome in outcomes]) for item in fields(cls)
        ]
        order = np.argsort(arrays[0])
        return cls(*[values[order] for values in arrays])


@dataclass(frozen=True, eq=False)
class _Block:
    """Some replicates' parameters, and their random numbers over (year, replicate)."""

    parts: list[tuple[slice, Draws]]
    recruitment: Array
    advice: Array
    perception: Array
    biology_year: Array
    fishery_year: Array

    def recruits(self, ssb: Array) -> Array:
        return np.hstack([part.curve.recruits(ssb[:, span], part.values) for span, part in self.parts])


@dataclass(frozen=True, eq=False)
class Simulation:
    """`parts` holds one draw for each replicate, with `sigma` and `rho`."""

    parts: Sequence[Draws]
    schedule: AgeSchedule
    management: Management
    b_lim: float | None
    years: int
    keep: int
    seed: int

    @property
    def replicates(self) -> int:
        return sum(map(len, self.parts))

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """What a biology year and a fishery year supply, each over (quantity, age, past year)."""
        given = self.schedule.yearly or self.schedule.mean
        v = AtAge(*[np.atleast_2d(getattr(given, item.name)).T for item in fields(AtAge)])
        spawning = v.maturity * v.stock_weight * np.exp(-v.m * v.m_before_spawning)
        biology = np.stack([v.m, spawning, v.landings_weight, v.catch_weight])
        return biology, np.stack([v.selectivity, v.selectivity * v.f_before_spawning, v.landed_fraction])

    def _block(self, first: int) -> _Block:
        size, rules = min(_REPLICATE_BLOCK, self.replicates - first), self.management
        parts, start = [], -first
        for part in self.parts:
            low, high = max(start, 0), min(start + len(part), size)
            if low < high:
                parts.append((slice(low, high), part.take(slice(low - start, high - start))))
            start += len(part)
        rng, gap = np.random.default_rng([self.seed, first]), gaps(np.arange(self.years))
        z_recruits, z_advice, z_perception = rng.standard_normal((3, size, self.years))
        recruitment = np.empty((self.years, size))
        for span, part in parts:
            z, sigma = correlate(z_recruits[span], gap, part.values["rho"][:, None]).T, part.values["sigma"]
            middle = part.errors.log_median(sigma)
            residuals = part.errors.from_normal(z, **part.errors.arguments(part.values))
            recruitment[:, span] = np.exp(np.clip(residuals, middle - _CLIP * sigma, middle + _CLIP * sigma))
        advice = np.exp(correlate(z_advice, gap, rules.f_phi) * rules.f_cv / np.sqrt(1 - rules.f_phi**2))
        past = rng.integers(self._tables[0].shape[-1], size=(2, self.years, size))
        return _Block(
            parts, recruitment, advice.T.copy(), np.exp(rules.ssb_cv * z_perception).T.copy(), *past
        )

    def _start(self, f: Array, block: _Block) -> tuple[Array, Array]:
        """Numbers at age and SSB at each F's equilibrium under average conditions.

        Where that is lower, a stock starts at the trigger or 1% of unfished: noise or the trigger rule may
        keep alive a stock that the deterministic equilibrium has crashed, but nothing revives a zero.
        """
        log_spr, lifted = at_f(self.schedule, np.r_[0.0, f][:, None]).log_spawners, []
        for _, part in block.parts:
            log_a = np.log(part.values["alpha"]) + part.values["sigma"] ** 2 / 2 + log_spr
            spawners = part.values["k"] * np.minimum(part.geometry.stable(log_a), 1e12)
            lifted.append(
                np.maximum(spawners[1:], np.clip(self.management.b_trigger, 0.01 * spawners[0], spawners[0]))
            )
        ssb, mean = np.hstack(lifted), self.schedule.mean
        alive = np.exp(log_survivorship(mean.m + f[:, None] * mean.selectivity, self.schedule.plus_group))
        return alive.T[:, :, None] * block.recruits(ssb), ssb

    def _project(self, f: Array, block: _Block, kept: Array) -> None:
        """Fill `kept`, over (F, quantity, year, replicate)."""
        biology, fishery = self._tables
        lag, trigger, early_fishing = int(self.schedule.ages[0]), self.management.b_trigger, fishery[1].any()
        numbers, ssb = self._start(f, block)
        history = [ssb] * max(lag, 1)
        minus_z, survivors = np.empty_like(numbers), np.empty_like(numbers)
        realised = f[:, None]

        def spawners(f: Array) -> Array:
            at_spawning = numbers * np.exp(-early[:, None] * f) if early_fishing else numbers
            return np.einsum("afr,ar->fr", at_spawning, spawning)

        for year in range(self.years):
            kept_year = year - (self.years - self.keep)
            used = 4 if kept_year >= 0 else 2
            m, spawning, *weights = biology[:used].take(block.biology_year[year], axis=2)
            selectivity, early, *landed = fishery[:used].take(block.fishery_year[year], axis=2)
            if lag:
                numbers[0] = block.recruits(history[-lag]) * block.recruitment[year]
            # With recruits of age 0, any that are mature are counted as last year's: this year's are unborn.
            # The rule sees this year's SSB; if fishing precedes spawning, as it would be under last year's F.
            ssb = spawners(realised)
            realised = f[:, None] * block.advice[year]
            if trigger > 0:
                realised *= np.minimum(1.0, ssb * (block.perception[year] / trigger))
            if early_fishing:
                ssb = spawners(realised)
            history = [*history[1:], ssb]
            if not lag:
                numbers[0] = block.recruits(ssb) * block.recruitment[year]

            np.multiply(-selectivity[:, None], realised, out=minus_z)
            minus_z -= (m + 1e-300)[:, None]
            np.exp(minus_z, out=survivors)
            survivors *= numbers
            if kept_year >= 0:
                dying = (survivors - numbers) / minus_z  # Times F at age, this is Baranov's catch.
                for slot, weight in enumerate((weights[0] * landed[0], weights[1])):
                    kept[:, slot, kept_year] = realised * np.einsum("afr,ar->fr", dying, selectivity * weight)
                kept[:, 2, kept_year], kept[:, 3, kept_year] = ssb, realised
            numbers[1:] = survivors[:-1]
            if self.schedule.plus_group:
                numbers[-1] += survivors[-1]

    def _outcome(self, f: Array, blocks: Sequence[_Block] | None) -> Outcome:
        kept = np.empty((len(f), len(QUANTITIES), self.keep, self.replicates))
        for index, first in enumerate(range(0, self.replicates, _REPLICATE_BLOCK)):
            self._project(
                f,
                blocks[index] if blocks else self._block(first),
                kept[..., first : first + _REPLICATE_BLOCK],
            )
        below = (kept[:, 2] < (self.b_lim or 0.0)).mean(axis=1)
        count = min(BATCHES, self.replicates)
        batches = np.empty((len(f), 3, count))
        for batch in range(count):  # Strided, so that every batch has its share of each curve.
            ordered = np.sort(kept[:, ::2, :, batch::count].reshape(len(f), 2, -1))
            batches[:, :2, batch], batches[:, 2, batch] = (
                ordered[..., ordered.shape[-1] // 2],
                below[:, batch::count].mean(axis=1),
            )
        pooled = kept.reshape(len(f), len(QUANTITIES), -1)
        pooled.sort()
        ranks = np.round(np.array(LEVELS) * (pooled.shape[-1] - 1)).astype(int)
        return Outcome(f, pooled[..., ranks], below.mean(axis=1), batches)

    @cached_property
    def _kept_blocks(self) -> list[_Block] | None:
        """The random numbers, if they are few enough to keep; otherwise they are made again when needed."""
        firsts = range(0, self.replicates, _REPLICATE_BLOCK)
        return [self._block(first) for first in firsts] if self.replicates * self.years <= 4_000_000 else None

    def run(self, f: Array, threads: int, advance: Callable[[int], None]) -> Outcome:
        """Simulate at these F values."""
        blocks = self._kept_blocks
        # Every kept year is held until its quantiles are taken, so with many replicates take fewer F at once.
        room = max(1, 12_000_000 // (self.replicates * self.keep))
        width = min(_F_BLOCK, max(1, room // 2))
        pieces = np.array_split(f, min(len(f), 2 * -(-len(f) // (2 * width))))
        with ThreadPoolExecutor(min(threads, max(1, room // width))) as pool:
            outcomes = []
            for outcome in pool.map(lambda piece: self._outcome(piece, blocks), pieces):
                outcomes.append(outcome)
                advance(len(outcome.f))
        return Outcome.joined(outcomes)
