"""The year effects' part of a meta-analysis's PyMC model: one for each year of each group."""

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.pooled.population import Guide, Population
from bayes_sr.models.tensors import MOVED, guided, guided_normal, rounded, sum_by
from bayes_sr.models.terms.ar1 import add_series
from bayes_sr.models.terms.drifting import walk_spectrum
from bayes_sr.models.terms.shared_years import YearEffects

YEAR_EFFECT = "year_effect"


def add_year_effects(population: Population, guide: Guide) -> Tensor:
    """`guide` is roughly each year's mean residual. Its precision is plain numbers."""
    shared = population.pool.spec.shared
    if isinstance(shared, YearEffects):
        return _add_noise(population, guide, shared.autocorrelated)
    return pm.Deterministic(YEAR_EFFECT, _add_trend(population, guide), dims="group_year")


def _add_noise(population: Population, guide: Guide, autocorrelated: bool) -> Tensor:
    years = population.pool.group_years
    nothing = np.zeros(len(years.year))
    sd = population.at("year_sd", years.group) + nothing
    phi = pt.constant(nothing)
    if autocorrelated:
        phi = carry_over(population.at("year_rho", years.group), years.gaps, pt)
    if population.generative:
        return add_series(YEAR_EFFECT, pt.constant(nothing), sd, phi, None, "group_year")

    moved = pm.Flat(f"{MOVED}{YEAR_EFFECT}", dims="group_year")
    centre, spread = guided(0.0, sd, *guide)

    # The data cannot tell a group's mean year effect from its stocks' alphas, so that mean moves as widely
    # as its prior lets it. The map is linear, with determinant prod(spread) (1 + stretch sum(1 / spread)).
    def total(values: Tensor) -> Tensor:
        return population.total_by_group(years.group, values)

    count = np.bincount(years.group) * 1.0 if population.pool.groups else float(len(years.year))
    independent_years = total((1 - phi) / (1 + phi))
    stretch = (total(sd) / pt.sqrt(independent_years * count) - count / total(1 / spread)) / count
    stretch = stretch * total(1 - (spread / sd) ** 2) / count
    effect = centre + spread * moved + population.of_group(stretch * total(moved), years.group)
    log_jacobian = pt.log(spread).sum() + pt.log(1 + stretch * total(1 / spread)).sum()

    previous = np.maximum(np.arange(len(years.year)) - 1, 0)
    innovations = effect - phi * effect[pt.cast(previous, "int64")]
    variance = sd**2 * (1 - phi**2)
    pm.Potential(
        f"{YEAR_EFFECT}_prior", log_jacobian - (innovations**2 / variance + pt.log(variance)).sum() / 2
    )
    return pm.Deterministic(YEAR_EFFECT, effect, dims="group_year")


def trend_components(
    group: Positions, year: np.ndarray
) -> tuple[Positions, Array, Positions, Positions, Array]:
    """A walk that averages 0 is a sum of independent waves, the eigenvectors of its covariance.

    Returns each wave's group and SD for steps of 1; and the year, wave and value of every entry of the waves.
    """
    groups: list[int] = []
    sds: list[float] = []
    entries = []
    for code in np.unique(group):
        places = np.flatnonzero(group == code)
        own_years = tuple(year[places].tolist())
        eigenvalues, eigenvectors = walk_spectrum(own_years, own_years)
        for wave in np.flatnonzero(eigenvalues):
            # An eigenvector's sign is arbitrary, and a saved fit's draws depend on it.
            values = eigenvectors[:, wave] * np.sign(
                eigenvectors[:, wave] @ np.geomspace(1, 1e-3, len(places))
            )
            entries.append(np.column_stack([places, np.full(len(places), len(sds)), values]))
            groups.append(code)
            sds.append(np.sqrt(eigenvalues[wave]))
    place, wave_of, value = np.concatenate(entries).T
    return (
        np.array(groups),
        rounded(np.array(sds)),
        place.astype(np.intp),
        wave_of.astype(np.intp),
        rounded(value),
    )


def _add_trend(population: Population, guide: Guide) -> Tensor:
    years = population.pool.group_years
    group, unit_sd, place, wave, value = trend_components(years.group, years.year)
    estimate = sum_by(wave, value * (guide.estimate + np.zeros(len(years.year)))[place])
    precision = 1 / np.bincount(wave, value**2 / guide.precision[place])
    sd = population.at("drift", group) * unit_sd
    sizes = guided_normal("z_trend", 0.0, sd, estimate, precision, "wave")
    return pt.constant(np.zeros(len(years.year)))[place].inc(value * sizes[wave])
