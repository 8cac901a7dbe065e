"""Catch a life history that is another stock's, or whose units do not match the spawners and recruits."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayes_sr.curves.steepness import is_constant
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.kinds import FEMALE_SPAWNERS
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.life_history import LifeHistory, lag_of, unfished_spawners
from bayes_sr.findings import Finding, Kind
from bayes_sr.results.estimate import Estimate
from bayes_sr.words import number

_TYPICAL_DEPLETION = 5
"""A stock that has persisted has S/R near its spawners per recruit, which is typically a fifth of SPR0."""
SCALE = Kind("scale", severity="note")
OTHER_STOCK = Kind(
    "other_stock", "Another stock's life history", reach=2,
    effect="Every reference point may be wrong.",
    action="Check the files.",
)  # fmt: skip
OTHER_SPR0 = Kind(
    "other_spr0", "Steepness for another life history", reach=0.5,
    meaning="The steepness and R0 that were given hold for another life history, so here they differ.",
)  # fmt: skip
UNITS = Kind(
    "units", "Units", reach=9, action="Check the units of the weights, spawners and recruits.", alarm="units"
)
RECRUIT_AGE = Kind(
    "recruit_age", "The recruits' age", reach=1,
    effect="The years of mortality between the two ages are miscounted.",
)  # fmt: skip
SEXES = Kind(
    "sexes", "Female spawners, and a life history of both sexes", reach=1,
    meaning="The spawners are headed as females, but the life history counts both sexes as spawners.",
    effect="Spawners per recruit are then about twice too high, and so safe fishing is overstated.",
    action="Give the share of recruits that are female.",
)  # fmt: skip


def mismatch_findings(estimate: Estimate, life: LifeHistory) -> Iterator[Finding]:
    """What seems not to match, and any scale that was applied."""
    if life.scale != 1:
        yield SCALE.finding(f"Everything per recruit is multiplied by {life.scale:g}.")
    spr0 = unfished_spawners(life)
    if stock := estimate.stock_data:
        if isinstance(life, AgeSchedule):
            yield from _about_schedule(stock, life)
        yield from _about_sexes(stock, life)
        yield from _about_units("Observed", _spawners_per_recruit(stock), spr0, life.scale)
    elif estimate.given_spr0 is not None:
        # A steepness near 1 makes the slope too large to tell anything, but its own SPR0 is known.
        yield from _about_given_spr0(estimate.given_spr0, spr0)
        typical = estimate.given_spr0 / _TYPICAL_DEPLETION
        yield from _about_units("Under the given steepness, typical", typical, spr0, life.scale)
    else:
        slope = np.median(np.concatenate([part.values["alpha"] for part in estimate.parts]))
        if not is_constant(np.log(slope * spr0)):
            yield from _about_units("The curve's typical", 3 / slope, spr0, life.scale)


def pooled_mismatch(stocks: Sequence[StockData], lives: Sequence[LifeHistory]) -> Iterator[Finding]:
    """Whether the units are wrong for most stocks. One that differs from the rest is an outlier instead."""
    seen = np.array([_spawners_per_recruit(stock) for stock in stocks])
    spr0 = np.array([unfished_spawners(life) for life in lives])
    middle = np.argsort(seen / spr0)[len(stocks) // 2]
    whose = f"In the median stock, {stocks[middle].name}, observed"
    yield from _about_units(whose, seen[middle], spr0[middle], lives[middle].scale)
    yield from _about_sexes(stocks[middle], lives[middle])


def _spawners_per_recruit(stock: StockData) -> float:
    return float(np.exp(np.median(np.log(stock.spawners) - stock.log_recruits)))


def _about_schedule(stock: StockData, schedule: AgeSchedule) -> Iterator[Finding]:
    if schedule.stock not in (None, stock.name):
        meaning = f"The age schedule is for {schedule.stock!r}, but the curve is for {stock.name!r}."
        yield OTHER_STOCK.finding(meaning)
    if lag_of(schedule) != schedule.ages[0]:
        if stock.lag not in (None, lag_of(schedule)):
            meaning = (
                f"The recruits were paired at a lag of {stock.lag}. But this stock spawns late in the year, "
                "after the fish of age 0 are counted, so those are the offspring of the year before."
            )
            yield RECRUIT_AGE.finding(meaning, fix="Pair them with <lag=1>.")
    elif stock.lag not in (None, schedule.ages[0]):
        meaning = (
            f"The recruits were paired at a lag of {stock.lag}, but the age schedule starts at age "
            f"{schedule.ages[0]}, which is where they enter it."
        )
        fix = (
            "Unless the ages are in winter rings, start the schedule at the recruits' age, or correct "
            "the lag."
        )
        yield RECRUIT_AGE.finding(meaning, fix=fix)


def _about_sexes(stock: StockData, life: LifeHistory) -> Iterator[Finding]:
    if all(finding.kind is not FEMALE_SPAWNERS for finding in stock.findings):
        return
    if not isinstance(life, AgeSchedule):
        if life.survival == life.scale:
            yield SEXES.finding(fix="Divide the spawners by the share that is female, to count both sexes.")
    elif (life.mean.sex_ratio == 1).all():
        fix = "Give the share that is female, as in <sex_ratio=0.5>, unless maturity allows for it already."
        yield SEXES.finding(fix=fix)


def _about_given_spr0(given: float, spr0: float) -> Iterator[Finding]:
    if 0.05 < abs(np.log(given / spr0)) < np.log(1000) / 2:
        yield OTHER_SPR0.finding(
            seen=f"They were given with an SPR0 of {number(given)}, and this one's is {number(spr0)}.",
            fix=f"To keep them, give spr0={spr0:.6g}. If spawners are females alone, set <sex_ratio=>.",
        )


def _about_units(whose: str, spawners_per_recruit: float, spr0: float, scale: float) -> Iterator[Finding]:
    # Nearer to another power of 1,000 than to the typical value: above 6 times SPR0, or below 0.6% of it.
    power = round(np.log10(spawners_per_recruit / (spr0 / _TYPICAL_DEPLETION)) / 3)
    if power:
        yield UNITS.finding(
            "The units look mismatched, so every reference point is in doubt.",
            f"{whose} spawners per recruit are {number(spawners_per_recruit)}, but the life history gives "
            f"{number(spr0)} unfished.",
            "If weights, spawners and recruits are in different units, pass "
            f"<scale={scale * 1000.0**power:g}> to multiply everything per recruit.",
            value=1000.0**power,
        )
