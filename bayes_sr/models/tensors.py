"""Small PyTensor pieces that the terms and the builders share."""

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor, pm, pt

MOVED = "moved_"
"""How the names begin of the variables that only the sampler of a meta-analysis has."""


def guided_normal(
    name: str, mean: Tensor, sd: Tensor, estimate: Tensor, precision: Tensor, dims: str | None = None
) -> Tensor:
    """A Normal(mean, sd) variable that is easy to sample, given a rough `estimate` of it from the data.

    The sampler moves its distance from where prior and data together expect it, in SDs of that expectation.
    Any estimate and precision give the same model.
    """
    centre, spread = guided(mean, sd, estimate, precision)
    return centre + spread * pm.Normal(name, (mean - centre) / spread, sd / spread, dims=dims)


def guided(mean: Tensor, sd: Tensor, estimate: Tensor, precision: Tensor) -> tuple[Tensor, Tensor]:
    """Where a Normal(mean, sd) prior and an estimate together expect a value, and the SD of that."""
    spread = 1 / pt.sqrt(1 / sd**2 + precision)
    return mean + (estimate - mean) * precision * spread**2, spread


def sum_by(groups: Positions, values: Tensor) -> Tensor:
    """The sum of the values in each group. The groups are numbered from 0."""
    return pt.constant(np.zeros(groups.max() + 1))[groups].inc(values)


def rounded(values: Array | float) -> Array:
    """Without the last digits, which a change of units disturbs and a sampler would amplify."""
    return np.round(values, 9) + 0.0
