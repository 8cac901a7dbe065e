"""How well each year's escapement and harvest are known."""

from collections.abc import Mapping

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.runs.sheet import Sheet
from bayes_sr.data.stocks.roles import only, option
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Kind

LEAST_CV = 0.01
_MOST_CV = 3
_STEMS = {"spawners": headers.SPAWNERS | {"e"}, "harvest": headers.HARVEST, "run": headers.RUN}
EXACT_COUNT = Kind("exact_count", "A count without error", reach=0.05, action="Give a CV that you believe.")


def count_cvs(
    sheet: Sheet, counts: Mapping[str, Array], given: Mapping[str, float | str | None]
) -> dict[str, Array]:
    """Each row's CV of "spawners" and of "harvest". What is `given` for each is a CV or a column's name."""
    stated = {role: _stated(sheet, role, given[role]) for role in counts}
    found = {}
    for role, other in (("spawners", "harvest"), ("harvest", "spawners")):
        cv = stated[role]
        lacking = np.isnan(cv) & (counts[role] > 0) & sheet.rows.live
        if lacking.any():
            cv = np.where(lacking, _from_the_run(sheet, counts[role], counts[other], stated[other]), cv)
            if not np.isnan(cv[lacking]).all():
                sheet.table.note(f"where {role}_cv is blank, it is what the run's variance leaves over")
        found[role] = _checked(sheet, role, cv, counts[role] > 0)
    return found


def _from_the_run(sheet: Sheet, count: Array, other: Array, other_cv: Array) -> Array:
    """Escapement and harvest are estimated apart, so their variances add up to the run's."""
    run_sd = _stated(sheet, "run", None) * (count + other)
    other_sd = np.where(other > 0, other_cv * other, 0)
    variance = run_sd**2 - other_sd**2
    with np.errstate(all="ignore"):
        return np.minimum(np.sqrt(variance) / count, _MOST_CV)


def _column(sheet: Sheet, role: str, named: str | None) -> int | None:
    """The one `named`, or one called after the counts, or a plain `CV` just to the right of them."""
    table = sheet.table
    if named is not None:
        return table.named(named, option(f"{role}_cv"))
    j = sheet.chosen.get(role)
    labels = [headers.folded(label) for label in table.labels]
    stems = set(_STEMS[role])
    if j is not None:
        stems.update([table.keys[j], labels[j]])
    wanted = {word for stem in stems for word in (f"{stem}cv", f"cv{stem}", f"cvof{stem}")}
    candidates = [i for i, label in enumerate(labels) if label in wanted]
    if not candidates and j is not None and labels[j + 1 : j + 2] == ["cv"]:
        candidates = [j + 1]
    if role == "run":  # No option names it.
        return candidates[0] if len(candidates) == 1 else None
    return only(table, candidates, f"{role}_cv")


def _stated(sheet: Sheet, role: str, given: float | str | None) -> Array:
    """NaN where neither the user nor the table gives one."""
    table = sheet.table
    name = f"{role}_cv"
    if given is not None and not isinstance(given, str):
        is_number = isinstance(given, int | float | np.number) and not isinstance(given, bool)
        if not is_number or not 0 <= given <= _MOST_CV:
            raise InputError(
                f"`{name}` must be a share, such as 0.2 for 20%, or a column's name; got {given!r}."
            )
        table.note(f"{name} = {given:g}")
        return np.full(len(table), float(given))
    column = _column(sheet, role, given)
    if column is None:
        return np.full(len(table), np.nan)
    if "%" in table.labels[column]:
        table.note(f"{name} = {table.names[column]!r} / 100")
        return sheet.amounts(column) / 100
    table.note(f"{name} = {table.names[column]!r}")
    values = sheet.amounts(column)
    if role == "run":
        _refuse_percentages(sheet, values)
    return values


def _refuse_percentages(sheet: Sheet, cv: Array) -> None:
    sheet.rows.refuse(cv > _MOST_CV, lambda i: f"the CV is {cv[i]:g}. Give it as a share: 0.2 for 20%.")


def _checked(sheet: Sheet, role: str, cv: Array, counted: Flags) -> Array:
    table = sheet.table
    count_name = table.names[sheet.chosen[role]] if role in sheet.chosen else role
    ask = f"Give one value for all years, such as 0.2, or a column's name, with {option(f'{role}_cv')}."
    if np.isnan(cv).all() and counted[sheet.rows.live].any():
        raise DataError(f"{table.origin} does not say how well {count_name!r} is known: it has no CV. {ask}")
    sheet.rows.refuse(counted & np.isnan(cv), lambda i: f"{count_name!r} has no CV. Fill it in. {ask}")
    _refuse_percentages(sheet, np.where(counted, cv, np.nan))
    meaning = f"no count is exact, so {role}_cv was raised to {LEAST_CV}"
    sheet.rows.caution(EXACT_COUNT, counted & (cv < LEAST_CV), sheet.year, meaning)
    return np.maximum(cv, LEAST_CV)
