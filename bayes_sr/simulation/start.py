"""Where a projection starts: numbers at age, the broods on their way, and the last recruitment residual."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.numbers import NumbersAtAge, numbers_at_age
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.current import Seen, current
from bayes_sr.equilibrium.life_history import lag_of, log_survivorship
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.simulation.yearly_step import FirstYear
from bayes_sr.words import number, spans

_NO_START = "A projection needs a start. Give <numbers=> at age, or <current.spawners=> and <current_f=>."

START = Kind("start", severity="note")
NUMBERS = Kind(
    "numbers", "The numbers at age do not give the SSB", reach=1,
    meaning="The numbers at age do not match the observed SSB.",
    remedy="Check their year, that they are in the units of the recruits, and the years of biology.",
)  # fmt: skip


class NoStart(InputError):
    """Too little is known of the stock today to run it forward."""


@dataclass(frozen=True, eq=False)
class Start:
    year: int
    numbers: Array
    """Over (age, replicate), perhaps with one column for all."""
    spawners: Seen
    f: float
    """The F as it starts."""
    earlier: Sequence[float]
    """The SSB of the years whose recruits are yet to come, and of at least one."""
    findings: tuple[Finding, ...]
    is_over: bool = False
    """Whether the input has that year's F, so that no scenario can change it."""
    knows_f: bool = True
    """If not, `f` is 0."""

    @property
    def recruited(self) -> bool:
        """Whether `numbers` has that year's recruits."""
        return bool(self.numbers[0].all())


def _spawners(numbers: Array, at_age: AtAge, f: float) -> Array:
    dying = at_age.m * at_age.m_before_spawning + f * at_age.selectivity * at_age.f_before_spawning
    return (numbers * at_age.spawning_weight * np.exp(-dying)).sum(axis=-1)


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


def starting_point(
    estimate: Estimate,
    schedule: AgeSchedule,
    lives: AtAge,
    numbers: NumbersAtAge | None,
    spawners: float | None,
    spawners_cv: float | None,
    f: float | None,
    year: int | None,
) -> Start:
    """`lives` holds the replicates' life histories. `project` documents the rest."""
    if numbers is not None and spawners is not None:
        raise InputError("`numbers` and `spawners` are two ways to start a projection. Give one.")
    lag = lag_of(schedule)
    observed = estimate.stock_data.observed_spawners if estimate.stock_data else {}
    if schedule.start and numbers is None and spawners is None and year in (None, schedule.start[0]):
        year, numbers = schedule.start
    at_age = None
    if numbers is not None:
        at_age, year = numbers_at_age(numbers, schedule.ages, year)

    now = current(estimate, schedule, spawners, f, spawners_cv)
    ssb = now.spawners
    fishing = now.f
    if year is None:
        year = ssb.year if ssb and ssb.year is not None else _latest_year(estimate.stock_data, lag)
    elif now.history and spawners is None and year in observed:
        ssb = current(estimate, schedule, spawners_cv=spawners_cv, year=year).spawners
    if now.history and f is None:
        fished = now.history.years[np.isfinite(now.history.f) & (now.history.years <= year)]
        if len(fished):
            fishing = current(estimate, schedule, year=int(fished[-1])).f
    starting_f = fishing.value if fishing else 0.0
    # A start in an earlier year is a question of what might have been, so only the latest is over.
    is_over = f is None and now.f is not None and now.f.year == year

    if at_age is None:
        findings = list(now.findings)
        if ssb and ssb.year not in (None, year):
            raise InputError(
                f"There is no SSB for {year}, only for {spans(observed)}. Start in one of those, or give "
                "`spawners`."
            )
        if ssb is None or fishing is None:
            raise NoStart(" ".join([*(finding.message for finding in findings), _NO_START]))
        alive = np.exp(log_survivorship(lives.m + starting_f * lives.selectivity, schedule.plus_group))
        at_age = alive * ssb.value / _spawners(alive, lives, starting_f)[:, None]
        how = (
            f"It starts in {year} with the ages of a stock long fished at F = {number(starting_f)} with "
            "steady recruitment, so it knows nothing of strong or weak year classes."
        )
    else:
        implied = float(_spawners(at_age, schedule.mean, starting_f))
        findings = list(_check_size(implied, year, observed))
        ssb = Seen(implied, ssb.cv if ssb else spawners_cv or 0.0, year)
        how = f"It starts in {year} from the numbers at age."
        if not at_age[0]:
            how += " They lack that year's recruits, which are drawn from the curve."
    if is_over:
        how += f" {year} keeps the F of {number(starting_f)} that the input gives it."

    how += f" {ssb._replace(year=year).words('SSB')}"
    if numbers is not None and abs(ssb.value / observed.get(year, ssb.value) - 1) > 0.02:
        how += f" That is under the mean biology; the data give {number(observed[year])}."
    past = range(year - max(lag, 1), year)
    if unknown := [earlier for earlier in past[1:] if earlier not in observed]:
        how += f" The SSB of {spans(unknown)}, whose recruits are yet to come, is taken to be the same."
    earlier_ssb = [observed.get(earlier, ssb.value) for earlier in past]
    note = START.finding(how)
    return Start(
        year,
        np.atleast_2d(at_age).T,
        ssb,
        starting_f,
        earlier_ssb,
        (note, *findings),
        is_over,
        fishing is not None,
    )


def _check_size(implied: float, year: int, observed: dict[int, float]) -> Iterator[Finding]:
    """Whether the numbers give an SSB like the data's."""
    if not observed:
        return
    if year in observed:
        alike = 0.75 < implied / observed[year] < 1 / 0.75
        against = f"{number(observed[year])} in the data for {year}"
    else:
        low = min(observed.values())
        high = max(observed.values())
        alike = low / 5 < implied < 5 * high
        against = f"{number(low)} to {number(high)} in the data"
    if not alike:
        yield NUMBERS.finding(seen=f"They give {number(implied)}, against {against}.", value=implied)


def first_residuals(parts: Sequence[Draws], brood: int, rng: np.random.Generator) -> FirstYear:
    """For each replicate, this brood's residual, given that of the last brood fitted up to it.

    `parts` are the draws as they were fitted, each with its rho.
    """
    own = []
    shared = []
    for part in parts:
        own.append(rng.standard_normal(len(part)))
        shared.append(np.zeros(len(part)) if part.shared_sd is None else rng.standard_normal(len(part)))
        if part.problem is None or not (part.problem.years <= brood).any():
            continue
        row = int((part.problem.years <= brood).sum()) - 1
        gap = int(brood - part.problem.years[row])
        last = part.residuals()[:, row] / np.maximum(part.values["sigma"], 1e-300)
        own[-1] = _carried_on(last, part.values["rho"] ** gap, own[-1])
        if part.shared_sd is not None:
            last = np.asarray(part.problem.shared_effect(part.fitted))[:, row] / part.shared_sd
            shared[-1] = _carried_on(last, part.values["year_rho"] ** gap, shared[-1])
    return FirstYear(np.concatenate(own), np.concatenate(shared))


def _carried_on(last: Array, phi: Array, new: Array) -> Array:
    return phi * last + np.sqrt(1 - phi**2) * new
