"""Drifting productivity: log alpha takes a random step each year, whose SD is `drift`.

The walk is integrated out of the likelihood, and its path is drawn afterwards. Rotated to the eigenvectors
of the walk's covariance, which depend on the years alone, the residuals are independent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.data.stock_data import StockData
from bayes_sr.models.conditions import Conditions, spawning_years
from bayes_sr.models.error_models import ErrorModel
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.drifting import Drifting, periods, walk_covariance, walk_spectrum
from bayes_sr.models.terms.residuals import (
    LeastSquares,
    Memory,
    Recruitment,
    Residuals,
    only_free,
    summed,
)


@dataclass(frozen=True)
class RandomWalk(Drifting, Residuals, kind="random_walk"):
    centred_on: tuple[int, ...] = ()
    """The years over which the walk averages 0, and so those whose productivity alpha is."""
    path_names = ("walk",)

    def for_stock(self, stock: StockData) -> "RandomWalk":
        return replace(self, centred_on=tuple(stock.years.tolist()))

    def with_alpha_today(self, stock: StockData) -> "RandomWalk":
        return replace(self, centred_on=tuple(Conditions().years_among(stock.years).tolist()))

    def moves_alpha(self, stock: StockData, conditions: Conditions) -> bool:
        return any(tuple(years.tolist()) != self.centred_on for _, years in periods(stock, conditions))

    # Its words

    @property
    def where_alpha_holds(self) -> str:
        return f"the productivity of {spawning_years(self.centred_on)}"

    @property
    def label(self) -> str:
        return "drift"

    @property
    def method(self) -> str:
        return "a random walk in productivity"

    def alpha_note(self, stock: StockData) -> str:
        recent = spawning_years(Conditions().years_among(stock.years))
        if self.centred_on[0] > stock.years[0]:
            return f"alpha and r_max are those of {spawning_years(self.centred_on)}."
        return f"alpha and r_max are long-term means. alpha_recent is that of {recent}."

    # The density in NumPy

    def _spectrum(self, stock: StockData) -> tuple[Array, Array]:
        return walk_spectrum(tuple(stock.years.tolist()), self.centred_on)

    def _variances(self, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        """Along each eigenvector: of the walk, and of walk and noise together."""
        eigenvalues, _ = self._spectrum(stock)
        of_walk = np.asarray(parameters["drift"])[..., None] ** 2 * eigenvalues
        return of_walk, of_walk + np.asarray(parameters["sigma"])[..., None] ** 2

    def whitened(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        _, eigenvectors = self._spectrum(stock)
        _, variance = self._variances(stock, parameters)
        shrinking = np.asarray(parameters["sigma"])[..., None] / np.sqrt(variance)
        return residuals @ eigenvectors * shrinking, np.log(shrinking).sum(axis=-1)

    def given_others(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        _, eigenvectors = self._spectrum(stock)
        _, variance = self._variances(stock, parameters)
        precision = (1 / variance) @ eigenvectors.T**2
        return (residuals @ eigenvectors / variance) @ eigenvectors.T / precision, precision**-0.5

    def simulate(
        self,
        shape: tuple[int, ...],
        stock: StockData,
        parameters: Parameters,
        errors: ErrorModel,
        rng: np.random.Generator,
    ) -> Array:
        _, eigenvectors = self._spectrum(stock)
        _, variance = self._variances(stock, parameters)
        return (rng.standard_normal(shape) @ eigenvectors * np.sqrt(variance)) @ eigenvectors.T

    def draw_paths(
        self, residuals: Array, stock: StockData, parameters: Parameters, rng: np.random.Generator
    ) -> dict[str, Array]:
        """`walk` is each year's log alpha less the draw's. It is large, so it is kept in single precision."""
        _, eigenvectors = self._spectrum(stock)
        of_walk, variance = self._variances(stock, parameters)
        share = of_walk / variance
        noise = rng.standard_normal(residuals.shape) @ eigenvectors * np.sqrt(share * (variance - of_walk))
        walk = (residuals @ eigenvectors * share + noise) @ eigenvectors.T
        return {"walk": walk.astype(np.float32)}

    # The density in PyMC

    def containers(self, stock: StockData, generative: bool) -> dict[str, Array]:
        if generative:
            return {}
        eigenvalues, eigenvectors = self._spectrum(stock)
        return {
            "rotation": eigenvectors.T.ravel(),
            "rotation_back": eigenvectors.ravel(),
            "eigenvalues": eigenvalues,
            "rotated_ones": eigenvectors.sum(axis=0),
        }

    def _noise_correlation(self, stock: StockData, parameters: Mapping[str, Tensor]) -> Numbers:
        return np.eye(len(stock.years))

    def _covariance(self, stock: StockData, parameters: Mapping[str, Tensor]) -> Tensor:
        of_walk = parameters["drift"] ** 2 * walk_covariance(stock.years, self.centred_on)
        return parameters["sigma"] ** 2 * self._noise_correlation(stock, parameters) + of_walk

    def observe(self, model: OpenModel, expected: Tensor, log_recruits: Tensor) -> None:
        covariance = self._covariance(model.stock, model.parameters)
        pm.MvNormal("log_recruits", expected, cov=covariance, observed=log_recruits, dims="year")

    def series_log_density(
        self, residuals: Tensor, stock: StockData, parameters: Mapping[str, Tensor]
    ) -> Tensor:
        around_zero = pm.MvNormal.dist(np.zeros(len(stock.years)), cov=self._covariance(stock, parameters))
        return pm.logp(around_zero, residuals)

    def add_likelihood(self, model: OpenModel, recruitment: Recruitment) -> Tensor:
        from bayes_sr.sampling.compiler.steps import MatrixProduct

        sigma = model.parameters["sigma"]
        drift = model.parameters["drift"]
        data = model.data
        series = MatrixProduct()(data["rotation"], data["rotation_back"], recruitment.alpha_and_residual)
        ones = data["rotated_ones"]
        variance = sigma**2 + drift**2 * data["eigenvalues"]
        weight = (ones**2 / variance).sum()
        log_alpha = model.add_log_alpha((ones * series / variance).sum() / weight, weight)
        pm.Potential(
            "log_recruits", -((series - log_alpha * ones) ** 2 / variance + pt.log(variance)).sum() / 2
        )
        return log_alpha

    # With alpha integrated out. The memory is log(drift / sigma).

    def collapsible(self, priors: Mapping[str, Prior]) -> bool:
        return only_free(priors, ["drift"]) and not priors["drift"].fixed and not priors["sigma"].fixed

    def memories(self, priors: Mapping[str, Prior], stock: StockData) -> list[Memory]:
        sd = np.hypot(priors["drift"].sd, priors["sigma"].sd)
        return [Memory(priors["drift"].mean - priors["sigma"].mean, sd, min(sd / 2, 0.2), (-5, 7))]

    def memory_of(self, priors: Mapping[str, Prior], draws: Mapping[str, Array]) -> Array:
        return np.log(draws["drift"] / draws["sigma"])[None]

    def from_memory(self, priors: Mapping[str, Prior], memory: Array, log_sigma: Array) -> dict[str, Array]:
        return {"sigma": np.exp(log_sigma), "drift": np.exp(memory[0] + log_sigma)}

    def log_sigma_prior(self, priors: Mapping[str, Prior], z_memory: Array) -> tuple[Array, float]:
        sigma = priors["sigma"]
        memory_sd = np.hypot(priors["drift"].sd, sigma.sd)
        return sigma.mean - z_memory[0] * sigma.sd**2 / memory_sd, priors["drift"].sd * sigma.sd / memory_sd

    def least_squares(
        self, series: Array, stock: StockData, priors: Mapping[str, Prior], memory: Array
    ) -> LeastSquares:
        eigenvalues, eigenvectors = self._spectrum(stock)
        precision = 1 / (1 + eigenvalues * np.exp(2 * memory[0])[..., None])
        rotated = series @ eigenvectors
        ones = eigenvectors.sum(axis=0)
        return LeastSquares(
            weight=precision @ ones**2,
            product=summed(rotated * ones, precision),
            squares=summed(rotated**2, precision),
            log_jacobian=np.log(precision).sum(axis=-1) / 2,
        )
