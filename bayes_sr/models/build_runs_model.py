"""`build_runs_model`: the PyMC model for salmon by run year, for users to extend."""

from collections.abc import Iterable, Sequence

from bayes_sr.computer.late import pm
from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import one_stock_by_run_year
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.models.assemble_runs import assemble_runs_for_user
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.regime import Regimes


def build_runs_model(
    runs: Source,
    curve: str | Curve = "ricker",
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    ar1: bool = True,
    drift: bool = False,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
) -> "pm.Model":
    """The PyMC model that `fit_runs` samples, in the data's own units, for you to extend.

    Sample it as you like, and give the model and its draws to `from_pymc`.

    Parameters
    ----------
    runs, stock
        The counts by run year, as in `fit_runs`.
    curve, priors, ar1, drift, covariates, regime, exclude_years, spr0
        The model, as in `fit_runs`.

    Returns
    -------
    A PyMC model with the parameters, `recruits` by brood, `spawners` and `run` by year, and `shares` by brood
    and then age. It observes `spawners_counts`, `harvest_counts` and `ages`, in the years that have them.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> model = bsr.build_runs_model(bsr.example_file("runs"))
    >>> model.named_vars_to_dims["recruits"]
    ('brood',)
    """
    options = ModelOptions(
        priors=priors, errors="lognormal", ar1=bool(ar1), drift=drift, covariates=covariates, regime=regime,
        spr0=spr0,
    )  # fmt: skip
    spec = options.spec(curve).by_run_year()
    problem = Problem.of(one_stock_by_run_year(runs, stock, whole_years(exclude_years)), spec)
    return assemble_runs_for_user(problem)
