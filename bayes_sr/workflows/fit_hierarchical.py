"""`fit_hierarchical`: a meta-analysis of many stocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import stocks_of_either_kind
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.equilibrium.life_history import LifeHistory, need_life_history, scaled, unfished_spawners
from bayes_sr.equilibrium.mismatch import pooled_mismatch
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, about, no_effect
from bayes_sr.inference.capacity_trend import capacity_findings
from bayes_sr.inference.driver import sample_pool
from bayes_sr.inference.neighbours import shared_years_findings
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.pooled.make_pool import make_pool
from bayes_sr.models.pooled.pooling import Pooling
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling.settings import Sampling


def fit_hierarchical(
    data: Source,
    curve: str | Curve = "beverton_holt",
    priors: PriorsLike | None = None,
    errors: str | None = None,
    seed: int | None = None,
    *,
    stock: Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    capacity_covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    ages: Mapping[str, LifeHistory] | None = None,
    scale: float | None = None,
    outliers: str = "stop",
    ar1: bool = False,
    pooling: Mapping[str, str] | None = None,
    shared_years: bool | None = None,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    exclude_years: Iterable[int] | None = None,
    draws: int = Sampling.draws,
    tune: int = 600,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = 2,
    cores: int | None = None,
) -> MetaFit:
    """Fit many stocks together, so that each borrows from the rest.

    Parameters
    ----------
    data
        A table of several stocks from `read_stocks`, or from `read_runs` if they are counted by run year,
        or a file or DataFrame for either to read.
    curve, errors, ar1, spawners_cv, exclude_years
        As in `fit`, for every stock.
    priors
        As in `fit`, but for the hyperparameters, such as `mu_log_alpha` and `tau_log_alpha`.
    stock
        The stocks to pool, by default all.
    group
        Columns of nested groups, widest first, such as ["family", "species"].
    covariates
        Columns that add to log recruitment. One that changes by year is measured from each stock's own
        mean, and has an effect for each stock, pooled by group. One with a single value for each stock has
        one effect, on log alpha.
    capacity_covariates
        Columns with a single value for each stock, such as latitude, that add to log k. k is then pooled.
    pooling
        How alpha, k, sigma, rho and each yearly covariate's effect vary among the stocks, such as
        {"rho": "shared", "sst": "all"}: each stock's "own"; about one mean for "all"; about the mean of its
        "group", with that group's own SD; or one value that is "shared".
    shared_years
        Whether the stocks of a group share an effect of each year, which is AR(1) with `ar1`. By default
        they do if there is a yearly covariate.
    drift
        Make those year effects a random walk: a trend in productivity that the group's stocks share.
    size
        A column of habitat sizes. With it, k for each unit of size is pooled. A prior on `size_exponent`,
        which is otherwise 1, lets k follow a power of the size.
    correlated
        Whether k for each unit of size is correlated with alpha.
    spr0
        A column, or a dict by stock, of unfished spawners per recruit. With it alpha * SPR0 is pooled, which
        is comparable between species and units.
    ages
        In place of `spr0`: a dict of life histories by stock.
    scale
        Multiplies everything per recruit in `ages`, when their units differ from the data's.
    outliers
        What to do with stocks whose slope is over 100 times from the median: "stop", "drop" or "keep".
    seed, draws, tune, chains, target_accept, retries, cores
        The sampler's settings, as in `fit`.

    Returns
    -------
    A meta-analysis. `stock(name)` is one stock's pooled fit, and `predictive()` a prior for a new stock.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> meta = bsr.fit_hierarchical(bsr.example_file("streams"), seed=1)
    >>> list(meta.predictive())
    ['alpha', 'sigma']
    """
    spec = ModelOptions(priors=priors, errors=errors, ar1=bool(ar1), spawners_cv=spawners_cv).spec(curve)
    how = Pooling(
        group=group, covariates=covariates, size=size, correlated=correlated, spr0=spr0, outliers=outliers,
        pooling=pooling, shared_years=shared_years, drift=drift, capacity_covariates=capacity_covariates,
    )  # fmt: skip
    sampling = Sampling.asked(seed, draws, tune, chains, target_accept, retries)
    scale = Conditions.of(scale=scale).scale
    lives = {}
    if ages is not None:
        if spr0 is not None or not isinstance(ages, Mapping):
            raise InputError(
                "Give either `spr0`, or `ages` as a dict from stock to life history, and not both."
            )
        lives = {name: scaled(need_life_history(life), scale) for name, life in ages.items()}
        how = replace(how, spr0={name: unfished_spawners(life) for name, life in lives.items()})
    cv_of_counts = None if isinstance(spawners_cv, bool) else spawners_cv
    pool = make_pool(stocks_of_either_kind(data, stock, cv_of_counts), whole_years(exclude_years), spec, how)

    findings: list[Finding] = []
    if lives:
        findings += pooled_mismatch([p.stock for p in pool.problems], [lives[name] for name in pool.stocks])
    elif scale not in (None, 1):
        findings.append(no_effect("scale", "it multiplies the life histories in `ages`, and there are none"))
    announce(findings)
    pool = replace(pool, findings=(*pool.findings, *findings))

    attempt = sample_pool(pool, sampling, cores)
    pool = pool.estimated(attempt.trace.values)
    findings = list(capacity_findings(pool, attempt.trace.values))
    if pool.spec.shared is None:
        findings += shared_years_findings(pool, attempt.trace.values)
    of_fit = about(None, pool.spec.curve.name, findings)
    announce(of_fit)
    pool = replace(pool, findings=(*pool.findings, *of_fit))
    result = MetaFit(pool, sampling=sampling, attempt=attempt)
    announce_sampling(result.sampler_findings)
    return result
