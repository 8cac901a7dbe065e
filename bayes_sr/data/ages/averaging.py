"""From at-age values as found to a complete schedule: checks, discards, selectivity and means over years."""

from dataclasses import fields, replace

import numpy as np

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.ages.at_age import WEIGHTS, AtAge
from bayes_sr.data.ages.filling import (
    SHARES,
    check_values,
    fill_padding,
    from_rates,
    refuse,
    with_whole_catch,
)
from bayes_sr.data.ages.inputs import Inputs, Span
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.kinds import AGES_READING, CHECK_THE_FILE, IN_THE_SCHEDULE
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind
from bayes_sr.words import listing, spans

_FIELDS = [field.name for field in fields(AtAge)]
_FBAR = "<fbar=>"
FBAR = Kind(
    "fbar", "The ages of mean F", reach=0.5,
    effect="F values may not match the assessment's.",
    action="Give the ages.",
)  # fmt: skip
UNFISHED = Kind("unfished", "Years without fishing", reach=0.1, effect=IN_THE_SCHEDULE, action=CHECK_THE_FILE)
PLUS_GROUP = Kind(
    "plus_group", "The plus group is ignored", reach=0.5, effect=IN_THE_SCHEDULE,
    action="Check that you meant it.",
)  # fmt: skip
FILLED_GAPS = Kind(
    "filled_gaps", "Gaps in the life history", reach=0.05,
    effect="That changes little if they are few.",
    action="Check them.",
)  # fmt: skip
WEIGHTLESS_LANDINGS = Kind(
    "weightless_landings", "Landings that weigh nothing", reach=0.1,
    action="If they are errors, have them filled in.",
)  # fmt: skip
NO_LANDED_FRACTION = Kind(
    "no_landed_fraction", "Discards count as yield", reach=0.3, effect=IN_THE_SCHEDULE, action=CHECK_THE_FILE
)
UNKNOWN_AT_AGE = Kind(
    "unknown_at_age", "Gaps in the life history", reach=0.1, effect=IN_THE_SCHEDULE, action="Check them."
)
BORROWED_WEIGHT = Kind(
    "borrowed_weight", "Weights are missing", reach=0.2, effect=IN_THE_SCHEDULE, action="Add them."
)


def build(
    inputs: Inputs, stock: str | None, fbar: Span | None, plus_group: bool | None, fill_landings: bool
) -> AgeSchedule:
    """Check the inputs, fill their gaps and average them. The schedule's last finding says how."""
    if plus_group is None:
        plus_group = True if inputs.plus_group is None else inputs.plus_group
    inputs, values, is_f = completed(inputs, plus_group)
    origin = inputs.origin
    ages = inputs.ages
    notes = inputs.notes
    years = inputs.years

    if fbar is None and inputs.fbar is not None:
        fbar = inputs.fbar
    if fbar is None and is_f and years is not None:
        fbar = int(ages[0]), int(ages[-1])
        inputs.caution(
            FBAR, " does not give the ages of mean F, so F is the mean over all ages.", "Set <fbar=>."
        )
    elif fbar is None and is_f:
        inputs.caution(FBAR, ": F at age is used as given, so F results are multiples of it.", "Set <fbar=>.")
    if fbar is not None and not ages[0] <= fbar[0] <= fbar[1] <= ages[-1]:
        raise DataError(
            f"{origin}: the mean-F ages {fbar[0]}-{fbar[1]} are not within its ages, {ages[0]}-{ages[-1]}. "
            f"Set {_FBAR}."
        )
    inside = np.ones(len(ages), bool) if fbar is None else (ages >= fbar[0]) & (ages <= fbar[1])
    selected = values["selectivity"][:, inside]
    mean_f = selected.mean(axis=1) if fbar else np.nansum(selected, axis=1)
    fished = mean_f > 0
    if not fished.any():
        raise DataError(
            f"{origin}: selectivity or F is zero or missing over ages {spans(ages[inside])}. Check it, "
            f"{_FBAR} and <years=>."
        )
    if years is not None and not fished.all():
        inputs.caution(UNFISHED, f": left out {spans(years[~fished])}, in which mean F is zero or missing.")
        years = years[fished]
        values = {name: array[fished] for name, array in values.items()}
    if fbar is not None:
        values["selectivity"] = values["selectivity"] / mean_f[fished, None]

    mean = _fill(inputs, values, years, fill_landings)
    if inputs.plus_group and not plus_group:
        inputs.caution(
            PLUS_GROUP, f" marks age {ages[-1]} as a plus group, but as asked it is not treated as one."
        )
    if not AtAge(**mean).spawning_weight.any():
        raise DataError(
            f"{origin}: maturity, stock weight or sex_ratio is zero at every age, so nothing spawns. "
            "Check them."
        )
    if plus_group and not values["m"][:, -1].all():
        raise DataError(
            f"{origin}: m is zero at age {ages[-1]}, so the plus group would never die. Correct it, or use "
            "<plus_group=False>."
        )
    used = () if years is None else tuple(years.tolist())
    yearly = None if years is None else AtAge(**values)
    parts = [f"ages {ages[0]}-{ages[-1]}, {'the last a plus group' if plus_group else 'no plus group'}"]
    if used:
        parts.append(f"mean of {spans(used)}")
    if fbar:
        parts.append(f"selectivity averages 1 over ages {fbar[0]}-{fbar[1]}")
    else:
        parts.append("selectivity as given")
    if renamed := [f"{name} = {label!r}" for name, label in inputs.sources.items() if label != name]:
        parts.append(listing(renamed, 20))
    reading = AGES_READING.finding(
        f"{origin}: {'; '.join(parts + notes)}.", f"It gave {listing(inputs.sources, 20)}."
    )
    findings = (*inputs.findings, reading)
    return AgeSchedule(ages, AtAge(**mean), bool(plus_group), fbar, used, yearly, stock, findings)


def completed(inputs: Inputs, plus_group: bool) -> tuple[Inputs, dict[str, Array], bool]:
    """A checked copy; every field of `AtAge`, perhaps with gaps; and whether selectivity is really F."""
    inputs = with_whole_catch(inputs)
    inputs = replace(
        inputs, values=dict(inputs.values), notes=list(inputs.notes), findings=list(inputs.findings)
    )
    check_values(inputs)
    from_rates(inputs)
    if plus_group:
        fill_padding(inputs)
    return inputs, *_complete(inputs, inputs.notes)


def _share(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)


def _landed_fraction(inputs: Inputs, selectivity: Array) -> Array | None:
    """The share of the catch that is landed, over (year, age); None if the inputs say nothing of it."""
    given = inputs.values
    if "landed_fraction" in given:
        return given["landed_fraction"]
    if "discarded_fraction" in given:
        return 1 - given["discarded_fraction"]
    for kind, catch in (("selectivity", selectivity), ("numbers", given.get("catch_numbers"))):
        landed = given.get(f"landings_{kind}")
        discarded = given.get(f"discards_{kind}")
        if landed is not None and discarded is not None:
            share = _share(landed, landed + discarded)
        elif catch is not None and landed is not None:
            share = _share_of_catch(inputs, f"landings_{kind}", catch)
        elif catch is not None and discarded is not None:
            share = 1 - _share_of_catch(inputs, f"discards_{kind}", catch)
        else:
            continue
        return np.nan_to_num(share, nan=1) if inputs.years is None else share
    return None


def _share_of_catch(inputs: Inputs, name: str, catch: Array) -> Array:
    """The landings or discards `name` as a share of the whole catch, which they must not exceed."""
    part = inputs.values[name]
    # The margin is for rounding in the two tables.
    refuse(inputs, name, part > 1.02 * catch + 1e-3, "is above that of the whole catch", "Correct it.")
    return np.minimum(_share(part, catch), 1)


def _complete(inputs: Inputs, notes: list[str]) -> tuple[dict[str, Array], bool]:
    """Every field of `AtAge`, perhaps with gaps, and whether selectivity is really F at age."""
    given = inputs.values
    values = {name: given[name] for name in _FIELDS if name in given}
    is_f = "selectivity" not in given and "f" in given
    if is_f:
        values["selectivity"] = given["f"]
    elif "f" in given:
        notes.append("selectivity is used, not f")
    if "selectivity" not in values and {"landings_selectivity", "discards_selectivity"} <= given.keys():
        values["selectivity"] = given["landings_selectivity"] + given["discards_selectivity"]
    landed = _landed_fraction(inputs, values["selectivity"]) if "selectivity" in values else None

    # FLBRP's tables, which split selectivity, may scale catch_weight to give landings.
    split = "landings_selectivity" in given or "catch_weight" not in given
    if landed is not None and split and {"landings_weight", "discards_weight"} <= given.keys():
        landings = given["landings_weight"]
        discards = given["discards_weight"]
        # Where one weight is unknown the other stands in. In a table by year, 0 means that none was weighed.
        known = [weight >= 0 if inputs.years is None else weight > 0 for weight in (landings, discards)]
        landings_weight = np.where(known[0], landings, discards)
        discards_weight = np.where(known[1], discards, landings)
        values["catch_weight"] = landed * landings_weight + (1 - landed) * discards_weight
        notes.append("catch_weight computed from the landings and discards")
    for name, others in (
        ("stock_weight", ("weight", "catch_weight")),
        ("catch_weight", ("weight", "landings_weight", "stock_weight")),
    ):
        other = next((other for other in others if other in given), None)
        if name not in values and other:
            values[name] = given[other]
            if other == "weight":
                notes.append(f"{name} = {inputs.sources[other]!r}")
            else:
                inputs.caution(BORROWED_WEIGHT, f" has no {name}, so {other} is used for it.")
    if absent := [name for name in _FIELDS[:5] if name not in values]:
        hints = {
            "selectivity": " For a folder, add a table of F at age to it, or give one with <f_at_age=>.",
            "m": " If M is one number, give it with <m=>.",
        }
        raise DataError(
            f"{inputs.origin}: found no {listing(absent).replace('selectivity', 'selectivity or F at age')}. "
            f"Add what is missing, or say where it is, as {absent[0]}=NAME, with <read_ages.columns=>."
            + "".join(hints.get(name, "") for name in absent)
        )

    if landed is None:
        if "landings_weight" in values and values["landings_weight"] is not values["catch_weight"]:
            text = " has landings_weight but no landed_fraction, so yield is the whole catch."
            inputs.caution(NO_LANDED_FRACTION, text)
        values |= {"landed_fraction": np.ones_like(values["m"]), "landings_weight": values["catch_weight"]}
    else:
        values["landed_fraction"] = landed
        if "landings_weight" not in values:
            values["landings_weight"] = values["catch_weight"]
            notes.append("landings_weight taken as catch_weight")
        if (landed < 1).any():
            notes.append("yield is landings only")
    if (values.setdefault("sex_ratio", np.ones_like(values["m"])) < 1).any():
        notes.append("spawners are female biomass (for both sexes, use <sex_ratio=1>)")
    if absent := [name for name in ("m_before_spawning", "f_before_spawning") if name not in values]:
        notes.append(f"{' and '.join(absent)} taken as 0")
    values = {name: np.array(values.get(name, np.zeros_like(values["m"]))) for name in _FIELDS}
    return {name: np.clip(v, 0, 1) if name in SHARES else v for name, v in values.items()}, is_f


def _fill(
    inputs: Inputs, values: dict[str, Array], years: np.ndarray | None, fill_landings: bool
) -> dict[str, Array]:
    """The means over years of the known values, which are also put in the gaps of `values`."""
    origin = inputs.origin
    ages = inputs.ages
    mean: dict[str, Array] = {}
    filled = []
    weightless: Flags | bool = False
    if years is not None and not fill_landings:
        weightless = weightless_landings(inputs, values, years)
    for name in sorted(_FIELDS, key=lambda name: name in WEIGHTS):
        array = values[name]
        known = array > 0 if name in WEIGHTS else ~np.isnan(array)
        if name == "landings_weight":
            known |= weightless
        mean[name] = np.where(known, array, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        matters = _matters(name, mean)
        for a in np.flatnonzero(~known.any(axis=0) & matters).tolist():
            blank = np.isnan(array[:, a]).all()
            if name == "landings_weight" and years is not None and mean["catch_weight"][a] > 0:
                mean[name][a] = mean["catch_weight"][a]
                instead = "catch_weight is used"
            elif name == "landed_fraction" and name not in inputs.values:
                mean[name][a] = mean[name][a - 1] if a else 1
                instead = f"it is taken as {mean[name][a]:.3g}"
            elif blank:
                where = inputs.place(name, 0, a) if name in inputs.values else origin
                when = "" if years is None else " in every year"
                raise DataError(f"{where}: {name} at age {ages[a]} is missing{when}. Fill it in.")
            elif years is not None and a and mean[name][a - 1] > 0:
                mean[name][a] = mean[name][a - 1]
                instead = f"that of age {ages[a - 1]} is used"
            else:
                instead = "these fish count for nothing"
            inputs.caution(
                UNKNOWN_AT_AGE, f": {name} at age {ages[a]} is zero or unknown throughout, so {instead}."
            )
        gaps = ~known & known.any(axis=0) & matters
        if years is not None and gaps.any():
            filled.append(
                f"{name} at age {spans(ages[gaps.any(axis=0)])} in {spans(years[gaps.any(axis=1)])}"
            )
        values[name] = np.where(known, array, mean[name])
    if filled:
        inputs.caution(
            FILLED_GAPS,
            ": missing values and zero weights (no fish sampled) are left out of the means, and "
            f"replaced by their age's mean in the yearly values: {'; '.join(filled)}.",
        )
    return mean


def weightless_landings(inputs: Inputs, values: dict[str, Array], years: np.ndarray) -> Flags:
    """Zero landings weights that cannot mean "no fish sampled", because the same fish have a catch weight."""
    weights = values["landings_weight"]
    zero = (weights == 0) & (values["catch_weight"] > 0) & (values["landed_fraction"] > 0)
    zero &= (weights > 0).any(axis=0)
    if zero.any():
        inputs.caution(
            WEIGHTLESS_LANDINGS,
            f": landings_weight is zero at age {spans(inputs.ages[zero.any(axis=0)])} in "
            f"{spans(years[zero.any(axis=1)])}, although fish were weighed and landed. The zeros are used as "
            "given, so yield is too low if they are errors.",
            "To put each age's mean in their place, use <fill_landings=True>.",
        )
    return zero


def _matters(name: str, mean: dict[str, Array]) -> Flags:
    """The ages at which a quantity affects any result."""
    if name == "stock_weight":
        return mean["maturity"] > 0
    if name in ("catch_weight", "landed_fraction"):
        return mean["selectivity"] > 0
    if name == "landings_weight":
        return mean["selectivity"] * mean["landed_fraction"] > 0
    return np.ones(len(mean[name]), bool)
