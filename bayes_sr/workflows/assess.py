"""`assess`: from one stock's data to its reference points, averaged over curves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.computer.progress import progress
from bayes_sr.curves.library import DEFAULT_CURVES
from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.collection import (
    has_life_history,
    one_stock,
    one_stock_by_run_year,
    table_of_either_kind,
    with_stated_units,
)
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.runs.read_runs import is_runs
from bayes_sr.data.stock_data import StockData, whole_years
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.life_history import LifeHistory, Semelparous, life_findings, life_for
from bayes_sr.equilibrium.lives import Ages, about_years, life_histories
from bayes_sr.errors import InputError
from bayes_sr.findings import no_effect
from bayes_sr.messages import announce
from bayes_sr.models.conditions import LONG_RUN, Conditions, Productivity
from bayes_sr.models.options import Curves, ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.models.terms.regime import Regimes
from bayes_sr.results.result import all_findings
from bayes_sr.results.run_fit import TUNE
from bayes_sr.sampling.settings import Sampling
from bayes_sr.workflows.average import Weights
from bayes_sr.workflows.steps.pipeline import Pipeline, Plan


def assess(
    data: Source,
    ages: Ages = None,
    curves: Curves = DEFAULT_CURVES,
    *,
    seed: int | None = None,
    stock: str | None = None,
    lag: int | None = None,
    years: Years = None,
    fbar: Span | None = None,
    units: Mapping[str, str] | None = None,
    priors: PriorsLike | None = None,
    errors: str | None = None,
    ar1: bool | None = None,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    harvest_cv: float | str | None = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    weights: Weights = "evidence",
    recent: bool | None = None,
    recruitment: str | None = None,
    at: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    draws: int = Sampling.draws,
    tune: int | None = None,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> Assessment:
    """Fit several curves to one stock, average them, and find the reference points.

    Parameters
    ----------
    data
        A table from `read_stocks` or `read_runs`, or a file or DataFrame for one of them to read.
    ages
        A life history from `read_ages`, `ages_from_growth` or `Semelparous`, or a file, folder or DataFrame
        to read one from. An FLStock or a Report.sso brings its own, and a table by run year needs none.
    curves
        Their names, or `Curve` objects. By default Beverton-Holt, Ricker and the hockey stick.
    stock, lag, units
        As in `read_stocks`.
    years
        The first and last year of biology to average, or "all". Unless they are chosen here or in
        `read_ages`, the last ten are used.
    fbar
        The first and last age of mean F, if `ages` is still to be read.
    priors
        As in `fit`. A name such as "hockey_stick.k" is for that curve alone, and a prior on a shape goes to
        the curves that have it.
    errors, drift, spawners_cv, covariates, regime, exclude_years
        The model, as in `fit`.
    ar1
        By default, residuals are autocorrelated if the errors are lognormal and the table has years. That
        holds with `drift` too.
    harvest_cv
        For a table by run year, as in `read_runs`.
    spr0
        Unfished spawners per recruit, for a prior on steepness. By default, the life history's.
    weights
        How the curves are averaged, as in `average`.
    recent
        Whether to give F_MSY, MSY and S_MSY at the last five years' productivity too, and the chance that it
        drifts. By default they are given if there are at least 20 years, unless the model has covariates,
        estimated spawners or run years, which take longer.
    recruitment, at, productivity, scale, spr, biomass
        As in `reference_points`, where `at` is called `covariates`. For a life history by age, `recruitment`
        is "long_run" by default.
    seed, draws, tune, chains, target_accept, retries, cores
        The sampler's settings, as in `fit`.

    Returns
    -------
    An assessment, with `fits` by curve, their `average`, its reference `points`, any `status`, and any
    `recent` answer. Pass it on to `advice`, `project` and the like, which then use its life history and
    conditions.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> result = bsr.assess(bsr.example_file("groundfish"), bsr.example_file("groundfish_ages"), seed=1)
    >>> list(result.points_by_curve)
    ['beverton_holt', 'ricker', 'hockey_stick', 'average']
    """
    options = ModelOptions(
        priors=priors, errors=errors, ar1=ar1, drift=drift, covariates=covariates, regime=regime,
        spawners_cv=spawners_cv, spr0=spr0, recruitment=recruitment,
    )  # fmt: skip
    specs = options.specs(curves)
    conditions = Conditions.of(at, productivity, recruitment, scale)
    excluded = whole_years(exclude_years)

    table = table_of_either_kind(data, stock, lag, spawners_cv, harvest_cv)
    if ages is None and has_life_history(table) and not isinstance(data, pd.DataFrame):
        ages = data
    if is_runs(table):
        if lag is not None:
            raise InputError("`lag` does not apply to a table by run year. Leave it out.")
        specs = [spec.by_run_year() for spec in specs]
        stock_data = one_stock_by_run_year(table, None, excluded)
    else:
        stock_data = one_stock(table, None, excluded)
    if ar1 is None and not (stock_data.dated or drift or recent):
        specs = replace(options, ar1=False).specs(curves)
    stock_data = with_stated_units(stock_data, units)
    if tune is None:
        tune = TUNE if stock_data.runs else Sampling.tune
    sampling = Sampling.asked(seed, draws, tune, chains, target_accept, retries)

    shares = Shares.checked(spr, biomass)
    plan = Plan(specs, sampling, conditions, shares, weights if len(specs) > 1 else None, recent)
    life = _life_history(stock_data, ages, years, fbar)
    if life is None and plan.point_options:
        raise InputError(
            "`recruitment`, `at`, `productivity`, `scale`, `spr` and `biomass` apply to reference points, "
            "which need `ages`."
        )
    if isinstance(life, AgeSchedule) and recruitment is None:
        conditions = replace(conditions, recruitment=LONG_RUN)
        plan = replace(plan, conditions=conditions)
    of_options = [
        *about_years(years, [life] if life else []),
        *plan.unused,
        *plan.offer_of_recent(stock_data),
    ]
    if len(specs) == 1 and not (isinstance(weights, str) and weights == "evidence"):
        of_options.append(no_effect("weights", "there is only one curve"))
    plan = plan.noting(of_options)
    plan.check_priors([stock_data])

    pipeline = Pipeline(plan, stock_data, life, cores)
    points_by_curve = {}
    with progress("Fitting", len(plan.names) + 1) as advance:
        for name in plan.names:
            estimate, points = pipeline.step(name)
            if points:
                points_by_curve[name] = points
            advance(1)
        beside = pipeline.recent(estimate, points)
    result = Assessment(pipeline.fits, estimate, points_by_curve, conditions, shares, beside)
    _announce_what_is_new(result, stock_data, life)
    return result


def _life_history(stock: StockData, ages: Ages, years: Years, fbar: Span | None) -> LifeHistory | None:
    """From the last ten years, unless the user chose others."""
    if isinstance(ages, Mapping):
        ages = life_for(stock.name, ages)
    if ages is None and stock.runs:  # Recruits are adult returns.
        ages = Semelparous()
    life = life_histories(ages, [stock.name], years or "recent", fbar).get(stock.name)
    if stock.runs and isinstance(life, AgeSchedule):
        raise InputError(
            "A table by run year takes no age schedule. Its age samples are read by read_runs, "
            "with <age_samples=>."
        )
    return life


def _announce_what_is_new(result: Assessment, stock: StockData, life: LifeHistory | None) -> None:
    """The cautions, and the fits' notes, but for those that were shown as the files were read."""
    shown = set(stock.findings)
    if life:
        shown.update(life_findings(life, stock.name))
    notes = all_findings(result.fits.values()).having("note")
    announce(f for f in result.check() if f not in shown and (f.status != "pass" or f in notes))
