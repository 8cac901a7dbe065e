"""Residuals: how the years' departures from the curve hang together. Years are on the last axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError
from bayes_sr.models.error_models import ErrorModel, by_year
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior
from bayes_sr.models.tensors import sum_by
from bayes_sr.models.terms.term import Term

AddLogAlpha: TypeAlias = Callable[[Tensor, Tensor], Tensor]
"""Adds every stock's log alpha, given its rows' estimate and how many independent years they are worth."""


class Recruitment(NamedTuple):
    """The parts of log R = log alpha + `log_curve` + `effects` + residual, by year."""

    log_curve: Tensor
    effects: Sequence[Tensor]
    log_recruits: Tensor
    is_data: bool
    """False if the recruits are themselves estimated."""

    @property
    def alpha_and_residual(self) -> Tensor:
        return self.log_recruits - sum(self.effects, self.log_curve)


@dataclass(frozen=True, eq=False)
class PooledRows:
    """The rows of all the stocks of a meta-analysis, one stock after another."""

    errors: ErrorModel
    stock: Positions
    """The stock of each row."""
    gaps: Array
    by_stock: Parameters
    """sigma, and the residuals' own parameters."""
    common: Parameters
    """The error model's further parameters."""
    rest: Tensor
    """Predicted log recruitment, but for log alpha."""
    log_recruits: Array | Tensor

    @cached_property
    def series(self) -> Tensor:
        """Each row's log alpha and residual together."""
        return self.log_recruits - self.rest

    @property
    def years(self) -> Array:
        """How many each stock has."""
        return np.bincount(self.stock).astype(float)

    def by_row(self, name: str) -> Tensor:
        by_stock: Tensor = self.by_stock[name]
        return by_stock[self.stock]

    @property
    def mean(self) -> Tensor:
        """Of each stock's `series`."""
        return sum_by(self.stock, self.series) / self.years


class LeastSquares(NamedTuple):
    """What generalised least squares needs to fit a constant to a series, if sigma is 1."""

    weight: Array
    """The constant's precision."""
    product: Array
    """Of the constant with the series."""
    squares: Array
    log_jacobian: Array
    """Of making the residuals independent."""


class Memory(NamedTuple):
    """A normal prior, and the values over which to sum it."""

    mean: float = 0.0
    sd: float = 0.0
    """0 if there is nothing to estimate."""
    step: float = 0.0
    reach: tuple[float, float] = (0, 0)
    """In prior SDs, on each side of the prior mean."""


@dataclass(frozen=True)
class Residuals(Term):
    has_memory: ClassVar[bool] = True
    """Whether one year's residual says something of the next."""
    autocorrelated: ClassVar[bool] = False
    """Whether it has the parameter rho."""
    samples_innovation: ClassVar[bool] = False
    """Whether the sampler moves the SD of each year's new error in place of sigma."""
    path_names: ClassVar[tuple[str, ...]] = ()
    """Those of the yearly series that `draw_paths` gives."""

    # The density in NumPy

    def whitened(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        """The residuals made independent with SD sigma, and the log Jacobian of doing so."""
        raise NotImplementedError

    def joint_log_density(
        self, residuals: Array, stock: StockData, parameters: Parameters, errors: ErrorModel
    ) -> Array:
        """Of all the years' residuals together."""
        independent, log_jacobian = self.whitened(residuals, stock, parameters)
        return errors.density(independent, by_year(parameters)).sum(axis=-1) + log_jacobian

    def least_squares_at(self, series: Array, stock: StockData, parameters: Parameters) -> LeastSquares:
        """The sums for fitting a constant to each draw's series."""
        independent, log_jacobian = self.whitened(series, stock, parameters)
        ones, _ = self.whitened(np.ones(len(stock.years)), stock, parameters)
        products = ones**2, independent * ones, independent**2
        weight, product, squares = (by_row.sum(axis=-1) for by_row in products)
        return LeastSquares(weight, product, squares, log_jacobian)

    def log_innovation_share_at(self, stock: StockData, parameters: Parameters) -> Array:
        """The same as `log_innovation_share`, at given values."""
        _, log_jacobian = self.whitened(np.zeros(len(stock.years)), stock, parameters)
        return -log_jacobian / len(stock.years)

    def given_past(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        """Each residual less its expectation from the years before, and that difference's SD."""
        raise NotImplementedError

    def given_others(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        """The same given all the other years, which is what leaving one year out needs."""
        raise NotImplementedError

    def simulate(
        self,
        shape: tuple[int, ...],
        stock: StockData,
        parameters: Parameters,
        errors: ErrorModel,
        rng: np.random.Generator,
    ) -> Array:
        """Whole new series of residuals."""
        raise NotImplementedError

    def draw_paths(
        self, residuals: Array, stock: StockData, parameters: Parameters, rng: np.random.Generator
    ) -> dict[str, Array]:
        """A draw of any yearly series that was integrated out for sampling."""
        return {}

    # The density in PyMC

    def containers(self, stock: StockData, generative: bool) -> dict[str, Array]:
        """The data that it needs in the model."""
        return {}

    def log_innovation_share(self, model: OpenModel) -> Tensor:
        """If it `samples_innovation`: the mean over the years of log(SD of the new error / sigma)."""
        raise NotImplementedError

    def add_likelihood(self, model: OpenModel, recruitment: Recruitment) -> Tensor:
        """Add log alpha and the density of the recruits to the model, and return log alpha."""
        raise NotImplementedError

    def observe(self, model: OpenModel, expected: Tensor, log_recruits: Tensor) -> None:
        """Add the observed variable `log_recruits` to a user's model."""
        raise NotImplementedError

    def series_log_density(
        self, residuals: Tensor, stock: StockData, parameters: Mapping[str, Tensor]
    ) -> Tensor:
        """Of all the years' lognormal residuals together, for a user's model that estimates recruits."""
        raise NotImplementedError

    def effective_years(self, years: Array, parameters: Parameters) -> Numbers:
        """Roughly how many independent years each pooled stock's are worth. It only guides the sampler."""
        return years * 1.0

    def pooled_log_sigma(
        self, log_sd: Array, correlation: Array, step: Array, parameters: Parameters
    ) -> Numbers:
        """Roughly log sigma, from the residuals' log SD and their correlation `step` years apart."""
        return log_sd

    def add_pooled_likelihood(self, rows: PooledRows, add_log_alpha: AddLogAlpha) -> None:
        raise InputError(f"A meta-analysis cannot have {self.label}. Fit each stock with fit_each.")

    def observe_pooled(self, rows: PooledRows, expected: Tensor) -> None:
        """The same as `observe`, in a user's meta-analysis."""
        raise NotImplementedError

    # The lognormal density with alpha integrated out: see inference/collapsed.py. It is optional.
    # Its parameters other than sigma are summed up in one or two numbers, the memories. An array named
    # `memory` has them on its first axis.

    def collapsible(self, priors: Mapping[str, Prior]) -> bool:
        """Whether it has this form, and no free parameter is beyond it."""
        return False

    def memories(self, priors: Mapping[str, Prior], stock: StockData) -> list[Memory]:
        return [Memory()]

    def memory_of(self, priors: Mapping[str, Prior], draws: Mapping[str, Array]) -> Array:
        return 0 * draws["k"][None]

    def from_memory(self, priors: Mapping[str, Prior], memory: Array, log_sigma: Array) -> dict[str, Array]:
        """sigma, and its own parameters."""
        return {"sigma": np.exp(log_sigma)}

    def log_sigma_prior(self, priors: Mapping[str, Prior], z_memory: Array) -> tuple[Array, float]:
        """The prior mean and SD of log sigma, given each memory in prior SDs from its mean."""
        return priors["sigma"].mean + 0 * z_memory[0], priors["sigma"].sd

    def least_squares(
        self, series: Array, stock: StockData, priors: Mapping[str, Prior], memory: Array
    ) -> LeastSquares:
        """For centred series over (k, year), and each memory over (1, any) or (k, 1)."""
        raise NotImplementedError


def only_free(priors: Mapping[str, Prior], names: Sequence[str]) -> bool:
    """Whether all parameters are fixed but for alpha, k, sigma and these."""
    return all(prior.fixed or name in ("alpha", "k", "sigma", *names) for name, prior in priors.items())


def summed(moments: Array, factors: Array) -> Array:
    """The sum of products over the last axis of (k, part) with (1, memory, part), or with (k, 1, part)."""
    if len(factors) == 1:
        return moments @ factors[0].T
    return np.einsum("kp,kmp->km", moments, factors)
