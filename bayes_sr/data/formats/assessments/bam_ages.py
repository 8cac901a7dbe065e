"""The life history in a BAM fit."""

import re

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.data.formats.assessments import fit_parts as parts
from bayes_sr.data.formats.assessments.bam_parts import by_year_and_age, to_yield_unit, unit_of, yield_unit
from bayes_sr.data.formats.assessments.fitted import Biology, Population
from bayes_sr.data.formats.r.r_values import Value
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind

LANDINGS_MISMATCH = Kind(
    "landings_mismatch", "The assessment's F may lack a fleet", reach=0.8,
    meaning=": the fit lands more fish at some ages than its F at age kills, so that F may lack a fleet.",
    remedy="Check how the model adds up its fleets' F.",
)  # fmt: skip


def bam_biology(fit: Value, population: Population) -> Biology:
    n_years, n_ages = population.f.shape
    if parts.has(fit, "M.age"):
        m = by_year_and_age(fit, "M.age", n_years)[:n_years]
    else:
        m = parts.vector(fit, "a.series$M", n_ages)
    spawning_time = parts.vector(fit, "parms$spawn.time")[0]
    z = m + population.f
    caught = population.numbers[:n_years] * population.f / z * -np.expm1(-z)
    spawning, spawning_note = _spawning(fit, n_years, n_ages)
    landings, landings_notes = _landings(fit, caught)
    columns: dict[str, ArrayLike] = {
        "m": m,
        "m_before_spawning": spawning_time,
        "f_before_spawning": spawning_time,
        "plus_group": (np.arange(n_ages) == n_ages - 1).astype(int),
        **spawning,
        **landings,
    }
    # In its first year, BAM takes the fish to the time of spawning under the F of the years before.
    return Biology(
        columns,
        first_checked=1,
        notes=[spawning_note, *landings_notes],
        findings=_check_landings(fit, caught),
    )


def _check_landings(fit: Value, caught: Array) -> list[Finding]:
    """A fleet that the model's code leaves out of total F still has landings, but kills nothing."""
    if unit_of(fit, "rec") != "fish" or not parts.has(fit, "L.age.pred.knum"):
        return []
    landed = 1000 * by_year_and_age(fit, "L.age.pred.knum", len(caught))[: len(caught)]
    excess = landed[caught > 0] / caught[caught > 0]
    if not (excess > 1.01).any():
        return []
    return [
        LANDINGS_MISMATCH.finding(
            seen=f"L.age.pred.knum is up to {np.nanmax(excess):.3g} times the catch that N.age and "
            "F.age give."
        )
    ]


def _spawning(fit: Value, n_years: int, n_ages: int) -> tuple[dict[str, Array], str]:
    """Maturity and stock weight, whose product is what one fish of either sex adds to the SSB."""
    if parts.has(fit, "SSB.age.pred") and parts.has(fit, "N.age.spawn"):
        output = (
            by_year_and_age(fit, "SSB.age.pred", n_years)[:n_years]
            / by_year_and_age(fit, "N.age.spawn", n_years)[:n_years]
        )
    elif parts.has(fit, "a.series$reprod.endyr"):
        output = parts.vector(fit, "a.series$reprod.endyr", n_ages)
    else:
        output = parts.vector(fit, "a.series$reprod", n_ages)
    if unit_of(fit, "ssb") == "t" and parts.has(fit, "a.series$wgt.mt"):
        weight = parts.vector(fit, "a.series$wgt.mt", n_ages)
        maturity = output / weight
        if (maturity < 1 + 1e-5).all():
            note = "maturity is the share of all fish, of either sex, that counts in its SSB"
            return {"maturity": np.minimum(maturity, 1), "stock_weight": weight}, note
    note = "stock_weight is the spawning output of one fish, with maturity and the sex ratio in it"
    return {"maturity": (output != 0).astype(float), "stock_weight": _without_gaps(output)}, note


def _recent_weight(fit: Value, fate: str, n_ages: int) -> Array | None:
    """The weight of a fish that is landed ("L") or discarded ("D"), as BAM's own MSY has it."""
    if unit_of(fit, "rec") not in ("fish", ""):
        return None
    for name in fit.member("a.series").words("names"):
        if found := re.fullmatch(rf"[\w.]*wgted\.{fate}\.(klb|mt)", name):
            return parts.vector(fit, f"a.series${name}", n_ages) * to_yield_unit(fit, found[1])
    return None


def _yearly_landings(fit: Value, caught: Array, has_discards: bool) -> tuple[Array, Array] | None:
    """Each year's landed share and landings weight; None if the file's landings at age do not give them."""
    n_years = len(caught)
    endings = [ending for ending in ("klb", "mt") if parts.has(fit, f"L.age.pred.{ending}")]
    if not endings:
        return None
    landed = np.ones_like(caught)
    if has_discards:
        if not parts.has(fit, "L.age.pred.knum") or unit_of(fit, "rec") != "fish":
            return None
        landed = np.where(
            caught > 0, 1000 * by_year_and_age(fit, "L.age.pred.knum", n_years)[:n_years] / caught, 0
        )
        if not (landed < 1.001).all():
            return None
    landings = by_year_and_age(fit, f"L.age.pred.{endings[0]}", n_years)[:n_years] * to_yield_unit(
        fit, endings[0]
    )
    return np.minimum(landed, 1), _without_gaps(landings / (caught * landed))


def _without_gaps(weight: Array) -> Array:
    """Where no fish spawn or are landed, a weight counts for nothing, and the other years' mean stands in."""
    weight = np.atleast_2d(weight)
    known = np.isfinite(weight) & (weight > 0)
    usual = np.where(known, weight, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, weight, usual)


def _landings(fit: Value, caught: Array) -> tuple[dict[str, Array], list[str]]:
    """The landed share of the fish that fishing kills, and the weights of the landings and of all of them."""
    n_ages = caught.shape[1]
    has_discards = parts.has(fit, "sel.age$sel.v.wgted.D") or parts.has(fit, "D.age.pred.knum")
    note = f"yield is in {yield_unit(fit)}"
    if stated := parts.text(fit, "info$units.landings"):
        note += f", from its landings in {stated}"
    notes = [note]
    if by_year := _yearly_landings(fit, caught, has_discards):
        landed, weight = by_year
    else:
        recent = _recent_weight(fit, "L", n_ages)
        if recent is None:
            raise DataError("neither L.age.pred.klb nor a.series gives the weight of a landed fish.")
        weight = recent
        selectivity = parts.vector(fit, "sel.age$sel.v.wgted.tot", n_ages)
        landed = np.where(
            selectivity > 0, parts.vector(fit, "sel.age$sel.v.wgted.L", n_ages) / selectivity, 1
        )
        landed = np.minimum(landed, 1)
        notes.append("every year has the landed share and the weights of its own MSY, which are recent ones")
    discards_weight = _recent_weight(fit, "D", n_ages)
    if discards_weight is None:
        discards_weight = weight
    catch_weight = landed * weight + (1 - landed) * discards_weight
    return {"landed_fraction": landed, "landings_weight": weight, "catch_weight": catch_weight}, notes
