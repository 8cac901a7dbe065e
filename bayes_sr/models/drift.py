"""Productivity that drifts: log alpha follows a random walk, which is integrated out of the likelihood.

Turned to the eigenvectors of the walk's covariance, which depend on the years alone, the residuals are
independent. Years, or those directions, are on the last axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Parameters


@dataclass(frozen=True, eq=False)
class Walk:
    years: Integers
    centred_on: tuple[int, ...]
    """The years over which the walk averages 0."""

    @cached_property
    def covariance(self) -> Array:
        """For steps with an SD of 1 a year."""
        own, all_years = self.years.astype(float), np.array(self.centred_on, dtype=float)
        from_centre = np.abs(own[:, None] - all_years).mean(axis=1)
        within = np.abs(all_years[:, None] - all_years).mean()
        return (from_centre[:, None] + from_centre - np.abs(own[:, None] - own) - within) / 2

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues, and the eigenvectors as columns."""
        sizes, directions = np.linalg.eigh(self.covariance)
        return np.where(sizes > 1e-9, sizes, 0.0), directions

    def _variances(self, parameters: Parameters) -> tuple[Array, Array]:
        """In each direction: of the walk, and of walk and noise together."""
        drift, sigma = (np.asarray(parameters[name])[..., None] for name in ("drift", "sigma"))
        own = drift**2 * self.spectrum[0]
        return own, own + sigma**2

    def whitened(self, residuals: Array, parameters: Parameters) -> tuple[Array, Array]:
        """As `Problem.whitened`."""
        shrinking = np.asarray(parameters["sigma"])[..., None] / np.sqrt(self._variances(parameters)[1])
        return residuals @ self.spectrum[1] * shrinking, np.log(shrinking).sum(axis=-1)

    def given_others(self, residuals: Array, parameters: Parameters) -> tuple[Array, Array]:
        """Each residual less its expectation from all the other years, and that difference's SD."""
        directions, whole = self.spectrum[1], self._variances(parameters)[1]
        precision = (1 / whole) @ directions.T**2
        return (residuals @ directions / whole) @ directions.T / precision, precision**-0.5

    def scatter(self, normal: Array, parameters: Parameters) -> Array:
        """Whole series of walk and noise, from standard normal numbers."""
        directions = self.spectrum[1]
        return (normal @ directions * np.sqrt(self._variances(parameters)[1])) @ directions.T

    def path(self, residuals: Array, parameters: Parameters, normal: Array) -> Array:
        """A draw of the walk given the residuals, from standard normal numbers."""
        directions, (own, whole) = self.spectrum[1], self._variances(parameters)
        share = own / whole
        noise = normal @ directions * np.sqrt(share * (whole - own))
        return (residuals @ directions * share + noise) @ directions.T
