"""Sample a compiled model with nutpie.

nutpie's own result depends on which ArviZ is installed and is slow to build, so this reads its raw trace
and hands back plain arrays.
"""

import secrets
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from bayes_sr.errors import InputError
from bayes_sr.inference.compiled import Compiled
from bayes_sr.search import Array

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"`{name}` must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a new one that results record so that they can be repeated."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


@cache
def available_cores() -> int:
    from loky import cpu_count  # Unlike os.cpu_count, it heeds affinity and container limits.

    return int(cpu_count())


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

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 1), ("chains", 1), ("retries", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if not 0 < self.target_accept < 1:
            raise InputError(f"`target_accept` must be between 0 and 1; got {self.target_accept!r}.")

    def harder(self, diverged: bool, longer: int) -> "Sampling":
        """A retry: more tuning, smaller steps after divergences, and chains `longer` times as long."""
        accept = 1 - (1 - self.target_accept) / 4 if diverged else self.target_accept
        return replace(self, tune=self.tune * 2, target_accept=accept, thin=self.thin * longer)


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays that start with (chain, draw)."""

    values: dict[str, Array]
    statistics: dict[str, Any]


def sample(
    compiled: Compiled,
    data: Mapping[str, Array],
    start: tuple[Array, Array],
    sampling: Sampling,
    stream: str,
    cores: int | None = None,
    progress: bool = False,
) -> Trace:
    """Run the chains on `data`, each from a random point in the box `start`.

    The random numbers follow from the seed and `stream`, so that fits that share a seed are independent.
    """
    import nutpie
    import pyarrow

    model = compiled.with_data(data, lambda seed: np.random.default_rng(seed).uniform(*start))
    seed = zlib.crc32(f"{sampling.seed} {sampling.tune} {stream}".encode("utf-8", "replace"))
    # Left to block, nutpie would answer Ctrl-C by returning part of the chains as if they were whole.
    running = nutpie.sample(
        model,
        draws=sampling.draws * sampling.thin,
        tune=sampling.tune,
        chains=sampling.chains,
        cores=min(
            sampling.chains, whole_number("cores", cores, 1) if cores is not None else available_cores()
        ),
        seed=seed,
        target_accept=sampling.target_accept,
        progress_bar=progress,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        draws, statistics = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise InputError(
            f"The sampler could not run ({error}). The data may be impossible under the priors: "
            "check fixed values and units."
        ) from error

    def column(batches: Sequence[Any], name: str, shape: Sequence[int] = ()) -> Any:
        chains = []
        for batch in batches:
            values = pyarrow.array(batch.column(name)).slice(sampling.tune)
            values = values.flatten() if hasattr(values, "flatten") else values
            chains.append(
                values.to_numpy(zero_copy_only=False).reshape(sampling.draws, sampling.thin, *shape)
            )
        return np.stack(chains)

    kept = {ours: column(statistics, theirs) for theirs, ours in _STATISTICS.items()}
    return Trace(
        compiled.split(column(draws, "draw_values", [-1])[:, :, -1]),
        # Thinning must not hide a divergence.
        {name: v.any(axis=2) if name == "diverging" else v[:, :, -1].copy() for name, v in kept.items()},
    )
