"""What the readers of SAM, ASAP and BAM share: from a model's estimates to the tables of one stock."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags, Integers
from bayes_sr.data.formats.assessments.assessed import Assessed, View, long_table
from bayes_sr.data.kinds import NO_AGES, READING
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import spans

SSB_TOLERANCE = 0.01
OWN_CURVE = Kind(
    "own_curve", "Recruits from an assessment's own curve", reach=0.8,
    meaning=": these recruits were estimated around the assessment's own curve, so a fit leans towards it "
    "and its intervals are too narrow.",
    remedy="Leave out years whose recruits the data say little about, with <exclude_years=>.",
    action="Leave out years that have few data.",
)  # fmt: skip
SSB_MISMATCH = Kind(
    "ssb_mismatch", "The life history does not give the file's SSB", reach=4,
    meaning=": the numbers and life history that were read do not give the file's own SSB, so spawners per "
    "recruit may not be on the scale of the pairs.",
    remedy="Average only years that agree, with <years=>. Or give a life history from another file.",
)  # fmt: skip
RECRUITS_UNCHECKED = Kind(
    "recruits_unchecked", "Some recruits may be assumed", reach=0.7,
    meaning=": the fit does not show which years' recruits were estimated, so all are used.",
    remedy="Leave out any that the model only assumed, with <exclude_years=>.",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Yearly:
    """A model's own series. They are all that the pairs need."""

    model: str
    """Such as "a SAM fit"."""
    years: Integers
    spawners: Array
    recruits: Array
    """By the year in which they recruit."""
    estimated: Flags
    """The years whose recruits were estimated from data."""
    first_age: int
    lag: int
    spawners_unit: str = ""
    recruits_unit: str = ""
    spawners_cv: Array | None = None
    recruits_cv: Array | None = None
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Population:
    """Over (year, age), from the first year of the series."""

    numbers: Array
    f: Array
    """Up to the last year with a catch."""
    fbar: tuple[int, int]
    f_cv: Array | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Biology:
    """The columns of a life history, over (year, age) for the years of `Population.f`."""

    columns: dict[str, ArrayLike]
    first_checked: int = 0
    """The row from which the model's SSB should follow from these columns."""
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def assessed(
    yearly: Yearly,
    read_population: Callable[[], Population],
    read_biology: Callable[[Population], Biology],
    own_points: OwnPoints | None = None,
) -> Assessed:
    """The tables of one stock. The pairs stand even if the rest cannot be read."""
    stocks, notes = _series(yearly)
    findings = list(yearly.findings)
    numbers = long_table([], [], {"numbers": np.nan})
    f_at_age = None
    ages_findings = []
    life_history: pd.DataFrame | str
    try:
        population = read_population()
        ages = yearly.first_age + np.arange(population.f.shape[1])
        years = yearly.years[: len(population.f)]
        numbers_years = yearly.years[0] + np.arange(len(population.numbers))
        numbers = long_table(numbers_years, ages, {"numbers": population.numbers})
        f_at_age = pd.DataFrame(population.f, years, ages)
        first, last = population.fbar
        stocks[f"Fbar {first}-{last}"] = pd.Series(f_at_age.loc[:, first:last].to_numpy().mean(axis=1))
        if population.f_cv is not None:
            stocks["Fbar_cv"] = pd.Series(population.f_cv[: len(years)])
        notes += population.notes

        biology = read_biology(population)
        structure: dict[str, ArrayLike] = {"f": population.f, "fbar_min": first, "fbar_max": last}
        life_history = long_table(years, ages, biology.columns | structure)
        ages_findings = [*biology.findings, *_check_spawners(yearly, population, biology)]
        if biology.notes:
            ages_findings.append(READING.finding(f": {'; '.join(biology.notes)}."))
    except DataError as error:
        life_history = (
            f"it is {yearly.model} whose life history cannot be read: {error.marked} "
            "Give one from another file, with <ages=>."
        )
        findings.append(NO_AGES.finding(f" gives no life history: {error.marked}"))
    findings.append(READING.finding(f": {'; '.join([yearly.model, *notes])}."))
    by_view: dict[View, list[Finding]] = {"stocks": findings, "ages": ages_findings}
    lag = yearly.lag if yearly.lag != yearly.first_age else None
    not_estimated = np.setdiff1d(numbers["year"], yearly.years[yearly.estimated]).astype(int).tolist()
    return Assessed(stocks, life_history, numbers, by_view, f_at_age, own_points, lag, tuple(not_estimated))


def _series(yearly: Yearly) -> tuple[pd.DataFrame, list[str]]:
    """Spawners and recruits by year, and notes on what was left out."""
    if not yearly.estimated.any():
        raise DataError(
            "no year's recruitment was estimated, so all of it lies on the assessment's own curve. "
            "There is nothing to fit."
        )
    notes = list(yearly.notes)
    if not yearly.estimated.all():
        notes.append(
            f"the recruits of {spans(yearly.years[~yearly.estimated])} were not estimated, and are left out"
        )

    def of_recruits(values: Array) -> Array:
        return np.where(yearly.estimated, values, np.nan)

    frame = pd.DataFrame({"year": yearly.years})
    frame[_header("SSB", yearly.spawners_unit)] = yearly.spawners
    if yearly.spawners_cv is not None:
        frame["SSB_cv"] = yearly.spawners_cv
    frame[_header(f"Recruits age {yearly.first_age}", yearly.recruits_unit)] = of_recruits(yearly.recruits)
    if yearly.recruits_cv is not None:
        frame["Recruits_cv"] = of_recruits(yearly.recruits_cv)
    return frame, notes


def _header(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _check_spawners(yearly: Yearly, population: Population, biology: Biology) -> list[Finding]:
    """Whether the numbers and the life history, as they were read, give the file's own SSB."""
    at_age = {name: np.asarray(values, float) for name, values in biology.columns.items()}
    rows = len(population.f)
    dying = at_age["m"] * at_age["m_before_spawning"] + population.f * at_age["f_before_spawning"]
    spawning = population.numbers[:rows] * np.exp(-dying) * at_age["maturity"] * at_age["stock_weight"]
    ours = np.where(at_age["maturity"] == 0, 0, spawning).sum(axis=1)
    ratio = (ours / yearly.spawners[:rows])[biology.first_checked :]
    years = yearly.years[biology.first_checked : rows]
    differs = ~(np.abs(ratio - 1) <= SSB_TOLERANCE)
    if not differs.any():
        return []
    worst = int(np.argmax(np.nan_to_num(np.abs(ratio - 1))))
    seen = f"They differ in {spans(years[differs])}."
    if differs[worst] and np.isfinite(ratio[worst]):
        seen += f" In {years[worst]}, ours is {ratio[worst]:.3g} times the file's."
    return [
        SSB_MISMATCH.finding(
            seen=seen,
            value=float(ratio[worst]) if np.isfinite(ratio[worst]) else None,
            years=tuple(years[differs].tolist()),
        )
    ]


def years_estimated(read: Callable[[], Flags], n_years: int) -> tuple[Flags, list[Finding]]:
    """The years whose recruits were estimated. If the fit does not show which, all count, with a caution."""
    try:
        return read(), []
    except DataError as error:
        finding = RECRUITS_UNCHECKED.finding(seen=error.marked)
        return np.ones(n_years, bool), [finding]


def own_curve(curve: str, steepness: float = np.nan, sigma: float = np.nan) -> Finding:
    """The caution that the recruits were estimated around the assessment's own curve."""
    values = []
    if steepness > 0:
        values.append(f"steepness {steepness:.3g}")
    if sigma > 0:
        values.append(f"sigmaR {sigma:.3g}")
    seen = f"That is a {curve} curve"
    if values:
        seen += f" with {' and '.join(values)}"
    return OWN_CURVE.finding(seen=f"{seen}.", value=steepness if steepness > 0 else None)
