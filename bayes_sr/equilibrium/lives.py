"""From whatever a user passes as `ages` to each stock's life history."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias

import pandas as pd

from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.ages.read_ages import schedules_for
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.ages.sources import AgeOptions
from bayes_sr.data.formats.opening import Source
from bayes_sr.equilibrium.life_history import LifeHistories, LifeHistory, need_life_history
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, no_effect
from bayes_sr.messages import announce, say
from bayes_sr.words import spans

Ages: TypeAlias = LifeHistories | Source | None


def life_histories(
    ages: Ages, stocks: Sequence[str], years: Years, fbar: Span | None
) -> dict[str, LifeHistory]:
    """The life history of each of these stocks that has one, read from `ages` if need be."""
    if isinstance(ages, str | PathLike | pd.DataFrame):
        return dict(schedules_for(ages, stocks, AgeOptions(years=years, fbar=fbar)))
    for name, given in (("years", years not in (None, "all", "recent")), ("fbar", fbar is not None)):
        if given:
            raise InputError(f"`{name}` applies only when `ages` is a file or table. Give it to read_ages.")
    if ages is None:
        return {}
    if isinstance(ages, Mapping):
        lives = {name: need_life_history(ages[name]) for name in stocks if name in ages}
    else:
        lives = dict.fromkeys(stocks, need_life_history(ages))
    if years != "recent":
        return lives
    shortened = {life: last_ten_years(life) for life in dict.fromkeys(lives.values())}
    return {name: shortened[life] for name, life in lives.items()}


def last_ten_years(life: LifeHistory) -> LifeHistory:
    """Unless its years were chosen when it was read."""
    if not isinstance(life, AgeSchedule) or life.recent is None:
        return life
    say(
        f"Of the life history, the last ten years are used ({spans(life.recent.years)}). For all, give "
        "years='all'."
    )
    announce(f for f in life.recent.findings if f.status != "pass" and f not in life.findings)
    return life.recent


def about_years(years: Years, lives: Sequence[LifeHistory]) -> list[Finding]:
    """A caution if "all" or "recent" was asked of life histories that cannot give it."""
    if years not in ("all", "recent"):
        return []
    option = f"years={years!r}"
    by_year = [life for life in lives if isinstance(life, AgeSchedule) and life.years]
    if not by_year:
        return [no_effect(option, "there is no life history by year")]
    for life in by_year:
        if life.years_asked not in (None, years):
            why = f"the life history was read with the years {spans(life.years)}, and keeps them"
            return [no_effect(option, why, f"Read it again with <years={years!r}>.")]
    return []
