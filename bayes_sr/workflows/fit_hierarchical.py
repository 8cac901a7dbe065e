"""`fit_hierarchical`: a meta-analysis of many stocks."""

from collections.abc import Iterable, Mapping, Sequence

from bayes_sr.curves.curve import Curve
from bayes_sr.data.formats.opening import Source
from bayes_sr.equilibrium.life_history import LifeHistory, need_life_history, unfished_spawners
from bayes_sr.errors import InputError
from bayes_sr.models.pool import specify_pool
from bayes_sr.models.priors import PriorsLike
from bayes_sr.results.meta_fit import MetaFit, solve_pool
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling.settings import Sampling, choose_seed


def fit_hierarchical(
    data: Source,
    curve: str | Curve = "beverton_holt",
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    seed: int | None = None,
    *,
    stock: Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    ages: Mapping[str, LifeHistory] | None = None,
    outliers: str = "stop",
    ar1: bool = False,
    exclude_years: Iterable[int] | None = None,
    draws: int = Sampling.draws,
    tune: int = 600,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = 2,
    cores: int | None = None,
) -> MetaFit:
    """Pool log alpha and log sigma over many stocks.

    group: columns of nested groups, widest first, such as ["family", "species"].
    covariates: columns with one value for each stock, which add to log alpha.
    size: a column of habitat sizes. With it k per unit of size is pooled, `correlated` with alpha or not.
    spr0: a column, or a dict by stock, of unfished spawners per recruit; or give life histories by stock
        as `ages`. Then alpha * SPR0 is pooled, which is comparable between species and units.
    outliers: what to do with stocks whose slope is over 100 times from the median: "stop", "drop" or "keep".
    The rest is as in `fit`, with `priors` naming hyperparameters.
    """
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    if ages is not None:
        if spr0 is not None or not isinstance(ages, Mapping):
            raise InputError(
                "Give either `spr0`, or `ages` as a dict from stock to life history, and not both."
            )
        spr0 = {name: unfished_spawners(need_life_history(life)) for name, life in ages.items()}
    pool = specify_pool(
        data, curve, stock=stock, priors=priors, errors=errors, ar1=ar1, group=group, covariates=covariates,
        size=size, correlated=correlated, spr0=spr0, outliers=outliers, exclude_years=exclude_years,
    )  # fmt: skip
    result = solve_pool(pool, sampling, cores)
    announce_sampling(result.sampler_findings)
    return result
