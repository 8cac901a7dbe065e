"""`build_hierarchical_model`: the PyMC model of a meta-analysis, for users to extend."""

from collections.abc import Iterable, Mapping, Sequence

from bayes_sr.computer.late import pm
from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import Stocks
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.runs.read_runs import is_runs
from bayes_sr.data.stock_data import whole_years
from bayes_sr.errors import InputError
from bayes_sr.models.for_users import Extra
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.pooled.assemble_pool import assemble_pool_for_user
from bayes_sr.models.pooled.make_pool import make_pool
from bayes_sr.models.pooled.pooling import Pooling
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.terms.noisy_spawners import SpawnersCV


def build_hierarchical_model(
    data: Source,
    curve: str | Curve = "beverton_holt",
    *,
    stock: Sequence[str] | None = None,
    priors: PriorsLike | None = None,
    errors: str | None = None,
    ar1: bool = False,
    pooling: Mapping[str, str] | None = None,
    shared_years: bool | None = None,
    drift: bool = False,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    capacity_covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    outliers: str = "stop",
    spawners_cv: SpawnersCV = None,
    exclude_years: Iterable[int] | None = None,
    extra: Extra = None,
) -> "pm.Model":
    """The plain PyMC model that `fit_hierarchical` samples, for you to extend.

    Sample it as you like, and give the model and its draws to `from_pymc`.

    Parameters
    ----------
    data, stock, exclude_years, outliers
        The stocks and their years, as in `fit_hierarchical`.
    curve, priors, errors, ar1, group, covariates, pooling, shared_years, drift, size, correlated, spr0
        The model, as in `fit_hierarchical`.
    capacity_covariates, spawners_cv
        As in `fit_hierarchical`.
    extra
        Your own term in log recruitment, as in `build_model`. It gets the rows of all the stocks, which are
        in order of name, as the dimension `stock` is.

    Returns
    -------
    A PyMC model in which alpha, k and sigma run over the dimension `stock`, each in its stock's own units.
    It observes `log_recruits`, about `expected_log_recruits`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> model = bsr.build_hierarchical_model(bsr.example_file("streams"), group="region")
    >>> model.named_vars_to_dims["alpha"]
    ('stock',)
    """
    spec = ModelOptions(priors=priors, errors=errors, ar1=bool(ar1), spawners_cv=spawners_cv).spec(curve)
    how = Pooling(
        group=group, covariates=covariates, size=size, correlated=correlated, spr0=spr0, outliers=outliers,
        pooling=pooling, shared_years=shared_years, drift=drift, capacity_covariates=capacity_covariates,
    )  # fmt: skip
    if is_runs(data):
        raise InputError(
            "Many rivers by run year have no PyMC model to extend. Pool them with fit_hierarchical, or take "
            "one river's model from build_runs_model."
        )
    pool = make_pool(Stocks(data, stock), whole_years(exclude_years), spec, how)
    return assemble_pool_for_user(pool, extra)
