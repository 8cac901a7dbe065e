"""A fit of the Age Structured Assessment Program (ASAP 3), as the list in its .rdat file."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats.assessments import fit_parts as parts
from bayes_sr.data.formats.assessments.assessed import Assessed, weighted
from bayes_sr.data.formats.assessments.fitted import (
    Biology,
    Population,
    Yearly,
    assessed,
    own_curve,
    years_estimated,
)
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.data.kinds import FIRST_AGE
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

_PINNED_CV = 0.01
"""With a CV this small, a year's recruits are held to the curve whatever the data say."""
_WEIGHTED_BY = {2.0: "numbers", 3.0: "biomass"}
"""Values of options$Freport.wtopt. 1 is a plain mean."""
BYCATCH_SCALED = Kind(
    "bycatch_scaled", "Bycatch F is scaled with the rest", reach=0.5,
    meaning=": ASAP holds the F of a fleet that is not directed fixed, but here it rises and falls with the "
    "rest. Its catch does not count as yield.",
)  # fmt: skip


def is_asap(value: Value) -> bool:
    return {"SSB", "N.age"} <= set(value.words("names"))


def asap_stock(fit: Value) -> Assessed:
    """An ASAP fit's SSB, recruits and F by year, its life history and its numbers at age."""
    try:
        yearly = _yearly(fit)
    except DataError as error:
        raise DataError(
            f"it is an ASAP fit whose pairs cannot be read: {error.marked} In R, export them with write.csv("
            'data.frame(year = ..., SSB = x$SSB, recruits_age_1 = x$N.age[, 1]), "summary.csv").'
        ) from None
    return assessed(yearly, partial(_population, fit, yearly), partial(_biology, fit), _own_points(fit))


def _yearly(fit: Value) -> Yearly:
    first = parts.whole(fit, "parms$styr", 0, 9999)
    last = parts.whole(fit, "parms$endyr", first, first + parts.MOST_YEARS)
    years = np.arange(first, last + 1)
    estimated, findings = years_estimated(partial(_estimated, fit, len(years)), len(years))
    findings += [
        FIRST_AGE.finding(
            ": ASAP calls its first age 1, whatever it is, and pairs it with the SSB of the year before.",
            fix="If those fish are really of another age, give it with <lag=>.",
            minor=True,
        )
    ]
    # With a steepness of 1 there is only a mean, and with no weight on the deviations they are free.
    steepness = parts.number(fit, "SR.parms$SR.steepness")
    if _deviations_are_penalised(fit) and not steepness >= 1:
        findings.append(own_curve("Beverton-Holt", steepness))
    return Yearly(
        "an ASAP fit",
        years,
        parts.vector(fit, "SSB", len(years)),
        parts.matrix(fit, "N.age", len(years), None)[:, 0],
        estimated,
        first_age=1,
        lag=1,
        findings=findings,
    )


def _deviations_are_penalised(fit: Value) -> bool:
    return parts.number(fit, "control.parms$singles$lambda.recruit.devs") != 0


def _estimated(fit: Value, n_years: int) -> Flags:
    estimated = np.ones(n_years, bool)
    if parts.number(fit, "control.parms$phases$phase.recruit.devs") <= 0:
        return ~estimated
    if parts.has(fit, "control.parms$recruit.cv") and _deviations_are_penalised(fit):
        estimated &= parts.vector(fit, "control.parms$recruit.cv", n_years) > _PINNED_CV
    return estimated


def _population(fit: Value, yearly: Yearly) -> Population:
    numbers = parts.matrix(fit, "N.age", len(yearly.years), None)
    n_years, n_ages = numbers.shape
    first = parts.whole(fit, "options$Freport.agemin", 1, n_ages)
    last = parts.whole(fit, "options$Freport.agemax", first, n_ages)
    notes = []
    weight = _WEIGHTED_BY.get(parts.number(fit, "options$Freport.wtopt"))
    if weight and first < last:
        notes.append(
            f"F is the plain mean over ages {first}-{last}, whereas F.report is weighted by {weight}"
        )
    return Population(numbers, parts.matrix(fit, "F.age", n_years, n_ages), (first, last), notes=notes)


def _biology(fit: Value, population: Population) -> Biology:
    n_years, n_ages = population.f.shape
    read = partial(parts.matrix, fit, rows=n_years, columns=n_ages)
    spawning_time = parts.vector(fit, "options$frac.yr.spawn")[0]
    columns: dict[str, ArrayLike] = {
        "m": read("M.age"),
        "m_before_spawning": spawning_time,
        "f_before_spawning": spawning_time,
        "plus_group": (np.arange(n_ages) == n_ages - 1).astype(int),
    }
    notes = []
    if parts.number(fit, "options$isfecund") == 1:
        fecundity = read("maturity")
        columns["maturity"] = (fecundity > 0).astype(float)
        columns["stock_weight"] = fecundity
        notes.append("its SSB is fecundity, which stands in stock_weight")
    else:
        columns["maturity"] = read("maturity")
        columns["stock_weight"] = read("WAA.mats$WAA.ssb")

    n_fleets = parts.whole(fit, "parms$nfleets", 1, 100)

    def by_fleet(start: str) -> Array:
        return np.array([read(f"{start}.fleet{fleet}") for fleet in range(1, n_fleets + 1)])

    kept = by_fleet("fleet.FAA$FAA.directed")
    discarded = by_fleet("fleet.FAA$FAA.discarded")
    kept_weight = by_fleet("WAA.mats$WAA.catch")
    dead = np.concatenate([kept, discarded])
    dead_weight = np.concatenate([kept_weight, by_fleet("WAA.mats$WAA.discard")])
    if not np.allclose(dead.sum(axis=0), population.f, rtol=0.01, atol=1e-6):
        raise DataError("the fleets' F in fleet.FAA does not add up to F.age.")
    directed = np.ones(n_fleets, bool)
    if parts.has(fit, "control.parms$directed.fleet"):
        directed = parts.vector(fit, "control.parms$directed.fleet", n_fleets) == 1
    if not directed.any():
        directed = ~directed
    landed = kept * directed[:, None, None]
    total = dead.sum(axis=0)
    columns["landed_fraction"] = np.where(total > 0, landed.sum(axis=0) / total, 1)
    columns["landings_weight"] = weighted(kept_weight, landed)
    columns["catch_weight"] = np.where(total > 0, weighted(dead_weight, dead), columns["landings_weight"])
    if not discarded.any():
        notes.append("the fit models no releases, so any discards within its catch count as yield")
    if n_fleets > 1:
        notes.append(f"its {n_fleets} fleets are added together, and keep their shares of F")
    return Biology(columns, notes=notes, findings=_bycatch_caution(directed))


def _bycatch_caution(directed: Flags) -> list[Finding]:
    if directed.all():
        return []
    return [BYCATCH_SCALED.finding(seen=f"That is fleet {listing(1 + np.flatnonzero(~directed))}.")]


def _own_points(fit: Value) -> OwnPoints | None:
    """The .rdat file has no MSY, only the curve and the points per recruit."""
    stated = {
        "f_max": parts.number(fit, "Fref$Fmax"),
        "f_01": parts.number(fit, "Fref$F01"),
        "steepness": parts.number(fit, "SR.parms$SR.steepness"),
    }
    values = {name: value for name, value in stated.items() if value > 0}
    if not _deviations_are_penalised(fit):
        values.pop("steepness", None)
    first = parts.number(fit, "options$Freport.agemin")
    last = parts.number(fit, "options$Freport.agemax")
    if not values or not 1 <= first <= last <= parts.MOST_AGES:
        return None
    remark = "It states no MSY, and its points are for the last year's selectivity and biology."
    f_40 = parts.number(fit, "Fref$F40")
    if f_40 > 0:
        remark += f" Its F at 40% of unfished spawners per recruit is {f_40:.3g}."
    weight = _WEIGHTED_BY.get(parts.number(fit, "options$Freport.wtopt"))
    if weight and first < last:
        basis = f"a mean over ages {first:g}-{last:g}, weighted by {weight}"
        return OwnPoints("the ASAP fit", values, f_basis=basis, remark=remark)
    return OwnPoints("the ASAP fit", values, (int(first), int(last)), remark=remark)
