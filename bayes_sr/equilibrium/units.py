"""Catch a life history whose units do not match the spawners and recruits."""

from dataclasses import replace

import numpy as np

from bayes_sr.curves.steepness import positive
from bayes_sr.data.schedule import AgeSchedule, AtAge
from bayes_sr.equilibrium.life_history import LifeHistory, Semelparous, need_life_history, unfished_spawners
from bayes_sr.errors import InputError
from bayes_sr.inference.estimate import Estimate
from bayes_sr.inference.result import number


def scaled(life_history: LifeHistory, scale: float) -> LifeHistory:
    """The life history with everything per recruit multiplied by `scale`."""
    life, factor = need_life_history(life_history), float(positive("scale", scale))
    if isinstance(life, Semelparous):
        return Semelparous(life.survival * factor)
    if not (life.mean.selectivity * life.mean.landed_fraction * life.mean.landings_weight).any():
        raise InputError("Nothing is landed at any age, so there is no yield. Check selectivity and weights.")

    def heavier(values: AtAge) -> AtAge:
        names = ("stock_weight", "catch_weight", "landings_weight")
        return replace(values, **{name: getattr(values, name) * factor for name in names})

    return (
        life
        if factor == 1
        else replace(life, mean=heavier(life.mean), yearly=life.yearly and heavier(life.yearly))
    )


def mismatch_notes(estimate: Estimate, life: LifeHistory, scale: float) -> list[str]:
    """A stock that has persisted has S/R near its spawners per recruit: at most SPR0, and seldom under 2% of it."""
    notes = []
    problem = estimate.parts[0].problem
    if problem and isinstance(life, AgeSchedule) and life.stock not in (None, problem.stock):
        notes.append(f"The age schedule is for {life.stock!r}, but the curve is for {problem.stock!r}.")
    if problem is None:
        observed, what = (
            3 / np.median(np.concatenate([p.values["alpha"] for p in estimate.parts])),
            "The curve's typical",
        )
    else:
        observed, what = np.exp(np.median(np.log(problem.spawners) - problem.log_recruits)), "Observed"
    spr0 = unfished_spawners(life)
    # A fished stock typically sits at a quarter of SPR0. Halfway to the next power of 1,000 is 32 times off.
    power = round(np.log10(observed / (spr0 / 4)) / 3)
    if power:
        notes.append(
            f"The units look mismatched. {what} spawners per recruit are {number(observed)}, but the life "
            f"history gives {number(spr0)} unfished. If weights, spawners and recruits are in different units, "
            f"pass scale={scale * 1000.0**power:g} (--scale), which multiplies everything per recruit. "
            "Until then every reference point is in doubt."
        )
    return notes
