"""Catch a life history whose units do not match the spawners and recruits."""

from collections.abc import Iterator

import numpy as np

from bayes_sr.curves.steepness import is_constant, positive
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory, Semelparous, need_life_history, unfished_spawners
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.given import GivenParameters
from bayes_sr.words import number


def scaled(life_history: LifeHistory, scale: float) -> LifeHistory:
    """The life history with everything per recruit multiplied by `scale`."""
    life, factor = need_life_history(life_history), float(positive("scale", scale))
    if isinstance(life, Semelparous):
        return Semelparous(life.survival * factor)
    if not (life.mean.selectivity * life.mean.landed_fraction * life.mean.landings_weight).any():
        raise InputError("Nothing is landed at any age, so there is no yield. Check selectivity and weights.")
    return life if factor == 1 else life.settled("weight", factor)


def need_schedule(fit: object, ages: object, work: str) -> AgeSchedule:
    """`ages`, if it and `fit` can be simulated."""
    need_estimate(fit)
    if not isinstance(ages, AgeSchedule):
        given = "" if ages is None else f"; got {type(ages).__name__}"
        raise InputError(
            f"{work} needs an age schedule from read_ages{given}. For salmon, use yield_profile."
        )
    return ages


def mismatch_findings(estimate: Estimate, life: LifeHistory, scale: float) -> Iterator[Finding]:
    """Whether the life history seems to be another stock's, or in other units; and any scale applied."""
    if scale != 1:
        yield Finding("scale", "note", f"Everything per recruit is multiplied by {scale:g}.")
    problem = estimate.parts[0].problem
    if problem and isinstance(life, AgeSchedule) and life.stock not in (None, problem.stock):
        message = f"The age schedule is for {life.stock!r}, but the curve is for {problem.stock!r}."
        yield Finding("other_stock", "caution", message)
    if problem and isinstance(life, AgeSchedule) and problem.recruit_age not in (None, life.ages[0]):
        yield Finding(
            "recruit_age",
            "caution",
            f"The recruits were paired at a lag of {problem.recruit_age}, but the age schedule starts at age "
            f"{life.ages[0]}, which is where they enter it.",
            "",
            "Unless the ages are in winter rings, start the schedule at the recruits' age, or "
            "correct the lag.",
        )
    spr0 = unfished_spawners(life)
    if isinstance(estimate, GivenParameters) and estimate.spr0 is not None:
        # A steepness near 1 makes the slope too large to tell anything, but its own SPR0 is known.
        observed, what = estimate.spr0 / 5, "Under the given steepness, typical"
        if 0.05 < abs(np.log(estimate.spr0 / spr0)) < np.log(1000) / 2:
            yield Finding(
                "other_spr0",
                "caution",
                "The steepness and R0 that were given hold for another life history, so here they differ.",
                f"They were given with an SPR0 of {number(estimate.spr0)}, and this one's is {number(spr0)}.",
                f"To keep them, give spr0={spr0:.6g}. If spawners are females alone, set <sex_ratio=>.",
            )
    elif problem is None:
        slope = np.median(np.concatenate([part.values["alpha"] for part in estimate.parts]))
        if is_constant(np.log(slope * spr0)):
            return
        observed, what = 3 / slope, "The curve's typical"
    else:
        observed, what = np.exp(np.median(np.log(problem.spawners) - problem.log_recruits)), "Observed"
    # A stock that has persisted has S/R near its spawners per recruit, typically a fifth of SPR0. Being
    # nearer to another power of 1,000 than to that means above 6 times SPR0, or below 0.6% of it.
    if power := round(np.log10(observed / (spr0 / 5)) / 3):
        yield Finding(
            "units",
            "caution",
            "The units look mismatched, so every reference point is in doubt.",
            f"{what} spawners per recruit are {number(observed)}, but the life history gives {number(spr0)} "
            "unfished.",
            "If weights, spawners and recruits are in different units, pass "
            f"<scale={scale * 1000.0**power:g}> to multiply everything per recruit.",
            1000.0**power,
        )
