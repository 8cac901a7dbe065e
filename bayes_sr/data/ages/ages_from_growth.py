"""`ages_from_growth`: a schedule from growth parameters, checked for the usual slips."""

import inspect
import tomllib
from collections.abc import Iterator, Mapping, Sequence, Sized
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bayes_sr.arrays import Integers
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.doubt import MULTIPLIERS, SHIFTS, Doubt, over_fbar
from bayes_sr.data.ages.growth import OGIVES, Growth
from bayes_sr.data.ages.inputs import Span, whole_span
from bayes_sr.data.ages.ranges import Range, RangeLike
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.formats import files, headers
from bayes_sr.data.kinds import AGES_READING, IN_THE_SCHEDULE
from bayes_sr.errors import DataError, InputError, unknown, whole_number
from bayes_sr.findings import Kind
from bayes_sr.messages import announce, hushed
from bayes_sr.words import listing, number

_OLDEST = 500
ByAge: TypeAlias = float | Sequence[float] | Mapping[int, float]
GROWTH = Kind("growth", "Growth parameters", reach=0.8, effect=IN_THE_SCHEDULE)


def ages_from_growth(
    *,
    l_inf: RangeLike,
    growth_rate: RangeLike,
    weight_a: RangeLike,
    m: RangeLike | ByAge,
    last_age: int,
    t0: RangeLike = 0.0,
    weight_b: RangeLike = 3.0,
    first_age: int = 1,
    mature_50: RangeLike | None = None,
    mature_95: RangeLike | None = None,
    caught_50: RangeLike | None = None,
    caught_95: RangeLike | None = None,
    dome_50: RangeLike | None = None,
    dome_95: RangeLike | None = None,
    mature_age_50: RangeLike | None = None,
    mature_age_95: RangeLike | None = None,
    caught_age_50: RangeLike | None = None,
    caught_age_95: RangeLike | None = None,
    dome_age_50: RangeLike | None = None,
    dome_age_95: RangeLike | None = None,
    sex_ratio: ByAge = 1.0,
    m_before_spawning: float = 0.0,
    f_before_spawning: float = 0.0,
    fbar: Span | None = None,
    stock: str | None = None,
) -> AgeSchedule:
    """Make an age schedule from von Bertalanffy growth and logistic maturity and selectivity.

        length = l_inf (1 - exp(-growth_rate (age - t0))), at the whole age
        weight = weight_a length^weight_b

    Each parameter of growth, weight, maturity and selectivity is a number, or (low, high) for its central
    95%. Give maturity and selectivity each as two lengths or as two ages.

    Parameters
    ----------
    l_inf, growth_rate, t0
        The asymptotic length, the growth rate K per year, and the age at which length would be 0.
    weight_a, weight_b
        The scale and the power of weight at length. Weights times recruits must be in the units of spawners.
    m
        Natural mortality per year: a number, a range, or one value for each age.
    first_age, last_age
        Recruits enter at the first, and the last is a plus group.
    mature_50, mature_95
        The lengths at which 50% and 95% of fish are mature.
    caught_50, caught_95
        The lengths at which selectivity reaches 50% and 95%.
    dome_50, dome_95
        The lengths at which selectivity has fallen again by 50% and 95%. A dome is scaled to peak at 1.
        By default there is none.
    mature_age_50, mature_age_95, caught_age_50, caught_age_95, dome_age_50, dome_age_95
        The same points as ages, in place of the lengths.
    sex_ratio
        The share of females, if spawners are female biomass: a number, or one value for each age.
    m_before_spawning, f_before_spawning
        The shares of the year's natural and fishing mortality that come before spawning.
    fbar
        The first and last age of mean F. By default F is that on fully selected fish.
    stock
        The stock's name.

    Returns
    -------
    An `AgeSchedule` at the parameters' medians. If any was given as a range, each posterior draw gets a
    life history of its own.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> ages = bsr.ages_from_growth(
    ...     l_inf=100, growth_rate=0.2, weight_a=1e-5, m=(0.15, 0.27), last_age=20,
    ...     mature_50=52, mature_95=70, caught_50=42, caught_95=58,
    ... )
    >>> ages.to_frame()["maturity"].round(2).tolist()[:6]
    [0.0, 0.04, 0.24, 0.62, 0.86, 0.95]
    """
    arguments = {
        "l_inf": l_inf, "growth_rate": growth_rate, "weight_a": weight_a, "m": m, "last_age": last_age,
        "t0": t0, "weight_b": weight_b, "first_age": first_age,
        "mature_50": mature_50, "mature_95": mature_95, "caught_50": caught_50, "caught_95": caught_95,
        "dome_50": dome_50, "dome_95": dome_95,
        "mature_age_50": mature_age_50, "mature_age_95": mature_age_95,
        "caught_age_50": caught_age_50, "caught_age_95": caught_age_95,
        "dome_age_50": dome_age_50, "dome_age_95": dome_age_95,
        "sex_ratio": sex_ratio, "m_before_spawning": m_before_spawning,
        "f_before_spawning": f_before_spawning, "fbar": fbar, "stock": stock,
    }  # fmt: skip
    given = {name: value for name, value in arguments.items() if value is not None}
    schedule = _build(given, "Growth")
    announce(schedule.findings)
    return schedule


def _build(given: Mapping[str, Any], origin: str, notes: Sequence[str] = ()) -> AgeSchedule:
    """The schedule from the arguments of `ages_from_growth`. `origin` and `notes` are about their source."""
    first = whole_number("first_age", given["first_age"], 0)
    last = whole_number("last_age", given["last_age"], first + 1)
    if last > _OLDEST:
        raise InputError(f"`last_age` is {last}. Give it in years, up to {_OLDEST}: it is a plus group.")
    ages = np.arange(first, last + 1)

    by_age_names = ["sex_ratio", "m_before_spawning", "f_before_spawning"]
    if _is_by_age(given["m"], len(ages)):
        by_age_names.append("m")
    by_age = {name: _by_age(name, given[name], ages) for name in by_age_names}
    not_ranges = {"first_age", "last_age", "fbar", "stock", *by_age_names}
    ranges = {
        name: Range.of(name, value, signed=name == "t0")
        for name, value in given.items()
        if name not in not_ranges
    }
    _check_ogives(ranges, ages)
    if not 1.5 <= ranges["weight_b"].median <= 5:
        raise InputError(
            f"`weight_b` is {ranges['weight_b']}, but the power of length is near 3. Are weight_a and "
            "weight_b swapped?"
        )
    if ranges["t0"].high >= last:
        raise InputError(
            f"`t0` is {ranges['t0']}, so no fish up to age {last} has any length. It is usually near 0."
        )
    fbar = whole_span(given.get("fbar"), "fbar")
    if fbar and not first <= fbar[0] <= fbar[1] <= last:
        raise InputError(
            f"The mean-F ages {fbar[0]}-{fbar[1]} are not within the ages, {first}-{last}. Correct `fbar`."
        )

    growth = Growth(ranges, by_age)
    unscaled = growth.at_age(ages, {})
    mean = over_fbar(unscaled, ages, fbar)
    for name, shares in (("mature", mean.maturity), ("caught", unscaled.selectivity)):
        if shares.max() < 0.5:
            raise InputError(
                f"Under half the fish are {name} even at age {last}, where they are "
                f"{number(growth.lengths(ages)[-1])} long. Check `{name}_50`, `growth_rate` and `last_age`."
            )

    findings = [
        GROWTH.finding(f"{origin}: {problem}", fix=fix) for problem, fix in _likely_slips(growth, ages, mean)
    ]
    described = "; ".join([_describe(ranges, ages, fbar, mean), *notes])
    findings.append(AGES_READING.finding(f"{origin}: {described}."))
    stock = given.get("stock")
    if stock:
        stock = str(stock)
    doubt = Doubt(growth=growth) if growth.doubted else None
    return AgeSchedule(ages, mean, True, fbar, stock=stock, findings=tuple(findings), doubt=doubt)


def _describe(ranges: Mapping[str, Range], ages: Integers, fbar: Span | None, mean: AtAge) -> str:
    """One line that says how the schedule was made."""
    parts = [
        f"ages {ages[0]}-{ages[-1]}, the last a plus group",
        ", ".join(f"{name} {value}" for name, value in ranges.items()),
    ]
    if fbar:
        parts.append(f"selectivity averages 1 over ages {fbar[0]}-{fbar[1]}")
    else:
        parts.append("F is that on fully selected fish")
    if (mean.sex_ratio < 1).any():
        parts.append("spawners are female biomass")
    return "; ".join(parts)


def _is_by_age(m: object, n_ages: int) -> bool:
    """Whether `m` has a value for each age.

    Two values are a range, unless there are two ages and they are not a tuple.
    """
    if isinstance(m, Mapping):
        return True
    if isinstance(m, str) or not isinstance(m, Sized):
        return False
    return len(m) != 2 or (n_ages == 2 and not isinstance(m, tuple))


def _by_age(name: str, given: ByAge, ages: Integers) -> list[float]:
    """One checked value for each age, from a number, a list, or a mapping by age."""
    wanted = f"`{name}` must be one number, or one for each of the {len(ages)} ages {ages[0]}-{ages[-1]}"
    try:
        if isinstance(given, Mapping):
            labelled = {int(age): value for age, value in given.items()}
            given = [labelled[age] for age in ages]
        values = np.asarray(given, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{wanted}; got {given!r:.80}.") from None
    if values.shape not in ((), ages.shape):
        raise InputError(f"{wanted}; got {values.size} values.")
    lowest = 0 if name.endswith("spawning") else 1e-9
    highest = np.inf if name == "m" else 1
    if not (np.isfinite(values) & (values >= lowest) & (values <= highest)).all():
        allowed = "above 0" if name == "m" else "a share, from 0 to 1"
        raise InputError(f"`{name}` must be {allowed}; got {given!r:.80}.")
    return np.broadcast_to(values, ages.shape).tolist()


def _check_ogives(ranges: Mapping[str, Range], ages: Integers) -> None:
    """Refuse points of maturity, selectivity or a dome that are incomplete, out of order or out of reach."""
    middles = {}
    for ogive in OGIVES:
        stems = [stem for stem in (ogive, f"{ogive}_age") if {f"{stem}_50", f"{stem}_95"} & ranges.keys()]
        if not stems and ogive == "dome":
            continue
        if len(stems) != 1 or not {f"{stems[0]}_50", f"{stems[0]}_95"} <= ranges.keys():
            raise InputError(
                f"Give either the lengths `{ogive}_50` and `{ogive}_95`, or the ages `{ogive}_age_50` and "
                f"`{ogive}_age_95`."
            )
        stem = stems[0]
        half = ranges[f"{stem}_50"]
        most = ranges[f"{stem}_95"]
        if most.median < half.median:
            raise InputError(
                f"`{stem}_95` ({most}) is below `{stem}_50` ({half}). It is the point of 95% itself, not its "
                "distance from that of 50%."
            )
        if stem == ogive and ogive != "dome" and half.median >= ranges["l_inf"].median:
            raise InputError(
                f"`{stem}_50` ({half}) is beyond `l_inf` ({ranges['l_inf']}), the length that fish approach "
                "and never reach. Give all lengths in one unit."
            )
        if stem != ogive and ogive != "dome" and half.median > ages[-1]:
            raise InputError(
                f"`{stem}_50` ({half}) is beyond `last_age` ({ages[-1]}). For a length, use `{ogive}_50`."
            )
        middles[stem] = half.median
    for kind in ("", "_age"):
        if middles.get(f"dome{kind}", np.inf) <= middles.get(f"caught{kind}", 0):
            raise InputError(
                f"`dome{kind}_50`, where selectivity falls again, must be above `caught{kind}_50`."
            )


def _likely_slips(growth: Growth, ages: Integers, mean: AtAge) -> Iterator[tuple[str, str]]:
    """Each value that is possible but unlikely, as two sentences: what is odd, and what to check."""
    given = {name: value.median for name, value in growth.parameters.items()}
    length = growth.lengths(ages)
    l_inf = given["l_inf"]
    rate = given["growth_rate"]
    m = float(mean.m[-1])
    heaviest = given["weight_a"] * l_inf ** given["weight_b"]
    # From eels to crabs, a fish of L cm weighs 1e-6 to 1e-3 of L^3 in kg, and nearly all under 1e-4.
    condition = heaviest / l_inf**3
    if not 5e-7 < condition < 8e-4:
        if condition > 1e-5:
            cause = "weights are in grams or lengths in metres"
        else:
            cause = "weights are in tonnes or lengths in mm"
        yield (
            f"weight_a gives a fish of length {l_inf:g} a weight of {number(heaviest)}. With cm and kg it "
            f"would be about {number(1e-5 * l_inf**3, 1)}, so perhaps {cause}.",
            "Weights times recruits must be in the units of spawners: check weight_a.",
        )
    for name in ("mature", "caught"):
        if given.get(f"{name}_95", 0) > l_inf:
            yield f"{name}_95 is beyond l_inf, so even the oldest fish are not all {name}.", "Check both."
        if given.get(f"{name}_95", np.inf) < min(length[0], 0.15 * l_inf):
            yield (
                f"{name}_95 is far below l_inf and below the youngest fish's length, so all ages are {name}.",
                f"If these are ages, use {name}_age_50 and {name}_age_95; else give all lengths in one unit.",
            )
    if not 0.2 < m / rate < 8 or max(m, rate) > 4:
        yield (
            f"m is {m:g} and growth_rate is {rate:g}, but M is usually 0.5 to 3 times the growth rate.",
            "Give both per year.",
        )
    if not length[0]:
        yield f"t0 is not below age {ages[0]}, so the youngest fish have no length or weight.", "Check t0."
    alive = np.exp(-mean.m[:-1].sum())
    if length[-1] < 0.85 * l_inf and alive > 0.05:
        yield (
            f"{alive:.0%} of unfished recruits reach the plus group, where they stop growing at "
            f"{length[-1] / l_inf:.0%} of l_inf.",
            "Raise last_age.",
        )
    if {"weight_a", "weight_b"} <= set(growth.doubted):
        yield (
            "weight_a and weight_b are drawn independently, which overstates the doubt in weight.",
            "Give a range for weight_a alone.",
        )


def is_growth_file(source: object) -> bool:
    return isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".toml"


def read_growth(
    source: str | PathLike[str], encoding: str | None, overrides: Mapping[str, object]
) -> AgeSchedule:
    """The schedule from a TOML file of the arguments of `ages_from_growth`.

    Those of `AgeSchedule.uncertain` go under [uncertain]. `overrides` replace the file's values, unless None.
    """
    origin = str(source)
    text, notes = files.decode(files.read_bytes(Path(source).expanduser()), origin, encoding)
    try:
        given = tomllib.loads(headers.plain(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(
            f"{origin} is not valid TOML: {error}. Write one value on each line, as in l_inf = 90."
        ) from None
    try:
        doubt = given.pop("uncertain", {})
        _check_keys(given, doubt)
        arguments = _with_defaults(given)
        arguments |= {name: value for name, value in overrides.items() if value is not None}
        schedule = _build(arguments, origin, notes)
        with hushed():
            return schedule.uncertain(**doubt) if doubt else schedule
    except InputError as error:
        raise DataError(f"{origin}: {error.marked}") from None


def _check_keys(given: Mapping[str, object], doubt: object) -> None:
    """Refuse a growth file's keys that are unknown or misplaced. `doubt` is its [uncertain] table."""
    if not isinstance(doubt, dict):
        raise InputError("`uncertain` must be a table: write [uncertain], and under it m = [0.7, 1.4].")
    growth_keys = list(inspect.signature(ages_from_growth).parameters)
    doubt_keys = [*MULTIPLIERS, *SHIFTS]
    for key in doubt:
        if key in growth_keys and key not in doubt_keys:
            raise InputError(
                f"The range of `{key}` goes in place of its value, above [uncertain], "
                "as in l_inf = [90, 110]."
            )
    for key in given:
        if key not in growth_keys:
            raise unknown("key", key, growth_keys)
    for key in doubt:
        if key not in doubt_keys:
            raise unknown("key", key, doubt_keys)


def _with_defaults(given: dict[str, object]) -> dict[str, object]:
    """A growth file's values, with the defaults of `ages_from_growth` for those that it leaves out."""
    defaults = {}
    absent = []
    for name, parameter in inspect.signature(ages_from_growth).parameters.items():
        if parameter.default is parameter.empty:
            if name not in given:
                absent.append(name)
        elif parameter.default is not None:
            defaults[name] = parameter.default
    if absent:
        raise InputError(f"There is no {listing(absent)}. Add what is missing, as in l_inf = 90.")
    return defaults | given
