"""The observed variable of a PyMC model, shared by the single-stock and hierarchical builders."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.curves.formula import Tensor
from bayes_sr.models.autocorrelation import carry_over
from bayes_sr.models.error_models import LOGNORMAL, ErrorModel


def observe(
    errors: ErrorModel,
    predicted: Tensor,
    observed: Tensor,
    parameters: Parameters,
    gap: Tensor,
    previous: Tensor,
    dims: str | None,
) -> None:
    """Add `log_recruits` to the open model. Under AR(1), each year is conditional on the one before.

    `previous` holds the position of the row before each row, and `gap` the years between them.
    """
    arguments = errors.arguments(parameters)
    if errors is LOGNORMAL:
        sigma = arguments["sigma"]
        if "rho" in parameters:
            phi = carry_over(parameters["rho"], gap, pt)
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
