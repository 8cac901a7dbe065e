"""`fit`: one stock's posterior under one curve."""

from collections.abc import Iterable, Sequence

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVE
from bayes_sr.data.collection import one_stock
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.models.terms.regime import Regimes
from bayes_sr.results.fit import Fit
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling.settings import Sampling


def fit(
    data: Source,
    curve: str | Curve = DEFAULT_CURVE,
    priors: PriorsLike | None = None,
    errors: str | None = None,
    seed: int | None = None,
    *,
    stock: str | None = None,
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    predictive: bool = False,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> Fit:
    """Sample the posterior of one stock's curve.

    Parameters
    ----------
    data
        A table from `read_stocks`, or a file or DataFrame for it to read.
    curve
        A curve's name, or a `Curve`. By default Beverton-Holt, or that of a pooled prior.
    priors
        By parameter, (low, high) for a central 95%, a continuous SciPy or PyMC distribution, or one number
        to fix it. `steepness` may replace alpha if `spr0` is given. Or a pooled prior, from a
        meta-analysis's `predictive`.
    errors
        "lognormal", "gamma" or "student_t". By default lognormal, or those of a pooled prior.
    seed
        Makes the draws repeatable. If it is left out, one is chosen and kept as the result's `seed`.
    stock
        The stock to take from a table that has several.
    ar1
        Whether the residuals of successive years are correlated. It needs lognormal errors.
    drift
        Whether log alpha follows a random walk, whose SD a year is the parameter `drift`.
    spawners_cv
        Treat the spawners as measured with error: a CV, a column of them, or "interval" to take them from
        the table's own Low and High or the like.
    covariates
        Columns that add to log recruitment.
    regime
        The first spawning year of a new level of productivity, or several such years.
    exclude_years
        Spawning years to leave out.
    spr0
        Unfished spawners per recruit, for a prior on steepness.
    predictive
        Whether to put prior and posterior predictive draws in `idata` too.
    draws, tune, chains, target_accept
        The sampler's settings: the draws kept and the tuning steps of each chain, the number of chains, and
        the acceptance rate that sets the size of a step.
    retries
        How many times a run that fails its checks is repeated, each time harder. If the last one fails too
        there is a warning, and `check().ok` is false.
    cores
        How many chains run at once. By default, as many as there are cores.

    Returns
    -------
    A fit, with `summary()`, `check()`, `plot()`, `idata` and `save()`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit(bsr.example_file("groundfish"), "ricker", ar1=True, seed=1)
    >>> fit.summary()["quantity"].tolist()[:4]
    ['alpha', 'k', 'sigma', 'rho']
    """
    options = ModelOptions(
        priors=priors, errors=errors, ar1=bool(ar1), drift=drift, covariates=covariates, regime=regime,
        spawners_cv=spawners_cv, spr0=spr0,
    )  # fmt: skip
    spec = options.spec(curve)
    sampling = Sampling.asked(seed, draws, tune, chains, target_accept, retries)
    problem = Problem.of(one_stock(data, stock, whole_years(exclude_years)), spec)
    result = Fit.sample(problem, sampling, cores)
    announce_sampling(result.sampler_findings)
    if predictive:
        result.sample_predictive()
    return result
