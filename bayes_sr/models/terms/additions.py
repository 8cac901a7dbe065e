"""What a user added to one of our PyMC models: a term of their own, observations or potentials.

We have the draws of such a model, but not its density. So it cannot be fitted again, and has no evidence.
"""

from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Parameters
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.terms.term import COVARIATES, Term
from bayes_sr.words import listing, number

EXTRA = "extra"
"""The name under which `covariates` chooses the value of the user's term."""
EXTRA_TERM = "extra_term"
"""That of its value in each row: in the PyMC model, and among a fit's draws."""


@dataclass(frozen=True)
class Additions(Term, kind="additions"):
    variables: tuple[str, ...] = ()
    """The names of the user's random variables and potentials."""
    parameters: tuple[str, ...] = ()
    """The names under which the fit keeps the draws of the user's parameters, one for each number."""
    extra_mean: float | None = None
    """If there is a term of the user's own: the posterior median of its mean over the fitted years."""

    @property
    def has_term(self) -> bool:
        return self.extra_mean is not None

    def refusal(self, what: str, remedy: str) -> InputError:
        return InputError(
            f"{what}: the model has your own additions, which only your PyMC model knows. {remedy}"
        )

    def log_effect(self, draws: Parameters, stock: StockData, conditions: Conditions) -> Array | float:
        if not self.has_term:
            return 0.0
        if EXTRA in conditions.covariates:
            return conditions.covariates[EXTRA]
        return np.asarray(draws[EXTRA_TERM]).mean(axis=-1)

    def moves_alpha(self, stock: StockData, conditions: Conditions) -> bool:
        return self.has_term and conditions.covariates.get(EXTRA) != 0

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return (EXTRA,) if self.has_term else ()

    @property
    def label(self) -> str:
        return f"own {listing(self.variables or [EXTRA], 3)}"

    @property
    def method(self) -> str:
        what = "a further term in log recruitment" if self.has_term else "further variables"
        names = f" ({listing(self.variables)})" if self.variables else ""
        return f"The model was extended in PyMC, with {what}{names}."

    @property
    def where_alpha_holds(self) -> str:
        return "an extra term of 0"

    def alpha_note(self, stock: StockData) -> str:
        return "alpha and r_max are those at an extra term of 0." if self.has_term else ""

    def conditions_note(self, stock: StockData, conditions: Conditions) -> Finding | None:
        if self.extra_mean is None:
            return None
        if EXTRA in conditions.covariates:
            return COVARIATES.finding(
                f"The curve is taken at an extra term of {number(conditions.covariates[EXTRA])}."
            )
        mean = round(self.extra_mean, 2) + 0  # Adding 0 turns -0 into 0.
        return COVARIATES.finding(
            f"The curve is taken at the extra term's mean over the fitted years, {mean:g}.",
            fix=f"For another value, give <covariates={{'{EXTRA}': 0}}>.",
        )
