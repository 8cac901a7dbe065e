"""The fish of a Stock Synthesis model with one season and one area.

Arrays run over (morph, age), where a morph is a sex, or a growth group within one. Values are those that
the report's reference points use, which it lists three years before the model's first.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats.synthesis.sso import FULL_OUTPUT, Report, age_columns, numbers_in, numeric
from bayes_sr.errors import DataError

OWN_TABLE = "give a table by age with <ages=>."
_BIOLOGY = "Biology_at_age_in_endyr"
_MOST_CAUGHT = 0.99
"""The highest harvest rate at any age, under Pope's approximation."""


def ratio(part: Array, whole: Array, otherwise: Array | float) -> Array:
    return np.where(whole > 0, part / whole, otherwise)


@dataclass(frozen=True, eq=False)
class Biology:
    m: Array
    output: Array
    """What one fish adds to spawners, which for a male is nothing."""
    start: Array
    """Over (morph, 1): the fish at the start of age 0, for each recruit."""
    female: Flags
    early: float
    """The share of the year that is before spawning."""
    pope: bool = False
    """Whether fishing is a harvest rate in the middle of the year, and not a continuous F."""

    def f(self, rate: Array) -> Array:
        """The instantaneous F that equals this rate of fishing."""
        return -np.log1p(-np.minimum(rate, _MOST_CAUGHT)) if self.pope else rate

    def alive(self, rate: Array) -> Array:
        """Of one recruit, at the start of each age. The last is a plus group."""
        z = self.m + self.f(rate)
        alive = self.start * np.exp(z - np.cumsum(z, axis=-1))
        alive[..., -1] /= -np.expm1(-z[..., -1])
        return alive

    def exposed(self, rate: Array) -> Array:
        """The numbers that a fleet's rate multiplies to give its catch."""
        if self.pope:
            return (
                self.alive(rate) * np.exp(-self.m / 2) * np.minimum(ratio(np.array(_MOST_CAUGHT), rate, 1), 1)
            )
        z = self.m + rate
        return self.alive(rate) * ratio(-np.expm1(-z), z, 1.0)

    def spawners(self, rate: Array) -> Array:
        """Per recruit."""
        spawning = self.alive(rate) * np.exp(-self.early * (self.m + self.f(rate)))
        return (spawning * self.output).sum(axis=(-2, -1))

    @property
    def spr0(self) -> float:
        return float(self.spawners(np.zeros_like(self.m)))


class ByAge:
    """The report's sections by age, for a model of these years."""

    def __init__(self, report: Report, first_year: int, last_year: int) -> None:
        self.report = report
        self.first_year = first_year
        self.last_year = last_year
        numbers = report.table(
            "NUMBERS_AT_AGE", r"area\s+bio_pattern", ("sex", "morph", "yr", "beg/mid", "era")
        )
        self.numbers = numbers[numbers["beg/mid"] == "B"]
        self.virgin = self.numbers[self.numbers["era"] == "VIRG"].drop_duplicates("morph")
        if self.virgin.empty:
            raise DataError(
                f"its NUMBERS_AT_AGE section has no unfished numbers. {FULL_OUTPUT}, or {OWN_TABLE}"
            )
        self.morphs = self.virgin["morph"].tolist()
        self.unfished = numbers_in(age_columns(self.virgin), "NUMBERS_AT_AGE")
        self.shape = self.unfished.shape
        self.settled = np.cumsum(self.unfished, axis=1) > 0
        """Whether the fish of each morph and age have settled, and so can die."""

        self._rows = report.table("AGE_SELEX", r"factor\s+fleet", ("yr", "morph"))
        self._years = numeric(self._rows["yr"])
        self._values = numeric(age_columns(self._rows))
        self._positions = self._rows.groupby(["factor", "fleet", "morph"]).indices
        self._last = pd.DataFrame()
        if report.has(_BIOLOGY):
            self._last = report.table(_BIOLOGY, r"seas\s+morph", ("m",))
        if self._values.shape[1] != self.shape[1] or self.shape[1] < 2:
            raise DataError(
                f"its NUMBERS_AT_AGE section has {self.shape[1]} ages, and AGE_SELEX "
                f"{self._values.shape[1]}. Give the Report.sso as the run wrote it, or {OWN_TABLE}"
            )

    def factor(self, name: str, fleet: str, year: float) -> Array | None:
        """AGE_SELEX's latest rows up to that year; None if it has none. A morph without one has zeros."""
        values = np.zeros(self.shape)
        found = False
        for n, morph in enumerate(self.morphs):
            positions = self._positions.get((name, fleet, morph), np.empty(0, int))
            positions = positions[self._years[positions] <= year]
            if len(positions):
                at = positions[self._years[positions].argmax()]
                values[n] = self._values[at]
                found = True
                if np.isnan(values[n]).any():
                    numbers_in(age_columns(self._rows.iloc[[at]]), "AGE_SELEX")
        return values if found else None

    def benchmark(self, name: str, fleet: str) -> Array | None:
        """The rows of the reference points or, in a run that has none, those of the last year."""
        values = self.factor(name, fleet, self.first_year - 3)
        if values is None or not values.any():
            return self.factor(name, fleet, self.last_year)
        return values

    def in_last_year(self, column: str, needed: bool = True) -> Array | None:
        """A column of the section on biology at age; None if there is none.

        One that is not `needed` is also None if it is not all numbers, as where 3.30.19 joins two cells.
        """
        if column not in self._last:
            return None
        values = []
        for morph in self.morphs:
            rows = self._last[(self._last["morph"] == morph) & self._last["seas"].str.isdecimal()]
            if len(rows) != self.shape[1]:
                raise DataError(
                    f"its {_BIOLOGY} section has {len(rows)} rows for morph {morph}, and the model "
                    f"{self.shape[1]} ages. Give the Report.sso as the run wrote it, or {OWN_TABLE}"
                )
            if not needed and np.isnan(numeric(rows[column])).any():
                return None
            values.append(numbers_in(rows[[column]], _BIOLOGY)[:, 0])
        return np.array(values)

    def by_morph(self, rows: pd.DataFrame) -> Array | None:
        """The ages of each morph's first row among these; None unless all are there, as numbers."""
        values = numeric(age_columns(rows.drop_duplicates("morph").set_index("morph").reindex(self.morphs)))
        return values if values.shape == self.shape and np.isfinite(values).all() else None

    @property
    def changes_sex(self) -> bool:
        return "herma_trans" in self._last


def read_biology(by_age: ByAge, pope: bool) -> tuple[Biology, float]:
    """The biology; and the share of its females that count as spawners, which is already in their output."""
    report = by_age.report
    female = numbers_in(by_age.virgin[["sex"]], "NUMBERS_AT_AGE")[:, 0] == 1
    virgin = by_age.unfished
    output = by_age.benchmark("Fecund", "NA")
    if output is None or not output.any():
        output = by_age.in_last_year("mat*fecund")
    if output is None or not output[female].any() or not virgin[female].any():
        raise DataError(
            f"neither AGE_SELEX nor {_BIOLOGY} gives the females any spawning output. {FULL_OUTPUT}, or "
            f"{OWN_TABLE}"
        )

    # Fish that settle after age 0 are carried to that age unchanged. Those that settle within a year are
    # listed at its start with the mortality before settlement added back, so there are more than R0.
    settled = by_age.settled
    start = np.take_along_axis(virgin, settled.argmax(axis=1)[:, None], axis=1)
    r0 = report.derived("Recr_Virgin")
    if not r0 > 0 or abs(start.sum() / r0 - 1) < 1e-4:
        r0 = start.sum()
    early = report.value(r"(?:spawntiming as frac\. of year|Spawn_timing_in_season)")
    biology = Biology(
        _natural_mortality(by_age, virgin) * settled,
        output * settled * female[:, None],
        start / r0,
        female,
        float(np.nan_to_num(early)),
        pope,
    )

    # A model of one sex may be set to count only its share of females. The report does not say if it is.
    share = report.parameter(r"FracFemale\w*")
    if female.all() and abs(unfished_per_recruit(report) / biology.spr0 / share - 1) < 0.15:
        return replace(biology, output=biology.output * share), share
    return biology, 1.0


def unfished_per_recruit(report: Report) -> np.float64:
    """The report's own spawners per recruit, under the biology of its reference points if it has any."""
    for kind in ("unfished", "Virgin"):
        spr0 = np.float64(report.derived(f"SSB_{kind}")) / report.derived(f"Recr_{kind}")
        if 0 < spr0 < np.inf:
            return spr0
    return np.float64(np.nan)


def _natural_mortality(by_age: ByAge, virgin: Array) -> Array:
    rows = by_age.report.table_if_any("Natural_Mortality", r"area\s+bio_pattern", ("morph", "era"))
    if not rows.empty:
        # Area 0 leaves out what predators eat.
        m = by_age.by_morph(rows[(rows["era"] == "BENCH") & (rows["area"] == "1")])
        if m is not None and m.any():
            return m
    m = by_age.in_last_year("m")
    if m is not None:
        return m

    # The unfished numbers show M too. The plus group's follows from its size, s N / (1 - exp(-M)).
    m = np.zeros_like(virgin)
    m[:, :-2] = -np.log(ratio(virgin[:, 1:-1], virgin[:, :-2], 1.0))
    m[:, -2] = m[:, -3] if m.shape[1] > 2 else 0
    m[:, -1] = -np.log1p(-virgin[:, -2] * np.exp(-m[:, -2]) / virgin[:, -1])
    return m
