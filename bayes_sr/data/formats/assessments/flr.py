"""An FLStock of FLR as tables. Its slots run over age, year, unit, season, area and iteration."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats.assessments.assessed import Assessed, long_table, weighted
from bayes_sr.data.formats.r.r_data import Value
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE, READING
from bayes_sr.data.spawning_time import AUTUMN_SPAWNERS, recruit_lag
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

_NEEDED = ("stock.n", "stock.wt", "mat", "m", "harvest")
_OTHERS = ("m.spwn", "harvest.spwn", "catch.n", "catch.wt", "landings.n", "landings.wt", "discards.n")
_UNSUPPORTED = {
    3: ("seasons", "simplify(x)"),
    4: ("areas", "simplify(x)"),
    5: ("iterations", "qapply(x, iterMedians)"),
}
_COUNTS = {
    "1": (1, "fish"), "numbers": (1, "fish"), "1000": (1e3, "thousands"), "10^3": (1e3, "thousands"),
    "1e3": (1e3, "thousands"), "thousands": (1e3, "thousands"), "10^6": (1e6, "millions"),
    "1e6": (1e6, "millions"), "1e+06": (1e6, "millions"), "millions": (1e6, "millions"),
}  # fmt: skip
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "tonnes": 1e3}
HARVEST_UNITS = Kind(
    "harvest_units", "F or a harvest rate", reach=0.6, effect=ASSUMED,
    remedy='In R, set units(harvest(x)) <- "f" or "hr".', action=CHECK_THE_FILE,
)  # fmt: skip
NO_SPAWNING_TIME = Kind(
    "no_spawning_time", "The time of spawning", reach=0.2, effect=ASSUMED, action=CHECK_THE_FILE
)


def is_stock(value: Value) -> bool:
    """By its slots, so that classes made from FLStock count too."""
    return all(name in value.attributes for name in (*_NEEDED, "range"))


def _slot(stock: Value, name: str) -> Array:
    """Over (unit, year, age)."""
    quant = stock.attributes[name]
    values = np.reshape(quant.content, quant.attributes["dim"].content.astype(int), order="F")
    for axis, (what, remedy) in _UNSUPPORTED.items():
        first = values.take([0], axis)
        if values.shape[axis] > 1 and (
            axis < 5 or not np.array_equal(values, np.broadcast_to(first, values.shape), True)
        ):
            labels = listing(map(str, quant.attributes["dimnames"].content[axis].content), 6)
            raise DataError(
                f"it has {values.shape[axis]} {what} ({labels}), and a stock is read with one. In R, join "
                f"them with x <- {remedy}, and save it again."
            )
    return values[:, :, :, 0, 0, 0].T.astype(float)


def _unit(stock: Value, name: str) -> str:
    return "".join(stock.attributes[name].words("units")).strip().lower()


def _biomass_unit(stock: Value, weight: str) -> str:
    size = _COUNTS.get(_unit(stock, "stock.n"), (0,))[0] * _KILOGRAMS.get(_unit(stock, weight), 0)
    return {1: " (kg)", 1000: " (t)", 1_000_000: " (thousand t)"}.get(round(size), "")


def _is_rate(stock: Value, slots: Mapping[str, Array], findings: list[Finding]) -> bool:
    """Whether `harvest` is a harvest rate. If its units do not say, the catch does."""
    unit = _unit(stock, "harvest")
    if unit in ("f", "hr"):
        return unit == "hr"
    z = slots["m"] + slots["harvest"]
    guesses = (
        slots["harvest"] / z * -np.expm1(-z),
        slots["harvest"],
        slots["harvest"] * np.exp(-slots["m"] / 2),
    )
    errors = np.abs(np.log(np.array(guesses) * slots["stock.n"] / slots["catch.n"])).reshape(3, -1)
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    if not errors.size:
        raise DataError(
            f"the units of harvest are {unit!r}, so it may be F or a harvest rate. In R, set "
            'units(harvest(x)) <- "f" or "hr".'
        )
    rate = bool(np.median(errors, axis=1).argmin()) and bool(np.nanmax(slots["harvest"]) < 1)
    taken_as = "a harvest rate" if rate else "F"
    text = f": the units of harvest are {unit!r}. It is taken as {taken_as}, which fits the catch best."
    findings.append(HARVEST_UNITS.finding(text))
    return rate


def flr_stock(stock: Value) -> Assessed:
    """An FLStock's SSB and recruits by year, its life history and its numbers at age."""
    try:
        with np.errstate(all="ignore"):
            return _tables(stock)
    except DataError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError):
        raise DataError(
            "its slots are not those of a valid FLStock. In R, check it with validObject(x)."
        ) from None


def _tables(stock: Value) -> Assessed:
    numbers = _slot(stock, "stock.n")
    labels = stock.attributes["stock.n"].attributes["dimnames"]
    if labels.words("names")[0] != "age" or not all(str(age).isdigit() for age in labels.content[0].content):
        raise DataError(
            "it is not by age, so it has no recruits. Give a stock from an age-structured assessment."
        )
    ages, years = (labels.content[axis].content.astype(np.int64) for axis in (0, 1))
    if len(set(ages)) != numbers.shape[2] or len(set(years)) != numbers.shape[1]:
        raise ValueError
    slots = {
        name: np.broadcast_to(_slot(stock, name) if name in stock.attributes else np.nan, numbers.shape)
        for name in (*_NEEDED, *_OTHERS)
    }
    if empty := [name for name in _NEEDED if np.isnan(slots[name]).all()]:
        raise DataError(
            f"{listing(empty)} has no values. Add the assessment's results to the stock, and save it again."
        )
    findings: list[Finding] = []
    notes = ["an FLStock"]
    if unknown := [name for name in ("m.spwn", "harvest.spwn") if np.isnan(slots[name]).all()]:
        text = f": {' and '.join(unknown)} has no values, and is taken as 0."
        findings.append(NO_SPAWNING_TIME.finding(text))
        slots |= dict.fromkeys(unknown, np.zeros(numbers.shape))
    f = slots["harvest"]
    escaping = np.exp(-slots["harvest"] * slots["harvest.spwn"])
    if _is_rate(stock, slots, findings):
        if np.nanmax(f) >= 1:
            raise DataError(f"harvest is a rate, but reaches {np.nanmax(f):.3g}. Check units(harvest(x)).")
        escaping = 1 - f * slots["harvest.spwn"]
        f = -np.log1p(-f)
        notes.append("harvest is a rate, and is turned into F = -log(1 - rate)")
    # Before any F is known, as in a last year of survivors, the SSB is known if spawning comes first.
    escaping = np.where(slots["harvest.spwn"] == 0, 1.0, escaping)
    dying = np.where(slots["m.spwn"] == 0, 0.0, slots["m"] * slots["m.spwn"])
    spawning = np.where(
        slots["mat"] == 0, 0.0, numbers * slots["mat"] * slots["stock.wt"] * escaping * np.exp(-dying)
    )
    # Ages past a plus group that changes through the years may be left blank.
    padding = np.logical_and.accumulate((np.isnan(spawning) & ~(numbers > 0))[..., ::-1], axis=-1)[..., ::-1]
    spawning = np.where(padding & ~padding[..., :1], 0.0, spawning).sum(axis=0)
    if len(numbers) > 1:
        notes.append(f"the units {listing(labels.content[2].content)} are added together, in spawners too")

    range_slot = stock.attributes["range"]
    limits = dict(zip(range_slot.words("names"), range_slot.content, strict=True))
    fbar_min = limits.get("minfbar", np.nan)
    fbar_max = limits.get("maxfbar", np.nan)
    has_plus_group = np.isfinite(limits.get("plusgroup", np.nan))
    columns = _one_group(slots, f, spawning)
    assumed = _years_of_assumed_f(slots)
    if (np.nansum(columns["f"], axis=1) > 0)[assumed].any():
        notes.append(
            f"F is not used from {years[assumed][0]}, which has no catch or no stock, as it is assumed"
        )
    columns["f"] = np.where(assumed[:, None], np.nan, columns["f"])
    lag = recruit_lag(ages[0], slots["m.spwn"])
    if lag != ages[0]:
        notes.append(AUTUMN_SPAWNERS)
    columns["plus_group"] = ((ages == ages[-1]) & has_plus_group).astype(int)
    recruits_label = f"Recruits age {ages[0]}"
    _, count_unit = _COUNTS.get(_unit(stock, "stock.n"), (0, ""))
    if count_unit:
        recruits_label += f" ({count_unit})"
    yearly = {
        "year": years,
        f"SSB{_biomass_unit(stock, 'stock.wt')}": spawning.sum(axis=1),
        recruits_label: numbers[..., 0].sum(axis=0),
    }
    if fbar_min in ages and fbar_max in ages and fbar_min <= fbar_max:
        fbar_ages = (ages >= fbar_min) & (ages <= fbar_max)
        yearly[f"Fbar {fbar_min:g}-{fbar_max:g}"] = columns["f"][:, fbar_ages].mean(axis=1)
        columns |= {"fbar_min": fbar_min, "fbar_max": fbar_max}
    if "catch.wt" in stock.attributes:
        yearly[f"Catch{_biomass_unit(stock, 'catch.wt')}"] = (slots["catch.n"] * slots["catch.wt"]).sum(
            axis=(0, 2)
        )
    table = long_table(years, ages, columns)
    fished = years[np.nansum(columns["f"], axis=1) > 0]
    findings.append(READING.finding(f": {'; '.join(notes)}."))
    life_history: pd.DataFrame | str = "harvest is 0 in every year, so there is no selectivity."
    if len(fished):
        life_history = table[table["year"] <= fished.max()]
    return Assessed(
        pd.DataFrame(yearly),
        life_history,
        long_table(years, ages, {"numbers": numbers.sum(axis=0)}),
        {"stocks": findings, "ages": findings[:-1]},
        f_at_age=pd.DataFrame(columns["f"], years, ages),
        lag=lag if lag != ages[0] else None,
    )


def _years_of_assumed_f(slots: Mapping[str, Array]) -> Flags:
    """The last years that have no stock, or no catch where earlier years have one, as in a forecast."""
    known = np.asarray((slots["stock.n"] > 0).any(axis=(0, 2)))
    has_catch = np.asarray(np.isfinite(slots["catch.n"]).any(axis=(0, 2)))
    if has_catch[known].mean() > 0.8:
        known &= has_catch
    return np.logical_and.accumulate(~known[::-1])[::-1]


def _one_group(slots: Mapping[str, Array], f: Array, spawning: Array) -> dict[str, Any]:
    """Over (year, age). Sexes are joined so as to keep each year's survivors, catch and spawners."""
    numbers = slots["stock.n"]
    z = slots["m"] + f
    several = len(f) > 1
    caught = numbers * f / z * -np.expm1(-z)
    found = {
        "m": -np.log(weighted(np.exp(-slots["m"]), numbers)) if several else slots["m"][0],
        "maturity": weighted(slots["mat"], numbers * slots["stock.wt"]),
        "stock_weight": weighted(slots["stock.wt"], numbers),
        "m_before_spawning": weighted(slots["m.spwn"], numbers),
        "f_before_spawning": weighted(slots["harvest.spwn"], numbers),
    }
    found["f"] = np.maximum(-np.log(weighted(np.exp(-z), numbers)) - found["m"], 0) if several else f[0]
    if several:
        early = found["m"] * found["m_before_spawning"] + found["f"] * found["f_before_spawning"]
        exact = spawning / (numbers.sum(axis=0) * found["stock_weight"] * np.exp(-early))
        found["maturity"] = np.where(np.isfinite(exact), np.minimum(exact, 1), found["maturity"])
    landed = slots["landings.n"] / (slots["landings.n"] + np.nan_to_num(slots["discards.n"]))
    if (slots["catch.wt"] > 0).any():
        found["catch_weight"] = weighted(slots["catch.wt"], caught)
    if (slots["landings.wt"] > 0).any() and np.isfinite(landed).any():
        found["landings_numbers"] = slots["landings.n"].sum(axis=0)
        found["discards_numbers"] = np.nan_to_num(slots["discards.n"]).sum(axis=0)
        if (slots["catch.n"] > 0).any():
            found["catch_numbers"] = slots["catch.n"].sum(axis=0)
        found["landings_weight"] = weighted(slots["landings.wt"], slots["landings.n"])
    return found
