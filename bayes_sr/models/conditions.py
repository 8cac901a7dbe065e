"""Where a curve is taken: at which covariate values and, if productivity drifts, in which years."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.errors import InputError
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import whole_years
from bayes_sr.words import spans

RECENT_YEARS = 5
PRODUCTIVITY = "(productivity)"
"""The key, among the covariates, of the years that were chosen."""
NEEDS_DRIFT = "`productivity` chooses among the years of a drifting fit. Add drift=True (--drift)."
Productivity: TypeAlias = str | int | Iterable[int] | None


def conditions(
    covariates: Mapping[str, float] | None, productivity: Productivity
) -> Mapping[str, Any] | None:
    """A user's two arguments as one mapping, fit for JSON."""
    if productivity is None:
        return covariates
    if isinstance(productivity, str):
        if productivity not in ("recent", "mean"):
            raise InputError(
                "`productivity` must be 'recent', 'mean', a year, (first, last) or a list of years; got "
                f"{productivity!r}."
            )
        return {**(covariates or {}), PRODUCTIVITY: productivity}
    years = whole_years(productivity, "productivity")
    if isinstance(productivity, tuple) and len(years) == 2:
        years = list(range(years[0], years[1] + 1))
    if not years:
        raise InputError(
            f"`productivity` is {productivity!r}, which holds no year. Give the first year first."
        )
    return {**(covariates or {}), PRODUCTIVITY: years}


def productivity_years(problem: Problem, chosen: Mapping[str, Any] | None) -> list[int]:
    """The fitted years whose productivity is wanted."""
    wanted, years = (chosen or {}).get(PRODUCTIVITY, "recent"), problem.years
    if isinstance(wanted, str):
        return years[-RECENT_YEARS if wanted == "recent" else 0 :].tolist()
    if not (found := np.intersect1d(years, wanted).tolist()):
        raise InputError(
            f"No fitted year is in {spans(wanted)}, so there is no productivity for it. Choose among the "
            f"spawning years {spans(years)}."
        )
    return found


def productivity_note(problem: Problem, chosen: Mapping[str, Any] | None) -> str:
    years, wanted = productivity_years(problem, chosen), (chosen or {}).get(PRODUCTIVITY, "recent")
    kind = {"recent": "its recent level", "mean": "its long-term mean"}.get(str(wanted), "the level chosen")
    return f"Productivity drifts, and is taken at {kind}: that of {spawning_years(years)}."


def spawning_years(years: list[int]) -> str:
    if len(years) == 1:
        return f"the spawning year {years[0]}"
    return (
        f"the spawning years {years[0]}-{years[-1]}"
        if years[-1] - years[0] < len(years)
        else f"the spawning years {spans(years)}"
    )
