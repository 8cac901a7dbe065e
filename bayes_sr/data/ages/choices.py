"""Two choices that a working group makes about a schedule: the years of selectivity, and what yield is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.findings import Kind, no_effect
from bayes_sr.words import spans

YIELDS = ("landings", "catch")
_OF_FISHERY = ("selectivity", "landed_fraction", "f_before_spawning")
YIELD_AS = Kind("yield_as", severity="note")
SELECTIVITY_YEARS = Kind("selectivity_years", severity="note")


def _both(schedule: AgeSchedule, change: Callable[[AgeSchedule], AgeSchedule]) -> AgeSchedule:
    """The change, made to the schedule and to that of its last ten years."""
    changed = change(schedule)
    if schedule.recent:
        object.__setattr__(changed, "recent", change(schedule.recent))
    return changed


def with_fishery_of(schedule: AgeSchedule, other: AgeSchedule) -> AgeSchedule:
    """With the selectivity and discarding of `other`, which is the same source in other years."""
    if not other.years:
        findings = [no_effect("selectivity_years", "the life history is not by year")]
        return replace(schedule, findings=(*schedule.findings, *findings))

    def joined(biology: AtAge) -> AtAge:
        means = {name: np.broadcast_to(getattr(other.mean, name), biology.m.shape) for name in _OF_FISHERY}
        return replace(biology, **means)

    def change(one: AgeSchedule) -> AgeSchedule:
        text = (
            f"Selectivity and discarding are those of {spans(other.years)}, "
            f"and biology that of {spans(one.years)}."
        )
        doubts = [finding for finding in other.findings if finding.status != "pass"]
        return replace(
            one,
            mean=joined(one.mean),
            yearly=one.yearly and joined(one.yearly),
            selectivity_years=other.years,
            fishery_yearly=other.yearly,
            findings=tuple(dict.fromkeys([*one.findings, *doubts, SELECTIVITY_YEARS.finding(text)])),
        )

    return _both(schedule, change)


def with_catch_as_yield(schedule: AgeSchedule) -> AgeSchedule:
    """As if every fish that is caught were landed."""

    def all_landed(values: AtAge) -> AtAge:
        return replace(values, landed_fraction=np.ones_like(values.m), landings_weight=values.catch_weight)

    def change(one: AgeSchedule) -> AgeSchedule:
        note = YIELD_AS.finding("Yield is the whole catch, so every 'landings' includes the discards.")
        return replace(
            one,
            mean=all_landed(one.mean),
            yearly=one.yearly and all_landed(one.yearly),
            fishery_yearly=one.fishery_yearly and all_landed(one.fishery_yearly),
            findings=(*one.findings, note),
        )

    return _both(schedule, change)
