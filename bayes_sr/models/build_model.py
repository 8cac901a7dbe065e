"""`build_model`: one stock's PyMC model, for users to extend."""

from collections.abc import Iterable, Sequence

from bayes_sr.computer.late import pm
from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import one_stock
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.models.assemble import assemble_for_user
from bayes_sr.models.for_users import Extra
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.models.terms.regime import Regimes


def build_model(
    data: Source,
    curve: str | Curve = "beverton_holt",
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    errors: str | None = None,
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    extra: Extra = None,
) -> "pm.Model":
    """The plain PyMC model that `fit` samples, in the data's own units, for you to extend.

    Sample it as you like, and give the model and its draws to `from_pymc`.

    Parameters
    ----------
    data, stock, exclude_years
        The stock and its years, as in `fit`.
    curve, priors, errors, ar1, drift, spawners_cv, covariates, regime, spr0
        The model, as in `fit`.
    extra
        Your own term in log recruitment. It is a function that takes the fitted rows as a DataFrame, may
        make PyMC variables, and returns an expression with a value for each row.

    Returns
    -------
    A PyMC model with the variables alpha, k and sigma, and any shapes, rho, drift, nu and covariate effects.
    It observes `log_recruits`, about `expected_log_recruits`. A drifting walk is integrated out.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> model = bsr.build_model(bsr.example_file("groundfish"), "ricker")
    >>> [variable.name for variable in model.observed_RVs]
    ['log_recruits']
    """
    options = ModelOptions(
        priors=priors, errors=errors, ar1=bool(ar1), drift=drift, covariates=covariates, regime=regime,
        spawners_cv=spawners_cv, spr0=spr0,
    )  # fmt: skip
    spec = options.spec(curve)
    problem = Problem.of(one_stock(data, stock, whole_years(exclude_years)), spec)
    return assemble_for_user(problem, extra)
