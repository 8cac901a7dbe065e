"""How each scenario of a projection does: its catch, how much that varies, and ICES's three risks."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.arrays import Array, Flags


def performance_of(paths: Mapping[str, Array], chosen: Flags, b_lim: float | None) -> dict[str, Array]:
    """A value for each scenario. `paths` run over (scenario, year, replicate), and `chosen` over years."""
    catch = paths["catch"][:, chosen]
    spawners = paths["spawners"][:, chosen]
    below = spawners < b_lim if b_lim else np.full(spawners.shape, np.nan)
    yearly_risk = below.mean(axis=2)
    return {
        "mean_catch": catch.mean(axis=(1, 2)),
        "p_ever_below_b_lim": below.max(axis=1).mean(axis=1),
        "mean_p_below_b_lim": yearly_risk.mean(axis=1),
        "max_p_below_b_lim": yearly_risk.max(axis=1),
        "catch_variability": _variability(catch),
        "median_catch": np.median(catch, axis=(1, 2)),
        "median_spawners": np.median(spawners, axis=(1, 2)),
        "p_closed": (catch == 0).mean(axis=(1, 2)),
    }


def _variability(catch: Array) -> Array:
    """The mean change from one year to the next, as a share of the mean catch; the median replicate's.

    Dividing each change by its own year's catch would fail whenever a fishery opens again.
    """
    if catch.shape[1] < 2:
        return np.full(len(catch), np.nan)
    change = np.abs(np.diff(catch, axis=1)).mean(axis=1)
    mean = catch.mean(axis=1)
    return np.median(np.divide(change, mean, out=np.zeros(mean.shape), where=mean > 0), axis=1)
