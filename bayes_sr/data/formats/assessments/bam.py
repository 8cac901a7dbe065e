"""A fit of the Beaufort Assessment Model (BAM), as the list in its .rdat file.

BAM's code is rewritten for each stock, so only the parts that its plotting package, FishGraph, expects have
fixed names.
"""

from functools import partial

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.formats.assessments import fit_parts as parts
from bayes_sr.data.formats.assessments.assessed import Assessed
from bayes_sr.data.formats.assessments.bam_ages import bam_biology
from bayes_sr.data.formats.assessments.bam_parts import ages_of, by_year_and_age, to_yield_unit, unit_of
from bayes_sr.data.formats.assessments.fitted import (
    Population,
    Yearly,
    assessed,
    own_curve,
    years_estimated,
)
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.data.kinds import LAG
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.data.spawning_time import AUTUMN_SPAWNERS, recruit_lag
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding

_CURVES = {"BH": "Beverton-Holt", "Ricker": "Ricker"}


def is_bam(value: Value) -> bool:
    return {"parms", "t.series", "a.series"} <= set(value.words("names"))


def bam_stock(fit: Value) -> Assessed:
    """A BAM fit's SSB, recruits and F by year, its life history and its numbers at age."""
    try:
        yearly = _yearly(fit)
    except DataError as error:
        raise DataError(
            f"it is a BAM fit whose pairs cannot be read: {error.marked} "
            "To choose the columns yourself, read its table with <sheet='t.series'>."
        ) from None
    return assessed(
        yearly, partial(_population, fit, yearly), partial(bam_biology, fit), _own_points(fit, yearly)
    )


def _yearly(fit: Value) -> Yearly:
    listed = parts.consecutive(fit, "t.series$year", parts.MOST_YEARS)
    # Any later row is a forecast.
    modelled = listed <= parts.whole(fit, "parms$endyr", listed[0], listed[-1])

    def series(name: str) -> Array:
        return parts.vector(fit, f"t.series${name}", len(listed))[modelled]

    spawners = series("SSB")
    recruits = series("recruits")
    estimated, doubts = years_estimated(lambda: np.nan_to_num(series("logR.dev")) != 0, len(recruits))
    deviations = np.nan if doubts else series("logR.dev")
    first_age = int(ages_of(fit)[0])
    expected = np.where(estimated, recruits / np.exp(deviations), np.nan)
    lag, notes, findings = _lag(fit, first_age, spawners, expected)
    if unit := parts.text(fit, "info$units.ssb"):
        notes.append(f"its SSB is in {unit}")
    curve = _curve(fit)
    if curve:
        findings.append(
            own_curve(_CURVES.get(curve, "stock-recruitment"), parts.number(fit, f"parms${curve}.steep"))
        )
    return Yearly(
        "a BAM fit",
        listed[modelled],
        spawners,
        recruits,
        estimated,
        first_age,
        lag,
        unit_of(fit, "ssb"),
        unit_of(fit, "rec"),
        notes=notes,
        findings=[*doubts, *findings],
    )


def _curve(fit: Value) -> str:
    """How the names of its curve's parameters start, such as "BH"; blank if recruitment has only a mean."""
    model = parts.text(fit, "info$rec.model").partition("-")[0]
    return "" if model.lower() in ("mean", "null") else model or "BH"


def _lag(
    fit: Value, first_age: int, spawners: Array, expected: Array
) -> tuple[int, list[str], list[Finding]]:
    """The lag, with notes and cautions. `expected` is the model's recruitment without its deviations."""
    lag = first_age
    notes = []
    if recruit_lag(first_age, parts.number(fit, "parms$spawn.time")) != first_age:
        lag = 1
        notes.append(AUTUMN_SPAWNERS)
    stated = parts.number(fit, "parms$rec.lag")
    if stated == lag or stated not in range(len(spawners)):
        return lag, notes, []
    # The model does not use rec.lag, which is typed in for plots, and is often left at 1.
    followed = [each for each in (lag, int(stated)) if _follows_curve(spawners, expected, each)]
    if len(followed) == 1:
        return followed[0], [f"the lag is {followed[0]}, with which its recruits follow its own curve"], []
    meaning = f": the recruits are of age {first_age}, so the lag is {lag}, but parms$rec.lag is {stated:g}."
    return lag, notes, [LAG.finding(meaning, fix="If that is right, give it with <lag=>.")]


def _follows_curve(spawners: Array, expected: Array, lag: int) -> bool:
    """Under Beverton-Holt, 1/R is a straight line in 1/S. Under Ricker, log(R/S) is one in S."""
    recruits = expected[lag:]
    spawners = spawners[: len(recruits)]
    known = (recruits > 0) & (spawners > 0)
    # The first year's recruits come from an equilibrium.
    known[:1] = False
    if known.sum() < 5:
        return False
    recruits = recruits[known]
    spawners = spawners[known]
    beverton_holt = np.corrcoef(1 / spawners, 1 / recruits)[0, 1]
    ricker = np.corrcoef(spawners, np.log(recruits / spawners))[0, 1]
    return bool(beverton_holt > 0.99999 or ricker < -0.99999)


def _fully_fished_age(fit: Value) -> int:
    """BAM's F is that of the age which is fished hardest under its recent selectivity."""
    ages = ages_of(fit)
    if parts.has(fit, "sel.age$sel.v.wgted.tot"):
        selectivity = parts.vector(fit, "sel.age$sel.v.wgted.tot", len(ages))
    else:
        selectivity = parts.matrix(fit, "F.age", None, len(ages))[-1]
    return int(ages[np.argmax(np.nan_to_num(selectivity))])


def _population(fit: Value, yearly: Yearly) -> Population:
    n_years = len(yearly.years)
    numbers = by_year_and_age(fit, "N.age", n_years)
    age = _fully_fished_age(fit)
    notes = [f"F is that at age {age}, which is now fished hardest"]
    if len(numbers) > n_years:
        notes.append(
            f"the last numbers at age are for {yearly.years[-1] + 1}, with the model's assumed recruits"
        )
    return Population(numbers, by_year_and_age(fit, "F.age", n_years)[:n_years], (age, age), notes=notes)


def _own_points(fit: Value, yearly: Yearly) -> OwnPoints | None:
    try:
        age = _fully_fished_age(fit)
    except DataError:
        return None
    stated = {"f_msy": parts.number(fit, "parms$Fmsy"), "s_msy": parts.number(fit, "parms$SSBmsy")}
    for ending in ("mt", "klb"):
        if parts.has(fit, f"parms$msy.{ending}"):
            stated["msy"] = parts.number(fit, f"parms$msy.{ending}") * to_yield_unit(fit, ending)
    ratio = parts.number(fit, "parms$Fend.Fmsy")
    remark = (
        "Its F is that of the age fished hardest, and its MSY is for mean recruitment and recent selectivity."
    )
    if parts.has(fit, "eq.series$F.eq") and stated["f_msy"] >= parts.vector(fit, "eq.series$F.eq")[-1]:
        remark = f"It found no MSY, as yield still rises at the highest F that it tried, {stated['f_msy']:g}."
        stated = {}
        ratio = np.nan
    elif not _curve(fit):
        remark += " Its recruitment does not depend on the spawners, so its F_MSY is F_max."
    proxy = parts.number(fit, "parms$Fproxy")
    if proxy > 0:
        remark += f" Its proxy for F_MSY is {proxy:.3g}."
    if _curve(fit) == "BH":
        stated["steepness"] = parts.number(fit, "parms$BH.steep")
    values = {name: value for name, value in stated.items() if 0 < value < np.inf}
    f_ratio = (int(yearly.years[-1]), ratio) if 0 <= ratio < np.inf else None
    return OwnPoints("the BAM fit", values, (age, age), f_ratio=f_ratio, remark=remark) if values else None
