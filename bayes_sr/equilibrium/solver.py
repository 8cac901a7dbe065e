"""Equilibrium yield and its landmarks, for all draws at once.

Searches run over v = log(1 + F / scale), in which `splines` gives the values per recruit.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.long_run import equilibria
from bayes_sr.equilibrium.splines import PerRecruitCurves, with_curves
from bayes_sr.equilibrium.steady import Steady
from bayes_sr.models.draws import Draws
from bayes_sr.search import maximum, root

MSY_SHARE = 0.95
_SCAN = 24
_JUST_INSIDE = 1 - 1e-10


def landmarks(draws: Draws, all_draws: Steady, with_range: bool = True) -> dict[str, Array]:
    """F_crash, and F_MSY with its state and range. All are 0 for a draw that cannot replace itself."""
    curves = all_draws.curves
    crash = all_draws.crash()
    ends = ("f_msy_lower", "f_msy_upper") if with_range else ()
    found = {name: np.zeros(len(draws)) for name in ("f_msy", *ends, "msy", "s_msy", "r_msy")}
    found["f_crash"] = curves.f(crash)
    viable = np.flatnonzero(crash > 0)
    if not len(viable):
        return found

    # Scanning each draw up to its own crash finds every peak, and the cliff edge of a hockey stick.
    landings = all_draws.take(viable)
    crash = crash[viable]
    grid = np.linspace(0, 1, _SCAN + 1)[:, None] * np.minimum(crash * _JUST_INSIDE, curves.end)
    scanned = landings(grid)
    best = _highest_peak(landings, grid, scanned, _at_f_max(curves, len(draws))[viable])
    spawners, recruits, msy = landings.state(best)
    if with_range:
        lower, upper = _range(landings, grid, scanned, best, MSY_SHARE * msy, crash)
        found["f_msy_lower"][viable] = curves.f(lower)
        found["f_msy_upper"][viable] = curves.f(upper)
    never_falls = (scanned >= msy * (1 - 1e-12)) | (grid <= best)
    endless = np.isinf(crash) & never_falls.all(axis=0) & (scanned[-1] >= msy * (1 - 1e-12))

    k = draws.values["k"][viable]
    found["f_msy"][viable] = np.where(endless, np.inf, curves.f(best))
    found["msy"][viable] = k * msy
    found["s_msy"][viable] = k * spawners
    found["r_msy"][viable] = k * recruits
    return found


def landmarks_of(parts: Sequence[Draws], life: LifeHistory, with_range: bool = False) -> dict[str, Array]:
    """The `landmarks` of every draw of the `parts`, in their order."""
    return end_to_end(
        [
            landmarks(draws, equilibria(draws, curves), with_range)
            for draws, curves in with_curves(parts, life)
        ]
    )


def end_to_end(batches: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Each quantity's values from all the batches of draws, joined in one array."""
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _at_f_max(curves: PerRecruitCurves, draws: int) -> Array:
    """Each draw's landings per recruit at F_max; inf if they have no peak."""
    f_max = np.broadcast_to(curves.f_max, draws)
    v = np.minimum(np.log1p(f_max / curves.scale), curves.end)
    return np.where(np.isfinite(f_max), curves(v)[1], np.inf)


def _highest_peak(landings: Steady, grid: Array, scanned: Array, at_f_max: Array) -> Array:
    """Each draw's v of highest landings. `scanned` has the landings at `grid`, over (step, draw).

    After their peak, landings per recruit may rise again for ever, as the youngest fish are all caught.
    F_max passes over that rise, and so does F_MSY if it has another peak.
    """
    padded = np.pad(scanned, ((1, 1), (0, 0)), constant_values=-1.0)
    step, draw = np.nonzero((scanned > padded[:-2]) & (scanned >= padded[2:]))
    candidates = landings.take(draw)
    low = grid[np.maximum(step - 1, 0), draw]
    high = grid[np.minimum(step + 1, _SCAN), draw]
    v = maximum(candidates, low, high, steps=landings.search_steps)
    height = candidates(v)
    # Golden section never quite reaches a peak on the edge.
    v = np.where(scanned[step, draw] >= height, grid[step, draw], v)
    before_the_rise = candidates.curves(v)[1] <= at_f_max[draw] * (1 + 1e-6)
    order = np.lexsort((np.fmax(height, scanned[step, draw]), before_the_rise, draw))
    best = np.zeros(scanned.shape[1])
    best[draw[order]] = v[order]  # Of repeated indices the last, and so the highest, is kept.
    return best


def _range(
    landings: Steady, grid: Array, scanned: Array, best: Array, target: Array, crash: Array
) -> tuple[Array, Array]:
    """The nearest v on each side of the peak at which landings fall to the target."""
    draw = np.arange(len(best))
    steps = np.arange(_SCAN + 1)[:, None]
    short = scanned < target
    left = np.where(short & (grid < best), steps, 0).max(axis=0)
    right = np.where(short & (grid > best), steps, _SCAN + 1).min(axis=0)
    falls = np.flatnonzero(right <= _SCAN)
    low = np.r_[grid[left, draw], np.maximum(grid[right[falls] - 1, falls], best[falls])]
    high = np.r_[np.minimum(grid[left + 1, draw], best), grid[right[falls], falls]]

    def excess(v: Array, which: np.ndarray) -> Array:
        which = which.astype(np.intp)
        return landings.take(which)(v) - target[which]

    crossings = root(excess, low, high, np.r_[draw, falls])
    upper = crash.copy()  # Where landings never fall so far, the range ends at the cliff, or never.
    upper[falls] = crossings[len(best) :]
    return crossings[: len(best)], upper
