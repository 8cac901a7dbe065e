"""`fit_mle`: the global maximum of the likelihood."""

from collections.abc import Iterable, Sequence

from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import one_stock
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.errors import InputError
from bayes_sr.inference.profile import Profile
from bayes_sr.messages import announce
from bayes_sr.models.error_models import GAMMA, STUDENT_T
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.regime import Regimes
from bayes_sr.results.maximum_likelihood import MaximumLikelihood


def fit_mle(
    data: Source,
    curve: str | Curve = "beverton_holt",
    priors: PriorsLike | None = None,
    errors: str | None = None,
    *,
    stock: str | None = None,
    ar1: bool = False,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
) -> MaximumLikelihood:
    """Find the global maximum of the likelihood. No prior enters.

    Parameters
    ----------
    data, stock, exclude_years
        The stock and its years, as in `fit`.
    curve, ar1, covariates, regime, spr0
        The model, as in `fit`.
    priors
        A number fixes a parameter, and (low, high) for a shape or rho estimates it within that range.
    errors
        "lognormal", the default, or "gamma".

    Returns
    -------
    The estimate, with its `parameters`, its `verdict` on k, and profile intervals in `summary()`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> bsr.fit_mle(bsr.example_file("groundfish"), "ricker").verdict
    'well determined'
    """
    options = ModelOptions(
        priors=priors, errors=errors, ar1=bool(ar1), covariates=covariates, regime=regime, spr0=spr0
    )
    spec = options.spec(curve)
    return maximise(Problem.of(one_stock(data, stock, whole_years(exclude_years)), spec))


def maximise(problem: Problem) -> MaximumLikelihood:
    """`fit_mle`, once the data and the model are settled."""
    if problem.spec.corrects_bias:
        raise InputError("Maximum likelihood takes no mean_steepness. Use fit, or give it as steepness.")
    if problem.errors is STUDENT_T:
        raise _unsupported("student_t errors")
    if problem.errors is GAMMA and problem.spec.effects:
        raise _unsupported("gamma errors and covariates")
    profile = Profile(problem)
    for name in problem.free:
        if problem.priors[name].shape or (problem.priors[name].given and name not in profile.bounds):
            given_as = "steepness" if name == "alpha" and problem.spec.has_steepness_prior else name
            raise InputError(
                f"Maximum likelihood takes no prior on {given_as}. Fix it with one number, leave it out, or "
                "use fit."
            )
    result = MaximumLikelihood(problem, profile.optimum)
    announce(finding for finding in result.search_findings() if finding.name in ("verdict", "bound"))
    return result


def _unsupported(what: str) -> InputError:
    return InputError(f"Maximum likelihood with {what} is not supported. Use fit, or lognormal errors.")
