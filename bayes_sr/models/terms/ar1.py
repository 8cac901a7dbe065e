"""Autocorrelated residuals: those g years apart have correlation rho^g, and each has SD sigma.

Given the residual before it, a residual has mean phi times that one and SD sigma sqrt(1 - phi^2), where
phi = rho^g. Every form of that density is in this file, and tests/models holds them to each other.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.curves.support import CORRELATION, Support
from bayes_sr.data.stock_data import StockData
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.autocorrelation import carry_over, correlated
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, by_year
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior
from bayes_sr.models.tensors import sum_by
from bayes_sr.models.terms.residuals import (
    AddLogAlpha,
    LeastSquares,
    Memory,
    PooledRows,
    Recruitment,
    Residuals,
    only_free,
    summed,
)

EVEN_YEARS = Kind("even_years", severity="note")


@dataclass(frozen=True)
class AR1(Residuals, kind="ar1"):
    autocorrelated = True
    samples_innovation = True

    def priors(self, stock: StockData) -> dict[str, Prior]:
        return {"rho": rho_prior(stock.gaps)}

    def findings(self, stock: StockData) -> list[Finding]:
        if not _only_even(stock.gaps):
            return []
        text = "All years are an even number apart, so rho, which is yearly, is taken to be positive."
        return [EVEN_YEARS.finding(text)]

    @property
    def label(self) -> str:
        return "AR(1)"

    @property
    def method(self) -> str:
        return "first-order autocorrelation"

    # The density in NumPy

    def whitened(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        innovations, sd_share = _innovations(residuals, stock, parameters)
        return innovations / sd_share, -np.log(sd_share).sum(axis=-1)

    def given_past(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        innovations, sd_share = _innovations(residuals, stock, parameters)
        return innovations, by_year(parameters)["sigma"] * sd_share

    def given_others(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        """Only a year's two neighbours bear on it."""
        named = by_year(parameters)
        # The factors are found once for each different pair of gaps, before and after.
        gap_pairs, which = np.unique(stock.gaps + 1j * np.roll(stock.gaps, -1), return_inverse=True)
        before = carry_over(named["rho"], gap_pairs.real)
        after = carry_over(named["rho"], gap_pairs.imag)
        variance_given_past = 1 - before**2
        variance_given_future = 1 - after**2
        both = 1 - (before * after) ** 2
        weight_before = (before * variance_given_future / both)[..., which]
        weight_after = (after * variance_given_past / both)[..., which]
        surprises = residuals - weight_before * np.roll(residuals, 1, axis=-1)
        surprises -= weight_after * np.roll(residuals, -1, axis=-1)
        sd_share = np.sqrt(variance_given_past * variance_given_future / both)[..., which]
        return surprises, named["sigma"] * sd_share

    def simulate(
        self,
        shape: tuple[int, ...],
        stock: StockData,
        parameters: Parameters,
        errors: ErrorModel,
        rng: np.random.Generator,
    ) -> Array:
        named = by_year(parameters)
        return named["sigma"] * correlated(rng.standard_normal(shape), carry_over(named["rho"], stock.gaps))

    # The density in PyMC

    def containers(self, stock: StockData, generative: bool) -> dict[str, Array]:
        previous = np.maximum(np.arange(len(stock.years)) - 1.0, 0)
        if generative:
            return {"gap": stock.gaps, "previous": previous}
        # There are few different gaps, so their powers and logs are taken once each.
        gaps, which, counts = np.unique(stock.gaps, return_inverse=True, return_counts=True)
        return {"gap": gaps, "previous": previous, "which_gap": 1.0 * which, "gap_counts": 1.0 * counts}

    def log_innovation_share(self, model: OpenModel) -> Tensor:
        return log_determinant(model) / model.data["gap_counts"].sum()

    def add_likelihood(self, model: OpenModel, recruitment: Recruitment) -> Tensor:
        """As rho nears 1 the data no longer fix the level, so the sampler is guided by least squares."""
        sigma = model.parameters["sigma"]
        phi_by_gap = carry_over(model.parameters["rho"], model.data["gap"], pt)
        series = recruitment.alpha_and_residual
        counts = model.data["gap_counts"]
        phi = phi_by_gap[pt.cast(model.data["which_gap"], "int64")]
        innovations = series - phi * series[pt.cast(model.data["previous"], "int64")]
        weight = (counts * (1 - phi_by_gap) / (1 + phi_by_gap)).sum()
        estimate = (innovations / (1 + phi)).sum() / weight
        log_alpha = model.add_log_alpha(estimate, weight / sigma**2)

        squares = ((innovations - log_alpha * (1 - phi)) ** 2 / (1 - phi**2)).sum()
        log_spread = counts.sum() * pt.log(sigma * np.sqrt(2 * np.pi)) + log_determinant(model)
        pm.Potential("log_recruits", -squares / (2 * sigma**2) - log_spread)
        return log_alpha

    def observe(self, model: OpenModel, expected: Tensor, log_recruits: Tensor) -> None:
        phi = carry_over(model.parameters["rho"], model.data["gap"], pt)
        add_series("log_recruits", expected, model.parameters["sigma"], phi, log_recruits, "year")

    def series_log_density(
        self, residuals: Tensor, stock: StockData, parameters: Mapping[str, Tensor]
    ) -> Tensor:
        phi = carry_over(parameters["rho"], pt.constant(stock.gaps), pt)
        return _density(residuals, 0.0, parameters["sigma"], phi).sum()

    def observe_pooled(self, rows: PooledRows, expected: Tensor) -> None:
        phi = carry_over(rows.by_row("rho"), rows.gaps, pt)
        add_series("log_recruits", expected, rows.by_row("sigma"), phi, rows.log_recruits, "row")

    def effective_years(self, years: Array, parameters: Parameters) -> Numbers:
        rho = parameters["rho"]
        return 1 + (years - 1.0) * (1 - rho**2) / (1 + rho**2 + 2 * rho * (rho > 0))

    def pooled_log_sigma(
        self, log_sd: Array, correlation: Array, step: Array, parameters: Parameters
    ) -> Numbers:
        """The data fix the SD of the yearly changes, so sigma follows rho."""
        phi = carry_over(parameters["rho"], step, pt)
        return log_sd + pt.log((1 + phi**2 - 2 * phi * correlation) / (1 - phi**2)) / 2

    def add_pooled_likelihood(self, rows: PooledRows, add_log_alpha: AddLogAlpha) -> None:
        # Rows of one stock and gap share phi, so they are summed first.
        pairs, which, rows_in = np.unique(
            rows.stock + 1j * rows.gaps, return_inverse=True, return_counts=True
        )
        stock = pairs.real.astype(np.intp)
        count = rows_in.astype(float)
        rho: Tensor = rows.by_stock["rho"]
        sigma: Tensor = rows.by_stock["sigma"]
        phi = carry_over(rho[stock], pairs.imag, pt)
        previous = np.maximum(np.arange(len(rows.gaps)) - 1, 0)
        innovations = rows.series - phi[which] * rows.series[pt.cast(previous, "int64")]
        total = sum_by(which, innovations)

        weight = sum_by(stock, count * (1 - phi) / (1 + phi))
        log_alpha = add_log_alpha(sum_by(stock, total / (1 + phi)) / weight, weight)

        level = log_alpha[stock] * (1 - phi)
        squares = sum_by(which, innovations**2) - 2 * level * total + count * level**2
        variance = sigma[stock] ** 2 * (1 - phi**2)
        pm.Potential("log_recruits", -(squares / variance + count * pt.log(2 * np.pi * variance)).sum() / 2)

    # With alpha integrated out. The memory is rho on its link scale.

    def collapsible(self, priors: Mapping[str, Prior]) -> bool:
        return only_free(priors, ["rho"])

    def memories(self, priors: Mapping[str, Prior], stock: StockData) -> list[Memory]:
        prior = priors["rho"]
        if prior.fixed:
            return [Memory()]
        step = min(prior.sd, 2.5 / np.sqrt(len(stock.years)))
        # The data can pull rho many SDs from a tight prior.
        return [Memory(prior.mean, prior.sd, step, (-5, 7) if prior.sd > 0.5 else (-12, 12))]

    def memory_of(self, priors: Mapping[str, Prior], draws: Mapping[str, Array]) -> Array:
        if priors["rho"].fixed:
            return 0 * draws["k"][None]
        return priors["rho"].support.link(draws["rho"])[None]

    def from_memory(self, priors: Mapping[str, Prior], memory: Array, log_sigma: Array) -> dict[str, Array]:
        return {"sigma": np.exp(log_sigma), "rho": rho_at(priors["rho"], memory[0])}

    def least_squares(
        self, series: Array, stock: StockData, priors: Mapping[str, Prior], memory: Array
    ) -> LeastSquares:
        # Years with the same gap are summed first.
        gaps, counts = np.unique(stock.gaps, return_counts=True)
        has_gap = 1.0 * (stock.gaps[:, None] == gaps)
        next_has_gap = np.roll(has_gap, -1, axis=0)
        phi = carry_over(rho_at(priors["rho"], memory[0])[..., None], gaps)
        precision = 1 / (1 - phi**2)

        product = summed(series @ has_gap, 1 / (1 + phi)) - summed(series @ next_has_gap, phi / (1 + phi))
        squared = series**2
        neighbours = series[:, 1:] * series[:, :-1]
        squares = (
            summed(squared @ has_gap, precision)
            - 2 * summed(neighbours @ has_gap[1:], phi * precision)
            + summed(squared @ next_has_gap, phi**2 * precision)
        )
        weight = ((1 - phi) / (1 + phi)) @ counts
        return LeastSquares(weight, product, squares, np.log(precision) @ counts / 2)


def rho_prior(gaps: Array) -> Prior:
    """If all years are an even number apart the data see only rho squared, so it is kept positive."""
    if _only_even(gaps):
        return Prior(0.05, 0.95, Support(0.0, 1.0, closed=True))
    return Prior(-0.75, 0.94, CORRELATION)


def _only_even(gaps: Array) -> bool:
    return len(gaps) > 1 and bool((gaps % 2 == 0).all())


def rho_at(prior: Prior, memory: Array) -> Array:
    if prior.fixed:
        return 0 * memory + prior.low
    return prior.support.inverse(memory)


def _innovations(residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
    """Each residual less what is carried over from the one before, and that difference's SD over sigma."""
    phi = carry_over(np.asarray(parameters["rho"])[..., None], stock.gaps)
    return residuals - phi * np.roll(residuals, 1, axis=-1), np.sqrt(1 - phi**2)


def log_determinant(model: OpenModel) -> Tensor:
    """The sum over the years of log sqrt(1 - phi^2): the AR(1) part of the log determinant."""
    phi = carry_over(model.parameters["rho"], model.data["gap"], pt)
    return (model.data["gap_counts"] * pt.log(1 - phi**2)).sum() / 2


def add_series(
    name: str, centre: Tensor, sigma: Tensor, phi: Tensor, observed: Tensor | None, dims: str | None
) -> Tensor:
    """Add a series whose simulated years follow from each other, and not from the observed ones."""
    return pm.CustomDist(name, centre, sigma, phi, logp=_density, random=_draw, observed=observed, dims=dims)


def _density(value: Tensor, centre: Tensor, sigma: Tensor, phi: Tensor) -> Tensor:
    residual = value - centre
    before = pt.concatenate([residual[..., :1], residual[..., :-1]], axis=-1)
    return LOGNORMAL.log_density(residual - phi * before, sigma * pt.sqrt(1 - phi**2))


def _draw(
    centre: Array, sigma: Array, phi: Array, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Array:
    return centre + sigma * correlated(rng.standard_normal(size or centre.shape), phi)
