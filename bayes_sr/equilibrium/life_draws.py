"""Give each draw a life history of its own, where that is in doubt."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from scipy.special import ndtri

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.life_history import LifeHistory, doubt_in
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.draws import Draws

_FULL_SET = 4000
_FEWEST = 100
LIFE_DOUBT = Kind("life_doubt", severity="note", on_screen=True)


def filled(parts: Sequence[Draws], life: LifeHistory) -> list[Draws]:
    """Repeated if they are too few to show the doubt in the life history."""
    total = sum(map(len, parts))
    if not doubt_in(life) or total >= _FEWEST:
        return list(parts)
    repeats = ceil(_FULL_SET / total)
    return [part.thinned(len(part) * repeats) for part in parts]


def with_lives(parts: Sequence[Draws], life: LifeHistory, seed: int) -> list[Draws]:
    """Each doubt takes evenly spread values in an order of its own, which adds little Monte Carlo error."""
    if not (doubt := doubt_in(life)):
        return list(parts)
    total = sum(map(len, parts))
    spread = ndtri((np.arange(total) + 0.5) / total)
    orders = {name: np.random.default_rng([seed, zlib.crc32(name.encode())]) for name in doubt.names}
    return with_deviates(parts, {name: rng.permutation(spread) for name, rng in orders.items()})


def with_deviates(parts: Sequence[Draws], deviates: Mapping[str, Array]) -> list[Draws]:
    """Give each draw its standard normal number for each doubt. `deviates` covers all the parts, in order."""
    return [
        replace(part, life={name: z[span] for name, z in deviates.items()})
        for part, span in zip(parts, places(parts), strict=True)
    ]


def deviates_of(parts: Sequence[Draws]) -> dict[str, Array]:
    """The reverse of `with_deviates`."""
    names = dict.fromkeys(name for part in parts for name in part.life)
    return {name: np.concatenate([part.life[name] for part in parts]) for name in names}


def each_life(parts: Sequence[Draws], schedule: AgeSchedule) -> AtAge:
    """Over (draw, age), with one row for all the draws unless the life history is in doubt."""
    return schedule.drawn(deviates_of(parts)) if schedule.doubt else schedule.mean.each(np.atleast_2d)


def places(parts: Sequence[Draws]) -> list[slice]:
    """Where each part lies when they are put end to end."""
    ends = np.cumsum([len(part) for part in parts])
    return [slice(end - len(part), end) for part, end in zip(parts, ends, strict=True)]


def doubt_findings(life: LifeHistory, seed: int | None) -> list[Finding]:
    if not (doubt := doubt_in(life)):
        return []
    text = (
        f"Each draw has its own life history, with these 95% ranges: {doubt}. The fitted curve is held fixed."
    )
    return [LIFE_DOUBT.finding(text, f"The seed is {seed}.")]
