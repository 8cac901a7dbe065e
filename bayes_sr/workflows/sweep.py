"""`sweep`: how the answers move with one parameter."""

from collections.abc import Iterable, Mapping
from functools import partial

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.life_history import LifeHistory, unfished_spawners
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.problem import Problem
from bayes_sr.results.refits import Refits
from bayes_sr.workflows.steps.refitting import Fitted, Refitter


def sweep(
    fit: Fitted | Assessment,
    parameter: str,
    values: Iterable[float],
    life_history: LifeHistory | None = None,
    *,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
) -> Refits:
    """Refit with a parameter fixed at each value. Every other prior holds, and one on steepness stays so.

    Parameters
    ----------
    fit
        A result of `fit`, `fit_runs` or `fit_mle`, or an assessment of one curve.
    parameter
        Its name. It may be "steepness", if the fit has an SPR0 or a life history is given.
    values
        Those at which to fix it.
    life_history
        With one, reference points are tracked too.
    recruitment, covariates, productivity, scale
        As in `reference_points`.

    Returns
    -------
    The refits. `summary()` has every quantity at each value.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit_mle(bsr.example_file("groundfish"), "shepherd", {"gamma": 1})
    >>> bsr.sweep(fit, "gamma", [1, 2]).summary()["gamma"].unique().tolist()
    [1.0, 2.0]
    """
    refitter = Refitter.of(
        fit, life_history, Conditions.of(covariates, productivity, recruitment, scale), "A sweep"
    )
    if len(refitter.fits) > 1:
        raise InputError("A sweep is for one curve. Pass one of the assessment's `fits`.")
    problem = refitter.fits[0].problem
    if parameter != "steepness" and parameter not in problem.priors:
        raise unknown("parameter", parameter, [*problem.priors, "steepness"])
    life = refitter.basis.life
    fixing = partial(Problem.fixing, name=parameter, spr0=unfished_spawners(life) if life else None)
    changes = {float(value): partial(fixing, value=float(value)) for value in values}
    changed = [change(problem) for change in changes.values()]  # A bad value is refused before any refit.
    if not changed or not changed[0].free:
        raise InputError("A sweep needs at least one value, and another parameter left to fit.")
    rows, findings, original = refitter.refit(changes, parameter)
    title = f"{refitter.estimate.curve} for {refitter.estimate.stock}, at each {parameter}"
    return Refits(title, parameter, rows, findings, original, "sweep").warned()
