"""`per_recruit`: what one recruit gives at each rate of fishing."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.equilibrium.life_history import (
    LifeHistory,
    at_f,
    from_pressure,
    need_life_history,
    pressure_name,
)


def per_recruit(life_history: LifeHistory, f: ArrayLike) -> pd.DataFrame:
    """Spawners, yield (landings) and catch per recruit.

    Parameters
    ----------
    life_history
        From `read_ages`, `ages_from_growth` or `Semelparous`.
    f
        One F or several; for `Semelparous`, harvest rates.

    Returns
    -------
    A row for each: `f` (or `u`), `spawners_per_recruit`, `yield_per_recruit` and `catch_per_recruit`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> table = bsr.per_recruit(bsr.Semelparous(survival=0.2), [0, 0.5])
    >>> table["spawners_per_recruit"].round(2).tolist()
    [0.2, 0.1]
    """
    life = need_life_history(life_history)
    found = at_f(life, from_pressure(life, f))
    return pd.DataFrame(
        {
            pressure_name(life): np.ravel(f).astype(float),
            "spawners_per_recruit": np.exp(found.log_spawners),
            "yield_per_recruit": found.landings,
            "catch_per_recruit": found.catch,
        }
    )
