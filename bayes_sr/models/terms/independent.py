"""Residuals that are independent from year to year, under any error model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm
from bayes_sr.curves.curve import Parameters
from bayes_sr.data.stock_data import StockData
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel, by_year
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.residuals import (
    AddLogAlpha,
    LeastSquares,
    PooledRows,
    Recruitment,
    Residuals,
    only_free,
)


@dataclass(frozen=True)
class Independent(Residuals, kind="independent"):
    has_memory = False

    def whitened(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        return residuals, np.zeros(())

    def given_past(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        return residuals, by_year(parameters)["sigma"]

    def given_others(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        return self.given_past(residuals, stock, parameters)

    def simulate(
        self,
        shape: tuple[int, ...],
        stock: StockData,
        parameters: Parameters,
        errors: ErrorModel,
        rng: np.random.Generator,
    ) -> Array:
        return errors.from_normal(rng.standard_normal(shape), **errors.arguments(by_year(parameters)))

    def add_likelihood(self, model: OpenModel, recruitment: Recruitment) -> Tensor:
        log_alpha = model.add_level(recruitment.log_curve)
        predicted = sum(recruitment.effects, log_alpha + recruitment.log_curve)
        if recruitment.is_data:
            _observe(model.errors, model.parameters, predicted, recruitment.log_recruits, None)
        else:
            scatter = model.errors.arguments(model.parameters).values()
            densities = model.errors.log_density(recruitment.log_recruits - predicted, *scatter)
            pm.Potential("recruitment", densities.sum())
        return log_alpha

    def observe(self, model: OpenModel, expected: Tensor, log_recruits: Tensor) -> None:
        _observe(model.errors, model.parameters, expected, log_recruits, "year")

    def series_log_density(
        self, residuals: Tensor, stock: StockData, parameters: Mapping[str, Tensor]
    ) -> Tensor:
        return LOGNORMAL.log_density(residuals, parameters["sigma"]).sum()

    def add_pooled_likelihood(self, rows: PooledRows, add_log_alpha: AddLogAlpha) -> None:
        expected = add_log_alpha(rows.mean, rows.years)[rows.stock] + rows.rest
        if isinstance(rows.log_recruits, np.ndarray):
            self.observe_pooled(rows, expected)
        else:  # They are estimated, by run year.
            densities = LOGNORMAL.log_density(rows.log_recruits - expected, rows.by_row("sigma"))
            pm.Potential("recruitment", densities.sum())

    def observe_pooled(self, rows: PooledRows, expected: Tensor) -> None:
        parameters = {"sigma": rows.by_row("sigma"), **rows.common}
        _observe(rows.errors, parameters, expected, rows.log_recruits, "row")

    def collapsible(self, priors: Mapping[str, Prior]) -> bool:
        return only_free(priors, [])

    def least_squares(
        self, series: Array, stock: StockData, priors: Mapping[str, Prior], memory: Array
    ) -> LeastSquares:
        return LeastSquares(
            weight=0 * memory[0] + series.shape[1],
            product=np.zeros((1, 1)),
            squares=np.einsum("ky,ky->k", series, series)[:, None],
            log_jacobian=0 * memory[0],
        )


def _observe(
    errors: ErrorModel, parameters: Parameters, predicted: Tensor, log_recruits: Tensor, dims: str | None
) -> None:
    """Add the observed variable `log_recruits` to the open model."""
    if errors is LOGNORMAL:
        pm.Normal("log_recruits", predicted, parameters["sigma"], observed=log_recruits, dims=dims)
        return

    def log_density(value: Tensor, centre: Tensor, *scatter: Tensor) -> Tensor:
        return errors.log_density(value - centre, *scatter)

    def draw(centre: Array, *scatter: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        return centre + errors.from_normal(rng.standard_normal(size or centre.shape), *scatter)

    scatter = errors.arguments(parameters).values()
    pm.CustomDist(
        "log_recruits", predicted, *scatter, logp=log_density, random=draw, observed=log_recruits, dims=dims
    )
