"""The at-age quantities, their usual names, and the form in which every source hands them over."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.formats import headers
from bayes_sr.data.kinds import IN_THE_SCHEDULE
from bayes_sr.data.plausible import stray_year
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import spans

Span = tuple[int, int]
Years: TypeAlias = Span | str | None
"""The first and last year, "all", or "recent" for the last ten."""
RECENT_YEARS = 10

# Besides each quantity's own name: those of FLR, TAF, SAM and the Lowestoft VPA suite.
_ALIASES = {
    "m": "natmort natmor naturalmortality nm",
    "maturity": "mat mature propmat propmature proportionmature matprop mo ogive maturityogive pmat",
    "stock_weight": "stockwt stockweights sw swt west wstock ws weightstock weightthestock stockmeanweight",
    "catch_weight": "catchwt catchweights cw cwt weca wcatch wc weightcatch weightthecatch catchmeanweight",
    "weight": "wt w waa weights",
    "selectivity": "sel selex selection selectionpattern exploitationpattern vulnerability",
    "f": "faa fm harvest fishingmortality fmort",
    "harvest_rate": "hr exploitationrate harvestratio",
    "landed_fraction": "lf landfrac landingfraction landingsfraction fractionlanded proplanded",
    "discarded_fraction": "discardfraction discardsfraction discardrate discardratio propdiscarded",
    "landings_weight": "landingswt landingweight lw wlandings wland wlan",
    "discards_weight": "discardswt discardweight dw wdiscards wdisc wdis",
    "landings_selectivity": "landingssel flandings landingsf fland",
    "discards_selectivity": "discardssel discardselectivity fdiscards discardsf fdisc",
    "catch_numbers": "catchn cn canum catage caa",
    "landings_numbers": "landingsn ln lanum latage",
    "discards_numbers": "discardsn dn dinum datage",
    "sex_ratio": "propfemale proportionfemale fractionfemale fracfemale pfemale femaleratio sharefemale",
    "m_before_spawning": "pm propm mprop mspwn mspawn propmbeforespawning",
    "f_before_spawning": "pf propf fprop fspwn fspawn harvestspwn propfbeforespawning",
}
QUANTITIES = tuple(_ALIASES)
_MEANING = {
    alias: name for name, aliases in _ALIASES.items() for alias in [name.replace("_", ""), *aliases.split()]
}
YEARS_NOT_COVERED = Kind(
    "years_not_covered", "Years that the life history lacks", reach=0.2, effect=IN_THE_SCHEDULE,
    action="Check the years that you asked for.",
)  # fmt: skip


def meaning(label: str) -> str | None:
    """The quantity that a column or file is named after."""
    if headers.parse(label).key == "matage":  # "M at age", or "mat age"?
        found = re.match(r"(?i:(m|mat)[\W_]+a)", label.strip())
        return _MEANING[found[1].lower()] if found else None
    if re.search(r"(?i)^harvest\W+(hr|rate)\b", label.strip()):
        return "harvest_rate"
    for key in (headers.folded(label), headers.parse(label).key):
        for form in (key, re.sub(r"(at|by)age", "", key)):
            if form in _MEANING:
                return _MEANING[form]
    return None


def parse_age(text: str) -> tuple[int, bool] | None:
    """The age in a cell or header such as `3`, `6+` or `X6.`, and whether it is a plus group."""
    found = re.fullmatch(
        r"(x|a|age)?[ _.]*(\+)?(\d{1,3})(?:[.,]0+)? *(\+|plus|\+gp|\.)?", text.strip().lower()
    )
    if not found:
        return None
    prefix, plus_before, age, mark_after = found.groups()
    if mark_after == ".":
        # R turns the header 6+ into X6. Without the prefix, the dot is only a decimal point.
        return int(age), bool(plus_before or prefix)
    return int(age), bool(plus_before or mark_after)


@dataclass
class Inputs:
    """One stock's values as they were found: arrays of (year, age), with one row if there are no years."""

    origin: str
    ages: NDArray[np.int64]
    years: NDArray[np.int64] | None
    values: dict[str, Array]
    sources: dict[str, str]
    """The column or file of each quantity."""
    place: Callable[[str, int, int], str]
    """Where the value of a quantity, at a position in the arrays, came from."""
    plus_group: bool | None = None
    fbar: Span | None = None
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    numbers: StockNumbers | None = None
    """The stock's own, if the source has them."""

    def recent(self) -> "Inputs | None":
        """The same values for the last ten years alone; None if there are no more than those."""
        if self.years is None or len(self.years) <= RECENT_YEARS:
            return None
        start = len(self.years) - RECENT_YEARS
        values = {name: array[start:] for name, array in self.values.items()}
        return replace(self, years=self.years[start:], values=values, findings=list(self.findings))

    def caution(self, kind: Kind, meaning: str, fix: str = "") -> None:
        """Add a caution to the findings. Its text is the source's name followed by `meaning`."""
        self.findings.append(kind.finding(self.origin + meaning, fix=fix))


def chosen_years(available: Integers, years: Years, origin: str, findings: list[Finding]) -> Integers:
    """The available years that lie in the range asked for. A caution about any others joins `findings`."""
    stray = stray_year(available.astype(float))
    if stray and stray.impossible:
        raise DataError(f"{origin}: {stray}, the nearest other. Correct it, with four digits.")
    if years is None or isinstance(years, str):
        return available[-RECENT_YEARS:] if years == "recent" else available
    chosen = available[(available >= years[0]) & (available <= years[1])]
    if not len(chosen):
        raise DataError(
            f"{origin} has nothing in {years[0]}-{years[1]} (<years=>). It covers {spans(available)}."
        )
    if absent := set(range(years[0], years[1] + 1)) - set(chosen.tolist()):
        meaning = f"{origin} does not cover {spans(absent)}, so only {spans(chosen)} are averaged."
        findings.append(YEARS_NOT_COVERED.finding(meaning))
    return chosen


def check_ages(ages: NDArray[np.int64], origin: str) -> None:
    """Refuse sorted ages that have a gap."""
    if gaps := set(range(ages[0], ages[-1])) - set(ages.tolist()):
        raise DataError(
            f"{origin}: age {spans(gaps)} is missing. Give every age from {ages[0]} to {ages[-1]}."
        )


def whole_span(value: Any, name: str) -> Span | None:
    """The user's argument `name` as (first, last), from a pair, one number, or every number in turn.

    R sends 2019:2023 as a list. None stays.
    """
    if value is None:
        return None
    try:
        ends: Any = [value] if isinstance(value, Real) else list(value)
        if np.all(np.diff(ends) == 1):
            ends = [np.min(ends), np.max(ends)]
        first, last = ends
        if first == int(first) and last == int(last) and 0 <= first <= last <= 1_000_000:
            return int(first), int(last)
    except (TypeError, ValueError, IndexError, OverflowError):
        pass
    example = (2004, 2013) if name.endswith("years") else (3, 6)
    raise InputError(
        f"{name} must be a first and a last whole number, in that order, such as {name}={example} or "
        f"--{name.replace('_', '-')} {example[0]}-{example[1]}, not {value!r}."
    )
