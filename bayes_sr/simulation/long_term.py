"""Project an age-structured stock at many target F values, which all share their random numbers.

Arrays run over (age, F, replicate). The work is cut into blocks, which bounds memory and lets threads
share it. The blocks and their random numbers, and so the results, do not depend on the number of threads.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_draws import each_life, places
from bayes_sr.equilibrium.life_history import lag_of, log_survivorship
from bayes_sr.equilibrium.splines import per_recruit_of
from bayes_sr.models.draws import Draws
from bayes_sr.simulation.yearly_step import USUAL_TRIM, Management, Replicates, Trim

QUANTITIES = ("landings", "catch", "ssb", "realised_f")
LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
BATCHES = 20
_REPLICATE_BLOCK = 1000
_F_BLOCK = 21


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the kept years show, with F on the first axis."""

    f: Array
    quantiles: Array
    """(F, quantity, level)"""
    risk: Array
    batches: Array
    """(F, median landings | median SSB | risk, batch of replicates), for Monte Carlo errors."""
    means: Array
    """(F, landings | catch), between the quantiles of `Trim.yields`. It has no columns without those."""

    def median(self, quantity: str) -> Array:
        return self.quantiles[:, QUANTITIES.index(quantity), LEVELS.index(0.5)]

    @classmethod
    def joined(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        """Outcomes at different F values as one, in order of F."""
        arrays = [
            np.concatenate([getattr(outcome, item.name) for outcome in outcomes]) for item in fields(cls)
        ]
        order = np.argsort(arrays[0])
        return cls(*[values[order] for values in arrays])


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
    trim: Trim = USUAL_TRIM

    @property
    def replicates(self) -> int:
        return sum(map(len, self.parts))

    def _block(self, first: int) -> Replicates:
        """The block of replicates that starts at this one, with its random numbers."""
        size = min(_REPLICATE_BLOCK, self.replicates - first)
        parts = []
        start = -first
        for part in self.parts:
            low = max(start, 0)
            high = min(start + len(part), size)
            if low < high:
                parts.append(part.take(slice(low - start, high - start)))
            start += len(part)
        rng = np.random.default_rng([self.seed, first])
        return Replicates.drawn(parts, self.schedule, self.management, self.years, rng, trim=self.trim)

    def _start(self, f: Array, block: Replicates) -> tuple[Array, Array]:
        """Numbers at age and SSB at each F's equilibrium under average conditions.

        Where that is lower, a stock starts at the trigger or 1% of unfished: noise or the trigger rule may
        keep alive a stock that the deterministic equilibrium has crashed, but nothing revives a zero.
        """
        schedule = self.schedule
        lifted = []
        values = each_life(block.parts, schedule)
        log_spr = per_recruit_of(values, schedule.plus_group, np.r_[0.0, f]).log_spawners
        for part, span in zip(block.parts, places(block.parts), strict=True):
            part_log_spr = log_spr[:, span] if schedule.doubt else log_spr
            log_a = np.log(part.values["alpha"]) + part.values["sigma"] ** 2 / 2 + part_log_spr
            spawners = part.values["k"] * np.minimum(part.geometry.stable(log_a), 1e12)
            unfished = spawners[0]
            lowest = np.clip(self.management.b_trigger, 0.01 * unfished, unfished)
            lifted.append(np.maximum(spawners[1:], lowest))
        ssb = np.hstack(lifted)
        alive = np.exp(
            log_survivorship(values.m + f[:, None, None] * values.selectivity, schedule.plus_group)
        )
        return np.ascontiguousarray(alive.transpose(2, 0, 1)) * block.recruits(ssb), ssb

    def _project(self, f: Array, block: Replicates, kept: Array) -> None:
        """Fill `kept`, over (F, quantity, year, replicate)."""
        numbers, ssb = self._start(f, block)
        earlier = [ssb] * max(lag_of(self.schedule), 1)
        first = self.years - self.keep
        years = block.live(numbers, earlier, f[:, None], block.at_f(f), counted_from=first)
        for index, year in enumerate(years):
            for slot, name in enumerate(QUANTITIES):
                kept[:, slot, index] = getattr(year, name)

    def _outcome(self, f: Array, blocks: Sequence[Replicates] | None) -> Outcome:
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
            batches[:, :2, batch] = ordered[..., ordered.shape[-1] // 2]
            batches[:, 2, batch] = below[:, batch::count].mean(axis=1)
        pooled = kept.reshape(len(f), len(QUANTITIES), -1)
        pooled.sort()
        ranks = np.round(np.array(LEVELS) * (pooled.shape[-1] - 1)).astype(int)
        means = np.empty((len(f), 0))
        if self.trim.yields:
            first, last = np.round(np.array(self.trim.yields) * (pooled.shape[-1] - 1)).astype(int)
            means = pooled[:, :2, first : last + 1].mean(axis=-1)
        return Outcome(f, pooled[..., ranks], below.mean(axis=1), batches, means)

    @cached_property
    def _kept_blocks(self) -> list[Replicates] | None:
        """The random numbers, if they are few enough to keep; otherwise they are made again when needed."""
        firsts = range(0, self.replicates, _REPLICATE_BLOCK)
        return [self._block(first) for first in firsts] if self.replicates * self.years <= 4_000_000 else None

    def run(self, f: Array, threads: int, advance: Callable[[int], None]) -> Outcome:
        """Simulate at these F values."""
        blocks = self._kept_blocks
        # Every kept year is held until its quantiles are taken, so with many replicates take fewer F at once.
        room = max(1, 12_000_000 // (self.replicates * self.keep))
        width = min(_F_BLOCK, max(1, room // 2))
        n_pieces = 2 * math.ceil(len(f) / (2 * width))
        pieces = np.array_split(f, min(len(f), n_pieces))
        with ThreadPoolExecutor(min(threads, max(1, room // width))) as pool:
            outcomes = []
            for outcome in pool.map(lambda piece: self._outcome(piece, blocks), pieces):
                outcomes.append(outcome)
                advance(len(outcome.f))
        return Outcome.joined(outcomes)
