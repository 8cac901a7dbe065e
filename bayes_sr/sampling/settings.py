"""What a sampler is told, and what it gives back."""

import secrets
import zlib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Finding
from bayes_sr.words import counted

MOST_DRAWS = 1_000_000
"""Over all the chains. They are all held in memory, and a sampler that runs out of it aborts the process."""
MOST_CHAINS = 1_000


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a new one that results record so that they can be repeated."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


@cache
def available_cores() -> int:
    """How many cores this process may use."""
    from loky import cpu_count  # Unlike os.cpu_count, it heeds affinity and container limits.

    return int(cpu_count())


def chosen_cores(cores: int | None, name: str = "cores") -> int:
    """The number that the user gave as the argument `name`, or else all the cores available."""
    return available_cores() if cores is None else whole_number(name, cores, 1)


@dataclass(frozen=True)
class Sampling:
    """How hard to sample."""

    seed: int
    draws: int = 1000
    tune: int = 200
    chains: int = 4
    target_accept: float = 0.9
    retries: int = 3
    thin: int = 1
    """Retries run longer chains, and thin them to the size asked for."""
    by_user: bool = False
    """Whether the draws came from the user's own sampler. Then only their number is known."""

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 1), ("chains", 1), ("retries", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if not 0 < self.target_accept < 1:
            raise InputError(f"`target_accept` must be between 0 and 1; got {self.target_accept!r}.")

    @classmethod
    def asked(
        cls, seed: int | None, draws: int, tune: int, chains: int, target_accept: float, retries: int
    ) -> "Sampling":
        """From a user's arguments, which must keep within the limits."""
        sampling = cls(choose_seed(seed), draws, tune, chains, target_accept, retries)
        whole_number("chains", chains, 1, MOST_CHAINS)
        for name, each in (("draws", sampling.draws), ("tune", sampling.tune)):
            if each * sampling.chains > MOST_DRAWS:
                raise InputError(
                    f"<{name}=> is {each:,} for each of {counted(sampling.chains, 'chain')}, and the limit "
                    f"is {MOST_DRAWS:,} in all. Give a smaller number: a few thousand are enough."
                )
        return sampling

    def seed_for(self, stream: str) -> int:
        """A seed for one run, from a label such as the stock and curve. Each label and retry has its own."""
        return zlib.crc32(f"{self.seed} {self.tune} {stream}".encode("utf-8", "replace"))

    def harder(self, diverged: bool, longer: int) -> "Sampling":
        """A retry: more tuning, smaller steps after divergences, and chains `longer` times as long."""
        accept = 1 - (1 - self.target_accept) / 4 if diverged else self.target_accept
        return replace(self, tune=self.tune * 2, target_accept=accept, thin=self.thin * longer)


@dataclass(frozen=True, eq=False)
class Trace:
    """Draws of the variables and the sampler's statistics, as arrays whose first axes are (chain, draw)."""

    values: dict[str, Array]
    statistics: dict[str, np.ndarray]
    findings: tuple[Finding, ...] = ()
