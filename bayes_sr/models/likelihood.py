"""What the PyMC builders share: the observed variable, and a normal variable that samples easily."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Tensor
from bayes_sr.models.autocorrelation import carried_on, carry_over
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel


def observe(
    errors: ErrorModel,
    predicted: Tensor,
    observed: Tensor,
    parameters: Parameters,
    gap: Tensor,
    previous: Tensor,
    dims: str | None,
    generative: bool = False,
) -> None:
    """Add `log_recruits` to the open model. Under AR(1), each year is conditional on the one before.

    `previous` holds the position of the row before each row, and `gap` the years between them.
    generative: let draws of an AR(1) series follow from each other, and not from the observed years.
    """
    arguments = errors.arguments(parameters)
    if errors is LOGNORMAL:
        sigma = arguments["sigma"]
        if "rho" in parameters:
            phi = carry_over(parameters["rho"], gap, pt)
            if generative:
                pm.CustomDist(
                    "log_recruits",
                    predicted,
                    sigma,
                    phi,
                    logp=_ar1_density,
                    random=_ar1_draw,
                    observed=observed,
                    dims=dims,
                )
                return
            carried = phi * (observed - predicted)[pt.cast(previous, "int64")]
            predicted, sigma = predicted + carried, sigma * pt.sqrt(1 - phi**2)
        pm.Normal("log_recruits", predicted, sigma, observed=observed, dims=dims)
        return

    def log_density(value: Tensor, centre: Tensor, *values: Tensor) -> Tensor:
        return errors.log_density(value - centre, *values)

    def draw(centre: Array, *values: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        return centre + errors.from_normal(rng.standard_normal(size or centre.shape), *values)

    values = arguments.values()
    pm.CustomDist(
        "log_recruits", predicted, *values, logp=log_density, random=draw, observed=observed, dims=dims
    )


def _ar1_density(value: Tensor, centre: Tensor, sigma: Tensor, phi: Tensor) -> Tensor:
    residual = value - centre
    before = pt.concatenate([residual[..., :1], residual[..., :-1]], axis=-1)
    return LOGNORMAL.log_density(residual - phi * before, sigma * pt.sqrt(1 - phi**2))


def _ar1_draw(
    centre: Array, sigma: Array, phi: Array, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Array:
    return centre + sigma * carried_on(rng.standard_normal(size or centre.shape), phi)


def steered(
    name: str, mean: Tensor, sd: Tensor, estimate: Tensor, precision: Tensor, dims: str | None = None
) -> Tensor:
    """A Normal(mean, sd) variable, given roughly what the data say of it. Any guess gives the same model.

    The sampler moves its distance from where prior and data together expect it, in SDs of that expectation.
    """
    spread = 1 / pt.sqrt(1 / sd**2 + precision)
    centre = mean + (estimate - mean) * precision * spread**2
    return centre + spread * pm.Normal(name, (mean - centre) / spread, sd / spread, dims=dims)


def sum_by(codes: Positions, values: Tensor) -> Tensor:
    return pt.constant(np.zeros(codes.max() + 1))[codes].inc(values)
