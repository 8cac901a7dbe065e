"""Drifting productivity together with autocorrelated residuals.

The data seldom tell a lasting change from a run of bad years. With both in the model, that doubt reaches
the intervals. The residuals' covariance is sigma^2 rho^gap plus that of the centred walk.

The walk is integrated out. In units of sigma, let Q be the precision of the AR(1) noise. Given a series y,
the path of log alpha then has precision M = Q + that of the walk's steps, and mean inv(M) Q y. Both matrices
are tridiagonal. The parameter log alpha is that path's mean over the years on which the walk is centred.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Numbers
from bayes_sr.data.stock_data import StockData
from bayes_sr.findings import Finding
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.error_models import ErrorModel, by_year
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior
from bayes_sr.models.terms.ar1 import AR1, log_determinant, rho_at
from bayes_sr.models.terms.drifting import walk_covariance
from bayes_sr.models.terms.random_walk import RandomWalk
from bayes_sr.models.terms.residuals import LeastSquares, Memory, Recruitment, only_free
from bayes_sr.models.tridiagonal import Tridiagonal, eliminate, in_year_order

_NOISE = AR1()


@dataclass(frozen=True)
class WalkWithAR1(RandomWalk, kind="walk_with_ar1"):
    autocorrelated = True
    samples_innovation = True

    def priors(self, stock: StockData) -> dict[str, Prior]:
        return _NOISE.priors(stock) | super().priors(stock)

    def findings(self, stock: StockData) -> list[Finding]:
        return _NOISE.findings(stock)

    @property
    def label(self) -> str:
        return "drift with AR(1)"

    @property
    def method(self) -> str:
        return f"{_NOISE.method}, about {super().method}"

    # The density in NumPy

    def _path(self, stock: StockData, parameters: Parameters) -> "_Path":
        named = by_year(parameters)
        return _Path(stock, self.centred_on, named["rho"], named["drift"] / named["sigma"])

    def whitened(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        raise NotImplementedError("Its density comes from `least_squares_at`, which needs no whitening.")

    def least_squares_at(self, series: Array, stock: StockData, parameters: Parameters) -> LeastSquares:
        return self._path(stock, parameters).least_squares(series)

    def joint_log_density(
        self, residuals: Array, stock: StockData, parameters: Parameters, errors: ErrorModel
    ) -> Array:
        sums = self.least_squares_at(residuals, stock, parameters)
        variance = np.asarray(parameters["sigma"]) ** 2
        misfit = sums.squares / variance + len(stock.years) * np.log(2 * np.pi * variance)
        return sums.log_jacobian - misfit / 2

    def given_others(self, residuals: Array, stock: StockData, parameters: Parameters) -> tuple[Array, Array]:
        path = self._path(stock, parameters)
        noise = path.noise
        precision = noise.diagonal - path.precision.variances_through(noise)
        precision = precision + noise.times(path.covariance_with_alpha) ** 2 / path.alpha_variance
        walk = path.centred(path.expected(residuals))
        return noise.times(residuals - walk) / precision, by_year(parameters)["sigma"] / np.sqrt(precision)

    def simulate(
        self,
        shape: tuple[int, ...],
        stock: StockData,
        parameters: Parameters,
        errors: ErrorModel,
        rng: np.random.Generator,
    ) -> Array:
        walk = super().simulate(shape, stock, {**parameters, "sigma": 0.0}, errors, rng)
        return walk + _NOISE.simulate(shape, stock, parameters, errors, rng)

    def draw_paths(
        self, residuals: Array, stock: StockData, parameters: Parameters, rng: np.random.Generator
    ) -> dict[str, Array]:
        path = self._path(stock, parameters)
        sigma = by_year(parameters)["sigma"]
        free = path.expected(residuals) + sigma * path.precision.correlated(
            rng.standard_normal(residuals.shape)
        )
        unseen = sigma * np.sqrt(path.unseen_variance) * rng.standard_normal((len(residuals), 1))
        return {"walk": path.centred(free, unseen).astype(np.float32)}

    def log_innovation_share_at(self, stock: StockData, parameters: Parameters) -> Array:
        return _NOISE.log_innovation_share_at(stock, parameters)

    # The density in PyMC

    def containers(self, stock: StockData, generative: bool) -> dict[str, Array]:
        if generative:
            return {}
        of_noise = _NOISE.containers(stock, generative)
        weights, unseen_variance = _centring(tuple(stock.years.tolist()), self.centred_on)
        return of_noise | {
            # After the last year comes the first, whose gap of 0 links it to nothing.
            "next": np.roll(np.arange(float(len(stock.years))), -1),
            "steps_onward": np.roll(_per_year(stock.gaps), -1),
            "centring": weights,
            "unseen_variance": np.array([unseen_variance]),
        }

    def log_innovation_share(self, model: OpenModel) -> Tensor:
        return _NOISE.log_innovation_share(model)

    def _noise_correlation(self, stock: StockData, parameters: Mapping[str, Tensor]) -> Numbers:
        return parameters["rho"] ** np.abs(stock.years[:, None] - stock.years)

    def add_likelihood(self, model: OpenModel, recruitment: Recruitment) -> Tensor:
        """The same sums as in `_Path.least_squares`."""
        data = model.data
        variance = model.parameters["sigma"] ** 2
        step_variance = model.parameters["drift"] ** 2 / variance
        before = pt.cast(data["previous"], "int64")
        after = pt.cast(data["next"], "int64")

        series = recruitment.alpha_and_residual
        phi = carry_over(model.parameters["rho"], data["gap"], pt)[pt.cast(data["which_gap"], "int64")]
        next_phi = phi[after]
        innovations = series - phi * series[before]
        weighted = innovations / (1 - phi**2)
        noise_times_series = weighted - next_phi * weighted[after]
        row_sums = 1 / (1 + phi) - next_phi / (1 + next_phi)
        onward = next_phi / (1 - next_phi**2) + data["steps_onward"] / step_variance
        of_path, products = eliminate(row_sums, onward, [noise_times_series, data["centring"]])

        estimate = products[0, 1]
        alpha_variance = products[1, 1] + step_variance * data["unseen_variance"][0]
        log_alpha = model.add_log_alpha(estimate, 1 / (variance * alpha_variance))

        squares = (
            (innovations * weighted).sum() - products[0, 0] + (log_alpha - estimate) ** 2 / alpha_variance
        )
        years = data["gap_counts"].sum()
        log_spread = years * pt.log(variance) + (years - 1) * pt.log(step_variance) + pt.log(alpha_variance)
        pm.Potential(
            "log_recruits", -(squares / variance + log_spread + of_path) / 2 - log_determinant(model)
        )
        return log_alpha

    # With alpha integrated out. The memories are rho on its link scale, and log(drift / sigma).

    def collapsible(self, priors: Mapping[str, Prior]) -> bool:
        return only_free(priors, ["rho", "drift"]) and not priors["drift"].fixed and not priors["sigma"].fixed

    def memories(self, priors: Mapping[str, Prior], stock: StockData) -> list[Memory]:
        """Each takes some of the other's work, so both are less sharp than alone, and wider steps do."""
        (of_noise,) = _NOISE.memories(priors, stock)
        (of_walk,) = super().memories(priors, stock)
        return [
            of_noise._replace(step=min(of_noise.sd, 1.5 * of_noise.step)),
            of_walk._replace(step=min(of_walk.sd / 2, 0.45)),
        ]

    def memory_of(self, priors: Mapping[str, Prior], draws: Mapping[str, Array]) -> Array:
        return np.concatenate([_NOISE.memory_of(priors, draws), super().memory_of(priors, draws)])

    def from_memory(self, priors: Mapping[str, Prior], memory: Array, log_sigma: Array) -> dict[str, Array]:
        of_noise = _NOISE.from_memory(priors, memory[:1], log_sigma)
        return of_noise | super().from_memory(priors, memory[1:], log_sigma)

    def log_sigma_prior(self, priors: Mapping[str, Prior], z_memory: Array) -> tuple[Array, float]:
        return super().log_sigma_prior(priors, z_memory[1:])

    def least_squares(
        self, series: Array, stock: StockData, priors: Mapping[str, Prior], memory: Array
    ) -> LeastSquares:
        rho = rho_at(priors["rho"], memory[0])
        step_sd = np.exp(memory[1])
        if len(rho) > 1:  # Each series has its own pair.
            sums = _Path(stock, self.centred_on, rho, step_sd).least_squares(series)
            return LeastSquares(*(part[:, None] for part in sums))

        # On a grid, many cells share one rho. At that rho, one rotation makes the years independent.
        weight, log_jacobian = np.empty((2, *rho.shape))
        product, squares = np.empty((2, len(series), rho.size))
        for value in np.unique(rho):
            cells = rho[0] == value
            eigenvalues, rotation, of_noise = _rotation(tuple(stock.years.tolist()), self.centred_on, value)
            precision = 1 / (1 + np.outer(eigenvalues, step_sd[0, cells] ** 2))
            rotated = series @ rotation
            ones = rotation.sum(axis=0)
            weight[0, cells] = ones**2 @ precision
            product[:, cells] = (rotated * ones) @ precision
            squares[:, cells] = rotated**2 @ precision
            log_jacobian[0, cells] = of_noise + np.log(precision).sum(axis=0) / 2
        return LeastSquares(weight, product, squares, log_jacobian)


class _Path:
    """What a series says of the path of log alpha, in units of sigma. `step_sd` is drift / sigma."""

    def __init__(self, stock: StockData, centred_on: tuple[int, ...], rho: Array, step_sd: Array) -> None:
        phi = in_year_order(carry_over(rho, stock.gaps))
        row_sums = 1 / (1 + phi) - np.roll(phi / (1 + phi), -1, axis=-1)
        self.noise = Tridiagonal(row_sums, phi / (1 - phi**2))
        steps = in_year_order(_per_year(stock.gaps) / step_sd**2)
        self.precision = Tridiagonal(row_sums, self.noise.links + steps)

        self._centring, unseen_variance = _centring(tuple(stock.years.tolist()), centred_on)
        self.unseen_variance = unseen_variance * step_sd**2
        self.covariance_with_alpha = self.precision.solve(self._centring)
        self.alpha_variance = self._mean(self.covariance_with_alpha) + self.unseen_variance

        of_steps = (len(stock.years) - 1) * np.log(step_sd**2) + np.log(stock.gaps[1:]).sum()
        by_row = np.log((1 - phi**2) * self.precision.pivots).sum(axis=-1, keepdims=True)
        self._log_determinant = by_row + of_steps + np.log(self.alpha_variance)

    def _mean(self, path: Array) -> Array:
        return (path @ self._centring)[..., None]

    def expected(self, series: Array) -> Array:
        """The likeliest path, with no prior on its level."""
        return self.precision.solve(self.noise.times(in_year_order(series)))

    def centred(self, path: Array, unseen: Array | float = 0.0) -> Array:
        """The path, given that its mean is 0. `unseen` is what years without data add to that mean."""
        return path - self.covariance_with_alpha * (self._mean(path) + unseen) / self.alpha_variance

    def least_squares(self, series: Array) -> LeastSquares:
        series = in_year_order(series)
        weighted = self.noise.times(series)
        path = self.precision.solve(weighted)
        estimate = self._mean(path)[..., 0]
        weight = 1 / self.alpha_variance[..., 0]
        about_path = (weighted * (series - path)).sum(axis=-1)
        return LeastSquares(
            weight, weight * estimate, about_path + weight * estimate**2, -self._log_determinant[..., 0] / 2
        )


def _per_year(gaps: Array) -> Array:
    """1 / gap; and 0 for the first row, which has none."""
    return (gaps > 0) / np.maximum(gaps, 1)


@lru_cache(maxsize=32)
def _centring(years: tuple[int, ...], centred_on: tuple[int, ...]) -> tuple[Array, float]:
    """The weights that give a walk's mean over `centred_on` from its values in `years`.

    A refit keeps its centre but may lack some of those years. They are then interpolated, and the second
    value is the variance that this leaves, for steps of SD 1.
    """
    weights = np.array([np.interp(centred_on, years, row).mean() for row in np.eye(len(years))])
    if set(centred_on) <= set(years):
        return weights, 0.0
    return weights, float(weights @ walk_covariance(np.array(years), centred_on) @ weights)


@lru_cache(maxsize=128)
def _rotation(years: tuple[int, ...], centred_on: tuple[int, ...], rho: float) -> tuple[Array, Array, float]:
    """The walk's variances along columns in which noise is white, those columns, and their log Jacobian."""
    phi = carry_over(rho, np.diff(years, prepend=years[0]))
    whitening = (np.eye(len(years)) - np.diag(phi[1:], -1)) / np.sqrt(1 - phi**2)[:, None]
    covariance = whitening @ walk_covariance(np.array(years), centred_on) @ whitening.T
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return np.maximum(eigenvalues, 0), whitening.T @ eigenvectors, -np.log(1 - phi**2).sum() / 2
