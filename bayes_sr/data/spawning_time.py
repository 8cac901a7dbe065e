"""The years from spawning to recruitment, which for autumn spawners is not the recruits' age."""

import numpy as np
from numpy.typing import ArrayLike

AUTUMN_SPAWNERS = (
    "spawning is late in the year, after the fish of age 0 are counted, so those are the offspring of the "
    "year before"
)


def recruit_lag(first_age: int, m_before_spawning: ArrayLike) -> int:
    """Their age; but 1 for recruits of age 0 if more than half the year passes before spawning."""
    shares = np.ravel(np.asarray(m_before_spawning, dtype=float))
    shares = shares[np.isfinite(shares)]
    if first_age == 0 and len(shares) and np.median(shares) > 0.5:
        return 1
    return int(first_age)
