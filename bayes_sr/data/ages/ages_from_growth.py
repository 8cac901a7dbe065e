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
from bayes_sr.errors import DataError, InputError, unknown, whole_number
from bayes_sr.findings import Finding
from bayes_sr.messages import announce, hushed
from bayes_sr.words import listing, number

_OLDEST = 500
ByAge: TypeAlias = float | Sequence[float] | Mapping[int, float]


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
    """An age schedule from growth. Each parameter is a number, or (low, high) for its central 95%.

    length = l_inf (1 - exp(-growth_rate (age - t0))) at the whole age, and weight = weight_a length^weight_b.
    m: natural mortality: a number, a range, or one value for each age.
    first_age, last_age: recruits enter at the first, and the last is a plus group.
    mature_50, mature_95: the lengths at which 50% and 95% are mature; or the ages, as mature_age_50 and _95.
    caught_50, caught_95: the same for selectivity.
    dome_50, dome_95: where selectivity has fallen again by 50% and 95%. A dome is scaled to peak at 1.
    sex_ratio: the share of females, if spawners are female biomass.
    fbar: the ages of mean F. By default F is that on fully selected fish.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    schedule = _build(given, "Growth")
    announce(schedule.findings)
    return schedule


def _build(given: Mapping[str, Any], origin: str) -> AgeSchedule:
    first = whole_number("first_age", given["first_age"], 0)
    if (last := whole_number("last_age", given["last_age"], first + 1)) > _OLDEST:
        raise InputError(f"`last_age` is {last}. Give it in years, up to {_OLDEST}: it is a plus group.")
    ages = np.arange(first, last + 1)
    listed = [
        "sex_ratio",
        "m_before_spawning",
        "f_before_spawning",
        *["m"] * _is_by_age(given["m"], len(ages)),
    ]
    by_age = {name: _by_age(name, given[name], ages) for name in listed}
    others = {"first_age", "last_age", "fbar", "stock", *listed}
    ranges = {name: Range.of(name, v, name == "t0") for name, v in given.items() if name not in others}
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
    mean = over_fbar(growth.at_age(ages, {}), ages, fbar)
    for what, name, shares in (
        ("mature", "mature", mean.maturity),
        ("caught", "caught", growth.at_age(ages, {}).selectivity),
    ):
        if shares.max() < 0.5:
            raise InputError(
                f"Under half the fish are {what} even at age {last}, where they are "
                f"{number(growth.lengths(ages)[-1])} long. Check `{name}_50`, `growth_rate` and `last_age`."
            )
    stated = ", ".join(f"{name} {value}" for name, value in ranges.items())
    parts = [
        f"ages {first}-{last}, the last a plus group",
        stated,
        f"selectivity averages 1 over ages {fbar[0]}-{fbar[1]}"
        if fbar
        else "F is that on fully selected fish",
        *["spawners are female biomass"] * bool((mean.sex_ratio < 1).any()),
    ]
    said = [
        Finding("growth", "caution", f"{origin}: {seen}", fix=fix)
        for seen, fix in _doubts(growth, ages, mean)
    ]
    said.append(Finding("ages_reading", "note", f"{origin}: {'; '.join(parts)}."))
    stock = given.get("stock")
    doubt = Doubt(growth=growth) if growth.doubted else None
    return AgeSchedule(ages, mean, True, fbar, stock=stock and str(stock), findings=tuple(said), doubt=doubt)


def _is_by_age(m: object, ages: int) -> bool:
    """Two values are a range, unless there are two ages and they are not a tuple."""
    if isinstance(m, Mapping):
        return True
    if isinstance(m, str) or not isinstance(m, Sized):
        return False
    return len(m) != 2 or (ages == 2 and not isinstance(m, tuple))


def _by_age(name: str, given: ByAge, ages: Integers) -> list[float]:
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
    least = 0 if name.endswith("spawning") else 1e-9
    most = np.inf if name == "m" else 1
    if not (np.isfinite(values) & (values >= least) & (values <= most)).all():
        raise InputError(
            f"`{name}` must be {'above 0' if name == 'm' else 'a share, from 0 to 1'}; got {given!r:.80}."
        )
    return np.broadcast_to(values, ages.shape).tolist()


def _check_ogives(ranges: Mapping[str, Range], ages: Integers) -> None:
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


def _doubts(growth: Growth, ages: Integers, mean: AtAge) -> Iterator[tuple[str, str]]:
    """What is possible but unlikely, and what to check."""
    given = {name: value.median for name, value in growth.parameters.items()}
    length = growth.lengths(ages)
    l_inf = given["l_inf"]
    rate = given["growth_rate"]
    m = float(mean.m[-1])
    heaviest = given["weight_a"] * l_inf ** given["weight_b"]
    # From eels to crabs, a fish of L cm weighs 1e-6 to 1e-3 of L^3 in kg, and nearly all under 1e-4.
    if not 5e-7 < (condition := heaviest / l_inf**3) < 8e-4:
        cause = (
            "weights are in grams or lengths in metres"
            if condition > 1e-5
            else "weights are in tonnes or lengths in mm"
        )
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
    if length[-1] < 0.85 * l_inf and (alive := np.exp(-mean.m[:-1].sum())) > 0.05:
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
    """From a TOML file of the arguments of `ages_from_growth`, with any of `uncertain` under [uncertain]."""
    origin = str(source)
    declared = inspect.signature(ages_from_growth).parameters
    text, _ = files.decode(files.read_bytes(Path(source).expanduser()), origin, encoding)
    try:
        given = tomllib.loads(headers.plain(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(
            f"{origin} is not valid TOML: {error}. Write one value on each line, as in l_inf = 90."
        ) from None
    try:
        doubt = given.pop("uncertain", {})
        if not isinstance(doubt, dict):
            raise InputError("`uncertain` must be a table: write [uncertain], and under it m = [0.7, 1.4].")
        if moved := [key for key in doubt if key in declared and key not in (*MULTIPLIERS, *SHIFTS)]:
            raise InputError(
                f"The range of `{moved[0]}` goes in place of its value, above [uncertain], as in "
                "l_inf = [90, 110]."
            )
        for keys, valid in ((given, list(declared)), (doubt, [*MULTIPLIERS, *SHIFTS])):
            if strange := [key for key in keys if key not in valid]:
                raise unknown("key", strange[0], valid)
        given = {name: p.default for name, p in declared.items() if p.default not in (None, p.empty)} | given
        if absent := [name for name, p in declared.items() if p.default is p.empty and name not in given]:
            raise InputError(f"There is no {listing(absent)}. Add what is missing, as in l_inf = 90.")
        schedule = _build(given | {name: v for name, v in overrides.items() if v is not None}, origin)
        with hushed():
            return schedule.uncertain(**doubt) if doubt else schedule
    except InputError as error:
        raise DataError(f"{origin}: {error}") from None
