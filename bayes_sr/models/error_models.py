"""How log recruitment scatters around the curve. In every model sigma is the SD of log recruitment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv, ndtr, ndtri, polygamma, stdtrit

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pt
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Formula, Numbers
from bayes_sr.curves.support import Support
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.priors import Prior


def by_year(parameters: Parameters) -> dict[str, Array]:
    """Give every parameter a last axis, to broadcast against years or spawners."""
    return {name: np.asarray(value)[..., None] for name, value in parameters.items()}


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The distribution of residual = log R - log curve."""

    name: str
    log_density: Callable[..., Tensor]
    """Of (residual, sigma, **extra), as a PyTensor expression."""
    from_normal: Callable[..., Array]
    """Of (z, sigma, **extra): the residual at the same quantile as a standard normal z."""
    log_median: Callable[[Array], Array | float]
    """log(median recruitment / curve), given sigma."""
    log_mean: Callable[[Array], Array | float] | None
    """log(mean recruitment / curve), given sigma; None if the mean does not exist."""
    extra: Mapping[str, Prior] = field(default_factory=dict)
    to_normal: Callable[[Array, Array], Array] | None = None
    """The inverse of `from_normal`, where residuals do not centre on 0."""

    @property
    def words(self) -> str:
        return "Student's t" if self.name == "student_t" else self.name

    @property
    def fitted_recruitment(self) -> str:
        """Whether the curve itself is "median" or "mean" recruitment."""
        return "median" if self.log_median is _zero else "mean"

    @cached_property
    def _formula(self) -> Formula:
        return Formula(self.log_density, ["sigma", *self.extra], f"density of {self.name} errors")

    def density(self, residual: Array, parameters: Parameters) -> Array:
        """The log density, for NumPy arrays."""
        return self._formula.numeric(residual, **self.arguments(parameters))

    def arguments(self, parameters: Parameters) -> dict[str, Numbers]:
        return {name: parameters[name] for name in ("sigma", *self.extra)}

    def log_factor(self, recruitment: str, sigma: Array | float | None) -> Array | float:
        """What to add to the log curve to get log median or log mean recruitment.

        The long run starts from the median.
        """
        factor = self.log_mean if recruitment == "mean" else self.log_median
        if factor is None:
            raise InputError(
                f"Mean recruitment does not exist under {self.name} errors. "
                "Use recruitment='median', or lognormal errors."
            )
        if sigma is None and factor is not _zero:
            raise InputError(f"The {recruitment} recruitment needs `sigma`. Give it to from_parameters.")
        return factor(np.asarray(sigma))

    def log_mean_over_median(self, sigma: Array) -> Array:
        return np.asarray(self.log_factor("mean", sigma) - self.log_factor("median", sigma))

    def __reduce__(self) -> tuple[object, ...]:
        return get_errors, (self.name,)


def _zero(sigma: Array) -> float:
    return 0.0


@cache
def _shape_series() -> Array:
    """Chebyshev coefficients of shape * sigma^2 / (1 + sigma), in u = (sigma - 1)/(sigma + 1)."""

    def ratio(u: Any) -> Any:
        sigma = (1 + u) / (1 - u)
        shape = 1 / sigma**2 + 1 / sigma
        for _ in range(30):  # Newton's method on 1/trigamma, which is nearly straight.
            trigamma = polygamma(1, shape)
            shape = shape + trigamma * (1 - trigamma / sigma**2) / polygamma(2, shape)
        return shape * sigma**2 / (1 + sigma)

    return np.polynomial.chebyshev.chebinterpolate(ratio, 12)


def gamma_shape(sigma: Numbers) -> Numbers:
    """The shape of the gamma distribution whose logarithm has SD sigma, to 1e-5.

    That inverts the trigamma function. A polynomial does it in plain arithmetic, so the same code
    serves NumPy and PyTensor and has a gradient.
    """
    u = (sigma - 1) / (sigma + 1)
    # Not Horner's rule: PyTensor's rewrites take minutes over the gradient of so deep a nest.
    constant, *coefficients = np.polynomial.chebyshev.cheb2poly(_shape_series())
    total = constant + sum(u ** (power + 1) * c for power, c in enumerate(coefficients))
    return total * (1 + sigma) / sigma**2


def _normal_density(residual: Tensor, sigma: Tensor) -> Tensor:
    return -0.5 * (residual / sigma) ** 2 - (pt.log(sigma) + 0.5 * np.log(2 * np.pi))


def _gamma_density(residual: Tensor, sigma: Tensor) -> Tensor:
    shape = gamma_shape(sigma)
    return shape * (residual - pt.expm1(residual)) + (shape * (pt.log(shape) - 1) - pt.gammaln(shape))


def _gamma_from_normal(z: Array, sigma: Array) -> Array:
    shape = gamma_shape(np.maximum(sigma, 1e-8))
    return np.log(np.maximum(gammaincinv(shape, ndtr(z)), 1e-300) / shape)


def _gamma_to_normal(residual: Array, sigma: Array) -> Array:
    shape = gamma_shape(np.maximum(sigma, 1e-8))
    below, above = (tail(shape, shape * np.exp(residual)) for tail in (gammainc, gammaincc))
    return np.sign(above - below) * ndtri(np.maximum(np.minimum(below, above), 1e-300))


def _student_density(residual: Tensor, sigma: Tensor, nu: Tensor) -> Tensor:
    spread = (nu - 2) * sigma**2
    constant = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - 0.5 * pt.log(np.pi * spread)
    return constant - (nu + 1) / 2 * pt.log1p(residual**2 / spread)


LOGNORMAL = ErrorModel(
    "lognormal",
    _normal_density,
    lambda z, sigma: sigma * z,
    log_median=_zero,
    log_mean=lambda sigma: sigma**2 / 2,
)
GAMMA = ErrorModel(
    "gamma",
    _gamma_density,
    _gamma_from_normal,
    log_median=lambda sigma: _gamma_from_normal(np.zeros(()), sigma),
    log_mean=_zero,
    to_normal=_gamma_to_normal,
)
STUDENT_T = ErrorModel(
    "student_t",
    _student_density,
    lambda z, sigma, nu: sigma * np.sqrt((nu - 2) / nu) * stdtrit(nu, ndtr(z)),
    log_median=_zero,
    log_mean=None,
    extra={"nu": Prior(2.5, 30.0, Support(2.0))},
)
_MODELS = {model.name: model for model in (LOGNORMAL, GAMMA, STUDENT_T)}


def get_errors(name: str, ar1: bool = False) -> ErrorModel:
    if name not in _MODELS:
        raise unknown("error model", name, _MODELS)
    if ar1 and name != LOGNORMAL.name:
        raise InputError(
            f"AR(1) residuals with {name} errors are not supported. "
            "Leave out <ar1=True>, or use lognormal errors."
        )
    return _MODELS[name]
