"""`fit_runs`: a state-space fit to salmon counts by run year."""

from collections.abc import Iterable, Sequence

from bayes_sr.curves.curve import Curve
from bayes_sr.data.collection import one_stock_by_run_year
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import whole_years
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.regime import Regimes
from bayes_sr.results.run_fit import TUNE, RunFit
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling.settings import Sampling


def fit_runs(
    runs: Source,
    curve: str | Curve = "ricker",
    priors: PriorsLike | None = None,
    seed: int | None = None,
    *,
    stock: str | None = None,
    ar1: bool = True,
    drift: bool = False,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    draws: int = Sampling.draws,
    tune: int = TUNE,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> RunFit:
    """Sample the curve, and each brood's true spawners and recruits, from counts by run year.

    Recruits are adult returns, so the life history that goes with the result is `Semelparous()`.

    Parameters
    ----------
    runs
        A table from `read_runs`, or a file or DataFrame for it to read.
    curve, priors, ar1, drift, regime, spr0
        The model, as in `fit`. Its years are brood years.
    covariates
        Columns that add to log recruitment. A row's value acts on the brood that was spawned in its year.
    exclude_years
        Brood years that are to say nothing about the curve. Their fish still count in the runs.
    stock
        The stock to take from a table that has several.
    seed, draws, tune, chains, target_accept, retries, cores
        The sampler's settings, as in `fit`.

    Returns
    -------
    A fit, which also has a `brood_table()` and a `run_table()`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit_runs(bsr.example_file("runs"), seed=1)
    >>> broods = fit.brood_table()
    """
    options = ModelOptions(
        priors=priors, errors="lognormal", ar1=bool(ar1), drift=drift, covariates=covariates, regime=regime,
        spr0=spr0,
    )  # fmt: skip
    spec = options.spec(curve).by_run_year()
    sampling = Sampling.asked(seed, draws, tune, chains, target_accept, retries)
    result = RunFit.sample(
        Problem.of(one_stock_by_run_year(runs, stock, whole_years(exclude_years)), spec), sampling, cores
    )
    announce_sampling(result.sampler_findings)
    return result
