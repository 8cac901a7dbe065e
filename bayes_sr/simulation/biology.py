"""The biology and selectivity of a forecast's years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.record import Record
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.equilibrium.life_draws import deviates_of
from bayes_sr.equilibrium.life_history import baranov
from bayes_sr.findings import Finding, Kind, no_effect
from bayes_sr.models.draws import Draws
from bayes_sr.simulation.past_errors import QUANTITIES, SURVIVAL, PastErrors
from bayes_sr.simulation.traits import Traits, of_fish, of_fishery
from bayes_sr.simulation.year_choice import YearChoice, years_chosen
from bayes_sr.words import spans, together_with

USUAL_YEARS = 3
FORECAST_BIOLOGY = Kind("forecast_biology", severity="note")
PAST_ERRORS = Kind("past_errors", severity="note")
_OF_THE_STOCK = ("m", "maturity", "stock_weight", "sex_ratio", "m_before_spawning")
"""What a source can know of a year that has not yet been fished."""
_ERROR_WORDS = {
    "weights": ("stock_weight", "catch_weight", "landings_weight"),
    "maturity": ("maturity",),
    "M": ("m",),
    "selectivity": ("selectivity",),
    "survival": (SURVIVAL,),
}


@dataclass(frozen=True, eq=False)
class Biology:
    """A year that the input has gets its own values. Any other gets the mean of the `averaged` years."""

    schedule: AgeSchedule
    record: Record | None
    start_year: int
    averaged: Integers
    usual: AtAge
    errors: PastErrors | None
    of_options: tuple[Finding, ...] = ()
    start_weight: float = 1.0
    """What the stock weights of the starting year are multiplied by, to give its assessed SSB."""

    @classmethod
    def of(
        cls, schedule: AgeSchedule, choice: YearChoice, start_year: int, numbers: StockNumbers | None
    ) -> "Biology":
        """`numbers` are the user's by year, which take the place of any that the source has."""
        record = schedule.record
        if record is None or not len(record.years):
            no_years = np.zeros(0, np.int64)
            unused: list[Finding] = []
            if isinstance(choice, Real):
                unused.append(no_effect("biology_years", "the life history is not by year"))
            elif choice is not None:
                years_chosen("biology_years", choice, no_years, "the life history")
            usual = record.values.each(lambda rows: rows[0]) if record else schedule.mean
            return cls(schedule, None, start_year, no_years, usual, None, tuple(unused))

        if numbers is not None and len(numbers.years) > 1:
            record = replace(record, numbers=numbers)
        whole = record
        if isinstance(schedule.years_asked, tuple):
            # Years after both the start and those that were asked for are left out, as a hindcast needs.
            record = record.until(max(start_year, schedule.years_asked[1]))
        if choice is None:
            choice = min(USUAL_YEARS, int(record.fished.sum()))
        among = record if isinstance(choice, Real) else whole
        averaged = years_chosen("biology_years", choice, among.years[among.fished], "the life history")
        usual = whole.values.each(lambda rows: rows[np.isin(whole.years, averaged)].mean(axis=0))
        errors = PastErrors.of(record, len(averaged), schedule.plus_group)
        return cls(schedule, record, start_year, averaged, usual, errors)

    def _ahead(self, year: int) -> int:
        """The years since the last that has its own selectivity."""
        assert self.record is not None
        return year - int(self.record.years[self.record.fished][-1])

    def _own(self, year: int) -> dict[str, Array]:
        """The values that the input has for that year."""
        row = self.record.row_of(year) if self.record else None
        if self.record is None or row is None:
            return {}
        names = [quantity.name for quantity in fields(AtAge)] if self.record.fished[row] else _OF_THE_STOCK
        return {name: getattr(self.record.values, name)[row] for name in names}

    def knows(self, year: int) -> bool:
        return bool(self._own(year))

    @property
    def varies(self) -> bool:
        """Whether what a fish adds to SSB has differed between years."""
        return self.record is not None and bool(np.ptp(of_fish(self.record.values)[1], axis=0).any())

    def expected(self, year: int) -> AtAge:
        """Without errors or doubt."""
        values = replace(self.usual, **self._own(year))
        if year == self.start_year:
            return replace(values, stock_weight=values.stock_weight * self.start_weight)
        return values

    def with_doubt(self, year: int, parts: Sequence[Draws]) -> AtAge:
        """Over (replicate, age), with one row for all unless the life history is in doubt."""
        schedule = self.schedule
        if schedule.doubt:
            return schedule.doubt.drawn(self.expected(year), schedule.ages, schedule.fbar, deviates_of(parts))
        return self.expected(year).each(np.atleast_2d)

    def ratios(self, year: int, replicates: Integers) -> dict[str, Array]:
        """What each quantity's expected value is multiplied by, over (replicate, age)."""
        if self.record is None:
            return {}
        ratios = {}
        if self.errors and self._ahead(year) > 0:
            ratios = self.errors.ratios(self._ahead(year), replicates)
        settled = set(self._own(year))
        if year == self.start_year:
            settled.update(_OF_THE_STOCK)  # The doubt about that year's SSB is its CV.
        ratios = {name: ratio for name, ratio in ratios.items() if name not in settled}
        row = self.record.row_of(year)
        if row is not None:
            survival = self.record.survival(self.schedule.plus_group)[row]
            if np.isfinite(survival).any():
                ratios[SURVIVAL] = np.nan_to_num(survival, nan=1.0)[None]
        return ratios

    def catch_in(self, year: int) -> float:
        """That of a past year; NaN unless the input has its numbers and F."""
        record = self.record
        row = record.row_of(year) if record else None
        if record is None or row is None or record.numbers is None:
            return np.nan
        caught = record.numbers.in_years(record.years)[row] * baranov(record.f[row], record.z[row])
        return float(caught @ record.values.catch_weight[row])

    def findings(self, last_year: int) -> Iterator[Finding]:
        """For a forecast that runs to that year."""
        yield from self.of_options
        if self.record is None:
            yield FORECAST_BIOLOGY.finding("Biology and selectivity are the same in every year.")
            yield PAST_ERRORS.finding(
                "The intervals leave out errors in biology, selectivity and survival, which the input does "
                "not have by year."
            )
            return
        text = f"Biology and selectivity are the means of {spans(self.averaged)}"
        if own := [year for year in range(self.start_year, last_year + 1) if self.knows(year)]:
            text += f", but for what the input has for {spans(own)}"
        yield FORECAST_BIOLOGY.finding(f"{text}.", years=tuple(self.averaged.tolist()))
        yield PAST_ERRORS.finding(self._about_errors())

    def _about_errors(self) -> str:
        if self.errors is None:
            return (
                "The intervals leave out errors in biology, selectivity and survival: the input has too few "
                "years to show them."
            )
        carried = [words for words, names in _ERROR_WORDS.items() if self.errors.logs.keys() & names]
        sentences = []
        if carried:
            sentences.append(
                f"The intervals include the errors in {together_with(carried)} that such forecasts would "
                f"have made from {spans(self.errors.origins)}."
            )
        if lacking := [words for words in _ERROR_WORDS if words not in carried]:
            sentences.append(
                f"The intervals leave out errors in {together_with(lacking)}, of which the input shows none."
            )
        assert self.record is not None
        if not np.isfinite(self.record.survival(self.schedule.plus_group)).any():
            sentences.append("Those in survival need numbers and F by year and age.")
        return " ".join(sentences)


@dataclass(frozen=True, eq=False)
class ForecastTraits:
    """Each replicate's years, with its own doubt about the life history and its own past errors."""

    biology: Biology
    parts: Sequence[Draws]
    order: Integers
    """The replicates' numbers, shuffled, so that errors do not go with any one curve."""

    def in_year(self, year: int) -> Traits:
        year += self.biology.start_year
        expected = self.biology.with_doubt(year, self.parts)
        ratios = self.biology.ratios(year, self.order)
        values = replace(expected, **{n: getattr(expected, n) * ratios[n] for n in QUANTITIES if n in ratios})
        if "maturity" in ratios:
            values = replace(values, maturity=np.minimum(values.maturity, 1))
        if "selectivity" in ratios:
            to_same_mean_f = self._mean_f(expected.selectivity) / self._mean_f(values.selectivity)
            values = replace(values, selectivity=values.selectivity * to_same_mean_f)

        arrays = [*of_fish(values), *of_fishery(values)]
        if SURVIVAL in ratios:
            arrays.append(ratios[SURVIVAL])
        shape = len(self.order), len(self.biology.schedule.ages)
        return Traits(*(np.ascontiguousarray(np.broadcast_to(by_age, shape).T) for by_age in arrays))

    def _mean_f(self, selectivity: Array) -> Array:
        ages = self.biology.schedule.ages
        first, last = self.biology.schedule.fbar or (ages[0], ages[-1])
        return selectivity[:, (ages >= first) & (ages <= last)].mean(axis=1, keepdims=True)
