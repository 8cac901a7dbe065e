"""Where a projection starts: numbers at age, the broods on their way, and the last recruitment residual."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.numbers import NumbersAtAge, numbers_at_age
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.current import Seen, current, history_in
from bayes_sr.equilibrium.life_history import log_survivorship
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.words import number, spans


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


def _spawners(numbers: Array, at_age: AtAge, f: float) -> Array:
    dying = at_age.m * at_age.m_before_spawning + f * at_age.selectivity * at_age.f_before_spawning
    return (numbers * at_age.spawning_weight * np.exp(-dying)).sum(axis=-1)


def _observed(estimate: Estimate) -> dict[int, float]:
    """Spawners by year."""
    problem = estimate.parts[0].problem
    unfitted = {**problem.unpaired, **problem.excluded} if problem else {}
    return unfitted | {
        int(y): float(s)
        for source in (problem, history_in(estimate))
        if source
        for y, s in zip(source.years, source.spawners, strict=True)
        if s > 0
    }


def _latest_year(estimate: Estimate, lag: int) -> int:
    """The year that the last brood recruited, fitted or not, or a later one whose spawners were seen."""
    problem, history = estimate.parts[0].problem, history_in(estimate)
    year = max([problem.years[-1], *problem.excluded]) + max(lag, 1) if problem else 0
    # Only years that follow on count: the table may have been cut short since it was read.
    while problem and year + 1 in problem.unpaired:
        year += 1
    return int(max([year, *(history.years[history.spawners > 0] if history else ())]))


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
    lag, observed = int(schedule.ages[0]), _observed(estimate)
    if numbers is not None and spawners is not None:
        raise InputError("`numbers` and `spawners` are two ways to start a projection. Give one.")
    at_age = None
    if schedule.start and numbers is None and spawners is None and year in (None, schedule.start[0]):
        year, numbers = schedule.start
    if numbers is not None:
        at_age, year = numbers_at_age(numbers, schedule.ages, year)
    now = current(estimate, schedule, spawners, f, spawners_cv)
    said, stock, fishing = list(now.findings) * (at_age is None), now.spawners, now.f
    if year is None:
        year = stock.year if stock and stock.year is not None else _latest_year(estimate, lag)
    elif now.history and spawners is None and year in observed:
        stock = current(estimate, schedule, spawners_cv=spawners_cv, year=year).spawners
    if now.history and f is None:
        fished = now.history.years[np.isfinite(now.history.f) & (now.history.years <= year)]
        fishing = current(estimate, schedule, year=int(fished[-1])).f if len(fished) else fishing
    if at_age is None:
        if stock and stock.year not in (None, year):
            raise InputError(
                f"There is no SSB for {year}, only for {spans(observed)}. Start in one of those, or give "
                "`spawners`."
            )
        if stock is None or fishing is None:
            raise InputError(
                " ".join(
                    [
                        *(finding.message for finding in said),
                        "A projection needs a start. Give `numbers` at age (--numbers), or `spawners` and "
                        "`current_f` (--current-spawners, --current-f).",
                    ]
                )
            )
        alive = np.exp(log_survivorship(lives.m + fishing.value * lives.selectivity, schedule.plus_group))
        at_age = alive * stock.value / _spawners(alive, lives, fishing.value)[:, None]
        how = (
            f"It starts in {year} with the ages of a stock long fished at F = {number(fishing.value)} with "
            "steady recruitment, so it knows nothing of strong or weak year classes."
        )
    else:
        implied, how = (
            float(_spawners(at_age, schedule.mean, fishing.value if fishing else 0.0)),
            f"It starts in {year} from the numbers at age.",
        )
        said += _check_size(implied, year, observed)
        stock = Seen(implied, stock.cv if stock else spawners_cv or 0.0, year)
    how += f" {stock._replace(year=year).words('SSB')}"
    if numbers is not None and abs(stock.value / observed.get(year, stock.value) - 1) > 0.02:
        how += f" That is under the mean biology; the data give {number(observed[year])}."
    past = range(year - max(lag, 1), year)
    if unknown := [y for y in past[1:] if y not in observed]:
        how += f" The SSB of {spans(unknown)}, whose recruits are yet to come, is taken to be the same."
    earlier = [observed.get(y, stock.value) for y in past]
    return Start(
        year,
        np.atleast_2d(at_age).T,
        stock,
        fishing.value if fishing else 0.0,
        earlier,
        (Finding("start", "note", how), *said),
    )


def _check_size(implied: float, year: int, observed: dict[int, float]) -> list[Finding]:
    """Whether the numbers give an SSB like the data's."""
    if not observed:
        return []
    if year in observed:
        odd, against = (
            not 0.75 < implied / observed[year] < 1 / 0.75,
            f"{number(observed[year])} in the data for {year}",
        )
    else:
        low, high = min(observed.values()), max(observed.values())
        odd, against = not low / 5 < implied < 5 * high, f"{number(low)} to {number(high)} in the data"
    meaning, seen = (
        "The numbers at age do not match the observed SSB.",
        f"They give {number(implied)}, against {against}.",
    )
    fix = "Check their year, that they are in the units of the recruits, and the <years=> of biology."
    return [Finding("numbers", "caution", meaning, seen, fix, implied)] * odd


def first_residuals(parts: Sequence[Draws], brood: int, rng: np.random.Generator) -> Array:
    """For each replicate, this brood's residual over sigma, given that of the last brood fitted up to it.

    `parts` are the draws as they were fitted, each with its rho.
    """
    found = []
    for part in parts:
        new = rng.standard_normal(len(part))
        if part.problem and (row := int((part.problem.years <= brood).sum()) - 1) >= 0:
            last = part.residuals()[:, row] / np.maximum(part.values["sigma"], 1e-300)
            phi = part.values["rho"] ** int(brood - part.problem.years[row])
            new = phi * last + np.sqrt(1 - phi**2) * new
        found.append(new)
    return np.concatenate(found)
