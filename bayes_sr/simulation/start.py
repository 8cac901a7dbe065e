"""Where a forecast starts: its year, its numbers at age, and the broods on their way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.numbers import GivenNumbers, NumbersAtAge, numbers_at_age
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.current import Current, Seen, current
from bayes_sr.equilibrium.life_history import lag_of, log_survivorship
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.simulation.biology import Biology
from bayes_sr.simulation.year_choice import YearChoice
from bayes_sr.words import number, spans

_NO_START = "A projection needs a start. Give <numbers=> at age, or <current.spawners=> and <current_f=>."
_ANOTHER_BIOLOGY = 1.33
"""The factor by which one year's weights and maturity may change the SSB of the same numbers."""

START = Kind("start", severity="note")
NUMBERS = Kind(
    "numbers", "The numbers at age do not give the SSB", reach=1,
    meaning="The numbers at age do not match the observed SSB.",
    remedy="Check their year, that they are in the units of the recruits, and the years of biology.",
)  # fmt: skip


class NoStart(InputError):
    """Too little is known of the stock today to run it forward."""


class AskedStart(NamedTuple):
    """The user's arguments, which `project` documents."""

    numbers: NumbersAtAge | None
    spawners: float | None
    spawners_cv: float | None
    current_f: float | None
    start_year: int | None
    biology_years: YearChoice
    recruitment_years: YearChoice


@dataclass(frozen=True, eq=False)
class Start:
    year: int
    numbers: Array
    """Over (age, replicate), perhaps with one column for all."""
    spawners: Seen
    f: float
    """The F as it starts."""
    observed: Mapping[int, float]
    """The SSB by year, in the data."""
    biology: Biology
    findings: tuple[Finding, ...]
    is_over: bool
    """Whether the input has that year's F, so that no scenario can change it."""
    knows_f: bool
    """If not, `f` is 0."""
    unknown_ages: Sequence[float] = ()
    """For each of the youngest ages that was not estimated, the share of its recruits that is left."""

    def spawners_in(self, year: int) -> float:
        """In an earlier year. If that is not known, it is taken to be as it is now."""
        return self.observed.get(year, self.spawners.value)


def starting_point(
    estimate: Estimate, schedule: AgeSchedule, parts: Sequence[Draws], asked: AskedStart
) -> Start:
    """From the user's numbers at age, or else those of the life history's source, or else the SSB."""
    if asked.numbers is not None and asked.spawners is not None:
        raise InputError("`numbers` and `spawners` are two ways to start a projection. Give one.")
    if asked.start_year is not None:
        asked = asked._replace(start_year=whole_number("start_year", asked.start_year, -1_000_000))
    if asked.numbers is not None:
        given = numbers_at_age(asked.numbers, schedule.ages, asked.start_year)
        return _from_numbers(estimate, schedule, asked, given)

    own = _own_numbers(estimate, schedule, asked)
    if own is None:
        return _from_spawners(estimate, schedule, parts, asked)
    start = _from_numbers(estimate, schedule, asked, own)
    mismatches = [finding for finding in start.findings if finding.kind is NUMBERS]
    if not mismatches:
        return start
    try:
        instead = _from_spawners(estimate, schedule, parts, asked)
    except InputError:
        return start
    unused = replace(
        mismatches[0], meaning="The life history's numbers at age do not match the SSB, and are not used."
    )
    return replace(instead, findings=(*instead.findings, unused))


def _own_numbers(estimate: Estimate, schedule: AgeSchedule, asked: AskedStart) -> GivenNumbers | None:
    """Those that came with the life history, unless the user or the data have a later word."""
    if schedule.record is None or schedule.start is None or asked.spawners is not None:
        return None
    by_year = schedule.record.numbers
    assert by_year is not None
    year, _ = schedule.start
    if asked.start_year is not None:
        year = asked.start_year
    elif year < max(_observed(estimate), default=year) - 1:
        return None
    values = by_year.in_years(np.array([year]))[0]
    if not (values[1:] >= 0).all() or not np.nansum(values) > 0:
        return None
    return GivenNumbers(np.where(values > 0, values, 0.0), year, by_year)


def _observed(estimate: Estimate) -> dict[int, float]:
    return estimate.stock_data.observed_spawners if estimate.stock_data else {}


def _latest_year(stock: StockData | None, lag: int) -> int:
    """The year that the last brood recruited, fitted or not, or a later one whose spawners were seen."""
    if stock is None:
        return 0
    year = max([stock.years[-1], *stock.unfitted.excluded]) + max(lag, 1)
    # Only years that follow on count: the table may have been cut short since it was read.
    while year + 1 in stock.unfitted.unpaired:
        year += 1
    if stock.history:
        year = max([year, *stock.history.years[stock.history.spawners > 0]])
    return int(year)


def _state(
    estimate: Estimate, schedule: AgeSchedule, asked: AskedStart, year: int | None
) -> tuple[int, Current, bool]:
    """The starting year, its spawners and fishing, and whether that year is over."""
    now = current(estimate, schedule, asked.spawners, asked.current_f, asked.spawners_cv)
    ssb = now.spawners
    fishing = now.f
    if year is None:
        year = (
            ssb.year if ssb and ssb.year is not None else _latest_year(estimate.stock_data, lag_of(schedule))
        )
    elif now.history and asked.spawners is None and year in _observed(estimate):
        ssb = current(estimate, schedule, spawners_cv=asked.spawners_cv, year=year).spawners
    if now.history and asked.current_f is None:
        fished = now.history.years[np.isfinite(now.history.f) & (now.history.years <= year)]
        if len(fished):
            fishing = current(estimate, schedule, year=int(fished[-1])).f
    # A start in an earlier year is a question of what might have been, so only the latest is over.
    is_over = asked.current_f is None and now.f is not None and now.f.year == year
    return year, replace(now, spawners=ssb, f=fishing), is_over


def _spawners_by_age(numbers: Array, at_age: AtAge, f: float) -> Array:
    dying = at_age.m * at_age.m_before_spawning + f * at_age.selectivity * at_age.f_before_spawning
    return numbers * at_age.spawning_weight * np.exp(-dying)


def _from_spawners(
    estimate: Estimate, schedule: AgeSchedule, parts: Sequence[Draws], asked: AskedStart
) -> Start:
    observed = _observed(estimate)
    year, now, is_over = _state(estimate, schedule, asked, asked.start_year)
    if now.spawners and now.spawners.year not in (None, year):
        raise InputError(
            f"There is no SSB for {year}, only for {spans(observed)}. Start in one of those, or give "
            "`spawners`."
        )
    if now.spawners is None or now.f is None:
        raise NoStart(" ".join([*(finding.message for finding in now.findings), _NO_START]))

    f = now.f.value
    biology = Biology.of(schedule, asked.biology_years, year, None)
    lives = biology.with_doubt(year, parts)
    alive = np.exp(log_survivorship(lives.m + f * lives.selectivity, schedule.plus_group))
    numbers = alive * now.spawners.value / _spawners_by_age(alive, lives, f).sum(axis=1, keepdims=True)
    ssb = now.spawners._replace(year=year)
    start = Start(year, numbers.T, ssb, f, observed, biology, now.findings, is_over, True)
    how = (
        f"It starts in {year} with the ages of a stock long fished at F = {number(f)} with steady "
        "recruitment, so it knows nothing of strong or weak year classes."
    )
    return _with_note(start, how)


def _from_numbers(estimate: Estimate, schedule: AgeSchedule, asked: AskedStart, given: GivenNumbers) -> Start:
    observed = _observed(estimate)
    year, now, is_over = _state(estimate, schedule, asked, given.year)
    f = now.f.value if now.f else 0.0
    biology = Biology.of(schedule, asked.biology_years, year, given.by_year)
    by_age = _spawners_by_age(given.values, biology.expected(year), f)
    ssb = float(by_age.sum())

    how = f"It starts in {year} from the numbers at age."
    unknown_ages = _unknown_ages(given, year, by_age)
    if unknown_ages:
        years = spans(year - np.arange(len(unknown_ages)))
        instead = "drawn from the curve" if asked.recruitment_years is None else "resampled"
        how += f" They have no estimate of the recruits of {years}, which are {instead}."
        if by_age[0] > 0.01 * ssb:
            how += " Some of those spawn, so the replicates' SSB will differ from that of the numbers."

    aside = ""
    # The assessment's own numbers are right, so it is the weights and maturity that fall short.
    biology_is_unsure = asked.numbers is None or (biology.varies and not biology.knows(year))
    if year in observed and ssb > 0:
        factor = observed[year] / ssb
        if biology_is_unsure and 1 / _ANOTHER_BIOLOGY < factor < _ANOTHER_BIOLOGY:
            biology = replace(biology, start_weight=factor)
            ssb = observed[year]
            if abs(factor - 1) > 0.005:
                aside = f"To give that, the stock weights of {year} are multiplied by {factor:.3f}."
        elif abs(factor - 1) > 0.02:
            aside = f"The data give {number(observed[year])}."

    cv = now.spawners.cv if now.spawners else asked.spawners_cv or 0.0
    findings = _check_size(ssb, year, observed)
    numbers = given.values[:, None]
    knows_f = now.f is not None
    start = Start(
        year, numbers, Seen(ssb, cv, year), f, observed, biology, findings, is_over, knows_f, unknown_ages
    )
    return _with_note(start, how, aside)


def _unknown_ages(given: GivenNumbers, year: int, spawners_by_age: Array) -> list[float]:
    """As in `Start`. Older fish than the recruits are kept if they spawn: they are in the assessed SSB."""
    by_year = given.by_year
    not_estimated = by_year.not_estimated if by_year else ()
    if given.values[0] and year not in not_estimated:
        return []
    left = [1.0]
    immature = np.cumsum(spawners_by_age) <= 0.01 * spawners_by_age.sum()
    for age in range(1, len(given.values) - 1):
        if by_year is None or year - age not in not_estimated or not immature[age]:
            break
        recruits = by_year.in_years(np.array([year - age]))[0, 0]
        if not recruits > 0:
            break
        left.append(float(given.values[age] / recruits))
    return left


def _with_note(start: Start, how: str, aside: str = "") -> Start:
    sentences = [how]
    if start.is_over:
        sentences.append(f"{start.year} keeps the F of {number(start.f)} that the input gives it.")
    sentences += [start.spawners.words("SSB"), aside]
    spawned = range(start.year - lag_of(start.biology.schedule) + 1, start.year)
    if unknown := [year for year in spawned if year not in start.observed]:
        sentences.append(
            f"The SSB of {spans(unknown)}, whose recruits are yet to come, is taken to be the same."
        )
    note = START.finding(" ".join(filter(None, sentences)))
    return replace(start, findings=(note, *start.findings))


def _check_size(implied: float, year: int, observed: Mapping[int, float]) -> tuple[Finding, ...]:
    """Whether the numbers give an SSB like the data's."""
    if not observed:
        return ()
    if year in observed:
        alike = abs(implied / observed[year] - 1) < 0.1
        against = f"{number(observed[year])} in the data for {year}"
    else:
        low = min(observed.values())
        high = max(observed.values())
        alike = low / 5 < implied < 5 * high
        against = f"{number(low)} to {number(high)} in the data"
    if alike:
        return ()
    return (NUMBERS.finding(seen=f"They give {number(implied)}, against {against}.", value=implied),)
