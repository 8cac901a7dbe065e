"""A fit of the state-space model SAM, as `sam.fit` of the R package stockassessment returns it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from bayes_sr.arrays import Array, Flags, Integers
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
from bayes_sr.data.spawning_time import AUTUMN_SPAWNERS, recruit_lag
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing, spans

# Values of data$fleetTypes. The last is a catch that is summed over fleets.
_CATCH_FLEETS = (0, 1, 7)
_FLEETS_BY_AGE = (*_CATCH_FLEETS, 2, 5)
# Values of conf$stockRecruitmentModelCode. Those without a curve are a random walk, means, and AR(1).
_NO_CURVE = (0, 3, 62)
_CURVES = {1: "Ricker", 2: "Beverton-Holt", 61: "hockey-stick", 63: "smooth hockey-stick", 66: "Shepherd"}
# For each input that SAM can smooth: the switch in conf, the estimates in pl, and their inverse link.
_MODELLED: dict[str, tuple[str, str, Callable[[Array], Array]]] = {
    "stockMeanWeight": ("stockWeightModel", "logSW", np.exp),
    "catchMeanWeight": ("catchWeightModel", "logCW", np.exp),
    "propMat": ("matureModel", "logitMO", expit),
    "natMor": ("mortalityModel", "logNM", np.exp),
}
ASSESSMENT_NOT_CONVERGED = Kind(
    "assessment_not_converged", "The assessment may not have converged", reach=3,
    meaning=": SAM does not report that this fit converged, so its estimates may be wrong.",
    remedy="Check the fit in R.",
)  # fmt: skip


def is_sam(value: Value) -> bool:
    return "sam" in value.words("class") or {"sdrep", "pl", "conf"} <= set(value.words("names"))


def sam_stock(fit: Value) -> Assessed:
    """A SAM fit's SSB, recruits and F by year, its life history and its numbers at age."""
    if not parts.has(fit, "sdrep$value"):
        raise DataError(
            "it is a SAM fit without estimates in sdrep$value, as when sam.fit has run = FALSE. "
            "In R, fit the model, and save the whole result."
        )
    try:
        yearly = _yearly(fit)
    except DataError as error:
        raise DataError(
            f"it is a SAM fit whose pairs cannot be read: {error.marked} "
            'In R, export them with write.csv(summary(fit), "summary.csv").'
        ) from None
    return assessed(yearly, partial(_population, fit, yearly), partial(_biology, fit))


def _yearly(fit: Value) -> Yearly:
    years = parts.consecutive(fit, "data$years", parts.MOST_YEARS)
    first_age = parts.whole(fit, "conf$minAge", 0, 100)
    spawners, spawners_cv = _reported(fit, "logssb", len(years))
    recruits, recruits_cv = _reported(fit, "logR", len(years))
    estimated, doubts = years_estimated(partial(_seen_as_recruits, fit, years, first_age), len(years))
    notes = []
    lag = first_age
    if first_age == 0 and recruit_lag(first_age, parts.vector(fit, "data$propM")) != first_age:
        lag = 1
        notes.append(AUTUMN_SPAWNERS)
    return Yearly(
        "a SAM fit",
        years,
        spawners,
        recruits,
        estimated,
        first_age,
        lag,
        spawners_cv=spawners_cv,
        recruits_cv=recruits_cv,
        notes=notes,
        findings=[*doubts, *_cautions(fit)],
    )


def _reported(fit: Value, name: str, length: int) -> tuple[Array, Array | None]:
    """A series that SAM reports on the log scale, and its CVs if it has SDs."""
    values = parts.vector(fit, "sdrep$value")
    chosen = np.array([label == name for label in parts.part(fit, "sdrep$value").words("names")], bool)
    if len(chosen) != len(values) or chosen.sum() != length:
        raise DataError(f"sdrep$value has {chosen.sum()} values of {name} for {length} years.")
    cv = None
    if parts.has(fit, "sdrep$sd"):
        sd = parts.vector(fit, "sdrep$sd", len(values))[chosen]
        if np.isfinite(sd).any():
            cv = np.sqrt(np.expm1(sd**2))
    return np.exp(values[chosen]), cv


def _observations(fit: Value, fleet_types: tuple[int, ...]) -> tuple[Array, Array]:
    """The year and age of everything that fleets of these types observed."""
    observed = parts.vector(fit, "data$logobs")
    about = parts.matrix(fit, "data$aux", len(observed), None)
    if about.shape[1] < 3:
        raise DataError("data$aux does not give each observation's year, fleet and age.")
    year, fleet, age = about.T[:3]
    fleets = 1 + np.flatnonzero(np.isin(parts.vector(fit, "data$fleetTypes"), fleet_types))
    chosen = np.isin(fleet, fleets) & np.isfinite(observed + year + age)
    if not chosen.any():
        raise DataError("data$logobs has no catch at age.")
    return year[chosen], age[chosen]


def _seen_as_recruits(fit: Value, years: Integers, first_age: int) -> Flags:
    """A year class that no catch or survey has yet seen is only the model's prediction."""
    year, age = _observations(fit, _FLEETS_BY_AGE)
    recruited = year - (age - first_age)
    return years <= np.max(recruited[age >= first_age], initial=-np.inf)


def _cautions(fit: Value) -> list[Finding]:
    findings = []
    code = parts.number(fit, "conf$stockRecruitmentModelCode")
    if np.isfinite(code) and code not in _NO_CURVE:
        findings.append(own_curve(_CURVES.get(int(code), "stock-recruitment")))
    signs = []
    if parts.number(fit, "opt$convergence") > 0:
        signs.append("opt$convergence is not 0")
    if parts.number(fit, "sdrep$pdHess") == 0:
        signs.append("sdrep$pdHess is FALSE")
    if signs:
        findings.append(ASSESSMENT_NOT_CONVERGED.finding(seen=f"In it, {' and '.join(signs)}."))
    return findings


def _f_by_fleet(fit: Value, n_years: int, n_ages: int) -> Array:
    """Over (fleet, year, age), for the fleets that catch fish."""
    states = np.exp(parts.matrix(fit, "pl$logF", None, n_years))
    types = parts.vector(fit, "data$fleetTypes")
    # Each fleet and age has the number of its row in logF, counted from 0, or -1 if it is not fished.
    keys = parts.matrix(fit, "conf$keyLogFsta", len(types), n_ages)[types == 0]
    if not len(keys) or not np.isin(keys, np.arange(-1, len(states))).all():
        raise DataError("conf$keyLogFsta does not point each catch fleet to rows of pl$logF.")
    if keys.size * n_years > parts.MOST_YEARS * parts.MOST_AGES:
        raise DataError(f"it has {len(keys)} catch fleets, which is more than can be read.")
    states = np.vstack([states, np.zeros(n_years)])
    return states[keys.astype(int)].transpose(0, 2, 1)


def _population(fit: Value, yearly: Yearly) -> Population:
    years = yearly.years
    last_age = parts.whole(fit, "conf$maxAge", yearly.first_age, parts.MOST_AGES)
    ages = np.arange(yearly.first_age, last_age + 1)
    numbers = np.exp(parts.matrix(fit, "pl$logN", len(ages), len(years))).T
    f = _f_by_fleet(fit, len(years), len(ages)).sum(axis=0)
    first, last = parts.vector(fit, "conf$fbarRange", 2)
    if first not in ages or last not in ages or first > last:
        raise DataError(f"conf$fbarRange, {first:g}-{last:g}, is not within its ages.")
    own_fbar, f_cv = _reported(fit, "logfbar", len(years))
    if not np.allclose(f[:, (ages >= first) & (ages <= last)].mean(axis=1), own_fbar, rtol=0.01):
        raise DataError("the F at age in pl$logF does not give the fit's own mean F.")

    catch_years, _ = _observations(fit, _CATCH_FLEETS)
    fished = years <= catch_years.max()
    if not fished.any():
        raise DataError("none of its years has a catch.")
    notes = []
    if not fished.all():
        notes.append(f"F in {spans(years[~fished])} is not used, as no catch is known then")
    return Population(numbers, f[fished], (int(first), int(last)), f_cv, notes)


def _is_modelled(fit: Value, name: str) -> bool:
    if name not in _MODELLED:
        return False
    switch, estimates, _ = _MODELLED[name]
    return parts.number(fit, f"conf${switch}") >= 1 and parts.has(fit, f"pl${estimates}")


def _input(fit: Value, name: str, shape: tuple[int, ...]) -> Array:
    """Over (fleet, year, age). Older fits, and the stock's own biology, have no dimension for the fleet."""
    n_fleets, n_years, n_ages = shape
    path = f"data${name}"
    if _is_modelled(fit, name):
        _, estimates, inverse_link = _MODELLED[name]
        path = f"pl${estimates}"
        found = inverse_link(parts.array(fit, path))
    else:
        found = parts.array(fit, path)
    found = np.atleast_3d(found).transpose(2, 0, 1)
    if found.shape[0] not in (1, n_fleets) or found.shape[1] < n_years or found.shape[2] != n_ages:
        raise DataError(f"{path} does not cover its {n_years} years, {n_ages} ages and each catch fleet.")
    return np.broadcast_to(found[:, :n_years], shape)


def _biology(fit: Value, population: Population) -> Biology:
    n_years, n_ages = population.f.shape
    f = _f_by_fleet(fit, len(population.numbers), n_ages)[:, :n_years]
    read = partial(_input, fit, shape=f.shape)
    has_plus_group = parts.number(fit, "conf$maxAgePlusGroup") != 0
    # All fleets fish on the same numbers, so their catches of an age are in the ratio of their Fs.
    columns: dict[str, ArrayLike] = {
        "m": read("natMor")[0],
        "maturity": read("propMat")[0],
        "stock_weight": read("stockMeanWeight")[0],
        "catch_weight": weighted(read("catchMeanWeight"), f),
        "m_before_spawning": read("propM")[0],
        "f_before_spawning": weighted(read("propF"), f),
        "plus_group": ((np.arange(n_ages) == n_ages - 1) & has_plus_group).astype(int),
    }
    notes = []
    if parts.has(fit, "data$landFrac") and parts.has(fit, "data$landMeanWeight"):
        landed = read("landFrac")
        if ((landed < 0) | (landed > 1 + 1e-6)).any():
            notes.append("values of data$landFrac below 0 or above 1 are taken as 0 or 1")
        landed = np.clip(landed, 0, 1)
        columns["landed_fraction"] = weighted(landed, f)
        columns["landings_weight"] = weighted(np.maximum(read("landMeanWeight"), 0), f * landed)
    else:
        notes.append("the fit does not tell landings from discards, so yield is the whole catch")
    if modelled := [name for name in _MODELLED if _is_modelled(fit, name)]:
        notes.append(f"the model's estimates of {listing(modelled)} are used, not the observations")
    if len(f) > 1:
        notes.append(f"its {len(f)} catch fleets are added together, and keep their shares of F")
    if parts.number(fit, "conf$noScaledYears") > 0:
        notes.append("the model scales the catch in some years, so F then includes unreported removals")
    return Biology(columns, notes=notes)
