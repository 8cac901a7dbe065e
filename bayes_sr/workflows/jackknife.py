"""`jackknife`: maximum likelihood without each year in turn."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy

from bayes_sr.arrays import interval
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.errors import InputError
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.problem import Problem
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.tables import table
from bayes_sr.workflows.steps.refitting import Refits, Refitter


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife(Refits):
    """Made by `jackknife`. `rows` has the estimates with each year left out."""

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The full-data estimate, its jackknife standard error and bias, and a normal interval."""
        z = scipy.special.ndtri(interval(prob)[2])
        estimates = self.rows[self.rows["quantity"] != "log_likelihood"]
        rows = []
        for name, refits in estimates.groupby("quantity", sort=False):
            values = refits["estimate"].to_numpy()
            whole = refits["original"].iloc[0]
            with np.errstate(invalid="ignore"):
                error = np.sqrt((len(values) - 1) * values.var())
                bias = (len(values) - 1) * (values.mean() - whole)
                rows.append(
                    (
                        name,
                        whole,
                        whole - z * error,
                        whole + z * error,
                        error,
                        bias,
                        values.min(),
                        values.max(),
                    )
                )
        first = self.rows.iloc[0]
        return table(first["stock"], first["curve"], rows, ["se", "bias", "least", "most"])

    def shown(self) -> pd.DataFrame:
        return self.summary().drop(columns=["stock", "curve"])


def jackknife(
    fit: MaximumLikelihood,
    life_history: LifeHistory | None = None,
    *,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
) -> Jackknife:
    """Refit without each year in turn, as Mesnil and Rochet do.

    Parameters
    ----------
    fit
        A result of `fit_mle`.
    life_history
        With one, reference points are tracked too.
    recruitment, covariates, productivity, scale
        As in `reference_points`.

    Returns
    -------
    The refits. `summary()` has each quantity's standard error and bias, and `rows` has every refit.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit_mle(bsr.example_file("groundfish"), "ricker")
    >>> errors = bsr.jackknife(fit).summary().set_index("quantity")["se"]
    """
    if not isinstance(fit, MaximumLikelihood):
        raise InputError(f"The jackknife needs one curve's result from fit_mle; got {type(fit).__name__}.")
    conditions = Conditions.of(covariates, productivity, recruitment, scale)
    changes = {year: partial(Problem.without, years=[year]) for year in fit.problem.years.tolist()}
    rows, findings, original = Refitter.of(fit, life_history, conditions, "The jackknife").refit(
        changes, "left_out"
    )
    title = f"Jackknife of {fit.curve} for {fit.stock}"
    return Jackknife(title, "left_out", rows, findings, original, "jackknife").warned()
