"""`jackknife`: maximum likelihood without each year in turn."""

from collections.abc import Mapping
from functools import partial

from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.errors import InputError
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.problem import Problem
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.refits import Jackknife
from bayes_sr.workflows.steps.refitting import Refitter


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
