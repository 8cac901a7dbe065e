"""Spawners and fishing now: the user's values or the input's latest, checked against the life history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayes_sr.arrays import Array, Flags
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.ages.inputs import Span
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.stocks.history import History
from bayes_sr.equilibrium.life_history import LifeHistory, from_pressure, pressure_name
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Finding, Kind
from bayes_sr.results.estimate import Estimate
from bayes_sr.words import number, spans

_HIGHEST_F = 10.0
UNUSABLE_F = Kind(
    "unusable_f", "No status of fishing", reach=0.3,
    effect="Overfishing is not judged.",
    action="Give a value over the life history's ages.",
)  # fmt: skip
ZERO_F = Kind("zero_f", "A last F of 0", reach=0.5)
F_AGES = Kind(
    "f_ages", "The ages of mean F", reach=0.5,
    action="Check that, since the ratio to F_MSY is wrong otherwise.",
)  # fmt: skip
STATUS_YEARS = Kind("status_years", "A status of different years", reach=0.3)
STATUS_YEAR = Kind("status_year", "A year without a value", reach=0.3)
F_COLUMN = Kind("f_column", severity="note")


class Seen(NamedTuple):
    value: float
    cv: float
    year: int | None

    def log_errors(self, count: int, rng: np.random.Generator) -> Array:
        """Evenly spread, so that they add little Monte Carlo error and their median is 0."""
        return np.sqrt(np.log1p(self.cv**2)) * rng.permutation(ndtri((np.arange(count) + 0.5) / count))

    def words(self, what: str, unit: str = "") -> str:
        when = "" if self.year is None else f" in {self.year}"
        size = f"{number(self.value)} {unit}".strip()
        doubt = f"with a CV of {self.cv:.2f}" if self.cv else "taken as exact"
        return f"{what}{when}: {size}, {doubt}."


@dataclass(frozen=True, eq=False)
class Current:
    spawners: Seen | None
    f: Seen | None
    history: History | None
    """Without its fishing, if that cannot be set against the life history's."""
    findings: tuple[Finding, ...]


def history_in(estimate: Estimate) -> History | None:
    return estimate.stock_data.history if estimate.stock_data else None


def other_ages(fbar: Span | None, life: LifeHistory) -> str:
    """Why an F over these ages is not the life history's F; empty if it is, as far as is known."""
    if fbar is None or not isinstance(life, AgeSchedule) or tuple(fbar) == life.fbar:
        return ""
    within = (life.ages >= fbar[0]) & (life.ages <= fbar[1])
    if life.fbar is None and within.any() and abs(life.mean.selectivity[within].mean() - 1) < 0.02:
        return ""
    own = f"over ages {life.fbar[0]}-{life.fbar[1]}" if life.fbar else "on another scale"
    return f"It is the mean over ages {fbar[0]}-{fbar[1]}, and the life history's F is {own}."


def _why_unusable(history: History, life: LifeHistory) -> Finding | None:
    """Why the input's fishing cannot be used."""
    pressure = pressure_name(life)
    most = np.nanmax(history.f)
    wanted = "mean F" if pressure == "f" else "harvest rate"
    fix = "Give the current value yourself."
    if history.kind != pressure:
        what = {"f": "an F", "u": "a harvest rate"}.get(history.kind, f"described as {history.kind!r}")
        why = f"It is {what}, and the reference points need a {wanted}."
    elif most > (_HIGHEST_F if pressure == "f" else 1):
        why = f"It reaches {number(most)}, which is too high for a {wanted}."
    elif why := other_ages(history.fbar, life):
        fix = f"Read the life history with <fbar={history.fbar}>."
    else:
        return None
    return UNUSABLE_F.finding(f"The column {history.column!r} is not used.", why, fix)


def _from_series(years: Array, values: Array, cvs: Array, year: int | None) -> Seen | None:
    """The value in that year, or else the latest."""
    usable = np.isfinite(values)
    if year is not None:
        usable &= years == year
    if not usable.any():
        return None
    row = np.flatnonzero(usable)[-1]
    return Seen(float(values[row]), float(np.nan_to_num(cvs[row])), int(years[row]))


def _last_zeros(history: History) -> Flags:
    """An F of 0 in the last year or two, which as a rule holds the place of one that is not yet known."""
    none_since = np.logical_and.accumulate(~(history.f[::-1] > 0))[::-1]
    zeros = none_since & (history.f == 0)
    return zeros if zeros.sum() <= 2 and (history.f > 0).any() else np.zeros(len(zeros), bool)


def _about_zeros(history: History, zeros: Flags) -> Finding:
    years = history.years[zeros].astype(int).tolist()
    meaning = f"{history.column!r} is 0 in {spans(years)}, which is taken to mean that it is not yet known."
    fix = "If there really was no fishing, give the current F as 0 yourself."
    return ZERO_F.finding(meaning, fix=fix, years=tuple(years))


def _doubts_about_f(history: History, f: Seen, spawners: Seen | None, life: LifeHistory) -> Iterator[Finding]:
    if isinstance(life, AgeSchedule) and history.fbar is None:
        own = f"ages {life.fbar[0]}-{life.fbar[1]}" if life.fbar else "selectivity as given"
        meaning = f"The input does not say over which ages {history.column!r} is averaged."
        fix = "Check that, since F / F_MSY is wrong otherwise; <fbar=> sets the ages."
        yield F_AGES.finding(meaning, f"It is taken to match the life history's F ({own}).", fix)
    if f.value == 0:
        fix = "If that stands for a missing value, leave it blank."
        yield ZERO_F.finding(f"{history.column!r} is 0 in {f.year}.", fix=fix, years=(f.year or 0,))
    if spawners and spawners.year and f.year and abs(spawners.year - f.year) > 2:
        meaning = (
            f"The latest spawners are those of {spawners.year}, but the latest fishing is that of {f.year}."
        )
        yield STATUS_YEARS.finding(meaning)


def current(
    estimate: Estimate,
    life: LifeHistory,
    spawners: float | None = None,
    f: float | None = None,
    spawners_cv: float | None = None,
    f_cv: float | None = None,
    year: int | None = None,
    fbar: Span | None = None,
) -> Current:
    """`status` documents the arguments."""
    history = history_in(estimate)
    if history and isinstance(life, AgeSchedule):
        history = history.over_ages(life.fbar)
    if year is not None:
        year = whole_number("year", year, -1_000_000)
    stock = None if spawners is None else Seen(one_number("spawners", spawners, POSITIVE), 0.0, year)
    fishing = None if f is None else Seen(one_number("f", f), 0.0, year)
    from_pressure(life, f or 0.0)  # Refuses a harvest rate above 1.
    if why := other_ages(fbar, life):
        raise InputError(
            f"The F given cannot be set against F_MSY. {why} Read the life history with <fbar={fbar}>."
        )

    findings = []
    if history:
        if unusable := _why_unusable(history, life):
            history = replace(history, f=np.full(len(history.f), np.nan))
            if f is None:
                findings.append(unusable)
        if year is None and (zeros := _last_zeros(history)).any():
            if f is None:
                findings.append(_about_zeros(history, zeros))
            history = replace(history, f=np.where(zeros, np.nan, history.f))
        stock = stock or _from_series(history.years, history.spawners, history.spawners_cv, year)
        if f is None:
            fishing = _from_series(history.years, history.f, history.f_cv, year)
            if fishing:
                findings.append(F_COLUMN.finding(f"Fishing is read from {history.column!r}."))
                findings += _doubts_about_f(history, fishing, stock, life)
        if year is not None:
            findings += _about_missing_year(history, year, stock, fishing)
    return Current(
        _with_cv(stock, "spawners_cv", spawners_cv), _with_cv(fishing, "f_cv", f_cv), history, tuple(findings)
    )


def _about_missing_year(
    history: History, year: int, spawners: Seen | None, f: Seen | None
) -> Iterator[Finding]:
    for what, seen, values in (
        ("spawners", spawners, history.spawners),
        (repr(history.column), f, history.f),
    ):
        if seen is None and np.isfinite(values).any():
            known = spans(history.years[np.isfinite(values)])
            text = f"There is no value of {what} for {year}, only for {known}."
            if not spawners and not f:
                raise InputError(f"{text} Choose one of those years, or give `spawners` and `f`.")
            yield STATUS_YEAR.finding(text, years=(year,))


def _with_cv(seen: Seen | None, name: str, cv: float | None) -> Seen | None:
    if cv is None:
        return seen
    if one_number(name, cv) > 3:
        raise InputError(f"`{name}` is {cv:g}. Give it as a share: 0.15 for 15%.")
    return seen and seen._replace(cv=float(cv))
