"""A stock's biology and selectivity by age."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.doubt import MULTIPLIERS, SHIFTS, Doubt, changed
from bayes_sr.data.ages.inputs import Years
from bayes_sr.data.ages.ranges import Range, RangeLike
from bayes_sr.data.ages.record import Record
from bayes_sr.data.kinds import IN_THE_SCHEDULE
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind
from bayes_sr.messages import announce, hushed

MULTIPLIER = Kind("multiplier", "A range that leaves out 1", reach=0.6, effect=IN_THE_SCHEDULE)
CHANGED_LIFE = Kind("changed_life", severity="note")


@dataclass(frozen=True, eq=False)
class AgeSchedule:
    """A life history by age, from `read_ages` or `ages_from_growth`. Recruits enter at the youngest age."""

    ages: NDArray[np.int64]
    mean: AtAge
    plus_group: bool = True
    fbar: tuple[int, int] | None = None
    """The ages over which selectivity averages 1; None if it is used as given."""
    years: tuple[int, ...] = ()
    yearly: AtAge | None = None
    """One row for each of `years`, for simulation."""
    stock: str | None = None
    findings: tuple[Finding, ...] = ()
    """What was said as it was read."""
    doubt: Doubt | None = None
    record: Record | None = None
    """All that the source has by year, if it was read from one."""
    years_asked: Years = None
    """The `years` with which it was read."""
    scale: float = 1.0
    """What its weights have been multiplied by, to match the data's units."""
    selectivity_years: tuple[int, ...] = ()
    """The years of selectivity and discarding, if they are not `years`."""
    fishery_yearly: AtAge | None = None
    """One row for each of those."""
    recent: "AgeSchedule | None" = field(default=None, init=False)
    """The last ten years' schedule, if this one is of more only because no years were chosen."""

    def __repr__(self) -> str:
        return f"AgeSchedule({self.description})"

    @property
    def description(self) -> str:
        parts = [] if self.stock is None else [repr(self.stock)]
        parts.append(f"ages {self.ages[0]}-{self.ages[-1]}{'+' if self.plus_group else ''}")
        parts.append(
            f"mean F over ages {self.fbar[0]}-{self.fbar[1]}" if self.fbar else "selectivity as given"
        )
        if self.years:
            parts.append(f"mean of {len(self.years)} years, {self.years[0]}-{self.years[-1]}")
        if self.selectivity_years:
            parts.append(f"selectivity of {self.selectivity_years[0]}-{self.selectivity_years[-1]}")
        if self.doubt:
            parts.append(f"in doubt: {self.doubt}")
        return ", ".join(parts)

    @property
    def start(self) -> tuple[int, list[float]] | None:
        """The last year that the source has numbers at age for, and those numbers."""
        if self.record is None or self.record.numbers is None:
            return None
        return self.record.numbers.last

    @property
    def has_discards(self) -> bool:
        """If so, yield is the landings alone."""
        return bool(((self.mean.landed_fraction < 1) & (self.mean.selectivity > 0)).any())

    def uncertain(
        self,
        *,
        m: RangeLike | None = None,
        weight: RangeLike | None = None,
        maturity: RangeLike | None = None,
        selectivity: RangeLike | None = None,
    ) -> "AgeSchedule":
        """The same schedule with doubt, so that each posterior draw gets a life history of its own.

        m, weight: the central 95% of a lognormal multiplier on M, or on all weights, such as (0.7, 1.4).
        maturity, selectivity: that of a normal shift in years, such as (-0.5, 0.5). Positive is older.
        One number in place of a range is a known change.
        """
        given = {"m": m, "weight": weight, "maturity": maturity, "selectivity": selectivity}
        ranges = {name: Range.of(name, v, name in SHIFTS) for name, v in given.items() if v is not None}
        if not ranges:
            raise InputError("Say what is uncertain, as in uncertain(m=(0.7, 1.4)).")
        found = self
        findings = []
        for name, value in ranges.items():
            if name in SHIFTS and max(-value.low, value.high) >= len(self.ages):
                raise InputError(
                    f"`{name}` is a shift in years, and {value} goes beyond all {len(self.ages)} ages."
                )
            if name in MULTIPLIERS and not value.fixed and not value.low <= 1 <= value.high:
                text = (
                    f"The range of `{name}`, {value}, is a multiplier, and leaves out the schedule's own "
                    "value."
                )
                fix = "If you meant the values themselves, divide them by the schedule's."
                findings.append(MULTIPLIER.finding(text, fix=fix))
            if value.fixed:
                found = found.settled(name, value.low)
                findings.append(CHANGED_LIFE.finding(f"As asked: {Doubt({name: value})}."))
            else:
                doubt = found.doubt or Doubt()
                found = replace(found, doubt=replace(doubt, ranges={**doubt.ranges, name: value}))
        announce(findings)
        found = replace(found, findings=(*found.findings, *findings))
        if self.recent:
            with hushed():
                object.__setattr__(found, "recent", self.recent.uncertain(**given))
        return found

    def settled(self, name: str, amount: float) -> "AgeSchedule":
        """With a known multiplier or shift."""
        mean = changed(self.mean, self.ages, self.fbar, name, amount)
        yearly = self.yearly and changed(self.yearly, self.ages, self.fbar, name, amount)
        doubt = self.doubt and replace(self.doubt, settled=(*self.doubt.settled, (name, amount)))
        fishery = self.fishery_yearly and changed(self.fishery_yearly, self.ages, self.fbar, name, amount)
        record = self.record
        if record:
            record = replace(record, values=changed(record.values, self.ages, self.fbar, name, amount))
        return replace(self, mean=mean, yearly=yearly, fishery_yearly=fishery, doubt=doubt, record=record)

    def drawn(self, deviates: Mapping[str, Array], yearly: bool = False) -> AtAge:
        """Over (draw, age) or (draw, year, age), given a standard normal number for each name and draw."""
        assert self.doubt is not None
        return self.doubt.drawn((yearly and self.yearly) or self.mean, self.ages, self.fbar, deviates)

    def to_frame(self, yearly: bool = False) -> pd.DataFrame:
        """The means by age, or the values by year and age, as a table that `read_ages` reads back."""
        values = self.yearly if yearly else self.mean
        if values is None:
            raise InputError("This schedule has no yearly values, because its source has no years.")
        columns: dict[str, object] = {} if self.stock is None else {"stock": self.stock}
        if yearly:
            columns["year"] = np.repeat(self.years, len(self.ages))
        columns["age"] = ages = np.tile(self.ages, len(self.years) if yearly else 1)
        columns |= {field.name: getattr(values, field.name).ravel() for field in fields(values)}
        if (values.sex_ratio == 1).all():
            del columns["sex_ratio"]
        columns["plus_group"] = ((ages == self.ages[-1]) & self.plus_group).astype(int)
        if self.fbar:
            columns["fbar_min"], columns["fbar_max"] = self.fbar
        return pd.DataFrame(columns)
